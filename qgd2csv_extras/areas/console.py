"""Keep the warnings about areas to a screen, so that they are read (docs/areas.md). The outputs keep them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qgd2csv import Doubt, Options, some_of

_MOST_LINES = 12
_MOST_FAULTS = 4  # lines about whole runs, beyond which they are summed up too
_NAMED_TARGETS = 3


@dataclass(frozen=True)
class AreaDoubt(Doubt):
    """The remarks on one area."""

    target: str = ""  # its name
    is_found: bool = False  # its limits
    kinds: tuple[str, ...] = ()  # each remark without its numbers
    fault: str = ""  # of the whole run, that the first of them comes of: 'ends at 4.8 min, so {} not measured'


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _faults_of_runs(doubts: Sequence[AreaDoubt]) -> tuple[list[Doubt], list[AreaDoubt]]:
    """A line for each fault that costs a run several targets, and the doubts that those lines do not cover."""
    targets: dict[tuple[str, str], set[object]] = {}
    for doubt in doubts:
        if doubt.fault:
            targets.setdefault((doubt.file, doubt.fault), set()).add(doubt.subjects[0][::2])  # its name and number
    files: dict[str, list[str]] = {}
    for (file, fault), own in targets.items():
        if len(own) > 1:
            files.setdefault(fault.replace("{}", f"{len(own):,} targets are"), []).append(file)
    if len(files) > _MOST_FAULTS:
        return [], list(doubts)
    lines = [
        Doubt(f"{own[0]} {text}" if len(own) == 1 else f"each of {len(own):,} files {text} ({some_of(own)})")
        for text, own in files.items()
    ]
    rest = []
    for doubt in doubts:
        if len(targets.get((doubt.file, doubt.fault), ())) < 2:
            rest.append(doubt)
        elif doubt.kinds[1:]:
            rest.append(replace(doubt, kinds=doubt.kinds[1:]))
    return lines, rest


def _where_to_read_them(options: Options) -> str:
    if not options.combine or options.format == "long":
        return "each area's own remark is in the table's column 'remark'"
    if options.style.to == "xlsx":
        return "each cell's own remark is in its note and on the sheet 'warnings'"
    return "each cell's own remark is in a workbook (--to xlsx), or with --format long"


def _by_kind(doubts: Sequence[AreaDoubt], options: Options) -> list[Doubt]:
    """A line for each kind of remark, from the commonest down, and one that says where the details are."""
    targets: dict[str, Counter[str]] = {}
    for doubt in doubts:
        for kind in doubt.kinds:
            targets.setdefault(kind, Counter())[doubt.target] += 1
    lines = []
    for kind, counts in sorted(targets.items(), key=lambda item: -item[1].total()):
        most = ", ".join(f"{name} ({count})" for name, count in counts.most_common(_NAMED_TARGETS))
        where = f"most in {most}" if len(counts) > _NAMED_TARGETS else f"in {most}"
        lines.append(f"{kind}: {_counted(counts.total(), 'cell')}, {where}")
    last = f"docs/areas.md says what to do, and {_where_to_read_them(options)}"
    return [Doubt(text, file="areas") for text in [*lines, last]]


def _with_their_files(doubts: Sequence[AreaDoubt]) -> list[AreaDoubt]:
    """Say whose numbers a line has. The runs that share it have their own peaks, but only the first is printed."""
    texts: dict[str, set[str]] = {}
    for doubt in doubts:
        texts.setdefault(doubt.gist, set()).add(doubt.text)
    return [
        replace(each, text=f"{each.text} (these numbers are of {each.file})")
        if each.is_found and len(texts[each.gist]) > 1
        else each
        for each in doubts
    ]


def shortened(doubts: list[Doubt], options: Options) -> list[Doubt]:
    """These doubts, with one line for a fault of a whole run, and beyond a dozen lines one for each kind of remark."""
    faults, of_areas = _faults_of_runs([doubt for doubt in doubts if isinstance(doubt, AreaDoubt)])
    others = [doubt for doubt in doubts if not isinstance(doubt, AreaDoubt)]
    if len({doubt.gist for doubt in of_areas}) > _MOST_LINES:
        return [*others, *faults, *_by_kind(of_areas, options)]
    return [*others, *faults, *_with_their_files(of_areas)]
