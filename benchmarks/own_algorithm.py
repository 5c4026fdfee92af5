"""A user's DE, with and without `pvbench.jit`, as ratios to the built-in `de`.

DE/rand/1/bin, population 50, 10,000 evaluations, rtc-france, single diode.
"""

import sys
from statistics import median
from time import process_time

import numpy as np
from scipy.stats import mannwhitneyu

import pvbench
from pvbench.algorithms.plugin import function_algorithm
from pvbench.algorithms.registry import find_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.curves.source import CurveSource
from pvbench.problems.diode import diode_problem

BUDGET = 10_000
PROBLEM = diode_problem(CurveSource(dataset="rtc-france").load()[0])


def loops(problem, rng, *, population=50, F=0.5, CR=0.9):
    low, high, d = problem.lower, problem.upper, problem.dimension
    x = rng.uniform(low, high, (population, d))
    f, u = problem(x), np.empty(d)
    while problem.running:
        for i in range(population):
            a = b = c = i
            while a == i:
                a = rng.integers(population)
            while b in (i, a):
                b = rng.integers(population)
            while c in (i, a, b):
                c = rng.integers(population)
            forced = rng.integers(d)
            for j in range(d):
                v = x[a, j] + F * (x[b, j] - x[c, j])
                u[j] = min(max(v, low[j]), high[j]) if rng.random() < CR or j == forced else x[i, j]
            fu = problem(u)
            if fu <= f[i]:
                f[i] = fu
                for j in range(d):
                    x[i, j] = u[j]


def arrays(problem, rng, *, population=50, F=0.5, CR=0.9):
    low, high, d = problem.lower, problem.upper, problem.dimension
    x = rng.uniform(low, high, (population, d))
    f = problem(x)
    while problem.running:
        a, b, c = (
            rng.permutation(population),
            rng.permutation(population),
            rng.permutation(population),
        )
        crossed = rng.random((population, d)) < CR
        u = np.clip(np.where(crossed, x[a] + F * (x[b] - x[c]), x), low, high)
        fu = problem(u)
        wins = fu <= f
        x[wins], f[wins] = u[wins], fu[wins]


def temporaries(problem, rng, *, population=50, F=0.6, CR=0.9):
    low, high, d = problem.lower, problem.upper, problem.dimension
    x = low + rng.random((population, d)) * (high - low)
    f = problem(x)
    while problem.running:
        problem.record("spread", f.std())
        for i in range(population):
            a, b, c = rng.choice(population, 3, replace=False)
            u = np.clip(np.where(rng.random(d) < CR, x[a] + F * (x[b] - x[c]), x[i]), low, high)
            fu = problem(u)
            if fu <= f[i]:
                x[i], f[i] = u, fu


def calls_alone(problem, rng):
    point = rng.uniform(problem.lower, problem.upper)
    for _ in range(problem.budget):
        problem(point)


STYLES = {
    "explicit loops, one candidate at a time": loops,
    "whole-population arrays": arrays,
    "small arrays, one candidate at a time": temporaries,
    "only the calls of `problem`, one point each": calls_alone,
}


def runner(search):
    return Runner(function_algorithm("search", search), {}, PROBLEM, BUDGET)


def timed(run, seed):
    start = process_time()
    outcome = run(seed)
    assert outcome.evaluations == BUDGET
    return process_time() - start


def main():
    rounds = 3 if "--quick" in sys.argv else 10
    de = Runner(find_algorithm("de"), {}, PROBLEM, BUDGET)
    print("| style | with `jit` | without | a run with `jit` | compiling |\n|---|---|---|---|---|")
    for name, search in STYLES.items():
        start = process_time()
        compiled = runner(pvbench.jit(search))
        compiling, plain = process_time() - start, runner(search)
        # They take turns, so that a busy moment slows them all alike.
        times = [(timed(de, seed), timed(compiled, seed)) for seed in range(20 * rounds)]
        built_in, fast = map(median, zip(*times, strict=True))
        slow = median(timed(plain, seed) for seed in range(rounds))
        ratios = f"{fast / built_in:.1f}× | {slow / built_in:.0f}×"
        print(f"| {name} | {ratios} | {fast * 1e3:.2f} ms | {compiling:.1f} s |")
    print(f"\n`de` takes {built_in * 1e3:.2f} ms. A plain call takes {slow / BUDGET * 1e6:.1f} µs.")

    compiled, plain = runner(pvbench.jit(temporaries)), runner(temporaries)
    seeds = range(3 * rounds)
    without = [plain(seed).best for seed in seeds]
    equal = sum(compiled(seed).best == best for seed, best in zip(seeds, without, strict=True))
    test = mannwhitneyu([compiled(1000 + seed).best for seed in seeds], without)
    print(
        f"With and without `jit`, small arrays give the same result to the bit for {equal} of "
        f"{len(seeds)} seeds. With other seeds, a rank-sum test gives p = {test.pvalue:.2f}."
    )


if __name__ == "__main__":
    main()
