"""Tables of points in memory: their names, numbers, units and positions."""
