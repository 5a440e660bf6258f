"""The copy of a chromatogram on which its tops and limits are sought (docs/development/peaks.md)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qgd2csv import Array

from .noise import bands, is_often_zero, zigzag, zigzag_at
from .prominences import PROMINENCE, prominent_tops

_SPIKE = 2  # noise bands, by which a spike leaves the line between its neighbours
_STRAIGHT = 0.02  # of a spike's height, which is more than the signal bends on either side of it
_CLEAR = 5  # noise bands of prominence, from which on a peak's width can be trusted
_SIGMA = 0.1  # of that width
_LONGEST_SIGMA_MS = 500  # since the only clear "peak" may be a step in the baseline
_ZIGZAG_SIGMA = 2  # points
_WIDEST_SIGMA = 0.25  # of the width, or narrow peaks would run together
_WIDE_SIGMA = 10  # points
_LEAST_SIGMA = 0.3  # points, below which smoothing changes nothing


@dataclass(frozen=True)
class Smoothed:
    bridged: Array  # the recorded points, without spikes and empty scans. These are summed.
    values: Array  # the smoothed copy
    noise: Array  # the band of that copy, at each point
    sigma: float  # in points


def _bridged(values: Array, noise: Array) -> Array:
    """The signal with each one-point spike and each empty scan put on the curve through its four neighbours.

    On both sides of a spike the signal is straight. Beside the top of a peak, however narrow, it bends.
    """
    bends = abs(np.diff(values, 2, prepend=0, append=0))  # twice each point's distance from the line of its neighbours
    places = 3 + np.flatnonzero((bends > 2 * _SPIKE * noise)[3:-3])
    beside = np.maximum(bends[places - 2], bends[places + 2])
    is_spike = beside < np.maximum(PROMINENCE * noise[places], _STRAIGHT * bends[places] / 2)
    is_empty = (values[places] == 0) & (np.minimum(values[places - 1], values[places + 1]) > _SPIKE * noise[places])
    places = places[is_spike | is_empty]
    bridged = values.copy()
    bridged[places] = (4 * (values[places - 1] + values[places + 1]) - values[places - 2] - values[places + 2]) / 6
    return bridged


def _narrowest_width(values: Array, noise: Array) -> float:
    """The width in points of the narrowest clear peak at half height, or else that of the clearest."""
    from scipy.signal import peak_widths

    tops = prominent_tops(values, PROMINENCE * noise)
    if not len(tops.places):
        return 0
    clearness = tops.prominences / np.maximum(noise[tops.places], zigzag_at(values, tops.places))
    is_clear = clearness >= min(_CLEAR, clearness.max())
    measures = tops.prominences[is_clear], tops.left_bases[is_clear], tops.right_bases[is_clear]
    return float(peak_widths(values, tops.places[is_clear], prominence_data=measures)[0].min())


def _blurred(values: Array, sigma: float) -> Array:
    """The signal under a Gaussian. For a wide one, three moving means do the same far more quickly."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    if sigma < _WIDE_SIGMA:
        return gaussian_filter1d(values, sigma, mode="nearest", truncate=3)
    for _ in range(3):
        values = uniform_filter1d(values, 2 * round(sigma) + 1, mode="nearest")
    return values


def smooth(ms: Array, recorded: Array) -> Smoothed:
    """Smooth a signal that has no gap, as much as its narrowest peak allows."""
    noise = bands(ms, recorded)
    bridged = _bridged(recorded, noise)
    width = _narrowest_width(bridged, noise)
    sigma = min(_SIGMA * width, _LONGEST_SIGMA_MS * len(ms) / max(ms[-1] - ms[0], 1))
    is_sparse = is_often_zero(recorded)
    zigzags = not is_sparse and zigzag(bridged) > np.median(noise) / 2
    if zigzags or is_sparse:
        sigma = max(sigma, min(_ZIGZAG_SIGMA, _WIDEST_SIGMA * width))
    if sigma < _LEAST_SIGMA:
        return Smoothed(bridged, bridged, noise, 0)
    values = _blurred(bridged, sigma)
    if zigzags:  # Noise that the detector has smoothed stays as it is, and so does the least that is stored.
        left_of_white_noise = min(1, (2 * math.sqrt(math.pi) * sigma) ** -0.5)
        noise = np.maximum(bands(ms, values), left_of_white_noise * noise)
    return Smoothed(bridged, values, noise, sigma)
