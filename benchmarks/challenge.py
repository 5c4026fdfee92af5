"""Time `pvbench challenge` from the shell, for the compiled plug-in of `pvbench new`.

The peer is the same challenge with the built-in `de`. `--quick` leaves out the full challenges.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory


def timed(folder: Path, *arguments: str) -> tuple[float, str]:
    """Seconds, and the time that the command stated."""
    command = [sys.executable, "-m", "pvbench", *arguments]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    stated = re.search(r": (about .*) on \d+ core", done.stderr)
    return time.perf_counter() - start, stated[1] if stated else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    is_quick = parser.parse_args().quick
    print("| challenge | stated | plug-in | `de` | ratio |\n|---|---|--:|--:|--:|")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def row(title: str, *options: str, has_peer: bool = True) -> None:
            seconds, stated = timed(folder, "challenge", "mine.py:search", *options)
            peer = "|"
            if has_peer:
                theirs = timed(folder, "challenge", "de", *options)[0]
                peer = f"{theirs:.0f} s | {seconds / theirs:.1f}×"
            print(f"| {title} | {stated} | {seconds:.0f} s | {peer} |", flush=True)

        timed(folder, "new", "mine")
        row("`--quick`, with nothing compiled yet", "--quick", has_peer=False)
        plugin = folder / "mine.py"
        plugin.write_text(plugin.read_text().replace("mean_F = 0.6", "mean_F = 0.7"))
        row("`--quick`, after an edit", "--quick")
        if not is_quick:
            row("full")


if __name__ == "__main__":
    main()
