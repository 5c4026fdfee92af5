"""Optuna's part: propose settings in batches, and prune the poor ones.

A search is a function of the losses that it is told. Those come from runs that a store keeps, so
starting again replays it, and nothing else has to survive a crash.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import optuna
from optuna.trial import TrialState

from pvbench.algorithms.parameters import Settings
from pvbench.errors import InputError
from pvbench.tuning.axes import Axis
from pvbench.tuning.options import Options
from pvbench.tuning.records import Trial
from pvbench.tuning.space import Space

# TPE draws at random until this many trials have finished. After Optuna's ten, it more often
# settles on a poor option of a choice.
RANDOM_TRIALS = 20
_UNPRUNED_TRIALS = 10
_GUIDED_ATTEMPTS, _ATTEMPTS = 10, 2000


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Without its log lines, and warnings on which a user cannot act."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            warnings.filterwarnings("ignore", "Some regimes for parameter")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class Search:
    """For each batch: `ask` for its trials, `screen` each, and only then `tell` each, in order.

    No trial depends on a later one, so a longer search begins with the shorter.
    """

    def __init__(self, space: Space, options: Options, repeat: int = 0) -> None:
        self._space, seed = space, options.seed_of_sampler(repeat)
        self.trials: list[Trial] = []
        self.axes = dict(space.default_axes)
        """Each as wide as it has ever been."""
        self._open: dict[int, optuna.Trial] = {}
        self._random = optuna.samplers.RandomSampler(seed=seed ^ 1)
        with quiet_optuna():
            self._sampler = _sampler(options.sampler, seed)
            pruner = optuna.pruners.MedianPruner(n_startup_trials=_UNPRUNED_TRIALS)
            self._study = optuna.create_study(sampler=self._sampler, pruner=pruner)

    def ask(self, count: int) -> list[Trial]:
        """The next trials. The very first is the defaults."""
        with quiet_optuna():
            for number in range(len(self.trials), len(self.trials) + count):
                params = self._proposal(number) if number else self._defaults()
                self.trials.append(Trial(number=number, params=dict(params)))
        return self.trials[-count:]

    def screen(self, trial: Trial, loss: float) -> bool:
        """Whether to run the rest: not if it starts worse than most trials that ran in full."""
        trial.screening_loss = loss
        if trial.number not in self._open:
            return True
        self._open[trial.number].report(loss, step=0)
        return not self._open[trial.number].should_prune()

    def tell(self, trial: Trial, loss: float | None) -> None:
        """The loss on all training seeds, or None for a pruned trial."""
        trial.loss = loss
        if trial.number in self._open:
            state = TrialState.PRUNED if loss is None else TrialState.COMPLETE
            self._study.tell(self._open.pop(trial.number), loss, state)

    def candidates(self) -> list[Trial]:
        """The trials that may win, by their loss and then by number, each setting once."""
        complete = [trial for trial in self.trials if trial.loss is not None]
        eligible = complete if self._space.admits_defaults else complete[1:] or complete
        distinct: dict[str, Trial] = {}
        for trial in sorted(eligible, key=lambda trial: trial.loss or 0.0):
            distinct.setdefault(repr(sorted(trial.params.items())), trial)
        return list(distinct.values())

    def winner(self) -> Trial:
        """The best in the last round of the race, or without one the best trial."""
        return min(
            self.candidates(),
            key=lambda trial: (
                -trial.race_sets,
                trial.race_loss or trial.loss or 0.0,
                trial.number,
            ),
        )

    def _defaults(self) -> Settings:
        # Defaults that lie outside the space can teach the sampler nothing about it.
        if (point := self._space.default_point) is not None:
            self._study.enqueue_trial(point)
            self._open[0] = trial = self._study.ask()
            for name, axis in self._space.default_axes.items():
                self._suggest(trial, name, axis)
        return self._space.defaults

    def _proposal(self, number: int) -> Settings:
        for attempt in range(_ATTEMPTS):
            guided = attempt < _GUIDED_ATTEMPTS
            self._study.sampler = self._sampler if guided else self._random
            trial = self._study.ask()
            params = self._space.draw(lambda name, axis: self._suggest(trial, name, axis))  # noqa: B023
            try:
                self._space.check(params)
            except InputError as error:
                objection = error
                # TPE steers clear of what was pruned, but would also count it as start-up.
                steers = guided and number - len(self._open) >= RANDOM_TRIALS
                self._study.tell(trial, state=TrialState.PRUNED if steers else TrialState.FAIL)
            else:
                self._open[number] = trial
                return params
        raise InputError(
            f"none of {_ATTEMPTS:,} settings drawn from the ranges is valid, so change a range or "
            f"a fixed parameter. Of the last: {objection}"
        )

    def _suggest(self, trial: optuna.Trial, name: str, axis: Axis) -> Any:
        known = self.axes.get(name, axis)
        self.axes[name] = replace(
            axis, low=min(axis.low, known.low), high=max(axis.high, known.high)
        )
        if axis.options:
            return trial.suggest_categorical(name, axis.options)
        if axis.whole:
            return trial.suggest_int(name, int(axis.low), int(axis.high), log=axis.log)
        return trial.suggest_float(name, axis.low, axis.high, log=axis.log)


def _sampler(name: str, seed: int) -> optuna.samplers.BaseSampler:
    if name == "random":
        return optuna.samplers.RandomSampler(seed=seed)
    if name == "sobol":
        return optuna.samplers.QMCSampler(scramble=True, seed=seed)
    return optuna.samplers.TPESampler(
        seed=seed, n_startup_trials=RANDOM_TRIALS, multivariate=True, constant_liar=True
    )
