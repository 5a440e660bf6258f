"""The peaks of one chromatogram, each with its own limits, baseline and area (docs/development/peaks.md).

No target has a say here, and no other run.
"""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qgd2csv import MS_PER_MINUTE, Array, trapezoid_sum

from . import tops
from .noise import bands
from .signals import SHORTEST_PART, SLACK_MS, Signal
from .thread import Point, line_through, thread_under
from .tops import Top

_LEVEL = 0.001  # of a peak's height: a fall over one width that counts as none
_GENTLE = 0.05  # of its height: the steepest fall over one width that can be the baseline's own
_FAR = 4  # widths further out, where the baseline's own slope is measured
_FURTHEST = 200  # widths
_FAINT = 3  # noise bands
_FOOT = 0.01  # of its height: a limit any higher on its flank would lift the baseline
_FREE_WIDTHS = 10  # of baseline on each side of a limit, with which that is compared
_CLEAR_DIP = 10  # times the usual distance of that baseline from its level
_MATTERS = 0.1  # of the area


@dataclass(frozen=True, eq=False)
class Peak:
    """All times are in minutes, and areas in the unit of the signal x s."""

    top: float
    start: float
    end: float
    half_start: float  # at half of its height
    half_end: float
    feet: tuple[float, float]  # the first times on each side at which it is down to a hundredth, or else its limits
    area: float
    skimmed_area: float  # above the straight line between its limits, so without any tail that it rides on
    skimmed_span: tuple[float, float]  # in which it is above that line
    height: float
    ends: Sequence[Point]  # of the signal that is summed
    thread: Sequence[Point]  # the corners of its baseline, which goes on under the peaks that it touches
    is_hump: bool  # it is so much wider than its neighbours that it may be baseline
    is_faint: bool  # noise that the detector has smoothed can be as high
    is_saturated: bool
    dips: Sequence[float]  # those of its limits that lie in a dip below the baseline
    cuts: Sequence[float]  # those at which the recording begins or ends, while the signal is still on its flank

    @property
    def width(self) -> float:
        return self.half_end - self.half_start


# ---- Limits ----------------------------------------------------------------------------------------------------------


def _steps_to_level(flank: Array, half: int, top: Top, noise: float) -> int:
    """How far a peak reaches. `flank` goes from its top to a valley, and has half of the height after `half` steps.

    That is the far end of the first width over which the signal is level, or slopes as it does further out.
    """
    valley = len(flank) - 1
    places = np.arange(half, min(valley + 1, half + _FURTHEST * top.width))

    def fall_after(widths: int) -> Array:
        first = places + widths * top.width
        return flank[np.minimum(first, valley)] - flank[np.minimum(first + top.width, valley)]

    fall = fall_after(0)
    slight = max(noise / 2, _LEVEL * top.height)
    slopes_on = (abs(fall - fall_after(_FAR)) < slight) & (fall < _GENTLE * top.height)
    is_baseline = (fall < slight) | slopes_on
    return min(int(places[is_baseline.argmax()]) + top.width, valley) if is_baseline.any() else valley


