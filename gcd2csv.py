#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["olefile>=0.47,<0.48", "numpy>=1.25", "pandas>=2.0"]
# ///
"""Convert Shimadzu GC .gcd files to tables. Needs qgd2csv.py beside it.

As a command, see `python gcd2csv.py --help`. As a library, `read_gcd(path)` returns a run whose `wide()`, `long()`
and `peaks()` are pandas frames.
"""

from __future__ import annotations

import codecs
import math
import re
import struct
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import qgd2csv as core
from qgd2csv import MS_PER_MINUTE, Array, Container, ReadError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["GcRun", "ReadError", "main", "read_gcd"]

# ---- Layout (docs/format-gcd.md) -------------------------------------------------------------------------------------

_CHROMATOGRAM = struct.Struct("<4I8x")  # mark, interval in ms, count, 8 x count + 5
_MARK = 17234
_STATUS = struct.Struct("<16x3d24s")  # three scale factors and the unit
_OLD_STATUS = struct.Struct("<3i")  # interval in ms, start in ms, count
_PEAK = {
    "flags": (0, "<u4"), "ms": (4, "<i4"), "area": (8, "<f8"), "height": (24, "<f8"),
    "start": (56, "<i4"), "end": (60, "<i4"),
}  # fmt: skip
_PEAK_FIGURES = {
    "area/height": (64, "<f8"), "k'": (240, "<f8"), "plates": (248, "<f8"), "plate height": (376, "<f8"),
    "tailing": (504, "<f8"), "resolution": (512, "<f8"), "separation factor": (640, "<f8"),
}  # fmt: skip
_OLD_PEAK_BYTES = 280
_FACTS = {
    "sample_name": "SampleInfo.smpl_name",
    "sample_id": "SampleInfo.smpl_id",
    "sample_type": "SampleInfo.smpl_type",
    "operator": "SampleInfo.operator_name",
    "software": "DataFileProperty.szVersion",
    "method": "SampleInfoFile.methodfile",
}

# ---- Reader ----------------------------------------------------------------------------------------------------------


@dataclass
class _Channel:
    number: int
    name: str
    unit: str
    ms: Array
    values: Array
    data_set: str = ""


def _parse_xml(text: str) -> ElementTree.Element:
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise ReadError("its XML declares a document type")
    try:
        return ElementTree.fromstring("<all>" + re.sub(r"<\?xml[^<>]*>", "", text).strip("\0\ufeff") + "</all>")
    except ElementTree.ParseError as error:
        raise ReadError(f"its XML is damaged ({error})") from None


def _property_value(text: str, encoding: str, problems: list[str]) -> str | float:
    if text.startswith("@StoX@"):
        return core.decode_text(bytes.fromhex(text[6:]), encoding, problems)
    if text.startswith("@FtoX@"):
        number = 1.0 if text[6:] == "1" else np.frombuffer(int(text[6:], 16).to_bytes(4, "big"), ">f4")[0]
        return float(str(number)) if math.isfinite(number) else str(number)
    return text


def _code_page(text: str) -> str:
    with suppress(LookupError):
        if page := re.search(r"<dwCodePage>(\d+)<", text):
            return codecs.lookup(f"cp{page[1]}").name
    return core.guess_encoding(map(bytes.fromhex, re.findall(r"@StoX@((?:[0-9A-Fa-f]{2})+)", text)))


def _read_properties(container: Container, encoding: str | None, problems: list[str]) -> tuple[dict[str, Any], ...]:
    """The facts of the info table, and every field of an XML `File Property` by 'Document.element'."""
    stream = container.recover("File Property")
    data, damage = stream.data, stream.damage
    if not re.match(rb"(?s).{4}\s*<[?A-Za-z]", data):
        return {**asdict(core.read_sample_facts(stream, b".gcm", encoding, problems)), "time_zone": None}, {}
    problems += [f"the metadata is unreadable: {damage}"] if damage else []
    text = data[4:].decode("latin-1")
    encoding = encoding or _code_page(text)
    fields: dict[str, Any] = {}
    uses: Counter[str] = Counter()
    for source in re.split(r"(?=<\?xml)", text):
        try:
            documents = _parse_xml(source)
        except ReadError as error:
            problems.append(f"part of the metadata is unreadable: {error}")
            continue
        for document in documents:
            for leaf in (element for element in document.iter() if not len(element)):
                uses[name := f"{document.tag}.{leaf.tag}"] += 1
                name += f".{uses[name]}" if uses[name] > 1 else ""
                try:
                    fields[name] = _property_value(leaf.text or "", encoding, problems)
                except (ValueError, OverflowError):
                    problems.append(f"the metadata field {name} is unreadable")
    try:
        high, low = (int(fields.get(f"SampleInfo.dw{half}DateTime", 0)) for half in ("High", "Low"))
    except ValueError:
        high = low = 1 << 32  # no date, which filetime reports
    zone = re.fullmatch(r"([-+]\d\d)'(\d\d)'?", str(fields.get("FileProperty.szLocGMTDiffGenDateTime")))
    return {
        **{fact: str(fields.get(name, "")) for fact, name in _FACTS.items()},
        "acquired": core.filetime(high << 32 | low & 0xFFFFFFFF, problems, "+00:00"),
        "encoding": encoding,
        "time_zone": zone and f"UTC{zone[1]}:{zone[2]}",
    }, fields


