#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["olefile>=0.47,<0.48", "numpy>=1.25", "pandas>=2.0"]
# ///
"""Compare .qgd or .gcd runs with the text that Shimadzu's own software exports of them (docs/verifying.md).

    python qgd2csv_verify.py RUN... EXPORT
    python qgd2csv_verify.py RUN... --texts FOLDER

It uses only the public API of qgd2csv and gcd2csv, so it checks the numbers that their users get. It writes no file.
"""

from __future__ import annotations

import argparse
import glob
import itertools
import json
import math
import os
import re
import sys
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TextIO

try:
    import gcd2csv
    import qgd2csv
    import qgd2csv_extras

    if getattr(qgd2csv_extras, "__version__", "") != qgd2csv.__version__:
        raise ImportError(
            f"{next(iter(qgd2csv_extras.__path__))} is of another version. "
            f"Replace it with the folder that came with qgd2csv.py {qgd2csv.__version__}"
        )
    from qgd2csv_extras.command_text import as_typed
    from qgd2csv_extras.verifying import pairing, text_export
    from qgd2csv_extras.verifying.comparisons import (
        Comparison,
        Trace,
        closeness,
        compare_trace,
        one_to_one,
        texts_of,
        with_texts_compared,
    )
    from qgd2csv_extras.verifying.tables import Findings, compare_sample, compare_table
    from qgd2csv_extras.verifying.text_export import ExportError, Numbers, Section
except ImportError as missing_package:
    if __name__ != "__main__":
        raise
    print(f"error: {missing_package}", file=sys.stderr)
    sys.exit(2)

import numpy as np
import pandas as pd

__all__ = ["main"]


@dataclass(frozen=True, eq=False)
class _Exported:
    """A trace of the export."""

    label: str
    minutes: Numbers
    values: Numbers
    masses: tuple[float, ...] = ()  # of an ion, or of a transition

    def compare(self, trace: Trace | None) -> Comparison:
        return compare_trace(self.label, trace, self.minutes, self.values)


def _exported(label: str, section: Section, findings: Findings, masses: tuple[float, ...] = ()) -> list[_Exported]:
    """The trace of a section, unless it has no point."""
    minutes, values = section.trace()
    if not len(values.values):
        findings.leave_out(section, f"{label}, which has no points")
        return []
    findings.leave_out_columns(section, [title for title in section.titles()[2:] if title])
    return [_Exported(label, minutes, values, masses)]


# ---- GCMSsolution ----------------------------------------------------------------------------------------------------
# Its export names a trace by its group, its event and its ion, as in "1-2 87.00". Nobody has confirmed how those
# numbers map to the file's, how masses are rounded, or whether SIM and MRM lose the offset. So we look for the one
# setting of the flags, and the one pairing of events, with which the whole run is equal.

_TRACE_NAME = re.compile(r"(?:(\d{1,9})-(\d{1,9}) *)?(?:(TIC)|(\d+\.?\d*(?:>\d+\.?\d*)?))(?:\([+-]\))?")
_KIND_NAMES = {"scan": "full scans", "SIM": "SIM records", "MRM": "MRM records"}
_BOUNDARIES = (None, 0.65, 0.7, 0.6, 0.55, 0.5, 0.75, 0.8)  # others would move an ion to its neighbour's mass
_MASS_STEP = 0.05  # of the stored masses

_TheirEvent = tuple[int, int]  # its group and its number
_OurEvent = tuple[str, int]  # its kind of record and its number
_Pairs = dict[_TheirEvent, _OurEvent | None]


@dataclass(frozen=True)
class _Reading:
    """A setting of the flags."""

    intensities: dict[str, str]  # by kind of record
    boundary: float | None


def _nominal_mass(mass: float, boundary: float | None) -> int:
    return round(mass) if boundary is None else math.floor(mass + 1 - boundary + 1e-9)


