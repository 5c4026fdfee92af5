"""The options that `run` and `tune` share."""

from typing import Annotated

import typer

from pvbench.cli.output import say

StudyName = Annotated[str, typer.Argument(help="A study file, or the name of a shipped study.")]
Store = Annotated[str | None, typer.Option(help="Where results go. Default: results/NAME.zarr.")]
Seeds = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run seeds 0 to N − 1 instead of the study's."),
]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Local worker processes. Default: one for each core.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A running Dask scheduler: its address or its file."),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A cluster file, for SLURM, PBS, SGE or a TLS scheduler."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Fail any run of a plug-in that takes longer."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Check the study and count its runs; write nothing.")
]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Run failed runs again.")]


def exit_if_failed(failed: int, store: object) -> None:
    if failed:
        advice = f"`pvbench status {store}` says why, and --retry-failed runs them again"
        say(f"{failed:,} of the runs failed: {advice}")
        raise typer.Exit(1)
