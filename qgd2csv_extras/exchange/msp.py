"""Write mass spectra as MSP, the text format of NIST MS Search (docs/formats/exchange.md)."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from .data import Array, Facts, one_line, run_name, text_of

_LINE_END = "\r\n"  # MS Search is a Windows program, and other readers do not mind


@dataclass(frozen=True)
class Entry:
    """A spectrum with only positive intensities: some readers drop a minus sign in silence."""

    compound: str  # empty if unknown
    origin: str  # where in the run it was taken. No two entries have the same, since readers drop a repeated name.
    minutes: float
    mz: Array
    intensity: Array


def _lines(entry: Entry, facts: Facts) -> Iterator[str]:
    source = f"{run_name(facts)}, {entry.origin}"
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
    whole = io.BytesIO()
    write_again(whole)
    file.seek(0)
    text = file.read()
    is_ours = b"written by qgd2csv" in text or whole.getvalue().startswith(text)
    blank_line = 2 * _LINE_END.encode()
    return is_ours and text.count(blank_line) < whole.getvalue().count(blank_line)
