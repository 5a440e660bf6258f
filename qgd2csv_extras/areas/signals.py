"""A chromatogram, as it is integrated."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from qgd2csv import MS_PER_MINUTE, Array

from .noise import widest_band
from .targets import Target

SLACK_MS = 0.01  # by which a point may miss a limit whose last digits a spreadsheet has dropped
GAP_STEPS = 3  # times the usual step, beyond which a trace has a gap
SHORTEST_PART = 5  # points, in which peaks are sought
_MOST_ZEROS = 20  # in a row, from a detector that is on


class Bearing(Enum):
    """What a remark means for its area."""

    NO_PEAK = auto()
    DOUBTFUL = auto()
    SATURATED = auto()
    NOT_MEASURED = auto()  # the cells are empty


@dataclass(frozen=True)
class Remark:
    """What is said of an area."""

    text: str
    bearing: Bearing = Bearing.DOUBTFUL
    gist: str = ""  # the text without its numbers, if it has any that differ from run to run

    @classmethod
    def with_details(cls, gist: str, details: str) -> Remark:
        """A remark whose text goes on with the numbers of one run."""
        return cls(gist + details, gist=gist)

    @property
    def kind(self) -> str:
        """What it says in any run."""
        return self.gist or self.text


NO_CLEAR_PEAK = Remark("no clear peak", Bearing.NO_PEAK)  # between listed limits
NO_PEAK = Remark("no peak", Bearing.NO_PEAK)  # was found
SATURATED = Remark("the detector was saturated", Bearing.SATURATED)


def not_measured(cause: str) -> Remark:
    return Remark(f"not measured: {cause}", Bearing.NOT_MEASURED)


OUTSIDE = not_measured("a limit lies outside the time in which this trace was recorded")
GAP = not_measured("the trace has a gap between the limits")
TAKING_TURNS = Remark("full scans of several events take turns; --event N keeps one")
NO_SIGNAL = not_measured("the channel has no signal")


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    ms: Array
    values: Array
    saturated: Array | None = None  # whether each point is clipped
    unit: str | None = "counts"  # None for a trace that the run does not have
    zero_means_off: bool = False  # as in a GC detector. An ion's trace is 0 wherever there is none of it.
    source: str = ""  # its detector, or its kind of scan
    mass: int | None = None  # its whole mass, in full scans
    events: Array | None = None  # of each point of a TIC, which has a step where one follows another
    remarks_on: Callable[[Target], Iterable[Remark]] | None = None  # what only its run can say about an area

    @cached_property
    def widest_noise(self) -> float:
        return widest_band(self.ms, self.values)

    @cached_property
    def usual_step(self) -> float:
        """The ms from one point to the next."""
        return float(np.median(np.diff(self.ms)))

    @cached_property
    def recorded_parts(self) -> list[slice]:
        """The parts in which it was recorded without a break."""
        if len(self.ms) < SHORTEST_PART:
            return []
        is_off = ~np.isfinite(self.values)
        if self.zero_means_off:
            zeros = np.flatnonzero(np.diff(self.values == 0, prepend=False, append=False)).reshape(-1, 2)
            for start, stop in zeros[zeros[:, 1] - zeros[:, 0] > _MOST_ZEROS]:
                is_off[start:stop] = True
        breaks = np.flatnonzero(np.diff(is_off) | (np.diff(self.ms) > GAP_STEPS * self.usual_step)) + 1
        parts = itertools.pairwise([0, *breaks.tolist(), len(is_off)])
        return [slice(start, stop) for start, stop in parts if stop - start >= SHORTEST_PART and not is_off[start]]

    def between(self, start: float, end: float) -> slice:
        """The points from one minute to another."""
        first = np.searchsorted(self.ms, start * MS_PER_MINUTE - SLACK_MS)
        return slice(int(first), int(np.searchsorted(self.ms, end * MS_PER_MINUTE + SLACK_MS, "right")))

    def around(self, start: float, end: float, widths: float) -> Signal:
        """A copy of the points from one minute to another, and for so many times that width on each side."""
        margin = widths * (end - start)
        return self._part(self.between(start - margin, end + margin))

    def remarks_of_run(self, target: Target) -> list[Remark]:
        """What only the run can say about an area between a target's start and end."""
        return list(self.remarks_on(target)) if self.remarks_on else []

    def in_order(self) -> Signal:
        if (np.diff(self.ms) >= 0).all():
            return self
        return replace(self._part(np.argsort(self.ms, kind="stable")), remarks_on=self.remarks_on)

    def _part(self, rows: slice | Array) -> Signal:
        saturated = None if self.saturated is None else self.saturated[rows].copy()
        events = None if self.events is None else self.events[rows].copy()
        ms = self.ms[rows].copy()
        values = self.values[rows].astype(float)
        return replace(self, ms=ms, values=values, saturated=saturated, events=events, remarks_on=None)
