#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["olefile>=0.47,<0.48", "numpy>=1.25", "pandas>=2.0"]
# ///
"""Convert Pfeiffer Quadstar .sac files to tables. Needs qgd2csv.py beside it.

As a command, see `python sac2csv.py --help`. As a library, it has the functions that users of quadstarfiles know:
`process`, `to_df`, `to_csv` and `to_excel`.
"""

from __future__ import annotations

import itertools
import math
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

try:
    import qgd2csv as core

    core.require("pandas")
except ModuleNotFoundError as missing_package:
    if __name__ != "__main__":
        raise
    print(f"error: {missing_package}", file=sys.stderr)
    sys.exit(2)

import numpy as np
import olefile
import pandas as pd

from qgd2csv import AnyPath, Array, Facts, ReadError, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["ReadError", "main", "process", "to_csv", "to_df", "to_excel"]

# ---- Layout (docs/formats/sac.md) ------------------------------------------------------------------------------------
# A measurement repeats in cycles. Each cycle holds the same traces: its time, analog scans and single values.

_HEADER = core.layout(
    0xC8,
    software=(0x02, "<i4"),
    major=(0x06, "u1"),
    minor=(0x07, "u1"),
    clock=(0x08, "6u1"),
    author=(0x0E, "S86"),
    cycles=(0x64, "<i4"),
    traces=(0x68, "<i2"),
    cycle_bytes=(0x6A, "<i4"),
    seconds=(0xC2, "<u4"),
    ticks=(0xC6, "<u2"),
)
_TRACE_ENTRY = core.layout(9, type=(0, "u1"), description=(1, "<i4"), data=(5, "<i4"))
_TIME = 0x0F
_SINGLE = 0x10
_ANALOG = 0x11

_SINGLE_DESCRIPTION = core.layout(0x1B, title=(0x01, "S13"), unit=(0x0E, "S13"))
_ANALOG_DESCRIPTION = core.layout(
    0x89,
    format=(0x00, "<u2"),
    title=(0x02, "S13"),
    unit=(0x0F, "S14"),
    axis=(0x1D, "S13"),
    axis_unit=(0x2A, "S13"),
    comment=(0x37, "S67"),
    first_mass=(0x7A, "<f4"),
    width=(0x7E, "<u2"),
    points_per_mass=(0x80, "u1"),
    zoom_start=(0x81, "<f4"),
    zoom_end=(0x85, "<f4"),
)
_TIME_DATA = np.dtype([("seconds", "<u4"), ("ticks", "<u2")])
_SINGLE_DATA = np.dtype([("value", "<f4")])

_TICKS = 10_000  # per second
_OVERFLOW = np.float32(3.4e38)  # the marker is 3.40282e38, just under the largest float32
_MAX_TRACES = 256
_LOG_RATIO = 100  # of a plot's highest value to its low ones, from which it gets a log axis
_LOG_SPAN = 10**6  # what lies further below the highest value is noise, and is cut off
_MOST_LINES = 10  # in a trend plot
_MOST_ZEROS = 20  # readings of exactly 0 at the end of a file; more than these are suspect
_WITNESSES = 100  # cycles, which show whether such zeros are usual
_SEISMIC_VERSION = slice(304, 308)  # where a seismic SAC file has a 6 or a 7


def _analog_data(slots: int) -> np.dtype[np.void]:
    """An analog scan in one cycle: how many slots are filled, the exponent of the full scale, and the slots."""
    return np.dtype([("valid", "<u4"), ("exponent", "<i2"), ("values", "<f4", (slots,))])


# ---- Locating the traces ---------------------------------------------------------------------------------------------
# Every position and count is checked before it is used, and before any cycle is read.


@dataclass(frozen=True)
class _Place:
    """Where a trace lies in cycle 0, and what it is."""

    type: int
    description: np.void | None  # the time has none
    start: int
    layout: np.dtype[np.void]

    @property
    def end(self) -> int:
        return self.start + self.layout.itemsize


