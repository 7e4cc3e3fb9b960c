"""Stokes's integral beside a plain scipy.fft version and GeoidLab, and the three methods beside each other."""

from functools import cache

import numpy as np
import scipy.fft

import geoidcore
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.statistics import rms
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.report.figures import new_figure, save_figure
from geoidcore.stokes.kernels import make_kernel
from geoidcore.stokes.stencils import stokes_stencil
from inputs import egm2008, geoidlab
from pages import DOCS
from timing import Row, best_of, require, side_by_side

FIGURE = DOCS / "figures/stokes-methods.png"
NATIONAL = Lattice(35.0, 25.0, 1 / 60, 1 / 60, 481, 1261)
SIZES = ((5, 12), (15, 40), (41, 105), (121, 316), (241, 631), NATIONAL.shape)
SPANS = (0.5, 1, 2, 4, 8, 16)  # degrees of latitude
LABELS = {"summation": "summation", "fft_planar": "planar FFT", "fft1d": "1D FFT"}


@cache
def model():
    return geoidcore.load_model(egm2008())


def residual(nodes):
    """What EGM2008 holds above degree 360."""
    return geoidcore.synthesize_grid(model(), nodes.lat, nodes.lon, "gravity_anomaly", min_degree=361).gravity_anomaly


def plain_fft(anomaly):
    """The 1D FFT as a careful script would have it: the same tabulated kernel, evaluated only within the cap's box."""
    nodes, stencil = Lattice.of(anomaly), stokes_stencil(make_kernel("featherstone", 100, np.radians(1)))
    lat, dlat, dlon = np.radians(nodes.lat), np.radians(nodes.dlat), np.radians(nodes.dlon)
    rows, columns = int(stencil.cap / dlat + 1e-6), int(stencil.cap / np.cos(lat).min() / dlon) + 1
    length = scipy.fft.next_fast_len(nodes.columns + columns, real=True)
    spectra = scipy.fft.rfft(anomaly.values * (dlat * dlon * np.cos(lat))[:, None], length, workers=-1)
    steps = np.arange(stencil.table.size) * stencil.reach / (stencil.table.size - 2)
    haversines, near = np.sin(dlon / 2 * np.arange(columns + 1)) ** 2, stencil.additions(dlon * np.cos(lat), dlat)
    sums = np.empty_like(spectra)
    for i in range(nodes.rows):
        taken = np.arange(max(i - rows, 0), min(i + rows + 1, nodes.rows))
        u = np.sqrt(
            np.sin((lat[taken, None] - lat[i]) / 2) ** 2 + np.cos(lat[taken, None]) * np.cos(lat[i]) * haversines
        )
        inside = (u > 0) & (u <= stencil.reach * (1 + 5e-10))
        kernel = np.zeros((taken.size, length))
        np.divide(np.interp(u, steps, stencil.table), u, out=kernel[:, : columns + 1], where=inside)
        close = np.abs(taken - i) < near.shape[1]
        kernel[close, : near.shape[2]] += near[i, np.abs(taken[close] - i)]
        kernel[:, -columns:] = kernel[:, columns:0:-1]
        sums[i] = (scipy.fft.rfft(kernel, workers=-1).real * spectra[taken[0] : taken[-1] + 1]).sum(axis=0)
    heights = scipy.fft.irfft(sums, length, workers=-1)[:, : nodes.columns]
    return heights * MEAN_RADIUS / (4 * np.pi * GRS80.normal_gravity(nodes.lat))[:, None]


def beside_scipy():
    anomaly = residual(NATIONAL)
    (seconds, ours), (peer_seconds, theirs) = side_by_side(
        lambda: geoidcore.stokes_integral(anomaly), lambda: plain_fft(anomaly), repeats=9
    )
    error = np.abs(ours.values - theirs).max()
    require(error < 1e-8, f"the plain FFT differs by {error:.1e} m")
    work = "Stokes 1D FFT, 481 × 1261 nodes, 1° cap"
    return Row(work, seconds, "the same sum in NumPy and scipy.fft", peer_seconds, f"within {error:.0e} m")


