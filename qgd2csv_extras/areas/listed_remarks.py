"""What is doubtful between listed limits (docs/development/peaks.md).

Each rule asks for a tenth of the area, beyond the noise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qgd2csv import MS_PER_MINUTE

from ..peaks.noise import FLOAT_NOISE, band_around, zigzag
from ..peaks.signals import Signal
from ..peaks.thread import corners_under
from . import remarks
from .listed_baselines import Cut
from .remarks import Remark

_MATTERS = 0.1  # of the area
_SURROUNDINGS = 2  # widths of the target on each side, in which the noise is measured
_CLEAR = 2  # noise bands
_STEEP = 4  # times what a straight stretch may bend
_STRIDES = 4  # stretches that are tried in one width of the target


def _noise(cut: Cut, signal: Signal) -> float:
    """The noise band around a target.

    Crowded peaks look like noise, so a band over a tenth of the height counts only if the whole run is noisy.
    """
    band = band_around(signal.around(cut.target.start, cut.target.end, _SURROUNDINGS).values, len(cut.ms))
    if band > (tenth := _MATTERS * cut.above[cut.apex]):
        band = min(band, max(tenth, signal.widest_noise))
    return max(band, FLOAT_NOISE * abs(cut.values).max())


def _free_place(signal: Signal, limit: int, direction: int, length: int, allowed: float) -> int:
    """From a limit outward, where the first stretch of `length` points begins in which the signal is free of peaks.

    That is, straight and not falling steeply away. If there is none, it is the last point that was recorded.
    """
    outward = signal.values[limit::direction]
    starts = np.arange(0, len(outward) - length + 1, max(1, length // _STRIDES))
    done = 0
    count = 1
    while done < len(starts):  # most often the first is free, so ever more are tried at a time
        tried = starts[done : done + count]
        stretches = outward[tried[:, None] + np.arange(length)].astype(float)
        stretches -= stretches[:, :1]
        bends = abs(stretches - stretches[:, -1:] * np.arange(length) / (length - 1)).max(axis=1)
        is_taken = (bends > allowed) | (-stretches[:, -1] > _STEEP * allowed)
        if not is_taken.all():
            return limit + direction * int(tried[is_taken.argmin()])
        done += count
        count = min(8 * count, 512)
    return limit + direction * (len(outward) - 1)


def _high_baseline(cut: Cut, signal: Signal, noise: float, is_clear: bool) -> Iterator[Remark]:
    """Compare the area with what it would be if all peaks were listed that run together with this one.

    Without a clear peak, the baseline must stand a whole noise band too high.
    """
    area = cut.area()
    seconds = (cut.ms[-1] - cut.ms[0]) / 1000
    row = signal.between(cut.thread[0][0] / MS_PER_MINUTE, cut.thread[-1][0] / MS_PER_MINUTE)
    allowed = max(noise, _MATTERS * area / (seconds or math.inf))
    first = _free_place(signal, row.start, -1, len(cut.ms), allowed)
    last = _free_place(signal, row.stop - 1, 1, len(cut.ms), allowed)
    ms = signal.ms[first : last + 1].astype(float)
    values = signal.values[first : last + 1].astype(float)
    ms = ms[np.isfinite(values)]
    values = values[np.isfinite(values)]
    corners = corners_under(ms, values, precision=allowed / 20, within=(cut.ms[0], cut.ms[-1]))
    ms = ms[corners]
    values = values[corners]
    lost = replace(cut, above=cut.values - np.interp(cut.ms, ms, values) - noise / 2).area() - area
    if lost > max(_MATTERS * area, 0 if is_clear else noise / 2 * seconds):
        start = ms[ms <= cut.ms[0]].max(initial=ms[0])
        end = ms[ms >= cut.ms[-1]].min(initial=ms[-1])
        times = f"from {start / MS_PER_MINUTE:.2f} to {end / MS_PER_MINUTE:.2f} min"
        yield remarks.HIGH_BASELINE.detailed(f": the peaks {times} run together")


def _raggedness(cut: Cut) -> float:
    """The noise on a peak, which can be more than that beside it."""
    return zigzag(cut.above) if len(cut.above) > 6 else 0


def _steps_downhill(cut: Cut, direction: int, noise: float) -> int:
    """Count the points from its start (1) or its end (-1) to the bottom of the next valley: 2 in [9, 7, 4, 6, 1].

    Between crowded peaks the noise seems larger than it is, and would hide a small valley.
    """
    values = cut.above[::direction]
    has_risen = np.maximum.accumulate(values - np.minimum.accumulate(values)) > min(noise, _raggedness(cut))
    bottom = int(values[~has_risen].argmin())
    return bottom if values[0] - values[bottom] > noise else 0


def _missed_valley(first: Cut, second: Cut, noise: float, least_area: float) -> float | None:
    """The minute of the valley into which the signal falls from a shared limit, if so much area lies between them."""
    backwards = _steps_downhill(first, -1, noise)
    forwards = _steps_downhill(second, 1, noise)
    area, ms = max(
        (first.area(slice(-backwards - 1, None)), first.ms[-backwards - 1]),
        (second.area(slice(forwards + 1)), second.ms[forwards]),
    )
    return float(ms) / MS_PER_MINUTE if area > least_area else None


def _missed_valleys(cut: Cut, noise: float) -> Iterator[Remark]:
    """A remark for each limit that a target shares, and that misses the valley by a tenth of its area."""
    neighbours = {
        remarks.START_MISSES_VALLEY: [(other, cut) for other in cut.before],
        remarks.END_MISSES_VALLEY: [(cut, other) for other in cut.after],
    }
    for remark, pairs in neighbours.items():
        valleys = (_missed_valley(first, second, noise, _MATTERS * cut.area()) for first, second in pairs)
        if (minutes := next((each for each in valleys if each is not None), None)) is not None:
            yield remark.detailed(f"; move it to {minutes:.3f} min")


def _has_two_peaks(cut: Cut, noise: float) -> bool:
    """Whether a valley lies clearly below two tops, and has a tenth of the area on each side."""
    above = cut.above
    lower_top = np.minimum(np.maximum.accumulate(above), np.maximum.accumulate(above[::-1])[::-1])
    areas = np.concatenate([[0], np.cumsum((above[1:] + above[:-1]) * np.diff(cut.ms))])
    divides = np.minimum(areas, areas[-1] - areas) > _MATTERS * areas[-1]
    return bool((divides & (lower_top - above > _CLEAR * noise)).any())


def of_shape(cut: Cut, signal: Signal) -> Iterator[Remark]:
    """The remarks on the signal between a target's limits."""
    noise = _noise(cut, signal)
    area = cut.area()
    height = cut.above[cut.apex]
    is_spike = cut.above[max(0, cut.apex - 1) : cut.apex + 2].min() <= 0
    is_clear = area > 0 and height > _CLEAR * noise and not is_spike
    if not is_clear:
        yield remarks.NO_CLEAR_PEAK

    yield from _high_baseline(cut, signal, noise, is_clear)
    if is_clear:
        yield from _missed_valleys(cut, noise)
    if is_clear and _has_two_peaks(cut, max(noise, _raggedness(cut))):
        yield remarks.TWO_PEAKS
