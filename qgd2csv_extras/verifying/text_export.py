"""Read the text that GCMSsolution and LabSolutions export as "ASCII" (docs/formats/text-export.md).

An export is a row of sections. Each starts with a line [Name], has lines of key and value, and may end in a table:

    [MS Chromatogram]
    m/z         1-1 TIC
    # of Points 2142
    Ret.Time    Absolute Intensity  Relative Intensity
    2.500       97495               9.83

The code page is not recorded. So 8-bit text is kept byte for byte, and `Export.readings` says what it can stand for.
"""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..unicode_text import wide_encoding

Array = np.ndarray[Any, Any]

MAX_BYTES = 512 << 20
_MAX_SECTIONS = 200_000
_MAX_ROWS = 100_000  # of peaks or compounds
_FEWEST_CELLS = 6  # of a row that is whole
_MAX_LINE = 100_000  # characters
_HEAD = 1 << 16  # so many characters of a section hold its keys, and so many bytes of a file its first section

CODE_PAGES = ("cp1252", "cp932", "cp936", "cp949", "cp950", "cp874", *(f"cp{page}" for page in range(1250, 1259)))
_SECTION_LINE = re.compile(r'\n"?\[([^\n]{1,200})\]"?[ \t,;"]{0,500}(?=\n)')
_FIRST_SEPARATOR = re.compile(
    r'\n"?(?:Data File Name|Application Name|Sample Name|m/z|# of \w+|Peak#|Ret\.Time|R\.Time \(min\))"? ?([\t,;])'
)
_TITLE_LINE = re.compile(r'\n[ "]*(?:Ret\.Time|R\.Time|Peak#|ID#)[^\n]*')
_FIRST_KEY_OF_A_TRACE = re.compile(r"Interval\(msec\)")
_BLANK_LINES = '\n \t,;"'  # a spreadsheet fills an empty row with separators
UNTITLED_TRACE = "Status Trace ()"
_NO_NUMBER = re.compile(r"-*|(N\.? ?D|N[./]? ?A)\.? ?(\(.*\))?", re.IGNORECASE)  # such as N.D.(Peak)
_BLANKS = " \t\r"  # str.strip() alone would take bytes of other code pages for white space


class ExportError(ValueError):
    """The export cannot be understood. The message says where and why."""


class NoExport(ExportError):
    """The file is some other text."""


@dataclass(frozen=True)
class Numbers:
    """A column. A cell without a number, such as N.D., is NaN."""

    values: Array
    decimals: int  # how many are printed
    own_decimals: Array | None = None  # of each cell, if some have an exponent: 9.25E-05 has 7, and 1.2E+05 has -4

    def decimals_of_cells(self) -> Array:
        return np.broadcast_to(self.decimals if self.own_decimals is None else self.own_decimals, self.values.shape)


