"""Cuckoo search by Lévy flights."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.cuckoos import NESTING, discovery, levy_flights, mantegna_sigma
from pvbench.algorithms.operators.population import empty_population, random_population
from pvbench.algorithms.parameters import population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng
from pvbench.problems.run import Run, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int, pa: float, alpha: float, beta: float) -> None:
    x, f = random_population(run, rng, population)
    u, fu = empty_population(run, population)
    P, Q = np.empty(population, np.int64), np.empty(population, np.int64)
    scale = alpha * mantegna_sigma(beta)
    while running(run):
        note_diversity(run, x, len(f))
        levy_flights(run, rng, x, f, u, fu, scale, beta)
        discovery(run, rng, x, f, u, fu, P, Q, pa)


ALGORITHM = Algorithm(
    "cuckoo",
    "Cuckoo search",
    "Yang & Deb 2009, World Congress on Nature and Biologically Inspired Computing",
    search,
    (population(25, least=2, tune=(10, 100)), *NESTING),
    notes="Rules and defaults were checked against Yang's program, cuckoo_search.m. As there, "
    "discovery moves a coordinate with chance 1 − `pa`.",
)
