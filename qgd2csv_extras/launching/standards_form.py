"""The file of standards that answer 10 leaves to be filled in (docs/concentrations.md)."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ..targets import titles
from . import packages, regional
from .flags import take
from .order import Order
from .table_choice import STANDARDS
from .work import Work

Rows = Sequence[Sequence[str]]


def _rows(names: Sequence[str], runs: Sequence[Mapping[str, object]]) -> Rows:
    """A row per run, and an empty column per target. Sample names help to tell the standards, if they differ."""
    from ..combining.shares import natural_key

    leading = [titles.FILE, *[titles.SAMPLE_NAME] * (len({run["sample_name"] for run in runs}) > 1)]
    empty = [*names, titles.DILUTION]
    in_order = sorted(runs, key=lambda run: natural_key(str(run[titles.FILE])))
    return [[*leading, *empty], *([*(str(run[title]) for title in leading), *[""] * len(empty)] for run in in_order)]


def _as_csv(rows: Rows) -> bytes:
    """A CSV file for this PC's Excel, in which no name is a formula."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=regional.list_separator())
    writer.writerows([re.sub(r"^(?=[-=+@])", "'", cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _as_workbook(rows: Rows) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = STANDARDS.name
    sheet.freeze_panes = "B2"
    for column, texts in enumerate(zip(*rows, strict=True), 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(60, max(14, *(len(text) + 2 for text in texts)))
        for row, text in enumerate(texts, 1):
            if text:
                sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", text)).data_type = "s"  # and never a formula
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _write(data: bytes, file: BinaryIO) -> None:
    file.write(data)


def offer(work: Work, order: Order, kind: str, targets_file: Path, runs: Sequence[Mapping[str, object]]) -> None:
    """Write the file into the input folder, and say what to type. `runs` are the facts of the runs."""
    from qgd2csv import read_targets, save  # which the launcher does without until a converter has worked

    is_workbook = "xlsx" in order.file_type.flags and not packages.why_not("openpyxl")
    path = order.input_folder / f"{STANDARDS.stems(kind)[0]}.{'xlsx' if is_workbook else 'csv'}"
    try:
        targets, _ = read_targets(targets_file, kind == "qgd", take(order.typed, "--encoding")[0] or None)
        rows = _rows(list(dict.fromkeys(target.name for target in targets)), runs)
        data = _as_workbook(rows) if is_workbook else _as_csv(rows)
        (path,) = save({path: partial(_write, data)}, overwrite=False)
    except (OSError, ValueError) as error:
        return work.fail(f"There are no standards yet, and no file for them: {error}")
    divisors = {target.relative_to for target in targets}
    example = f"'{min(targets, key=lambda target: target.name in divisors).name} / mg/L'"
    work.note(f"There are no standards for the .{kind} files yet, so here is a file to fill in: {path}")
    work.note("In the row of each standard, type its amount under each target. Leave the cells of the samples empty.")
    work.note(f"A title can get a unit, as in {example}. If a sample was diluted, type the factor under dilution.")
    if any(divisors):
        work.note("Leave the column of an internal standard empty if every vial has the same amount of it.")
    work.note("If you rename a target, rename its column too. Save the file, start again, and answer 10.")
