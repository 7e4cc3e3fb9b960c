"""Run the New Mexico example, and save the pictures of its report that docs/tutorial.md shows."""

import base64
import warnings

import geoidcore
from geoidcore.examples.fetching import fetch_example
from geoidcore.report.maps import Picture, benchmark_pictures, layer_picture
from pages import DOCS
from timing import WORK, require

MOST_BYTES = 120_000


def pictures() -> dict[str, Picture]:
    (job,) = fetch_example("new-mexico", WORK / "new-mexico")
    output = job.with_name("tutorial.nc")
    with warnings.catch_warnings(action="ignore", category=geoidcore.GeoidWarning):
        geoidcore.run(job, output=output, settings="output.report=false")
    result = geoidcore.read_result(output)
    elevation = result.grids["elevation"]
    return {
        "geoid": layer_picture(result.grids["geoid"], elevation),
        "sigma": layer_picture(result.grids["geoid_data_sigma"], elevation),
        "residuals": benchmark_pictures(result.tables["benchmarks"], "Benchmark − hybrid", elevation)[0],
    }


def main() -> None:
    for name, picture in pictures().items():
        path = DOCS / f"figures/new-mexico-{name}.webp"
        image = base64.b64decode(picture.source.removeprefix("data:image/webp;base64,"), validate=True)
        require(len(image) <= MOST_BYTES, f"{path.name} would take {len(image):,} bytes")
        path.write_bytes(image)
        print(f"{path}: {picture.caption}, {len(image):,} bytes")


if __name__ == "__main__":
    main()
