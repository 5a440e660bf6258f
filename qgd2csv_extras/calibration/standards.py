"""The file of standards: a row per run, with its amounts, its dilution and the user's own columns."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial

import pandas as pd

from qgd2csv import AnyPath, Doubt, as_doubts, some_of

from ..targets import files
from ..targets.grid import (
    NUMBER,
    Cells,
    Grid,
    Layout,
    Number,
    Unusable,
    as_typed,
    cell,
    cells_without_title,
    check_length,
    numbers_above_titles,
)
from ..targets.target import Target
from ..targets.titles import DILUTION, FILE, SAMPLE_NAME

_OUR_TITLES = {FILE: r"file([\s_]*name)?", SAMPLE_NAME: r"sample[\s_]*name", DILUTION: r"dilution([\s_]*factor)?"}
_UNIT = re.compile(r"\s*(?:/\s*(.+)|\((.+)\)|\[(.+)\])")
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LIKE_A_CODE = re.compile(r"\+.*|0\d.*|.*[eE].*|.{16,}")  # such as 007 or 12E4, which a number would not keep

Own = str | float | None  # a cell of one of the user's own columns


@dataclass(frozen=True)
class Row:
    number: int  # as the user sees it
    file: str
    sample_name: str
    amounts: Mapping[str, float]  # by the names of the targets
    dilution: float
    own: Sequence[Own]

    @property
    def label(self) -> str:
        return f"row {self.number} ({(self.file or self.sample_name)[:60]})"


@dataclass(frozen=True)
class Standards:
    source: str  # what messages call the file
    units: Mapping[str, str]  # of each target that has amounts, by its name
    own_titles: Sequence[str]
    rows: Sequence[Row]

    def facts(self) -> dict[str, object]:
        """What an output records of them."""
        rows = [asdict(row) | {"own": dict(zip(self.own_titles, row.own, strict=True))} for row in self.rows]
        return {"units": dict(self.units), "rows": rows}

    def internal_standards(self, targets: Sequence[Target]) -> set[str]:
        """The targets with amounts that another target with amounts is relative to. They get no line."""
        divisors = {each.relative_to for each in targets if each.name in self.units and each.relative_to != each.name}
        return divisors & self.units.keys()


# ---- Titles ----------------------------------------------------------------------------------------------------------


def _our_title(title: str) -> str:
    return next((ours for ours, pattern in _OUR_TITLES.items() if re.fullmatch(pattern, title.strip().casefold())), "")


def _target_of(title: str, names: Sequence[str]) -> tuple[str, str] | None:
    """The target and the unit that a title gives: ('Limonene', 'mg/L') for 'limonene (mg/L)'.

    The longest name counts, and letter case only where it must.
    """
    title = as_typed(title.strip())
    for name in sorted(names, key=lambda name: (-len(name), not title.startswith(name))):
        if title[: len(name)].casefold() == name.casefold():
            if len(title) == len(name):
                return name, ""
            if unit := _UNIT.fullmatch(title, len(name)):
                return name, "".join(unit.groups("")).strip()
    return None


def _header_of(grid: Grid, names: Sequence[str] | None = None) -> int | None:
    """The number of the first row with a title for the runs, and with one of these names if any are given."""
    for number, row in grid.rows.items():
        names_runs = {FILE, SAMPLE_NAME} & set(map(_our_title, row))
        if names_runs and (names is None or any(_target_of(title, names) for title in row)):
            return number
    return None


@dataclass(frozen=True)
class _Columns:
    """The place of each column that has a title."""

    ours: dict[str, int]
    amounts: dict[str, int]  # by the names of the targets
    own: dict[str, int]
    units: dict[str, str]

    @classmethod
    def of(cls, header: Cells, names: Sequence[str]) -> _Columns:
        columns = cls({}, {}, {}, {})
        for place, title in enumerate(header):
            if isinstance(title, Unusable):
                raise ValueError(f"the title of column {place + 1} is {title}")
            if not title.strip():
                continue
            if ours := _our_title(title):
                places, key = columns.ours, ours
            elif target := _target_of(title, names):
                places, key = columns.amounts, target[0]
                columns.units[key] = target[1]
            else:
                places, key = columns.own, as_typed(title.strip())
            if places.setdefault(key, place) != place:
                raise ValueError(f"two columns are called '{key[:40]}'; rename or delete one")
        return columns


# ---- Cells -----------------------------------------------------------------------------------------------------------


def _decimal_marks(grid: Grid, texts: Sequence[str]) -> set[str]:
    """The marks of those numbers that cannot be thousands, as 0,5 cannot. Without any, that of the separator."""
    plain = [text for text in texts if NUMBER.fullmatch(text) and not _LIKE_THOUSANDS.fullmatch(text)]
    return set("".join(plain)) & {".", ","} or {"," if grid.separator == ";" else "."}


def _number(text: str, marks: set[str]) -> float | None:
    """The number in a cell. None if it has none, or if its mark may be one between thousands."""
    is_unclear = not isinstance(text, Number) and _LIKE_THOUSANDS.fullmatch(text) and marks != {text[-4]}
    number = float(text.replace(",", ".")) if NUMBER.fullmatch(text) and not is_unclear else math.nan
    return number if math.isfinite(number) else None


def _needed_number(text: str, what: str, marks: set[str]) -> float:
    if isinstance(text, Unusable):
        raise ValueError(f"{what} is {'a date or time; type a number there' if text.as_text else text}")
    if (number := _number(text, marks)) is not None:
        return number
    if _LIKE_THOUSANDS.fullmatch(text):
        cure = f"type {text[:-4]}{text[-3:]}, or {text[:-4]}{max(marks)}{text[-3:]}0"
        raise ValueError(f"{what}, {text}, can be thousands or a decimal; {cure}")
    raise ValueError(f"{what}, '{text[:40]}', is no number; type just the number, or clear the cell")


def _amount(text: str, name: str, marks: set[str]) -> float:
    what = f"its amount of {name[:40]}"
    if (amount := _needed_number(text, what, marks)) < 0:
        raise ValueError(f"{what}, {text}, is negative; correct it, or clear the cell")
    return abs(amount)


def _dilution(text: str, marks: set[str]) -> float:
    if (dilution := _needed_number(text, "its dilution", marks) if text else 1.0) <= 0:
        raise ValueError(f"its dilution is {text}; type the factor, such as 10 for a tenfold one, or clear the cell")
    return dilution


def _text(text: str, title: str) -> str:
    if isinstance(text, Unusable) and not text.as_text:
        raise ValueError(f"its {title[:40]} is {text}")
    return text.as_text if isinstance(text, Unusable) else as_typed(text)


def _holds_numbers(grid: Grid, texts: Sequence[str], marks: set[str]) -> bool:
    """Whether one of the user's own columns has nothing but numbers."""
    if grid.marks_numbers:
        return all(isinstance(text, Number) for text in texts if text)
    return all(_number(text, marks) is not None and not _LIKE_A_CODE.fullmatch(text) for text in texts if text)


