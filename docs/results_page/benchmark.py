"""The part of the page on the fair benchmark."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

import pvbench
from pvbench.analysis.overall import overall
from pvbench.analysis.statistics.ties import RTOL
from pvbench.fitting.optimum import best_fit
from pvbench.fitting.projection import FIRST_I0
from pvbench.report import figures
from pvbench.report.findings import Findings
from pvbench.report.sections.landscape import landscape_cells
from pvbench.store.query.reader import runs_of
from pvbench.study.labels import shown
from pvbench.tuning.records import TunedVariant, Tuning, tunings_in
from results_page.markup import bullets, folded, name, paragraph, percent, series, table

OBJECTIVES = ("residual", "current")
MODELS = ["sdm", "ddm", "tdm"]
# They use the form of the diode equation, as `fit` does, so they stay outside the ranks.
STRUCTURED = ("newton", "reduced-form", "linear-identification")
_LEADERS = 8


class Benchmark:
    """A tuning's test runs, judged on the curves that it never saw."""

    def __init__(self, runs: xr.Dataset) -> None:
        catalogue = runs_of(runs).catalogue
        self.runs = runs
        self.tuning: Tuning = tunings_in(catalogue.launches_by_time())[-1]
        self.variants = [one for one in self.tuning.variants if one.algorithm not in STRUCTURED]
        self.problems = pd.DataFrame({one.label: one.settings for one in catalogue.problems}).T
        self.trained = [one.problem for one in self.variants[0].problems if not one.held_out]
        seen = self.problems["dataset"].isin(self.problems["dataset"][self.trained])
        self.unseen = self.problems[~seen]
        configs = [c for one in self.variants for c in (one.default_config, one.tuned_config)]
        self.where = {"config": list(dict.fromkeys(configs)), "problem": list(self.unseen.index)}
        self.table = pvbench.table(runs).join(self.problems[["dataset", "model"]], on="problem")
        self.held_out = self.table[self.table["problem"].isin(self.unseen.index)]
        self.overall = overall(self.held_out)
        self.ranks = {
            objective: pvbench.rank(runs, where=self.chosen(objective)).frame()
            for objective in OBJECTIVES
            if objective in set(self.unseen["objective"])
        }
        self.order = sum(one["rank"] for one in self.ranks.values()).sort_values().index

    def chosen(self, objective: str) -> dict[str, object]:
        return self.where | {"objective": objective}

    def name(self, config: str) -> str:
        own = self.table[self.table["config"] == config].iloc[0]
        return name(config, own["fidelity"], own["tuned_defaults"])

    def rank(self, config: str, objective: str) -> str:
        row = self.ranks[objective].loc[config]
        return f"{row['rank']:.1f} [{row['low']:.1f}, {row['high']:.1f}]"

    def success(self, config: str) -> str:
        return percent(self.overall["success_rate"][config])

    def ordered_variants(self) -> list[TunedVariant]:
        place = self.order.get_loc
        return sorted(
            self.variants, key=lambda v: min(place(v.tuned_config), place(v.default_config))
        )

    def effort(self) -> str:
        options = self.tuning.options
        return f"{options.trials} trials of Optuna's TPE on {options.train_seeds} training seeds"


