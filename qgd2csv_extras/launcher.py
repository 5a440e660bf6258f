#!/usr/bin/env python3
"""Convert the .qgd, .gcd and .sac files in `input`, or those that are named, after two questions (docs/start.md).

    python qgd2csv_extras/launcher.py [FILE or FOLDER ...]

convert.bat starts this. It needs only the standard library, and runs the converters as processes.
"""

from __future__ import annotations

import json
import mmap
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

__all__ = ["main"]

_PROJECT = Path(os.path.abspath(__file__)).parents[1]
_INPUT, _OUTPUT = _PROJECT / "input", _PROJECT / "output"
_TARGETS = _INPUT / "targets.csv"
_TARGET_NAMES = ("targets.csv", "targets.xlsx", "targets.txt")
_TYPES = {"qgd": "", "gcd": "_gcd", "sac": "_sac"}  # with the suffix that keeps their outputs apart
_REPORT = "QGD2CSV_REPORT"  # a converter writes what it has told to the file that this variable names
_MOST_LINES = 12  # of errors in the summary


# ---- The questions ---------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Job:
    """An answer to the first question."""

    text: str
    flags: dict[str, str]  # for each type of file that has such a table. The verifier has none.
    has_picture: bool = False
    needs_targets: bool = False
    is_table: bool = True  # so that the second question applies
    suffix: str = ""
    last_line: str = ""  # if there are .qgd files

    @property
    def is_of_batch(self) -> bool:
        return any("--combine" in flags or "info" in flags for flags in self.flags.values())


@dataclass(frozen=True)
class _FileType:
    """An answer to the second."""

    text: str
    flags: str = ""
    suffix: str = ""


_JOBS = (
    _Job(
        "each run's data",
        dict.fromkeys(_TYPES, ""),
        has_picture=True,
        last_line="The spectra are as stored. For the intensities that GCMSsolution shows, start again and answer 6.",
    ),
    _Job("all chromatograms in one table", {"qgd": "--what TIC --combine", "gcd": "--combine"}, has_picture=True),
    _Job(
        "all stored results in one sheet", {"qgd": "--what peaks --combine", "gcd": "--what compounds,peaks --combine"}
    ),
    _Job("the list of samples", dict.fromkeys(_TYPES, "--what info")),
    _Job(
        "the areas of your own targets in one sheet",
        dict.fromkeys(("qgd", "gcd"), "--what areas --combine"),
        has_picture=True,
        needs_targets=True,
    ),
    _Job("each run's spectra, with the intensities of GCMSsolution", {"qgd": "--intensity vendor"}, suffix="_vendor"),
    _Job("netCDF files for other programs", dict.fromkeys(("qgd", "gcd"), "--to cdf"), is_table=False),
    _Job(
        "verify the runs against Shimadzu's text exports",
        {},
        is_table=False,
        last_line="Where a verdict's command has --intensity vendor, answer 6 writes the spectra with those numbers.",
    ),
)
_FILE_TYPES = (
    _FileType("CSV"),
    _FileType("CSV with a decimal comma", "--decimal ,", "_comma"),
    _FileType("Excel", "--to xlsx"),
)
_FLAGS_OF_SOME_TYPES = {
    **dict.fromkeys(("--background", "--event", "--intensity", "--ionization", "--mz-boundary"), ("qgd",)),
    **dict.fromkeys(("--mz", "--salvage"), ("qgd", "sac")),
    **dict.fromkeys(("--targets", "--value"), ("qgd", "gcd")),
}


