"""What kind of point that is, and how to say so."""
