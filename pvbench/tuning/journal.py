"""Tunings as Optuna studies: for optuna-dashboard, and for the importance of parameters."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import FrozenTrial, TrialState

from pvbench.files import replacing
from pvbench.tuning.axes import Axis, point_of
from pvbench.tuning.records import TunedVariant
from pvbench.tuning.search import quiet_optuna

# PED-ANOVA looks at the best tenth of the trials, and needs at least two of them.
FEWEST_FOR_IMPORTANCE = 20


def write_journal(variants: Sequence[TunedVariant], path: Path) -> None:
    """One study for each search, under its name."""
    with replacing(path) as draft, quiet_optuna():
        name = str(draft)
        storage = optuna.storages.JournalStorage(
            JournalFileBackend(name, JournalFileOpenLock(name))
        )
        for variant in variants:
            if variant.history:
                study = optuna.create_study(storage=storage, study_name=variant.name)
                study.set_metric_names([f"training loss ({variant.score})"])
                study.add_trials(_frozen_trials(variant))
                # After a race it need not be the trial of least loss, which the dashboard shows.
                study.set_user_attr("winner", variant.winner)


def importance(variant: TunedVariant) -> dict[str, float]:
    """How much each parameter matters for being in the best tenth, by PED-ANOVA. The sum is 1.

    Trials are judged on the seeds that all of them ran, so that the pruned ones count too.
    """
    if len(variant.history) < FEWEST_FOR_IMPORTANCE:
        return {}
    with quiet_optuna():
        study = optuna.create_study()
        study.add_trials(
            optuna.trial.create_trial(
                params=t.params, distributions=t.distributions, value=t.intermediate_values[0]
            )
            for t in _frozen_trials(variant)
        )
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        return optuna.importance.get_param_importances(study, evaluator=evaluator)


def _frozen_trials(variant: TunedVariant) -> list[FrozenTrial]:
    points = [point_of(trial.params, variant.axes) for trial in variant.history]
    # A default that is no number, such as None, has no place on a range of numbers.
    points[0] = {
        name: value
        for name, value in points[0].items()
        if variant.axes[name].options or type(value) in (int, float)
    }
    distributions = {
        name: _distribution(axis, points[0].get(name)) for name, axis in variant.axes.items()
    }
    return [
        optuna.trial.create_trial(
            state=TrialState.PRUNED if trial.loss is None else TrialState.COMPLETE,
            value=trial.loss,
            params=point,
            distributions={name: distributions[name] for name in point},
            intermediate_values={0: trial.screening_loss}
            | ({} if trial.loss is None else {1: trial.loss}),
        )
        for trial, point in zip(variant.history, points, strict=True)
    ]


def _distribution(axis: Axis, default: Any) -> BaseDistribution:
    """The axis, widened to hold the default."""
    if axis.options:
        outside = () if default is None or default in axis.options else (default,)
        return CategoricalDistribution(axis.options + outside)
    if default is not None:
        axis = replace(axis, low=min(axis.low, default), high=max(axis.high, default))
    log = axis.log and axis.low > 0
    if axis.whole and not isinstance(default, float):
        return IntDistribution(int(axis.low), int(axis.high), log=log)
    return FloatDistribution(axis.low, axis.high, log=log)
