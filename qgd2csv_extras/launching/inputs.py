"""Which types of run lie in the input folder, or were dropped, and what else does."""

from __future__ import annotations

import mmap
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

_USER_TABLES = re.compile(r"(targets|standards)(_gcd)?\.(csv|xlsx|txt)", re.IGNORECASE)
TYPES = {"qgd": "", "gcd": "_gcd", "sac": "_sac"}  # with the suffix that keeps their outputs apart


def _files_in(name: str | Path) -> list[Path]:
    """The file with this name, or those in and below this folder that are not hidden."""
    if not os.path.isdir(name):
        return [Path(name)]
    return sorted(Path(folder, each) for folder, _, files in os.walk(name) for each in files if each[0] != ".")


def _type_by_name(path: Path) -> str:
    extension = path.suffix.lower().removeprefix(".")
    return extension if extension in TYPES else ""


def _type_by_content(path: Path) -> str:
    """Tell the type of a run that has lost its extension. Shimadzu's files list the names of their parts in UTF-16."""
    if re.fullmatch(r"\.[A-Za-z]\w{1,3}", path.suffix) or not path.is_file():
        return ""
    parts = {"Spectrum Index": "qgd", "LSS Raw Data": "gcd", "GC Raw Data": "gcd"}
    with suppress(OSError), path.open("rb") as file:
        head = file.read(4)
        if head == b"\xd0\xcf\x11\xe0":
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                return next((kind for part, kind in parts.items() if data.find(part.encode("utf-16-le")) >= 0), "")
        return "sac" if head.startswith(b"\xc6\x02") else ""
    return ""


def types_in(name: str | Path) -> set[str]:
    """The types of the runs in a file or a folder.

    A run without an extension counts only if it is itself what was dropped.
    """
    types = set(map(_type_by_name, _files_in(name))) - {""}
    return types or {_type_by_content(Path(name))} - {""}


def inputs_by_type(dropped: Sequence[str], input_folder: Path) -> dict[str, list[str]]:
    """What each converter is given; nothing stands for the input folder. qgd2csv says what is wrong with the rest."""
    if not dropped:
        found = types_in(input_folder) or {"qgd"}
        return {kind: [] for kind in TYPES if kind in found}
    types = {name: types_in(name) or {"qgd"} for name in dropped}
    inputs = {kind: [name for name in types if kind in types[name]] for kind in TYPES}
    return {kind: names for kind, names in inputs.items() if names}


def passed_over(dropped: Sequence[str], input_folder: Path) -> Iterator[str]:
    """Lines about the files in the folders that no converter takes."""
    files = [path for name in dropped or [str(input_folder)] if os.path.isdir(name) for path in _files_in(name)]
    others = [path for path in files if not _type_by_name(path) and not _USER_TABLES.fullmatch(path.name)]
    runs = [short(path) for path in others if _type_by_content(path)]
    if runs:
        yield f"These runs have no extension, and are left out: {', '.join(runs)}"
        yield "To convert one, drop it on convert.bat, or add .qgd, .gcd or .sac to its name."
    if len(others) > len(runs):
        yield f"{counted(len(others) - len(runs), 'file')} of another type passed over."


def short(path: Path) -> str:
    """A path as short as a command can have it.

    A double-click starts in the project's folder, where a command needs no long paths.
    """
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
