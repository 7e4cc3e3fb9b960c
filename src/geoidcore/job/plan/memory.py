"""The memory that a job may take, and the least that it needs."""

from geoidcore.errors import GeoidError
from geoidcore.job.plan.extents import Extents
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.lattice.lattice import Lattice
from geoidcore.system.machine import size_text
from geoidcore.tiling.memory import default_limit, memory_bytes


def gathered_grids(extents: Extents) -> int:
    """The bytes that are held for the gathered cells throughout."""
    return 40 * extents.gathered.size


def whole_grids(extents: Extents, has_cover: bool) -> int:
    """The bytes of the stages that no tiling makes smaller."""
    return max(260 * extents.nodes.whole.size, (130 + 65 * has_cover) * extents.filtered.size)


def memory_limit(source: JobFile) -> int:
    memory = source.job.compute.memory
    return default_limit() if memory == "auto" else memory_bytes(memory)


def too_large(source: JobFile, nodes: Lattice, need: str, mends: list[str]) -> GeoidError:
    origin = ", three quarters of what this process may use" * (source.job.compute.memory == "auto")
    return source.refusal(
        ("compute", "memory"),
        f"The job needs {need} for its {nodes.rows:,} × {nodes.columns:,} nodes at a spacing of {nodes.dlat:.4g}°, and "
        f"the limit is {size_text(memory_limit(source))}{origin}. Raise `compute.memory`, or "
        f"{', '.join([*mends, 'choose a coarser `spacing` or a smaller `region`'])}.",
    )


def refuse_too_many_nodes(source: JobFile, extents: Extents) -> None:
    """From the extents alone, since the rest of the planning takes memory for each cell, and may download a DEM."""
    if (least := gathered_grids(extents) + whole_grids(extents, False)) > memory_limit(source):
        raise too_large(source, extents.nodes, f"more than {size_text(least)}", [])