class _GcMs:
    """Compares the sections of an export with a .qgd."""

    tool = "qgd2csv"
    tables = ("MS1", "TIC", "peaks")
    wanted_sections = "[MS Chromatogram] with the TIC and some ions, and [MC Peak Table]"

    def __init__(self, run: qgd2csv.Run, findings: Findings) -> None:
        self._run = run
        self._findings = findings
        self._tic = cache(self._read_tic)
        self._ions = cache(self._read_ions)
        self._compare_event = cache(self._compare_traces)
        self._theirs: dict[_TheirEvent, list[_Exported]] = {}
        self._ours: list[_OurEvent] = []  # in the order of their starts
        events: Any = run.metadata["events"]
        for kind in run.kinds:
            for event in events if kind == "scan" else sorted(set(run.tic(kind)["event"])):
                with suppress(ValueError):  # that event has no full scans
                    self._tic((kind, event), "vendor")
                    self._ours.append((kind, event))
        self._ours.sort(key=lambda each: self._tic(each, "vendor")["rt / ms"].iloc[0])

    def take(self, section: Section) -> None:
        """Compare a table at once, and keep a trace for `finish`."""
        title = section.get("m/z") or ""
        name = _TRACE_NAME.fullmatch(title.replace(",", ".").replace(" > ", ">"))
        if section.name == "MC Peak Table":
            compare_table("Peaks", "peaks", self._run.peaks(), section, self._findings)
        elif section.name == "MS Chromatogram" and name:
            group, event, is_tic, ion = name.groups()
            label = "TIC" if is_tic else f"m/z {ion}"
            label += (f", group {group}" if group not in (None, "1") else "") + (f", event {event}" if event else "")
            masses = () if is_tic else tuple(map(float, ion.split(">")))
            for trace in _exported(label, section, self._findings, masses):
                self._theirs.setdefault((int(group or 1), int(event or 1)), []).append(trace)
                self._findings.tables.add("MS1" if masses else "TIC")
        else:
            self._findings.leave_out(section, f"trace '{title}'" if title else "")

    def finish(self) -> dict[str, list[str]]:
        """Compare the traces. Returns the flags that give these numbers, by what they are for if they must differ."""
        tried = []
        for reading in self._readings():
            pairs = self._pair_events(reading)
            tried.append((self._compare(pairs, reading), pairs, reading))
            if all(each.is_equal for each in tried[-1][0]):
                break
        comparisons, pairs, reading = max(tried, key=lambda each: closeness(each[0]))
        self._findings.compared += comparisons
        unpaired = [_describe_event(event) for event in self._ours if event not in pairs.values()]
        if unpaired:
            self._findings.notes.append(f"Not in the export: the traces of the run's {', '.join(unpaired)}")
        if all(each.is_equal for each in comparisons):
            self._findings.notes += self._what_the_flags_change(pairs, reading)

        flags = [] if reading.boundary is None else ["--mz-boundary", str(reading.boundary)]
        kinds: dict[str, list[str]] = {}  # by their intensity
        for kind in dict.fromkeys(event[0] for event in pairs.values() if event):
            kinds.setdefault(reading.intensities[kind], []).append(_KIND_NAMES[kind])
        if len(kinds) < 2:
            return {"": [*(["--intensity", *kinds] if kinds else []), *flags]}
        return {
            " and ".join(names): ["--intensity", intensity, *flags, "--suffix", f"_{intensity}"]
            for intensity, names in kinds.items()
        }

    def _readings(self) -> Iterator[_Reading]:
        """The ways in which the vendor may have read these records, the likeliest first."""
        kinds = self._run.kinds
        for boundary in _BOUNDARIES if "scan" in kinds and "MS1" in self._findings.tables else [None]:
            for intensities in itertools.product(("vendor", "stored"), repeat=len(kinds)):
                yield _Reading(dict(zip(kinds, intensities, strict=True)), boundary)

    def _what_the_flags_change(self, pairs: _Pairs, reading: _Reading) -> Iterator[str]:
        without = {
            "--intensity vendor": replace(reading, intensities=dict.fromkeys(reading.intensities, "stored")),
            f"--mz-boundary {reading.boundary}": replace(reading, boundary=None),
        }
        for flag, other_reading in without.items():
            for each in [each for each in self._compare(pairs, other_reading) if each.example][:1]:
                yield f"Without {flag}, the tables differ: {each.label} then has {each.example}."

    def _stretches(self) -> list[list[_TheirEvent]]:
        """The export's events, by stretch of time. A group that follows another may use the same event of the file."""
        times: dict[int, list[float]] = {}
        for (group, _), traces in self._theirs.items():
            times.setdefault(group, []).extend(time for trace in traces for time in trace.minutes.values[[0, -1]])
        stretches: list[list[_TheirEvent]] = []
        end = -math.inf
        for group in sorted(times, key=lambda group: min(times[group])):
            if min(times[group]) > end:
                stretches.append([])
            stretches[-1] += [event for event in self._theirs if event[0] == group]
            end = max(end, *times[group])
        return stretches

    def _pair_events(self, reading: _Reading) -> _Pairs:
        pairs: _Pairs = {}
        for events in self._stretches():  # the file counts its events from 0, so that is tried first
            candidates = {event: sorted(self._ours, key=lambda ours: abs(ours[1] - event[1] + 0.9)) for event in events}
            pairs |= one_to_one(candidates, lambda theirs, ours: self._compare({theirs: ours}, reading))
        return {event: pairs[event] for event in self._theirs}

    def _compare(self, pairs: _Pairs, reading: _Reading) -> list[Comparison]:
        comparisons: list[Comparison] = []
        for theirs, ours in pairs.items():
            if ours is None:
                comparisons += (trace.compare(None) for trace in self._theirs[theirs])
            else:
                boundary = reading.boundary if ours[0] == "scan" else None
                comparisons += self._compare_event(theirs, ours, reading.intensities[ours[0]], boundary)
        return comparisons

    def _compare_traces(
        self, theirs: _TheirEvent, ours: _OurEvent, intensity: str, boundary: float | None
    ) -> list[Comparison]:
        origin = f"read as the run's {_describe_event(ours)}, {'less' if intensity == 'vendor' else 'WITH'} the offset"
        comparisons = []
        for exported in self._theirs[theirs]:
            traces = [
                replace(trace, reading=origin + trace.reading, follows_another_event=ours != self._ours[0])
                for trace in self._traces(ours, intensity, boundary, exported.masses)
            ]
            found = [exported.compare(trace) for trace in traces] or [exported.compare(None)]
            comparisons.append(max(found, key=lambda each: closeness([each])))
        return comparisons

    def _traces(self, event: _OurEvent, intensity: str, boundary: float | None, masses: Sequence[float]) -> list[Trace]:
        """The column of a table that has these masses. An ion that is monitored twice has two."""
        tic = self._tic(event, intensity)
        minutes = tic["rt / min"].to_numpy()
        if not masses:
            return [Trace("", minutes, tic["intensity"].to_numpy())]
        if event[0] != "scan":
            return list(self._monitored(self._ions(event, intensity, None), masses))
        if len(masses) > 1:
            return []
        mass = _nominal_mass(masses[0], boundary)
        values = self._ions(event, intensity, boundary).get(str(mass), np.zeros(len(minutes)))
        return [Trace(f", at nominal mass {mass}", minutes, np.asarray(values))]

    def _read_tic(self, event: _OurEvent, intensity: str) -> pd.DataFrame:
        return self._run.tic(event[0], event=event[1], intensity=intensity)

    def _read_ions(self, event: _OurEvent, intensity: str, boundary: float | None) -> pd.DataFrame:
        exported = {trace.masses[0] for traces in self._theirs.values() for trace in traces if trace.masses}
        masses = [_nominal_mass(mass, boundary) for mass in exported] if event[0] == "scan" else None
        return self._run.wide(event[0], event=event[1], intensity=intensity, mz=masses, mz_boundary=boundary)

    @staticmethod
    def _monitored(ions: pd.DataFrame, masses: Sequence[float]) -> Iterator[Trace]:
        """The traces of the ions that were monitored at these masses.

        The columns are called '73.1', '160.1>59.0' or '160.1>59.0 (2)'. A lone mass can be an MRM product.
        """
        for title in ions.columns[ions.columns.get_loc("total_intensity") + 1 :]:  # type: ignore[operator]
            ours = [float(mass) for mass in title.split()[0].split(">")][-len(masses) :]
            if len(ours) == len(masses) and np.allclose(ours, masses, rtol=0, atol=0.99 * _MASS_STEP):
                rows = ions[ions[title].notna()]
                yield Trace(f", at m/z {title}", rows["rt / ms"].to_numpy() / 60_000, rows[title].to_numpy(float))


