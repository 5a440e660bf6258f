"""The area of one target in one trace."""

from __future__ import annotations

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass

from ..peaks.finding import Peak
from ..peaks.thread import Point
from ..targets.target import Target
from .remarks import LONGEST, Bearing, Remark, joined
from .run_signal import RunSignal

_LITTLE = 0.01  # of the largest area of its column


@dataclass(frozen=True)
class Area:
    """A row of the table, with what its picture needs."""

    target: Target
    signal: RunSignal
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
    def view(self) -> tuple[float, float]:
        """The minutes that a picture of it shows: its target and its limits, with some of what lies beside them."""
        start = min(self.target.start, self.limits[0])
        end = max(self.target.end, self.limits[1])
        margin = (end - start) * (0.25 if self.target.is_found else 1) or 0.01
        return start - margin, end + margin

    @property
    def remark(self) -> str:
        return self.remark_within(LONGEST)

    def remark_within(self, room: int) -> str:
        """Its remarks in so many characters. Those of listed limits keep their words, which scripts may rely on."""
        return joined(self.remarks, room if self.target.is_found else math.inf)

    @property
    def bearings(self) -> set[Bearing]:
        return {each.bearing for each in self.remarks}


@dataclass(frozen=True)
class DrawnArea:
    """What the picture of a batch needs of a run's area."""

    area: Area
    is_divisor: bool


def is_grey(bearings: Set[Bearing], area: float, largest: float, is_divisor: bool) -> bool:
    """Whether an area's remarks only come of there being little or nothing, beside the `largest` of its batch.

    For a divisor that is a fault. An area that is negative beyond the noise has a remark on its baseline too, so it is
    grey only if it is small.
    """
    if not bearings or is_divisor or bearings & {Bearing.GRAVE, Bearing.NOT_MEASURED}:
        return False
    return bearings == {Bearing.NO_PEAK} or abs(area) < _LITTLE * largest
