"""The Earth: constants, ellipsoids, tide systems, units, projections, and the values that it can have."""
