"""A signal with what its run knows about it, beyond its points."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..peaks.signals import Signal
from ..targets.target import Target
from .remarks import Remark


@dataclass(frozen=True, eq=False)
class RunSignal(Signal):
    mass: int | None = None  # its whole mass, in full scans
    remarks_on: Callable[[Target], Iterable[Remark]] | None = None

    @classmethod
    def missing(cls, trace: str, remark: Remark) -> RunSignal:
        """A signal without points, which stands for a trace that the run does not have."""
        return cls(trace, np.zeros(0), np.zeros(0), unit=None, remarks_on=lambda target: [remark])

    def remarks_of_run(self, target: Target) -> list[Remark]:
        """What only the run can say about an area between a target's start and end."""
        return list(self.remarks_on(target)) if self.remarks_on else []
