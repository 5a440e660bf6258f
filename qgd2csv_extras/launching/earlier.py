"""In the launcher, the plain name is the current result of a batch: older results move away (docs/start.md).

That happens only to a file that is still as we wrote it, by the ledger. If that is lost, nothing is moved but workbooks
and pictures with their recipe.
"""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from qgd2csv import RECIPE_PREFIX, Options, checksum, rename_all

from . import ledger
from .ledger import Entry

FOLDER = "earlier"
_IS_OPEN = "it is open in another program. Close it, and start again."

Writer = Callable[[BinaryIO], None]


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return checksum(file)


def _is_as_we_wrote_it(path: Path, entries: Sequence[Entry]) -> bool:
    """Whether the ledger has a file's checksum. No program that saves a workbook or a picture keeps our recipe."""
    own = _checksum(path)
    if any(each.checksum == own for each in entries):
        return True
    is_unlisted = all(each.name != path.name for each in entries)
    return is_unlisted and path.suffix in (".xlsx", ".png") and RECIPE_PREFIX.encode() in path.read_bytes()


def _why_it_must_stay(path: Path, entries: Sequence[Entry]) -> str:
    """The cause and the cure, if there is one. Outside Windows, only a lock file shows that a file is open."""
    for lock in (f"~${path.name}", f".~lock.{path.name}#"):
        if path.with_name(lock).exists():
            return f"it is open, or a crash has left the hidden file {lock}. Close it or delete that, and start again."
    if _is_as_we_wrote_it(path, entries):
        return ""
    cause = "it was changed after we wrote it, as SharePoint and OneDrive can do by themselves"
    if all(each.name != path.name for each in entries):
        cause = "we have no note of having written it"
    return f"{cause}. Rename it, or move it away, and start again."


def _dated(path: Path) -> Path:
    """A free place among the earlier results, with the time at which the file was written."""
    stem = path.stem + time.strftime("_%Y%m%d_%H%M%S", time.localtime(path.stat().st_mtime))
    place = path.parent / FOLDER / f"{stem}{path.suffix}"
    number = 1
    while os.path.lexists(place):
        number += 1
        place = place.with_name(f"{stem}_{number}{path.suffix}")
    return place


@dataclass(frozen=True)
class Moved:
    """Whether some files could be moved, and what the user is told of that."""

    is_done: bool
    notes: Sequence[str]  # for the summary


def _move_away(old_files: Sequence[Path], successors: Mapping[Path, Path], entries: Sequence[Entry]) -> Moved:
    """Move all of these files to the earlier ones, or else none. The `successors` then get their new names."""
    path = next(iter([*old_files, *successors]))  # the one that an error is about
    try:
        for path in old_files:
            if cause := _why_it_must_stay(path, entries):
                return Moved(False, [f"{path.name} is an earlier result, but stays, since {cause}"])
        places = {path: _dated(path) for path in old_files}
        for place in places.values():
            place.parent.mkdir(exist_ok=True)
        rename_all(places | dict(successors))
    except OSError as error:  # as when Windows refuses to rename a file that is open
        with suppress(OSError):
            (path.parent / FOLDER).rmdir()  # if it is empty
        names = " or ".join(each.name for each in old_files if str(each) == error.filename) or path.name
        cause = _IS_OPEN if isinstance(error, PermissionError) else f"it cannot be moved ({error.strerror or error})."
        return Moved(False, [f"{names} is an earlier result, but stays, since {cause}"])
    where = " and ".join(map(str, places.values()))
    return Moved(True, [f"The earlier result has moved to {where}"] if where else [])


def _digest(ingredients: object) -> str:
    return hashlib.sha256(json.dumps(ingredients).encode()).hexdigest()[:16] if ingredients else ""


class Results:
    """The files of one table of a batch, while a converter writes them for the launcher."""

    def __init__(self, options: Options, runs: object) -> None:
        """`runs` is what identifies the inputs."""
        orders = options.launcher
        self._ledger = Path(orders["ledger"])
        self._before = ledger.read(self._ledger)
        targets = [target.facts() for target in options.targets]
        standards = options.standards and options.standards.facts()
        self._entry = Entry("", "", orders["start"], orders["answer"], *map(_digest, (runs, targets, standards)))

    def entering(self, writers: Mapping[Path, Writer]) -> dict[Path, Writer]:
        """Writers that also enter their file in the ledger, before it has its name. So none is ever unknown."""
        return {path: partial(self._write_and_enter, path.name, write) for path, write in writers.items()}

    def _write_and_enter(self, name: str, write: Writer, file: BinaryIO) -> None:
        write(file)
        file.flush()
        ledger.add(self._ledger, [replace(self._entry, name=name, checksum=_checksum(Path(file.name)))])

    def enter_kept(self, kept: Mapping[Path, Path]) -> None:
        """Enter the files that were found to be current, by their plain names. A CSV file was compared whole."""
        for plain, path in kept.items():
            with suppress(OSError):
                own = _checksum(path) if path.suffix == ".csv" or _is_as_we_wrote_it(path, self._before) else ""
                ledger.add(self._ledger, [replace(self._entry, name=plain.name, checksum=own)])

    def give_plain_names(self, stamped: Mapping[Path, Path]) -> Moved:
        """Give some files their plain names, which are the keys."""
        old_files = [path for path in stamped if os.path.lexists(path)]
        return _move_away(old_files, {file: plain for plain, file in stamped.items()}, self._before)


def move_outdated(ledger_file: Path, start: str, folder: Path, spared: Collection[Path]) -> Iterator[str]:
    """Move the results of the same answer that this start has not written, if they are of other runs or tables.

    Returns the lines for the summary.
    """
    entries = ledger.read(ledger_file)
    current = [each for each in entries if each.start == start and each.answer]
    others = {each.name for each in entries if current and each.answer == current[0].answer}
    for name in sorted(others - {each.name for each in current}):
        path = folder / name
        with suppress(OSError):  # most have gone long ago
            own = _checksum(path)
            namesakes = [each for each in entries if each.name == name]
            entry = ([each for each in namesakes if each.checksum == own] or namesakes)[-1]
            is_outdated = entry.answer == current[0].answer and not any(map(entry.fits, current))
            if is_outdated and not any(each.exists() and each.samefile(path) for each in spared):
                yield from _move_away([path], {}, entries).notes
