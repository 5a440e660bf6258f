#!/usr/bin/env python3
"""Convert the .qgd, .gcd and .sac files in `input`, or those that are named, after two questions (docs/start.md).

    python qgd2csv_extras/launcher.py [FILE or FOLDER ...]

convert.bat starts this. It needs only the standard library, and runs the converters as processes.
"""

from __future__ import annotations

import importlib.util
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

__all__ = ["main"]

_PROJECT = Path(os.path.abspath(__file__)).parents[1]
_INPUT, _OUTPUT = _PROJECT / "input", _PROJECT / "output"
_TARGETS = _INPUT / "targets.csv"
_TYPES = {"qgd": "", "gcd": "_gcd", "sac": "_sac"}  # with the suffix that keeps their outputs apart


@dataclass(frozen=True)
class _Job:
    """An answer to the first question."""

    text: str
    flags: dict[str, str]  # for each type of file that has such a table
    has_picture: bool = False
    needs_targets: bool = False


@dataclass(frozen=True)
class _FileType:
    """An answer to the second."""

    text: str
    flags: str = ""
    suffix: str = ""


_JOBS = (
    _Job("each run's data", dict.fromkeys(_TYPES, ""), has_picture=True),
    _Job("all chromatograms in one table", {"qgd": "--what TIC --combine", "gcd": "--combine"}, has_picture=True),
    _Job(
        "all stored results in one sheet", {"qgd": "--what peaks --combine", "gcd": "--what compounds,peaks --combine"}
    ),
    _Job("the list of samples", dict.fromkeys(_TYPES, "--what info")),
    _Job(
        "the areas of the targets in input/targets.csv",
        dict.fromkeys(("qgd", "gcd"), "--what areas --combine"),
        has_picture=True,
        needs_targets=True,
    ),
)
_FILE_TYPES = (
    _FileType("CSV"),
    _FileType("CSV with a decimal comma", "--decimal ,", "_comma"),
    _FileType("Excel", "--to xlsx"),
)


def _say(text: str = "", end: str = "\n") -> None:
    """A character that the console lacks is written as an escape."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end=end, flush=True)


def _ask(question: str, answers: Sequence[str]) -> int:
    """The position of the answer. Enter, or no keyboard, means the first."""
    _say(f"\n{question}")
    numbers = [str(number) for number in range(1, len(answers) + 1)]
    for number, answer in zip(numbers, answers, strict=True):
        _say(f"  {number}  {answer}")
    while True:
        _say(f"Type a number from 1 to {len(answers)} and press Enter. Enter alone means 1: ", end="")
        try:
            typed = sys.stdin.readline().strip() if sys.stdin else ""
        except (OSError, ValueError):
            typed = ""
        if typed in ("", *numbers):
            return int(typed or 1) - 1


def _types_in(name: str) -> set[str]:
    """The types of the file with this name, or of those in and below this folder."""
    names = [each for _, _, files in os.walk(name) for each in files] if os.path.isdir(name) else [name]
    extensions = {each.rpartition(".")[2].lower() for each in names if "." in each and not each.startswith("._")}
    return extensions & set(_TYPES)


def _inputs_by_type(dropped: Sequence[str]) -> dict[str, list[str]]:
    """What each converter is given; nothing stands for the input folder. qgd2csv says what is wrong with the rest."""
    if not dropped:
        found = _types_in(str(_INPUT)) or {"qgd"}
        return {kind: [] for kind in _TYPES if kind in found}
    types = {name: _types_in(name) or {"qgd"} for name in dropped}
    inputs = {kind: [name for name in types if kind in types[name]] for kind in _TYPES}
    return {kind: names for kind, names in inputs.items() if names}


def _short(path: Path) -> str:
    """A double-click starts in the project's folder, where a command needs no long paths."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _run(kind: str, arguments: Sequence[str]) -> int:
    """Print a converter's command, and run it."""
    folders = ["--input-dir", _short(_INPUT), "--output-dir", _short(_OUTPUT)]
    script = _short(_PROJECT / f"{kind}2csv.py")
    command = [_short(Path(sys.executable)), script, *folders, "--recursive", "--skip-existing", *arguments]
    _say(f"\nThe .{kind} files:")
    _say("> " + (subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)))
    with subprocess.Popen([sys.executable, *command[1:]], stdin=subprocess.DEVNULL) as converter:
        try:
            return converter.wait()
        except KeyboardInterrupt:  # it has got the Ctrl-C too, and cleans up
            converter.wait()
            raise


def _convert(dropped: Sequence[str]) -> int:
    jobs = [job for job in _JOBS if _TARGETS.is_file() or not job.needs_targets]
    job = jobs[_ask("What do you want?", [each.text for each in jobs])]
    file_type = _FILE_TYPES[_ask("Which kind of file?", [each.text for each in _FILE_TYPES])]
    flags = [*file_type.flags.split(), *(["--targets", _short(_TARGETS)] if job.needs_targets else [])]
    _say()
    if job.has_picture and importlib.util.find_spec("matplotlib"):
        flags.append("--plot")
    elif job.has_picture:
        _say(f"There are no pictures, since matplotlib is missing. {_short(_PROJECT / 'docs/start.md')} has the cure.")

    statuses = []
    for kind, names in _inputs_by_type(dropped).items():
        suffix = _TYPES[kind] + file_type.suffix
        if kind in job.flags:
            naming = ["--suffix", suffix] if suffix else []
            statuses.append(_run(kind, [*job.flags[kind].split(), *flags, *naming, *names]))
        else:
            _say(f"\nThe .{kind} files are left out: that answer is only for .{' and .'.join(job.flags)} files.")
    _say(f"\nThe results are in {_OUTPUT}" if 0 in statuses else "")
    return max(map(abs, statuses), default=1)


def main(arguments: Sequence[str]) -> int:
    """With a flag among the arguments nothing is asked, and all of them go to qgd2csv. Returns the exit status."""
    try:
        return _run("qgd", arguments) if any(each.startswith("-") for each in arguments) else _convert(arguments)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
