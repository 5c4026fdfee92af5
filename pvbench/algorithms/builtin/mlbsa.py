"""MLBSA: backtracking search that also learns from the present population and from its best."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.chaos import chaotic_step
from pvbench.algorithms.operators.donors import another
from pvbench.algorithms.operators.points import copy_point, try_point
from pvbench.algorithms.operators.population import best_of, random_population, scatter
from pvbench.algorithms.operators.repair import REINIT
from pvbench.algorithms.operators.selection import permute
from pvbench.algorithms.operators.steps import chaos_start, logistic
from pvbench.algorithms.operators.teaching import step_along
from pvbench.algorithms.parameters import Real, population
from pvbench.compiled import inline, kernel
from pvbench.compiled.draws import Rng, normal, uniform
from pvbench.problems.run import Run, note_diversity, running


@inline
def backtracked(x: float, past: float, other: float, F: float) -> float:
    return x + F * ((past - x) + (other - x))


@kernel
def search(run: Run, rng: Rng, population: int, amplitude: float) -> None:
    x, f = random_population(run, rng, population)
    v, past, partner = np.empty(len(x)), np.empty(x.shape), np.empty(population, np.int64)
    scatter(run, rng, past)
    z = chaos_start(rng)
    while running(run):
        note_diversity(run, x, population)
        if uniform(rng) < 0.5:
            for j in range(len(x)):
                copy_point(past[j], x[j])
        permute(rng, partner)
        F, best = normal(rng, 0.0, amplitude), best_of(f)
        for i in range(population):
            if uniform(rng) < 0.5:
                other = another(rng, population, i)
                for j in range(len(v)):
                    v[j] = backtracked(x[j, i], past[j, partner[i]], x[j, other], F)
            else:
                step_along(rng, v, x, i, best, i)
            try_point(run, rng, REINIT, x, f, i, v)
            best = i if f[i] < f[best] else best
        z = logistic(rng, z)
        chaotic_step(run, rng, REINIT, x, f, v, z)


ALGORITHM = Algorithm(
    "mlbsa",
    "Multiple-learning backtracking search (MLBSA)",
    "Yu, Liang, Qu, Cheng & Wang 2018, Applied Energy 226",
    search,
    (
        population(50, least=2, tune=(10, 100)),
        Real("amplitude", 3.0, "standard deviation of a generation's F", high=10, tune=(0.5, 5)),
    ),
    notes="It follows the copy that comes with EJAYA's program, not the authors' own. That copy "
    "has no crossover. The chaotic step is that of `pgjaya`.",
)
