"""The sheet of concentrations, and the sheets by which it can be checked (docs/concentrations.md)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from qgd2csv import Doubt, Facts, Options, Product, Table

from ..areas.sheet import AreaSheet
from ..combining.shares import Batch, Share
from ..combining.sheets import Analyte, Sheet
from ..targets.target import Target
from ..workbooks import formatted
from ..workbooks.formatted import Colour, Format, FormattedSheet
from . import matching
from .results import Calibration, calibrate
from .standards import Standards

_COLOURS = {
    "orange cell": "It is doubtful. Its note, or the sheet 'warnings', says why.",
    "grey cell": "That run has no peak of the compound, so it is 0.",
    "plain cell": "It lies within its standards, and has no remark.",
}


class Calibrated:
    """A batch with its lines."""

    def __init__(
        self,
        shares: Sequence[Share],
        targets: Sequence[Target],
        standards: Standards,
        value: str,
        line: str,
        doubts_of_runs: Sequence[Doubt] = (),
    ) -> None:
        self._shares = shares
        self._standards = standards
        self._value = value
        self._doubts_of_runs = doubts_of_runs
        self._areas = AreaSheet(shares, value)
        sample_names = {share.file: share.sample_name for share in shares}
        unread = dict.fromkeys(doubt.file for doubt in doubts_of_runs if doubt.file not in sample_names)
        self._rows = matching.rows_of_runs(standards, sample_names, unread)
        self.calibrations = calibrate(self._areas, targets, standards, self._rows, line)

    @classmethod
    def of_command(cls, shares: Sequence[Share], options: Options, doubts_of_runs: Sequence[Doubt] = ()) -> Calibrated:
        assert options.standards
        value = "height" if options.value == "height" else "area"
        return cls(shares, options.targets, options.standards, value, options.line, doubts_of_runs)

    def response_of(self, calibration: Calibration) -> str:
        """'area', or 'area / that of Dodecane'."""
        divisor = calibration.responses.divisor
        return f"{self._value} / that of {divisor}" if divisor else self._value

    @staticmethod
    def amount_of(calibration: Calibration) -> str:
        """'amount / mg/L', or 'amount / that of Dodecane'."""
        unit = f"that of {calibration.per}" if calibration.per else calibration.unit
        return f"amount / {unit}" if unit else "amount"

    def _own_columns(self) -> dict[str, pd.Series]:
        columns = {}
        for place, title in enumerate(self._standards.own_titles):
            cells = [self._rows[each.file].own[place] if each.file in self._rows else None for each in self._shares]
            numbers = [each for each in cells if isinstance(each, float)]
            is_whole = all(number.is_integer() and abs(number) < 1e15 for number in numbers)
            columns[title] = pd.Series(cells, dtype="string" if not numbers else "Int64" if is_whole else float)
        return columns

    def sheet(self) -> Sheet:
        """A row per run, and a column per line."""
        columns = {}
        for number, each in enumerate(self.calibrations):
            column = each.responses.column
            subject = each.responses.subject.name
            columns[Analyte(column.name, column.channel, each.unit, number, column.rank, subject=subject)] = each
        cells = [
            {column: cell for column, each in columns.items() if (cell := each.cell(share.file))}
            for share in self._shares
        ]
        return Sheet(self._shares, cells, "concentration", self._own_columns())

    def doubts_about_lines(self) -> list[Doubt]:
        return [
            *self._other_sample_names(),
            *(doubt for each in self.calibrations for doubt in each.doubts_about_line()),
        ]

    def doubts(self, sheet: Sheet) -> list[Doubt]:
        """All that the sheet adds to the doubts of its runs."""
        of_cells = [doubt for each in self.calibrations for doubt in each.doubts_about_cells()]
        lacking = sheet.lacking("only other runs have a trace for these, so they are empty")
        return [*self.doubts_about_lines(), *of_cells, *lacking]

    def _other_sample_names(self) -> Iterator[Doubt]:
        """Name the rows whose file and whose sample name are not of one run."""
        for share in self._shares:
            typed = self._rows[share.file].sample_name if share.file in self._rows else ""
            if typed and typed.casefold() != share.sample_name.strip().casefold():
                gist = "the standards give it another sample_name than it has stored, and that is not used"
                yield Doubt(f"{gist}: '{typed[:40]}'", file=share.file, columns=(), gist=gist)

    def lines(self) -> FormattedSheet:
        """A row per line."""
        table = pd.DataFrame(
            {
                "name": each.name,
                "slope": each.line.slope,
                "intercept": each.line.intercept,
                "r2": each.line.r2,
                "line": each.line.kind,
                "standards": len(each.used),
                "lowest": min((point.amount for point in each.used), default=math.nan),
                "highest": max((point.amount for point in each.used), default=math.nan),
                "x": self.amount_of(each),
                "y": self.response_of(each),
            }
            for each in self.calibrations
        ).astype(dict.fromkeys(("name", "line", "x", "y"), "string"))
        return FormattedSheet("calibration", table, narrowest=14)

    def points(self) -> FormattedSheet:
        """A row per standard of each line."""
        points = [(each.name, point) for each in self.calibrations for point in each.points.values()]
        table = pd.DataFrame(
            {
                "name": name,
                "file": point.file,
                "amount": point.amount,
                "response": point.response.value,
                "comes back": point.comes_back,
                "deviation / %": point.deviation,
                "remark": point.remark,
            }
            for name, point in points
        )
        formats = {"response": Format.AMOUNT, "comes back": Format.AMOUNT, "deviation / %": Format.PERCENTAGE}
        column = list(table).index("deviation / %")
        colours = {(row, column): Colour.ORANGE for row, (_, point) in enumerate(points) if point.remark}
        return FormattedSheet("standards", table, formats, narrowest=14, colours=colours)

    def for_checking(self) -> list[FormattedSheet]:
        """The sheets that let a workbook stand alone, after that of the lines."""
        areas = self._areas.sheet.formatted("areas", [*self._doubts_of_runs, *self._areas.doubts])
        return [self.points(), replace(areas, notes={}), self._areas.targets()]

    def legend(self, has_colours: bool) -> Facts:
        """The first lines of the metadata."""
        of_areas = self._areas.legend(has_colours=False)
        return {
            "line": "y = slope \N{MULTIPLICATION SIGN} x + intercept",
            "concentration": "the x of a run's y, times its dilution and any amount of its internal standard",
            "dilutions": [f"{file}: {row.dilution:g}" for file, row in self._rows.items() if row.dilution != 1],
            f"unit of {self._value}": of_areas.pop("unit"),
            **(_COLOURS if has_colours else {}),
            **of_areas,
        }


def join_concentrations(batch: Batch) -> Product:
    """The sheet of concentrations."""
    calibrated = Calibrated.of_command(batch.shares, batch.options, batch.doubts)
    sheet = calibrated.sheet()
    further = [calibrated.lines(), *calibrated.for_checking()] if batch.is_workbook else []
    product = sheet.product(batch, calibrated.doubts(sheet), further)
    product.facts = calibrated.legend(has_colours=batch.is_workbook)
    return product


def join_calibration(batch: Batch) -> Product:
    """The table of the lines."""
    calibrated = Calibrated.of_command(batch.shares, batch.options, batch.doubts)
    lines = calibrated.lines()
    sheets = [replace(lines, name="data"), *calibrated.for_checking()] if batch.is_workbook else []
    table = replace(Table.of(lines.frame), write_workbook=partial(formatted.write, sheets))
    return Product({"": table}, calibrated.doubts_about_lines(), facts=calibrated.legend(has_colours=False))
