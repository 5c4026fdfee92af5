import math

import numpy as np
import pytest

from pvbench.store.traces import Traces
from pvbench.tuning.race import race
from pvbench.tuning.records import Trial
from pvbench.tuning.scores import Sample, ScoreBasis, loss, losses_by_seed, score
from pvbench.tuning.verdicts import Match, compare

YARDSTICK = ScoreBasis(optimum=0.0, target=1e-3, budget=1000, least_gap=1e-12)
FAILED = []


def sample(*runs, basis=YARDSTICK):
    """Each run is a list of (evaluation, best so far)."""
    events = np.array([event for run in runs for event in run]).reshape(-1, 2)
    traces = Traces(np.array(list(map(len, runs))), events[:, 0].astype(np.int32), events[:, 1])
    return Sample(basis.measure(traces, np.full(len(runs), 1000)), basis)


def reaching(*evaluations):
    return sample(*([(1, 1.0), (at, 1e-5)] if at else [(1, 1.0)] for at in evaluations))


def test_values_worked_out_on_paper():
    runs = reaching(100, 300, None)
    assert score("ert", [runs]) == loss("ert", [runs]) == 700
    assert score("ert", [runs, reaching(7)]) == pytest.approx(70)
    assert score("aocc", [reaching(501)]) == loss("aocc", [reaching(501)]) == pytest.approx(0.75)
    assert score("final", [reaching(9, None)]) == pytest.approx(10**-2.5)
    assert score("final", [sample([(1, -1.0)])]) == 1e-12
    assert list(losses_by_seed("ert", [runs])) == [100, 300, 4000]


@pytest.mark.parametrize("kind", ["aocc", "final", "ert"])
def test_the_loss_guides_where_no_run_gets_anywhere(kind):
    ladder = [reaching(1000, None), *(sample([(1, v)], [(1, v)]) for v in (2.0, 30.0, 1e6))]
    ladder += [sample([(1, 1e6)], FAILED), sample(FAILED, FAILED)]
    losses = [loss(kind, [one]) for one in ladder]
    assert losses == sorted(set(losses))
    assert math.isfinite(losses[-1])
    assert (score("aocc", ladder[1:2]), score("ert", ladder[1:2])) == (1, math.inf)


def test_a_runs_measures_do_not_depend_on_its_neighbours():
    rng = np.random.default_rng(0)
    runs = [
        list(zip(range(1, 5 * size, 5), np.sort(rng.lognormal(-8, 5, size))[::-1], strict=True))
        for size in rng.integers(0, 200, 40)
    ]
    alone = np.concatenate([sample(run).measures for run in runs])
    assert alone.tobytes() == sample(*runs).measures.tobytes()


def verdict(default, tuned, held_out=False, random=True):
    (found,), warnings = compare("ert", [Match("x", default, tuned, held_out, random, None)])
    return found, " ".join(warnings)


def test_verdicts():
    slow, fast = [reaching(*range(500, 512))], [reaching(*range(100, 112))]
    better = verdict(slow, fast)[0]
    assert (better.verdict, better.p, better.a12) == ("better", 2**-11, 1)
    assert verdict(fast, slow)[0].verdict == "worse"
    assert verdict(slow, [reaching(*range(511, 499, -1))])[0].verdict == "no difference shown"
    few, warning = verdict([reaching(500, 501, 502)], [reaching(100, 101, 102)])
    assert few.verdict == "no difference shown"
    assert "add `test_seeds`" in warning


def test_winning_most_seeds_is_not_better_if_the_score_is_worse():
    found = verdict([reaching(*range(100, 130))], [reaching(*range(90, 119), None)])[0]
    assert found.p < 0.001
    assert found.tuned_score > found.default_score
    assert found.verdict == "no difference shown"


def test_a_gain_must_hold_over_the_searches():
    def judged(*starts):
        first, *more = ([reaching(*range(start, start + 12))] for start in starts)
        match = Match("x", [reaching(*range(500, 512))], first, False, True, None, more)
        return compare("ert", [match])[0][0]

    steady, lottery = judged(100, 110, 120), judged(100, 110, 700)
    assert steady.p == lottery.p == 2**-11
    assert (steady.verdict, lottery.verdict) == ("better", "no difference shown")


def test_a_race_keeps_to_its_runs_and_sees_through_luck():
    trials = [Trial(number=number, params={}, loss=number) for number in range(8)]
    heats = list(race(trials, 100, lambda trial, sets: abs(trial.number - 5)))
    assert [len(field) for field, _ in heats] == [8, 4, 2]
    assert 98 < sum(len(field) * len(sets) for field, sets in heats) <= 100
    assert max(trials, key=lambda one: (one.race_sets, -one.race_loss)).number == 5
    assert list(race(trials, 1, None)) == []


def test_holm_runs_over_the_whole_tuning():
    match = Match(
        "x", [reaching(*range(500, 506))], [reaching(*range(100, 106))], False, True, None
    )
    assert [c.verdict for c in compare("ert", [match])[0]] == ["better"]
    assert [c.p_adjusted for c in compare("ert", [match, match])[0]] == [1 / 16, 1 / 16]


@pytest.mark.parametrize("declared", [True, False])
def test_one_run_repeated_is_no_evidence(declared):
    slow, fast = ([reaching(*[at + k] * 30) for k in range(7)] for at in (500, 100))
    found, warning = verdict(slow, fast, random=not declared)
    assert (found.verdict, found.p) == ("not tested", None)
    assert "Every seed gives the same run for `x`" in warning
    assert verdict(slow, fast, held_out=True, random=not declared)[0].p == 2**-6
