"""The combined sheet of areas: its grey cells, and the sheets `targets` and `runs` beside it (docs/areas.md)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from qgd2csv import Doubt, Product, Subject

from ..combining.shares import Batch, Share
from ..combining.sheets import Analyte, Cell, Sheet, numbers_of
from ..combining.tables import LEADING_COLUMNS, stack
from ..targets import titles
from ..workbooks.formatted import Format, FormattedSheet
from .area import is_grey
from .remarks import NO_CLEAR_PEAK, NO_PEAK
from .results import AreaRow, RunRows, ratio_name, ratios

_EXCEL_DAY_0 = datetime(1899, 12, 30)
_DRAFTED = (
    "qgd2csv drafted the targets from the peaks of some runs, and they may not have been checked since. "
    "It identifies no compound. The sheet 'targets' has them, and the sheet 'runs' what they leave out."
)
_COLOURS = {
    "orange cell": "It is doubtful. Its note, or the sheet 'warnings', says why.",
    "grey cell": "That run has little or none of the compound. Its remark is on the sheet 'warnings'.",
    "plain cell": "It has no remark.",
}


class AreaSheet:
    """A column for each target and trace. A title has a unit only if the runs differ in that of the trace."""

    def __init__(self, shares: Sequence[Share], value: str) -> None:
        self._value = value
        self.doubts: list[Doubt] = []
        self._runs = {share.file: (share.piece(pd.DataFrame), share.piece(RunRows)) for share in shares}
        pairs = {(row.trace, row.unit) for _, run in self._runs.values() for row in run.rows}
        self._units_of_trace = Counter(trace for trace, unit in pairs if unit is not None)
        self.columns: dict[Analyte, AreaRow] = {}  # the row of any run, for each column of areas
        self.rows: dict[str, dict[Analyte, AreaRow]] = {}  # of each run, by its file
        self._largest: dict[Analyte, float] = {}
        for file, (table, run) in self._runs.items():
            self.rows[file] = {}
            for row, area in zip(run.rows, table["area"].tolist(), strict=True):
                column = self._column(row)
                self.columns.setdefault(column, row)
                self.rows[file][column] = row
                self._largest[column] = max(self._largest.get(column, 0), area)  # which passes over a NaN
        cells = [dict(self._cells(file, *run)) for file, run in self._runs.items()]
        self.sheet = Sheet(shares, cells, value)
        self.doubts += self.sheet.lacking("only other runs have a trace for these, so they are empty")

    def notes(self) -> list[str]:
        """The count of the grey cells. That is no warning: most batches have runs that lack a compound."""
        count = len(self.sheet.grey)
        text = (
            f"{count:,} {'cell is' if count == 1 else 'cells are'} grey in a workbook, where a run has little or "
            "none of a compound. Its sheet 'warnings' and --format long have the remarks."
        )
        return [text] if count else []

    def _column(self, row: AreaRow) -> Analyte:
        unit = (row.unit or "as stored") if self._units_of_trace[row.trace] > 1 else ""
        return Analyte(row.target.name, row.trace, unit, rank=row.number)

    @staticmethod
    def ratio_column(row: AreaRow) -> Analyte:
        name = ratio_name(row.target.name, row.target.relative_to)
        return Analyte(name, row.trace, "", rank=row.number, is_ratio=True)

    def divisor_of(self, file: str, row: AreaRow) -> AreaRow:
        """The row that a row of this run is divided by."""
        assert row.divisor is not None
        return self._runs[file][1].rows[row.divisor]

    def _cells(self, file: str, table: pd.DataFrame, run: RunRows) -> Iterator[tuple[Analyte, Cell]]:
        """The cells of a run's row.

        The console has not yet told of the remarks, and tells only of those that are not grey.
        """
        divisors = [row.divisor for row in run.rows]
        values = numbers_of(table, self._value), table["area"].tolist(), ratios(table, self._value, divisors)
        are_divisors = set(divisors)
        for place, (row, value, area, ratio) in enumerate(zip(run.rows, *values, strict=True)):
            column = self._column(row)
            is_little = is_grey(row.bearings, area, self._largest[column], place in are_divisors)
            if row.doubt and not is_little:
                self.doubts.append(replace(row.doubt, file=file))
            yield column, Cell(value, row.number, is_little)
            if row.divisor is not None:
                cell = Cell(ratio, row.number, is_little and not run.rows[row.divisor].doubt)
                yield self.ratio_column(row), cell
        yield from self._zeros(file, run)

    def _zeros(self, file: str, run: RunRows) -> Iterator[tuple[Analyte, Cell]]:
        """The cells that are 0 although their run has no row for them.

        A mass that only other runs have points of was measured in this one too, if its scans covered it.
        """
        scanned = {row.target: row.scanned for row in run.rows if row.scanned}
        for column, row in self.columns.items() if scanned else ():
            if column not in self.rows[file] and row.mass in scanned.get(row.target, ()):
                subject = Subject(column.name, row.trace, row.number)
                text = f"{column.name} ({row.trace}): {(NO_PEAK if row.target.is_found else NO_CLEAR_PEAK).text}"
                self.doubts.append(Doubt(text, (subject,), file, is_quiet=True))
                yield column, Cell(math.nan if self._value == "rt" else 0, row.number, is_grey=True)

    def _unit_of(self, rows: Sequence[AreaRow], value: str) -> str:
        units = dict.fromkeys(row.unit or "the detector's unit" for row in rows if row.unit is not None)
        return (
            "min"
            if value == "rt"
            else " or ".join(f"{unit} \N{MULTIPLICATION SIGN} s" if value == "area" else unit for unit in units)
        )

    def legend(self, has_colours: bool) -> dict[str, object]:
        """The first lines of the metadata."""
        unit = self._unit_of([row for _, run in self._runs.values() for row in run.rows], self._value)
        legend: dict[str, object] = {"unit": unit, **(_COLOURS if has_colours else {})}
        if any(row.target.is_drafted for row in self.columns.values()):
            legend["drafted targets"] = _DRAFTED
        return legend

    def targets(self) -> FormattedSheet:
        """The targets as they were used. This sheet can serve as a file of targets again."""
        rows = {row.target: list[AreaRow]() for row in self.columns.values()}
        for row in self.columns.values():
            rows[row.target].append(row)
        table = pd.DataFrame(
            {
                titles.NAME: target.name,
                titles.START: target.start,
                titles.END: target.end,
                titles.MZ: target.mz or "TIC",
                titles.RELATIVE_TO: target.relative_to,
                titles.TRACES: "; ".join(dict.fromkeys(row.trace for row in own))[:1000],
                titles.UNIT: self._unit_of(own, "area"),
                titles.LIMITS: target.limits or titles.LISTED,
            }
            for target, own in rows.items()
        )
        if not any("scan_records" in run.facts for _, run in self._runs.values()):
            table = table.drop(columns=titles.MZ)
        if not any(target.is_found for target in rows):
            table = table.drop(columns=titles.LIMITS)
        return FormattedSheet("targets", table, {titles.MZ: Format.TEXT})

    def runs(self) -> FormattedSheet:
        """The sheet 'runs'.

        When each run was injected, what shows up a blank, and what the targets leave out. GC times are in UTC.
        """
        facts = [run.facts for _, run in self._runs.values()]
        times = [datetime.fromisoformat(str(each["acquired"])) if each["acquired"] else None for each in facts]
        days = [(time.replace(tzinfo=None) - _EXCEL_DAY_0) / timedelta(1) if time else None for time in times]
        is_utc = any(times) and all(time.tzinfo for time in times if time)
        columns: dict[str, tuple[Sequence[object], Format]] = {
            "injected / UTC" if is_utc else "injected": (days, Format.DATE),
            "length / min": ([each["last_rt_min"] for each in facts], Format.MINUTES),
            "total signal": ([each["total_signal"] for each in facts], Format.AMOUNT),
            "tallest point / min": ([each["tallest_rt_min"] for each in facts], Format.MINUTES),
            "tallest height": ([each["tallest_height"] for each in facts], Format.AMOUNT),
        }
        untargeted = [run.untargeted for _, run in self._runs.values()]
        if any(untargeted):
            columns["area in no target / %"] = ([each and each.percentage for each in untargeted], Format.PERCENTAGE)
            columns["largest such peak / min"] = ([each and each.minutes for each in untargeted], Format.MINUTES)
        table = self.sheet.frame[list(LEADING_COLUMNS)].copy()
        for title, (values, _) in columns.items():
            table[title] = np.array(values, float)
        return FormattedSheet("runs", table, {title: shown for title, (_, shown) in columns.items()}, narrowest=20)


def _different_units(shares: Sequence[Share]) -> Iterator[str]:
    """Name the traces whose unit differs between the runs, since the rows of a long table do not say it."""
    files: dict[str, dict[str, str]] = {}  # by trace, and then by unit: the first that has it
    for share in shares:
        for row in share.piece(RunRows).rows:
            if row.unit is not None:
                files.setdefault(row.trace, {}).setdefault(row.unit or "no unit", share.file)
    for trace, units in files.items():
        if len(units) > 1:
            examples = ", ".join(f"{unit} in {file}" for unit, file in units.items())
            yield f"the areas and heights of {trace} are in different units: {examples}"


def join(batch: Batch) -> Product:
    """The sheet with a row per run, or with --format long the runs' rows below each other."""
    if not batch.value:
        product = stack(batch)
        product.doubt(*_different_units(batch.shares))
        return product
    areas = AreaSheet(batch.shares, batch.value)
    further = [areas.targets(), areas.runs()] if batch.is_workbook else []
    product = areas.sheet.product(batch, areas.doubts, further)
    product.notes += areas.notes()
    product.facts = areas.legend(has_colours=batch.is_workbook)
    return product
