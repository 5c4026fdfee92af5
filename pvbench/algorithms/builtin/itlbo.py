"""ITLBO: teaching and learning with other steps for those who beat the class's centroid."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.donors import another, donors
from pvbench.algorithms.operators.points import (
    evaluate_repaired,
    take_member,
    try_point,
)
from pvbench.algorithms.operators.population import random_population, sort_best_first
from pvbench.algorithms.operators.repair import CLIP, REINIT
from pvbench.algorithms.operators.summaries import centroid
from pvbench.algorithms.operators.teaching import taught
from pvbench.algorithms.parameters import population
from pvbench.compiled import inline, kernel
from pvbench.compiled.draws import Rng, below, uniform
from pvbench.compiled.lanes import Array
from pvbench.problems.run import Run, note_diversity, running

TEACHER, LEARNER = range(2)


@inline
def teach(rng: Rng, v: Array, x: Array, i: int, good: bool, teacher: Array, mean: Array) -> None:
    r, s, factor = uniform(rng), uniform(rng), 1 + below(rng, 2)
    a, b, _, _, _ = donors(rng, x.shape[1], i)
    for j in range(len(v)):
        guided = x[j, i] + r * (teacher[j] - x[j, i]) + s * (x[j, a] - x[j, b])
        v[j] = guided if good else taught(x[j, i], teacher[j], mean[j], factor, r)


@inline
def learn(rng: Rng, v: Array, x: Array, order: Array, rank: int, good: bool) -> None:
    i, r, s = order[rank], uniform(rng), uniform(rng)
    a, b, c, d, _ = donors(rng, len(order), i)
    if good:  # It learns from one that was sorted before it, and has no second difference.
        a, s = order[below(rng, rank)], 0.0
        b = another(rng, len(order), i, a)
    for j in range(len(v)):
        v[j] = x[j, i] + r * (x[j, a] - x[j, b]) + s * (x[j, c] - x[j, d])


@kernel
def search(run: Run, rng: Rng, population: int) -> None:
    x, f = random_population(run, rng, population)
    v, mean, teacher = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    order = np.empty(population, np.int64)
    while running(run):
        note_diversity(run, x, population)
        for phase in range(2):
            sort_best_first(f, order)
            take_member(teacher, x, order[0])
            centroid(x, mean)
            f_mean = evaluate_repaired(run, rng, CLIP, mean)
            for rank in range(population):
                i = order[rank]
                if phase == TEACHER:
                    teach(rng, v, x, i, f[i] <= f_mean, teacher, mean)
                else:
                    learn(rng, v, x, order, rank, f[i] <= f_mean)
                try_point(run, rng, REINIT, x, f, i, v)


ALGORITHM = Algorithm(
    "itlbo",
    "Improved teaching-learning-based optimisation (ITLBO)",
    "Li, Gong, Yan, Hu, Bai, Wang & Gao 2019, Energy Conversion and Management 186",
    search,
    (population(50, least=5, tune=(10, 100)),),
    notes="As in the authors' program, each random factor serves a whole vector, and the centroid "
    "is evaluated before each phase but never joins the class. It counts as the run's result if it "
    "is the best point, which it does not there.",
)
