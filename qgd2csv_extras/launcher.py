#!/usr/bin/env python3
"""Convert the .qgd, .gcd and .sac files in `input`, or those that are named, after two questions (docs/start.md).

    python qgd2csv_extras/launcher.py [FILE or FOLDER ...]

convert.bat starts this. It starts on the standard library alone, and runs the converters as processes.
"""

from __future__ import annotations

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

_PROJECT = Path(os.path.abspath(__file__)).parents[1]
if __name__ == "__main__":
    sys.path[0] = str(_PROJECT)  # in place of this folder, whose modules belong to a package

from qgd2csv_extras.launching import target_choice  # noqa: E402
from qgd2csv_extras.launching.flags import flags_for, is_overwrite, of_any_step, take  # noqa: E402
from qgd2csv_extras.launching.inputs import TYPES, counted, inputs_by_type, passed_over, short, types_in  # noqa: E402
from qgd2csv_extras.targets import titles  # noqa: E402

__all__ = ["main"]

_INPUT = _PROJECT / "input"
_OUTPUT = _PROJECT / "output"
_TARGETS = _INPUT / "targets.csv"
_REPORT = "QGD2CSV_REPORT"  # names a file, in which a converter finds the outputs so far, and leaves what it told
_RECORD = ".written.json"  # the checksums of the results of batches, by which earlier.py knows them for unchanged
_STAMPED = re.compile(r"_\d{8}_\d{6}(_\d+)?\.\w+$")
_MOST_LINES = 12  # of errors in the summary, and of results


# ---- The questions ---------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Job:
    """An answer to the first question."""

    text: str
    flags: dict[str, str]  # for each type of file that has such a table. The verifier has none.
    has_picture: bool = False
    needs_targets: bool = False
    needs_masses: bool = False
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
        dict.fromkeys(TYPES, ""),
        has_picture=True,
        last_line="The spectra are as stored. For the intensities that GCMSsolution shows, start again and answer 6.",
    ),
    _Job("all chromatograms in one table", {"qgd": "--what TIC --combine", "gcd": "--combine"}, has_picture=True),
    _Job(
        "all stored results in one sheet", {"qgd": "--what peaks --combine", "gcd": "--what compounds,peaks --combine"}
    ),
    _Job("the list of samples", dict.fromkeys(TYPES, "--what info")),
    _Job(
        "the areas of the peaks, or of your own targets, in one sheet",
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
    _Job("the trend of Quadstar masses", {"sac": "--what trend"}, has_picture=True, needs_masses=True, suffix="_trend"),
)
_FILE_TYPES = (
    _FileType("CSV"),
    _FileType("CSV with a decimal comma", "--decimal ,", "_comma"),
    _FileType("Excel", "--to xlsx"),
)


def _say(text: str = "", end: str = "\n") -> None:
    """Print a line. Control characters, and those that the console lacks, are written as escapes."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = re.sub(r"[\0-\t\v-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)
    print(text.encode(encoding, "backslashreplace").decode(encoding), end=end, flush=True)


def _read_line() -> str:
    """Read what the user types. Without a keyboard it is empty."""
    try:
        return sys.stdin.readline() if sys.stdin else ""
    except (OSError, ValueError):
        return ""


def _ask(question: str, answers: Sequence[str]) -> tuple[int, list[str]]:
    """The position of the answer, and any flags that were typed after it. Enter, or no keyboard, means the first."""
    _say(f"\n{question}")
    numbers = [str(number) for number in range(1, len(answers) + 1)]
    for number, answer in zip(numbers, answers, strict=True):
        _say(f"  {number}  {answer}")
    while True:
        _say(f"Type a number from 1 to {len(answers)} and press Enter. Enter alone means 1: ", end="")
        number, *flags = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', _read_line())] or ["1"]
        if number in numbers and all(flag.startswith("--") for flag in flags[:1]):
            return int(number) - 1, flags


# ---- Files for this PC's Excel ---------------------------------------------------------------------------------------


def _regional_setting(name: str) -> str:
    """One of Windows' settings for numbers and lists. It is empty on other systems."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as key:
            return str(winreg.QueryValueEx(key, name)[0])
    return ""


