"""The functions of the Python API that take many runs (docs/python.md). One file at a time is in memory."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from qgd2csv import LINES, AnyPath, Doubt, Product, Reading, Selection, Table, naming_file

from .areas import results
from .areas.sheet import AreaSheet
from .calibration import standards as standards_file
from .calibration.tables import Calibrated
from .combining.shares import Share, natural_key
from .drafting import table as drafts
from .drafting.runs import Findings, search
from .targets import files
from .targets.target import Target


@dataclass(frozen=True)
class Runs:
    """What the user has given: a file, a folder, a run, or any number of those."""

    given: Any
    extension: str
    read: Callable[[Any], Reading]  # of a path, or of a run that was read already
    selection: Selection

    def _each(self) -> Iterator[Any]:
        is_one = isinstance(self.given, str | os.PathLike) or not isinstance(self.given, Iterable)
        for each in [self.given] if is_one else self.given:
            if not isinstance(each, str | os.PathLike):
                yield each
            elif (path := Path(each).expanduser()).is_dir():
                inputs = (file for file in path.iterdir() if file.suffix.lower() == self.extension)
                yield from sorted(file for file in inputs if file.name[0] != ".")
            else:
                yield path

    def readings(self, what: str, purpose: str, doubts: list[Doubt]) -> Iterator[Reading]:
        """Read each run, and add those of its doubts that bear on the table `what`."""
        reading = None
        for reading in map(self.read, self._each()):
            doubts += [replace(doubt, file=str(reading.path)) for doubt in reading.doubts if doubt.bears_on(what)]
            yield reading
        if reading is None:
            raise ValueError(f"there is no {self.extension} file to {purpose}")


def draft(runs: Runs) -> Product:
    """The draft of the targets, with the doubts of its runs."""
    findings: dict[Path, Findings] = {}
    doubts: list[Doubt] = []
    for reading in runs.readings("targets", "draft the targets from", doubts):
        with naming_file(reading.path):
            findings[reading.path] = replace(search(reading, runs.selection).findings, file=str(reading.path))
    product = drafts.product_of(drafts.Draft(list(findings.values())))
    return replace(product, doubts=doubts + product.doubts)


def _shares(runs: Runs, targets: Sequence[Target], doubts: list[Doubt]) -> list[Share]:
    """The areas of each run, in the order and under the names that the command gives them."""
    shares: dict[Path, Share] = {}
    for reading in runs.readings("areas", "take the areas of", doubts):
        with naming_file(reading.path):
            product = results.of_run(reading, targets, runs.selection, is_for_sheet=True)
            pieces = list(product.shares[""]())
        doubts += [replace(doubt, file=str(reading.path)) for doubt in product.doubts if not doubt.is_quiet]
        shares[reading.path] = Share("", str(reading.facts["sample_name"]), held=pieces)
    uses = Counter(path.name for path in shares)
    named = [
        replace(share, file=path.name if uses[path.name] == 1 else path.as_posix()) for path, share in shares.items()
    ]
    return sorted(named, key=lambda share: natural_key(share.file))


def _one_of(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def areas(runs: Runs, targets: AnyPath | pd.DataFrame, value: str) -> Product:
    """The sheet of areas."""
    _one_of("value", value, ("area", "height", "rt"))
    wanted, doubts = files.read(targets, runs.extension == ".qgd", None)
    sheet = AreaSheet(_shares(runs, wanted, doubts), value)
    return Product({"": Table.of(sheet.sheet.frame)}, doubts + sheet.doubts)


def concentrations(
    runs: Runs, targets: AnyPath | pd.DataFrame, standards: AnyPath | pd.DataFrame, value: str, line: str
) -> Product:
    """The sheet of concentrations. Its facts have the lines, and the words on what was read."""
    _one_of("value", value, ("area", "height"))
    _one_of("line", line, LINES)
    wanted, doubts = files.read(targets, runs.extension == ".qgd", None)
    known, of_standards = standards_file.read(standards, wanted, None)
    calibrated = Calibrated(_shares(runs, wanted, doubts), wanted, known, value, line)
    sheet = calibrated.sheet()
    facts: dict[str, object] = {
        "calibration": calibrated.lines().frame.to_dict("records"),
        "standards": standards_file.describe(known, wanted, known.source),
    }
    told = [doubt for doubt in calibrated.doubts(sheet) if not doubt.is_quiet]
    return Product({"": Table.of(sheet.frame)}, doubts + of_standards + told, facts=facts)
