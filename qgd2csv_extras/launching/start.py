"""One start of the launcher: ask what is wanted, do it, and sum up (docs/start.md)."""

from __future__ import annotations

import os
from collections.abc import Sequence

from . import places
from .areas_answer import integrate
from .flags import is_overwrite, take
from .inputs import short, types_in
from .order import Order
from .questions import JOBS, ask, read_line, say
from .work import Work


def _verify(work: Work, dropped: Sequence[str], typed: Sequence[str]) -> None:
    """Compare the runs with the vendor's exports.

    The exports in the input folder count for runs that are dropped too.
    """
    runs = [name for name in dropped if types_in(name) - {"sac"}]
    texts = [name for name in dropped if os.path.isdir(name) or not types_in(name)]
    texts += [short(places.INPUT)] if places.INPUT.is_dir() or not texts else []
    where = [word for name in texts for word in ("--texts", name)]
    flags = [word for word in typed if not is_overwrite(word)]
    work.run("The runs and their exports", "qgd2csv_verify.py", [*(runs or [short(places.INPUT)]), *where, *flags])


def _convert(work: Work, order: Order) -> None:
    if order.job.needs_masses and order.inputs() and not take(order.typed, "--mz")[0]:
        say("\nWhich masses? Type them as 18 28 44, or a range as 1:50, and press Enter: ", end="")
        if not (masses := read_line().strip()):
            return work.fail("No mass was typed.", 2)
        order.typed = [*order.typed, "--mz", masses]
    order.ask_for_file_type(work)
    for kind, names in order.inputs().items():
        work.convert(kind, order.arguments(kind, names))


def _ask_and_work(dropped: Sequence[str], flags: Sequence[str]) -> int:
    position, typed = ask("What do you want?", [each.text for each in JOBS])
    job = JOBS[position]
    work = Work(answer=str(position + 1))
    order = Order(job, dropped, [*flags, *typed])
    if not job.flags:
        _verify(work, dropped, typed)
    elif not job.needs_targets:
        _convert(work, order)
    elif (status := integrate(work, order)) is not None:
        return status
    if job.is_of_batch:
        work.move_outdated_results(spared=[*order.targets, *order.standards])
    if job.flags:
        order.note_what_is_left(work)
    status = work.sum_up(names_results=job.is_of_batch)
    if job.last_line and any("qgd" in types_in(name) for name in dropped or [str(places.INPUT)]):
        say(job.last_line)
    return status


def main(arguments: Sequence[str]) -> int:
    """Ask what to do, and do it.

    Returns the exit status. With any flag but --overwrite nothing is asked, and all arguments go to qgd2csv.
    """
    flags = [each for each in arguments if each.startswith("-")]
    try:
        if all(map(is_overwrite, flags)):
            return _ask_and_work([each for each in arguments if each not in flags], flags)
        work = Work()
        work.convert("qgd", arguments)
        return work.sum_up(names_results="--combine" in arguments)
    except KeyboardInterrupt:
        return 130
