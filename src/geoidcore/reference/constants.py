"""Physical constants and conventions."""

import math

G = 6.67430e-11  # m³/(kg s²), CODATA 2018
DENSITY = 2670.0  # kg/m³, topography
SEA_WATER, LAKE_WATER, ICE = 1030.0, 1000.0, 917.0  # kg/m³
MEAN_RADIUS = 6371008.8  # m
W0 = 62636853.4  # m²/s², International Height Reference System
MGAL = 1e-5  # m/s²
ARCSECONDS = math.degrees(3600)  # in a radian
METRES_PER_DEGREE = math.radians(MEAN_RADIUS)
SLAB = 2 * math.pi * G / MGAL  # attraction of a Bouguer plate: mGal per metre per kg/m³
MEAN_GRAVITY = 9.81  # m/s², for estimates of errors
SIGMA_PER_MAD = 1.4826  # a normal distribution's standard deviation over the median of its absolute values
