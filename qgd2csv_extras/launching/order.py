"""What the user has asked for, as the arguments of the converters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import packages, places
from .flags import flags_for, take
from .inputs import TYPES, inputs_by_type, passed_over
from .questions import FILE_TYPES, FileType, Job, ask, say
from .work import Work


@dataclass
class Order:
    """What was asked for."""

    job: Job
    dropped: Sequence[str]
    typed: Sequence[str]
    file_type: FileType = FILE_TYPES[0]
    picture: Sequence[str] = ()  # its flag, if there can be one
    targets: list[Path] = field(default_factory=list)  # that were dropped or typed
    standards: list[Path] = field(default_factory=list)  # likewise

    @property
    def input_folder(self) -> Path:
        return Path(take(self.typed, "--input-dir")[0] or places.INPUT).expanduser().absolute()

    def inputs(self) -> dict[str, list[str]]:
        """The inputs of those types that the job is for."""
        every = inputs_by_type(self.dropped, self.input_folder)
        return {kind: names for kind, names in every.items() if kind in self.job.flags}

    def ask_for_file_type(self, work: Work) -> None:
        if self.job.is_table:
            position, more = ask("Which kind of file?", [each.text for each in FILE_TYPES])
            self.file_type = FILE_TYPES[position]
            self.typed = [*self.typed, *more]
        work.answer += f" {take(self.typed, '--suffix')[0]}".rstrip()
        say()
        if self.job.has_picture and (cause := packages.why_no_pictures()):
            work.note(f"There are no pictures, since matplotlib {cause}. {packages.cure('matplotlib')}")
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
        own = self.job.flags[kind]
        if take(self.typed, "--mz")[0]:  # the TIC has no masses, so the chromatograms of those ions are meant
            own = own.replace("--what TIC", "--what MS1")
        return [*own.split(), *self.file_type.flags.split(), *self.picture, *naming, *names, *typed]

    def note_what_is_left(self, work: Work) -> None:
        for kind in inputs_by_type(self.dropped, self.input_folder):
            if kind not in self.job.flags:
                cause = f"that answer is only for .{' and .'.join(self.job.flags)} files"
                work.note(
                    f"The .{kind} files are left out: {'they have no peaks' if self.job.needs_targets else cause}."
                )
        for text in passed_over(self.dropped, self.input_folder):
            work.note(text)
