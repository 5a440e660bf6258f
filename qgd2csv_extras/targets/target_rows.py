"""From a grid of cells to its targets. Every filled cell is used or named, a heading aside (docs/targets.md)."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from qgd2csv import parse_masses, some_of

from .grid import (
    NUMBER,
    Cells,
    Grid,
    Number,
    Unusable,
    as_typed,
    cell,
    cells_without_title,
    check_length,
    numbers_above_titles,
)
from .target import MAX_TARGETS, NEAR, Target, linked
from .titles import END, FOUND, LARGEST, LIMITS, LISTED, NAME, ONLY_TELLING, RELATIVE_TO, RT, RUNS, START

# A row of titles has one of these two sets of words.
WITH_LIMITS = ("name", "start", "end")
WITH_TIME = ("name", "rt")
NEEDED_TITLES = f"'{NAME}', '{START}' and '{END}', or '{NAME}' and '{RT}'"  # for messages
_LONGEST_RUN = 1_000  # minutes
_HEAVIEST = 3_277  # beyond any m/z that a file can store
_MAX_NAME = 1_000  # characters
_TITLE = re.compile(r"(name|start|end|rt|m ?/? ?z)(?:[\s_]*(?:/|in |[\s_(\[])\s*([a-z]*)\.?\s*[)\]]?)?")
_MINUTES = ("", "min", "mins", "minutes")
_OTHER_UNITS = ("s", "sec", "seconds", "ms", "h")
_TIME = re.compile(rf"({NUMBER.pattern})\s*(?:min(?:utes?|s|\.)?)?", re.IGNORECASE)  # as a draft's names have it
_TIME_OF_DAY = re.compile(r"\d+:\d\d:\d\d(?: [AP]M)?")  # that a spreadsheet makes of a range
_RANGE_AS_TIME = "a spreadsheet makes that of a range such as 55:57; format the cell as text, and type it again"
_TIME_AS_NAME = re.compile(r"\d+\.\d{3} min")
_SECOND_MASS = re.compile(r"(\d+)\.([1-9]\d\d?|[3-9])")  # Excel drops a final 0, but 57.1 is a usual mass
_LOST_ZERO = re.compile(r"(\d+),([3-9])")  # the same, once it is saved as CSV with a decimal comma
_OF_OUR_TABLES = {"file", "sample_name", "peak", "rt / ms", "area", "height", "area %", *ONLY_TELLING}
_OF_OUR_GC_PEAKS = {"channel", "mark", "area/height", "k'", "plates", "plate height", "tailing", "resolution"}
_OF_OUR_GC_PEAKS |= {"separation factor", "id", "concentration", "unit"}


def has_decimal_comma(grid: Grid, top: int) -> bool:
    """Whether the times below the titles in the row `top` are written as 1,5."""
    columns = places(grid.rows[top])
    times = "".join(text for row in grid.below(top).values() for text in _times(row, columns))
    return "," in times or (grid.separator == ";" and "." not in times)


def _times(row: Cells, columns: Mapping[str, int]) -> list[str]:
    """A row's start and end, or without those its retention time."""
    limits = [cell(row, columns.get(word)) for word in ("start", "end")]
    return limits if any(limits) else [cell(row, columns.get("rt"))]


def title_of(text: str) -> tuple[str, bool]:
    """The word of a title of ours, and whether it can be used: 'Start (min)' can, and 'start / s' cannot."""
    text = text.strip().casefold()[:40]
    if (title := _TITLE.fullmatch(text)) and (title[2] or "") in (*_MINUTES, *_OTHER_UNITS):
        return re.sub("[ /]", "", title[1]), (title[2] or "") in _MINUTES
    if re.fullmatch(r"relative[\s_.]?to", text):
        return RELATIVE_TO, True
    return (LIMITS, True) if text == LIMITS else ("", False)


def is_header(row: Cells, needed: Sequence[str]) -> bool:
    return {title_of(text)[0] for text in row if text} >= set(needed)


def places(header: Cells) -> dict[str, int]:
    """The column of each word."""
    found: dict[str, int] = {}
    for place, (word, is_usable) in enumerate(map(title_of, header)):
        if is_usable and found.setdefault(word, place) != place:
            raise ValueError(f"two columns are called '{word}'")
    has_limits = {"start", "end"} & {title_of(text)[0] for text in header}
    if has_limits and not is_header(header, WITH_LIMITS):
        raise ValueError(f"it needs both of the columns '{START}' and '{END}', or neither")
    if lacking := [word for word in (WITH_LIMITS if has_limits else WITH_TIME) if word not in found]:
        raise ValueError(f"the column '{lacking[0]}' must be in minutes")
    return found


