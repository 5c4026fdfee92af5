import subprocess
import sys

import pytest


@pytest.mark.parametrize("error", ["ZeroDivisionError", "EOFError"])
def test_a_crash_has_an_exit_code_of_its_own(error):
    code = (
        "from pvbench.cli import main\n"
        "from pvbench.cli.commands import status\n"
        f"def command(): raise {error}\n"
        "status.command = command\n"
        "main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "status"], capture_output=True, text=True)
    assert done.returncode == 70
    assert error in done.stderr
    assert "internal error" in done.stderr
