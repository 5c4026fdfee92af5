import pickle
import shutil
import subprocess
import sys

import pytest

from pvbench.algorithms.registry import find_algorithm
from pvbench.errors import InputError
from pvbench.plugins import find_plugin
from pvbench.study.plan import plan


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


FILES = {
    "random.py": "import random\nfrom my_tools import steps\ndef f(): return steps.size()",
    "my_tools/__init__.py": "",
    "my_tools/steps.py": "def size():\n from .units import ONE\n return ONE",
    "my_tools/units.py": "ONE = 1",
    "unrelated.py": "raise SystemExit",
}


@pytest.mark.parametrize("reference", ["random.py:f", "my_tools.steps:size"])
def test_a_plugin_carries_the_modules_that_it_imports(tmp_path, reference):
    write(tmp_path / "client", FILES)
    carried = pickle.dumps(find_plugin(reference, tmp_path / "client"))
    shutil.rmtree(tmp_path / "client")
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).load()())"
    assert subprocess.check_output([sys.executable, "-c", program], input=carried).strip() == b"1"


def test_identity_follows_imported_source_but_not_the_folder(tmp_path):
    write(tmp_path / "a", FILES)
    write(tmp_path / "b", FILES | {"unrelated.py": "edited"})
    write(tmp_path / "c", FILES | {"my_tools/units.py": "ONE = 2"})
    a, b, c = (find_plugin("random.py:f", tmp_path / name) for name in "abc")
    assert a.digest == b.digest != c.digest
    assert (c.load()(), a.load()()) == (2, 1)


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("", "absent.py:f", "no file"),
        ("", "absent.module:f", "no Python module"),
        ("", "mine.py", "mine.py:function"),
        ("def f(:", "mine.py:f", "line 1"),
        ("\nimport absent_library", "mine.py:f", "line 2, raised ModuleNotFoundError"),
        ("def search(problem, rng): pass", "mine.py:serch", "did you mean `search`"),
        ("def f(problem): pass", "mine.py:f", r"must take \(problem, rng\)"),
    ],
)
def test_a_broken_plugin_is_explained(tmp_path, source, reference, message):
    write(tmp_path, {"mine.py": source})
    with pytest.raises(InputError, match=message):
        find_algorithm(reference, tmp_path)


def test_installed_packages_offer_plugins_through_entry_points(tmp_path, monkeypatch):
    points = "[pvbench.algorithms]\nwalk = offered:walk\n[pvbench.functions]\nbowl = offered:bowl"
    files = {
        "offered.py": "def walk(problem, rng, step=0.1): pass\ndef bowl(x): return 0",
        "offered-1.dist-info/METADATA": "Name: offered\nVersion: 1",
        "offered-1.dist-info/entry_points.txt": points,
    }
    write(tmp_path, files)
    monkeypatch.syspath_prepend(tmp_path)
    problem = {"function": "bowl", "bounds": [[0, 1]], "budget": 10}
    (pair,) = plan({"problems": [problem], "algorithms": [{"name": "walk"}]}).pairs
    assert (pair.config.settings, pair.problem.dataset) == ({"step": 0.1}, "bowl")
