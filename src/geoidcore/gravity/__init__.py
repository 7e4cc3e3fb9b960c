"""Gravity observations and their reductions: stations, grids and lines."""
