"""Rcr-IJADE: JADE with a repaired crossover rate and donors picked by rank."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.adaptation import GREED, RATE, adapted_means, draw_CR, draw_F
from pvbench.algorithms.operators.crossover import binomial
from pvbench.algorithms.operators.donors import another, pbest, ranked_donor
from pvbench.algorithms.operators.mutation import RAND_TO_BEST, mutate
from pvbench.algorithms.operators.population import (
    empty_population,
    random_population,
    replace_if_better,
    sort_best_first,
)
from pvbench.algorithms.operators.repair import REINIT, keep_in_box
from pvbench.algorithms.parameters import Flag, population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng
from pvbench.compiled.lanes import blocks
from pvbench.problems.run import (
    Run,
    evaluate_trials,
    note_diversity,
    note_generation,
    running,
)


@kernel
def search(
    run: Run, rng: Rng, population: int, p: float, c: float, repaired_CR: bool, ranking: bool
) -> None:
    x, f = random_population(run, rng, population)
    u, fu = empty_population(run, population)
    F, CR, order = np.empty(population), np.empty(population), np.empty(population, np.int64)
    mu_F = mu_CR = 0.5
    while running(run):
        note_diversity(run, x, population)
        note_generation(run, mu_F, mu_CR, population)
        sort_best_first(f, order)
        for i in blocks(population):
            F[i], CR[i] = draw_F(rng, mu_F, i), draw_CR(rng, mu_CR, i)
            r1 = ranked_donor(rng, order, i, -1) if ranking else another(rng, population, i)
            r2 = ranked_donor(rng, order, i, r1) if ranking else another(rng, population, i, r1)
            r3 = another(rng, population, i, r1, r2)
            mutate(RAND_TO_BEST, u, x, i, (r1, r2, r3, r3, r3), F[i], pbest(rng, order, p, i))
            share_from_mutant = binomial(rng, u, x, i, CR[i])
            if repaired_CR:
                CR[i] = share_from_mutant
            keep_in_box(run, rng, REINIT, u, x, i)
        evaluate_trials(run, u, fu, f)
        mu_F, mu_CR = adapted_means(mu_F, mu_CR, c, F, CR, f, fu)
        replace_if_better(x, f, u, fu)


ALGORITHM = Algorithm(
    "rcr-ijade",
    "JADE with repaired crossover rate and ranked donors (Rcr-IJADE)",
    "Gong & Cai 2013, Solar Energy 94",
    search,
    (
        population(50, least=4, tune=(10, 200)),
        GREED,
        RATE,
        Flag("repaired_CR", True, "learn from the share of coordinates really crossed"),
        Flag("ranking", True, "prefer good members as donors"),
    ),
    adaptive=True,
    notes="The two flags switch off its two ideas, for ablations. The paper leaves open how p·NP "
    "is rounded (here half up), what a generation without success does (nothing) and whether a "
    "tie replaces the parent (no).",
)
