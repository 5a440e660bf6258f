"""What is doubtful in the shape of a peak (docs/areas.md). Each rule asks for a tenth of the area, beyond the noise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .baselines import Cut, line_through
from .signals import Array, Bearing, Remark, Signal

_MATTERS = 0.1  # of the area
_SURROUNDINGS = 2  # widths of the target, on each side
_NOISE_BAND = 6  # from top to bottom, noise spans about so many times a point's usual distance from its neighbours
_CLEAR = 2  # times that band
_ROUNDING = 1e-9  # of the values, which is all the noise that a made-up signal has


def _noise(values: Array, points_inside: int) -> float:
    """The band that noise fills, from each point's distance to the mean of two neighbours, so that no slope counts.

    A GC detector smooths its signal over many points, so the neighbours are a twentieth of the target's width away.
    """
    lag = max(1, points_inside // 20)
    distances = abs(values[lag:-lag] - (values[: -2 * lag] + values[2 * lag :]) / 2)
    distances = distances[np.isfinite(distances)]
    return _NOISE_BAND * float(np.median(distances)) if len(distances) else 0


def _floor(ms: Array, values: Array, apex: int) -> Array:
    """The straight line that a thread makes below the apex, when it is stretched under all of these points."""
    line = np.zeros(len(values))
    values = np.where(np.isnan(values), np.inf, values)  # so that the thread touches no missing point
    touched = set()
    while True:
        gaps = values - line
        points = (int(gaps[:apex].argmin()), apex + 1 + int(gaps[apex + 1 :].argmin()))
        if points in touched:
            return line
        touched.add(points)
        line = line_through(ms, values, *points)


def _rises(cut: Cut, around: Signal, noise: float) -> Array:
    """How far the baseline stands above the floor of its surroundings at the start and the end, beyond the noise."""
    inside = around.between(cut.target.start, cut.target.end)
    apex = np.clip(np.searchsorted(around.ms, cut.ms[cut.apex]), inside.start + 1, inside.stop - 2)
    floor = np.interp(cut.ms[[0, -1]], around.ms, _floor(around.ms, around.values, int(apex)))
    return np.maximum((cut.values - cut.above)[[0, -1]] - floor - noise, 0)


def _raggedness(cut: Cut) -> float:
    """The noise on a peak, which can be more than that beside it. Its curve hardly enters fourth differences."""
    return float(np.median(abs(np.diff(cut.above, 4)))) if len(cut.above) > 6 else 0


def _steps_downhill(cut: Cut, direction: int, noise: float) -> int:
    """From its start (1) or its end (-1) to the bottom of the next valley: 2 in [9, 7, 4, 6, 1].

    Between crowded peaks the noise seems larger than it is, and would hide a small valley.
    """
    values = cut.above[::direction]
    has_risen = np.maximum.accumulate(values - np.minimum.accumulate(values)) > min(noise, _raggedness(cut))
    bottom = int(values[~has_risen].argmin())
    return bottom if values[0] - values[bottom] > noise else 0


def _misplaced_area(first: Cut, second: Cut, noise: float) -> float:
    """What lies between the limit that two targets share, and the valley into which the signal falls from there."""
    backwards, forwards = _steps_downhill(first, -1, noise), _steps_downhill(second, 1, noise)
    return max(first.area(slice(-backwards - 1, None)), second.area(slice(forwards + 1)))


def _has_two_peaks(cut: Cut, noise: float) -> bool:
    """Whether a valley lies clearly below two tops, and has a tenth of the area on each side."""
    above = cut.above
    lower_top = np.minimum(np.maximum.accumulate(above), np.maximum.accumulate(above[::-1])[::-1])
    areas = np.concatenate([[0], np.cumsum((above[1:] + above[:-1]) * np.diff(cut.ms))])
    divides = np.minimum(areas, areas[-1] - areas) > _MATTERS * areas[-1]
    return bool((divides & (lower_top - above > _CLEAR * noise)).any())


def of_shape(cut: Cut, signal: Signal) -> Iterator[Remark]:
    around = signal.around(cut.target, _SURROUNDINGS)
    noise = max(_noise(around.values, len(cut.ms)), _ROUNDING * abs(cut.values).max())
    area, height = cut.area(), cut.above[cut.apex]
    is_spike = cut.above[max(0, cut.apex - 1) : cut.apex + 2].min() <= 0
    is_clear = area > 0 and height > _CLEAR * noise and not is_spike
    if not is_clear:
        yield Remark("no clear peak", Bearing.NO_PEAK)

    start, end = _rises(cut, around, noise)
    cost = (start + end) / 2 * (cut.ms[-1] - cut.ms[0]) / 1000
    is_high = cost > _MATTERS * area if is_clear else start + end > _CLEAR * noise
    start_is_wrong = is_high and end <= 2 * start and not cut.before
    end_is_wrong = is_high and start <= 2 * end and not cut.after
    if is_high and not (start_is_wrong or end_is_wrong):
        yield Remark("the baseline that it shares stands high")
    if is_clear:
        start_is_wrong |= any(_misplaced_area(other, cut, noise) > _MATTERS * area for other in cut.before)
        end_is_wrong |= any(_misplaced_area(cut, other, noise) > _MATTERS * area for other in cut.after)
    if start_is_wrong or end_is_wrong:
        limits = "the end lies" if not start_is_wrong else "both limits lie" if end_is_wrong else "the start lies"
        yield Remark(f"{limits} on a peak or in a valley")
    if is_clear and _has_two_peaks(cut, max(noise, _raggedness(cut))):
        yield Remark("two or more peaks lie between the limits")
