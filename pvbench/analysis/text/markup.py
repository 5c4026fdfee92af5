"""Tables of text, and their Markdown and CSV. A user's label stays text in each."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


class Bold(str):
    """A cell that stands out, in the formats that can show it."""


class TextTable(NamedTuple):
    """A table whose cells are written out."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """How many columns, from the left, hold text. The rest hold numbers."""
    keys: int = 1
    """How many of those name a row, and so are repeated when a wide table is divided."""
    foot: int = 0
    """How many of the last rows are totals."""
    anchor: str = ""
    """Its label in LaTeX."""

    def is_heading(self, row: Sequence[str]) -> bool:
        """A row of one cell spans the table."""
        return len(row) == 1 < len(self.header)


def number(value: float | None, spec: str) -> str:
    return "–" if value is None or math.isnan(value) else format(value, spec)


def printable(text: str) -> str:
    """With line breaks and a terminal's control characters spelled out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def as_markdown(table: TextTable) -> str:
    rule = [":--" if place < table.labels else "--:" for place in range(len(table.header))]
    header, *rows = (
        [*map(_markdown_cell, row), *[""] * (len(rule) - len(row))]
        for row in (table.header, *table.rows)
    )
    lines = ["| " + " | ".join(row) + " |" for row in (header, rule, *rows)]
    title = ": ".join(
        filter(None, [_markdown_cell(Bold(table.title)), markdown_text(table.caption)])
    )
    return "\n".join([title, "", *lines])


def _markdown_cell(cell: str) -> str:
    return (
        f"**{markdown_text(cell.strip())}**"
        if cell and isinstance(cell, Bold)
        else markdown_text(cell)
    )


def as_csv(frame: pd.DataFrame, header: bool = True) -> str:
    """At full precision. Text that a spreadsheet would take for a formula gets an apostrophe."""
    texts = {}
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        values = frame[name].astype(object)
        texts[name] = values.map({value: _inert(value) for value in values.unique()})
    return frame.assign(**texts).to_csv(index=False, header=header, lineterminator="\n")


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * bool(_FORMULA.match(value)) + value.replace("\r", "\n")
