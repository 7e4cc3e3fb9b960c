"""What the floor costs: a job without gravity beside the same job with stations, and that beside the last release."""

import numpy as np
from scipy import ndimage

import geoidcore
import national
import national_job
from geoidcore.lattice.lattice import Lattice
from targets import released
from timing import Row, process, require, side_by_side

RELEASE = "1b6562d"
FINER = 4  # than the job's nodes: the bed has cells of 15″


def write_bed() -> None:
    """The national job's seas, falling to 2,000 m within 40 km of the shore."""
    job = national.generate(1)
    land = geoidcore.read_grid(job.with_name("floor.nc"), layer="elevation")
    at_sea = ndimage.zoom(land.values <= 0, [(FINER * (size - 1) + 1) / size for size in land.shape], order=0)
    depth = 2000 * np.tanh(ndimage.distance_transform_edt(at_sea) / (10 * FINER))
    nodes = Lattice(national_job.SOUTH, national_job.WEST, 1 / (60 * FINER), 1 / (60 * FINER), *depth.shape)
    geoidcore.write_grid(nodes.grid(-depth.astype(np.float32)), job.with_name("bed.tif"))


def run() -> list[Row]:
    job, tenth, old = national.generate(1), national.generate(0.1), released(RELEASE)
    national.runner(tenth, "geoid.nc", **old)()  # to compile its kernels
    national.runner(job, "floor.nc", "gravity=")()
    process(__file__)  # apart, since a child's peak memory starts from what its parent holds
    # The first two differ by less than a shared machine does from one run to the next, so they are repeated more.
    pair = national.runner(job, "geoid.nc"), national.runner(job, "release.nc", **old)
    whole, before = (done for _, done in side_by_side(*pair, repeats=8))
    runs = (
        national.runner(job, "floor.nc", "gravity="),
        national.runner(job, "bed.nc", "gravity=", "terrain.bed=bed.tif"),
        national.runner(tenth, "geoid.nc"),
        national.runner(tenth, "floor.nc", "gravity="),
    )
    floor, with_bed, small, small_floor = (done for _, done in side_by_side(*runs, repeats=3))
    for done in (whole, before):
        require(national.figures(done)["counts"]["stations used"] > 0.98 * national.STATIONS, "stations were rejected")
    rows = {
        "The national job": (whole, f"commit {RELEASE}", before),
        "The same without gravity": (floor, "with its stations", whole),
        "A tenth of it without gravity": (small_floor, "with its stations", small),
        "The national job without gravity, with a bed": (with_bed, "without the bed", floor),
    }
    return [
        Row(work, done.seconds, peer, other.seconds, f"peak memory {done.peak / 2**30:.2f} GB")
        for work, (done, peer, other) in rows.items()
    ]


if __name__ == "__main__":
    write_bed()
