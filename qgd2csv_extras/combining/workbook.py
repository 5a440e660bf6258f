"""Make the workbook of a sheet fit to be handed on: coloured doubts, readable digits, and titles on every page.

qgd2csv.py writes a plain workbook, and three of its parts are changed here (ECMA-376). Excel insists on the order of
their elements and on the limits below, so a test compares them with what XlsxWriter writes.
"""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterable
from typing import BinaryIO

from ..doubts import Doubt
from .sheets import LEADING_COLUMNS, Sheet

_COLOUR = "FFFFE0A8"  # pale orange, under which black can be read in print too
_NARROWEST = 14  # characters of a column. A formatted number that does not fit would show as ####.
_MOST_MESSAGES = 65_534
_MESSAGE_LENGTH = 255
_TITLE_LENGTH = 32
_MORE = "... (see the sheet 'warnings')"
_FOOTER = "&amp;LShaded cells are doubtful; the sheet 'warnings' says why.&amp;RPage &amp;P of &amp;N"

_FORMATS = ("General", "#,##0", *(f"0.{'0' * decimals}" for decimals in range(1, 7)), "0.000E+00")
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


def _style(number_format: str, is_doubtful: bool) -> int:
    return _PLAIN_STYLES + 2 * _FORMATS.index(number_format) + is_doubtful


def _with_styles(xml: str) -> str:
    """Each format, first plain and then coloured."""
    own = [code for code in _FORMATS if code not in _BUILT_IN_FORMATS]
    ids = _BUILT_IN_FORMATS | {code: number for number, code in enumerate(own, _FIRST_OWN_FORMAT)}
    formats = "".join(f'<numFmt numFmtId="{ids[code]}" formatCode="{code}"/>' for code in own)
    fill = f'<patternFill patternType="solid"><fgColor rgb="{_COLOUR}"/><bgColor indexed="64"/></patternFill>'
    styles = [
        f'<xf numFmtId="{ids[code]}" fontId="0" fillId="{fill_id}" borderId="0" xfId="0" {applied}/>'
        for code in _FORMATS
        for fill_id, applied in ((0, 'applyNumberFormat="1"'), (2, 'applyNumberFormat="1" applyFill="1"'))
    ]
    xml = xml.replace("<fonts ", f'<numFmts count="{len(own)}">{formats}</numFmts><fonts ')
    xml = xml.replace('<fills count="2">', '<fills count="3">').replace("</fills>", f"<fill>{fill}</fill></fills>")
    xml = xml.replace(f'<cellXfs count="{_PLAIN_STYLES}">', f'<cellXfs count="{_PLAIN_STYLES + len(styles)}">')
    return xml.replace("</cellXfs>", f"{''.join(styles)}</cellXfs>")


def _with_print_titles(xml: str) -> str:
    name = '<definedName name="_xlnm.Print_Titles" localSheetId="0">data!$A:$A,data!$1:$1</definedName>'
    return xml.replace("</definedNames>", f"{name}</definedNames>")


def _attribute(text: str, length: int, ending: str) -> str:
    """Text of at most `length` characters, as Excel counts them: in units of UTF-16."""
    text = re.sub(r"[\0-\t\v-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
    units = text.encode("utf-16-le")
    if len(units) > 2 * length:
        text = units[: 2 * (length - len(ending))].decode("utf-16-le", "ignore") + ending
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    for mark, entity in (("&", "amp"), ("<", "lt"), (">", "gt"), ('"', "quot"), ("\n", "#10")):
        text = text.replace(mark, f"&{entity};")
    return text


def _messages(reasons: _Reasons, files: list[str], letters: list[str]) -> str:
    """A data validation that allows anything shows its input message when its cell is clicked."""
    elements = [
        '<dataValidation allowBlank="1" showInputMessage="1" showErrorMessage="1" '
        f'promptTitle="{_attribute(files[row], _TITLE_LENGTH, "...")}" '
        f'prompt="{_attribute(chr(10).join(texts), _MESSAGE_LENGTH, _MORE)}" sqref="{letters[column]}{row + 2}"/>'
        for (row, column), texts in list(reasons.items())[:_MOST_MESSAGES]
    ]
    return f'<dataValidations count="{len(elements)}">{"".join(elements)}</dataValidations>' if elements else ""


def _with_cell_styles(xml: str, sheet: Sheet, reasons: _Reasons) -> str:
    start, titles, *rows = xml.partition("</sheetData>")[0].split("<row ")
    letters = re.findall(r'<c r="([A-Z]+)1"', titles)
    start = re.sub(r'width="(\d+)"', lambda width: f'width="{max(int(width[1]), _NARROWEST)}"', start)
    numbers = sheet.frame.iloc[:, len(LEADING_COLUMNS) :].to_numpy(float)
    parts = [start, "<row ", titles]
    for row, text in enumerate(rows):
        contents = dict(re.findall(r'<c r="([A-Z]+)\d+"(.*?</c>)', text, re.DOTALL))
        values = [math.nan] * len(LEADING_COLUMNS) + numbers[row].tolist()
        parts.append(f'<row r="{row + 2}">')
        for column, (letter, number) in enumerate(zip(letters, values, strict=True)):
            is_doubtful = (row, column) in reasons
            if letter in contents or is_doubtful:
                style = _style(_number_format(number, sheet.value), is_doubtful)
                parts.append(f'<c r="{letter}{row + 2}" s="{style}"{contents.get(letter, "/>")}')
        parts.append("</row>")
    after_data = xml.partition("</sheetData>")[2].removesuffix("</worksheet>")
    return "".join(
        [
            *parts,
            f"</sheetData>{after_data}{_messages(reasons, sheet.frame.iloc[:, 0].tolist(), letters)}",
            '<printOptions gridLines="1"/>',
            '<pageMargins left="0.5" right="0.5" top="0.75" bottom="0.75" header="0.3" footer="0.3"/>',
            '<pageSetup orientation="landscape"/>',
            f"<headerFooter><oddFooter>{_FOOTER}</oddFooter></headerFooter>" if reasons else "",
            "</worksheet>",
        ]
    )


def write(sheet: Sheet, write_plain: Callable[[BinaryIO], None], doubts: Iterable[Doubt], file: BinaryIO) -> None:
    plain = io.BytesIO()
    write_plain(plain)
    changes: dict[str, Callable[[str], str]] = {
        "xl/styles.xml": _with_styles,
        "xl/workbook.xml": _with_print_titles,
        "xl/worksheets/sheet1.xml": lambda xml: _with_cell_styles(xml, sheet, sheet.reasons(doubts)),
    }
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(file, "w") as workbook:
        for part in source.infolist():
            xml = changes.get(part.filename, str)(source.read(part).decode())
            workbook.writestr(part.filename, xml, part.compress_type, compresslevel=1)
