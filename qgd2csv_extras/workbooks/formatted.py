"""Write sheets that say how their columns are formatted, and which of their cells have a colour (ECMA-376).

Excel insists on the order of a sheet's elements, so a test compares ours with what XlsxWriter writes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import BinaryIO

import pandas as pd

from qgd2csv import (
    PLAIN_FILLS,
    PLAIN_STYLES,
    Facts,
    Table,
    Worksheet,
    cell_content,
    column_letters,
    pack_workbook,
    sheet_end,
    sheet_start,
    sheets_about,
    styles_part,
)

from . import notes
from .notes import Place


class Format(Enum):
    """How the cells of a column are shown. All digits of a number are stored, whichever are shown."""

    GENERAL = auto()
    TEXT = auto()  # also what the user types there, which a spreadsheet would otherwise take for a number
    AMOUNT = auto()  # with four digits or more
    MINUTES = auto()  # with the three decimals that the vendor prints
    PERCENTAGE = auto()  # with one decimal
    DATE = auto()  # its cells hold Excel's number for a date and time


class Colour(Enum):
    """They are pale, so that black can be read on them in print too."""

    ORANGE = "FFFFE0A8"
    GREY = "FFE3E3E3"


@dataclass(frozen=True)
class FormattedSheet:
    name: str
    frame: pd.DataFrame
    formats: Mapping[str, Format] = field(default_factory=dict)  # by the titles of the columns
    narrowest: int = 0  # characters of a column. A formatted number that does not fit would show as ####.
    colours: Mapping[Place, Colour] = field(default_factory=dict)
    notes: Mapping[Place, str] = field(default_factory=dict)  # only one sheet of a workbook can have any
    is_for_print: bool = False  # so that every page has the titles and the first column
    footer: str = ""  # of those pages


# The codes of Excel's number formats. A style is one of them, with a colour or without.
_DIGITS = ("#,##0", *(f"0.{'0' * decimals}" for decimals in range(1, 7)), "0.000E+00")
_DECIMALS = {Format.MINUTES: 3, Format.PERCENTAGE: 1}
_DATE = "yyyy\\-mm\\-dd\\ hh:mm:ss"
_CODES = ("General", "@", _DATE, *_DIGITS)
_BUILT_IN_CODES = {"General": 0, "0.00": 2, "#,##0": 3, "@": 49}
_FIRST_OWN_CODE = 164
_STYLES = [(code, colour) for code in _CODES for colour in (None, *Colour)]
_STYLE_NUMBERS = {style: number for number, style in enumerate(_STYLES, PLAIN_STYLES)}


def _code(value: object, column: Format) -> str:
    """The number format of a cell."""
    if column is Format.TEXT:
        return "@"
    if column is Format.GENERAL or not isinstance(value, int | float) or not math.isfinite(value) or value == 0:
        return "General"
    if column is Format.DATE:
        return _DATE
    decimals = _DECIMALS.get(column, max(0, 3 - math.floor(math.log10(abs(value)))))
    return _DIGITS[-1] if abs(value) >= 1e10 else _DIGITS[min(decimals, len(_DIGITS) - 1)]


def _styles_part() -> str:
    own_codes = [code for code in _CODES if code not in _BUILT_IN_CODES]
    ids = _BUILT_IN_CODES | {code: number for number, code in enumerate(own_codes, _FIRST_OWN_CODE)}
    number_formats = [f'<numFmt numFmtId="{ids[code]}" formatCode="{code}"/>' for code in own_codes]
    fills = [
        f'<fill><patternFill patternType="solid"><fgColor rgb="{each.value}"/><bgColor indexed="64"/>'
        "</patternFill></fill>"
        for each in Colour
    ]
    styles = []
    for code, colour in _STYLES:
        fill = PLAIN_FILLS + list(Colour).index(colour) if colour else 0
        applied = 'applyNumberFormat="1" applyFill="1"' if colour else 'applyNumberFormat="1"'
        styles.append(f'<xf numFmtId="{ids[code]}" fontId="0" fillId="{fill}" borderId="0" xfId="0" {applied}/>')
    return styles_part(number_formats, fills, styles)


def _rows(sheet: FormattedSheet, formats: Sequence[Format]) -> Iterator[bytes]:
    """The XML of each row below the titles. An empty cell is written only if it has a colour."""
    letters = [column_letters(column) for column in range(len(formats))]
    for row, values in enumerate(sheet.frame.astype(object).to_numpy(na_value="").tolist()):
        cells = []
        for column, value in enumerate(values):
            colour = sheet.colours.get((row, column))
            if value != "" or colour:
                style = _STYLE_NUMBERS[_code(value, formats[column]), colour]
                content = "/>" if value == "" else cell_content(value)
                cells.append(f'<c r="{letters[column]}{row + 2}" s="{style}"{content}')
        yield f'<row r="{row + 2}">{"".join(cells)}</row>'.encode()


def _page_setup(sheet: FormattedSheet) -> str:
    footer = f"<oddFooter>&amp;L{sheet.footer}&amp;RPage &amp;P of &amp;N</oddFooter>"
    elements = [
        '<printOptions gridLines="1"/>',
        '<pageMargins left="0.5" right="0.5" top="0.75" bottom="0.75" header="0.3" footer="0.3"/>',
        '<pageSetup orientation="landscape"/>',
        f"<headerFooter>{footer}</headerFooter>" if sheet.footer else "",
    ]
    return "".join(elements)


def _worksheet(sheet: FormattedSheet, number: int) -> Worksheet:
    """The XML of the sheet that has this number in its workbook, from 1."""
    formats = [sheet.formats.get(title, Format.GENERAL) for title in sheet.frame.columns]
    styles = [_STYLE_NUMBERS["@", None] if each is Format.TEXT else 0 for each in formats]
    last_elements = ""
    print_titles = ""
    if sheet.is_for_print:
        last_elements += _page_setup(sheet)
        cells = f"{sheet.name}!$A:$A,{sheet.name}!$1:$1"
        print_titles = f'<definedName name="_xlnm.Print_Titles" localSheetId="{number - 1}">{cells}</definedName>'
    if sheet.notes:
        last_elements += notes.LINK
    start = sheet_start(sheet.frame, len(sheet.frame), sheet.narrowest, styles)
    return Worksheet(
        name=sheet.name,
        xml=[start, b"".join(_rows(sheet, formats)), sheet_end(sheet.frame.shape, last_elements)],
        size=sheet.frame.shape,
        defined_names=print_titles,
        parts=notes.parts(sheet.notes, number) if sheet.notes else {},
        part_types=notes.part_types(number) if sheet.notes else (),
    )


def write(sheets: Sequence[FormattedSheet], table: Table, metadata: Facts, file: BinaryIO) -> None:
    """Write a workbook: the first of these sheets, then the metadata and the table's warnings, and then the others."""
    worksheets = [_worksheet(sheets[0], 1), *sheets_about(table, metadata)]
    for sheet in sheets[1:]:
        worksheets.append(_worksheet(sheet, len(worksheets) + 1))
    pack_workbook(worksheets, _styles_part(), file)