def _decimal_mark() -> str:
    return "," if _regional_setting("sDecimal") == "," else "."


def _list_separator() -> str:
    """The separator at which this PC's Excel divides a CSV file into columns."""
    separator = _regional_setting("sList")
    if separator in (",", ";", "|", "\t") and separator != _decimal_mark():
        return separator
    return ";" if _decimal_mark() == "," else ","


def _offer_template(cause: str) -> int:
    """What to do without targets, if none can be drafted. Returns the exit status."""
    try:
        _INPUT.mkdir(exist_ok=True)
        with suppress(FileExistsError), _TARGETS.open("x", encoding="utf-8-sig") as file:
            print(*titles.TO_FILL_IN, sep=_list_separator(), file=file)
    except OSError as error:
        _say(f"\nThere are no targets yet, and {_TARGETS} cannot be written: {error.strerror}")
        return 2
    _say(f"\nThere are no targets yet, so here is a file with the titles: {_TARGETS}")
    _say("Open it in Excel, and fill in a row for each compound: its name, and where its peak starts and ends.")
    _say("Under mz you can name an ion, and under 'relative to' the target that is its internal standard.")
    _say("Save it, start again, and answer 5.")
    _say(f"The targets could be drafted for you, but scipy {cause}. {_cure('scipy')}")
    return 0


# ---- Running the converters ------------------------------------------------------------------------------------------


def _as_typed(command: Sequence[str]) -> str:
    return subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)


def _cure(package: str) -> str:
    return f"To install it, run: {_as_typed([sys.executable, '-m', 'pip', 'install', package])}"


def _why_not(module: str) -> str:
    """Say why a package cannot be imported.

    Empty if it works. It is tried in a process of its own, since a broken package can crash that.
    """
    try:
        command = [sys.executable, "-c", f"import {module}"]
        trial = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        return f"could not be tried ({error})"
    cause = trial.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it crashes"
    if cause.endswith(f"No module named '{module.partition('.')[0]}'"):
        return "is missing"
    return f"does not load ({cause})" if trial.returncode else ""


def _why_no_pictures() -> str:
    return _why_not("matplotlib.backends.backend_agg")


