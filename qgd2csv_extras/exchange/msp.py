"""Write mass spectra as MSP, the text format of NIST MS Search (docs/formats/exchange.md)."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np

from qgd2csv import (
    Array,
    Facts,
    Options,
    Product,
    Qgd,
    Spectrum,
    Subset,
    as_doubts,
    covers,
    full_scans,
    mean_spectrum,
    nearest_scan,
    product_of_spectrum,
    selected_spectrum,
)

from .data import one_line, run_name, text_of
from .plain_letters import UNKNOWN, in_ascii

_LONGEST_NAME = 511  # bytes, which is the limit of NIST MS Search
_LONGEST_COMMENT = 1000
_LINE_END = "\r\n"  # MS Search is a Windows program, and other readers do not mind


@dataclass(frozen=True)
class Entry:
    """A spectrum with only positive intensities: some readers drop a minus sign in silence."""

    compound: str  # empty if unknown
    origin: str  # where in the run it was taken. No two entries have the same, since readers drop a repeated name.
    minutes: float
    mz: Array
    intensity: Array
    file: str = ""  # of its run, in the file of a batch

    @classmethod
    def of(cls, compound: str, origin: str, spectrum: Spectrum) -> Entry:
        return cls(compound, origin, float(spectrum.source.minutes.mean()), spectrum.mz, spectrum.intensity)


def _apex_less_start(scans: Subset, apex_minutes: float, start_minutes: float) -> Spectrum:
    """The scan at a peak's apex, less the scan of the same event at its start. None is taken from beyond a gap."""
    apex = nearest_scan(scans, apex_minutes)
    same_event = scans.part(scans.events == apex.events[0])
    if not covers(same_event, start_minutes):
        same_event = same_event.part(same_event.minutes >= min(start_minutes, apex.minutes[0]))
    return mean_spectrum(apex, [nearest_scan(same_event, start_minutes)])


def of_peak(scans: Subset, label: str, apex: float, start: float, doubts: list[str]) -> Spectrum | None:
    """The spectrum of a peak among these full scans, if it has one. `label` is its name in messages."""
    if not covers(scans, apex):
        doubts.append(f"{label} is left out: no full scan lies at its apex, {apex:.3f} min")
        return None
    spectrum = _apex_less_start(scans, apex, start)
    if not spectrum.mz.size:
        doubts.append(f"{label} is left out: no full scan at its apex rises above its start")
        return None
    doubts += spectrum.event_doubts()
    doubts += [f"{label}: {text}" for text in spectrum.used_scans().saturation()]
    if not covers(scans, start):
        doubts.append(f"{label} starts before its full scans do, so its spectrum is {spectrum.origin}")
    return spectrum


def make_spectrum(qgd: Qgd, options: Options) -> Product:
    """A file with the one spectrum of --rt."""
    spectrum = selected_spectrum(qgd.records, options.selection, options.background).positive()
    if not spectrum.mz.size:
        raise ValueError(f"nothing is positive in {spectrum.origin}")
    product = product_of_spectrum(spectrum)
    product.exports[""] = partial(write, [Entry.of("", spectrum.origin, spectrum)])
    return product


def make_peaks(qgd: Qgd, options: Options) -> Product:
    """A file with an entry for each stored peak that has a spectrum."""
    scans = full_scans(qgd.records, options.selection)
    peaks = options.selection.of_peaks(qgd.stored_peaks())
    entries = []
    doubts: list[str] = []
    for number, apex, start, name in peaks[["peak", "rt / min", "start / min", "name"]].itertuples(index=False):
        if spectrum := of_peak(scans, f"peak {number}", apex, start, doubts):
            entries.append(Entry.of(name, f"peak {number} at {apex:.3f} min", spectrum))
    if not entries:
        cause = "no stored peak is selected" if peaks.empty else "no stored peak has a full scan above its start"
        raise ValueError(f"{cause}; --what spectrum --rt TIME takes a spectrum anywhere")
    return Product(doubts=as_doubts([*doubts, *scans.absent_masses()]), exports={"": partial(write, entries)})


def _name(compound: str, source: str) -> str:
    """A name as NIST MS Search takes it. Its end, which sets it apart from all others, is kept."""
    source = in_ascii(source)[-_LONGEST_NAME // 2 :]
    room = _LONGEST_NAME - len(f" ({source})")
    return f"{in_ascii(compound)[:room]} ({source})" if compound else source


def _lines(entry: Entry, facts: Facts) -> Iterator[str]:
    source = f"{run_name({'file': entry.file} if entry.file else facts)}, {entry.origin}"
    compound = one_line(entry.compound).strip()
    name = _name(compound, source)
    comment = f"written by qgd2csv {text_of(facts, 'version')} ({text_of(facts, 'recipe')})"
    if name.count(UNKNOWN) > (compound + source).count(UNKNOWN):
        comment += f"; in UTF-8, its name is {f'{compound} ({source})' if compound else source}"
    yield f"Name: {name}"
    yield f"RetentionTime: {entry.minutes:.5f}"
    yield f"Comments: {comment.encode()[:_LONGEST_COMMENT].decode(errors='ignore')}"
    yield f"Num Peaks: {len(entry.mz)}"
    for mz, intensity in zip(entry.mz.tolist(), entry.intensity.tolist(), strict=True):
        yield f"{mz} {np.format_float_positional(float(intensity), trim='-')}"
    yield ""


def write(entries: Sequence[Entry], facts: Facts, file: BinaryIO) -> None:
    for entry in entries:
        file.write("".join(line + _LINE_END for line in _lines(entry, facts)).encode())


def is_cut_short(file: BinaryIO, write_again: Callable[[BinaryIO], None]) -> bool:
    """Whether a file of ours has fewer entries than a fresh one. It can be cut just where an entry ends."""
    if not b"Name: ".startswith(file.read(6)):
        return False
    whole = io.BytesIO()
    write_again(whole)
    file.seek(0)
    text = file.read()
    is_ours = b"written by qgd2csv" in text or whole.getvalue().startswith(text)
    blank_line = 2 * _LINE_END.encode()
    return is_ours and text.count(blank_line) < whole.getvalue().count(blank_line)
