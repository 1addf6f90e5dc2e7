"""A user's file to a DataFrame, with notes on how it was read."""
