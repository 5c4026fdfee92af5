"""Which problems or configurations are current, and what they are called, after some launches.

An entry is superseded once a launch has found another version in one of its sources, or once every
study that had a label for it has given that label to something else.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from pvbench.store.format.descriptions import NUMBER, Entry, Source, stored_sources


class _Holder(NamedTuple):
    """A source, as a study last found it."""

    study: str
    source: Source
    label: str


class Succession:
    """Give it the launches in the order of their time."""

    def __init__(self, entries: Sequence[Entry], digests: Mapping[str, str]) -> None:
        self._entries, self._digests = entries, digests
        self.descriptions: dict[int, dict[str, Any]] = {}
        """The latest of each entry that a launch has named."""
        self.calls: dict[int, dict[str, dict[str, Any]]] = {}
        """For each of those, the studies that still have a label for it, the latest last."""
        self.order = list(range(len(entries)))
        """The entries, with those of each launch in the order of its study."""
        self._places = list(self.order)
        self._called: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._recency: dict[tuple[int, str], tuple[int, int]] = {}
        self._launches = 0
        self._holders: dict[_Holder, None] = {}
        self._versions_seen: dict[str, str] = {}
        """With the latest name of each."""

    def follow(
        self, study: str, described: Mapping[int, dict[str, Any]], gone: Collection[str]
    ) -> None:
        """`gone` are files that the study's previous launch used, and that others have replaced."""
        self._launches += 1
        self.descriptions |= described
        found = [
            _Holder(study, s, one["label"])
            for i, one in described.items()
            for s in self._sources(i)
        ]
        self._replace_holders(study, found, gone)
        for index, one in described.items():
            self.dismiss(index, study)
            for rival in self._called[study, one["label"]] - described.keys():
                if not self._are_namesakes(rival, index, gone):
                    self.dismiss(rival, study)
        for position, (index, one) in enumerate(described.items()):
            self.calls.setdefault(index, {})[study] = one
            self._called[study, one["label"]].add(index)
            self._recency[index, study] = -self._launches, position
        for place, index in zip(sorted(self._places[i] for i in described), described, strict=True):
            self.order[place], self._places[index] = index, place

    def dismiss(self, index: int, study: str) -> None:
        """Take the study's label away from an entry."""
        if call := self.calls.get(index, {}).pop(study, None):
            self._called[study, call["label"]].discard(index)

    def superseded(self) -> set[int]:
        old = self._versions_seen.keys() - {holder.source.version for holder in self._holders}
        edited = (i for i in self.order if any(s.version in old for s in self._sources(i)))
        return {*edited, *(index for index, calls in self.calls.items() if not calls)}

    def name_of(self, index: int) -> str | None:
        """Of its curve, function or algorithm, if that may have been renamed."""
        if name := self.descriptions.get(index, {}).get("name"):
            return name
        return next((self._versions_seen.get(s.version) for s in self._sources(index)), None)

    def labels(
        self, superseded: set[int], asked: Collection[str]
    ) -> tuple[list[str], dict[str, int]]:
        """A label for each entry, and the further labels by which entries can be asked for.

        `asked` are the studies that a query has named.
        """
        stored = {entry.label: index for index, entry in enumerate(self._entries)}
        calls = sorted(
            (self._recency[index, study], index, call["label"])
            for index, by_study in self.calls.items()
            for study, call in by_study.items()
            if index not in superseded
        )
        wanted = {index: one["label"] for index, one in self.descriptions.items()}
        wanted |= {index: label for _, index, label in reversed(calls)}
        wanted |= {i: self._entries[i].label for i in wanted if self._keeps_its_label(i, asked)}
        held: dict[str, int] = {}
        for index in [*(index for _, index, _ in calls), *set(self.order) - wanted.keys()]:
            held.setdefault(wanted.get(index, self._entries[index].label), index)
        labels = {index: label for label, index in held.items()}
        for index, entry in enumerate(self._entries):
            if index not in labels:
                stem = wanted.get(index, entry.label)
                labels[index] = _numbered(stem, entry.label, held, stored)
                held[labels[index]] = index
        others = {label: index for label, index in stored.items() if NUMBER.search(label)}
        others |= {label: index for _, index, label in reversed(calls)}
        return [labels[i] for i in range(len(labels))], {
            k: v for k, v in others.items() if k not in held
        }

    def _keeps_its_label(self, index: int, asked: Collection[str]) -> bool:
        """A label made from the keys does not replace that of the study which ran it first."""
        calls = list(self.calls[index].items())
        if len(calls) < 2 or calls[-1][0] in asked:
            return False
        latest, stored = calls[-1][1], self._entries[index].label
        name = latest.get("name")
        return f"{latest['label']} ".startswith(f"{name} ") and any(
            call["label"] == stored and call.get("name", name) == name for _, call in calls
        )

    def _sources(self, index: int) -> list[Source]:
        one = self.descriptions.get(index)
        sources = (
            [Source(*parts) for parts in one["sources"]]
            if one
            else stored_sources(self._entries[index])
        )
        return [
            s._replace(version=self._digests[s.version]) if s.version in self._digests else s
            for s in sources
        ]

    def _replace_holders(self, study: str, found: list[_Holder], gone: Collection[str]) -> None:
        by_name: dict[str, dict[tuple[str, str], _Holder]] = defaultdict(dict)
        for holder in found:
            by_name[holder.source.name][
                holder.source.origin, holder.label * holder.source.is_curve
            ] = holder
        origins = {holder.source.origin for holder in found} - {""}
        versions = {holder.source.version for holder in found}

        def is_replaced(old: _Holder) -> bool:
            is_moved = old.study == study and (
                old.source.version in versions or old.source.file in gone
            )
            namesakes = by_name.get(old.source.name, {}).values()
            return (
                is_moved
                or old.source.origin in origins
                or any(_is_same(old, new) for new in namesakes)
            )

        self._holders = dict.fromkeys(
            [*(one for one in self._holders if not is_replaced(one)), *found]
        )
        self._versions_seen |= {holder.source.version: holder.source.name for holder in found}

    def _are_namesakes(self, a: int, b: int, gone: Collection[str]) -> bool:
        """Whether they are curves from two files, which have one label only by the files' name."""
        curves = [[s for s in self._sources(index) if s.is_curve and s.origin] for index in (a, b)]
        return any(
            first.origin != second.origin
            and first.file not in gone
            and self.descriptions[a]["label"].startswith(f"{first.name} ")
            for first in curves[0]
            for second in curves[1]
        )


def _is_same(old: _Holder, new: _Holder) -> bool:
    """Of two sources with one name, and not known to be one file."""
    are_two_files = bool(old.source.origin and new.source.origin)
    if old.source.is_curve:
        return not are_two_files and (old.study == new.study or old.label == new.label)
    return not are_two_files or old.study == new.study


def _numbered(stem: str, stored: str, *taken: Collection[str]) -> str:
    """The number that the entry was stored with, where that is free; the first has 1."""
    if stored != stem == NUMBER.sub("", stored) and stored not in taken[0]:
        return stored
    labels = (f"{stem} #{number}" for number in count(1 if stored == stem else 2))
    return next(label for label in labels if not any(label in some for some in taken))
