"""Find the peaks of one chromatogram, and where each starts and ends (docs/development/drafting.md)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qgd2csv import MS_PER_MINUTE, Array

from ..areas.baselines import thread_under
from ..areas.noise import bands
from ..areas.signals import Signal

_PROMINENCE = 3  # noise bands
_SPIKE = 1.2  # points, at half of its prominence
_RAGGED = 0.05  # of a peak's height: a dip in its crest that makes no second peak
_LEVEL = 0.001  # of its height: a fall over one width that counts as none
_FOOT = 0.01  # of its height: a limit any higher on its flank would lift the baseline
_GENTLE = 0.05  # of its height: the steepest fall over one width that can be the baseline's own
_FAR = 4  # widths further out, where the baseline's own slope is measured
_FURTHEST = 200  # widths
_GAP = 3  # times the usual step
_MOST_ZEROS = 20  # in a row, from a detector that is on
_FEWEST_POINTS = 5

# A peak's shape is kept as the times by which these shares of its area have passed.
_SHARES = np.array([0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 1])


@dataclass(frozen=True, eq=False)
class Peak:
    """All times are in minutes."""

    top: float
    start: float
    end: float
    half_start: float  # at half of its height
    half_end: float
    area: float
    height: float
    shape: Array  # the time of each of the `_SHARES`
    feet: tuple[float, float]  # the first times on each side at which it is down to a hundredth, or else its limits

    @property
    def width(self) -> float:
        return self.half_end - self.half_start

    def middle(self, share: float) -> tuple[float, float]:
        """The times that hold so much of its area, with as much left out before as after."""
        start, end = np.interp([0.5 - share / 2, 0.5 + share / 2], _SHARES, self.shape)
        return float(start), float(end)

    def share_before(self, minutes: Array) -> Array:
        return np.interp(minutes, self.shape, _SHARES)


class _Outline(NamedTuple):
    """The places of a peak's points."""

    start: int
    half_start: int
    top: int
    half_end: int
    end: int


def _valleys(values: Array, tops: list[int]) -> list[int]:
    """The lowest point before each top, and after the last."""
    edges = [0, *tops, len(values) - 1]
    return [first + int(values[first : last + 1].argmin()) for first, last in itertools.pairwise(edges)]


def _tops(values: Array, noise: Array) -> list[int]:
    """Neither a spike of one point nor the ragged crest of a tall peak makes a top of its own."""
    from scipy.signal import find_peaks  # which takes longer to load than pandas, and only workers need it

    found, facts = find_peaks(values, prominence=_PROMINENCE * noise, width=_SPIKE)
    tops: list[tuple[int, float]] = []
    for top, prominence in zip(found.tolist(), facts["prominences"].tolist(), strict=True):
        if tops:
            last, last_prominence = tops[-1]
            valley, (lower, higher) = values[last:top].min(), sorted(values[[last, top]])
            height = max(prominence, last_prominence)
            is_on_crest = higher - valley < height / 2
            if is_on_crest and lower - valley < max(_RAGGED * height, _PROMINENCE * noise[top]):
                tops[-1] = (top if values[top] > values[last] else last, height)
                continue
        tops.append((top, prominence))
    return [top for top, _ in tops]


def _steps_to_limit(flank: Array, half: int, width: int, height: float, noise: float) -> int:
    """`flank` goes from a top to its valley, and has half of the height after `half` steps.

    The limit is the far end of the first width over which the signal is level, or slopes as it does further out.
    """
    valley = len(flank) - 1
    places = np.arange(half, min(valley + 1, half + _FURTHEST * width))

    def fall_after(widths: int) -> Array:
        first = places + widths * width
        return flank[np.minimum(first, valley)] - flank[np.minimum(first + width, valley)]

    fall, slight = fall_after(0), max(noise / 2, _LEVEL * height)
    is_baseline = (fall < slight) | ((abs(fall - fall_after(_FAR)) < slight) & (fall < _GENTLE * height))
    return min(int(places[is_baseline.argmax()]) + width, valley) if is_baseline.any() else valley


def _outlines(values: Array, noise: Array) -> Iterator[_Outline]:
    tops = _tops(values, noise)
    for top, (before, after) in zip(tops, itertools.pairwise(_valleys(values, tops)), strict=True):
        front, back = values[before : top + 1][::-1], values[top : after + 1]
        height = values[top] - max(values[before], values[after])
        left, right = (int((flank <= values[top] - height / 2).argmax()) for flank in (front, back))
        width = max(1, left + right - 1)
        start = top - _steps_to_limit(front, left, width, height, noise[top])
        end = top + _steps_to_limit(back, right, width, height, noise[top])
        yield _Outline(start, top - left, top, top + right, end)


def _rows(outlines: Iterator[_Outline]) -> list[list[_Outline]]:
    """Peaks that meet in their valley make a row, and share a baseline as targets that touch do."""
    rows: list[list[_Outline]] = []
    for outline in outlines:
        if not rows or rows[-1][-1].end < outline.start:
            rows.append([])
        rows[-1].append(outline)
    return rows


def _peaks_of_stretch(ms: Array, values: Array) -> Iterator[Peak]:
    minutes = ms / MS_PER_MINUTE
    for row in _rows(_outlines(values, bands(ms, values))):
        limits = [(ms[place], values[place]) for outline in row for place in (outline.start, outline.end)]
        thread = np.transpose(thread_under(limits))
        for outline in row:
            inside = slice(outline.start, outline.end + 1)
            above = np.maximum(values[inside] - np.interp(ms[inside], *thread), 0)
            passed = np.append(0, np.cumsum((above[1:] + above[:-1]) / 2 * np.diff(ms[inside]))) / 1000
            area, height = float(passed[-1]), float(above[outline.top - outline.start])
            if area > 0 and height > 0:
                start, half_start, top, half_end, end = minutes[list(outline)].tolist()
                shape = np.interp(_SHARES * area, passed, minutes[inside])
                low = minutes[inside][above <= _FOOT * height]
                feet = float(low[low < top].max(initial=start)), float(low[low > top].min(initial=end))
                yield Peak(top, start, end, half_start, half_end, area, height, shape, feet)


def _stretches(signal: Signal) -> Iterator[slice]:
    """The parts in which the signal was recorded without a break."""
    is_off = ~np.isfinite(signal.values)
    if signal.zero_means_off:
        zeros = np.flatnonzero(np.diff(signal.values == 0, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in zeros[zeros[:, 1] - zeros[:, 0] > _MOST_ZEROS]:
            is_off[start:stop] = True
    steps = np.diff(signal.ms)
    breaks = np.flatnonzero(np.diff(is_off) | (steps > _GAP * np.median(steps))) + 1
    for start, stop in itertools.pairwise([0, *breaks.tolist(), len(is_off)]):
        if stop - start >= _FEWEST_POINTS and not is_off[start]:
            yield slice(start, stop)


def find(signal: Signal) -> list[Peak]:
    if len(signal.ms) < _FEWEST_POINTS:
        return []
    ms, values = signal.ms.astype(float), signal.values.astype(float)
    return [peak for part in _stretches(signal) for peak in _peaks_of_stretch(ms[part], values[part])]
