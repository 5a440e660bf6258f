"""How the extras see a run's records and its `Traces`, whose types they cannot import."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

Array = np.ndarray[Any, Any]

MZ_STEPS = 20  # masses are stored as m/z x 20


class Ion(Protocol):
    @property
    def mz(self) -> float: ...

    @property
    def precursor(self) -> float | None:
        """Only MRM has one."""

    @property
    def earlier_twins(self) -> int:
        """How often a record has the same masses before this."""


class Traces(Protocol):
    """Chromatograms that share their times."""

    @property
    def names(self) -> list[str]: ...

    @property
    def ms(self) -> Array: ...

    @property
    def values(self) -> Array:
        """A row per time and a column per name."""

    @property
    def ions(self) -> Sequence[Ion]: ...

    @property
    def event(self) -> int | None: ...

    @property
    def saturated(self) -> Array | None: ...


class Records(Protocol):
    """The selected records of one kind. Each array has an element per record."""

    @property
    def kind_name(self) -> str:
        """'scan', 'SIM' or 'MRM'."""

    @property
    def alternates(self) -> bool:
        """Whether an event returns after another."""

    @property
    def scans(self) -> Array:
        """Their numbers."""

    @property
    def ms(self) -> Array: ...

    @property
    def events(self) -> Array: ...

    @property
    def occurs(self) -> Array:
        """Whether each stored mass is among the points."""

    def disorder(self, consequence: str) -> list[str]:
        """A warning, if the time runs backwards."""

    def totals(self) -> Array: ...

    def point_counts(self) -> Array: ...

    def points(self) -> Any:
        """With the `count` of each record, and the stored `mz` and the `intensity` of each point."""

    def part(self, rows: Array) -> Records: ...

    def parts(self, budget: int, cells_per_record: int) -> Sequence[Records]: ...