def _read_descriptions(container: Container, encoding: str, problems: list[str]) -> dict[int, tuple[str, str, float]]:
    """The detector name, data set and delay of each channel, from the first of the two copies that is readable."""
    for stream, skip, codec in (("2D Data Item U", 0, "utf-16-le"), ("2D Data Item", 2, encoding)):
        try:
            found = {}
            for item in _parse_xml(container.read(f"LSS Raw Data/{stream}")[skip:].decode(codec, "replace")).iter(
                "DII"
            ):
                if int(item.findtext("DK", "0")) == 0:  # status traces reuse the channel numbers
                    (delay,) = struct.unpack("<d", bytes.fromhex(item.findtext("DLT", "0").ljust(16, "0")))
                    if not abs(delay) < 1 << 32:
                        raise ReadError(f"it gives a delay of {delay} ms")
                    found[int(item.findtext("CN", ""))] = (item.findtext("DSN", ""), item.findtext("DSID", ""), delay)
            if found:
                return found
        except (ValueError, struct.error) as error:
            problems.append(f"the description of the channels in '{stream}' is unreadable: {error}")
    return {}


def _time_axis(number: int, start: float, interval: int, count: int) -> Array:
    if interval <= 0:
        raise ReadError(f"channel {number} has a sampling interval of {interval} ms")
    return (int(start) if start == int(start) else start) + interval * np.arange(count, dtype=np.int64)


def _read_channels(container: Container, encoding: str, problems: list[str]) -> Iterator[_Channel]:
    streams = sorted((int(match[1]), match[0]) for match in container.find(r"LSS Raw Data/Chromatogram Ch(\d+)"))
    descriptions = _read_descriptions(container, encoding, problems)
    for number in sorted(descriptions.keys() - dict(streams).keys()):
        problems.append(f"channel {number} is described, but the file has no data for it")
    status = container.read("LSS Raw Data/Chromatogram Status")
    for number, stream in streams:
        data = container.read(stream)
        if len(data) < _CHROMATOGRAM.size or _CHROMATOGRAM.unpack_from(data)[0] != _MARK:
            raise ReadError(f"channel {number} has no chromatogram header")
        _, interval, count, size = _CHROMATOGRAM.unpack_from(data)
        name, data_set, delay = descriptions.get(number, ("", "", 0.0))
        if size != 8 * count + 5 or data_set.startswith("LC"):
            raise ReadError(f"channel {number} holds compressed LC data (.lcd), which is not supported, or is damaged")
        if not 0 <= len(data) - _CHROMATOGRAM.size - 8 * count < 8:
            raise ReadError(
                f"channel {number} is damaged or holds compressed LC data (.lcd): "
                f"{count:,} points do not fit its {len(data):,} bytes"
            )
        if number not in descriptions:
            problems.append(f"channel {number} has no description; its times assume no delay")
        entry = status[(number - 1) * _STATUS.size : number * _STATUS.size].ljust(_STATUS.size, b"\0")
        first, second, third, unit = _STATUS.unpack(entry)
        if not all(factor and math.isfinite(factor) for factor in (first, second, third)):
            problems.append(f"channel {number} has no scale factors; its values are as stored, without a unit")
            first, second, third, unit = 1, 1, 1, b""
        with np.errstate(all="ignore"):  # values that are not finite are reported later
            values = np.frombuffer(data, "<f8", count, _CHROMATOGRAM.size) * first * second / third
        ms = _time_axis(number, delay, interval, count)
        yield _Channel(number, name or f"Ch{number}", core.decode_text(unit, encoding, problems), ms, values, data_set)


