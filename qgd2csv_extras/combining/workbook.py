"""Make the workbook of a sheet fit to be handed on: coloured doubts, readable digits, and titles on every page.

qgd2csv.py writes a plain workbook, and some of its parts are changed here (ECMA-376). Excel insists on the order of
their elements, so a test compares them with what XlsxWriter writes.
"""

from __future__ import annotations

import io
import itertools
import math
import re
import zipfile
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO

from qgd2csv import Doubt

from . import notes
from .tables import LEADING_COLUMNS

_PLAIN, _ORANGE, _GREY = range(3)
_FILLS = ("FFFFE0A8", "FFE3E3E3")  # pale, so that black can be read on them in print too
_DATA, _RUNS = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet5.xml"
_NARROWEST = 14  # characters of a column
_FOOTER = "&amp;LOrange cells are doubtful; the sheet 'warnings' says why.{}&amp;RPage &amp;P of &amp;N"

_FORMATS = ("General", "#,##0", *(f"0.{'0' * decimals}" for decimals in range(1, 7)), "0.000E+00")
_DATE = "yyyy\\-mm\\-dd\\ hh:mm:ss"
_STYLES = [*((code, colour) for code in _FORMATS for colour in (_PLAIN, _ORANGE, _GREY)), (_DATE, _PLAIN)]
_BUILT_IN_FORMATS = {"General": 0, "#,##0": 3, "0.00": 2}
_FIRST_OWN_FORMAT = 164
_PLAIN_STYLES = 2  # that the workbook has already: the usual one, and that of the titles

_Reasons = dict[tuple[int, int], list[str]]  # by row and column, both from 0 and without the titles


def _number_format(number: float, value: str) -> str:
    """Four digits or more, and for a time the three decimals that the vendor prints."""
    if not math.isfinite(number) or number == 0:
        return "General"
    decimals = 3 if value == "rt" else max(0, 3 - math.floor(math.log10(abs(number))))
    return _FORMATS[-1] if abs(number) >= 1e10 else _FORMATS[min(1 + decimals, len(_FORMATS) - 1)]


def _style(number_format: str, colour: int = _PLAIN) -> int:
    return _PLAIN_STYLES + _STYLES.index((number_format, colour))


def _with_styles(xml: str) -> str:
    own = [code for code in (*_FORMATS, _DATE) if code not in _BUILT_IN_FORMATS]
    ids = _BUILT_IN_FORMATS | {code: number for number, code in enumerate(own, _FIRST_OWN_FORMAT)}
    formats = "".join(f'<numFmt numFmtId="{ids[code]}" formatCode="{code}"/>' for code in own)
    fills = "".join(
        f'<fill><patternFill patternType="solid"><fgColor rgb="{rgb}"/><bgColor indexed="64"/></patternFill></fill>'
        for rgb in _FILLS
    )
    styles = "".join(
        f'<xf numFmtId="{ids[code]}" fontId="0" fillId="{colour and 1 + colour}" borderId="0" xfId="0" '
        + ('applyNumberFormat="1" applyFill="1"/>' if colour else 'applyNumberFormat="1"/>')
        for code, colour in _STYLES
    )
    xml = xml.replace("<fonts ", f'<numFmts count="{len(own)}">{formats}</numFmts><fonts ')
    xml = xml.replace('<fills count="2">', f'<fills count="{2 + len(_FILLS)}">').replace("</fills>", f"{fills}</fills>")
    xml = xml.replace(f'<cellXfs count="{_PLAIN_STYLES}">', f'<cellXfs count="{_PLAIN_STYLES + len(_STYLES)}">')
    return xml.replace("</cellXfs>", f"{styles}</cellXfs>")


def _widened(xml: str, characters: int) -> str:
    """A formatted number that does not fit its column would show as ####."""
    return re.sub(r'(<col [^>]*width=")(\d+)', lambda column: f"{column[1]}{max(int(column[2]), characters)}", xml)


