"""The RMSE of a diode model on a curve, residual or of the solved current."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvbench.compiled import address_of, inline
from pvbench.compiled.lanes import WIDTH, Array, Lanes, blocks, fma, sqrt
from pvbench.compiled.machine import array_at
from pvbench.problems.diode import DiodeProblem
from pvbench.problems.diode_equation import (
    Device,
    closer_drop,
    current_from_drop,
    device_of,
    implied_current,
    rough_drop,
    solved_current,
)
from pvbench.problems.objective import Objective, as_columns, values_at

# The rows of the objective's data, which has a column for each point. The header holds the number
# of points and the thermal voltage. ERROR is of the last candidate evaluated alone, unweighted.
HEADER, VOLTAGE, CURRENT, ROOT_WEIGHT, ERROR = range(5)


@inline
def _add_square(squares: Lanes, data: Array, k: int, error: Lanes) -> Lanes:
    weighted = data[ROOT_WEIGHT, k] * error
    return fma(weighted, weighted, squares)


@inline
def _squares_alone(device: Device, solved: bool, data: Array) -> float:
    """The sum of squares of one candidate, with the curve's points in the lanes."""
    for block in blocks(data.shape[1]):
        voltage, current = data[VOLTAGE, block], data[CURRENT, block]
        if solved:
            data[ERROR, block] = current - solved_current(device, voltage)
        else:
            data[ERROR, block] = current - implied_current(device, voltage, current)
    squares = 0.0
    for k in range(data.shape[1]):
        squares = _add_square(squares, data, k, data[ERROR, k])
    return squares


@inline
def _residual_squares(devices: Device, data: Array) -> Lanes:
    squares = 0.0
    for k in range(data.shape[1]):
        implied = implied_current(devices, data[VOLTAGE, k], data[CURRENT, k])
        squares = _add_square(squares, data, k, data[CURRENT, k] - implied)
    return squares


@inline
def _current_squares(devices: Device, data: Array) -> Lanes:
    """The stages of `solved_current` work on three successive points, so none waits for another."""
    voltage, last = data[VOLTAGE], data.shape[1] - 1
    close = closer_drop(devices, voltage[0], rough_drop(devices, voltage[0]))
    rough, squares = rough_drop(devices, voltage[1]), 0.0
    for k in range(last + 1):
        drop, close = close, closer_drop(devices, voltage[min(k + 1, last)], rough)
        rough = rough_drop(devices, voltage[min(k + 2, last)])
        solved = current_from_drop(devices, voltage[k], drop)
        squares = _add_square(squares, data, k, data[CURRENT, k] - solved)
    return squares


@cache
def _rmse_function(diodes: int, solved: bool) -> Callable[..., None]:
    def diode_rmse(data_pointer: Any, x_pointer: Any, count: int, out_pointer: Any) -> None:
        points, vt = int(data_pointer[0]), data_pointer[1]
        data = array_at(data_pointer, (5, points))
        x, out = array_at(x_pointer, (3 + 2 * diodes, count)), array_at(out_pointer, (count,))
        # One or two left over are quicker alone than in a block, and the same to the bit.
        together = count - count % WIDTH if count % WIDTH <= 2 else count
        for k in range(together, count):
            out[k] = sqrt(_squares_alone(device_of(x, k, diodes, vt), solved, data) * (1 / points))
        for i in blocks(together):
            devices = device_of(x, i, diodes, vt)
            squares = (
                _current_squares(devices, data) if solved else _residual_squares(devices, data)
            )
            out[i] = sqrt(squares * (1 / points))

    return diode_rmse


def diode_objective(problem: DiodeProblem) -> Objective:
    curve = problem.curve
    data = np.zeros((5, len(curve.voltage)))
    data[HEADER, :2] = len(curve.voltage), problem.thermal_voltage
    data[VOLTAGE], data[CURRENT] = curve.voltage, curve.current
    data[ROOT_WEIGHT] = 1.0 if curve.weights is None else np.sqrt(curve.weights)
    function = _rmse_function(problem.diodes, problem.solves_current)
    return Objective(address_of(function), data)


def rmse(problem: DiodeProblem, x: ArrayLike) -> Any:
    """The objective [A] at one parameter vector (a float) or at rows of them (an array).

    The box is not checked. A candidate that overflows or divides by zero scores +inf.
    """
    values = values_at(diode_objective(problem), as_columns(x, len(problem.names)))
    return float(values[0]) if np.ndim(x) == 1 else values


def errors(problem: DiodeProblem, x: ArrayLike) -> NDArray[np.float64]:
    """Measured minus modelled current [A] at each point, unweighted, for one parameter vector."""
    objective = diode_objective(problem)
    values_at(objective, as_columns(np.ravel(np.asarray(x)), len(problem.names)))
    return objective.data[ERROR]
