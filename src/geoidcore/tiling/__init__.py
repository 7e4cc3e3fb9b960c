"""Work on a grid in tiles: stages, their keys, the work folder, schedulers and memory. It knows no geodesy."""
