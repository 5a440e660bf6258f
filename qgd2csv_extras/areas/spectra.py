"""A spectrum for each target, for a library search (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..combining.shares import Share
from ..doubts import Report
from ..exchange import msp
from .integration import Area
from .signals import Array, Bearing
from .targets import Target


@dataclass(frozen=True)
class Candidate:
    """What one run has of a target."""

    number: int
    entry: msp.Entry | None
    doubts: list[str]
    height: float = 0


def candidates(areas: Sequence[Area], scans: msp.Scans, keeps_time: Callable[[Array], Array]) -> Iterator[Candidate]:
    """The apex is that of the target's first trace that was measured."""
    rows: dict[Target, list[Area]] = {}
    for area in areas:
        rows.setdefault(area.target, []).append(area)
    for number, (target, own) in enumerate(rows.items(), 1):
        area = next((each for each in own if each.ends), own[0])
        if not keeps_time(np.array([area.minutes if area.ends else (target.start + target.end) / 2]))[0]:
            continue
        if not area.ends:
            yield Candidate(number, None, [f"{target.name} is left out: {area.remark}"])
            continue
        doubts: list[str] = []
        spectrum = msp.of_peak(scans, target.name, area.minutes, target.start, doubts)
        origin = f"target {number} at {area.minutes:.3f} min"
        entry = msp.Entry.of(target.name, origin, spectrum) if spectrum else None
        if entry and Bearing.NO_PEAK in area.bearings:
            doubts.append(f"{target.name} has no clear peak, so its spectrum may be noise")
        yield Candidate(number, entry, doubts, area.height)


def entries_of(chosen: Sequence[Candidate]) -> list[msp.Entry]:
    entries = [each.entry for each in chosen if each.entry]
    if not entries:
        causes = [text for each in chosen for text in each.doubts]
        raise ValueError(f"no target has a spectrum: {causes[0] if causes else 'none is selected'}")
    return entries


def of_batch(shares: Sequence[Share], report: Report) -> list[msp.Entry]:
    """Each target's spectrum is from the run in which it is highest. What is wrong in others does not matter."""
    best: dict[int, tuple[Candidate, str]] = {}
    for share in shares:
        for each in share.pieces():
            rival = best.setdefault(each.number, (each, share.file))[0]
            if each.entry and (not rival.entry or each.height > rival.height):
                best[each.number] = each, share.file
    chosen = []
    for _, (each, file) in sorted(best.items()):
        for text in each.doubts:
            report(text if each.entry else f"{text}; no other run has a spectrum of it either", file=file)
        chosen.append(replace(each, entry=each.entry and replace(each.entry, file=file)))
    return entries_of(chosen)
