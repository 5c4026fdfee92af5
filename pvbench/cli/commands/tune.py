"""`pvbench tune`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, Literal

import typer

from pvbench.cli import run_options as options
from pvbench.cli.output import print_json, say

Output = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The study of the winners. Default: NAME-tuned.toml beside the store.",
    ),
]


def command(
    study: options.StudyName,
    store: options.Store = None,
    seeds: options.Seeds = None,
    trials: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Trials instead of the study's.")
    ] = None,
    output: Output = None,
    format: Annotated[Literal["text", "json"], typer.Option(help="How to print.")] = "text",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    time_limit: options.TimeLimit = None,
    dry_run: options.DryRun = False,
    retry_failed: options.RetryFailed = False,
) -> None:
    """Tune each variant with Optuna, test it against its defaults, and rank the winners."""
    from pvbench.study.file import resized
    from pvbench.tuning.tuner import preview_tuning, tune

    results, sized = sys.stdout, resized(study, options.seeds_from(seeds), trials)
    with redirect_stdout(sys.stderr):  # A plug-in may print when it is imported.
        if dry_run:
            print("\n".join(preview_tuning(sized, store, output)), file=results)
            return
        tuning = tune(
            sized,
            store,
            workers=workers,
            scheduler=scheduler,
            cluster=cluster,
            time_limit=time_limit,
            retry_failed=retry_failed,
            output=output,
        )
    if format == "json":
        print_json([variant.summary() for variant in tuning.variants])
        for warning in tuning.warnings:
            say(f"warning: {warning}")
    else:
        from pvbench.tuning.standings import format_standings
        from pvbench.tuning.summary import format_tuning

        print(f"{format_tuning(tuning)}\n\n{format_standings(tuning)}".rstrip())
    say(f"the tuned study is {tuning.study_file}; optuna-dashboard opens {tuning.journal}")
    options.exit_if_failed(tuning.failed, tuning.store)
