"""Fit a diode model to one curve or to many."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from pvbench.curves.curve import Curve, UnusableCurve
from pvbench.curves.key_points import KeyPoints, key_points
from pvbench.curves.source import CurveSource
from pvbench.errors import InputError, unknown
from pvbench.fitting.bounded import Array
from pvbench.fitting.diagnosis import curve_warnings, fit_warnings
from pvbench.fitting.inputs import Dataset, curve_source, one_curve, read_curves
from pvbench.fitting.modelled import modelled_current, modelled_key_points
from pvbench.fitting.optimum import best_fit
from pvbench.fitting.uncertainty import Uncertainty, uncertainty
from pvbench.problems.diode import DiodeProblem, diode_problem
from pvbench.problems.diode_objective import rmse

Bounds = Mapping[str, tuple[float, float]]

KEY_POINTS = tuple(point.name for point in fields(KeyPoints))


@dataclass(frozen=True, eq=False)
class Fit:
    """The best parameters for a curve. Currents are in the curve's `current_unit`."""

    problem: DiodeProblem = field(repr=False)
    parameters: dict[str, float]
    """`iph`, `rs` and `rsh` at the terminals, and each diode's `i0` and `n` (per cell)."""
    rmse: float
    """Of the objective that was minimised."""
    datasheet: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def curve(self) -> Curve:
        return self.problem.curve

    @property
    def _x(self) -> Array:
        return np.array(list(self.parameters.values()))

    def current_at(self, voltage: Any) -> Array:
        """The model's current at each of the voltages [V]."""
        return modelled_current(self.problem, self._x, np.array(voltage, float, ndmin=1))

    @cached_property
    def errors(self) -> Array:
        """Measured minus modelled current at each point."""
        return self.curve.current - self.current_at(self.curve.voltage)

    @cached_property
    def rmse_current(self) -> float:
        return rmse(replace(self.problem, objective="current"), self._x)

    @cached_property
    def rmse_residual(self) -> float:
        return rmse(replace(self.problem, objective="residual"), self._x)

    @property
    def mbe(self) -> float:
        """The mean bias error: modelled minus measured current, unweighted."""
        return -float(self.errors.mean())

    @property
    def r2(self) -> float:
        """1 − Σ error² / Σ (I − mean I)², unweighted."""
        variance = float(self.curve.current.var())
        return 1 - float(np.mean(self.errors**2)) / variance if variance else math.nan

    @cached_property
    def measured(self) -> KeyPoints:
        return key_points(self.curve.voltage, self.curve.current)

    @cached_property
    def modelled(self) -> KeyPoints:
        return modelled_key_points(self.problem, self._x)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return uncertainty(self.problem, self._x)

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """NaN on a bound and where a linear estimate does not hold; +inf if not determined."""
        return dict(zip(self.parameters, self._uncertainty.standard_errors.tolist(), strict=True))

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95 % confidence interval of each parameter, within the box. NaN for a fixed one."""
        ends = self._uncertainty.intervals.tolist()
        return {name: (low, high) for name, (low, high) in zip(self.parameters, ends, strict=True)}

    @property
    def per_cell(self) -> dict[str, float]:
        """The parameters of one cell, if all the cells of all the strings are alike."""
        cells, strings = self.curve.cells, self.curve.strings
        factors = {"i": 1 / strings, "r": strings / cells, "n": 1.0}
        return {name: value * factors[name[0]] for name, value in self.parameters.items()}

    @property
    def pvlib(self) -> dict[str, float] | None:
        """The arguments of `pvlib.pvsystem.singlediode`; None with more than one diode."""
        if self.problem.diodes > 1:
            return None
        return {
            "photocurrent": self.parameters["iph"],
            "saturation_current": self.parameters["i0_1"],
            "resistance_series": self.parameters["rs"],
            "resistance_shunt": self.parameters["rsh"],
            "nNsVth": self.parameters["n_1"] * self.problem.thermal_voltage,
        }

    @cached_property
    def warnings(self) -> list[str]:
        return [
            *self.curve.warnings,
            *curve_warnings(self.curve),
            *fit_warnings(self.problem, self.parameters, self.standard_errors, self.rmse_current),
        ]

    def as_dict(self) -> dict[str, Any]:
        """Everything, as plain numbers, text, lists and dictionaries."""
        curve, problem = self.curve, self.problem
        box = np.transpose([problem.lower, problem.upper]).tolist()
        return {
            "name": curve.name,
            "points": curve.points_read,
            "points_fitted": len(curve.voltage),
            **asdict(self.measured),
            "current_unit": curve.current_unit,
            "cells": curve.cells,
            "strings": curve.strings,
            "temperature": curve.temperature,
            "irradiance": curve.irradiance,
            "synthetic": curve.synthetic,
            "weighted": curve.weights is not None,
            "model": problem.model,
            "objective": problem.objective,
            "constants": problem.constants,
            "bounds": dict(zip(problem.names, box, strict=True)),
            "parameters": self.parameters,
            "standard_errors": self.standard_errors,
            "intervals": {name: list(ends) for name, ends in self.intervals.items()},
            "per_cell": self.per_cell,
            "rmse_current": self.rmse_current,
            "rmse_residual": self.rmse_residual,
            "mbe": self.mbe,
            "r2": self.r2,
            "modelled": asdict(self.modelled),
            "datasheet": self.datasheet or None,
            "pvlib": self.pvlib,
            "warnings": self.warnings,
            "absolute_errors": np.abs(self.errors).tolist(),
        }


def fit(
    dataset: Dataset,
    *,
    model: str = "sdm",
    objective: str = "current",
    constants: str = "si",
    bounds: Bounds | None = None,
    datasheet: Mapping[str, float | str] | None = None,
    **reading: Any,
) -> Fit:
    """Find the best fit of one curve.

    Raises `InputError` for a curve that cannot be fitted, or for more than one.

    Parameters
    ----------
    dataset
        The name of a data set, a file, or a `Curve`.
    model
        `sdm`, `ddm` or `tdm`: one, two or three diodes.
    objective
        `current` (the solved current) or `residual`.
    constants
        `si` or `literature`.
    bounds
        Bounds that replace the default ones, as in `{"n": (1, 2)}`.
    datasheet
        Any of `isc`, `voc`, `pmp`, `vmp`, `imp` and `fill_factor`, to be shown beside the results.
    **reading
        The keys that describe a curve in a study: `cells`, `temperature` [°C], `area`, `clean`, and
        so on.

    Returns
    -------
    Fit
        Its `parameters` in SI units, its `rmse` [A], and more: see docs/fitting.md.

    Examples
    --------
    >>> f"{pvbench.fit('rtc-france').rmse:.5e}"
    '7.73006e-04'
    """
    problem = diode_problem(one_curve(dataset, **reading), model, objective, constants, bounds)
    name, points = problem.curve.name, len(problem.curve.voltage)
    unknowns = int((problem.lower < problem.upper).sum())
    if points < unknowns:
        raise InputError(
            f"`{name}` has {points} points, too few for the {unknowns} parameters of `{model}`: "
            "measure more, or fit fewer diodes"
        )
    x, value = best_fit(problem)
    if value == math.inf:
        raise InputError(
            f"the model overflows or divides by zero throughout the box of `{name}`: "
            "check `--cells` and the bounds of `n` (per cell) and `rsh`"
        )
    parameters = dict(zip(problem.names, x.tolist(), strict=True))
    return Fit(problem, parameters, value, _datasheet(datasheet or {}))


def fit_all(
    datasets: Dataset | Iterable[Dataset],
    *,
    model: str = "sdm",
    objective: str = "current",
    constants: str = "si",
    bounds: Bounds | None = None,
    datasheet: Mapping[str, float | str] | None = None,
    **reading: Any,
) -> Iterator[Fit | UnusableCurve]:
    """Fit every curve of some data sets, files or globs, in order.

    A mistake in the options, which would fail every curve, raises `InputError` at once.

    Parameters
    ----------
    datasets
        One name, file or glob, or several.
    model, objective, constants, bounds, datasheet, **reading
        As for `fit`.

    Returns
    -------
    iterator
        A `Fit` for each curve, or an `UnusableCurve` that says why it has none.

    Examples
    --------
    >>> len(list(pvbench.fit_all(["rtc-france", "photowatt-pwp201"])))
    2
    """
    options: dict[str, Any] = {
        "model": model,
        "objective": objective,
        "constants": constants,
        "bounds": bounds,
    }
    diode_problem(Curve("", np.ones(1), np.ones(1)), **options)
    curve_source("any", reading)
    options["datasheet"] = _datasheet(datasheet or {})
    alone = isinstance(datasets, str | os.PathLike | Curve | CurveSource)
    for dataset in cast(Iterable[Dataset], [datasets] if alone else datasets):
        try:
            curves = read_curves(dataset, **reading)
        except InputError as error:
            curves = [UnusableCurve(str(dataset), str(error))]
        for curve in curves:
            try:
                yield fit(curve, **options) if isinstance(curve, Curve) else curve
            except InputError as error:
                yield UnusableCurve(curve.name, str(error))


def _datasheet(given: Mapping[str, float | str]) -> dict[str, float]:
    values = {}
    for name, value in given.items():
        if name not in KEY_POINTS:
            raise unknown("datasheet value", name, KEY_POINTS)
        try:
            values[name] = float(value)
        except ValueError:
            values[name] = math.nan
        if not 0 < values[name] < math.inf:
            raise InputError(f"datasheet value `{name}` is `{value}`: give a positive number")
    if {"vmp", "imp"} <= values.keys():
        values.setdefault("pmp", values["vmp"] * values["imp"])
    if {"isc", "voc", "pmp"} <= values.keys():
        values.setdefault("fill_factor", values["pmp"] / (values["isc"] * values["voc"]))
    return values
