#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["olefile>=0.47,<0.48", "numpy>=1.25", "pandas>=2.0"]
# ///
"""Compare .qgd or .gcd runs with the text that Shimadzu's own software exports of them (docs/verifying.md).

    python qgd2csv_verify.py RUN... EXPORT

It uses only the public API of qgd2csv and gcd2csv, so it checks the numbers that their users get. It writes no file.
"""

from __future__ import annotations

import argparse
import glob
import itertools
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, TextIO

try:
    import gcd2csv
    import qgd2csv
    from qgd2csv_extras.verifying import text_export
    from qgd2csv_extras.verifying.text_export import Export, ExportError, Numbers, Section
except ModuleNotFoundError as missing_package:
    if __name__ != "__main__":
        raise
    print(f"error: {missing_package}", file=sys.stderr)
    sys.exit(2)

import numpy as np
import pandas as pd

__all__ = ["main"]

_Array = np.ndarray[Any, Any]

# ---- Comparing numbers -----------------------------------------------------------------------------------------------

_MOST_POINTS_OF_SHIFT = 50  # that are tried, to explain a trace that differs


@dataclass(frozen=True)
class _Comparison:
    """What is printed about one trace, or one column of a table."""

    label: str
    equal: int
    count: int
    noun: str  # what is counted
    remarks: list[str] = field(default_factory=list)
    is_explained: bool = False  # a constant or a shift in time makes all of them equal
    has_numbers: bool = True

    @property
    def is_equal(self) -> bool:
        return self.equal == self.count

    def lines(self) -> list[str]:
        verdict = "" if self.is_equal else f", {self.count - self.equal:,} DIFFERENT"
        head = f"{self.label}: {self.equal:,} of {self.count:,} {self.noun} equal{verdict}"
        return [head, *(f"    {remark}" for remark in self.remarks)]


def _best(comparisons: Iterable[_Comparison]) -> _Comparison | None:
    """Of the readings of an export, the first that holds, or else the one that comes closest."""
    failed = []
    for comparison in comparisons:
        if comparison.is_equal:
            return comparison
        failed.append(comparison)
    return max(failed, key=lambda each: (each.is_explained, each.equal), default=None)


def _half_a_digit(theirs: Numbers) -> float:
    return 0.5 * 10.0**-theirs.decimals


def _prints_as(ours: _Array, theirs: Numbers) -> _Array:
    """Whether each of our values rounds to theirs. One that lies half way may round either way."""
    return abs(ours - theirs.values) <= _half_a_digit(theirs) + 1e-12 * abs(theirs.values)


def _part(numbers: Numbers, rows: slice) -> Numbers:
    return replace(numbers, values=numbers.values[rows])


def _constant_difference(ours: _Array, theirs: Numbers) -> str:
    """Theirs less ours, as text, if that is the same throughout and not 0."""
    differences = theirs.values - ours
    if len(ours) < 2 or _prints_as(ours, theirs).all() or not np.ptp(differences) <= 2.000001 * _half_a_digit(theirs):
        return ""
    return f"{(differences.min() + differences.max()) / 2:+.{theirs.decimals}f}"


def _describe_differences(
    ours: _Array, theirs: Numbers, is_equal: _Array, place: Callable[[int], str], what: str
) -> list[str]:
    """The first and the largest, with both values."""
    differing = np.flatnonzero(~is_equal)
    if not differing.size:
        return []
    largest = differing[np.argmax(abs(ours - theirs.values)[differing])]
    lines = []
    for which, row in (("first", differing[0]), ("largest", largest)):
        our_text = f"{round(float(ours[row]), theirs.decimals + 2):.15g}"
        their_text = f"{theirs.values[row]:.{theirs.decimals}f}"
        lines.append(
            f"{which} difference in {what}, {place(int(row))}: the run has {our_text}, the export {their_text}"
        )
    return lines


# ---- Traces ----------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Trace:
    """One reading of what a trace of the export is in the run."""

    reading: str
    minutes: _Array
    values: _Array
    follows_another_event: bool = False  # then the export may print the time at which their cycle began


