"""Published figures and their verdicts, as tables and sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from pvbench.analysis.notes import counted, listed
from pvbench.analysis.published import VERDICTS
from pvbench.analysis.statistics.two_samples import ALPHA
from pvbench.analysis.text.markup import TextTable, as_csv, fidelity_notes, marked, number, written

Record = Mapping[str, Any]
"""A row of `published`."""

LEGEND = (
    "Agrees means that no difference from the paper was shown, allowing for both samples' error "
    f"and for rounding, at α = {ALPHA} over a study's rows. Better and worse describe the measured "
    "runs. A figure marked ! is impossible, or one of several that cannot all be right, and is not "
    "tested."
)
_COLUMNS = {
    "value": ("value", ""),
    **{name: (name, ".6e") for name in ("min", "median", "mean", "max")},
    "sd": ("SD", ".2e"),
    "success_rate": ("success", ".2f"),
    "mean_evaluations_to_target": ("to target", ",.0f"),
    "sd_evaluations_to_target": ("its SD", ",.0f"),
    "mean_rank": ("mean rank", ".2f"),
}


def grouped(records: Iterable[Record], *columns: str) -> dict[Any, list[Record]]:
    groups: dict[Any, list[Record]] = {}
    for record in records:
        groups.setdefault(tuple(record[name] for name in columns), []).append(record)
    return groups


def tally(records: Sequence[Record]) -> str:
    counts = Counter(record["verdict"] for record in records)
    parts = [f"{verdict} {counts[verdict]:,}" for verdict in VERDICTS if counts[verdict]]
    return f"{records[0]['paper']}, {counted(len(records), 'published row')}: {', '.join(parts)}."


def format_published(frame: pd.DataFrame, format: str = "text") -> str:
    """The result of `published` as `text`, `csv`, `markdown` or `latex`."""
    if format == "csv":
        return as_csv(frame)
    notes = [LEGEND, *fidelity_notes(set(frame["fidelity"]))]
    return written(published_parts(frame.to_dict("records")), notes, format)


def published_parts(records: Sequence[Record]) -> Iterator[TextTable | str]:
    """For each problem its table and the reasons, and for each study a count of the verdicts."""
    for of_study in grouped(records, "study").values():
        for of_problem in grouped(of_study, "problem").values():
            yield published_table(of_problem)
            yield from reasons(of_problem)
        yield tally(of_study)


def published_table(records: Sequence[Record]) -> TextTable:
    """Of one problem: each published line, and under it the measured one."""
    names = [name for name in _COLUMNS if any(one[f"published_{name}"] for one in records)]
    if any(one["published_value"] and one["config"] for one in records):
        names = [name for name in _COLUMNS if name in (*names, "min", "median", "max")]
    rows = []
    for one in records:
        suspect = one["set_aside"].split()
        cells = [one[f"published_{name}"] + " !" * (name in suspect) for name in names]
        rows.append([one["method"], one["source"], one["verdict"], one["published_runs"], *cells])
        if one["config"]:
            cells = [number(one[n], _COLUMNS[n][1]) if n != "value" else "" for n in names]
            label = marked(one["config"], one["fidelity"])
            rows.append([f"  {label}", "measured", "", f"{one['runs'] or ''}", *cells])
    header = ["method", "source", "verdict", "runs", *(_COLUMNS[name][0] for name in names)]
    return TextTable(records[0]["problem"], f"published by {records[0]['paper']}", header, rows, 3)


def reasons(records: Sequence[Record]) -> Iterator[str]:
    """A sentence for each set of rows with the same explanation."""
    for (verdict, reason, note), alike in grouped(records, "verdict", "reason", "note").items():
        if reason or note:
            methods = list(dict.fromkeys(one["method"] for one in alike))
            sources = listed(list(dict.fromkeys(one["source"] for one in alike)))
            who = listed(methods, len(methods)) + f" ({sources})" * bool(sources)
            yield f"{who}: {'; '.join(filter(None, [verdict, reason]))}. {note}".strip()
