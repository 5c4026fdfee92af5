"""One run of DE/rand/1/bin on one core, beside minionpy, pygmo and SciPy at equal evaluations.

Population 50, 10,000 evaluations, rtc-france, single diode. Only pvbench records a trace.
"""

import sys
import tempfile
from statistics import median
from time import thread_time

import minionpy
import numba
import numpy as np
import pygmo
from scipy.optimize import differential_evolution

import pvbench
from pvbench.algorithms.registry import find_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.compiled import kernel
from pvbench.compiled.machine import invoke
from pvbench.curves.source import CurveSource
from pvbench.problems.diode import diode_problem
from pvbench.problems.diode_objective import diode_objective, rmse

POPULATION, BUDGET = 50, 10_000
GENERATIONS = BUDGET // POPULATION - 1
PROBLEM = diode_problem(CurveSource(dataset="rtc-france").load()[0])
V, I, VT = PROBLEM.curve.voltage.copy(), PROBLEM.curve.current.copy(), PROBLEM.thermal_voltage  # noqa: E741


@numba.njit(error_model="numpy")
def compiled_rmse(x):
    squares = 0.0
    for k in range(len(V)):
        u = V[k] + I[k] * x[1]
        squares += (x[0] - x[3] * (np.exp(u / (x[4] * VT)) - 1) - u / x[2] - I[k]) ** 2
    return np.sqrt(squares / len(V))


@numba.njit
def rmse_of_rows(points):
    values = np.empty(len(points))
    for i, point in enumerate(points):
        values[i] = compiled_rmse(point)
    return values


def with_minionpy(seed):
    options = {"population_size": POPULATION, "mutation_rate": 0.5, "crossover_rate": 0.9}
    options |= {"mutation_strategy": "rand1bin", "bound_strategy": "random", "x_tol": 0.0}
    result = minionpy.Differential_Evolution(
        lambda points: rmse_of_rows(np.array(points)).tolist(),
        list(zip(PROBLEM.lower, PROBLEM.upper, strict=True)),
        maxevals=BUDGET,
        seed=seed,
        options=options,
    ).optimize()
    return result.fun, result.nfev


class PygmoProblem:
    def fitness(self, x):
        return (compiled_rmse(x),)

    def get_bounds(self):
        return PROBLEM.lower, PROBLEM.upper


def with_pygmo(seed):
    rand_1_bin = pygmo.de(GENERATIONS, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
    last = pygmo.algorithm(rand_1_bin).evolve(
        pygmo.population(PygmoProblem(), POPULATION, seed=seed)
    )
    return last.champion_f[0], last.problem.get_fevals()


def vectorised_rmse(x):
    iph, rs, rsh, i0, n = x[:, :, None]
    u = V + I * rs
    return np.sqrt(np.mean((iph - i0 * np.expm1(u / (n * VT)) - u / rsh - I) ** 2, axis=1))


def with_scipy(seed):
    result = differential_evolution(
        vectorised_rmse,
        list(zip(PROBLEM.lower, PROBLEM.upper, strict=True)),
        strategy="rand1bin",
        maxiter=GENERATIONS,
        popsize=POPULATION // 5,
        mutation=0.5,
        recombination=0.9,
        init="random",
        tol=0,
        atol=-1,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )
    return result.fun, (result.nit + 1) * len(result.population)


@kernel
def objective_alone(objective, x, f, calls):
    for _ in range(calls):
        invoke(objective.address, objective.data, x, len(f), f)


def in_a_worker(seeds):
    """The times and results that a sweep stores. Its worker is a process of its own."""
    problem = {"dataset": "rtc-france", "budget": BUDGET}
    study = {"seeds": seeds, "problems": [problem], "algorithms": [{"name": "de"}]}
    with tempfile.TemporaryDirectory() as folder:
        runs = pvbench.run(study, f"{folder}/runs.zarr", workers=1, progress=False)
        assert (runs["evaluations"].values == BUDGET).all()
        return runs["seconds"].values.tolist(), runs["best"].values.tolist()


def main():
    seeds = 3 if "--quick" in sys.argv else 50
    runner = Runner(find_algorithm("de"), {}, PROBLEM, BUDGET)
    objective = diode_objective(PROBLEM)
    x = np.random.default_rng(0).uniform(PROBLEM.lower, PROBLEM.upper, (POPULATION, 5))
    assert np.allclose([compiled_rmse(point) for point in x], rmse(PROBLEM, x))
    x, f = x.T.copy(), np.empty(POPULATION)
    assert np.allclose(vectorised_rmse(x), rmse(PROBLEM, x.T))

    def only_objective(_):
        objective_alone(objective, x, f, GENERATIONS + 1)
        return np.nan, BUDGET

    peers = {
        "pvbench `de`": lambda seed: runner(seed)[:2],
        "minionpy `Differential_Evolution`, numba objective": with_minionpy,
        "pygmo `de`, numba objective": with_pygmo,
        "SciPy `differential_evolution`, vectorised": with_scipy,
        "pvbench's objective alone": only_objective,
    }
    times, bests = {name: [] for name in peers}, {name: [] for name in peers}
    # The peers take turns, so that a busy moment slows them all alike.
    for seed in range(seeds):
        for name, run in peers.items():
            run(seed + 1000)
            start = thread_time()
            best, evaluations = run(seed)
            times[name].append(thread_time() - start)
            bests[name].append(best)
            assert evaluations == BUDGET, name
    floor = median(times.pop("pvbench's objective alone"))
    worker = "pvbench `de`, in a sweep's worker"
    times[worker], bests[worker] = in_a_worker(40 * seeds)
    medians = {name: median(seconds) for name, seconds in times.items()}
    alone = medians["pvbench `de`"]
    print("| optimiser | median time a run | ÷ pvbench | ÷ pvbench in a worker | median RMSE |")
    print("|---|--:|--:|--:|--:|")
    for name, seconds in medians.items():
        ratios = f"{seconds / alone:.1f}× | {seconds / medians[worker]:.1f}×"
        print(f"| {name} | {seconds * 1e3:.2f} ms | {ratios} | {median(bests[name]):.3e} |")
    print(
        f"\nThe objective takes {floor / BUDGET * 1e9:.0f} ns an evaluation, and the rest of the "
        f"run {(alone - floor) / BUDGET * 1e9:.0f} ns, or {1 - floor / alone:.0%}."
    )


if __name__ == "__main__":
    main()
