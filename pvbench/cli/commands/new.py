"""`pvbench new`."""

import shlex
from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(help="The name of the study and of your algorithm.")],
    original: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="ALGORITHM", help="Start from a copy of this built-in instead."
        ),
    ] = None,
) -> None:
    """Write NAME.toml and NAME.py: a study and a commented DE variant that run as they are."""
    from pvbench.study.starter import write_starter

    study, plugin = write_starter(name, original)
    print(f"wrote {study} and {plugin}. Next: pvbench run {shlex.quote(str(study))}")