@dataclass
class _Work:
    """The commands of one start, and what they have told."""

    statuses: list[int] = field(default_factory=list)
    told: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    output_folder: Path | None = None

    def note(self, text: str, is_warning: bool = False) -> None:
        self.told["note"].append(text)
        self.told["warning"] += [text] if is_warning else []

    def fail(self, text: str, status: int = 1) -> None:
        self.told["error"].append(text)
        self.statuses.append(status)

    def convert(
        self, kind: str, arguments: Sequence[str], heading: str = "", skips: bool = True
    ) -> dict[str, list[Any]]:
        """Run a converter on the inputs. A folder that was typed takes the place of ours."""
        own = []
        for flag, folder in (("--input-dir", _INPUT), ("--output-dir", _OUTPUT)):
            own += [] if take(arguments, flag)[0] else [flag, short(folder)]
        self.output_folder = Path(take(arguments, "--output-dir")[0] or _OUTPUT).expanduser().absolute()
        skipping = ["--skip-existing"] if skips and not any(map(is_overwrite, arguments)) else []
        return self.run(heading or f"The .{kind} files", f"{kind}2csv.py", [*own, "--recursive", *skipping, *arguments])

    def run(self, heading: str, script: str, arguments: Sequence[str]) -> dict[str, list[Any]]:
        """Print a command, and run it. Returns what it has told."""
        command = [short(Path(sys.executable)), short(_PROJECT / script), *arguments]
        _say(f"\n{heading}:\n> {_as_typed(command)}")
        told: dict[str, list[Any]] = defaultdict(list)
        orders = {"spared": self.told["output"], "record": str(_PROJECT / _RECORD)}
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            report = Path(folder, "report.json")
            variables = {**os.environ, _REPORT: str(report)}
            try:
                report.write_text(json.dumps(orders), encoding="ascii")
                started = subprocess.Popen([sys.executable, *command[1:]], stdin=subprocess.DEVNULL, env=variables)
            except OSError as error:
                self.fail(f"{heading}: {script} could not be started ({error}). Try again.", 2)
                return told
            with started as process:
                try:
                    self.statuses.append(process.wait())
                except KeyboardInterrupt:  # it has got the Ctrl-C too, and cleans up
                    process.wait()
                    raise
            with suppress(OSError, ValueError):
                told.update(json.loads(report.read_bytes()))
        if self.statuses[-1] and not told["error"]:
            told["error"].append(f"{heading}: {script} stopped, for the reason above")
        for kind, lines in told.items():
            self.told[kind] += lines
        return told

    def sum_up(self, names_results: bool) -> int:
        """Print all that matters, so that nobody need scroll. Returns the exit status.

        A result with a time stamp is always named, since the file with its plain name is an older one.
        """
        errors, warnings = (list(dict.fromkeys(self.told[kind])) for kind in ("error", "warning"))
        _say("\n---- Summary ----")
        _say("Failed:" if errors else "Nothing failed." if self.statuses else "Nothing was converted.")
        for text in errors[:_MOST_LINES]:
            _say(f"  {text}")
        if errors[_MOST_LINES:]:
            _say(f"  and, for the reasons above: {', '.join(text.partition(': ')[0] for text in errors[_MOST_LINES:])}")
        advice = "" if not warnings else ": read it above" if len(warnings) == 1 else ": read them above"
        _say(f"{counted(len(warnings), 'warning')}{advice}.")
        for text in self.told["note"]:
            _say(text)
        advised = re.findall(r"--(?!plot|overwrite|what)[a-z]+[a-z-]*", " ".join([*errors, *warnings]))
        if advised:
            _say(f"To use a flag that a message names, such as {advised[0]}, type it after your answer's number.")
        if self.told["output"]:
            _say(f"The results are in {self.output_folder}")
        named = [path for path in self.told["output"] if names_results or _STAMPED.search(path)]
        for path in named[:_MOST_LINES]:
            _say(f"  {Path(path).name}")
        if named[_MOST_LINES:]:
            _say(f"  and {len(named) - _MOST_LINES} more with a time stamp, which are named above")
        return max(map(abs, self.statuses), default=1)


def _verify(work: _Work, dropped: Sequence[str], typed: Sequence[str]) -> None:
    """Compare the runs with the vendor's exports.

    The exports in the input folder count for runs that are dropped too.
    """
    runs = [name for name in dropped if types_in(name) - {"sac"}]
    texts = [name for name in dropped if os.path.isdir(name) or not types_in(name)]
    texts += [short(_INPUT)] if _INPUT.is_dir() or not texts else []
    places = [word for name in texts for word in ("--texts", name)]
    flags = [word for word in typed if not is_overwrite(word)]
    work.run("The runs and their exports", "qgd2csv_verify.py", [*(runs or [short(_INPUT)]), *places, *flags])


# ---- The answers -----------------------------------------------------------------------------------------------------


