"""Where a target is cut out of its trace, and the baseline under it (docs/areas.md).

Targets that touch share a baseline: a thread that is stretched from below under the signal at all their limits.
Vertical lines divide them. For a target that touches none, that thread is the straight line between its two limits.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from qgd2csv import MS_PER_MINUTE, Array, trapezoid_sum

from ..peaks.signals import SLACK_MS, Signal
from ..peaks.thread import Point, line_through, thread_under
from ..targets.target import Target, touching


@dataclass(eq=False)
class Cut:
    """A target's part of a trace. It starts and ends at its outermost points, or just at a limit that it shares."""

    target: Target
    ms: Array
    values: Array
    thread: list[Point]  # the corners of its baseline, which goes on under the targets that it touches
    above: Array  # the values less the baseline
    before: list[Cut] = field(default_factory=list)  # those that end where it starts
    after: list[Cut] = field(default_factory=list)

    @property
    def apex(self) -> int:
        return int(self.above.argmax())

    def area(self, points: slice = slice(None)) -> float:
        """The trapezoid sum, in the unit of the values x s."""
        return trapezoid_sum(self.ms[points], self.above[points])


def _connected(count: int, pairs: Sequence[tuple[int, int]]) -> Iterator[list[int]]:
    """The numbers below `count`, in groups that the pairs link: 4 and [(0, 2)] give [0, 2], [1] and [3]."""
    groups = {number: [number] for number in range(count)}
    for first, second in pairs:
        if groups[first] is not groups[second]:
            groups[first] += groups[second]
            groups.update(dict.fromkeys(groups[second], groups[first]))
    yield from {id(group): group for group in groups.values()}.values()


def _shared_limits(targets: Sequence[Target], pairs: Sequence[tuple[int, int]]) -> dict[int, float]:
    """The limits that targets share with a neighbour.

    In ms: the start of target n under the key 2n, and its end under 2n + 1. Limits that meet get one time.
    """
    minutes = [limit for target in targets for limit in (target.start, target.end)]
    shared = {}
    for limits in _connected(len(minutes), [(2 * first + 1, 2 * second) for first, second in pairs]):
        if len(limits) > 1:
            times = [minutes[limit] for limit in limits]
            shared.update(dict.fromkeys(limits, (min(times) + max(times)) / 2 * MS_PER_MINUTE))
    return shared


def _points(signal: Signal, target: Target, start: float | None, end: float | None) -> tuple[Array, Array]:
    """The points within the limits. `start` and `end` are those that are shared, which get a point of their own."""
    inside = signal.between(target.start, target.end)
    ms = signal.ms[inside]
    values = signal.values[inside].astype(float)
    if start is None and end is None:
        return ms, values
    near = signal.between(target.start - 0.001, target.end + 0.001)
    near = slice(max(0, near.start - 1), near.stop + 1)
    near_ms = signal.ms[near]
    near_values = signal.values[near].astype(float)
    is_inside = near_ms >= (target.start * MS_PER_MINUTE - SLACK_MS if start is None else start + SLACK_MS)
    is_inside &= near_ms <= (target.end * MS_PER_MINUTE + SLACK_MS if end is None else end - SLACK_MS)
    first, last = ([] if limit is None else [limit] for limit in (start, end))
    first_value, last_value = (np.interp(limit, near_ms, near_values) for limit in (first, last))
    ms = np.concatenate([first, near_ms[is_inside], last])
    return ms, np.concatenate([first_value, near_values[is_inside], last_value])


def cut_out(signal: Signal, targets: Sequence[Target]) -> list[Cut]:
    """Cut each target out of a signal, with its baseline.

    The targets must differ from each other, and each must have a point.
    """
    pairs = list(touching(targets))
    shared = _shared_limits(targets, pairs)
    points = [_points(signal, each, shared.get(2 * n), shared.get(2 * n + 1)) for n, each in enumerate(targets)]
    cuts = {}
    for group in _connected(len(targets), pairs):
        ends = [(float(points[n][0][end]), float(points[n][1][end])) for n in group for end in (0, -1)]
        thread = thread_under(ends)
        for number in group:
            ms, values = points[number]
            if len(group) == 1:
                raised = values - values[0]  # so that a flat signal gives exactly 0
                above = raised - line_through(ms, raised, 0, -1)
            else:
                above = values - np.interp(ms, *np.transpose(thread))
            cuts[number] = Cut(targets[number], ms, values, thread, above)
    for first, second in pairs:
        cuts[first].after.append(cuts[second])
        cuts[second].before.append(cuts[first])
    return [cuts[number] for number in range(len(targets))]
