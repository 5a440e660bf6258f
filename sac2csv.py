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
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import olefile
import pandas as pd

import qgd2csv as core
from qgd2csv import AnyPath, Array, ReadError, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ReadError", "main", "process", "to_csv", "to_df", "to_excel"]

# ---- Layout (docs/format-sac.md) -------------------------------------------------------------------------------------

_HEADER = core.layout(
    0xC8, software=(0x02, "<i4"), major=(0x06, "u1"), minor=(0x07, "u1"), clock=(0x08, "6u1"),
    author=(0x0E, "S86"), cycles=(0x64, "<i4"), traces=(0x68, "<i2"), cycle_bytes=(0x6A, "<i4"),
    seconds=(0xC2, "<u4"), ticks=(0xC6, "<u2"),
)  # fmt: skip
_TRACE = core.layout(9, type=(0, "u1"), description=(1, "<i4"), data=(5, "<i4"))
_TIME, _SINGLE, _ANALOG = 0x0F, 0x10, 0x11
_DESCRIPTIONS = {
    _SINGLE: core.layout(0x1B, title=(0x01, "S13"), unit=(0x0E, "S13")),
    _ANALOG: core.layout(
        0x81, format=(0, "<u2"), title=(0x02, "S13"), unit=(0x0F, "S14"), axis=(0x1D, "S13"), axis_unit=(0x2A, "S14"),
        comment=(0x38, "S66"), first=(0x7A, "<f4"), width=(0x7E, "<u2"), per_mass=(0x80, "u1"),
    ),
}  # fmt: skip
_TICKS = 10_000  # per second
_OVERFLOW = np.float32(3.4e38)  # the marker is 3.40282e38, just under the largest float32

# ---- Reader ----------------------------------------------------------------------------------------------------------


@dataclass
class _Trace:
    """An analog scan or a single value, through all cycles."""

    text: dict[str, str]
    values: Array  # cycles x slots; NaN for an overflow or an unfilled slot
    overflows: int
    masses: Array
    full_scale: Array
    data_format: int = 0


@dataclass
class _Measurement:
    general: dict[str, Any]
    facts: dict[str, Any]
    cycles: Array  # their numbers
    elapsed: Array  # in seconds
    uts: Array
    scans: list[_Trace]
    singles: list[_Trace]
    warnings: list[str]
    damage: str


def _records(data: bytes, layout: np.dtype[Any], position: int, count: int, what: str) -> Array:
    if position < 0 or position + count * layout.itemsize > len(data):
        raise ReadError(f"{what} lies outside the file, which is cut short or damaged")
    return np.frombuffer(data, layout, count, position)


def _cycle_layout(kind: int, description: Any) -> np.dtype[Any]:
    if kind == _ANALOG:
        slots = int(description["width"]) * int(description["per_mass"])
        if not slots or not np.isfinite(description["first"]):
            raise ReadError("an analog scan has no valid mass axis")
        return np.dtype([("valid", "<u4"), ("exponent", "<i2"), ("values", "<f4", (slots,))])
    return np.dtype([("seconds", "<u4"), ("ticks", "<u2")] if kind == _TIME else [("values", "<f4", (1,))])


