"""A user's objective under `pvbench.jit`, which compiled algorithms call with no Python between."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.compiled.lanes import Array
from pvbench.compiled.machine import array_at
from pvbench.problems.objective import Objective

# The rows of the objective's data. FAILED_AT is NaN until the function raises at some point.
DIMENSION, LOWER, UPPER, FAILED_AT = range(4)


class CompiledObjective:
    """`function(x)` within the box. Making it raises `InputError` if the code does not compile."""

    def __init__(
        self,
        function: Callable[[Array], float],
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        revision: str,
    ) -> None:
        from pvbench.compiled.jit.compiling import callback_address

        self._function = function
        data = np.array([np.full(len(lower), len(lower)), lower, upper, lower * np.nan])
        self.objective = Objective(callback_address(_callback(function), revision), data)

    def reset(self) -> None:
        self.objective.data[FAILED_AT] = np.nan

    def check(self) -> None:
        """If it has raised, raise again from plain Python, which gives a full traceback."""
        point = self.objective.data[FAILED_AT].copy()
        if not math.isnan(point[0]):
            self._function(point.copy())
            raise RuntimeError(f"the compiled objective raised an exception at {point.tolist()}")


def _callback(function: Callable[[Array], float]) -> Callable[..., None]:
    def user_objective(data_pointer: Any, x_pointer: Any, count: int, out_pointer: Any) -> None:
        dimension = int(data_pointer[0])
        data, x = array_at(data_pointer, (4, dimension)), array_at(x_pointer, (dimension, count))
        point = np.empty(dimension)
        for i in range(count):
            is_wanted, out_pointer[i] = math.isnan(data[FAILED_AT, 0]), math.inf
            for j in range(dimension):
                point[j] = x[j, i]
                is_wanted &= data[LOWER, j] <= point[j] <= data[UPPER, j]
            if is_wanted:
                try:
                    out_pointer[i] = function(point)
                except Exception:
                    for j in range(dimension):
                        data[FAILED_AT, j] = x[j, i]

    return user_objective
