"""How fast results reach a writer, which its lease tells `pvbench status`."""

from collections import deque
from time import monotonic

_WINDOW_SECONDS = 60.0


class Pace:
    """Over the last minute, or the last two results if runs are slower than that.

    It starts from the first result, which leaves out start-up and compilation.
    """

    def __init__(self) -> None:
        self._totals = 0, 0
        self._marks: deque[tuple[float, int, int]] = deque()
        self._first: tuple[float, int, int] | None = None

    def count(self, runs: int, evaluations: int) -> None:
        now, marks = monotonic(), self._marks
        self._totals = self._totals[0] + runs, self._totals[1] + evaluations
        if not marks or now - marks[-1][0] > 1:
            marks.append((now, *self._totals))
        while len(marks) > 2 and now - marks[1][0] > _WINDOW_SECONDS:
            marks.popleft()
        self._first = marks[0]

    def rates(self) -> dict[str, float]:
        """Empty until there is a pace. Another thread may call it."""
        first, (runs, evaluations) = self._first, self._totals
        if not first or runs == first[1]:
            return {}
        seconds = max(monotonic() - first[0], 1e-3)
        return {
            "runs_per_second": (runs - first[1]) / seconds,
            "evaluations_per_second": (evaluations - first[2]) / seconds,
        }
