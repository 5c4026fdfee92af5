"""Artificial bee swarm optimisation: onlookers follow elite bees, and the worst bees wander."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.points import side
from pvbench.algorithms.operators.population import (
    random_population,
    replace_if_better,
    sort_best_first,
)
from pvbench.algorithms.operators.repair import MIDPOINT, repaired
from pvbench.algorithms.operators.steps import linear, phi
from pvbench.algorithms.parameters import Derived, Integer, Real, Settings, population
from pvbench.compiled import inline, kernel
from pvbench.compiled.draws import Rng, below, uniform
from pvbench.compiled.lanes import Lanes, blocks, minimum, where
from pvbench.problems.run import Run, evaluate, note_diversity, progress, running


@inline
def onlooker_position(
    x: Lanes, own: Lanes, elite: Lanes, pull_own: Lanes, pull_elite: Lanes
) -> Lanes:
    return x + pull_own * (own - x) + pull_elite * (elite - x)


@kernel
def search(
    run: Run,
    rng: Rng,
    population: int,
    scouts: int,
    elites: int,
    w_max: float,
    w_min: float,
    tau_max: float,
    tau_min: float,
) -> None:
    x, f = random_population(run, rng, population)
    p, fp = x.copy(), f.copy()
    order, scouting = np.empty(population, np.int64), np.empty(population, np.int64)
    while running(run):
        note_diversity(run, x, len(f))
        w, tau = linear(w_max, w_min, progress(run)), linear(tau_max, tau_min, progress(run))
        sort_best_first(f, order)
        for rank in range(population):
            scouting[order[rank]] = rank >= population - scouts
        sort_best_first(fp, order)
        for i in blocks(population):
            elite = order[minimum(below(rng, elites, i), below(rng, elites, i))]
            pull_own, pull_elite = w * uniform(rng, i), w * uniform(rng, i)
            for j in range(len(x)):
                follow = onlooker_position(x[j, i], p[j, i], p[j, elite], pull_own, pull_elite)
                wander = x[j, i] + tau * side(run, j) * phi(rng, i)
                v = where(scouting[i] == 1, wander, follow)
                x[j, i] = repaired(rng, MIDPOINT, v, x[j, i], run.lower[j], run.upper[j], i)
        evaluate(run, x, f)
        replace_if_better(p, fp, x, f)


def _too_few_bees(settings: Settings) -> str | None:
    size, scouts, elites = settings["population"], settings["scouts"], settings["elites"]
    least = max(elites, scouts + 1)
    if size >= least:
        return None
    return f"`population` is {size}: {scouts} `scouts` and {elites} `elites` need at least {least}"


ALGORITHM = Algorithm(
    "abso",
    "Artificial bee swarm optimisation",
    "Askarzadeh & Rezazadeh 2013, Applied Energy 102",
    search,
    (
        population(30, least=1, tune=(10, 100)),
        Integer(
            "scouts",
            5,
            "worst bees, which wander",
            low=0,
            tune=Derived(
                "1 to population/2", lambda settings, _: (1, max(1, settings["population"] // 2))
            ),
        ),
        Integer("elites", 5, "best bees, which the others follow", tune=(1, 10)),
        Real("w_max", 2.5, "both pulls at the start", high=10, tune=(0.5, 3)),
        Real("w_min", 1.25, "both pulls at the end", high=10, tune=(0.5, 3)),
        Real(
            "tau_max", 0.2, "a scout's first reach, as a share of a side", high=1, tune=(0.02, 0.5)
        ),
        Real("tau_min", 0.02, "a scout's last reach", high=1, tune=(0.001, 0.1), log=True),
    ),
    objection=_too_few_bees,
    fidelity="reconstruction",
    notes="The settings are those that Wang, Zhan & Zhou (2015) quote, except that their first "
    "reach of 0.023 looks misprinted: another public use of ABSO has 0.2, with 30 bees and 5 "
    "scouts. Our choices: elites are the best personal bests, picked by a tournament of two; each "
    "pull has one random factor; a coordinate outside the box goes halfway to the bound.",
)
