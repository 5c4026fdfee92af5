"""Figures of one variant's tuning, styled for the `backend` `bokeh` or `matplotlib`."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from contourpy import contour_generator
from numpy.typing import NDArray

from pvbench.errors import InputError
from pvbench.report.plots.style import COLOURS, GREY, INK, drawn, load, short, styled
from pvbench.study.labels import label_of
from pvbench.tuning.axes import point_of
from pvbench.tuning.journal import FEWEST_FOR_IMPORTANCE, importance
from pvbench.tuning.records import TunedVariant
from pvbench.tuning.summary import SCORE_NAMES

_PLANES = {
    ("F", "CR"): ("F", "CR"),
    ("F_triangle[1]", "CR_triangle[1]"): ("Mode of F", "Mode of CR"),
}
_FEWEST_FOR_CONTOURS, _GRID, _LEVELS = 10, 60, 8
# Of the smoothing, as a share of each range.
_WIDTH = 0.09
_TIPS = [("trial", "@trial"), ("loss", "@loss"), ("", "@settings")]


def tuning_history(variant: TunedVariant, backend: str = "bokeh") -> Any:
    """Each trial's training loss, and the best so far. A pruned trial shows its first seeds'."""
    trials = _trials(variant, backend)
    complete, pruned = trials[~trials["pruned"]], trials[trials["pruned"]]
    # Defaults that cannot win do not set the record either.
    finalists = [trial.number for trial in variant.history if trial.race_sets] or [
        variant.winner or 0
    ]
    eligible = complete[complete["loss"] >= trials["loss"][finalists].min()]
    record = eligible["loss"].cummin().reindex(trials.index).ffill().dropna()
    line = hv.Curve((record.index, record), "trial", "loss", label="best so far")
    layers = [
        _dots(pruned, "pruned", backend, color=GREY, size=6),
        _dots(complete, "ran in full", backend, color=COLOURS[0], size=6),
        drawn(line, backend, color=INK, line_width=2, interpolation="steps-post"),
        *_landmarks(variant, trials, backend),
    ]
    return styled(
        hv.Overlay([layer for layer in layers if len(layer)]),
        backend,
        variant.name,
        height=360,
        xlabel="Trial",
        ylabel=f"Training loss ({SCORE_NAMES[variant.score]})",
        logy=variant.score != "aocc",
        ylim=_limits(variant, trials["loss"].to_numpy()),
        legend_position="right",
    )


def parameter_importance(variant: TunedVariant, backend: str = "bokeh") -> Any:
    """How much each parameter matters for being among the best tenth of the trials."""
    if not has_importance(variant):
        raise InputError(
            f"importance takes {FEWEST_FOR_IMPORTANCE} trials that differ in their loss and two "
            f"parameters, and `{variant.variant}` has fewer"
        )
    load(backend)
    shares = [(short(name, backend), share) for name, share in importance(variant).items()]
    bars = drawn(hv.Bars(shares[::-1], "parameter", "importance"), backend, color=COLOURS[0])
    axes = {"invert_axes": True, "xlabel": "", "ylabel": "Share of importance", "ylim": (0, 1)}
    return styled(bars, backend, "Importance", 560, 110 + 28 * len(shares), show_grid=False, **axes)


def tuning_contours(variant: TunedVariant, backend: str = "bokeh") -> Any:
    """The loss over F and CR, smoothed over trials in which the other parameters vary too."""
    if not (plane := contour_plane(variant)):
        raise InputError(f"`{variant.variant}` has too few trials that tune both F and CR")
    trials = _trials(variant, backend)
    trials[["F", "CR"]] = points = _positions(variant, plane)
    known = ~np.isnan(points).any(1)
    trials, points = trials[known], points[known]
    losses = np.array([trial.screening_loss for trial in variant.history])[known]
    losses = losses.clip(max=_limits(variant, losses)[1])
    losses = losses if variant.score == "aocc" else np.log10(losses)
    ranges = [(variant.axes[name].low, variant.axes[name].high) for name in plane]
    low = np.minimum(points.min(0), [low for low, _ in ranges])
    high = np.maximum(points.max(0), [high for _, high in ranges])
    x, y = np.linspace(low, high, _GRID).T
    surface = _smoothed((points - low) / (high - low), losses)

    name = SCORE_NAMES[variant.score]
    image = hv.Image((x, y, surface), ["F", "CR"], "smoothed", rtol=1e-2)
    levels = np.linspace(surface.min(), surface.max(), _LEVELS + 2)[1:-1]
    lines = [line for some in contour_generator(x, y, surface).multi_lines(levels) for line in some]
    scale = {"cmap": "viridis_r", "colorbar": True, "alpha": 0.85}
    scale |= {"cbar_padding": 0.08} if backend == "matplotlib" else {}
    layers = [
        drawn(image, backend, clabel=name if variant.score == "aocc" else f"log₁₀ {name}", **scale),
        drawn(hv.Path(lines, ["F", "CR"]), backend, color="white", line_width=1),
        _dots(trials, "trials", backend, ("F", "CR"), color=INK, size=4),
        *_landmarks(variant, trials, backend, ("F", "CR")),
    ]
    margin = 0.02 * (high - low)
    (xlim, ylim), (xlabel, ylabel) = zip(low - margin, high + margin, strict=True), _PLANES[plane]
    axes = {"xlim": xlim, "ylim": ylim, "xlabel": xlabel, "ylabel": ylabel, "show_grid": False}
    figure = hv.Overlay([layer for layer in layers if len(layer)])
    return styled(figure, backend, "F × CR", 560, 500, legend_position="bottom", **axes)


def has_importance(variant: TunedVariant) -> bool:
    losses = {trial.screening_loss for trial in variant.history}
    return len(variant.history) >= FEWEST_FOR_IMPORTANCE and len(variant.axes) > 1 < len(losses)


def contour_plane(variant: TunedVariant) -> tuple[str, str] | None:
    """The names of its F and CR, if enough trials vary both."""
    for plane in _PLANES:
        axes = [variant.axes.get(name) for name in plane]
        if all(axis and axis.low < axis.high for axis in axes):
            known = ~np.isnan(_positions(variant, plane)).any(1)
            if known.sum() >= _FEWEST_FOR_CONTOURS:
                return plane
    return None


def _positions(variant: TunedVariant, plane: tuple[str, str]) -> NDArray[np.float64]:
    points = (point_of(trial.params, variant.axes) for trial in variant.history)
    return np.array([[point.get(name) for name in plane] for point in points], float)


def _trials(variant: TunedVariant, backend: str) -> pd.DataFrame:
    if not variant.history:
        raise InputError(f"`{variant.variant}` had nothing to tune, so there are no trials to draw")
    load(backend)
    return pd.DataFrame(
        {
            "trial": trial.number,
            "loss": trial.screening_loss if trial.loss is None else trial.loss,
            "pruned": trial.loss is None,
            "settings": label_of("", trial.params),
        }
        for trial in variant.history
    )


def _dots(
    trials: pd.DataFrame,
    label: str,
    backend: str,
    plane: tuple[str, str] = ("trial", "loss"),
    **options: Any,
) -> Any:
    others = [name for name in ("trial", "loss", "settings") if name not in plane]
    dots = hv.Scatter(trials, plane[0], [plane[1], *others], label=label)
    return drawn(dots, backend, hover_tooltips=_TIPS, **options)


def _landmarks(
    variant: TunedVariant,
    trials: pd.DataFrame,
    backend: str,
    plane: tuple[str, str] = ("trial", "loss"),
) -> list[Any]:
    marks = ("defaults", 0, COLOURS[3], "s"), ("winner", variant.winner, COLOURS[1], "^")
    return [
        _dots(
            trials[trials["trial"] == number],
            label,
            backend,
            plane,
            color=colour,
            marker=marker,
            size=12,
            line_color="white",
        )
        for label, number, colour, marker in marks
    ]


def _limits(variant: TunedVariant, losses: NDArray[np.float64]) -> tuple[float, float]:
    """Around the losses, but for those that failed runs have put far out."""
    scaled = losses if variant.score == "aocc" else np.log10(losses)
    low, upper = scaled.min(), np.quantile(scaled, 0.75)
    high = min(scaled.max(), upper + max(1.0, 3 * (upper - low)))
    margin = max(0.06 * (high - low), 1e-3)
    ends = np.array([low - margin, high + margin])
    low, high = ends if variant.score == "aocc" else 10**ends
    return float(low), float(high)


def _smoothed(points: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Gaussian kernel regression on a grid over the unit square, with a row for each y."""
    steps = np.linspace(0, 1, _GRID)[:, None]
    along_x, along_y = (np.exp(-0.5 * ((steps - side) / _WIDTH) ** 2) for side in points.T)
    return (along_y * values) @ along_x.T / (along_y @ along_x.T)
