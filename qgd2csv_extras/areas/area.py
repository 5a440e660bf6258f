"""The area of one target in one trace."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .baselines import Point
from .peaks import Peak
from .signals import Bearing, Remark, Signal
from .targets import Target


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
    peak: Peak | None = None  # that was found

    @property
    def limits(self) -> tuple[float, float]:
        """The minutes between which it is taken: those of its peak, or else of its target."""
        return (self.peak.start, self.peak.end) if self.peak else (self.target.start, self.target.end)

    @property
    def remark(self) -> str:
        return "; ".join(each.text for each in self.remarks)

    @property
    def bearings(self) -> set[Bearing]:
        return {each.bearing for each in self.remarks}
