"""The `estimate` kind, in automatic and in explicit mode."""
