"""Sample sheets: a row per run, and a column per compound, peak name or target (docs/tables.md)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..doubts import Doubt, Report, Subject
from .shares import Share

LEADING_COLUMNS = ("file", "sample_name")
_NOT_SOUGHT = "the method does not list these, so they were not sought"


def numbers_of(table: pd.DataFrame, value: str) -> list[float]:
    return table["rt / min" if value == "rt" else value].tolist()


@dataclass(frozen=True)
class Analyte:
    """What a column holds. Runs share a column only if all of this is equal."""

    name: str
    channel: str
    unit: str
    earlier_twins: int = 0  # a method can list one name twice
    rank: int = 0  # of a target, so that all of its traces stand together
    is_ratio: bool = False  # those come last


@dataclass(frozen=True)
class Cell:
    value: float
    number: int = 0  # of the compound or the target in this run, if it has one
    is_grey: bool = False  # its doubt only says that there is little or none of it


_CellsOfRun = dict[Analyte, Cell]


def _titles(analytes: list[Analyte]) -> list[str]:
    """'Ethanol / mg/L'. A name that occurs in several channels says which, and no two titles are equal."""
    channels_of_name = Counter(name for name, _ in {(each.name, each.channel) for each in analytes})
    titles = list(LEADING_COLUMNS)
    taken = set(titles)
    for analyte in analytes:
        name = f"{analyte.name} ({analyte.channel})" if channels_of_name[analyte.name] > 1 else analyte.name
        unit = f" / {analyte.unit}" if analyte.unit else ""
        title, number = name + unit, 1
        while title in taken:
            number += 1
            title = f"{name} ({number}){unit}"
        titles.append(title)
        taken.add(title)
    return titles[len(LEADING_COLUMNS) :]


class Sheet:
    """The table, and which of its cells each doubt is about."""

    def __init__(self, shares: Sequence[Share], rows: list[_CellsOfRun], value: str) -> None:
        self.value = value
        self._rows = dict(zip((share.file for share in shares), rows, strict=True))
        analytes = dict.fromkeys(each for row in rows for each in row)
        self._analytes = sorted(analytes, key=lambda each: (each.is_ratio, each.rank))
        self._titles = _titles(self._analytes)
        self._columns_of_names: dict[str, list[int]] = {"": list(range(len(self._analytes)))}
        for column, analyte in enumerate(self._analytes):
            self._columns_of_names.setdefault(analyte.name, []).append(column)

        values = np.full((len(rows), len(self._analytes)), np.nan)
        columns = {analyte: column for column, analyte in enumerate(self._analytes)}
        for cells, row in zip(values, rows, strict=True):
            cells[[columns[analyte] for analyte in row]] = [cell.value for cell in row.values()]
        self.grey = {  # by row and column in the frame
            (number, len(LEADING_COLUMNS) + columns[analyte])
            for number, row in enumerate(rows)
            for analyte, cell in row.items()
            if cell.is_grey
        }
        labels = [(share.file, share.sample_name) for share in shares]
        leading = pd.DataFrame(labels, columns=list(LEADING_COLUMNS), dtype="string")
        self.frame = pd.concat([leading, pd.DataFrame(values, columns=self._titles, copy=False)], axis=1)

    def report_lacking(self, cause: str, report: Report, sought: Mapping[str, Set[tuple[str, str]]] = {}) -> None:
        """For each run, name the columns that only other runs have, except those whose name and channel it `sought`."""
        for file, row in self._rows.items():
            columns = [
                column
                for column, analyte in enumerate(self._analytes)
                if analyte not in row and (analyte.name, analyte.channel) not in sought.get(file, ())
            ]
            if columns:
                report(
                    f"{cause}: {', '.join(self._titles[column] for column in columns)}",
                    file=file,
                    columns=tuple(columns),
                )

    def reasons(self, doubts: Iterable[Doubt]) -> dict[tuple[int, int], list[str]]:
        """The texts of the doubts about each cell that is not grey, by its row and column in the frame.

        A doubt about a run as a whole belongs to the cell with its file.
        """
        row_of_file = {file: number for number, file in enumerate(self._rows)}
        reasons: dict[tuple[int, int], dict[str, None]] = {}
        for doubt in doubts:
            if doubt.file not in row_of_file:
                continue
            of_subjects = (column for subject in doubt.subjects for column in self._columns_of(subject, doubt.file))
            places = [
                len(LEADING_COLUMNS) + column for column in (of_subjects if doubt.columns is None else doubt.columns)
            ]
            if doubt.columns is None and not doubt.subjects:
                places = [0]
            for place in places:
                reasons.setdefault((row_of_file[doubt.file], place), {})[doubt.text] = None
        return {cell: list(texts) for cell, texts in sorted(reasons.items()) if cell not in self.grey}

    def _columns_of(self, subject: Subject, file: str) -> Iterator[int]:
        name, trace, number = subject
        for column in self._columns_of_names.get(name, []):
            analyte = self._analytes[column]
            own_number = self._rows[file].get(analyte, Cell(np.nan, analyte.rank)).number
            if trace in ("", analyte.channel) and (number == own_number or not number or not own_number):
                yield column


def _measurements(table: pd.DataFrame, value: str) -> Iterator[tuple[Analyte, float]]:
    """The rows of a table of compounds or peaks. A GC-MS run has no channels, and only a concentration has a unit."""
    blank = [""] * len(table)
    channels = table["channel"].tolist() if "channel" in table else blank
    units = table["unit"].tolist() if value == "concentration" else blank
    for name, channel, unit, number in zip(table["name"], channels, units, numbers_of(table, value), strict=True):
        yield Analyte(name.strip(), channel, unit), number


def _compound_sheet(shares: Sequence[Share], value: str, report: Report) -> Sheet:
    rows = []
    for share in shares:
        table = pd.concat(share.frames(), ignore_index=True)
        row = {}
        uses: Counter[Analyte] = Counter()
        for (analyte, number), compound_id in zip(_measurements(table, value), table["id"], strict=True):
            column = replace(analyte, name=analyte.name or f"ID {compound_id}", earlier_twins=uses[analyte])
            row[column] = Cell(number, compound_id)
            if analyte.name:
                uses[analyte] += 1
        rows.append(row)
    if not any(rows):
        report("the sheet has no column, since no run's method lists compounds; try --what peaks")
    sheet = Sheet(shares, rows, value)
    sheet.report_lacking(_NOT_SOUGHT, report)
    return sheet


def _peak_sheet(shares: Sequence[Share], value: str, report: Report) -> Sheet:
    """A column for each name among the peaks. Peaks of one run with equal names are added up, but not their times."""
    rows = []
    unnamed = 0
    for share in shares:
        row: _CellsOfRun = {}
        table = pd.concat(share.frames())
        largest: dict[Analyte, float] = {}
        for (analyte, number), area in zip(_measurements(table, value), table["area"], strict=True):
            subjects = ((analyte.name, analyte.channel, 0),)
            if not analyte.name:
                unnamed += 1
            elif analyte not in row:
                row[analyte] = Cell(number)
            elif value == "rt":
                row[analyte] = Cell(number) if area > largest[analyte] else row[analyte]
                report(f"of the peaks named '{analyte.name}', the largest gives the time", subjects, share.file)
            else:
                row[analyte] = Cell(row[analyte].value + number)  # one without a concentration makes the sum unknown
                report(f"peaks named '{analyte.name}' are added up", subjects, share.file)
            largest[analyte] = max(area, largest.get(analyte, area))
        rows.append(row)
    if unnamed:
        report(f"{unnamed} unnamed {'peak is' if unnamed == 1 else 'peaks are'} left out")
    if not any(rows):
        cause = "no peak has a name; without --value, all are listed" if unnamed else "no run has a selected peak"
        report(f"the sheet has no column, since {cause}")
    sheet = Sheet(shares, rows, value)
    sought = {share.file: piece for share in shares for piece in share.pieces() if isinstance(piece, set)}
    if sought:  # a GC run says which compounds its method lists
        sheet.report_lacking(_NOT_SOUGHT, report, sought)
    return sheet


SHEETS = {"compounds": _compound_sheet, "peaks": _peak_sheet}
