"""The area of a trace between a target's limits, and what is doubtful about it (docs/areas.md).

Nothing is detected, smoothed or calibrated. The surroundings of the limits decide only the remark.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..combining.sheets import Cells
from ..doubts import Subject
from .targets import Target

Array = np.ndarray[Any, Any]

_MS_PER_MINUTE = 60_000
_ROUNDING = 0.01  # ms by which a point may miss a limit whose last digits a spreadsheet has dropped
_FEWEST_POINTS = 3
_GAP = 3  # times the usual step
_SURROUNDINGS = 5  # widths of the target, on each side
_NOISE_BAND = 6  # from top to bottom, noise spans about so many times a point's usual distance from its neighbours
_CLEAR_PEAK = 2  # times that band
_MOST_RISE = 0.1  # of a peak's height. Vendors end a tailing peak at up to 0.07.


@dataclass(frozen=True)
class Signal:
    """A chromatogram."""

    name: str
    ms: Array
    values: Array
    saturated: Array | None = None  # whether each point is clipped
    doubt: str = ""  # a remark for every area in it
    lost_ms: Sequence[int] = ()  # the times of the scans that a salvaged run lacks
    unit: str = "counts"
    zero_means_off: bool = False  # as in a GC detector. An ion's trace is 0 wherever there is none of it.

    def between(self, start: float, end: float) -> slice:
        """The points from one minute to another."""
        first = np.searchsorted(self.ms, start * _MS_PER_MINUTE - _ROUNDING)
        return slice(int(first), int(np.searchsorted(self.ms, end * _MS_PER_MINUTE + _ROUNDING, "right")))

    def part(self, rows: slice | Array) -> Signal:
        """A copy, so that the whole run need not be kept for a picture."""
        saturated = None if self.saturated is None else self.saturated[rows].copy()
        return replace(self, ms=self.ms[rows].copy(), values=self.values[rows].astype(float), saturated=saturated)

    def in_order(self) -> Signal:
        return self if (np.diff(self.ms) >= 0).all() else self.part(np.argsort(self.ms, kind="stable"))


@dataclass(frozen=True)
class Area:
    """A row of the table, with what its picture needs."""

    target: Target
    signal: Signal  # from one width before the start to one width after the end
    remark: str = ""
    minutes: float = math.nan  # of the apex
    area: float = math.nan
    height: float = math.nan


def unmeasured(target: Target, trace: str, remark: str) -> Area:
    """For a trace that the run does not have."""
    return Area(target, Signal(trace, np.zeros(0), np.zeros(0)), remark)


def _obstacle(target: Target, signal: Signal) -> str:
    """Why there is no area. A limit may lie up to a step beyond the first or last point."""
    inside = signal.between(target.start, target.end)
    start, end = target.start * _MS_PER_MINUTE, target.end * _MS_PER_MINUTE
    steps = np.diff(signal.ms[max(inside.start - 5, 0) : inside.stop + 5])
    usual_step = float(np.median(steps)) if len(steps) else 0
    if start < signal.ms[0] - usual_step - _ROUNDING or end > signal.ms[-1] + usual_step + _ROUNDING:
        return "not measured: a limit lies outside the time in which this trace was recorded"
    if np.diff(signal.ms[inside], prepend=start, append=end).max() > _GAP * usual_step > 0:
        return "not measured: the trace has a gap between the limits"
    if inside.stop - inside.start < _FEWEST_POINTS:
        return f"not measured: fewer than {_FEWEST_POINTS} points lie between the limits"
    if not np.isfinite(signal.values[inside]).all() or (signal.zero_means_off and not signal.values[inside].any()):
        return "not measured: the channel has no signal"
    return ""


def _noise(values: Array, points_inside: int) -> float:
    """The band that noise fills, from each point's distance to the mean of two neighbours, so that no slope counts.

    A GC detector smooths its signal over many points, so the neighbours are a twentieth of the target's width away.
    """
    lag = max(1, points_inside // 20)
    distances = abs(values[lag:-lag] - (values[: -2 * lag] + values[2 * lag :]) / 2)
    return _NOISE_BAND * float(np.median(distances[np.isfinite(distances)]))


def _ruler(ms: Array, values: Array, apex: int) -> Array:
    """The straight line that, pushed up from below, comes to rest on a point before the apex and on one after it."""
    line = np.zeros(len(values))
    touched = set()
    while True:
        gaps = values - line
        points = (int(np.nanargmin(gaps[:apex])), apex + 1 + int(np.nanargmin(gaps[apex + 1 :])))
        if points in touched:
            return line
        touched.add(points)
        line = _line_through(ms, values, *points)


def _line_through(ms: Array, values: Array, first: int, last: int) -> Array:
    share = (ms - ms[first]) / ((ms[last] - ms[first]) or math.inf)
    return values[first] * (1 - share) + values[last] * share


def _shape_remarks(ms: Array, above: Array, inside: slice, area: float) -> Iterator[str]:
    """`above` is the signal less its baseline, so at both limits it is 0."""
    apex = inside.start + int(above[inside].argmax())
    noise = _noise(above, inside.stop - inside.start)
    is_spike = apex == inside.start or above[apex - 1 : apex + 2].min() <= 0
    is_clear = area > 0 and above[apex] > _CLEAR_PEAK * noise and not is_spike
    if not is_clear:
        yield "no clear peak"
    ruler = _ruler(ms, above, min(max(apex, inside.start + 1), inside.stop - 2))
    start, end = np.maximum(-ruler[[inside.start, inside.stop - 1]] - noise, 0)
    if start + end > (_MOST_RISE * above[apex] if is_clear else _CLEAR_PEAK * noise):
        limits = "the start lies" if start > 2 * end else "the end lies" if end > 2 * start else "both limits lie"
        yield f"{limits} on a peak or in a valley"


def _around(target: Target, signal: Signal, widths: int) -> Signal:
    margin = widths * (target.end - target.start)
    return signal.part(signal.between(target.start - margin, target.end + margin))


def measure(target: Target, signal: Signal) -> Area:
    """The trapezoid sum above a straight line from the first to the last point within the limits."""
    obstacle = _obstacle(target, signal)
    shown = _around(target, signal, widths=1)
    if obstacle:
        return Area(target, shown, obstacle)

    signal = _around(target, signal, _SURROUNDINGS)
    inside = signal.between(target.start, target.end)
    values = signal.values - signal.values[inside.start]  # so that a flat signal gives exactly 0
    above = values - _line_through(signal.ms, values, inside.start, inside.stop - 1)
    area = float(np.sum((above[inside][1:] + above[inside][:-1]) / 2 * np.diff(signal.ms[inside]))) / 1000
    apex = inside.start + int(above[inside].argmax())

    remarks = [*_shape_remarks(signal.ms, above, inside, area), signal.doubt]
    if signal.saturated is not None and signal.saturated[inside].any():
        remarks.append("the detector was saturated")
    if any(target.start <= ms / _MS_PER_MINUTE <= target.end for ms in signal.lost_ms):
        remarks.append("a scan between the limits is lost")
    minutes = float(signal.ms[apex] / _MS_PER_MINUTE)
    return Area(target, shown, "; ".join(filter(None, remarks)), minutes, area, float(above[apex]))


def table(areas: Sequence[Area]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "name": pd.array([each.target.name for each in areas], "string"),
            "trace": pd.array([each.signal.name for each in areas], "string"),
            "start / min": [each.target.start for each in areas],
            "end / min": [each.target.end for each in areas],
            "rt / min": [each.minutes for each in areas],
            "area": [each.area for each in areas],
            "height": [each.height for each in areas],
            "remark": pd.array([each.remark for each in areas], "string"),
        }
    )


def _numbers(areas: Sequence[Area]) -> dict[Target, int]:
    """The place of each target. Those of one name and with the same limits count as one."""
    places: dict[tuple[str, float, float], int] = {}
    targets = [each.target for each in areas]
    return {each: places.setdefault((each.name, each.start, each.end), len(places) + 1) for each in targets}


def cells(areas: Sequence[Area]) -> Cells:
    """What a combined sheet must know of each row, beyond the table."""
    numbers = _numbers(areas)
    return Cells([numbers[each.target] for each in areas], [each.signal.unit for each in areas])


def doubts(areas: Sequence[Area]) -> Iterator[tuple[str, Subject]]:
    """They hold nothing of the run, so that a batch shares their lines. Targets of one name say their start."""
    uses = Counter(name for name, _ in {(each.target.name, each.target.start) for each in areas})
    numbers = _numbers(areas)
    for each in areas:
        name, trace = each.target.name, each.signal.name
        start = f" from {each.target.start:g} min" if uses[name] > 1 else ""
        if each.remark:
            yield f"{name}{start} ({trace}): {each.remark}", (name, trace, numbers[each.target])
