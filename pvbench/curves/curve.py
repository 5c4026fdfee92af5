"""One I-V curve with its conditions."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

MIN_POINTS = 5
"""As many as the single-diode model has parameters."""
LARGEST_DENSITY = 0.07
"""If every photon of one sun gave an electron [A/cm²]."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A light I-V curve, with current positive at short circuit and voltage at open circuit."""

    name: str
    voltage: NDArray[np.float64]
    """At the terminals [V]."""
    current: NDArray[np.float64]
    """At the terminals, in `current_unit`."""
    cells: int = 1
    """Cells in series."""
    strings: int = 1
    """Strings in parallel. Only the display of per-cell values depends on it."""
    temperature: float = 25.0
    """Of the cells [°C]."""
    weights: NDArray[np.float64] | None = None
    """Of each point's squared error in the objective, with mean 1."""
    current_unit: str = "A"
    """`A`, or `A/cm2` for densities."""
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The literature's box of a named data set, by `iph`, `rs`, `rsh`, `i0` and `n`."""
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    revision: str = ""
    """A hash of the points as they were recorded, before any conversion, cleaning or noise."""
    irradiance: float | None = None
    """[W/m²], where it is known."""
    assumed: tuple[str, ...] = ()
    """Those of `cells` and `temperature` that nobody gave, and that hold a default."""
    left_out: int = 0
    """Points that were read and then dropped: unsettled, clipped or out of range, and outliers."""
    account: str = ""
    """How a file was read, in a line for the user."""
    original: "Curve | None" = None
    """The curve before noise and cleaning, if it had either."""

    @property
    def points_read(self) -> int:
        return len(self.voltage) + self.left_out


@dataclass(frozen=True)
class UnusableCurve:
    """A file, or one curve of a file, that gives no light curve."""

    name: str
    message: str
    """Names the file, the cause and the fix."""
    dark: bool = False
    """It was read without fault, and generates no power."""


def revision_of(*columns: NDArray[np.float64]) -> str:
    """A short hash of the numbers."""
    digest = hashlib.sha256()
    for column in columns:
        digest.update((column + 0.0).astype("<f8").tobytes())  # adding zero turns −0 into 0
    return digest.hexdigest()[:12]
