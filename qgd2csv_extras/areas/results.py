"""A run's areas as its table, with their ratios and doubts (docs/areas.md)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from qgd2csv import Doubt, Facts, Product, Reading, Selection, Subject, Table, as_doubts, some_of

from ..combining.sheets import numbers_of
from ..peaks.finding import Peak
from ..targets.target import Target
from . import traces, untargeted
from .area import Area, DrawnArea
from .console import CellDoubt, RunFault
from .integration import Measurement
from .remarks import LONGEST, NO_SIGNAL, OUTSIDE, SAME_PEAK, TAKING_TURNS, Bearing, joined
from .untargeted import Untargeted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class AreaRow:
    """What a sheet must know of a row of the table, beyond its numbers."""

    target: Target
    number: int  # of the target
    trace: str
    unit: str | None  # None for a trace that the run does not have
    mass: int | None
    scanned: range
    divisor: int | None  # its row
    bearings: set[Bearing]
    doubt: CellDoubt | None  # if the row has a remark


@dataclass(frozen=True)
class RunRows:
    """What a run gives to a sheet, beside its table."""

    rows: list[AreaRow]
    facts: Facts  # of the run
    untargeted: Untargeted | None


def ratio_name(name: str, divisor: str) -> str:
    return f"{name} / {divisor}"


def ratios(table: pd.DataFrame, value: str, divisors: Sequence[int | None]) -> list[float]:
    """Each row's value over that of its divisor, whose value and area must be positive."""
    numbers = numbers_of(table, value)
    areas = numbers_of(table, "area")
    return [
        number / numbers[row] if row is not None and numbers[row] > 0 and areas[row] > 0 else math.nan
        for number, row in zip(numbers, divisors, strict=True)
    ]


def _divisor_rows(areas: Sequence[Area]) -> list[int | None]:
    """For each row, the row of its divisor: on the same detector or kind of scan, or else the divisor's first."""
    first_rows: dict[tuple[str, str | None], int] = {}  # of each target, and of each of its sources
    for row, each in enumerate(areas):
        for source in (each.signal.source, None):
            first_rows.setdefault((each.target.name, source), row)
    rows = []
    for each in areas:
        divisor = each.target.relative_to
        rows.append(first_rows.get((divisor, each.signal.source), first_rows.get((divisor, None))))
    return rows


def _fault_of_run(area: Area, facts: Facts) -> tuple[str, RunFault | None]:
    """The remark that comes of a fault of the whole run, if one does, and that fault."""
    first, last = (float(str(facts[name])) for name in ("first_rt_min", "last_rt_min"))
    if OUTSIDE in area.remarks and area.target.end > last:
        return OUTSIDE.text, RunFault(f"ends at {last:.1f} min")
    if OUTSIDE in area.remarks and area.target.start < first:
        return OUTSIDE.text, RunFault(f"begins at {first:.1f} min")
    if NO_SIGNAL in area.remarks:
        return NO_SIGNAL.text, RunFault(f"has no signal in {area.signal.name}")
    if TAKING_TURNS in area.remarks:
        fault = RunFault("has full scans of several events that take turns", "doubtful; --event N keeps one")
        return TAKING_TURNS.text, fault
    return "", None


