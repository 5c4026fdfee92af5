"""How sure mean ranks are."""

import numpy as np
import pandas as pd

from pvbench.analysis.samples import ProblemSamples
from pvbench.analysis.statistics.estimates import quantile
from pvbench.analysis.statistics.ties import levelled, ranks
from pvbench.errors import InputError

_RESAMPLES, _SEED = 2000, 0
# Each problem's seeds are resampled this often, and a resample of curves picks among the results.
_REDRAWS = 100
MOST_VALUES = 5_000_000


def rank_intervals(problems: list[ProblemSamples], curves: list[str]) -> pd.DataFrame:
    """95 % bootstrap intervals of the mean ranks, and each configuration's share of first places.

    `curves` names the curve or function of each sampled. Problems on one curve are not independent,
    so whole curves are resampled, and within each problem the seeds.
    """
    if not problems:
        raise InputError(
            "ranking needs a problem that every configuration ran: narrow with `where`"
        )
    if (count := sum(len(sample) for one in problems for sample in one.samples)) > MOST_VALUES:
        raise InputError(
            f"intervals of ranks take at most {MOST_VALUES:,} runs, and there are {count:,}: "
            "narrow them with `where`"
        )
    generator = np.random.default_rng(_SEED)
    names, curve_of = np.unique(curves, return_inverse=True)
    sums = np.zeros((len(names), _REDRAWS, len(problems[0].configs)))
    for sampled, curve in zip(problems, curve_of, strict=True):
        sums[curve] += _redrawn_ranks(sampled, generator)
    picks = generator.integers(len(names), size=(_RESAMPLES, len(names)))
    redraws = generator.integers(_REDRAWS, size=picks.shape)
    totals = np.array([sums[both].sum(0) for both in zip(picks, redraws, strict=True)])
    means = totals / np.bincount(curve_of)[picks].sum(1, keepdims=True)
    leads = means == means.min(1, keepdims=True)
    low, high = np.quantile(means, [0.025, 0.975], axis=0, method="inverted_cdf")
    first = (leads / leads.sum(1, keepdims=True)).mean(0)
    return pd.DataFrame(
        {"low": low, "high": high, "first": first}, pd.Index(problems[0].configs, name="config")
    )


def _redrawn_ranks(sampled: ProblemSamples, generator: np.random.Generator) -> np.ndarray:
    picks: dict[bytes, np.ndarray] = {}
    medians = []
    for seeds, sample in zip(sampled.seeds, sampled.samples, strict=True):
        if seeds.tobytes() not in picks:  # Configurations with the same seeds stay paired.
            picks[seeds.tobytes()] = generator.integers(len(seeds), size=(len(seeds), _REDRAWS))
        medians.append(quantile(np.sort(sample[picks[seeds.tobytes()]], axis=0), 0.5))
    return ranks(np.array([levelled(row, sampled.atol) for row in np.transpose(medians)]))[0]
