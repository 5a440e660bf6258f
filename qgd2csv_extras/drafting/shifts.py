"""Which runs of a batch have all their peaks early or late (docs/development/drafting.md). None is shifted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qgd2csv import Array

from .runs import LARGE, Findings

_MOST_PEAKS = 15  # of a run, that are compared
_MOST_MODELS = 15  # runs, among which the most usual is sought
_FURTHEST = 1.0  # minutes
_STRETCH = 0.15  # of a shift, by which it may differ from peak to peak


def _largest_peaks(run: Findings) -> Array:
    """A run's largest peaks. A row for each: its time, and its width at half height."""
    large = sorted((each for each in run.peaks if each.fraction >= LARGE), key=lambda each: -each.fraction)
    return np.array([(each.peak.top, each.peak.width) for each in large[:_MOST_PEAKS]]).reshape(-1, 2)


def _matches(run: Array, model: Array, shift: float) -> Array:
    """The shifts of those peaks of a run that match the model's.

    For each peak of a run that has one of the model so many minutes before it: how many minutes exactly.
    """
    distances = run[:, :1] - model[:, 0]
    errors = abs(distances - shift)
    tolerance = np.maximum((run[:, 1:] + model[:, 1]) / 2, _STRETCH * abs(shift))
    rows = np.flatnonzero((errors <= tolerance).any(axis=1))
    return distances[rows, errors[rows].argmin(axis=1)] if len(rows) else np.zeros(0)


def _shift(run: Array, model: Array) -> float:
    """The minutes by which two thirds of a run's peaks lie off the model's, if far fewer meet them where they are.

    A run whose largest peak is on time is not shifted: it has other compounds.
    """
    unshifted = len(_matches(run, model, 0))
    if 2 * unshifted > len(run) or len(_matches(run[:1], model, 0)):
        return 0
    shifts = [shift for shift in (run[:, :1] - model[:, 0]).ravel().tolist() if abs(shift) <= _FURTHEST]
    best = max((_matches(run, model, shift) for shift in sorted(shifts, key=abs)), key=len, default=np.zeros(0))
    is_convincing = len(best) >= max(2, 2 * unshifted, 2 / 3 * max(len(run), len(model)))
    return float(np.median(best)) if is_convincing else 0


def of_runs(runs: Sequence[Findings]) -> dict[int, float]:
    """The shift of each run that has one, in minutes, by its number. The model is the most usual run."""
    peaks = [_largest_peaks(run) for run in runs]
    sample = peaks[:: 1 + len(peaks) // _MOST_MODELS]
    model = max(sample, key=lambda model: sum(len(_matches(run, model, 0)) for run in sample if run is not model))
    shifts = {number: _shift(run, model) for number, run in enumerate(peaks)}
    return {number: shift for number, shift in shifts.items() if shift}
