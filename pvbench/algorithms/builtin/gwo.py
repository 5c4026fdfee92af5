"""The grey wolf optimiser."""

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.population import copy_member, random_population, survivors
from pvbench.algorithms.operators.steps import linear
from pvbench.algorithms.operators.wolves import A0, hunt
from pvbench.algorithms.parameters import population
from pvbench.compiled import inline, kernel
from pvbench.compiled.draws import Rng
from pvbench.compiled.lanes import Array
from pvbench.problems.run import Run, evaluate, note_diversity, progress, running


@inline
def promote(leaders: Array, f_leaders: Array, x: Array, f: Array) -> None:
    """Keep in `leaders` the best three, in order, of themselves and the pack."""
    for i in range(len(f)):
        place = 3
        while place and f[i] < f_leaders[place - 1]:
            place -= 1
            if place < 2:
                copy_member(leaders, place + 1, leaders, place)
                f_leaders[place + 1] = f_leaders[place]
        if place < 3:
            copy_member(leaders, place, x, i)
            f_leaders[place] = f[i]


@kernel
def search(run: Run, rng: Rng, population: int, a0: float) -> None:
    x, f = random_population(run, rng, population)
    leaders, f_leaders = survivors(run, x, f, 3)
    while running(run):
        note_diversity(run, x, len(f))
        hunt(run, rng, x, x, leaders, linear(a0, 0.0, progress(run)))
        evaluate(run, x, f)
        promote(leaders, f_leaders, x, f)


ALGORITHM = Algorithm(
    "gwo",
    "Grey wolf optimiser",
    "Mirjalili, Mirjalili & Lewis 2014, Advances in Engineering Software 69",
    search,
    (population(30, least=3, tune=(10, 100)), A0),
    notes="The population is that of public GWO programs. The leaders are the best three points so "
    "far, whereas widely used code does not demote a displaced leader. Steps scale with a leader's "
    "distance from the origin, which favours problems whose optimum lies there.",
)
