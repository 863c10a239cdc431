"""The tuned numbers of automatic mode, each with its reason."""
