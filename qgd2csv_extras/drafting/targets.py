"""Which groups of peaks become targets, and the start and end of each (docs/development/drafting.md)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..peaks.finding import lying_between
from . import groups
from .groups import Group, Key
from .runs import LEAST_FRACTION, Findings, RunPeak

OF_SECOND = 0.01  # of the second largest compound, from which on a peak is drafted. The largest may be a solvent.
MOST_TARGETS = 120
DECIMALS = 3  # of a minute, as the vendor prints them


@dataclass(frozen=True, eq=False)
class Drafted:
    """A target of a draft."""

    start: float
    end: float
    peaks: dict[Key, RunPeak]  # that the sheet of areas will have for it

    @property
    def runs(self) -> set[int]:
        return {run for run, _ in self.peaks}

    @property
    def time(self) -> float:
        return Group(self.peaks).time

    @property
    def ions(self) -> str:
        """The strongest ions of its highest peak that did not saturate the detector, or else of its highest."""
        best = max(
            self.peaks.values(), key=lambda each: (bool(each.ions), not each.peak.is_saturated, each.peak.height)
        )
        return best.ions


def _apart(every: Sequence[Group]) -> list[Group]:
    """Drop each group that lies among the tops of a larger group, since no start or end could divide the two."""
    kept = []
    spans: list[tuple[float, float]] = []  # of the tops of those
    for group in sorted(every, key=lambda group: -group.fraction):
        time = group.time
        if not any(first <= time <= last for first, last in spans):
            kept.append(group)
            tops = [each.peak.top for each in group.core]
            spans.append((min(tops) - 10**-DECIMALS, max(tops) + 10**-DECIMALS))
    return kept


def _largest(every: Sequence[Group], runs: Sequence[Findings]) -> list[Group]:
    """The groups with a thousandth of some run, or a hundredth of the second largest, up to the most that a draft has.

    To rank them, a run with less than the mean area counts as if it had that, so a blank's ghosts displace nothing.
    """
    usual = float(np.mean([max(each.total for each in run.peaks) for run in runs if run.peaks]))

    def size(group: Group) -> float:
        return max(each.fraction * each.total / max(each.total, usual) for each in group.members.values())

    least_area = OF_SECOND * min(sorted(group.area for group in every)[-2:])
    large = [group for group in every if group.fraction >= LEAST_FRACTION or group.area >= least_area]
    return sorted(large, key=size, reverse=True)[:MOST_TARGETS]


def _own_limits(group: Group) -> tuple[float, float]:
    """A start and an end that enclose its peaks. A few stray limits do not count, but each peak must fit.

    Of a tiny peak only the upper half must: its feet can lie anywhere, and would take in other compounds.
    """
    least = min(LEAST_FRACTION, group.fraction / 10)
    peaks = [each.peak for each in group.members.values() if each.fraction >= least]
    spans = [peak.feet for peak in peaks]
    spans += [(each.peak.half_start, each.peak.half_end) for each in group.members.values()]
    starts, ends = zip(*spans, strict=True)
    usual_start = float(np.percentile([peak.start for peak in peaks], 10))
    usual_end = float(np.percentile([peak.end for peak in peaks], 90))
    return min(usual_start, *starts), max(usual_end, *ends)


def _meeting_place(first: Group, second: Group) -> float:
    """The minute at which two neighbours meet: between their tops, and there as near to their valley as can be.

    If their tops mingle, the larger peaks have the say.
    """
    earliest, latest = -math.inf, math.inf
    peaks = [(each, group) for group in (first, second) for each in group.members.values()]
    for each, group in sorted(peaks, key=lambda item: -item[0].fraction):
        if earliest < each.peak.top < latest:
            earliest, latest = (each.peak.top, latest) if group is first else (earliest, each.peak.top)
    earliest, latest = max(earliest, min(first.time, latest)), min(latest, max(second.time, earliest))
    shared = first.members.keys() & second.members.keys()
    valleys = [(first.members[key].peak.end + second.members[key].peak.start) / 2 for key in shared]
    valley = float(np.median(valleys)) if valleys else (earliest + latest) / 2
    margin = (latest - earliest) / 5  # for the tops of later runs
    return min(max(valley, earliest + margin), latest - margin)


def _limits(chosen: Sequence[Group], runs: Sequence[Findings]) -> list[list[float]]:
    """The start and the end of each. They are rounded outward, but stay within the runs."""
    step = 10**DECIMALS
    earliest = math.ceil(min(run.span[0] for run in runs) * step) / step
    latest = math.floor(max(run.span[1] for run in runs) * step) / step
    limits = [
        [max(math.floor(start * step) / step, earliest), min(math.ceil(end * step) / step, latest)]
        for start, end in map(_own_limits, chosen)
    ]
    for first, second in itertools.pairwise(range(len(chosen))):
        if limits[first][1] >= limits[second][0]:
            limits[first][1] = limits[second][0] = round(_meeting_place(chosen[first], chosen[second]), DECIMALS)
    return limits


def _as_in_the_sheet(limits: Sequence[Sequence[float]], runs: Sequence[Findings]) -> list[Drafted]:
    """The targets with the peak that each trace will give to each. One that gets none is left out."""
    targets = [Drafted(start, end, {}) for start, end in limits if start < end]
    for number, run in enumerate(runs):
        for trace, of_trace in itertools.groupby(run.peaks, key=lambda each: each.trace):
            by_peak = {each.peak: each for each in of_trace}
            peaks = list(by_peak)
            for target in targets:
                for largest in lying_between(peaks, target.start, target.end)[:1]:
                    target.peaks[number, trace] = by_peak[largest]
    return [target for target in targets if target.peaks]


def of_runs(runs: Sequence[Findings]) -> tuple[list[Drafted], int]:
    """The targets in the order of their times, and how many smaller peaks are left out."""
    every = _apart([group for group in groups.of_runs([run.peaks for run in runs]) if group.fraction > 0])
    if not every:
        return [], 0
    chosen = sorted(_largest(every, runs), key=lambda group: group.time)
    targets = _as_in_the_sheet(_limits(chosen, runs), runs)
    return targets, len(every) - len(targets)
