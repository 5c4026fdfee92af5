"""A bee colony whose onlookers move relative to the best source, and whose scouts stay near."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.bees import (
    LIMIT,
    abandon,
    displaced,
    fill_wheel,
    fitness,
    forage,
    search_near,
)
from pvbench.algorithms.operators.points import evaluate_repaired, put_member, side, take_member
from pvbench.algorithms.operators.population import best_of, random_population
from pvbench.algorithms.operators.repair import CLIP
from pvbench.algorithms.operators.selection import roulette
from pvbench.algorithms.operators.steps import linear, phi
from pvbench.algorithms.parameters import Choice, Real, population
from pvbench.compiled import inline, kernel
from pvbench.compiled.draws import Rng, below
from pvbench.compiled.lanes import Array
from pvbench.problems.run import Run, note_diversity, progress, running

ONLOOKERS = ("per-dimension", "literal")
PER_DIMENSION, LITERAL = range(2)


@inline
def scaled(value: float, low: float, high: float) -> float:
    return (value - low) / (high - low) if high > low else 0.0


@inline
def onlooker_move(
    run: Run, rng: Rng, rule: int, v: Array, x: Array, i: int, best: Array, fb: float
) -> None:
    if rule == PER_DIMENSION:
        for j in range(len(v)):
            v[j] = displaced(x[j, i], fb * phi(rng), x[j, i], best[j])
    else:
        j = below(rng, len(v))
        low, high = run.lower[j], run.upper[j]
        own, leader = scaled(x[j, i], low, high), scaled(best[j], low, high)
        for d in range(len(v)):
            v[d] = run.lower[d] + displaced(own, fb * phi(rng), own, leader) * side(run, d)


@inline
def scouted(x: float, factor: float, w_max: float, w_min: float, t: float) -> float:
    return x + linear(w_max, w_min, t) * factor * x


@kernel
def search(
    run: Run, rng: Rng, population: int, limit: int, onlooker: int, w_max: float, w_min: float
) -> None:
    x, f = random_population(run, rng, population)
    v, best = np.empty(len(x)), np.empty(len(x))
    failures, wheel = np.zeros(population), np.empty(population)
    while running(run):
        note_diversity(run, x, len(f))
        t = progress(run)
        for employed in range(population):
            search_near(run, rng, x, f, failures, employed, v)
        b = best_of(f)
        take_member(best, x, b)
        fb = fitness(f[b])
        fill_wheel(wheel, f)
        for _ in range(population):
            i = roulette(rng, wheel)
            onlooker_move(run, rng, onlooker, v, x, i, best, fb)
            forage(run, rng, x, f, failures, i, v)
        scout = abandon(failures, limit)
        if scout >= 0:
            for j in range(len(v)):
                v[j] = scouted(x[j, scout], phi(rng), w_max, w_min, t)
            put_member(x, f, scout, v, evaluate_repaired(run, rng, CLIP, v))


ALGORITHM = Algorithm(
    "best-so-far-abc",
    "Best-so-far artificial bee colony",
    "Banharnsakun, Achalakul & Sirinaovakul 2011, Applied Soft Computing 11(2)",
    search,
    (
        population(30, least=2, tune=(10, 100)),
        LIMIT,
        Choice("onlooker", ONLOOKERS[0], "an onlooker's move", options=ONLOOKERS),
        Real("w_max", 1.0, "a scout's relative step at the start", high=2, tune=(0.5, 1)),
        Real("w_min", 0.2, "a scout's relative step at the end", high=2, tune=(0.01, 0.5)),
    ),
    fidelity="reconstruction",
    notes="The onlooker attributed to the paper copies one coordinate into all others, which has "
    "no meaning across amperes and ohms. `per-dimension` moves each coordinate from its own value; "
    "`literal` copies, in coordinates scaled to the box. A scout's point is always accepted.",
)
