"""Every page's examples run, in order, in an empty folder."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.(?:toml|py|csv))\n")
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


@pytest.mark.system
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    # One program, so that a Python block can use the names of an earlier one.
    program = ["import pathlib as _pathlib, subprocess as _subprocess, tomllib as _tomllib"]
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name := FILE_NAME.match(code):
            program.append(f"_pathlib.Path({name[1]!r}).write_text({code!r}, encoding='utf-8')")
        elif language == "sh":
            program.append(f"_subprocess.run(['bash', '-e', '-c', {code!r}], check=True)")
        elif language == "toml":
            program.append(f"_tomllib.loads({code!r})")
        elif language == "python":
            program.append(code)
    script = tmp_path / "examples_of_the_page.py"
    script.write_text("\n".join(program), encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stderr[-4000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_references_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["pages"]().items():
        stored = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert stored == text, "run `python docs/make_reference.py`"
