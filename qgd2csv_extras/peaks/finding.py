"""The peaks of one chromatogram, each with its own limits, baseline and area (docs/development/peaks.md).

No target has a say here, and no other run.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qgd2csv import MS_PER_MINUTE, Array, trapezoid_sum

from . import tops
from .limits import Outline, rows_of
from .prominences import PROMINENCE
from .signals import SHORTEST_PART, SLACK_MS, Signal
from .smoothing import smooth
from .thread import Point, line_through, thread_under
from .tops import Top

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
    is_flat: bool  # as if it was clipped. Its top is then the middle of its crest.
    clearness: float  # its height, in noise bands
    is_saturated: bool
    bridged: Sequence[float]  # its spikes and empty scans, if they would change its area by a tenth
    dips: Sequence[float]  # those of its limits that lie in a dip below the baseline
    cuts: Sequence[float]  # those at which the recording begins or ends, while the signal is still on its flank

    @property
    def width(self) -> float:
        return self.half_end - self.half_start

    @property
    def is_faint(self) -> bool:
        """Whether noise that the detector has smoothed can be as high."""
        return self.clearness < _FAINT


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
        self._recorded = signal.values[points].astype(float)
        smoothed = smooth(self._ms, self._recorded)
        self._bridged = smoothed.bridged
        self._smooth = smoothed.values
        self._sigma = smoothed.sigma
        self._saturated = None if signal.saturated is None else signal.saturated[points]
        self._noise = smoothed.noise
        self._rows = rows_of(self._smooth, self._noise, tops.find(self._ms, smoothed, self._saturated))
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

    def _thread(self, row: Sequence[Outline]) -> list[Point]:
        """The baseline of a row: a thread that is stretched from below under all of its limits."""
        first, last = row[0], row[-1]
        floors = {place: float(self._smooth[place]) for each in row for place in (each.start, each.end)}
        lowest_end = min(floors[first.start], floors[last.end])
        for limit, top in ((first.start, first.top), (last.end, last.top)):
            if self._is_cut(limit, top):  # or the baseline would climb the flank
                floors[limit] = lowest_end
        return thread_under([(float(self._ms[place]), floor) for place, floor in floors.items()])

    def _point(self, place: int) -> Point:
        return float(self._ms[place]), float(self._bridged[place])

    def _minutes(self, place: int) -> float:
        return float(self._ms[place]) / MS_PER_MINUTE

    def _peak(self, outline: Outline, thread: list[Point]) -> Peak | None:
        top = outline.top
        start = outline.start
        end = outline.end
        inside = slice(start, end + 1)
        ms = self._ms[inside]
        smoothed = self._smooth[inside]
        baseline = np.interp(ms, *np.transpose(thread))
        area = trapezoid_sum(ms, self._bridged[inside] - np.minimum(baseline, smoothed))
        above = self._bridged[inside] - baseline
        clearance = float((smoothed - baseline)[top.place - start])
        if area <= 0 or clearance <= PROMINENCE * self._noise[top.place]:
            return None
        apex = self._apex(outline)
        cuts = [self._minutes(limit) for limit in (start, end) if self._is_cut(limit, top)]
        cap = _span_above(smoothed - line_through(ms, smoothed, 0, -1), top.place - start, 0)
        cap_values = self._bridged[inside][cap]
        skimmed_area = max(0, trapezoid_sum(ms[cap], cap_values - line_through(ms[cap], cap_values, 0, -1)))
        feet = _span_above(above, top.place - start, _FOOT * clearance)
        seconds = float(ms[-1] - ms[0]) / 1000
        least_dip = max(float(self._noise[top.place]), 2 * _MATTERS * area / seconds)  # adds a triangle of so much
        return Peak(
            top=self._minutes(apex),
            start=self._minutes(start),
            end=self._minutes(end),
            half_start=self._minutes(top.half_start),
            half_end=self._minutes(top.half_end),
            feet=(self._minutes(start + feet.start), self._minutes(start + feet.stop - 1)),
            area=area,
            skimmed_area=area if cuts else skimmed_area,
            skimmed_span=(self._minutes(start + cap.start), self._minutes(start + cap.stop - 1)),
            height=float(above[apex - start]),
            ends=(self._point(start), self._point(end)),
            thread=thread,
            is_hump=top.is_hump,
            is_flat=top.is_flat,
            clearness=clearance / float(self._noise[top.place]),
            is_saturated=self._saturated is not None and bool(self._saturated[inside].any()),
            bridged=self._bridges_that_matter(inside, area),
            dips=[self._minutes(limit) for limit in (start, end) if self._lies_in_a_dip(limit, top, least_dip)],
            cuts=cuts,
        )

    def _apex(self, outline: Outline) -> int:
        """The highest recorded point near the smoothed top. On a flat top, only the noise would choose that."""
        top = outline.top
        if top.is_flat:
            return (top.half_start + top.half_end) // 2
        reach = math.ceil(2 * self._sigma)
        first = max(top.half_start, top.place - reach)
        return first + int(self._bridged[first : min(top.half_end, top.place + reach) + 1].argmax())

    def _bridges_that_matter(self, inside: slice, area: float) -> list[float]:
        changes = self._recorded[inside] - self._bridged[inside]
        if not changes.any() or abs(trapezoid_sum(self._ms[inside], changes)) < _MATTERS * area:
            return []
        return [self._minutes(inside.start + place) for place in np.flatnonzero(changes).tolist()]

    def _lies_in_a_dip(self, limit: int, top: Top, least_depth: float) -> bool:
        """Whether the free baseline on both sides of a limit is level, and well above it.

        Between crowded peaks a valley lies lower than the rest too, but there the rest is not level.
        """
        count = _FREE_WIDTHS * top.width
        at = int(np.searchsorted(self._free, limit))
        sides = [self._free[max(0, at - count) : at], self._free[at : at + count]]
        if min(map(len, sides)) < top.width:
            return False
        level = min(_middle(self._smooth[side]) for side in sides)
        depth = level - float(self._smooth[limit])
        return depth > least_depth and depth > _CLEAR_DIP * _middle(abs(self._smooth[np.concatenate(sides)] - level))

    def _is_cut(self, limit: int, top: Top) -> bool:
        """Whether a limit lies at an end of this stretch, where the signal is still falling."""
        steps = max(1, top.width // 2)
        edge, inner = (0, steps) if limit < top.place else (len(self._ms) - 1, len(self._ms) - 1 - steps)
        fall = min(values[inner] - values[edge] for values in (self._smooth, self._bridged))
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
    """The peaks whose tops lie from one minute to another, from the largest down. `peaks` are in their order."""
    slack = SLACK_MS / MS_PER_MINUTE
    first = bisect.bisect_left(peaks, start - slack, key=lambda peak: peak.top)
    last = bisect.bisect_right(peaks, end + slack, key=lambda peak: peak.top)
    return sorted(peaks[first:last], key=lambda peak: -peak.area)
