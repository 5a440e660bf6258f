"""A straight line of response against amount, by least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FREE, ZERO = "free", "zero"
WEIGHTS = {"1/x": -1, "1/x2": -2}  # the power of its amount by which a point is weighted
_FLAT = 1e-9  # of the largest response: a rise that only comes of rounding


@dataclass(frozen=True)
class Line:
    kind: str  # as after --line
    slope: float = math.nan
    intercept: float = math.nan
    r2: float = math.nan
    rises: bool = False

    def amount(self, response: float) -> float:
        return (response - self.intercept) / self.slope if self.rises else math.nan


def fit(amounts: Sequence[float], responses: Sequence[float], kind: str) -> Line:
    """The line of this kind. With a single level it goes through zero, and with no amount above 0 there is none.

    r2 is measured around the weighted mean of the responses, or for a line through zero around 0, as LINEST does.
    """
    x, y = np.array(amounts, float), np.array(responses, float)
    if not x.any():
        return Line(kind)
    is_single_level = x.min() == x.max()
    kind = ZERO if is_single_level else kind
    weights = x ** WEIGHTS.get(kind, 0)
    x_centre, y_centre = (0 if kind == ZERO else np.average(values, weights=weights) for values in (x, y))
    xx, xy, yy = (
        float(np.sum(weights * a * b))
        for a, b in [(x - x_centre, x - x_centre), (x - x_centre, y - y_centre), (y - y_centre, y - y_centre)]
    )
    slope = xy / xx
    r2 = math.nan if is_single_level or not yy else min(1, slope * xy / yy)
    return Line(kind, slope, float(y_centre - slope * x_centre), r2, bool(slope * x.max() > _FLAT * abs(y).max()))
