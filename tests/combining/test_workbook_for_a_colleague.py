"""A sheet shows what is doubtful in it, can be read and printed, and is written as Excel demands."""

import io
import re
import zipfile
from datetime import datetime
from xml.etree import ElementTree

import build_qgd
import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, peak_table, streams
from build_qgd import SATURATED, Record, peak_streams, qgd, scans

import gcd2csv
import qgd2csv
from qgd2csv_extras.workbooks import formatted, notes
from qgd2csv_extras.workbooks.formatted import Format, FormattedSheet


def gc_run(*compounds, signal=(1.0,) * 30, areas=(5,)):
    """Its points end at 1,160 ms. Peak k is compound k."""
    peaks = peak_table([(0, 40 * k, area, 1, 1, k) for k, area in enumerate(areas, 1)])
    return compound(streams([Channel(list(signal), peaks=peaks)]) | compound_streams(compounds))


def marks(path):
    """The note of each orange cell. No other cell has one."""
    cells = [cell for row in openpyxl.load_workbook(path)["data"] for cell in row]
    texts = {cell.coordinate: cell.comment.text for cell in cells if cell.comment}
    assert {cell.coordinate for cell in cells if cell.fill.fgColor.rgb == "FFFFE0A8"} == set(texts)
    return texts


@pytest.fixture
def sheet(lab):
    """B is not found in a, and not quantified in b. The run c ends before B is due, and d does not seek it."""
    lab.put("a.gcd", gc_run(Compound("A", 1, 5, 1234.56789), Compound("B")))
    lab.put("b.gcd", gc_run(Compound("A", 1, 5, 0.0123456), Compound("B", 2, 5, 0), areas=(-1, 5)))
    lab.put("c.gcd", gc_run(Compound("A", 1, 5, 1e-7), Compound("B", due=9000)))
    lab.put("d.gcd", gc_run(Compound("A", 1, 5, 12.3456), signal=[0.0] * 25 + [1.0] * 5))
    lab.run("--what", "compounds", "--combine", "--to", "xlsx", tool=gcd2csv)
    return lab.output / "combined_compounds.xlsx"


def test_doubtful_cells_are_coloured_and_say_why(sheet):
    causes = {
        "C3": "A has a peak with a negative area",
        "D3": "B was found but not quantified",
        "D4": "the run ended at 0.02 min",
        "A5": "channel 1 is exactly 0 from",
        "D5": "the method does not list these",
    }
    assert {cell: text[: len(causes.get(cell, ""))] for cell, text in marks(sheet).items()} == causes


def test_each_box_belongs_to_the_cell_of_its_note(sheet):
    """Excel shows a note through its box, which names its cell from 0. It lies to the right of that cell."""
    drawing = ElementTree.fromstring(zipfile.ZipFile(sheet).read("xl/drawings/vmlDrawing1.vml"))
    boxes = {}
    for box in drawing.iterfind(".//{*}ClientData"):
        left, _, top, _, right, _, bottom, _ = map(int, box.findtext("{*}Anchor").split(","))
        boxes[int(box.findtext("{*}Row")), int(box.findtext("{*}Column"))] = (top, left)
        assert right - left == 3 and 2 <= bottom - top <= 6
    assert boxes == {(2, 2): (2, 3), (2, 3): (2, 4), (3, 3): (3, 4), (4, 0): (4, 1), (4, 3): (4, 4)}
    ids = [shape.get("id") for shape in drawing.iterfind("{*}shape")]
    assert ids == [f"_x0000_s{number}" for number in range(1025, 1030)]  # Excel's first block starts there
    assert set(marks(sheet)) == {"C3", "D3", "D4", "A5", "D5"}


@pytest.mark.parametrize("sheets_before", [0, 1, 3])
def test_a_format_follows_its_column_wherever_the_sheet_stands(sheets_before):
    frame = pd.DataFrame({"file": ["a"], "size": [1234.5], "time": [1234.5], "day": [1234.5], "plain": [1234.5]})
    formats = {"day": Format.DATE, "size": Format.AMOUNT, "time": Format.MINUTES}
    others = [FormattedSheet(f"other{k}", frame) for k in range(sheets_before)]
    file = io.BytesIO()
    formatted.write([*others, FormattedSheet("runs", frame, formats)], qgd2csv.Table.of(frame), {}, file)
    assert not [name for name in zipfile.ZipFile(file).namelist() if re.search("comments|drawing", name)]  # no notes
    book = openpyxl.load_workbook(file)
    assert [cell.value for cell in book["runs"][2]] == ["a", 1234.5, 1234.5, datetime(1903, 5, 18, 12), 1234.5]
    assert [book["runs"][f"{letter}2"].number_format for letter in "BCE"] == ["#,##0", "0.000", "General"]
    assert all(cell.number_format == "General" for each in others for cell in book[each.name][2])


