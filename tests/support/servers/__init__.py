"""Real servers for tests and benchmarks. Each is our own, on a free loopback port, and is stopped by its process id."""
