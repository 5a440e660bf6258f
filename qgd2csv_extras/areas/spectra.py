"""A spectrum for each target, for a library search (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qgd2csv import Options, Product, Qgd, Selection, Subset, as_doubts, full_scans

from ..combining.shares import Batch
from ..exchange import msp
from . import traces
from .area import Area
from .signals import Bearing
from .targets import Target


@dataclass(frozen=True)
class Candidate:
    """What one run has of a target."""

    number: int
    entry: msp.Entry | None
    doubts: list[str]
    is_clear: bool = False
    is_saturated: bool = False
    height: float = 0

    @property
    def merit(self) -> tuple[bool, bool, bool, float]:
        """The best is the highest clear peak that has not saturated the detector, which would flatten its top ions."""
        return bool(self.entry), self.is_clear, not self.is_saturated, self.height


def _candidates(areas: Sequence[Area], scans: Subset, selection: Selection) -> Iterator[Candidate]:
    """The spectrum of each selected target, at the apex of its first trace that was measured."""
    rows: dict[Target, list[Area]] = {}
    for area in areas:
        rows.setdefault(area.target, []).append(area)
    for number, (target, own) in enumerate(rows.items(), 1):
        area = next((each for each in own if each.ends), own[0])
        if not selection.keeps_time(np.array([area.minutes if area.ends else (target.start + target.end) / 2]))[0]:
            continue
        if not area.ends:
            yield Candidate(number, None, [f"{target.name} is left out: {area.remark}"])
            continue
        doubts: list[str] = []
        spectrum = msp.of_peak(scans, target.name, area.minutes, area.limits[0], doubts)
        origin = f"target {number} at {area.minutes:.3f} min"
        entry = msp.Entry.of(target.name, origin, spectrum) if spectrum else None
        is_clear = Bearing.NO_PEAK not in area.bearings
        if entry and not is_clear:
            doubts.append(f"{target.name} has no clear peak, so its spectrum may be noise")
        is_saturated = spectrum is not None and bool(spectrum.used_scans().saturation())
        yield Candidate(number, entry, doubts, is_clear, is_saturated, area.height)


def _entries_of(chosen: Sequence[Candidate]) -> list[msp.Entry]:
    entries = [each.entry for each in chosen if each.entry]
    if not entries:
        causes = [text for each in chosen for text in each.doubts]
        raise ValueError(f"no target has a spectrum: {causes[0] if causes else 'none is selected'}")
    return entries


def make(qgd: Qgd, options: Options) -> Product:
    """A run's file of spectra. In a batch, it only offers them, and has doubts about none until one is chosen."""
    if options.combine and not qgd.facts["scan_records"]:
        return Product(doubts=as_doubts(["it has no full scans, so no spectrum is from this run"]), shares={"": list})
    scans = full_scans(qgd.records, options.selection)
    measurement = traces.measure(qgd, options.targets, options.selection)
    candidates = list(_candidates(measurement.areas, scans, options.selection))
    product = Product(shares={"": lambda: candidates})
    product.doubt(*measurement.doubts, *scans.absent_masses())
    if not options.combine:
        product.doubt(*(text for each in candidates for text in each.doubts))
        product.exports[""] = partial(msp.write, _entries_of(candidates))
    return product


def join(batch: Batch) -> Product:
    """One file, with each target's spectrum from the run that has the best."""
    best: dict[int, tuple[Candidate, str]] = {}
    for share in batch.shares:
        for each in share.pieces(Candidate):
            rival = best.setdefault(each.number, (each, share.file))[0]
            if each.entry and each.merit > rival.merit:
                best[each.number] = each, share.file
    product = Product()
    chosen = []
    for _, (each, file) in sorted(best.items()):
        ending = "" if each.entry else "; no other run has a spectrum of it either"
        product.doubts += as_doubts((text + ending for text in each.doubts), file=file)
        chosen.append(replace(each, entry=each.entry and replace(each.entry, file=file)))
    product.exports[""] = partial(msp.write, _entries_of(chosen))
    return product