def _describe_event(event: _OurEvent) -> str:
    return f"{_KIND_NAMES[event[0]]} of event {event[1]}"


# ---- LabSolutions ----------------------------------------------------------------------------------------------------

_MICROVOLTS = {"uV": 1, "mV": 1e3, "V": 1e6}


def _plain_unit(unit: str) -> str:
    """Spell a unit in one way. The file and the export can spell one unit differently: uV and µV, or C and °C."""
    return unicodedata.normalize("NFKC", unit).replace("\N{GREEK SMALL LETTER MU}", "u").replace("°", "").strip()


def _their_unit(our_unit: str, section: Section) -> str:
    """The export's unit, in that code page which gives ours or a multiple of the volt. Empty if it has none."""
    readings = [_plain_unit(each) for each in section.export.readings(section.get("Intensity Units") or "")]
    return next((each for each in readings if each in (_plain_unit(our_unit), *_MICROVOLTS)), readings[0])


def _compare_unit(label: str, rows: pd.DataFrame, section: Section, findings: Findings) -> None:
    ours = _plain_unit(rows["unit"].iloc[0])
    theirs = _their_unit(ours, section)
    if theirs and not ours:
        findings.leave_out(section, "unit, of which the run has none")
    elif theirs:
        is_equal = ours.casefold() == theirs.casefold() or {ours, theirs} <= _MICROVOLTS.keys()
        notes = [] if ours == theirs else [f"the run has '{ours}', the export '{theirs}'"]
        findings.compared.append(Comparison(f"{label}, unit", is_equal, 1, "units", notes, only_counts=True))


