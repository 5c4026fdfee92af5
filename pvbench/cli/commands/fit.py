from pathlib import Path
from typing import Annotated

import typer

from pvbench.cli.curve_options import (
    Bound,
    Constants,
    Format,
    Objective,
    Reading,
    assignments,
    bounds,
    reads_curves,
)


@reads_curves
def command(
    files: Annotated[list[str], typer.Argument(help="Files, globs or names of data sets.")],
    reading: Reading,
    model: Annotated[
        str,
        typer.Option(help="sdm, ddm or tdm: one, two or three diodes. Or your own, FILE.py:NAME."),
    ] = "sdm",
    objective: Objective = "current",
    constants: Constants = "si",
    bound: Bound = None,
    datasheet: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="isc, voc, pmp, vmp, imp or fill_factor, to show beside. Repeatable.",
        ),
    ] = None,
    errors: Annotated[bool, typer.Option("--errors", help="List the error of each point.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Draw to this .html, .svg, .pdf or .png; numbered if there are several."),
    ] = None,
    form: Format = "text",
) -> None:
    """Fit a diode model to each curve."""
    from pvbench.cli.fit_output import show_fits
    from pvbench.fitting.fit import fit_all

    results = fit_all(
        files,
        model=model,
        objective=objective,
        constants=constants,
        bounds=bounds(bound),
        datasheet=assignments("--datasheet", datasheet, "voc=32.9"),
        **reading.keywords(),
    )
    raise typer.Exit(show_fits(results, as_json=form == "json", each_point=errors, plot=plot))
