"""What can be asked of a fit, as targets."""
