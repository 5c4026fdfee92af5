"""Markdown."""

import textwrap
from collections.abc import Iterable, Sequence

from pvbench.analysis.marks import marked


def paragraph(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)


def bullets(*items: str) -> str:
    return "\n".join(paragraph(f"- {item}").replace("\n", "\n  ") for item in items)


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[int] = ()
) -> str:
    """The columns in `numbers` are set flush right."""
    rule = ["--:" if place in numbers else "---" for place in range(len(header))]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, rule, *rows))


def folded(title: str, body: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"


def scientific(value: float, digits: int = 4) -> str:
    """Like 9.8602e-4."""
    return f"{value:.{digits}e}".replace("e-0", "e-").replace("e+0", "e")


def percent(share: float) -> str:
    """Only none and all are 0 % and 100 %."""
    return f"{100 * share:.{int(0 < share < 0.01 or 0.99 < share < 1)}f} %"


def series(items: Iterable[object]) -> str:
    *rest, last = list(map(str, items)) or ["none"]
    return f"{', '.join(rest)} and {last}" if rest else last


def name(label: str, fidelity: str = "", tuned_defaults: bool = False) -> str:
    return marked(f"`{label}`", fidelity, tuned_defaults)
