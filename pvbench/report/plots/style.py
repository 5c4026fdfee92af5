"""One look for every figure, on the screen (bokeh) and on paper (matplotlib)."""

import re
import textwrap
from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import hvplot.pandas  # noqa: F401  (it gives data frames their `.hvplot`)

from pvbench.analysis.text.markup import printable
from pvbench.errors import unknown

BACKENDS = ("bokeh", "matplotlib")
# Okabe and Ito's colours first, then some of Paul Tol's: both suit colour-blind readers.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#333333"),
)
# Lengths of dashes and gaps, in line widths. With the markers, they tell lines apart in greyscale.
_DASHES = ((), (4, 2), (1, 1), (6, 2, 1, 2), (9, 2), (2, 3), (4, 1, 1, 1, 1, 1), (1, 3))
_MARKERS = "os^Dvx+*P<>"
GREY, INK = "#C4C9CF", "#24292F"
OWN = COLOURS[1]
"""For the reader's own algorithm among others."""
WIDTH = 900
_LONGEST_LABEL = 64
_PIXELS_PER_INCH = 125
_FOR_MATPLOTLIB = {
    "line_width": "linewidth",
    "line_dash": "linestyle",
    "line_color": "edgecolor",
    "fill_color": "facecolor",
    "text_color": "color",
}
BOKEH_LOOK: dict[str, dict[str, Any]] = {
    "toolbar": {"logo": None, "autohide": True},
    "grid": {"grid_line_color": "#ECEEF1"},
    "axis": {
        "axis_label_text_font_style": "normal",
        "minor_tick_line_color": None,
        "axis_line_color": "#8C959F",
        "major_tick_line_color": "#8C959F",
    },
    "title": {"text_font_size": "13px", "text_color": INK},
    "legend": {"border_line_color": None, "label_text_font_size": "12px", "click_policy": "hide"},
    "legend_beside": {"location": "top_left", "margin": 14, "padding": 0, "spacing": 0},
}
_ONLY_BOKEH = ("tools", "hover_tooltips", "muted_alpha", "text_font_size", "line_cap")


class Look(NamedTuple):
    """How one configuration is drawn. The first 96 places each have another colour or dash."""

    place: int

    @property
    def colour(self) -> str:
        return COLOURS[self.place % len(COLOURS)]

    def of_line(self, backend: str) -> dict[str, Any]:
        """Options for `drawn`."""
        dash = _DASHES[(self.place + self.place // len(COLOURS)) % len(_DASHES)]
        options: dict[str, Any] = {"color": self.colour, "line_width": 2}
        if backend != "matplotlib":
            return options | {"line_dash": " ".join(str(2 * n) for n in dash) or "solid"}
        marker = _MARKERS[self.place % len(_MARKERS)]
        return options | {"line_dash": (0, dash) if dash else "solid", "marker": marker, "ms": 3.5}


def plain(text: str, backend: str) -> str:
    """`text`, kept from being read as mathematics or hidden as a private label."""
    if backend != "matplotlib":
        return re.sub(r"[$\\]", "\\g<0>\u200b", printable(text))
    return re.sub("^_", " _", printable(text).replace("$", r"\$"))


def short(text: str, backend: str) -> str:
    """`plain`, and short enough for a legend or an axis."""
    if len(text) > _LONGEST_LABEL:
        text = f"{text[:20]}…{text[21 - _LONGEST_LABEL :]}"
    return plain(text, backend)


def title_lines(title: str, width: int, backend: str) -> str:
    """`plain`, and in lines, as bokeh clips a title that is wider than its figure."""
    lines = textwrap.wrap(printable(title), max(width - 130, 200) // 8, break_on_hyphens=False)
    return "\n".join(plain(line, backend) for line in lines)


def load(backend: str) -> None:
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    hv.renderer(backend)


def drawn(element: Any, backend: str, **options: Any) -> Any:
    """`element` with `options`, which have their bokeh names."""
    load(backend)
    if backend == "matplotlib":
        options = {_FOR_MATPLOTLIB.get(k, k): v for k, v in options.items() if k not in _ONLY_BOKEH}
        if "size" in options:
            options["s"] = options.pop("size") ** 2 / 2
        if "linewidth" in options:
            options["linewidth"] *= 0.7
    return element.opts(backend=backend, **options)


def styled(
    figure: Any,
    backend: str,
    title: str = "",
    width: int = WIDTH,
    height: int = 420,
    **options: Any,
) -> Any:
    """`figure` with its frame: a plain `title`, a size in pixels, and options of the axes."""
    load(backend)
    title = title_lines(title, width, backend).replace("{", "{{").replace("}", "}}")
    if backend == "bokeh":
        frame = {"width": width, "height": height, "active_tools": []}
        frame["hooks"] = [lambda plot, _: finish_bokeh(plot.state)]
    else:
        # HoloViews gives `fig_inches` to the longer side. A tall figure needs room for each row.
        longer = max(0.85 * width, 1.15 * height)
        frame = {"aspect": width / height, "fig_inches": longer / _PIXELS_PER_INCH}
        frame |= {
            "hooks": [partial(_finish_matplotlib, height / width)],
            "fontsize": {"title": 10, "labels": 9, "ticks": 8},
        }
    return figure.opts(backend=backend, title=title, **{"show_grid": True} | frame | options)


def finish_bokeh(figure: Any) -> None:
    """Give a bokeh figure the look of the page."""
    figure.toolbar_location = "above"
    figure.toolbar.update(**BOKEH_LOOK["toolbar"])
    figure.outline_line_color = None
    for name in ("grid", "axis", "legend"):
        for part in getattr(figure, name):
            part.update(**BOKEH_LOOK[name])
    if figure.title:
        figure.title.update(**BOKEH_LOOK["title"])
    for legend in figure.legend:
        if legend in figure.right:
            legend.update(**BOKEH_LOOK["legend_beside"])


def _finish_matplotlib(shape: float, plot: Any, _: Any) -> None:
    axes = plot.handles["axis"]
    axes.set_aspect("auto")  # HoloViews gets it wrong on a logarithmic axis.
    axes.set_box_aspect(shape)
    axes.set_axisbelow(True)
    axes.tick_params(which="minor", labelleft=False, labelbottom=False)
    for line in (*axes.get_xgridlines(), *axes.get_ygridlines()):
        line.set_color("#E4E7EB")
    for number, line in enumerate(axes.lines):  # Staggered, as lines often coincide.
        step = max(len(line.get_xdata()) // 5, 1)
        line.set_markevery((int(step * (0.382 * (number + 1) % 1)), step))
    if legend := axes.get_legend():
        legend.set_frame_on(False)
        for text in legend.get_texts():
            text.set_fontsize(8)