def _with_styles_of_runs(xml: str) -> str:
    """Column C has dates, and the others four digits or more."""

    def styled(cell: re.Match[str]) -> str:
        code = _DATE if cell[1] == "C" else _number_format(float(cell[3]), "rt" if cell[1] in "DF" else "")
        return f'<c r="{cell[1]}{cell[2]}" s="{_style(code)}"><v>{cell[3]}<'

    return re.sub(r'<c r="([A-Z])(\d+)"><v>([^<]*)<', styled, _widened(xml, 20))


def _with_print_titles(xml: str) -> str:
    name = '<definedName name="_xlnm.Print_Titles" localSheetId="0">data!$A:$A,data!$1:$1</definedName>'
    return xml.replace("</definedNames>", f"{name}</definedNames>")


def _with_cell_styles(xml: str, sheet: Any, reasons: _Reasons) -> str:
    start, titles, *rows = xml.partition("</sheetData>")[0].split("<row ")
    letters = re.findall(r'<c r="([A-Z]+)1"', titles)
    numbers = sheet.frame.iloc[:, len(LEADING_COLUMNS) :].to_numpy(float)
    parts = [_widened(start, _NARROWEST), "<row ", titles]
    for row, text in enumerate(rows):
        contents = dict(re.findall(r'<c r="([A-Z]+)\d+"(.*?</c>)', text, re.DOTALL))
        values = [math.nan] * len(LEADING_COLUMNS) + numbers[row].tolist()
        parts.append(f'<row r="{row + 2}">')
        for column, (letter, number) in enumerate(zip(letters, values, strict=True)):
            colour = _ORANGE if (row, column) in reasons else _GREY if (row, column) in sheet.grey else _PLAIN
            if letter in contents or colour:
                style = _style(_number_format(number, sheet.value), colour)
                parts.append(f'<c r="{letter}{row + 2}" s="{style}"{contents.get(letter, "/>")}')
        parts.append("</row>")
    after_data = xml.partition("</sheetData>")[2].removesuffix("</worksheet>")
    footer = _FOOTER.format(" Grey: little or none of the compound." if sheet.grey else "")
    return "".join(
        [
            *parts,
            f"</sheetData>{after_data}",
            '<printOptions gridLines="1"/>',
            '<pageMargins left="0.5" right="0.5" top="0.75" bottom="0.75" header="0.3" footer="0.3"/>',
            '<pageSetup orientation="landscape"/>',
            f"<headerFooter><oddFooter>{footer}</oddFooter></headerFooter>" if reasons or sheet.grey else "",
            "</worksheet>",
        ]
    )


def _notes(xml: str, reasons: _Reasons) -> list[notes.Note]:
    letters = re.findall(r'<c r="([A-Z]+)1"', xml.partition("</row>")[0])
    first = itertools.islice(reasons.items(), notes.MOST_NOTES)
    return [notes.Note(f"{letters[at]}{row + 2}", row + 1, at, "\n".join(texts)) for (row, at), texts in first]


def lacking_notes(sheet: Any, doubts: Iterable[Doubt]) -> str:
    """What must be said if some coloured cells get no note."""
    count = len(sheet.reasons(doubts))
    text = f"only the first {notes.MOST_NOTES:,} of {count:,} orange cells have a note"
    return f"{text}; the reasons for the rest are on the sheet 'warnings'" if count > notes.MOST_NOTES else ""


def write(sheet: Any, write_plain: Callable[[BinaryIO], None], doubts: Iterable[Doubt], file: BinaryIO) -> None:
    plain = io.BytesIO()
    write_plain(plain)
    with zipfile.ZipFile(plain) as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
        compressions = {part.filename: part.compress_type for part in source.infolist()}
    reasons = sheet.reasons(doubts)
    parts["xl/styles.xml"] = _with_styles(parts["xl/styles.xml"])
    parts["xl/workbook.xml"] = _with_print_titles(parts["xl/workbook.xml"])
    parts[_DATA] = _with_cell_styles(parts[_DATA], sheet, reasons)
    if _RUNS in parts:
        parts[_RUNS] = _with_styles_of_runs(parts[_RUNS])
    if reasons:
        notes.add(parts, _notes(parts[_DATA], reasons))
    with zipfile.ZipFile(file, "w") as workbook:
        for name, xml in parts.items():
            workbook.writestr(name, xml, compressions.get(name, zipfile.ZIP_DEFLATED), compresslevel=1)
