"""Compare a run's traces, columns and texts with those of an export, and say what differs (docs/verifying.md)."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd

from .text_export import CODE_PAGES, Array, Export, Numbers

_MOST_POINTS_OF_SHIFT = 50  # that are tried, to explain a trace that differs

_Theirs = TypeVar("_Theirs", bound=Hashable)
_Ours = TypeVar("_Ours", bound=Hashable)


@dataclass(frozen=True)
class Comparison:
    """What is printed about one trace, or one column of a table."""

    label: str
    equal: int
    count: int
    noun: str  # what is counted
    notes: list[str] = field(default_factory=list)
    is_explained: bool = False  # a constant or a shift in time makes all of them equal
    has_numbers: bool = True
    example: str = ""  # of a trace's values that differ
    only_counts: bool = False  # a count, a row number or a unit, in which very different runs can be equal

    @property
    def is_equal(self) -> bool:
        return self.equal == self.count

    def lines(self) -> list[str]:
        verdict = "" if self.is_equal else f", {self.count - self.equal:,} DIFFERENT"
        head = f"{self.label}: {self.equal:,} of {self.count:,} {self.noun} equal{verdict}"
        return [head, *(f"    {note}" for note in self.notes)]


def closeness(comparisons: Iterable[Comparison]) -> tuple[int, int, int]:
    """A key that sorts comparisons by how well they agree.

    When no reading makes all equal, the differences of the closest are shown.
    """
    failed = [each for each in comparisons if not each.is_equal]
    return -len(failed), sum(each.is_explained for each in failed), sum(each.equal - each.count for each in failed)


# ---- Numbers ---------------------------------------------------------------------------------------------------------


def _half_a_digit(theirs: Numbers) -> float:
    return 0.5 * 10.0**-theirs.decimals


def _prints_as(ours: Array, theirs: Numbers) -> Array:
    """Whether each of our values rounds to theirs. One that lies half way may round either way."""
    half_a_digit = _half_a_digit(theirs) if theirs.own_decimals is None else 0.5 * 10.0**-theirs.own_decimals
    return abs(ours - theirs.values) <= half_a_digit + 1e-12 * abs(theirs.values)


def _part(numbers: Numbers, rows: slice) -> Numbers:
    own_decimals = None if numbers.own_decimals is None else numbers.own_decimals[rows]
    return Numbers(numbers.values[rows], numbers.decimals, own_decimals)


def _constant_difference(ours: Array, theirs: Numbers) -> str:
    """Theirs less ours, as text, if that is the same throughout and not 0."""
    differences = theirs.values - ours
    if len(ours) < 2 or _prints_as(ours, theirs).all() or not np.ptp(differences) <= 2.000001 * _half_a_digit(theirs):
        return ""
    return f"{(differences.min() + differences.max()) / 2:+.{theirs.decimals}f}"


def _as_texts(ours: Array, theirs: Numbers, row: int) -> tuple[str, str]:
    decimals = max(0, int(theirs.decimals_of_cells()[row]))
    our_text = f"{round(float(ours[row]), decimals + 2):.15g}"
    return our_text.replace("nan", "no number"), f"{theirs.values[row]:.{decimals}f}".replace("nan", "no number")


def _example(ours: Array, theirs: Numbers, row: int, place: str) -> str:
    our_text, their_text = _as_texts(ours, theirs, row)
    return f"{our_text} where the export has {their_text} ({place})"


def _describe_differences(
    ours: Array, theirs: Numbers, is_equal: Array, place: Callable[[int], str], what: str
) -> list[str]:
    """Describe the differences of a column. The first and the largest, with both values."""
    differing = np.flatnonzero(~is_equal)
    if not differing.size:
        return []
    largest = differing[np.argmax(abs(np.nan_to_num(ours) - np.nan_to_num(theirs.values))[differing])]
    rows = {int(largest): "largest", int(differing[0]): "first"}  # one line, if the first is the largest
    lines = []
    for row in sorted(rows):
        our_text, their_text = _as_texts(ours, theirs, row)
        lines.append(f"{rows[row]} difference in {what}, {place(row)}: the run has {our_text}, the export {their_text}")
    return lines


def compare_column(label: str, noun: str, ours: pd.Series, theirs: Numbers) -> Comparison:
    """Compare one of our columns with the export's.

    Our empty cell equals the export's 0. A cell without a number, such as N.D., equals only that, or exactly 0.
    """
    values = ours.to_numpy(float, na_value=np.nan)[: len(theirs.values)]
    theirs = _part(theirs, slice(len(values)))
    filled = np.where(np.isnan(values), 0, values)
    is_equal = np.where(np.isnan(theirs.values), filled == 0, _prints_as(filled, theirs))
    notes = _describe_differences(values, theirs, is_equal, lambda row: f"row {row + 1}", str(ours.name))
    if constant := _constant_difference(values, theirs):
        cause = "a shift in time" if str(ours.name).endswith("min") else "a constant"
        notes.append(f"{cause} explains all of them: the export's values are the run's {constant}")
    return Comparison(label, int(is_equal.sum()), len(values), noun, notes, bool(constant))


# ---- Traces ----------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class Trace:
    """A trace of the run."""

    reading: str  # which one it is
    minutes: Array
    values: Array
    follows_another_event: bool = False  # then the export may print the time at which their cycle began


def _shift_in_points(ours: Array, theirs: Numbers) -> int:
    """By how many points their values come later than ours, if that makes most of them overlap and all equal."""
    for size in range(1, min(_MOST_POINTS_OF_SHIFT, len(ours) // 4) + 1):
        if _prints_as(ours[:-size], _part(theirs, slice(size, None))).all():
            return size
        if _prints_as(ours[size:], _part(theirs, slice(None, -size))).all():
            return -size
    return 0


def _explanation(minutes: Array, values: Array, their_minutes: Numbers, theirs: Numbers, times_fit: bool) -> str:
    """Says so if one constant, or one shift in time, is all that is wrong."""
    values_fit = _prints_as(values, theirs).all()
    if values_fit and not times_fit and (shift := _constant_difference(minutes, their_minutes)):
        return f"a shift in time explains all of them: the export's times are the run's {shift} min"
    if times_fit and (constant := _constant_difference(values, theirs)):
        return f"a constant explains all of them: the export's values are the run's {constant}"
    if times_fit and not values_fit and (points := _shift_in_points(values, theirs)):
        shift = f"{points * np.median(np.diff(minutes)):+.{their_minutes.decimals}f}"
        return (
            f"a shift in time explains all of them: the export's values are shifted by {points:+} points, {shift} min"
        )
    return ""


def compare_trace(label: str, trace: Trace | None, their_minutes: Numbers, theirs: Numbers) -> Comparison:
    """Compare one of our traces with the export's.

    The export may hold only a stretch of the run. Its points are compared one by one, in their order.
    """
    if trace is None:
        return Comparison(label, 0, len(theirs.values), "points", ["the run has no such trace"])
    count = len(theirs.values)
    notes = [trace.reading] if trace.reading else []
    surplus = len(trace.minutes) - count
    first = int(np.searchsorted(trace.minutes, their_minutes.values[0] - 1.000001 * _half_a_digit(their_minutes)))
    first = max(0, min(first, surplus))
    minutes = trace.minutes[first : first + count]
    values = trace.values[first : first + count].astype(float)
    their_minutes = _part(their_minutes, slice(len(minutes)))
    theirs = _part(theirs, slice(len(minutes)))
    if surplus > 0:
        notes.append(f"the run has {surplus:,} more points, outside the times of the export")
    elif surplus < 0:
        notes.append(f"the run has only {len(minutes):,} points")

    times_fit = _prints_as(minutes, their_minutes)
    values_fit = _prints_as(values, theirs)
    if trace.follows_another_event and len(minutes) > 1 and not times_fit.all():
        lag = minutes - their_minutes.values
        cycle = np.median(np.diff(minutes))
        times_fit |= (lag > 0) & (lag < cycle - _half_a_digit(their_minutes))
        if times_fit.all():
            notes.append(f"the export has the time of each cycle; the run's records lie {np.median(lag):.4f} min later")

    def place(row: int) -> str:
        return f"point {row + 1:,} at {their_minutes.values[row]:.{their_minutes.decimals}f} min"

    notes += _describe_differences(values, theirs, values_fit, place, "value")
    notes += _describe_differences(minutes, their_minutes, times_fit, place, "time")
    equal = int((times_fit & values_fit).sum())
    explanation = "" if surplus < 0 else _explanation(minutes, values, their_minutes, theirs, bool(times_fit.all()))
    example = next((_example(values, theirs, row, place(row)) for row in np.flatnonzero(~values_fit)[:1]), "")
    notes += [explanation] if explanation else []
    return Comparison(label, equal, count, "points", notes, bool(explanation), example=example)


def one_to_one(
    candidates: dict[_Theirs, list[_Ours]], compare: Callable[[_Theirs, _Ours], Sequence[Comparison]]
) -> dict[_Theirs, _Ours | None]:
    """Give each of the export's events or traces one of the run's, and none of those twice.

    `candidates` has the likeliest first. As many as possible get one that is equal, and the others the closest that is
    left. `compare` is called often, so it should remember its results.
    """
    owners: dict[_Ours, _Theirs] = {}

    def claim(theirs: _Theirs, tried: set[_Ours]) -> bool:
        """Take an equal one that is free, or else one whose owner can take another."""
        for ours in sorted(candidates[theirs], key=owners.__contains__):
            if ours not in tried and all(each.is_equal for each in compare(theirs, ours)):
                tried.add(ours)
                if ours not in owners or claim(owners[ours], tried):
                    owners[ours] = theirs
                    return True
        return False

    for theirs in [each for each in candidates if not claim(each, set())]:
        left = {ours: closeness(compare(theirs, ours)) for ours in candidates[theirs] if ours not in owners}
        if left:
            owners[max(left, key=left.__getitem__)] = theirs
    return dict.fromkeys(candidates) | {theirs: ours for ours, theirs in owners.items()}


# ---- Texts -----------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class Texts:
    """Names that wait to be compared, since the export has one code page for all of them."""

    label: str
    noun: str
    rows: dict[int, tuple[str, str]]  # ours and theirs, by the number of their row

    def compare(self, export: Export, code_page: str) -> Comparison:
        rows = {row: (ours, export.decoded(theirs, code_page)) for row, (ours, theirs) in self.rows.items()}
        differing = [row for row, (ours, theirs) in rows.items() if ours.strip() != theirs.strip()]
        notes = []
        for row in differing[:1]:
            place = f"first difference, row {row}: " if len(rows) > 1 else ""
            notes.append(f"{place}the run has '{rows[row][0]}', the export '{rows[row][1]}'")
        return Comparison(self.label, len(rows) - len(differing), len(rows), self.noun, notes, has_numbers=False)


def with_texts_compared(found: Sequence[Comparison | Texts], export: Export, encoding: str) -> list[Comparison]:
    """Compare the names too.

    The export's code page is not recorded. It is taken to be the one in which most names are the run's.
    """
    texts = [each for each in found if isinstance(each, Texts)]
    code_pages = ["utf-8"] if export.is_unambiguous(texts_of(texts)) else [encoding, *CODE_PAGES]
    code_page = max(code_pages, key=lambda page: closeness(each.compare(export, page) for each in texts))
    return [each.compare(export, code_page) if isinstance(each, Texts) else each for each in found]


def texts_of(found: Iterable[Comparison | Texts]) -> str:
    """All of the export's names among these."""
    return " ".join(theirs for each in found if isinstance(each, Texts) for _, theirs in each.rows.values())
