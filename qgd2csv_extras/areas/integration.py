"""Integrate targets in their traces, each between the kind of limits that it asks for (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..peaks.finding import Peak
from ..targets.target import Target
from . import found, listed
from .area import Area
from .run_signal import RunSignal


@dataclass
class Measurement:
    """A run's areas, one for each target and trace, and the doubts about all of them."""

    areas: list[Area]
    peaks: dict[RunSignal, list[Peak]]  # all that were found, in each trace that has a target with found limits
    doubts: list[str] = field(default_factory=list)


def measure_all(rows: Sequence[tuple[Target, RunSignal]]) -> Measurement:
    """The area of each target in each of its traces, in this order."""
    targets_of: dict[RunSignal, dict[Target, None]] = {}
    for target, signal in rows:
        targets_of.setdefault(signal, {})[target] = None
    areas: list[Area] = []
    peaks = {}
    every_target = {target for target, _ in rows}
    for signal, targets in targets_of.items():
        areas += listed.measure(signal, [target for target in targets if not target.is_found])
        if any(target.is_found for target in targets):
            finder = found.Finder(signal, every_target)
            areas += [finder.area(target) for target in targets if target.is_found]
            peaks[signal] = finder.peaks
    by_row = {(area.target, area.signal): area for area in areas}
    return Measurement([by_row[row] for row in rows], peaks)
