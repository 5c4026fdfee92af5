"""One curve, saved in many ways, reads to the same numbers. All numbers here are made up."""

import numpy as np
import pytest
from openpyxl import Workbook

from pvbench.curves.curve import Curve
from pvbench.curves.source import CurveSource

V = np.round(np.arange(-2, 32) * 0.02, 2)
I = np.round(0.5 - 0.5 * np.expm1(V / 0.035) / np.expm1(0.6 / 0.035) - 0.002 * V, 5)  # noqa: E741


def rows(template, order=slice(None)):
    lines = [
        template.format(
            v=v, i=i, nv=-v, ni=-i, mv=round(v * 1e3), ma=round(i * 1e3, 2), ua=round(i * 1e6),
            k=k, t=0.37 * k + 3, p=round(v * i, 6), half=round(i / 2, 6), s=f"{k:02}",
        )
        for k, (v, i) in enumerate(zip(V.tolist(), I.tolist(), strict=True))
    ]  # fmt: skip
    return "\n".join(lines[order]) + "\n"


def comma(text):
    return text.replace(".", ",")


CLEAN = "voltage_V,current_A\n" + rows("{v},{i}")
LINES = CLEAN.splitlines(keepends=True)
MICRO = "Voltage (V);Current (µA)\n" + rows("{v};{ua}")

