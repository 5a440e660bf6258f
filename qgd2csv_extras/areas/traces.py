"""Which traces of a GC-MS run a target is integrated in, and what the run's scans say about them (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ..traces import MZ_STEPS, Ion, Records, Traces
from .integration import Area, measure_all, missing
from .signals import MS_PER_MINUTE, ROUNDING, Array, Remark, Signal, not_measured
from .targets import MassRange, Target

_NEAR_THE_EDGE = 2  # steps of the stored masses
_MISSING_PART = 0.05  # of an ion, from which on it gets a remark
_ON_THE_EDGE = "part of the ion is stored at the next whole mass; move the edge between them with --mz-boundary"


@dataclass(frozen=True)
class Masses:
    """How the script reads and rounds masses."""

    parse: Callable[[str], Sequence[MassRange]]
    holds: Callable[[Any], Array]  # whether a range has each stored mass
    nominal: Array  # of each stored mass


@dataclass(frozen=True)
class Kind:
    """The full scans, the SIM records or the MRM records of a run."""

    is_full_scan: bool
    takes_turns: bool  # its events do, within one trace
    tics: Sequence[Traces]
    ions: Sequence[Traces]
    records: Records  # with all of their masses


class _FullScans:
    """What the scans between a target's limits say about the trace of a whole mass."""

    def __init__(self, kind: Kind, ms: Array, nominal: Array) -> None:
        self._kind, self._ms, self._nominal = kind, ms, nominal
        self._edges: dict[Target, set[int]] = {}

    def remarks(self, target: Target, mass: int, values: Array) -> Iterator[Remark]:
        if self._has_several_events:
            events = set(self._events[self._rows(target)].tolist())
            without_it = events - set(np.unique(self._events[values != 0]).tolist())
            if without_it and without_it == events:
                yield not_measured("the full scans of that time never have this ion")
            elif without_it and not self._kind.takes_turns:
                yield Remark("some full scans between the limits are of an event that never has this ion")
        if target not in self._edges:
            self._edges[target] = self._masses_on_an_edge(self._rows(target))
        if mass in self._edges[target]:
            yield Remark(_ON_THE_EDGE)

    @cached_property
    def _events(self) -> Array:
        return self._kind.records.events

    @cached_property
    def _has_several_events(self) -> bool:
        return bool(np.ptp(self._events))

    def _rows(self, target: Target) -> Array:
        start, end = target.start * MS_PER_MINUTE - ROUNDING, target.end * MS_PER_MINUTE + ROUNDING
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
        is_split, upper = (below > 0) & (above > 0), nominal[edges]
        loses_upwards, loses_downwards = (
            above > _MISSING_PART * totals[upper - 1],
            below > _MISSING_PART * totals[upper],
        )
        return {*(upper[is_split & loses_upwards] - 1).tolist(), *upper[is_split & loses_downwards].tolist()}


def _signals(
    kind: Kind, blocks: Sequence[Traces], masses: Masses, lost_minutes: Array
) -> Iterator[tuple[Ion | None, Signal]]:
    """Each with its ion. A mass that no full scan has may not have been scanned, so its zeros are left out."""

    def remarks(ion: Ion | None, values: Array, scans: _FullScans, target: Target) -> Iterator[Remark]:
        if kind.takes_turns:
            yield Remark("full scans of several events take turns; --event N keeps one")
        if ((target.start <= lost_minutes) & (lost_minutes <= target.end)).any():
            yield Remark("a scan between the limits is lost")
        if ion and kind.is_full_scan:
            yield from scans.remarks(target, int(ion.mz), values)

    for block in blocks:
        ms = block.ms.astype(float)  # once, or each search for a limit would convert them all
        scans = _FullScans(kind, ms, masses.nominal)
        for column, name in enumerate(block.names):
            ion, values = block.ions[column] if block.ions else None, block.values[:, column]
            saturated = None if block.saturated is None else block.saturated[:, column]
            if ion is None or not kind.is_full_scan or values.any():
                remarks_on = partial(remarks, ion, values, scans)
                yield ion, Signal(name, ms, values, saturated, remarks_on=remarks_on).in_order()


def _has_points(signal: Signal, target: Target) -> bool:
    inside = signal.between(target.start, target.end)
    return inside.stop > inside.start


def _of_tic(target: Target, tics: list[list[Signal]]) -> list[Signal]:
    """That of the first kind of record which was measured at that time."""
    recorded = ([signal for signal in of_kind if _has_points(signal, target)] for of_kind in tics)
    return next(filter(None, recorded), tics[0][:1])


def _selected(wanted: MassRange, masses: Masses, ions: list[tuple[Kind, Ion, Signal]]) -> list[tuple[int, Signal]]:
    """The traces that a mass, a range or a transition selects, each with its whole mass."""
    precursor, product = wanted.transition or (None, wanted)
    holds = masses.holds(product)
    nominal = set(masses.nominal[holds].tolist())

    def is_selected(kind: Kind, ion: Ion) -> bool:
        if precursor and not (ion.precursor and masses.holds(precursor)[round(ion.precursor * MZ_STEPS)]):
            return False
        return ion.mz in nominal if kind.is_full_scan else holds[round(ion.mz * MZ_STEPS)]

    found = [(round(ion.mz), signal) for kind, ion, signal in ions if is_selected(kind, ion)]
    return found or [(0, missing(f"m/z {wanted.name}", "the run has no such ion"))]


def _at_its_time(target: Target, found: list[tuple[int, Signal]]) -> list[Signal]:
    """A method can monitor an ion in many stretches of time. If none is that of the target, one row says so."""
    one_of_each_mass: dict[int, Signal] = {}
    for mass, signal in found:
        one_of_each_mass.setdefault(mass, signal)
    return [signal for _, signal in found if _has_points(signal, target)] or list(one_of_each_mass.values())


def measure(targets: Sequence[Target], kinds: Sequence[Kind], masses: Masses, lost_ms: Array) -> list[Area]:
    """A row for each target and trace. `lost_ms` are the times of the scans that a salvaged run lacks."""
    lost = lost_ms / MS_PER_MINUTE
    tics = [[signal for _, signal in _signals(kind, kind.tics, masses, lost)] for kind in kinds]
    ions = [(kind, ion, signal) for kind in kinds for ion, signal in _signals(kind, kind.ions, masses, lost) if ion]
    select = cache(lambda wanted: _selected(wanted, masses, ions))
    rows = []
    for target in targets:
        if target.mz:
            signals = [signal for wanted in masses.parse(target.mz) for signal in _at_its_time(target, select(wanted))]
        else:
            signals = _of_tic(target, tics)
        rows += [(target, signal) for signal in {signal.name: signal for signal in signals}.values()]
    return measure_all(rows)
