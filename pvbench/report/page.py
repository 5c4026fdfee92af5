"""The report: one HTML page that needs no network."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pvbench.analysis.notes import listed
from pvbench.analysis.statistics.estimates import GAPS
from pvbench.errors import InputError
from pvbench.files import replacing
from pvbench.report.blocks import Section
from pvbench.report.findings import Findings
from pvbench.report.rendering import page_html
from pvbench.report.sections import standard as sections
from pvbench.report.sections.landscape import landscape_section
from pvbench.report.sections.provenance import launches, provenance
from pvbench.report.sections.published import published_section
from pvbench.report.sections.quality import quality_section
from pvbench.report.sections.sensitivity import sensitivity_section
from pvbench.report.sections.stopping import stopping_section
from pvbench.report.sections.tuning import tuning_section
from pvbench.store.query.reader import Source, runs_of

SECTIONS: list[Callable[[Findings], Section | None]] = [
    sections.summary,
    published_section,
    sections.convergence,
    sections.final_values,
    sections.ecdf,
    sections.heat_maps,
    landscape_section,
    stopping_section,
    sensitivity_section,
    sections.ranks,
    sections.tests,
    sections.tables,
    sections.fits,
    quality_section,
    sections.histories,
    tuning_section,
    provenance,
]


def report(
    source: Source,
    output: str | PathLike[str] = "report.html",
    *,
    where: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    measure: str = "best",
    target: float | None = None,
    budget: int | None = None,
    gaps: tuple[float, float] = GAPS,
) -> Path:
    """Write the page, and return its path. The options are those of `compare`."""
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"the report is a web page, but the output is `{output}`: end its name in .html. "
            "`pvbench.report.figures` saves single figures as SVG or PDF"
        )
    findings = Findings(runs_of(source, where), baseline, measure, target, budget, gaps)
    with replacing(output) as draft:
        built = [section for build in SECTIONS if (section := build(findings))]
        names = list(dict.fromkeys(launch.name for launch in launches(findings)))
        page = page_html(listed(names or ["pvbench"]), _facts(findings), built)
        draft.write_text(page, encoding="utf-8", errors="replace")
    return Path(output)


def _facts(findings: Findings) -> dict[str, int]:
    groups = findings.groups
    facts = {
        "runs": len(findings.runs),
        "problems": len(findings.problems),
        "configurations": len(findings.configs),
        "seeds": len(np.unique(groups.seed)),
        "failed": int(groups.failed.sum()),
    }
    return facts | ({"missing": sum(groups.missing.values())} if groups.missing else {})