@dataclass(frozen=True)
class Section:
    name: str
    export: Export = field(repr=False)
    start: int  # of the line end after its name
    end: int

    @cached_property
    def _title_line(self) -> re.Match[str] | None:
        return _TITLE_LINE.search(self.export.text, self.start, min(self.end, self.start + _HEAD))

    @cached_property
    def _keys(self) -> dict[str, str]:
        end = self._title_line.start() if self._title_line else min(self.end, self.start + _HEAD)
        keys: dict[str, str] = {}
        for line in self.export.text[self.start : end].split("\n"):
            key, *values = self._fields(line)
            value = self.export.separator.join(values).rstrip(self.export.separator + _BLANKS)
            keys.setdefault(key.strip(_BLANKS).casefold(), value.strip(_BLANKS))
        return keys

    def get(self, key: str) -> str | None:
        return self._keys.get(key.casefold())

    def number(self, key: str) -> float | None:
        text = self.get(key)
        return self._parse_number(text, key) if text else None

    def as_column(self, key: str) -> Numbers:
        """A key's value, as a column of one."""
        return self._parse_numbers([self.get(key) or ""], key)

    @property
    def stated_count(self) -> int | None:
        """The number of rows that the section says it has."""
        counts = (self.number(f"# of {rows}") for rows in ("Points", "Peaks", "IDs"))
        return next((int(count) for count in counts if count is not None), None)

    @property
    def is_empty(self) -> bool:
        """Whether the section has no line, or counts no rows."""
        counts = [value for key, value in self._keys.items() if key.startswith("# of")]
        return not self._body() and (set(counts) == {"0"} or not any(self._keys))

    def trace(self) -> tuple[Numbers, Numbers]:
        """The times in minutes and the values, which are the first two columns."""
        body = self._body()
        if not body:
            self._check_count(0)
            return Numbers(np.zeros(0), 0), Numbers(np.zeros(0), 0)
        first_row = self._fields(body[:_MAX_LINE].partition("\n")[0])
        for row in (first_row, self._fields(body[-_MAX_LINE:].rpartition("\n")[2])):  # a time of 0 may have no mark
            self._check_decimal_mark(row, time_column=0)
        if self.export.separator != ",":
            body = body.replace(",", ".")
        try:
            lines = io.BytesIO(body.encode("latin-1", "replace"))
            points = np.loadtxt(
                lines, delimiter=self.export.separator, usecols=(0, 1), ndmin=2, comments=None, quotechar='"'
            )
        except ValueError as error:
            raise self._error(f"its table has a row that is not a time and a number ({str(error)[:120]})") from None
        if not np.isfinite(points).all():
            raise self._error("its table has a value that is not a finite number")
        self._check_count(len(points))
        if "E" in body or "e" in body:
            rows = [self._fields(line) for line in body.split("\n") if line.strip()]
            minutes, values = (self._parse_numbers([row[at].strip() for row in rows], "a trace") for at in (0, 1))
            return minutes, values
        minutes, values = (
            Numbers(column, max(_printed_decimals(text), _needed_decimals(column)))
            for column, text in zip(points.T, first_row, strict=False)
        )
        return minutes, values

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """A table of peaks or compounds, by its titles. Nothing is quoted, so a name can hold separators."""
        body = self._body()
        if body.count("\n") >= _MAX_ROWS:
            raise self._error(f"its table has more rows than the limit of {_MAX_ROWS:,}")
        titles = self.titles()
        rows = [self._fields(line) for line in body.split("\n") if line.strip(self.export.separator + _BLANKS)]
        self._check_count(len(rows))
        self._drop_final_separators(rows, len(titles))
        for number, row in enumerate(rows, 1):
            if "Name" in titles and len(row) > len(titles):
                name = slice(titles.index("Name"), titles.index("Name") + 1 + len(row) - len(titles))
                time = next(
                    (titles.index(title) for title in ("Ret.Time", "R.Time") if title in titles), name.start + 1
                )
                self._check_decimal_mark(row, time_column=time + (len(row) - len(titles)) * (time > name.start))
                row[name] = [self.export.separator.join(row[name])]
            if len(row) < min(len(titles), _FEWEST_CELLS):
                raise self._error(f"row {number} of its table has only {len(row)} of {len(titles)} columns")
        cells = itertools.zip_longest(titles, *rows, fillvalue="")
        return {title: [cell.strip(_BLANKS) for cell in column] for title, *column in cells if title}

    def _drop_final_separators(self, rows: list[list[str]], title_count: int) -> None:
        """Drop the separator at the end of each row.

        The rows of quantitative results can end with a separator, though their titles do not.

        No name has a tab. It can have a comma, so that counts as an ending only if all rows have it.
        """
        ending = [row for row in rows if len(row) > title_count and not row[-1].strip(_BLANKS)]
        if self.export.separator == "\t":
            for row in ending:
                while len(row) > title_count and not row[-1].strip(_BLANKS):
                    row.pop()
        elif len(ending) == len(rows) and "Results" in self.name:
            for row in rows:
                row.pop()

    def numbers(self, title: str) -> Numbers:
        return self._parse_numbers(self.columns[title], title)

    def _parse_numbers(self, cells: list[str], title: str) -> Numbers:
        """Read a column of numbers.

        A spreadsheet drops the zeros at the end of a number, so the longest says how many decimals count.
        """
        texts = {row: text for row, text in enumerate(cells) if not _NO_NUMBER.fullmatch(text)}
        values = np.full(len(cells), np.nan)
        values[list(texts)] = [self._parse_number(text, title) for text in texts.values()]
        exponents = {row: _printed_decimals(text) for row, text in texts.items() if "E" in text.upper()}
        decimals = max((_printed_decimals(text) for row, text in texts.items() if row not in exponents), default=0)
        if not exponents:
            return Numbers(values, decimals)
        own_decimals = np.full(len(cells), decimals or max(0, *exponents.values()))
        own_decimals[list(exponents)] = list(exponents.values())
        return Numbers(values, max(0, int(own_decimals.max())), own_decimals)

    def titles(self) -> list[str]:
        return [title.strip(_BLANKS) for title in self._fields(self._title_line[0][1:])] if self._title_line else []

    def _body(self) -> str:
        if not self._title_line:
            return ""
        body = self.export.text[self._title_line.end() : self.end].lstrip("\n").rstrip("\n\x1a\0")
        filled = len(body.rstrip(_BLANK_LINES + "\x1a\0"))
        return body[:filled] + body[filled:].partition("\n")[0] if filled else ""  # the last row keeps its empty cells

    def _fields(self, line: str) -> list[str]:
        """Divide a line into its fields.

        The vendor quotes nothing, but a spreadsheet that has saved the file again does.
        """
        separator = self.export.separator
        if len(line) > _MAX_LINE:
            raise self._error(f"it has a line longer than the limit of {_MAX_LINE:,} characters")
        if re.search(f'(^|{separator})"[^"]*(""[^"]*)*"($|{separator})', line):
            return next(csv.reader([line.replace("\0", "")], delimiter=separator))
        return line.split(separator)

    def _parse_number(self, text: str, title: str) -> float:
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self._error(f"'{text[:40]}' under '{title}' is not a number")
        return number

    def _check_count(self, rows: int) -> None:
        if self.stated_count not in (None, rows):
            raise self._error(f"it counts {self.stated_count:,} rows and has {rows:,}, so it is cut short or edited")

    def _check_decimal_mark(self, row: list[str], time_column: int) -> None:
        """Refuse an export whose separator is its decimal mark too.

        With 2,500,97495,9,83 nobody can tell where a number ends.
        """
        if (
            self.export.separator == ","
            and len(row) > len(self.titles())
            and re.fullmatch(r" *\d+ *", row[time_column])
        ):
            raise self._error("the comma is both its separator and its decimal mark; export it again with tabs")

    def _error(self, cause: str) -> ExportError:
        line = self.export.text.count("\n", 0, self.start)
        return ExportError(f"[{self.export.readings(self.name)[0]}] at line {line}: {cause}")


