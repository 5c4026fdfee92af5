"""How much harder a box that is derived from a curve is than the literature's."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pvbench

SEEDS = 3 if "--quick" in sys.argv else 30
COPY = {"dataset": str(Path(__file__).parents[1] / "data" / "rtc_france.csv"), "temperature": 33}
PROBLEMS = {
    "`rtc-france` | `sdm` | literature": {"dataset": "rtc-france"},
    "a CSV copy of it | `sdm` | derived": COPY,
    "`sandia-mitsubishi/0` | `sdm` | derived": {"dataset": "sandia-mitsubishi/0"},
    "`kc200gt` (exact; target 1e-8 A) | `sdm` | derived": {"dataset": "kc200gt"},
    "`rtc-france` | `ddm` | literature": {"dataset": "rtc-france", "model": "ddm"},
    "the CSV copy | `ddm` | derived, `n` in [1, 2]": COPY
    | {"model": "ddm", "bounds": {"n": [1, 2]}},
    "the CSV copy | `ddm` | derived": COPY | {"model": "ddm"},
}

if __name__ == "__main__":
    study = {
        "seeds": SEEDS,
        "problems": [
            keys | {"label": str(number), "budget": 100_000}
            for number, keys in enumerate(PROBLEMS.values())
        ],
        "algorithms": [{"name": "rcr-ijade"}],
    }
    with TemporaryDirectory() as folder:
        runs = pvbench.run(study, f"{folder}/runs.zarr", workers=0, progress=False)
        table = pvbench.table(runs).set_index("problem")
    print("| curve | model | box | runs that reach the target | their mean evaluations |")
    print("|---|---|---|--:|--:|")
    for number, name in enumerate(PROBLEMS):
        row = table.loc[str(number)]
        mean = f"{round(row.mean_evaluations_to_target, -2):,.0f}" if row.success_rate else ""
        print(f"| {name} | {row.success_rate * SEEDS:.0f} | {mean} |")
