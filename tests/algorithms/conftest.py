import numpy as np
import pytest

from pvbench.algorithms.registry import find_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.curves.source import CurveSource
from pvbench.problems.diode import diode_problem


@pytest.fixture
def runner():
    def make(name, budget, model="sdm", settings=None, dataset="rtc-france", **options):
        problem = diode_problem(CurveSource(dataset=dataset).load()[0], model)
        return Runner(find_algorithm(name), settings or {}, problem, budget, **options)

    return make


@pytest.fixture
def script(monkeypatch):
    """Gives a module's draws in advance, and returns room for a point."""

    def give(module, **draws):
        for name, values in draws.items():
            left = iter(values)
            monkeypatch.setattr(module, name, lambda *_, left=left: next(left))
        return np.empty(2)

    return give
