"""What a draft keeps of a run: its peaks, their strongest ions, and the names of its stored peaks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qgd2csv import (
    MS_PER_MINUTE,
    Ion,
    Options,
    Product,
    Qgd,
    ReadError,
    Reading,
    Selection,
    Subset,
    ion_keys,
    nominal_masses,
)

from ..areas.signals import Signal
from ..areas.traces import gc_channels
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
class Searched:
    """A run in which the peaks have been sought."""

    findings: Findings
    signals: list[Signal]  # which only a picture needs


def _peaks(signal: Signal, selection: Selection) -> list[Found]:
    every = peaks.find(signal)
    is_kept = selection.keeps_time(np.array([peak.top for peak in every]))
    return [Found(peak, signal.name, peak.area) for peak, kept in zip(every, is_kept, strict=True) if kept]


def _of_gc_ms(qgd: Qgd, selection: Selection) -> tuple[list[Found], list[Signal]]:
    """The peaks of the TIC. That of SIM or MRM counts only at times without an earlier kind of record."""
    signals: list[Signal] = []
    found, scans_of = [], {}
    for records in qgd.select(replace(selection, rt=None, mz=None)):
        earlier = list(signals)
        for signal, scans in _tics(records):
            own = [each for each in _peaks(signal, selection) if not _is_recorded(each.peak, earlier)]
            if own or not earlier:
                found += own
                signals.append(signal)
                scans_of[signal.name] = scans
    found = [
        replace(each, ions=_strongest_ions(scans_of[each.trace], each.peak)) if each.share >= LEAST_SHARE else each
        for each in _with_total(found)
    ]
    return found, signals


def search(reading: Reading, selection: Selection) -> Searched:
    if isinstance(reading, Qgd):
        found, signals = _of_gc_ms(reading, selection)
    else:
        signals = gc_channels(reading)
        found = [each for channel in signals for each in _with_total(_peaks(channel, selection))]
    try:
        table = reading.stored_peaks()
        stored = list(zip(table["rt / min"], table["area"], map(str.strip, table["name"]), strict=True))
    except ReadError:  # of which the run has a doubt
        stored = []
    first, last = min(signal.ms[0] for signal in signals), max(signal.ms[-1] for signal in signals)
    span = (first / MS_PER_MINUTE, last / MS_PER_MINUTE)
    return Searched(Findings(found, stored, str(reading.facts["method"]), span, isinstance(reading, Qgd)), signals)


def make(reading: Reading, options: Options) -> Product:
    """A run's shares of the draft and of its picture."""
    run = search(reading, options.selection)
    return Product(shares={"": lambda: [run.findings]}, share_of_picture=lambda: [run.findings, *run.signals])


def _with_total(found: Sequence[Found]) -> list[Found]:
    total = sum(each.peak.area for each in found)
    return [replace(each, total=total) for each in found]


def _tics(records: Subset) -> Iterator[tuple[Signal, Subset]]:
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


def _strongest_ions(scans: Subset, peak: Peak) -> str:
    """Those that rise most from its start to its top: '57 43 71', or without whole masses '73.1' or '160.1>59.0'."""
    rows = np.searchsorted(scans.ms, np.array([peak.start, peak.top]) * MS_PER_MINUTE - 0.5)
    points = scans.part(rows).points()
    is_full_scan = scans.kind_name == "scan"
    keys = nominal_masses(scans.selection.mz_boundary)[points.mz] if is_full_scan else ion_keys(points)
    ions, columns = np.unique(keys, return_inverse=True)
    rises = np.bincount(columns, np.repeat([-1, 1], points.count) * points.intensity)
    rising = ions[np.argsort(-rises, kind="stable")[: np.count_nonzero(rises > 0)]].tolist()
    names = (str(key) if is_full_scan else replace(Ion.of(key, scans.kind), earlier_twins=0).name for key in rising)
    return " ".join(list(dict.fromkeys(names))[:_IONS])