def _as_printed(rows: pd.DataFrame, section: Section) -> Trace:
    """A trace of a long table. The export's numbers, times its multiplier, are in its unit."""
    name = rows["channel"].iloc[0]
    our_unit = _plain_unit(rows["unit"].iloc[0])
    factor = section.number("Intensity Multiplier") or 1
    their_unit = _their_unit(our_unit, section)
    if their_unit in _MICROVOLTS and our_unit in _MICROVOLTS:
        factor *= _MICROVOLTS[their_unit] / _MICROVOLTS[our_unit]
    scale = "" if math.isclose(factor, 1) else f", divided by the export's multiplier {factor:g}"
    return Trace(
        f"read as the run's '{name}'{scale}", rows["rt / min"].to_numpy(), rows["intensity"].to_numpy() / factor
    )


class _Gc:
    """Compares the sections of an export with a .gcd."""

    tool = "gcd2csv"
    tables = ("chroms", "peaks", "compounds", "status")
    wanted_sections = "[Chromatogram], [Peak Table] and [Compound Results]"

    def __init__(self, run: gcd2csv.GcRun, findings: Findings) -> None:
        self._run = run
        self._findings = findings
        self._unseen = list(run.channels.values())  # the names of the traces that the export lacks
        self._status: dict[_Exported, tuple[Section, list[str]]] = {}  # with what its title can say

    def take(self, section: Section) -> None:
        """Compare a channel's signal or table at once, and keep a status trace for `finish`."""
        status = re.fullmatch(r"Status Trace *\((.*)\)", section.name)
        of_channel = re.fullmatch(r"(Chromatogram|Peak Table|Compound Results) *\(Ch(\d{1,4})\)", section.name)
        if status:
            titles = section.export.readings(status[1], str(self._run.metadata["encoding"]))
            for trace in _exported(f"Status, {titles[0] or 'without a title'}", section, self._findings):
                self._status[trace] = (section, [title.strip() for title in titles])
                self._findings.tables.add("status")
        elif not of_channel:
            self._findings.leave_out(section)
        elif of_channel[1] == "Chromatogram":
            self._compare_signal(int(of_channel[2]), section)
        else:
            number = int(of_channel[2])
            noun, read = ("peaks", self._run.peaks) if "Peak" in of_channel[1] else ("compounds", self._run.compounds)
            compare_table(
                f"{noun.capitalize()}, channel {number}", noun, self._rows(read(), number), section, self._findings
            )

    def finish(self) -> dict[str, list[str]]:
        """Compare the status traces. Returns the flags that give these numbers, of which there are none."""
        if self._status:
            self._compare_status()
        if self._unseen:
            self._findings.notes.append(f"Not in the export: the traces of the run's {', '.join(self._unseen)}")
        return {"": []}

    def _compare_status(self) -> None:
        """Compare the status traces with the export's.

        A trace with another title than the run's, or with none, gets one of those that no title claims.
        """
        ours = {str(name): rows for name, rows in self._run.status("long").groupby("channel", sort=False)}
        named = {trace: name for trace, (_, titles) in self._status.items() for name in ours if name in titles}

        @cache
        def compare(trace: _Exported, name: str | None) -> list[Comparison]:
            return [trace.compare(None if name is None else _as_printed(ours[name], self._status[trace][0]))]

        unclaimed = [name for name in ours if name not in named.values()]
        others = one_to_one({trace: unclaimed for trace in self._status if trace not in named}, compare)
        pairs = {**named, **others}
        for trace, (section, _) in self._status.items():
            self._findings.compared += compare(trace, pairs[trace])
            if pairs[trace] is not None:
                _compare_unit(trace.label, ours[str(pairs[trace])], section, self._findings)
        self._unseen += [name for name in ours if name not in pairs.values()]

    def _rows(self, table: pd.DataFrame, number: int) -> pd.DataFrame | None:
        """The rows of a table for the channel with this number, if the run has one."""
        return table[table["channel"] == self._run.channels[number]] if number in self._run.channels else None

    def _compare_signal(self, number: int, section: Section) -> None:
        for trace in _exported(f"Channel {number}", section, self._findings):
            rows = self._rows(self._run.long(), number)
            self._findings.compared.append(trace.compare(None if rows is None else _as_printed(rows, section)))
            if rows is not None:
                _compare_unit(trace.label, rows, section, self._findings)
            self._findings.tables.add("chroms")
            self._unseen = [name for name in self._unseen if name != self._run.channels.get(number)]


