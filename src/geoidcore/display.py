"""What a notebook shows of an object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 24


def card(
    title: str, facts: Mapping[str, str], table: pd.DataFrame, warnings: Iterable[str], picture: str | None = None
) -> str:
    """HTML in which any text stays text. picture: a data URL."""
    rows = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{escape(text)}</td></tr>'
        for name, text in facts.items()
    )
    image = f'<img alt="{escape(title)}" src="{escape(picture)}" width="420">' if picture else ""
    listed = "".join(f"<li>{escape(text)}</li>" for text in warnings)
    figures = table.to_html(index=False, na_rep="", border=0, max_rows=_MOST_ROWS, float_format="{:z.4f}".format)
    cautions = f"<p><strong>Warnings</strong></p><ul>{listed}</ul>" if listed else ""
    return f"<div><p><strong>{escape(title)}</strong></p><table>{rows}</table>{cautions}{image}{figures}</div>"
