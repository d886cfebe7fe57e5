"""Benchmarks and long studies. They are not installed: run them with `python tools/run.py bench`."""