def _read_old_channels(container: Container, problems: list[str]) -> Iterator[_Channel]:
    for number in sorted(int(match[1]) for match in container.find(r"GC Raw Data-(\d+)/Intensity Data")):
        status, data = (container.read(f"GC Raw Data-{number}/{name}") for name in ("Status", "Intensity Data"))
        if len(status) < _OLD_STATUS.size:
            raise ReadError(f"channel {number} has no Status, so its times are unknown")
        interval, start, count = _OLD_STATUS.unpack_from(status)
        if len(data) != 8 * count:
            raise ReadError(f"channel {number} is damaged: {count:,} points do not fit its {len(data):,} bytes")
        problems.append(f"channel {number} is in the older GCsolution layout, which no vendor export confirms")
        yield _Channel(
            number, f"Ch{number}", "", _time_axis(number, start, interval, count), np.frombuffer(data, "<f8")
        )


def _peak_records(data: bytes) -> Array:
    new = data.startswith(b"VER1")
    count, start = (int.from_bytes(data[4:8], "little"), 20) if new else (int.from_bytes(data[:4], "little"), 8)
    size = (len(data) - start) // count if new and count else _OLD_PEAK_BYTES
    if len(data[start:]) != count * size or size < 64:
        raise ReadError(f"{count} peaks do not fit its {len(data):,} bytes")
    return np.frombuffer(data[start:], core.layout(size, **_PEAK, **(_PEAK_FIGURES if new else {})))


def _peak_frame(channel: str, peaks: Array) -> pd.DataFrame:
    marks = ["S" * bool(f & 0x20) + "T" * bool(f & 0x100) + "V" * (not f & 0x10) for f in peaks["flags"].tolist()]
    figures = {name: peaks[name] if name in (peaks.dtype.names or ()) else np.nan for name in _PEAK_FIGURES}
    channels = pd.array([channel] * len(peaks), "string")
    return pd.DataFrame({"channel": channels, **core.peak_columns(peaks), "mark": pd.array(marks, "string"), **figures})


def _read_peaks(container: Container, channels: list[_Channel]) -> list[tuple[str, Array]]:
    """Every stored table, in the order of the channels. One that no channel owns goes by its data set's name."""
    streams = {match[1]: match[0] for match in container.find(r"LSS Data Processing/PT-(.+)")}
    owned = [(channel.name, streams.pop(channel.data_set)) for channel in channels if channel.data_set in streams]
    return [(name, _peak_records(container.read(stream))) for name, stream in [*owned, *streams.items()]]


@dataclass(eq=False)
class GcRun:
    """One .gcd file, as `read_gcd` returns it."""

    path: Path
    metadata: dict[str, Any]
    properties: dict[str, Any] = field(repr=False)
    warnings: list[str]
    _channels: list[_Channel] = field(repr=False)
    _peaks: list[tuple[str, Array]] | str = field(repr=False)  # by channel, or why they are unreadable

    def wide(self) -> pd.DataFrame:
        """A row per time and a column per channel, empty where a channel has no point."""
        with core.naming_file(self.path):
            core.check_width(2 + len(self._channels))
        ms = np.unique(np.concatenate([channel.ms for channel in self._channels]))
        columns = {"rt / min": ms / MS_PER_MINUTE, "rt / ms": ms}
        for channel in self._channels:
            values = columns[core.titled(channel.name, channel.unit)] = np.full(len(ms), np.nan)
            values[np.searchsorted(ms, channel.ms)] = channel.values
        return core.with_attrs(pd.DataFrame(columns), self.metadata)

    def long(self) -> pd.DataFrame:
        """A row per point."""
        frames = [
            pd.DataFrame({
                "channel": each.name, "rt / ms": each.ms, "rt / min": each.ms / MS_PER_MINUTE,
                "intensity": each.values, "unit": each.unit,
            })
            for each in self._channels
        ]  # fmt: skip
        return core.with_attrs(pd.concat(frames, ignore_index=True), self.metadata)

    def peaks(self) -> pd.DataFrame:
        """The stored peak tables of all channels."""
        if isinstance(self._peaks, str):
            raise ReadError(f"{self.path}: {self._peaks}")
        frames = [_peak_frame(name, peaks) for name, peaks in self._peaks if len(peaks)]
        frame = pd.concat(frames, ignore_index=True) if frames else _peak_frame("", _peak_records(b""))
        return core.with_attrs(frame, self.metadata)


