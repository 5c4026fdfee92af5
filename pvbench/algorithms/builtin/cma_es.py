"""CMA-ES from the `cma` package, with restarts."""

import math
from typing import Any

import numpy as np

from pvbench.algorithms.libraries import library_algorithm
from pvbench.algorithms.operators.covariance import EVOLUTION
from pvbench.algorithms.parameters import LARGEST_POPULATION
from pvbench.algorithms.plugin import declare


@declare(
    *EVOLUTION,
    citation="cma.CMAEvolutionStrategy",
    requires="cma",
    notes="It searches the box scaled to a unit cube, with the library's own bound handling. When "
    "the library stops, it restarts from a uniform point with a larger population. Step control is "
    "always cumulative, as the library's two-point rule can draw from NumPy's global generator.",
)
def search(
    problem: Any, rng: np.random.Generator, *, population: int, sigma: float, growth: float
) -> None:
    """Covariance matrix adaptation evolution strategy (CMA-ES)"""
    import cma

    lower, upper, size = problem.lower, problem.upper, float(population)
    options = {
        "bounds": [0, 1],
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,
        "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
        "verbose": -9,
        "verb_log": 0,
        "signals_filename": "",
    }
    while True:
        start = rng.random(max(problem.dimension, 2))  # The library needs two dimensions.
        strategy = cma.CMAEvolutionStrategy(start, sigma, {**options, "popsize": int(size)})
        while not strategy.stop():
            points = strategy.ask()
            shares = np.array(points)[:, : problem.dimension]
            values = problem(np.clip(lower + shares * (upper - lower), lower, upper))
            # The library takes finite values only, and needs no more than their order.
            finite = np.isfinite(values)
            worst = 2 * np.abs(values[finite]).max(initial=0.0) + 1
            strategy.tell(points, np.where(finite, values, worst).tolist())
        size = min(size * growth, LARGEST_POPULATION)


ALGORITHM = library_algorithm("cma-es", search, "cma")
