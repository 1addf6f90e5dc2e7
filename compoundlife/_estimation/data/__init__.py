"""What was observed: bounds on lives, covariates, and their rows."""
