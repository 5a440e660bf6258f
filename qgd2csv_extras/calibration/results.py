"""Each line with its standards and its samples, and what cannot be trusted about them (docs/concentrations.md)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from qgd2csv import Doubt, some_of

from ..areas.console import CellDoubt
from ..areas.sheet import AreaSheet
from ..combining.sheets import Analyte, Cell, titles_of
from ..targets.target import Target
from . import lines, responses
from .responses import Response, Responses
from .standards import Row, Standards

_TOLERANCE = 15  # per cent, by which a standard may come back from its amount
_TOLERANCE_OF_LOWEST = 20
_ROUNDING = 1e-9

# All that is said of a concentration, and of a line. The tables of docs/concentrations.md have the advice.
ABOVE = "it lies above the highest standard"
BELOW = "it lies below the lowest standard"
COMES_BACK_WRONG = "a standard is far from its line"
DOUBTFUL_STANDARD = "a standard has a doubtful area"
NOT_MEASURED = "a standard is left out, since its area was not measured"
NO_WEIGHT = "a standard is left out, since an amount of 0 has no weight"
SINGLE_LEVEL = "the standards have a single level, so the line goes through zero"
DOES_NOT_RISE = "the line does not rise, so its cells are empty"
NO_LINE = "no standard above 0 was measured, so its cells are empty"


@dataclass(frozen=True)
class Point:
    """A standard."""

    file: str
    amount: float  # over that of the internal standard, if that has amounts
    response: Response
    left_out: str = ""  # why
    comes_back: float = math.nan
    is_far: bool = False

    @property
    def deviation(self) -> float:
        """In per cent."""
        return 100 * (self.comes_back / self.amount - 1) if self.amount else math.nan

    @property
    def remark(self) -> str:
        own = [self.left_out, COMES_BACK_WRONG if self.is_far else ""]
        return "; ".join(filter(None, [*own, *(doubt.text for doubt in self.response.doubts)]))


class Calibration:
    """The line of one column of the areas, and what it makes of each run."""

    def __init__(self, column: Responses, name: str, standards: Standards, rows: Mapping[str, Row], kind: str) -> None:
        """`rows` are those of the standards, by the files of their runs."""
        self.responses = column
        self.name = name
        self.unit = standards.units[column.column.name]
        self.per = column.divisor if column.divisor in standards.units else ""  # whose amount divides each amount
        self._source = standards.source
        self._rows = rows
        points = list(self._points(kind))
        used = [point for point in points if not point.left_out]
        self.line = lines.fit([point.amount for point in used], [point.response.value for point in used], kind)
        self.is_single_level = len({point.amount for point in used}) == 1
        lowest = min((point.amount for point in used if point.amount), default=0)
        self.points = {point.file: self._checked(point, lowest) for point in points}
        self.used = [point for point in self.points.values() if not point.left_out]
        above_0 = [point.response.value for point in used if point.amount]  # a blank calibrates nothing below those
        self.span = min(above_0, default=math.nan), max(above_0, default=math.nan)

    def _internal_amount(self, file: str) -> float:
        return self._rows[file].amounts[self.per] if self.per else 1

    def _points(self, kind: str) -> Iterator[Point]:
        for file, row in self._rows.items():
            if (amount := row.amounts.get(self.responses.column.name)) is not None:
                response = self.responses.of_runs.get(file, Response())
                has_no_weight = not amount and kind in lines.WEIGHTS
                left_out = NOT_MEASURED if math.isnan(response.value) else NO_WEIGHT if has_no_weight else ""
                yield Point(file, amount / self._internal_amount(file), response, left_out)

    def _checked(self, point: Point, lowest: float) -> Point:
        point = replace(point, comes_back=self.amount(point.response))
        tolerance = _TOLERANCE_OF_LOWEST if point.amount == lowest else _TOLERANCE
        return replace(point, is_far=abs(point.deviation) > tolerance + _ROUNDING)

    def amount(self, response: Response) -> float:
        """The amount on the line. No peak is 0, and never what the intercept would make of it."""
        amount = self.line.amount(response.value)
        return amount if response.has_peak or math.isnan(amount) else 0

    def samples(self) -> dict[str, Response]:
        """The responses of the runs that are no standards of this line."""
        return {file: each for file, each in self.responses.of_runs.items() if file not in self.points}

    def outside(self, response: Response) -> str:
        """ABOVE or BELOW, if the standards do not enclose a sample's peak."""
        if not response.has_peak or not self.line.rises:
            return ""
        if response.value > self.span[1]:
            return ABOVE
        return BELOW if response.value < self.span[0] or self.amount(response) < 0 else ""

    def cell(self, file: str) -> Cell | None:
        """The concentration of a run, if that has the trace."""
        if (response := self.responses.of_runs.get(file)) is None:
            return None
        dilution = self._rows[file].dilution if file in self._rows else 1
        value = self.amount(response) * self._internal_amount(file) * dilution
        is_far = file in self.points and self.points[file].is_far
        is_grey = value == 0 and not (response.has_peak or response.doubts or is_far)
        return Cell(value, self.responses.column.rank, is_grey)

    def _of_cell(self, file: str, kind: str, details: str = "", is_quiet: bool = False) -> Doubt:
        gist = f"{self.name}: {kind}"
        subjects = (self.responses.subject,)
        return CellDoubt(gist + details, subjects, file, is_quiet=is_quiet, gist=gist, target=self.name, kinds=(kind,))

    def _of_line(self, kind: str, names: Sequence[str] = ()) -> Doubt:
        text = f"{self.name}: {kind}" + (f": {some_of(names)}" if names else "")
        return CellDoubt(text, (self.responses.subject,), self._source, target=self.name, kinds=(kind,), counts="line")

    def doubts_about_line(self) -> Iterator[Doubt]:
        """What concerns the standards. Each finding is said once for the line, and not for each of its samples."""
        findings = {
            NOT_MEASURED: [point.file for point in self.points.values() if point.left_out == NOT_MEASURED],
            NO_WEIGHT: [point.file for point in self.points.values() if point.left_out == NO_WEIGHT],
            COMES_BACK_WRONG: [f"{point.file} ({point.deviation:+.0f} %)" for point in self.used if point.is_far],
            DOUBTFUL_STANDARD: [
                f"{point.file} ({_kinds(point.response)})" for point in self.used if point.response.doubts
            ],
        }
        yield from (self._of_line(kind, names) for kind, names in findings.items() if names)
        if not self.line.rises:
            yield self._of_line(self.why_empty())
        elif self.is_single_level:
            yield self._of_line(SINGLE_LEVEL)

    def why_empty(self) -> str:
        return NO_LINE if math.isnan(self.line.slope) else DOES_NOT_RISE

    def doubts_about_cells(self) -> Iterator[Doubt]:
        """What colours the cells. The console tells only of the samples here, since the line has told of the rest."""
        for file in self.responses.of_runs if not self.line.rises else ():
            yield self._of_cell(file, self.why_empty(), is_quiet=True)
        for point in self.used:
            if point.is_far:
                details = f", and comes back {point.deviation:+.0f} % from its amount"
                yield self._of_cell(point.file, COMES_BACK_WRONG, details, is_quiet=True)
        for file, response in self.samples().items():
            yield from (replace(doubt, file=file) for doubt in response.doubts)
            if kind := self.outside(response):
                yield self._of_cell(file, kind)


