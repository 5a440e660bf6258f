"""What a draft keeps of a run: its peaks, with their strongest ions and the names that the vendor stored for them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import pandas as pd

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

from ..areas.traces import gc_channels
from ..peaks import finding
from ..peaks.finding import Peak
from ..peaks.signals import Signal

LEAST_FRACTION = 0.001  # of some run's peaks, from which on one is drafted
LARGE = 0.01  # of its run's peaks: such a one is neither tiny nor a ripple
_IONS = 3
_SAME_AREA = 2  # times ours at most, or half of it at least, has a stored peak that is the same


@dataclass(frozen=True, eq=False)
class RunPeak:
    """A peak in its run."""

    peak: Peak
    trace: str
    total: float  # the skimmed area of all selected peaks of its detector
    ions: str = ""
    stored_name: str = ""
    event: int = 0  # of its scans

    @property
    def fraction(self) -> float:
        """The fraction that the peak has of its run.

        Its skimmed area counts, so that a ripple on a tail is as small as it looks. What may be baseline or noise has
        nothing, so it can join a target, but makes none.
        """
        is_doubtful = self.peak.is_hump or self.peak.is_faint
        return 0 if is_doubtful or not self.total else self.peak.skimmed_area / self.total


@dataclass(frozen=True)
class Findings:
    """All that a draft needs of a run."""

    peaks: list[RunPeak]
    method: str
    span: tuple[float, float]  # its first and its last minute
    has_masses: bool
    has_signal: bool
    only_monitored: list[RunPeak] = field(default_factory=list)  # in SIM or MRM, where the full scans have no peak
    file: str = ""


@dataclass(frozen=True)
class Searched:
    """A run in which the peaks have been sought."""

    findings: Findings
    signals: list[Signal]  # which only a picture needs


def _selected_peaks(signal: Signal, selection: Selection) -> list[RunPeak]:
    every = finding.find(signal)
    is_kept = selection.keeps_time(np.array([peak.top for peak in every]))
    return [RunPeak(peak, signal.name, 0) for peak, kept in zip(every, is_kept, strict=True) if kept]


def _with_total(found: Sequence[RunPeak]) -> list[RunPeak]:
    total = sum(each.peak.skimmed_area for each in found if not each.peak.is_hump)
    return [replace(each, total=total) for each in found]


# ---- GC-MS -----------------------------------------------------------------------------------------------------------


def _tics(records: Subset) -> Iterator[tuple[Signal, Subset]]:
    """The TIC of each event with its scans. A step or a zigzag between two events would pass for a peak."""
    order = np.argsort(records.ms, kind="stable")
    events = records.events
    for event in np.unique(events):
        scans = records.part(order[events[order] == event])
        name = "TIC" if records.kind_name == "scan" else f"{records.kind_name} TIC"
        name += f", event {event}" if np.ptp(events) else ""
        yield Signal(name, scans.ms, scans.tic(), scans.is_saturated(), source=records.kind_name), scans


def _is_recorded(peak: Peak, signals: Iterable[Signal]) -> bool:
    spans = (signal.between(peak.start, peak.end) for signal in signals)
    return any(span.stop > span.start for span in spans)


def _strongest_ions(scans: Subset, peak: Peak) -> str:
    """The ions that rise most from a peak's start to its top: '57 43 71', or in SIM and MRM '73.1', '160.1>59.0'."""
    rows = np.searchsorted(scans.ms, np.array([peak.start, peak.top]) * MS_PER_MINUTE - 0.5)
    points = scans.part(rows).points()
    is_full_scan = scans.kind_name == "scan"
    keys = nominal_masses(scans.selection.mz_boundary)[points.mz] if is_full_scan else ion_keys(points)
    ions, columns = np.unique(keys, return_inverse=True)
    rises = np.bincount(columns, np.repeat([-1, 1], points.count) * points.intensity)
    rising = ions[np.argsort(-rises, kind="stable")[: np.count_nonzero(rises > 0)]].tolist()
    names = (str(key) if is_full_scan else replace(Ion.of(key, scans.kind), earlier_twins=0).name for key in rising)
    return " ".join(list(dict.fromkeys(names))[:_IONS])


def _of_gc_ms(qgd: Qgd, selection: Selection) -> tuple[list[RunPeak], list[RunPeak], list[Signal]]:
    """The peaks of the TIC, those that it hides, and its traces.

    As in an area, the TIC of SIM or MRM counts only at times without an earlier kind of record.
    """
    signals: list[Signal] = []
    found: list[RunPeak] = []
    hidden: list[RunPeak] = []
    for records in qgd.select(replace(selection, rt=None, mz=None)):
        earlier = list(signals)
        for signal, scans in _tics(records):
            every = [replace(each, event=int(scans.events[0])) for each in _selected_peaks(signal, selection)]
            own = [each for each in every if not _is_recorded(each.peak, earlier)]
            hidden += [each for each in _with_total(every) if _is_recorded(each.peak, earlier)]
            found += [replace(each, ions=_strongest_ions(scans, each.peak)) for each in own]
            if own or not earlier:
                signals.append(signal)
    tops = np.array([each.peak.top for each in found])
    unseen = [each for each in hidden if not ((each.peak.half_start <= tops) & (tops <= each.peak.half_end)).any()]
    return _with_total(found), [each for each in unseen if each.fraction >= LEAST_FRACTION], signals


# ---- Any run ---------------------------------------------------------------------------------------------------------


def _with_stored_names(found: Sequence[RunPeak], stored: pd.DataFrame) -> list[RunPeak]:
    """Give each peak the name of the stored one that is the same: at its top, and of about its area."""
    minutes = stored["rt / min"].to_numpy()
    areas = stored["area"].to_numpy()
    names = stored["name"].tolist()
    channels = stored["channel"].to_numpy(object) if "channel" in stored else None
    named = []
    for each in found:
        peak = each.peak
        is_same = (peak.half_start <= minutes) & (minutes <= peak.half_end)
        is_same &= (peak.area / _SAME_AREA <= areas) & (areas <= _SAME_AREA * peak.area)
        if channels is not None:
            is_same &= channels == each.trace
        nearest = min(np.flatnonzero(is_same), key=lambda row: abs(minutes[row] - peak.top), default=None)
        named.append(each if nearest is None else replace(each, stored_name=names[nearest].strip()))
    return named


def search(reading: Reading, selection: Selection) -> Searched:
    """Find the peaks of each GC channel, or of the TIC."""
    only_monitored: list[RunPeak] = []
    if reading.has_masses:
        found, only_monitored, signals = _of_gc_ms(cast(Qgd, reading), selection)
    else:
        signals = [*gc_channels(reading)]
        found = [each for channel in signals for each in _with_total(_selected_peaks(channel, selection))]
    with suppress(ReadError):  # the run has a doubt about its unreadable peaks
        found = _with_stored_names(found, reading.stored_peaks())
    first = min(signal.ms[0] for signal in signals)
    last = max(signal.ms[-1] for signal in signals)
    findings = Findings(
        peaks=found,
        method=str(reading.facts["method"]),
        span=(first / MS_PER_MINUTE, last / MS_PER_MINUTE),
        has_masses=reading.has_masses,
        has_signal=any(np.nan_to_num(signal.values).any() for signal in signals),
        only_monitored=only_monitored,
    )
    return Searched(findings, signals)


def make(reading: Reading, options: Options) -> Product:
    """A run's shares of the draft and of its picture."""
    run = search(reading, options.selection)
    return Product(shares={"": lambda: [run.findings]}, share_of_picture=lambda: [run.findings, *run.signals])
