"""Figures along the evaluations: convergence, the ECDF, and recorded values."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pvbench.analysis.convergence import convergence_of, ecdf_of, histories_of, with_history
from pvbench.errors import InputError, unknown
from pvbench.report.findings import Findings
from pvbench.report.plots.style import COLOURS, GREY, Look, drawn, short, styled
from pvbench.store.query.accessor import WHO_HAS_A_HISTORY, even_steps

MOST_COLOURED, MOST_LINES = 8, 500
_LEAST_DECADES = 0.8
_STANDARD_TITLES = {
    **{"F": "Scale factor F", "CR": "Crossover rate CR", "population": "Population"},
    "diversity": "Diversity of the population",
}


def looks(findings: Findings, indices: NDArray[np.intp]) -> dict[int, Look]:
    """Of those of `indices` that stand out. A configuration has one look in every figure."""
    count = len(indices) if len(indices) <= len(COLOURS) else MOST_COLOURED
    return {group: Look(findings.places[group]) for group in sorted(indices[:count].tolist())}


def greyed(findings: Findings, problem: int) -> str:
    """For a caption: which lines are grey, if any are."""
    indices = findings.leaders(problem)
    coloured = len(looks(findings, indices))
    if coloured == len(indices):
        return ""
    grey = min(len(indices), MOST_LINES) - coloured
    return f" Of {len(indices):,}, the best {coloured} are coloured and the next {grey} grey."


def convergence_figure(findings: Findings, problem: int, statistic: str, backend: str) -> Any:
    if statistic not in ("median", "mean"):
        raise unknown("statistic", statistic, ("median", "mean"))
    indices, budget = findings.leaders(problem)[:MOST_LINES], int(findings.budgets[problem])
    frame = convergence_of(findings.groups, indices, even_steps(budget, 100))
    quantity = findings.quantity(problem)
    if statistic == "median":
        gaps = {
            name: findings.gap(problem, frame[name].to_numpy()) for name in ("q25", "median", "q75")
        }
        frame, label = frame.assign(**gaps), f"Median of {quantity} − f*"
        band, shown = ("q25", "q75"), frame[["q25", "median", "q75"]]
    else:
        band, shown, label = None, frame[["mean"]], f"Mean {quantity}"
    is_log = bool((shown > 0).all(axis=None))
    if budget > 1:  # The very first point can lie many decades above the rest.
        shown = shown[frame["evaluation"] > 1]
    return styled(
        _lines(findings, indices, frame, statistic, band, backend),
        backend,
        findings.problems[problem].label,
        **_along_evaluations(0, budget),
        ylabel=label,
        **(log_axis("y", shown.to_numpy()) if is_log else {}),
    )


def ecdf_figure(findings: Findings, problem: int, backend: str) -> Any:
    indices, budget = findings.leaders(problem)[:MOST_LINES], int(findings.budgets[problem])
    steps = np.unique(np.geomspace(1, budget, 150).round())
    frame = ecdf_of(findings.groups, indices, steps, findings.gaps)
    return styled(
        _lines(findings, indices, frame, "share", None, backend),
        backend,
        findings.problems[problem].label,
        **_along_evaluations(1, budget),
        logx=True,
        ylabel="Share of targets reached",
        ylim=(0, 1.02),
    )


def adaptive_groups(findings: Findings, problem: int) -> NDArray[np.intp]:
    """Of those with a history, the leaders and the best configuration of each algorithm."""
    groups, best = findings.groups, dict[str, int]()
    found = [group for group, _ in with_history(groups, findings.leaders(problem))]
    for group in found:
        best.setdefault(groups.runs.catalogue.configs[groups.config[group]].algorithm, group)
    return np.array(list(dict.fromkeys([*found[:MOST_COLOURED], *best.values()])), np.intp)


def history_figure(findings: Findings, problem: int, backend: str) -> Any:
    """A panel for each recorded name. The population has one only if it changes."""
    if not len(indices := adaptive_groups(findings, problem)):
        raise InputError(f"no history is stored for these runs: {WHO_HAS_A_HISTORY}")
    frames, panels = histories_of(findings.groups, indices), []
    for name, frame in frames.items():
        is_constant = frame.groupby("config")["median"].nunique().max() == 1
        if name == "population" and is_constant and len(frames) > 1:
            continue
        recording = indices[np.isin(findings.groups.config_labels[indices], frame["config"])]
        axes = _along_evaluations(0, int(findings.budgets[problem]))
        values = frame[["q25", "q75"]].to_numpy()
        positive = values[values > 0]
        if values.min() >= 0 and len(positive) and positive.max() > 1000 * positive.min():
            axes |= log_axis("y", positive)
            frame = frame.assign(**frame[["q25", "median", "q75"]].clip(axes["ylim"][0]))
        lines = _lines(findings, recording, frame, "median", ("q25", "q75"), backend)
        title = _STANDARD_TITLES.get(name, name)
        panels.append(styled(lines, backend, title, height=280, ylabel=name, **axes))
    options = {"sublabel_format": "", "vspace": 0.9} if backend == "matplotlib" else {}
    return hv.Layout(panels).cols(1).opts(backend=backend, shared_axes=False, **options)


def log_limits(values: NDArray[np.float64]) -> tuple[float, float]:
    """The range of a logarithmic axis that shows the finite `values`."""
    finite = values[np.isfinite(values)]
    low, high = np.log10([finite.min(), finite.max()]) if len(finite) else (0.0, 0.0)
    margin = max(0.03 * (high - low), (_LEAST_DECADES - high + low) / 2)
    return float(10 ** (low - margin)), float(10 ** (high + margin))


def log_axis(axis: str, values: NDArray[np.float64]) -> dict[str, Any]:
    """The options that make `x` or `y` logarithmic. A short axis is ticked at 1, 2 and 5."""
    low, high = log_limits(values)
    options = {f"log{axis}": True, f"{axis}lim": (low, high)}
    if high < 300 * low:
        first = int(np.floor(np.log10(low)))
        ticks = [m * 10.0**e for e in range(first, first + 4) for m in (1, 2, 5)]
        options[f"{axis}ticks"] = [(tick, f"{tick:g}") for tick in ticks if low <= tick <= high]
    return options


def _along_evaluations(first: int, budget: int) -> dict[str, Any]:
    xlim = (first, max(budget, first + 1))
    return {"xlabel": "Evaluations", "xlim": xlim, "legend_position": "right", "show_legend": True}


def _lines(
    findings: Findings,
    indices: NDArray[np.intp],
    frame: pd.DataFrame,
    y: str,
    band: tuple[str, str] | None,
    backend: str,
) -> hv.Overlay:
    """A line for each group, of which the first are coloured and the rest grey."""
    parts = dict(list(frame.replace(np.inf, np.nan).groupby("config")))
    labels, coloured = findings.groups.config_labels, looks(findings, indices)
    tips = [("", "@config"), ("evaluations", "@evaluation{0,0}"), ("value", f"@{y}")]
    under, over = [], []
    if rest := [labels[group] for group in indices if group not in coloured]:
        paths = [
            {"evaluation": parts[one]["evaluation"], y: parts[one][y], "config": one}
            for one in rest
        ]
        grey = hv.Contours(paths, ["evaluation", y], "config")
        options = {"color": GREY, "line_width": 1, "show_legend": False}
        under.append(drawn(grey, backend, hover_tooltips=tips[:1], **options))
    for group, look in coloured.items():
        colour = look.colour
        part, name = parts[labels[group]], short(findings.short_names[group], backend)
        if band and len(inside := part.dropna(subset=list(band))) > 1:
            area = inside.hvplot.area("evaluation", band[0], y2=band[1], hover=False)
            # In bokeh the shared label lets a click in the legend hide the band with its line.
            area = area.relabel(name if backend == "bokeh" else "")
            under.append(
                drawn(area, backend, color=colour, fill_color=colour, alpha=0.13, line_width=0)
            )
        line = part.hvplot.line("evaluation", y, hover_cols=["config"]).relabel(name)
        over.append(drawn(line, backend, hover_tooltips=tips, **look.of_line(backend)))
    return hv.Overlay(under + over)
