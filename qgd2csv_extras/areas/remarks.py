"""Everything that is said of an area, and what that means for its cell.

A remark gives the finding and its number. The tables of docs/areas.md have the advice, and a test compares the two.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

LONGEST = 160  # characters, for all remarks of a found area together


class Bearing(Enum):
    """What a remark means for its area."""

    NO_PEAK = auto()
    DOUBTFUL = auto()
    GRAVE = auto()  # the area may be far too low, so that it is never just a small one
    NOT_MEASURED = auto()  # the cells are empty


@dataclass(frozen=True)
class Remark:
    """What is said of an area."""

    kind: str  # its words in any run
    bearing: Bearing = Bearing.DOUBTFUL
    details: str = ""  # how they go on, with the numbers of one run

    @property
    def text(self) -> str:
        return self.kind + self.details

    def detailed(self, details: str) -> Remark:
        return replace(self, details=details)


def joined(remarks: Sequence[Remark], room: float = LONGEST) -> str:
    """Join remarks. If they do not fit, the last ones lose their details, and then the less grave are only counted."""
    texts = [each.text for each in remarks]
    for place in reversed(range(len(remarks))):
        if len("; ".join(texts)) > room:
            texts[place] = remarks[place].kind
    text = "; ".join(texts)
    kinds = [each.kind for each in sorted(remarks, key=lambda each: each.bearing is not Bearing.GRAVE)]
    for kept in range(len(kinds) - 1, 0, -1):
        if len(text) > room:
            text = "; ".join([*kinds[:kept], f"and {len(kinds) - kept} more"])
    return text


def _not_measured(cause: str) -> Remark:
    return Remark(f"not measured: {cause}", Bearing.NOT_MEASURED)


# With found limits
NO_PEAK = Remark("no peak", Bearing.NO_PEAK)
JUST_OUTSIDE = Remark("a much larger peak lies just outside", Bearing.GRAVE)
ANOTHER_PEAK = Remark("another peak lies between the start and the end")
SAME_PEAK = Remark("these targets get the same peak")
RIDES = Remark("it rides on a tail or a hump")
FAR_WIDER = Remark("it is far wider than its neighbours")
FLAT_TOP = Remark("its top is flat, as if it was clipped")
BRIDGED = Remark("a spike or an empty scan was bridged")
IN_A_DIP = Remark("a limit lies in a dip below the baseline")
BEGINS_ON_IT = Remark("the run begins on the peak", Bearing.GRAVE)
ENDS_ON_IT = Remark("the run ends on the peak", Bearing.GRAVE)
PARTLY_RECORDED = Remark("part of the time between the start and the end was not recorded")

# With listed limits
NO_CLEAR_PEAK = Remark("no clear peak", Bearing.NO_PEAK)
HIGH_BASELINE = Remark("the baseline stands high")
START_MISSES_VALLEY = Remark("the start is not in the valley")
END_MISSES_VALLEY = Remark("the end is not in the valley")
TWO_PEAKS = Remark("two or more peaks lie between the limits")

# With either
SATURATED = Remark("the detector was saturated", Bearing.GRAVE)
ON_THE_EDGE = Remark("part of the ion is stored at the next whole mass; move the edge between them with --mz-boundary")
LOST_SCAN = Remark("a scan between the limits is lost")
PARTLY_SCANNED = Remark("some full scans between the limits are of an event that never has this ion")
TAKING_TURNS = Remark("full scans of several events take turns; --event N keeps one")

FEWEST_POINTS = 3  # between listed limits
OUTSIDE = _not_measured("a limit lies outside the time in which this trace was recorded")
GAP = _not_measured("the trace has a gap between the limits")
TOO_FEW_POINTS = _not_measured(f"fewer than {FEWEST_POINTS} points lie between the limits")
NO_SIGNAL = _not_measured("the channel has no signal")
NO_SUCH_ION = _not_measured("the run has no such ion")
NEVER_SCANNED = _not_measured("the full scans of that time never have this ion")
