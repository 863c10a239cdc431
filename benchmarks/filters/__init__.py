"""The filters beside FilterPy, NumPy, dynamax and JAX. Run with `python -m benchmarks.filters`."""
