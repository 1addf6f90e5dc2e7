"""From a problem to its best point."""
