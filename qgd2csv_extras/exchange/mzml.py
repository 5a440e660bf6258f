"""Write a run as indexed mzML 1.1 (docs/formats/exchange.md).

The XML is put together from templates. Every term in them is in the PSI-MS vocabulary since version 4.1.28, because
readers refuse terms that are newer than they are.
"""

from __future__ import annotations

import hashlib
import os
import re
import zlib
from base64 import b64encode
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from qgd2csv import Array, Facts, Traces

from .data import Points, Scans, provenance, run_name, text_of

_THREADS = 2  # zlib takes most of the time, and runs beside Python
_LARGEST_EXACT_FLOAT32 = 2**24


def _term(number: int, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"{unit}/>\n'


_IN_SECONDS = ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"'
_IN_MZ = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_IN_COUNTS = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'

_SPECTRUM_TYPES = {"scan": _term(1000579, "MS1 spectrum"), "SIM": _term(1000582, "SIM spectrum")}
_CHEMICAL_IONIZATION = _term(1000071, "chemical ionization")
_SOURCES = {"EI": _term(1000389, "electron ionization"), "PCI": _CHEMICAL_IONIZATION, "NCI": _CHEMICAL_IONIZATION}
_POSITIVE = _term(1000130, "positive scan")
_NEGATIVE = _term(1000129, "negative scan")
_TIC_TYPE = _term(1000235, "total ion current chromatogram")
_SIM_TYPE = _term(1001472, "selected ion monitoring chromatogram")
_MRM_TYPE = _term(1001473, "selected reaction monitoring chromatogram")
_MZ_ARRAY = _term(1000514, "m/z array", unit=_IN_MZ)
_INTENSITY_ARRAY = _term(1000515, "intensity array", unit=_IN_COUNTS)
_TIME_ARRAY = _term(1000595, "time array", unit=_IN_SECONDS)
_PRECISIONS = {4: _term(1000521, "32-bit float"), 8: _term(1000523, "64-bit float")}
_ZLIB = _term(1000574, "zlib compression")
_UNCOMPRESSED = _term(1000576, "no compression")

_START = f"""<?xml version="1.0" encoding="utf-8"?>
<indexedmzML xmlns="http://psi.hupo.org/ms/mzml" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" \
xsi:schemaLocation="http://psi.hupo.org/ms/mzml http://psidev.info/files/ms/mzML/xsd/mzML1.1.2_idx.xsd">
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="Proteomics Standards Initiative Mass Spectrometry Ontology" version="4.1.79" \
URI="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
<cv id="UO" fullName="Unit Ontology" \
URI="https://raw.githubusercontent.com/bio-ontology-research-group/unit-ontology/master/unit.obo"/>
</cvList>
<fileDescription>
<fileContent>
{{contents}}</fileContent>
</fileDescription>
<sampleList count="1">
<sample id="sample" name="{{sample_name}}"/>
</sampleList>
<softwareList count="1">
<software id="qgd2csv" version="{{version}}">
{_term(1000799, "custom unreleased software tool", "qgd2csv")}</software>
</softwareList>
<instrumentConfigurationList count="1">
<instrumentConfiguration id="instrument">
{_term(1000124, "Shimadzu instrument model")}<componentList count="3">
<source order="1">
{{source}}</source>
<analyzer order="2">
{_term(1000081, "quadrupole")}</analyzer>
<detector order="3">
{_term(1000253, "electron multiplier")}</detector>
</componentList>
</instrumentConfiguration>
</instrumentConfigurationList>
<dataProcessingList count="1">
<dataProcessing id="conversion">
<processingMethod order="0" softwareRef="qgd2csv">
{_term(1000544, "Conversion to mzML")}<userParam name="provenance" value="{{provenance}}"/>
</processingMethod>
</dataProcessing>
</dataProcessingList>
<run id="{{run_id}}" defaultInstrumentConfigurationRef="instrument" sampleRef="sample"{{start_time}}>
<userParam name="source file" value="{{file}}"/>
"""
# These two are filled thousands of times, for which % is the fastest way.
_SPECTRUM_START = (
    '<spectrum index="%d" id="%s" defaultArrayLength="%d">\n%s'
    + _term(1000511, "ms level", 1)
    + _term(1000127, "centroid spectrum")
    + _term(1000285, "total ion current", "%d")
    + '%s<scanList count="1">\n'
    + _term(1000795, "no combination")
    + "<scan>\n"
    + _term(1000016, "scan start time", "%r", _IN_SECONDS)
    + _term(1000616, "preset scan configuration", "%d")
    + "</scan>\n</scanList>\n"
)
_SPECTRUM_SUMMARY = (
    _term(1000504, "base peak m/z", "%r", _IN_MZ)
    + _term(1000505, "base peak intensity", "%d", _IN_COUNTS)
    + _term(1000528, "lowest observed m/z", "%r", _IN_MZ)
    + _term(1000527, "highest observed m/z", "%r", _IN_MZ)
)


@dataclass(frozen=True)
class _Entry:
    """A spectrum or a chromatogram."""

    id: str
    xml: bytes


def _escaped(text: str) -> str:
    """Escape a text for XML. Named entities only, since msconvert refuses numeric ones."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;")


def _binary_array(values: Array, kind: str) -> str:
    """The XML of one array. An empty array is not compressed: msconvert hangs on the zlib stream of nothing."""
    encoded = b64encode(zlib.compress(values.data, 1)).decode() if values.size else ""
    terms = _PRECISIONS[values.itemsize] + (_ZLIB if encoded else _UNCOMPRESSED) + kind
    return f'<binaryDataArray encodedLength="{len(encoded)}">\n{terms}<binary>{encoded}</binary>\n</binaryDataArray>\n'


def _binary_arrays(axis: Array, axis_kind: str, intensity: Array, largest: int) -> str:
    """The XML of the arrays of a spectrum or a chromatogram.

    Intensities are 32-bit floats as long as those are exact.
    """
    axis_array = _binary_array(np.ascontiguousarray(axis, "<f8"), axis_kind)
    intensity_array = _binary_array(
        intensity.astype("<f4" if largest <= _LARGEST_EXACT_FLOAT32 else "<f8"), _INTENSITY_ARRAY
    )
    return f'<binaryDataArrayList count="2">\n{axis_array}{intensity_array}</binaryDataArrayList>\n'


def _positive_and_in_order(points: Points) -> Points:
    """A scan's points without those that are not positive, and by rising mass. Programs that read mzML expect both."""
    is_positive = points.intensity > 0
    scan = np.repeat(np.arange(len(points.count)), points.count)[is_positive]
    mz = points.mz[is_positive]
    intensity = points.intensity[is_positive]
    if ((mz[1:] < mz[:-1]) & (scan[1:] == scan[:-1])).any():
        order = np.lexsort((mz, scan))
        mz = mz[order]
        intensity = intensity[order]
    return Points(np.bincount(scan, minlength=len(points.count)), mz, intensity)


def _polarity(scans: Scans) -> str:
    return _NEGATIVE if scans.ionization == "NCI" else _POSITIVE


def _spectrum(scans: Scans, index: int, mz: Array, intensity: Array) -> _Entry:
    summary = ""
    highest = 0
    if mz.size:
        base_peak = intensity.argmax()
        highest = intensity.item(base_peak)
        summary = _SPECTRUM_SUMMARY % (mz.item(base_peak), highest, mz.item(0), mz.item(-1))
    name = f"scan={scans.numbers.item(index) + 1}"
    measured = (scans.totals.item(index), summary, scans.seconds.item(index), scans.events.item(index))
    start = _SPECTRUM_START % (index, name, mz.size, _SPECTRUM_TYPES[scans.kind] + _polarity(scans), *measured)
    return _Entry(name, f"{start}{_binary_arrays(mz, _MZ_ARRAY, intensity, highest)}</spectrum>\n".encode())


def _block_of_spectra(scans: Scans, first_index: int, points: Points) -> list[_Entry]:
    points = _positive_and_in_order(points)
    entries = []
    start = 0
    for index, stop in enumerate(np.cumsum(points.count).tolist(), first_index):
        entries.append(_spectrum(scans, index, points.mz[start:stop], points.intensity[start:stop]))
        start = stop
    return entries


def _spectra(scans: Scans) -> Iterator[list[_Entry]]:
    """The spectra, block by block. A few blocks are worked on ahead."""
    with ThreadPoolExecutor(_THREADS) as threads:
        ahead: deque[Future[list[_Entry]]] = deque()
        first_index = 0
        for points in scans.blocks():
            ahead.append(threads.submit(_block_of_spectra, scans, first_index, points))
            first_index += len(points.count)
            if len(ahead) > _THREADS:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _chromatogram(index: int, name: str, description: str, seconds: Array, intensity: Array) -> _Entry:
    arrays = _binary_arrays(seconds, _TIME_ARRAY, intensity, int(np.abs(intensity).max()))
    start = f'<chromatogram index="{index}" id="{name}" defaultArrayLength="{len(seconds)}">\n'
    return _Entry(name, f"{start}{description}{arrays}</chromatogram>\n".encode())


def _isolation_window(mz: float) -> str:
    return f"<isolationWindow>\n{_term(1000827, 'isolation window target m/z', mz, _IN_MZ)}</isolationWindow>\n"


def _ion_chromatogram(index: int, trace: Traces, polarity: str) -> _Entry:
    """The XML of the chromatogram of an ion or a transition.

    The schema demands an activation, of which we know nothing. Readers accept an empty one.
    """
    (ion,) = trace.ions
    precursor = f"<precursor>\n{_isolation_window(ion.mz if ion.precursor is None else ion.precursor)}"
    precursor += "<activation/>\n</precursor>\n"
    if ion.precursor is None:
        name = f"SIM SIC Q1={ion.mz} event={trace.event}"
        description = _SIM_TYPE + polarity + precursor
    else:
        name = f"SRM SIC Q1={ion.precursor} Q3={ion.mz} event={trace.event}"
        description = f"{_MRM_TYPE}{polarity}{precursor}<product>\n{_isolation_window(ion.mz)}</product>\n"
    if ion.earlier_twins:
        name += f" occurrence={ion.earlier_twins + 1}"
    return _chromatogram(index, name, description, trace.ms / 1000, trace.values[:, 0])


def _start(scans: Scans, traces: Sequence[Traces], facts: Facts) -> str:
    trace_types = sorted({_SIM_TYPE if trace.ions[0].precursor is None else _MRM_TYPE for trace in traces})
    acquired = text_of(facts, "acquired")
    return _START.format(
        contents="".join([_SPECTRUM_TYPES.get(scans.kind, ""), _TIC_TYPE, *trace_types]),
        source=_SOURCES[scans.ionization],
        sample_name=_escaped(text_of(facts, "sample_name")),
        version=text_of(facts, "version"),
        provenance=_escaped(provenance(facts)),
        run_id="run_" + re.sub(r"[^A-Za-z0-9_.-]", "_", run_name(facts)),  # an XML id, which no other element has
        start_time=f' startTimeStamp="{acquired}"' if acquired else "",
        file=_escaped(text_of(facts, "file")),
    )


class _IndexedFile:
    """Keeps what the end of the file must say: where each entry starts, and the checksum."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = 0
        self._sha1 = hashlib.sha1(usedforsecurity=False)
        self._offsets: dict[str, list[str]] = {}

    def write(self, text: str) -> None:
        self._write_bytes(text.encode())

    def write_entries(self, kind: str, entries: list[_Entry]) -> None:
        position = self._position
        for entry in entries:
            self._offsets.setdefault(kind, []).append(f'<offset idRef="{entry.id}">{position}</offset>\n')
            position += len(entry.xml)
        self._write_bytes(b"".join(entry.xml for entry in entries))

    def finish(self) -> None:
        index_position = self._position
        self.write(f'<indexList count="{len(self._offsets)}">\n')
        for kind, offsets in self._offsets.items():
            self.write(f'<index name="{kind}">\n{"".join(offsets)}</index>\n')
        self.write(f"</indexList>\n<indexListOffset>{index_position}</indexListOffset>\n<fileChecksum>")
        self.write(f"{self._sha1.hexdigest()}</fileChecksum>\n</indexedmzML>\n")

    def _write_bytes(self, data: bytes) -> None:
        self._file.write(data)
        self._sha1.update(data)
        self._position += len(data)


def doubts(scans: Scans) -> list[str]:
    """What other programs will refuse or misread."""
    if scans.kind in _SPECTRUM_TYPES:
        return scans.time_doubts()
    return [
        f"{scans.kind} gives only chromatograms and no spectra, so MS-DIAL will find the file empty; "
        "open it in a program that reads chromatograms, such as OpenMS, or use a table (--to csv)"
    ]


def write(scans: Scans, traces: Sequence[Traces], facts: Facts, file: BinaryIO) -> None:
    """Write a run as an mzML file.

    `scans` give the TIC and, unless they are MRM, the spectra. Each trace is a further chromatogram.
    """
    output = _IndexedFile(file)
    output.write(_start(scans, traces, facts))
    if scans.kind in _SPECTRUM_TYPES:
        output.write(f'<spectrumList count="{len(scans.numbers)}" defaultDataProcessingRef="conversion">\n')
        for entries in _spectra(scans):
            output.write_entries("spectrum", entries)
        output.write("</spectrumList>\n")
    output.write(f'<chromatogramList count="{1 + len(traces)}" defaultDataProcessingRef="conversion">\n')
    polarity = _polarity(scans)
    output.write_entries("chromatogram", [_chromatogram(0, "TIC", _TIC_TYPE + polarity, scans.seconds, scans.totals)])
    for index, trace in enumerate(traces, 1):
        output.write_entries("chromatogram", [_ion_chromatogram(index, trace, polarity)])
    output.write("</chromatogramList>\n</run>\n</mzML>\n")
    output.finish()


def is_cut_short(file: BinaryIO) -> bool:
    """Whether a file starts as ours do, and lacks their last tag."""
    start = b'<?xml version="1.0" encoding="utf-8"?>\n<indexedmzML'
    starts_so = start.startswith(file.read(len(start)))
    file.seek(max(0, file.seek(0, os.SEEK_END) - 1024))
    return starts_so and not file.read().rstrip().endswith(b"</indexedmzML>")