def advice(fair: Benchmark, fits: pd.DataFrame, libraries: Benchmark) -> Iterator[str]:
    first = fair.order[0]
    variant = next(one for one in fair.variants if first in (one.tuned_config, one.default_config))
    defaults = [c for c in fair.order if c in {one.default_config for one in fair.variants}]
    leading = [c for c in fair.order if any(r["leading"][c] for r in fair.ranks.values())]
    rivals = series(fair.name(config) for config in leading if config != first)
    own = fair.held_out[fair.held_out["config"] == first]
    single, more = (own["success_rate"][(own["model"] == "sdm") == b].mean() for b in (True, False))
    outsider = libraries.overall["aocc"][
        [one.default_config for one in libraries.variants]
    ].idxmax()
    seconds = fits.join(fair.problems["model"], on="problem").groupby("model")["seconds"].median()
    lower = round((fits["beaten"] * fits["runs"]).sum())
    yield "## What to use"
    yield bullets(
        "**To fit a curve, use `pvbench fit`.** Its search takes a median of "
        f"{1000 * seconds['sdm']:.1f} ms with one diode and {1000 * seconds['ddm']:.0f} ms with "
        f"two. Of the {fits['runs'].sum():,} test runs below, {lower or 'none'} ended lower.",
        f"**As a general optimiser, use {fair.name(first)}.** It has the best mean rank over both "
        f"objectives, and comes within 0.1 % of the optimum in {fair.success(first)} of its runs "
        f"on curves that tuning never saw: {percent(single)} with one diode, and {percent(more)} "
        "with two or three. "
        + (f"The leading group also holds {rivals}." if rivals != "none" else ""),
        f"**Without tuning, use {fair.name(defaults[0])}** ({fair.success(defaults[0])}), or "
        f"{fair.name(defaults[1])} ({fair.success(defaults[1])}). Classic `de` has "
        f"{fair.success('de')} with its defaults.",
        f"**If evaluations cost more than the optimiser does, try {libraries.name(outsider)}.** It "
        "has the best defaults in the smaller [contest with other libraries](#other-libraries) "
        f"({libraries.success(outsider)}, against {libraries.success('rcr-ijade')} for "
        "`rcr-ijade`).",
    )
    settings = _rounded(variant.params) if first == variant.tuned_config else {}
    yield f"In a study, {fair.name(first)} is:"
    yield f"```toml\n[[algorithms]]\n{tomli_w.dumps({'name': variant.algorithm} | settings)}```"


def protocol(fair: Benchmark) -> Iterator[str]:
    problems, curves = fair.problems, fair.unseen["dataset"].unique()
    sandia = [curve.partition("/")[2] for curve in curves if "/" in curve]
    trained = problems.loc[fair.trained, ["dataset", "model", "objective"]].agg(" ".join, axis=1)
    yield "## The fair benchmark"
    rows = {
        "curves": f"the five literature curves in their usual boxes, and {len(sandia)} of Sandia's "
        f"({series(sandia)}), from 200 to 1000 W/m²",
        "problems": "the literature curves with one, two and three diodes and Sandia's with one, "
        "each under both objectives",
        "budget": f"{problems['budget'].iloc[0]:,} evaluations for every algorithm",
        "seeds": f"{len(fair.tuning.options.testing)}, none of them used in tuning",
        "tuning": f"{fair.effort()} for every algorithm, by AOCC, on {series(trained)}",
        "ranked": f"{len(fair.variants)} algorithms, with defaults and tuned, by median final RMSE "
        f"on the {len(fair.unseen)} problems of the {len(curves)} curves that tuning never saw",
        "success": "ending within 0.1 % of f\\*, the proved or best known optimum of the box",
    }
    yield table(["the study `fair`", ""], rows.items())
    yield paragraph(
        "† is a reconstruction and ‡ a generic version; their results say nothing firm about the "
        "published methods (see [Algorithms](algorithms.md)). § has defaults that were tuned for "
        "pvbench. The ranking holds for this budget "
        "and these boxes. The Sandia curves are all of one module."
    )


