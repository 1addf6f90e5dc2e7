"""From coordinates to a log-likelihood."""
