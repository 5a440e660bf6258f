"""Which traces of a run a target is integrated in, and what a GC-MS run's scans say about them (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import cast

import numpy as np

from qgd2csv import (
    MS_PER_MINUTE,
    MZ_STEPS,
    Array,
    Ion,
    Qgd,
    Range,
    Reading,
    Selection,
    Subset,
    Traces,
    masses_in,
    named_traces,
    nominal_masses,
    parse_masses,
)

from ..peaks.signals import SLACK_MS
from ..targets.target import Target
from .integration import Measurement, measure_all
from .remarks import LOST_SCAN, NEVER_SCANNED, NO_SUCH_ION, ON_THE_EDGE, PARTLY_SCANNED, TAKING_TURNS, Remark
from .run_signal import RunSignal

_NEAR_THE_EDGE = 2  # steps of the stored masses
_MISSING_PART = 0.05  # of an ion, from which on it gets a remark


@dataclass(frozen=True)
class _Kind:
    """The full scans, the SIM records or the MRM records of a run."""

    tics: Sequence[Traces]
    ions: Sequence[Traces]
    records: Subset  # with all of their masses

    @property
    def is_full_scan(self) -> bool:
        return self.records.kind_name == "scan"

    @cached_property
    def takes_turns(self) -> bool:
        """Whether its events do, within one trace."""
        return self.is_full_scan and self.records.alternates


class _FullScans:
    """What the scans between a target's limits say about the trace of a whole mass."""

    def __init__(self, kind: _Kind) -> None:
        self._kind = kind
        self._ms = kind.records.ms
        self._nominal = nominal_masses(kind.records.selection.mz_boundary)
        self._edges: dict[Target, set[int]] = {}

    def scanned(self, target: Target) -> range:
        """The whole masses that all scans between its limits cover."""
        ranges = [self._ranges[event] for event in self._events_at(target)]
        is_inside = self._ms.min() <= target.start * MS_PER_MINUTE and target.end * MS_PER_MINUTE <= self._ms.max()
        if not ranges or not is_inside:
            return range(0)
        return range(max(each.start for each in ranges), min(each.stop for each in ranges))

    def covers(self, mass: int) -> bool:
        return any(mass in each for each in self._ranges.values())

    def remarks(self, target: Target, mass: int) -> Iterator[Remark]:
        if self._has_several_events:
            is_scanned = [mass in self._ranges[event] for event in self._events_at(target)]
            if is_scanned and not any(is_scanned):
                yield NEVER_SCANNED
            elif not all(is_scanned) and not self._kind.takes_turns:
                yield PARTLY_SCANNED
        if target not in self._edges:
            self._edges[target] = self._masses_on_an_edge(self._rows(target))
        if mass in self._edges[target]:
            yield ON_THE_EDGE

    @cached_property
    def _events(self) -> Array:
        return self._kind.records.events

    @cached_property
    def _has_several_events(self) -> bool:
        return bool(np.ptp(self._events))

    @cached_property
    def _ranges(self) -> dict[int, range]:
        """From the lowest to the highest whole mass of each event. Weak points need not be stored."""
        ranges = {}
        for event in np.unique(self._events).tolist():
            masses = self._nominal[self._kind.records.part(np.flatnonzero(self._events == event)).occurs]
            ranges[event] = range(masses[0], masses[-1] + 1) if len(masses) else range(0)
        return ranges

    def _events_at(self, target: Target) -> set[int]:
        return set(self._events[self._rows(target)].tolist())

    def _rows(self, target: Target) -> Array:
        start = target.start * MS_PER_MINUTE - SLACK_MS
        end = target.end * MS_PER_MINUTE + SLACK_MS
        return np.flatnonzero((start <= self._ms) & (self._ms <= end))

    def _masses_on_an_edge(self, rows: Array) -> set[int]:
        """The whole masses that have points just inside and just outside an edge, if those outside matter."""
        if not len(rows):
            return set()
        points = self._kind.records.part(rows).points()
        sums = np.bincount(points.mz, points.intensity)
        nominal = self._nominal[: len(sums)]
        edges = np.flatnonzero(np.diff(nominal)) + 1  # the first stored mass above each
        totals = np.bincount(nominal, sums)
        running = np.concatenate([[0], np.cumsum(sums)])
        below = running[edges] - running[np.maximum(edges - _NEAR_THE_EDGE, 0)]
        above = running[np.minimum(edges + _NEAR_THE_EDGE, len(sums))] - running[edges]
        is_split = (below > 0) & (above > 0)
        upper = nominal[edges]
        loses_upwards = above > _MISSING_PART * totals[upper - 1]
        loses_downwards = below > _MISSING_PART * totals[upper]
        return {*(upper[is_split & loses_upwards] - 1).tolist(), *upper[is_split & loses_downwards].tolist()}


def _signals(
    kind: _Kind, blocks: Sequence[Traces], scans: _FullScans, lost_minutes: Array
) -> Iterator[tuple[Ion | None, RunSignal]]:
    """The signals of a block of traces.

    Each with its ion. A mass outside the range of the full scans has zeros that measure nothing.
    """

    def remarks(mass: int | None, target: Target) -> Iterator[Remark]:
        if kind.takes_turns:
            yield TAKING_TURNS
        if ((target.start <= lost_minutes) & (lost_minutes <= target.end)).any():
            yield LOST_SCAN
        if mass is not None:
            yield from scans.remarks(target, mass)

    for block in blocks:
        ms = block.ms.astype(float)  # once, or each search for a limit would convert them all
        for column, name in enumerate(block.names):
            ion = block.ions[column] if block.ions else None
            values = block.values[:, column]
            saturated = None if block.saturated is None else block.saturated[:, column]
            mass = int(ion.mz) if ion and kind.is_full_scan else None
            if mass is None or values.any() or scans.covers(mass):
                has_steps = not ion and kind.is_full_scan and not kind.takes_turns
                events = kind.records.events if has_steps else None
                signal = RunSignal(name, ms, values, saturated, source=kind.records.kind_name, mass=mass, events=events)
                yield ion, replace(signal, remarks_on=partial(remarks, mass)).in_order()


