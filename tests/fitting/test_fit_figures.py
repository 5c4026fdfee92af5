from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest

from pvbench.errors import InputError
from pvbench.report.plots.fits import fit_figures
from pvbench.report.plots.saving import backend_for, save_figure


def test_panels_hold_current_power_and_the_worst_error(generated):
    curve, _ = generated(points=10_000)
    modelled = curve.current.copy()
    modelled[4321] += 0.5
    currents, powers, errors = fit_figures(curve, modelled).traverse(specs=[hv.Scatter])
    assert len(errors) == 2000
    assert errors["error"].max() == pytest.approx(0.5)
    assert np.array_equal(powers["power"], currents["voltage"] * currents["current"])


@pytest.mark.system
@pytest.mark.parametrize(
    ("suffix", "mark"), [("html", b"<html"), ("svg", b"<svg"), ("pdf", b"%PDF"), ("PNG", b"PNG")]
)
def test_saves_each_format_whatever_the_name(generated, tmp_path, suffix, mark):
    curve = replace(generated()[0], name=r"{x} $\nope$ <img src=x>")
    path = tmp_path / "new" / f"fit.{suffix}"
    save_figure(fit_figures(curve, curve.current, backend_for(path)), path, curve.name)
    assert mark in path.read_bytes()[:400]
    assert suffix != "html" or b"<img src=x" not in path.read_bytes()


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match=r"\.png"):
        backend_for("fit.bmp")
