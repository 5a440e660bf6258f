"""Which run an export is of (docs/verifying.md)."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .text_export import Section

_MOST_STEPS = 32  # of a path that tell runs apart


def data_file_names(sections: list[Section]) -> list[str]:
    """What the run's Data File Name says in each code page."""
    name = next((section.get("Data File Name") or "" for section in sections if section.name == "Header"), "")
    return sections[0].export.readings(name)


def endings(path: str) -> list[tuple[str, ...]]:
    """The ends of a path, the longest first: 'day/a' gives ('day', 'a') and ('a',)."""
    steps = re.split(r"[\\/]", path.casefold())[-_MOST_STEPS:]
    return [tuple(steps[start:]) for start in range(len(steps))]


def files_in(names: Iterable[str], extensions: tuple[str, ...]) -> list[Path]:
    """List the files that these paths stand for.

    A folder stands for the files with these extensions, in it and below it.
    """

    def below(top: Path) -> Iterator[Path]:
        for folder, _, files in sorted(os.walk(top)):
            wanted = (name for name in sorted(files) if name.lower().endswith(extensions) and name[0] != ".")
            yield from (Path(folder, name) for name in wanted)

    places = [Path(name).expanduser() for name in names]
    found = [path for place in places for path in (below(place) if place.is_dir() else [place])]
    return list({os.path.abspath(path): path for path in found}.values())


class Runs:
    """The runs among which an export's own is sought. One that has lost its extension is found too."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._by_ending: dict[tuple[str, ...], list[Path]] = {}
        for path in paths:
            for ending in endings(str(path.absolute())):
                self._by_ending.setdefault(ending, []).append(path)

    def of(self, sections: list[Section], export: Path, is_alone: bool) -> list[Path]:
        """The runs whose path ends most like the Data File Name, or else, for an export of one run, like its name.

        Of several, those in the export's folder are taken.
        """
        names = data_file_names(sections)
        names += [os.path.splitext(name)[0] for name in names]
        if is_alone:
            names += [f"{export.stem}{extension}" for extension in (".qgd", ".gcd", "")]
        wanted = sorted((ending for name in names for ending in endings(name)), key=len, reverse=True)
        runs = next((self._by_ending[ending] for ending in wanted if ending in self._by_ending), [])
        return [run for run in runs if run.absolute().parent == export.absolute().parent] or runs
