"""Tables of text as plain text, Markdown, LaTeX and CSV. A user's label stays text in each."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pvbench.errors import unknown

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # They would extend a row's \\.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "−": "$-$",
    "×": r"$\times$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "α": r"$\alpha$",
    "χ": r"$\chi$",
    "²": "$^2$",
    "≥": r"$\geq$",
}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SCIENTIFIC = re.compile(r"(-?\d(?:\.\d+)?)e([+-]\d+)")
_FIDELITIES = {
    "reconstruction": ("†", "a reconstruction: its paper leaves details open, which pvbench chose"),
    "generic": ("‡", "a generic version of the method, not that of one paper"),
}


class TextTable(NamedTuple):
    """A table whose cells are written out."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """How many columns, from the left, hold text. The rest hold numbers."""


def number(value: float | None, spec: str) -> str:
    return "–" if value is None or math.isnan(value) else format(value, spec)


def marked(label: str, fidelity: str) -> str:
    """A configuration's label, with the sign of its fidelity."""
    return f"{label} {_FIDELITIES[fidelity][0]}" if fidelity in _FIDELITIES else label


def fidelity_notes(fidelities: set[str]) -> list[str]:
    return [
        f"{sign} is {text}." for name, (sign, text) in _FIDELITIES.items() if name in fidelities
    ]


def printable(text: str) -> str:
    """With line breaks and a terminal's control characters spelled out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def as_text(table: TextTable) -> str:
    rows = [list(map(printable, row)) for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if place < table.labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n".join([*map(printable, filter(None, (table.title, table.caption))), *lines])


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def as_markdown(table: TextTable) -> str:
    rule = [":--" if place < table.labels else "--:" for place in range(len(table.header))]
    header, *rows = (map(markdown_text, row) for row in (table.header, *table.rows))
    lines = ["| " + " | ".join(row) + " |" for row in (header, rule, *rows)]
    title = f"**{markdown_text(table.title.strip())}**: {markdown_text(table.caption)}"
    return "\n".join([title, "", *lines])


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def _latex_number(cell: str) -> str:
    cell = _SCIENTIFIC.sub(lambda m: rf"${m[1]}{{\times}}10^{{{int(m[2])}}}$", latex_text(cell))
    return cell.replace("inf", r"$\infty$")


def as_latex(table: TextTable, notes: Sequence[str] = ()) -> str:
    """A float that is shrunk to the line if it is wider. It needs booktabs and graphicx."""
    labels = table.labels
    rows = [
        " & ".join([*map(latex_text, row[:labels]), *map(_latex_number, row[labels:])]) + r" \\"
        for row in table.rows
    ]
    caption = " ".join([f"{table.title}: {table.caption.removesuffix('.')}.", *notes])
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex_text(caption)}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(table.header) - labels)}}}",
            r"\toprule",
            " & ".join(map(latex_text, table.header)) + r" \\",
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    )


def written(parts: Iterable[TextTable | str], notes: Sequence[str], format: str) -> str:
    """Tables and paragraphs, then notes on all of them, as `text`, `markdown` or `latex`."""
    if format == "text":
        texts = [as_text(one) if isinstance(one, TextTable) else printable(one) for one in parts]
        texts.append("\n".join(map(printable, notes)))
    elif format == "markdown":
        every = [*parts, *notes]
        texts = [
            as_markdown(one) if isinstance(one, TextTable) else markdown_text(one) for one in every
        ]
    elif format == "latex":
        texts = [r"% Needs \usepackage{booktabs,graphicx}"]
        texts += [
            as_latex(one, notes) if isinstance(one, TextTable) else latex_text(one) for one in parts
        ]
    else:
        raise unknown("format", format, ("text", "markdown", "latex"))
    return "\n\n".join(texts) + "\n"


def as_csv(frame: pd.DataFrame, header: bool = True) -> str:
    """At full precision. Text that a spreadsheet would take for a formula gets an apostrophe."""
    texts = {}
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        values = frame[name].astype(object)
        texts[name] = values.map({value: _inert(value) for value in values.unique()})
    return frame.assign(**texts).to_csv(index=False, header=header, lineterminator="\n")


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * bool(_FORMULA.match(value)) + value.replace("\r", "\n")
