"""What places, and covariates, tell of each other's next counts."""
