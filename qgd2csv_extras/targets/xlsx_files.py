"""A user's sheet in an .xlsx workbook, as a grid of the cells that the user sees (docs/targets.md)."""

from __future__ import annotations

import datetime
import re
import sys
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgd2csv import some_of

from .grid import Grid, Layout, Number, Unusable, filled

MAX_UNPACKED_BYTES = 20 << 20
_OLDEST_OPENPYXL = (3, 1, 3)  # as in pyproject.toml
SAVE_AGAIN = "save the sheet as CSV or as an ordinary Excel workbook (File, Save As)"


@dataclass(frozen=True)
class _Sheet:
    name: str
    is_visible: bool
    grid: Grid
    hidden_rows: set[int]


def _text(result: Any, formula: Any) -> str:
    """The text of a cell.

    A result that is empty has the type of a text. A formula that was never worked out has none.
    """
    if result.value is None:
        lacks_result = formula.data_type == "f" and result.data_type not in ("s", "str")
        return Unusable("a formula without a result; open the workbook in Excel, and save it") if lacks_result else ""
    if isinstance(result.value, datetime.date | datetime.time | datetime.timedelta):
        moment = Unusable("a date or time; format the cell as text, and type it again")
        is_date = isinstance(result.value, datetime.datetime)
        moment.as_text = str(result.value).removesuffix(" 00:00:00" if is_date else "")
        return moment
    return Number(str(result.value).removesuffix(".0")) if type(result.value) in (int, float) else str(result.value)


def _read_sheet(results: Any, formulas: Any, xml: str) -> _Sheet:
    """Read a sheet into a grid.

    Merged cells and hidden rows come from the XML: openpyxl would load pictures too, and fail more often.
    """
    from openpyxl.utils import range_boundaries

    results.reset_dimensions(), formulas.reset_dimensions()  # some programs state wrong ones
    rows = filled(list(map(_text, *pair)) for pair in zip(results.iter_rows(), formulas.iter_rows(), strict=True))
    for merged in re.findall(r'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        column, first, _, last = (int(each or 0) for each in range_boundaries(merged))
        for number in (each for each in rows if first < each <= last and len(rows.get(first, ())) >= column):
            rows[number] += [""] * (column - len(rows[number]))
            rows[number][column - 1] = rows[first][column - 1]
    hidden = re.findall(r'<(?:\w+:)?row(?=[^>]* hidden="(?:1|true)")[^>]* r="(\d+)"', xml)
    grid = Grid(rows, marks_numbers=True)
    return _Sheet(results.title, results.sheet_state == "visible", grid, rows.keys() & set(map(int, hidden)))


def _why_unreadable(archive: zipfile.ZipFile) -> str:
    names = archive.namelist()
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        return f"unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES >> 20} MiB; copy the sheet to a new one"
    if "mimetype" in names and "content.xml" in names:
        return f"this is an OpenDocument spreadsheet (.ods); {SAVE_AGAIN}"
    if "xl/workbook.xml" in names and b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml")[:1000]:
        return f"this workbook is saved as Strict Open XML; {SAVE_AGAIN}"
    return ""


def _too_old_openpyxl() -> str:
    """The version that is loaded, if it is older than the one that we require."""
    version = getattr(sys.modules.get("openpyxl"), "__version__", "")
    return version if version and tuple(map(int, re.findall(r"\d+", version))) < _OLDEST_OPENPYXL else ""


def _read_sheets(path: Path) -> list[_Sheet]:
    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and the like, which openpyxl would not keep
            if not (cause := _why_unreadable(archive)):
                from openpyxl import load_workbook

                books: list[Any] = [load_workbook(file, read_only=True, data_only=only) for only in (True, False)]
                pairs = zip(books[0].worksheets, books[1].worksheets, strict=True)
                return [
                    _read_sheet(*pair, archive.read(pair[0]._worksheet_path).decode(errors="replace")) for pair in pairs
                ]
    except ImportError:
        cause = "this is a workbook; save the sheet as CSV (File, Save As), or install the package openpyxl"
    except Exception:  # openpyxl raises many types, whose words would not help
        cause = f"this is no workbook that we can read: it is damaged, or has something unusual in it; {SAVE_AGAIN}"
        if version := _too_old_openpyxl():
            cause = f"openpyxl {version} cannot read this workbook, and fails on some filters; upgrade that package, "
            cause += f"or {SAVE_AGAIN}"
    raise ValueError(cause)


def grid_of(path: Path, layout: Layout, doubts: list[str]) -> Grid:
    """The first visible sheet with the titles. The layout's later ways to find them count if no sheet has the first."""
    every = sorted(_read_sheets(path), key=lambda each: not each.is_visible)
    for header_of in layout.header_finders:
        if sheets := [each for each in every if header_of(each.grid)]:
            break
    else:
        raise ValueError(f"no sheet has the titles {layout.titles}")
    sheet, *others = sheets
    if others or not sheet.is_visible:
        unused = f", and not of {some_of([repr(each.name) for each in others])}" if others else ""
        doubts.append(
            f"{layout.name} are those of the {'hidden ' * (not sheet.is_visible)}sheet '{sheet.name}'{unused}"
        )
    if hidden := [str(number) for number in sorted(sheet.hidden_rows) if number > (header_of(sheet.grid) or 0)]:
        doubts.append(f"rows that are hidden or filtered out count too: {some_of(hidden)}")
    return sheet.grid
