"""Put the page together from the stores."""

from collections.abc import Iterator
from pathlib import Path

import xarray as xr

import pvbench
from pvbench.analysis.fit_quality import yardstick
from pvbench.store.query.reader import runs_of
from results_page import benchmark, papers
from results_page.cpu_time import recorded
from results_page.markup import name, paragraph, table
from results_page.studies import CLUSTER_SCALE, FAIR, LANDSCAPE, LIBRARIES, PAPERS, store_of


def write(folder: Path, output: Path) -> Path:
    names = (*PAPERS, LANDSCAPE, FAIR, LIBRARIES)
    stores = {study: pvbench.open(store_of(study, folder)) for study in names}
    images = output / "images"
    fair, fits = benchmark.Benchmark(stores[FAIR]), yardstick(stores[FAIR])
    libraries = benchmark.Benchmark(stores[LIBRARIES])
    parts = [
        "# Results",
        "<!-- Written by `python docs/make_results.py`. Edit docs/results_page/. -->",
        paragraph(
            "A [benchmark](#the-fair-benchmark) of every algorithm at equal budgets and equal "
            "tuning effort, reproductions of [five papers](#the-five-papers), and an "
            "[audit](#the-printed-parameter-sets) of the parameters that they print. One "
            "[command](#regenerating-this-page) computes the whole page."
        ),
        *benchmark.advice(fair, fits, libraries),
        *benchmark.protocol(fair),
        *benchmark.ranking(fair, images),
        *benchmark.yardsticks(fair, fits),
        *benchmark.tuning_effect(fair),
        *benchmark.libraries(libraries),
        *benchmark.landscape(stores[LANDSCAPE], images),
        *papers.papers(stores),
        *papers.audit(),
        *_regenerating(stores, folder),
    ]
    path = output / "results.md"
    path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return path


def _regenerating(stores: dict[str, xr.Dataset], folder: Path) -> Iterator[str]:
    seconds = {study: recorded(folder / f"{study}.cpu") for study in stores}
    environment = runs_of(stores[FAIR]).catalogue.launches_by_time()[-1].environment
    yield "## Regenerating this page"
    yield (
        "```console\n"
        "$ pip install -e '.[cma,pygmo]'\n"
        "$ python docs/make_results.py\n"
        f"$ python docs/make_results.py --scale {CLUSTER_SCALE} --cluster slurm.toml\n"
        "```"
    )
    yield paragraph(
        "It downloads the remote curves once, keeps its stores in `results/`, and resumes if it is "
        "interrupted. `--scale` multiplies the benchmark's seeds and trials; from "
        f"{CLUSTER_SCALE} on, the other libraries also enter the main contest. This page took "
        f"{sum(seconds.values()) / 60:.0f} minutes of local CPU time, so about "
        f"{sum(seconds.values()) / 120:.0f} minutes on two cores, on {environment['cpu']} with "
        f"pvbench {environment['pvbench']}, numba {environment['numba']} and Python "
        f"{environment['python']}. Another kind of CPU gives other runs from the same "
        "distributions."
    )
    rows = [
        [
            name(study),
            f"{runs.sizes['run']:,}",
            f"{int(runs['evaluations'].sum()) / 1e6:,.0f}",
            f"{seconds[study]:,.0f}",
        ]
        for study, runs in stores.items()
    ]
    yield table(
        ["study", "runs, with training", "million evaluations", "CPU seconds"], rows, (1, 2, 3)
    )
