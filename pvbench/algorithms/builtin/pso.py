"""Particle swarm optimisation with an inertia weight."""

import dataclasses

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.population import random_population, replace_if_better
from pvbench.algorithms.operators.steps import linear
from pvbench.algorithms.operators.swarm import FLIGHT, W_END, W_START, fly
from pvbench.algorithms.parameters import Choice, Derived, Real, population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng
from pvbench.problems.run import (
    Run,
    evaluate_trials,
    note_diversity,
    progress,
    running,
)

INERTIAS = ("linear", "constant")
LINEAR, CONSTANT = range(2)


@kernel
def search(
    run: Run,
    rng: Rng,
    population: int,
    inertia: int,
    w_start: float,
    w_end: float,
    w: float,
    c1: float,
    c2: float,
    vmax: float,
) -> None:
    x, f = random_population(run, rng, population)
    v, p, fp = np.zeros(x.shape), x.copy(), f.copy()
    while running(run):
        note_diversity(run, x, len(f))
        weight = linear(w_start, w_end, progress(run)) if inertia == LINEAR else w
        fly(run, rng, x, v, p, fp, weight, c1, c2, vmax)
        evaluate_trials(run, x, f, fp)
        replace_if_better(p, fp, x, f)


ALGORITHM = Algorithm(
    "pso",
    "Particle swarm optimisation",
    "Kennedy & Eberhart 1995, IEEE International Conference on Neural Networks; Shi & Eberhart "
    "1998, IEEE International Conference on Evolutionary Computation",
    search,
    (
        Choice("inertia", "linear", "schedule of the weight", options=INERTIAS, tune=INERTIAS),
        population(
            Derived(
                "30, or 140 with constant inertia",
                lambda settings, _: 30 if settings["inertia"] == "linear" else 140,
            ),
            least=2,
            tune=(10, 200),
        ),
        dataclasses.replace(W_START, when=("inertia", ("linear",))),
        dataclasses.replace(W_END, when=("inertia", ("linear",))),
        Real("w", 0.7, "inertia weight", high=2, tune=(0.1, 1), when=("inertia", ("constant",))),
        *FLIGHT,
    ),
    notes="The defaults are those of Wang, Zhan & Zhou (2015) for linear inertia, and of Hamza & "
    "Hussin (2025) for constant. Our choices: particles start at rest and stop at a wall, the "
    "speed limit, a random factor for each coordinate, and a swarm's best that changes between "
    "generations only.",
)
