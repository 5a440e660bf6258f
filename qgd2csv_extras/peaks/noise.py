"""The band that the noise of a signal fills, from top to bottom. Peaks must not pass for noise, however crowded."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qgd2csv import Array

_BAND = 6  # times the usual deviation of a point
_STRETCH_MS = 6000  # the shortest stretch in which noise is measured
_STRETCH_POINTS = 16  # and the fewest points that it has
_NEIGHBOURS = 20  # such stretches on each side
_FEW_STRETCHES = 8
_MOMENT_POINTS = 5  # the least of a moment, which is a third of a stretch
_NOISIEST = 10  # times the noise of the quietest twentieth of a run
_LOCAL_POINTS = 15  # whose zigzag is that of one place
_OFTEN = 0.05  # of the points of a trace
FLOAT_NOISE = 1e-9  # of the values, which is all the noise that a made-up signal has


def _stretch_length(ms: Array) -> int:
    return min(len(ms), max(_STRETCH_POINTS, round(_STRETCH_MS * len(ms) / max(ms[-1] - ms[0], 1))))


def _spreads(values: Array, length: int) -> Array:
    """The standard deviation around a straight line, in each stretch of so many points."""
    stretches = values[: len(values) // length * length].reshape(-1, length)
    slant = np.linspace(-1, 1, length)
    with np.errstate(invalid="ignore"):  # a stretch with a point that is no number has none
        return (stretches - np.outer((stretches * slant).sum(axis=1) / (slant**2).sum(), slant)).std(axis=1)


def widest_band(ms: Array, values: Array) -> float:
    """What the quietest moments of a run allow for any part of it. Those in which nothing changes do not count."""
    moments = _spreads(values, max(_MOMENT_POINTS, _stretch_length(ms) // 3))
    moments = np.sort(moments[moments > 0])
    return _BAND * _NOISIEST * float(moments[len(moments) // 20]) if len(moments) else math.inf


def band_around(values: Array, points_inside: int) -> float:
    """The noise band around a target.

    It comes from each point's distance to the mean of two neighbours, so that no slope counts.

    A GC detector smooths its signal over many points, so the neighbours are a twentieth of the target's width away.
    """
    lag = max(1, points_inside // 20)
    distances = abs(values[lag:-lag] - (values[: -2 * lag] + values[2 * lag :]) / 2)
    distances = distances[np.isfinite(distances)]
    return _BAND * float(np.median(distances)) if len(distances) else 0


def zigzag(values: Array) -> float:
    """The band of the noise from one point to the next.

    It comes from the fourth differences, which the curve of a peak hardly enters. Of noise, their median is one band.
    """
    return float(np.median(abs(np.diff(values, 4)))) if len(values) > 4 else 0


def zigzag_at(values: Array, places: Array) -> Array:
    """The zigzag of the few points around each place. That of a mass spectrometer grows with the signal."""
    reach = _LOCAL_POINTS // 2 + 2
    around = values.take(places[:, None] + np.arange(-reach, reach + 1), mode="clip")
    return np.sort(abs(np.diff(around, 4)))[:, _LOCAL_POINTS // 2]


def is_often_zero(values: Array) -> bool:
    """Whether a trace is like that of an ion whose weak points were not stored."""
    return bool(values.min() == 0 and np.count_nonzero(values == 0) > _OFTEN * len(values))


def bands(ms: Array, values: Array) -> Array:
    """Where no target is known yet: for each point, that of the quietest quarter of the stretches around it.

    A signal without noise still flickers by its last digit, so the band is never less than its smallest step.
    If weak points were not stored, it is at least the smallest value that was.
    """
    length = _stretch_length(ms)
    spreads = np.pad(_spreads(values, length), _NEIGHBOURS, "symmetric")
    quiet = np.sort(sliding_window_view(spreads, 2 * _NEIGHBOURS + 1))[:, _NEIGHBOURS // 2]
    steps = abs(np.diff(values))
    least = max(steps[steps > 0].min(initial=steps.max()), FLOAT_NOISE * abs(values).max())
    if is_often_zero(values):
        least = max(least, values[values > 0].min(initial=values.max()))
    widest = widest_band(ms, values)
    if len(values) < _FEW_STRETCHES * length:  # as in a short window of SIM, where a peak can reach into all of them
        widest = min(widest, zigzag(values))
    of_stretches = np.maximum(np.minimum(_BAND * quiet, widest), least)
    return np.repeat(np.append(of_stretches, of_stretches[-1]), length)[: len(values)]
