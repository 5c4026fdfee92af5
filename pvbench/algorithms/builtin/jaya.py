"""Jaya: move towards the best member and away from the worst."""

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.population import (
    best_of,
    empty_population,
    random_population,
    replace_if_better,
)
from pvbench.algorithms.operators.selection import worst_of
from pvbench.algorithms.operators.teaching import jaya_move
from pvbench.algorithms.parameters import population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng, uniform
from pvbench.compiled.lanes import blocks, clip
from pvbench.problems.run import (
    Run,
    evaluate_trials,
    note_diversity,
    running,
)


@kernel
def search(run: Run, rng: Rng, population: int) -> None:
    x, f = random_population(run, rng, population)
    u, fu = empty_population(run, population)
    while running(run):
        note_diversity(run, x, len(f))
        best, worst = best_of(f), worst_of(f)
        for j in range(len(x)):
            for i in blocks(population):
                v = jaya_move(x[j, i], x[j, best], x[j, worst], uniform(rng, i), uniform(rng, i))
                u[j, i] = clip(v, run.lower[j], run.upper[j])
        evaluate_trials(run, u, fu, f)
        replace_if_better(x, f, u, fu)


ALGORITHM = Algorithm(
    "jaya",
    "Jaya",
    "Rao 2016, International Journal of Industrial Engineering Computations 7(1)",
    search,
    (population(20, least=2, tune=(5, 100)),),
    notes="The population is our choice. The published move uses |x|, so results depend on where "
    "the origin lies; it acts on physical values.",
)