def _load(path: Path, encoding: str | None) -> GcRun:
    problems: list[str] = []
    peaks: list[tuple[str, Array]] | str
    with core.open_container(path, "gcd2csv") as container:
        if container.cut:
            raise ReadError(core.CUT_SHORT)
        facts, properties = _read_properties(container, encoding, problems)
        stored = list(_read_channels(container, facts["encoding"], problems)) or _read_old_channels(container, problems)
        if not (channels := [channel for channel in stored if len(channel.ms)]):
            raise ReadError("it holds no GC chromatogram: the run has no points, or this is LC data (.lcd)")
        uses = Counter(["rt", "rt / min", "rt / ms", *(channel.name for channel in channels)])
        for channel in channels:
            channel.name += f" (Ch{channel.number})" if uses[channel.name] > 1 else ""
            if odd := np.count_nonzero(~np.isfinite(channel.values)):
                problems.append(f"{odd} values of channel {channel.number} are not finite numbers")
        try:
            peaks = _read_peaks(container, channels)
        except ReadError as error:
            problems.append(peaks := f"the peak table is unreadable: {error}")
    metadata = {
        "file": path.name,
        **facts,
        "channels": [channel.name for channel in channels],
        "points": sum(len(channel.ms) for channel in channels),
        "first_rt_min": round(float(min(channel.ms[0] for channel in channels)) / MS_PER_MINUTE, 5),
        "last_rt_min": round(float(max(channel.ms[-1] for channel in channels)) / MS_PER_MINUTE, 5),
        "peaks": None if isinstance(peaks, str) else sum(len(table) for _, table in peaks),
    }
    return GcRun(path, metadata, properties, problems, channels, peaks)


def read_gcd(path: core.AnyPath, *, encoding: str | None = None) -> GcRun:
    """Read a .gcd file, or raise ReadError. `encoding` overrides the code page of its text."""
    run = _load(Path(path).expanduser(), encoding)
    core.warn_all(run.path, run.warnings)
    return run


# ---- Command ---------------------------------------------------------------------------------------------------------


def _draw(run: GcRun, figure: Figure) -> None:
    tables = {} if isinstance(run._peaks, str) else dict(run._peaks)
    for channel, axes in zip(run._channels, core.add_panels(figure, len(run._channels)), strict=True):
        axes.plot(channel.ms / MS_PER_MINUTE, channel.values, linewidth=0.7)
        axes.set(title=channel.name, xlabel="Retention time / min", ylabel=f"Intensity / {channel.unit or 'as stored'}")
        peaks = tables.get(channel.name, _peak_records(b""))
        if channel.ms.size and (shown := np.flatnonzero(peaks["ms"].clip(*channel.ms[[0, -1]]) == peaks["ms"])).size:
            minutes, tops = peaks["ms"] / MS_PER_MINUTE, np.interp(peaks["ms"], channel.ms, channel.values)
            axes.plot(minutes[shown], tops[shown], "v", markersize=3, color="tab:red", label="Stored peak")
            for k in shown[np.argsort(tops[shown])[-8:]]:
                axes.annotate(f" {k + 1}", (minutes[k], tops[k]), fontsize=8)
            axes.legend(fontsize=8)


def _convert(path: Path, options: core.Options) -> core.Conversion:
    run = _load(path, options.encoding)
    kept = [(channel, options.selection.keeps_time(channel.ms / MS_PER_MINUTE)) for channel in run._channels]
    if not any(rows.any() for _, rows in kept):
        raise ValueError(f"no point is selected; the run ends at {run.metadata['last_rt_min']} min")
    run._channels = [replace(channel, ms=channel.ms[rows], values=channel.values[rows]) for channel, rows in kept]
    made = core.Product()
    conversion = core.Conversion(
        run.metadata, run.warnings, made, partial(_draw, run), lambda: {"properties": run.properties}
    )
    if options.what == "chroms":
        made.tables[""] = core.Table.of(run.wide() if options.format == "wide" else run.long())
    elif options.what == "peaks":
        made.tables[""] = core.Table.of(core.select_peaks(peaks := run.peaks(), options.selection))
        made.warnings += ["no stored peaks: nobody integrated this run, or no peak was found"] if peaks.empty else []
    return conversion


_GCD2CSV = core.Tool(
    name="gcd2csv",
    extension=".gcd",
    summary="Convert Shimadzu GC .gcd files to tables.",
    examples="""
  gcd2csv                                every .gcd in ./input to ./output
  gcd2csv --file run.gcd --what peaks    the stored peak table of one file
  gcd2csv data --format long --plot      a row per point, and a picture
""",
    contents=(
        core.Content("chroms", "the chromatogram of each detector", ("rt",)),
        core.Content("peaks", "the peak table that LabSolutions stored", ("rt",), alias="peak_table"),
        core.Content("info", "a row of facts per run, such as its sample name and date"),
    ),
    layouts="wide (default): a row per time and a column per detector. long: a row per point",
    flags=("rt", "encoding"),
    convert=_convert,
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the gcd2csv command and return its exit status."""
    return core.run_tool(_GCD2CSV, argv)


if __name__ == "__main__":
    sys.exit(main())