def _file_size(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def _read_records(file: BinaryIO, layout: np.dtype[np.void], position: int, count: int, what: str) -> Array:
    _check_inside(file, position, count * layout.itemsize, what)
    file.seek(position)
    return np.frombuffer(file.read(count * layout.itemsize), layout)


def _check_inside(file: BinaryIO, position: int, size: int, what: str) -> None:
    if position < 0 or position + size > _file_size(file):
        raise ReadError(f"{what} lies outside the file, which is cut short or damaged")


def _locate_trace(file: BinaryIO, number: int, entry: np.void, doubts: list[str]) -> _Place:
    trace_type = int(entry["type"])
    start = int(entry["data"])
    described_at = int(entry["description"])
    what = f"the description of trace {number}"
    if trace_type == _TIME:
        place = _Place(trace_type, None, start, _TIME_DATA)
    elif trace_type == _SINGLE:
        try:
            description = _read_records(file, _SINGLE_DESCRIPTION, described_at, 1, what)[0]
        except ReadError as error:  # it holds only a title and a unit
            doubts.append(str(error))
            description = np.zeros(1, _SINGLE_DESCRIPTION)[0]
        place = _Place(trace_type, description, start, _SINGLE_DATA)
    else:
        description = _read_records(file, _ANALOG_DESCRIPTION, described_at, 1, what)[0]
        slots = int(description["width"]) * int(description["points_per_mass"])
        if not slots or not np.isfinite(description["first_mass"]):
            raise ReadError("an analog scan has no valid mass axis")
        place = _Place(trace_type, description, start, _analog_data(slots))
    _check_inside(file, start, place.layout.itemsize, f"the data of trace {number}")
    return place


def _check_places(places: list[_Place], header: np.void) -> None:
    if all(place.type == _TIME for place in places):
        raise ReadError("it holds no scan or value")
    in_order = sorted(places, key=lambda place: place.start)
    overlap = any(before.end > after.start for before, after in itertools.pairwise(in_order))
    header_end = _HEADER.itemsize + int(header["traces"]) * _TRACE_ENTRY.itemsize
    cycle_bytes = int(header["cycle_bytes"])
    if overlap or in_order[-1].end - in_order[0].start > cycle_bytes or in_order[0].start < header_end:
        raise ReadError(f"the traces overlap or do not fit a cycle of {cycle_bytes:,} bytes; the header is damaged")


def _locate_traces(file: BinaryIO, header: np.void, doubts: list[str]) -> list[_Place]:
    cycles = int(header["cycles"])
    traces = int(header["traces"])
    cycle_bytes = int(header["cycle_bytes"])
    if min(cycles, traces, cycle_bytes) <= 0:
        counts = f"{cycles} cycles of {cycle_bytes} bytes and {traces} traces"
        raise ReadError(f"the header counts {counts}: nothing to read")
    entries = _read_records(file, _TRACE_ENTRY, _HEADER.itemsize, traces, "the list of traces")
    places = []
    for number, entry in enumerate(entries):
        if entry["type"] in (_TIME, _SINGLE, _ANALOG):
            places.append(_locate_trace(file, number, entry, doubts))
        else:
            doubts.append(f"trace {number} is of the unknown type 0x{entry['type']:02X} and is left out")
    _check_places(places, header)
    core.check_limit(traces, _MAX_TRACES, "traces")
    if len(places) == traces:
        unused_bytes = cycle_bytes - sum(place.layout.itemsize for place in places)
        if unused_bytes:
            doubts.append(f"{unused_bytes:,} bytes of each cycle belong to no trace, and are left out")
        spare_bytes = _file_size(file) - min(place.start for place in places) - cycles * cycle_bytes
        if spare_bytes > 0:
            doubts.append(f"{spare_bytes:,} bytes after the {cycles} cycles that the header counts are left out")
    return places


# ---- Reading the cycles ----------------------------------------------------------------------------------------------
# An interrupted copy is either too short or, on Windows, has its full length and ends in zeros.


@dataclass(frozen=True)
class _Trace:
    """A trace as stored: a record for each cycle."""

    place: _Place
    cycles: Array

    def raw_texts(self) -> dict[str, bytes]:
        description = self.place.description
        if description is None:
            return {}
        fields = zip(description.dtype.names or (), description.item(), strict=True)
        return {name: value for name, value in fields if isinstance(value, bytes)}

    def texts(self, encoding: str, doubts: list[str]) -> dict[str, str]:
        return {name: core.decode_text(text, encoding, doubts).strip() for name, text in self.raw_texts().items()}

    @cached_property
    def is_blank(self) -> Array:
        """Whether all of its bytes are 0, in each cycle."""
        return np.count_nonzero(self.cycles[:, None].view(np.uint8), axis=1) == 0

    def closing_zeros(self, cycle: int) -> int:
        """How many readings of exactly 0 end it in this cycle. Unfilled slots do not count."""
        if self.place.type != _ANALOG:
            return int(self.place.type == _SINGLE and self.is_blank[cycle])
        record = self.cycles[cycle]
        if self.is_blank[cycle]:
            return len(record["values"])
        is_nonzero = record["values"][: record["valid"]].view(np.uint32) != 0
        return len(is_nonzero) - len(np.trim_zeros(is_nonzero, "b"))


def _read_cycles(file: BinaryIO, header: np.void, places: list[_Place]) -> list[_Trace]:
    """The traces, for as many cycles as the header counts and the file has room for."""
    cycle_bytes = int(header["cycle_bytes"])
    start = min(place.start for place in places)
    end = max(place.end for place in places)
    count = min(int(header["cycles"]), 1 + (_file_size(file) - end) // cycle_bytes)
    file.seek(start)
    data = file.read((count - 1) * cycle_bytes + end - start)
    return [_Trace(place, np.ndarray(count, place.layout, data, place.start - start, cycle_bytes)) for place in places]


def _zeros_at_the_end(traces: list[_Trace], cycle: int) -> int:
    """How many readings of exactly 0 end a cycle. A scan that is blank counts with all of its slots."""
    zeros = 0
    for trace in sorted(traces, key=lambda trace: trace.place.start, reverse=True):
        zeros += trace.closing_zeros(cycle)
        if not trace.is_blank[cycle]:
            break
    return zeros


def _last_cycle_is_lost(traces: list[_Trace], zeros: int, doubts: list[str]) -> bool:
    """Judge zeros that lie within the last cycle. Real scans read exactly 0 too, so the cycles before are witnesses."""
    last = len(traces[0].cycles) - 1
    witnesses = range(max(0, last - _WITNESSES), last)
    usual_zeros = max((_zeros_at_the_end(traces, cycle) for cycle in witnesses), default=0)
    if zeros <= usual_zeros:
        return False
    scans = [trace.cycles[witnesses] for trace in traces if trace.place.type == _ANALOG]
    never_reads_zero = bool(witnesses) and all(
        (np.count_nonzero(scan["values"].view(np.uint32), axis=1) >= scan["valid"]).all() for scan in scans
    )
    if zeros > _MOST_ZEROS and not usual_zeros and (never_reads_zero or len(witnesses) == _WITNESSES):
        return True
    if zeros > _MOST_ZEROS or never_reads_zero:
        doubts.append(f"the last {zeros:,} readings are exactly 0; the file may be an interrupted copy")
    return False


def _cycles_before_zeros(traces: list[_Trace], doubts: list[str]) -> int:
    """How many cycles come before a tail of zeros. A measured cycle is never blank, since its time is not 0."""
    count = len(traces[0].cycles)
    if all(trace.place.type == _SINGLE for trace in traces):
        return count  # without a time or a scan, a true cycle can be all zeros
    blank = np.logical_and.reduce([trace.is_blank for trace in traces])
    written = len(np.trim_zeros(~blank, "b"))
    if not written:
        return 0
    holes = np.flatnonzero(blank[1:written]) + 1
    if holes.size:
        raise ReadError(f"cycle {holes[0]} is damaged: it holds only zeros, although later cycles were measured")

    zeros = _zeros_at_the_end(traces, written - 1)
    if written < count:
        return written - 1 if zeros else written  # the tail can begin inside a cycle
    return count - 1 if zeros and _last_cycle_is_lost(traces, zeros, doubts) else count


# ---- Decoding --------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Scan:
    """An analog scan, through all cycles."""

    title: str
    unit: str
    axis: str
    axis_unit: str
    comment: str
    zoom_start: float | None  # the masses that Quadstar showed
    zoom_end: float | None
    data_format: int
    masses: Array
    mass_step: float
    values: Array  # cycles x masses; NaN for an overflow or an unfilled slot
    overflowed: Array  # cycles x masses
    full_scale: Array  # per cycle

    @property
    def mass_title(self) -> str:
        return self.axis or "Mass"

    @property
    def signal_title(self) -> str:
        title = self.title or "Signal"
        return f"{title} (signal)" if title == self.mass_title else title

    def part(self, cycles: Array, slots: Array) -> _Scan:
        """The scan with only the cycles and slots that these masks select."""
        return replace(
            self,
            masses=self.masses[slots],
            values=self.values[cycles][:, slots],
            overflowed=self.overflowed[cycles][:, slots],
            full_scale=self.full_scale[cycles],
        )


@dataclass(frozen=True)
class _Single:
    """One value per cycle, such as an energy."""

    title: str
    unit: str
    values: Array  # NaN for an overflow
    overflows: int


def _decimal(number: np.float32) -> float | None:
    """A float32 as it was typed: 0.1, and not 0.10000000149."""
    return float(str(number)) if np.isfinite(number) else None


def _blank_overflows(values: Array) -> Array:
    """Turn overflows into NaN, and return where they were."""
    overflow = np.abs(values) >= _OVERFLOW
    values[overflow | np.isnan(values)] = np.nan  # a stored NaN can be of a kind that makes numpy warn
    return overflow


def _decode_single(trace: _Trace, encoding: str, doubts: list[str]) -> _Single:
    values = trace.cycles["value"].copy()
    overflows = int(_blank_overflows(values).sum())
    return _Single(**trace.texts(encoding, doubts), values=values, overflows=overflows)


def _decode_scan(trace: _Trace, encoding: str, doubts: list[str]) -> _Scan:
    description = trace.place.description
    assert description is not None
    values = trace.cycles["values"].copy()
    slots = np.arange(values.shape[1])
    filled = trace.cycles["valid"]
    overfull = np.flatnonzero(filled > len(slots))
    if overfull.size:
        raise ReadError(f"cycle {overfull[0]} is damaged: it counts more points than its {len(slots)} slots")
    values[slots >= filled[:, None]] = np.nan
    overflowed = _blank_overflows(values)
    points_per_mass = int(description["points_per_mass"])
    return _Scan(
        **trace.texts(encoding, doubts),
        data_format=int(description["format"]),
        zoom_start=_decimal(description["zoom_start"]),
        zoom_end=_decimal(description["zoom_end"]),
        masses=float(str(description["first_mass"])) + slots / points_per_mass,
        mass_step=1 / points_per_mass,
        values=values,
        full_scale=np.array([float(f"1e{exponent}") for exponent in trace.cycles["exponent"].tolist()]),
        overflowed=overflowed,
    )


def _elapsed_ticks(traces: list[_Trace], doubts: list[str]) -> Array:
    """When each cycle began, counted from the start of the measurement."""
    clocks = [trace.cycles for trace in traces if trace.place.type == _TIME]
    if not clocks:
        doubts.append("it has 0 time traces; times are empty")
        return np.full(len(traces[0].cycles), np.nan)
    if len(clocks) > 1:
        doubts.append(f"it has {len(clocks)} time traces; the first is used")
    ticks = clocks[0]["seconds"] * float(_TICKS) + clocks[0]["ticks"]
    going_back = np.flatnonzero(np.diff(ticks) < 0) + 1
    if going_back.size:
        doubts.append(f"the time runs backwards at cycle {going_back[0]}")
    return ticks


def _accept_damage(whole: int, present: int, counted: int, salvage: bool) -> str:
    """Refuse a file that lacks some of the cycles that its header counts, or with `salvage` say which."""
    if whole == counted:
        return ""
    if whole < present:
        damage = f"the file ends in zeros, as after an interrupted copy: it holds {whole} of {counted} cycles"
    else:
        damage = f"{core.CUT_SHORT}, or its count is wrong: it holds {whole} of {counted} cycles"
    if not whole:
        raise ReadError(damage)
    if not salvage:
        raise ReadError(f"{damage}; --salvage keeps those")
    lost = f"cycle {whole}" if whole == counted - 1 else f"cycles {whole}-{counted - 1}"
    return f"{damage}; salvaged, with {lost} missing"


def _timestamp(unix_seconds: float) -> str | None:
    if not core.is_date(unix_seconds):
        return None
    microseconds = round(unix_seconds * _TICKS) * (1_000_000 // _TICKS)
    return f"{np.datetime64(microseconds, 'us')}+00:00"


def _local_clock(header: np.void) -> str:
    second, minute, hour, day, month, year = header["clock"].tolist()
    return f"{1900 + year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"


def _trace_facts(scans: list[_Scan], singles: list[_Single]) -> Facts:
    return {
        "points_per_cycle": [len(scan.masses) for scan in scans],
        "lowest_mass": min((float(scan.masses[0]) for scan in scans), default=None),
        "highest_mass": max((float(scan.masses[-1]) for scan in scans), default=None),
        "overflows": sum(int(scan.overflowed.sum()) for scan in scans) + sum(single.overflows for single in singles),
        "single_values": [single.title for single in singles],
    }


# ---- Peak heights (docs/tables.md) -----------------------------------------------------------------------------------
# A peak is about a unit wide, and its top lies close to its mass. Half a unit away, the flank of a tall neighbour can
# be hundreds of times as high. Every array here has a row per cycle.

_TOP_REACH = 0.25 + 1e-9  # how far from its mass a top is sought, with room for rounding


def _slots_near(scan: _Scan, mass: float) -> Array:
    """Where the top of a mass's peak can be. There are none unless the axis reaches the middle of the peak."""
    reaches_it = scan.masses[0] <= mass <= scan.masses[-1] + scan.mass_step
    return np.flatnonzero((abs(scan.masses - mass) <= _TOP_REACH) & reaches_it)


def _without_flanks(scan: _Scan, mass: float, slots: Array) -> Array:
    """The readings in these slots, with NaN for those from which the signal only climbs until half a unit away.

    Of 3, 5, 4, 6, 9, with 20 and 90 beyond them, that leaves 3 and 5.
    """
    readings = scan.values[:, slots]
    if len(slots) < 3:  # too few to have a shape
        return readings
    is_flank = np.zeros(readings.shape, bool)
    for direction in (1, -1):  # towards the higher neighbour, and then the lower
        half_way = round((mass + direction * 0.5 - scan.masses[0]) / scan.mass_step)
        if 0 <= half_way < len(scan.masses):
            outwards = np.arange(slots[::direction][0], half_way + direction, direction)
            here, further = outwards[:-1], outwards[1:]
            climbs = (scan.values[:, here] < scan.values[:, further]) | scan.overflowed[:, further]
            climbs_all_the_way = np.logical_and.accumulate(climbs[:, ::-1], axis=1)[:, ::-1]
            is_flank |= climbs_all_the_way[:, : len(slots)][:, ::direction]
    return np.where(is_flank, np.float32("nan"), readings)


def _peak_heights(scan: _Scan, mass: float) -> tuple[Array, dict[str, Array]]:
    """The top of a mass's peak in each cycle, and by their cause the cycles in which it is unknown."""
    slots = _slots_near(scan, mass)
    readings = scan.values[:, slots]
    heights = np.fmax.reduce(_without_flanks(scan, mass, slots), axis=1)
    overflows = scan.overflowed[:, slots].any(axis=1)
    is_cut = np.isnan(readings).any(axis=1) | (scan.masses[-1] + scan.mass_step <= mass + _TOP_REACH)
    unknown = {
        "its peak overflows": overflows,
        "the scan stops inside its peak": is_cut & ~overflows,
        "it has no top of its own on the flank of a neighbour": np.isnan(heights) & ~is_cut & ~overflows,
    }
    heights[overflows | is_cut] = np.nan
    return heights, unknown


# ---- Pictures (docs/outputs.md) --------------------------------------------------------------------------------------


def _choose_scale(values: Array, axes: Axes, noise_percent: float = 10) -> str:
    """Give the panel a log axis if its values span decades. Returns a note on what that cannot show.

    The lowest `noise_percent` of the values do not count, since a baseline comes as close to 0 as chance has it.
    """
    positive = values[values > 0]
    if not positive.size or positive.max() < _LOG_RATIO * np.percentile(positive, noise_percent):
        return ""
    axes.set_yscale("log", nonpositive="mask")
    axes.yaxis.set_major_formatter("{x:g}")  # the usual labels are formulas, which our plots show as plain text
    axes.tick_params("y", which="minor", labelleft=False)
    highest = float(positive.max())
    lowest = float(np.nanmax(values, axis=1, initial=0)[(values > 0).any(axis=1)].min())  # no curve is cut off whole
    axes.set_ylim(min(lowest, max(float(positive.min()), highest / _LOG_SPAN)) / 2, highest * 2)
    return "readings of 0 or less" if (values <= 0).any() else ""


def _with_gaps(title: str, *gaps: str) -> str:
    reasons = " or ".join(filter(None, gaps))
    return f"{title} (gaps are {reasons})" if reasons else title


def _draw_scan(scan: _Scan, number: int, cycles: Array, axes: Axes) -> None:
    """The spectra of all cycles, one over the other. No line crosses masses that are not selected."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    jumps = np.flatnonzero(np.diff(scan.masses) > 1.5 * scan.mass_step) + 1
    masses = np.insert(scan.masses, jumps, np.nan)
    values = np.insert(scan.values, jumps, np.nan, axis=1)
    curves = np.stack(np.broadcast_arrays(masses, values), axis=-1)
    lines = axes.add_collection(LineCollection(list(curves), array=cycles, linewidth=0.6))
    axes.autoscale()
    hidden = _choose_scale(scan.values, axes)
    axes.set(xlabel=titled(scan.mass_title, scan.axis_unit), ylabel=titled(scan.signal_title, scan.unit))
    axes.set_title(_with_gaps(f"Scan {number}", "overflows" if scan.overflowed.any() else "", hidden))
    axes.figure.colorbar(lines, ax=axes, label="Cycle", ticks=MaxNLocator(integer=True))


def _draw_trend(elapsed: Array, heights: dict[str, Array], figure: Figure) -> None:
    """The tallest peaks against time."""
    (axes,) = core.add_panels(figure, 1)
    tallest = sorted(heights, key=lambda name: -np.nan_to_num(heights[name]).max())[:_MOST_LINES]
    for name in tallest:
        axes.plot(elapsed, heights[name], marker=".", markersize=3, linewidth=1, label=name)
    drawn = np.array([heights[name] for name in tallest])
    hidden = _choose_scale(drawn, axes, noise_percent=0)  # peak heights have no baseline among them
    title = "Peak heights" if len(tallest) == len(heights) else f"The {len(tallest)} tallest of {len(heights)} peaks"
    axes.set(xlabel="Time / s", ylabel="Peak height")
    axes.set_title(_with_gaps(title, "unknown heights" if np.isnan(drawn).any() else "", hidden))
    core.add_legend(axes)


# ---- Measurement -----------------------------------------------------------------------------------------------------

_GENERAL_FACTS = ("software_id", "software_version", "measure_uts", "author", "n_cycles", "n_scans")
_Spectrum = dict[str, list[float]]


@dataclass(frozen=True)
class _Slots:
    """The slots of all scans, one after the other."""

    scan: Array  # the number of each slot's scan
    mass: Array
    values: Array  # cycles x slots


@dataclass(frozen=True, kw_only=True)
class _Measurement(core.Reading):
    """One .sac file. The command and the public functions both stand on it."""

    cycles: Array  # their numbers
    elapsed: Array  # seconds since the start, per cycle
    unix_seconds: Array
    scans: list[_Scan]
    singles: list[_Single]

    def select(self, selection: core.Selection) -> _Measurement:
        """This measurement, with only the selected cycles and masses."""
        if selection.rt is None and selection.mz is None:
            return self
        rows = selection.keeps_time(self.elapsed / 60)
        if not rows.any():
            raise ValueError(f"no cycle is selected; the last starts at {self.elapsed[-1] / 60:.6g} min")
        scans = [scan.part(rows, _selected_slots(scan.masses, selection)) for scan in self.scans]
        if selection.mz and not any(scan.masses.size for scan in scans):
            raise self._no_mass_error()
        return replace(
            self,
            cycles=self.cycles[rows],
            elapsed=self.elapsed[rows],
            unix_seconds=self.unix_seconds[rows],
            scans=scans,
            singles=[replace(single, values=single.values[rows]) for single in self.singles],
        )

    def wide(self) -> pd.DataFrame:
        """A row per slot and a column per cycle."""
        slots = self._slots()
        core.check_size(len(slots.mass), 2 + len(self.cycles))
        body = pd.DataFrame(slots.values.T, columns=self.cycles.astype(str))
        return pd.concat([pd.DataFrame({"scan": slots.scan, "mass": slots.mass}), body], axis=1)

    def long(self) -> core.Table:
        """A row per point."""
        slots = self._slots()
        values = slots.values.ravel()
        units = pd.Categorical([scan.unit for scan in self.scans])

        def frame(rows: slice) -> pd.DataFrame:
            cycle, slot = np.divmod(np.arange(rows.start, rows.stop), len(slots.mass))
            return pd.DataFrame(
                {
                    "cycle": self.cycles[cycle],
                    "scan": slots.scan[slot],
                    "time / s": self.elapsed[cycle],
                    "mass": slots.mass[slot],
                    "intensity": values[rows],
                    "unit": units.take(slots.scan[slot]),
                }
            )

        is_ascii = all(scan.unit.isascii() for scan in self.scans if len(scan.masses))
        return replace(core.Table.in_pieces(len(values), 6, frame), is_ascii=is_ascii)

    def per_cycle(self) -> pd.DataFrame:
        """A row per cycle: its time, each scan's range, and each single value."""
        frame = self._times()
        columns = {}
        for number, scan in enumerate(self.scans):
            columns[titled(f"scan {number} full scale", scan.unit)] = scan.full_scale
        uses = Counter([*frame.columns, *columns])
        for single in self.singles:
            name = titled(single.title or "value", single.unit)
            uses[name] += 1
            columns[f"{name} ({uses[name]})" if uses[name] > 1 else name] = single.values
        return pd.concat([frame, pd.DataFrame(columns)], axis=1)

    def peak_heights(self, selection: core.Selection, doubts: list[str]) -> dict[str, Array]:
        """The height of each selected mass in each cycle, by column title. A range stands for its whole masses."""
        columns = {}
        emptied: dict[str, list[str]] = {}  # by cause
        for mass in self._listed_masses(selection):
            scans = {number: scan for number, scan in enumerate(self.scans) if _slots_near(scan, mass).size}
            if not scans:
                doubts.append(f"no scan covers mass {mass:g}")
            for number, scan in scans.items():
                name = f"mass {mass:g} (scan {number})" if len(scans) > 1 else f"mass {mass:g}"
                columns[titled(name, scan.unit)], unknown = _peak_heights(scan, mass)
                for cause, cycles in unknown.items():
                    if cycles.any():
                        emptied.setdefault(cause, []).append(f"{name} in {cycles.sum()} of {len(cycles)} cycles")
        doubts += [f"a mass is empty where {cause}: {', '.join(names)}" for cause, names in emptied.items()]
        if not columns:
            raise self._no_mass_error()
        return columns

    def trend(self, selection: core.Selection, doubts: list[str]) -> pd.DataFrame:
        """A row per cycle: its time, and the height of each selected mass."""
        heights = self.peak_heights(selection, doubts)
        core.check_size(len(self.cycles), 3 + len(heights))
        return pd.concat([self._times(), pd.DataFrame(heights)], axis=1)

    def spectra(self) -> list[list[_Spectrum]]:
        """The points as lists, by cycle and then by scan."""
        masses = [scan.masses.tolist() for scan in self.scans]  # once, so that the cycles share the floats
        return [
            [
                {scan.mass_title: list(scan_masses), scan.signal_title: scan.values[row].tolist()}
                for scan, scan_masses in zip(self.scans, masses, strict=True)
            ]
            for row in range(len(self.cycles))
        ]

    def spectra_frame(self) -> pd.DataFrame:
        """The same points in one frame, with a column for each title."""
        scan_of_slot = self._slots().scan
        columns: dict[str, Array] = {}
        for number, scan in enumerate(self.scans):
            for title, values in {scan.mass_title: scan.masses, scan.signal_title: scan.values}.items():
                if title not in columns:
                    core.check_size(len(self.cycles) * len(scan_of_slot), len(columns) + 1)
                    columns[title] = np.full((len(self.cycles), len(scan_of_slot)), np.nan)
                columns[title][:, scan_of_slot == number] = values
        index = pd.MultiIndex.from_product([self.cycles, scan_of_slot], names=["cycle", "scan"])
        return pd.DataFrame({title: values.ravel() for title, values in columns.items()}, index)

    def general(self) -> Facts:
        """The facts about the file, as quadstarfiles names them."""
        return {name: self.facts[name] for name in _GENERAL_FACTS}

    def scan_facts(self) -> list[list[Facts]]:
        """And those about each scan, by cycle and then by scan."""
        return [[self._scan_meta(row, scan) for scan in self.scans] for row in range(len(self.cycles))]

    def details(self) -> Facts:
        """What --metadata says about each scan."""
        names = ("title", "unit", "axis", "axis_unit", "comment", "zoom_start", "zoom_end")
        return {"scans": [{name: getattr(scan, name) for name in names} for scan in self.scans]}

    def draw(self, figure: Figure) -> None:
        """The picture of --plot: each scan that has readings, or else the single values."""
        scans = {number: scan for number, scan in enumerate(self.scans) if not np.isnan(scan.values).all()}
        if self.scans and not scans:
            figure.text(0.5, 0.5, "All selected slots are overflows, or unfilled.", ha="center")
        elif scans:
            for (number, scan), axes in zip(scans.items(), core.add_panels(figure, len(scans)), strict=True):
                _draw_scan(scan, number, self.cycles, axes)
        else:
            for single, axes in zip(self.singles, core.add_panels(figure, len(self.singles)), strict=True):
                axes.plot(self.elapsed, single.values, ".-")
                axes.set(xlabel="Time / s", ylabel=titled(single.title, single.unit))

    def _no_mass_error(self) -> ValueError:
        covered = f"{self.facts['lowest_mass']} to {self.facts['highest_mass']}"
        return ValueError(f"no mass is selected; the scans cover {covered}")

    def _listed_masses(self, selection: core.Selection) -> list[float]:
        spans = [range(math.ceil(scan.masses[0]), math.floor(scan.masses[-1]) + 1) for scan in self.scans]
        measured = np.array(sorted({mass for span in spans for mass in span}), float)
        masses: list[float] = []
        for wanted in selection.mass_ranges():
            masses += [wanted.low] if wanted.is_single else measured[wanted.contains(measured)].tolist()
        return list(dict.fromkeys(masses))

    def _times(self) -> pd.DataFrame:
        timestamps = pd.array([_timestamp(seconds) for seconds in self.unix_seconds.tolist()], "string")
        return pd.DataFrame({"cycle": self.cycles, "timestamp": timestamps, "time / s": self.elapsed})

    def _slots(self) -> _Slots:
        if not self.scans:
            raise ReadError("it has no analog scan; --what cycles writes its single values")
        return _Slots(
            scan=np.repeat(np.arange(len(self.scans), dtype=np.int64), [len(scan.masses) for scan in self.scans]),
            mass=np.concatenate([scan.masses for scan in self.scans]),
            values=np.hstack([scan.values for scan in self.scans]),
        )

    def _scan_meta(self, row: int, scan: _Scan) -> Facts:
        return {
            "uts": float(self.unix_seconds[row]),
            "comment": scan.comment,
            "data_format": scan.data_format,
            "fsr": float(scan.full_scale[row]),
            "scan_unit": scan.axis_unit,
            "data_unit": scan.unit,
        }


def _selected_slots(masses: Array, selection: core.Selection) -> Array:
    """Which slots of a scan are selected.

    A range is exact. The axis is continuous, so a listed mass selects its peak: half a unit on each side.
    """
    selected = np.full(len(masses), selection.mz is None)
    for wanted in selection.mass_ranges():
        selected |= np.floor(masses - wanted.low + 0.5) == 0 if wanted.is_single else wanted.contains(masses)
    return selected


def _decode(file: BinaryIO, path: Path, encoding: str | None, salvage: bool) -> _Measurement:
    doubts: list[str] = []
    header = _read_records(file, _HEADER, 0, 1, "the header")[0]
    traces = _read_cycles(file, header, _locate_traces(file, header, doubts))
    whole_cycles = _cycles_before_zeros(traces, doubts)
    damage = _accept_damage(whole_cycles, len(traces[0].cycles), int(header["cycles"]), salvage)
    traces = [_Trace(trace.place, trace.cycles[:whole_cycles]) for trace in traces]

    texts = [text for trace in traces for text in trace.raw_texts().values()]
    encoding = encoding or core.guess_encoding([header["author"], *texts], doubts)
    scans = [_decode_scan(trace, encoding, doubts) for trace in traces if trace.place.type == _ANALOG]
    singles = [_decode_single(trace, encoding, doubts) for trace in traces if trace.place.type == _SINGLE]
    elapsed_ticks = _elapsed_ticks(traces, doubts)
    start_ticks = int(header["seconds"]) * _TICKS + int(header["ticks"])
    if not core.is_date(start_ticks / _TICKS):
        doubts.append(core.UNREADABLE_DATE)
    facts = {
        "file": path.name,
        "software_id": int(header["software"]),
        "software_version": f"{header['major']}.{header['minor']}",
        "measure_uts": start_ticks / _TICKS,
        "author": core.decode_text(header["author"], encoding, doubts),
        "n_cycles": whole_cycles,
        "n_scans": len(scans),
        "acquired": _timestamp(start_ticks / _TICKS),
        "local_clock": _local_clock(header),
        "encoding": encoding,
        **_trace_facts(scans, singles),
    }
    return _Measurement(
        path=path,
        facts=facts,
        doubts=core.as_doubts(doubts) + core.as_doubts([damage], is_quiet=True),
        damage=damage,
        cycles=np.arange(whole_cycles, dtype=np.int64),
        elapsed=elapsed_ticks / _TICKS,
        unix_seconds=(start_ticks + elapsed_ticks) / _TICKS,
        scans=scans,
        singles=singles,
    )


def _is_seismic(head: bytes) -> bool:
    version = head[_SEISMIC_VERSION]
    return bool({int.from_bytes(version, "little"), int.from_bytes(version, "big")} & {6, 7})


def _load(path: Path, encoding: str | None, salvage: bool, with_checksum: bool = False) -> _Measurement:
    """Read a file, without issuing its warnings."""
    with core.open_input(path) as file:
        head = file.read(_SEISMIC_VERSION.stop)
        if head.startswith((olefile.MAGIC, core.BARGRAPH_LEAD)):
            raise ReadError(core.Container(file).contents().description)  # a Container says what either of them is
        try:
            measurement = _decode(file, path, encoding, salvage)
        except ReadError as error:
            # The format has no signature, so another first number condemns a file only if it makes no sense either.
            if head.startswith(core.QUADSTAR_LEAD):
                raise
            if _is_seismic(head):
                raise ReadError("this is a seismic SAC file, not Quadstar data") from None
            cause = f"not a Quadstar file (seismic data is also called .sac), or a damaged one: {error}"
            raise ReadError(core.describe_flat_file(head) or cause) from None
        return replace(measurement, sha256=core.checksum(file)) if with_checksum else measurement


# ---- Python API (docs/python.md) -------------------------------------------------------------------------------------


def _read(path: AnyPath, encoding: str | None, salvage: bool) -> _Measurement:
    source = Path(path).expanduser()
    measurement = _load(source, encoding, salvage)
    core.warn_all(source, measurement.doubts)
    return measurement


def process(
    path: AnyPath, *, encoding: str | None = None, salvage: bool = False
) -> tuple[list[list[_Spectrum]], Facts]:
    """Return (cycles, meta). `cycles[c][s]` maps the axis title to the masses and the signal title to the values."""
    measurement = _read(path, encoding, salvage)
    return measurement.spectra(), {"general": measurement.general(), "cycles": measurement.scan_facts()}


class _SharedList(list[object]):
    """A list that is not copied with its frame. pandas deep-copies `attrs` for every slice, and this one is long."""

    def __deepcopy__(self, memo: dict[int, object]) -> _SharedList:
        return self

    def __reduce__(self) -> tuple[type[list[object]], tuple[list[object]]]:
        return list, (list(self),)  # so that a pickled frame opens without this module


def to_df(path: AnyPath, *, encoding: str | None = None, salvage: bool = False) -> pd.DataFrame:
    """The points of `process` in one frame, indexed by cycle and then scan. Its `attrs` are the `meta`."""
    measurement = _read(path, encoding, salvage)
    with core.naming_file(Path(path)):
        frame = measurement.spectra_frame()
    return core.with_attrs(frame, {"general": measurement.general(), "cycles": _SharedList(measurement.scan_facts())})


def _export(path: AnyPath, name: AnyPath | None, to: str, overwrite: bool) -> Path:
    source = Path(path).expanduser()
    measurement = _read(source, None, False)
    with core.naming_file(source):
        table = core.Table.of(measurement.wide())
    table = replace(table, doubts=[replace(doubt, file=source.name) for doubt in measurement.doubts])
    writer = core.table_writer(table, core.Style(to), {**measurement.facts, "warnings": core.texts_of(table.doubts)})
    return core.save_as(source, name, to, {"": writer}, overwrite)[0]


def to_csv(path: AnyPath, csv_fn: AnyPath | None = None, *, overwrite: bool = False) -> Path:
    """Write the wide table, by default beside the input. Returns its path, which has a time stamp if it was taken."""
    return _export(path, csv_fn, "csv", overwrite)


def to_excel(path: AnyPath, excel_fn: AnyPath | None = None, *, overwrite: bool = False) -> Path:
    """The same as `to_csv`, as a workbook."""
    return _export(path, excel_fn, "xlsx", overwrite)


# ---- The sac2csv command ---------------------------------------------------------------------------------------------


def _read_for_command(path: Path, options: core.Options) -> _Measurement:
    measurement = _load(path, options.encoding, options.salvage, options.needs_checksum)
    return measurement.select(core.Selection(rt=options.selection.rt))  # a trend needs its peaks whole


def _make_spectra(measurement: _Measurement, options: core.Options) -> core.Product:
    selected = measurement.select(options.selection)
    return core.Product({"": core.Table.of(selected.wide()) if options.format == "wide" else selected.long()})


def _make_trend(measurement: _Measurement, options: core.Options) -> core.Product:
    doubts: list[str] = []
    return core.Product({"": core.Table.of(measurement.trend(options.selection, doubts))}, core.as_doubts(doubts))


def _make_cycles(measurement: _Measurement, options: core.Options) -> core.Product:
    return core.Product({"": core.Table.of(measurement.per_cycle())})


def _draw(measurement: _Measurement, options: core.Options, figure: Figure) -> None:
    if "trend" in options.what:
        _draw_trend(measurement.elapsed, measurement.peak_heights(options.selection, []), figure)
    else:
        measurement.select(options.selection).draw(figure)


def _trend_traces(measurement: _Measurement, options: core.Options) -> list[core.Traces]:
    heights = measurement.peak_heights(options.selection, [])
    return [core.Traces.one(name, measurement.elapsed * 1000, values) for name, values in heights.items()]


def _objections(options: core.Options) -> Iterator[str]:
    if ">" in (options.selection.mz or ""):
        yield "argument --mz: a Quadstar file has no MRM transitions"
    if options.combine and "spectra" in options.what and options.format == "wide":
        yield "--combine cannot join wide spectra; use --format long, or --what trend"
    if options.combine and options.plot and "trend" not in options.what:
        yield "--combine --plot draws trends; add --what trend and --mz"


_SAC2CSV = core.Tool(
    name="sac2csv",
    extension=".sac",
    summary="Convert Pfeiffer Quadstar .sac files to tables.",
    examples="""
  sac2csv                                 every .sac in ./input to ./output
  sac2csv --what trend --mz 18,28         two peaks' heights over time
  sac2csv --file run.sac --what cycles    times, ranges and single values
  sac2csv data --format long --mz 18,28   a row per point, for two peaks
""",
    contents=(
        core.Content("spectra", "the analog scans: the signal at each mass in each cycle", _make_spectra, ("mz", "rt")),
        core.Content(
            "trend",
            "the peak height of each mass of --mz, in each cycle",
            _make_trend,
            ("mz", "rt"),
            needs={"mz": "18,28"},
        ),
        core.Content("cycles", "each cycle's time, measuring range and single values", _make_cycles, ("rt",)),
        replace(core.INFO, help="a row of facts per file, such as its date and mass range"),
    ),
    layouts="wide (default): a row per mass and a column per cycle. long: a row per point",
    flags=("encoding", "salvage"),
    read=_read_for_command,
    draw=_draw,
    overlay=_trend_traces,
    details=_Measurement.details,
    objections=_objections,
    mass_examples="18,28,44 or 1:50",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the sac2csv command and return its exit status."""
    return core.run_tool(_SAC2CSV, argv)


if __name__ == "__main__":
    sys.exit(main())
