"""Which tops of a chromatogram are peaks, and which are noise or baseline (docs/development/peaks.md).

Everything here is counted in points, which must follow each other without a gap.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from qgd2csv import Array

from .noise import zigzag, zigzag_at
from .prominences import PROMINENCE, prominent_tops
from .smoothing import Smoothed

_NEAR_AN_END = 1.5  # widths
_DENT = 0.05  # of a peak's height: a dip in its crest that makes no second peak
_NOISIEST = 0.3  # of a peak's signal: the most that its noise can be
_WIDE_MS = 30_000  # at half height, from which on a top can be baseline
_FLAT = 0.7  # of its width, which a flat top still has at nine tenths of its height. A bell has 0.4.
_SHORTEST_FLAT_MS = 6000
_LONGEST_CLIPPED_MS = 120_000  # of a flat top that is not the tallest. A longer one is a step in the baseline.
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
    is_flat: bool = False  # as a peak is that was clipped
    is_at_an_end: bool = False  # of the recording, so that only its tip may stand above both valleys

    @classmethod
    def between(cls, values: Array, before: int, place: int, after: int) -> Top:
        front = values[before : place + 1][::-1]
        back = values[place : after + 1]
        height = values[place] - max(front.min(), back.min())
        left, right = (int((flank <= values[place] - height / 2).argmax()) for flank in (front, back))
        is_at_an_end = min(place, len(values) - 1 - place) < _NEAR_AN_END * (left + right)
        return cls(before, place - left, place, place + right, after, float(height), is_at_an_end=is_at_an_end)

    @property
    def width(self) -> int:
        return max(1, self.half_end - self.half_start - 1)


def _valley(values: Array, first: int, last: int) -> int:
    return first + int(values[first : last + 1].argmin())


def _places(ms: Array, signal: Smoothed) -> list[int]:
    """The places of the tops. Two count as one unless the dip between them stands out of the noise at that very place.

    An overloaded peak can also have a smooth dent in its crest.
    """
    values = signal.values
    tops = prominent_tops(values, PROMINENCE * signal.noise)
    places = tops.places
    if not len(places):
        return []
    valleys = np.array([_valley(values, *pair) for pair in itertools.pairwise(places.tolist())], int)
    lowest = values.min()
    zigzag_on_tops = zigzag_at(signal.bridged, places)
    zigzag_in_valleys = zigzag_at(signal.bridged, valleys)

    def are_apart(lower: int, higher: int, valley: int) -> bool:
        """Tops and valleys are given by their numbers."""
        floor = values[valleys[valley]]
        height = tops.prominences[higher]
        is_near = abs(ms[places[higher]] - ms[places[lower]]) < _WIDE_MS / 2  # or both may stand on a raised baseline
        dent = _DENT * height if is_near and values[places[higher]] - floor < height / 2 else 0
        # The curve of a peak that is only a few points wide passes for a zigzag too.
        local_noise = min(zigzag_on_tops[lower], zigzag_in_valleys[valley], _NOISIEST * (floor - lowest))
        return bool(values[places[lower]] - floor >= max(PROMINENCE * signal.noise[places[lower]], local_noise, dent))

    kept = [0]
    valley = 0  # the lowest since the last top that was kept
    for number in range(1, len(places)):
        if valley < kept[-1] or values[valleys[number - 1]] < values[valleys[valley]]:
            valley = number - 1
        lower, higher = sorted((number, kept[-1]), key=lambda each: values[places[each]])
        if are_apart(lower, higher, valley):
            kept.append(number)
        else:
            kept[-1] = higher
    return places[kept].tolist()


def _rider(signal: Smoothed, top: Top) -> Top | None:
    """The narrow peak that is the highest point of a wide top, if there is one.

    Seen from close by, the top of a wide peak is round or pointed. A narrow one levels off on both sides.
    """
    values = signal.values
    reach = top.width // 2
    first = max(top.before, top.place - 4 * reach // 5)  # short of the edges, if it stands in the middle of a step
    last = min(top.after, top.place + 4 * reach // 5)
    close = Top.between(values, first, top.place, last)
    noise = max(signal.noise[top.place], zigzag(signal.bridged[first : last + 1]) / 2)
    if 3 * close.width < reach and close.height > 2 * PROMINENCE * noise:
        return replace(close, before=top.before, after=top.after)
    return None


def _is_flat(ms: Array, values: Array, top: Top) -> bool:
    """Whether its crest is almost as wide as it is at half height, as that of a step or of a clipped peak is."""
    if ms[top.half_end - 1] - ms[top.half_start] < _SHORTEST_FLAT_MS:
        return False
    crest = np.count_nonzero(values[top.half_start : top.half_end] > values[top.place] - top.height / 10)
    return bool(crest >= _FLAT * top.width)


def _falls_on_both_sides(values: Array, top: Top) -> bool:
    """Whether the signal comes down about as far after it as before it, which a column's bleed does not."""
    falls = [values[top.place] - side.min() for side in (values[: top.place], values[top.place :])]
    return bool(max(falls) < 2 * min(falls))


def _judged(ms: Array, values: Array, top: Top, peaks: list[Top], is_saturated: bool) -> Top | None:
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
    if not top.is_flat:
        return replace(top, is_hump=bool(neighbours))
    tallest = max((each.height for each in peaks), default=0)
    is_short = ms[top.half_end] - ms[top.half_start] <= _LONGEST_CLIPPED_MS
    rise = min(top.height, values[top.place] - np.percentile(values, 25))  # the baseline between two dips has none
    is_clipped = rise > max(top.height / 2, _COMPARABLE * tallest if is_short else tallest)
    return replace(top, is_hump=True) if is_clipped or is_saturated else None


def find(ms: Array, signal: Smoothed, saturated: Array | None) -> list[Top]:
    """The tops in their order. `saturated` says of each point whether the detector has marked it so."""
    values = signal.values
    places = _places(ms, signal)
    edges = [0, *places, len(values) - 1]
    valleys = [_valley(values, *pair) for pair in itertools.pairwise(edges)]
    peaks: list[Top] = []
    wide = []
    for place, (before, after) in zip(places, itertools.pairwise(valleys), strict=True):
        top = Top.between(values, before, place, after)
        if _is_flat(ms, values, top):
            top = replace(top, is_flat=True)
        if ms[top.half_end - 1] - ms[top.half_start] <= _WIDE_MS:
            peaks.append(top)
        elif rider := _rider(signal, top):
            peaks.append(rider)
        else:
            wide.append(top)
    humps: list[Top] = []
    for top in sorted(wide, key=lambda top: -top.height):
        is_saturated = saturated is not None and bool(saturated[top.half_start : top.half_end].any())
        if judged := _judged(ms, values, top, peaks, is_saturated):
            (humps if judged.is_hump else peaks).append(judged)
    return sorted(peaks + humps, key=lambda top: top.place)
