"""Which tops of a chromatogram are peaks, and which are noise or baseline (docs/development/peaks.md).

Everything here is counted in points, which must follow each other without a gap.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from qgd2csv import Array

from .noise import band_around

PROMINENCE = 1.5  # noise bands
_NEAR = 64  # points on each side, which show that most tops are only noise
_FURTHEST = 20_000  # points on each side, within which a top must stand out
_SPIKE = 0.01  # of its height, which is more than the points beside a spike rise
_RAGGED = 0.05  # of a peak's height: a dip in its crest that makes no second peak
_WIDE_MS = 30_000  # at half height, from which on a top can be baseline
_FLAT = 0.7  # of that width, which a step still has at nine tenths of its height. A bell has 0.4.
_AS_WIDE = 4  # times the width of a neighbour, up to which a wide top is a peak too
_COMPARABLE = 0.1  # of its height, which such a neighbour must have


@dataclass(frozen=True)
class Top:
    """A top with the valleys beside it, which are the lowest points on the way to the next tops."""

    before: int
    half_start: int  # the first point on each side that is down to half of its height
    place: int
    half_end: int
    after: int
    height: float  # above the higher valley
    is_hump: bool = False  # far wider than the peaks around it, so that it may be baseline

    @classmethod
    def between(cls, values: Array, before: int, place: int, after: int) -> Top:
        front = values[before : place + 1][::-1]
        back = values[place : after + 1]
        height = values[place] - max(front.min(), back.min())
        left, right = (int((flank <= values[place] - height / 2).argmax()) for flank in (front, back))
        return cls(before, place - left, place, place + right, after, float(height))

    @property
    def width(self) -> int:
        return max(1, self.half_end - self.half_start - 1)


def _can_stand_out(values: Array, places: Array, least: Array) -> Array:
    """Whether each of these tops is the highest of the points just after it, or one of those is `least` lower."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    highest = maximum_filter1d(values, _NEAR, mode="nearest", origin=-_NEAR // 2)[places]
    lowest = minimum_filter1d(values, _NEAR, mode="nearest", origin=-_NEAR // 2)[places]
    return (values[places] >= highest) | (values[places] - lowest >= least)


def _prominent(values: Array, noise: Array) -> list[tuple[int, float]]:
    """The place and the prominence of each top that stands out of the noise.

    On a slope, scipy would look far downhill from every wiggle, which takes minutes. So those are weeded out first.
    """
    from scipy.signal import find_peaks, peak_prominences  # which take longer to load than pandas

    places = find_peaks(values)[0]
    least = PROMINENCE * noise[places]
    forwards = _can_stand_out(values, places, least)
    backwards = _can_stand_out(values[::-1], len(values) - 1 - places, least)
    places = places[forwards & backwards]
    prominences = peak_prominences(values, places, wlen=2 * _FURTHEST + 1)[0]
    stands_out = prominences >= PROMINENCE * noise[places]
    return list(zip(places[stands_out].tolist(), prominences[stands_out].tolist(), strict=True))


def _is_spike(values: Array, place: int, prominence: float, noise: float) -> bool:
    """Whether one point stands alone. Beside the top of a peak, however narrow, the signal has risen too."""
    far_left, left, top, right, far_right = values.take(range(place - 2, place + 3), mode="clip").tolist()
    has_risen = max(left - far_left, right - far_right) > max(noise, _SPIKE * prominence)
    return top - max(left, right) > prominence / 2 and not has_risen


def _is_one_crest(ms: Array, values: Array, first: int, second: int, height: float, noise: float) -> bool:
    """Whether two tops are only the ragged crest of a peak of this height."""
    between = values[first : second + 1]
    lower, higher = sorted((between[0], between[-1]))
    dip = lower - between.min()
    if higher - between.min() >= height / 2:
        return False
    if ms[second] - ms[first] > _WIDE_MS / 2:  # they may be two small peaks on a raised baseline
        return bool(dip < PROMINENCE * max(noise, 2 * band_around(between, points_inside=0)))
    return bool(dip < max(_RAGGED * height, PROMINENCE * noise))


def _places(ms: Array, values: Array, noise: Array) -> list[int]:
    """The places of the tops. Neither a spike nor the ragged crest of a tall peak makes one of its own."""
    tops: list[tuple[int, float]] = []
    for place, prominence in _prominent(values, noise):
        if _is_spike(values, place, prominence, noise[place]):
            continue
        if tops:
            last = tops[-1][0]
            height = max(prominence, tops[-1][1])
            if _is_one_crest(ms, values, last, place, height, noise[place]):
                tops[-1] = (place if values[place] > values[last] else last, height)
                continue
        tops.append((place, prominence))
    return [place for place, _ in tops]


def _rider(values: Array, top: Top, noise: float) -> Top | None:
    """The narrow peak that is the highest point of a wide top, if there is one.

    Seen from close by, the top of a wide peak is round or pointed. A narrow one levels off on both sides.
    """
    reach = top.width // 2
    first = max(top.before, top.place - reach)
    last = min(top.after, top.place + reach)
    close = Top.between(values, first, top.place, last)
    noise = max(noise, band_around(values[first : last + 1], points_inside=0))
    if 3 * close.width < reach and close.height > 2 * PROMINENCE * noise:
        return replace(close, before=top.before, after=top.after)
    return None


def _is_round(values: Array, top: Top) -> bool:
    """Whether its crest is clearly narrower than it is at half height, which is not so for a step."""
    crest = np.count_nonzero(values[top.half_start : top.half_end] > values[top.place] - top.height / 10)
    return bool(crest < _FLAT * top.width)


def _falls_on_both_sides(values: Array, top: Top) -> bool:
    """Whether the signal comes down about as far after it as before it, which a column's bleed does not."""
    falls = [values[top.place] - side.min() for side in (values[: top.place], values[top.place :])]
    return bool(max(falls) < 2 * min(falls))


def _judged(ms: Array, values: Array, top: Top, peaks: list[Top]) -> Top | None:
    """A wide top as a peak or as a hump, or None if it is baseline.

    It is a peak if the one before or after it is about as wide. On a packed column, width grows with time.
    """
    comparable = sorted(
        (each for each in peaks if each.height >= _COMPARABLE * top.height), key=lambda each: each.place
    )
    earlier = [each for each in comparable if each.place < top.place]
    neighbours = earlier[-1:] + comparable[len(earlier) :][:1]
    widths = [each.width * max(1, ms[top.place] / max(ms[each.place], _WIDE_MS)) for each in neighbours]
    if top.width <= _AS_WIDE * max(widths, default=0):
        return top
    if not _falls_on_both_sides(values, top):
        return None
    if _is_round(values, top):
        return replace(top, is_hump=bool(neighbours))
    is_tallest = all(top.height > each.height for each in peaks)  # as a solvent is that saturates the detector
    return replace(top, is_hump=True) if is_tallest else None


def find(ms: Array, values: Array, noise: Array) -> list[Top]:
    """The tops in their order. `noise` is the band at each point."""
    places = _places(ms, values, noise)
    edges = [0, *places, len(values) - 1]
    valleys = [first + int(values[first : last + 1].argmin()) for first, last in itertools.pairwise(edges)]
    peaks: list[Top] = []
    wide = []
    for place, (before, after) in zip(places, itertools.pairwise(valleys), strict=True):
        top = Top.between(values, before, place, after)
        if ms[top.half_end - 1] - ms[top.half_start] <= _WIDE_MS:
            peaks.append(top)
        elif rider := _rider(values, top, noise[place]):
            peaks.append(rider)
        else:
            wide.append(top)
    humps: list[Top] = []
    for top in sorted(wide, key=lambda top: -top.height):
        if judged := _judged(ms, values, top, peaks):
            (humps if judged.is_hump else peaks).append(judged)
    return sorted(peaks + humps, key=lambda top: top.place)