def ranking(fair: Benchmark, images: Path) -> Iterator[str]:
    yield "### The ranking"
    yield paragraph(
        f"Mean ranks are among {len(fair.order)} configurations, and equal results share a rank. "
        'Intervals are 95 %, from resampling whole curves and the seeds. "First" is the share of '
        "resamples that a configuration leads."
    )
    rows = [
        [fair.name(config)]
        + [
            cell
            for o in OBJECTIVES
            for cell in (fair.rank(config, o), percent(fair.ranks[o]["first"][config]))
        ]
        + [fair.success(config)]
        for config in fair.order[:_LEADERS]
    ]
    header = ["configuration", "rank, residual", "first", "rank, current", "first", "success"]
    yield table(header, rows, range(1, 6))
    for objective in OBJECTIVES:
        figures.rank_intervals(
            fair.runs, where=fair.chosen(objective), save=images / f"ranks-{objective}.png"
        )
    pictures = [f"![Mean ranks under the {o} objective](images/ranks-{o}.png)" for o in OBJECTIVES]
    yield table(OBJECTIVES, [pictures])

    leaders = list(fair.order[:3])
    tested = fair.table["dataset"].isin([*fair.unseen["dataset"], "rtc-france"])
    shares = fair.table[tested & fair.table["config"].isin(leaders)].copy()
    shares["dataset"] = shares["dataset"].str.replace(r"/\d+", "", regex=True)
    shares = shares.pivot_table("success_rate", "dataset", ["config", "model"], sort=False)
    yield "Success of the first three, with one / two / three diodes:"
    rows = [
        [name(curve) + " (tuned on)" * (curve == "rtc-france")]
        + [" / ".join(f"{100 * v:.0f}" for v in row[c][MODELS].dropna()) for c in leaders]
        for curve, row in shares.iterrows()
    ]
    yield table(["curve", *(f"{fair.name(c)}, %" for c in leaders)], rows, (1, 2, 3))
    yield paragraph(
        f"On {series(map(name, _with_a_faint_diode(fair)))}, the double-diode optimum has an i0 "
        "below a ten-thousandth of its range. The optimisers search i0 on a linear scale, as the "
        "papers do, so this is a very small part of the box."
    )


def _with_a_faint_diode(fair: Benchmark) -> Iterator[str]:
    for entry in runs_of(fair.runs).catalogue.problems:
        problem = entry.problem
        if (problem.model, problem.objective) == ("ddm", "residual"):
            shares = (best_fit(problem)[0] / problem.upper)[FIRST_I0::2]
            if ((shares > 0) & (shares < 1e-4)).any():
                yield entry.settings["dataset"]


def yardsticks(fair: Benchmark, fits: pd.DataFrame) -> Iterator[str]:
    proved = fits[fits["reference_kind"] == "proved"]
    missed = proved[proved["fit"] > proved["reference"] * (1 + 10 * RTOL)]
    misses = [
        f"On {row.problem.partition(' budget')[0]} it ends "
        f"{100 * (row.fit / row.reference - 1):.2f} % above. "
        for row in missed.itertuples()
    ]
    matched = (fits["matched"] > 0).sum()
    yield "### Outside the ranks"
    yield paragraph(
        "`fit` uses the structure of the diode equation. It reaches the [proved "
        f"optimum](certificates.md) on {len(proved) - len(missed)} of the {len(proved)} problems "
        f"that have one. {''.join(misses)}On the other {len(fits) - len(proved)}, f\\* is its "
        f"own result. Over all {len(fits)} problems, some run equals it on {matched} and beats it "
        f"on {(fits['beaten'] > 0).sum()}. Three deterministic methods use the structure too; with "
        "their defaults, on the unseen curves:"
    )
    rows = [
        [
            fair.name(config),
            series(own["model"].unique()),
            f"{own['success_rate'].sum():.0f} of {len(own)}",
            f"{own['mean_evaluations_to_target'].median():,.0f}".replace("nan", "–"),
        ]
        for config, own in fair.held_out.groupby("config", sort=False)
        if config in STRUCTURED
    ]
    yield table(
        ["method", "models", "problems solved", "median evaluations, where solved"], rows, (2, 3)
    )


