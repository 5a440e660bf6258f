"""Shimadzu's tables as a grid of targets. Its titles and its habits stay here (docs/formats/text-export.md)."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..verifying.text_export import Export, Section
from . import code_pages
from .grid import Cells, Grid, cell, filled
from .target_rows import WITH_LIMITS, WITH_TIME, has_decimal_comma, is_header, places, title_of

_TITLES = {
    **dict.fromkeys(("start time", "proc.from", "i.time"), "start"),
    **dict.fromkeys(("end time", "proc.to", "f.time"), "end"),
    **dict.fromkeys(("ret.time", "r.time"), "rt"),
    "mass": "mz",
}
_OF_COMPOUND_LISTS = {  # which labs keep, without limits
    "name": r"(compound|analyte|substance|component)([\s_]*name)?",
    "rt": r"ret(ention|\.)?[\s_]*time[\s_]*([/(\[]?\s*min[)\]]?)?",
}
_TABLES = ("(Quantitative|Compound) Results", "Peak Table")  # the first that has limits counts


def our_titles(row: Cells) -> list[str]:
    """A row with our titles for the vendor's. Where it has ours too, the vendor's stays as it is."""
    taken = {word for word, is_usable in map(title_of, row) if is_usable}
    titles = list(row)
    for place, title in enumerate(row):
        if (word := _TITLES.get(title.strip().casefold())) and word not in taken:
            titles[place] = word
            taken.add(word)
    for word, pattern in _OF_COMPOUND_LISTS.items():
        matches = [place for place, title in enumerate(titles) if re.fullmatch(pattern, title.strip().casefold())]
        if matches and word not in taken and (word == "name" or "start" not in taken):
            titles[matches[0]] = word
    return titles


def header_of(grid: Grid, choices: Sequence[Sequence[str]] = (WITH_LIMITS, WITH_TIME)) -> int | None:
    """The number of the first row with the titles that we need, ours or the vendor's. Those of limits count first."""
    for needed in choices:
        for number, row in grid.rows.items():
            if len(row) >= len(needed) and is_header(our_titles(row), needed):
                return number
    return None


def translated(grid: Grid, doubts: list[str]) -> Grid:
    """The grid with our titles, and with the vendor's cells as a user would have typed them.

    The vendor prints two decimals for a whole mass, and nothing, dashes or zeros for limits that it did not find.
    """
    if (top := header_of(grid)) is None:
        return grid
    rows = {**grid.rows, top: our_titles(grid.rows[top])}
    columns = places(rows[top])
    is_comma_decimal = has_decimal_comma(replace(grid, rows=rows), top)
    of_vendor = {word for word, place in columns.items() if rows[top][place] != grid.rows[top][place]}
    for number in grid.below(top):
        row = rows[number] = list(rows[number])
        if "start" in of_vendor and all(
            re.fullmatch(r"-*|0[.,]?0*", cell(row, columns[end])) for end in ("start", "end")
        ):
            name = cell(rows.pop(number), columns["name"])[:40] or f"row {number}"
            doubts.append(f"{name} has no limits, as it was not found, and is left out")
        elif "mz" in of_vendor and re.fullmatch(r"\d+[.,]\d\d( ?> ?\d+[.,]\d\d)?", mass := cell(row, columns["mz"])):
            mass = mass.replace(",", ".") if is_comma_decimal else mass
            row[columns["mz"]] = mass if ">" in mass else mass.removesuffix(".00")
    if max(rows) == top < max(grid.rows):
        raise ValueError("none of its compounds has limits")
    return replace(grid, rows=rows)


def _with_limits(run: list[Section]) -> list[Section]:
    def has_limits(section: Section) -> bool:
        ends = [cells for title, cells in section.columns.items() if _TITLES.get(title.casefold()) == "end"]
        return any(re.search("[1-9]", text) for cells in ends for text in cells)

    found = ([each for each in run if re.search(kind, each.name) and has_limits(each)] for kind in _TABLES)
    return next(filter(None, found), [])


def grid_of(export: Export, encoding: str | None, doubts: list[str]) -> Grid | None:
    """A table of its first run that has limits, without the vendor's results. None for a mere heading in brackets."""
    runs = export.runs()
    if not any(re.search("|".join(("^Header$", *_TABLES)), section.name) for section in runs[0]):
        return None
    number, tables = next(((n, found) for n, run in enumerate(runs, 1) if (found := _with_limits(run))), (0, []))
    if not tables:
        raise ValueError("this export has no limits of peaks; export the peak table of a run that is integrated")
    if len(runs) > 1:
        which = "the first" if number == 1 else f"run {number}, the first that has limits"
        doubts.append(f"the export has {len(runs)} runs, and the targets are those of {which}")
    if tables[1:]:
        doubts.append(f"the targets are those of [{tables[0].name}], and not of the export's other such tables")
    columns = {
        title: cells for title, cells in tables[0].columns.items() if title.casefold() in _TITLES or title_of(title)[0]
    }
    names = columns.get("Name", [""] * len(next(iter(columns.values()))))
    code_page = "utf-8"
    if not export.is_unambiguous(" ".join(names)):
        code_page = encoding or code_pages.of_texts([name.encode("latin-1") for name in names], doubts)
    columns["Name"] = [export.decoded(name, code_page) for name in names]
    return Grid(filled([list(columns), *zip(*columns.values(), strict=True)], first_number=0))
