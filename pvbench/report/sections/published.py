"""A paper's figures beside the measured ones."""

from pvbench.analysis.published import published_rows
from pvbench.analysis.text.published import (
    grouped,
    published_notes,
    published_table,
    reasons,
    tally,
)
from pvbench.report.blocks import Block, Note, Section
from pvbench.report.findings import Findings


def published_section(findings: Findings) -> Section | None:
    """Left out where runs are read at a smaller budget than the paper's."""
    if findings.budget is not None or not (records := published_rows(findings.groups)):
        return None
    blocks: list[Block] = []
    for of_study in grouped(records, "study").values():
        blocks.append(tally(of_study))
        for of_problem in grouped(of_study, "problem").values():
            blocks += [published_table(of_problem), *map(Note, reasons(of_problem))]
    legend = " ".join(published_notes(records))
    return Section("Published", [legend, *blocks])