def _printed_decimals(text: str) -> int:
    digits = re.search(r"[.,](\d*)", text)
    exponent = re.search(r"[eE]([-+]?\d{1,3})", text)
    decimals = min(len(digits[1]), 15) if digits else 0
    return decimals - int(np.clip(int(exponent[1]), -280, 280)) if exponent else decimals


def _needed_decimals(values: Array) -> int:
    """The number of decimals that a column needs.

    A spreadsheet drops the zeros at the end of a number, so the first row may show too few.
    """
    with np.errstate(all="ignore"):
        return next((decimals for decimals in range(15) if (values.round(decimals) == values).all()), 15)


@dataclass(frozen=True, eq=False)
class Export:
    text: str  # starts and ends with a line end
    is_unicode: bool  # otherwise each character stands for a byte
    separator: str

    def is_unambiguous(self, text: str) -> bool:
        """Whether some of its text is ASCII or Unicode. Text in a code page is hardly ever valid UTF-8."""
        return "\N{REPLACEMENT CHARACTER}" not in self.decoded(text, "utf-8") or self.is_unicode

    def decoded(self, text: str, code_page: str) -> str:
        return text if self.is_unicode else text.encode("latin-1").decode(code_page, "replace")

    def readings(self, text: str, likeliest: str = "cp1252") -> list[str]:
        """What some of its text says in each code page that it can be in, the likelier ones first."""
        if self.is_unicode or text.isascii():
            return [text]
        readings = []
        for code_page in ("utf-8", likeliest, *CODE_PAGES):
            try:
                readings.append(text.encode("latin-1").decode(code_page))
            except UnicodeError:
                continue
        return readings or [text]

    def _sections(self) -> Iterator[Section]:
        lines = list(itertools.islice(_SECTION_LINE.finditer(self.text), _MAX_SECTIONS + 1))
        if len(lines) > _MAX_SECTIONS:
            raise ExportError(f"it has more sections than the limit of {_MAX_SECTIONS:,}")
        ends = [*(line.start() for line in lines[1:]), len(self.text)]
        for line, end in zip(lines, ends, strict=True):
            starts = [line.end(), *itertools.islice(self._untitled_traces(line[1], line.end(), end), _MAX_ROWS)]
            names = itertools.chain([line[1].strip(_BLANKS)], itertools.repeat(UNTITLED_TRACE))
            for name, (start, stop) in zip(names, itertools.pairwise([*starts, end]), strict=False):
                yield Section(name, self, start, stop)

    def _untitled_traces(self, name: str, start: int, end: int) -> Iterator[int]:
        """Where they start within a section. LabSolutions 5.106 prints an empty line for the title of some traces."""
        keys = _FIRST_KEY_OF_A_TRACE.finditer(self.text, start, end)
        line_ends = (self.text.rfind("\n", start, key.start()) for key in keys)
        for number, line_end in enumerate(line_ends):
            line_before = self.text[self.text.rfind("\n", 0, line_end) : line_end]
            is_its_own = number == 0 and re.search("Chromatogram|Trace", name) and line_end - start < _HEAD
            if is_its_own and not _TITLE_LINE.search(self.text, start, line_end):
                continue
            if not line_before.strip(_BLANK_LINES):
                yield line_end

    def runs(self) -> list[list[Section]]:
        """The sections of each run. A batch export has several, each from a [Header] on."""
        runs: list[list[Section]] = []
        for section in self._sections():
            if not runs or (section.name == "Header" and any(each.name == "Header" for each in runs[-1])):
                runs.append([])
            runs[-1].append(section)
        return runs


