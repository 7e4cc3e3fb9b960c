"""Surfaces through GNSS/levelling benchmarks."""
