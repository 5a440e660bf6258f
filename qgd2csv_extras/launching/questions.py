"""The two questions, and their answers."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from .inputs import TYPES


@dataclass(frozen=True)
class Job:
    """An answer to the first question."""

    text: str
    flags: dict[str, str]  # for each type of file that has such a table. The verifier has none.
    has_picture: bool = False
    needs_targets: bool = False
    needs_standards: bool = False
    needs_masses: bool = False
    is_table: bool = True  # so that the second question applies
    suffix: str = ""
    last_line: str = ""  # if there are .qgd files

    @property
    def is_of_batch(self) -> bool:
        return any("--combine" in flags or "info" in flags for flags in self.flags.values())


@dataclass(frozen=True)
class FileType:
    """An answer to the second."""

    text: str
    flags: str = ""
    suffix: str = ""


JOBS = (
    Job(
        "each run's data",
        dict.fromkeys(TYPES, ""),
        has_picture=True,
        last_line="The spectra are as stored. For the intensities that GCMSsolution shows, start again and answer 6.",
    ),
    Job("all chromatograms in one table", {"qgd": "--what TIC --combine", "gcd": "--combine"}, has_picture=True),
    Job(
        "all stored results in one sheet", {"qgd": "--what peaks --combine", "gcd": "--what compounds,peaks --combine"}
    ),
    Job("the list of samples", dict.fromkeys(TYPES, "--what info")),
    Job(
        "the areas of the peaks, or of your own targets, in one sheet",
        dict.fromkeys(("qgd", "gcd"), "--what areas --combine"),
        has_picture=True,
        needs_targets=True,
    ),
    Job("each run's spectra, with the intensities of GCMSsolution", {"qgd": "--intensity vendor"}, suffix="_vendor"),
    Job("netCDF files for other programs", dict.fromkeys(("qgd", "gcd"), "--to cdf"), is_table=False),
    Job(
        "verify the runs against Shimadzu's text exports",
        {},
        is_table=False,
        last_line="Where a verdict's command has --intensity vendor, answer 6 writes the spectra with those numbers.",
    ),
    Job("the trend of Quadstar masses", {"sac": "--what trend"}, has_picture=True, needs_masses=True, suffix="_trend"),
    Job(
        "the concentrations of your targets, from your standards",
        dict.fromkeys(("qgd", "gcd"), "--what concentrations --combine"),
        has_picture=True,
        needs_targets=True,
        needs_standards=True,
    ),
)
AREAS = JOBS[4]
FILE_TYPES = (
    FileType("CSV"),
    FileType("CSV with a decimal comma", "--decimal ,", "_comma"),
    FileType("Excel", "--to xlsx"),
)


def say(text: str = "", end: str = "\n") -> None:
    """Print a line. Control characters, and those that the console lacks, are written as escapes."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = re.sub(r"[\0-\t\v-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)
    print(text.encode(encoding, "backslashreplace").decode(encoding), end=end, flush=True)


def read_line() -> str:
    """Read what the user types. Without a keyboard it is empty."""
    try:
        return sys.stdin.readline() if sys.stdin else ""
    except (OSError, ValueError):
        return ""


def ask(question: str, answers: Sequence[str]) -> tuple[int, list[str]]:
    """The position of the answer, and any flags that were typed after it. Enter, or no keyboard, means the first."""
    say(f"\n{question}")
    numbers = [str(number) for number in range(1, len(answers) + 1)]
    for number, answer in zip(numbers, answers, strict=True):
        say(f"{number:>3}  {answer}")
    while True:
        say(f"Type a number from 1 to {len(answers)} and press Enter. Enter alone means 1: ", end="")
        number, *flags = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', read_line())] or ["1"]
        if number in numbers and all(flag.startswith("--") for flag in flags[:1]):
            return int(number) - 1, flags
