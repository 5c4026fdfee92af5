"""Time `pvbench report` from the shell, beside `pvbench table`, which reads each trace once.

Give it the store of `pvbench tune field`, or any other. Further options, such as `--where`, go to
both commands. Without a store, it makes that of the demo.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def timed(*arguments: object) -> tuple[float, float]:
    """The command's seconds, and its CPU seconds."""
    started, cpu = time.perf_counter(), sum(os.times()[2:4])
    command = [sys.executable, "-m", "pvbench", *map(str, arguments)]
    if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - started, sum(os.times()[2:4]) - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", help="measure this store, and make none")
    parser.add_argument("--quick", action="store_true", help="the final value alone, not AOCC")
    options, chosen = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        store, page = options.store or Path(folder, "demo.zarr"), Path(folder, "report.html")
        if not options.store:
            timed("run", "demo", "--store", store)
        table, cpu = timed("table", store, "--format", "csv", *chosen)
        print("| command | seconds | CPU seconds | × `table` | page MB |\n|:--|--:|--:|--:|--:|")
        print(f"| `table` | {table:.1f} | {cpu:.1f} | | |")
        for measure in ["best"] if options.quick else ["best", "aocc"]:
            seconds, cpu = timed("report", store, "-o", page, "--measure", measure, *chosen)
            print(
                f"| `report --measure {measure}` | {seconds:.1f} | {cpu:.1f} | "
                f"{seconds / table:.1f} | {page.stat().st_size / 1e6:.1f} |"
            )


if __name__ == "__main__":
    main()
