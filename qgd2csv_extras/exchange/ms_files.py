"""Which files a GC-MS run gives in netCDF and in mzML (docs/exchange-formats.md)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

from ..traces import MZ_STEPS, Records, Traces
from .data import Points, Scans

_BLOCK_POINTS = 1 << 17  # which stay in the processor's cache


@dataclass(frozen=True)
class Files:
    by_suffix: dict[str, Callable[[Any, BinaryIO], None]]  # each takes the run's facts, and fills an open file
    kinds: list[str]  # of the records that they hold
    doubts: list[str]


def _andi_files(every_kind: Sequence[Scans]) -> Files:
    """A file for the full scans, and one for SIM."""
    from . import andi_ms

    files = Files({}, [], list(filter(None, map(andi_ms.objection, every_kind))))
    for scans in every_kind:
        if not andi_ms.objection(scans):
            files.by_suffix["" if scans.kind == "scan" else f"_{scans.kind}"] = partial(andi_ms.write, scans)
            files.kinds.append(scans.kind)
            files.doubts.extend(andi_ms.doubts(scans))
    if not files.kinds:
        raise ValueError("; ".join(files.doubts))
    return files


def _mzml_file(every_kind: Sequence[Scans]) -> Files:
    """The first kind of record gives the spectra and the TIC. SIM and MRM give a chromatogram per ion."""
    from . import mzml

    first = every_kind[0]
    traces = [trace for scans in every_kind if scans.kind != "scan" for trace in scans.ion_traces()]
    return Files({"": partial(mzml.write, first, traces)}, [scans.kind for scans in every_kind], mzml.doubts(first))


def _as_scans(records: Records, ion_traces: Callable[[Any], Iterator[Traces]], ionization: str) -> Scans:
    def blocks() -> Iterator[Points]:
        for part in records.parts(_BLOCK_POINTS, cells_per_record=100):
            points = part.points()
            yield Points(points.count, points.mz / MZ_STEPS, points.intensity)

    columns = (records.scans, records.ms / 1000, records.events, records.totals(), records.point_counts())
    return Scans(records.kind_name, ionization, *columns, blocks, partial(ion_traces, records))


def plan(to: str, kinds: Sequence[Records], ion_traces: Callable[[Any], Iterator[Traces]], ionization: str) -> Files:
    """`kinds` are the selected records of 'scan', 'SIM' and 'MRM', in that order."""
    every_kind = [_as_scans(records, ion_traces, ionization) for records in kinds]
    return _andi_files(every_kind) if to == "cdf" else _mzml_file(every_kind)
