"""What a section of the report is made of. All text is plain: the page escapes it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from pvbench.analysis.text.markup import TextTable

Block: TypeAlias = "str | TextTable | Note | Code | Plot | Folded | Choice"
"""A `str` is a paragraph."""


class Note(NamedTuple):
    """A caveat, set apart."""

    text: str


class Code(NamedTuple):
    text: str


class Plot(NamedTuple):
    figure: Any
    """A `Chart`, or a HoloViews figure styled for bokeh.

    The panels of a list or a layout wrap to the page's width.
    """
    caption: str = ""


class Folded(NamedTuple):
    """Shown when the reader opens it."""

    title: str
    blocks: Sequence[Block]


class Choice(NamedTuple):
    """Several parts, of which the reader sees one at a time, picked from a list."""

    name: str
    parts: dict[str, Sequence[Block]]


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
