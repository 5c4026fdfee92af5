"""One curve a row. All numbers here are made up."""

import numpy as np
import pytest
from openpyxl import Workbook

from pvbench.curves.source import CurveSource


def joined(values, between=",", edges=("", "")):
    return edges[0] + between.join(map(str, values)) + edges[1]


LISTS = {
    "python": (",", lambda x: f'"{x.tolist()}"'),
    "unquoted": (",", lambda x: str(x.tolist())),
    "numpy over several lines": (",", lambda x: f'"{x}"'),
    "numpy unquoted": ("\t", str),
    "numpy repr": (",", lambda x: f'"{x!r}"'),
    "numpy scalars": (",", lambda x: f'"{list(x)}"'),
    "tuple": (";", lambda x: str(tuple(x.tolist()))),
    "database": (",", lambda x: joined(x, ",", ('"{', '}"'))),
    "r": (";", lambda x: joined(x, ", ", ("c(", ")"))),
    "strings": (",", lambda x: f'"{list(map(str, x))}"'),
    "semicolons": (",", lambda x: joined(x, ";", ("", ";"))),
    "commas": (";", joined),
    "bars": (",", lambda x: joined(x, "|")),
    "spaces": (",", lambda x: joined(x, " ")),
    "quoted spaces": ("|", lambda x: joined(x, " ", '""')),
    "decimal commas": (";", lambda x: joined(x, " ").replace(".", ",")),
    "decimal commas and semicolons": (";", lambda x: joined(x, ";", '""').replace(".", ",")),
}


def assert_series(curves, points, names=("10_00", "11_00")):
    assert [curve.name for curve in curves] == [f"curve.csv#{name}" for name in names]
    for curve, share in zip(curves, (1, 0.5), strict=True):
        np.testing.assert_allclose(curve.voltage, points[0], rtol=1e-12)
        np.testing.assert_allclose(curve.current, points[1] * share, rtol=1e-12)


@pytest.mark.parametrize("style", LISTS)
def test_lists_in_cells(read, points, style):
    separator, write = LISTS[style]
    v, i = points
    rows = [
        ["Time", "Tmod", "POA (W/m2)", "Ambient temp", "I (A)", "U (V)"],
        ["10:00", "41", "900", "20", write(i), write(v)],
        ["11:00", "35", "450", "21", write(i / 2), write(v)],
    ]
    curves = read("Roof, string 2\n" + "\n".join(map(separator.join, rows)))
    assert_series(curves, points)
    assert [(c.temperature, c.irradiance, c.warnings) for c in curves] == [
        (41, 900, ()),
        (35, 450, ()),
    ]


@pytest.mark.parametrize(
    "write",
    [
        lambda v, i: f'"{np.c_[v, i].tolist()}"',
        lambda v, i: f'"{np.array([v, i]).tolist()}"',
        lambda v, i: f'"{list(zip(v.tolist(), i.tolist(), strict=True))}"',
        lambda v, i: "I*V#" + "#".join(f"{y}*{x}" for x, y in zip(v, i, strict=True)),
        lambda v, i: ";".join(f"{x}:{y}" for x, y in zip(v, i, strict=True)),
    ],
)
def test_pairs_in_one_cell(read, points, write):
    v, i = points
    assert_series(read(f"t,iv\n10:00,{write(v, i)}\n11:00,{write(v, i / 2)}"), points)


@pytest.mark.parametrize(("mark", "irradiance"), [(".", 1050), (",", 1.05)])
def test_a_comma_in_an_irradiance_follows_the_curves_decimal_mark(read, points, mark, irradiance):
    v, i = (f"[{' '.join(map(str, one))}]".replace(".", mark) for one in points)
    (curve,) = read(f"time;G (W/m2);V;I\n10:00;1,050;{v};{i}")
    assert curve.irradiance == irradiance


def test_lists_in_a_workbook(tmp_path, points):
    v, i = points
    book = Workbook()
    for row in [("Module", "v", "i"), ("a", str(v), str(i)), ("b", str(v), str(i / 2))]:
        book.active.append(row)
    book.save(tmp_path / "curve.csv")
    assert_series(CurveSource(dataset="curve.csv").load(tmp_path), points, "ab")


def test_a_curve_is_named_by_device_and_time_and_other_lists_are_passed_over(read, points):
    v, i = points
    cells = f"{joined(v, ';')},{joined(i, ';')},{joined(range(99), ';')}"
    keys = [f"2024-05-01,{time},{device}" for time in ("09:00", "09:05") for device in ("#1", "#2")]
    text = "\n".join(["Date,Time,Module,V,I,Spectrum", *(f"{key},{cells}" for key in keys)])
    labels = [curve.name.partition("#")[2] for curve in read(text)]
    assert labels == ["1_09_00", "2_09_00", "1_09_05", "2_09_05"]
    assert [curve.name for curve in read(text, curve="2_*")] == [
        "curve.csv#2_09_00",
        "curve.csv#2_09_05",
    ]


