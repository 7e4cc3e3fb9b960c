# The Colorado 1 cm geoid experiment (Wang and others 2021, Journal of Geodesy 95:127), for those who have its files
# from the US National Geodetic Survey or the International Service for the Geoid.
#
# This job has NOT been run on those files, only on simulated ones of the same layout. The files' names may differ.
# Run `geoidcore check colorado.yaml` first: it says how each file was understood.
version: 1
name: Colorado experiment

# The experiment's area of comparison. Its data reaches 1° farther on every side.
region: {south: 36, north: 39, west: -109, east: -103}
spacing: 1m

# The experiment's conventions: GRS80, the W0 of the International Height Reference System, and no permanent tide.
ellipsoid: GRS80
datum: {w0: 62636853.4, tide_system: tide_free}

# It is downloaded by name. Any modern model will do.
model: {source: XGM2019e_2159}

gravity:
  # Stations: latitude, longitude, orthometric height, observed gravity, survey number and year.
  # Each survey gets a bias and a noise of its own.
  - file: Colorado_gravity_data.dat
    columns: [lat, lon, orthometric_height, gravity, survey, skip]
    kind: observed

  # GRAV-D's block MS05. Its layout is known, so it needs no `columns`. The lines are thinned by the program.
  # Without `filter_km` the filter's width is estimated from how the gravity follows the terrain.
  - file: GRAVD_ms05_median_debiased_1hz.txt
    airborne: true

terrain:
  # A folder of SRTM tiles, or one grid, that reaches 100 km beyond the data. `copernicus90` is downloaded instead.
  dem: srtm
  density: 2670

# The GSVS17 line has benchmarks and deflections. Compare them with `geoidcore validate colorado.nc FILE`.
output: {file: colorado.nc, deflections: true}
