"""The model language: expressions, their parser, and model definitions."""
