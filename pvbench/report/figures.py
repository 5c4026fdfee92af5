"""The figures of the report, one by one.

Each takes a dataset or a store and returns a HoloViews object. `where` narrows the runs, to one
problem for all but `landscape` and the ranks. `save` names a file to write: .svg, .pdf, .png or
.html. `width` is that of a picture, in a journal's columns.
"""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pvbench.analysis.compare import compare
from pvbench.analysis.notes import listed
from pvbench.analysis.rank import rank
from pvbench.analysis.statistics.estimates import GAPS
from pvbench.errors import InputError
from pvbench.report.findings import Findings
from pvbench.report.plots.distributions import box_figure, heat_map_figure
from pvbench.report.plots.lines import convergence_figure, ecdf_figure, history_figure
from pvbench.report.plots.ranks import rank_figure, rank_interval_figure
from pvbench.report.plots.saving import backend_for, save_figure
from pvbench.report.sections.fits import best_fit_figure
from pvbench.report.sections.landscape import landscape_figure
from pvbench.store.query.reader import Source, runs_of

__all__ = [
    "boxes",
    "convergence",
    "ecdf",
    "fitted_curve",
    "heat_maps",
    "histories",
    "landscape",
    "rank_intervals",
    "ranks",
]

Where = Mapping[str, Any] | None
File = str | Path | None
Width = float | None


def convergence(
    source: Source,
    *,
    where: Where = None,
    statistic: str = "median",
    budget: int | None = None,
    save: File = None,
    width: Width = None,
) -> Any:
    """The `median` gap to f* with its quartiles, or the `mean` value as papers plot it."""
    one = _one_problem(source, where, budget=budget)
    return _made(partial(convergence_figure, *one, statistic), save, width)


def boxes(
    source: Source,
    *,
    where: Where = None,
    budget: int | None = None,
    save: File = None,
    width: Width = None,
) -> Any:
    """Box plots of the final gap to f*, the best configuration on top."""
    return _made(partial(box_figure, *_one_problem(source, where, budget=budget)), save, width)


def ecdf(
    source: Source,
    *,
    where: Where = None,
    gaps: tuple[float, float] = GAPS,
    save: File = None,
    width: Width = None,
) -> Any:
    """The share of (run, target) pairs reached, against evaluations."""
    return _made(partial(ecdf_figure, *_one_problem(source, where, gaps=gaps)), save, width)


def heat_maps(
    source: Source,
    *,
    where: Where = None,
    budget: int | None = None,
    save: File = None,
    width: Width = None,
) -> Any:
    """The median gap over F and CR, a panel for each population and other swept setting."""
    return _made(partial(heat_map_figure, *_one_problem(source, where, budget=budget)), save, width)


def histories(
    source: Source, *, where: Where = None, save: File = None, width: Width = None
) -> Any:
    """What the algorithms recorded along their runs, such as F, CR and diversity."""
    return _made(partial(history_figure, *_one_problem(source, where)), save, width)


def fitted_curve(
    source: Source, *, where: Where = None, save: File = None, width: Width = None
) -> Any:
    """The best run's I-V and P-V curves beside the measurement, with their absolute errors."""
    return _made(partial(best_fit_figure, *_one_problem(source, where)), save, width)


def landscape(
    source: Source, *, where: Where = None, save: File = None, width: Width = None
) -> Any:
    """The success rate, averaged over the problems, of every F × CR grid in one picture."""
    return _made(partial(landscape_figure, Findings(runs_of(source, where))), save, width)


def ranks(source: Source, *, save: File = None, width: Width = None, **options: Any) -> Any:
    """The critical-difference diagram. `options` are those of `pvbench.compare`."""
    return _made(partial(rank_figure, compare(source, **options)), save, width)


def rank_intervals(
    source: Source, *, save: File = None, width: Width = None, **options: Any
) -> Any:
    """Mean ranks with their bootstrap intervals. `options` are those of `pvbench.compare`."""
    return _made(partial(rank_interval_figure, rank(source, **options)), save, width)


def _one_problem(source: Source, where: Where, **options: Any) -> tuple[Findings, int]:
    findings = Findings(runs_of(source, where), **options)
    if len(findings.problems) > 1:
        labels = [f"`{entry.label}`" for entry in findings.problems.values()]
        raise InputError(
            f"this figure shows one problem, and the runs are on {listed(labels)}: choose one, as "
            'in `where={"dataset": "rtc-france", "model": "sdm"}`'
        )
    return findings, next(iter(findings.problems))


def _made(draw: Callable[[str], Any], save: File, width: Width) -> Any:
    """The figure for the screen, after saving the one for the file's format."""
    if save is not None:
        save_figure(draw(backend_for(save)), save, width=width)
    return draw("bokeh")
