"""Join the tables of a batch into one: as a stack, or else as one of the sheets (docs/tables.md)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from ..doubts import Report
from .shares import Share
from .sheets import LEADING_COLUMNS, SHEETS, Sheet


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
        for frame in share.frames():
            frame = frame.reindex(columns=names).astype(types).reset_index(drop=True)
            labels = zip(LEADING_COLUMNS, (share.file, share.sample_name), strict=True)
            leading = pd.DataFrame(dict(labels), frame.index, dtype="string")
            yield pd.concat([leading, frame], axis=1)


def _compare_settings(shares: Sequence[Share], report: Report, notes: list[str]) -> None:
    """Say which columns of the runs' methods differ. A run without a method has a warning of its own."""
    methods = pd.concat([frame for share in shares for frame in share.frames()]).dropna(how="all")
    differing = [str(name) for name, column in methods.items() if column.nunique(dropna=False) > 1]
    if differing:
        report(f"these settings differ between the runs: {', '.join(differing)}")
    elif len(methods) > 1:
        notes.append(f"No setting differs between the {len(methods)} runs that have a method.")


def _compare_units(shares: Sequence[Share], report: Report) -> None:
    """The rows of areas do not say their unit."""
    files: dict[str, dict[str, str]] = {}  # by trace, and then by unit: the first that has it
    for share in shares:
        table, cells = share.pieces()
        for trace, unit in zip(table["trace"], cells.units, strict=True):
            if unit is not None:
                files.setdefault(trace, {}).setdefault(unit or "no unit", share.file)
    for trace, units in files.items():
        if len(units) > 1:
            examples = ", ".join(f"{unit} in {file}" for unit, file in units.items())
            report(f"the areas and heights of {trace} are in different units: {examples}")


def join(how: str, shares: Sequence[Share], value: str, report: Report, notes: list[str]) -> Sheet | None:
    """The sheet of this `value`, or None if the runs are to be stacked. `how` is a table's `combines_as`."""
    if value:
        return SHEETS[how](shares, value, report)
    if how == "method":
        _compare_settings(shares, report, notes)
    if how == "areas":
        _compare_units(shares, report)
    return None
