"""Join the tables of a batch into one: as a stack, or as a sheet with a row per run (docs/tables.md)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..doubts import Report
from .shares import Share

_LEADING_COLUMNS = ("file", "sample_name")


# ---- One below the other ---------------------------------------------------------------------------------------------


def _common_type(types: list[str | None]) -> str:
    """A column's type in the stack, from its type in each run. None stands for a run that lacks the column."""
    present = {each for each in types if each}
    if "string" in present:
        return "string"
    if len(present) > 1:
        return "float64"  # such as times, when one run has a delay that is no whole millisecond
    (only,) = present
    return "Int64" if None in types and only == "int64" else only


def stack(shares: Sequence[Share]) -> Iterator[pd.DataFrame]:
    """The rows of each run, after its file and sample name. A column that a run lacks is empty there."""
    names = list(dict.fromkeys(name for share in shares for name in share.types))
    types = {name: _common_type([share.types.get(name) for share in shares]) for name in names}
    for share in shares:
        for frame in share.pieces():
            frame = frame.reindex(columns=names).astype(types).reset_index(drop=True)
            labels = zip(_LEADING_COLUMNS, (share.file, share.sample_name), strict=True)
            leading = pd.DataFrame(dict(labels), frame.index, dtype="string")
            yield pd.concat([leading, frame], axis=1)


def compare_settings(shares: Sequence[Share], report: Report, notes: list[str]) -> None:
    """Say which columns of the runs' methods differ. A run without a method has a warning of its own."""
    methods = pd.concat([frame for share in shares for frame in share.pieces()]).dropna(how="all")
    differing = [str(name) for name, column in methods.items() if column.nunique(dropna=False) > 1]
    if differing:
        report(f"these settings differ between the runs: {', '.join(differing)}")
    elif len(methods) > 1:
        notes.append(f"No setting differs between the {len(methods)} runs that have a method.")


# ---- Sample sheets: a row per run, and a column per compound ---------------------------------------------------------


@dataclass(frozen=True)
class _Analyte:
    """What a column holds. Runs share a column only if all of this is equal."""

    name: str
    channel: str
    unit: str
    earlier_twins: int = 0  # a method can list one name twice
    rank: int = 0  # of a target, so that all of its traces stand together


def _titles(analytes: list[_Analyte]) -> list[str]:
    """'Ethanol / mg/L'. A name that occurs in several channels says which, and no two titles are equal."""
    channels_of_name = Counter(name for name, _ in {(each.name, each.channel) for each in analytes})
    titles = list(_LEADING_COLUMNS)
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
    return titles[len(_LEADING_COLUMNS) :]


def _analytes(rows: list[dict[_Analyte, float]]) -> list[_Analyte]:
    return sorted(dict.fromkeys(analyte for row in rows for analyte in row), key=lambda analyte: analyte.rank)


def _sheet(shares: Sequence[Share], rows: list[dict[_Analyte, float]]) -> pd.DataFrame:
    analytes = _analytes(rows)
    values = np.full((len(rows), len(analytes)), np.nan)
    columns = {analyte: column for column, analyte in enumerate(analytes)}
    for cells, row in zip(values, rows, strict=True):
        cells[[columns[analyte] for analyte in row]] = list(row.values())
    labels = [(share.file, share.sample_name) for share in shares]
    leading = pd.DataFrame(labels, columns=list(_LEADING_COLUMNS), dtype="string")
    return pd.concat([leading, pd.DataFrame(values, columns=_titles(analytes), copy=False)], axis=1)


def _lacking(rows: list[dict[_Analyte, float]]) -> Iterator[str]:
    """For each run, the titles of the columns that only other runs have."""
    analytes = _analytes(rows)
    titles = _titles(analytes)
    for row in rows:
        yield ", ".join(title for analyte, title in zip(analytes, titles, strict=True) if analyte not in row)


def _measurements(table: pd.DataFrame, value: str) -> Iterator[tuple[_Analyte, float]]:
    """The rows of a table of compounds or peaks. A GC-MS run has no channels, and only a concentration has a unit."""
    blank = [""] * len(table)
    channels = table["channel"].tolist() if "channel" in table else blank
    units = table["unit"].tolist() if value == "concentration" else blank
    for name, channel, unit, number in zip(table["name"], channels, units, table[value], strict=True):
        yield _Analyte(name.strip(), channel, unit), number


def compound_sheet(shares: Sequence[Share], value: str, report: Report) -> pd.DataFrame:
    """The 'concentration', 'area' or 'height' of each compound."""
    rows = []
    for share in shares:
        table = pd.concat(share.pieces(), ignore_index=True)
        row = {}
        uses: Counter[_Analyte] = Counter()
        for (analyte, number), compound_id in zip(_measurements(table, value), table["id"], strict=True):
            row[_Analyte(analyte.name or f"ID {compound_id}", analyte.channel, analyte.unit, uses[analyte])] = number
            if analyte.name:
                uses[analyte] += 1
        rows.append(row)
    if not any(rows):
        report("the sheet has no column, since no run's method lists compounds; try --what peaks")
    for share, titles in zip(shares, _lacking(rows), strict=True):
        if titles:
            report(f"the method does not list these, so they were not sought: {titles}", file=share.file)
    return _sheet(shares, rows)


def peak_sheet(shares: Sequence[Share], value: str, report: Report) -> pd.DataFrame:
    """The same for each name among the peaks. Peaks of one run with equal names are added up."""
    rows = []
    unnamed = 0
    for share in shares:
        row: dict[_Analyte, float] = {}
        for analyte, number in _measurements(pd.concat(share.pieces()), value):
            if not analyte.name:
                unnamed += 1
            elif analyte in row:
                row[analyte] += number  # a peak without a concentration makes the sum unknown
                report(f"peaks named '{analyte.name}' are added up", ((analyte.name, analyte.channel, 0),), share.file)
            else:
                row[analyte] = number
        rows.append(row)
    if unnamed:
        report(f"{unnamed} unnamed {'peak is' if unnamed == 1 else 'peaks are'} left out")
    if not any(rows):
        cause = "no peak has a name; without --value, all are listed" if unnamed else "no run has a selected peak"
        report(f"the sheet has no column, since {cause}")
    return _sheet(shares, rows)


def area_sheet(shares: Sequence[Share], value: str, report: Report) -> pd.DataFrame:
    """The 'height' of each target in each trace, or else its area. Targets of one name differ in their limits."""
    rows = []
    ranks: dict[tuple[str, float, float], int] = {}
    for share in shares:
        table = pd.concat(share.pieces())
        columns = ["name", "trace", "start / min", "end / min", "height" if value == "height" else "area"]
        row = {}
        for name, trace, start, end, number in table[columns].itertuples(index=False):
            row[_Analyte(name, trace, "", rank=ranks.setdefault((name, start, end), len(ranks)))] = number
        rows.append(row)
    for share, titles in zip(shares, _lacking(rows), strict=True):
        if titles:
            report(f"only other runs have a trace for these, so they are empty: {titles}", file=share.file)
    return _sheet(shares, rows)


SHEETS = {"compounds": compound_sheet, "peaks": peak_sheet, "areas": area_sheet}
