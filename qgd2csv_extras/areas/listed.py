"""Areas between listed limits (docs/areas.md). Nothing is detected, smoothed or calibrated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qgd2csv import MS_PER_MINUTE

from ..peaks.signals import GAP_STEPS, SLACK_MS
from ..targets.target import Target
from . import listed_remarks
from .area import Area
from .listed_baselines import cut_out
from .remarks import FEWEST_POINTS, GAP, NO_SIGNAL, OUTSIDE, SATURATED, TOO_FEW_POINTS, Bearing, Remark
from .run_signal import RunSignal


def _obstacle(target: Target, signal: RunSignal) -> Remark | None:
    """Why there is no area. A limit may lie up to a step beyond the first or last point."""
    inside = signal.between(target.start, target.end)
    start = target.start * MS_PER_MINUTE
    end = target.end * MS_PER_MINUTE
    steps = np.diff(signal.ms[max(inside.start - 5, 0) : inside.stop + 5])
    usual_step = float(np.median(steps)) if len(steps) else 0
    if start < signal.ms[0] - usual_step - SLACK_MS or end > signal.ms[-1] + usual_step + SLACK_MS:
        return OUTSIDE
    if np.diff(signal.ms[inside], prepend=start, append=end).max() > GAP_STEPS * usual_step > 0:
        return GAP
    if inside.stop - inside.start < FEWEST_POINTS:
        return TOO_FEW_POINTS
    if not np.isfinite(signal.values[inside]).all() or (signal.zero_means_off and not signal.values[inside].any()):
        return NO_SIGNAL
    return None


def _is_a_link(target: Target, signal: RunSignal, obstacle: Remark | None) -> bool:
    """Whether a target can share a baseline. One that is too narrow to be measured still joins its neighbours."""
    if obstacle is not TOO_FEW_POINTS:
        return not obstacle
    values = signal.values[signal.between(target.start, target.end)]
    return bool(len(values) and np.isfinite(values).all())


def measure(signal: RunSignal, targets: Sequence[Target]) -> Iterator[Area]:
    """The areas of all listed targets of one trace, of which those that touch share their baseline."""
    of_run = {target: signal.remarks_of_run(target) for target in targets}
    obstacles = {}
    for target, own in of_run.items():
        obstacle = _obstacle(target, signal) if len(signal.ms) else None
        obstacles[target] = obstacle or next((each for each in own if each.bearing is Bearing.NOT_MEASURED), None)
        if obstacle := obstacles[target]:
            yield Area(target, signal, [obstacle])
    for cut in cut_out(signal, [target for target in targets if _is_a_link(target, signal, obstacles[target])]):
        if obstacles[cut.target]:
            continue
        said = [*listed_remarks.of_shape(cut, signal), *of_run[cut.target]]
        if signal.saturated is not None and signal.saturated[signal.between(cut.target.start, cut.target.end)].any():
            said.append(SATURATED)
        minutes = float(cut.ms[cut.apex] / MS_PER_MINUTE)
        height = float(cut.above[cut.apex])
        ends = [(float(cut.ms[end]), float(cut.values[end])) for end in (0, -1)]
        yield Area(cut.target, signal, said, minutes, cut.area(), height, ends, cut.thread)
