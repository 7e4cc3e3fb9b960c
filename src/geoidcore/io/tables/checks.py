"""What a table's own values show to be wrong with it, or with the way it was read."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, warn
from geoidcore.io.tables import remarks
from geoidcore.io.tables.table import ANGLES, Table
from geoidcore.io.tables.vocabulary import meaning
from geoidcore.points.columns import POINT_HEIGHTS
from geoidcore.reference.angles import seem_packed
from geoidcore.reference.statements import LEVELLED
from geoidcore.reference.units import unit_among_words

_TOTALS = ("total", "totals", "sum", "mean", "average", "toplam", "ortalama", "summe")


def check_cells(table: Table, required: Collection[str]) -> None:
    for name in required:
        values = table.points[name]
        if (empty := (values.isna() if values.dtype == float else values == "").to_numpy()).any():
            more = f", like {empty.sum() - 1} more in this column" if empty.sum() > 1 else ""
            where = table.where(int(empty.argmax()), name)
            raise GeoidError(f"{where}: the cell has no value{more}. Fill it in or remove the row.")
    if "id" in table.headers and (last := table.points["id"].iloc[-1]).lower().rstrip(":") in _TOTALS:
        raise GeoidError(f"{table.where(-1)}: '{last}' sums up the table and is not a point. Remove the row.")
    for name, (_, low, high) in ANGLES.items():
        values = table.points[name].to_numpy() if name in table.headers else np.empty(0)
        if (outside := (values < low) | (values > high)).any():
            row = int(outside.argmax())
            cause = "Are latitude and longitude swapped?" if abs(values[row]) <= 360 else "Are these east and north?"
            raise GeoidError(
                f"{table.where(row, name)}: {values[row]:.10g} is out of range for `{name}` in degrees. {cause} "
                "Correct the cell, or name the columns with the `columns` option."
            )


def refuse_mixed_remarks(table: Table, frame: pd.DataFrame, remark: remarks.Remark) -> None:
    """A column's remark is taken for the whole table, so it must hold in every row, if a height rests on it."""
    bare = [meaning(table.headers[name]) for name in POINT_HEIGHTS if name in table.headers]
    for place in remarks.remark_columns(table.layout):
        for cell in frame[place].unique():
            said = remarks.remark_of_cell(table.titles[place], str(cell))
            other_unit = said.unit and unit_among_words(said.unit) != unit_among_words(remark.unit or "m")
            other_surface = said.above and (said.above in LEVELLED) != (remark.above in LEVELLED)
            if any(
                (other_unit and not own.unit) or (other_surface and own.name == "height" and not own.surfaces)
                for own in bare
            ):
                raise GeoidError(
                    f"{table.where(int((frame[place] == cell).argmax()))}: '{table.titles[place]}' is '{cell}' here, "
                    "so the heights are not all of one kind or unit. Divide the table."
                )


def warn_of_packed_angles(table: Table, plain: Collection[int]) -> None:
    """plain: the positions of the columns that hold bare numbers."""
    columns = [table.columns[name] for name in ANGLES if name in table.columns]
    is_open = all(not column.unit and column.positions[0] in plain for column in columns)
    if is_open and seem_packed([table.points[column.name].to_numpy() for column in columns]):
        example = ",".join(f"{column.name} (DD.MMSS)={table.headers[column.name]}" for column in columns)
        warn(
            f"{table.path}: the angles are read as decimal degrees, but no minute or second would reach 60 if they "
            "were packed as DD.MMSS. Say which they are with (deg) or (DD.MMSS), in their headers or with the "
            f"`columns` option: '{example}'."
        )
