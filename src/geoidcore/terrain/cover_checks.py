"""What the `Marks` of the cover say of the bed and the ice that a job was given."""

from geoidcore.errors import GeoidError
from geoidcore.terrain.cover import CoverGrids, Mark, Marks

_POSITIVE_UP = "A bed is a height above sea level, so it is negative at sea."


def refuse_cover(marks: Marks, grids: CoverGrids) -> None:
    """Depths that are positive down, and voids if the job refuses them."""
    count, size, bed = marks.cells, marks.size, grids.bed_name
    if count[Mark.SEA_FLOOR_ABOVE] > count[Mark.SEA_FLOOR]:
        raise GeoidError(
            f"{bed} is positive over most of the DEM's sea, as {size[Mark.SEA_FLOOR_ABOVE]:.0f} m at "
            f"{marks.place(Mark.SEA_FLOOR_ABOVE)}. Its depths seem to be positive down: multiply it by −1. "
            f"{_POSITIVE_UP} If that place is land, the DEM lacks it."
        )
    if 2 * count[Mark.SHORE_AT_ZERO] > count[Mark.SHORE]:
        raise GeoidError(
            f"{bed} comes up to 0 at the shores of lakes, as at {marks.place(Mark.SHORE_AT_ZERO)}, which is "
            f"{size[Mark.SHORE_AT_ZERO]:.0f} m below the DEM. It seems to hold depths that are positive down: subtract "
            f"it from the DEM. {_POSITIVE_UP}"
        )
    if grids.dem.voids == "refuse" and count[Mark.BED_VOID]:
        raise GeoidError(
            f"{bed} has voids in {count[Mark.BED_VOID]:,} cells at sea, the first at {marks.place(Mark.BED_VOID)}. "
            "Patch it, or set `voids` to `fill` to interpolate them."
        )


def doubts_of_cover(marks: Marks, grids: CoverGrids) -> list[str]:
    """Warnings, each with what was done instead."""
    bed, ice = grids.bed_name, grids.ice_name
    guessed = "The depths there are interpolated from those around, which can cost centimetres nearby."
    findings = {
        Mark.BED_ABOVE: (
            f"{bed} lies above the DEM's surface",
            "Those cells are taken as dry. Check that both are heights above sea level, in metres.",
        ),
        Mark.BED_FAR_BELOW: (
            f"{bed} lies far below land that is neither level nor under ice",
            "Rock is taken to reach the surface there. If it is ice, give its thickness as `terrain.ice`.",
        ),
        Mark.ICE_TOO_THICK: (
            f"{ice} is thicker than the room between the bed and the DEM's surface",
            "Only that room is filled. Check its unit, that the bed lies under the ice, and the DEM on top of it.",
        ),
        Mark.BED_VOID: (f"{bed} has voids at sea", guessed),
        Mark.BED_ENDED: (f"{bed} ends short of the region's sea", guessed),
        Mark.ICE_VOID: (f"{ice} has voids or negative values on land", "Those cells are taken as free of ice."),
    }
    doubts = []
    for mark, (finding, taken) in findings.items():
        if marks.cells[mark]:
            where = f"by up to {marks.size[mark]:,.0f} m" if marks.size[mark] > 1 else "the first"
            doubts.append(f"{finding} in {marks.cells[mark]:,} cells, {where} at {marks.place(mark)}. {taken}")
    return doubts
