"""Baselines: a straight line, and a thread that is stretched from below under some points."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgd2csv import Array

Point = tuple[float, float]  # a time in ms, and a value


def line_through(ms: Array, values: Array, first: int, last: int) -> Array:
    fraction = (ms - ms[first]) / ((ms[last] - ms[first]) or math.inf)
    return values[first] * (1 - fraction) + values[last] * fraction


def thread_under(points: Sequence[Point]) -> list[Point]:
    """Those points that a thread touches which is stretched under them: of (0, 5), (1, 9), (2, 6), the outer two."""
    corners: list[Point] = []
    for time, value in sorted(set(points)):
        while len(corners) > 1:
            (first_time, first_value), (last_time, last_value) = corners[-2:]
            if (last_value - first_value) * (time - first_time) < (value - first_value) * (last_time - first_time):
                break
            corners.pop()  # it lies above the line from the corner before it to this point
        corners.append((time, value))
    return corners