def _minutes(text: str, word: str) -> float:
    time = _TIME.fullmatch(text)
    minutes = float(time[1].replace(",", ".")) if time else math.nan
    if not math.isfinite(minutes):
        raise ValueError(f"its {word} '{text[:40]}' is not a number of minutes" if text else f"it has no {word}")
    if minutes >= _LONGEST_RUN and minutes.is_integer():
        meant = f"{minutes / 1000:.3f}"
        raise ValueError(
            f"its {word}, {minutes:.0f} min, is longer than any run. "
            f"A spreadsheet that writes 1,5 makes that of {meant}; "
            f"if you meant that, type {meant.replace('.', ',')} there"
        )
    return minutes


def _one_mass_or_two(pair: re.Match[str]) -> str:
    """Where the comma is the decimal mark, 73,1 is one mass. 57,71 is two, since masses are multiples of 0.05."""
    if len(pair[2]) == 1 or pair[2].startswith("0"):
        return f"{pair[1]}.{pair[2]}"
    if int(pair[2]) % 5:
        return pair[0]
    raise ValueError(f"'{pair[0]}' can be one mass or two; write {pair[1]}.{pair[2]} or {pair[1]} {pair[2]}")


def _masses(text: str, is_comma_decimal: bool) -> str:
    """A cell of masses as --mz would take it. It is empty for the TIC."""
    masses = str(text)
    if masses.upper() in ("", "TIC"):
        return ""
    if _TIME_OF_DAY.fullmatch(masses):
        raise ValueError(f"its mz, {masses}, is a time: {_RANGE_AS_TIME}")
    if is_comma_decimal:
        masses = re.sub(r"(?<![\d.,])(\d+),(\d\d?)(?![\d.,])", _one_mass_or_two, masses)
    for each in parse_masses(masses):  # which refuses what --mz would
        if each.is_single and not each.transition and each.low > _HEAVIEST:
            meant = f"{int(each.low):,}".replace(",", " ")
            raise ValueError(
                f"no ion has m/z {each.name}. A spreadsheet can make that of the masses {meant}; "
                "format the cell as text, and type them again"
            )
    return masses


def _target(cells: dict[str, str], has_masses: bool, is_comma_decimal: bool) -> Target:
    for word, text in cells.items():
        if isinstance(text, Unusable) and word == "mz" and text.as_text:
            raise ValueError(f"its mz is a date or time: {_RANGE_AS_TIME}")
        if isinstance(text, Unusable):
            raise ValueError(f"its {word} is {text}")
    apex = cells.get("rt", "")
    kind = cells.get(LIMITS, "").casefold()
    if kind not in ("", FOUND, LISTED):
        raise ValueError(f"its limits must be '{FOUND}' or '{LISTED}', not '{cells[LIMITS][:40]}'")
    has_limits = cells.get("start") or cells.get("end") or kind == LISTED
    is_by_time = not has_limits and (bool(apex) or "start" not in cells)
    if is_by_time:
        minutes = _minutes(apex, "retention time")
        start = max(0.0, round(minutes - NEAR, 9))
        end = round(minutes + NEAR, 9)
    else:
        start = _minutes(cells.get("start", ""), "start")
        end = _minutes(cells.get("end", ""), "end")
    if end < start or (end == start and not apex):  # a stored peak can be without a width
        raise ValueError(f"its end, {end:g} min, is not after its start, {start:g} min")
    name, divisor = (as_typed(cells.get(word, "")) for word in ("name", "relative to"))
    if len(name) > _MAX_NAME:
        raise ValueError(f"its name is longer than the limit of {_MAX_NAME:,} characters")
    name = name or (f"{_minutes(apex, 'time'):.3f} min" if _TIME.fullmatch(apex) else f"{start:g} to {end:g} min")
    masses = _masses(cells.get("mz", ""), is_comma_decimal) if has_masses else ""
    limits = FOUND if is_by_time or kind == FOUND else ""
    return Target(name, start, end, masses, divisor, limits=limits, is_by_time=is_by_time)


def _check_cells(row: Cells, header: Cells, columns: dict[str, int], separator: str) -> None:
    """Refuse those faults of a CSV file that would shift cells, or hide a target."""
    check_length(row, header, separator)
    for line in (line.split(separator) for text in row for line in text.splitlines()[1:]):
        if all(map(_TIME.fullmatch, _times(line, columns))):
            raise ValueError("a quote is not closed, so it would swallow the next row")


