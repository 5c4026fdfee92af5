"""The arguments that `table`, `compare`, `report` and `export` share."""

from typing import Annotated, Any, Literal

import typer

from pvbench.errors import InputError

Stores = Annotated[list[str], typer.Argument(help="A store, or several to read as one.")]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE",
        help="Keep the runs with this setting. Repeatable; several values of a name mean any.",
    ),
]
Target = Annotated[
    float | None,
    typer.Option(
        help="The value of the objective that counts as success.",
        show_default="the problem's, else 0.1 % above f*",
    ),
]
Budget = Annotated[int | None, typer.Option(help="Read the runs at this many evaluations.")]
Gaps = Annotated[
    str | None,
    typer.Option(
        metavar="LOW:HIGH", help="The gaps to f* that AOCC and ECDF span.", show_default="1e-10:1"
    ),
]
Measure = Annotated[
    Literal["best", "aocc", "evaluations"],
    typer.Option(help="What tests compare: final values, AOCC, or evaluations to the target."),
]
Baseline = Annotated[
    str | None, typer.Option(help="The label of a configuration to test all others against.")
]


def conditions(where: list[str] | None) -> dict[str, Any]:
    found: dict[str, list[str]] = {}
    for text in where or ():
        name, equals, value = text.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"--where is `{text}`: give NAME=VALUE, as in `--where algorithm=de`")
        found.setdefault(name.strip(), []).append(value.strip())
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


def gap_range(text: str | None) -> tuple[float, float]:
    from pvbench.analysis.statistics.estimates import GAPS

    try:
        low, high = GAPS if text is None else map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--gaps is `{text}`: give LOW:HIGH, as in `--gaps 1e-8:100`") from None
    return low, high
