"""How the extras see the scripts' `Traces`, which they cannot import."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

Array = np.ndarray[Any, Any]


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