def _has_points(signal: RunSignal, target: Target) -> bool:
    inside = signal.between(target.start, target.end)
    return inside.stop > inside.start


def _of_tic(target: Target, tics: list[list[RunSignal]]) -> list[RunSignal]:
    """The TIC of the first kind of record that was measured at a target's time."""
    recorded = ([signal for signal in of_kind if _has_points(signal, target)] for of_kind in tics)
    return next(filter(None, recorded), tics[0][:1])


def _selected(
    wanted: Range, boundary: float | None, ions: list[tuple[_Kind, Ion, RunSignal]]
) -> list[tuple[int, RunSignal]]:
    """The traces that a mass, a range or a transition selects, each with its whole mass."""
    precursor, product = wanted.transition or (None, wanted)
    holds = masses_in(product, boundary)
    nominal = set(nominal_masses(boundary)[holds].tolist())

    def is_selected(kind: _Kind, ion: Ion) -> bool:
        if precursor and not (ion.precursor and masses_in(precursor, boundary)[round(ion.precursor * MZ_STEPS)]):
            return False
        return ion.mz in nominal if kind.is_full_scan else holds[round(ion.mz * MZ_STEPS)]

    found = [(round(ion.mz), signal) for kind, ion, signal in ions if is_selected(kind, ion)]
    return found or [(0, RunSignal.missing(f"m/z {wanted.name}", NO_SUCH_ION))]


def _at_its_time(target: Target, found: list[tuple[int, RunSignal]]) -> list[RunSignal]:
    """Keep the traces that were recorded at a target's time.

    A method can monitor an ion in many stretches of time. If none is that of the target, one row says so.

    Full scans without a point of the ion count only if nothing else has measured it.
    """
    one_of_each_mass: dict[int, RunSignal] = {}
    for mass, signal in found:
        one_of_each_mass.setdefault(mass, signal)
    recorded = [signal for _, signal in found if _has_points(signal, target)]
    with_the_ion = [signal for signal in recorded if signal.mass is None or signal.values.any()]
    return with_the_ion or recorded or list(one_of_each_mass.values())


def _kinds(qgd: Qgd, targets: Sequence[Target], selection: Selection) -> list[_Kind]:
    """Each kind of record with the traces of all targets, which are made in one pass.

    --rt and --mz can be meant for another table of the same command, so they do not count.
    """
    masses = ";".join(dict.fromkeys(target.mz for target in targets if target.mz))
    narrowed = qgd.select(replace(selection, rt=None, mz=masses or None))
    whole = qgd.select(replace(selection, rt=None, mz=None))
    return [
        _Kind(named_traces(subset, "TIC"), named_traces(subset, "MS1") if masses else [], records)
        for subset, records in zip(narrowed, whole, strict=True)
    ]


def _of_gc_ms(qgd: Qgd, targets: Sequence[Target], selection: Selection) -> Measurement:
    kinds = _kinds(qgd, targets, selection)
    scans = _FullScans(kinds[0])  # which come first, if there are any
    lost = qgd.records.ms[~qgd.records.whole] / MS_PER_MINUTE
    tics = [[signal for _, signal in _signals(kind, kind.tics, scans, lost)] for kind in kinds]
    ions = [(kind, ion, signal) for kind in kinds for ion, signal in _signals(kind, kind.ions, scans, lost) if ion]
    select = cache(lambda wanted: _selected(wanted, selection.mz_boundary, ions))
    rows = []
    scanned = {}
    for target in targets:
        ranges = parse_masses(target.mz) if target.mz else []
        signals = [signal for wanted in ranges for signal in _at_its_time(target, select(wanted))]
        rows += [(target, signal) for signal in {each.name: each for each in signals or _of_tic(target, tics)}.values()]
        can_lack_a_row = len(kinds) > 1 or any(not each.transition and each.low < each.high for each in ranges)
        scanned[target] = scans.scanned(target) if ranges and can_lack_a_row and kinds[0].is_full_scan else range(0)
    measurement = measure_all(rows)
    measurement.areas = [replace(area, scanned=scanned[area.target]) for area in measurement.areas]
    measurement.doubts += [
        text for kind in kinds for text in kind.records.disorder("areas take the scans by their times")
    ]
    return measurement


def gc_channels(reading: Reading) -> list[RunSignal]:
    """The signal of each detector of a GC run."""
    return [
        RunSignal(each.names[0], each.ms, each.values[:, 0], unit=each.unit, zero_means_off=True, source=each.names[0])
        for each in reading.chromatograms()
    ]


def measure(reading: Reading, targets: Sequence[Target], selection: Selection) -> Measurement:
    """Integrate each target in each channel of a GC run, or in those traces of a GC-MS run that its masses select."""
    if reading.has_masses:
        return _of_gc_ms(cast(Qgd, reading), targets, selection)
    channels = gc_channels(reading)
    return measure_all([(target, channel) for target in targets for channel in channels])
