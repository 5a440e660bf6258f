"""In the launcher, the plain name is the current result of a batch: its older version moves away (docs/start.md).

That happens only to a file that is still as we wrote it. A CSV file has no room for a mark that would tell, so the
launcher keeps a list of checksums. If that list is lost, nothing is moved but workbooks and pictures with their recipe.
"""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from qgd2csv import RECIPE_PREFIX, checksum, rename_all

FOLDER = "earlier"


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return checksum(file)


def _read(record: Path) -> dict[str, object]:
    """The checksum of each file that we wrote, by its whole path."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(record.read_bytes()))
    return {}


def _write(record: Path, known: Mapping[str, object]) -> None:
    with suppress(OSError):
        present = {name: digest for name, digest in known.items() if digest and os.path.exists(name)}
        record.write_text(json.dumps(present, indent=1), encoding="ascii")


def _is_as_we_wrote_it(path: Path, known: Mapping[str, object]) -> bool:
    """Whether a file has its recorded checksum. No program that saves a workbook or a picture keeps our recipe."""
    if os.path.abspath(path) in known:
        return known[os.path.abspath(path)] == _checksum(path)
    return path.suffix in (".xlsx", ".png") and RECIPE_PREFIX.encode() in path.read_bytes()


def _is_open(path: Path) -> bool:
    """Whether Excel or LibreOffice has its lock file beside it. Outside Windows, nothing else would stop a rename."""
    return any(path.with_name(name).exists() for name in (f"~${path.name}", f".~lock.{path.name}#"))


def _dated(path: Path) -> Path:
    """A free place among the earlier results, with the time at which the file was written."""
    stem = path.stem + time.strftime("_%Y%m%d_%H%M%S", time.localtime(path.stat().st_mtime))
    place = path.parent / FOLDER / f"{stem}{path.suffix}"
    number = 1
    while os.path.lexists(place):
        number += 1
        place = place.with_name(f"{stem}_{number}{path.suffix}")
    return place


def remember(record: Path, files: Iterable[Path]) -> None:
    """Note the checksums of files that were just written. To fail at that costs only a later move."""
    with suppress(OSError):
        _write(record, _read(record) | {os.path.abspath(path): _checksum(path) for path in files})


def give_plain_names(record: Path, stamped: Mapping[Path, Path]) -> list[Path] | None:
    """Give some files their plain names, which are the keys: all of them, or else none.

    Returns where the files of those names went, or None if one of them must stay.
    """
    known = _read(record)
    try:
        old_files = [path for path in stamped if os.path.lexists(path)]
        if any(_is_open(path) or not _is_as_we_wrote_it(path, known) for path in old_files):
            return None
        moves = {path: _dated(path) for path in old_files}
        for place in moves.values():
            place.parent.mkdir(exist_ok=True)
        rename_all(moves | {file: plain for plain, file in stamped.items()})
    except OSError:  # as when Windows refuses to rename a file that is open
        with suppress(OSError):
            (next(iter(stamped)).parent / FOLDER).rmdir()  # if it is empty
        return None
    _write(
        record, known | {os.path.abspath(plain): known.get(os.path.abspath(file)) for plain, file in stamped.items()}
    )
    return list(moves.values())
