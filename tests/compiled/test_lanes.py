import math
import platform
import re

import mpmath
import numpy as np
import pytest
from scipy import stats

from pvbench.compiled import kernel
from pvbench.compiled.draws import below, cauchy, normal, seeded, uniform
from pvbench.compiled.lanes import blocks, exists, total, where
from pvbench.compiled.maths import exp2, log2, rough_log2, sinpi


@kernel
def reverse_and_sum(x, order, out):
    added = 0.0
    for i in blocks(len(order)):
        order[len(order) - 1 - i] = i
    for i in blocks(len(order)):
        out[1, i] = x[order[i]] + i
        added = added + where(exists(i), x[i] + 1.0, 0.0)
    return total(added)


@pytest.mark.parametrize("size", [1, 7, 8, 9, 16, 50])
def test_blocks_touch_exactly_the_indices_asked_for(size):
    x, out = np.arange(size) * 10.0, np.full((3, size), -1.0)
    padded = np.full(size + 8, -1)
    assert reverse_and_sum(x, padded[:size], out) == x.sum() + size
    assert out[1].tolist() == (x[::-1] + np.arange(size)).tolist()
    assert (out[[0, 2]] == -1).all() and (padded[size:] == -1).all()


@kernel
def elementary(x, wide, single):
    for i in blocks(len(x)):
        wide[0, i], wide[1, i] = exp2(x[i]), log2(x[i])
        wide[2, i], wide[3, i] = rough_log2(x[i]), sinpi(x[i])
    for k in range(len(x)):
        single[0, k], single[1, k] = exp2(x[k]), log2(x[k])
        single[2, k], single[3, k] = rough_log2(x[k]), sinpi(x[k])


def computed(row, x):
    wide, single = np.empty((2, 4, len(x)))
    elementary(np.array(x, dtype=float), wide, single)
    np.testing.assert_array_equal(wide[row], single[row])
    return wide[row]


def exact(function, x):
    with mpmath.workdps(40):
        return [float(function(mpmath.mpf(value))) for value in x]


def test_elementary_functions_keep_their_stated_accuracy():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1000, 1000, 2000)
    np.testing.assert_allclose(computed(0, x), exact(lambda t: 2**t, x), rtol=3e-16)
    x = np.concatenate([2.0**x, rng.uniform(0.5, 2, 2000)])
    logarithms = exact(lambda t: mpmath.log(t, 2), x)
    np.testing.assert_allclose(computed(1, x), logarithms, rtol=1e-15)
    np.testing.assert_allclose(computed(2, x), logarithms, rtol=0, atol=6e-4)
    x = rng.uniform(-0.5, 0.5, 2000)
    np.testing.assert_allclose(computed(3, x), exact(mpmath.sinpi, x), rtol=1e-15)


def test_exp2_saturates_and_keeps_nan():
    values = computed(0, [-math.inf, -1e300, 0, 1024, 1e300, math.inf, math.nan])
    np.testing.assert_array_equal(values, [0, 0, 1, math.inf, math.inf, math.inf, math.nan])


@kernel
def draw(rng, out):
    for i in blocks(out.shape[1]):
        out[0, i], out[1, i] = uniform(rng, i), below(rng, 7, i)
        out[2, i], out[3, i] = normal(rng, 1.0, 2.0, i), cauchy(rng, 1.0, 2.0, i)
    for k in range(out.shape[1]):
        out[4, k] = uniform(rng)


def test_draws_follow_their_distributions():
    out = np.empty((5, 200_000))
    draw(seeded(0), out)
    for row, law in {0: stats.uniform(), 2: stats.norm(1, 2), 3: stats.cauchy(1, 2)}.items():
        assert stats.kstest(out[row], law.cdf).pvalue > 1e-3
    assert stats.kstest(out[4], stats.uniform.cdf).pvalue > 1e-3
    counts = np.bincount(out[1].astype(int))
    assert len(counts) == 7 and stats.chisquare(counts).pvalue > 1e-3
    assert abs(np.corrcoef(out[0, 1:], out[0, :-1])[0, 1]) < 0.01


def test_the_generator_is_splitmix64():
    out = np.empty((5, 1))
    draw(np.zeros(1, np.uint64), out)
    first_output_from_state_zero = 0xE220A8397B1DCDAF
    assert out[0, 0] == (first_output_from_state_zero >> 12) / 2**52


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 assembly")
def test_a_function_with_lanes_aligns_its_stack_frame():
    def double(x):
        for i in blocks(len(x)):
            x[i] = 2.0 * x[i]

    (assembly,) = kernel(double).compiled_for(np.ones(8)).inspect_asm().values()
    assert re.search(r"andq\s+\$-64, %rsp", assembly)
