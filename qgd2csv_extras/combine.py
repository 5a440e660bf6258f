"""Join the runs of a batch into one table (docs/tables.md). Nothing is aligned or interpolated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .data import Array
from .shares import Share

_FRAME_CELLS = 1 << 20
_LEADING_COLUMNS = ("file", "sample_name")


@dataclass(frozen=True)
class Combined:
    """A table that is built frame by frame."""

    rows: int
    columns: int
    frames: Callable[[], Iterator[pd.DataFrame]]
    warnings: list[str] = field(default_factory=list)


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


def stack(shares: Sequence[Share]) -> Combined:
    """The rows of each run, after its file and sample name. A column that a run lacks is empty there."""
    names = list(dict.fromkeys(name for share in shares for name in share.types))
    types = {name: _common_type([share.types.get(name) for share in shares]) for name in names}

    def frames() -> Iterator[pd.DataFrame]:
        for share in shares:
            for frame in share.frames():
                frame = frame.reindex(columns=names).astype(types).reset_index(drop=True)
                labels = zip(_LEADING_COLUMNS, (share.file, share.sample_name), strict=True)
                leading = pd.DataFrame(dict(labels), frame.index, dtype="string")
                yield pd.concat([leading, frame], axis=1)

    return Combined(sum(share.rows for share in shares), len(_LEADING_COLUMNS) + len(names), frames)


# ---- Chromatograms side by side --------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Trace:
    title: str
    ms: Array  # in order
    values: Array

    def earlier_twins(self) -> Array:
        """How many of its points before each have the same time."""
        return np.arange(len(self.ms)) - np.searchsorted(self.ms, self.ms)


def _read_traces(shares: Sequence[Share]) -> Iterator[_Trace]:
    for share in shares:
        for frame in share.frames():
            in_order = frame.sort_values("rt / ms", kind="stable")
            yield _Trace(
                f"{share.file}: {frame.columns[1]}", in_order["rt / ms"].to_numpy(), in_order.iloc[:, 1].to_numpy()
            )


def _union_of_times(traces: list[_Trace]) -> Array:
    """Every time of any trace. One that a trace has twice gets two rows, so that no point is lost."""
    times = np.unique(np.concatenate([np.zeros(0, np.int64), *(trace.ms for trace in traces)]))
    rows_per_time = np.ones(len(times), np.int64)
    for trace in traces:
        np.maximum.at(rows_per_time, np.searchsorted(times, trace.ms), trace.earlier_twins() + 1)
    return np.repeat(times, rows_per_time)


def _column(values: Array, rows: Array, length: int) -> pd.Series:
    """The values in these rows, and the other rows empty. Integers stay integers."""
    filled: Array = np.zeros(length, values.dtype)
    filled[rows] = values
    is_empty = np.ones(length, bool)
    is_empty[rows] = False
    if values.dtype.kind == "f":
        filled[is_empty] = np.nan
        return pd.Series(filled)
    return pd.Series(pd.arrays.IntegerArray(filled, is_empty))


def side_by_side(shares: Sequence[Share]) -> Combined:
    """A column per trace, on the union of their times."""
    traces = list(_read_traces(shares))
    times = _union_of_times(traces)
    rows_of_traces = [np.searchsorted(times, trace.ms) + trace.earlier_twins() for trace in traces]
    step = 1 + _FRAME_CELLS // (2 + len(traces))

    def frames() -> Iterator[pd.DataFrame]:
        for start in range(0, max(len(times), 1), step):
            ms = times[start : start + step]
            columns = {"rt / min": pd.Series(ms / 60_000), "rt / ms": pd.Series(ms)}
            for trace, rows in zip(traces, rows_of_traces, strict=True):
                points = slice(*np.searchsorted(rows, [start, start + step]))
                columns[trace.title] = _column(trace.values[points], rows[points] - start, len(ms))
            yield pd.DataFrame(columns)

    return Combined(len(times), 2 + len(traces), frames)


# ---- Sample sheets: a row per run, and a column per compound ---------------------------------------------------------


@dataclass(frozen=True)
class _Analyte:
    """What a column holds. Runs share a column only if all of this is equal."""

    name: str
    channel: str
    unit: str
    earlier_twins: int = 0  # a method can list one name twice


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


def _sheet(shares: Sequence[Share], rows: list[dict[_Analyte, float]], warnings: list[str]) -> Combined:
    analytes = list(dict.fromkeys(analyte for row in rows for analyte in row))

    def frames() -> Iterator[pd.DataFrame]:
        labels = [(share.file, share.sample_name) for share in shares]
        values = [[row.get(analyte, np.nan) for analyte in analytes] for row in rows]
        leading = pd.DataFrame(labels, columns=list(_LEADING_COLUMNS), dtype="string")
        yield pd.concat([leading, pd.DataFrame(values, columns=_titles(analytes), dtype=float)], axis=1)

    return Combined(len(shares), len(_LEADING_COLUMNS) + len(analytes), frames, warnings)


def _measurements(table: pd.DataFrame, value: str) -> Iterator[tuple[_Analyte, float]]:
    """The rows of a table of compounds or peaks. A GC-MS run has no channels, and only a concentration has a unit."""
    blank = [""] * len(table)
    channels = table["channel"].tolist() if "channel" in table else blank
    units = table["unit"].tolist() if value == "concentration" else blank
    for name, channel, unit, number in zip(table["name"], channels, units, table[value], strict=True):
        yield _Analyte(name.strip(), channel, unit), number


def compound_sheet(shares: Sequence[Share], value: str) -> Combined:
    """The 'concentration', 'area' or 'height' of each compound."""
    rows = []
    for share in shares:
        table = pd.concat(share.frames(), ignore_index=True)
        row = {}
        uses: Counter[_Analyte] = Counter()
        for (analyte, number), compound_id in zip(_measurements(table, value), table["id"], strict=True):
            row[_Analyte(analyte.name or f"ID {compound_id}", analyte.channel, analyte.unit, uses[analyte])] = number
            if analyte.name:
                uses[analyte] += 1
        rows.append(row)
    return _sheet(shares, rows, [])


def peak_sheet(shares: Sequence[Share], value: str) -> Combined:
    """The same for each name among the peaks. Peaks of one run with equal names are added up."""
    rows = []
    unnamed = 0
    files_of_sums: dict[str, list[str]] = {}
    for share in shares:
        row: dict[_Analyte, float] = {}
        for analyte, number in _measurements(pd.concat(share.frames()), value):
            if not analyte.name:
                unnamed += 1
            elif analyte in row:
                row[analyte] += number  # a peak without a concentration makes the sum unknown
                files_of_sums.setdefault(analyte.name, []).append(share.file)
            else:
                row[analyte] = number
        rows.append(row)
    warnings = [f"{unnamed} unnamed {'peak is' if unnamed == 1 else 'peaks are'} left out"] if unnamed else []
    for name, files in files_of_sums.items():
        warnings.append(f"peaks named '{name}' are added up in {_some_of(list(dict.fromkeys(files)))}")
    return _sheet(shares, rows, warnings)


def _some_of(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
