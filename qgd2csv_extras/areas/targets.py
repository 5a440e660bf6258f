"""From the rows of a table to the targets in it, as people write them (docs/areas.md)."""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Protocol

MAX_TARGETS = 2_000
MAX_ROWS = 50_000  # of a run's areas. A range of masses makes one for each of them.
_HIGHEST_MASS = 1_100  # of a quadrupole, up to which a range without an end is counted
_MAX_NAME = 1_000  # characters
_TOUCH = 0.001 - 1e-9  # minutes. The vendor prints limits to 0.001.
_NEEDED = ("name", "start", "end")
_TITLE = re.compile(r"(name|start|end|rt|m ?/? ?z)(?:[\s_]*(?:/|in |[\s_(\[])\s*([a-z]*)\.?\s*[)\]]?)?")
_RELATIVE_TO = re.compile(r"relative[\s_.]?to")
VENDORS_TITLES = {
    **dict.fromkeys(("start time", "proc.from", "i.time"), "start"),
    **dict.fromkeys(("end time", "proc.to", "f.time"), "end"),
    **dict.fromkeys(("ret.time", "r.time"), "rt"),
    "mass": "mz",
}
_OF_OUR_PEAK_TABLE = ("file", "sample_name", "peak", "rt / ms", "area", "height", "area %")
_MINUTES = ("", "min", "mins", "minutes")
_OTHER_TIME_UNITS = ("s", "sec", "seconds", "ms", "h")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")

Row = Sequence[str]


class Unusable(str):
    """Stands for a cell of a workbook, and says what that holds. It matters only in a column that is used."""


class MassRange(Protocol):
    """A mass, a range or an MRM transition, as --mz has them."""

    def __hash__(self) -> int: ...

    @property
    def name(self) -> str: ...

    @property
    def low(self) -> float: ...

    @property
    def high(self) -> float: ...

    @property
    def transition(self) -> tuple[Any, Any] | None: ...


MassParser = Callable[[str], Sequence[MassRange]]  # raises a ValueError for what --mz would refuse


@dataclass(frozen=True)
class Target:
    name: str
    start: float  # in minutes
    end: float
    mz: str = ""  # as after --mz; empty for the TIC
    relative_to: str = ""  # the name of the target that it is divided by
    touches: bool = False  # another, with which it can share a trace

    def facts(self) -> dict[str, object]:
        """What an output records of it. The last two count only when used, so that stored recipes stay valid."""
        return {name: value for name, value in asdict(self).items() if value or name in (*_NEEDED, "mz")}


def some_of(names: Sequence[str]) -> str:
    """The first five, and how many more there are."""
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def touching(targets: Sequence[Target]) -> Iterator[tuple[int, int]]:
    """The places of each two targets of which the second starts where the first ends."""
    order = sorted(range(len(targets)), key=lambda place: targets[place].start)
    starts = [targets[place].start for place in order]
    for first, target in enumerate(targets):
        near = order[bisect.bisect_left(starts, target.end - _TOUCH) : bisect.bisect_right(starts, target.end + _TOUCH)]
        yield from ((first, second) for second in near if targets[second].start > target.start)


# ---- The titles ------------------------------------------------------------------------------------------------------


def _titles(row: Row) -> Iterator[tuple[int, str, str]]:
    """The place, the word and the unit of each title of ours: 'Start (min)' has 'start' and 'min'."""
    for place, cell in enumerate(row):
        text = cell.strip().casefold()[:40]
        title = _TITLE.fullmatch(text)
        if title and (title[2] or "") in (*_MINUTES, *_OTHER_TIME_UNITS):
            yield place, re.sub("[ /]", "", title[1]), title[2] or ""
        elif _RELATIVE_TO.fullmatch(text):
            yield place, "relative to", ""


def _vendors_titles(row: Row) -> dict[str, int]:
    """The place of each word for which there is a title of the vendor's."""
    titles = [cell.strip().casefold() for cell in row]
    return {VENDORS_TITLES[title]: titles.index(title) for title in VENDORS_TITLES if title in titles}


def is_header(row: Row) -> bool:
    return len(row) >= len(_NEEDED) and {*(word for _, word, _ in _titles(row)), *_vendors_titles(row)} >= set(_NEEDED)


def _places(header: Row) -> dict[str, int]:
    """The column of each word. A title of ours goes before one of the vendor's."""
    places: dict[str, int] = {}
    for place, word, unit in _titles(header):
        if unit in _MINUTES and places.setdefault(word, place) != place:
            raise ValueError(f"two columns are called '{word}'")
    places = _vendors_titles(header) | places
    for word in _NEEDED:
        if word not in places:
            raise ValueError(f"the column '{word}' must be in minutes")
    return places


