# A national geoid: a country of Turkey's size at 1′, 481 × 1261 nodes. Copy this file and name your own data.
# `geoidcore check national.yaml` shows the tiles, the data's coverage, and the memory and time that the job needs.
version: 1
name: National geoid

region: {south: 35, north: 43, west: 25, east: 46}
spacing: 1m
ellipsoid: GRS80

# The zero level and the tide system of the result.
datum: {w0: 62636853.4, tide_system: zero_tide}

# A name that is downloaded, or an ICGEM .gfc or GeographicLib .egm file.
model: {source: XGM2019e_2159, max_degree: 2190}

# Gravity should reach 1° or more beyond the region. Where it ends sooner the model stands in, with a warning.
gravity:
  # Columns: id, lat, lon, height, gravity. `sigma` is in mGal.
  - {file: gravity/land.csv, kind: observed, sigma: 0.5}
  # An older survey that is still on the Potsdam datum.
  - {file: gravity/land-1960.csv, kind: observed, sigma: 2, offset: potsdam}
  # An altimetric grid, used at sea only.
  - {file: gravity/altimetry.nc, kind: free_air, only: sea, sigma: 3}

terrain:
  # `geoidcore fetch` downloads it ahead of the run. A folder of tiles, a VRT or one large GeoTIFF will do too.
  dem: copernicus90
  radius_km: 100
  # The floor of the sea and of the large lakes.
  # bed: etopo2022
  density: 2670

stokes: {method: fft1d, kernel: auto, degree: auto, cap: auto}

fit:
  # Columns: id, lat, lon, ellipsoidal_height, orthometric_height.
  benchmarks: benchmarks.csv
  surface: datum4
  # Follow what the trend leaves at the benchmarks, so that `hybrid` gives heights in the levelling's datum.
  residuals: collocation

compute:
  workers: auto        # one for each core
  memory: 4GB          # for all workers together
  tile: auto           # nodes a side, from the memory and the workers
  scheduler: threads   # or processes, or a dask cluster's tcp://host:port
  cache: auto          # keeps finished tiles, so that an interrupted run resumes

output: {file: national.nc, report: true}
