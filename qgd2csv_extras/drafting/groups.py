"""Which peaks of different runs are one compound, and the limits that suit them all (docs/development/drafting.md)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .peaks import Peak
from .runs import LEAST_SHARE, Findings, Found

MOST_TARGETS = 120
DECIMALS = 3  # of a minute, as the vendor prints them
_OVERLOADED = 1.5  # times the width of another peak
_BODY = 0.98  # of an overloaded peak's area, under which the same compound lies when there is little of it
_MOST_PLACES = 200  # that are tried for a shared limit

_Key = tuple[int, str]  # the number of a run, and its trace


@dataclass(eq=False)
class Group:
    """The peaks of one compound, from the largest down. Its times are asked for only once it is complete."""

    members: dict[_Key, Found] = field(default_factory=dict)
    start: float = math.nan
    end: float = math.nan

    @property
    def peaks(self) -> list[Peak]:
        return [each.peak for each in self.members.values()]

    @property
    def runs(self) -> set[int]:
        return {run for run, _ in self.members}

    @cached_property
    def time(self) -> float:
        return float(np.median([peak.top for peak in self.peaks]))

    @cached_property
    def share(self) -> float:
        return max(each.share for each in self.members.values())


# ---- Grouping --------------------------------------------------------------------------------------------------------


def _fit(peak: Peak, group: Group) -> tuple[int, float] | None:
    """How well a peak fits a group, if it does: by which of three rules, and how far it is from the top that counts.

    An overloaded peak can cover several compounds, so it has a say only as long as the group has no narrower one.
    """
    widest = _OVERLOADED * peak.width
    peers = (each.peak for each in group.members.values() if each.peak.width < widest)
    first = next(peers, None)
    if first is None:
        first = group.peaks[-1]
        start, end = first.middle(_BODY)
        lies_under = first.start <= peak.top <= first.end and start <= peak.half_end and peak.half_start <= end
        return (3, abs(peak.top - first.top)) if lies_under else None
    distance = abs(peak.top - first.top)
    if any(p.half_start < peak.half_end and peak.half_start < p.half_end for p in itertools.chain([first], peers)):
        return 1, distance
    if first.start <= peak.top <= first.end and peak.start <= first.top <= peak.end:
        return 2, distance
    return None


def _group(runs: Sequence[Findings]) -> list[Group]:
    """From the largest peak down, each joins the group that it fits best among those that lack its trace."""
    every = [((number, each.trace), each) for number, run in enumerate(runs) for each in run.found]
    groups: list[Group] = []
    starts, ends = np.full(len(every), math.inf), np.full(len(every), -math.inf)  # of any member of each group
    for key, found in sorted(every, key=lambda item: -item[1].peak.area):
        peak = found.peak
        near = np.flatnonzero((starts[: len(groups)] <= peak.half_end) & (peak.half_start <= ends[: len(groups)]))
        lacking = (place for place in near.tolist() if key not in groups[place].members)
        fits = [(fit, place) for place in lacking if (fit := _fit(peak, groups[place]))]
        place = min(fits)[1] if fits else len(groups)
        if not fits:
            groups.append(Group())
        groups[place].members[key] = found
        starts[place], ends[place] = min(starts[place], peak.start), max(ends[place], peak.end)
    return groups


def _apart(groups: Sequence[Group]) -> list[Group]:
    """No limit could divide a group from a larger one within whose usual half-height span it lies."""
    kept: list[Group] = []
    spans: list[list[float]] = []
    for group in groups:
        if not any(start <= group.time <= end for start, end in spans):
            kept.append(group)
            spans.append(np.median([(peak.half_start, peak.half_end) for peak in group.peaks], axis=0).tolist())
    return kept


def _largest(groups: Sequence[Group], runs: Sequence[Findings]) -> list[Group]:
    """A run with less than the mean area counts as if it had that, so that a blank's ghosts displace nothing."""
    usual = float(np.mean([max(each.total for each in run.found) for run in runs if run.found]))

    def size(group: Group) -> float:
        return max(each.peak.area / max(each.total, usual) for each in group.members.values())

    return sorted(groups, key=size, reverse=True)[:MOST_TARGETS]


# ---- Limits ----------------------------------------------------------------------------------------------------------


def _own_limits(group: Group) -> tuple[float, float]:
    """A few stray limits do not count, but even one overloaded peak must fit."""
    starts, ends = zip(*(peak.feet for peak in group.peaks), strict=True)
    start = np.percentile([peak.start for peak in group.peaks], 10)
    end = np.percentile([peak.end for peak in group.peaks], 90)
    return float(min(start, *starts)), float(max(end, *ends))


def _shared_limit(first: Group, second: Group) -> float:
    """Where the areas of both are least wrong in all runs. In a single run, that is the valley.

    What a limit cuts off a peak counts as a share of that peak, and again as a share of the neighbour that gets it.
    """
    minutes = np.linspace(first.time, second.time, _MOST_PLACES)[1:-1]
    errors = np.zeros(len(minutes))
    for group, neighbour in ((first, second), (second, first)):
        usual_area = float(np.median([peak.area for peak in neighbour.peaks]))
        for key, found in group.members.items():
            before = found.peak.share_before(minutes)
            cut_off = 1 - before if group is first else before
            neighbours_area = neighbour.members[key].peak.area if key in neighbour.members else usual_area
            errors += cut_off + np.minimum(cut_off * found.peak.area / neighbours_area, 1)
    return float(np.median(minutes[errors <= errors.min() + 1e-9]))


def _set_limits(groups: Sequence[Group], runs: Sequence[Findings]) -> None:
    """They are rounded outward, but stay within the runs."""
    step = 10**DECIMALS
    earliest = math.ceil(min(run.span[0] for run in runs) * step) / step
    latest = math.floor(max(run.span[1] for run in runs) * step) / step
    for group in groups:
        start, end = _own_limits(group)
        group.start = max(math.floor(start * step) / step, earliest)
        group.end = min(math.ceil(end * step) / step, latest)
    for first, second in itertools.pairwise(groups):
        if first.end >= second.start:
            first.end = second.start = round(_shared_limit(first, second), DECIMALS)


def of_runs(runs: Sequence[Findings]) -> tuple[list[Group], int]:
    """The targets in the order of their times, and how many smaller peaks are left out."""
    groups = _group(runs)
    if not groups:
        return [], 0
    large = [group for group in groups if group.share >= LEAST_SHARE]
    apart = _apart([*large, *(group for group in groups if group.share < LEAST_SHARE)])
    chosen = _largest([group for group in apart if group.share >= LEAST_SHARE], runs)
    chosen.sort(key=lambda group: group.time)
    _set_limits(chosen, runs)
    chosen = [group for group in chosen if group.start < group.end]  # which only the rounding can undo
    return chosen, len(apart) - len(chosen)
