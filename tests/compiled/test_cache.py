import os
import shutil
import subprocess
import sys
from pathlib import Path

import pvbench

KERNEL = """
from pvbench.callee import value
from pvbench.compiled import kernel

@kernel
def caller():
    return value()
"""
CALLEE = """
from pvbench.compiled import inline

@inline
def value():
    return {}
"""
PROGRAM = """
from pvbench.caller import caller
print(caller(), sum(caller.dispatcher.stats.cache_hits.values()))
"""


def test_the_cache_is_used_until_a_callee_is_edited_or_a_file_is_damaged(tmp_path):
    package = tmp_path / "pvbench"
    shutil.copytree(Path(pvbench.__file__).parent / "compiled", package / "compiled")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(KERNEL)

    def value_and_hits(value, cache=tmp_path / "cache"):
        (package / "callee.py").write_text(CALLEE.format(value))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert value_and_hits(1) == ["1", "0"]
    assert value_and_hits(1) == ["1", "1"]
    assert value_and_hits(2) == ["2", "0"]
    for damage in (lambda data: data[:100], lambda data: data[:-900] + b"?" + data[-899:]):
        for file in (tmp_path / "cache").rglob("*.nbc"):
            file.write_bytes(damage(file.read_bytes()))
        assert value_and_hits(2) == ["2", "0"]
    assert value_and_hits(2) == ["2", "1"]
    assert value_and_hits(2, cache=package / "caller.py" / "no-folder") == ["2", "0"]
