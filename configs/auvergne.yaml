# The Auvergne test area with a satellite-only model. `geoidcore examples auvergne` puts this job beside its data.
# Data: IGN and BRGM (Duquenne), as gridded for CSHSOFT (Abbak, Goyal and Ustun 2024).
# Model: ITU_GGC16 (Akyilmaz et al. 2016).
version: 1
name: Auvergne

# The grids reach 1° of latitude and 1.5° of longitude beyond the region.
region: {south: 45.01, north: 46.99, west: 1.51, east: 4.49}
spacing: 0.02

# The file is a bare table of coefficients, so its constants stand here.
model: {source: ITU_GGC16.gfc, gm: 3.986004415e+14, radius: 6378136.46, tide_system: zero_tide}

gravity:
  - {file: anomaly.xyz, columns: [lat, lon, value], kind: free_air}

terrain:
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

output: {file: auvergne.nc}
