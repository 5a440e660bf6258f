"""Where each peak starts and ends, and which peaks share a baseline (docs/development/peaks.md).

Everything here is counted in points of the smoothed signal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qgd2csv import Array

from .tops import Top

_LEVEL = 0.001  # of a peak's height: a fall over one width that counts as none
_GENTLE = 0.05  # of its height: a fall over one width that is the baseline's own if it is the same further out
_STEADY = 0.75  # of a fall of any size, which the baseline keeps up in each of the next widths
_FAR = 4  # so many widths
_FURTHEST = 200  # widths


@dataclass
class Outline:
    """A top with the places of its limits."""

    top: Top
    start: int
    end: int


def _steps_to_baseline(flank: Array, half: int, top: Top, noise: float, slope: float = 0) -> int:
    """How far a peak reaches. `flank` goes from its top to a valley, and has half of the height after `half` steps.

    That is the far end of the first width over which the signal is level. If it only falls as the baseline does, it is
    the middle of that width, since a baseline that slopes may bend too. Where a `slope` has been taken off the flank,
    half of that still counts as the baseline's.
    """
    valley = len(flank) - 1
    places = np.arange(half, min(valley + 1, half + _FURTHEST * top.width))
    heights = flank.take(places + top.width * np.arange(_FAR + 2)[:, None], mode="clip")
    falls = heights[:-1] - heights[1:]  # over the first width from each place, over the second, and so on
    fall = falls[0]
    slight = max(noise / 2, _LEVEL * top.height)
    is_level = (fall < slight) | ((fall < _GENTLE * top.height) & (abs(fall - falls[_FAR]) < slight))
    is_steady = (falls[1:].min(axis=0) > _STEADY * fall) & (not top.is_at_an_end)
    is_baseline = is_level | is_steady | (fall < abs(slope) * top.width / 2)
    if not is_baseline.any():
        return valley
    first = is_baseline.argmax()
    return min(int(places[first]) + (top.width if is_level[first] else top.width // 2), valley)


def _steps_to_lowest(flank: Array, half: int, noise: float) -> int:
    """The lowest place of a flank, so that no limit lies on top of a small neighbour.

    The very lowest point of the noise would lower the baseline. So of the points that only the noise sets apart from
    it, the outer half is taken, and of those the one of middle height.
    """
    low = half + np.flatnonzero(flank[half:] <= flank[half:].min() + noise)
    outer = low[len(low) // 2 :]
    return int(outer[np.argsort(flank[outer], kind="stable")[(len(outer) - 1) // 2]])


def _reach(values: Array, top: Top, noise: float) -> Outline:
    front = values[top.before : top.place + 1][::-1]
    back = values[top.place : top.after + 1]
    start = top.place - _steps_to_baseline(front, top.place - top.half_start, top, noise)
    return Outline(top, start, top.place + _steps_to_baseline(back, top.half_end - top.place, top, noise))


def _reach_as_one(values: Array, noise: Array, row: Sequence[Outline]) -> None:
    """Let a row reach as far as it would if its highest top were the only one.

    Above the shallow valley between them, two tops look narrow, and would take their long flanks for baseline.
    """
    highest = max((each.top.place for each in row), key=lambda place: values[place])
    whole = _reach(values, Top.between(values, row[0].top.before, highest, row[-1].top.after), noise[highest])
    row[0].start = min(row[0].start, whole.start)
    row[-1].end = max(row[-1].end, whole.end)


def _steps_on_a_slope(flank: Array, slope: float, half: int, top: Top, noise: float, is_alone: bool) -> int:
    """The lowest place of a flank, once the baseline's rise by `slope` in each step is taken off."""
    flank = flank - slope * np.arange(len(flank))
    if is_alone:
        flank = flank[: _steps_to_baseline(flank, half, top, noise, slope) + 1]
    return _steps_to_lowest(flank, half, noise)


def _settle(values: Array, noise: Array, row: Sequence[Outline], room: range) -> None:
    """Move the outer limits of a row to where a ruler would touch the signal from below.

    On a slope the valley lies on the peak's flank, so a limit may pass it by a width, if there is `room`.
    At an end of the recording a limit may lie high on a flank, so there the ruler is held level.
    """
    first, last = row[0], row[-1]
    earliest = max(room.start, first.start - first.top.width * (first.start == first.top.before))
    latest = min(room.stop - 1, last.end + last.top.width * (last.end == last.top.after))
    front = values[earliest : first.top.place + 1][::-1]
    back = values[last.top.place : latest + 1]

    def steps(flank: Array, slope: float, top: Top, half: int) -> int:
        return _steps_on_a_slope(flank, slope, abs(half - top.place), top, noise[top.place], is_alone=first is last)

    is_whole = not (first.top.is_at_an_end or last.top.is_at_an_end)
    for _ in range(2):  # the first limits give a better slope
        slope = (values[last.end] - values[first.start]) / (last.end - first.start) if is_whole else 0
        first.start = first.top.place - steps(front, -slope, first.top, first.top.half_start)
        last.end = last.top.place + steps(back, slope, last.top, last.top.half_end)


def rows_of(values: Array, noise: Array, tops: Sequence[Top]) -> list[list[Outline]]:
    """The peaks in rows: those that meet in their valley share a baseline. A hump is in a row of its own."""
    rows: list[list[Outline]] = []
    for top in tops:
        outline = _reach(values, top, noise[top.place])
        if not rows or rows[-1][-1].end < outline.start or top.is_hump or rows[-1][-1].top.is_hump:
            rows.append([])
        rows[-1].append(outline)
    for row in rows:
        if len(row) > 1:
            _reach_as_one(values, noise, row)
    for number, row in enumerate(rows):
        earliest = rows[number - 1][-1].end if number else 0
        latest = rows[number + 1][0].start if number + 1 < len(rows) else len(values) - 1
        _settle(values, noise, row, range(earliest, latest + 1))
    return rows
