"""Turns a model into machine code, and integrates it."""