class _Results:
    def __init__(self, measurement: Measurement, reading: Reading) -> None:
        self._areas = areas = measurement.areas
        self._reading = reading
        self.untargeted = untargeted.of_run(measurement)
        places: dict[tuple[str, float, float], int] = {}  # targets of one name and with the same limits count as one
        self._numbers = [
            places.setdefault((each.target.name, each.target.start, each.target.end), len(places) + 1) for each in areas
        ]
        self._divisors = _divisor_rows(areas)
        self._subjects = self._subjects_of_rows()
        self.table = self._table()
        self.doubts = dict(self._doubts())  # by their rows

    def _table(self) -> pd.DataFrame:
        areas = self._areas
        divisors = [None if row is None else areas[row] for row in self._divisors]
        table = pd.DataFrame(
            {
                "name": pd.array([each.target.name for each in areas], "string"),
                "trace": pd.array([each.signal.name for each in areas], "string"),
                "start / min": [each.target.start for each in areas],
                "end / min": [each.target.end for each in areas],
                "rt / min": [each.minutes for each in areas],
                "area": [float(each.area) for each in areas],
                "height": [float(each.height) for each in areas],
                "remark": pd.array(list(map(_remark, areas, divisors)), "string"),
            }
        )
        if any(divisors):
            table["ratio"] = ratios(table, "area", self._divisors)
        if any(each.target.is_found for each in areas):
            table["peak start / min"] = [each.peak.start if each.peak else math.nan for each in areas]
            table["peak end / min"] = [each.peak.end if each.peak else math.nan for each in areas]
        return table

    def _subjects_of_rows(self) -> list[tuple[Subject, ...]]:
        """The cells of a sheet that each row enters: its own, and those of the ratios."""
        subjects: list[list[Subject]] = []
        for each, number in zip(self._areas, self._numbers, strict=True):
            subjects.append([Subject(each.target.name, each.signal.name, number)])
        for row, (each, divisor) in enumerate(zip(self._areas, self._divisors, strict=True)):
            for part in () if divisor is None else (row, divisor):
                name = ratio_name(each.target.name, each.target.relative_to)
                subjects[part].append(Subject(name, each.signal.name, self._numbers[row]))
        return list(map(tuple, subjects))

    def _doubts(self) -> Iterator[tuple[int, CellDoubt]]:
        """A doubt for each row with a remark. Targets of one name say their start.

        Its gist holds nothing of the run, so that the runs of a batch share its line.
        """
        uses = Counter(name for name, _ in {(each.target.name, each.target.start) for each in self._areas})
        for row, each in enumerate(self._areas):
            start = f" from {each.target.start:g} min" if uses[each.target.name] > 1 else ""
            label = f"{each.target.name}{start} ({each.signal.name}): "
            if each.remarks:
                kinds = [remark.kind for remark in each.remarks]
                cause, fault = _fault_of_run(each, self._reading.facts)
                doubt = CellDoubt(
                    text=label + each.remark_within(LONGEST - min(len(label), LONGEST // 3)),
                    subjects=self._subjects[row],
                    gist=label + "; ".join(kinds),
                    target=each.target.name,
                    has_own_numbers=each.target.is_found,
                    kinds=tuple(sorted(kinds, key=lambda kind: kind != cause)),
                    fault=fault,
                )
                yield row, doubt

    def peaks_taken_twice(self) -> Iterator[Doubt]:
        """Name the targets that get one and the same peak. That is no remark, since no row alone could tell."""
        rows_of_peaks: dict[Peak, list[int]] = {}
        for row, each in enumerate(self._areas):
            if each.peak:
                rows_of_peaks.setdefault(each.peak, []).append(row)
        for peak, rows in rows_of_peaks.items():
            names = list(dict.fromkeys(self._areas[row].target.name for row in rows))
            if len(names) > 1:
                gist = f"{some_of(names)} ({self._areas[rows[0]].signal.name}): {SAME_PEAK.text}"
                text = f"{gist}, at {peak.top:.3f} min"
                subjects = tuple(subject for row in rows for subject in self._subjects[row])
                yield CellDoubt(text, subjects, gist=gist, target=some_of(names), kinds=(SAME_PEAK.kind,))

    def share(self) -> list[object]:
        """What --combine needs."""
        rows = [
            AreaRow(
                target=each.target,
                number=self._numbers[row],
                trace=each.signal.name,
                unit=each.signal.unit,
                mass=each.signal.mass,
                scanned=each.scanned,
                divisor=self._divisors[row],
                bearings=each.bearings,
                doubt=self.doubts.get(row),
            )
            for row, each in enumerate(self._areas)
        ]
        return [self.table, RunRows(rows, self._reading.facts | self._reading.signal_facts(), self.untargeted)]

    def drawn(self) -> list[DrawnArea]:
        """Each area with only that part of its trace which a panel shows."""
        divisors = set(self._divisors)
        drawn = []
        for row, each in enumerate(self._areas):
            in_view = replace(each.signal.around(*each.view, widths=0), remarks_on=None)  # which holds the whole run
            drawn.append(DrawnArea(replace(each, signal=in_view), row in divisors))
        return drawn

    def draw(self, figure: Figure) -> None:
        from . import picture  # which needs matplotlib

        picture.draw([each.area for each in self.drawn()], figure)


def _remark(area: Area, divisor: Area | None) -> str:
    """A row's remarks, and those of its divisor, which make its ratio as doubtful."""
    if divisor is None or divisor is area or not divisor.remark:
        return area.remark
    first, *others = divisor.remarks
    named = replace(first, kind=f"the divisor {divisor.target.name}: {first.kind}")
    is_found = area.target.is_found or divisor.target.is_found
    return joined([*area.remarks, named, *others], LONGEST if is_found else math.inf)


def of_run(reading: Reading, targets: Sequence[Target], selection: Selection, is_for_sheet: bool = False) -> Product:
    """The table of a run's areas. A sheet tells of the remarks itself, once it knows which of its cells are grey."""
    measurement = traces.measure(reading, targets, selection)
    results = _Results(measurement, reading)
    remarks = [replace(doubt, is_quiet=is_for_sheet) for doubt in results.doubts.values()]
    return Product(
        tables={"": Table.of(results.table)},
        doubts=[*remarks, *results.peaks_taken_twice(), *as_doubts(measurement.doubts)],
        draw=results.draw,
        shares={"": results.share},
        share_of_picture=results.drawn,
        untargeted=results.untargeted,
    )