def _unused_columns(rows: Sequence[Row], places: dict[str, int]) -> list[str]:
    """Any of them can have been meant for the masses. R and pandas count rows in a first column without a title."""
    titles = [
        f"'{title.strip()[:40]}'" if title.strip() else f"number {place + 1}, without a title"
        for place, (title, *cells) in enumerate(itertools.zip_longest(*filter(None, rows), fillvalue=""))
        if place not in places.values() and title.strip().casefold() not in _OF_OUR_PEAK_TABLE
        if title.strip() or (place and "".join(cells).strip())
    ]
    if not titles:
        return []
    names = f"column {titles[0]} is" if len(titles) == 1 else f"columns {', '.join(titles)} are"
    return [f"the {names} not used, so the areas are the TIC's; a column of masses must be called mz"]


# ---- One row ---------------------------------------------------------------------------------------------------------


def _minutes(text: str, word: str) -> float:
    minutes = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(minutes):
        raise ValueError(f"its {word} '{text[:40]}' is not a number of minutes" if text else f"it has no {word}")
    return minutes


def _with_decimal_point(masses: str) -> str:
    """Where the comma is the decimal mark, 73,1 is one mass. 57,71 is two, since masses are multiples of 0.05."""

    def decide(pair: re.Match[str]) -> str:
        if len(pair[2]) == 1 or pair[2].startswith("0"):
            return f"{pair[1]}.{pair[2]}"
        if int(pair[2]) % 5:
            return pair[0]
        raise ValueError(f"'{pair[0]}' can be one mass or two; write {pair[1]}.{pair[2]} or {pair[1]} {pair[2]}")

    return re.sub(r"(?<![\d.,])(\d+),(\d\d?)(?![\d.,])", decide, masses)


def _as_the_vendor_means(mass: str, has_decimal_comma: bool) -> str:
    """It prints two decimals, for a whole mass too."""
    if has_decimal_comma and re.fullmatch(r"\d+,\d\d( ?> ?\d+,\d\d)?", mass):
        mass = mass.replace(",", ".")
    return mass.removesuffix(".00") if re.fullmatch(r"\d+\.00", mass) else mass


def _plain_name(text: str) -> str:
    """Our CSV has an apostrophe before some names, so that Excel runs no formula."""
    return re.sub(r"^'(?=[-=+@])", "", text)


def _target(cells: dict[str, str], parse_masses: MassParser | None, has_decimal_comma: bool) -> Target:
    start, end = _minutes(cells["start"], "start"), _minutes(cells["end"], "end")
    apex = cells.get("rt", "")
    if end < start or (end == start and not apex):  # a stored peak can be without a width
        raise ValueError(f"its end, {end:g} min, is not after its start, {start:g} min")
    name = _plain_name(cells["name"])
    if len(name) > _MAX_NAME:
        raise ValueError(f"its name is longer than the limit of {_MAX_NAME:,} characters")
    if not name:
        name = f"{_minutes(apex, 'time'):.3f} min" if _NUMBER.fullmatch(apex) else f"{start:g} to {end:g} min"
    masses = cells.get("mz", "")
    if not parse_masses or masses.upper() in ("", "TIC"):
        masses = ""
    else:
        masses = _with_decimal_point(masses) if has_decimal_comma else masses
        parse_masses(masses)
    return Target(name, start, end, masses, _plain_name(cells.get("relative to", "")))


def _is_a_target(row: Row, places: dict[str, int]) -> bool:
    return all(places[word] < len(row) and _NUMBER.fullmatch(row[places[word]].strip()) for word in ("start", "end"))


def _has_no_limits(cells: dict[str, str]) -> bool:
    """The vendor leaves those of a compound that it did not find empty, or prints dashes or zeros."""
    return all(re.fullmatch(r"-*|0[.,]?0*", cells[word]) for word in ("start", "end"))


# ---- All rows --------------------------------------------------------------------------------------------------------


def _spans(target: Target, parse_masses: MassParser | None) -> list[tuple[int, int]]:
    """The lowest and the highest whole mass that each of its masses can mean. The TIC has -1."""
    if not (parse_masses and target.mz):
        return [(-1, -1)]
    ranges = [each.transition[1] if each.transition else each for each in parse_masses(target.mz)]
    lows = [min(max(each.low, 0), 3 * _HIGHEST_MASS) for each in ranges]  # no stored mass is higher
    highs = [
        max(low, _HIGHEST_MASS) if each.high == math.inf else each.high for low, each in zip(lows, ranges, strict=True)
    ]
    return [(math.floor(low), math.ceil(min(high, 3 * _HIGHEST_MASS))) for low, high in zip(lows, highs, strict=True)]


