"""A figure as plain data, which becomes a HoloViews figure or is drawn by the report's page.

HoloViews and bokeh take a quarter of a second for a figure, and a report may have hundreds. So
the backend `page` leaves a chart as it is, and charts.js draws it when the reader looks at it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import pandas as pd

from pvbench.report.plots.style import WIDTH, drawn, load, styled

PAGE = "page"
# For each kind of mark: its element, and how many of its columns are that element's `kdims`.
_ELEMENTS = {
    "line": (hv.Curve, 1),
    "band": (hv.Area, 1),
    "dots": (hv.Scatter, 1),
    "bars": (hv.Bars, 1),
    "segments": (hv.Segments, 4),
    "boxes": (hv.Rectangles, 4),
}


class Mark(NamedTuple):
    """One layer of a chart."""

    kind: str
    columns: Mapping[str, Any]
    """First its geometry, then what its colour and its tooltips name.

    The geometry of a `line` and of `dots` is x and y; of a `band`, x, low and high; of `bars`,
    which lie across, names and lengths; of `segments` and `boxes`, x0, y0, x1 and y1; of `lines`,
    lists of x and of y; of an `image`, x, y and a matrix. A lone string holds for every row.
    """
    options: Mapping[str, Any]
    """As for `drawn`."""
    label: str = ""


class Chart(NamedTuple):
    marks: Sequence[Mark]
    title: str
    width: int
    height: int
    options: Mapping[str, Any]


def chart(
    marks: Sequence[Mark],
    backend: str,
    title: str = "",
    width: int = WIDTH,
    height: int = 420,
    **options: Any,
) -> Any:
    """As `styled`, but of marks. For the backend `page` it gives a `Chart`."""
    marks = [mark for mark in marks if len(next(iter(mark.columns.values())))]
    if backend == PAGE:
        return Chart(marks, title, width, height, options)
    load(backend)
    layers = [drawn(_element(mark), backend, **mark.options) for mark in marks]
    is_bars = [mark.kind for mark in marks] == ["bars"]
    figure = layers[0].opts(backend=backend, invert_axes=True) if is_bars else hv.Overlay(layers)
    return styled(figure, backend, title, width, height, **options)


def _element(mark: Mark) -> Any:
    names, columns = list(mark.columns), tuple(mark.columns.values())
    if mark.kind == "image":
        return hv.Image(columns, names[:2], names[2:], rtol=1e-2)
    if mark.kind == "lines":
        paths = [dict(zip(names, one, strict=True)) for one in zip(*columns, strict=True)]
        return (hv.Contours if names[2:] else hv.Path)(paths, names[:2], names[2:])
    element, keys = _ELEMENTS[mark.kind]
    return element(pd.DataFrame(mark.columns), names[:keys], names[keys:], label=mark.label)
