"""Measure the algorithms at the settings of the shipped papers, and compare with their statistics.

`python docs/check_figures.py` writes `check-figures.csv`, in about a minute.
"""

import csv
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pvbench
from pvbench.algorithms.runner import Runner
from pvbench.analysis.statistics import agreement
from pvbench.fitting.printed import printed
from pvbench.study.plan import Pair
from pvbench.study.published import FIGURES

TABLE = Path(__file__).with_name("check-figures.csv")
STUDIES = ("gong2013", "tade", "liang2020")
CURVES = ("rtc-france", "photowatt-pwp201")
SEEDS = 100
# For each of about 250 tests. Chance alone gives one false difference in about 8 tables.
LEVEL = 5e-4


class Check(NamedTuple):
    study: str
    pair: Pair
    row: Mapping[str, Any]
    """One of the study's published rows."""


def checks(study: str) -> Iterator[Check]:
    """The rows that summarise several runs on one of `CURVES`, in the literature's box."""
    plan = pvbench.plan(study)
    pairs = {(pair.problem.label, pair.config.label): pair for pair in plan.pairs}
    for row in plan.study.published["rows"]:
        if row.keys() >= {"runs", "config"} and "not_comparable" not in row:
            pair = pairs[row["problem"], row["config"]]
            settings = pair.problem.settings
            if settings.get("dataset") in CURVES and "bounds" not in settings:
                yield Check(study, pair, row)


def sample(runner: Runner, seeds: int, target: float) -> tuple[np.ndarray, np.ndarray]:
    """Each run's best value, and its evaluations to the target, which are +inf for a miss."""
    runs = list(map(runner, range(seeds)))
    reached = [
        run.event_evaluation[np.argmax(run.event_best <= target)] if run.best <= target else np.inf
        for run in runs
    ]
    return np.array([run.best for run in runs]), np.array(reached, float)


def differences(
    texts: Mapping[str, str], runs: int, best: np.ndarray, reached: np.ndarray
) -> list[agreement.Test]:
    """The tests that tell a sample from the printed statistics of `runs` other runs."""
    figures = {name: printed(name, text) for name, text in texts.items()}
    suspect = set().union(*agreement.misprints(figures, runs))
    usable = {name: figure for name, figure in figures.items() if name not in suspect}
    return [test for test in agreement.tests(usable, runs, best, reached, 0.0) if test.p <= LEVEL]


def measured(check: Check, seeds: int = SEEDS) -> dict[str, str]:
    (problem, config), row = check.pair, check.row
    runner = Runner(config.load(), config.settings, problem.problem, problem.budget)
    best, reached = sample(runner, seeds, problem.target or 0.0)
    reached = np.ceil(reached / row.get("counted_every", 1)) * row.get("counted_every", 1)
    texts = {name: row[name] for name in FIGURES if name in row}
    tests, times = differences(texts, row["runs"], best, reached), reached[np.isfinite(reached)]
    timed = "success_rate" in texts
    return {
        "study": check.study,
        "config": config.label,
        "problem": f"{problem.settings['dataset']} {problem.problem.model}",
        "budget": str(problem.budget),
        "mean": f"{best.mean():.5e}".replace("e-0", "e-"),
        "success_rate": f"{len(times) / seeds:.2f}" if timed else "",
        "mean_evaluations_to_target": f"{times.mean():.0f}" if timed and len(times) else "",
        **{
            f"published_{name}": texts.get(name, "")
            for name in ("mean", "success_rate", "mean_evaluations_to_target")
        },
        "better": " ".join(test.figure for test in tests if test.better),
        "worse": " ".join(test.figure for test in tests if not test.better),
    }


if __name__ == "__main__":
    os.environ["PVBENCH_OFFLINE"] = "1"  # The studies' other curves are not needed.
    rows = [measured(check) for study in STUDIES for check in checks(study)]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