def _divisor(target: Target, names: list[str]) -> str:
    """The name of the one target that its `relative to` means. Letter case counts only where it must."""
    wanted = target.relative_to
    found = [name for name in names if name == wanted] or [
        name for name in names if name.casefold() == wanted.casefold()
    ]
    if len(found) != 1:
        cause = f"{len(found)} targets are called so; rename one" if found else "no target is called so"
        raise ValueError(f"it is relative to '{wanted[:40]}', but {cause}")
    return found[0]


def _linked(targets: dict[int, Target], parse_masses: MassParser | None) -> tuple[Target, ...]:
    """Settle what concerns several targets: their divisors, their neighbours and their number of rows."""
    names = [target.name for target in dict.fromkeys(targets.values())]
    linked = []
    for number, target in targets.items():
        try:
            linked.append(replace(target, relative_to=_divisor(target, names)) if target.relative_to else target)
        except ValueError as error:
            raise ValueError(f"row {number} ({target.name[:40]}): {error}") from None
    spans = [_spans(target, parse_masses) for target in linked]
    rows = sum(high - low + 1 for own in spans for low, high in own)
    if rows > MAX_ROWS:
        raise ValueError(
            f"its masses would make {rows:,} areas a run, over the limit of {MAX_ROWS:,}; narrow its ranges"
        )
    neighbours: set[int] = set()
    for pair in touching(linked):
        overlaps = (a[0] <= b[1] and b[0] <= a[1] for a, b in itertools.product(spans[pair[0]], spans[pair[1]]))
        if not neighbours.issuperset(pair) and any(overlaps):
            neighbours.update(pair)
    return tuple(replace(target, touches=place in neighbours) for place, target in enumerate(linked))


def of_rows(
    rows: Sequence[Row], separator: str, first_number: int, parse_masses: MassParser | None, problems: list[str]
) -> tuple[Target, ...]:
    """`first_number` is what the user calls the first of these rows. Without `parse_masses`, no mass is used."""
    top = next((number for number, row in enumerate(rows) if is_header(row)), None)
    if top is None:
        raise ValueError("it needs the columns 'name', 'start / min' and 'end / min'")
    header, places = rows[top], _places(rows[top])
    of_vendor = {word for word, place in _vendors_titles(header).items() if places[word] == place}
    filled = {number: row for number, row in enumerate(rows[top + 1 :], first_number + top + 1) if "".join(row).strip()}
    if len(filled) > MAX_TARGETS:
        raise ValueError(f"it has {len(filled):,} targets, over the limit of {MAX_TARGETS:,}")
    if parse_masses and "mz" not in places:
        problems += _unused_columns([header, *filled.values()], places)
    cells = {
        number: {word: "".join(row[place : place + 1]).strip() for word, place in places.items()}
        for number, row in filled.items()
    }
    times = "".join(each["start"] + each["end"] for each in cells.values())
    has_decimal_comma = "," in times or (separator == ";" and "." not in times)

    targets = {}
    for number, row in filled.items():
        name = cells[number]["name"][:40]
        if "start" in of_vendor and _has_no_limits(cells[number]):
            problems.append(f"{name or f'row {number}'} has no limits, as it was not found, and is left out")
            continue
        if "mz" in of_vendor:
            cells[number]["mz"] = _as_the_vendor_means(cells[number]["mz"], has_decimal_comma)
        try:
            for word, place in places.items():
                if isinstance(cell := next(iter(row[place:]), ""), Unusable):
                    raise ValueError(f"its {word} is {cell}")
            if separator == "," and "".join(row[len(header) :]).strip():
                raise ValueError("it has more cells than there are titles; put quotes around a cell with a comma")
            if any(_is_a_target(line.split(separator), places) for cell in row for line in cell.splitlines()[1:]):
                raise ValueError("a quote is not closed, so it would swallow the next row")
            targets[number] = _target(cells[number], parse_masses, has_decimal_comma)
        except ValueError as error:
            raise ValueError(f"row {number}{f' ({name})' if name else ''}: {error}") from None
    if not targets:
        raise ValueError("none of its compounds has limits" if filled else "it has no target below its titles")
    return _linked(targets, parse_masses)
