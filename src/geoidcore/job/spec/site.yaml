# A geoid without gravity data: a global model and the terrain, fitted to your GNSS/levelling benchmarks.
# Paths are relative to this file. `geoidcore check` says what is downloaded, and `geoidcore run` computes it.
version: 1

# The outer nodes in degrees, around the benchmarks. Widen it to hold all of your work.
region: $region
spacing: $spacing

model: EGM2008

terrain:
  dem: copernicus90
  # bed: etopo2022               # the floor of the sea, of large lakes and of the ice sheets, if any is near

fit:
  benchmarks: $benchmarks
  surface: bias                  # poly1 also tilts it, which needs benchmarks on all sides of your work
  residuals: $residuals

output:
  # .ggf is for Trimble, .gsf for Carlson, and .gtx for PROJ, QGIS and many other controllers.
  exports: $exports
