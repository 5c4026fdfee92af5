"""Figures of the final values: box plots, and heat maps over F and CR."""

from collections import defaultdict
from itertools import product
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from pvbench.analysis.convergence import QUANTILES
from pvbench.analysis.statistics.estimates import quantile
from pvbench.errors import InputError
from pvbench.report.findings import Findings
from pvbench.report.plots.charts import Mark, chart
from pvbench.report.plots.lines import log_axis, log_limits, looks
from pvbench.report.plots.style import GREY, INK, drawn, short, styled
from pvbench.store.query.settings import config_settings
from pvbench.study.labels import label_of

MOST_BOXES, MOST_MAPS = 25, 12
_MOST_DOTS = 100
Sweep = dict[tuple[float, float], int]
"""The group at each (F, CR)."""


def box_figure(findings: Findings, problem: int, backend: str) -> Any:
    leaders = findings.leaders(problem)
    indices, coloured = leaders[:MOST_BOXES], looks(findings, leaders)
    gaps = [
        np.sort(findings.gap(problem, findings.scores.best[findings.groups.span(group)]))
        for group in indices
    ]
    axis = log_axis("x", np.concatenate(gaps))
    y = np.arange(len(indices), 0, -1)
    # Quantiles that failures make infinite run off the right edge.
    ends = {
        k: np.minimum([quantile(one, q) for one in gaps], 2 * axis["xlim"][1])
        for k, q in QUANTILES.items()
    }
    fills = [coloured[group].colour if group in coloured else GREY for group in indices]
    low, high = y - 0.32, y + 0.32
    whiskers = _corners(ends["min"], y, ends["max"], y)
    boxes = _corners(ends["q25"], low, ends["q75"], high) | {"fill": fills}
    medians = _corners(ends["median"], low, ends["median"], high)
    marks = [
        Mark("segments", whiskers, {"color": "#8C959F", "line_width": 1}),
        Mark("boxes", boxes, {"color": "fill", "alpha": 0.55, "line_width": 0}),
        Mark("segments", medians, {"color": INK, "line_width": 2.5}),
    ]
    if max(map(len, gaps)) <= _MOST_DOTS:
        gap, row = np.concatenate(gaps), np.repeat(y, list(map(len, gaps)))
        jitter = 0.4 * (np.arange(len(row)) * 0.618 % 1 - 0.5)
        dots = {"gap": np.where(np.isfinite(gap), gap, np.nan), "row": row + jitter}
        marks.append(Mark("dots", dots, {"color": INK, "alpha": 0.45, "size": 3, "line_width": 0}))
    failed = findings.groups.failed
    names = [
        findings.short_names[m] + f" ({failed[m]:,} failed)" * bool(failed[m]) for m in indices
    ]
    return chart(
        marks,
        backend,
        findings.problems[problem].label,
        height=110 + 26 * len(indices),
        xlabel=f"Final {findings.quantity(problem)} − f*",
        ylabel="",
        **axis,
        ylim=(0.4, len(indices) + 0.6),
        yticks=[(int(row), short(name, backend)) for row, name in zip(y, names, strict=True)],
        show_legend=False,
    )


def _corners(*columns: Any) -> dict[str, Any]:
    return dict(zip(("x0", "y0", "x1", "y1"), columns, strict=True))


def sweeps(findings: Findings, problem: int) -> dict[str, Sweep]:
    """The grids over F and CR, one for each population and any other setting that differs."""
    groups = findings.groups
    found: dict[tuple[Any, ...], Sweep] = defaultdict(dict)
    for group in groups.by_problem[problem].tolist():
        settings = config_settings(groups.catalogue.configs[groups.config[group]])
        place = settings.pop("F", None), settings.pop("CR", None)
        if all(isinstance(value, int | float) for value in place):
            del settings["config"]
            found[tuple(settings.items())][place] = group
    grids = [
        (dict(settings), sweep)
        for settings, sweep in found.items()
        if all(len(set(axis)) > 1 for axis in zip(*sweep, strict=True))
    ]
    named = {}
    for settings, sweep in grids:
        siblings = [one for one, _ in grids if one["algorithm"] == settings["algorithm"]]
        varying = {
            name: value
            for name, value in settings.items()
            if name == "population" or any(one.get(name) != value for one in siblings)
        }
        named[label_of(settings["algorithm"], varying)] = sweep
    return named


def heat_map_figure(findings: Findings, problem: int, backend: str) -> Any:
    """The logarithm of the median gap, on one colour scale for all panels."""
    grids = dict(list(sweeps(findings, problem).items())[:MOST_MAPS])
    if not grids:
        raise InputError("no algorithm here was run at two or more values of both `F` and `CR`")
    gap = findings.gap(problem, findings.table["median"].to_numpy())
    indices = [group for sweep in grids.values() for group in sweep.values()]
    limits = tuple(np.log10(log_limits(gap[indices])))
    success = findings.table["success_rate"].to_numpy()
    panels = []
    for title, sweep in grids.items():
        fs, crs = (sorted(set(axis)) for axis in zip(*sweep, strict=True))
        cells = [
            (_tick(f), _tick(cr), *((gap[m], success[m]) if m is not None else (np.nan, np.nan)))
            for f, cr in product(fs, crs)
            for m in [sweep.get((f, cr))]
        ]
        frame = pd.DataFrame(cells, columns=["F", "CR", "gap", "success"])
        frame["log_gap"] = np.log10(frame["gap"].replace(np.inf, np.nan))
        panels.append(_heat_map(frame, title, limits, len(fs), backend))
    options = (
        {"sublabel_format": "", "hspace": 0.6, "vspace": 0.3} if backend == "matplotlib" else {}
    )
    return hv.Layout(panels).cols(2).opts(backend=backend, shared_axes=False, **options)


def _tick(value: float) -> str:
    return f"{value:g}"


def _heat_map(
    frame: pd.DataFrame, title: str, limits: tuple[float, ...], side: int, backend: str
) -> Any:
    tips = [("F", "@F"), ("CR", "@CR"), ("median gap", "@gap"), ("success", "@success{0%}")]
    cells = frame.hvplot.heatmap("F", "CR", "log_gap", hover_cols=["gap", "success"])
    options = {"cmap": "viridis_r", "clim": limits, "colorbar": True, "hover_tooltips": tips}
    options |= {"show_values": False} if backend == "matplotlib" else {}
    figure = drawn(cells, backend, clabel="log10 of the median gap", **options)
    axes = {"xrotation": 90 * (side > 10), "show_grid": False, "xlabel": "F", "ylabel": "CR"}
    return styled(figure, backend, title, 460, 380, **axes)
