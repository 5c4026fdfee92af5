"""A user's Python function, carried as source so that it reaches workers without a shared disk."""

from pvbench.plugins.finding import find_plugin
from pvbench.plugins.plugin import Plugin

__all__ = ["Plugin", "find_plugin"]
