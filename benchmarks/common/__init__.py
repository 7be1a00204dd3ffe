"""What the benchmarks share: instances, peers, a daemon to measure, and tables."""
