"""The newcomer among its rivals: ranks, and convergence on each problem."""

from typing import Any

import holoviews as hv
import numpy as np

from pvbench.analysis.statistics.estimates import GAPS, quantile
from pvbench.field.standing import Standing
from pvbench.report.plots.charts import Mark, chart
from pvbench.report.plots.lines import log_axis
from pvbench.report.plots.ranks import rank_interval_figure
from pvbench.report.plots.style import COLOURS, OWN, Look, short

_RIVALS_DRAWN, _MOST_RANKED = 4, 30
_PRINT = "matplotlib"
RANK_CAPTION = (
    f"Mean ranks (1 is best) with 95 % intervals, of the first {_MOST_RANKED} entrants and the "
    "newcomer. The newcomer is orange, and filled dots mark the leading group."
)


def rank_figure(standing: Standing, backend: str) -> Any:
    return rank_interval_figure(standing, backend, _MOST_RANKED, standing.meeting.newcomers)


def convergence_caption(subject: str) -> str:
    return (
        f"Convergence on {subject}, beside the {_RIVALS_DRAWN} rivals that rank first overall: the "
        "median gap to the optimum, with the newcomer's quartiles. Gaps are known to a fifth of a "
        f"decade, and end at {GAPS[0]:g}."
    )


def curve_figure(standing: Standing, curve: str) -> Any:
    """For a paper: a panel for each problem of the curve."""
    problems = enumerate(standing.meeting.scorecard.header.problems)
    panels = [convergence_figure(standing, i, _PRINT) for i, one in problems if one.curve == curve]
    return hv.Layout(panels).cols(2).opts(backend=_PRINT, shared_axes=False, sublabel_format="")


def convergence_figure(standing: Standing, problem: int, backend: str) -> Any:
    card = standing.meeting.scorecard
    evaluations, gaps = card.progress(problem)
    rivals = [row["config"] for row in standing if not row["newcomer"]][:_RIVALS_DRAWN]
    places = [COLOURS.index(OWN), *(place for place, one in enumerate(COLOURS) if one != OWN)]
    tips = [("", "@config"), ("evaluations", "@evaluation{0,0}"), ("gap", "@median")]
    marks, shown = [], []
    for name, place in zip([*standing.meeting.newcomers, *rivals], places, strict=False):
        ordered = np.sort(gaps[standing.members(name)].reshape(-1, len(evaluations)), axis=0)
        low, median, high = (quantile(ordered, q) for q in (0.25, 0.5, 0.75))
        if name == standing.newcomer and (known := np.isfinite(high)).sum() > 1:
            band = {"evaluation": evaluations[known], "q25": low[known], "q75": high[known]}
            fill = {"color": OWN, "fill_color": OWN, "alpha": 0.13, "line_width": 0}
            marks.append(Mark("band", band, fill))
            shown += [low, high]
        median = np.where(np.isfinite(median), median, np.nan)
        line = {"evaluation": evaluations, "median": median, "config": name}
        options = Look(place).of_line(backend) | {"hover_tooltips": tips}
        marks.append(Mark("line", line, options, short(standing.names[name], backend)))
        shown.append(median)
    return chart(
        marks,
        backend,
        card.header.problems[problem].label,
        xlabel="Evaluations",
        **log_axis("x", evaluations.astype(float)),
        ylabel="Median of RMSE − f*",
        legend_position="right",
        show_legend=True,
        **log_axis("y", np.array(shown)),
    )
