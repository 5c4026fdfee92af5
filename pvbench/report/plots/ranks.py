"""Mean ranks: the critical-difference diagram, and bootstrap intervals."""

from collections.abc import Collection
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from pvbench.analysis.comparison import Comparison
from pvbench.analysis.marks import shortened
from pvbench.analysis.notes import counted
from pvbench.analysis.ranking import Ranking
from pvbench.analysis.statistics.friedman import undecided_stretches
from pvbench.report.plots.style import COLOURS, INK, OWN, drawn, short, styled

MOST_RANKED = 20
_BAR_SPACING = 0.45
_MOST_INTERVALS = 80


def rank_figure(comparison: Comparison, backend: str) -> Any:
    """Configurations hang from an axis of mean ranks; a bar joins those not shown to differ."""
    tests, ranks = comparison.across, comparison.ranks.iloc[:MOST_RANKED]
    place = {label: position for position, label in enumerate(ranks.index)}
    differs = np.zeros((len(ranks), len(ranks)), bool)
    for a, b in tests.loc[tests["winner"].notna(), ["a", "b"]].to_numpy():
        if a in place and b in place:
            differs[place[a], place[b]] = differs[place[b], place[a]] = True
    stretches = undecided_stretches(differs)

    x, rows = ranks.to_numpy(), np.arange(len(ranks), 0, -1)
    top = len(ranks) + 0.7 + _BAR_SPACING * len(stretches)
    right = len(ranks) if len(ranks) == len(comparison.ranks) else np.ceil(x.max())
    margin = 0.03 * max(right - 1, 1)
    elbows = [[(1 - margin, y), (rank, y), (rank, top)] for rank, y in zip(x, rows, strict=True)]
    dots = pd.DataFrame({"rank": x, "row": rows, "config": ranks.index})
    tips = [("", "@config"), ("mean rank", "@rank")]
    scatter = dots.hvplot.scatter("rank", "row", hover_cols=["config"])
    layers = [
        drawn(hv.Path(elbows), backend, color="#8C959F", line_width=1),
        drawn(scatter, backend, color=COLOURS[0], size=8, hover_tooltips=tips),
    ]
    if stretches:
        bars = [
            (x[first] - margin / 3, y, x[last] + margin / 3, y)
            for number, (first, last) in enumerate(stretches, 1)
            for y in [top - _BAR_SPACING * number]
        ]
        layers.append(drawn(hv.Segments(bars), backend, color=INK, line_width=4))
    labels = shortened([comparison.names[label] for label in ranks.index])[0]
    names = [short(f"{name}  ({rank:.2f})", backend) for name, rank in zip(labels, x, strict=True)]
    return styled(
        hv.Overlay(layers),
        backend,
        height=round(90 + 24 * top),
        xaxis="top",
        xlabel=f"Mean rank over {counted(len(comparison.ranked), 'problem')}",
        ylabel="",
        xlim=(1 - margin, right + margin),
        ylim=(0.4, top),
        yticks=list(zip(rows.tolist(), names, strict=True)),
        show_grid=False,
        show_legend=False,
    )


def rank_interval_figure(
    ranking: Ranking, backend: str, most: int = _MOST_INTERVALS, own: Collection[str] = ()
) -> Any:
    """A dot at each mean rank, on a line that spans its 95 % interval. The leaders' are filled.

    The first `most` entrants are drawn, and in another colour those that are the reader's `own`.
    """
    ranks = ranking.frame()
    ranks = ranks[(np.arange(len(ranks)) < most) | ranks.index.isin(own)]
    rows, leading = np.arange(len(ranks), 0, -1), ranks["leading"].to_numpy()
    spans = np.column_stack([ranks["low"], rows, ranks["high"], rows])
    layers = [
        drawn(hv.Segments(spans[chosen]), backend, color=colour, line_width=4)
        for chosen, colour in ((~ranks.index.isin(own), COLOURS[5]), (ranks.index.isin(own), OWN))
        if chosen.any()
    ]
    for chosen, fill in ((leading, INK), (~leading, "white")):
        if chosen.any():
            dots = hv.Scatter((ranks["rank"].to_numpy()[chosen], rows[chosen]))
            layers.append(drawn(dots, backend, color=fill, line_color=INK, line_width=1, size=7))
    names = [short(name, backend) for name in shortened([ranking.names[n] for n in ranks.index])[0]]
    return styled(
        hv.Overlay(layers),
        backend,
        width=560,
        height=90 + 19 * len(ranks),
        xlabel=f"Mean rank over {counted(len(ranking.contest.problems), 'problem')}",
        ylabel="",
        xlim=(0.5, 0.5 + (len(ranking) if len(ranks) == len(ranking) else ranks["high"].max())),
        ylim=(0.3, len(ranks) + 0.7),
        yticks=list(zip(rows.tolist(), names, strict=True)),
        show_legend=False,
    )
