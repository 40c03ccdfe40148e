"""The suites of `benchmark.py`, one a file, and the problems that they time."""
