"""The simplex search of Nelder & Mead (1965), in the form of Lagarias et al. (1998).

The first simplex and the stop rule are those of MATLAB's `fminsearch` and of SciPy.
"""

import numpy as np

from pvbench.algorithms.operators.points import evaluate_repaired, put_member, take_member
from pvbench.algorithms.operators.population import best_of, empty_population, sort_best_first
from pvbench.algorithms.operators.repair import CLIP, REFLECT
from pvbench.algorithms.operators.summaries import mean_of
from pvbench.compiled import inline, subroutine
from pvbench.compiled.draws import Rng
from pvbench.compiled.lanes import Array
from pvbench.problems.run import Run, running

_TOLERANCE = 1e-4
_EVALUATIONS_PER_DIMENSION = 200


@inline
def _beyond(run: Run, rng: Rng, v: Array, y: Array, worst: int, reach: float) -> float:
    """Evaluate c + reach·(c − worst), where c is the centroid of the other vertices."""
    for j in range(len(v)):
        mean = mean_of(y[j])
        centre = mean + (mean - y[j, worst]) / len(v)
        v[j] = centre + reach * (centre - y[j, worst])
    return evaluate_repaired(run, rng, CLIP, v)


@inline
def _is_small(y: Array, fy: Array, best: int, worst: int) -> bool:
    if not fy[worst] - fy[best] <= _TOLERANCE:
        return False
    small = True
    for j in range(len(y)):
        for k in range(len(fy)):
            small &= abs(y[j, k] - y[j, best]) <= _TOLERANCE
    return small


@subroutine
def nelder_mead(run: Run, rng: Rng, x: Array, f: Array, i: int) -> None:
    """Search from member `i`, and put the result in its place if that is better."""
    D, end = len(x), run.state.spent + _EVALUATIONS_PER_DIMENSION * len(x)
    (y, fy), order = empty_population(run, D + 1), np.empty(D + 1, np.int64)
    v, reflected = np.empty(D), np.empty(D)
    for k in range(D + 1):
        take_member(v, x, i)
        if k:
            v[k - 1] = 1.05 * v[k - 1] if v[k - 1] else 0.00025
        put_member(y, fy, k, v, evaluate_repaired(run, rng, REFLECT, v))
    while running(run) and run.state.spent < end:
        sort_best_first(fy, order)
        best, worst = order[0], order[D]
        if _is_small(y, fy, best, worst):
            break
        f_reflected = _beyond(run, rng, reflected, y, worst, 1.0)
        if f_reflected < fy[order[D - 1]]:
            value = _beyond(run, rng, v, y, worst, 2.0) if f_reflected < fy[best] else f_reflected
            put_member(
                y, fy, worst, v if value < f_reflected else reflected, min(value, f_reflected)
            )
            continue
        outside = f_reflected < fy[worst]
        value = _beyond(run, rng, v, y, worst, 0.5 if outside else -0.5)
        if value <= f_reflected if outside else value < fy[worst]:
            put_member(y, fy, worst, v, value)
            continue
        for k in order[1:]:  # Shrink towards the best.
            for j in range(D):
                v[j] = y[j, best] + 0.5 * (y[j, k] - y[j, best])
            put_member(y, fy, k, v, evaluate_repaired(run, rng, CLIP, v))
    best = best_of(fy)
    if fy[best] < f[i]:
        take_member(v, y, best)
        put_member(x, f, i, v, fy[best])
