"""Benchmarks. Run `python -m benchmarks`; docs/performance.md gives the method and results."""