STATED = {
    "clean": CLEAN,
    "upper case": "VOLTAGE (MV),CURRENT (MA)\n" + rows("{mv},{ma}"),
    "swapped": "I [mA]\tU [mV]\n" + rows("{ma}\t{mv}"),
    "german": "Spannung in V;Stromstärke in A\n" + comma(rows("{v};{i}")),
    "quoted decimal commas": '"U/V","I/A"\n' + comma(rows('"{v}"|"{i}"')).replace("|", ","),
    "spaces and decimal commas": "U / V   I / mA\n" + comma(rows("  {v}   {ma}")),
    "single spaces": "Voltage (V) Current (mA) Power (W)\n" + rows("{v} {ma} {p}"),
    "comment heading": "# cell 7\n# V[mV] I[mA]\n" + rows("{mv} {ma}"),
    "numpy savetxt": "# voltage (V),current (A)\n" + rows("{v:.18e},{i:.18e}"),
    "unit row": "Voltage,Current\nmV,mA\n" + rows("{mv},{ma}"),
    "plain unit row": "Voltage,Current\nV,A\n" + rows("{v},{i}"),
    "origin": "Voltage\tCurrent\nV\tmA\nrun 3\tcell B\n" + rows("{v}\t{ma}"),
    "units over names": "mV,mA\nVoltage,Current\n" + rows("{mv},{ma}"),
    "units only": "mA;mV\n" + rows("{ma};{mv}"),
    "wrapped names": '"Voltage\n(mV)","Current\n(mA)"\n' + rows("{mv},{ma}"),
    "units in cells": "Voltage,Current\n" + rows("{mv} mV,{ma} mA"),
    "units after numbers": rows("{ma} mA {v} V"),
    "title": "I-V curve, cell 3,\n,,\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n,\n"),
    "comment inside": "".join([*LINES[:9], "# lamp checked\n", *LINES[9:]]),
    "page break": "".join([*LINES[:20], "\n", LINES[0], *LINES[20:]]),
    "footer": CLEAN + "Voc,0.6\nIsc,0.5\nFill factor,0.78\nEnd of data\n",
    "footer table": CLEAN + "\nVoc,Isc\n0.6,0.5\n",
    "totals": "No,U (V),I (A)\n" + rows("{k},{v},{i}") + "Mean,0.29,0.41\n",
    "side columns": "V (V),I (A),,Area,0.16\n-0.04,0.50008,,Voc,0.6\n" + "".join(LINES[2:]),
    "offset": ",,\n,Voltage (V),Current (A)\n" + rows(",{v},{i}"),
    "pandas": ",voltage_V,current_A\n" + rows("{k},{v},{i}"),
    "r": '"voltage_V" "current_A"\n' + rows('"{k}" {v} {i}'),
    "markdown": "| U (V) | I (A) |\n|---|---|\n" + rows("| {v} | {i} |"),
    "timestamps": "Time,Volts,Amps\n" + rows("2024-01-05 10:00:{s},{v},{i}"),
    "date and time": "Time U(V) I(A)\n" + rows("2024-01-05 10:00:{s} {v} {i}"),
    "load convention": "V (V),I (A)\n" + rows("{v},{ni}"),
    "reversed leads": "V (V),I (A)\n" + rows("{nv},{i}"),
    "both reversed": "V (V),I (A)\n" + rows("{nv},{ni}"),
    "labelled totals": "Cell,U (V),I (A)\n" + rows("left,{v},{i}") + "Total,9.86,13.9\n",
    "thousands": "U (V);I (µA)\n" + comma(rows("{v};{ua:_.1f}")).replace("_", "."),
    "true minus": CLEAN.replace("-", "−"),
    "also density": "V (V),J (mA/cm2),I (mA),I (A)\n" + rows("{v},{ua},{ma},{i}"),
    "set and measured": "Set voltage (V),Voltage (V),Current (A),Ref current (A)\n"
    + rows("{t},{v},{i},{half}"),
    "across": "Voltage (V)," + ",".join(map(str, V)) + "\nCurrent (A)," + ",".join(map(str, I)),
    "source meter buffer": "Style,Standard\nCapacity,100000\nCount,34\n"
    "Index,Reading,Unit,Range Digits,Value,Unit,Limit\n"
    + rows("{k},{ni},Amp DC,1.000000,{v},Volt DC,F"),
    "labview": "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\nChannels\t2\t\n"
    "Samples\t34\t34\nX0\t0,0\t0,0\nDelta_X\t1,0\t1,0\n***End_of_Header***\t\t\n"
    "X_Value\tVoltage (V)\tCurrent (A)\tComment\n" + comma(rows("{t}\t{v}\t{i}")),
    "potentiostat": "EXPLAIN\nVINIT\tPOTEN\t-0.04\tF\tInitial E (V)\nOCVCURVE\tTABLE\t6\n"
    "\tPt\tT\tVf\tVm\tAch\n\t#\ts\tV vs. Ref.\tV\tV\n"
    + "".join(f"\t{k}\t{k}.5\t0.6\t0.6\t0.001\n" for k in range(6))
    + "CURVE\tTABLE\n\tPt\tT\tVf\tIm\tVu\tSig\tOver\n\t#\ts\tV vs. Ref.\tA\tV\tV\tbits\n"
    + rows("\t{k}\t{t}\t{v}\t{ni}\t0.0\t{v}\t..........."),
    "field tracer": "Date,1/5/2024\nIrradiance,912\n,MEASUREMENTS,MODEL PREDICTIONS\n"
    "Pmax,0.23,0.24\nVmpp,0.5,0.51\nImpp,0.47,0.47\nVoc,0.6,0.61\nIsc,0.5,0.5\n\n"
    "VOLTS,AMPS,WATTS\n" + rows("{v},{i},{p}"),
    "declared columns": "Column 1: Current [mA]\nColumn 2: Voltage [V]\n[Data]\n"
    + rows("{ma}\t{v}"),
    "units from figures": "Isc = 500 mA\nVoc = 0.6 V\nVoltage,Current\n" + rows("{mv},{ma}"),
    "chinese": ("电压(V),电流(mA)\n" + rows("{v},{ma}")).encode("gb18030"),
    "russian": ("Напряжение (\u0412);Ток (м\u0410)\n" + rows("{v};{ma}")).encode("cp1251"),
    **{
        encoding: MICRO.replace("\n", "\r\n").encode(encoding)
        for encoding in (
            "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850",
            "mac-roman",
        )
    },
    "old mac": CLEAN.replace("\n", "\r"),
}  # fmt: skip

GUESSED = {
    "no heading": rows("{v},{i}"),
    "no heading, swapped": rows("{i}\t{v}"),
    "no heading, milli": rows("{mv} {ma}"),
    "no heading, title": "Cell 7, 25 C\n" + rows("{v},{i}"),
    "no heading, index and power": rows("{k};{v};{i};{p}"),
    "results above": "Device,Voc,Isc,FF,Time\nc7,0.6,0.5,0.78,1635\n" + rows("{v},{i}"),
    "raw source meter": rows("{v:+.6E},{ni:+.6E},+9.910000E+37,{t:+.6E},+2.150800E+04"),
    "no units": "V,I\n" + rows("{v},{i}"),
    "x and y": "x,y\n" + rows("{v},{i}"),
    "units in a comment": "# Units: mV, mA\nV,I\n" + rows("{mv},{ma}"),
    "unnamed current": "Voltage (V),cell 7\n" + rows("{v},{i}"),
}


