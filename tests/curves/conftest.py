import numpy as np
import pytest

from pvbench.curves.source import CurveSource


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(content, name="curve.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return CurveSource(dataset=name, **options).read(tmp_path)

    return read


@pytest.fixture(scope="session")
def rtc():
    return CurveSource(dataset="rtc-france").load()[0]


@pytest.fixture(scope="session")
def diode():
    """A made-up cell with Isc 0.5 A and Voc near 0.6 V."""
    return lambda v: 0.5 - 0.5 * np.expm1(v / 0.035) / np.expm1(0.6 / 0.035) - 0.002 * v


@pytest.fixture(scope="session")
def points(diode):
    """Its curve as a file would hold it: 31 voltages from 0 V, and currents."""
    voltage = np.round(np.arange(31) * 0.02, 2)
    return voltage, np.round(diode(voltage), 5)
