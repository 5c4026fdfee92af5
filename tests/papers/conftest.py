import pytest

import pvbench

CELL = {"dataset": "rtc-france", "budget": 3000, "label": "cell", "target": 0.002}


def row(method, **keys):
    return {"method": method, "source": "T1", "problem": "cell", "config": "de"} | keys


LOW = {"runs": 30, "median": "9.87e-4", "mean": "9.87e-4", "sd": "1e-7"}
ROWS = [
    row("high", runs=30, median="0.50", mean="0.50", sd="0.01"),
    row("low", **LOW),
    row("low, rebuilt", **LOW, config="iabc"),
    row("vague", runs=3, mean="0.01", sd="0.01"),
    row("both ways", runs=100, median="0.50", success_rate="1.00", config="de F=2"),
    row("extremes", runs=30, min="0.001"),
    row("no SD", runs=30, mean="0.5"),
    row("no count", mean="0.5", sd="0.1"),
    row("wrong SD", runs=100, min="9.870e-4", mean="9.900e-4", max="1.100e-3", sd="1.0e-6"),
    row("wrong mean or max", runs=30, min="1.0e-3", mean="0.200", max="0.100", sd="0.045"),
    row("lone usual", value="0.005"),
    row("lone high", value="0.5"),
    row("lone low", value="9.87e-4"),
    row("lone impossible", value="9.80e-4"),
    row("cut off", value="9.86021e-4", config=None),
    row("<b>told</b>", value="0.5", not_comparable="another curve"),
    row("first", mean_rank="1.0", problem=["cell"], source="F1"),
    row("second", mean_rank="2.0", problem=["cell"], source="F1", config="de F=2"),
]


@pytest.fixture
def paper():
    return _paper()


def _paper():
    algorithms = [{"name": ["de", "iabc"]}, {"name": "de", "F": 2}]
    published = {"paper": "A paper", "rows": [dict(one) for one in ROWS]}
    return {"seeds": 20, "problems": [CELL], "algorithms": algorithms, "published": published}


@pytest.fixture(scope="session")
def paper_store(tmp_path_factory):
    store = tmp_path_factory.mktemp("paper") / "paper.zarr"
    pvbench.run(_paper(), store, workers=1, progress=False)
    return store