def _rows(grid: Grid, top: int, columns: _Columns) -> Iterator[Row]:
    body = grid.below(top)
    marks = _decimal_marks(grid, [text.strip() for row in body.values() for text in row])
    numeric = {
        title
        for title, place in columns.own.items()
        if _holds_numbers(grid, [cell(row, place) for row in body.values()], marks)
    }
    for number, row in body.items():
        file, sample_name, dilution = (cell(row, columns.ours.get(title)) for title in (FILE, SAMPLE_NAME, DILUTION))
        try:
            check_length(row, grid.rows[top], grid.separator)
            if any(grid.separator in line for text in row for line in text.splitlines()[1:]):
                raise ValueError("a quote is not closed, so it would swallow the next row")
            if not file and not sample_name:
                raise ValueError(f"it names no run; type one under '{FILE}', or delete the row")
            amounts = {name: cell(row, place) for name, place in columns.amounts.items()}
            own = {title: cell(row, place) for title, place in columns.own.items()}
            yield Row(
                number=number,
                file=_text(file, FILE),
                sample_name=_text(sample_name, SAMPLE_NAME),
                amounts={name: _amount(text, name, marks) for name, text in amounts.items() if text},
                dilution=_dilution(dilution, marks),
                own=[
                    _number(text, marks) if title in numeric else _text(text, title) or None
                    for title, text in own.items()
                ],
            )
        except ValueError as error:
            run = f" ({(file or sample_name)[:60]})" if file or sample_name else ""
            raise ValueError(f"row {number}{run}: {error}") from None


# ---- The file --------------------------------------------------------------------------------------------------------


def read(
    source: AnyPath | pd.DataFrame, targets: Sequence[Target], encoding: str | None
) -> tuple[Standards, list[Doubt]]:
    """The standards, and the doubts about them. Raises a ReadError that names the file and the row."""
    names = list(dict.fromkeys(target.name for target in targets))
    finders = [partial(_header_of, names=each) for each in (names, None)]
    layout = Layout("the standards", f"'{FILE}' or '{SAMPLE_NAME}'", finders)
    doubts: list[str] = []
    with files.opened(source, layout, encoding, doubts) as grid:
        top = next((number for find in finders if (number := find(grid)) is not None), None)
        if top is None:
            raise ValueError(f"it needs a column {layout.titles}")
        columns = _Columns.of(grid.rows[top], names)
        rows = list(_rows(grid, top, columns))
        units = {name: unit for name, unit in columns.units.items() if any(name in row.amounts for row in rows)}
        if not columns.amounts:
            raise ValueError(f"no column has the name of a target; call one as in the targets: {some_of(names)}")
        if not units:
            raise ValueError("it has no amount yet; in the row of each standard, type its amount under the target")
        doubts += [*numbers_above_titles(grid, top), *cells_without_title(grid, top)]
    name = files.name_of(source, layout)
    return Standards(name, units, list(columns.own), rows), as_doubts(doubts, file=name)


def describe(standards: Standards, targets: Sequence[Target], source: str) -> str:
    """The line on what was read. It names the copied columns, so that a misspelt compound shows."""
    internal = standards.internal_standards(targets)
    calibrated = [name for name in standards.units if name not in internal]
    divisors = {target.relative_to for target in targets if target.name in calibrated}
    without = [
        name for name in dict.fromkeys(each.name for each in targets) if name not in {*standards.units, *divisors}
    ]
    count = sum(not row.amounts.keys().isdisjoint(calibrated) for row in standards.rows)
    parts = {
        f"{count} standard{'s' * (count != 1)} from {source}, for": some_of(calibrated),
        "With its amount in each run:": some_of(sorted(internal)),
        "Copied, since no target is called so:": ", ".join(f"'{title[:40]}'" for title in standards.own_titles),
        "Without standards:": some_of(without),
    }
    return " ".join(f"{words} {names}." for words, names in parts.items() if names)
