"""Which files a GC-MS run gives in netCDF and in mzML (docs/exchange-formats.md)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qgd2csv import MZ_STEPS, Product, Qgd, Selection, Subset, corrections, ion_traces, product_of

from .data import Points, Scans

_BLOCK_POINTS = 1 << 17  # which stay in the processor's cache


def _andi_files(kinds: dict[str, Subset], every_kind: list[Scans]) -> Product:
    """A file for the full scans, and one for SIM."""
    from . import andi_ms

    objections = [text for text in map(andi_ms.objection, every_kind) if text]
    written = [scans for scans in every_kind if not andi_ms.objection(scans)]
    if not written:
        raise ValueError("; ".join(objections))
    product = product_of([kinds[scans.kind] for scans in written], has_totals=True)
    product.doubt(*objections)
    for scans in written:
        product.exports["" if scans.kind == "scan" else f"_{scans.kind}"] = partial(andi_ms.write, scans)
        product.doubt(*andi_ms.doubts(scans))
    return product


def _mzml_file(kinds: dict[str, Subset], every_kind: list[Scans]) -> Product:
    """One file, whose spectra and TIC are of the first kind of record. SIM and MRM give a chromatogram per ion."""
    from . import mzml

    traces = [trace for name, subset in kinds.items() if name != "scan" for trace in ion_traces(subset)]
    product = product_of(list(kinds.values()), has_totals=True)
    product.exports[""] = partial(mzml.write, every_kind[0], traces)
    product.doubt(*mzml.doubts(every_kind[0]))
    return product


def _as_scans(subset: Subset, ionization: str) -> Scans:
    def blocks() -> Iterator[Points]:
        for part in subset.parts(_BLOCK_POINTS, cells_per_record=100):
            points = part.points()
            yield Points(points.count, points.mz / MZ_STEPS, points.intensity)

    return Scans(
        kind=subset.kind_name,
        ionization=ionization,
        numbers=subset.scans,
        seconds=subset.ms / 1000,
        events=subset.events,
        totals=subset.totals(),
        counts=subset.point_counts(),
        blocks=blocks,
    )


def of_run(qgd: Qgd, to: str, selection: Selection, ionization: str) -> Product:
    """The files of 'cdf' or 'mzml'."""
    kinds = {subset.kind_name: subset for subset in qgd.select(selection)}
    every_kind = [_as_scans(subset, ionization) for subset in kinds.values()]
    product = _andi_files(kinds, every_kind) if to == "cdf" else _mzml_file(kinds, every_kind)
    product.notes += corrections(qgd.records)
    return product
