"""A chromatogram, as it is integrated."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from qgd2csv import MS_PER_MINUTE, Array

from .noise import widest_band

SLACK_MS = 0.01  # by which a point may miss a limit whose last digits a spreadsheet has dropped
GAP_STEPS = 3  # times the usual step, beyond which a trace has a gap
SHORTEST_PART = 5  # points, in which peaks are sought
_MOST_ZEROS = 20  # in a row, from a detector that is on
_LARGEST = 1e100  # Beyond that a value is damaged, and its square would overflow.
_AnySignal = TypeVar("_AnySignal", bound="Signal")


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    ms: Array
    values: Array
    saturated: Array | None = None  # whether each point is clipped
    unit: str | None = "counts"  # None for a trace that the run does not have
    zero_means_off: bool = False  # as in a GC detector. An ion's trace is 0 wherever there is none of it.
    source: str = ""  # its detector, or its kind of scan
    events: Array | None = None  # of each point of a TIC, which has a step where one follows another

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
        is_off = ~(abs(self.values) < _LARGEST)  # which a NaN is not either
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

    def around(self: _AnySignal, start: float, end: float, widths: float) -> _AnySignal:
        """A copy of the points from one minute to another, and for so many times that width on each side."""
        margin = widths * (end - start)
        return self._part(self.between(start - margin, end + margin))

    def in_order(self: _AnySignal) -> _AnySignal:
        return self if (np.diff(self.ms) >= 0).all() else self._part(np.argsort(self.ms, kind="stable"))

    def _part(self: _AnySignal, rows: slice | Array) -> _AnySignal:
        saturated = None if self.saturated is None else self.saturated[rows].copy()
        events = None if self.events is None else self.events[rows].copy()
        ms = self.ms[rows].copy()
        values = self.values[rows].astype(float)
        return replace(self, ms=ms, values=values, saturated=saturated, events=events)
