"""Excel's notes: a red corner that shows a text, and moves with its cell when the rows are sorted (ECMA-376).

Their texts are in one part of the workbook, and their boxes in another. A test compares both with XlsxWriter's.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

MOST_NOTES = 2_000  # with which a spreadsheet still opens in a moment
NOTE_LENGTH = 32_767  # characters
_MORE = "... (see the sheet 'warnings')"
_SCHEMAS = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_FONT = '<rPr><sz val="9"/><color indexed="81"/><rFont val="Tahoma"/><family val="2"/></rPr>'
_IDS_IN_A_BLOCK = 1024  # of boxes
_LINE_CHARACTERS, _MOST_LINES = 45, 20  # of a box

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


@dataclass(frozen=True)
class Note:
    cell: str  # such as C2
    row: int  # the same, from 0
    column: int
    text: str


def _escaped(text: str) -> str:
    """Excel counts characters in units of UTF-16."""
    text = re.sub(r"[\0-\t\v-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
    units = text.encode("utf-16-le")
    if len(units) > 2 * NOTE_LENGTH:
        text = units[: 2 * (NOTE_LENGTH - len(_MORE))].decode("utf-16-le", "ignore") + _MORE
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _box(number: int, note: Note) -> str:
    """It lies beside its cell, three columns wide, and has a row for each line. Excel has 16,384 columns."""
    lines = min(_MOST_LINES, sum(1 + len(line) // _LINE_CHARACTERS for line in note.text.splitlines()) + 1)
    left = note.column + 1 if note.column < 16_380 else note.column - 4
    anchor = f"{left}, 15, {note.row}, 2, {left + 3}, 15, {note.row + lines}, 2"
    return _BOX.format(id=_IDS_IN_A_BLOCK + number, points=15 * lines, anchor=anchor, row=note.row, column=note.column)


def add(parts: dict[str, str], notes: Sequence[Note]) -> None:
    """Give the first sheet of a workbook these notes. `parts` are its XML texts, by their names."""
    comments = "".join(
        f'<comment ref="{note.cell}" authorId="0"><text><r>{_FONT}'
        f'<t xml:space="preserve">{_escaped(note.text)}</t></r></text></comment>'
        for note in notes
    )
    parts["xl/comments1.xml"] = (
        f'{_DECLARATION}<comments xmlns="{_SCHEMAS}/spreadsheetml/2006/main">'
        f"<authors><author>qgd2csv</author></authors><commentList>{comments}</commentList></comments>"
    )
    blocks = ",".join(str(block + 1) for block in range(1 + len(notes) // _IDS_IN_A_BLOCK))
    boxes = "".join(_box(number, note) for number, note in enumerate(notes, 1))
    parts["xl/drawings/vmlDrawing1.vml"] = _DRAWING.format(blocks=blocks, boxes=boxes).replace("\n", "")
    parts["xl/worksheets/_rels/sheet1.xml.rels"] = (
        f'{_DECLARATION}<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_RELATIONS}/vmlDrawing" Target="../drawings/vmlDrawing1.vml"/>'
        f'<Relationship Id="rId2" Type="{_RELATIONS}/comments" Target="../comments1.xml"/></Relationships>'
    )
    sheet = parts["xl/worksheets/sheet1.xml"].replace('main">', f'main" xmlns:r="{_RELATIONS}">', 1)
    parts["xl/worksheets/sheet1.xml"] = sheet.removesuffix("</worksheet>") + '<legacyDrawing r:id="rId1"/></worksheet>'
    drawing = f'<Default Extension="vml" ContentType="{_TYPES}.vmlDrawing"/>'
    texts = f'<Override PartName="/xl/comments1.xml" ContentType="{_TYPES}.spreadsheetml.comments+xml"/>'
    types = parts["[Content_Types].xml"].replace("<Override ", f"{drawing}<Override ", 1)
    parts["[Content_Types].xml"] = types.replace("</Types>", f"{texts}</Types>")
