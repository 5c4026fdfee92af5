"""Compile a study's own code before any run, so that a mistake in it is reported once."""

from collections.abc import Callable, Iterable

from pvbench.algorithms.runner import Runner
from pvbench.plugins import Plugin
from pvbench.problems.evaluator import Evaluator
from pvbench.study.plan import Pair


def precompile(pairs: Iterable[Pair], say: Callable[[str], None] = lambda _: None) -> None:
    """Raises `InputError`. Workers that share this machine's cache then only load the code."""
    seen: set[object] = set()
    compiled: dict[object, bool] = {}

    def is_new_and_compiled(plugin: Plugin | None, *details: object) -> bool:
        if plugin is None or (plugin.digest, details) in seen:
            return False
        seen.add((plugin.digest, details))
        if plugin.digest not in compiled:
            compiled[plugin.digest] = getattr(plugin.load(), "is_compiled", False)
            if compiled[plugin.digest]:
                say(f"compiling {plugin.reference}, which takes some seconds after an edit")
        return compiled[plugin.digest]

    for entry, config in pairs:
        if is_new_and_compiled(entry.problem.plugin):
            Evaluator(entry.problem, 1)
        if config.plugin and is_new_and_compiled(
            config.plugin, *map(type, config.settings.values())
        ):
            Runner(config.load(), config.settings, entry.problem, 1)
