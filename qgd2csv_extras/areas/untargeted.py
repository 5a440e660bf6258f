"""What a table of areas leaves out: the peaks that are in no target (docs/areas.md).

A draft outlives its runs. Next week's can have a large peak where it has no row.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qgd2csv import Options

from ..peaks.finding import Peak, lying_between
from .integration import Measurement

_LARGE = 5  # per cent of its run
_NAMED = 3  # such peaks


@dataclass(frozen=True)
class Untargeted:
    """A run's peaks that are in no target."""

    percentage: float  # that they have of the area of all its peaks
    largest: Sequence[tuple[float, float]]  # the percentage and the minute of the few largest, from the largest down

    @property
    def minutes(self) -> float:
        """The time of the largest, if there is one."""
        return self.largest[0][1] if self.largest else math.nan


def _of_trace(peaks: Sequence[Peak], measurement: Measurement) -> Untargeted:
    """The peaks of one trace that are in no target.

    A peak is in a target that has found it. It is also in one that spans its top, with listed limits or an ion.
    """
    real = [peak for peak in peaks if not peak.is_hump]
    taken = {area.peak for area in measurement.areas}
    for target in {area.target for area in measurement.areas if area.target.mz or not area.target.is_found}:
        taken.update(lying_between(real, target.start, target.end))
    total = sum(peak.area for peak in real)
    left = [(100 * peak.area / total, peak.top) for peak in real if peak not in taken and not peak.is_faint]
    return Untargeted(sum(percentage for percentage, _ in left), sorted(left, reverse=True)[:_NAMED])


def of_run(measurement: Measurement) -> Untargeted | None:
    """What the targets leave out of a run.

    That is of the TIC, or of the GC channel that loses most. None if no such trace has a target with found limits.
    """
    signals = {area.signal for area in measurement.areas if area.target.is_found and not area.target.mz}
    traces = [_of_trace(peaks, measurement) for signal, peaks in measurement.peaks.items() if signal in signals]
    return max(traces, key=lambda each: each.percentage, default=None)


def note(runs: Mapping[str, Untargeted | None], options: Options) -> str:
    """Name the largest of a batch, if they are large. That is no warning: people leave out a solvent on purpose."""
    every = [(*peak, file) for file, run in runs.items() if run for peak in run.largest if peak[0] >= _LARGE]
    if not every:
        return ""
    largest = sorted(every, key=lambda peak: -peak[0])[:_NAMED]
    named = ", ".join(f"{file} at {minutes:.2f} min ({percentage:.0f} %)" for percentage, minutes, file in largest)
    return (
        f"{'A large peak is' if len(every) == 1 else 'Large peaks are'} in no target: {named}"
        f"{', and more' if len(every) > _NAMED else ''}. Add rows, or get a new draft: with --what targets, "
        f"or move {os.path.basename(options.targets_file or '')} away and answer 5 again."
    )
