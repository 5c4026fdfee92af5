"""Rcr-IJADE against Gong & Cai's Tables 9 to 11, and against a second implementation."""

import numpy as np
import pytest
from scipy import stats

import pvbench
from pvbench.analysis.published import published
from pvbench.curves.source import CurveSource

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    study = pvbench.load_study("gong2013")
    study.algorithms = [{"name": "rcr-ijade", "group": "DE variants"}]
    rows = [
        row for row in study.published["rows"] if row["method"] == "Rcr-IJADE" and "runs" in row
    ]
    study.published["rows"] = rows
    return pvbench.run(study, tmp_path_factory.mktemp("gong") / "s.zarr", workers=1, progress=False)


def test_the_rows_agree_but_for_the_time_on_the_module(runs):
    single, double, module = published(runs).itertuples()
    assert (single.verdict, single.set_aside) == ("agrees", "")
    assert (double.verdict, double.set_aside) == ("agrees", "sd")
    # A real difference, which the next test shows is no fault of the compiled code.
    assert module.reason == "the measured runs are better in evaluations to target"
    assert 0.8 < module.mean_evaluations_to_target / 976.5 < 1


def test_a_plain_implementation_of_the_printed_rules_is_as_quick_on_the_module(runs):
    ours = runs.pvbench.where(dataset="photowatt-pwp201").pvbench.evaluations_to().values
    plain = [generations_to_target(np.random.default_rng(seed)) for seed in range(200)]
    assert stats.ttest_ind(np.ceil(ours / 50), plain, equal_var=False).pvalue > 0.01
    assert stats.ttest_1samp(plain, 976.5 / 50).pvalue < 1e-6


def generations_to_target(rng, size=50):
    [curve] = CurveSource(dataset="photowatt-pwp201").load()
    low, high = np.array([0, 0, 1, 0, 0]), np.array([2, 50e-6, 50, 2, 2000])
    vt = 1.3806503e-23 * 318.15 / 1.60217646e-19

    @np.errstate(all="ignore")
    def rmse(x):
        iph, i0, n, rs, rsh = x.T[..., None]
        u = curve.voltage + curve.current * rs
        return np.sqrt(np.mean((iph - i0 * np.expm1(u / n / vt) - u / rsh - curve.current) ** 2, 1))

    def donor(chances, *taken):
        r = own.copy()
        while (again := np.any([r == other for other in (own, *taken)], 0)).any():
            r[again] = rng.choice(size, again.sum(), p=chances)
        return r

    own, x = np.arange(size), rng.uniform(low, high, (size, 5))
    ranked = (size - 1 - own) ** 2 / np.sum(own**2)
    f, mu_F, mu_CR, generations = rmse(x), 0.5, 0.5, 1
    while f.min() > 0.01:
        x, f = x[np.argsort(f)], np.sort(f)
        CR, F = rng.normal(mu_CR, 0.1, size).clip(0, 1), np.zeros(size)
        while (F <= 0).any():
            F = np.where(F <= 0, mu_F + 0.1 * rng.standard_cauchy(size), F).clip(max=1)
        r1 = donor(ranked)
        r2 = donor(ranked, r1)
        steps = x[rng.integers(3, size=size)] - x[r1] + x[r2] - x[donor(None, r1, r2)]
        crossed = rng.random((size, 5)) < CR[:, None]
        crossed[own, rng.integers(5, size=size)] = True
        u = np.where(crossed, x[r1] + F[:, None] * steps, x)
        u = np.where((u < low) | (u > high), rng.uniform(low, high, u.shape), u)
        won = (fu := rmse(u)) < f
        if won.any():
            mu_CR += 0.1 * (crossed[won].mean() - mu_CR)
            mu_F += 0.1 * (np.sum(F[won] ** 2) / F[won].sum() - mu_F)
        x[won], f[won], generations = u[won], fu[won], generations + 1
    return generations
