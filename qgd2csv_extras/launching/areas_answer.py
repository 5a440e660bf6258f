"""Answers 5 and 10: draft the targets if there are none, and get their areas or concentrations (docs/areas.md)."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from ..targets import titles
from . import packages, places, regional, standards_form, table_choice
from .flags import of_any_step, take
from .inputs import TYPES, short
from .order import Order
from .questions import AREAS, JOBS, say
from .table_choice import STANDARDS, TARGETS, Choice
from .work import Work


def _offer_template(cause: str) -> int:
    """What to do without targets, if none can be drafted. Returns the exit status."""
    template = places.INPUT / "targets.csv"
    try:
        places.INPUT.mkdir(exist_ok=True)
        with suppress(FileExistsError), template.open("x", encoding="utf-8-sig") as file:
            print(*titles.TO_FILL_IN, sep=regional.list_separator(), file=file)
    except OSError as error:
        say(f"\nThere are no targets yet, and {template} cannot be written: {error.strerror}")
        return 2
    say(f"\nThere are no targets yet, so here is a file with the titles: {template}")
    say("Open it in Excel, and fill in a row for each compound: its name, and where its peak starts and ends.")
    say("Under mz you can name an ion, and under 'relative to' the target that is its internal standard.")
    say("Save it, start again, and answer 5.")
    say(f"The targets could be drafted for you, but scipy {cause}. {packages.cure('scipy')}")
    return 0


def _file_type_of_draft(work: Work, order: Order) -> list[str]:
    """The flags for the draft's type of file.

    A CSV file is for this PC's Excel, whichever kind the results are to be.
    """
    flags = order.file_type.flags.split()
    if "xlsx" in flags:
        if not (cause := packages.why_not("openpyxl")):
            return flags
        work.note(f"The draft is a CSV file, since openpyxl {cause}. {packages.cure('openpyxl')}")
        flags = []
    separator = regional.list_separator()
    if separator != "," or regional.regional_setting("sList"):
        return ["--sep", "tab" if separator == "\t" else separator, "--decimal", regional.decimal_mark()]
    return flags


def _draft(work: Work, order: Order, kind: str, times: str) -> Path | None:
    """Draft the targets of one type of run into the input folder. The picture stays among the outputs."""
    flags = _file_type_of_draft(work, order)
    flags += [*order.picture, *order.naming(TYPES[kind]), *(["--rt", times] if times else [])]
    arguments = ["--what", "targets", *flags, *order.inputs()[kind], *of_any_step(kind, order.typed)]
    told = work.convert(kind, arguments, f"A draft of the targets of the .{kind} files", skips=False)
    if not (outputs := told["output"]):
        return None
    if table_choice.is_empty(Path(outputs[0])):
        if any("no run has a signal" in text for text in told["warning"]):
            work.fail(f"None of the .{kind} files has a signal. Was the detector on?")
        else:
            work.fail(f"No peak was found in the .{kind} files. To list targets yourself, see docs/targets.md.")
        return None
    try:
        path = table_choice.adopt(Path(outputs[0]), kind, order.input_folder)
    except OSError as error:
        work.fail(f"The draft {outputs[0]} cannot be moved to {short(order.input_folder)}: {error.strerror}")
        return None
    work.told["output"].remove(outputs[0])
    work.note(f"The targets of the .{kind} files are a draft, which is in {path}")
    again = f"answer {JOBS.index(order.job) + 1} again"
    work.note(f"Check them, change what you like, and {again}. Delete that file to get a new draft.")
    return path


def _choose_tables(order: Order) -> tuple[Choice, Choice]:
    """The files of targets and of standards for each type of run, by all that has been dropped and typed so far."""
    needs_standards = order.job.needs_standards
    for path in filter(table_choice.is_table, map(Path, order.dropped)):
        is_standards = needs_standards and "standard" in path.name.lower() and not TARGETS.may_be(path)
        (order.standards if is_standards else order.targets).append(path)
    order.dropped = [name for name in order.dropped if Path(name) not in (*order.targets, *order.standards)]
    for flag, given in [("--targets", order.targets), *[("--standards", order.standards)] * needs_standards]:
        named, order.typed = take(order.typed, flag)
        if named:
            given.append(Path(named) if os.path.exists(named) else order.input_folder / named)
    targets = table_choice.choose(TARGETS, order.inputs(), order.targets, order.input_folder)
    if not needs_standards:
        return targets, Choice()
    return targets, table_choice.choose(STANDARDS, order.inputs(), order.standards, order.input_folder)


def _areas(work: Work, order: Order, kind: str, targets: Path) -> list[dict[str, object]]:
    """Write the sheet of areas, and the spectra of runs with full scans. Returns the facts of the runs in the sheet."""
    names = order.inputs()[kind]
    told = work.convert(kind, ["--targets", short(targets), *order.arguments(kind, names)])
    if any(facts.get("scan_records") for facts in told["facts"]):
        _add_spectra(work, ["--targets", short(targets), *order.naming(""), *names, *of_any_step(kind, order.typed)])
    return [facts for facts in told["facts"] if facts] if told["output"] else []


def _concentrations(work: Work, order: Order, kind: str, targets: Path, standards: Path) -> None:
    """Write the concentrations. A workbook has their lines in it, and a CSV file gets them beside it."""
    work.note(f"The standards of the .{kind} files are those in {short(standards)}")
    arguments = order.arguments(kind, order.inputs()[kind])
    lines = [] if take(arguments, "--to")[0].lower() in ("xlsx", "excel") else ["--what", "calibration"]
    work.convert(kind, ["--targets", short(targets), "--standards", short(standards), *arguments, *lines])


def _areas_and_form(work: Work, order: Order, kind: str, targets: Path) -> None:
    """Without standards, do what answer 5 does, and leave a file for them."""
    line, typed = take(order.typed, "--line")
    if line:
        work.note(f"--line {line} is not used yet; type it again once there are standards.", is_warning=True)
    if runs := _areas(work, replace(order, job=AREAS, typed=typed), kind, targets):
        standards_form.offer(work, order, kind, targets, runs)


def integrate(work: Work, order: Order) -> int | None:
    """Do answer 5 or 10.

    Returns an exit status if it ends before any work.
    """
    choice, standards = _choose_tables(order)
    if not order.inputs():
        return None
    why_no_drafts = cache(partial(packages.why_not, "scipy.signal"))
    if not choice.refusal and not standards.refusal:
        if not choice.files and why_no_drafts():
            return _offer_template(why_no_drafts())
        typed_before = list(order.typed)
        order.ask_for_file_type(work)
        if order.typed != typed_before:  # --targets or --input-dir can follow the second answer too
            choice, standards = _choose_tables(order)
    if refusal := choice.refusal or standards.refusal:
        say("\n" + "\n".join(refusal))
        return 2

    times, order.typed = take(order.typed, "--rt")
    for kind in order.inputs():
        if path := choice.files.get(kind):
            work.note(f"The targets of the .{kind} files are those in {short(path)}")
            if times:
                work.note(f"--rt {times} is for a new draft; delete {short(path)} to get one.", is_warning=True)
        elif cause := why_no_drafts():
            work.fail(f"The .{kind} files have no targets, and for a draft scipy {cause}. {packages.cure('scipy')}")
        else:
            path = _draft(work, order, kind, times)
        if path and kind in standards.files:
            _concentrations(work, order, kind, path, standards.files[kind])
        elif path and order.job.needs_standards:
            _areas_and_form(work, order, kind, path)
        elif path:
            _areas(work, order, kind, path)
    for name, unused in (("targets", choice.unused), ("standards", standards.unused)):
        for path in unused:
            work.note(f"{short(path)} looks like {name}, but is not used.", is_warning=True)
    return None


def _add_spectra(work: Work, arguments: Sequence[str]) -> None:
    """Write the spectra of the targets. They come unasked, so it is no failure if no target has one."""
    errors = list(work.told["error"])
    told = work.convert("qgd", ["--what", "spectrum", "--to", "msp", "--combine", *arguments], "The targets' spectra")
    if work.statuses.pop() and not told["output"]:
        work.note(f"There are no spectra of the targets ({told['error'][-1] if told['error'] else 'try again'}).", True)
    work.told["error"] = errors
