"""Unsettled readings, names that leave a doubt, and what a file states. Numbers are made up."""

import numpy as np
import pytest


def table(head, *columns, start=""):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "\n".join([head, *(start + ",".join(map(str, row)) for row in rows)]) + "\n"


def assert_is(results, points, factor=1):
    [curve] = results
    assert hasattr(curve, "voltage"), curve.message
    np.testing.assert_allclose([curve.voltage, curve.current / factor], points, rtol=1e-9)
    return curve


UNSETTLED = {
    "idle": ([(0, 0)], []),
    "idle with an offset": ([(0.003, -0.002)], []),
    "half risen": ([(0, 0.1)], []),
    "nearly risen": ([(0, 0.47)], []),
    "rising over several readings": ([(0, 0), (0.001, 0.2), (0.004, 0.4), (0.01, 0.48)], []),
    "long idle": ([(0, 0)] * 40, []),
    "on the way from open circuit": ([(0.45, 0.1), (0.3, 0.3), (0.1, 0.4)], []),
    "padded with zeros": ([], [(0, 0)] * 12),
    "both ends": ([(0, 0)], [(0, 0)]),
}


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1)])
@pytest.mark.parametrize("step", [1, -1, 2])
@pytest.mark.parametrize("kind", UNSETTLED)
def test_unsettled_readings_are_left_out(read, points, kind, step, signs):
    before, after = UNSETTLED[kind]
    sweep = np.transpose(points)[::step]
    columns = (np.array([*before, *sweep, *after]) * signs).T
    curve = assert_is(read(table("U (V),I (A)", *columns)), sweep.T)
    assert curve.left_out == len(before) + len(after)
    [warning] = curve.warnings
    assert warning.startswith(f"left out line {2 if before else len(sweep) + 2},")


@pytest.mark.parametrize("step", [1, -1])
def test_a_lone_point_past_the_knee_stays(read, diode, step):
    v = np.arange(-10, 7)[::step] / 10
    assert_is(read(table("U (V),I (A)", v, diode(v))), (v, diode(v)))


def test_an_idle_reading_does_not_hide_nameless_columns(read, points):
    v, i = (np.r_[0, x] for x in points)
    assert_is(read(table("", i, v)), points)


@pytest.mark.parametrize("count", [12, 60, 3000])
@pytest.mark.parametrize("kind", ["noise", "drift", "hysteresis", "steps", "spike", "shade"])
def test_a_curve_that_only_wavers_keeps_its_points(read, diode, kind, count):
    v = np.linspace(0, 0.6, count)
    for seed in range(5 if kind == "noise" else 1):
        noise = np.random.default_rng(seed).normal(0, 0.005, count)
        i = {
            "noise": diode(v) + noise,
            "drift": diode(v) * (1 + 0.1 * v),
            "hysteresis": diode(v) * (1 + 0.08 * np.exp(-(((v - 0.42) / 0.06) ** 2))),
            "steps": np.round((diode(v) + noise / 2) * 50) / 50,
            "spike": diode(v) + 0.3 * (np.arange(count) == 1),
            "shade": np.where(v < 0.3, 1, 0.4) * diode(v),
        }[kind]
        assert read(table("U (V),I (A)", v, i))[0].left_out == 0


@pytest.mark.parametrize("name", ["P3HT:PCBM", "n-Si", "V2O5", "Ref", "R1_light", "T80 aged"])
def test_a_sample_may_have_any_name(read, points, name):
    v, i = points
    assert_is(read(table(f"voltage,{name}", v, i)), points)
    assert len(read(table(f"voltage,{name},PM6,Power out", v, i, i / 2, v * i))) == 2


@pytest.mark.parametrize(
    ("head", "other", "words"),
    [
        ("V (V),J (mA/cm2),Jph (mA/cm2)", lambda i: (i + 0.5) / 2 - 0.2, "column 3 `Jph"),
        ("V (V),J (mA/cm2),blend B", lambda i: i - 0.1, "column 3 `blend B"),
        ("V (V),Jph (mA/cm2),Jdark (mA/cm2)", lambda i: i - 0.5, "took column 2"),
        ("V (V),J (mA/cm2),I (A)", lambda i: 0.001, "took column 2"),
    ],
)
def test_the_choice_between_currents_is_told(read, points, head, other, words):
    v, i = points
    [warning] = assert_is(read(table(head, v, i, other(i))), points, 1e-3).warnings
    assert words in warning


def test_the_choice_between_voltages(read, points):
    v, i = points
    head = "Voltage 1 (V),Voltage 2 (V),Current (A)"
    for first, second, taken in ((v, -v, 1), (-v, v, 1), (12, v, 2)):
        [warning] = assert_is(read(table(head, first, second, i)), points).warnings
        assert warning.startswith(f"took column {taken}")
    assert "--voltage-column" in read(table(head, v, 36 * v, i))[0].message


def test_a_current_beside_its_negative_is_one_curve(read, points):
    assert_is(read(table("V (V),I (A),-I (A)", *points, -points[1])), points)


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("label", ["#3", "**", "#A7", "%b", '"#3"'])
def test_a_mark_that_starts_every_row_is_no_comment(read, points, label, separator):
    text = "# cell 7\n" + table("Sample,U(V),I(A)", *points, start=f"{label},")
    assert_is(read(text.replace(",", separator)), points)


