# The classic small experiment: a few dozen stations, a grid of 1 km, and EGM96. The stations are made up.
# This gives summation and the two FFT methods at the stations:
#
#   geoidcore compare small-survey.yaml --points small-survey.csv --output methods.csv
version: 1
name: Small survey

region: {south: 43.66, north: 43.72, west: 7.74, east: 7.90}
spacing: 1km

model: {source: EGM96}

# Observed gravity in mGal, and heights above sea level.
gravity: small-survey.csv

# In mountains, a DEM that reaches 100 km around the stations is worth more than the stations are.
# terrain: dem.tif

output: {file: small-survey.nc}
