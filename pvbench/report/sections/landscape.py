"""Every F × CR grid of a sweep in one picture: a column for each population."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from pvbench.analysis.notes import counted
from pvbench.analysis.overall import overall
from pvbench.errors import InputError
from pvbench.report.blocks import Plot, Section
from pvbench.report.findings import Findings
from pvbench.report.plots.style import drawn, short, styled
from pvbench.store.query.settings import config_settings
from pvbench.study.labels import label_of, shown

_AXES = ["F", "CR", "population"]
_MOST_ROWS, _MOST_COLUMNS, _MOST_STEPS = 32, 8, 50
_MOST_TICKS, _FEWEST_CELLS = 16, 4


def landscape_cells(findings: Findings) -> pd.DataFrame:
    """`overall` for the configurations of F × CR grids, with their axes and their `variant`."""
    catalogue = findings.runs.catalogue
    used = [config_settings(catalogue.configs[i]) for i in np.unique(findings.groups.config)]
    swept = [one for one in used if all(isinstance(one.get(k), int | float) for k in _AXES)]
    if not swept:
        return pd.DataFrame()
    names = dict.fromkeys(k for one in swept for k in one if k not in (*_AXES, "config"))
    differing = [k for k in names if k != "fidelity" and len({one.get(k) for one in swept}) > 1]
    cells = pd.DataFrame(swept).set_index("config")[_AXES]
    cells["variant"] = [
        label_of("", {k: one[k] for k in differing if k in one}).strip() or one["algorithm"]
        for one in swept
    ]
    if len(differing) == 1:
        cells["variant"] = [name.rpartition("=")[2] for name in cells["variant"]]
    steps = cells.groupby("variant")[["F", "CR"]].transform("nunique").min(axis=1)
    return cells[steps > 1].join(overall(findings.table))


def _fits_one_picture(cells: pd.DataFrame) -> bool:
    limits = {
        "variant": _MOST_ROWS,
        "population": _MOST_COLUMNS,
        "F": _MOST_STEPS,
        "CR": _MOST_STEPS,
    }
    return not cells.empty and all(cells[name].nunique() <= most for name, most in limits.items())


def landscape_figure(findings: Findings, backend: str) -> Any:
    cells = landscape_cells(findings)
    if not _fits_one_picture(cells):
        raise InputError(
            f"a landscape needs grids over `F` and `CR`, for at most {_MOST_COLUMNS} populations "
            f"and {_MOST_ROWS} variants: sweep both, or narrow the runs with `where`"
        )
    (f, fs), (cr, crs), (column, sizes) = (pd.factorize(cells[name], sort=True) for name in _AXES)
    row, variants = pd.factorize(cells["variant"])
    width, height = len(fs) + 1, len(crs) + 1
    image = np.full((len(variants) * height - 1, len(sizes) * width - 1), np.nan)
    image[(len(variants) - 1 - row) * height + cr, column * width + f] = cells["success_rate"]
    picture = hv.Image((*map(np.arange, image.shape[::-1]), image), ["F", "CR"], "success")
    xticks = [
        (place * width + step, shown(fs[step]) + f"\npopulation {size:g}" * (step == len(fs) // 2))
        for place, size in enumerate(sizes)
        for step in _ticked(len(fs), _MOST_TICKS // len(sizes))
    ]
    yticks = [
        (
            place * height + step,
            f"{short(name, backend)}    " * (step == len(crs) // 2) + shown(crs[step]),
        )
        for place, name in enumerate(variants[::-1])
        for step in _ticked(len(crs), 2 * _MOST_TICKS // len(variants))
    ]
    options = {"cmap": "viridis", "clim": (0, 1), "colorbar": True, "clabel": "Success rate"}
    return styled(
        drawn(picture, backend, **options),
        backend,
        height=max(110 + 56 * len(variants), 320),
        xlabel="F",
        ylabel="CR",
        xticks=xticks,
        yticks=yticks,
        show_grid=False,
    )


def _ticked(steps: int, room: int) -> list[int]:
    """All steps if there is room, else the ends and the middle."""
    return list(range(steps)) if steps <= room else sorted({0, steps // 2, steps - 1})


def has_landscape(findings: Findings) -> bool:
    """Only for several grids: the heat maps show a lone one. A tuning's winners make no grid."""
    cells = landscape_cells(findings)
    if not _fits_one_picture(cells):
        return False
    return 1 < cells.groupby(["variant", "population"]).ngroups <= len(cells) / _FEWEST_CELLS


def landscape_section(findings: Findings) -> Section | None:
    if not has_landscape(findings):
        return None
    steps = ", ".join(map(shown, sorted(set(landscape_cells(findings)["CR"]))))
    caption = (
        f"The mean success rate over {counted(len(findings.problems), 'problem')}. CR is {steps}."
    )
    return Section("Landscape", [Plot(landscape_figure(findings, "bokeh"), caption)])
