"""Arrays, records of arrays, matrices and summary statistics. Nothing here knows of the Earth."""
