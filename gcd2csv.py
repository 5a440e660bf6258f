#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["olefile>=0.47,<0.48", "numpy>=1.25", "pandas>=2.0"]
# ///
"""Convert Shimadzu GC .gcd files to tables. Needs qgd2csv.py beside it.

As a command, see `python gcd2csv.py --help`. As a library, `read_gcd(path)` returns a run whose `wide()`, `long()`,
`peaks()`, `compounds()`, `areas(targets)`, `status()` and `method()` are pandas frames.
"""

from __future__ import annotations

import codecs
import math
import re
import struct
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

try:
    import qgd2csv as core

    core.require("pandas")
except ModuleNotFoundError as missing_package:
    if __name__ != "__main__":
        raise
    print(f"error: {missing_package}", file=sys.stderr)
    sys.exit(2)

import numpy as np
import pandas as pd

from qgd2csv import MS_PER_MINUTE, AnyPath, Array, Container, Doubt, Facts, ReadError, Times, Unreadable, extras

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["GcRun", "ReadError", "areas", "concentrations", "draft_targets", "main", "read_gcd"]

_Item = TypeVar("_Item")

# ---- Layout (docs/formats/gcd.md) ------------------------------------------------------------------------------------
# There are two layouts: that of LabSolutions, and that of the older GCsolution.

_RAW_DATA = "LSS Raw Data"
_PROCESSING = "LSS Data Processing"
_METHOD_STREAMS = r"GUMM_Information/ShimadzuGC\.1/GUC\.1\.(METHOD|CONFIG)"

_TRACE_HEADER = core.layout(24, mark=(0, "<u4"), interval=(4, "<u4"), count=(8, "<u4"), size=(12, "<u4"))
_TRACE_MARK = 17234
_VALUE_BYTES = 8
_MOST_ZEROS = 20  # in a row; no real trace has more, unless its detector is off
_KNOWN_EXTRAS = (5, 29)  # what versions 5.82 and 5.127 add to the bytes of the values, to get the header's size
_SCALE = struct.Struct("<16x3d24s")  # three factors and the unit
_OLD_STATUS = struct.Struct("<3i")  # interval in ms, start in ms, count
_CHECKSUM_HEADER = struct.Struct("<3H10x")  # version, and the numbers of slots for chromatograms and status traces
_CHECKSUM_SLOT = struct.Struct("<2Q16x")  # a stream's checksum and length
_CHROMATOGRAM, _STATUS_TRACE = 0, 2  # the kinds of trace, in their descriptions

_PEAK_FIELDS = {
    "flags": (0, "<u4"),
    "ms": (4, "<i4"),
    "area": (8, "<f8"),
    "height": (24, "<f8"),
    "start": (56, "<i4"),
    "end": (60, "<i4"),
}
_PEAK_BASELINE = {"baseline start": (40, "<f8"), "baseline end": (48, "<f8")}  # the signal's level there
_PEAK_FIGURES = {
    "area/height": (64, "<f8"),
    "k'": (240, "<f8"),
    "plates": (248, "<f8"),
    "plate height": (376, "<f8"),
    "tailing": (504, "<f8"),
    "resolution": (512, "<f8"),
    "separation factor": (640, "<f8"),
}
_PEAK_COMPOUND = {"concentration": (176, "<f8"), "id": (184, "<i4")}
_USUAL_PEAK_BYTES = 792
_SHORTEST_PEAK_BYTES = 64
_UNVERSIONED_PEAK = core.layout(280, **_PEAK_FIELDS, **_PEAK_BASELINE)
_OLD_PEAK = core.layout(
    236,
    flags=(4, "<u4"),
    ms=(8, "<i4"),
    area=(12, "<f8"),
    height=(20, "<f8"),
    start=(44, "<i4"),
    end=(48, "<i4"),
    concentration=(152, "<f8"),
    **{"area/height": (52, "<f8")},
)

# The bits of a peak's flags, which the vendor's export shows as the letters of its mark.
_STARTS_AT_BASELINE = 0x10  # without it, the peak starts in a valley: V
_HAS_RIDERS = 0x20  # S
_RIDES_ON_TAIL = 0x100  # T
_OLD_ERROR_PEAK = 0x40  # E; GCsolution's only other known bit is that of V

_NOT_QUANTIFIED = 1  # a bit of a result's `qu_er`
_OUTSIDE_CALIBRATION = 32 | 64  # two more: above its highest point, and below its lowest
_METHOD_UNIT = slice(32, None)  # in the stream of the quantitation's parameters

_SAMPLE_FIELDS = {
    "sample_name": "SampleInfo.smpl_name",
    "sample_id": "SampleInfo.smpl_id",
    "sample_type": "SampleInfo.smpl_type",
    "operator": "SampleInfo.operator_name",
    "software": "DataFileProperty.szVersion",
    "method": "SampleInfoFile.methodfile",
}
_AMOUNT_FIELDS = {
    "injection_volume": "SampleInfo.inj_vol",
    "dilution_factor": "SampleInfo.dil_factor",
    "sample_amount": "SampleInfo.smpl_amount",
}

# Limits, far above any real file.
_MAX_CHANNELS = 256
_MAX_ELEMENTS = 200_000
_MAX_DEPTH = 100
_MAX_TAG = 256
_MAX_NAME = 1_000
_MAX_TEXT = 1_000_000


# ---- XML and properties ----------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Properties:
    """The stream `File Property`."""

    sample: core.SampleFacts
    time_zone: str | None = None
    fields: Facts = field(default_factory=dict)  # all of them, by 'Document.element'