# ---- The verdict on one run ------------------------------------------------------------------------------------------

_Run = qgd2csv.Run | gcd2csv.GcRun
_EXTENSIONS = (".qgd", ".gcd")


def _say(text: str, stream: TextIO | None = None) -> None:
    """Print a line. Control characters, and those that the console lacks, are written as escapes."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = re.sub(r"[\0-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)
    with suppress(OSError):  # a closed pipe must not cost the exit status
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _read_run(path: Path, encoding: str | None) -> _Run:
    if path.suffix.lower() not in _EXTENSIONS:
        with suppress(qgd2csv.ReadError):
            return gcd2csv.read_gcd(path, encoding=encoding)
    return (gcd2csv.read_gcd if path.suffix.lower() == ".gcd" else qgd2csv.read_qgd)(path, encoding=encoding)


class _Verdict:
    """One run against its sections of an export."""

    def __init__(self, run: _Run, sections: list[Section], encoding: str | None) -> None:
        """`encoding` is that of the flag."""
        self.run = run
        self._encoding = encoding
        self._findings = Findings()
        self._comparer = _GcMs(run, self._findings) if isinstance(run, qgd2csv.Run) else _Gc(run, self._findings)
        for section in sections:
            if section.name == "Sample Information":
                compare_sample(section, run.metadata, self._findings)
            else:
                self._comparer.take(section)
        self._flags = self._comparer.finish()
        export = sections[0].export
        self._comparisons = with_texts_compared(self._findings.compared, export, str(run.metadata["encoding"]))
        names = texts_of(self._findings.compared)
        self.knows_the_script = not names.isascii() and export.is_unambiguous(names)

    @property
    def has_equal_texts(self) -> bool:
        return all(each.is_equal for each in self._comparisons if not each.has_numbers)

    def tell(self) -> bool:
        """Print each comparison. Returns whether there were numbers to compare, and all is equal."""
        for line in [line for comparison in self._comparisons for line in comparison.lines()]:
            _say(line)
        left_out = Counter(self._findings.not_compared)
        sections = [name for name in left_out if name.endswith("]")]  # whole ones share a line
        for names in filter(None, [sections, *([name] for name in left_out if name not in sections)]):
            counted = (name if left_out[name] == 1 else f"{left_out[name]} x {name}" for name in names)
            _say(f"Not compared: {', '.join(counted)}")
        for note in self._findings.notes:
            _say(note)
        different = sum(not comparison.is_equal for comparison in self._comparisons)
        numbers = [comparison for comparison in self._comparisons if comparison.has_numbers]
        has_numbers = any(not each.only_counts or not self._findings.leaves_out_data for each in numbers)
        if different:
            _say(f"DIFFERENT: {different} of {len(self._comparisons)} comparisons found a difference.")
        elif not has_numbers:
            wanted = self._comparer.wanted_sections
            cause = "only counts could be compared" if numbers else "the export has no numbers to compare"
            _say(f"NOT VERIFIED: {cause} with this run. Export {wanted}.")
        else:
            for kinds, flags in self._flags.items():
                those = f"Those of the {kinds}" if kinds else "These numbers"
                command = self._command(flags)
                _say(f"EQUAL: all that was compared is equal, to the digits printed. {those} are written by: {command}")
        return has_numbers and not different

    def _command(self, flags: list[str]) -> str:
        """The command that gives the verified numbers.

        It is spelled as this command was: as a script, or as an installed program.
        """
        tool = self._comparer.tool
        program = ["python", str(Path(sys.argv[0]).with_name(f"{tool}.py"))] if __name__ == "__main__" else [tool]
        what = ",".join(table for table in self._comparer.tables if table in self._findings.tables)
        encoding = ["--encoding", self._encoding] if self._encoding else []
        return as_typed([*program, str(self.run.path), "--what", what, *flags, *encoding])


def _verify(path: Path, sections: list[Section], encoding: str | None, warned: list[str]) -> bool:
    """Compare one run with its export.

    An export in Unicode shows which --encoding a run needs, if the user named none and our guess is wrong.
    """
    verdict = _Verdict(_read_run(path, encoding), sections, encoding)
    if not encoding and verdict.knows_the_script and not verdict.has_equal_texts:
        others = (_Verdict(_read_run(path, each), sections, each) for each in (*text_export.CODE_PAGES, "utf-8"))
        verdict = next((other for other in others if other.has_equal_texts), verdict)
    warned += verdict.run.warnings
    for text in verdict.run.warnings:
        _say(f"warning: {path}: {text}", sys.stderr)
    return verdict.tell()


# ---- The command -----------------------------------------------------------------------------------------------------


def _verify_all(paths: list[Path], export_path: Path, encoding: str | None) -> bool:
    """Compare each run with its part of these exports.

    A run belongs to the exported one whose Data File Name shares the longest ending with its path.
    """
    exported_runs = text_export.read(export_path).runs()
    by_ending: dict[tuple[str, ...], list[int]] = {}
    for number, sections in enumerate(exported_runs):
        for ending in {ending for name in pairing.data_file_names(sections) for ending in pairing.endings(name)}:
            by_ending.setdefault(ending, []).append(number)
    unused = dict(enumerate(exported_runs))
    verdicts = []
    for path in paths:
        found = (by_ending[ending] for ending in pairing.endings(str(path.absolute())) if ending in by_ending)
        matches = next(found, [0] if len(exported_runs) == 1 else [])
        try:
            if not matches:
                cause = f"none of the {len(exported_runs)} runs in {export_path} has this Data File Name"
                raise qgd2csv.ReadError(f"{path}: {cause}")
            _say(f"{path} against {export_path}")
            for number in matches:
                unused.pop(number, None)
            # A run that is exported twice must equal both.
            verdicts.append(min(_verify(path, exported_runs[number], encoding, []) for number in matches))
        except (qgd2csv.ReadError, ExportError) as error:
            _say(f"error: {export_path}: {error}" if isinstance(error, ExportError) else f"error: {error}", sys.stderr)
            verdicts.append(False)
    for sections in unused.values():
        _say(f"In the export, but not among the runs given: {pairing.data_file_names(sections)[0]}")
    if len(paths) > 1:
        _say(f"{sum(verdicts)} of {len(paths)} runs are verified.")
    return all(verdicts)


def _verify_found(runs: list[Path], exports: list[Path], encoding: str | None) -> bool:
    """Compare each run that has an export among these. A text file that is no export is passed over."""
    known = pairing.Runs(runs)
    verdicts: dict[Path, bool] = {}
    errors: list[str] = []
    warned: list[str] = []
    for export in exports:
        try:
            exported_runs = text_export.read(export).runs()
            for sections in exported_runs:
                found = known.of(sections, export, is_alone=len(exported_runs) == 1)
                if not found:
                    _say(f"In {export}, but not among the runs: {pairing.data_file_names(sections)[0]}")
                for run in found:
                    _say(f"{run} against {export}")
                    try:
                        verdicts[run] = _verify(run, sections, encoding, warned) and verdicts.get(run, True)
                    except qgd2csv.ReadError as error:
                        errors.append(str(error))
        except text_export.NoExport:
            _say(f"{export} is no text export, and is passed over.")
        except (ExportError, OSError) as error:
            errors.append(f"{export}: {getattr(error, 'strerror', None) or error}")
    if not verdicts and not errors:
        errors.append("no run has a text export here; docs/verifying.md says how to make one")
    for text in errors:
        _say(f"error: {text}", sys.stderr)
    summary = f"{sum(verdicts.values())} of {len(verdicts)} runs with an export are verified"
    summary += f"; {len(runs) - len(verdicts)} more were not compared." if len(runs) > len(verdicts) else "."
    _say(summary)
    errors += [f"{run}: it is not verified; its verdict is above" for run in verdicts if not verdicts[run]]
    if report := os.environ.get("QGD2CSV_REPORT"):  # for the launcher's summary
        Path(report).write_text(json.dumps({"error": errors, "warning": warned, "note": [summary]}), encoding="ascii")
    return not errors


def _runs_named(name: str) -> list[Path]:
    """List the runs that a file, a folder or a wildcard stands for. Windows leaves wildcards to us."""
    name = os.path.expanduser(name)
    if os.path.isfile(name):
        return [Path(name)]
    pattern = os.path.join(glob.escape(name), "*") if os.path.isdir(name) else name.replace("[", "[[]")
    runs = [Path(each) for each in sorted(glob.glob(pattern)) if each.lower().endswith(_EXTENSIONS)]
    return runs or [Path(name)]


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
    parser.add_argument("export", nargs="?", metavar="EXPORT", help="the text export of one run, or of a batch")
    text = "instead of EXPORT: find each run's export among the .txt files here; subfolders count, for the runs too"
    parser.add_argument("--texts", action="append", metavar="PATH", help=text)
    parser.add_argument(
        "--encoding", type=_code_page, metavar="NAME", help="code page of names in the runs, such as cp932"
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {qgd2csv.__version__}")
    flags = parser.parse_intermixed_args(argv)
    if not flags.texts and len(flags.runs) < 2:
        parser.error("name a run, and then its export")
    flags.export = flags.texts[0] if flags.texts else flags.runs.pop()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # those about a run are printed, and the others concern tables
            if flags.texts:
                runs = pairing.files_in(flags.runs, _EXTENSIONS)
                exports = pairing.files_in(flags.texts, (".txt",))
                return 0 if _verify_found(runs, exports, flags.encoding) else 1
            paths = list(dict.fromkeys(path for name in flags.runs for path in _runs_named(name)))
            return 0 if _verify_all(paths, Path(flags.export).expanduser(), flags.encoding) else 1
    except (ExportError, OSError) as error:
        _say(f"error: {flags.export}: {getattr(error, 'strerror', None) or error}", sys.stderr)
        return 1
    except MemoryError:
        cause = "there is not enough memory to compare it; export fewer runs at a time"
        _say(f"error: {flags.export}: {cause}", sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
