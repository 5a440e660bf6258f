"""The sheets of the vendor's own results: a column per compound of the method, or per name of a stored peak."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import pandas as pd

from qgd2csv import Doubt, Product, Subject

from .shares import Batch
from .sheets import Analyte, Cell, CellsOfRun, Sheet, numbers_of
from .tables import stack

_NOT_SOUGHT = "the method does not list these, so they were not sought"


def _measurements(table: pd.DataFrame, value: str) -> Iterator[tuple[Analyte, float]]:
    """The rows of a table of compounds or peaks. A GC-MS run has no channels, and only a concentration has a unit."""
    blank = [""] * len(table)
    channels = table["channel"].tolist() if "channel" in table else blank
    units = table["unit"].tolist() if value == "concentration" else blank
    for name, channel, unit, number in zip(table["name"], channels, units, numbers_of(table, value), strict=True):
        yield Analyte(name.strip(), channel, unit), number


def _cells_of_compounds(table: pd.DataFrame, value: str) -> CellsOfRun:
    cells = {}
    uses: Counter[Analyte] = Counter()
    for (analyte, number), compound_id in zip(_measurements(table, value), table["id"], strict=True):
        column = replace(analyte, name=analyte.name or f"ID {compound_id}", earlier_twins=uses[analyte])
        cells[column] = Cell(number, compound_id)
        if analyte.name:
            uses[analyte] += 1
    return cells


def join_compounds(batch: Batch) -> Product:
    """A column for each compound of any run's method, or else the runs' rows below each other."""
    if not batch.value:
        return stack(batch)
    rows = [_cells_of_compounds(pd.concat(share.frames(), ignore_index=True), batch.value) for share in batch.shares]
    sheet = Sheet(batch.shares, rows, batch.value)
    doubts = list(sheet.lacking(_NOT_SOUGHT))
    if not any(rows):
        doubts.append(Doubt("the sheet has no column, since no run's method lists compounds; try --what peaks"))
    return sheet.product(batch, doubts)


def _cells_of_peaks(table: pd.DataFrame, value: str, file: str, doubts: list[Doubt]) -> CellsOfRun:
    """A cell for each name among a run's peaks. Those of one name are added up, or give the time of the largest."""
    peaks: dict[Analyte, list[tuple[float, float]]] = {}  # the value and the area of each
    for (analyte, number), area in zip(_measurements(table, value), table["area"], strict=True):
        if analyte.name:
            peaks.setdefault(analyte, []).append((number, area))
    cells = {}
    for analyte, own in peaks.items():
        numbers = [number for number, _ in own]
        if value == "rt":
            cells[analyte] = Cell(max(own, key=lambda peak: peak[1])[0])
            text = f"of the peaks named '{analyte.name}', the largest gives the time"
        else:
            cells[analyte] = Cell(reduce(operator.add, numbers))  # `sum` rounds otherwise from Python 3.12 on
            text = f"peaks named '{analyte.name}' are added up"
        if len(own) > 1:
            doubts.append(Doubt(text, (Subject(analyte.name, analyte.channel),), file))
    return cells


def join_peaks(batch: Batch) -> Product:
    """With --value a column for each name among the peaks, and otherwise the runs' rows below each other."""
    if not batch.value:
        return stack(batch)
    rows = []
    doubts: list[Doubt] = []
    unnamed = 0
    for share in batch.shares:
        table = pd.concat(share.frames())
        rows.append(_cells_of_peaks(table, batch.value, share.file, doubts))
        unnamed += sum(not name.strip() for name in table["name"])
    if unnamed:
        doubts.append(Doubt(f"{unnamed} unnamed {'peak is' if unnamed == 1 else 'peaks are'} left out"))
    if not any(rows):
        cause = "no peak has a name; without --value, all are listed" if unnamed else "no run has a selected peak"
        doubts.append(Doubt(f"the sheet has no column, since {cause}"))
    sheet = Sheet(batch.shares, rows, batch.value)
    sought = {share.file: compounds for share in batch.shares for compounds in share.pieces(set)}
    if sought:  # a GC run says which compounds its method lists
        doubts += sheet.lacking(_NOT_SOUGHT, sought)
    return sheet.product(batch, doubts)
