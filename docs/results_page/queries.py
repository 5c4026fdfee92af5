"""Ask a store a question, and keep the command that asks the same."""

import json
import shlex
from pathlib import Path
from typing import Any, NamedTuple

import pvbench

# The other functions have no command, and are shown as Python.
_COMMANDS = {"rank": "rank", "table": "table", "compare": "compare", "published": "table"}


class Answer(NamedTuple):
    command: str
    value: Any


class Store:
    """That of a shipped study. Commands name it by its default place."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.path = name, folder / f"{name}.zarr"
        self.study, self.status = pvbench.load_study(name), pvbench.status(self.path)
        if self.status.running or any(one.missing for one in self.status.studies):
            raise pvbench.InputError(f"{self.path} is not finished: run its study to the end")
        self.runs = pvbench.open(self.path)

    def ask(self, function: str, where: dict[str, Any] | None = None, **options: Any) -> Answer:
        options |= {"where": where} if where else {}
        value = getattr(pvbench, function)(self.runs, **options)
        return Answer(_command(function, f"results/{self.name}.zarr", options), value)


def _command(function: str, store: str, options: dict[str, Any]) -> str:
    if function not in _COMMANDS:
        keywords = "".join(f", {name}={json.dumps(value)}" for name, value in options.items())
        return f'>>> pvbench.{function}("{store}"{keywords})'
    words = [_COMMANDS[function], store, *["--published"] * (function == "published")]
    for name, value in options.items():
        if name != "where":
            words += [f"--{name}", str(value)]
    for name, values in options.get("where", {}).items():
        listed = ",".join(map(str, values)) if isinstance(values, list) else values
        words += ["--where", f"{name}={listed}"]
    return f"$ pvbench {shlex.join(words)}"
