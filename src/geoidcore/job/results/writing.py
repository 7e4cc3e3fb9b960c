"""The result file, its exports and its report."""

from geoidcore.io.accuracy import delivery_notes
from geoidcore.io.grids import write_grid
from geoidcore.io.layers import DEFAULT_LAYERS
from geoidcore.io.result import Result, write_result
from geoidcore.job.plan.outputs import Outputs


def write_outputs(outputs: Outputs, result: Result) -> None:
    """The result first, so that nothing is lost if an export or the report fails."""
    if outputs.result:
        write_result(result, outputs.result)
    default = next(layer.value for layer in DEFAULT_LAYERS if layer in result.grids)
    stated = {name: result.grids.attrs[name] for name in ("title", "ellipsoid", "tide_system", "w0")}
    for path, export in outputs.exports:
        grid = result.grids[export.layer or default]
        options = export.model_dump(include={"format", "title", "crs", "vertical_crs", "metadata"})
        write_grid(grid.assign_attrs(stated | grid.attrs | delivery_notes(result, str(grid.name))), path, **options)
    if outputs.report:
        from geoidcore.report.page import write_report

        write_report(result, outputs.report)
