"""Read a user's table from a CSV file, a workbook or a frame, or targets from a text export (docs/targets.md)."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from qgd2csv import AnyPath, Doubt, ReadError, as_doubts, require_extra

from ..unicode_text import wide_encoding
from ..verifying import text_export
from . import code_pages, vendor_tables, xlsx_files
from .grid import Grid, Layout, filled
from .target import Target
from .target_rows import NEEDED_TITLES, WITH_LIMITS, WITH_TIME, has_filled_masses, targets_of

MAX_BYTES = 2 << 20  # of a CSV file
_SEPARATORS = ",;\t|: "  # all that --sep takes
_TARGETS = Layout(
    "the targets",
    NEEDED_TITLES,
    [partial(vendor_tables.header_of, choices=[needed]) for needed in (WITH_LIMITS, WITH_TIME)],
)


def _as_text(cell: Any) -> str:
    """Spell a cell of a frame as it would be typed.

    pandas keeps a column of masses with an empty cell as floats, but 57.0 would be an exact mass.
    """
    if isinstance(cell, list | tuple):
        return " ".join(map(_as_text, cell))
    return "" if pd.isna(cell) else str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _decode(data: bytes, encoding: str | None, doubts: list[str]) -> str:
    """The text of a file. What is valid UTF-8 is taken for that, whichever `encoding` the user has named."""
    if wide := wide_encoding(data):
        return data.decode(wide, "replace")
    with suppress(UnicodeError):
        return data.decode("utf-8-sig")
    return data.decode(encoding or code_pages.of_texts(re.split(rb"[,;\t\r\n]", data), doubts), "replace")


def _grid_of_csv(data: bytes, layout: Layout, encoding: str | None, doubts: list[str]) -> Grid:
    """The cells of a CSV file. Its separator is the one with which a row has the titles that we need."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
    text = _decode(data, encoding, doubts).replace("\0", "").rstrip("\x1a")
    cause = ""
    for header_of, separator in itertools.product(layout.header_finders, _SEPARATORS):
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=separator != " ")
        try:
            if header_of(grid := Grid(filled(list(reader)), separator)):
                return grid
        except csv.Error as error:
            cause = f"line {reader.line_num} is no CSV ({error})"
    raise ValueError(cause or f"no row has the titles {layout.titles}")


def _grid_of_file(path: Path, layout: Layout, encoding: str | None, doubts: list[str]) -> Grid:
    if not path.is_file():
        raise ValueError("this is a folder or a device, not a file" if path.exists() else "no such file")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old or locked workbook, or another binary file; {xlsx_files.SAVE_AGAIN}")
    if data.startswith(b"PK\3\4"):
        grid = xlsx_files.grid_of(path, layout, doubts)
        if layout is not _TARGETS:
            return grid
        with suppress(ValueError):  # an export that was edited beyond recognition can still be a plain table
            return vendor_tables.grid_of(text_export.of_rows(grid.rows.values()), encoding, doubts) or grid
        return grid
    with suppress(text_export.NoExport):
        if layout is _TARGETS and (table := vendor_tables.grid_of(text_export.read(path), encoding, doubts)):
            return table
    return _grid_of_csv(data, layout, encoding, doubts)


def name_of(source: AnyPath | pd.DataFrame, layout: Layout) -> str:
    """What messages call a table."""
    return layout.name if isinstance(source, pd.DataFrame) else str(source)


@contextmanager
def opened(source: AnyPath | pd.DataFrame, layout: Layout, encoding: str | None, doubts: list[str]) -> Iterator[Grid]:
    """The grid of a file or a frame. What goes wrong with it, in the `with` block too, is a ReadError that names it."""
    try:
        if isinstance(source, pd.DataFrame):
            rows = [tuple(source.columns), *source.itertuples(index=False, name=None)]
            yield Grid(filled([list(map(_as_text, row)) for row in rows], first_number=0))
        else:
            yield _grid_of_file(Path(source).expanduser(), layout, encoding, doubts)
    except OSError as error:
        cure = "if it is open in another program, close it there"
        raise ReadError(f"{name_of(source, layout)}: {error.strerror}; {cure}") from None
    except ValueError as error:
        raise ReadError(f"{name_of(source, layout)}: {error}") from None


def read(
    source: AnyPath | pd.DataFrame, has_masses: bool, encoding: str | None
) -> tuple[tuple[Target, ...], list[Doubt]]:
    """The targets, and the doubts about them. Raises a ReadError that names the file and the row."""
    name = name_of(source, _TARGETS)
    doubts: list[str] = []
    with opened(source, _TARGETS, encoding, doubts) as grid:
        targets = targets_of(vendor_tables.translated(grid, doubts), has_masses, doubts)
    if any(target.is_found for target in targets):
        require_extra(f"{name}: some limits are to be found, so the", ["scipy"])
    return targets, as_doubts(doubts, file=name)


def is_for_gc_ms(path: Path) -> bool:
    """Whether a file names masses or the TIC. What cannot be read does not: whoever uses it will say why."""
    try:
        return has_filled_masses(vendor_tables.translated(_grid_of_file(path, _TARGETS, None, []), []))
    except (OSError, ValueError):
        return False
