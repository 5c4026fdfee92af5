"""What an evaluation costs in each search space, and how often a search there finds the optimum.

`--quick` is a smoke test. `--all-spaces` adds the linear and log spaces to the second table.
"""

import sys
from itertools import product
from time import process_time

import numpy as np

from pvbench.algorithms.registry import builtin_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.fitting.inputs import one_curve
from pvbench.fitting.reference import reference
from pvbench.problems.diode import DIODES, OBJECTIVES, diode_problem
from pvbench.problems.diode_objective import diode_objective
from pvbench.problems.objective import values_at
from pvbench.problems.spaces import REDUCED, SPACES, Searched

QUICK = "--quick" in sys.argv
CURVES = ("rtc-france", "photowatt-pwp201", "stm6-40-36", "stp6-120-36", "pvm752")
CANDIDATES, BUDGET, SEEDS = 1000, 5000, 2 if QUICK else 100
ALGORITHM = "lshade"


def median_times(functions):
    """The peers take turns, so that a busy machine slows all alike."""
    times = np.empty((3 if QUICK else 30, len(functions)))
    for turn, (place, function) in product(range(len(times)), enumerate(functions)):
        started = process_time()
        function(turn)
        times[turn, place] = process_time() - started
    return np.median(times, axis=0)


def over_the_box(problem, space):
    searched = Searched(problem, diode_objective(problem), space)
    size = CANDIDATES, len(searched.lower)
    points = np.random.default_rng(0).uniform(searched.lower, searched.upper, size).T.copy()
    return lambda _: values_at(searched.objective, points)


def costs():
    print("| model | objective | timed | linear | log | reduced |\n|---|---|---|---|---|---|")
    de = builtin_algorithm("de")
    for objective, model in product(OBJECTIVES, ["ddm"] if QUICK else DIODES):
        problem = diode_problem(one_curve("rtc-france"), model, objective)
        cases = {
            "the objective": (CANDIDATES, [over_the_box(problem, space) for space in SPACES]),
            "a run of `de`": (BUDGET, [Runner(de, {"space": s}, problem, BUDGET) for s in SPACES]),
        }
        for timed, (count, functions) in cases.items():
            linear, *others = median_times(functions)
            ratios = " | ".join(f"{time / linear:.1f}×" for time in others)
            print(f"| {model} | {objective} | {timed} | {linear / count * 1e9:.0f} ns | {ratios} |")


def successes():
    curves = CURVES[:2] if QUICK else CURVES
    print(
        f"\n| model | objective | space | {' | '.join(curves)} |\n|---|---|---|"
        + "---|" * len(curves)
    )
    spaces = SPACES if "--all-spaces" in sys.argv else [REDUCED]
    for model, objective, space in product(
        ["ddm"] if QUICK else ["ddm", "tdm"], OBJECTIVES, spaces
    ):
        cells = []
        for name in curves:
            problem = diode_problem(one_curve(name), model, objective)
            run = Runner(builtin_algorithm(ALGORITHM), {"space": space}, problem, BUDGET)
            target = 1.001 * reference(problem).value
            cells.append(
                f"{100 * np.mean([run(seed).best <= target for seed in range(SEEDS)]):.0f} %"
            )
        print(f"| {model} | {objective} | {space} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    costs()
    successes()