def _say(text: str = "", end: str = "\n") -> None:
    """Control characters, and those that the console lacks, are written as escapes."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = re.sub(r"[\0-\t\v-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)
    print(text.encode(encoding, "backslashreplace").decode(encoding), end=end, flush=True)


def _ask(question: str, answers: Sequence[str]) -> tuple[int, list[str]]:
    """The position of the answer, and any flags that were typed after it. Enter, or no keyboard, means the first."""
    _say(f"\n{question}")
    numbers = [str(number) for number in range(1, len(answers) + 1)]
    for number, answer in zip(numbers, answers, strict=True):
        _say(f"  {number}  {answer}")
    while True:
        _say(f"Type a number from 1 to {len(answers)} and press Enter. Enter alone means 1: ", end="")
        try:
            typed = sys.stdin.readline() if sys.stdin else ""
        except (OSError, ValueError):
            typed = ""
        number, *flags = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', typed)] or ["1"]
        if number in numbers and all(flag.startswith("--") for flag in flags[:1]):
            return int(number) - 1, flags


def _flags_for(kind: str, typed: Sequence[str]) -> Iterator[str]:
    """Those of the typed flags that this converter has, with their values."""
    is_taken = True
    for word in typed:
        if word.startswith("--"):
            is_taken = kind in _FLAGS_OF_SOME_TYPES.get(word.partition("=")[0], _TYPES)
        if is_taken:
            yield word


# ---- The files -------------------------------------------------------------------------------------------------------


def _files_in(name: str | Path) -> list[Path]:
    """The file with this name, or those in and below this folder that are not hidden."""
    if not os.path.isdir(name):
        return [Path(name)]
    return sorted(Path(folder, each) for folder, _, files in os.walk(name) for each in files if each[0] != ".")


def _type_by_name(path: Path) -> str:
    extension = path.suffix.lower().removeprefix(".")
    return extension if extension in _TYPES else ""


def _type_by_content(path: Path) -> str:
    """For a run that has lost its extension. Shimadzu's files list the names of their parts in UTF-16."""
    if re.fullmatch(r"\.[A-Za-z]\w{1,3}", path.suffix) or not path.is_file():
        return ""
    parts = {"Spectrum Index": "qgd", "LSS Raw Data": "gcd", "GC Raw Data": "gcd"}
    with suppress(OSError), path.open("rb") as file:
        head = file.read(4)
        if head == b"\xd0\xcf\x11\xe0":
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                return next((kind for part, kind in parts.items() if data.find(part.encode("utf-16-le")) >= 0), "")
        return "sac" if head.startswith(b"\xc6\x02") else ""
    return ""


def _types_in(name: str | Path) -> set[str]:
    """A run without an extension counts only if it is itself what was dropped."""
    types = set(map(_type_by_name, _files_in(name))) - {""}
    return types or {_type_by_content(Path(name))} - {""}


def _inputs_by_type(dropped: Sequence[str]) -> dict[str, list[str]]:
    """What each converter is given; nothing stands for the input folder. qgd2csv says what is wrong with the rest."""
    if not dropped:
        found = _types_in(_INPUT) or {"qgd"}
        return {kind: [] for kind in _TYPES if kind in found}
    types = {name: _types_in(name) or {"qgd"} for name in dropped}
    inputs = {kind: [name for name in types if kind in types[name]] for kind in _TYPES}
    return {kind: names for kind, names in inputs.items() if names}


def _passed_over(dropped: Sequence[str]) -> Iterator[str]:
    """Lines about the files in the folders that no converter takes."""
    files = [path for name in dropped or [str(_INPUT)] if os.path.isdir(name) for path in _files_in(name)]
    others = [path for path in files if not _type_by_name(path) and path.name.lower() not in _TARGET_NAMES]
    runs = [_short(path) for path in others if _type_by_content(path)]
    if runs:
        yield f"These runs have no extension, and are left out: {', '.join(runs)}"
        yield "To convert one, drop it on convert.bat, or add .qgd, .gcd or .sac to its name."
    if len(others) > len(runs):
        yield f"{_counted(len(others) - len(runs), 'file')} of another type passed over."


