"""Join the tables of a batch into one: side by side, as a stack, or as one of the sheets (docs/tables.md)."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

import pandas as pd

from ..doubts import Doubt, Report, Subject
from . import workbook
from .shares import Share, Shares
from .sheets import LEADING_COLUMNS, SHEETS

_Table = TypeVar("_Table")


def _common_type(types: list[str | None]) -> str:
    """A column's type in the stack, from its type in each run. None stands for a run that lacks the column."""
    present = {each for each in types if each}
    if "string" in present:
        return "string"
    if len(present) > 1:
        return "float64"  # such as times, when one run has a delay that is no whole millisecond
    (only,) = present
    return "Int64" if None in types and only == "int64" else only


def _stacked_frames(shares: Sequence[Share]) -> Iterator[pd.DataFrame]:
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
        _, run = share.pieces()
        for row in run.rows:
            if row.unit is not None:
                files.setdefault(row.trace, {}).setdefault(row.unit or "no unit", share.file)
    for trace, units in files.items():
        if len(units) > 1:
            examples = ", ".join(f"{unit} in {file}" for unit, file in units.items())
            report(f"the areas and heights of {trace} are in different units: {examples}")


@dataclass(frozen=True)
class Joiner(Generic[_Table]):
    how: str  # a table's `combines_as`
    value: str  # of the cells of a sheet; empty for any other table
    is_workbook: bool
    doubts: list[Any]  # those so far, to which `report` adds
    notes: list[str]
    check_size: Callable[[int, int], None]  # refuses so many rows and columns, if they are too many
    new_doubt: Callable[..., Doubt]  # the scripts' `Doubt`
    new_table: Callable[..., _Table]  # the scripts' `Table`
    side_by_side: Callable[[list[Any]], _Table]
    tables: dict[str, _Table] = field(default_factory=dict)  # by the suffix of their names
    exports: dict[str, Any] = field(default_factory=dict)  # the same for files of an exchange format
    facts: dict[str, object] = field(default_factory=dict)  # for their metadata

    def report(self, text: str, subjects: tuple[Subject, ...] = (), file: str = "", **fields: Any) -> None:
        self.doubts.append(self.new_doubt(text, subjects, file, **fields))

    def join(self, what: str, runs: Sequence[Shares]) -> None:
        for run in runs:
            if run.write_error:
                raise OSError(run.write_error)
        for suffix in sorted({suffix for run in runs for name, suffix in run.tables if name == what}):
            shares = [run.tables[what, suffix] for run in runs if (what, suffix) in run.tables]
            if self.how == "spectra":
                self.exports[suffix] = self._spectra(shares)
            elif self.how == "targets":
                self.tables[suffix] = self._draft(shares)
            elif shares[0].types:
                self.tables[suffix] = self._sheet(shares) if self.value else self._stack(shares)
            else:
                self.tables[suffix] = self.side_by_side(self._traces(shares, f"combined_{what}{suffix}"))

    def _traces(self, shares: Sequence[Share], name: str) -> list[Any]:
        trace_count = sum(len(share.trace_names) for share in shares)
        self.check_size(0, 2 + trace_count)  # before any is loaded
        if not trace_count:
            self.report(f"{name} has no column, since no run has such a trace")
        return [block for share in shares for block in share.titled_traces()]

    def _spectra(self, shares: Sequence[Share]) -> Any:
        from ..areas.spectra import of_batch  # here, as below, so that other tables do not wait for these modules
        from ..exchange import msp

        return partial(msp.write, of_batch(shares, self.report))

    def _draft(self, shares: Sequence[Share]) -> _Table:
        from ..drafting.table import Draft

        draft = Draft([next(share.pieces()) for share in shares])
        for text in draft.doubts():
            self.report(text)
        frame = draft.frame()
        self.notes.append(
            f"{len(frame)} {'target is' if len(frame) == 1 else 'targets are'} drafted; check the limits."
        )
        return self.new_table(len(frame), lambda: iter([frame]))

    def _sheet(self, shares: Sequence[Share]) -> _Table:
        further = {}
        if self.how == "areas":
            from ..areas.sheet import AreaSheet

            areas = AreaSheet(shares, self.value, self.report)
            sheet = areas.sheet
            if self.is_workbook:
                further = {"targets": areas.targets(), "runs": areas.runs()}
            self.facts.update(areas.legend(has_colours=self.is_workbook))
        else:
            sheet = SHEETS[self.how](shares, self.value, self.report)
        self.check_size(*sheet.frame.shape)
        if self.is_workbook and (text := workbook.lacking_notes(sheet, self.doubts)):
            self.report(text)
        return self.new_table(
            len(sheet.frame), lambda: iter([sheet.frame]), sheets=further, dress=partial(workbook.write, sheet)
        )

    def _stack(self, shares: Sequence[Share]) -> _Table:
        if self.how == "method":
            _compare_settings(shares, self.report, self.notes)
        if self.how == "areas":
            _compare_units(shares, self.report)
        rows, is_ascii = sum(share.rows for share in shares), all(share.is_ascii for share in shares)
        return self.new_table(rows, partial(_stacked_frames, shares), is_ascii=is_ascii)


def draw_batch(runs: Sequence[Shares], own_picture: str, label_ions: Any, figure: Any) -> None:
    """The runs over each other: by the module of a table that has its own picture, or else as chromatograms."""
    from . import overlay  # which needs matplotlib

    shares = [run.picture for run in runs if run.picture]
    if own_picture:
        importlib.import_module(f"..{own_picture}", __package__).draw_runs(shares, figure)
    else:
        overlay.draw(shares, label_ions, figure)
