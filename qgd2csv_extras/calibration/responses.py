"""What is calibrated: for each column of the sheet of areas, each run's area or its ratio to the internal standard."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from qgd2csv import Subject

from ..areas.console import CellDoubt
from ..areas.remarks import Bearing
from ..areas.results import ratio_name
from ..areas.sheet import AreaSheet
from ..combining.sheets import Analyte


@dataclass(frozen=True)
class Response:
    value: float = math.nan  # which it is if it was not measured. Without a peak it is 0.
    has_peak: bool = False
    doubts: Sequence[
        CellDoubt
    ] = ()  # about its area and that of its divisor, unless they only say that there is no peak


@dataclass(frozen=True)
class Responses:
    """The responses of all runs in one column of the areas."""

    column: Analyte  # of the areas
    divisor: str  # the name of its internal standard, if it has one
    of_runs: Mapping[str, Response]  # by their files. A run that lacks the trace is missing.

    @property
    def subject(self) -> Subject:
        """How the doubts about the areas name its cells."""
        name = ratio_name(self.column.name, self.divisor) if self.divisor else self.column.name
        return Subject(name, self.column.channel, self.column.rank)


def of_targets(areas: AreaSheet, names: Collection[str]) -> Iterator[Responses]:
    """The columns of the targets with these names, in the order of the sheet."""
    for column in sorted(areas.columns, key=lambda column: column.rank):
        if column.name in names:
            target = areas.columns[column].target
            divisor = "" if target.relative_to == target.name else target.relative_to  # that only compares its ions
            yield Responses(column, divisor, dict(_of_runs(areas, column, bool(divisor))))


def _of_runs(areas: AreaSheet, column: Analyte, is_ratio: bool) -> Iterator[tuple[str, Response]]:
    for file, cells in areas.sheet.cells.items():
        if column not in cells:
            continue
        if not (row := areas.rows[file].get(column)):  # an ion of which this run has no point
            yield file, Response(0)
            continue
        value = cells[areas.ratio_column(row) if is_ratio else column].value
        has_peak = Bearing.NO_PEAK not in row.bearings
        own = None if not has_peak and cells[column].is_grey else row.doubt
        of_divisor = areas.divisor_of(file, row).doubt if is_ratio else None
        doubts = [doubt for doubt in (own, of_divisor) if doubt]
        yield file, Response(value if has_peak or math.isnan(value) else 0, has_peak, doubts)
