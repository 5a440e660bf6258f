"""The tops of a signal that stand out, by scipy's measure of prominence, in a time that grows with its length."""

from __future__ import annotations

from dataclasses import dataclass

from qgd2csv import Array

PROMINENCE = 1.5  # noise bands, by which a top must stand out
_NEAR = 64  # points on each side, which show that most tops are only noise
_FURTHEST = 20_000  # points on each side, within which a top must stand out


@dataclass(frozen=True)
class ProminentTops:
    places: Array
    prominences: Array
    left_bases: Array  # the places of the lowest points on the way to higher ground
    right_bases: Array


def _can_stand_out(values: Array, places: Array, least: Array) -> Array:
    """Whether each of these tops is the highest of the points just after it, or one of those is `least` lower."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    highest = maximum_filter1d(values, _NEAR, mode="nearest", origin=-_NEAR // 2)[places]
    lowest = minimum_filter1d(values, _NEAR, mode="nearest", origin=-_NEAR // 2)[places]
    return (values[places] >= highest) | (values[places] - lowest >= least)


def prominent_tops(values: Array, least: Array) -> ProminentTops:
    """The tops that have a prominence of `least`, which is given for each point.

    On a slope, scipy would look far downhill from every wiggle, which takes minutes. So those are weeded out first.
    """
    from scipy.signal import find_peaks, peak_prominences  # which take longer to load than pandas

    places = find_peaks(values)[0]
    forwards = _can_stand_out(values, places, least[places])
    backwards = _can_stand_out(values[::-1], len(values) - 1 - places, least[places])
    places = places[forwards & backwards]
    prominences, before, after = peak_prominences(values, places, wlen=2 * _FURTHEST + 1)
    stands_out = prominences >= least[places]
    return ProminentTops(places[stands_out], prominences[stands_out], before[stands_out], after[stands_out])
