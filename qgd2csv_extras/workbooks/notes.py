"""Excel's notes: a red corner that shows a text, and moves with its cell when the rows are sorted (ECMA-376).

Their texts are in one part of the workbook, and their boxes in another. A test compares both with XlsxWriter's.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from qgd2csv import PART_TYPE, RELATIONS, SCHEMAS, column_letters, xml_part

Place = tuple[int, int]  # of a cell: its row below the titles and its column, both from 0

LINK = f'<legacyDrawing xmlns:r="{RELATIONS}" r:id="rId1"/>'  # the last element of a sheet with notes
MOST_NOTES = 2_000  # with which a spreadsheet still opens in a moment
NOTE_LENGTH = 32_767  # characters
_MORE = "... (see the sheet 'warnings')"
_BOXES_TYPE = "application/vnd.openxmlformats-officedocument.vmlDrawing"
_FONT = '<rPr><sz val="9"/><color indexed="81"/><rFont val="Tahoma"/><family val="2"/></rPr>'
_IDS_IN_A_BLOCK = 1024  # of boxes
_LINE_CHARACTERS = 45  # of a box
_MOST_LINES = 20

_DRAWING = """<xml xmlns:v="urn:schemas-microsoft-com:vml" xmlns:o="urn:schemas-microsoft-com:office:office"
 xmlns:x="urn:schemas-microsoft-com:office:excel">
<o:shapelayout v:ext="edit"><o:idmap v:ext="edit" data="{blocks}"/></o:shapelayout>
<v:shapetype id="_x0000_t202" coordsize="21600,21600" o:spt="202" path="m,l,21600r21600,l21600,xe">
<v:stroke joinstyle="miter"/><v:path gradientshapeok="t" o:connecttype="rect"/></v:shapetype>{boxes}</xml>"""
_BOX = """<v:shape id="_x0000_s{id}" type="#_x0000_t202"
 style="position:absolute;margin-left:0pt;margin-top:0pt;width:240pt;height:{points}pt;z-index:{id};visibility:hidden"
 fillcolor="#ffffe1" o:insetmode="auto">
<v:fill color2="#ffffe1"/><v:shadow on="t" color="black" obscured="t"/><v:path o:connecttype="none"/>
<v:textbox style="mso-direction-alt:auto"><div style="text-align:left"></div></v:textbox>
<x:ClientData ObjectType="Note"><x:MoveWithCells/><x:SizeWithCells/><x:Anchor>{anchor}</x:Anchor>
<x:AutoFill>False</x:AutoFill><x:Row>{row}</x:Row><x:Column>{column}</x:Column></x:ClientData></v:shape>"""


def _escaped(text: str) -> str:
    """A text as a note can hold it. Excel counts its characters in units of UTF-16."""
    text = re.sub(r"[\0-\t\v-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
    units = text.encode("utf-16-le")
    if len(units) > 2 * NOTE_LENGTH:
        text = units[: 2 * (NOTE_LENGTH - len(_MORE))].decode("utf-16-le", "ignore") + _MORE
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _box(number: int, place: Place, text: str) -> str:
    """The box of a note: beside its cell, three columns wide, and with a row for each line."""
    row, column = place[0] + 1, place[1]  # the titles count here
    lines = min(_MOST_LINES, sum(1 + len(line) // _LINE_CHARACTERS for line in text.splitlines()) + 1)
    left = column + 1 if column < 16_380 else column - 4  # Excel has 16,384 columns
    anchor = f"{left}, 15, {row}, 2, {left + 3}, 15, {row + lines}, 2"
    return _BOX.format(id=_IDS_IN_A_BLOCK + number, points=15 * lines, anchor=anchor, row=row, column=column)


def parts(notes: Mapping[Place, str], sheet: int) -> dict[str, str]:
    """The parts of a workbook that hold the notes of the sheet with this number, by their paths."""
    comments = "".join(
        f'<comment ref="{column_letters(column)}{row + 2}" authorId="0"><text><r>{_FONT}'
        f'<t xml:space="preserve">{_escaped(text)}</t></r></text></comment>'
        for (row, column), text in notes.items()
    )
    texts = xml_part(f'<comments xmlns="{SCHEMAS}/spreadsheetml/2006/main">')
    texts += f"<authors><author>qgd2csv</author></authors><commentList>{comments}</commentList></comments>"
    blocks = ",".join(str(block + 1) for block in range(1 + len(notes) // _IDS_IN_A_BLOCK))
    boxes = "".join(_box(number, place, text) for number, (place, text) in enumerate(notes.items(), 1))
    links = (
        f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{RELATIONS}/vmlDrawing" Target="../drawings/vmlDrawing{sheet}.vml"/>'
        f'<Relationship Id="rId2" Type="{RELATIONS}/comments" Target="../comments{sheet}.xml"/></Relationships>'
    )
    return {
        f"xl/comments{sheet}.xml": texts,
        f"xl/drawings/vmlDrawing{sheet}.vml": _DRAWING.format(blocks=blocks, boxes=boxes).replace("\n", ""),
        f"xl/worksheets/_rels/sheet{sheet}.xml.rels": xml_part(links),
    }


def part_types(sheet: int) -> list[str]:
    """The elements that declare those parts."""
    return [
        f'<Default Extension="vml" ContentType="{_BOXES_TYPE}"/>',
        f'<Override PartName="/xl/comments{sheet}.xml" ContentType="{PART_TYPE}.comments+xml"/>',
    ]