def _shift_in_points(ours: _Array, theirs: Numbers) -> int:
    """By how many points their values come later than ours, if that makes most of them overlap and all equal."""
    for size in range(1, min(_MOST_POINTS_OF_SHIFT, len(ours) // 4) + 1):
        if _prints_as(ours[:-size], _part(theirs, slice(size, None))).all():
            return size
        if _prints_as(ours[size:], _part(theirs, slice(None, -size))).all():
            return -size
    return 0


def _explanation(minutes: _Array, values: _Array, their_minutes: Numbers, theirs: Numbers, times_fit: bool) -> str:
    """Says so if one constant, or one shift in time, is all that is wrong."""
    values_fit = _prints_as(values, theirs).all()
    if values_fit and not times_fit and (shift := _constant_difference(minutes, their_minutes)):
        return f"a shift in time explains all of them: the export's times are the run's {shift} min"
    if times_fit and (constant := _constant_difference(values, theirs)):
        return f"a constant explains all of them: the export's values are the run's {constant}"
    if times_fit and not values_fit and (points := _shift_in_points(values, theirs)):
        shift = f"{points * np.median(np.diff(minutes)):+.{their_minutes.decimals}f}"
        return (
            f"a shift in time explains all of them: the export's values are shifted by {points:+} points, {shift} min"
        )
    return ""


def _compare_trace(label: str, trace: _Trace, their_minutes: Numbers, theirs: Numbers) -> _Comparison:
    """The export may hold only a stretch of the run. Its points are compared one by one, in their order."""
    count, remarks = len(theirs.values), [trace.reading] if trace.reading else []
    surplus = len(trace.minutes) - count
    first = int(np.searchsorted(trace.minutes, their_minutes.values[0] - 1.000001 * _half_a_digit(their_minutes)))
    first = max(0, min(first, surplus))
    minutes, values = trace.minutes[first : first + count], trace.values[first : first + count].astype(float)
    their_minutes, theirs = _part(their_minutes, slice(len(minutes))), _part(theirs, slice(len(minutes)))
    if surplus > 0:
        remarks.append(f"the run has {surplus:,} more points, outside the times of the export")
    elif surplus < 0:
        remarks.append(f"the run has only {len(minutes):,} points")

    times_fit, values_fit = _prints_as(minutes, their_minutes), _prints_as(values, theirs)
    if trace.follows_another_event and len(minutes) > 1 and not times_fit.all():
        lag, cycle = minutes - their_minutes.values, np.median(np.diff(minutes))
        times_fit |= (lag > 0) & (lag < cycle - _half_a_digit(their_minutes))
        if times_fit.all():
            remarks.append(
                f"the export has the time of each cycle; the run's records lie {np.median(lag):.4f} min later"
            )

    def place(row: int) -> str:
        return f"point {row + 1:,} at {their_minutes.values[row]:.{their_minutes.decimals}f} min"

    remarks += _describe_differences(values, theirs, values_fit, place, "value")
    remarks += _describe_differences(minutes, their_minutes, times_fit, place, "time")
    equal = int((times_fit & values_fit).sum())
    explanation = "" if surplus < 0 else _explanation(minutes, values, their_minutes, theirs, bool(times_fit.all()))
    return _Comparison(
        label, equal, count, "points", [*remarks, explanation] if explanation else remarks, bool(explanation)
    )


def _compare_section(label: str, section: Section, candidates: Iterable[_Trace]) -> list[_Comparison]:
    minutes, values = section.trace()
    if not len(values.values):
        return []
    best = _best(_compare_trace(label, trace, minutes, values) for trace in candidates)
    return [best or _Comparison(label, 0, len(values.values), "points", ["the run has no such trace"])]


# ---- Tables of peaks and compounds -----------------------------------------------------------------------------------

_PEAK_TITLES = {  # the vendor's, and ours
    "Ret.Time": "rt / min",
    "R.Time": "rt / min",
    "Proc.From": "start / min",
    "I.Time": "start / min",
    "Proc.To": "end / min",
    "F.Time": "end / min",
    "Area": "area",
    "Height": "height",
    "Conc.": "concentration",
}


def _same_text(ours: str, theirs: str, export: Export, encoding: str) -> bool:
    return ours.strip() in (reading.strip() for reading in export.readings(theirs, encoding))


def _compare_column(label: str, noun: str, ours: pd.Series, theirs: Numbers) -> _Comparison:
    """The export has 0 where we leave a cell empty."""
    values = ours.fillna(0).to_numpy(float)[: len(theirs.values)]
    theirs = _part(theirs, slice(len(values)))
    is_equal = _prints_as(values, theirs)
    remarks = _describe_differences(values, theirs, is_equal, lambda row: f"row {row + 1}", str(ours.name))
    if constant := _constant_difference(values, theirs):
        cause = "a shift in time" if str(ours.name).endswith("min") else "a constant"
        remarks.append(f"{cause} explains all of them: the export's values are the run's {constant}")
    return _Comparison(label, int(is_equal.sum()), len(values), noun, remarks, bool(constant))


def _compare_names(
    label: str, noun: str, ours: Sequence[str], theirs: Sequence[str], export: Export, encoding: str
) -> _Comparison:
    pairs = list(zip(ours, theirs, strict=False))
    differing = [row for row, pair in enumerate(pairs) if not _same_text(*pair, export, encoding)]
    remarks = []
    for row in differing[:1]:
        place = f"first difference, row {row + 1}: " if len(pairs) > 1 else ""
        remarks.append(f"{place}the run has '{ours[row]}', the export '{export.readings(theirs[row], encoding)[0]}'")
    return _Comparison(label, len(pairs) - len(differing), len(pairs), noun, remarks, has_numbers=False)


def _compare_table(label: str, noun: str, ours: pd.DataFrame, section: Section, encoding: str) -> list[_Comparison]:
    """Row by row, and a column at a time."""
    count = len(next(iter(section.columns.values()), []))
    if not count and section.stated_count is None:
        return []
    comparisons = []
    if count != len(ours):
        remark = f"the run has {len(ours):,} and the export {count:,}"
        comparisons.append(_Comparison(f"{label}, number", 0, 1, "counts", [remark]))
    if not count or ours.empty:
        return comparisons
    for title in section.columns:
        column = _PEAK_TITLES.get(title, "")
        if column in ours:
            name = f"{label}, {'time' if column == 'rt / min' else column.removesuffix(' / min')}"
            comparisons.append(_compare_column(name, noun, ours[column], section.numbers(title)))
    if "Name" in section.columns:
        names = (ours["name"].tolist(), section.columns["Name"])
        comparisons.append(_compare_names(f"{label}, name", noun, *names, section.export, encoding))
    return comparisons


# ---- GCMSsolution ----------------------------------------------------------------------------------------------------
# Its export names a trace by its group, its event and its ion, as in "1-2 87.00". Nobody has confirmed how those
# numbers map to the file's, how wide an ion's trace is in full scans, or whether SIM and MRM lose the offset. So each
# way is tried.

_TRACE_NAME = re.compile(r"(?:(\d{1,9})-(\d{1,9}) *)?(?:(TIC)(?:\([+-]\))?|(\d[\d.]*(?:>\d[\d.]*)?)(?:\([+-]\))?)")
_KIND_NAMES = {"scan": "full scans", "SIM": "SIM records", "MRM": "MRM records"}
_MASS_WINDOWS = ((-0.35, 0.6), (-0.3, 0.65), (-0.3, 0.7), (-0.5, 0.45), (-0.5, 0.5), (-0.25, 0.25), (0, 0))
_MASS_STEP = 0.05  # of the stored masses


class _GcMs:
    """Compares the sections of an export with a .qgd."""

    wanted_sections = "[MS Chromatogram] with the TIC and some ions, and [MC Peak Table]"

    def __init__(self, run: qgd2csv.Run) -> None:
        self._run = run
        self._encoding = str(run.metadata["encoding"])
        self._tic = cache(self._read_tic)
        self._ions = cache(self._read_ions)
        self._events: list[tuple[str, int]] = []  # the kinds of record and their events, in the order of their starts
        events: Any = run.metadata["events"]
        for kind in run.kinds:
            for event in events if kind == "scan" else sorted(set(run.tic(kind)["event"])):
                with suppress(ValueError):  # that event has no full scans
                    self._tic(kind, event, "vendor")
                    self._events.append((kind, event))
        self._events.sort(key=lambda each: self._tic(*each, "vendor")["rt / ms"].iloc[0])

    def compare(self, section: Section) -> list[_Comparison]:
        if section.name == "MC Peak Table":
            peaks = self._run.peaks()
            return _compare_table("Peaks", "peaks", peaks, section, self._encoding) + self._percentages(peaks, section)
        name = _TRACE_NAME.fullmatch((section.get("m/z") or "").replace(",", ".").replace(" > ", ">"))
        if section.name != "MS Chromatogram" or not name:
            return []
        group, event, is_tic, ion = name.groups()
        label = "TIC" if is_tic else f"m/z {ion}"
        label += (f", group {group}" if group not in (None, "1") else "") + (f", event {event}" if event else "")
        try:
            masses = [] if is_tic else [float(mass) for mass in ion.split(">")]
        except ValueError:
            return []
        return _compare_section(label, section, self._candidates(int(event or 1), masses))

    def _read_tic(self, kind: str, event: int, intensity: str) -> pd.DataFrame:
        return self._run.tic(kind, event=event, intensity=intensity)

    def _read_ions(self, kind: str, event: int, intensity: str) -> pd.DataFrame:
        return self._run.wide(kind, event=event, intensity=intensity)

    def _candidates(self, their_event: int, masses: list[float]) -> Iterator[_Trace]:
        """The likeliest first: the file counts events from 0, and the offset is subtracted."""
        for kind, event in sorted(self._events, key=lambda each: abs(each[1] - their_event + 0.9)):
            for intensity in ("vendor",) if kind == "scan" else ("vendor", "stored"):
                tic = self._tic(kind, event, intensity)
                if not masses:
                    found: Iterable[_Trace] = [_Trace("", tic["rt / min"].to_numpy(), tic["intensity"].to_numpy())]
                elif kind == "scan":
                    found = self._extracted(event, masses[0], tic["rt / min"].to_numpy()) if len(masses) == 1 else []
                else:
                    found = self._monitored(self._ions(kind, event, intensity), masses)
                offset = (
                    "less the offset"
                    if intensity == "vendor"
                    else "WITH the offset (so convert them with --intensity stored)"
                )
                for trace in found:
                    reading = f"read as the run's {_KIND_NAMES[kind]} of event {event}, {offset}{trace.reading}"
                    yield replace(trace, reading=reading, follows_another_event=(kind, event) != self._events[0])

    def _extracted(self, event: int, mass: float, minutes: _Array) -> Iterator[_Trace]:
        """First the column that users get, and then other widths."""
        nominal = self._ions("scan", event, "vendor").get(str(round(mass)), pd.Series(np.zeros(len(minutes))))
        yield _Trace(f", at nominal mass {round(mass)}", minutes, nominal.to_numpy())
        points = self._run.long("scan", event=event, intensity="vendor", mz=f"{max(mass - 1, 0):.2f}:{mass + 1:.2f}")
        times = self._tic("scan", event, "vendor")["rt / ms"]
        for low, high in _MASS_WINDOWS:
            inside = points[points["mz"].between(mass + low - _MASS_STEP / 2, mass + high + _MASS_STEP / 2)]
            for way, word in (("sum", "the sum"), ("max", "the highest point")):
                values = inside.groupby("rt / ms")["intensity"].agg(way).reindex(times, fill_value=0)
                yield _Trace(f", as {word} from m/z {mass + low:.2f} to {mass + high:.2f}", minutes, values.to_numpy())

    @staticmethod
    def _monitored(ions: pd.DataFrame, masses: list[float]) -> Iterator[_Trace]:
        """The columns are called '73.1', '160.1>59.0' or '160.1>59.0 (2)'. A lone mass can be an MRM product."""
        for title in ions.columns[ions.columns.get_loc("total_intensity") + 1 :]:  # type: ignore[operator]
            ours = [float(mass) for mass in title.split()[0].split(">")][-len(masses) :]
            if len(ours) == len(masses) and np.allclose(ours, masses, rtol=0, atol=0.99 * _MASS_STEP):
                rows = ions[ions[title].notna()]
                yield _Trace(f", at m/z {title}", rows["rt / ms"].to_numpy() / 60_000, rows[title].to_numpy(float))

    @staticmethod
    def _percentages(peaks: pd.DataFrame, section: Section) -> list[_Comparison]:
        """What we call 'area %' can be either of two columns, which differ after a manual integration."""
        readings = {
            f"the export's '{title}'": section.numbers(title)
            for title in ("Area%", "Conc.")
            if title in section.columns
        }
        if not readings or peaks.empty or not next(iter(readings.values())).values.size:
            return []
        if "Area%" not in section.columns and "Area" in section.columns:
            areas = section.numbers("Area").values
            readings["each peak's share of the export's areas"] = Numbers(100 * areas / (areas.sum() or 1), 1)
        tried = {
            name: _compare_column("Peaks, area %", "peaks", peaks["area %"], theirs)
            for name, theirs in readings.items()
        }
        held = [name for name, comparison in tried.items() if comparison.is_equal]
        name = held[0] if held else next(iter(tried))
        return [replace(tried[name], remarks=[f"read as {' or '.join(held[:2] or [name])}", *tried[name].remarks])]


# ---- LabSolutions ----------------------------------------------------------------------------------------------------


def _traces_by_name(long: pd.DataFrame) -> dict[str, _Trace]:
    return {
        str(name): _Trace(f"read as the run's '{name}'", rows["rt / min"].to_numpy(), rows["intensity"].to_numpy())
        for name, rows in long.groupby("channel", sort=False)
    }


def _with_multiplier(traces: Iterable[_Trace], section: Section) -> Iterator[_Trace]:
    """Our values are either the printed ones, or those times the section's multiplier."""
    multiplier = section.number("Intensity Multiplier")
    for trace in traces:
        yield trace
        if multiplier not in (None, 0, 1):
            reading = f"{trace.reading}, divided by the export's multiplier {multiplier:g}"
            yield _Trace(reading, trace.minutes, trace.values / multiplier)


class _Gc:
    """Compares the sections of an export with a .gcd."""

    wanted_sections = "[Chromatogram], [Peak Table] and [Compound Results]"

    def __init__(self, run: gcd2csv.GcRun) -> None:
        self._run = run
        self._encoding = str(run.metadata["encoding"])
        self._channels = _traces_by_name(run.long())

    def compare(self, section: Section) -> list[_Comparison]:
        status = re.fullmatch(r"Status Trace *\((.*)\)", section.name)
        if status:
            return self._compare_status(status[1], section)
        name = re.fullmatch(r"(Chromatogram|Peak Table|Compound Results) *\(Ch(\d{1,4})\)", section.name)
        if not name:
            return []
        kind, number = name.groups()
        channels = list(self._channels)[: int(number)][::-1]  # an unused channel before it has no place in the run
        if kind == "Chromatogram":
            traces = _with_multiplier((self._channels[channel] for channel in channels), section)
            return _compare_section(f"Channel {number}", section, traces)
        noun, table = ("peaks", self._run.peaks()) if kind == "Peak Table" else ("compounds", self._run.compounds())
        label = f"{noun.capitalize()}, channel {number}"
        if not section.columns:  # an empty table would fit any channel without peaks, and an unused one has it too
            channels = list(self._channels)[int(number) - 1 : int(number)]
        readings = [
            _compare_table(label, noun, table[table["channel"] == each], section, self._encoding) for each in channels
        ]
        return min(readings, key=lambda reading: sum(not each.is_equal for each in reading), default=[])

    def _compare_status(self, their_name: str, section: Section) -> list[_Comparison]:
        traces = _traces_by_name(self._run.status("long"))
        named = [
            trace for name, trace in traces.items() if _same_text(name, their_name, section.export, self._encoding)
        ]
        label = f"Status, {section.export.readings(their_name, self._encoding)[0]}"
        return _compare_section(label, section, _with_multiplier(named or traces.values(), section))


# ---- The command -----------------------------------------------------------------------------------------------------


def _say(text: str, stream: TextIO | None = None) -> None:
    """Control characters, and those that the console lacks, are written as escapes."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = re.sub(r"[\0-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)
    with suppress(OSError):  # a closed pipe must not cost the exit status
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _data_file_name(sections: list[Section]) -> str:
    return next((section.get("Data File Name") or "" for section in sections if section.name == "Header"), "")


def _shared_steps(path: Path, sections: list[Section]) -> int:
    """How many steps at the end of a run's path are those of an export's Data File Name."""
    ours = [step.casefold() for step in reversed(path.absolute().parts)]
    readings = sections[0].export.readings(_data_file_name(sections))
    theirs = (re.split(r"[\\/]", reading.casefold())[::-1] for reading in readings)
    return max(len(list(itertools.takewhile(bool, map(str.__eq__, ours, steps)))) for steps in theirs)


def _read_run(path: Path, encoding: str | None) -> qgd2csv.Run | gcd2csv.GcRun:
    read = gcd2csv.read_gcd if path.suffix.lower() == ".gcd" else qgd2csv.read_qgd
    run = read(path, encoding=encoding)
    for text in run.warnings:
        _say(f"warning: {path}: {text}", sys.stderr)
    return run


def _verify(run: qgd2csv.Run | gcd2csv.GcRun, sections: list[Section]) -> bool:
    """Print each comparison. Returns whether there were numbers to compare, and all is equal."""
    comparer = _GcMs(run) if isinstance(run, qgd2csv.Run) else _Gc(run)
    export, encoding = sections[0].export, str(run.metadata["encoding"])
    comparisons: list[_Comparison] = []
    not_compared: Counter[str] = Counter()
    for section in sections:
        sample_name = section.get("Sample Name") if section.name == "Sample Information" else None
        if sample_name is None:
            found = comparer.compare(section)
        else:
            names = ([str(run.metadata["sample_name"])], [sample_name])
            found = [_compare_names("Sample name", "names", *names, export, encoding)]
        for comparison in found:
            for line in comparison.lines():
                _say(line)
        comparisons += found
        if not found:
            not_compared[f"[{export.readings(section.name, encoding)[0]}]"] += 1

    if not_compared:
        _say(
            "Not compared: "
            + ", ".join(name if count == 1 else f"{count} x {name}" for name, count in not_compared.items())
        )
    different = sum(not comparison.is_equal for comparison in comparisons)
    has_numbers = any(comparison.has_numbers for comparison in comparisons)
    if different:
        _say(f"DIFFERENT: {different} of {len(comparisons)} comparisons found a difference.")
    elif has_numbers:
        _say("EQUAL: all that was compared is equal, to the digits printed.")
    if not has_numbers:
        _say(f"NOT VERIFIED: the export has no numbers to compare with this run. Export {comparer.wanted_sections}.")
    return has_numbers and not different


def _verify_all(paths: list[Path], export_path: Path, encoding: str | None) -> bool:
    exported_runs = text_export.read(export_path).runs()
    unused = dict(enumerate(exported_runs))
    verdicts = []
    for path in paths:
        steps = [_shared_steps(path, sections) for sections in exported_runs]
        matches = [
            number for number, shared in enumerate(steps) if shared == max(steps) and (shared or len(steps) == 1)
        ]
        try:
            if not matches:
                raise qgd2csv.ReadError(
                    f"{path}: none of the {len(steps)} runs in {export_path} has this Data File Name"
                )
            for number in matches:
                unused.pop(number, None)
            run = _read_run(path, encoding)
            _say(f"{path} against {export_path}")
            verdicts.append(min(_verify(run, exported_runs[number]) for number in matches))  # it may be there twice
        except (qgd2csv.ReadError, ExportError) as error:
            _say(f"error: {export_path}: {error}" if isinstance(error, ExportError) else f"error: {error}", sys.stderr)
            verdicts.append(False)
    for sections in unused.values():
        _say(
            f"In the export, but not among the runs given: {sections[0].export.readings(_data_file_name(sections))[0]}"
        )
    if len(paths) > 1:
        _say(f"{sum(verdicts)} of {len(paths)} runs are verified.")
    return all(verdicts)


def _runs_named(name: str) -> list[Path]:
    """A folder stands for its runs. Windows leaves wildcards to us."""
    name = os.path.expanduser(name)
    if os.path.isfile(name):
        return [Path(name)]
    pattern = os.path.join(glob.escape(name), "*") if os.path.isdir(name) else name.replace("[", "[[]")
    return [Path(each) for each in sorted(glob.glob(pattern)) if each.lower().endswith((".qgd", ".gcd"))] or [
        Path(name)
    ]


def _code_page(name: str) -> str:
    try:
        b"\xff".decode(name, "replace")
    except LookupError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return name


def main(argv: Sequence[str] | None = None) -> int:
    """Run the qgd2csv-verify command and return its exit status."""
    parser = argparse.ArgumentParser(
        "qgd2csv-verify",
        description="Compare runs with the text (ASCII) that GCMSsolution or LabSolutions exports of them.",
        epilog="The exit status is 0 if numbers were compared and all are equal, and otherwise 1. "
        f"From GCMSsolution export {_GcMs.wanted_sections}; from LabSolutions {_Gc.wanted_sections}.",
    )
    parser.add_argument("runs", nargs="+", metavar="RUN", help="a .qgd or .gcd file, a folder of them, or a wildcard")
    parser.add_argument("export", metavar="EXPORT", help="the text export of one run, or of a batch")
    parser.add_argument(
        "--encoding", type=_code_page, metavar="NAME", help="code page of names in the runs, such as cp932"
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {qgd2csv.__version__}")
    flags = parser.parse_intermixed_args(argv)
    paths = list(dict.fromkeys(path for name in flags.runs for path in _runs_named(name)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # those about a run are printed, and the others concern tables
            return 0 if _verify_all(paths, Path(flags.export).expanduser(), flags.encoding) else 1
    except (ExportError, OSError) as error:
        _say(f"error: {flags.export}: {getattr(error, 'strerror', None) or error}", sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
