"""The solved current beside pvlib's vectorised `i_from_v`, and what the screen saves a run."""

import sys
from time import thread_time
from timeit import repeat

import numpy as np
from pvlib.pvsystem import i_from_v

from pvbench.algorithms.registry import find_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.curves.source import CurveSource
from pvbench.problems.diode import DIODES, diode_problem
from pvbench.problems.diode_data import CREDIT, SCREEN
from pvbench.problems.diode_objective import diode_objective, rmse
from pvbench.problems.objective import values_at

CANDIDATES, BUDGET = 1000, 20_000
QUICK = "--quick" in sys.argv
CURVE = CurveSource(dataset="rtc-france").load()[0]


def nanoseconds(function):
    rounds = 3 if QUICK else 200
    return np.median(repeat(function, number=1, repeat=rounds)) / CANDIDATES * 1e9


def candidates(problem):
    size = CANDIDATES, len(problem.names)
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, size).T.copy()


def time_pvbench(model):
    problem = diode_problem(CURVE, model, "current")
    objective, x = diode_objective(problem), candidates(problem)
    return nanoseconds(lambda: values_at(objective, x))


def time_pvlib():
    problem = diode_problem(CURVE, "sdm", "current")
    x = candidates(problem)
    iph, rs, rsh, i0, n = x[:, :, None]

    def values():
        current = i_from_v(CURVE.voltage, iph, i0, rs, rsh, n * problem.thermal_voltage)
        return np.sqrt(np.mean((current - CURVE.current) ** 2, axis=1))

    assert np.allclose(values(), rmse(problem, x.T), rtol=1e-10, atol=0)
    return nanoseconds(values)


def time_runs(name, dataset, model):
    """A run's median time [s] with the screen, and how many times as long it takes without."""
    problem = diode_problem(CurveSource(dataset=dataset).load()[0], model, "current")
    runners = [Runner(find_algorithm(name), {}, problem, BUDGET) for _ in range(2)]
    runners[1].evaluator.run.objective.data[SCREEN, CREDIT] = -np.inf
    seconds = np.empty((3 if QUICK else 30, 2))
    for seed in range(len(seconds)):
        outcomes = []
        for k, runner in enumerate(runners):
            start = thread_time()
            outcomes.append(tuple(runner(seed)))
            seconds[seed, k] = thread_time() - start
        np.testing.assert_equal(*outcomes)
    return np.median(seconds[:, 0]), np.median(seconds[:, 1] / seconds[:, 0])


def main():
    times = {f"pvbench, {model}": time_pvbench(model) for model in DIODES}
    times["pvlib `i_from_v`, sdm"] = time_pvlib()
    print("| solver | time an evaluation | ratio |\n|---|---|---|")
    for name, time in times.items():
        print(f"| {name} | {time:,.0f} ns | {time / times['pvbench, sdm']:.1f}× |")
    print(f"\n| a run, and without the screen | {' | '.join(DIODES)} |\n|---|--:|--:|--:|")
    for name in ("de", "lshade", "tlbo"):
        for dataset in ("rtc-france", "photowatt-pwp201"):
            figures = (time_runs(name, dataset, model) for model in DIODES)
            cells = (f"{seconds * 1e3:.1f} ms, {ratio:.2f}×" for seconds, ratio in figures)
            print(f"| `{name}`, `{dataset}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
