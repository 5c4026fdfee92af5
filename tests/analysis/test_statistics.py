import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from pvbench.analysis.statistics.estimates import (
    aocc,
    bootstrap,
    ert,
    quantile,
    share_of_targets,
    wilson,
)
from pvbench.analysis.statistics.friedman import friedman, undecided_stretches
from pvbench.analysis.statistics.ties import levelled, ranks
from pvbench.analysis.statistics.two_samples import (
    a12,
    effect_name,
    holm,
    paired_test,
    unpaired_test,
)
from pvbench.store.traces import Traces, best_at, evaluations_to

INF = math.inf


@pytest.mark.parametrize(
    ("successes", "interval"), [(27, (0.7438, 0.9654)), (30, (0.8865, 1)), (0, (0, 0.1135))]
)
def test_wilson(successes, interval):
    assert wilson(successes, 30) == approx(interval, abs=5e-5)
    assert wilson(successes, 30) == approx(
        stats.binomtest(successes, 30).proportion_ci(method="wilson")
    )


def test_ert_charges_misses():
    assert ert([100, 300, INF], [1000] * 3) == 700
    assert ert([INF], [1000]) == INF


def test_a12_and_its_names():
    assert a12([1, 2, 2, 5], [2, 3, 4, 6, 7]) == approx(0.8)
    assert a12([INF, 1], [INF]) == 0.75
    names = [effect_name(one) for one in (0.5, 0.44, 0.64, 0.29)]
    assert names == ["negligible", "small", "medium", "large"]


def test_holm():
    assert holm([0.01, 0.04, 0.03]) == approx([0.03, 0.06, 0.06])
    assert holm([0.6, 0.7]) == approx([1, 1])


def test_tied_pairs_are_dropped():
    tested = paired_test([1, 2, 3, 4, 5] + [0] * 25, [0] * 30)
    assert (tested.p, tested.least_p, tested.lead) == (0.0625, 0.0625, -1)


@pytest.mark.parametrize("test", [paired_test, unpaired_test])
def test_rounding_and_failures_tie(test):
    a = np.array([9.860218778914e-4] * 30 + [INF])
    assert test(a, a * (1 + 1e-12))[:3] == (1, 0.5, 0)
    assert test([1e-17] * 30, [3e-14] * 30, 1e-12)[:3] == (1, 0.5, 0)
    assert test(a, a * (1 + 1e-8)).p < 1e-6
    assert test([1] * 10, [INF] * 10).lead == 1


@pytest.mark.parametrize("n", [6, 30, 50, 51, 200])
def test_signed_rank_agrees_with_scipy(n):
    a, b = np.random.default_rng(n).normal([[0], [0.3]], 1, (2, n))
    if n > 50:
        a, b = (3 * a).round(), (3 * b).round() + 0.5
    expected = stats.wilcoxon(a, b, method="exact" if n <= 50 else "asymptotic")
    assert paired_test(a, b).p == approx(expected.pvalue, rel=1e-10)
    assert paired_test([a, b], b).p == approx([expected.pvalue, 1], rel=1e-10)


@given(st.lists(st.integers(-3, 3).filter(bool), min_size=1, max_size=9))
def test_signed_rank_with_equal_ranks_counts_all_signs(d):
    rank = stats.rankdata(np.abs(d))
    sums = np.array(list(itertools.product((0, 1), repeat=len(d)))) @ rank
    w = rank[np.array(d) > 0].sum()
    expected = min(1, 2 * min(np.mean(sums <= w), np.mean(sums >= w)))
    assert paired_test(d, [0] * len(d)).p == approx(expected)


@pytest.mark.parametrize(
    ("sizes", "digits", "method"),
    [((4, 6), 0, stats.PermutationMethod()), ((20, 25), 9, "exact"), ((40, 31), 0, "asymptotic")],
)
def test_mann_whitney_agrees_with_scipy(sizes, digits, method):
    rng = np.random.default_rng(1)
    a, b = rng.normal(0, 2, sizes[0]).round(digits), rng.normal(1, 2, sizes[1]).round(digits)
    expected, tested = stats.mannwhitneyu(a, b, method=method), unpaired_test(a, b)
    assert tested.p == approx(expected.pvalue, rel=1e-10)
    assert tested.a12 == approx(1 - expected.statistic / math.prod(sizes))
    assert tested.least_p == approx(2 / math.comb(sum(sizes), sizes[0]))


