"""`pvbench run`."""

import sys
from contextlib import redirect_stdout

from pvbench.cli import run_options as options


def command(
    study: options.StudyName,
    store: options.Store = None,
    seeds: options.Seeds = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    time_limit: options.TimeLimit = None,
    dry_run: options.DryRun = False,
    retry_failed: options.RetryFailed = False,
) -> None:
    """Run what the store lacks of a study, then print the table."""
    from pvbench.execution.compute import Compute

    results = sys.stdout
    # A plug-in may print as it is imported.
    with (
        Compute(None, workers, scheduler, cluster, time_limit) as compute,
        redirect_stdout(sys.stderr),
    ):
        from pvbench.study.file import resized
        from pvbench.study.plan import plan

        planned = plan(resized(study, seeds))
        location = store or planned.study.default_store

        from pvbench.execution.sweep import preview, sweep

        if dry_run:
            print("\n".join(preview(planned, location, retry_failed)), file=results)
            return
        summary = sweep(planned, location, compute, retry_failed=retry_failed)

    from pvbench.cli.commands import table

    table.command([location])
    options.exit_if_failed(summary.failed, location)
