"""Baselines: a straight line, and a thread that is stretched from below under some points."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qgd2csv import Array

Point = tuple[float, float]  # a time in ms, and a value


def line_through(ms: Array, values: Array, first: int, last: int) -> Array:
    fraction = (ms - ms[first]) / ((ms[last] - ms[first]) or math.inf)
    return values[first] * (1 - fraction) + values[last] * fraction


def corners_under(
    ms: Array, values: Array, precision: float = 0, within: tuple[float, float] = (-math.inf, math.inf)
) -> list[int]:
    """The places of the points that a thread touches which is stretched under them: 0 and 2 of the values 5, 9, 6.

    It may pass `precision` above a point, and is pulled tight only `within` those ms.
    """
    corners = {0, len(ms) - 1}
    slack_spans = [(0, len(ms) - 1)]
    while slack_spans:
        first, last = slack_spans.pop()
        if last - first > 1 and ms[last] > within[0] and ms[first] < within[1]:
            times = ms[first : last + 1] - ms[first]
            rises = values[first : last + 1] - values[first]
            depths = rises[-1] * times - rises * times[-1]  # times the span's length, so that no division rounds them
            if depths.max() > precision * times[-1]:
                deepest = first + int(depths.argmax())
                corners.add(deepest)
                slack_spans += [(first, deepest), (deepest, last)]
    return sorted(corners)


def thread_under(points: Sequence[Point]) -> list[Point]:
    """The corners of the thread under some points, which may come in any order."""
    points = sorted(set(points))
    ms, values = np.transpose(points)
    return [points[place] for place in corners_under(ms, values)]
