"""The signs after a configuration's label, which warn how to read its results."""

from collections.abc import Iterable, Sequence

from pvbench.algorithms.registry import builtin_algorithm
from pvbench.study.configs import ConfigEntry

_MARKS = {
    "reconstruction": (
        "†",
        "is a reconstruction: its paper leaves details open, which pvbench chose",
    ),
    "generic": ("‡", "is a generic version of the method, not that of one paper"),
    "tuned defaults": (
        "§",
        "has defaults that were tuned for pvbench, which favours it over untuned rivals",
    ),
}
_TUNED_DEFAULTS = {"tade": ("F_triangle", "CR_triangle")}
SIGNS = "".join(sign for sign, _ in _MARKS.values())


def has_tuned_defaults(entry: ConfigEntry) -> bool:
    """Whether it keeps a default that came from tuning and not from its paper."""
    return any(
        entry.settings.get(name) == builtin_algorithm(entry.algorithm).parameter(name).default
        for name in _TUNED_DEFAULTS.get(entry.algorithm, ())
    )


def marked(label: str, fidelity: str, tuned_defaults: bool = False) -> str:
    kinds = [fidelity, *["tuned defaults"] * bool(tuned_defaults)]
    return " ".join([label, *(_MARKS[kind][0] for kind in kinds if kind in _MARKS)])


def mark_notes(names: Iterable[str]) -> list[str]:
    """What the signs on these marked labels mean."""
    words = {word for name in names for word in name.split(" ")[1:]}
    return [f"{sign} {text}." for sign, text in _MARKS.values() if sign in words]


def shortened(labels: Sequence[str], any_word: bool = False) -> tuple[list[str], str]:
    """The labels without the settings, or `any_word`, that all of them share, and what went."""
    words = [label.split(" ") for label in labels]
    if len(set(labels)) < 2:
        return list(labels), ""
    common = set(words[0]).intersection(*words) - set(SIGNS)
    for words_may_go in dict.fromkeys((any_word, False)):
        shared = [word for word in words[0] if word in common and (words_may_go or "=" in word[1:])]
        short = [" ".join(word for word in one if word not in shared) for one in words]
        if all(short) and len(set(short)) == len(set(labels)):
            return short, " ".join(shared)
    return list(labels), ""


def with_shared(caption: str, shared: str) -> str:
    """The caption, which also says what `shortened` took from the labels."""
    if not (shared and caption):
        return caption or f"all have {shared}" * bool(shared)
    return (
        f"{caption} All have {shared}."
        if caption.endswith(".")
        else f"{caption}; all have {shared}"
    )
