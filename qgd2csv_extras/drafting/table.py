"""The draft as a table that --targets reads, and what the user should know about it (docs/areas.md)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from qgd2csv import Product, Table, some_of

from ..combining.shares import Batch, Share
from ..targets import titles
from ..workbooks import formatted
from ..workbooks.formatted import Format, FormattedSheet
from . import doubts, targets
from .runs import Findings
from .targets import DECIMALS, Drafted


def _stored_name(target: Drafted) -> str:
    """The name that is stored for this very peak in most of the runs that have it, if there is one."""
    votes = Counter(name for _, name in {(run, each.stored_name) for (run, _), each in target.peaks.items()} if name)
    winners = [name for name, count in votes.items() if 2 * count > len(target.runs)]
    return winners[0] if len(winners) == 1 else ""


def _largest_percentages(drafted: Sequence[Drafted]) -> list[float]:
    """For each target, the most that it will have of the sum of a run's areas. Each GC channel has its own sum."""

    def row_of(run: int, trace: str) -> tuple[int, str]:
        return run, "" if "TIC" in trace else trace

    sums: dict[tuple[int, str], float] = {}
    for target in drafted:
        for key, each in target.peaks.items():
            sums[row_of(*key)] = sums.get(row_of(*key), 0) + each.peak.area
    return [max(100 * each.peak.area / sums[row_of(*key)] for key, each in target.peaks.items()) for target in drafted]


class Draft:
    """The targets of some runs, with their names."""

    def __init__(self, runs: Sequence[Findings]) -> None:
        self.runs = runs
        self.targets, self.left_out = targets.of_runs(runs)
        self._stored_names = [_stored_name(target) for target in self.targets]
        uses = Counter(self._stored_names)
        self.names = []  # no two are equal, so that `relative to` can name any
        for name, target in zip(self._stored_names, self.targets, strict=True):
            time = f"{target.time:.{DECIMALS}f} min"
            self.names.append(time if not name else name if uses[name] == 1 else f"{name} at {time}")

    @classmethod
    def of_shares(cls, shares: Sequence[Share]) -> Draft:
        return cls([replace(share.piece(Findings), file=share.file) for share in shares])

    def frame(self) -> pd.DataFrame:
        drafted = self.targets
        columns = {
            titles.NAME: pd.Series(self.names, dtype="string"),
            titles.START: pd.Series([target.start for target in drafted], dtype=float),
            titles.END: pd.Series([target.end for target in drafted], dtype=float),
            titles.MZ: pd.Series(["TIC"] * len(drafted), dtype="string"),
            titles.RELATIVE_TO: pd.Series([""] * len(drafted), dtype="string"),
            titles.RT: pd.Series([round(target.time, DECIMALS) for target in drafted], dtype=float),
            titles.RUNS: pd.Series([len(target.runs) for target in drafted], dtype="int64"),
            titles.LARGEST: pd.Series([_rounded(each) for each in _largest_percentages(drafted)], dtype=float),
            titles.IONS: pd.Series([target.ions for target in drafted], dtype="string"),
            titles.LIMITS: pd.Series([titles.FOUND] * len(drafted), dtype="string"),
        }
        has_masses = any(run.has_masses for run in self.runs)
        return pd.DataFrame(columns).drop(columns=[] if has_masses else list(titles.OF_GC_MS))

    def notes(self) -> Iterator[str]:
        count = len(self.targets)
        yield f"{count} {'target is' if count == 1 else 'targets are'} drafted."
        named = [target for target, name in zip(self.targets, self._stored_names, strict=True) if name]
        if named:
            runs = {run for target in named for (run, _), each in target.peaks.items() if each.stored_name}
            methods = some_of(sorted({self.runs[run].method for run in runs} - {""}))
            yield (
                f"{len(named)} {'name comes' if len(named) == 1 else 'names come'} from the runs' method"
                f"{f' ({methods})' if methods else ''}, through their stored peaks. Nothing was identified here."
            )


def _rounded(percentage: float) -> float:
    """Round a percentage. With two decimals, or for a tiny one with two digits."""
    return round(percentage, 2) if percentage >= 0.1 else float(f"{percentage:.2g}")


def product_of(draft: Draft) -> Product:
    """The table of a draft, with its doubts."""
    frame = draft.frame()
    sheet = FormattedSheet("data", frame, dict.fromkeys(titles.OF_GC_MS, Format.TEXT))  # ions are pasted into mz
    table = replace(Table.of(frame), write_workbook=partial(formatted.write, [sheet]))
    product = Product({"": table}, notes=list(draft.notes()))
    product.doubts += doubts.of_draft(dict(zip(draft.names, draft.targets, strict=True)), draft.left_out, draft.runs)
    return product


def join(batch: Batch) -> Product:
    """The draft of the command."""
    return product_of(Draft.of_shares(batch.shares))