def _decode(data: bytes, encoding: str | None) -> str:
    text = data.decode(encoding, "replace") if encoding else data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    # Exports that were joined into one file each bring their byte-order mark.
    text = text.replace("\ufeff[" if encoding else codecs.BOM_UTF8.decode("latin-1") + "[", "[")
    return "\n" + text.replace("\r\n", "\n").replace("\r", "\n") + "\n"


def of_rows(rows: Iterable[Sequence[str]]) -> Export:
    """An export that was saved as a workbook. That cannot be cut short, but people delete rows, so no count counts."""
    lines = ("\t".join(re.sub(r"\s", " ", cell) for cell in row) + "\t" * (_FEWEST_CELLS - len(row)) for row in rows)
    text = "\n".join(["", *(line for line in lines if not line.startswith("# of ")), ""])
    if not _SECTION_LINE.search(text):
        raise NoExport("it has no row such as [Header]")
    return Export(text, True, "\t")


def read(path: Path) -> Export:
    """Read an export.

    Raises ExportError or OSError. A section is parsed when it is first used, and can raise ExportError then.
    """
    if not path.is_file():
        raise ExportError("no such file" if not path.exists() else "this is a folder or a device, not a file")
    if path.stat().st_size > MAX_BYTES:
        raise ExportError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB; export fewer runs at a time")
    with path.open("rb") as file:
        head = file.read(_HEAD)
        encoding = wide_encoding(head)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise ExportError("this is a run or another binary file; name the text export last")
        if not _SECTION_LINE.search(_decode(head, encoding)):
            raise NoExport("this is no text export of GCMSsolution or LabSolutions: it has no line such as [Header]")
        file.seek(0)
        text = _decode(file.read(), encoding)
    separator = _FIRST_SEPARATOR.search(text)
    if not separator and re.search(r"\n(Data File Name|# of Points)[^\n]", text):
        raise ExportError("its separator is not a tab, a comma or a semicolon; export it again with tabs")
    return Export(text, bool(encoding), separator[1] if separator else "\t")
