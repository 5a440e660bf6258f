"""Write mass spectra as MSP, the text format of NIST MS Search (docs/formats/exchange.md)."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO, Protocol

import numpy as np

from .data import Array, Facts, one_line, run_name, text_of

if TYPE_CHECKING:
    import pandas as pd

_LINE_END = "\r\n"  # MS Search is a Windows program, and other readers do not mind


class _Records(Protocol):
    @property
    def minutes(self) -> Array: ...

    def saturation(self) -> list[str]: ...


class Spectrum(Protocol):
    @property
    def mz(self) -> Array: ...

    @property
    def intensity(self) -> Array: ...

    @property
    def source(self) -> _Records: ...

    @property
    def origin(self) -> str: ...

    def event_doubts(self) -> list[str]: ...

    def used_scans(self) -> _Records: ...


@dataclass(frozen=True)
class Scans:
    """The full scans of a run."""

    spectrum_of: Callable[[float, float], Spectrum]  # takes the apex and the start of a peak, in minutes
    cover: Callable[[float], bool]  # this minute
    absent_masses: list[str]  # a warning for each of --mz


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


def of_spectrum(spectrum: Spectrum) -> list[Entry]:
    if not spectrum.mz.size:
        raise ValueError(f"nothing is positive in {spectrum.origin}")
    return [Entry.of("", spectrum.origin, spectrum)]


def of_peak(scans: Scans, label: str, apex: float, start: float, doubts: list[str]) -> Spectrum | None:
    """The spectrum of a peak, if it has one. `label` is its name in messages."""
    if not scans.cover(apex):
        doubts.append(f"{label} is left out: no full scan lies at its apex, {apex:.3f} min")
        return None
    spectrum = scans.spectrum_of(apex, start)
    if not spectrum.mz.size:
        doubts.append(f"{label} is left out: no full scan at its apex rises above its start")
        return None
    doubts += spectrum.event_doubts()
    doubts += [f"{label}: {text}" for text in spectrum.used_scans().saturation()]
    if not scans.cover(start):
        doubts.append(f"{label} starts before its full scans do, so its spectrum is {spectrum.origin}")
    return spectrum


def of_peaks(peaks: pd.DataFrame, scans: Scans, doubts: list[str]) -> list[Entry]:
    """An entry for each stored peak that has a spectrum."""
    entries = []
    for number, apex, start, name in peaks[["peak", "rt / min", "start / min", "name"]].itertuples(index=False):
        if spectrum := of_peak(scans, f"peak {number}", apex, start, doubts):
            entries.append(Entry.of(name, f"peak {number} at {apex:.3f} min", spectrum))
    if not entries:
        cause = "no stored peak is selected" if peaks.empty else "no stored peak has a full scan above its start"
        raise ValueError(f"{cause}; --what spectrum --rt TIME takes a spectrum anywhere")
    return entries


def _lines(entry: Entry, facts: Facts) -> Iterator[str]:
    source = f"{run_name({'file': entry.file} if entry.file else facts)}, {entry.origin}"
    compound = one_line(entry.compound).strip()
    yield f"Name: {compound} ({source})" if compound else f"Name: {source}"
    yield f"RetentionTime: {entry.minutes:.5f}"
    yield f"Comments: written by qgd2csv {text_of(facts, 'version')} ({text_of(facts, 'recipe')})"
    yield f"Num Peaks: {len(entry.mz)}"
    for mz, intensity in zip(entry.mz.tolist(), entry.intensity.tolist(), strict=True):
        yield f"{mz} {np.format_float_positional(float(intensity), trim='-')}"
    yield ""


def write(entries: Sequence[Entry], facts: Facts, file: BinaryIO) -> None:
    for entry in entries:
        file.write("".join(line + _LINE_END for line in _lines(entry, facts)).encode())


def is_cut_short(file: BinaryIO, write_again: Callable[[BinaryIO], None]) -> bool:
    """A blank line ends each entry. A file can be cut just there, so they are counted."""
    if not b"Name: ".startswith(file.read(6)):
        return False
    whole = io.BytesIO()
    write_again(whole)
    file.seek(0)
    text = file.read()
    is_ours = b"written by qgd2csv" in text or whole.getvalue().startswith(text)
    blank_line = 2 * _LINE_END.encode()
    return is_ours and text.count(blank_line) < whole.getvalue().count(blank_line)
