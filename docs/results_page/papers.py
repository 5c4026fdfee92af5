"""The part of the page on the five papers."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

import pvbench
from pvbench.analysis.published import KINDS, published
from pvbench.analysis.text.published import outcomes
from results_page.claims import CLAIMS, short
from results_page.markup import folded, name, paragraph, scientific, series, table

TITLES = {
    "gong2013": "Gong & Cai (2013)",
    "tade": "The TADE paper",
    "de-rand2": "The DE/rand/2/bin study",
    "wang2015": "Wang, Zhan & Zhou (2015)",
    "hamza2025": "Hamza & Hussin (2025)",
}
_SOURCES = {
    "gong2013": 'Wenyin Gong and Zhihua Cai, "Parameter extraction of solar cell models using '
    'repaired adaptive differential evolution".',
    "tade": "Triangular adaptive differential evolution. Our copy shows no title, authors or year.",
    "de-rand2": "Our copy shows no title, authors or year.",
    "wang2015": "An improved artificial bee colony, in *Energies* 8. Our copy lacks the onlooker's "
    "equation, so `iabc` is a reconstruction, and the paper gives no number of iterations.",
    "hamza2025": 'Ahmed E. Hamza and Mohamed N. Hussin, "Compare the Convergence Behavior of DE '
    "and PSO Optimization Algorithms for Parameter Extraction in DDM Equivalent Circuit for the PV "
    'Panels", doi:10.26629/jtr.2025.59.',
}


def papers(stores: dict[str, xr.Dataset]) -> Iterator[str]:
    rows = {study: published(stores[study]) for study in TITLES}
    yield "## The five papers"
    yield paragraph(
        "Each paper is a shipped study: `pvbench run gong2013` prints its figures beside the "
        "measured ones. The study file marks each setting that the paper leaves out. "
        '[Published figures](published.md) gives the rules of the verdicts. "Better" and "worse" '
        "describe pvbench's runs, and a difference may come from those missing settings."
    )
    counts = [
        [TITLES[study], name(study), *(_tally(one, kind) for kind in KINDS)]
        for study, one in rows.items()
    ]
    yield table(["paper", "study", "statistics", "reconstructions", "lone values"], counts)
    yield paragraph(
        'Below, "not shown" marks a claim that fails with a reconstruction or on other curves than '
        "the paper's. That is no evidence against the paper."
    )
    for study, title in TITLES.items():
        yield f"### {title}"
        yield paragraph(_SOURCES[study])
        yield table(["claim", "measured", "outcome"], CLAIMS[study](stores[study]))
        if study == "gong2013":
            yield from _gong_remarks(rows[study])
            yield from _ablation(stores[study])
        yield folded(f"All {len(rows[study])} printed rows", _every_row(rows[study]))


def _tally(rows: pd.DataFrame, kind: str) -> str:
    return ", ".join(f"{k} {n}" for k, n in outcomes(rows.to_dict("records"), kind).items())


def _gong_remarks(rows: pd.DataFrame) -> Iterator[str]:
    own = rows[(rows["method"] == "Rcr-IJADE") & (rows["published_runs"] != "")]
    _, double, module = own.itertuples()
    saving = 1 - module.mean_evaluations_to_target / float(
        module.published_mean_evaluations_to_target
    )
    yield paragraph(
        f"On the module, pvbench's Rcr-IJADE needs {100 * saving:.0f} % fewer evaluations than "
        f"printed (adjusted p = {module.p_adjusted:.1g}). We have not found the cause. A second "
        "implementation of the printed rules, in `tests/papers/test_gong.py`, agrees with "
        f"pvbench's. In Table 10 the printed SD of {double.published_sd} cannot go with the "
        "printed range, and a mean is not tested without its SD. The "
        f"measured mean is {scientific(double.mean)}, above the printed {double.published_mean}."
    )


def _ablation(runs: xr.Dataset) -> Iterator[str]:
    variants = {
        "rcr-ijade": "both ideas",
        "rcr-ijade repaired_CR=false": "ranked donors only",
        "rcr-ijade ranking=false": "repaired CR only",
        "jade": "neither (JADE)",
    }
    where = {"config": list(variants)}
    ert = pvbench.table(runs, where=where).pivot(index="config", columns="problem", values="ert")
    tests = pvbench.compare(runs, where=where, baseline="rcr-ijade", measure="evaluations").pairs
    slower = set(
        tests.loc[tests["winner"] == "rcr-ijade", ["a", "problem"]].itertuples(False, None)
    )
    problems = tests["problem"].unique()
    yield paragraph(
        "The ablation gives the expected evaluations to the paper's target (ERT), counted exactly; "
        "above, they are rounded up to whole generations, as the printed totals are. Bold is "
        "slower than with both ideas, by a signed-rank test."
    )
    rows = [
        [
            text,
            *(
                ("**{:,.0f}**" if (c, p) in slower else "{:,.0f}").format(ert[p][c])
                for p in problems
            ),
        ]
        for c, text in variants.items()
    ]
    yield table(["Rcr-IJADE with", *map(short, problems)], rows, (1, 2, 3))


def _every_row(rows: pd.DataFrame) -> str:
    lines = []
    for row in rows.itertuples():
        if row.published_mean_rank:
            both = f"rank {row.published_mean_rank}", f"rank {row.mean_rank:.2f}"
        elif row.published_value:
            both = row.published_value, f"best {scientific(row.min)}" * bool(row.runs)
        else:
            both = f"mean {row.published_mean}", f"mean {scientific(row.mean)}"
        problem = row.problem.replace(" residual", "")
        method = f"{row.method}{name('', row.fidelity, row.tuned_defaults)[2:]}"
        lines.append([row.source, method, problem, *both, row.verdict, row.reason])
    return table(["source", "method", "problem", "printed", "measured", "verdict", "why"], lines)


def audit() -> Iterator[str]:
    rows = pvbench.audit()
    rows["paper"] = rows["paper"].str.replace("_", "-")
    verdicts = ("match", "rounding", "mismatch", "no curve")
    yield "## The printed parameter sets"
    yield paragraph(
        f"`pvbench.audit()` puts each of the {len(rows)} printed sets back into the residual "
        'objective. "Match" means that the result rounds to the printed RMSE. "Rounding" means '
        'that parameters within half a unit of each last printed digit do. A "mismatch" may be a '
        "misprint, or an RMSE of another definition, and several are quoted from earlier papers."
    )
    counts = [
        [title, *(((rows["paper"] == study) & (rows["verdict"] == v)).sum() for v in verdicts)]
        for study, title in TITLES.items()
    ]
    yield table(["printed in", *verdicts], counts, range(1, 5))
    odd = rows[
        (rows["verdict"] == "mismatch")
        | rows["below_proved_bound"]
        | ~rows["in_bounds"].fillna(True)
    ]
    yield f"These {len(odd)} sets mismatch, leave their box, or claim less than its optimum:"
    lines = []
    for row in odd.itertuples():
        findings = [row.verdict] + [f"{series(row.out_of_bounds.split(', '))} outside the box"] * (
            not row.in_bounds
        )
        findings += ["below the proved optimum"] * bool(row.below_proved_bound)
        findings += ["the claim may be a solved-current RMSE"] * (
            "current" in row.notes and "claim" in row.notes
        )
        place = f"{name(row.paper)}, {'Table ' * row.table.isdigit()}{row.table}"
        figures = row.claimed, scientific(row.rmse).replace("inf", "overflows")
        lines.append(
            [
                place,
                row.method,
                f"{row.dataset} {row.model}",
                *figures,
                "; ".join([*findings, *filter(None, [row.remark])]),
            ]
        )
    yield table(
        ["printed in", "method", "problem", "claimed", "recomputed", "finding"], lines, (3, 4)
    )