def only(results):
    assert len(results) == 1, results
    assert isinstance(results[0], Curve), results[0].message
    return results[0]


def assert_same(curve, voltage=V, current=I):
    np.testing.assert_array_equal(curve.voltage, voltage)
    np.testing.assert_array_equal(curve.current, current)


@pytest.mark.parametrize("layout", STATED)
def test_what_a_file_states_is_read_to_the_bit(read, layout):
    curve = only(read(STATED[layout]))
    assert_same(curve)
    assert (curve.name, curve.current_unit, curve.warnings) == ("curve.csv", "A", ())


@pytest.mark.parametrize("layout", GUESSED)
def test_a_guess_is_right_and_warned_of(read, layout):
    curve = only(read(GUESSED[layout]))
    assert_same(curve)
    assert any("--current-unit" in warning for warning in curve.warnings)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("mA/cm2", 1e-3), ("mA/cm²", 1e-3), ("mA cm⁻²", 1e-3), ("mA.cm^-2", 1e-3), ("A/m2", 1e-4),
     ("mAcm-2", 1e-3), ("µA/cm^2", 1e-6), ("A/cm2", 1), ("mA/mm2", 0.1), ("mA/sq cm", 1e-3)],
)  # fmt: skip
@pytest.mark.parametrize("name", ["J ({})", "current density / {}", "J_{}"])
def test_densities(read, name, unit, factor):
    text = f"V (V),{name.format(unit)}\n" + rows("{v},{i}")
    curve = only(read(text))
    assert (curve.current_unit, curve.warnings) == ("A/cm2", ())
    np.testing.assert_allclose(curve.current, I * factor, rtol=1e-15)
    curve = only(read(text, area=4))
    assert curve.current_unit == "A"
    np.testing.assert_allclose(curve.current, 4 * I * factor, rtol=1e-15)


