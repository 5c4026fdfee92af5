"""The table of statistics, written out for a terminal, a spreadsheet or a paper."""

import json
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pvbench.analysis.text.markup import TextTable, as_csv, fidelity_notes, marked, number, written
from pvbench.analysis.text.published import LEGEND, published_parts
from pvbench.errors import unknown

FORMATS = ("text", "csv", "markdown", "latex")


def format_table(frame: pd.DataFrame, format: str = "text") -> str:
    """Write a table of statistics as text.

    Parameters
    ----------
    frame
        The result of `table`, or some of its rows.
    format
        `text`, `csv`, `markdown` or `latex`.

    Returns
    -------
    str
        The table with its notes. CSV has full precision and no notes.

    Examples
    --------
    >>> pvbench.format_table(pvbench.table("runs.zarr"), "csv")[:19]
    'problem,config,runs'
    """
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if format == "csv":
        return as_csv(frame)
    parts: list[TextTable | str] = [*text_tables(frame)]
    notes = [*legend(frame), *frame.attrs.get("notes", ())]
    if "published" in frame.attrs:
        parts += published_parts(json.loads(frame.attrs["published"]))
        notes.append(LEGEND)
    return written(parts, notes, format)


def legend(frame: pd.DataFrame) -> Iterator[str]:
    yield (
        "Success has its 95 % Wilson interval. To target: mean (SD) evaluations of the successes "
        "alone; ERT charges the misses too."
    )
    if "gaps" in frame.attrs:
        low, high = frame.attrs["gaps"]
        yield f"AOCC is over gaps to f* from {high:g} to {low:g}; higher is better."
    yield from fidelity_notes(set(frame["fidelity"]))


def text_tables(frame: pd.DataFrame) -> Iterator[TextTable]:
    """One for each problem."""
    columns = ["config", "runs", "failed", *["missing"] * bool(frame["missing"].any())]
    columns += ["min", "median", "mean", "max", "SD", "success", "to target", "ERT", "AOCC"]
    by_problem: dict[str, list[Any]] = {}
    for row in frame.itertuples():
        by_problem.setdefault(row.problem, []).append(row)
    for problem, rows in by_problem.items():
        first = rows[0]
        caption = (
            f"{first.budget:,} evaluations, f* = {number(first.reference, '.7g')} "
            f"({first.reference_kind}), target {number(first.target, '.7g')}"
        )
        cells = [[cell[name] for name in columns] for cell in map(_cells, rows)]
        yield TextTable(problem, caption, columns, cells)


def _cells(row: Any) -> dict[str, str]:
    cells = {name: number(getattr(row, name), ".6e") for name in ("min", "median", "mean", "max")}
    cells |= {name: f"{getattr(row, name):,}" for name in ("runs", "failed", "missing")}
    cells |= {
        "config": marked(row.config, row.fidelity),
        "SD": number(row.sd, ".1e"),
        "success": f"{row.success_rate:.2f} [{row.success_low:.2f}, {row.success_high:.2f}]",
        "to target": number(row.mean_evaluations_to_target, ",.0f"),
        "ERT": number(row.ert, ",.0f"),
        "AOCC": number(row.aocc, ".3f"),
    }
    if not math.isnan(row.sd_evaluations_to_target):
        cells["to target"] += f" ({row.sd_evaluations_to_target:,.0f})"
    if hasattr(row, "median_low"):
        cells["median"] += f" [{row.median_low:.6e}, {row.median_high:.6e}]"
        cells["ERT"] += f" [{row.ert_low:,.0f}, {row.ert_high:,.0f}]"
    return cells
