"""A fit beside its measurement: I-V, P-V and the absolute error of each point."""

import html
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from pvbench.curves.curve import Curve
from pvbench.report.plots.charts import PAGE, Mark, chart

_MOST_POINTS = 2000
_MEASURED, _MODELLED = "#0072B2", "#D55E00"


class _Panel(NamedTuple):
    title: str
    name: str
    label: str
    unit: str
    values: NDArray[np.float64]
    modelled: NDArray[np.float64] | None = None

    @property
    def legend(self) -> dict[str, Any]:
        return {"show_legend": self.name == "current", "legend_position": "bottom_left"}


def fit_figures(
    curve: Curve, modelled: NDArray[np.float64], backend: str = "bokeh", power_error: bool = False
) -> Any:
    """Three panels, or four with `power_error`, given the model's current at each voltage.

    They are styled for `backend`: `bokeh`, `matplotlib` or `page`. A long curve is thinned to the
    worst point of each stretch, so that no large error is hidden.
    """
    shown = _worst_points(curve.voltage, np.abs(curve.current - modelled))
    v, measured, modelled = curve.voltage[shown], curve.current[shown], modelled[shown]
    amperes = curve.current_unit.replace("cm2", "cm²")
    watts = "W" + amperes.removeprefix("A")
    error, of_power = np.abs(measured - modelled), np.abs(v * (measured - modelled))
    panels = [
        _Panel("I-V", "current", "Current", amperes, measured, modelled),
        _Panel("P-V", "power", "Power", watts, v * measured, v * modelled),
        _Panel("Error of the current", "error", "Absolute error", amperes, error),
        _Panel("Error of the power", "power_error", "Absolute error of power", watts, of_power),
    ][: 3 + power_error]
    label = "synthetic" if curve.synthetic else "measured"
    if backend == PAGE:
        return [_chart(panel, v, label) for panel in panels]
    hv.renderer(backend)
    arranged = hv.Layout([_figure(panel, v, label, backend) for panel in panels])
    layout = {"sublabel_format": "", "hspace": 0.35} if backend == "matplotlib" else {}
    return arranged.cols(2 if power_error else 3).opts(
        backend=backend, title=_title(curve, backend), **layout
    )


def _figure(panel: _Panel, v: NDArray[np.float64], label: str, backend: str) -> Any:
    dots, line, frame = _styles(backend, len(v))
    voltage = hv.Dimension("voltage", label="Voltage", unit="V")
    quantity = hv.Dimension(panel.name, label=panel.label, unit=panel.unit)
    if panel.modelled is None:
        errors = hv.Scatter((v, panel.values), voltage, quantity.clone(range=(0, None)))
        return errors.opts(backend=backend, title=panel.title, **dots, **frame)
    points = hv.Scatter((v, panel.values), voltage, quantity, label=label)
    model = hv.Curve((v, panel.modelled), voltage, quantity, label="modelled")
    both = points.opts(backend=backend, **dots) * model.opts(backend=backend, **line)
    return both.opts(backend=backend, title=panel.title, **panel.legend, **frame)


def _chart(panel: _Panel, v: NDArray[np.float64], label: str) -> Any:
    dots, line, frame = _styles(PAGE, len(v))
    dots["hover_tooltips"] = [("Voltage", "@x"), (panel.label, "@y")]
    marks = [Mark("dots", {"x": v, "y": panel.values}, dots, label)]
    axes: dict[str, Any] = {"xlabel": "Voltage (V)", "ylabel": f"{panel.label} ({panel.unit})"}
    if panel.modelled is None:
        axes["ylim"] = 0, None
    else:
        marks.append(Mark("line", {"x": v, "y": panel.modelled}, line, "modelled"))
    return chart(marks, PAGE, panel.title, **frame, **axes, **panel.legend)


def _worst_points(voltage: NDArray[np.float64], error: NDArray[np.float64]) -> NDArray[np.intp]:
    order = np.argsort(voltage, kind="stable")
    if len(order) <= _MOST_POINTS:
        return order
    return np.array([part[error[part].argmax()] for part in np.array_split(order, _MOST_POINTS)])


def _title(curve: Curve, backend: str) -> str:
    """The name, safe from `str.format` and from the markup of the backend."""
    name = curve.name.replace("{", "{{").replace("}", "}}")
    # Bokeh shows a layout's title as HTML, in which MathJax looks for pairs of dollar signs.
    return (
        html.escape(name).replace("$", "$\u200b")
        if backend == "bokeh"
        else name.replace("$", r"\$")
    )


def _styles(backend: str, points: int) -> tuple[dict[str, Any], ...]:
    """The options of points, lines and panels."""
    size = 6 if points <= 100 else 3
    if backend != "matplotlib":
        return (
            {"color": _MEASURED, "size": size, "tools": ["hover"]},
            {"color": _MODELLED, "line_width": 2},
            {"width": 380, "height": 320, "active_tools": []},
        )
    return (
        {"color": _MEASURED, "s": size**2 / 2},
        {"color": _MODELLED, "linewidth": 1.5},
        {"aspect": 1.25},
    )
