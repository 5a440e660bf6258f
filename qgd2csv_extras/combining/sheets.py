"""Sample sheets: a row per run, and a column per compound, peak name or target (docs/tables.md)."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import BinaryIO

import numpy as np
import pandas as pd

from qgd2csv import Doubt, Facts, Product, Subject, Table, check_size

from ..workbooks import formatted
from ..workbooks.formatted import Colour, Format, FormattedSheet
from ..workbooks.notes import MOST_NOTES, Place
from .shares import Batch, Share
from .tables import LEADING_COLUMNS

_NARROWEST = 14  # characters of a column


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
    subject: str = ""  # the name by which doubts know its cells, if that is not its own


@dataclass(frozen=True)
class Cell:
    value: float
    number: int = 0  # of the compound or the target in this run, if it has one
    is_grey: bool = False  # its doubt only says that there is little or none of it


CellsOfRun = dict[Analyte, Cell]


def titles_of(analytes: Sequence[Analyte], taken_titles: Iterable[str] = ()) -> list[str]:
    """The title of each column.

    'Ethanol / mg/L'. A name that occurs in several channels says which, and no two titles are equal.
    """
    channels_of_name = Counter(name for name, _ in {(each.name, each.channel) for each in analytes})
    titles = []
    taken = {*LEADING_COLUMNS, *taken_titles}
    for analyte in analytes:
        name = f"{analyte.name} ({analyte.channel})" if channels_of_name[analyte.name] > 1 else analyte.name
        unit = f" / {analyte.unit}" if analyte.unit else ""
        title = name + unit
        number = 1
        while title in taken:
            number += 1
            title = f"{name} ({number}){unit}"
        titles.append(title)
        taken.add(title)
    return titles


class Sheet:
    """The table, and which of its cells each doubt is about."""

    def __init__(
        self, shares: Sequence[Share], rows: list[CellsOfRun], value: str, own: Mapping[str, pd.Series] = {}
    ) -> None:
        """`own` are columns of the user's, which come before the numbers."""
        self.value = value
        self.cells = dict(zip((share.file for share in shares), rows, strict=True))  # by the files of the runs
        self._first = len(LEADING_COLUMNS) + len(own)  # the column of the first analyte
        analytes = dict.fromkeys(each for row in rows for each in row)
        self._analytes = sorted(analytes, key=lambda each: (each.is_ratio, each.rank))
        self._titles = titles_of(self._analytes, list(own))
        self._columns_of_names: dict[str, list[int]] = {"": list(range(len(self._analytes)))}
        for column, analyte in enumerate(self._analytes):
            self._columns_of_names.setdefault(analyte.subject or analyte.name, []).append(column)

        values = np.full((len(rows), len(self._analytes)), np.nan)
        columns = {analyte: column for column, analyte in enumerate(self._analytes)}
        for cells, row in zip(values, rows, strict=True):
            cells[[columns[analyte] for analyte in row]] = [cell.value for cell in row.values()]
        self.grey = {  # by row and column in the frame
            (number, self._first + columns[analyte])
            for number, row in enumerate(rows)
            for analyte, cell in row.items()
            if cell.is_grey
        }
        labels = [(share.file, share.sample_name) for share in shares]
        leading = pd.DataFrame(labels, columns=list(LEADING_COLUMNS), dtype="string")
        numbers = pd.DataFrame(values, columns=self._titles, copy=False)
        self.frame = pd.concat([leading, *(cells.rename(title) for title, cells in own.items()), numbers], axis=1)

    def lacking(self, cause: str, sought: Mapping[str, Set[tuple[str, str]]] = {}) -> Iterator[Doubt]:
        """For each run, name the columns that only other runs have, except those whose name and channel it `sought`."""
        for file, row in self.cells.items():
            columns = [
                column
                for column, analyte in enumerate(self._analytes)
                if analyte not in row and (analyte.name, analyte.channel) not in sought.get(file, ())
            ]
            if columns:
                titles = ", ".join(self._titles[column] for column in columns)
                yield Doubt(f"{cause}: {titles}", file=file, columns=tuple(columns))

    def reasons(self, doubts: Iterable[Doubt]) -> dict[Place, list[str]]:
        """The texts of the doubts about each cell that is not grey, by its row and column in the frame.

        A doubt about a run as a whole belongs to the cell with its file.
        """
        row_of_file = {file: number for number, file in enumerate(self.cells)}
        reasons: dict[Place, dict[str, None]] = {}
        for doubt in doubts:
            if doubt.file not in row_of_file:
                continue
            of_subjects = (column for subject in doubt.subjects for column in self._columns_of(subject, doubt.file))
            places = [self._first + column for column in (of_subjects if doubt.columns is None else doubt.columns)]
            if doubt.columns is None and not doubt.subjects:
                places = [0]
            for place in places:
                reasons.setdefault((row_of_file[doubt.file], place), {})[doubt.text] = None
        return {cell: list(texts) for cell, texts in sorted(reasons.items()) if cell not in self.grey}

    def _columns_of(self, subject: Subject, file: str) -> Iterator[int]:
        name, trace, number = subject
        for column in self._columns_of_names.get(name, []):
            analyte = self._analytes[column]
            own_number = self.cells[file].get(analyte, Cell(np.nan, analyte.rank)).number
            if trace in ("", analyte.channel) and (number == own_number or not number or not own_number):
                yield column

    def formatted(self, name: str, doubts: Iterable[Doubt]) -> FormattedSheet:
        """This sheet for a workbook, with the colours and the notes of these doubts."""
        reasons = self.reasons(doubts)
        footer = "Orange cells are doubtful; the sheet 'warnings' says why." if reasons or self.grey else ""
        return FormattedSheet(
            name=name,
            frame=self.frame,
            formats=dict.fromkeys(self._titles, Format.MINUTES if self.value == "rt" else Format.AMOUNT),
            narrowest=_NARROWEST,
            colours=dict.fromkeys(self.grey, Colour.GREY) | dict.fromkeys(reasons, Colour.ORANGE),
            notes={place: "\n".join(texts) for place, texts in itertools.islice(reasons.items(), MOST_NOTES)},
            is_for_print=True,
            footer=f"{footer} Grey: little or none of the compound." if self.grey else footer,
        )

    def _write_workbook(self, further: Sequence[FormattedSheet], table: Table, metadata: Facts, file: BinaryIO) -> None:
        """Write the workbook, now that the table has all of its doubts."""
        formatted.write([self.formatted("data", table.doubts), *further], table, metadata, file)

    def product(self, batch: Batch, doubts: list[Doubt], further: Sequence[FormattedSheet] = ()) -> Product:
        """This sheet as the table of its batch, with its own doubts. A workbook gets the `further` sheets too."""
        check_size(*self.frame.shape)
        table = replace(Table.of(self.frame), write_workbook=partial(self._write_workbook, further))
        product = Product({"": table}, doubts)
        if batch.is_workbook and (count := len(self.reasons([*batch.doubts, *doubts]))) > MOST_NOTES:
            product.doubt(
                f"only the first {MOST_NOTES:,} of {count:,} orange cells have a note; "
                "the reasons for the rest are on the sheet 'warnings'"
            )
        return product