def _kinds(response: Response) -> str:
    return "; ".join(dict.fromkeys(kind for each in response.doubts for kind in each.kinds))


def _check_internal_amounts(name: str, standards: Standards, files: Sequence[str], rows: Mapping[str, Row]) -> None:
    """Refuse a batch in which only some runs have an amount of this internal standard."""
    lacking = [
        rows[file].label if file in rows else file
        for file in files
        if not (file in rows and rows[file].amounts.get(name))
    ]
    if lacking:
        raise ValueError(
            f"{standards.source}: the internal standard {name} has amounts, so each run needs one above 0, "
            f"and there is none for {some_of(lacking)}; type it there, or clear that column"
        )


def calibrate(
    areas: AreaSheet, targets: Sequence[Target], standards: Standards, rows: Mapping[str, Row], kind: str
) -> list[Calibration]:
    """A line for each column of the areas that has standards. `rows` are by the files of their runs."""
    internal = standards.internal_standards(targets)
    for name in sorted(internal):
        _check_internal_amounts(name, standards, list(areas.sheet.cells), rows)
    columns = list(responses.of_targets(areas, standards.units.keys() - internal))
    names = titles_of([Analyte(each.column.name, each.column.channel, "") for each in columns])
    return [Calibration(column, name, standards, rows, kind) for column, name in zip(columns, names, strict=True)]