def _read_traces(data: bytes, header: Any, problems: list[str]) -> list[tuple[int, Any, Array]]:
    """Each trace's type, description and data, for all whole cycles. Every position and count is checked first."""
    cycles, n_traces, step = (int(header[name]) for name in ("cycles", "traces", "cycle_bytes"))
    if min(cycles, n_traces, step) <= 0:
        raise ReadError(f"the header counts {cycles} cycles of {step} bytes and {n_traces} traces: nothing to read")
    listed = _records(data, _TRACE, _HEADER.itemsize, n_traces, "the list of traces")
    traces, spans = [], []
    for k, (kind, at, position) in enumerate(listed.tolist()):
        if kind not in (_TIME, _SINGLE, _ANALOG):
            problems.append(f"trace {k} is of the unknown type 0x{kind:02X} and is left out")
            continue
        what = f"the description of trace {k}"
        description = None if kind == _TIME else _records(data, _DESCRIPTIONS[kind], at, 1, what)[0]
        _records(data, layout := _cycle_layout(kind, description), position, 1, f"the data of trace {k}")
        traces.append((kind, description, position, layout))
        spans.append((position, position + layout.itemsize))
    if all(kind == _TIME for kind, *_ in traces):
        raise ReadError("it holds no scan or value")
    spans.sort()
    start, end = spans[0][0], spans[-1][1]
    overlap = any(before[1] > after[0] for before, after in itertools.pairwise(spans))
    if overlap or end - start > step or start < _HEADER.itemsize + listed.nbytes:
        raise ReadError(f"the traces overlap or do not fit a cycle of {step:,} bytes; the header is damaged")
    if len(traces) == n_traces and (extra := len(data) - start - cycles * step) > 0:
        problems.append(f"{extra:,} bytes after the {cycles} cycles that the header counts are left out")
    whole = min(cycles, 1 + (len(data) - end) // step)
    return [(kind, text, np.ndarray(whole, layout, data, at, step)) for kind, text, at, layout in traces]


def _decode_trace(description: Any, stored: Array, encoding: str, problems: list[str]) -> _Trace:
    names = [name for name in description.dtype.names if description.dtype[name].kind == "S"]
    text = {name: core.decode_text(description[name], encoding, problems).strip() for name in names}
    values = stored["values"].copy()
    slots = np.arange(values.shape[1])
    if "axis" in text:
        if (overfull := np.flatnonzero(stored["valid"] > len(slots))).size:
            raise ReadError(f"cycle {overfull[0]} is damaged: it counts more points than its {len(slots)} slots")
        values[slots >= stored["valid"][:, None]] = np.nan
    overflow = np.abs(values) >= _OVERFLOW
    values[overflow | np.isnan(values)] = np.nan
    if "axis" not in text:
        return _Trace(text, values, int(overflow.sum()), slots, slots[:0])
    masses = float(str(description["first"])) + slots / int(description["per_mass"])
    full_scale = np.array([float(f"1e{exponent}") for exponent in stored["exponent"].tolist()])
    return _Trace(text, values, int(overflow.sum()), masses, full_scale, int(description["format"]))


def _decode(data: bytes, encoding: str | None, salvage: bool) -> _Measurement:
    problems: list[str] = []
    header = _records(data, _HEADER, 0, 1, "the header")[0]
    traces = _read_traces(data, header, problems)
    whole, damage = len(traces[0][2]), ""
    if whole < header["cycles"]:
        damage = f"{core.CUT_SHORT}, or its count is wrong: it holds {whole} of {header['cycles']} cycles"
        if not salvage:
            raise ReadError(f"{damage}; --salvage keeps those")
        last = header["cycles"] - 1
        damage += f"; salvaged, with {f'cycles {whole}-' if whole < last else 'cycle '}{last} missing"
    texts = [value for _, text, _ in traces if text is not None for value in text.item() if isinstance(value, bytes)]
    encoding = encoding or core.guess_encoding([header["author"], *texts])
    scans, singles = (
        [_decode_trace(text, stored, encoding, problems) for kind, text, stored in traces if kind == wanted]
        for wanted in (_ANALOG, _SINGLE)
    )
    clocks = [stored["seconds"] * float(_TICKS) + stored["ticks"] for kind, _, stored in traces if kind == _TIME]
    if len(clocks) != 1:
        problems.append(f"it has {len(clocks)} time traces; " + ("the first is used" if clocks else "times are empty"))
    ticks = clocks[0] if clocks else np.full(whole, np.nan)
    start = int(header["seconds"]) * _TICKS + int(header["ticks"])
    general = {
        "software_id": int(header["software"]),
        "software_version": f"{header['major']}.{header['minor']}",
        "measure_uts": start / _TICKS,
        "author": core.decode_text(header["author"], encoding, problems),
        "n_cycles": whole,
        "n_scans": len(scans),
    }
    second, minute, hour, day, month, year = header["clock"].tolist()
    facts = {
        **general,
        "acquired": _timestamps(np.array([start / _TICKS]))[0],
        "local_clock": f"{1900 + year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}",
        "encoding": encoding,
        "points_per_cycle": [len(scan.masses) for scan in scans],
        "lowest_mass": min((float(scan.masses[0]) for scan in scans), default=None),
        "highest_mass": max((float(scan.masses[-1]) for scan in scans), default=None),
        "overflows": sum(trace.overflows for trace in scans + singles),
        "single_values": [trace.text["title"] for trace in singles],
    }
    elapsed, uts = ticks / _TICKS, (start + ticks) / _TICKS
    return _Measurement(general, facts, np.arange(whole), elapsed, uts, scans, singles, problems, damage)


def _timestamps(uts: Array) -> list[str | None]:
    return [None if np.isnan(t) else f"{np.datetime64(round(t * _TICKS) * 100, 'us')}+00:00" for t in uts.tolist()]


def _load(path: Path, encoding: str | None = None, salvage: bool = False) -> _Measurement:
    with core.open_input(path) as file:
        if (head := file.read(308)).startswith(olefile.MAGIC):
            raise ReadError(core.Container(file).contents().description)
        file.seek(0)
        try:
            measurement = _decode(file.read(), encoding, salvage)
        except ReadError as error:
            if head.startswith(core.QUADSTAR_LEAD):
                raise
            # The format has no signature, so another first number condemns a file only if it makes no sense either.
            if head[304:].strip(b"\0") in (b"\6", b"\7") and not any(head[305:307]):  # the seismic header's version
                raise ReadError("this is a seismic SAC file, not Quadstar data") from None
            raise ReadError(
                f"not a Quadstar file (seismic data is also called .sac), or a damaged one: {error}"
            ) from None
    measurement.facts = {"file": path.name, **measurement.facts}
    return measurement


# ---- Tables ----------------------------------------------------------------------------------------------------------


def _stacked(data: _Measurement) -> tuple[Array, Array, Array]:
    """The slots of all scans in a row: their scan numbers, their masses, and their values in each cycle."""
    if not data.scans:
        raise ReadError("it has no analog scan; --what cycles writes its single values")
    numbers = np.repeat(np.arange(len(data.scans)), [len(scan.masses) for scan in data.scans])
    return numbers, np.concatenate([s.masses for s in data.scans]), np.hstack([s.values for s in data.scans])


def _wide(data: _Measurement) -> pd.DataFrame:
    core.check_width(2 + len(data.cycles))
    numbers, masses, values = _stacked(data)
    body = pd.DataFrame(values.T, columns=data.cycles.astype(str))
    return pd.concat([pd.DataFrame({"scan": numbers, "mass": masses}), body], axis=1)


def _long(data: _Measurement) -> pd.DataFrame:
    numbers, masses, values = _stacked(data)
    scan = np.tile(numbers, len(data.cycles))
    return pd.DataFrame({
        "cycle": np.repeat(data.cycles, len(masses)),
        "scan": scan,
        "time / s": np.repeat(data.elapsed, len(masses)),
        "mass": np.tile(masses, len(data.cycles)),
        "intensity": values.ravel(),
        "unit": pd.Categorical([each.text["unit"] for each in data.scans]).take(scan),
    })  # fmt: skip


def _cycles(data: _Measurement) -> pd.DataFrame:
    columns = {"cycle": data.cycles, "timestamp": pd.array(_timestamps(data.uts), "string"), "time / s": data.elapsed}
    columns |= {titled(f"scan {k} full scale", each.text["unit"]): each.full_scale for k, each in enumerate(data.scans)}
    uses = Counter(columns.keys())
    for trace in data.singles:
        uses[name := titled(trace.text["title"] or "value", trace.text["unit"])] += 1
        columns[f"{name} ({uses[name]})" if uses[name] > 1 else name] = trace.values[:, 0]
    return pd.DataFrame(columns)


# ---- Python API ------------------------------------------------------------------------------------------------------


def _read(path: AnyPath, encoding: str | None, salvage: bool) -> _Measurement:
    data = _load(source := Path(path).expanduser(), encoding, salvage)
    core.warn_all(source, [*data.warnings, data.damage])
    return data


def _columns(scan: _Trace) -> tuple[str, str]:
    axis, signal = scan.text["axis"] or "Mass", scan.text["title"] or "Signal"
    return axis, signal if signal != axis else f"{signal} (signal)"


def _meta(data: _Measurement) -> dict[str, Any]:
    def describe(cycle: int, scan: _Trace) -> dict[str, Any]:
        return {
            "uts": float(data.uts[cycle]),
            "comment": scan.text["comment"],
            "data_format": scan.data_format,
            "fsr": float(scan.full_scale[cycle]),
            "scan_unit": scan.text["axis_unit"],
            "data_unit": scan.text["unit"],
        }

    return {
        "general": data.general,
        "cycles": [[describe(cycle, scan) for scan in data.scans] for cycle in data.cycles],
    }


def process(
    path: AnyPath, *, encoding: str | None = None, salvage: bool = False
) -> tuple[list[list[dict[str, list[float]]]], dict[str, Any]]:
    """Return (cycles, meta). `cycles[c][s]` maps the axis title to the masses and the signal title to the values."""
    data = _read(path, encoding, salvage)
    axes = [(scan, *_columns(scan), scan.masses.tolist()) for scan in data.scans]
    cycles = [
        [{axis: list(masses), signal: scan.values[cycle].tolist()} for scan, axis, signal, masses in axes]
        for cycle in data.cycles
    ]
    return cycles, _meta(data)


def to_df(path: AnyPath, *, encoding: str | None = None, salvage: bool = False) -> pd.DataFrame:
    """The points of `process` in one frame, indexed by cycle and then scan. Its `attrs` are the `meta`."""
    data = _read(path, encoding, salvage)
    with core.naming_file(Path(path)):
        numbers, _, _ = _stacked(data)
    shape, start = (len(data.cycles), len(numbers)), 0
    columns: dict[str, Array] = {}
    for scan in data.scans:
        slots = slice(start, start := start + len(scan.masses))
        for title, values in zip(_columns(scan), (scan.masses, scan.values), strict=True):
            if title not in columns:
                columns[title] = np.full(shape, np.nan)
            columns[title][:, slots] = values
    index = pd.MultiIndex.from_product([data.cycles, numbers], names=["cycle", "scan"])
    return core.with_attrs(pd.DataFrame({title: v.ravel() for title, v in columns.items()}, index), _meta(data))


def _export(path: AnyPath, name: AnyPath | None, to: str, overwrite: bool) -> Path:
    core.require_extra(to)
    data, source = _read(path, None, False), Path(path).expanduser()
    target = source.with_suffix(f".{to}") if name is None else Path(name).expanduser()
    if target.exists() and target.samefile(source):
        raise ValueError(f"{target}: the output would replace the input")
    with core.naming_file(source):
        table = core.Table.of(_wide(data))
    (written,) = core.save({target: core.table_writer(table, core.Style(to), data.facts)}, overwrite)
    core.warn_all(target, [f"it exists, so the table went to {written.name}"] if written != target else [])
    return written


def to_csv(path: AnyPath, csv_fn: AnyPath | None = None, *, overwrite: bool = False) -> Path:
    """Write the wide table, by default beside the input. Returns its path, which has a time stamp if it was taken."""
    return _export(path, csv_fn, "csv", overwrite)


def to_excel(path: AnyPath, excel_fn: AnyPath | None = None, *, overwrite: bool = False) -> Path:
    """The same as `to_csv`, as a workbook. Needs XlsxWriter."""
    return _export(path, excel_fn, "xlsx", overwrite)


# ---- Command ---------------------------------------------------------------------------------------------------------


def _select(data: _Measurement, rt: str | None, mz: str | None) -> _Measurement:
    rows = core.Selection(rt=rt).keeps_time(data.elapsed / 60)

    def cut(scan: _Trace) -> _Trace:
        if mz is None or ":" in mz:
            slots = core.Selection(rt=mz).keeps_time(scan.masses)
        else:  # the axis is continuous, so a listed mass stands for its peak
            slots = np.any(
                [np.floor(scan.masses - mass.low + 0.5) == 0 for mass in core.Selection(mz=mz).mass_ranges()], axis=0
            )
        values = scan.values[rows][:, slots]
        return replace(scan, values=values, masses=scan.masses[slots], full_scale=scan.full_scale[rows])

    scans, singles = [cut(scan) for scan in data.scans], [replace(s, values=s.values[rows]) for s in data.singles]
    if not rows.any():
        raise ValueError(f"no cycle is selected; the last starts at {data.elapsed[-1] / 60:.6g} min")
    if mz and not any(scan.masses.size for scan in scans):
        raise ValueError("no mass is selected; the scans cover {lowest_mass} to {highest_mass}".format(**data.facts))
    cycles, elapsed, uts = data.cycles[rows], data.elapsed[rows], data.uts[rows]
    return replace(data, cycles=cycles, elapsed=elapsed, uts=uts, scans=scans, singles=singles)


def _draw(data: _Measurement, figure: Figure) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    panels = iter(core.add_panels(figure, len(data.scans or data.singles)))
    for number, scan in enumerate(data.scans):
        axes, (axis, signal) = next(panels), _columns(scan)
        curves = np.stack(np.broadcast_arrays(scan.masses, scan.values), axis=-1)
        lines = axes.add_collection(LineCollection(list(curves), array=data.cycles, linewidth=0.6))
        axes.autoscale()
        axes.set(xlabel=titled(axis, scan.text["axis_unit"]), ylabel=titled(signal, scan.text["unit"]))
        axes.set_title(f"Scan {number}" + (" (gaps are overflows)" if scan.overflows else ""))
        figure.colorbar(lines, ax=axes, label="Cycle", ticks=MaxNLocator(integer=True))
    for trace, axes in zip(data.singles, panels, strict=False):  # only a file without scans has panels left
        axes.plot(data.elapsed, trace.values[:, 0], ".-")
        axes.set(xlabel="Time / s", ylabel=titled(trace.text["title"], trace.text["unit"]))


def _convert(path: Path, options: core.Options) -> core.Conversion:
    data = _select(_load(path, options.encoding, options.salvage), options.selection.rt, options.selection.mz)
    build = _cycles if options.what == "cycles" else _wide if options.format == "wide" else _long
    return core.Conversion(
        data.facts,
        data.warnings,
        core.Product({} if options.what == "info" else {"": core.Table.of(build(data))}),
        draw=partial(_draw, data),
        details=lambda: {"scans": [scan.text for scan in data.scans]},
        damage=data.damage,
    )


_SAC2CSV = core.Tool(
    name="sac2csv",
    extension=".sac",
    summary="Convert Pfeiffer Quadstar .sac files to tables.",
    examples="""
  sac2csv                                 every .sac in ./input to ./output
  sac2csv --file run.sac --what cycles    times, ranges and single values
  sac2csv data --format long --mz 18,28   a row per point, for two peaks
""",
    contents=(
        core.Content("spectra", "the analog scans: the signal at each mass in each cycle", ("mz", "rt")),
        core.Content("cycles", "each cycle's time, measuring range and single values", ("rt",)),
        core.Content("info", "a row of facts per file, such as its date and mass range"),
    ),
    layouts="wide (default): a row per mass and a column per cycle. long: a row per point",
    flags=("rt", "mz", "encoding", "salvage"),
    convert=_convert,
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the sac2csv command and return its exit status."""
    return core.run_tool(_SAC2CSV, argv)


if __name__ == "__main__":
    sys.exit(main())
