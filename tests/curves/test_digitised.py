"""The digitised KC200GT, SM55 and ST40 curves. Their numbers are not in this repository."""

import csv
import zipfile

import numpy as np
import pytest

import pvbench
from pvbench.curves import datasets, digitised
from pvbench.shipped import DATA


@pytest.fixture
def made_up_archive(tmp_path, monkeypatch):
    """In the real one's layout. The first current of each curve is its place in the function."""
    blocks = [
        f"if type=={k}\r\n V_L =[0\r\n 1\r\n 2\r\n ];\r\n I_L =[{k}\r\n .5\r\n 1e-2\r\n ];\r\n"
        for k in range(25)
    ]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        comment = b"% V_L =[];\r\n% I_L =[]; \xb4\xcb\r\n"
        archive.writestr("PV_TestFunction_29_s.m", comment + "".join(blocks).encode())
    monkeypatch.setattr(digitised, "fetch", lambda file: tmp_path / "a.zip")
    datasets._digitised.cache_clear()
    yield
    datasets._digitised.cache_clear()


@pytest.fixture
def real_archive(remote_data):
    if not (remote_data / digitised.ARCHIVE).exists():
        pytest.skip(f"PVBENCH_DATA does not hold {digitised.ARCHIVE}")


def test_names_conditions_and_bounds(made_up_archive):
    [curve] = pvbench.load_curves("KC200GT-digitised/g1000-t75")
    assert (curve.irradiance, curve.temperature, curve.cells) == (1000, 75, 54)
    assert (curve.current.tolist(), curve.bounds["iph"]) == ([15, 0.5, 0.01], (0, 16.738))
    assert "probably digitised" in curve.account and not curve.synthetic
    assert len(pvbench.load_curves("st40-digitised/*-t25")) == 5
    assert sum(len(pvbench.load_curves(family)) for family in digitised.MODULES) == 22
    with pytest.raises(pvbench.InputError, match="g200-t25"):
        pvbench.load_curves("sm55-digitised/7")


def test_the_tade_study_has_them_all(made_up_archive):
    assert sum("-digitised/" in entry.dataset for entry in pvbench.plan("tade").problems) == 22


def test_the_real_curves_follow_their_conditions(real_archive):
    for family, module in digitised.MODULES.items():
        curves = pvbench.load_curves(family)
        for curve in curves:
            isc = module.largest_photocurrent(curve.irradiance, curve.temperature) / 2
            assert curve.current[0] == pytest.approx(isc, rel=0.01), curve.name
        vmp = [pvbench.key_points(c.voltage, c.current).vmp for c in curves[4:]]
        assert vmp == sorted(vmp, reverse=True)


def test_the_tade_paper_fitted_other_points(real_archive):
    with (DATA / "published-parameters.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if "kc200gt" in " ".join(row.values())]
    conditions = [*((g, 25) for g in range(200, 1001, 200)), (1000, 50), (1000, 75)]
    ratios = []
    for row, (irradiance, temperature) in zip(rows, conditions, strict=True):
        [curve] = pvbench.load_curves(f"kc200gt-digitised/g{irradiance}-t{temperature}")
        iph, rs, rsh, i0, n = (float(row[name]) for name in ("iph", "rs", "rsh", "i0_1", "n_1"))
        u, vt = curve.voltage + rs * curve.current, 8.617333e-5 * (temperature + 273.15)
        residual = iph - i0 * np.expm1(u / n / vt) - u / rsh - curve.current
        ratios.append(np.sqrt(np.mean(residual**2)) / float(row["claimed"]))
    assert (round(min(ratios), 1), round(max(ratios))) == (3.6, 41)
