"""The filters. Each is compiled once, and runs on any `StateSpace`."""