@dataclass
class _Order:
    """What was asked for."""

    job: _Job
    dropped: Sequence[str]
    typed: Sequence[str]
    file_type: _FileType = _FILE_TYPES[0]
    picture: Sequence[str] = ()  # its flag, if there can be one
    targets: list[Path] = field(default_factory=list)  # that were dropped or typed

    @property
    def input_folder(self) -> Path:
        return Path(take(self.typed, "--input-dir")[0] or _INPUT).expanduser().absolute()

    def inputs(self) -> dict[str, list[str]]:
        """The inputs of those types that the job is for."""
        every = inputs_by_type(self.dropped, self.input_folder)
        return {kind: names for kind, names in every.items() if kind in self.job.flags}

    def ask_for_file_type(self, work: _Work) -> None:
        if self.job.is_table:
            position, more = _ask("Which kind of file?", [each.text for each in _FILE_TYPES])
            self.file_type = _FILE_TYPES[position]
            self.typed = [*self.typed, *more]
        _say()
        if self.job.has_picture and (cause := _why_no_pictures()):
            work.note(f"There are no pictures, since matplotlib {cause}. {_cure('matplotlib')}")
        elif self.job.has_picture:
            self.picture = ["--plot"]

    def naming(self, suffix: str) -> list[str]:
        """The flag that names the outputs.

        A suffix that was typed comes after ours, which keeps the types of run apart.
        """
        suffix += take(self.typed, "--suffix")[0]
        return [] if not suffix else [f"--suffix={suffix}"] if suffix[0] == "-" else ["--suffix", suffix]

    def arguments(self, kind: str, names: Sequence[str]) -> list[str]:
        naming = self.naming(TYPES[kind] + self.job.suffix + self.file_type.suffix)
        typed = flags_for(kind, take(self.typed, "--suffix")[1])
        return [*self.job.flags[kind].split(), *self.file_type.flags.split(), *self.picture, *naming, *names, *typed]

    def note_what_is_left(self, work: _Work) -> None:
        for kind in inputs_by_type(self.dropped, self.input_folder):
            if kind not in self.job.flags:
                cause = f"that answer is only for .{' and .'.join(self.job.flags)} files"
                work.note(
                    f"The .{kind} files are left out: {'they have no peaks' if self.job.needs_targets else cause}."
                )
        for text in passed_over(self.dropped, self.input_folder):
            work.note(text)


def _convert(work: _Work, order: _Order) -> None:
    if order.job.needs_masses and order.inputs() and not take(order.typed, "--mz")[0]:
        _say("\nWhich masses? Type them as 18 28 44, or a range as 1:50, and press Enter: ", end="")
        if not (masses := _read_line().strip()):
            return work.fail("No mass was typed.", 2)
        order.typed = [*order.typed, "--mz", masses]
    order.ask_for_file_type(work)
    for kind, names in order.inputs().items():
        work.convert(kind, order.arguments(kind, names))


def _file_type_of_draft(work: _Work, order: _Order) -> list[str]:
    """The flags for the draft's type of file.

    A CSV file is for this PC's Excel, whichever kind the results are to be.
    """
    flags = order.file_type.flags.split()
    if "xlsx" in flags:
        if not (cause := _why_not("openpyxl")):
            return flags
        work.note(f"The draft is a CSV file, since openpyxl {cause}. {_cure('openpyxl')}")
        flags = []
    separator = _list_separator()
    if separator != "," or _regional_setting("sList"):
        return ["--sep", "tab" if separator == "\t" else separator, "--decimal", _decimal_mark()]
    return flags


def _draft(work: _Work, order: _Order, kind: str, times: str) -> Path | None:
    """Draft the targets of one type of run into the input folder. The picture stays among the outputs."""
    flags = _file_type_of_draft(work, order)
    flags += [*order.picture, *order.naming(TYPES[kind]), *(["--rt", times] if times else [])]
    arguments = ["--what", "targets", *flags, *order.inputs()[kind], *of_any_step(kind, order.typed)]
    outputs = work.convert(kind, arguments, f"A draft of the targets of the .{kind} files", skips=False)["output"]
    if not outputs:
        return None
    if target_choice.is_empty(Path(outputs[0])):
        work.fail(f"No peak was found in the .{kind} files. To list targets yourself, see docs/targets.md.")
        return None
    try:
        path = target_choice.adopt(Path(outputs[0]), kind, order.input_folder)
    except OSError as error:
        work.fail(f"The draft {outputs[0]} cannot be moved to {short(order.input_folder)}: {error.strerror}")
        return None
    work.told["output"].remove(outputs[0])
    work.note(f"The targets of the .{kind} files are a draft, which is in {path}")
    work.note("Check them, change what you like, and answer 5 again. Delete that file to get a new draft.")
    return path


