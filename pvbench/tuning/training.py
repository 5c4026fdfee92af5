"""Search for every variant at once, batch by batch, on the training seeds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pvbench.study.configs import ConfigEntry
from pvbench.study.plan import Pair, Plan
from pvbench.tuning.plan import TuningPlan, VariantPlan
from pvbench.tuning.records import Trial
from pvbench.tuning.run_scores import RunScores
from pvbench.tuning.scores import loss
from pvbench.tuning.search import Search


class _Entrant(NamedTuple):
    planned: VariantPlan
    search: Search
    trial: Trial
    config: ConfigEntry


def train(plan: TuningPlan, scores: RunScores) -> dict[VariantPlan, Search]:
    """The finished search of each variant that has anything to tune."""
    options = plan.options
    searches = {planned: Search(planned.space, options) for planned in plan.to_tune}
    study = plan.study.model_copy(update={"history": False})

    def gather(entrants: Sequence[_Entrant], seeds_of: Callable[[VariantPlan], range]) -> None:
        pairs: dict[range, list[Pair]] = {}
        for one, _, _, config in entrants:
            pairs.setdefault(seeds_of(one), []).extend(Pair(p, config) for p in one.training)
        plans = [Plan(study, some, seeds, [], []) for seeds, some in pairs.items() if seeds]
        scores.gather(plans, training=True)

    def loss_on(entrant: _Entrant, *seeds: range) -> float:
        return loss(options.score, scores.samples(entrant.planned.training, entrant.config, *seeds))

    for first in range(0, options.trials, options.batch):
        batch = [
            _Entrant(planned, search, trial, planned.trial_config(trial))
            for planned, search in searches.items()
            for trial in search.ask(min(options.batch, options.trials - first))
        ]
        gather(batch, lambda planned: planned.screening_seeds)
        kept = [
            one.search.screen(one.trial, loss_on(one, one.planned.screening_seeds)) for one in batch
        ]
        gather(
            [one for one, keep in zip(batch, kept, strict=True) if keep], lambda t: t.further_seeds
        )
        for one, keep in zip(batch, kept, strict=True):
            planned = one.planned
            one.search.tell(one.trial, loss_on(one, *planned.seed_sets) if keep else None)
            if not keep:
                spared = len(planned.further_seeds)
                scores.advance(spared * len(planned.training), spared * planned.training_budget)
    return searches
