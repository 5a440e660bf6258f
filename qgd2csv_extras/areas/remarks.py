"""What is said of an area, and what that means for its cell (docs/areas.md)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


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
