"""Grids as geometry: lattices, windows, sampling, neighbours and patches."""