def beside_geoidlab():
    anomaly = residual(Lattice(37.5, 33.0, 1 / 60, 1 / 60, 151, 187))
    nodes = Lattice.of(anomaly[60:91, 78:109])
    region = {"south": nodes.south, "north": nodes.north, "west": nodes.west, "east": nodes.east}
    seconds, ours = best_of(lambda: geoidcore.stokes_integral(anomaly, "summation", "meissl", region=region), 5)
    box = [nodes.west - 1e-6, nodes.east + 1e-6, nodes.south - 1e-6, nodes.north + 1e-6]
    peer_seconds, theirs = geoidlab("stokes", anomaly, box=box, cap=1.0)
    error, signal = rms(ours.values - theirs), rms(ours.values)
    require(error < 0.01 * signal, f"GeoidLab differs by {error:.4f} m rms, of {signal:.4f} m")
    work = "Stokes summation, 31 × 31 nodes, 1° cap, Meissl's kernel"
    return Row(work, seconds, "GeoidLab", peer_seconds, f"{1000 * error:.1f} mm rms, of {1000 * signal:.0f} mm")


def by_size():
    """For each size and method: the seconds, and the largest difference from summation."""
    national, seconds, differences = residual(NATIONAL), [], []
    for rows, columns in SIZES:
        part = national[(481 - rows) // 2 :, (1261 - columns) // 2 :][:rows, :columns]
        runs = [best_of(lambda m=method, part=part: geoidcore.stokes_integral(part, m)) for method in LABELS]
        seconds.append([taken for taken, _ in runs])
        differences.append([np.abs(found.values - runs[0][1].values).max() for _, found in runs])
    return np.array(seconds), np.array(differences)


def planar_errors(middle):
    """The planar FFT's rms difference from the 1D FFT, in per cent of the signal's rms, for each span."""
    anomaly, errors = residual(Lattice(middle - 9.0, 5.0, 1 / 30, 1 / 30, 541, 541)), []
    for span in SPANS:
        region = {"south": middle - span / 2, "north": middle + span / 2, "west": 8.0, "east": 20.0}
        exact, planar = (geoidcore.stokes_integral(anomaly, m, region=region).values for m in ("fft1d", "fft_planar"))
        errors.append(100 * rms(planar - exact) / rms(exact))
    return errors


def draw(seconds, differences):
    figure = new_figure(12, 3.8)
    time, apart, planar = figure.subplots(1, 3)
    counts = [rows * columns for rows, columns in SIZES]
    for k, label in enumerate(LABELS.values()):
        time.loglog(counts, seconds[:, k], "o-", color=f"C{k}", label=label)
        if k:
            apart.loglog(counts, differences[:, k], "o-", color=f"C{k}", label=label)
    for middle, line in ((15, ":"), (40, "--"), (60, "-")):
        planar.loglog(SPANS, planar_errors(middle), f"o{line}", color="C1", label=f"about {middle}° N")
    time.set(title="Time", xlabel="nodes of 1′, from 5 × 12 to 481 × 1261", ylabel="seconds")
    apart.set(title="Largest difference from summation", xlabel=time.get_xlabel(), ylabel="metres")
    planar.set(title="Error of the planar FFT", xlabel="span of latitude, degrees", ylabel="rms, % of the signal")
    planar.set_xticks(SPANS, map(str, SPANS))
    planar.set_xticks([], minor=True)
    for ax in (time, apart, planar):
        ax.grid(alpha=0.3)
        ax.legend(loc="center right" if ax is apart else "upper left")
    save_figure(figure, FIGURE)


def methods():
    seconds, differences = by_size()
    require(differences[:, 2].max() < 1e-8, "the 1D FFT differs from summation")
    draw(seconds, differences)
    (direct, planar, _), (_, planar_error, error) = seconds[-1].tolist(), differences[-1]
    return [
        Row("Stokes summation, 481 × 1261 nodes, 1° cap", direct, agreement=f"within {error:.0e} m of the 1D FFT"),
        Row("Stokes planar FFT, the same grid", planar, agreement=f"within {100 * planar_error:.1f} cm of the 1D FFT"),
    ]


def run() -> list[Row]:
    return [beside_scipy(), beside_geoidlab(), *methods()]
