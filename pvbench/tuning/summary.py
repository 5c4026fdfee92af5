"""A tuning in words and tables, for the terminal and the report."""

import math
from typing import Any

from pvbench.analysis.measures import MEASURES
from pvbench.analysis.notes import counted, listed
from pvbench.analysis.statistics.two_samples import ALPHA
from pvbench.analysis.text.document import written
from pvbench.analysis.text.markup import TextTable, number
from pvbench.study.labels import label_of
from pvbench.tuning.records import Tuning

SCORE_NAMES = dict(measure.score for measure in MEASURES.values())
_SENTENCES = {
    ("tuned on", "better"): "On unseen seeds, tuning improved {}.",
    ("tuned on", "no difference shown"): "On unseen seeds, tuning showed no gain for {}.",
    ("tuned on", "worse"): "On unseen seeds, tuning did worse than the defaults for {}.",
    ("tuned on", "defaults kept"): "No trial was better than the defaults for {}.",
    ("held out", "better"): "On held-out problems, tuning improved {}.",
    ("held out", "no difference shown"): "On held-out problems, tuning showed no gain for {}.",
    ("held out", "worse"): "On held-out problems, tuning did worse than the defaults for {}.",
}
# Longer lists of problems are left to JSON, the report and `pvbench table`.
_MOST_PROBLEM_ROWS = 60


def format_tuning(tuning: Tuning) -> str:
    verdicts, problems, winners = text_tables(tuning)
    shown = [verdicts, *[problems] * (len(problems.rows) <= _MOST_PROBLEM_ROWS), winners]
    return written([table for table in shown if table.rows], conclusions(tuning), "text").rstrip()


def text_tables(tuning: Tuning) -> list[TextTable]:
    return [table(tuning) for table in (_verdicts, _problems, _winners)]


def protocol(tuning: Tuning) -> str:
    """How it was done, for the methods of a paper."""
    options = tuning.options
    problems = (one.problem for v in tuning.variants for one in v.problems if not one.held_out)
    text = (
        f"Each variant had {options.repeats:,} independent search{'es' * (options.repeats > 1)} of "
        f"{counted(options.trials, 'trial')}, by the {options.sampler} sampler with the seed "
        f"{options.sampler_seed}. It minimised {SCORE_NAMES[options.score]} on "
        f"{listed(list(dict.fromkeys(problems)), 8)}, with "
        f"{counted(options.train_seeds, 'training seed')}. "
    )
    if options.prune:
        spent = ", and the saved runs went to a race of the best on fresh seeds" * bool(
            options.race
        )
        text += f"Poor trials were stopped early{spent}. "
    return text + "No test seed was used in training."


def conclusions(tuning: Tuning) -> list[str]:
    """What was shown, in sentences, and the warnings."""
    rows, lines = tuning.rows(), []
    for (problems, verdict), sentence in _SENTENCES.items():
        matching = (r for r in rows if (r["problems"], r["verdict"]) == (problems, verdict))
        if names := [f"`{row['variant']}`" for row in matching]:
            lines.append(sentence.format(listed(names)))
    if any(math.isinf(row[side]) for row in rows for side in ("default_score", "tuned_score")):
        lines.append(
            "An ERT of inf means that no run reached the target on some problem. The search and "
            "the test rank such runs by the gap that they left."
        )
    if tuning.options.repeats > 1:
        lines.append(
            "Tuned is the mean over the searches. A verdict needs both p: that over the seeds, "
            "and that over the searches."
        )
    if tuning.failed:
        lines.append(f"{counted(tuning.failed, 'run')} failed. A failed run gets the worst score.")
    return lines + tuning.warnings


def _verdicts(tuning: Tuning) -> TextTable:
    options = tuning.options
    labels = ["variant", *["problems"] * bool(options.held_out), "verdict"]
    rows = [
        [
            *(row[name] for name in labels),
            *(_score(row[name]) for name in ("default_score", "tuned_score")),
            number(row["p_adjusted"], ".2g"),
            number(row["a12"], ".2f"),
            *(_spread(row) if options.repeats > 1 else ()),
        ]
        for row in tuning.rows()
    ]
    caption = (
        f"{SCORE_NAMES[options.score]} on {counted(len(options.testing), 'test seed')}, lower is "
        f"better. p: signed-rank with Holm, α = {ALPHA}. A12 above 0.5 favours tuned"
    )
    header = [*labels, "default", "tuned", "p", "A12"]
    header += ["best search", "worst", "p, searches"] * (options.repeats > 1)
    return TextTable(
        f"Tuning of {tuning.name}", caption, header, rows, len(labels), keys=len(labels) - 1
    )


def _spread(row: dict[str, Any]) -> list[str]:
    scores = row["search_scores"] or [row["tuned_score"]]
    return [_score(min(scores)), _score(max(scores)), number(row["p_searches"], ".2g")]


def _problems(tuning: Tuning) -> TextTable:
    rows = [
        [
            variant.name,
            one.problem + " (held out)" * one.held_out,
            f"{one.target:.7g}",
            *(f"{side.success_rate:.0%}" for side in (one.default, one.tuned)),
            *(f"{side.ert:,.0f}" for side in (one.default, one.tuned)),
        ]
        for variant in tuning.variants
        for one in variant.problems
    ]
    header = ["variant", "problem", "target", "success", "tuned", "ERT", "tuned"]
    return TextTable("By problem", "the defaults, then tuned", header, rows, 2, keys=2)


def _winners(tuning: Tuning) -> TextTable:
    options = tuning.options
    rows = [
        [
            variant.tuned_config,
            label_of("", variant.params).strip(),
            str(variant.winner),
            str(sum(trial.loss is None for trial in variant.history)),
            f"{variant.training_evaluations:,}",
        ]
        for variant in tuning.variants
        if variant.history
    ]
    caption = (
        f"from {counted(options.trials, 'trial')} each, by {options.sampler}, on "
        f"{counted(options.train_seeds, 'training seed')}. Trial 0 is the defaults"
    )
    header = ["config", "settings", "trial", "pruned", "evaluations"]
    return TextTable("Winners", caption, header, rows, 2)


def _score(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 or math.isinf(value) else f"{value:#.4g}"
