"""`pvbench table`."""

from typing import Annotated, Literal

import typer

from pvbench.cli.output import say
from pvbench.cli.query_options import Budget, Gaps, Stores, Target, Where, conditions, gap_range
from pvbench.errors import InputError


def command(
    store: Stores,
    where: Where = None,
    target: Target = None,
    budget: Budget = None,
    gaps: Gaps = None,
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Add bootstrap intervals of the median and ERT.")
    ] = False,
    published: Annotated[
        bool, typer.Option("--published", help="Only a study's published figures and verdicts.")
    ] = False,
    format: Annotated[
        Literal["text", "csv", "markdown", "latex"], typer.Option(help="How to print.")
    ] = "text",
) -> None:
    """Print statistics for each problem and configuration."""
    from pvbench.analysis.table import table
    from pvbench.analysis.text.markup import printable
    from pvbench.analysis.text.table import format_table

    if published:
        from pvbench.analysis.published import published as published_table
        from pvbench.analysis.text.published import format_published

        if (target, budget, gaps) != (None, None, None) or intervals:
            raise InputError(
                "--published keeps the paper's budget and target: give it only --where"
            )
        return print(
            format_published(published_table(store, where=conditions(where)), format), end=""
        )

    frame = table(
        store,
        where=conditions(where),
        target=target,
        budget=budget,
        gaps=gap_range(gaps),
        intervals=intervals,
    )
    print(format_table(frame, format), end="")
    for note in frame.attrs["notes"] if format == "csv" else ():
        say(printable(note))
