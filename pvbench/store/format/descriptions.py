"""What a launch says about its problems and configurations, beyond what their keys fix."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from pvbench.store.format.definitions import Launch
from pvbench.study.configs import ConfigEntry
from pvbench.study.problems import ProblemEntry

Entry = ProblemEntry | ConfigEntry
KINDS = ("problems", "configs")
NUMBER = re.compile(r"( #\d+)+$")


class Source(NamedTuple):
    """A curve, a plug-in or a built-in algorithm, as one launch found it."""

    name: str
    version: str
    origin: str = ""
    """The absolute path of its file, then `::` and the part of it. Empty where none is known."""
    is_curve: bool = False

    @property
    def file(self) -> str:
        return self.origin.rpartition("::")[0]


def description_of(entry: Entry, folder: Path) -> dict[str, Any]:
    """Of an entry of a study in `folder`. It holds JSON's types only."""
    found: dict[str, Any] = {"label": entry.label, "sources": []}
    if isinstance(entry, ConfigEntry):
        plugin, name = entry.plugin, entry.algorithm
        found["sources"] += [] if plugin else stored_sources(entry)
    else:
        plugin, name = entry.problem.plugin, entry.dataset
        found |= {
            "settings": entry.settings,
            "reference": entry.reference and asdict(entry.reference),
        }
        if curve := entry.problem.curve:
            found["sources"].append(Source(name, curve.revision, _curve_origin(name, folder), True))
    if plugin:
        path = plugin.modules[0].path
        origin = f"{path}::{plugin.attribute}" * Path(path).is_file()
        found["sources"].append(Source(plugin.reference, plugin.digest, origin))
        found |= {
            "libraries": dict(plugin.libraries),
            "digests": [plugin.former_digest, plugin.digest],
        }
    return found | {"name": name}


def _curve_origin(name: str, folder: Path) -> str:
    for file, part in ((name, ""), name.partition("#")[::2], name.rpartition("#")[::2]):
        if os.path.isfile(folder / file):  # noqa: PTH113 (never raises)
            return f"{os.path.abspath(folder / file)}::{part}"  # noqa: PTH100 (drops `..`)
    return ""


def stored_sources(entry: Entry) -> list[Source]:
    """As far as the entry itself tells."""
    if isinstance(entry, ProblemEntry):
        source = Source(entry.dataset, entry.revision, is_curve=entry.problem.curve is not None)
        return [source] * bool(entry.revision)
    is_digest = re.fullmatch("[0-9a-f]{20}", entry.revision)
    return [Source(entry.algorithm, f"{entry.algorithm} " * (not is_digest) + entry.revision)]


class Descriptions:
    """Reads those of one kind of entry."""

    def __init__(self, kind: str, entries: Sequence[Entry]) -> None:
        self._kind, self._entries = kind, entries
        self._indices = {entry.key: index for index, entry in enumerate(entries)}
        self._labels = {entry.label for entry in entries}

    def of(self, launch: Launch) -> dict[int, dict[str, Any]]:
        """By the entry's index, in the order of the study."""
        if self._kind in launch.extra:
            return {self._indices[key]: one for key, one in launch.extra[self._kind].items()}
        # The first release recorded none, and numbered each label that came again.
        indices = sorted({index for block in launch.blocks for index in block[self._kind]})
        return {index: self._implied(self._entries[index]) for index in indices}

    def _implied(self, entry: Entry) -> dict[str, Any]:
        stem = NUMBER.sub("", entry.label)
        return {
            "label": stem if stem in self._labels else entry.label,
            "sources": stored_sources(entry),
        }


def former_digests(launches: Iterable[Launch]) -> dict[str, str]:
    """Today's digest of each plug-in that the first release knew by another."""
    described = (
        one for launch in launches for kind in KINDS for one in launch.extra.get(kind, {}).values()
    )
    return dict(one["digests"] for one in described if one.get("digests", [""])[0])


def library_changes(descriptions: Iterable[dict[str, Any]]) -> str:
    """Such as `scipy 1.16.3, 1.17.1`; empty if they agree on a plug-in's libraries."""
    versions: dict[str, dict[str, None]] = {}
    for description in descriptions:
        for name, version in description.get("libraries", {}).items():
            versions.setdefault(name, {})[version] = None
    return "; ".join(
        f"{name} {', '.join(some)}" for name, some in versions.items() if len(some) > 1
    )
