"""The error, and the fitted curves, against the noise, the temperature or the irradiance."""

from itertools import cycle, islice
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from pvbench.analysis.sensitivity import families, sensitivity_of
from pvbench.analysis.text.markup import TextTable, number
from pvbench.report.blocks import Block, Choice, Folded, Plot, Section
from pvbench.report.findings import Findings
from pvbench.report.plots.lines import log_limits
from pvbench.report.plots.style import COLOURS, Look, drawn, short, styled
from pvbench.store.query.accessor import best_row, fitted_curve

_CONDITIONS = {
    "noise.snr": ("Signal-to-noise ratio", "dB"),
    "temperature": ("Temperature", "°C"),
    "irradiance": ("Irradiance", "W/m²"),
}
_FEWEST_VALUES, _MOST_FAMILIES, _MOST_ROWS = 3, 6, 300


def sensitivity_section(findings: Findings) -> Section | None:
    parts: dict[str, Any] = {}
    for along, (name, _) in _CONDITIONS.items():
        found = dict(
            list(families(findings.groups, along, _FEWEST_VALUES).items())[:_MOST_FAMILIES]
        )
        if found and findings.budget is None:
            parts[name] = _blocks(findings, along, found)
    return Section("Conditions", [Choice("Against", parts)]) if parts else None


def _blocks(
    findings: Findings, along: str, found: dict[str, dict[float, list[int]]]
) -> list[Block]:
    frame = sensitivity_of(findings.groups, along, found)
    frame["config"] = [findings.comparison.names[one] for one in frame["config"]]
    places = dict(zip(findings.names, findings.places.tolist(), strict=True))
    frame["place"] = frame["config"].map(places)
    caption = "The median final value, with a band between the quartiles."
    if (count := frame.groupby(["family", "config"]).ngroups) > len(COLOURS):
        caption += f" These are the first {len(COLOURS)} of {count:,} lines."
    blocks: list[Block] = [Plot(_error_figure(frame, along, "", "Final value"), caption)]
    medians = {"median": "median"}
    if frame["original_median"].notna().any():
        medians["original_median"] = "on the original"
        caption = "The same fits on the curve before noise and cleaning, by the solved current."
        blocks.append(
            Plot(_error_figure(frame, along, "original_", "RMSE on the original"), caption)
        )
    rows = [
        [one["family"], one["config"], f"{one[along]:g}", f"{one['runs']:,}"]
        + [number(one[name], ".6e") for name in medians]
        for one in frame.head(_MOST_ROWS).to_dict("records")
    ]
    header = ["problems", "config", along, "runs", *medians.values()]
    blocks.append(
        Folded("As a table", [TextTable(_CONDITIONS[along][0], "", header, rows, labels=2)])
    )
    for family, at in found.items():
        first = findings.problems[next(iter(at.values()))[0]].problem
        # Only a synthetic curve changes with its conditions.
        if along != "noise.snr" and first.curve and first.curve.synthetic:
            caption = f"{family}: the points, and the best run's fit at each condition."
            blocks.append(Plot(_curves_figure(findings, at, _CONDITIONS[along][1]), caption))
    return blocks


def _error_figure(frame: pd.DataFrame, along: str, prefix: str, label: str) -> Any:
    columns = [f"{prefix}{name}" for name in ("q25", "median", "q75")]
    frame = frame.replace(np.inf, np.nan).dropna(subset=columns[1])
    layers = []
    lines = frame.groupby(["family", "config"], sort=False)
    for line, ((family, config), part) in enumerate(islice(lines, len(COLOURS))):
        # With several families, a configuration has several lines.
        look = Look(part["place"].iloc[0] if frame["family"].nunique() == 1 else line)
        colour = look.colour
        x, (low, median, high) = part[along], (part[name] for name in columns)
        name = short(f"{config} on {family}", "bokeh")
        band = hv.Area((x, low, high), "x", ["y", "high"], label=name)
        layers.append(drawn(band, "bokeh", color=colour, alpha=0.13, line_width=0))
        layers.append(drawn(hv.Curve((x, median), label=name), "bokeh", **look.of_line("bokeh")))
        layers.append(drawn(hv.Scatter((x, median), label=name), "bokeh", color=colour, size=6))
    values = frame[columns].to_numpy()
    is_log = not (values <= 0).any()
    return styled(
        hv.Overlay(layers or [hv.Curve([])]),
        "bokeh",
        xlabel="{} [{}]".format(*_CONDITIONS[along]),
        ylabel=label,
        logy=is_log,
        ylim=log_limits(values) if is_log else (None, None),
        legend_position="right",
    )


def _curves_figure(findings: Findings, at: dict[float, list[int]], unit: str) -> Any:
    groups, fits = findings.groups, {}
    for value, problems in list(at.items())[: len(COLOURS)]:
        first, last = groups.by_problem[problems[0]][[0, -1]]
        row = best_row(
            findings.runs, groups.rows[groups.span(first).start : groups.span(last).stop]
        )
        if not findings.runs.failed[row]:
            fits[f"{value:g} {unit}"] = fitted_curve(findings.runs, row)
    panels = []
    for quantity, label in (("current", "Current [A]"), ("power", "Power [W]")):
        layers = []
        for (name, fit), colour in zip(fits.items(), cycle(COLOURS)):
            points = hv.Scatter((fit["voltage"].values, fit[quantity].values), label=name)
            line = hv.Curve((fit["voltage"].values, fit[f"fitted_{quantity}"].values), label=name)
            layers.append(drawn(points, "bokeh", color=colour, size=3))
            layers.append(drawn(line, "bokeh", color=colour, line_width=1.5))
        axes = {"xlabel": "Voltage [V]", "ylabel": label, "legend_position": "top_left"}
        overlay = hv.Overlay(layers or [hv.Curve([])])
        panels.append(
            styled(overlay, "bokeh", "", 460, 380, show_legend=quantity == "power", **axes)
        )
    return hv.Layout(panels)
