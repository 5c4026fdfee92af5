"""The artificial bee colony."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.bees import LIMIT, abandon, fill_wheel, search_near
from pvbench.algorithms.operators.points import put_member, random_point
from pvbench.algorithms.operators.population import random_population
from pvbench.algorithms.operators.selection import roulette
from pvbench.algorithms.parameters import population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng
from pvbench.problems.run import Run, evaluate_one, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int, limit: int) -> None:
    x, f = random_population(run, rng, population)
    v, failures, wheel = np.empty(len(x)), np.zeros(population), np.empty(population)
    while running(run):
        note_diversity(run, x, len(f))
        for employed in range(population):
            search_near(run, rng, x, f, failures, employed, v)
        fill_wheel(wheel, f)
        for _ in range(population):
            search_near(run, rng, x, f, failures, roulette(rng, wheel), v)
        scout = abandon(failures, limit)
        if scout >= 0:
            random_point(run, rng, v)
            put_member(x, f, scout, v, evaluate_one(run, v))


ALGORITHM = Algorithm(
    "abc",
    "Artificial bee colony",
    "Karaboga 2005, Erciyes University report TR06; Karaboga & Basturk 2007, Journal of Global "
    "Optimization 39",
    search,
    (population(30, least=2, tune=(10, 100)), LIMIT),
    notes="`population` counts food sources, half the colony. The default `limit` is also that of "
    "R's metaheuristicOpt; Wang, Zhan & Zhou (2015) use 5, which is far weaker. Fitness is 1/(1 + "
    "f), or 1 + |f| below zero, so onlookers choose almost uniformly when the RMSE is small.",
)
