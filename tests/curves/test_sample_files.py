"""A small made-up file of each awkward kind, with the right values in `expected.json`."""

import json
from pathlib import Path

import pytest

from pvbench.curves.key_points import key_points
from pvbench.curves.source import CurveSource

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_a_sample_file(expected):
    curves = CurveSource(dataset=expected["file"], **expected["options"]).load(FILES)
    first = curves[0]
    found = key_points(first.voltage, first.current)
    assert (len(curves), first.current_unit) == (expected["curves"], expected["current_unit"])
    assert first.temperature == (expected.get("temperature") or expected["options"]["temperature"])
    for name in ("isc", "voc", "pmp"):
        assert getattr(found, name) == pytest.approx(expected[name], rel=2e-3)
