"""Keep the warnings about cells to a screen, so that they are read (docs/areas.md). The outputs keep them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qgd2csv import Doubt, Options, some_of

_MOST_LINES = 12
_MOST_FAULTS = 4  # lines about whole runs, beyond which they are summed up too
_NAMED_TARGETS = 3


@dataclass(frozen=True)
class RunFault:
    """What is wrong with a whole run: '<it> ends at 4.8 min, so <9 targets are> not measured'."""

    cause: str
    result: str = "not measured"

    def text(self, targets: int) -> str:
        return f"{self.cause}, so {targets:,} targets are {self.result}"


@dataclass(frozen=True)
class CellDoubt(Doubt):
    """The remarks on one area or one concentration, or on the line behind a column of concentrations."""

    target: str = ""  # its name
    has_own_numbers: bool = False  # its text has numbers of its run, which other runs with its gist do not share
    kinds: tuple[str, ...] = ()  # each remark without its numbers
    fault: RunFault | None = None  # that the first of them comes of
    counts: str = "cell"  # what a sum of such doubts counts


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _faults_of_runs(doubts: Sequence[CellDoubt]) -> tuple[list[Doubt], list[CellDoubt]]:
    """A line for each fault that costs a run several targets, and the doubts that those lines do not cover."""
    targets: dict[tuple[str, RunFault | None], set[tuple[str, int]]] = {}  # the name and the number of each
    for doubt in doubts:
        if doubt.fault:
            own_cell = doubt.subjects[0]
            targets.setdefault((doubt.file, doubt.fault), set()).add((own_cell.name, own_cell.number))
    files: dict[str, list[str]] = {}
    for (file, fault), own in targets.items():
        if fault and len(own) > 1:
            files.setdefault(fault.text(len(own)), []).append(file)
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
    if not options.standards and (not options.combine or options.format == "long"):
        return "each area's own remark is in the table's column 'remark'"
    if options.style.to == "xlsx":
        return "each cell's own remark is in its note and on the sheet 'warnings'"
    return "each cell's own remark is in a workbook (--to xlsx)" + (
        "" if options.standards else ", or with --format long"
    )


def _by_kind(doubts: Sequence[CellDoubt], options: Options) -> list[Doubt]:
    """A line for each kind of remark, from the commonest down, and one that says where the details are."""
    targets: dict[tuple[str, str], Counter[str]] = {}
    for doubt in doubts:
        for kind in doubt.kinds:
            targets.setdefault((kind, doubt.counts), Counter())[doubt.target] += 1
    lines = []
    for (kind, noun), counts in sorted(targets.items(), key=lambda item: -item[1].total()):
        most = ", ".join(f"{name} ({count})" for name, count in counts.most_common(_NAMED_TARGETS))
        where = f"most in {most}" if len(counts) > _NAMED_TARGETS else f"in {most}"
        if noun == "line":  # each of which has a finding once
            where = f"those of {some_of(list(counts))}"
        lines.append(f"{kind}: {_counted(counts.total(), noun)}, {where}")
    table = "concentrations" if options.standards else "areas"
    last = f"docs/{table}.md says what to do, and {_where_to_read_them(options)}"
    return [Doubt(text, file=table) for text in [*lines, last]]


def _with_their_files(doubts: Sequence[CellDoubt]) -> list[CellDoubt]:
    """Say whose numbers a line has. The runs that share it have their own peaks, but only the first is printed."""
    texts: dict[str, set[str]] = {}
    for doubt in doubts:
        texts.setdefault(doubt.gist, set()).add(doubt.text)
    return [
        replace(each, text=f"{each.text} (these numbers are of {each.file})")
        if each.has_own_numbers and len(texts[each.gist]) > 1
        else each
        for each in doubts
    ]


def shortened(doubts: list[Doubt], options: Options) -> list[Doubt]:
    """These doubts, with one line for a fault of a whole run, and beyond a dozen lines one for each kind of remark."""
    distinct = {(doubt.file, doubt.text, doubt.subjects): doubt for doubt in doubts if isinstance(doubt, CellDoubt)}
    faults, of_areas = _faults_of_runs(list(distinct.values()))
    others = [doubt for doubt in doubts if not isinstance(doubt, CellDoubt)]
    if len({doubt.gist or doubt.text for doubt in of_areas}) > _MOST_LINES:
        return [*others, *faults, *_by_kind(of_areas, options)]
    return [*others, *faults, *_with_their_files(of_areas)]
