"""The Stokes kernel of a job, with every `auto` resolved."""

import math
from dataclasses import dataclass, replace

from geoidcore.errors import warn
from geoidcore.geoid.choices import auto_degree, auto_kernel
from geoidcore.geoid.uncertainty import ErrorBudget, error_budget
from geoidcore.harmonics.model import Model
from geoidcore.job.plan.extents import Extents
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import Job, Stokes
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.integral import diameter
from geoidcore.stokes.kernels import WITHOUT_DEGREE, Kernel, make_kernel
from geoidcore.stokes.spectra import Spectra, states_errors
from geoidcore.stokes.stencils import stokes_stencil


@dataclass(frozen=True)
class Integration:
    settings: Stokes  # with no `auto` left
    kernel: Kernel
    stencil: Stencil
    budget: ErrorBudget


def job_spectra(job: Job, model: Model) -> Spectra:
    spectra = Spectra.of(model, job.stokes.data_sigma)
    return replace(spectra, model_errors=job.model.error_scale**2 * spectra.model_errors)


def make_stencil(settings: Stokes, spectra: Spectra, extents: Extents) -> tuple[Kernel, Stencil]:
    """The kernel of settings that have no `auto`."""
    cap = math.pi if settings.cap == "none" else math.radians(settings.cap)
    kernel = make_kernel(settings.kernel, settings.degree, cap, settings.taper, spectra)
    return kernel, stokes_stencil(kernel, diameter(extents.nodes.part(extents.integrated)))


def settle_integration(source: JobFile, model: Model, extents: Extents) -> Integration:
    settings, spectra = source.job.stokes, job_spectra(source.job, model)
    name, degree = settings.kernel, settings.degree
    if degree == "auto":
        degree = auto_degree(extents.cap, extents.nodes.part(extents.data.clip(extents.integrated)), model.max_degree)
    if name not in WITHOUT_DEGREE:
        if degree > model.max_degree:
            message = f"{degree} is above the model's: {model.name} ends at degree {model.max_degree}. Lower it."
            raise source.refusal(("stokes", "degree"), message)
        if settings.taper >= degree:
            raise source.refusal(("stokes", "taper"), f"It must be shorter than the kernel's degree, {degree}.")
    if name == "least_squares" and not states_errors(model):
        warn(f"{model.name} states no errors, so the least_squares kernel assumes those of a recent combined model.")
    if name == "auto":
        name = auto_kernel(degree, extents.cap, settings.taper, spectra, states_errors(model))
    settings = settings.model_copy(update={"kernel": name, "degree": degree, "cap": extents.cap or "none"})
    kernel, stencil = make_stencil(settings, spectra, extents)
    return Integration(settings, kernel, stencil, error_budget(kernel, spectra))
