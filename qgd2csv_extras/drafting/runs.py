"""What a draft keeps of a run: its peaks, their strongest ions, and the names of its stored peaks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..areas.signals import MS_PER_MINUTE, Array, Signal
from ..traces import MZ_STEPS, Records
from . import peaks
from .peaks import Peak

LEAST_SHARE = 0.001  # of some run's area, from which on a peak is drafted
_IONS = 3


@dataclass(frozen=True, eq=False)
class Found:
    """A peak in its run."""

    peak: Peak
    trace: str
    total: float  # the area of all selected peaks of its detector
    ions: str = ""

    @property
    def share(self) -> float:
        return self.peak.area / self.total


@dataclass(frozen=True)
class Findings:
    found: list[Found]
    stored: list[tuple[float, float, str]]  # the minute, the area and the name of the vendor's peaks
    method: str
    span: tuple[float, float]  # its first and its last minute
    has_masses: bool


@dataclass(frozen=True)
class Search:
    """What is known of a run beside its signals."""

    keeps_time: Callable[[Array], Array]  # whether --rt selects each of these minutes
    stored_peaks: pd.DataFrame | None  # None if they are unreadable
    method: object

    def of_gc(self, channels: Sequence[Signal]) -> list[Any]:
        """The findings, and after them the signals, which only a picture needs."""
        found = [each for channel in channels for each in _with_total(self._peaks(channel))]
        return [self._findings(found, channels, has_masses=False), *channels]

    def of_gc_ms(self, kinds: Sequence[Records], nominal: Array) -> list[Any]:
        """The same. As in an area, the TIC of SIM or MRM counts only at times without an earlier kind of record."""
        signals: list[Signal] = []
        found, ions_of = [], {}
        for records in kinds:
            earlier = list(signals)
            for signal, scans in _tics(records):
                own = [each for each in self._peaks(signal) if not _is_recorded(each.peak, earlier)]
                if own or not earlier:
                    found += own
                    signals.append(signal)
                    ions_of[signal.name] = partial(
                        _strongest_ions, scans, nominal if records.kind_name == "scan" else None
                    )
        found = [
            replace(each, ions=ions_of[each.trace](each.peak)) if each.share >= LEAST_SHARE else each
            for each in _with_total(found)
        ]
        return [self._findings(found, signals, has_masses=True), *signals]

    def _peaks(self, signal: Signal) -> list[Found]:
        every = peaks.find(signal)
        is_kept = self.keeps_time(np.array([peak.top for peak in every]))
        return [Found(peak, signal.name, peak.area) for peak, kept in zip(every, is_kept, strict=True) if kept]

    def _findings(self, found: list[Found], signals: Sequence[Signal], has_masses: bool) -> Findings:
        table, stored = self.stored_peaks, []
        if table is not None:
            stored = list(zip(table["rt / min"], table["area"], map(str.strip, table["name"]), strict=True))
        first, last = min(signal.ms[0] for signal in signals), max(signal.ms[-1] for signal in signals)
        return Findings(found, stored, str(self.method), (first / MS_PER_MINUTE, last / MS_PER_MINUTE), has_masses)


def _with_total(found: Sequence[Found]) -> list[Found]:
    total = sum(each.peak.area for each in found)
    return [replace(each, total=total) for each in found]


def _tics(records: Records) -> Iterator[tuple[Signal, Records]]:
    """One for each event, since a step or a zigzag between two events is no peak."""
    ms, events = records.ms, records.events
    order = np.argsort(ms, kind="stable")
    for event in np.unique(events):
        scans = records.part(order[events[order] == event])
        name = "TIC" if records.kind_name == "scan" else f"{records.kind_name} TIC"
        yield Signal(f"{name}, event {event}" if np.ptp(events) else name, scans.ms, scans.totals()), scans


def _is_recorded(peak: Peak, signals: Iterable[Signal]) -> bool:
    spans = (signal.between(peak.start, peak.end) for signal in signals)
    return any(span.stop > span.start for span in spans)


def _strongest_ions(scans: Records, nominal: Array | None, peak: Peak) -> str:
    """Those that rise most from its start to its top: '57 43 71', or without whole masses '73.1' or '160.1>59.0'."""
    rows = np.searchsorted(scans.ms, np.array([peak.start, peak.top]) * MS_PER_MINUTE - 0.5)
    points = scans.part(rows).points()
    keys = points.precursor.astype(np.int64) * 2**16 + points.mz if nominal is None else nominal[points.mz]
    ions, columns = np.unique(keys, return_inverse=True)
    rises = np.bincount(columns, np.repeat([-1, 1], points.count) * points.intensity)
    names = []
    for column in np.argsort(-rises, kind="stable")[: min(_IONS, np.count_nonzero(rises > 0))]:
        precursor, mz = divmod(int(ions[column]), 2**16)
        exact = f"{precursor / MZ_STEPS}>{mz / MZ_STEPS}" if precursor else f"{mz / MZ_STEPS}"
        names.append(exact if nominal is None else str(mz))
    return " ".join(names)
