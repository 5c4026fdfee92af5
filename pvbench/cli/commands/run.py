"""`pvbench run`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from pvbench.cli import run_options as options


def command(
    study: options.StudyName,
    store: options.Store = None,
    seeds: options.Seeds = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    shard: Annotated[
        str | None,
        typer.Option(
            metavar="I/N",
            help="Run part I of N, counted from 0, into a store of its own under the store.",
        ),
    ] = None,
    time_limit: options.TimeLimit = None,
    dry_run: options.DryRun = False,
    retry_failed: options.RetryFailed = False,
) -> None:
    """Run a study, then print the table. Runs already in the store are skipped."""
    from pvbench.execution.compute import Compute

    results = sys.stdout
    # A plug-in may print as it is imported.
    with (
        Compute(None, workers, scheduler, cluster, time_limit) as compute,
        redirect_stdout(sys.stderr),
    ):
        from pvbench.study.file import resized
        from pvbench.study.plan import plan

        planned = plan(resized(study, options.seeds_from(seeds)))
        location = store or planned.study.default_store

        from pvbench.execution.sharding import shard_from
        from pvbench.execution.sweep import preview, sweep

        part = shard_from(shard)
        if dry_run:
            print("\n".join(preview(planned, location, retry_failed, part)), file=results)
            return
        summary = sweep(planned, location, compute, shard=part, retry_failed=retry_failed)

    if part:  # The table would be of whatever the other shards have done so far.
        print(f"shard {part} is done. `pvbench table {location}` reads all shards as one store")
    else:
        from pvbench.cli.commands import table

        table.command([location])
    options.exit_if_failed(summary.failed, location)
