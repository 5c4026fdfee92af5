"""Each paper's main claims, with what was measured. The outcomes follow from the figures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import pvbench
from pvbench.analysis.fit_quality import fit_quality
from pvbench.analysis.published import published
from pvbench.analysis.sensitivity import sensitivity
from results_page.markup import name, percent, scientific, series

REPRODUCED, IN_PART, NOT_REPRODUCED = "reproduced", "in part", "not reproduced"
# For a reconstruction or a synthetic curve, a failure is no evidence against the paper.
NOT_SHOWN = "not shown"
NO_FAIR_TEST = "no fair test: the defaults marked § were tuned, and the others were not"


class Claim(NamedTuple):
    claim: str
    measured: str
    outcome: str


def outcome(holds: object, failing: str = NOT_REPRODUCED) -> str:
    return REPRODUCED if np.all(holds) else IN_PART if np.any(holds) else failing


def short(problem: str) -> str:
    return " ".join(problem.split()[:2])


def _statistics(runs: xr.Dataset, method: str) -> pd.DataFrame:
    rows = published(runs)
    return rows[(rows["method"] == method) & (rows["published_runs"] != "")]


def _verdicts(rows: pd.DataFrame) -> str:
    return "; ".join(
        f"{short(row.problem)}: {row.verdict}"
        + (f" ({row.reason.split(';')[0]})" if row.verdict != "agrees" else "")
        for row in rows.itertuples()
    )


def gong2013(runs: xr.Dataset) -> Iterator[Claim]:
    own = _statistics(runs, "Rcr-IJADE")
    yield Claim(
        "Rcr-IJADE reaches the target in every run on all three problems",
        f"success rates of {series(map(percent, own['success_rate']))}",
        outcome(own["success_rate"] == 1),
    )
    times = series(f"{time:,.0f}" for time in own["mean_evaluations_to_target"])
    yield Claim(
        "Its statistics in Tables 9 to 11, with 4,430.5, 4,407.5 and 976.5 evaluations to the "
        "target",
        f"{times} evaluations. {_verdicts(own)}",
        outcome(own["verdict"] == "agrees"),
    )
    six = ["rcr-ijade", "jde", "sade", "code", "degl", "jade"]
    pairs = pvbench.compare(runs, where={"config": six}, baseline=six[0]).pairs
    won = pairs["winner"] == six[0]
    rest = [
        f"{name(test.a)} {'wins' if test.winner else 'ties'} on {short(test.problem)}"
        for test in pairs[~won].itertuples()
    ]
    yield Claim(
        "It beats five DE variants in all 15 Wilcoxon tests",
        f"{won.sum()} of {len(won)} wins, with Holm's adjustment"
        + f"; {series(rest)}" * bool(rest),
        outcome(won),
    )
    sums = fit_quality(runs, where={"config": six[0]})["absolute_error"]
    yield Claim(
        "The absolute errors of its best fits sum to 0.01770, 0.01771 and 0.04177 A",
        f"{series(f'{one:.5f}' for one in sums)} A, by the solved current. The paper's "
        "double-diode table follows its single-diode fit",
        outcome(np.isclose(sums, [0.01770357, 0.01770933, 0.04177271], rtol=1e-3)),
    )


def tade(runs: xr.Dataset) -> Iterator[Claim]:
    own, rows = _statistics(runs, "TADE"), published(runs)
    yield Claim(
        "TADE's statistics in Tables 2, 5 and 8. The paper omits TADE's settings; pvbench's were "
        "tuned on the first of these problems",
        _verdicts(own),
        outcome(own["verdict"] == "agrees"),
    )
    ranks = rows.dropna(subset="mean_rank").sort_values("mean_rank")
    yield Claim(
        "TADE has the best mean rank of six, on smaller budgets",
        ", ".join(
            f"{name(r.config, r.fidelity, r.tuned_defaults)} {r.mean_rank:.2f}"
            for r in ranks.itertuples()
        )
        + ". The printed ranks sum to 28.6, where ranks of six sum to 21",
        NO_FAIR_TEST
        if ranks["tuned_defaults"].nunique() > 1
        else outcome(ranks["method"].iloc[0] == "TADE"),
    )
    best = rows[(rows["method"] == "TADE") & (rows["source"] == "Table 6")].iloc[0]
    optimum = pvbench.table(runs, where={"problem": best["problem"]})["reference"].iloc[0]
    yield Claim(
        "A double-diode RMSE of 9.824321e-4 within the usual box",
        f"the proved optimum of that box is {scientific(optimum, 6)}. The printed parameters do "
        "give the claim, with n_1 = 2.0686",
        outcome(not best["set_aside"]),
    )
    wide = rows[rows["problem"].str.contains("wide")].iloc[0]
    yield Claim(
        "With n_1 up to 3, the RMSE falls to 9.727248e-4",
        f"{scientific(wide['min'], 6)} at best, once i0_1 may reach 10 µA, as the printed fit "
        "needs",
        outcome(wide["min"] < 9.7272485e-4),
    )
    module = pvbench.table(runs, where={"problem": "synthetic *"})
    yield Claim(
        "TADE fits the KC200GT at seven conditions, and all runs end within 2 % of the best",
        f"on exact synthetic curves, medians from {scientific(module['median'].min(), 1)} to "
        f"{scientific(module['median'].max(), 1)} A; {percent(module['success_rate'].mean())} of "
        "runs reach the optimum",
        outcome(module["max"] <= 1.02 * module["min"], NOT_SHOWN),
    )


def de_rand2(runs: xr.Dataset) -> Iterator[Claim]:
    table = pvbench.table(runs)
    least, means = (
        table.groupby("problem", sort=False)["min"].min(),
        table.groupby("problem", sort=False)["mean"],
    )
    yield Claim(
        "DE/rand/2/bin reaches 9.8602e-4 (single diode) and 9.8344e-4 (double diode)",
        f"{series(map(scientific, least))} at best, over {table['config'].nunique()} settings of F "
        "and CR",
        outcome(least <= [9.86025e-4, 9.83445e-4]),
    )
    ranges = (
        f"{scientific(a, 2)} to {scientific(b, 2)}"
        for a, b in zip(means.min(), means.max(), strict=True)
    )
    printed = np.array([1.1224e-3, 1.0150e-3])
    inside = (means.min() <= printed) & (printed <= means.max())
    yield Claim(
        "Mean RMSEs of 1.1224e-3 and 1.0150e-3, with F, CR and the population not stated",
        f"means from {series(ranges)} as F and CR vary; {inside.sum()} of the 2 printed means lie "
        "in these ranges",
        "cannot be checked",
    )
    fits = [runs.pvbench.where(model=model).pvbench.curve() for model in ("sdm", "ddm")]
    current, power = (
        max(float(fit[f"{k}_error"].max()) for fit in fits) for k in ("current", "power")
    )
    yield Claim(
        "No point is off by more than 0.0025 A or 0.0015 W",
        f"at most {current:.4f} A and {power:.4f} W, by the solved current",
        outcome([current < 0.0025, power < 0.0015]),
    )


def wang2015(runs: xr.Dataset) -> Iterator[Claim]:
    functions = ["sphere", "griewank", "rastrigin", "rosenbrock", "ackley", "schaffer"]
    pairs = pvbench.compare(runs, where={"dataset": functions}, baseline="iabc").pairs
    lost = pairs["winner"] == pairs["a"]
    yield Claim(
        "IABC is no worse than ABC, DE and PSO on six test functions",
        f"at 150,000 evaluations it wins {(pairs['winner'] == 'iabc').sum()} tests, ties "
        f"{pairs['winner'].isna().sum()} and loses {lost.sum()}. ABC and DE run with the stated "
        "limit of 5 and F = 2, far from their usual settings",
        outcome(~lost, NOT_SHOWN),
    )
    cell = pvbench.table(runs, where={"config": "iabc", "problem": "rtc-france *=50000"})
    yield Claim(
        "IABC reaches an RMSE of 0.0010 with one diode and with two",
        f"{series(map(percent, cell['success_rate']))} of runs do, in 50,000 evaluations",
        outcome(cell["success_rate"] > 0, NOT_SHOWN),
    )
    times = cell["mean_evaluations_to_target"]
    yield Claim(
        "It takes 603 and 932 evaluations",
        f"those runs take {series(f'{time:,.0f}' for time in times)} on average",
        outcome(times <= [2 * 603, 2 * 932], NOT_SHOWN),
    )
    rows = published(runs)
    rows = rows[rows["source"].isin(["Table 7", "Table 8"])]
    own, others = rows[rows["method"] == "IABC"], rows[rows["method"] != "IABC"]
    yield Claim(
        "IABC reaches 0.0010 at assumed temperatures from 25 to 100 °C",
        f"best runs from {scientific(own['min'].min(), 2)} to {scientific(own['min'].max(), 2)}",
        outcome(own["min"] < 0.00105, NOT_SHOWN),
    )
    yield Claim(
        "The two deterministic methods lose accuracy there, up to 5.9e-3",
        f"pvbench's reconstructions stay at or below {scientific(others['max'].max(), 2)}, as n "
        "absorbs the temperature",
        outcome(others["max"].max() > 2e-3, NOT_SHOWN),
    )
    noise = sensitivity(runs, "noise.snr").pivot(
        index="noise.snr", columns="family", values="median"
    )
    ratio = noise.filter(like="ddm").iloc[:, 0] / noise.filter(like="sdm").iloc[:, 0]
    yield Claim(
        "With voltage noise, one diode fits better below 15 dB and two above",
        "the median RMSE of two diodes over that of one is "
        + series(f"{value:.3f} at {snr:g} dB" for snr, value in ratio.iloc[[0, 2, -1]].items())
        + ". Two diodes include one, so their optimum is never higher",
        outcome([*(ratio[ratio.index < 15] > 1.01), *(ratio[ratio.index > 15] < 0.99)], NOT_SHOWN),
    )


def hamza2025(runs: xr.Dataset) -> Iterator[Claim]:
    table = (
        pvbench.table(runs)
        .set_index("problem")
        .join(fit_quality(runs).set_index("problem").drop(columns="config"))
    )
    de, pso = (table[table.index.str.endswith(f"({method})")] for method in ("DE", "PSO"))
    lower = de["median"].to_numpy() < pso["median"].to_numpy()
    yield Claim(
        "DE ends at a lower RMSE than PSO",
        f"its median is lower on {lower.sum()} of {len(lower)} curves, four synthetic and two from "
        "Sandia. The stop rule lets PSO run longer. Neither the paper's curves nor its bounds are "
        "published",
        outcome(lower, NOT_SHOWN),
    )
    spans = (
        f"{one['generations'].min():,.0f} to {one['generations'].max():,.0f}" for one in (de, pso)
    )
    yield Claim(
        "PSO stops after fewer generations than DE",
        "under the paper's stop rule, medians of {} generations for DE and {} for PSO".format(
            *spans
        ),
        outcome(pso["generations"].to_numpy() < de["generations"].to_numpy(), NOT_SHOWN),
    )
    yield Claim(
        "DE's fits have an R² above 0.995 and an MBE of at most 2e-3 A",
        f"its best runs have an R² of at least {de['r2'].min():.4f}, and an MBE of at most "
        f"{scientific(de['mbe'].abs().max(), 1)} A in size",
        outcome([de["r2"].min() > 0.995, de["mbe"].abs().max() <= 2e-3], NOT_SHOWN),
    )
    sheets, points = table.dropna(subset="datasheet_isc"), ("isc", "voc", "imp", "vmp")
    off = max((sheets[point] / sheets[f"datasheet_{point}"] - 1).abs().max() for point in points)
    yield Claim(
        "The fits agree with the datasheets",
        f"Isc, Voc, Imp and Vmp are within {100 * off:.1f} %, on synthetic curves that come from "
        "those datasheets",
        "cannot be checked",
    )
    steps = table[table.index.str.contains("Jinko, (?:not|.* alone|1000 .*DE)")]["rmse_original"]
    words = {label: label.partition(", ")[2] for label in steps.index[1:]}
    yield Claim(
        "The curves are cleaned first, with no figure for the gain",
        "for one draw of the noise, the best run's RMSE on the noiseless curve is "
        + ", ".join(f"{steps[label]:.4f} A {word}" for label, word in words.items()).replace(
            "alone", "only"
        )
        + f", and {steps.iloc[0]:.4f} A with the paper's three steps",
        "cannot be checked",
    )


CLAIMS = {
    "gong2013": gong2013,
    "tade": tade,
    "de-rand2": de_rand2,
    "wang2015": wang2015,
    "hamza2025": hamza2025,
}
