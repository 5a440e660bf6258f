"""A spectrum for each target, for a library search (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qgd2csv import Options, Product, Qgd, Selection, Subset, as_doubts, full_scans

from ..combining.shares import Batch, Share
from ..exchange import msp
from ..targets.target import Target
from . import traces
from .area import Area
from .remarks import Bearing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        """A key that sorts the best spectrum last.

        The best is the highest clear peak that has not saturated the detector, which would flatten its top ions.
        """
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


def _draw(entries: Sequence[msp.Entry], figure: Figure) -> None:
    from . import spectra_picture  # which needs matplotlib

    spectra_picture.draw(entries, figure)


def make(qgd: Qgd, options: Options) -> Product:
    """A run's file of spectra. In a batch, it only offers them, and has doubts about none until one is chosen."""
    if options.combine and not qgd.facts["scan_records"]:
        return Product(doubts=as_doubts(["it has no full scans, so no spectrum is from this run"]), shares={"": list})
    scans = full_scans(qgd.records, options.selection)
    measurement = traces.measure(qgd, options.targets, options.selection)
    candidates = list(_candidates(measurement.areas, scans, options.selection))
    product = Product(shares={"": lambda: candidates}, share_of_picture=lambda: candidates)
    product.doubt(*measurement.doubts, *scans.absent_masses())
    if not options.combine:
        product.doubt(*(text for each in candidates for text in each.doubts))
        entries = _entries_of(candidates)
        product.exports[""] = partial(msp.write, entries)
        product.draw = partial(_draw, entries)
    return product


def _best(shares: Sequence[Share]) -> list[tuple[Candidate, str]]:
    """For each target, the best spectrum that any run offers, and the file of that run."""
    best: dict[int, tuple[Candidate, str]] = {}
    for share in shares:
        for each in share.pieces(Candidate):
            if each.number not in best or (each.entry and each.merit > best[each.number][0].merit):
                entry = replace(each.entry, file=share.file) if each.entry else None
                best[each.number] = (replace(each, entry=entry), share.file)
    return [best[number] for number in sorted(best)]


def join(batch: Batch) -> Product:
    """One file, with each target's spectrum from the run that has the best."""
    chosen = _best(batch.shares)
    product = Product(exports={"": partial(msp.write, _entries_of([each for each, _ in chosen]))})
    for each, file in chosen:
        ending = "" if each.entry else "; no other run has a spectrum of it either"
        product.doubts += as_doubts((text + ending for text in each.doubts), file=file)
    return product


def draw_runs(shares: Sequence[Share], figure: Figure) -> None:
    """Draw the spectra of that file."""
    _draw(_entries_of([each for each, _ in _best(shares)]), figure)
