# A geoidcore job. Only region and spacing are required; what is commented out shows the default or an example.
# Paths are relative to this file. `geoidcore check` tests the job, and `geoidcore run` computes it.
version: 1
name: My geoid

# The outer nodes of the result in degrees. Gravity and DEM should reach at least 1° beyond them.
region: {south: 45.0, north: 47.0, west: 1.5, east: 4.5}
spacing: 1m                      # degrees, or 1m, 30s, 2km; {lat: 1m, lon: 1.5m} where they differ

# ellipsoid: GRS80               # or WGS84
# datum: {w0: 62636853.4, tide_system: zero_tide}    # by default the model's tide system

# These are downloaded once by name: XGM2019e_2159, EIGEN-6C4, EGM2008, GGM05C and GOCO06s. The path of a file will do
# too. EGM96 is built in and needs no network, but is far worse.
model: {source: XGM2019e_2159}   # max_degree; gm, radius and tide_system for a bare table

# Station lists, grids and flight lines in mGal, as many as you have. With none, the result is the model and the terrain.
gravity:
  - file: stations.csv           # with a header such as id, lat, lon, height, gravity
    kind: observed               # observed | free_air | disturbance | faye | bouguer | simple_bouguer
    # columns: [id, lat, lon, height, value]    # for a file without a header
    # crs: 32632                 # for east and north in place of lat and lon
    # sigma: 0.5                 # mGal, unless the file has a column of that name
    # bias: auto                 # auto | none; a column `survey` splits the file into surveys with a bias each
    # offset: potsdam            # or mGal to add
  # - {file: lines.csv, airborne: true, filter_km: 10}   # with a column `line`; GRAV-D's files as they come
  # - {file: altimetry.nc, kind: free_air, only: sea}
  # - {file: grid.nc, kind: free_air, values: points}    # values: means | points
  # - {file: bouguer.grd, kind: bouguer, unit: gu}       # for a file that states no unit

terrain:
  # copernicus90, copernicus30 and etopo2022 are downloaded, as far as the job needs them.
  dem: copernicus90              # or your own grid or folder of tiles; {file: dem.asc, unit: ft} if in feet
  # bed: etopo2022               # the floor of sea, lakes and ice; or a grid, or `dem` if that is negative at sea
  # ice: thickness.tif           # metres
  # scheme: auto                 # auto | rtm | helmert
  # method: auto                 # auto | prism | mass_line
  # radius_km: 100
  # density: 2670                # kg/m³, or a grid

# stokes:
#   method: fft1d                # fft1d | fft_planar | summation
#   kernel: auto                 # stokes | wong_gore | meissl | heck_gruninger | vanicek_kleusberg | featherstone | least_squares
#   degree: auto
#   cap: auto                    # degrees; none for all the data

# fit:
#   benchmarks: benchmarks.csv   # lat, lon, ellipsoidal_height, and orthometric_height or normal_height
#   surface: datum4              # bias | datum4 | datum5 | datum7 | poly1 | poly2 ... | auto
#   residuals: none              # none | idw | local_polynomial | min_curvature | collocation

# compute:
#   workers: auto
#   memory: 4GB
#   scheduler: threads           # threads | processes | tcp://host:port
#   cache: auto                  # a folder for finished tiles, or false

output:
  file: geoid.nc
  report: true
  # deflections: true            # of the vertical, as two more layers
  # exports: [geoid.gtx, {file: quasigeoid.tif, layer: quasigeoid}]
