"""The draft as a table that --targets reads, and what the user should know about it (docs/areas.md)."""

from __future__ import annotations

import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from qgd2csv import Product, Reading, Selection, Table, naming_file, some_of

from ..areas import titles
from ..combining.shares import Batch
from . import groups
from .groups import DECIMALS, MOST_TARGETS, Group
from .runs import LEAST_SHARE, Findings, search

_CLEAR_SHARE = 0.01  # of its run, from which on a peak's ions are not those of the noise


def _stored_name(group: Group, runs: Sequence[Findings]) -> str:
    """In each run the largest stored peak between the limits has a vote, if it has a name. All must agree."""
    names = set()
    for run in runs:
        inside = [(area, name) for minutes, area, name in run.stored if group.start <= minutes < group.end]
        names.add(max(inside, default=(0, ""))[1])
    names.discard("")
    return names.pop() if len(names) == 1 else ""


def _names(targets: Sequence[Group], runs: Sequence[Findings]) -> list[str]:
    """No two are equal, so that `relative to` can name any."""
    stored = [_stored_name(group, runs) for group in targets]
    uses = Counter(stored)
    times = (f"{group.time:.{DECIMALS}f} min" for group in targets)
    return [
        time if not name else name if uses[name] == 1 else f"{name} at {time}"
        for name, time in zip(stored, times, strict=True)
    ]


def _ions(group: Group) -> str:
    """Those of the run in which it is highest."""
    return max(group.members.values(), key=lambda found: (bool(found.ions), found.peak.height)).ions


def _differ(ions: str, other_ions: str) -> bool:
    return bool(ions and other_ions) and set(ions.split()).isdisjoint(other_ions.split())


class Draft:
    def __init__(self, runs: Sequence[Findings]) -> None:
        self._runs = runs
        self.targets, self._left_out = groups.of_runs(runs)
        self.names = _names(self.targets, runs)

    def frame(self) -> pd.DataFrame:
        targets = self.targets
        columns = {
            titles.NAME: pd.Series(self.names, dtype="string"),
            titles.START: pd.Series([group.start for group in targets], dtype=float),
            titles.END: pd.Series([group.end for group in targets], dtype=float),
            titles.MZ: pd.Series(["TIC"] * len(targets), dtype="string"),
            titles.RELATIVE_TO: pd.Series([""] * len(targets), dtype="string"),
            titles.RT: pd.Series([round(group.time, DECIMALS) for group in targets], dtype=float),
            titles.RUNS: pd.Series([len(group.runs) for group in targets], dtype="int64"),
            titles.LARGEST: pd.Series([round(100 * group.share, 2) for group in targets], dtype=float),
            titles.IONS: pd.Series(map(_ions, targets), dtype="string"),
        }
        has_masses = any(run.has_masses for run in self._runs)
        return pd.DataFrame(columns).drop(columns=[] if has_masses else list(titles.OF_GC_MS))

    def doubts(self) -> Iterator[str]:
        if not self.targets:
            yield "no peak was found, so the draft has no target"
        if self._left_out:
            count = "1 smaller peak is" if self._left_out == 1 else f"{self._left_out:,} smaller peaks are"
            rule = f"the {MOST_TARGETS} largest" if len(self.targets) == MOST_TARGETS else "those"
            yield (
                f"{count} left out, since a draft has {rule} with {100 * LEAST_SHARE:g} % of some run's area; "
                "--rt reaches them, with a range of minutes that has no large peak"
            )
        yield from self._mistaken_compounds()
        methods = {run.method.casefold(): run.method for run in self._runs if run.method}
        if len(methods) > 1:
            yield (
                f"the runs name different method files ({some_of(list(methods.values()))}), so their times may differ; "
                "draft the runs of each method apart"
            )

    def _mistaken_compounds(self) -> Iterator[str]:
        """One compound can have become two targets, and two compounds one. Only ions can tell."""
        named = list(zip(self.names, self.targets, strict=True))
        for (name, group), (next_name, next_group) in itertools.pairwise(named):
            never_together = group.end == next_group.start and group.runs.isdisjoint(next_group.runs)
            if never_together and not _differ(_ions(group), _ions(next_group)):
                yield (
                    f"{name} and {next_name} touch, and no run has both, so they may be one compound that drifted; "
                    f"if so, list one target from {group.start:g} to {next_group.end:g} min"
                )
        for name, group in named:
            ions = _ions(group)
            others = [
                each for each in group.members.values() if each.share >= _CLEAR_SHARE and _differ(ions, each.ions)
            ]
            if others and len({trace for _, trace in group.members}) == 1:
                yield (
                    f"{name} may be two compounds, since its strongest ions are {ions} in one run and "
                    f"{others[0].ions} in another; name an ion under mz to tell them apart"
                )


def _product(runs: Sequence[Findings]) -> Product:
    draft = Draft(runs)
    count = len(draft.targets)
    product = Product({"": Table.of(draft.frame())})
    product.doubt(*draft.doubts())
    product.notes.append(f"{count} {'target is' if count == 1 else 'targets are'} drafted; check the limits.")
    return product


def join(batch: Batch) -> Product:
    """The draft of the command."""
    return _product([share.piece(Findings) for share in batch.shares])


def _each_run(runs: Any, extension: str) -> Iterator[Any]:
    """The files and runs in what the Python API takes: a file, a folder, a run, or any number of those."""
    is_one = isinstance(runs, str | os.PathLike) or not isinstance(runs, Iterable)
    for each in [runs] if is_one else runs:
        if not isinstance(each, str | os.PathLike):
            yield each
        elif (path := Path(each).expanduser()).is_dir():
            yield from sorted(
                file for file in path.iterdir() if file.suffix.lower() == extension and file.name[0] != "."
            )
        else:
            yield path


def of_runs(runs: object, extension: str, read: Callable[[Any], Reading], selection: Selection) -> Product:
    """The draft of the Python API, with the doubts of its runs. One file at a time is in memory."""
    findings: dict[Path, Findings] = {}
    doubts = []
    for reading in map(read, _each_run(runs, extension)):
        doubts += [replace(doubt, file=str(reading.path)) for doubt in reading.doubts if doubt.bears_on("targets")]
        with naming_file(reading.path):
            findings[reading.path] = search(reading, selection).findings
    if not findings:
        raise ValueError(f"there is no {extension} file to draft the targets from")
    product = _product(list(findings.values()))
    return replace(product, doubts=doubts + product.doubts)