def test_few_digits_are_shown_and_all_are_stored(sheet):
    cells = [(cell.value, cell.number_format) for cell in openpyxl.load_workbook(sheet)["data"]["C"][1:]]
    assert cells == [(1234.56789, "#,##0"), (0.0123456, "0.00000"), (1e-7, "0.000E+00"), (12.3456, "0.00")]


def test_every_printed_page_has_the_titles_and_the_files(sheet):
    data = openpyxl.load_workbook(sheet)["data"]
    assert (data.print_title_rows, data.print_title_cols) == ("$1:$1", "$A:$A")


def test_all_sheets_have_bold_titles_and_a_filter(lab, sheet):
    lab.put("a.qgd", qgd(scans()))
    lab.run("--to", "xlsx")
    for each in [*openpyxl.load_workbook(sheet), *openpyxl.load_workbook(lab.output / "a.xlsx")]:
        assert all(cell.font.b for cell in each[1]) and each.auto_filter.ref == each.dimensions
        assert not any(cell.font.b for row in each.iter_rows(min_row=2) for cell in row)


def test_of_two_compounds_with_one_name_only_the_doubtful_one_is_coloured(lab):
    lab.put("a.gcd", gc_run(Compound("A", 1, 5, 1), Compound("A", due=9000)))
    lab.run("--what", "compounds", "--combine", "--to", "xlsx", tool=gcd2csv)
    assert list(marks(lab.output / "combined_compounds.xlsx")) == ["D2"]


def test_peak_values(lab):
    records = [Record(60000 + 6000 * k, [(1141, 900 | SATURATED * (k == 2))], width=4) for k in range(9)]
    peaks = [(72000, 1, 1, "Clipped"), (90000, 1, 1, "Sound"), (99000, 1, 1, "Twice"), (100000, 1, 1, "Twice")]
    lab.put("a.qgd", compound(build_qgd.streams(records) | peak_streams(peaks)))
    lab.put("b.qgd", qgd(scans()))
    lab.run("--what", "peaks", "--value", "area", "--combine", "--to", "xlsx")
    assert marks(lab.output / "combined_peaks.xlsx") == {
        "C2": "Clipped saturated the detector, so its area and height are too low",
        "E2": "peaks named 'Twice' are added up",
        **dict.fromkeys(["C3", "D3", "E3"], "no stored peaks: nobody integrated this run"),
    }


def test_among_gc_peaks_not_found_stays_plain_and_not_sought_does_not(lab):
    lab.put("a.gcd", gc_run(Compound("A", 1, 5, 1), Compound("B", 2, 5, 1), areas=(5, 5)))
    lab.put("b.gcd", gc_run(Compound("A", 1, 5, 1), Compound("B")))
    lab.put("c.gcd", gc_run(Compound("A", 1, 5, 1)))
    lab.run("--what", "peaks", "--value", "area", "--combine", "--to", "xlsx", tool=gcd2csv)
    assert marks(lab.output / "combined_peaks.xlsx") == {
        "D4": "the method does not list these, so they were not sought: B"
    }


def test_areas(lab):
    lab.put("a.qgd", qgd([Record(60000 + 600 * k, [(1140, 520 - 5 * min(10, abs(k - 50)))]) for k in range(100)]))
    lab.put("t.csv", b"name,start,end,mz\nA,1.3,1.7,57 99\nA,1.8,1.9,57\n")
    lab.run("--what", "areas", "--targets", "input/t.csv", "--combine", "--to", "xlsx")
    assert marks(lab.output / "combined_areas.xlsx") == {
        "D2": "A from 1.3 min (m/z 99): not measured: the run has no such ion",
    }


def test_long_and_awkward_reasons_stay_within_the_limits(lab):
    names = [f'<&"_x0041_{k}' + 900 * "é" for k in range(40)]
    lab.put("a.gcd", gc_run(*(Compound(name, due=9000) for name in names), areas=()))
    lab.run("--what", "compounds", "--combine", "--to", "xlsx", tool=gcd2csv)
    text = openpyxl.utils.escape.unescape(marks(lab.output / "combined_compounds.xlsx")["C2"])
    assert len(text) == 32_767 and names[0] in text and text.endswith("(see the sheet 'warnings')")


