"""Areas between found limits: a target only says which of a run's peaks it means (docs/areas.md)."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from qgd2csv import MS_PER_MINUTE

from ..peaks import finding
from ..peaks.finding import Peak
from ..targets.target import NEAR, Target
from . import remarks
from .area import Area
from .remarks import Bearing, Remark
from .run_signal import RunSignal

_RIVAL = 0.1  # of a peak's area, from which on another is worth a remark
_MUCH_LARGER = 10  # times the area that was found


def _digits(area: float) -> str:
    """Spell an area for a remark. Three digits or more, without an exponent or a mark between thousands."""
    return f"{area:.{max(0, 2 - math.floor(math.log10(area))) if area else 0}f}"


def _remarks_on(peak: Peak, others: Sequence[Peak]) -> Iterator[Remark]:
    """What is doubtful about the largest peak of a target, which has these others too, from the largest down."""
    if others and others[0].area >= _RIVAL * peak.area:
        advice = "narrow them, or make them 'listed' for the sum"
        yield remarks.ANOTHER_PEAK.detailed(f", at {others[0].top:.3f} min: {advice}")
    if peak.skimmed_area < peak.area / 2:
        start = math.floor(peak.skimmed_span[0] * 1e4) / 1e4
        end = math.ceil(peak.skimmed_span[1] * 1e4) / 1e4
        limits = f"listed limits from {start:.4f} to {end:.4f} min"
        yield remarks.RIDES.detailed(f", and has only {_digits(peak.skimmed_area)} with {limits}")
    if peak.is_hump:
        yield remarks.FAR_WIDER.detailed(f", with {peak.width:.1f} min at half height")
    if peak.is_flat and not peak.is_saturated:
        yield remarks.FLAT_TOP
    if peak.bridged:
        yield remarks.BRIDGED.detailed(f", at {peak.bridged[0]:.3f} min")
    if peak.dips:
        yield remarks.IN_A_DIP.detailed(f", at {peak.dips[0]:.3f} min, so the area is too high")
    for minutes in peak.cuts:
        remark = remarks.BEGINS_ON_IT if minutes < peak.top else remarks.ENDS_ON_IT
        yield remark.detailed(f", at {minutes:.3f} min, so part of its area is missing")
    if peak.is_saturated:
        yield remarks.SATURATED


class Finder:
    """The peaks of one trace, which are found once for all of its targets."""

    def __init__(self, signal: RunSignal, targets: Collection[Target] = ()) -> None:
        """`targets` are all of the run, in whichever trace. They decide no area, but whether a peak is in none."""
        self._signal = signal
        self._targets = targets
        self.peaks = finding.find(signal)
        self._flat_peaks = [peak for peak in self.peaks if peak.is_flat]

    def area(self, target: Target) -> Area:
        """The area of the largest peak whose top lies between the target's start and end."""
        signal = self._signal
        candidates = self._peaks_between(target.start, target.end)
        peak = candidates[0] if candidates else None
        of_run = signal.remarks_of_run(replace(target, start=peak.start, end=peak.end) if peak else target)
        obstacles = [each for each in of_run if each.bearing is Bearing.NOT_MEASURED]
        unrecorded = self._why_not_recorded(target)
        if unrecorded and not (peak and self._is_highest(peak, target)):
            obstacles.append(unrecorded)
        if obstacles:
            return Area(target, signal, obstacles[:1])
        outside = self._just_outside(target, peak.area if peak else 0)
        if not peak:
            return Area(target, signal, [remarks.NO_PEAK, *outside, *of_run], area=0, height=0)
        said = [*outside, *_remarks_on(peak, candidates[1:]), *of_run]
        if unrecorded and not peak.cuts:
            said.append(remarks.PARTLY_RECORDED.detailed(f", and the area is that at {peak.top:.3f} min"))
        return Area(target, signal, said, peak.top, peak.area, peak.height, peak.ends, peak.thread, peak=peak)

    def _peaks_between(self, start: float, end: float) -> list[Peak]:
        """The peaks whose tops lie from one minute to another, from the largest down. Part of a flat top is enough."""
        flat = [peak for peak in self._flat_peaks if peak.half_start < end and start < peak.half_end]
        every = dict.fromkeys([*finding.lying_between(self.peaks, start, end), *flat])
        return sorted(every, key=lambda peak: -peak.area)

    def _just_outside(self, target: Target, area: float) -> list[Remark]:
        """A remark if the peak that is meant may have moved out of its target, as an overloaded one does."""
        for peak in self._peaks_between(target.start - NEAR, target.end + NEAR):
            if peak.area < _MUCH_LARGER * area:
                break
            if not peak.is_faint and not any(each.start <= peak.top <= each.end for each in self._targets):
                return [remarks.JUST_OUTSIDE.detailed(f", at {peak.top:.3f} min, and is in no target")]
        return []

    def _why_not_recorded(self, target: Target) -> Remark | None:
        """The remark on a target whose time was not all recorded, give or take a step."""
        ms = self._signal.ms
        parts = self._signal.recorded_parts
        step = self._signal.usual_step if parts else 0
        start = max(0, target.start) * MS_PER_MINUTE + step
        end = target.end * MS_PER_MINUTE - step
        if any(ms[part.start] <= start and end <= ms[part.stop - 1] for part in parts):
            return None
        if len(ms) and (start < ms[0] or ms[-1] < end):
            return remarks.OUTSIDE
        values = self._signal.values[self._signal.between(target.start, target.end)]
        return remarks.GAP if not len(values) or np.nan_to_num(values).any() else remarks.NO_SIGNAL

    def _is_highest(self, peak: Peak, target: Target) -> bool:
        """Whether no signal stands higher, as it does when a run is aborted on the rise of the peak that is meant."""
        signal = self._signal
        top = signal.values[signal.between(peak.top, peak.top)].max()
        return not (signal.values[signal.between(target.start, target.end)] > top + peak.height).any()
