"""The cells of a table that a user has typed, such as the targets, whichever kind of file it came in."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from qgd2csv import some_of

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")

Cells = Sequence[str]
_AnyCells = TypeVar("_AnyCells", bound=Cells)


class Unusable(str):
    """Stands for a cell of a workbook, and says what that holds. It is an error only in a column that is used."""

    as_text = ""  # a date or a time, for a column that is only copied


class Number(str):
    """A cell that a spreadsheet has taken for a number."""


@dataclass(frozen=True)
class Grid:
    """What every source of a table yields."""

    rows: Mapping[int, Cells]  # the filled ones, by the numbers that the user sees
    separator: str = "\t"
    marks_numbers: bool = False  # each is a `Number`, so that any other cell is text

    def below(self, top: int) -> dict[int, Cells]:
        return {number: row for number, row in self.rows.items() if number > top}


@dataclass(frozen=True)
class Layout:
    """How a kind of table is known among the separators of a CSV file, or among the sheets of a workbook."""

    name: str  # as in 'the targets'
    titles: str  # those that it needs, for messages
    header_finders: Sequence[Callable[[Grid], int | None]]  # each gives the row of the titles. The first counts first.


def filled(rows: Iterable[_AnyCells], first_number: int = 1) -> dict[int, _AnyCells]:
    return {number: row for number, row in enumerate(rows, first_number) if "".join(row).strip()}


def cell(row: Cells, place: int | None) -> str:
    text = row[place] if place is not None and place < len(row) else ""
    return text if isinstance(text, Unusable | Number) else text.strip()


def as_typed(text: str) -> str:
    """A name without the apostrophe that our CSV puts before it, so that Excel runs no formula."""
    return re.sub(r"^'(?=[-=+@])", "", str(text))


def check_length(row: Cells, header: Cells, separator: str) -> None:
    """Refuse a row of a CSV file whose cells a comma has shifted."""
    if separator == "," and "".join(row[len(header) :]).strip():
        raise ValueError("it has more cells than there are titles; put quotes around a cell with a comma")


def numbers_above_titles(grid: Grid, top: int) -> Iterator[str]:
    """Name the rows above the titles that are more than a heading."""
    for number, row in grid.rows.items():
        texts = [text.strip() for text in row if text.strip()]
        if number < top and (NUMBER.fullmatch(texts[0]) or (texts[1:] and re.search(r"\d", "".join(texts)))):
            yield f"row {number} ({texts[0][:40]}) has numbers, but stands above the titles, so it is not used"


def cells_without_title(grid: Grid, top: int) -> Iterator[str]:
    """Name the cells under no title. R and pandas count the rows in a first column without one."""
    body = grid.below(top)
    counts_rows = [cell(row, 0) for row in body.values()] in ([str(n + k) for n in range(len(body))] for k in (0, 1))
    loose = [
        f"'{text.strip()[:40]}' in row {number}"
        for number, row in body.items()
        for at, text in enumerate(row)
        if text.strip() and not cell(grid.rows[top], at) and not (at == 0 and counts_rows)
    ]
    if loose:
        yield f"what stands under no title is not used: {some_of(loose)}"