def test_beyond_2000_notes_the_rest_are_only_among_the_warnings(lab):
    for name in "abc":
        lab.put(f"{name}.gcd", gc_run(*(Compound(f"C{k}", 1, 5, 0) for k in range(667)), areas=()))
    said = lab.run("--what", "compounds", "--combine", "--to", "xlsx", tool=gcd2csv).err
    book = openpyxl.load_workbook(lab.output / "combined_compounds.xlsx")
    cells = [cell for row in book["data"] for cell in row if cell.fill.fill_type]
    assert [bool(cell.comment) for cell in cells] == [True] * 2000 + [False]
    *_, last, (_, text) = book["warnings"].values
    assert last[0] == "c.gcd" and last[1].startswith("C666") and "first 2,000 of 2,001" in text and text in said
    assert b'data="1,2"' in zipfile.ZipFile(lab.output / "combined_compounds.xlsx").read("xl/drawings/vmlDrawing1.vml")


# ---- We have no Excel, so XlsxWriter is the witness for what it takes ------------------------------------------------


def outline(data, part):
    """Each kind of element by its path, in the order in which they first occur, with the names of its attributes."""
    found = {}

    def visit(element, path):
        path = (*path, element.tag.rpartition("}")[2])
        found.setdefault(path, set()).update(element.attrib)
        for child in element:
            visit(child, path)

    with zipfile.ZipFile(io.BytesIO(data)) as book:
        visit(ElementTree.fromstring(book.read(part)), ())
    return found


@pytest.fixture
def witness():
    """The same features, from XlsxWriter."""
    file = io.BytesIO()
    book = pytest.importorskip("xlsxwriter").Workbook(file, {"constant_memory": True})
    sheets = [book.add_worksheet(name) for name in ("data", "metadata", "warnings")]
    for each in sheets:
        each.write_row(0, 0, [" file", "name"], book.add_format({"bold": True}))
        each.autofilter("A1:D5")
        each.freeze_panes(1, 1)
        each.set_column(0, 3, 17)
    data = sheets[0]
    data.write(1, 2, 1.5, book.add_format({"num_format": "0.000", "bg_color": "#FFE0A8"}))
    data.write_comment("C2", " why")
    data.repeat_rows(0), data.repeat_columns(0), data.set_landscape(), data.set_footer("&LText")
    data.hide_gridlines(0)
    yield data, lambda: (book.close(), file.getvalue())[1]


@pytest.mark.parametrize(
    "part",
    [
        *(f"xl/{name}.xml" for name in ("workbook", "styles", "worksheets/sheet1", "worksheets/sheet3", "comments1")),
        "xl/drawings/vmlDrawing1.vml",
        "[Content_Types].xml",
    ],
)
def test_our_elements_and_their_order_are_those_of_xlsxwriter(sheet, witness, part):
    ours, theirs = (outline(data, part) for data in (sheet.read_bytes(), witness[1]()))
    assert {path: names - theirs[path] for path, names in ours.items() if names - theirs[path]} == {}
    for parent in {path[:-1] for path in ours} - {("styleSheet", "fonts", "font")}:  # whose order is free
        assert [path for path in ours if path[:-1] == parent] == [p for p in theirs if p[:-1] == parent and p in ours]


def test_our_names_and_counts_are_those_of_xlsxwriter(sheet, witness):
    def names(data):
        text = zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml").decode()
        return [re.sub(r"\$[BD]\$\d+<", "<", name) for name in re.findall("<definedName .*?</definedName>", text)]

    assert names(sheet.read_bytes()) == names(witness[1]())
    with zipfile.ZipFile(sheet) as book:
        elements = [each for name in book.namelist() for each in ElementTree.fromstring(book.read(name)).iter()]
    counted = [(int(each.get("count")), len(each)) for each in elements if each.get("count")]
    assert len(counted) == 7 and all(count == length for count, length in counted)


def test_the_notes_are_linked_and_limited_as_xlsxwriters(sheet, witness):
    results = [witness[0].write_comment("D2", "x" * n) for n in (notes.NOTE_LENGTH, notes.NOTE_LENGTH + 1)]
    assert not results[0] and results[1] < 0
    ours, theirs = (zipfile.ZipFile(io.BytesIO(data)) for data in (sheet.read_bytes(), witness[1]()))
    links = "xl/worksheets/_rels/sheet1.xml.rels"
    assert ours.read(links) == theirs.read(links)
    types = [
        set(re.findall(rb"<[^<]*(?:vml|comments)[^<]*", book.read("[Content_Types].xml"))) for book in (ours, theirs)
    ]
    assert types[0] == types[1] and len(types[0]) == 2