class _XmlReader:
    """Collects the documents in a text. Unlike ElementTree's parser, it stops at once at a limit."""

    def __init__(self) -> None:
        self.documents: list[Element] = []
        self._builder = ElementTree.TreeBuilder()
        self._depth = 0
        self._elements = 0

    def read(self, text: str) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._builder.data
        parser.Parse(f"<all>{text}</all>", True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._elements += 1
        core.check_limit(self._depth, _MAX_DEPTH, "or more levels of XML")
        core.check_limit(self._elements, _MAX_ELEMENTS, "or more XML elements in one stream")
        core.check_limit(len(tag), _MAX_TAG, "characters in an XML tag")
        self._builder.start(tag, {})

    def _end(self, tag: str) -> None:
        self._depth -= 1
        element = self._builder.end(tag)
        core.check_limit(len(element.text or ""), _MAX_TEXT, "characters in a text field")
        if self._depth == 1:
            self.documents.append(element)


def _parse_xml(text: str) -> list[Element]:
    """The documents in a text. Whatever follows the last whole one is leftover memory, and is ignored."""
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise ReadError("its XML declares a document type")
    reader = _XmlReader()
    try:
        reader.read(re.sub(r"<\?xml[^<>]*>", "", text).lstrip("\ufeff"))
    except expat.ExpatError as error:
        if not reader.documents:
            raise ReadError(f"its XML is damaged ({error})") from None
    return reader.documents


def _checked_name(name: str) -> str:
    """Refuse a name that is too long, and give back any other.

    A name is repeated in every row of a long table, so it has a lower limit than other text.
    """
    core.check_limit(len(name), _MAX_NAME, "characters in a name")
    return name


def _parse_document(text: str) -> Element:
    """The one document of a stream."""
    documents = _parse_xml(text)
    if not documents:
        raise ReadError("it holds no XML")
    return documents[0]


def _field_value(text: str, encoding: str, doubts: list[str]) -> str | float:
    """Decode one field. Text and floats are written in hex, after a prefix that says which they are."""
    prefix, digits = text[:6], text[6:]
    if prefix == "@StoX@":
        return core.decode_text(bytes.fromhex(digits), encoding, doubts)
    if prefix == "@FtoX@":
        if digits == "1":
            return 1.0
        number = np.frombuffer(int(digits, 16).to_bytes(4, "big"), ">f4")[0]
        return float(str(number)) if math.isfinite(number) else str(number)  # str() gives 0.1, not 0.10000000149
    return text


def _double(text: str) -> float:
    """A result: the hex of a float64 without its leading zeros, or a plain 0 or 1."""
    if not text.startswith("@DtoX@"):
        return float(text)
    digits = text.removeprefix("@DtoX@")
    return 1.0 if digits == "1" else struct.unpack(">d", int(digits, 16).to_bytes(8, "big"))[0]


def _code_page(xml: str, doubts: list[str]) -> str:
    """The code page that a document names, or else a guess."""
    named = re.search(r"<dwCodePage>(\d+)<", xml)
    if named:
        with suppress(LookupError):
            return codecs.lookup(f"cp{named[1]}").name
    texts = re.findall(r"@StoX@([0-9A-Fa-f]+)", xml)
    return core.guess_encoding((bytes.fromhex(digits) for digits in texts if len(digits) % 2 == 0), doubts)


def _property_documents(xml: str, doubts: list[str]) -> list[Element]:
    """Parse the documents of the file's properties.

    Each document is parsed alone, so that a damaged one costs no other.
    """
    core.check_limit(xml.count("<") // 2, _MAX_ELEMENTS, "or more XML elements in one stream")
    documents: list[Element] = []
    for text in re.split(r"(?=<\?xml)", xml):
        try:
            documents += _parse_xml(text)
        except ReadError as error:
            doubts.append(f"part of the metadata is unreadable: {error}")
    return documents


def _property_fields(documents: list[Element], encoding: str, doubts: list[str]) -> Facts:
    fields: Facts = {}
    uses: Counter[str] = Counter()
    for document in documents:
        for element in document.iter():
            if len(element):  # only elements without children hold values
                continue
            name = f"{document.tag}.{element.tag}"
            uses[name] += 1
            if uses[name] > 1:
                name += f".{uses[name]}"
            try:
                fields[name] = _field_value(element.text or "", encoding, doubts)
            except (ValueError, OverflowError):
                doubts.append(f"the metadata field {name} is unreadable")
    return fields


def _acquisition_time(fields: Facts, doubts: list[str]) -> str | None:
    """A FILETIME in two halves, of which the lower is written with a sign."""
    try:
        high = int(str(fields.get("SampleInfo.dwHighDateTime", 0)))
        low = int(str(fields.get("SampleInfo.dwLowDateTime", 0)))
    except ValueError:
        doubts.append(core.UNREADABLE_DATE)
        return None
    return core.filetime([high * 2**32 + low % 2**32], doubts, "+00:00")


def _time_zone(fields: Facts) -> str | None:
    """Spell a stored time zone as people do. -05'00' gives UTC-05:00."""
    zone = re.fullmatch(r"([-+]\d\d)'(\d\d)'?", str(fields.get("FileProperty.szLocGMTDiffGenDateTime")))
    return f"UTC{zone[1]}:{zone[2]}" if zone else None


def _read_properties(container: Container, encoding: str | None, doubts: list[str]) -> _Properties:
    """Read the facts about the sample and the run.

    LabSolutions writes them as XML. GCsolution's are binary, like those of a .qgd.
    """
    stream = container.recover("File Property")
    if not re.match(rb"\s*<[?A-Za-z]", stream.data[4:]):
        return _Properties(core.read_sample_facts(stream, b".gcm", encoding, doubts))
    if stream.damage:
        doubts.append(f"the metadata is unreadable: {stream.damage}")
    xml = stream.data[4:].decode("latin-1")
    encoding = encoding or _code_page(xml, doubts)
    fields = _property_fields(_property_documents(xml, doubts), encoding, doubts)
    texts = {fact: str(fields.get(name, "")) for fact, name in _SAMPLE_FIELDS.items()}
    _checked_name(texts["sample_name"])
    sample = core.SampleFacts(**texts, acquired=_acquisition_time(fields, doubts), encoding=encoding)
    return _Properties(sample, _time_zone(fields), fields)


def _read_instrument(container: Container) -> str:
    xml = container.read("GUMM_Information/GUMMSubStg/SystemInformation").decode("utf-16-le", "replace")
    return _parse_document(xml).findtext(".//IN", "") if xml else ""


def _read_comment(container: Container, encoding: str, doubts: list[str]) -> str:
    comment = core.decode_text(container.read("File Comment"), encoding, doubts)
    core.check_limit(len(comment), _MAX_TEXT, "characters in a text field")
    return comment


def _read_injection_facts(container: Container, properties: _Properties, doubts: list[str]) -> Facts:
    """The last columns of the info table. The first and the last have streams of their own."""
    instrument = core.read_part(partial(_read_instrument, container), "the name of the instrument", doubts)
    read_comment = partial(_read_comment, container, properties.sample.encoding, doubts)
    description = core.read_part(read_comment, "the description", doubts)
    amounts = {fact: properties.fields.get(name) for fact, name in _AMOUNT_FIELDS.items()}
    return {
        "instrument": "" if isinstance(instrument, Unreadable) else instrument,
        "vial": str(properties.fields.get("SampleInfo.vial_num", "")),
        **{fact: amount if isinstance(amount, float) else None for fact, amount in amounts.items()},
        "description": "" if isinstance(description, Unreadable) else description,
    }


# ---- Channels --------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Channel:
    """The signal of one detector, or a status trace such as the oven's temperature."""

    number: int
    name: str
    unit: str
    ms: Array
    values: Array
    interval: int  # in ms
    data_set: str = ""  # links it to its peak table
    fits_checksum: bool | None = None  # that was recorded with it; None if there is none

    @property
    def is_silent(self) -> bool:
        return not self.values.any()

    @property
    def minutes(self) -> Array:
        return self.ms / MS_PER_MINUTE

    def as_trace(self) -> core.Traces:
        return core.Traces.one(self.name, self.ms, self.values, self.unit)

    def select(self, selection: core.Selection) -> _Channel:
        kept = selection.keeps_time(self.minutes)
        return replace(self, ms=self.ms[kept], values=self.values[kept])


_NO_TIMES = np.zeros(0, np.int64)  # np.concatenate needs an array even when a run has no status trace


@dataclass(frozen=True)
class _Description:
    """What `2D Data Item` says about a trace."""

    name: str = ""
    unit: str = ""
    data_set: str = ""
    delay: float = 0  # the time of its first point, in ms


@dataclass(frozen=True)
class _Scale:
    """A value is stored x first x second / third."""

    first: float = 1
    second: float = 1
    third: float = 1
    unit: bytes = b""

    def apply(self, stored: Array) -> Array:
        with np.errstate(all="ignore"):  # values that are not finite are reported later
            return stored * self.first * self.second / self.third


def _parse_descriptions(xml: str, kind: int) -> dict[int, _Description]:
    """The traces of one kind, by their numbers. Chromatograms and status traces are numbered apart."""
    descriptions = {}
    for item in _parse_document(xml).iter("DII"):
        if int(item.findtext("DK", "0")) != kind:
            continue
        (delay,) = struct.unpack("<d", bytes.fromhex(item.findtext("DLT", "0").ljust(16, "0")))
        if not abs(delay) < 2**32:
            raise ReadError(f"it gives a delay of {delay} ms")
        descriptions[int(item.findtext("CN", ""))] = _Description(
            name=_checked_name(item.findtext("DSN" if kind == _CHROMATOGRAM else "DN", "")),
            unit=_checked_name(item.findtext(".//Unit", "")),
            data_set=item.findtext("DSID", ""),
            delay=delay,
        )
    core.check_limit(len(descriptions), _MAX_CHANNELS, "channels")
    return descriptions


def _read_descriptions(container: Container, kind: int, encoding: str, doubts: list[str]) -> dict[int, _Description]:
    """Read what the file says of its traces.

    The descriptions are stored twice. These are from the first copy that is readable.
    """
    for stream, text_start, text_encoding in (("2D Data Item U", 0, "utf-16-le"), ("2D Data Item", 2, encoding)):
        try:
            xml = container.read(f"{_RAW_DATA}/{stream}")[text_start:].decode(text_encoding, "replace")
            descriptions = _parse_descriptions(xml, kind) if xml else {}
        except (ValueError, struct.error) as error:
            doubts.append(f"the description of the channels in '{stream}' is unreadable: {error}")
            continue
        if descriptions:
            return descriptions
    return {}


def _read_scales(container: Container, stream: str) -> bytearray:
    """The scales of all traces of one kind. Damage costs only them."""
    scales = container.recover(f"{_RAW_DATA}/{stream}")
    return bytearray() if scales.damage else scales.data


def _scale_of(number: int, scales: bytearray) -> _Scale | None:
    """The scale of a trace, unless it has none."""
    entry = scales[(number - 1) * _SCALE.size : number * _SCALE.size]
    scale = _Scale(*_SCALE.unpack(entry.ljust(_SCALE.size, b"\0")))
    has_factors = all(factor and math.isfinite(factor) for factor in (scale.first, scale.second, scale.third))
    return scale if has_factors else None


def _time_axis(label: str, start: float, interval: int, count: int) -> Array:
    """Times in ms. They are integers, unless the start is not."""
    if interval <= 0 and count:
        raise ReadError(f"{label} has a sampling interval of {interval} ms")
    if start == int(start):
        start = int(start)
    return start + interval * np.arange(count, dtype=np.int64)


def _count_points(label: str, data: bytes, header: np.void, doubts: list[str]) -> int:
    """The number of points in a trace, if its stream holds just so many.

    The header's size field differs between versions, so it is only a witness for a count that seems too low.
    """
    count = int(header["count"])
    spare_bytes = len(data) - _TRACE_HEADER.itemsize - _VALUE_BYTES * count
    has_mark = header["mark"] == _TRACE_MARK
    if not has_mark and not 0 <= spare_bytes < _VALUE_BYTES:
        raise ReadError(f"{label} has no chromatogram header")
    points_in_stream = (len(data) - _TRACE_HEADER.itemsize) // _VALUE_BYTES
    size_counts_more = (
        points_in_stream > count and int(header["size"]) - _VALUE_BYTES * points_in_stream in _KNOWN_EXTRAS
    )
    if spare_bytes < 0 or size_counts_more:
        raise ReadError(
            f"{label} is damaged or holds compressed LC data (.lcd): "
            f"{count:,} points do not fit its {len(data):,} bytes"
        )
    if not has_mark:
        doubts.append(f"{label} has an unknown mark in its header, but its {count:,} points fit")
    if spare_bytes >= _VALUE_BYTES:
        doubts.append(f"{spare_bytes:,} bytes after the {count:,} points of {label} are left out")
    return count


def _decode_trace(label: str, number: int, data: bytes, description: _Description, doubts: list[str]) -> _Channel:
    """A chromatogram or a status trace, with its values as stored. `label` is its name in messages."""
    if description.data_set.startswith("LC"):
        raise ReadError(f"{label} holds compressed LC data (.lcd), which is not supported")
    header = np.frombuffer(data.ljust(_TRACE_HEADER.itemsize, b"\0"), _TRACE_HEADER, 1)[0]
    count = _count_points(label, data, header, doubts)
    interval = int(header["interval"])
    ms = _time_axis(label, description.delay, interval, count)
    values = np.frombuffer(data, "<f8", count, _TRACE_HEADER.itemsize)
    return _Channel(
        number, description.name or f"Ch{number}", description.unit, ms, values, interval, description.data_set
    )


def _numbered_streams(container: Container, pattern: str) -> dict[int, str]:
    """The streams that match a pattern, in the order of the channel number that it captures."""
    matches = container.find(pattern)
    core.check_limit(len(matches), _MAX_CHANNELS, "channels")
    return dict(sorted((int(match[1]), match[0]) for match in matches))


def _recorded_checksum(container: Container, kind: int, number: int) -> tuple[int, int] | None:
    """The checksum and the length of a trace's stream when it was recorded, if the file says so in a known way."""
    stream = container.recover(f"{_RAW_DATA}/LC Checksum V1")
    if stream.damage or len(stream.data) < _CHECKSUM_HEADER.size:
        return None
    version, chromatogram_slots, status_slots = _CHECKSUM_HEADER.unpack_from(stream.data)
    first_slot, slots = (0, chromatogram_slots) if kind == _CHROMATOGRAM else (chromatogram_slots, status_slots)
    start = _CHECKSUM_HEADER.size + (first_slot + number - 1) * _CHECKSUM_SLOT.size
    if version != 1 or not 1 <= number <= slots or start + _CHECKSUM_SLOT.size > len(stream.data):
        return None
    checksum, length = _CHECKSUM_SLOT.unpack_from(stream.data, start)
    return (checksum, length) if length and checksum < 2**16 else None


def _checksum(data: bytes) -> int:
    """The sum of a stream's 16-bit words, in 16 bits. An odd last byte counts as a word."""
    odd_byte = data[-1] if len(data) % 2 else 0
    return (int(np.frombuffer(data, "<u2", len(data) // 2).sum(dtype=np.uint16)) + odd_byte) % 2**16


def _read_traces(container: Container, kind: int, encoding: str, doubts: list[str]) -> list[_Channel]:
    """The chromatograms or the status traces of LabSolutions, with their values as stored."""
    prefix, noun = ("Chromatogram", "channel") if kind == _CHROMATOGRAM else ("StatusLog", "status trace")
    streams = _numbered_streams(container, rf"{_RAW_DATA}/{prefix} Ch(\d+)")
    if not streams and not container.directory_damage:
        return []
    descriptions = _read_descriptions(container, kind, encoding, doubts)
    for number in sorted(descriptions.keys() - streams.keys()):
        if container.directory_damage:
            raise ReadError(f"{container.directory_damage}, and {noun} {number} is lost")
        doubts.append(f"{noun} {number} is described, but the file has no data for it")
    traces = []
    for number, stream in streams.items():
        description = descriptions.get(number, _Description())
        data = container.read(stream)
        trace = _decode_trace(f"{noun} {number}", number, data, description, doubts)
        recorded = _recorded_checksum(container, kind, number)
        traces.append(replace(trace, fits_checksum=recorded == (_checksum(data), len(data)) if recorded else None))
        if number not in descriptions:
            doubts.append(f"{noun} {number} has no description; its times assume no delay")
    return traces


def _read_channels(container: Container, encoding: str, doubts: list[str]) -> list[_Channel]:
    """The chromatograms of LabSolutions."""
    stored = _read_traces(container, _CHROMATOGRAM, encoding, doubts)
    if not stored:
        return []
    scales = _read_scales(container, "Chromatogram Status")
    channels = []
    for channel in stored:
        scale = _scale_of(channel.number, scales)
        if scale is None:
            doubts.append(f"channel {channel.number} has no scale factors; its values are as stored, without a unit")
            scale = _Scale()
        unit = core.decode_text(scale.unit, encoding, doubts)
        channels.append(replace(channel, unit=unit, values=scale.apply(channel.values)))
    return channels


def _read_old_channel(container: Container, number: int, stream: str, doubts: list[str]) -> _Channel:
    """A chromatogram of GCsolution."""
    label = f"channel {number}"
    storage = stream.partition("/")[0]
    status = container.read(f"{storage}/Status")
    if len(status) < _OLD_STATUS.size:
        raise ReadError(f"{label} has no Status, so its times are unknown")
    interval, start, count = _OLD_STATUS.unpack_from(status)
    data = container.read(stream)
    spare = data[_VALUE_BYTES * count :]
    holds_more_values = len(spare) >= _VALUE_BYTES and any(spare)
    if not 0 <= _VALUE_BYTES * count <= len(data) or holds_more_values:
        raise ReadError(f"{label} is damaged: {count:,} points do not fit its {len(data):,} bytes")
    if spare:
        doubts.append(f"{len(spare):,} bytes after the {count:,} points of {label} are left out")
    doubts.append(f"{label} is in the older GCsolution layout, which no vendor export confirms")
    ms = _time_axis(label, start, interval, count)
    return _Channel(number, f"Ch{number}", "", ms, np.frombuffer(data, "<f8", count), interval)


def _read_old_channels(container: Container, doubts: list[str]) -> list[_Channel]:
    streams = _numbered_streams(container, r"GC Raw Data[ -](\d+)/Intensity Data")
    return [_read_old_channel(container, number, stream, doubts) for number, stream in streams.items()]


def _with_distinct_names(channels: list[_Channel]) -> list[_Channel]:
    """A name that two channels share, or that a time column has, gets the channel's number."""
    uses = Counter(["rt", "rt / min", "rt / ms", *(channel.name for channel in channels)])
    return [
        replace(channel, name=f"{channel.name} (Ch{channel.number})") if uses[channel.name] > 1 else channel
        for channel in channels
    ]


def _checksum_doubts(channel: _Channel, label: str) -> list[str]:
    if channel.fits_checksum is not False:
        return []
    return [f"{label} has changed since it was recorded: its checksum differs. Copy the file again from the instrument"]


def _stretches_of_zeros(values: Array) -> Array:
    """The start and the stop of each that is too long for a detector that works."""
    zeros = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2)
    return zeros[zeros[:, 1] - zeros[:, 0] > _MOST_ZEROS]


def _signal_doubts(channel: _Channel, label: str) -> list[str]:
    """What is suspect in the values of a trace. An interrupted Windows copy has its full length, and ends in zeros."""
    doubts = []
    not_finite = np.count_nonzero(~np.isfinite(channel.values))
    if not_finite:
        doubts.append(f"{not_finite} values of {label} are not finite numbers")
    zeros = _stretches_of_zeros(channel.values)
    if len(zeros):
        minutes = channel.minutes
        spans = [f"from {minutes[start]:.3f} to {minutes[stop - 1]:.3f} min" for start, stop in zeros[:5]]
        if len(zeros) > len(spans):
            spans.append(f"in {len(zeros) - len(spans)} more stretches")
        cause = "either it was switched off, or the file is an interrupted copy"
        if channel.fits_checksum:
            cause = "the instrument recorded no signal"
        doubts.append(f"{label} is exactly 0 {'throughout' if channel.is_silent else ' and '.join(spans)}: {cause}")
    return doubts


def _read_chromatograms(container: Container, encoding: str, doubts: list[str]) -> list[_Channel]:
    """All channels that have points, in whichever layout."""
    stored = _read_channels(container, encoding, doubts) or _read_old_channels(container, doubts)
    channels = [channel for channel in stored if len(channel.ms)]
    if not channels and (container.cut or container.directory_damage):
        raise ReadError(core.CUT_SHORT if container.cut else container.directory_damage)
    if not channels:
        raise ReadError("it holds no GC chromatogram: the run has no points, or this is LC data (.lcd)")
    for channel in channels:
        doubts += _checksum_doubts(channel, f"channel {channel.number}")
    return _with_distinct_names(channels)


def _read_status(container: Container, encoding: str, doubts: list[str]) -> list[_Channel]:
    """What the instrument logged during the run: the oven's temperature, pressures and flows."""
    stored = _read_traces(container, _STATUS_TRACE, encoding, doubts)
    if not stored:
        return []
    scales = _read_scales(container, "StatusLog Status")
    traces = []
    for trace in stored:
        scale = _scale_of(trace.number, scales) or _Scale()  # 1 in every known file
        if len(trace.ms):
            traces.append(replace(trace, values=scale.apply(trace.values)))
    return _with_distinct_names(traces)


def _channels_of_streams(container: Container, pattern: str, names: dict[str, str]) -> dict[str, str]:
    """The name of the channel that owns each stream. `pattern` captures a key of `names`, whose order is kept.

    A stream that no channel owns comes last, and goes by what was captured.
    """
    matches = {match[1].lower(): match for match in container.find(pattern)}
    core.check_limit(len(matches), _MAX_CHANNELS, "channels with results")
    owned = {matches[key.lower()][0]: name for key, name in names.items() if key.lower() in matches}
    return owned | {match[0]: match[1] for match in matches.values() if match[0] not in owned}


# ---- Compounds -------------------------------------------------------------------------------------------------------
# A method can list compounds, which LabSolutions looks for among the peaks and quantifies. It stores 0 for whatever it
# did not find or could not quantify. That is no measurement, so it becomes NaN here, and an empty cell in the tables.


@dataclass(frozen=True)
class _Compound:
    name: str = ""
    unit: str = ""
    expected_ms: float = math.nan

    def label(self, number: int) -> str:
        return self.name or f"ID {number}"


@dataclass(frozen=True)
class _Result:
    """What was measured of a compound. If it has several peaks, these are their sums."""

    ms: float = math.nan
    area: float = math.nan
    height: float = math.nan
    concentration: float = math.nan
    is_extrapolated: bool = False  # its concentration lies outside the calibration


@dataclass(frozen=True)
class _Quantitation:
    """The compounds of one detector and their results, both by ID."""

    compounds: dict[int, _Compound] = field(default_factory=dict)
    results: dict[int, _Result] = field(default_factory=dict)
    damage: str = ""  # why some of them are missing


def _read_by_id(xml: str, tag: str, decode: Callable[[Element], _Item]) -> dict[int, _Item]:
    """Decode each element of a compound list. An absent stream is an empty list."""
    items = {}
    try:
        for element in _parse_document(xml).iter(tag) if xml else ():
            number = int(element.findtext("id_n", ""))
            if number in items or not 0 <= number < 2**31:
                raise ReadError(f"the ID {number} occurs twice, or is out of range")
            items[number] = decode(element)
    except (ValueError, OverflowError) as error:
        raise ReadError(str(error)) from None
    return items


def _read_method_unit(container: Container, detector: str, encoding: str, doubts: list[str]) -> str:
    """Read the unit of the concentrations.

    No code page is stored for it. It is UTF-8 if it can be, and otherwise in that of the compounds.
    """
    stream = container.recover(f"{_PROCESSING}/QP-{detector}")
    unit = stream.data[_METHOD_UNIT]
    if stream.damage or b"\0" not in unit:
        doubts.append(f"the unit of the concentrations is unreadable: {stream.damage or 'its stream is too short'}")
        return ""
    is_utf_8 = "\N{REPLACEMENT CHARACTER}" not in core.decode_text(unit, "utf-8", [])
    return core.decode_text(unit, "utf-8" if is_utf_8 else encoding, doubts).strip()


def _read_compounds(
    container: Container, detector: str, encoding: str | None, doubts: list[str]
) -> dict[int, _Compound]:
    xml = container.read(f"{_PROCESSING}/CT-{detector}").decode("latin-1")
    code_page = encoding or _code_page(xml, doubts)  # which can differ from that of the file's properties
    method_unit = _read_method_unit(container, detector, code_page, doubts) if "<COMPTBL" in xml else ""

    def decode(element: Element) -> _Compound:
        name, unit = (str(_field_value(element.findtext(tag, ""), code_page, doubts)) for tag in ("name", "unit"))
        compound = _Compound(_checked_name(name), _checked_name(unit or method_unit))
        with suppress(ValueError, OverflowError):  # no result depends on it
            compound = replace(compound, expected_ms=_double(element.findtext("rt", "")))
        return compound

    return _read_by_id(xml, "COMPTBL", decode)


def _decode_result(element: Element) -> _Result:
    was_found = int(element.findtext("pk_tbln", "")) > 0
    if not was_found:
        return _Result()
    ms, area, height, concentration = (_double(element.findtext(tag, "")) for tag in ("rt", "a", "ht", "c"))
    quantitation_errors = int(element.findtext("qu_er", str(_NOT_QUANTIFIED if concentration == 0 else 0)))
    has_no_calibration = concentration == 0 and area > 0  # an internal standard can look the same
    is_quantified = not quantitation_errors & _NOT_QUANTIFIED and not has_no_calibration
    if not is_quantified:
        return _Result(ms, area, height)
    return _Result(ms, area, height, concentration, bool(quantitation_errors & _OUTSIDE_CALIBRATION))


def _read_results(container: Container, detector: str) -> dict[int, _Result]:
    return _read_by_id(container.read(f"{_PROCESSING}/CR-{detector}").decode("latin-1"), "COMPLIST", _decode_result)


def _read_quantitation(container: Container, detector: str, encoding: str | None, doubts: list[str]) -> _Quantitation:
    read_compounds = partial(_read_compounds, container, detector, encoding, doubts)
    compounds = core.read_part(read_compounds, "the table of compounds", doubts)
    results = core.read_part(partial(_read_results, container, detector), "the compounds' result table", doubts)
    if isinstance(compounds, Unreadable):
        return _Quantitation({}, {} if isinstance(results, Unreadable) else results, compounds.reason)
    if isinstance(results, Unreadable):
        return _Quantitation(compounds, {}, results.reason)
    without_result = [compound.label(number) for number, compound in compounds.items() if number not in results]
    if without_result:
        doubts.append(f"no result is stored for {len(without_result)} of the compounds: {', '.join(without_result)}")
    if results.keys() - compounds.keys():
        doubts.append(f"no name is stored for {len(results.keys() - compounds.keys())} of the compounds")
    return _Quantitation(compounds, results)


def _without_signal(quantitation: _Quantitation) -> _Quantitation:
    """Blank the results of a channel that has no signal.

    Fixed limits find every compound in a channel that is 0 throughout, with an area of 0 that measures nothing.
    """
    results = {number: _Result(each.ms) if each.area == 0 else each for number, each in quantitation.results.items()}
    return replace(quantitation, results=results)


def _read_quantitations(
    container: Container, channels: list[_Channel], encoding: str | None, doubts: list[str]
) -> dict[str, _Quantitation]:
    """Read the compounds and results of each channel. By the name of the channel."""
    names = {channel.data_set.removesuffix(".DetCh"): channel.name for channel in channels}
    found = {
        name: _read_quantitation(container, stream.partition("-")[2], encoding, doubts)
        for stream, name in _channels_of_streams(container, f"{_PROCESSING}/C[TR]-(.+)", names).items()
    }
    not_found = _Quantitation(damage=container.directory_damage)
    quantitations = dict.fromkeys(names.values(), not_found) | found
    for channel in channels:
        if channel.is_silent and channel.name in found:
            quantitations[channel.name] = _without_signal(found[channel.name])
    return quantitations


def _unmeasured(channels: list[_Channel], quantitations: dict[str, _Quantitation]) -> list[Doubt]:
    """The doubts about compounds that could not be measured.

    Without a signal, or after the end of a run that was stopped early, a compound looks as if it were absent.
    """
    doubts = []
    for channel in channels:
        quantitation = quantitations.get(channel.name, _Quantitation())
        missed = {
            number: compound.label(number)
            for number, compound in quantitation.compounds.items()
            if math.isnan(quantitation.results.get(number, _Result()).area)
            and (compound.expected_ms > channel.ms[-1] or channel.is_silent)
        }
        cause = (
            f"the run ended at {channel.minutes[-1]:.2f} min, before {len(missed)} of its method's compounds were due"
        )
        if channel.is_silent:
            cause = f"channel {channel.number} has no signal"
        if missed:
            subjects = tuple(core.Subject(name.strip(), channel.name, number) for number, name in missed.items())
            text = f"{cause}, so these were not measured: {', '.join(missed.values())}"
            doubts.append(Doubt(text, subjects, tables=("peaks", "compounds")))
    return doubts


def _compound_frame(quantitations: dict[str, _Quantitation], selection: core.Selection) -> pd.DataFrame:
    """The table of the selected compounds.

    A compound is selected by the time at which it was found, or else was due.
    """
    rows = []
    ms = []
    for channel, quantitation in quantitations.items():
        if quantitation.damage:
            raise ReadError(quantitation.damage)
        for number in quantitation.compounds | quantitation.results:
            compound = quantitation.compounds.get(number, _Compound())
            result = quantitation.results.get(number, _Result())
            measured = (result.ms / MS_PER_MINUTE, result.area, result.height, result.concentration)
            rows.append((channel, number, compound.name, *measured, compound.unit))
            ms.append(compound.expected_ms if math.isnan(result.ms) else result.ms)
    types = {"channel": "string", "id": "int64", "name": "string"}
    types |= {"rt / min": "float64", "area": "float64", "height": "float64", "concentration": "float64"}
    types |= {"unit": "string"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)[selection.keeps_time(np.array(ms) / MS_PER_MINUTE)]


# ---- Peaks -----------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _PeakTable:
    channel: str
    records: Array

    def field(self, name: str, default: float) -> Array:
        """A field that only some layouts have."""
        if name in (self.records.dtype.names or ()):
            return self.records[name]
        return np.full(len(self.records), default)


_NO_PEAKS = np.zeros(0, _UNVERSIONED_PEAK)


def _are_peaks(body: bytes, count: int, size: int) -> bool:
    """Whether records of this size fit, and have their apex between their start and their end."""
    if size < _SHORTEST_PEAK_BYTES or count * size > len(body):
        return False
    peaks = np.frombuffer(body, core.layout(size, **_PEAK_FIELDS), count)
    return bool(np.all((peaks["start"] <= peaks["ms"]) & (peaks["ms"] <= peaks["end"]) & (peaks["end"] > 0)))


def _peak_bytes(body: bytes, count: int) -> int:
    """The size of a record: the usual one, unless only a size that fills the table gives peaks."""
    if not count or len(body) % count or _are_peaks(body, count, _USUAL_PEAK_BYTES):
        return _USUAL_PEAK_BYTES
    filling = len(body) // count
    return filling if _are_peaks(body, count, filling) else _USUAL_PEAK_BYTES


def _decode_peaks(data: bytes, doubts: list[str]) -> Array:
    """A peak table of LabSolutions. One that starts with VER1 has a longer header, and records with more figures."""
    if not data.startswith(b"VER1"):
        return core.peak_records(data[8:], int.from_bytes(data[:4], "little"), _UNVERSIONED_PEAK, doubts)
    count = int.from_bytes(data[4:8], "little")
    body = data[20:]
    record = core.layout(_peak_bytes(body, count), **_PEAK_FIELDS, **_PEAK_BASELINE, **_PEAK_FIGURES, **_PEAK_COMPOUND)
    return core.peak_records(body, count, record, doubts)


def _read_peaks(container: Container, channels: list[_Channel], doubts: list[str]) -> list[_PeakTable]:
    """Every stored table, in either layout."""
    tables = []
    by_data_set = {channel.data_set: channel.name for channel in channels}
    for stream, name in _channels_of_streams(container, f"{_PROCESSING}/PT-(.+)", by_data_set).items():
        tables.append(_PeakTable(name, _decode_peaks(container.read(stream), doubts)))
    by_number = {str(channel.number): channel.name for channel in channels}
    for stream, name in _channels_of_streams(container, r"GC Data Processing[ -](\d+)/Peak Table", by_number).items():
        data = container.read(stream)
        count = int.from_bytes(data[:4], "little")
        tables.append(_PeakTable(name, core.peak_records(data[4:], count, _OLD_PEAK, doubts)))
    if container.directory_damage and len(tables) < len(channels):
        raise ReadError(container.directory_damage)
    return tables


def _peak_mark(flags: int, is_old: bool) -> str:
    mark = ""
    if flags & _HAS_RIDERS and not is_old:
        mark += "S"
    if flags & _RIDES_ON_TAIL and not is_old:
        mark += "T"
    if not flags & _STARTS_AT_BASELINE:
        mark += "V"
    if flags & _OLD_ERROR_PEAK and is_old:
        mark += "E"
    return mark


def _peak_compounds(table: _PeakTable, quantitation: _Quantitation) -> pd.DataFrame:
    """Which compound each peak is. A concentration of 0 counts only for a quantified one without a positive area."""
    ids = table.field("id", 0).tolist()
    compounds = [quantitation.compounds.get(number, _Compound()) if number else _Compound() for number in ids]
    results = [quantitation.results.get(number, _Result()) for number in ids]
    was_quantified = np.isfinite([result.concentration for result in results])
    stored = table.field("concentration", 0)
    return pd.DataFrame(
        {
            "id": pd.array([number or None for number in ids], "Int64"),
            "name": pd.array([compound.name for compound in compounds], "string"),
            "concentration": np.where((stored != 0) | (was_quantified & (table.records["area"] <= 0)), stored, np.nan),
            "unit": pd.array([compound.unit for compound in compounds], "string"),
        }
    )


def _why_no_percentages(table: _PeakTable) -> str:
    """Say why the peaks get no area %, if they get none.

    A negative area would falsify the sum, and with it the percentage of every other peak.
    """
    areas = table.records["area"]
    if (areas < 0).any():
        return "one of its peaks has a negative area"
    return "" if not len(areas) or 0 < areas.sum() < math.inf else "its areas have no sum to divide by"


def _peak_frame(table: _PeakTable, quantitation: _Quantitation) -> pd.DataFrame:
    records = table.records
    marks = [_peak_mark(flags, records.dtype == _OLD_PEAK) for flags in records["flags"].tolist()]
    measured = pd.DataFrame(
        {
            "channel": pd.array([table.channel] * len(records), "string"),
            **core.peak_columns(records),
            "mark": pd.array(marks, "string"),
            **{name: table.field(name, np.nan) for name in _PEAK_FIGURES},
        }
    )
    percentages = np.full(len(records), np.nan)
    if not _why_no_percentages(table):
        percentages = 100 * records["area"] / records["area"].sum()
    return pd.concat([measured, _peak_compounds(table, quantitation), pd.DataFrame({"area %": percentages})], axis=1)


# ---- Tables and AIA files --------------------------------------------------------------------------------------------


def _as_traces(channels: list[_Channel]) -> list[core.Traces]:
    return [core.Traces.one(core.titled(each.name, each.unit), each.ms, each.values) for each in channels]


def _long_table(channels: list[_Channel]) -> core.Table:
    ms = np.concatenate([_NO_TIMES, *(channel.ms for channel in channels)])
    values = np.concatenate([np.zeros(0), *(channel.values for channel in channels)])
    ends = np.cumsum([len(channel.ms) for channel in channels])
    names = pd.Series([channel.name for channel in channels], dtype=str).array
    units = pd.Series([channel.unit for channel in channels], dtype=str).array

    def frame(rows: slice) -> pd.DataFrame:
        channel = np.searchsorted(ends, np.arange(rows.start, rows.stop), side="right")
        return pd.DataFrame(
            {
                "channel": names.take(channel),
                "rt / ms": ms[rows],
                "rt / min": ms[rows] / MS_PER_MINUTE,
                "intensity": values[rows],
                "unit": units.take(channel),
            }
        )

    is_ascii = all((channel.name + channel.unit).isascii() for channel in channels if len(channel.ms))
    return replace(core.Table.in_pieces(len(ms), 5, frame), is_ascii=is_ascii)


# ---- Reading a file --------------------------------------------------------------------------------------------------


@dataclass(frozen=True, kw_only=True)
class _Gcd(core.Reading):
    properties: Facts
    channels: list[_Channel]
    whole_channels: list[_Channel]  # whatever times are selected
    peaks: list[_PeakTable] | Unreadable
    quantitations: dict[str, _Quantitation]
    status: list[_Channel] | Unreadable
    method_streams: dict[str, core.Stream]

    def select(self, selection: core.Selection) -> _Gcd:
        """This run, with only the selected times in its channels and status traces."""
        channels = [channel.select(selection) for channel in self.channels]
        if not any(len(channel.ms) for channel in channels):
            raise ValueError(f"no point is selected; the run ends at {self.facts['last_rt_min']} min")
        status = self.status
        if not isinstance(status, Unreadable):
            status = [trace.select(selection) for trace in status]
        return replace(self, channels=channels, status=status)

    def chromatograms(self) -> Sequence[core.Traces]:
        return [channel.as_trace() for channel in self.whole_channels]

    def stored_peaks(self) -> pd.DataFrame:
        """The stored peaks as a table.

        Empty if the peaks are unreadable, which has been warned of. Some outputs are of use without them.
        """
        tables = [] if isinstance(self.peaks, Unreadable) else [table for table in self.peaks if len(table.records)]
        tables = tables or [_PeakTable("", _NO_PEAKS)]
        frames = [_peak_frame(table, self.quantitations.get(table.channel, _Quantitation())) for table in tables]
        return pd.concat(frames, ignore_index=True)


def _channel_facts(channels: list[_Channel]) -> Facts:
    return {
        "channels": [channel.name for channel in channels],
        "points": sum(len(channel.ms) for channel in channels),
        "first_rt_min": round(float(min(channel.ms[0] for channel in channels)) / MS_PER_MINUTE, 5),
        "last_rt_min": round(float(max(channel.ms[-1] for channel in channels)) / MS_PER_MINUTE, 5),
    }


def _doubts_of_some_tables(
    channels: list[_Channel], quantitations: dict[str, _Quantitation], peaks: list[_PeakTable], status: list[_Channel]
) -> list[Doubt]:
    """The doubts about a run's signals and results. Each bears only on the tables that show those."""
    doubts = []
    for channel in channels:
        texts = _signal_doubts(channel, f"channel {channel.number}")
        doubts += core.as_doubts(
            texts, tables=("chroms", "peaks", "compounds", *(each.name for each in core.area_contents()))
        )
    doubts += _unmeasured(channels, quantitations)
    is_negative = [area < 0 for table in peaks for area in table.records["area"].tolist()]
    if any(is_negative):
        text = (
            f"{sum(is_negative)} of {len(is_negative)} stored peaks have a negative area. "
            "These are the vendor's own numbers; look at the integration before you use them"
        )
        doubts.append(Doubt(text, tables=()))  # a table names its own
    for trace in status:
        doubts += core.as_doubts(_checksum_doubts(trace, f"'{trace.name}'"), tables=("status",))
    return doubts


def _load(path: Path, encoding: str | None, with_checksum: bool = False) -> _Gcd:
    doubts: list[str] = []
    with core.open_container(path, "gcd2csv") as container:
        properties = _read_properties(container, encoding, doubts)
        channels = _read_chromatograms(container, properties.sample.encoding, doubts)
        if container.cut:
            doubts.append(f"{core.CUT_SHORT}, but its chromatograms are whole")
        peaks = core.read_part(partial(_read_peaks, container, channels, doubts), "the peak table", doubts)
        injection_facts = _read_injection_facts(container, properties, doubts)
        read_status = partial(_read_status, container, properties.sample.encoding, doubts)
        status = core.read_part(read_status, "the status log", doubts)
        quantitations = _read_quantitations(container, channels, encoding, doubts)
        doubts += container.doubts()
        method_streams = container.recover_all(_METHOD_STREAMS)
        sha256 = container.checksum() if with_checksum else ""
    tables = [] if isinstance(peaks, Unreadable) else peaks
    traces = [] if isinstance(status, Unreadable) else status
    metadata = {
        "file": path.name,
        **asdict(properties.sample),
        "time_zone": properties.time_zone,
        **_channel_facts(channels),
        "peaks": None if isinstance(peaks, Unreadable) else sum(len(table.records) for table in tables),
        **injection_facts,
    }
    return _Gcd(
        path=path,
        facts=metadata,
        doubts=core.as_doubts(doubts) + _doubts_of_some_tables(channels, quantitations, tables, traces),
        sha256=sha256,
        properties=properties.fields,
        channels=channels,
        whole_channels=channels,
        peaks=peaks,
        quantitations=quantitations,
        status=status,
        method_streams=method_streams,
    )


# ---- Products: results with their doubts -----------------------------------------------------------------------------


_ADVICE = "look at the integration with --plot, or answer 1 of convert.bat"


def _result_doubts(gcd: _Gcd, rows: pd.DataFrame, explains_blanks: bool, shows_amounts: bool = True) -> list[Doubt]:
    """The doubts about stored results.

    One for each compound of these peaks or results that has a negative area, or a doubtful concentration.

    Its text names nothing but the compound, so that all runs with that doubt share one line.
    """
    tables = [] if isinstance(gcd.peaks, Unreadable) else gcd.peaks
    negative = {(each.channel, number) for each in tables for number in each.field("id", 0)[each.records["area"] < 0]}
    says_channel = sum(bool(each.compounds) for each in gcd.quantitations.values()) > 1
    doubts = []
    for channel, number, area in zip(rows["channel"], rows["id"].fillna(0), rows["area"], strict=True):
        quantitation = gcd.quantitations.get(channel, _Quantitation())
        result = quantitation.results.get(number, _Result())
        label = quantitation.compounds.get(number, _Compound()).label(number)
        name = f"{label} ({channel})" if says_channel else label
        is_blank = math.isnan(result.concentration)
        texts = []
        if not number and area < 0:
            texts.append(f"a peak that is no compound has a negative area; {_ADVICE}")
        elif result.area < 0 and is_blank:
            texts.append(f"{name} has a negative area, so its concentration is empty; {_ADVICE}")
        elif area < 0 or (number and (channel, number) in negative):  # it can hide in the positive sum of several
            texts.append(f"{name} has a peak with a negative area; {_ADVICE}")
        if explains_blanks and number and result.area >= 0 and is_blank:
            texts.append(f"{name} was found but not quantified, so its concentration is empty")
        subjects = (core.Subject(label.strip(), channel, int(number)),)
        doubts += [Doubt(text, subjects) for text in texts]
        if shows_amounts and result.is_extrapolated:  # it colours no cell: a calibration of one point marks nearly all
            doubts.append(Doubt(f"the concentration of {name} lies outside its calibration", subjects, columns=()))
    return doubts


def _signal_table(channels: list[_Channel], layout: str) -> core.Product:
    table = core.side_by_side(_as_traces(channels)) if layout == "wide" else _long_table(channels)
    return core.Product({"": table}, shares={"": partial(_as_traces, channels)})


def _status_table(gcd: _Gcd, layout: str) -> core.Product:
    """The table of the status traces. A flow that is 0 is common, so it is mentioned only here."""
    traces = core.readable(gcd.status)
    product = _signal_table(traces, layout)
    for trace in traces:
        product.doubt(*_signal_doubts(trace, f"'{trace.name}'"))
    if not product.tables[""].rows:
        product.doubt("no status: the file logs none for this time")
    return product


def _peak_table(gcd: _Gcd, selection: core.Selection, value: str | None = None) -> core.Product:
    """The table of the stored peaks. With a `value`, a sheet takes only that column."""
    tables = core.readable(gcd.peaks)
    peaks = selection.of_peaks(gcd.stored_peaks())
    product = core.Product(
        {"": core.Table.of(peaks)},
        _result_doubts(gcd, peaks, value == "concentration", value in (None, "concentration")),
    )
    if not gcd.facts["peaks"]:
        # An empty table is a result. One that we cannot find may only lie where no file has had it so far.
        cause = "its peak table is empty" if tables else "no peak table was found in the file"
        product.doubts.append(Doubt(f"no stored peaks: {cause}", () if tables else (core.EVERY_SUBJECT,)))
    if value:
        sought = {
            (each.name.strip(), name) for name, own in gcd.quantitations.items() for each in own.compounds.values()
        }
        product.shares[""] = lambda: [peaks, sought]
        return product
    for table in tables:
        cause = _why_no_percentages(table)
        if cause and (peaks["channel"] == table.channel).any():
            product.doubt(f"the area % of {table.channel} is empty, since {cause}")
    return product


def _compound_table(gcd: _Gcd, selection: core.Selection, shows_amounts: bool = True) -> core.Product:
    compounds = _compound_frame(gcd.quantitations, selection)
    product = core.Product({"": core.Table.of(compounds)}, _result_doubts(gcd, compounds, shows_amounts, shows_amounts))
    if not any(each.compounds or each.results for each in gcd.quantitations.values()):
        product.doubt("no compounds: no table of them was found in its method")
    return product


def _method_table(gcd: _Gcd, options: object) -> core.Product:
    core.require_extra("method")
    return extras.method_of_gc(gcd.method_streams, [(each.name, each.data_set) for each in gcd.channels])


def _aia_files(gcd: _Gcd, selection: core.Selection) -> core.Product:
    """A file for each channel, with its selected peaks. The names say which channel only if there are several."""
    core.require_extra("cdf")
    peaks = selection.of_peaks(gcd.stored_peaks())
    product = core.Product(doubts=_result_doubts(gcd, peaks, explains_blanks=False))
    for channel in gcd.channels:
        if len(channel.ms):
            suffix = f"_Ch{channel.number}" if len(gcd.channels) > 1 else ""
            own_peaks = peaks[peaks["channel"] == channel.name]
            product.exports[suffix] = partial(extras.write_aia, channel.as_trace(), channel.interval, own_peaks)
        else:
            product.doubt(f"no point of channel {channel.number} is selected, so it gets no file")
    without_channel = ~peaks["channel"].isin([channel.name for channel in gcd.channels])
    if without_channel.any():
        product.doubt(f"{without_channel.sum()} peaks belong to no channel; --what peaks writes them")
    return product


# ---- GcRun: the Python API (docs/python.md) --------------------------------------------------------------------------


@dataclass(eq=False)
class GcRun:
    """One .gcd file, as `read_gcd` returns it. Each table takes a range of minutes, as in rt=(5, 12.5)."""

    path: Path
    metadata: Facts
    properties: Facts = field(repr=False)
    warnings: list[str]
    _gcd: _Gcd = field(repr=False)

    @property
    def channels(self) -> dict[int, str]:
        """The name of each channel, by the number that LabSolutions gives it, as in Ch1."""
        return {channel.number: channel.name for channel in self._gcd.channels}

    def wide(self, *, rt: Times | None = None) -> pd.DataFrame:
        """A row per time and a column per channel, empty where a channel has no point."""
        return self._frame("chroms", rt, lambda gcd, _: _signal_table(gcd.channels, "wide"))

    def long(self, *, rt: Times | None = None) -> pd.DataFrame:
        """A row per point."""
        return self._frame("chroms", rt, lambda gcd, _: _signal_table(gcd.channels, "long"))

    def status(self, format: str = "wide", *, rt: Times | None = None) -> pd.DataFrame:
        """The oven's temperature, pressures and flows, laid out like `wide()`, or with format="long" like `long()`."""
        if format not in ("wide", "long"):
            raise ValueError(f"format must be 'wide' or 'long', not {format!r}")
        return self._frame("status", rt, lambda gcd, _: _status_table(gcd, format))

    def peaks(self, *, rt: Times | None = None) -> pd.DataFrame:
        """The stored peak tables of all channels."""
        return self._frame("peaks", rt, _peak_table)

    def compounds(self, *, rt: Times | None = None) -> pd.DataFrame:
        """A row per compound of the method. What was not found or not quantified is NaN, never 0."""
        return self._frame("compounds", rt, _compound_table)

    def areas(self, targets: AnyPath | pd.DataFrame) -> pd.DataFrame:
        """The area of each target in each channel. They are a file or a frame, as for `qgd2csv.Run.areas`."""
        wanted, doubts = core.read_targets(targets, has_masses=False)
        core.warn_all(self.path, doubts)
        return self._frame("areas", None, lambda gcd, selection: extras.areas(gcd, wanted, selection))

    def method(self) -> pd.DataFrame:
        """The instrument's settings at the start of the run, in one row. What the file does not hold is empty."""
        return self._frame("method", None, _method_table)

    def to_cdf(self, path: AnyPath | None = None, *, rt: Times | None = None, overwrite: bool = False) -> list[Path]:
        """Write AIA netCDF, by default beside the input. Returns the paths: each channel has its own."""
        selection = core.Selection(rt=core.times_as_text(rt))
        with core.naming_file(self.path):
            product = _aia_files(self._gcd.select(selection), selection)
        core.warn_all(self.path, self._doubts("chroms", product))
        facts = {**self.metadata, "converter": "gcd2csv", "options": {"rt": selection.rt}}
        return core.save_as(self.path, path, "cdf", product.writers(facts), overwrite)

    def _frame(self, what: str, rt: Times | None, make: Callable[[_Gcd, core.Selection], core.Product]) -> pd.DataFrame:
        selection = core.Selection(rt=core.times_as_text(rt))
        with core.naming_file(self.path):
            product = make(self._gcd.select(selection), selection)
            frame = product.tables[""].whole()
        core.warn_all(self.path, self._doubts(what, product), stacklevel=4)
        return core.with_attrs(frame, self.metadata)

    def _doubts(self, what: str, product: core.Product) -> list[Doubt]:
        """The doubts that one table calls for. `read_gcd` has issued those that bear on every table."""
        return [doubt for doubt in self._gcd.doubts if what in (doubt.tables or ())] + product.doubts


def read_gcd(path: AnyPath, *, encoding: str | None = None) -> GcRun:
    """Read a .gcd file, or raise ReadError. `encoding` overrides the code page of its text."""
    gcd = _load(Path(path).expanduser(), encoding)
    core.warn_all(gcd.path, gcd.general_doubts())
    return GcRun(gcd.path, gcd.facts, gcd.properties, core.texts_of(gcd.doubts), gcd)


def _reading_of(run: Path | GcRun) -> _Gcd:
    """A run as it was read, or a file as `read_gcd` would read it."""
    return _load(run, encoding=None) if isinstance(run, Path) else run._gcd


_Runs = AnyPath | GcRun | Iterable[AnyPath | GcRun]


def draft_targets(runs: _Runs, *, rt: Times | None = None) -> pd.DataFrame:
    """Find the peaks of some .gcd files, or of a folder, and draft the targets that `GcRun.areas` takes."""
    core.require_extra("targets", core.DRAFTING_PACKAGES)
    return core.frame_of_batch(extras.draft_of(runs, ".gcd", _reading_of, core.Selection(rt=core.times_as_text(rt))))


def areas(runs: _Runs, targets: AnyPath | pd.DataFrame, *, value: str = "area") -> pd.DataFrame:
    """The sheet of areas of some .gcd files, or of a folder: a row per run, and a column per target and channel."""
    core.require_extra("areas")
    return core.frame_of_batch(extras.areas_of(runs, ".gcd", _reading_of, core.Selection(), targets, value))


def concentrations(
    runs: _Runs,
    targets: AnyPath | pd.DataFrame,
    standards: AnyPath | pd.DataFrame,
    *,
    line: str = "free",
    value: str = "area",
) -> pd.DataFrame:
    """The sheet of concentrations of those runs, some of which are the standards. Its `attrs` have the lines."""
    core.require_extra("concentrations")
    product = extras.concentrations_of(runs, ".gcd", _reading_of, core.Selection(), targets, standards, value, line)
    return core.frame_of_batch(product)


# ---- The gcd2csv command ---------------------------------------------------------------------------------------------


def _read_for_command(path: Path, options: core.Options) -> _Gcd:
    """Read a run for the command. A run that was aborted before the selected times is no failure of a draft."""
    gcd = _load(path, options.encoding, options.needs_checksum)
    return gcd if options.what == ("targets",) else gcd.select(options.selection)


def _make_chromatograms(gcd: _Gcd, options: core.Options) -> core.Product:
    return _signal_table(gcd.channels, options.format)


def _make_status(gcd: _Gcd, options: core.Options) -> core.Product:
    return _status_table(gcd, options.format)


def _make_peaks(gcd: _Gcd, options: core.Options) -> core.Product:
    return _peak_table(gcd, options.selection, options.value)


def _make_compounds(gcd: _Gcd, options: core.Options) -> core.Product:
    everything = core.Selection()  # --rt is meant for another table of the same command
    return _compound_table(gcd, everything, shows_amounts=options.value in (None, "concentration"))


def _make_cdf(gcd: _Gcd, options: core.Options) -> core.Product:
    return _aia_files(gcd, options.selection)


_FLATTENED = 0.1  # of a panel's height
_MOST_ENLARGED = 16  # channels, so that the picture stays within the limit on panels


def _drawn_channels(gcd: _Gcd, options: core.Options) -> list[_Channel]:
    """The status traces for their table alone, and otherwise the detectors."""
    return core.readable(gcd.status) if options.what == ("status",) else gcd.channels


def _scale_of_small_peaks(channel: _Channel, peaks: pd.DataFrame) -> tuple[float, float] | None:
    """The range that shows the stored peaks, if the solvent leaves most of them less than a tenth of the panel."""
    is_finite = np.isfinite(channel.values)
    minutes = channel.minutes[is_finite]
    values = channel.values[is_finite]
    if not len(values):
        return None
    apexes = peaks["rt / min"][peaks["rt / min"].between(minutes[0], minutes[-1])]
    tops = np.asarray(np.interp(apexes, minutes, values))
    baseline = float(np.percentile(values, 5))
    small = tops[tops - baseline < _FLATTENED * (values.max() - baseline)]
    if 2 * len(small) <= len(tops) or small.max() <= baseline:
        return None
    bottom = min(baseline, small.min())
    return bottom - 0.08 * (small.max() - bottom), small.max() + 0.08 * (small.max() - bottom)


def _draw_baselines(gcd: _Gcd, channel: _Channel, axes: Axes) -> None:
    """The line above which LabSolutions integrated each peak. They change no scale."""
    from matplotlib.collections import LineCollection

    for table in [] if isinstance(gcd.peaks, Unreadable) else gcd.peaks:
        if table.channel == channel.name:
            ends = [
                (table.records[end] / MS_PER_MINUTE, table.field(f"baseline {end}", np.nan)) for end in ("start", "end")
            ]
            lines = LineCollection(list(np.transpose(ends, (2, 0, 1))), color="C3", linewidth=0.9, zorder=3)
            axes.add_collection(lines, autolim=False)


def _add_fixed_panels(figure: Figure, count: int) -> list[Axes]:
    """Add panels with fixed margins.

    The margins have room for any numbers on the axes. Fitting them would take as long as the drawing does.
    """
    figure.set_layout_engine(None)
    panels = core.add_panels(figure, count)
    width, height = figure.get_size_inches()
    pitch = (height - 0.3) / count  # in inches, as all of these are
    for title in figure.texts:
        title.set_y(1 - 0.05 / height)
    for row, axes in enumerate(reversed(panels)):
        axes.set_position((1.1 / width, (row * pitch + 0.52) / height, 1 - 1.2 / width, (pitch - 0.82) / height))
        axes.xaxis.set_label_coords(0.5, -0.28 / (pitch - 0.82))
        axes.yaxis.set_label_coords(-0.88 / (width - 1.2), 0.5)
    return panels


def _draw(gcd: _Gcd, options: core.Options, figure: Figure) -> None:
    """A panel for each channel with its stored peaks, and a second on their scale if the solvent flattens them."""
    channels = _drawn_channels(gcd, options) or gcd.channels
    channels = [channel for channel in channels if len(channel.ms)] or channels
    peaks = gcd.stored_peaks()
    views: list[tuple[_Channel, tuple[float, float] | None]] = []
    for channel in channels:
        scale = _scale_of_small_peaks(channel, peaks[peaks["channel"] == channel.name])
        views += [(channel, None), (channel, scale)] if scale and len(channels) <= _MOST_ENLARGED else [(channel, None)]

    for (channel, scale), axes in zip(views, _add_fixed_panels(figure, len(views)), strict=True):
        axes.plot(channel.minutes, channel.values, linewidth=0.7)
        is_detector = any(channel is each for each in gcd.channels)
        quantity = (
            f"Intensity / {channel.unit or 'as stored'}" if is_detector else core.titled(channel.name, channel.unit)
        )
        axes.set(title=channel.name, xlabel="Retention time / min", ylabel=quantity)
        if scale:
            axes.set(title=f"{channel.name}, on the scale of its smaller peaks", ylim=scale)
        _draw_baselines(gcd, channel, axes)
        core.label_peaks(axes, peaks[peaks["channel"] == channel.name])


def _overlay(gcd: _Gcd, options: core.Options) -> list[core.Traces]:
    return _as_traces(_drawn_channels(gcd, options))


def _details(gcd: _Gcd) -> Facts:
    return {"properties": gcd.properties}


_GCD2CSV = core.Tool(
    name="gcd2csv",
    extension=".gcd",
    summary="Convert Shimadzu GC .gcd files to tables.",
    examples="""
  gcd2csv                                every .gcd in ./input to ./output
  gcd2csv run.gcd --what chroms,peaks    the chromatogram and the peak table
  gcd2csv --what compounds --combine     all samples' concentrations in one table
  gcd2csv data --what targets --plot     a draft of the targets for --what areas
  gcd2csv data --format long --plot      a row per point, and a picture
""",
    contents=(
        core.Content("chroms", "the chromatogram of each detector", _make_chromatograms, ("rt",)),
        core.Content(
            "peaks",
            "the peak table that LabSolutions stored",
            _make_peaks,
            ("rt",),
            alias="peak_table",
            join=extras.join_peaks,
            values=("concentration", *core.PEAK_VALUES),
        ),
        core.Content(
            "compounds",
            "the concentration of each compound of the method",
            _make_compounds,
            join=extras.join_compounds,
            values=("concentration", *core.PEAK_VALUES),
            default_value="concentration",
        ),
        *core.area_contents(),
        core.Content("status", "the oven's temperature, pressures and flows", _make_status, ("rt",)),
        core.method_content(_method_table, "detector"),
        core.INFO,
    ),
    layouts="wide (default): a row per time and a column per detector. long: a row per point",
    flags=("encoding",),
    read=_read_for_command,
    draw=_draw,
    overlay=_overlay,
    details=_details,
    exchange_formats=(
        core.ExchangeFormat(
            extension="cdf",
            help="AIA netCDF with the stored peaks, a file per channel",
            is_cut_short=extras.netcdf_is_cut_short,
            contents=(core.Content("chroms", "each channel with its stored peaks", _make_cdf, ("rt",)),),
            more_suffixes=tuple(f"_Ch{number + 1}" for number in range(_MAX_CHANNELS)),
        ),
    ),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the gcd2csv command and return its exit status."""
    return core.run_tool(_GCD2CSV, argv)


if __name__ == "__main__":
    sys.exit(main())
