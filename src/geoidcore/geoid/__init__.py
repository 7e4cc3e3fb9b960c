"""The method of docs/methods.md, term by term, as functions of arrays.

    topography      mean heights beyond the DEM, and the smooth terrain that a global model holds
    global_model    the model where it is removed and restored
    flight_height   the model and the terrain at the height of airborne data
    station_residuals, line_residuals
                    stations and flight lines less the model
    observed        those and the grids as observations of the `estimation`
    condensation    the potential that Helmert's second condensation takes away
    continuation    vertical gradients, and the way down to the geoid
    remove          the residual anomaly
    choices         cap, degree and kernel, where a job leaves them to `auto`
    integration     Stokes's integral of the residual
    restore         geoid and quasigeoid
    deflections     the slopes of the level surface at the terrain
    error_draws     draws of the result's error, with the floor's own
    uncertainty     the errors of the terrain

Gravity is in mGal, lengths are in metres, potentials in m²/s² and densities in kg/m³. H is a height above sea level, B
the complete Bouguer anomaly, γ normal gravity and R the mean radius. Where a function takes a `lattice` and a `window`,
its grids lie on the lattice and its result in the window, which is counted from the lattice's corner. A term that names
no source is this project's own.
"""
