"""Warnings of figures that no solar cell has, and the voltage range."""

from dataclasses import replace

import numpy as np
import pytest

import pvbench
from pvbench.curves.curve import Curve
from pvbench.errors import InputError
from pvbench.fitting.diagnosis import implausibilities


def doubts(curve):
    return list(implausibilities(curve))


def test_too_much_current(rtc):
    assert doubts(rtc) == []
    [warning] = doubts(replace(rtc, current=rtc.current * 1000))
    assert warning.startswith("760 A from one cell") and "mA" in warning
    assert doubts(replace(rtc, current=rtc.current * 1000, strings=100)) == []
    [warning] = doubts(replace(rtc, current_unit="A/cm2"))
    assert "--current-unit" in warning
    assert doubts(replace(rtc, current_unit="A/cm2", irradiance=30_000)) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda v, i: np.where(v < 0.2, 0.1, i), "--min-voltage"),
        (lambda v, i: np.minimum(i, 0.1), "clipped"),
        (lambda v, i: np.where(v == 0, 3, i), "spike"),
    ],
)
def test_an_impossible_fill_factor(points, change, cause):
    [warning] = doubts(Curve("", points[0], change(*points)))
    assert "fill factor" in warning and cause in warning


@pytest.mark.parametrize(("voc", "blamed"), [(0.9, False), (2.0, True)])
def test_a_high_ideality_is_blamed_on_the_cell_count_only_where_voc_is_too(voc, blamed):
    v = np.linspace(0, voc, 40)
    i = 0.02 * (1 - np.expm1(v / (5 * 0.0257)) / np.expm1(voc / (5 * 0.0257)))
    [warning] = [w for w in pvbench.fit(Curve("film", v, i)).warnings if w.startswith("n_1 = 5")]
    assert ("--cells" in warning) == blamed


def test_a_voltage_range_keeps_far_forward_points_from_the_fit(tmp_path, diode):
    v = np.linspace(-0.1, 0.8, 91).round(2)
    i = np.where(v > 0.63, diode(0.63) - 30 * (v - 0.63), diode(v))
    np.savetxt(tmp_path / "iv.csv", np.c_[v, i], header="U(V) I(A)")
    whole = pvbench.fit(tmp_path / "iv.csv")
    assert any("--max-voltage" in warning for warning in whole.warnings)
    part = pvbench.fit(tmp_path / "iv.csv", min_voltage=0, max_voltage=0.63)
    assert (len(part.curve.voltage), part.curve.points_read) == (64, 91)
    assert part.rmse < 1e-6 < 1e-3 < whole.rmse


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"min_voltage": 0.5, "max_voltage": 0.1}, "above `min_voltage`"),
        ({"min_voltage": 100}, "only 0 points: the curve runs from -0.2057 to 0.59 V"),
        ({"max_voltage": True}, "a number"),
    ],
)
def test_a_bad_voltage_range(limits, words):
    with pytest.raises(InputError, match=words):
        pvbench.load_curves("rtc-france", **limits)


def study(**problem):
    problems = [{"dataset": "rtc-france", "budget": 100} | problem]
    return {"seeds": 1, "problems": problems, "algorithms": [{"name": "de"}]}


def test_a_study_warns_before_it_runs(tmp_path, rtc):
    np.savetxt(tmp_path / "iv.csv", np.c_[rtc.voltage, 1000 * rtc.current], header="V(V) I(A)")
    notes = pvbench.plan(study(dataset=str(tmp_path / "iv.csv"))).notes
    assert any("760 A from one cell is implausible" in note for note in notes)


def test_a_voltage_range_counts_in_a_run_only_by_the_points_that_it_removes():
    def key(**limits):
        return pvbench.plan(study(**limits)).problems[0].key

    assert key() == key(max_voltage=1) != key(max_voltage=0.575) != key(min_voltage=0)


@pytest.mark.system
def test_a_voltage_range_is_kept_in_the_store(tmp_path):
    store = tmp_path / "runs.zarr"
    pvbench.run(study(min_voltage=0, max_voltage=[0.575, 0.585]), store=store, workers=1)
    runs = pvbench.open(store).pvbench.where(max_voltage=0.575)
    assert "min_voltage=0 max_voltage=0.575" in runs["problem"].item()
    assert runs.pvbench.curve()["voltage"].values[[0, -1]].tolist() == [0.0057, 0.5736]


def test_noise_that_a_study_adds_is_not_taken_for_a_faulty_measurement():
    assert [note for note in pvbench.plan("wang2015").notes if "fill factor" in note] == []
