"""A fit beside its measurement: I-V, P-V and the absolute error of each point."""

import html
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from pvbench.curves.curve import Curve

_MOST_POINTS = 2000
_MEASURED, _MODELLED = "#0072B2", "#D55E00"


def fit_figures(
    curve: Curve, modelled: NDArray[np.float64], backend: str = "bokeh", power_error: bool = False
) -> hv.Layout:
    """Three panels, or four with `power_error`, given the model's current at each voltage.

    They are styled for `backend`, `bokeh` or `matplotlib`. A long curve is thinned to the worst
    point of each stretch, so that no large error is hidden.
    """
    hv.renderer(backend)
    shown = _worst_points(curve.voltage, np.abs(curve.current - modelled))
    v, measured, modelled = curve.voltage[shown], curve.current[shown], modelled[shown]
    unit = curve.current_unit.replace("cm2", "cm²")
    voltage = hv.Dimension("voltage", label="Voltage", unit="V")
    current = hv.Dimension("current", label="Current", unit=unit)
    power = hv.Dimension("power", label="Power", unit="W" + unit.removeprefix("A"))
    error = hv.Dimension("error", label="Absolute error", unit=unit, range=(0, None))
    dots, line, panel, layout = _styles(backend, len(v))
    label = "synthetic" if curve.synthetic else "measured"

    def compared(quantity: hv.Dimension, factor: Any, title: str, legend: bool) -> hv.Overlay:
        points = hv.Scatter((v, factor * measured), voltage, quantity, label=label)
        model = hv.Curve((v, factor * modelled), voltage, quantity, label="modelled")
        both = points.opts(backend=backend, **dots) * model.opts(backend=backend, **line)
        return both.opts(
            backend=backend, title=title, show_legend=legend, legend_position="bottom_left", **panel
        )

    errors = hv.Scatter((v, np.abs(measured - modelled)), voltage, error)
    panels = [
        compared(current, 1.0, "I-V", legend=True),
        compared(power, v, "P-V", legend=False),
        errors.opts(backend=backend, title="Error of the current", **dots, **panel),
    ]
    if power_error:
        error = hv.Dimension(
            "power_error", label="Absolute error of power", unit=power.unit, range=(0, None)
        )
        errors = hv.Scatter((v, np.abs(v * (measured - modelled))), voltage, error)
        panels.append(errors.opts(backend=backend, title="Error of the power", **dots, **panel))
    arranged = hv.Layout(panels).cols(2 if power_error else 3)
    return arranged.opts(backend=backend, title=_title(curve, backend), **layout)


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
    """The options of points, lines, panels and the whole."""
    size = 6 if points <= 100 else 3
    if backend == "bokeh":
        return (
            {"color": _MEASURED, "size": size, "tools": ["hover"]},
            {"color": _MODELLED, "line_width": 2},
            {"width": 380, "height": 320, "active_tools": []},
            {},
        )
    return (
        {"color": _MEASURED, "s": size**2 / 2},
        {"color": _MODELLED, "linewidth": 1.5},
        {"aspect": 1.25},
        {"sublabel_format": "", "hspace": 0.35},
    )