HEAD = "U (V),I (A)\n"
SEVERAL = {
    "shared voltage": ("U (V),a1 (A),b2 (A)\n" + rows("{v},{i},{half}"), ["a1", "b2"]),
    "pairs": ("V_x (V),I_x (A),V_y (V),I_y (A)\n" + rows("{v},{i},{v},{half}"), ["x", "y"]),
    "titles": ("one,,two,\nU (V),I (A),U (V),I (A)\n" + rows("{v},{i},{v},{half}"), ["one", "two"]),
    "numbers as names": ("Voltage (V),1000,500\n" + rows("{v},{i},{half}"), ["1000", "500"]),
    "unnamed": (rows("{v},{i},{half}"), ["1", "2"]),
    "unnamed pairs": (rows("{v},{i},{v},{half}"), ["1", "2"]),
    "stacked": (f"one\n{HEAD}{rows('{v},{i}')}\ntwo\n{HEAD}{rows('{v},{half}')}", ["one", "two"]),
    "fly-back": (HEAD + rows("{v},{i}") + rows("{v},{half}"), ["1", "2"]),
    "long": ("id,U (V),I (A)\n" + rows("p,{v},{i}") + rows("q,{v},{half}"), ["p", "q"]),
    "interleaved": ("pixel,U (V),I (A)\n" + rows("3,{v},{i}\n4,{v},{half}"), ["3", "4"]),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_several_curves(read, layout):
    text, labels = SEVERAL[layout]
    first, second = read(text)
    assert [first.name, second.name] == [f"curve.csv#{label}" for label in labels]
    assert_same(first)
    assert_same(second, V, np.round(I / 2, 6))
    assert only(read(text, curve=labels[1])).name == second.name


def test_there_and_back(read):
    up, down = read(HEAD + rows("{v},{i}") + rows("{v},{half}", slice(None, None, -1)))
    assert (up.name, down.name) == ("curve.csv#up", "curve.csv#down")
    assert_same(up)
    assert_same(down, V[::-1], np.round(I / 2, 6)[::-1])


@pytest.mark.parametrize("padding", [",", "NaN,NaN"])
def test_curves_of_unequal_length(read, padding):
    lines = rows("{v},{i},{v},{i}").splitlines()
    lines[-3:] = [f"{line.rsplit(',', 2)[0]},{padding}" for line in lines[-3:]]
    long, short = read("U (V),I (A),U (V),I (A)\n" + "\n".join(lines))
    assert_same(long)
    assert_same(short, V[:-3], I[:-3])


@pytest.mark.parametrize("seed", range(20))
def test_shuffled_and_repeated_points_stay_one_curve(read, seed):
    order = np.random.default_rng(seed).permutation(len(V) * (1 + seed % 2)) % len(V)
    curve = only(read(LINES[0] + "".join(LINES[1 + k] for k in order)))
    assert_same(curve, V[order], I[order])


def test_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Notes", "nothing here"])
    for title, scale in (("bright", 1), ("dim", 0.5)):
        sheet = book.create_sheet(title)
        sheet.append([None, "Voltage\n(V)", "Current (A)"])
        for v, i in zip(V, I * scale, strict=True):
            sheet.append([None, v, str(i)])
    book.save(tmp_path / "book.xlsx")
    bright, dim = CurveSource(dataset="book.xlsx").load(tmp_path)
    assert (bright.name, dim.name) == ("book.xlsx#bright", "book.xlsx#dim")
    assert_same(bright)
    assert_same(CurveSource(dataset=dim.name).load(tmp_path)[0], V, I / 2)


def test_a_workbook_with_decimal_commas_as_text(tmp_path):
    book = Workbook()
    for row in [("U (V)", "I (A)"), *zip(V, (comma(str(i)) for i in I), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert_same(only(CurveSource(dataset="book.xlsx").read(tmp_path)))


def test_options_override_the_file(read):
    text = "t,alpha (V),beta (A),gamma\n" + rows("{t},{mv},{half},{ma}")
    options = {"voltage_unit": "mV", "current_unit": "mA", "sign": "positive"}
    for voltage, current in ((2, 4), ("2", "4"), ("ALPHA", "gamma")):
        curve = only(read(text, voltage_column=voltage, current_column=current, **options))
        assert_same(curve)
        assert not curve.warnings


def test_account(read):
    curve = only(read(("Cell 7\nI [mA];U [V]\n" + comma(rows("{ma};{nv}"))).encode("utf-16")))
    assert curve.account == (
        "UTF-16, semicolons, decimal comma; 34 points in lines 3-36; voltage from column 2 "
        "`U [V]` in V, sign reversed; current from column 1 `I [mA]` in mA"
    )


@pytest.mark.parametrize(
    ("preamble", "cells", "temperature"),
    [
        ("", None, None),
        ("Temperature: 41.5 °C\nCells in series,2\n", 2, 41.5),
        ("# Cell temperature (K) = 300.15\n", None, 27),
        ("Module temp,104,F\n", None, 40),
        ("Ambient temperature,12\nTemperature coefficient,-0.4\nT=3\n", None, None),
        ("Temperature,20\nTemperature,30\n", None, None),
    ],
)
def test_conditions_that_a_file_states(read, preamble, cells, temperature):
    curve = only(read(preamble + CLEAN))
    assert (curve.cells, curve.temperature) == (cells or 1, temperature or 25)
    assert curve.assumed == ("cells",) * (not cells) + ("temperature",) * (not temperature)
    given = only(read(preamble + CLEAN, cells=3, temperature=50))
    assert (given.cells, given.temperature, given.assumed) == (3, 50, ())


def test_revision_follows_the_numbers_alone(read):
    revision = only(read(CLEAN)).revision
    for layout in ("swapped", "german", "utf-16", "load convention", "footer"):
        assert only(read(STATED[layout])).revision == revision
    changed = {"temperature": 40, "noise": {"snr": 30}, "current_unit": "mA"}
    assert only(read(CLEAN, **changed)).revision == revision
    assert only(read(CLEAN.replace("0.50008", "0.50009"))).revision != revision
    assert only(read(CLEAN.replace("_A", "_mA"))).revision != revision