def _list_separator() -> str:
    """The one at which this PC's Excel divides a CSV file into columns."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as key:
            return ";" if winreg.QueryValueEx(key, "sList")[0] == ";" else ","
    return ","


def _find_targets(dropped: Sequence[str]) -> list[Path]:
    """Those that were dropped, or else those in the input folder."""
    candidates = (map(Path, dropped), sorted(_INPUT.glob("*")))
    found = ([path for path in paths if path.name.lower() in _TARGET_NAMES and path.is_file()] for paths in candidates)
    return next(filter(None, found), [])


def _explain_targets(found: Sequence[Path]) -> int:
    """What to do if there is not just one file of targets. Returns the exit status."""
    if found:
        _say(f"\nIt is not clear which targets you mean: {' or '.join(map(_short, found))}.")
        _say("Remove all but one of these files, and start again.")
        return 2
    try:
        _INPUT.mkdir(exist_ok=True)
        with _TARGETS.open("x", encoding="ascii") as file:
            print(*("name", "start / min", "end / min", "mz", "relative to"), sep=_list_separator(), file=file)
    except OSError as error:
        _say(f"\nThere are no targets yet, and {_TARGETS} cannot be written: {error.strerror}")
        return 2
    _say(f"\nThere are no targets yet, so a file with the titles has been written: {_TARGETS}")
    _say("Open it in Excel, and fill in a row for each compound: its name, and where its peak starts and ends.")
    _say("Under mz you can name an ion, and under 'relative to' the target that is its internal standard.")
    _say("Save it, start again, and answer 5.")
    return 0


# ---- Running the converters ------------------------------------------------------------------------------------------


def _short(path: Path) -> str:
    """A double-click starts in the project's folder, where a command needs no long paths."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _is_overwrite(word: str) -> bool:
    return word.startswith("--ov") and "--overwrite".startswith(word)


def _why_no_pictures() -> str:
    """Empty if matplotlib works. It is tried in a process of its own, since a broken one can crash that."""
    code = "import matplotlib.backends.backend_agg"
    try:
        trial = subprocess.run([sys.executable, "-c", code], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        return f"could not be tried ({error})"
    cause = trial.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it crashes"
    if cause.endswith("No module named 'matplotlib'"):
        return "is missing"
    return f"does not load ({cause})" if trial.returncode else ""


@dataclass
class _Work:
    """The commands of one start, and what they have told."""

    statuses: list[int] = field(default_factory=list)
    told: dict[str, list[str]] = field(default_factory=lambda: {"error": [], "warning": [], "output": [], "note": []})

    def convert(self, kind: str, arguments: Sequence[str]) -> None:
        folders = ["--input-dir", _short(_INPUT), "--output-dir", _short(_OUTPUT), "--recursive"]
        skipping = [] if any(map(_is_overwrite, arguments)) else ["--skip-existing"]
        self.run(f"The .{kind} files", f"{kind}2csv.py", [*folders, *skipping, *arguments])

    def run(self, heading: str, script: str, arguments: Sequence[str]) -> None:
        """Print a command, and run it."""
        command = [_short(Path(sys.executable)), _short(_PROJECT / script), *arguments]
        _say(f"\n{heading}:")
        _say("> " + (subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)))
        errors_before = len(self.told["error"])
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            report = Path(folder, "report.json")
            variables = {**os.environ, _REPORT: str(report)}
            try:
                started = subprocess.Popen([sys.executable, *command[1:]], stdin=subprocess.DEVNULL, env=variables)
            except OSError as error:
                self.statuses.append(2)
                self.told["error"].append(f"{heading}: {script} could not be started ({error}). Try again.")
                return
            with started as process:
                try:
                    self.statuses.append(process.wait())
                except KeyboardInterrupt:  # it has got the Ctrl-C too, and cleans up
                    process.wait()
                    raise
            with suppress(OSError, ValueError):
                for kind, lines in json.loads(report.read_bytes()).items():
                    self.told[kind] += lines
        if self.statuses[-1] and len(self.told["error"]) == errors_before:
            self.told["error"].append(f"{heading}: {script} stopped, for the reason above")

    def sum_up(self, names_results: bool) -> int:
        """All that matters, so that nobody need scroll. Returns the exit status."""
        errors, warnings = list(dict.fromkeys(self.told["error"])), self.told["warning"]
        _say("\n---- Summary ----")
        _say("Failed:" if errors else "Nothing failed." if self.statuses else "Nothing was converted.")
        for text in errors[:_MOST_LINES]:
            _say(f"  {text}")
        if errors[_MOST_LINES:]:
            _say(f"  and, for the reasons above: {', '.join(text.partition(': ')[0] for text in errors[_MOST_LINES:])}")
        _say(f"{_counted(len(warnings), 'warning')}{': read them above' if warnings else ''}.")
        for text in self.told["note"]:
            _say(text)
        advised = re.findall(r"--(?!plot|overwrite|what)[a-z]+[a-z-]*", " ".join([*errors, *warnings]))
        if advised:
            _say(f"To use a flag that a message names, such as {advised[0]}, type it after your answer's number.")
        if self.told["output"]:
            _say(f"The results are in {_OUTPUT}")
        for path in self.told["output"] if names_results else ():
            _say(f"  {Path(path).name}")
        return max(map(abs, self.statuses), default=1)


