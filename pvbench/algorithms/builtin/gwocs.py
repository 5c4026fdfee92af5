"""Grey wolves with cuckoo search, and opposition learning for the leaders."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.cuckoos import NESTING, discovery, levy_flights, mantegna_sigma
from pvbench.algorithms.operators.population import (
    copy_member,
    empty_population,
    random_population,
    replace_if_better,
    sort_best_first,
)
from pvbench.algorithms.operators.steps import linear
from pvbench.algorithms.operators.summaries import sum_of_extremes
from pvbench.algorithms.operators.wolves import A0, hunt
from pvbench.algorithms.parameters import population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng
from pvbench.compiled.lanes import clip
from pvbench.problems.run import (
    Run,
    evaluate,
    evaluate_trials,
    note_diversity,
    progress,
    running,
)


@kernel
def search(
    run: Run, rng: Rng, population: int, a0: float, pa: float, alpha: float, beta: float
) -> None:
    x, f = random_population(run, rng, population)
    u, fu = empty_population(run, population)
    three, f_three = empty_population(run, 3)
    order, P, Q = (
        np.empty(population, np.int64),
        np.empty(population, np.int64),
        np.empty(population, np.int64),
    )
    scale = alpha * mantegna_sigma(beta)
    while running(run):
        note_diversity(run, x, len(f))
        sort_best_first(f, order)
        for k in range(3):
            copy_member(three, k, x, order[k])
        hunt(run, rng, u, x, three, linear(a0, 0.0, progress(run)))
        evaluate_trials(run, u, fu, f)
        replace_if_better(x, f, u, fu)
        levy_flights(run, rng, x, f, u, fu, scale, beta)
        discovery(run, rng, x, f, u, fu, P, Q, pa)
        sort_best_first(f, order)
        for j in range(len(x)):
            extremes = sum_of_extremes(x[j])
            for k in range(3):
                three[j, k] = clip(extremes - x[j, order[k]], run.lower[j], run.upper[j])
        evaluate(run, three, f_three)
        for k in range(3):
            if f_three[k] < f[order[k]]:
                copy_member(x, order[k], three, k)
                f[order[k]] = f_three[k]


ALGORITHM = Algorithm(
    "gwocs",
    "Grey wolf optimiser with cuckoo search (GWOCS)",
    "Long, Cai, Jiao, Xu & Wu 2020, Energy Conversion and Management 203",
    search,
    (population(30, least=3, tune=(10, 100)), A0, *NESTING),
    fidelity="reconstruction",
    notes="The ingredients are attributed to the paper; how they combine is ours. A generation is "
    "a `gwo` move that is kept only if better, both phases of `cuckoo`, and a trial of the "
    "opposite of each of the three best members.",
)
