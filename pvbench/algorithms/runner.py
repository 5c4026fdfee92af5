"""Run one algorithm, with its settings, on one problem, for seed after seed."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.parameters import Derived, Settings
from pvbench.compiled import kernel
from pvbench.compiled.draws import seeded
from pvbench.problems.black_box import BlackBox, call_until_over
from pvbench.problems.evaluator import Evaluator, Outcome, Problem, StopRule


def keeps_history(algorithm: Algorithm) -> bool:
    """Whether a run of it may record anything."""
    has_population = any(one.name == "population" for one in algorithm.parameters)
    is_kernel = isinstance(algorithm.search, kernel)
    return bool(algorithm.plugin) or algorithm.adaptive or (has_population and is_kernel)


class Runner:
    """Making one compiles what it needs, so that a call's time is the run's alone."""

    def __init__(
        self,
        algorithm: Algorithm,
        settings: Settings,
        problem: Problem,
        budget: int,
        stop: StopRule | None = None,
        history: bool = False,
    ) -> None:
        settled = algorithm.settle(settings)
        self._search = algorithm.search_for(settled)
        self._settings = algorithm.resolve(settled, len(problem.lower))
        self.evaluator = Evaluator(problem, budget, stop, history)
        if isinstance(self._search, kernel):
            code = self._search.function.__code__
            names = code.co_varnames[2 : code.co_argcount]
            self._arguments = tuple(self._encoded(algorithm, name) for name in names)
            self._compiled = self._search.compiled_for(
                self.evaluator.run, seeded(0), *self._arguments
            )
        else:
            BlackBox(self.evaluator.run)

    def __call__(self, seed: int) -> Outcome:
        evaluator = self.evaluator
        evaluator.reset()
        if isinstance(self._search, kernel):
            self._compiled(evaluator.run, seeded(seed), *self._arguments)
        else:
            rng = np.random.default_rng(seed)
            with BlackBox(evaluator.run) as problem:
                call_until_over(self._search, problem, rng, **self._settings)
        return evaluator.outcome()

    def _encoded(self, algorithm: Algorithm, name: str) -> object:
        """A kernel takes every parameter; one that does not apply gets its default."""
        parameter = algorithm.parameter(name)
        value = self._settings.get(name, parameter.default)
        if isinstance(value, Derived):
            value = value.rule(self._settings, len(self.evaluator.run.lower))
        return parameter.encode(parameter.parse(value))
