"""Which peaks of different runs are one compound (docs/development/drafting.md)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .runs import LARGE, LEAST_FRACTION, RunPeak

Key = tuple[int, str]  # the number of a run, and its trace


@dataclass(eq=False)
class Group:
    """The peaks of one compound, of which each trace of a run has one at most."""

    members: dict[Key, RunPeak] = field(default_factory=dict)

    @property
    def fraction(self) -> float:
        """The largest fraction that the group has of any run's peak area."""
        return max(each.fraction for each in self.members.values())

    @property
    def area(self) -> float:
        """The largest area that the group has in any run, counted as it is for the fraction."""
        return max(each.fraction * each.total for each in self.members.values())

    @property
    def core(self) -> list[RunPeak]:
        """The peaks that say where the group lies: the large ones, or if there are none, all."""
        return [each for each in self.members.values() if each.fraction >= LARGE] or list(self.members.values())

    @property
    def time(self) -> float:
        return float(np.median([each.peak.top for each in self.core]))


def of_runs(runs: Sequence[Sequence[RunPeak]]) -> list[Group]:
    """Group the peaks of all runs. Peaks that overlap at half height are one group, unless a run has them both.

    The large ones come first, and can link two groups. They are taken from the narrowest up, so that one overloaded
    peak finds the compounds under it already apart. A smaller one only joins the nearest group, or starts its own.
    A tiny peak does not even widen it, or a chain of such would lead from one compound to the next.
    """
    every = [((number, each.trace), each) for number, run in enumerate(runs) for each in run]
    large = sorted((item for item in every if item[1].fraction >= LARGE), key=lambda item: item[1].peak.width)
    small = sorted((item for item in every if item[1].fraction < LARGE), key=lambda item: -item[1].fraction)
    groups: list[Group] = []
    starts, ends = np.full(len(every), math.inf), np.full(len(every), -math.inf)  # of each group, at half height
    for key, found in [*large, *small]:
        peak = found.peak
        overlaps = (starts[: len(groups)] < peak.half_end) & (peak.half_start < ends[: len(groups)])
        near = [place for place in np.flatnonzero(overlaps).tolist() if key not in groups[place].members]
        if len(near) > 1:
            near.sort(key=lambda place: abs(groups[place].time - peak.top))
        if not near:
            near.append(len(groups))
            groups.append(Group())
        own, *others = near
        groups[own].members[key] = found
        if found.fraction >= LEAST_FRACTION or len(groups[own].members) == 1:
            starts[own] = min(starts[own], peak.half_start)
            ends[own] = max(ends[own], peak.half_end)
        for other in others if found.fraction >= LARGE else ():
            if groups[own].members.keys().isdisjoint(groups[other].members):
                groups[own].members |= groups[other].members
                starts[own] = min(starts[own], starts[other])
                ends[own] = max(ends[own], ends[other])
                groups[other] = Group()
                starts[other] = math.inf
                ends[other] = -math.inf
    return [group for group in groups if group.members]
