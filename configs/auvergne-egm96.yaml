# The Auvergne test area with EGM96. `geoidcore examples auvergne` puts this job beside its data.
# Data: IGN and BRGM (Duquenne), as gridded for CSHSOFT (Abbak, Goyal and Ustun 2024).
version: 1
name: Auvergne with EGM96

# The grids reach 1° of latitude and 1.5° of longitude beyond the region.
region: {south: 45.01, north: 46.99, west: 1.51, east: 4.49}
spacing: 0.02

# EGM96 is built in.
model: {source: EGM96}

gravity:
  - {file: anomaly.xyz, columns: [lat, lon, value], kind: free_air}

terrain:
  scheme: helmert
  dem: {file: elevation.xyz, columns: [lat, lon, value]}
  # These corrections come from a finer DEM. Without this line they are computed from the 2 km cells above, which
  # miss half of them.
  correction: {file: tc.xyz, columns: [lat, lon, value]}

# 75 GNSS/levelling benchmarks, fitted with the four-parameter datum shift.
fit:
  benchmarks:
    file: gnss.dat
    columns: [lat, lon, geoid_height]
    # The data states no tide system. These are the usual ones: levelling has no correction for the permanent tide,
    # and GNSS frames are tide-free.
    tide_system: mean_tide
    gnss_tide_system: tide_free
  surface: datum4

output: {file: auvergne-egm96.nc}