def test_night_faults_and_gaps_stop_no_other_row(read, points):
    v, i = (x.tolist() for x in points)
    noise = np.random.default_rng(0).normal(2e-4, 1e-4, len(v)).tolist()
    currents = [i, [], noise, i[:-1], str(i).replace("0.5", "oops", 1), [None, *i[1:]]]
    lines = [f'"{v if own else []}","{own}"' for own in currents]
    good, empty, night, short, spoilt, gap = read("\n".join(["V (V),I (A)", *lines]))
    assert (len(good.voltage), len(gap.voltage), empty.dark, night.dark) == (31, 30, True, True)
    assert short.message.startswith("curve.csv, line 5: the lists differ in length (31 in `V (V)`")
    assert spoilt.message.startswith("curve.csv, line 6: `oops` in column 2")
    assert not short.dark and not spoilt.dark


def test_a_list_that_numpy_shortened_is_refused(read):
    long = np.linspace(0, 1, 2000)
    [result] = read(f'v,i\n"{long}","{long[::-1]}"')
    assert "line 2: `...`" in result.message


def test_dawn_and_noon_have_one_unit(read, points):
    v, i = points
    noon, dawn = read(
        "V (V),I\n" + "\n".join(f'"{v.tolist()}","{(i * k).tolist()}"' for k in (1e3, 40))
    )
    assert (noon.current[0], dawn.current[0]) == (0.5, 0.02)


@pytest.mark.parametrize(
    ("separator", "name", "v_factor", "i_factor"),
    [(",", "{}", 1, 1), (";", "{}", 1, 1), ("\t", "{} V", 1, 1), (",", "I({} mV) (mA)", 1e3, 1e3)],
)
def test_voltages_in_the_heading(read, points, separator, name, v_factor, i_factor):
    v, i = points
    rows = [
        ["time", "T (°C)", *(name.format(round(x * v_factor, 6)) for x in v)],
        ["10:00", "41.5", *map(str, i * i_factor)],
        ["11:00", "35", *map(str, i * i_factor / 2)],
        ["Total", "76.5", *map(str, i * i_factor * 1.5)],
    ]
    text = "\n".join(map(separator.join, rows))
    curves = read(text.replace(".", ",") if separator == ";" else text)
    assert_series(curves, points)
    assert [curve.temperature for curve in curves] == [41.5, 35]


def test_timed_rows_may_stop_before_the_knee_or_be_zero(read, points):
    v, i = (x[:26] for x in points)
    rows = {"": v, "05:00": 0 * i, "10:00": i, "11:00": i / 2}
    night, *day = read("\n".join(f"{time},{joined(row)}" for time, row in rows.items()))
    assert night.dark
    assert_series(day, (v, i))


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_numbered_column_for_each_voltage_and_current(read, points, order):
    v, i = points
    names = np.array([[f"{symbol}{k}" for k in range(len(v))] for symbol in "VI"])
    rows = {"time": names, "10:00": np.array([v, i]), "11:00": np.array([v, i / 2])}
    text = "\n".join(f"{key},{joined(cells.ravel(order))}" for key, cells in rows.items())
    assert_series(read(text), points)


def test_a_row_of_voltages_for_each_row_of_currents(read, points):
    v, i = points
    text = "".join(f"V,{joined(v * k)}\nI,{joined(i)}\n" for k in (1, 2, 3))
    assert [curve.voltage[-1] for curve in read(text)] == pytest.approx([0.6, 1.2, 1.8])


@pytest.mark.parametrize("names", [(200, 400, 600, 800, 1000), (1, 2, 3, 4, 5), (5, 4, 3, 2, 1)])
def test_numbers_as_the_names_of_columns_are_no_voltages(read, points, names):
    v, i = points
    table = np.column_stack([v, *(i * k / 5 for k in range(1, 6))])
    curves = read("\n".join([f"Voltage (V),{joined(names)}", *map(joined, table)]))
    assert [len(curve.voltage) for curve in curves] == [31] * 5


def test_lists_among_the_settings_of_a_table_are_no_curve(read, points):
    settings = f'Ranges,"{[0.5, 1, 2, 5, 10]}","{[0.1, 1, 2, 3, 4]}"\nV,I\n'
    [curve] = read(settings + "\n".join(map(joined, zip(*points, strict=True))))
    assert len(curve.voltage) == 31
