"""Run the converters as processes, and sum up what they have told."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..command_text import as_typed
from . import places
from .flags import is_overwrite, take
from .inputs import counted, short
from .questions import say

_REPORT = "QGD2CSV_REPORT"  # names a file, in which a converter finds the outputs so far, and leaves what it told
_LEDGER = ".written.json"
_STAMPED = re.compile(r"_\d{8}_\d{6}(_\d+)?\.\w+$")
_MOST_LINES = 12  # of errors in the summary, and of results


@dataclass
class Work:
    """The commands of one start, and what they have told."""

    statuses: list[int] = field(default_factory=list)
    told: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    output_folder: Path | None = None
    answer: str = ""  # as the ledger has it
    start: str = field(default_factory=lambda: os.urandom(6).hex())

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
        for flag, folder in (("--input-dir", places.INPUT), ("--output-dir", places.OUTPUT)):
            own += [] if take(arguments, flag)[0] else [flag, short(folder)]
        self.output_folder = Path(take(arguments, "--output-dir")[0] or places.OUTPUT).expanduser().absolute()
        skipping = ["--skip-existing"] if skips and not any(map(is_overwrite, arguments)) else []
        return self.run(heading or f"The .{kind} files", f"{kind}2csv.py", [*own, "--recursive", *skipping, *arguments])

    def run(self, heading: str, script: str, arguments: Sequence[str]) -> dict[str, list[Any]]:
        """Print a command, and run it. Returns what it has told."""
        command = [short(Path(sys.executable)), short(places.PROJECT / script), *arguments]
        say(f"\n{heading}:\n> {as_typed(command)}")
        told: dict[str, list[Any]] = defaultdict(list)
        orders = {
            "spared": self.told["output"],
            "ledger": str(places.PROJECT / _LEDGER),
            "answer": self.answer,
            "start": self.start,
        }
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

    def move_outdated_results(self, spared: Sequence[Path]) -> None:
        """Move away what this answer has written for other runs or targets, and has not written now."""
        if self.output_folder and self.told["output"]:
            from . import earlier  # which needs the packages of the converters

            folder = Path(short(self.output_folder))
            self.told["note"] += earlier.move_outdated(places.PROJECT / _LEDGER, self.start, folder, spared)

    def sum_up(self, names_results: bool) -> int:
        """Print all that matters, so that nobody need scroll. Returns the exit status.

        A result with a time stamp is always named, since the file with its plain name is an older one.
        """
        errors, warnings = (list(dict.fromkeys(self.told[kind])) for kind in ("error", "warning"))
        say("\n---- Summary ----")
        say("Failed:" if errors else "Nothing failed." if self.statuses else "Nothing was converted.")
        for text in errors[:_MOST_LINES]:
            say(f"  {text}")
        if errors[_MOST_LINES:]:
            say(f"  and, for the reasons above: {', '.join(text.partition(': ')[0] for text in errors[_MOST_LINES:])}")
        advice = "" if not warnings else ": read it above" if len(warnings) == 1 else ": read them above"
        say(f"{counted(len(warnings), 'warning')}{advice}.")
        for text in self.told["note"]:
            say(text)
        advised = re.findall(r"--(?!plot|overwrite|what)[a-z]+[a-z-]*", " ".join([*errors, *warnings]))
        if advised:
            say(f"To use a flag that a message names, such as {advised[0]}, type it after your answer's number.")
        if self.told["output"]:
            say(f"The results are in {self.output_folder}")
        named = [path for path in self.told["output"] if names_results or _STAMPED.search(path)]
        for path in named[:_MOST_LINES]:
            say(f"  {Path(path).name}")
        if named[_MOST_LINES:]:
            say(f"  and {len(named) - _MOST_LINES} more with a time stamp, which are named above")
        return max(map(abs, self.statuses), default=1)
