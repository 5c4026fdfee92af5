import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import pvbench
from pvbench.analysis.compare import compare
from pvbench.analysis.text.comparison import format_comparison
from pvbench.errors import InputError

LOW, HIGH = [1 + k / 100 for k in range(10)], [2 + k / 7 for k in range(10)]


def test_real_runs_agree_with_scipy(sweep):
    best, found = pvbench.open(sweep).pvbench.grid(), compare(sweep)
    for test in found.pairs[found.pairs["problem"].str.startswith("rtc")].itertuples():
        a, b = best.sel(problem=test.problem, config=[test.a, test.b]).values
        assert test.p == approx(stats.wilcoxon(a, b).pvalue)
        assert test.a12 == approx(np.mean(a[:, None] < b))
    assert found.ranks.sum() == approx(15)


FUNCTIONS = ["sphere", "rastrigin", "ackley", "griewank", "rosenbrock", "schaffer"]


def test_friedman_ranks_the_medians(stored):
    store = stored(problems=[{"function": FUNCTIONS[:3], "dimension": 4, "budget": 100}], seeds=3)
    medians = pvbench.open(store).pvbench.grid().median("seed").values
    assert compare(store).friedman[:2] == approx(tuple(stats.friedmanchisquare(*medians.T)))


def test_the_problems_of_one_curve_count_once(made_up):
    problems = [{"dataset": "rtc-france", "model": ["sdm", "ddm", "tdm"], "budget": [10, 20, 30]}]
    found = compare(made_up({"a": [1], "b": [2], "c": [3]}, problems=problems))
    assert found.ranks.tolist() == [1, 2, 3]
    assert found.friedman.permutation_p == 1 and found.across["p"].tolist() == [1, 1, 1]
    assert "Friedman's test needs several curves" in str(found)


def test_a_clear_winner_and_a_tie(made_up):
    store = made_up({"slow": HIGH, "quick": LOW, "twin": [x * (1 + 1e-13) for x in LOW]})
    found = compare(store)
    assert found.pairs["winner"].tolist() == ["quick", "twin", None]
    assert found.pairs["p_adjusted"].tolist() == approx([3 * 2**-9, 3 * 2**-9, 1])
    assert found.pairs["a12"].tolist() == [0, 0, 0.5]
    assert found.friedman is None and found.notes == []
    assert "quick and twin tie for the lead" in str(found)
    assert format_comparison(found, "latex").isascii()

    against = compare(store, baseline="quick")
    assert against.standings.values.tolist() == [[0, 0, 1], [0, 1, 0]]
    assert "Worse than quick: slow." in str(against)
    with pytest.raises(InputError, match="did you mean `quick`"):
        compare(store, baseline="quik")


def test_rounding_at_an_optimum_of_zero_ties(made_up):
    assert compare(made_up({"a": [1e-30] * 10, "b": [1e-14] * 10})).pairs["p"][0] == 1


def test_failures_lose(made_up):
    found = compare(made_up({"a": ["failed"] * 10, "b": HIGH}))
    assert found.pairs["winner"][0] == "b" and "10 runs failed" in str(found)


@pytest.mark.parametrize(("seeds", "warned"), [(5, True), (6, False)])
def test_a_sample_that_could_never_decide_is_warned_of(made_up, seeds, warned):
    found = compare(made_up({"a": LOW[:seeds], "b": HIGH[:seeds]}))
    assert ("could never show a difference" in str(found)) == warned
    assert (found.pairs["winner"][0] is None) == warned


def test_other_seeds_are_not_paired(made_up):
    found = compare(made_up({"a": [None, *LOW[1:]], "b": [*HIGH[1:], None]}))
    assert found.pairs["test"][0] == "Mann-Whitney"
    assert found.pairs["p"][0] == approx(
        stats.mannwhitneyu(LOW[1:], HIGH[1:], method="exact").pvalue
    )


def test_other_measures_and_budgets(made_up):
    store = made_up({"late": [{1: 1.0, 900: 0.0}] * 8, "early": [{1: 2.0, 50: 0.0}] * 8})
    cases = [{}, {"measure": "aocc"}, {"measure": "evaluations"}, {"budget": 10}]
    winners = [compare(store, **options).pairs["winner"][0] for options in cases]
    assert winners == [None, "early", "early", "late"]


def test_unequal_budgets_meet_at_the_smaller(made_up):
    for traces, budget in (({"a": [{1: 2.0, 500: 0.0}] * 8}, 1000), ({"a": [], "b": [1] * 8}, 100)):
        store = made_up(traces, problems=[{"function": "sphere", "dimension": 2, "budget": budget}])
    found = compare(store)
    assert found.pairs["winner"].tolist() == ["b"]
    assert "all are compared at 100 evaluations" in str(found)


def test_objectives_are_never_pooled_silently(made_up):
    problems = [{"dataset": "rtc-france", "objective": ["residual", "current"], "budget": [10, 20]}]
    found = compare(made_up({"a": LOW, "b": HIGH}, problems=problems))
    assert found.pairs["runs_a"].tolist() == [10] * 4
    for phrase in ("different objectives", "different budgets", "at least 6 curves"):
        assert phrase in str(found)


def test_enough_curves_separate_a_pair(made_up):
    problems = [
        {"function": FUNCTIONS, "dimension": 2, "budget": 10},
        {"dataset": "rtc-france", "budget": 10},
    ]
    found = compare(made_up({"a": [1], "b": [2], "c": [2]}, problems=problems))
    assert found.across["winner"].tolist() == ["a", "a", None]
    assert found.ranks.tolist() == [1, 2.5, 2.5]


def test_one_configuration_has_nothing_to_compare(made_up):
    found = compare(made_up({"a": [1]}))
    assert found.to_dict()["pairs"] == [] and "nothing to compare" in str(found)


def test_the_command(cli, sweep):
    printed = json.loads(cli("compare", sweep, "--format", "json").stdout)
    assert list(printed["pairs"][0])[:7] == [
        "problem",
        "a",
        "b",
        "p",
        "p_adjusted",
        "a12",
        "winner",
    ]
    assert len(printed["pairs"]) == 30
    assert printed["friedman"]["ranks"] == compare(sweep).ranks.to_dict()
