"""Harmony search."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.harmony import MEMORY_RATE, improvised
from pvbench.algorithms.operators.knockout import WORST, champion, knockout, replay
from pvbench.algorithms.operators.points import try_point
from pvbench.algorithms.operators.population import random_population
from pvbench.algorithms.operators.repair import CLIP
from pvbench.algorithms.parameters import Real, population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng, below
from pvbench.problems.run import Run, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int, HMCR: float, PAR: float, bw: float) -> None:
    x, f = random_population(run, rng, population)
    v, tree = np.empty(len(x)), knockout(f, WORST)
    while running(run):
        note_diversity(run, x, population)
        for j in range(len(v)):
            v[j] = improvised(run, rng, j, x[j, below(rng, population)], HMCR, PAR, bw)
        worst = champion(tree)
        if try_point(run, rng, CLIP, x, f, worst, v):
            replay(tree, worst, f[worst])


ALGORITHM = Algorithm(
    "hs",
    "Harmony search",
    "Geem, Kim & Loganathan 2001, Simulation 76(2); on solar cells, Askarzadeh & Rezazadeh 2012, "
    "Solar Energy 86(11)",
    search,
    (
        population(30, least=1, tune=(5, 100)),
        MEMORY_RATE,
        Real("PAR", 0.3, "chance of adjusting a copied coordinate", high=1, tune=(0.05, 0.9)),
        Real(
            "bw",
            0.01,
            "largest adjustment, as a share of a side",
            high=1,
            tune=(1e-4, 0.2),
            log=True,
        ),
    ),
    notes="`population` is the size of the harmony memory. It and `HMCR` are unchecked; `PAR`, "
    "`bw` and clipping are our choices.",
)