def _left_over(grid: Grid, top: int, columns: dict[str, int], has_masses: bool) -> Iterator[str]:
    """Name all that no target takes."""
    header = grid.rows[top]
    body = grid.below(top)
    yield from numbers_above_titles(grid, top)
    titles = [title.strip() for title in header]
    ours = _OF_OUR_TABLES | (_OF_OUR_GC_PEAKS if "rt / ms" in titles else set())
    unused = [
        f"'{title[:40]}'"
        for at, title in enumerate(titles)
        if at not in columns.values() and title.casefold() not in {"", *ours}
    ]
    if unused:
        names = f"column {unused[0]} is" if len(unused) == 1 else f"columns {', '.join(unused)} are"
        tic = ", so the areas are the TIC's; a column of masses must be called mz"
        yield f"the {names} not used{tic if has_masses and 'mz' not in columns else ''}"
    yield from cells_without_title(grid, top)
    masses = {number: cell(row, columns.get("mz")) for number, row in body.items()}
    yield from _doubts_about_masses(masses, has_masses)
    if has_masses:
        yield from _second_masses(masses, has_decimal_comma(grid, top))


def _doubts_about_masses(cells: dict[int, str], has_masses: bool) -> Iterator[str]:
    named = [f"'{text[:40]}' in row {number}" for number, text in cells.items() if text.upper() not in ("", "TIC")]
    empty = [str(number) for number, text in cells.items() if not text]
    if named and not has_masses:
        yield f"GC runs have no masses, so mz is not used: {some_of(named)}"
    elif named and empty:
        rows = f"row {empty[0]} has" if len(empty) == 1 else f"rows {some_of(empty)} have"
        yield f"{rows} no mz, which means the TIC; if you mean that, type TIC there"


def _second_masses(cells: dict[int, str], is_comma_decimal: bool) -> Iterator[str]:
    """Name the cells in which a spreadsheet may have made one number of two masses."""
    for number, text in cells.items():
        if isinstance(text, Number) and (pair := _SECOND_MASS.fullmatch(text)):
            cure = f"if you typed two, write {pair[1]} {pair[2]:0<2}, and if not, format the cell as text"
            yield f"the mz of row {number} is the number {text}, which is one mass; {cure}"
        elif is_comma_decimal and (pair := _LOST_ZERO.fullmatch(text)):
            cure = f"if you typed two, write {pair[1]} {pair[2]}0, and if not, write {pair[1]}.{pair[2]}"
            yield f"the mz of row {number} is {text}, which is one mass; {cure}"


def _means_other_limits(cells: Sequence[str]) -> bool:
    """Whether a column 'limits' is the user's own, such as one of detection limits: no cell is like our two words."""
    return any(cells) and not any(difflib.get_close_matches(text[:40].casefold(), (FOUND, LISTED)) for text in cells)


def _header(grid: Grid) -> int:
    """The number of the row with the titles. One with a start and an end goes before one with a retention time."""
    for needed in (WITH_LIMITS, WITH_TIME):
        for number, row in grid.rows.items():
            if is_header(row, needed):
                return number
    raise ValueError(f"it needs the columns {NEEDED_TITLES}")


def has_filled_masses(grid: Grid) -> bool:
    """Whether any target has something under mz, if only the word TIC."""
    top = _header(grid)
    place = places(grid.rows[top]).get("mz")
    return any(cell(row, place) for row in grid.below(top).values())


def targets_of(grid: Grid, has_masses: bool, doubts: list[str]) -> tuple[Target, ...]:
    """The targets below a grid's titles. GC runs have no masses, so for them none is used."""
    top = _header(grid)
    columns = places(grid.rows[top])
    is_comma_decimal = has_decimal_comma(grid, top)
    body = grid.below(top)
    if _means_other_limits([cell(row, columns.get(LIMITS)) for row in body.values()]):
        del columns[LIMITS]
    if not 0 < len(body) <= MAX_TARGETS:
        too_many = f"it has {len(body):,} targets, over the limit of {MAX_TARGETS:,}"
        raise ValueError(too_many if body else "it has no target below its titles")
    targets = {}
    for number, row in body.items():
        cells = {word: cell(row, place) for word, place in columns.items()}
        try:
            _check_cells(row, grid.rows[top], columns, grid.separator)
            targets[number] = _target(cells, has_masses, is_comma_decimal)
        except ValueError as error:
            name = f" ({cells['name'][:40]})" if cells["name"] else ""
            raise ValueError(f"row {number}{name}: {error}") from None
    has_columns_of_a_draft = bool({RUNS, LARGEST} & {title.strip() for title in grid.rows[top]})
    for number, target in targets.items():
        is_named_as_in_a_draft = target.is_found and _TIME_AS_NAME.fullmatch(cell(body[number], columns["name"]))
        targets[number] = replace(target, is_drafted=has_columns_of_a_draft or bool(is_named_as_in_a_draft))
    doubts += _left_over(grid, top, columns, has_masses)
    return linked(targets)