def _steps_to_lowest(flank: Array, half: int, noise: float) -> int:
    """The lowest place of a flank, so that no limit lies on top of a small neighbour.

    The very lowest point of the noise would lower the baseline. So of the points that only the noise sets apart from
    it, the outer half is taken, and of those the one of middle height.
    """
    low = half + np.flatnonzero(flank[half:] <= flank.min() + noise)
    outer = low[len(low) // 2 :]
    return int(outer[np.argsort(flank[outer], kind="stable")[(len(outer) - 1) // 2]])


@dataclass
class _Outline:
    """A top with the places of its limits."""

    top: Top
    start: int
    end: int


def _reach(values: Array, top: Top, noise: float) -> _Outline:
    front = values[top.before : top.place + 1][::-1]
    back = values[top.place : top.after + 1]
    start = top.place - _steps_to_level(front, top.place - top.half_start, top, noise)
    return _Outline(top, start, top.place + _steps_to_level(back, top.half_end - top.place, top, noise))


def _rows(values: Array, noise: Array, every_top: Sequence[Top]) -> list[list[_Outline]]:
    """The peaks in rows: those that meet in their valley share a baseline. A hump is in a row of its own."""
    rows: list[list[_Outline]] = []
    for top in every_top:
        outline = _reach(values, top, noise[top.place])
        if not rows or rows[-1][-1].end < outline.start or top.is_hump or rows[-1][-1].top.is_hump:
            rows.append([])
        rows[-1].append(outline)
    for row in rows:
        first, last = row[0].top, row[-1].top
        front = values[row[0].start : first.place + 1][::-1]
        back = values[last.place : row[-1].end + 1]
        row[0].start = first.place - _steps_to_lowest(front, first.place - first.half_start, noise[first.place])
        row[-1].end = last.place + _steps_to_lowest(back, last.half_end - last.place, noise[last.place])
    return rows


# ---- Areas -----------------------------------------------------------------------------------------------------------


def _area(ms: Array, above: Array) -> float:
    """The trapezoid sum of what lies above a baseline."""
    return trapezoid_sum(ms, np.maximum(above, 0))


def _middle(values: Array) -> float:
    """The median, or the higher of the two in the middle. For a few values, `np.median` takes five times as long."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _span_above(values: Array, top: int, level: float) -> slice:
    """The span from a top to the first point on each side that is down to a level.

    Of [0, 1, 0, 5, 2, 0, 3], that is [0, 5, 2, 0].
    """
    low = np.flatnonzero(values <= level)
    return slice(int(low[low < top].max(initial=0)), int(low[low > top].min(initial=len(values) - 1)) + 1)


class _Stretch:
    """A part of a signal that was recorded without a break, and with the same settings."""

    def __init__(self, signal: Signal, points: slice) -> None:
        self._ms = signal.ms[points].astype(float)
        self._values = signal.values[points].astype(float)
        self._saturated = None if signal.saturated is None else signal.saturated[points]
        self._noise = bands(self._ms, self._values)
        self._rows = _rows(self._values, self._noise, tops.find(self._ms, self._values, self._noise))
        is_free = np.ones(len(self._ms), bool)
        for row in self._rows:
            is_free[row[0].start + 1 : row[-1].end] &= row[0].top.is_hump
        self._free = np.flatnonzero(is_free)  # the points that belong to no peak

    def peaks(self) -> Iterator[Peak]:
        for row in self._rows:
            thread = self._thread(row)
            for outline in row:
                if peak := self._peak(outline, thread):
                    yield peak

    def _thread(self, row: Sequence[_Outline]) -> list[Point]:
        """The baseline of a row: a thread that is stretched from below under all of its limits."""
        first, last = row[0], row[-1]
        floors = {place: float(self._values[place]) for each in row for place in (each.start, each.end)}
        lowest_end = min(floors[first.start], floors[last.end])
        for limit, top in ((first.start, first.top), (last.end, last.top)):
            if self._is_cut(limit, top):  # or the baseline would climb the flank
                floors[limit] = lowest_end
        return thread_under([(float(self._ms[place]), floor) for place, floor in floors.items()])

    def _point(self, place: int) -> Point:
        return float(self._ms[place]), float(self._values[place])

    def _minutes(self, place: int) -> float:
        return float(self._ms[place]) / MS_PER_MINUTE

    def _peak(self, outline: _Outline, thread: list[Point]) -> Peak | None:
        top = outline.top
        start = outline.start
        end = outline.end
        inside = slice(start, end + 1)
        ms = self._ms[inside]
        values = self._values[inside]
        above = values - np.interp(ms, *np.transpose(thread))
        area = _area(ms, above)
        height = float(above[top.place - start])
        if area <= 0 or height <= tops.PROMINENCE * self._noise[top.place]:
            return None
        cuts = [self._minutes(limit) for limit in (start, end) if self._is_cut(limit, top)]
        cap = _span_above(values - line_through(ms, values, 0, -1), top.place - start, 0)
        skimmed_area = _area(ms[cap], values[cap] - line_through(ms[cap], values[cap], 0, -1))
        feet = _span_above(above, top.place - start, _FOOT * height)
        seconds = float(ms[-1] - ms[0]) / 1000
        least_dip = max(float(self._noise[top.place]), 2 * _MATTERS * area / seconds)  # adds a triangle of so much
        return Peak(
            top=self._minutes(top.place),
            start=self._minutes(start),
            end=self._minutes(end),
            half_start=self._minutes(top.half_start),
            half_end=self._minutes(top.half_end),
            feet=(self._minutes(start + feet.start), self._minutes(start + feet.stop - 1)),
            area=area,
            skimmed_area=area if cuts else skimmed_area,
            skimmed_span=(self._minutes(start + cap.start), self._minutes(start + cap.stop - 1)),
            height=height,
            ends=(self._point(start), self._point(end)),
            thread=thread,
            is_hump=top.is_hump,
            is_faint=bool(height < _FAINT * self._noise[top.place]),
            is_saturated=self._saturated is not None and bool(self._saturated[inside].any()),
            dips=[self._minutes(limit) for limit in (start, end) if self._lies_in_a_dip(limit, top, least_dip)],
            cuts=cuts,
        )

    def _lies_in_a_dip(self, limit: int, top: Top, least_depth: float) -> bool:
        """Whether the free baseline on both sides of a limit is level, and well above it.

        Between crowded peaks a valley lies lower than the rest too, but there the rest is not level.
        """
        count = _FREE_WIDTHS * top.width
        at = int(np.searchsorted(self._free, limit))
        sides = [self._free[max(0, at - count) : at], self._free[at : at + count]]
        if min(map(len, sides)) < top.width:
            return False
        level = min(_middle(self._values[side]) for side in sides)
        depth = level - float(self._values[limit])
        return depth > least_depth and depth > _CLEAR_DIP * _middle(abs(self._values[np.concatenate(sides)] - level))

    def _is_cut(self, limit: int, top: Top) -> bool:
        """Whether a limit lies at an end of this stretch, where the signal is still falling."""
        steps = max(1, top.width // 2)
        edge, inner = (0, steps) if limit < top.place else (len(self._ms) - 1, len(self._ms) - 1 - steps)
        fall = self._values[inner] - self._values[edge]
        return abs(limit - edge) < steps and bool(fall > max(self._noise[edge], _FOOT * top.height))


def find(signal: Signal) -> list[Peak]:
    """All peaks and humps, in their order."""
    peaks: list[Peak] = []
    for part in signal.recorded_parts:
        changes = (
            [] if signal.events is None else (part.start + 1 + np.flatnonzero(np.diff(signal.events[part]))).tolist()
        )
        for start, stop in itertools.pairwise([part.start, *changes, part.stop]):
            if stop - start >= SHORTEST_PART:
                peaks += _Stretch(signal, slice(start, stop)).peaks()
    return peaks


def lying_between(peaks: Sequence[Peak], start: float, end: float) -> list[Peak]:
    """Those of some peaks in their order whose tops lie from one minute to another, from the largest down."""
    slack = SLACK_MS / MS_PER_MINUTE
    first = bisect.bisect_left(peaks, start - slack, key=lambda peak: peak.top)
    last = bisect.bisect_right(peaks, end + slack, key=lambda peak: peak.top)
    return sorted(peaks[first:last], key=lambda peak: -peak.area)