def _choose_targets(order: _Order) -> target_choice.Choice:
    """The file of targets for each type of run, by all that has been dropped and typed so far."""
    named, order.typed = take(order.typed, "--targets")
    order.targets += [Path(name) for name in order.dropped if target_choice.is_table(Path(name))]
    order.dropped = [name for name in order.dropped if Path(name) not in order.targets]
    if named:
        order.targets.append(Path(named) if os.path.exists(named) else order.input_folder / named)
    return target_choice.choose(order.inputs(), order.targets, order.input_folder)


def _integrate(work: _Work, order: _Order) -> int | None:
    """Do answer 5: draft the targets if there are none, and integrate them.

    Returns an exit status if it ends before any work.
    """
    choice = _choose_targets(order)
    if not order.inputs():
        return None
    why_no_drafts = cache(partial(_why_not, "scipy.signal"))
    if not choice.refusal:
        if not choice.files and why_no_drafts():
            return _offer_template(why_no_drafts())
        typed_before = list(order.typed)
        order.ask_for_file_type(work)
        if order.typed != typed_before:  # --targets or --input-dir can follow the second answer too
            choice = _choose_targets(order)
    if choice.refusal:
        _say("\n" + "\n".join(choice.refusal))
        return 2

    times, order.typed = take(order.typed, "--rt")
    for kind, names in order.inputs().items():
        if path := choice.files.get(kind):
            work.note(f"The targets of the .{kind} files are those in {short(path)}")
            if times:
                work.note(f"--rt {times} is for a new draft; delete {short(path)} to get one.", is_warning=True)
        elif cause := why_no_drafts():
            work.fail(f"The .{kind} files have no targets, and for a draft scipy {cause}. {_cure('scipy')}")
        else:
            path = _draft(work, order, kind, times)
        if path:
            told = work.convert(kind, ["--targets", short(path), *order.arguments(kind, names)])
            if any(facts.get("scan_records") for facts in told["facts"]):
                _add_spectra(
                    work, ["--targets", short(path), *order.naming(""), *names, *of_any_step(kind, order.typed)]
                )
    for path in choice.unused:
        work.note(f"{short(path)} looks like targets, but is not used.", is_warning=True)
    return None


def _add_spectra(work: _Work, arguments: Sequence[str]) -> None:
    """Write the spectra of the targets. They come unasked, so it is no failure if no target has one."""
    errors = list(work.told["error"])
    told = work.convert("qgd", ["--what", "spectrum", "--to", "msp", "--combine", *arguments], "The targets' spectra")
    if work.statuses.pop() and not told["output"]:
        work.note(f"There are no spectra of the targets ({told['error'][-1] if told['error'] else 'try again'}).", True)
    work.told["error"] = errors


def _ask_and_work(dropped: Sequence[str], flags: Sequence[str]) -> int:
    position, typed = _ask("What do you want?", [each.text for each in _JOBS])
    job = _JOBS[position]
    work = _Work()
    order = _Order(job, dropped, [*flags, *typed])
    if not job.flags:
        _verify(work, dropped, typed)
    elif not job.needs_targets:
        _convert(work, order)
    elif (status := _integrate(work, order)) is not None:
        return status
    if job.flags:
        order.note_what_is_left(work)
    status = work.sum_up(names_results=job.is_of_batch)
    if job.last_line and any("qgd" in types_in(name) for name in dropped or [str(_INPUT)]):
        _say(job.last_line)
    return status


def main(arguments: Sequence[str]) -> int:
    """Ask what to do, and do it.

    Returns the exit status. With any flag but --overwrite nothing is asked, and all arguments go to qgd2csv.
    """
    flags = [each for each in arguments if each.startswith("-")]
    try:
        if all(map(is_overwrite, flags)):
            return _ask_and_work([each for each in arguments if each not in flags], flags)
        work = _Work()
        work.convert("qgd", arguments)
        return work.sum_up(names_results="--combine" in arguments)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
