"""TPE beside random search at equal cost, and the time that a tuning takes.

rtc-france, single diode, 10,000 evaluations, 100 trials of 10 seeds, 100 test seeds. Each repeat
has another sampler seed. Pruning is off where samplers are compared, so that both spend the same.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import tomli_w
from distributed import Client, LocalCluster

import pvbench
from pvbench.analysis.statistics.two_samples import paired_test

QUICK = "--quick" in sys.argv
TRIALS, REPEATS, TEST_SEEDS = (25, 2, 5) if QUICK else (100, 10, 100)
PROBLEM = {"dataset": "rtc-france", "model": "sdm", "budget": 10_000, "target": 1e-3}
VARIANTS = [{"name": "de", "strategy": "rand/2/bin"}, {"name": "de"}, {"name": "tade"}]
SETUPS = {
    "TPE": {"sampler": "tpe", "prune": False},
    "random": {"sampler": "random", "prune": False},
    "TPE, pruned": {"race": False},
    "TPE, pruned and raced (the default)": {},
}


def seconds_of(folder, command, study):
    Path(folder, "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    arguments = [sys.executable, "-m", "pvbench", command, "study.toml", "--workers", "2"]
    start = perf_counter()
    subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
    return perf_counter() - start


def time_the_command():
    tuning = {"tune": {"trials": TRIALS}, "problems": [PROBLEM], "algorithms": VARIANTS[:1]}
    axis = {"F": {"from": 0.1, "to": 1.0, "num": TRIALS}}
    sweep = {"seeds": 10, "problems": [PROBLEM], "algorithms": [VARIANTS[0] | axis]}
    with TemporaryDirectory() as first, TemporaryDirectory() as second:
        swept = seconds_of(first, "run", sweep)
        tuned, replayed = seconds_of(second, "tune", tuning), seconds_of(second, "tune", tuning)
    print("| command, on two workers | time | ratio |\n|---|---|---|")
    for name, seconds in (
        (f"`run`: a grid of {TRIALS} settings, 10 seeds", swept),
        (f"`tune`: {TRIALS} trials, 10 seeds, and the test", tuned),
        ("`tune` again, with every run stored", replayed),
    ):
        print(f"| {name} | {seconds:.1f} s | {seconds / swept:.2f}× |")


def tuned_variants(client, options):
    """For each variant, its result in each repeat."""
    repeats = []
    for seed in range(REPEATS):
        table = {"trials": TRIALS, "test_seeds": TEST_SEEDS, "sampler_seed": seed, **options}
        study = {"tune": table, "problems": [PROBLEM], "algorithms": VARIANTS}
        with TemporaryDirectory() as folder:
            repeats.append(pvbench.tune(study, f"{folder}/s.zarr", client, progress=False).variants)
    return list(zip(*repeats, strict=True))


def spread(values, spec):
    return f"{median(values):{spec}} ({min(values):{spec}} to {max(values):{spec}})"


def main():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        results = {name: tuned_variants(client, options) for name, options in SETUPS.items()}
    print(f"Median (least to most) of {REPEATS} repeats, on the test seeds.\n")
    print("| variant | search | training runs | 1 − AOCC | success at 1e-3 | ERT |")
    print("|---|---|---|---|---|---|")
    lines = []
    for position in range(len(VARIANTS)):
        found = {name: variants[position] for name, variants in results.items()}
        label, default = found["TPE"][0].variant, found["TPE"][0].problems[0].default
        row = f"{default.score:.3f} | {default.success_rate:.0%} | {default.ert:,.0f}"
        print(f"| `{label}` | none: the defaults | 0 | {row} |")
        for name, repeats in found.items():
            tuned = [one.problems[0].tuned for one in repeats]
            cells = (
                f"{median(one.training_runs for one in repeats):,.0f}",
                spread([one.score for one in tuned], ".3f"),
                spread([one.success_rate for one in tuned], ".0%"),
                spread([one.ert for one in tuned], ",.0f"),
            )
            print(f"| | {name} | {' | '.join(cells)} |")
        tpe, random = ([one.tuned_score for one in found[name]] for name in ("TPE", "random"))
        wins = sum(a < b for a, b in zip(tpe, random, strict=True))
        test = paired_test(tpe, random)
        lines.append(
            f"- `{label}`: TPE beat random search in {wins} of {REPEATS} repeats "
            f"(signed-rank p = {test.p:.2g}, A12 = {test.a12:.2f})."
        )
    print("", *lines, "", sep="\n")
    time_the_command()


if __name__ == "__main__":
    main()