def _verify(work: _Work, dropped: Sequence[str], typed: Sequence[str]) -> None:
    """The exports in the input folder count for runs that are dropped too."""
    runs = [name for name in dropped if _types_in(name) - {"sac"}]
    texts = [name for name in dropped if os.path.isdir(name) or not _types_in(name)]
    texts += [_short(_INPUT)] if _INPUT.is_dir() or not texts else []
    places = [word for name in texts for word in ("--texts", name)]
    flags = [word for word in typed if not _is_overwrite(word)]
    work.run("The runs and their exports", "qgd2csv_verify.py", [*(runs or [_short(_INPUT)]), *places, *flags])


def _convert(work: _Work, job: _Job, dropped: Sequence[str], typed: Sequence[str]) -> None:
    file_type = _FILE_TYPES[0]
    if job.is_table:
        position, more = _ask("Which kind of file?", [each.text for each in _FILE_TYPES])
        file_type, typed = _FILE_TYPES[position], [*typed, *more]
    flags = file_type.flags.split()
    _say()
    if job.has_picture and (cause := _why_no_pictures()):
        cure = _short(_PROJECT / "docs/start.md")
        work.told["note"].append(f"There are no pictures, since matplotlib {cause}. {cure} has the cure.")
    elif job.has_picture:
        flags.append("--plot")
    for kind, names in _inputs_by_type(dropped).items():
        suffix = _TYPES[kind] + job.suffix + file_type.suffix
        if kind in job.flags:
            naming = ["--suffix", suffix] if suffix else []
            work.convert(kind, [*job.flags[kind].split(), *flags, *naming, *names, *_flags_for(kind, typed)])
        else:
            text = f"The .{kind} files are left out: that answer is only for .{' and .'.join(job.flags)} files."
            work.told["note"].append(text)
    work.told["note"] += _passed_over(dropped)


def _ask_and_work(dropped: Sequence[str], flags: Sequence[str]) -> int:
    position, typed = _ask("What do you want?", [each.text for each in _JOBS])
    job, work = _JOBS[position], _Work()
    if job.needs_targets:
        targets = _find_targets(dropped)
        if len(targets) != 1:
            return _explain_targets(targets)
        dropped = [name for name in dropped if Path(name) not in targets]
        typed = ["--targets", _short(targets[0]), *typed]
    if job.flags:
        _convert(work, job, dropped, [*flags, *typed])
    else:
        _verify(work, dropped, typed)
    status = work.sum_up(names_results=job.is_of_batch)
    if job.last_line and any("qgd" in _types_in(name) for name in dropped or [str(_INPUT)]):
        _say(job.last_line)
    return status


def main(arguments: Sequence[str]) -> int:
    """Returns the exit status. With any flag but --overwrite nothing is asked, and all arguments go to qgd2csv."""
    flags = [each for each in arguments if each.startswith("-")]
    try:
        if all(map(_is_overwrite, flags)):
            return _ask_and_work([each for each in arguments if each not in flags], flags)
        work = _Work()
        work.convert("qgd", arguments)
        return work.sum_up(names_results="--combine" in arguments)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
