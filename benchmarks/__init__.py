"""Measures the engines side by side: `python -m benchmarks --help`."""
