"""Measurements of speed and memory. docs/performance.md holds the method and the figures."""