def test_ties_do_not_chain():
    values = 1 + np.array([1.2, 0, 0.6, 1.8]) * 1e-9
    assert ranks(levelled(values))[0].tolist() == [3.5, 1.5, 1.5, 3.5]


def test_friedman():
    values = np.array([(1, 2, 3), (1, 1, 2), (2, 1, 3), (1, 3, 2), (1, 2, 2)], float)
    found = friedman(values)
    assert ranks(values)[0].mean(0) == approx([1.3, 2.0, 2.7])
    assert found[:2] == approx(tuple(stats.friedmanchisquare(*values.T)))
    assert (found.statistic, found.iman_davenport) == approx((5.444, 4.780), abs=5e-4)
    assert found.iman_davenport_p == approx(0.0431, abs=5e-5)
    exact = stats.permutation_test(
        stats.rankdata(values, axis=1).T,
        lambda *columns, axis: sum(column.sum(axis) ** 2 for column in columns),
        permutation_type="samples",
        alternative="greater",
    )
    assert found.permutation_p == approx(exact.pvalue)


def test_friedman_at_the_extremes():
    assert friedman(np.ones((4, 3))) == (0, 1, 0, 1, 1)
    assert friedman(np.tile([1.0, 2, 3], (4, 1))).iman_davenport_p == approx(6.0**-3)
    many = friedman(np.random.default_rng(0).normal(size=(40, 5)))
    assert many.permutation_p == approx(many.p, abs=0.03)


def test_bars_span_only_neighbours_of_which_no_pair_differs():
    differs = np.zeros((5, 5), bool)
    for a, b in [(0, 2), (0, 4), (1, 4), (2, 4), (3, 4)]:
        differs[a, b] = differs[b, a] = True
    assert undecided_stretches(differs) == [(0, 1), (1, 3)]


@given(
    st.lists(st.sets(st.integers(2, 40), max_size=6) | st.none(), min_size=1), st.integers(1, 50)
)
def test_ragged_measures_agree_with_dense_traces(improvements, budget):
    times = [[] if one is None else [1, *sorted(one)] for one in improvements]
    values = [[2 + 10.0 ** (1 - 2 * k) for k in range(len(one))] for one in times]
    dense = np.full((len(times), budget), INF)
    for row, at, best in zip(dense, times, values, strict=True):
        for t, y in zip(at, best, strict=True):
            row[t - 1 :] = y
    flat = np.concatenate(times).astype(np.int32), np.concatenate(values)
    traces = Traces(np.array([len(one) for one in times]), *flat)

    assert np.array_equal(best_at(traces, np.arange(1, budget + 1)), dense)
    assert aocc(traces, 2, budget) == approx((-np.log10(dense - 2).clip(-10, 0) / 10).mean(1))
    assert evaluations_to(traces, 2.001).tolist() == [t[2] if len(t) > 2 else INF for t in times]


def test_share_of_targets():
    shares = share_of_targets(np.array([INF, 1.1, 1, 0.09, 0, -1]), (1e-10, 1))
    assert shares * 51 == approx([0, 0, 1, 6, 51, 51])


def test_quantiles_survive_failures():
    values = np.array([1, 2, 4, INF])
    assert [quantile(values, q) for q in (0.25, 0.5, 0.75, 1)] == [1.75, 3, INF, INF]


def test_bootstrap_agrees_with_scipy_and_keeps_infinite_resamples():
    best, reached = np.arange(41.0), np.array([10] + [INF] * 40)
    *median, ert_low, ert_high = bootstrap(best, reached, np.full(41, 100))
    expected = stats.bootstrap([best], np.median, method="percentile", rng=0).confidence_interval
    assert median == approx(expected, abs=1)
    assert ert_low == ert([10] * 3 + [INF] * 38, 100)
    assert ert_high == INF
