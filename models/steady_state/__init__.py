"""Equilibria, their stability and R0: the parts of the `stability` kind."""