def test_a_spoilt_row_with_a_marked_label_is_named(read, points):
    text = table("Sample,U(V),I(A)", *points, start="#3,").replace(",0.2,", ",NaN,")
    assert read(text)[0].message.startswith("curve.csv, line 12: ")


def test_marked_labels_among_plain_ones(read, points):
    v, i = points
    text = table("id,U (V),I (A)", v, i, start="ref,") + table("", v, i / 2, start="#3,")
    plain, marked = read(text)
    assert (plain.name, marked.name, len(plain.voltage)) == ("curve.csv#ref", "curve.csv#3", 31)


def test_points_that_are_commented_out_stay_out(read, points):
    v, i = points
    old = "".join(table("", v[:9], 0.3, v[:9], start=mark) for mark in ("#", "# "))
    assert not assert_is(read(table("U (V),I (A),P" + old, v, i, v * i)), points).warnings
    starred = table("U (V),I (A)", v, i).replace("\n0.5,", "\n** 0.49,0.48\n0.5,")
    [warning] = assert_is(read(starred), points).warnings
    assert "`** 0.49,0.48`, was not read" in warning


@pytest.mark.parametrize("x_column", [False, True])
def test_labview_segments(read, points, x_column):
    v, i = points
    header = (
        "\nChannels,2,,\nSamples,31,31,\nDate,2021/03/04,2021/03/04,\nX0,0.0E+0,0.0E+0,\n"
        "Delta_X,0.001,0.001,\n***End_of_Header***,,,\nX_Value,Untitled,Untitled 1,Comment"
    )
    x = [np.arange(31) / 1000] * x_column
    segments = (table(header, *x, v, i * k, start="," * (not x_column)) for k in (1, 0.5))
    first, second = read("LabVIEW Measurement,\n***End_of_Header***,\n" + "".join(segments))
    assert not any("line" in warning for warning in assert_is([first], points).warnings)
    assert_is([second], points, 0.5)


@pytest.mark.parametrize(
    ("preamble", "temperature", "irradiance"),
    [
        ("Temp(ºC),Irrad(W/m^2)\n42,1000\n", 42, 1000),
        ("Date,Module temperature,G\n,K,mW/cm2\n2024-01-05,315.15,80\n", 42, 800),
        ("Temperature\n42\n", 42, None),
        ("# T = 42 °C, Irradiance: 0.5 sun\n", 42, 500),
        ("Operator,Kim,Temperature,°C,42\n", 42, None),
        ("Temperature,25\nCell temperature,42\n", 42, None),
        ("Ambient temperature,Module temp 1,Wind\n12,42,3\n", 42, None),
        ("Ambient,Temperature,12\nTemperature 2: none\nTC,-0.4\nTemp,-0.4 %/K\n", None, None),
        ("Run,Temperature\n1,20\n2,30\n", None, None),
    ],
)
def test_conditions_above_the_table(read, points, preamble, temperature, irradiance):
    curve = assert_is(read(table(f"{preamble}\nU (V),I (A)", *points)), points)
    assert (curve.temperature, curve.irradiance) == (temperature or 25, irradiance)
    assert ("temperature" in curve.assumed) == (temperature is None)


def with_side_cells(head, columns, side):
    lines = table(head, *columns).splitlines()
    lines[: len(side)] = [f"{line},,{cells}" for line, cells in zip(lines, side, strict=False)]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "side",
    [
        ["Temperature (°C)", "42"],
        ["Temperature,42"],
        ["", "", "Temperature,42,°C"],
        ["", "Temp,Irradiance", "42,1000"],
        ["Temperature", "42", "Irradiance", "1000"],
    ],
)
def test_a_temperature_beside_the_table(read, points, side):
    assert assert_is(read(with_side_cells("U (V),I (A)", points, side)), points).temperature == 42


def test_each_curve_has_its_own_temperature(read, points):
    v, i = points
    first_row = [np.r_[t, np.zeros(30)] for t in (20, 50)]
    for text in (
        "".join(table(f"Temperature,{t}\nU (V),I (A)", v, i) for t in (20, 50)),
        table("U (V),I (A),Temp", np.r_[v, v], np.r_[i, i], np.concatenate(first_row)),
        table("U (V),I (A),Temp,U (V),I (A),Temp", v, i, 20, v, i, 50),
    ):
        assert [curve.temperature for curve in read(text)] == [20, 50]


def test_a_column_of_times_is_no_temperature(read, points):
    [curve] = read(table("T,U (V),I (A)", 20 + np.arange(31), *points))
    assert "temperature" in curve.assumed


@pytest.mark.parametrize(
    ("side", "origin"),
    [
        (["Jsc (mA/cm2),20", "Area (cm2),0.25"], "from the file's Jsc and area"),
        (["", "Jsc,-20,mA/cm²", "Active area,25,mm²"], "from the file's Jsc and area"),
        (["Jsc [mA/cm^2],Area [cm^2]", "20,0.25"], "from the file's Jsc and area"),
        (["", "", "Jsc (mA/cm2),Area", "20,0.25"], "from the file's Jsc and area"),
        (["", "Area,0.25 cm2"], "assumed"),
    ],
)
def test_side_cells_tell_milliamperes(read, points, side, origin):
    v, i = points
    curve = assert_is(read(with_side_cells("Voltage,Current", (v, 10 * i), side)), points, 0.01)
    assert f"in mA ({origin})" in curve.account
