"""Read a table of targets, as people save it from a spreadsheet (docs/areas.md)."""

from __future__ import annotations

import csv
import io
import itertools
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..unicode_text import wide_encoding

MAX_BYTES = 2 << 20
MAX_TARGETS = 2_000
_MAX_NAME = 1_000  # characters
_SEPARATORS = ",;\t|"
_NEEDED = ("name", "start", "end")
_TITLE = re.compile(r"(name|start|end|rt|m ?/? ?z)(?:[\s_]*(?:/|in |[\s_(\[])\s*([a-z]*)\.?\s*[)\]]?)?")
_OF_OUR_PEAK_TABLE = ("file", "sample_name", "peak", "rt / ms", "area", "height", "area %")
_MINUTES = ("", "min", "mins", "minutes")
_OTHER_TIME_UNITS = ("s", "sec", "seconds", "ms", "h")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_WORKBOOK_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")

_Row = Sequence[str]
MassCheck = Callable[[str], object]  # raises a ValueError for what --mz would refuse


@dataclass(frozen=True)
class Target:
    name: str
    start: float  # in minutes
    end: float
    mz: str = ""  # as after --mz; empty for the TIC

    def facts(self) -> dict[str, object]:
        """What an output records of it."""
        return asdict(self)


# ---- From a file, or a frame, to rows of text ------------------------------------------------------------------------


def _decode(data: bytes, guess_code_page: Callable[[list[bytes]], str]) -> str:
    """Text that is valid UTF-8 is taken for that."""
    if encoding := wide_encoding(data):
        return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        return data.decode(guess_code_page(re.split(rb"[,;\t\r\n]", data)), "replace")


def _read_text(path: Path, guess_code_page: Callable[[list[bytes]], str]) -> str:
    try:
        if not path.is_file():
            raise ValueError("this is a folder or a device, not a file" if path.exists() else "no such file")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{error.strerror}; if it is open in another program, close it there") from None
    if data.startswith(_WORKBOOK_STARTS):
        raise ValueError("this is a workbook or another binary file; save the sheet as CSV (File, Save As)")
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
    return _decode(data, guess_code_page).replace("\0", "").rstrip("\x1a")


def _split(text: str) -> tuple[list[_Row], str]:
    """The rows, and their separator: the one with which a row has the titles that we need."""
    cause = ""
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            rows: list[_Row] = list(reader)
        except csv.Error as error:
            cause = f"line {reader.line_num} is no CSV ({error})"
            continue
        if any(_is_header(row) for row in rows):
            return rows, separator
    raise ValueError(cause or "no row has the titles 'name', 'start / min' and 'end / min'")


def _as_text(cell: Any) -> str:
    """pandas keeps a column of masses with an empty cell as floats, but 57.0 would be an exact mass."""
    if isinstance(cell, list | tuple):
        return " ".join(map(_as_text, cell))
    if pd.isna(cell):
        return ""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


# ---- From rows to targets --------------------------------------------------------------------------------------------


def _titles(row: _Row) -> Iterator[tuple[int, str, str]]:
    """The place, the word and the unit of each title that we know: 'Start (min)' has 'start' and 'min'."""
    for place, cell in enumerate(row):
        title = _TITLE.fullmatch(cell.strip().casefold()[:40])
        if title and (title[2] or "") in (*_MINUTES, *_OTHER_TIME_UNITS):
            yield place, re.sub("[ /]", "", title[1]), title[2] or ""


def _is_header(row: _Row) -> bool:
    return len(row) >= len(_NEEDED) and {word for _, word, _ in _titles(row)} >= set(_NEEDED)


def _places(header: _Row) -> dict[str, int]:
    """The column of each word."""
    places: dict[str, int] = {}
    for place, word, unit in _titles(header):
        if unit in _MINUTES and places.setdefault(word, place) != place:
            raise ValueError(f"two columns are called '{word}'")
    for word in _NEEDED:
        if word not in places:
            raise ValueError(f"the column '{word}' must be in minutes")
    return places


def _minutes(text: str, word: str) -> float:
    minutes = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(minutes):
        raise ValueError(f"its {word} '{text[:40]}' is not a number of minutes" if text else f"it has no {word}")
    return minutes


def _with_decimal_point(masses: str) -> str:
    """Where the comma is the decimal mark, 73,1 is one mass. 57,71 is two, since masses are multiples of 0.05."""

    def decide(pair: re.Match[str]) -> str:
        if len(pair[2]) == 1 or pair[2].startswith("0"):
            return f"{pair[1]}.{pair[2]}"
        if int(pair[2]) % 5:
            return pair[0]
        raise ValueError(f"'{pair[0]}' can be one mass or two; write {pair[1]}.{pair[2]} or {pair[1]} {pair[2]}")

    return re.sub(r"(?<![\d.,])(\d+),(\d\d?)(?![\d.,])", decide, masses)


