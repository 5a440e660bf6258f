"""Areas between found limits: a target only says which of a run's peaks it means (docs/areas.md)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qgd2csv import MS_PER_MINUTE, some_of

from ..peaks import finding
from ..peaks.finding import Peak
from ..targets.target import Target
from .area import Area
from .remarks import GAP, NO_PEAK, NO_SIGNAL, OUTSIDE, SATURATED, Bearing, Remark
from .run_signal import RunSignal

_RIVAL = 0.1  # of a peak's area, from which on another is worth a remark


def _digits(area: float) -> str:
    """Spell an area for a remark. Three digits or more, without an exponent or a mark between thousands."""
    return f"{area:.{max(0, 2 - math.floor(math.log10(area))) if area else 0}f}"


def _remarks_on(peak: Peak, others: Sequence[Peak]) -> Iterator[Remark]:
    """What is doubtful about the largest peak of a target, which has these others too."""
    if rivals := sorted(other.top for other in others if other.area >= _RIVAL * peak.area):
        times = some_of([f"{minutes:.3f}" for minutes in rivals])
        yield Remark.with_details(
            "another peak lies between the start and the end",
            f", at {times} min, and the area is that at {peak.top:.3f} min: narrow them to the one that you mean",
        )
    if peak.skimmed_area < peak.area / 2:
        start = math.floor(peak.skimmed_span[0] * 1e4) / 1e4
        end = math.ceil(peak.skimmed_span[1] * 1e4) / 1e4
        yield Remark.with_details(
            "it rides on a tail or a hump",
            f", and has only {_digits(peak.skimmed_area)} above the line between its valleys: "
            f"to get that, make its limits 'listed', from {start:.4f} to {end:.4f} min",
        )
    if peak.is_hump:
        yield Remark.with_details(
            "it is far wider than its neighbours",
            f", with {peak.width:.1f} min at half height: see in the picture whether it is a peak or baseline",
        )
    if peak.dips:
        yield Remark.with_details(
            "a limit lies in a dip below the baseline",
            f", at {peak.dips[0]:.3f} min, so the area is too high: "
            "make its limits 'listed', and put them on the baseline",
        )
    for minutes in peak.cuts:
        yield Remark.with_details(
            f"the run {'begins' if minutes < peak.top else 'ends'} on the peak",
            f", at {minutes:.3f} min, so part of its area is missing: record it whole, or compare heights",
        )
    if peak.is_saturated:
        yield SATURATED


class Finder:
    """The peaks of one trace, which are found once for all of its targets."""

    def __init__(self, signal: RunSignal) -> None:
        self._signal = signal
        self.peaks = finding.find(signal)

    def area(self, target: Target) -> Area:
        """That of the largest peak whose top lies between the target's start and end."""
        signal = self._signal
        candidates = finding.lying_between(self.peaks, target.start, target.end)
        peak = candidates[0] if candidates else None
        of_run = signal.remarks_of_run(replace(target, start=peak.start, end=peak.end) if peak else target)
        obstacles = [each for each in of_run if each.bearing is Bearing.NOT_MEASURED]
        unrecorded = self._why_not_recorded(target)
        if unrecorded and not (peak and self._is_highest(peak, target)):
            obstacles.append(unrecorded)
        if obstacles:
            return Area(target, signal, obstacles[:1])
        if not peak:
            return Area(target, signal, [NO_PEAK, *of_run], area=0, height=0)
        remarks = [*_remarks_on(peak, candidates[1:]), *of_run]
        if unrecorded and not peak.cuts:
            advice = f", and the area is that at {peak.top:.3f} min: if you mean that peak, narrow them to it"
            gist = "part of the time between the start and the end was not recorded"
            remarks.append(Remark.with_details(gist, advice))
        return Area(target, signal, remarks, peak.top, peak.area, peak.height, peak.ends, peak.thread, peak=peak)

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
            return OUTSIDE
        values = self._signal.values[self._signal.between(target.start, target.end)]
        return GAP if not len(values) or np.nan_to_num(values).any() else NO_SIGNAL

    def _is_highest(self, peak: Peak, target: Target) -> bool:
        """Whether no signal stands higher, as it does when a run is aborted on the rise of the peak that is meant."""
        signal = self._signal
        top = signal.values[signal.between(peak.top, peak.top)].max()
        return not (signal.values[signal.between(target.start, target.end)] > top + peak.height).any()
