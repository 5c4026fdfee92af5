"""`pvbench.compare`: a comparison that prints in words."""

from collections.abc import Mapping
from typing import Any

from pvbench.analysis.comparison import Comparison
from pvbench.analysis.groups import Groups
from pvbench.analysis.statistics.estimates import GAPS
from pvbench.analysis.text.comparison import format_comparison
from pvbench.store.query.reader import Source, runs_of


class _InWords(Comparison):
    __repr__ = format_comparison


def compare(
    source: Source,
    *,
    where: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    measure: str = "best",
    target: float | None = None,
    budget: int | None = None,
    gaps: tuple[float, float] = GAPS,
) -> Comparison:
    """Test configurations against each other on each problem, and rank them across problems.

    With `baseline`, a configuration's label, the others are tested against it alone. `measure`
    is `best` (the final value), `aocc`, or `evaluations` (to the target). The other arguments
    are those of `table`. Printing the result says in words what was shown.
    """
    return _InWords(Groups(runs_of(source, where)), baseline, measure, target, budget, gaps)