def _target(cells: dict[str, str], check_masses: MassCheck | None, has_decimal_comma: bool) -> Target:
    start, end = _minutes(cells["start"], "start"), _minutes(cells["end"], "end")
    apex = cells.get("rt", "")
    if end < start or (end == start and not apex):  # a stored peak can be without a width
        raise ValueError(f"its end, {end:g} min, is not after its start, {start:g} min")
    name = re.sub(r"^'(?=[-=+@])", "", cells["name"])  # our CSV has that apostrophe, so that Excel runs no formula
    if len(name) > _MAX_NAME:
        raise ValueError(f"its name is longer than the limit of {_MAX_NAME:,} characters")
    if not name:
        name = f"{_minutes(apex, 'time'):.3f} min" if _NUMBER.fullmatch(apex) else f"{start:g} to {end:g} min"
    masses = cells.get("mz", "")
    if not check_masses or masses.upper() in ("", "TIC"):
        return Target(name, start, end)
    masses = _with_decimal_point(masses) if has_decimal_comma else masses
    check_masses(masses)
    return Target(name, start, end, masses)


def _is_a_target(row: _Row, places: dict[str, int]) -> bool:
    return all(places[word] < len(row) and _NUMBER.fullmatch(row[places[word]].strip()) for word in ("start", "end"))


def _unused_columns(rows: list[_Row], places: dict[str, int]) -> list[str]:
    """Any of them can have been meant for the masses. R and pandas count rows in a first column without a title."""
    titles = [
        f"'{title.strip()[:40]}'" if title.strip() else f"number {place + 1}, without a title"
        for place, (title, *cells) in enumerate(itertools.zip_longest(*rows, fillvalue=""))
        if place not in places.values() and title.strip().casefold() not in _OF_OUR_PEAK_TABLE
        if title.strip() or (place and "".join(cells).strip())
    ]
    if not titles:
        return []
    names = f"column {titles[0]} is" if len(titles) == 1 else f"columns {', '.join(titles[:20])} are"
    return [f"the {names} not used, so the areas are the TIC's; a column of masses must be called mz"]


def _targets(
    rows: list[_Row], separator: str, check_masses: MassCheck | None, problems: list[str], first_number: int
) -> tuple[Target, ...]:
    """`first_number` is what the user calls the first of these rows."""
    top = next((number for number, row in enumerate(rows) if _is_header(row)), None)
    if top is None:
        raise ValueError("it needs the columns 'name', 'start / min' and 'end / min'")
    header, places = rows[top], _places(rows[top])
    if check_masses and "mz" not in places:
        problems += _unused_columns(rows[top:], places)
    filled = {number: row for number, row in enumerate(rows[top + 1 :], first_number + top + 1) if "".join(row).strip()}
    if not filled:
        raise ValueError("it has no target below its titles")
    if len(filled) > MAX_TARGETS:
        raise ValueError(f"it has {len(filled):,} targets, over the limit of {MAX_TARGETS:,}")
    cells = {
        number: {word: "".join(row[place : place + 1]).strip() for word, place in places.items()}
        for number, row in filled.items()
    }
    times = "".join(each["start"] + each["end"] for each in cells.values())
    has_decimal_comma = "," in times or (separator == ";" and "." not in times)

    targets = []
    for number, row in filled.items():
        try:
            if separator == "," and "".join(row[len(header) :]).strip():
                raise ValueError("it has more cells than there are titles; put quotes around a cell with a comma")
            if any(_is_a_target(line.split(separator), places) for cell in row for line in cell.splitlines()[1:]):
                raise ValueError("a quote is not closed, so it would swallow the next row")
            targets.append(_target(cells[number], check_masses, has_decimal_comma))
        except ValueError as error:
            name = cells[number]["name"][:40]
            raise ValueError(f"row {number}{f' ({name})' if name else ''}: {error}") from None
    return tuple(targets)


def name_of(source: str | os.PathLike[str] | pd.DataFrame) -> str:
    return "the targets" if isinstance(source, pd.DataFrame) else str(source)


def read(
    source: str | os.PathLike[str] | pd.DataFrame,
    check_masses: MassCheck | None,
    guess_code_page: Callable[[list[bytes]], str],
    problems: list[str],
) -> tuple[Target, ...]:
    """Raises a ValueError that names the file and the row. Without `check_masses`, a column `mz` is not used."""
    try:
        if isinstance(source, pd.DataFrame):
            cells = [tuple(source.columns), *source.itertuples(index=False, name=None)]
            return _targets([list(map(_as_text, row)) for row in cells], "\t", check_masses, problems, first_number=0)
        rows, separator = _split(_read_text(Path(source).expanduser(), guess_code_page))
        return _targets(rows, separator, check_masses, problems, first_number=1)
    except ValueError as error:
        raise ValueError(f"{name_of(source)}: {error}") from None
