"""Time per evaluation of every algorithm, as a ratio to `de`, on rtc-france with one diode.

`--populations` shows what ten times the population and budget cost, and `--cma` compares `cmaes`
with the package `cma`. Names of algorithms restrict a table, and `--quick` shortens it.
"""

import sys
import time
from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np

from pvbench.algorithms.registry import builtin_algorithm, builtin_names
from pvbench.algorithms.runner import Runner
from pvbench.curves.source import CurveSource
from pvbench.problems.diode import diode_problem
from pvbench.problems.functions import function_problem

ONE_AT_A_TIME = {
    *("abc", "best-so-far-abc", "iabc", "degl", "ijaya", "tlbo", "satlbo", "tlabc"),
    *("hs", "ighs", "sa", "pattern-search"),
    *("made", "rlde", "ejade", "pgjaya", "mlbsa", "itlbo", "gotlbo", "clpso"),
}
CELL = diode_problem(CurveSource(dataset="rtc-france").load()[0], "sdm")


def kind_of(name: str) -> str:
    algorithm = builtin_algorithm(name)
    if algorithm.fidelity == "library":
        return "library"
    if not algorithm.random:
        return "deterministic"
    return "one at a time" if name in ONE_AT_A_TIME else "generational"


def nanoseconds(runner: Runner, seeds: int) -> float:
    start = time.process_time()
    evaluations = sum(runner(seed).evaluations for seed in range(seeds))
    return (time.process_time() - start) / evaluations * 1e9


def against_de(names: Sequence[str], quick: bool) -> None:
    de = Runner(builtin_algorithm("de"), {}, CELL, 10_000)
    print("| algorithm | kind | ns per evaluation | ratio to `de` |\n|---|---|--:|--:|")
    for name in sorted(names, key=kind_of):
        algorithm, kind = builtin_algorithm(name), kind_of(name)
        if algorithm.requires and not find_spec(algorithm.requires):
            continue
        runner = Runner(algorithm, {}, CELL, 10_000)
        seeds, rounds = (1, 2) if kind == "library" else (10, 3 if quick else 9)
        # Taking turns with `de`, and the least of each, discounts what else the machine does.
        turns = [(nanoseconds(runner, seeds), nanoseconds(de, 10)) for _ in range(rounds)]
        own, reference = map(min, zip(*turns, strict=True))
        print(f"| `{name}` | {kind} | {own:,.0f} | {own / reference:,.2f} |", flush=True)


def populations(names: Sequence[str], quick: bool) -> None:
    """On a sphere in five dimensions, with a budget of three populations."""
    sizes, sphere = (100, 1000) if quick else (1000, 10_000, 100_000), function_problem("sphere", 5)
    shown = " / ".join(f"{size:,}" for size in sizes)
    print(f"| algorithm | ns per evaluation with {shown} members | cost of each step |")
    print("|---|--:|--:|")
    for name in names:
        algorithm = builtin_algorithm(name)
        parameters = {parameter.name for parameter in algorithm.parameters}
        if kind_of(name) == "library" or "population" not in parameters:
            continue
        for options in [{}, {"running_mean": True}][: 1 + ("running_mean" in parameters)]:
            times = []
            is_quadratic = "running_mean" in parameters and not options
            for size in sizes[: 2 if is_quadratic else None]:  # The largest would take 20 s.
                runner = Runner(algorithm, {"population": size, **options}, sphere, 3 * size)
                times.append(min(nanoseconds(runner, 1) for _ in range(1 if size > 10_000 else 3)))
            steps = (f"{10 * ratio:.0f}×" for ratio in np.divide(times[1:], times[:-1]))
            cells = " / ".join(f"{one:,.0f}" for one in times), " / ".join(steps)
            print(f"| `{name}`", *options, "|", " | ".join(cells), "|", flush=True)


def against_cma(quick: bool) -> None:
    """Mann-Whitney's test on the best value, at three points of a run."""
    from scipy.stats import mannwhitneyu

    print("| problem | evaluations | median, `cmaes` | median, `cma-es` | p | speed |")
    print("|---|--:|--:|--:|--:|--:|")
    problems = {"rtc-france": CELL, "rosenbrock": function_problem("rosenbrock", 5, shift=1)}
    for label, problem in problems.items():
        samples, times = [], []
        for name, seeds in (("cmaes", 1000), ("cma-es", 3 if quick else 80)):
            runner = Runner(builtin_algorithm(name), {}, problem, 3000)
            runner(seeds)  # The library's import is no part of its time.
            start = time.process_time()
            samples.append(list(map(runner, range(seeds))))
            times.append((time.process_time() - start) / seeds)
        for spent in (300, 1000, 3000):
            ours, theirs = (
                [run.event_best[run.event_evaluation <= spent][-1] for run in runs]
                for runs in samples
            )
            print(
                f"| {label} | {spent:,} | {np.median(ours):.5g} | {np.median(theirs):.5g} "
                f"| {mannwhitneyu(ours, theirs).pvalue:.2f} | {times[1] / times[0]:,.0f}× |"
            )


def main(arguments: list[str]) -> None:
    quick = "--quick" in arguments
    names = [name for name in arguments if not name.startswith("--")]
    if "--cma" in arguments:
        against_cma(quick)
    else:
        table = populations if "--populations" in arguments else against_de
        table(names or (["de", "pso", "abc"] if quick else builtin_names()), quick)


if __name__ == "__main__":
    main(sys.argv[1:])
