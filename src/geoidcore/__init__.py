"""A gravimetric geoid engine.

The names in `__all__` are the public interface. The subpackages are private and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from geoidcore._version import __version__
from geoidcore.errors import GeoidError, GeoidWarning

__all__ = [
    "GeoidError",
    "GeoidWarning",
    "__version__",
    "adjust_network",
    "convert_heights",
    "fit_surface",
    "geoid_profile",
    "indirect_effect",
    "load_model",
    "load_surface",
    "read_grid",
    "read_points",
    "read_result",
    "reduce_levelling",
    "run",
    "sample_grid",
    "save_surface",
    "stokes_integral",
    "synthesize_grid",
    "synthesize_points",
    "terrain_correction",
    "validate_deflections",
    "validate_geoid",
    "write_grid",
]

# Importing every dependency takes longer than computing a regional geoid. So editors and type checkers are shown plain
# imports, and a running program loads each name on its first use.
if TYPE_CHECKING:
    from geoidcore.fitting.deflections import validate_deflections
    from geoidcore.fitting.heights import convert_heights
    from geoidcore.fitting.surface import fit_surface
    from geoidcore.fitting.validation import validate_geoid
    from geoidcore.harmonics.synthesis import synthesize_grid, synthesize_points
    from geoidcore.io.grids import read_grid, write_grid
    from geoidcore.io.models import load_model
    from geoidcore.io.result import read_result
    from geoidcore.io.surfaces import load_surface, save_surface
    from geoidcore.io.tables import read_points
    from geoidcore.job.run import run
    from geoidcore.levelling.network import adjust_network
    from geoidcore.levelling.profile import geoid_profile
    from geoidcore.levelling.sections import reduce_levelling
    from geoidcore.reference.sampling import sample_grid
    from geoidcore.stokes.integral import stokes_integral
    from geoidcore.terrain.effects import indirect_effect, terrain_correction
else:
    _HOMES = {
        "load_model": "io.models",
        "synthesize_grid": "harmonics.synthesis",
        "synthesize_points": "harmonics.synthesis",
        "terrain_correction": "terrain.effects",
        "indirect_effect": "terrain.effects",
        "stokes_integral": "stokes.integral",
        "sample_grid": "reference.sampling",
        "run": "job.run",
        "read_points": "io.tables",
        "read_grid": "io.grids",
        "write_grid": "io.grids",
        "read_result": "io.result",
        "fit_surface": "fitting.surface",
        "save_surface": "io.surfaces",
        "load_surface": "io.surfaces",
        "validate_geoid": "fitting.validation",
        "validate_deflections": "fitting.deflections",
        "convert_heights": "fitting.heights",
        "reduce_levelling": "levelling.sections",
        "adjust_network": "levelling.network",
        "geoid_profile": "levelling.profile",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'geoidcore' has no attribute '{name}'")
        return getattr(import_module(f"geoidcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
