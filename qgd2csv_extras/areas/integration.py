"""The area of a trace between a target's limits (docs/areas.md). Nothing is detected, smoothed or calibrated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qgd2csv import MS_PER_MINUTE

from . import remarks
from .baselines import Point, cut_out
from .signals import SLACK_MS, Bearing, Remark, Signal, not_measured
from .targets import Target

_FEWEST_POINTS = 3
_GAP = 3  # times the usual step
_TOO_FEW = not_measured(f"fewer than {_FEWEST_POINTS} points lie between the limits")


@dataclass(frozen=True)
class Area:
    """A row of the table, with what its picture needs."""

    target: Target
    signal: Signal
    remarks: Sequence[Remark] = ()
    minutes: float = math.nan  # of the apex
    area: float = math.nan
    height: float = math.nan
    ends: Sequence[Point] = ()  # of the signal that is summed
    thread: Sequence[Point] = ()  # the corners of its baseline, which goes on under the targets that it touches
    scanned: range = range(0)  # whole masses that the full scans have measured at that time, even if they have no row

    @property
    def remark(self) -> str:
        return "; ".join(each.text for each in self.remarks)

    @property
    def bearings(self) -> set[Bearing]:
        return {each.bearing for each in self.remarks}


def missing(trace: str, cause: str) -> Signal:
    """Stands for a trace that the run does not have."""
    return Signal(trace, np.zeros(0), np.zeros(0), unit=None, remarks_on=lambda target: [not_measured(cause)])


def _obstacle(target: Target, signal: Signal) -> Remark | None:
    """Why there is no area. A limit may lie up to a step beyond the first or last point."""
    inside = signal.between(target.start, target.end)
    start, end = target.start * MS_PER_MINUTE, target.end * MS_PER_MINUTE
    steps = np.diff(signal.ms[max(inside.start - 5, 0) : inside.stop + 5])
    usual_step = float(np.median(steps)) if len(steps) else 0
    if start < signal.ms[0] - usual_step - SLACK_MS or end > signal.ms[-1] + usual_step + SLACK_MS:
        return not_measured("a limit lies outside the time in which this trace was recorded")
    if np.diff(signal.ms[inside], prepend=start, append=end).max() > _GAP * usual_step > 0:
        return not_measured("the trace has a gap between the limits")
    if inside.stop - inside.start < _FEWEST_POINTS:
        return _TOO_FEW
    if not np.isfinite(signal.values[inside]).all() or (signal.zero_means_off and not signal.values[inside].any()):
        return not_measured("the channel has no signal")
    return None


def _is_a_link(target: Target, signal: Signal, obstacle: Remark | None) -> bool:
    """A target that is too narrow to be measured still joins its two neighbours."""
    if obstacle is not _TOO_FEW:
        return not obstacle
    values = signal.values[signal.between(target.start, target.end)]
    return bool(len(values) and np.isfinite(values).all())


def _measure(signal: Signal, targets: Sequence[Target]) -> Iterator[Area]:
    """All targets of one trace, since those that touch share their baseline."""
    of_run = {target: list(signal.remarks_on(target)) if signal.remarks_on else [] for target in targets}
    obstacles = {}
    for target, own in of_run.items():
        obstacle = _obstacle(target, signal) if len(signal.ms) else None
        obstacles[target] = obstacle or next((each for each in own if each.bearing is Bearing.NOT_MEASURED), None)
        if obstacle := obstacles[target]:
            yield Area(target, signal, [obstacle])
    for cut in cut_out(signal, [target for target in targets if _is_a_link(target, signal, obstacles[target])]):
        if obstacles[cut.target]:
            continue
        found = [*remarks.of_shape(cut, signal), *of_run[cut.target]]
        if signal.saturated is not None and signal.saturated[signal.between(cut.target.start, cut.target.end)].any():
            found.append(Remark("the detector was saturated", Bearing.SATURATED))
        minutes, height = float(cut.ms[cut.apex] / MS_PER_MINUTE), float(cut.above[cut.apex])
        ends = [(float(cut.ms[end]), float(cut.values[end])) for end in (0, -1)]
        yield Area(cut.target, signal, found, minutes, cut.area(), height, ends, cut.thread)


def measure_all(rows: Sequence[tuple[Target, Signal]]) -> list[Area]:
    """The area of each target in each of its traces, in this order."""
    targets: dict[Signal, dict[Target, None]] = {}
    for target, signal in rows:
        targets.setdefault(signal, {})[target] = None
    areas = {(area.target, signal): area for signal in targets for area in _measure(signal, list(targets[signal]))}
    return [areas[row] for row in rows]
