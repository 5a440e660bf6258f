"""Read the targets from a CSV file, a workbook, the vendor's text export or a frame (docs/areas.md)."""

from __future__ import annotations

import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ..unicode_text import wide_encoding
from ..verifying import text_export
from .targets import MAX_TARGETS, VENDORS_TITLES, MassParser, Row, Target, Unusable, is_header, of_rows

MAX_BYTES = 2 << 20  # of a CSV file
MAX_UNPACKED_BYTES = 20 << 20  # of a workbook
_SEPARATORS = ",;\t|"
_SHEET_SIZE = {"max_row": 1_048_576, "max_col": 256}  # that is read
_SAVE_AS_CSV = "save the sheet as CSV (File, Save As)"

CodePageGuess = Callable[[list[bytes]], str]


def _as_text(cell: Any) -> str:
    """pandas keeps a column of masses with an empty cell as floats, but 57.0 would be an exact mass."""
    if isinstance(cell, list | tuple):
        return " ".join(map(_as_text, cell))
    if pd.isna(cell):
        return ""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


# ---- CSV -------------------------------------------------------------------------------------------------------------


def _decode(data: bytes, guess_code_page: CodePageGuess) -> str:
    """Text that is valid UTF-8 is taken for that."""
    if encoding := wide_encoding(data):
        return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        return data.decode(guess_code_page(re.split(rb"[,;\t\r\n]", data)), "replace")


def _csv_rows(data: bytes, guess_code_page: CodePageGuess) -> tuple[list[Row], str]:
    """The rows, and their separator: the one with which a row has the titles that we need."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
    text = _decode(data, guess_code_page).replace("\0", "").rstrip("\x1a")
    cause = ""
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            rows: list[Row] = list(reader)
        except csv.Error as error:
            cause = f"line {reader.line_num} is no CSV ({error})"
            continue
        if any(map(is_header, rows)):
            return rows, separator
    raise ValueError(cause or "no row has the titles 'name', 'start / min' and 'end / min'")


# ---- A workbook ------------------------------------------------------------------------------------------------------


def _first_sheet(path: Path, with_results: bool) -> dict[int, tuple[Any, ...]]:
    """Its filled rows, by their numbers. A formula stands there as its last result, or else as its text."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and the like, which openpyxl would not keep
        sheet: Any = openpyxl.load_workbook(file, read_only=True, data_only=with_results).worksheets[0]
        rows = {}
        for number, row in enumerate(sheet.iter_rows(min_row=1, min_col=1, **_SHEET_SIZE, values_only=True), 1):
            if row.count(None) < len(row):
                rows[number] = row
            if len(rows) > 5 * MAX_TARGETS:
                break  # these are enough to be refused
        return rows


def _cell_as_text(result: Any, formula: Any) -> str:
    """A formula can give "", which looks as if it had no result."""
    if result is None and formula is not None:
        return (
            ""
            if '""' in str(formula)
            else Unusable("a formula without a result; open the workbook in Excel, and save it")
        )
    if isinstance(result, datetime.date | datetime.time | datetime.timedelta):
        return Unusable("a date or time; format the cell as text, and type it again")
    return _as_text(result)


def _workbook_rows(path: Path) -> list[Row]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        if size <= MAX_UNPACKED_BYTES:
            results, formulas = (_first_sheet(path, with_results) for with_results in (True, False))
    except ImportError:
        raise ValueError(f"this is a workbook; {_SAVE_AS_CSV}, or install the package openpyxl") from None
    except Exception as error:  # openpyxl raises many types on a damaged file
        raise ValueError(f"this is no .xlsx workbook that can be read ({error}); {_SAVE_AS_CSV}") from None
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
        raise ValueError(f"unpacked, it is larger than the limit of {limit}; copy the sheet to a new workbook")
    rows: list[Row] = [()] * max(formulas, default=0)
    for number, cells in formulas.items():
        rows[number - 1] = list(map(_cell_as_text, results.get(number, [None] * len(cells)), cells))
    return rows


# ---- The vendor's text export ----------------------------------------------------------------------------------------


def _has_limits(section: text_export.Section) -> bool:
    limits = [cells for title, cells in section.columns.items() if VENDORS_TITLES.get(title.casefold()) == "end"]
    return any(re.search("[1-9]", cell) for cells in limits for cell in cells)


def _export_rows(path: Path, guess_code_page: CodePageGuess, problems: list[str]) -> list[Row] | None:
    """The table of its first run that has limits: the results for its compounds, or else its peaks."""
    try:
        runs = text_export.read(path).runs()
    except text_export.NoExport:
        return None
    kinds = ("(Quantitative|Compound) Results", "Peak Table")
    if not any(re.search("|".join(("^Header$", *kinds)), section.name) for section in runs[0]):
        return None  # a CSV file can have a heading in brackets
    candidates = ([each for each in runs[0] if re.search(kind, each.name) and _has_limits(each)] for kind in kinds)
    section, *others = next(filter(None, candidates), [None])
    if section is None:
        raise ValueError("this export has no limits of peaks; export the peak table of a run that is integrated")
    if len(runs) > 1:
        problems.append(f"the export has {len(runs)} runs, and the targets are those of the first")
    if others:
        problems.append(f"the targets are those of [{section.name}], and not of the export's other such tables")
    columns = {title: cells for title, cells in section.columns.items() if title.casefold() in VENDORS_TITLES}
    names, export = section.columns.get("Name", [""] * len(next(iter(columns.values())))), section.export
    code_page = "utf-8"
    if not export.is_unambiguous(" ".join(names)):
        code_page = guess_code_page([name.encode("latin-1") for name in names])
    columns["Name"] = [export.decoded(name, code_page) for name in names]
    return [list(columns), *zip(*columns.values(), strict=True)]


# ---- Any of them -----------------------------------------------------------------------------------------------------


def _rows_of_file(path: Path, guess_code_page: CodePageGuess, problems: list[str]) -> tuple[list[Row], str, int]:
    """The rows, their separator, and what the user calls the first."""
    if not path.is_file():
        raise ValueError("this is a folder or a device, not a file" if path.exists() else "no such file")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if data.startswith(b"PK\3\4"):
        return _workbook_rows(path), "\t", 1
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old or locked workbook, or another binary file; {_SAVE_AS_CSV}")
    if rows := _export_rows(path, guess_code_page, problems):
        return rows, "\t", 0
    return *_csv_rows(data, guess_code_page), 1


def name_of(source: str | os.PathLike[str] | pd.DataFrame) -> str:
    return "the targets" if isinstance(source, pd.DataFrame) else str(source)


def read(
    source: str | os.PathLike[str] | pd.DataFrame,
    parse_masses: MassParser | None,
    guess_code_page: CodePageGuess,
    problems: list[str],
) -> tuple[Target, ...]:
    """Raises a ValueError that names the file and the row. Without `parse_masses`, a column of masses is not used."""
    try:
        if isinstance(source, pd.DataFrame):
            cells = [tuple(source.columns), *source.itertuples(index=False, name=None)]
            return of_rows([list(map(_as_text, row)) for row in cells], "\t", 0, parse_masses, problems)
        return of_rows(*_rows_of_file(Path(source).expanduser(), guess_code_page, problems), parse_masses, problems)
    except OSError as error:
        cause = f"{error.strerror}; if it is open in another program, close it there"
        raise ValueError(f"{name_of(source)}: {cause}") from None
    except ValueError as error:
        raise ValueError(f"{name_of(source)}: {error}") from None
