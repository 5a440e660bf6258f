"""What the scripts hand over of a run for areas, drafts and MSP, and what they get back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import pandas as pd

from .areas import spectra, traces
from .areas.integration import Area, measure_all
from .areas.results import Results
from .areas.signals import Signal
from .areas.targets import Target
from .drafting.runs import Search
from .exchange import msp
from .traces import Array, Records, Traces


@dataclass(frozen=True)
class Made:
    """The fields of the scripts' `Product`, with a plain frame for its table."""

    frame: pd.DataFrame | None = None
    doubts: Sequence[Mapping[str, Any]] = ()  # the fields of each
    exports: dict[str, Any] = field(default_factory=dict)
    shares: dict[str, Callable[[], Iterable[object]]] = field(default_factory=dict)
    drawn: Callable[[], Sequence[object]] = list


class _Reading(Protocol):
    @property
    def facts(self) -> Mapping[str, object]: ...

    def signal_facts(self) -> Mapping[str, object]: ...


def _plain(texts: Iterable[str]) -> list[Mapping[str, Any]]:
    return [{"text": text} for text in texts]


def _of_areas(areas: Sequence[Area], reading: _Reading, is_sheet: bool, doubts: Iterable[str] = ()) -> Made:
    """A sheet tells of the remarks itself, once it knows which of them are grey."""
    results = Results(areas)

    def share() -> list[object]:
        return results.share({**reading.facts, **reading.signal_facts()})

    remarks = [{**fields, "is_quiet": is_sheet} for fields in results.doubts.values()]
    return Made(results.table, [*remarks, *_plain(doubts)], shares={"": share}, drawn=results.drawn)


def _of_search(found: list[Any]) -> Made:
    """The table needs only the findings, which come first."""
    return Made(shares={"": lambda: found[:1]}, drawn=lambda: found)


@dataclass(frozen=True)
class GcRun:
    reading: _Reading
    keeps_time: Callable[[Array], Array]  # whether --rt selects each of these minutes
    stored_peaks: Callable[[], pd.DataFrame]
    channels: Sequence[Signal]

    def areas(self, targets: Sequence[Target], is_sheet: bool = False) -> Made:
        rows = [(target, channel) for target in targets for channel in self.channels]
        return _of_areas(measure_all(rows), self.reading, is_sheet)

    def search(self) -> Made:
        search = Search(self.keeps_time, self.stored_peaks(), self.reading.facts["method"])
        return _of_search(search.of_gc(self.channels))


@dataclass(frozen=True)
class MsRun:
    """Its records are those of the selected event, at any time."""

    reading: _Reading
    keeps_time: Callable[[Array], Array]
    stored_peaks: Callable[[], pd.DataFrame]  # raises a ValueError if they are unreadable
    select: Callable[[str | None], Sequence[Records]]  # of each kind, with these masses or all
    traces_of: Callable[[Any, str], Sequence[Traces]]  # of such records: the 'TIC', or for 'MS1' those of the ions
    masses: traces.Masses
    lost_ms: Array  # the times of the scans that a salvaged run lacks

    def _measure(self, targets: Sequence[Target]) -> tuple[list[Area], list[str]]:
        """The traces of all targets are made in one pass."""
        wanted = ";".join(dict.fromkeys(target.mz for target in targets if target.mz))
        kinds = [
            traces.Kind(self.traces_of(each, "TIC"), self.traces_of(each, "MS1") if wanted else [], whole)
            for each, whole in zip(self.select(wanted or None), self.select(None), strict=True)
        ]
        doubts = [text for kind in kinds for text in kind.records.disorder("areas take the scans by their times")]
        return traces.measure(targets, kinds, self.masses, self.lost_ms), doubts

    def areas(self, targets: Sequence[Target], is_sheet: bool = False) -> Made:
        areas, doubts = self._measure(targets)
        return _of_areas(areas, self.reading, is_sheet, doubts)

    def search(self) -> Made:
        try:
            stored = self.stored_peaks()
        except ValueError:  # of which the run has a warning
            stored = None
        search = Search(self.keeps_time, stored, self.reading.facts["method"])
        return _of_search(search.of_gc_ms(self.select(None), self.masses.nominal))

    def spectra_of_targets(self, targets: Sequence[Target], scans: Callable[[], msp.Scans], is_batch: bool) -> Made:
        """In a batch, only the run that gives a target's spectrum has doubts about it."""
        if is_batch and not self.reading.facts["scan_records"]:
            return Made(doubts=_plain(["it has no full scans, so no spectrum is from this run"]), shares={"": list})
        full_scans, (areas, texts) = scans(), self._measure(targets)
        found = list(spectra.candidates(areas, full_scans, self.keeps_time))
        made = Made(doubts=_plain([*texts, *full_scans.absent_masses]), shares={"": lambda: found})
        if is_batch:
            return made
        doubts = [*made.doubts, *_plain(text for each in found for text in each.doubts)]
        return replace(made, doubts=doubts, exports={"": partial(msp.write, spectra.entries_of(found))})


def spectra_of_peaks(scans: msp.Scans, peaks: pd.DataFrame) -> Made:
    doubts: list[str] = []
    entries = msp.of_peaks(peaks, scans, doubts)
    return Made(doubts=_plain([*doubts, *scans.absent_masses]), exports={"": partial(msp.write, entries)})
