"""Teaching-learning-based optimisation."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.points import take_member, try_point
from pvbench.algorithms.operators.population import best_of, random_population
from pvbench.algorithms.operators.repair import CLIP
from pvbench.algorithms.operators.summaries import RUNNING_MEAN, centroid, follow_centroid
from pvbench.algorithms.operators.teaching import learner_step, teacher_step
from pvbench.algorithms.parameters import population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng
from pvbench.problems.run import Run, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int, running_mean: bool) -> None:
    x, f = random_population(run, rng, population)
    v, old, mean, teacher = np.empty(len(x)), np.empty(len(x)), np.empty(len(x)), best_of(f)
    while running(run):
        note_diversity(run, x, population)
        centroid(x, mean)
        for i in range(population):
            before = f[i]
            take_member(old, x, i)
            teacher_step(rng, v, x, i, teacher, mean)
            try_point(run, rng, CLIP, x, f, i, v)
            learner_step(rng, v, x, f, i)
            try_point(run, rng, CLIP, x, f, i, v)
            if f[i] < before:
                teacher = i if f[i] < f[teacher] else teacher
                follow_centroid(x, mean, i, old, running_mean)


ALGORITHM = Algorithm(
    "tlbo",
    "Teaching-learning-based optimisation",
    "Rao, Savsani & Vakharia 2011, Computer-Aided Design 43(3)",
    search,
    (population(50, least=2, tune=(10, 100)), RUNNING_MEAN),
    notes="Each learner takes both steps in turn, with the current teacher and mean. There is no "
    "elitism or removal of duplicates. The population is our choice. A teaching factor of 2 pulls "
    "towards the origin; it acts on physical values. The mean is summed anew after each success, "
    "so the time grows with the square of the population unless `running_mean` is set.",
)
