from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares, lsq_linear

import pvbench
from pvbench.algorithms.plugin import function_algorithm
from pvbench.algorithms.registry import builtin_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.errors import InputError
from pvbench.fitting.inputs import one_curve
from pvbench.fitting.reference import reference
from pvbench.problems.diode import OBJECTIVES, diode_problem
from pvbench.problems.diode_objective import diode_objective, errors, rmse
from pvbench.problems.objective import as_columns, values_at
from pvbench.problems.spaces import Searched

RTC = one_curve("rtc-france")
CLASSICS = ("rtc-france", "photowatt-pwp201", "stm6-40-36", "stp6-120-36", "pvm752")


def searched(problem, space):
    return Searched(problem, diode_objective(problem), space)


def sample(box, count):
    """With a share of the coordinates on a bound."""
    rng = np.random.default_rng(0)
    shares = rng.uniform(-0.1, 1.1, (count, len(box.lower))).clip(0, 1)
    return (box.lower * (1 - shares) + box.upper * shares).clip(box.lower, box.upper)


@pytest.mark.parametrize("space", ["log", "reduced"])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "model", ["ddm", *(pytest.param(m, marks=pytest.mark.system) for m in ("sdm", "tdm"))]
)
def test_a_value_is_the_objective_at_parameters_in_the_box(model, objective, space):
    problem = diode_problem(one_curve("photowatt-pwp201"), model, objective)
    box = searched(problem, space)
    points = sample(box, 139)  # Two batches, and a block that is not full.
    together = values_at(box.objective, as_columns(points, len(box.lower)))
    solutions = np.array([box.solution(point) for point in points])
    assert np.all((problem.lower <= solutions) & (solutions <= problem.upper))
    assert together.tolist() == rmse(problem, solutions).tolist()
    assert np.isfinite(together).mean() > 0.6


@pytest.mark.parametrize("points", [26, 2500])
def test_the_reduced_residual_is_the_bounded_least_squares_solution(points):
    voltage = np.linspace(RTC.voltage[0], RTC.voltage[-1], points)
    current, weights = np.interp(voltage, RTC.voltage, RTC.current), np.linspace(0.5, 1.5, points)
    curve = replace(RTC, voltage=voltage, current=current, weights=weights)
    problem = diode_problem(curve, "ddm", bounds={"i0_2": (1e-8, 1e-6), "iph": (0, 0.761)})
    box = searched(problem, "reduced")
    chosen = sample(box, 40) * [0.2, 1, 1]
    for (rs, *n), value in zip(
        chosen, values_at(box.objective, as_columns(chosen, 3)), strict=True
    ):
        u = voltage + current * rs
        diodes = [-np.expm1(u / (one * problem.thermal_voltage)) for one in n]
        columns = np.array([u**0, -u, *diodes]) * np.sqrt(weights)
        scale = np.linalg.norm(columns, axis=1)
        low, high = np.array([[0, 1 / 100, 0, 1e-8], [0.761, np.inf, 1e-6, 1e-6]]) * scale
        fitted = lsq_linear(
            columns.T / scale, current * np.sqrt(weights), (low, high), "bvls", 1e-14
        )
        assert value == pytest.approx(np.sqrt(2 * fitted.cost / points), rel=1e-9)


def test_the_reduced_current_is_the_best_that_the_linear_parameters_allow():
    problem = diode_problem(RTC, "ddm", "current")
    box, linear = searched(problem, "reduced"), [0, 2, 3, 5]
    for point in [0.036, 1.45, 2.0], [0.03, 1.2, 1.7], [0.045, 1.3, 1.9]:
        x, sides = box.solution(np.array(point)), problem.upper[linear]

        def misfit(shares, x=x, sides=sides):
            moved = x.copy()
            moved[linear] = shares * sides
            return errors(problem, moved).copy()

        best = least_squares(misfit, [0.7, 0.5, 0.01, 0.1], bounds=(0, 1), ftol=1e-14, gtol=1e-14)
        assert rmse(problem, x) <= np.sqrt(2 * best.cost / 26) * (1 + 1e-8)


def test_the_log_space_is_even_over_decades_and_reaches_both_bounds():
    problem = diode_problem(RTC, "ddm", bounds={"i0_2": (1e-12, 1e-6)})
    box = searched(problem, "log")
    assert box.solution(box.lower).tolist() == problem.lower.tolist()
    assert box.solution(box.upper).tolist() == problem.upper.tolist()
    iph, rs, rsh, i0_1, n_1, i0_2, _ = box.solution(box.lower / 2 + box.upper / 2)
    assert (iph, rs, n_1, i0_2) == pytest.approx((0.5, 0.25, 1.5, 1e-9), rel=1e-12)
    assert 1e-11 < i0_1 < 1e-9 and 1 < rsh < 10


def test_a_plug_in_sees_the_space_and_not_its_key():
    def centre(problem, rng):
        seen.extend([problem.lower.tolist(), problem.upper.tolist()])
        problem(problem.lower / 2 + problem.upper / 2)

    seen, problem = [], diode_problem(RTC, "ddm")
    outcome = Runner(function_algorithm("centre", centre), {"space": "reduced"}, problem, 5)(0)
    assert seen == [[0, 1, 1], [0.5, 2, 2]]
    assert outcome.solution[[1, 4, 6]].tolist() == [0.25, 1.5, 1.5]
    assert outcome.best == rmse(problem, outcome.solution)


def test_a_plug_in_keeps_a_parameter_of_its_own_called_space():
    def search(problem, rng, *, space="log"):
        seen.extend([space, problem.dimension])

    seen = []
    Runner(function_algorithm("own", search), {"space": "reduced"}, diode_problem(RTC), 5)(0)
    assert seen == ["reduced", 5]


def planned(algorithm, **problem):
    problem = {"budget": 100} | (problem or {"dataset": "rtc-france"})
    return pvbench.plan({"problems": [problem], "algorithms": algorithm})


def test_the_linear_space_changes_no_key_and_the_others_do():
    (plain,) = planned([{"name": "de"}]).configs
    linear, *others = planned([{"name": "de", "Space": ["linear", "LOG", "reduced"]}]).configs
    assert (linear.key, linear.label) == (plain.key, "de")
    assert [one.label for one in others] == ["de space=log", "de space=reduced"]
    assert len({one.key for one in (linear, *others)}) == 3
    with pytest.raises(InputError, match="did you mean `reduced`"):
        planned([{"name": "de", "space": "reduce"}])


def test_a_default_that_follows_the_dimension_follows_the_space():
    lshade = builtin_algorithm("lshade")
    assert lshade.resolve({"space": "reduced"}, 7)["population"] == 18 * 3


def test_pairs_without_such_a_space_are_skipped_with_the_reason():
    found = planned([{"name": "de", "space": ["linear", "log", "reduced"]}], function="sphere")
    assert [one.config for one in found.skipped] == ["de space=log", "de space=reduced"]
    with pytest.raises(InputError, match="`newton` works on the model's own parameters"):
        planned([{"name": "newton", "space": "log"}])


@pytest.mark.system
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_reduced_search_reaches_the_two_diode_optima(objective, remote_data):
    for name in CLASSICS:
        problem = diode_problem(one_curve(name), "ddm", objective)
        run = Runner(builtin_algorithm("lshade"), {"space": "reduced"}, problem, 5000)
        gaps = np.array([run(seed).best for seed in range(20)]) / reference(problem).value - 1
        assert np.mean(gaps < 1e-3) >= 0.95 and gaps.min() == pytest.approx(0, abs=1e-7), name