def tuning_effect(fair: Benchmark) -> Iterator[str]:
    variants, aocc = fair.ordered_variants(), fair.overall["aocc"]
    verdicts = pd.Series([one.held_out.verdict for one in variants]).value_counts()
    gains = {one.algorithm: aocc[one.tuned_config] - aocc[one.default_config] for one in variants}
    most = sorted(gains, key=gains.get, reverse=True)[:3]
    pairs = [[aocc[one.default_config], aocc[one.tuned_config]] for one in variants]
    agreement = pd.DataFrame(pairs).corr("spearman").iloc[0, 1]
    yield "### What tuning changes"
    yield paragraph(
        "Against its own defaults on all held-out problems, by a signed-rank test of AOCC with "
        f"Holm's adjustment, the count is: {', '.join(f'{k} {v}' for k, v in verdicts.items())}. "
        f"The largest gains are those of {series(map(fair.name, most))}. The orders of the "
        f"algorithms before and after tuning have a rank correlation of {agreement:.2f}. Each cell "
        "gives defaults → tuned; AOCC rewards speed as well as accuracy, and higher is better."
    )
    rows = [
        [fair.name(one.default_config)]
        + [" → ".join(f"{fair.ranks[o]['rank'][c]:.1f}" for c in both) for o in OBJECTIVES]
        + [" → ".join(map(fair.success, both)), " → ".join(f"{aocc[c]:.3f}" for c in both)]
        + [one.held_out.verdict]
        for one in variants
        for both in [(one.default_config, one.tuned_config)]
    ]
    yield table(
        ["algorithm", "rank, residual", "rank, current", "success", "AOCC", "tuned is"],
        rows,
        range(1, 5),
    )
    rows = [
        [
            name(one.algorithm),
            ", ".join(f"{k} = {shown(v)}" for k, v in _rounded(one.params).items()),
        ]
        for one in variants
    ]
    yield folded("The tuned settings, to three digits", table(["algorithm", "settings"], rows))


def libraries(contest: Benchmark) -> Iterator[str]:
    runs = contest.runs.pvbench.where(contest.where)
    cost = runs[["config", "seconds", "evaluations"]].to_dataframe().groupby("config")
    cost = cost.apply(lambda one: (one["seconds"] / one["evaluations"]).min())
    yield "### Other libraries"
    yield paragraph(
        "SciPy, pygmo and CMA-ES step in Python, at up to "
        f"{float(f'{cost.max() / cost.min():.1g}'):,.0f} times the cost of a compiled method, so "
        "`fair-libraries` is a smaller contest: one diode, the residual objective, "
        f"{contest.problems['budget'].iloc[0]:,} evaluations and {contest.effort()} for each, on "
        f"`rtc-france`. The figures are over the other {len(contest.unseen)} literature curves, "
        "too few for a firm order."
    )
    rows = [
        [
            contest.name(one.default_config),
            " → ".join(map(contest.success, both)),
            " → ".join(f"{contest.overall['aocc'][c]:.3f}" for c in both),
            one.held_out.verdict,
        ]
        for one in sorted(
            contest.variants, key=lambda one: -contest.overall["aocc"][one.tuned_config]
        )
        for both in [(one.default_config, one.tuned_config)]
    ]
    yield table(["algorithm", "success", "AOCC", "tuned is"], rows, (1, 2))


def landscape(runs: xr.Dataset, images: Path) -> Iterator[str]:
    cells = landscape_cells(Findings(runs_of(runs)))
    figures.landscape(runs, save=images / "de-landscape.png")
    yield "### The landscape of classic DE"
    yield paragraph(
        f"`de-landscape` runs {len(cells):,} settings on `rtc-france` with one diode and two, and "
        "on `photowatt-pwp201` with one, at Gong & Cai's budgets. Success is averaged over the "
        f"three. CR takes the values {series(map(shown, sorted(set(cells['CR']))))}."
    )
    yield "![Success over F, CR and the population, by strategy](images/de-landscape.png)"
    yield paragraph(
        "Each strategy's best cell is chosen by success, and then by ERT, on these same runs, so "
        "its figures are optimistic. The last column shows how forgiving the strategy is."
    )
    best = cells.sort_values(["success_rate", "ert"], ascending=[False, True]).drop_duplicates(
        "variant"
    )
    wide = (cells["success_rate"] >= 0.5).groupby(cells["variant"]).mean()
    rows = [
        [
            name(row.variant),
            *map(shown, (row.F, row.CR, row.population)),
            percent(row.success_rate),
            f"{row.ert:,.0f}" if np.isfinite(row.ert) else "–",
            percent(wide[row.variant]),
        ]
        for row in best.itertuples()
    ]
    header = [
        "strategy",
        "F",
        "CR",
        "population",
        "success",
        "ERT, geometric mean",
        "cells with 50 % or more",
    ]
    yield table(header, rows, range(1, 7))


def _rounded(value):
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{value:.3g}") if isinstance(value, float) else value
