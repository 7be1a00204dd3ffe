"""The console in a browser: `python -m benchmarks.console`."""
