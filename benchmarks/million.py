"""A million runs of 10,000 evaluations with every trace."""

import argparse
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep

import psutil
from dask.system import CPU_COUNT

import pvbench

# A hundred configurations.
STUDY = """
name = "million"
seeds = {seeds}
[[problems]]
dataset = "rtc-france"
budget = 10000
[[algorithms]]
name = "de"
population = 50
F = {{ from = 0.3, to = 0.9, num = 10 }}
CR = {{ from = 0.1, to = 1.0, num = 10 }}
"""


def watched(study, store, workers):
    """Seconds, and the client's peak memory in bytes."""
    command = [
        sys.executable,
        "-m",
        "pvbench",
        "run",
        study,
        "--store",
        store,
        "--workers",
        workers,
    ]
    start, memory = perf_counter(), 0
    client = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while client.poll() is None:
        with suppress(psutil.Error):
            memory = max(memory, client.memory_info().rss)
        sleep(0.05)
    assert client.returncode == 0
    return perf_counter() - start, memory


def measure(folder, runs, store, workers):
    study = folder / "million.toml"
    study.write_text(STUDY.format(seeds=1))
    watched(study, folder / "warm-up.zarr", workers)
    study.write_text(STUDY.format(seeds=max(2, runs // 100)))
    seconds, memory = watched(study, store, workers)
    resuming, _ = watched(study, store, workers)

    data = pvbench.open(store)
    runs, in_runs = data.sizes["run"], float(data.seconds.sum())
    assert (data.event_count > 0).all()
    sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
    print(f"{runs:,} runs on {workers} workers took {seconds:.0f} s.\n")
    print("| figure | measured | target |\n|---|---|---|")
    print(f"| the client's peak memory | {memory / 1e6:.0f} MB | under 1,000 MB |")
    print(f"| bytes a run | {sum(sizes) / runs:.0f} | under 1,500 |")
    print(f"| files | {len(sizes):,} | far fewer than runs |")
    print(f"| workers' time in runs | {in_runs / (workers * seconds):.1%} | at least 85 % |")
    print(f"| resuming with nothing to do | {resuming:.1f} s | under 15 s |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--store", type=Path, help="a new local store, to be kept")
    parser.add_argument("--workers", type=int, default=CPU_COUNT)
    parser.add_argument("--quick", action="store_true", help="20,000 runs")
    options = parser.parse_args()
    if options.store and options.store.exists():
        parser.error(f"{options.store} exists, and its runs would not be timed")
    if options.runs < 10_000:
        parser.error("fewer than 10,000 runs time nothing but the start-up")
    with tempfile.TemporaryDirectory() as name:
        store = options.store or Path(name) / "million.zarr"
        measure(Path(name), 20_000 if options.quick else options.runs, store, options.workers)
