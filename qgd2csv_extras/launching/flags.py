"""The flags that can be typed after the number of an answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from .inputs import TYPES

_FLAGS_OF_SOME_TYPES = {
    **dict.fromkeys(("--background", "--event", "--intensity", "--ionization", "--mz-boundary"), ("qgd",)),
    **dict.fromkeys(("--mz", "--salvage"), ("qgd", "sac")),
    **dict.fromkeys(("--line", "--standards", "--targets", "--value"), ("qgd", "gcd")),
}
_FLAGS_OF_ANY_STEP = [  # of answer 5: they suit its draft and its spectra too
    *("--encoding", "--event", "--intensity", "--mz-boundary", "--salvage"),
    *("--input-dir", "--output-dir", "--overwrite", "--jobs", "--quiet"),
]


def is_flag(word: str, flag: str) -> bool:
    """Whether a word is this flag. A flag can be shortened, as to --overw, and can hold its value: --suffix=_x."""
    name = word.partition("=")[0]
    return name == flag or (len(name) > 3 and name not in _FLAGS_OF_SOME_TYPES and flag.startswith(name))


def _only(typed: Sequence[str], is_taken: Callable[[str], bool]) -> Iterator[str]:
    """Some of the typed flags, with their values."""
    takes_it = True
    for word in typed:
        takes_it = is_taken(word) if word.startswith("--") else takes_it
        if takes_it:
            yield word


def flags_for(kind: str, typed: Sequence[str]) -> Iterator[str]:
    """The typed flags that the converter of this type of run has."""
    return _only(typed, lambda word: kind in _FLAGS_OF_SOME_TYPES.get(word.partition("=")[0], TYPES))


def take(typed: Sequence[str], flag: str) -> tuple[str, list[str]]:
    """The last value of a flag, if it was typed, and the other words."""
    value = ""
    others = []
    words = iter(typed)
    for word in words:
        if is_flag(word, flag):
            value = word.partition("=")[2] if "=" in word else next(words, "")
        else:
            others.append(word)
    return value, others


def is_overwrite(word: str) -> bool:
    return is_flag(word, "--overwrite")


def of_any_step(kind: str, typed: Sequence[str]) -> list[str]:
    return list(
        flags_for(kind, list(_only(typed, lambda word: any(is_flag(word, flag) for flag in _FLAGS_OF_ANY_STEP))))
    )
