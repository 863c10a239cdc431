"""Benchmarks of the running service, on servers that they start. Each module with a `main` is one command."""
