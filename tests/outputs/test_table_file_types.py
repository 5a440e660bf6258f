"""CSV, Parquet and xlsx."""

import csv
import io
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest
from build_qgd import Record, mixed, qgd, scans
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

import qgd2csv
from qgd2csv import Style, Table, read_qgd, save, table_writer

INTEGERS = st.integers(-(2**63), 2**63 - 1) | st.integers(0, 19).flatmap(lambda n: st.integers(-1, 1).map(
    lambda step: min(10**n + step, 2**63 - 1)))  # fmt: skip
VALUES = {
    "int64": INTEGERS,
    "Int64": st.none() | INTEGERS,
    "float64": st.floats(),
    "float32": st.floats(width=32),
    "string": st.none() | st.text('ab ,;"\n.', max_size=5),
}
HOSTILE = ["=1+1", "+a", "-a", "@a", "\ta", "\ra", "{=A1}", "http://x", "<r><t>a</t></r>", "007", "デカン"]


@st.composite
def frames(draw):
    rows, repeats = draw(st.integers(0, 6)), draw(st.sampled_from([1, 9]))
    types = draw(st.lists(st.sampled_from(list(VALUES)), min_size=2, max_size=6))
    columns = {}
    for k, kind in enumerate(types):
        values = draw(st.lists(VALUES[kind], min_size=rows, max_size=rows))
        column = pd.Series(values, dtype=kind)
        columns[f"c {k}"] = column.repeat(repeats) if k < 3 else pd.concat([column] * repeats)
    return pd.DataFrame({name: column.reset_index(drop=True) for name, column in columns.items()})


def printed(table, style):
    table_writer(table, style, {})(file := io.BytesIO())
    return file.getvalue()


@settings(max_examples=300)
@given(
    frames(),
    st.booleans(),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", ",")]),
    st.sampled_from(["\n", "\r\n"]),
    st.integers(0, 60),
)
def test_the_fast_writer_equals_to_csv(monkeypatch, frame, numbered, marks, newline, cut):
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 50)
    monkeypatch.setattr("os.linesep", newline)
    table = Table(len(frame), lambda: iter([frame[:cut], frame[cut:]]), numbered)
    expected = frame.to_csv(index=numbered, sep=marks[0], decimal=marks[1], lineterminator=newline)
    assert printed(table, Style("csv", *marks)) == expected.encode()


def test_text_is_never_a_formula_in_csv():
    data = printed(Table.of(pd.DataFrame({"=name": HOSTILE, "n": -1})), Style())
    assert data.startswith(b"\xef\xbb\xbf")
    rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    assert rows == [["'=name", "n"]] + [["'" * (k < 6) + text, "-1"] for k, text in enumerate(HOSTILE)]


def decoded(value):
    """openpyxl leaves the escapes of control characters to its caller."""
    return unescape(value) if isinstance(value, str) else value


def test_xlsx_keeps_every_digit_in_any_column(tmp_path):
    values = [0.1 + 0.2, -1e-300, np.nan, np.inf]
    frame = pd.DataFrame({f"c{k}": values if k % 2 else [k, 0, -5, 2**53] for k in range(800)})
    save({tmp_path / "a.xlsx": table_writer(Table.of(frame), Style("xlsx"), {})}, False)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["data"]
    assert (sheet.dimensions, [cell.value for cell in sheet["ADS"]]) == ("A1:ADT5", ["c798", 798, 0, -5, 2**53])
    assert [cell.value for cell in sheet["Z"]] == ["c25", 0.1 + 0.2, -1e-300, None, "inf"]


def test_text_is_text_and_numbers_are_numbers_in_xlsx(tmp_path):
    texts = [*HOSTILE, " a & b ", "bell\a", "_x0041_", "two\nlines"]
    frame = pd.DataFrame({"name": texts, "n": np.float32(0.1)})
    save({tmp_path / "a.xlsx": table_writer(Table.of(frame), Style("xlsx"), {"a": {"b": "=x" * 20000}})}, False)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [[(decoded(cell.value), cell.data_type) for cell in row] for row in book["data"].iter_rows(min_row=2)]
    assert cells == [[(text, "s"), (0.1, "n")] for text in texts]
    assert "".join(value for name, value in book["metadata"].values if name == "a.b") == "=x" * 20000


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_parquet_and_xlsx_hold_the_table_and_the_metadata(lab, monkeypatch, layout):
    monkeypatch.setattr(qgd2csv, "_FRAME_CELLS", 8)
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 8)
    expected = getattr(read_qgd(lab.put("a.qgd", qgd(mixed(12)))), layout)("MRM")
    assert [lab.run("--to", to, "--format", layout).status for to in ("parquet", "xlsx")] == [0, 0]
    pd.testing.assert_frame_equal(pd.read_parquet(lab.output / "a_MRM.parquet"), expected)
    stored = pyarrow.parquet.ParquetFile(lab.output / "a_MRM.parquet")
    assert stored.num_row_groups > 1 and b"Synthetic run" in stored.schema_arrow.metadata[b"PANDAS_ATTRS"]
    book = openpyxl.load_workbook(lab.output / "a_MRM.xlsx")
    header, *rows = book["data"].values
    pd.testing.assert_frame_equal(pd.DataFrame(rows, columns=header).astype(float), expected.astype(float))
    assert book["data"].freeze_panes == "A2"
    assert ("sample_name", "Synthetic run") in book["metadata"].values


@settings(max_examples=40)
@given(frames(), st.integers(0, 60))
def test_xlsx_holds_any_frame(monkeypatch, frame, cut):
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 50)
    table = Table(len(frame), lambda: iter([frame[:cut], frame[cut:]]))
    sheet = openpyxl.load_workbook(io.BytesIO(printed(table, Style("xlsx"))))["data"]
    header, *rows = sheet.iter_rows(max_row=len(frame) + 1, values_only=True)

    def cell(value):
        if pd.isna(value) or value == "":
            return None
        if isinstance(value, float | np.floating):
            return float(str(value)) if np.isfinite(value) else str(value)
        return value

    assert header == tuple(frame.columns)
    assert rows == list(zip(*([cell(value) for value in column.array] for _, column in frame.items()), strict=True))


@pytest.mark.parametrize(("spare_bytes", "is_zip64"), [(0, False), (-1, True)])
def test_only_a_sheet_that_needs_zip64_gets_it(lab, monkeypatch, spare_bytes, is_zip64):
    """Nearly all cells of this table are empty."""
    lab.put("a.qgd", qgd([Record(k, [(800 + k, k)], "SIM") for k in range(900)]))
    lab.run("--to", "xlsx")
    with zipfile.ZipFile(lab.output / "a_SIM.xlsx") as workbook:
        sheet = workbook.read("xl/worksheets/sheet1.xml")
    assert sheet.count(b"<c ") == 904 + 900 * 5
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", len(sheet) + spare_bytes)
    assert lab.run("--to", "xlsx", "--overwrite").status == 0
    data = (lab.output / "a_SIM.xlsx").read_bytes()
    with zipfile.ZipFile(io.BytesIO(data)) as workbook:
        start = workbook.getinfo("xl/worksheets/sheet1.xml").header_offset
        assert (workbook.read("xl/worksheets/sheet1.xml"), data.count(b"[Content_Types].xml")) == (sheet, 2)
    assert (data[start + 4] == 45) == is_zip64  # the version of zip that it takes to read the entry


def test_columns_are_as_wide_as_their_titles_and_the_file_stays_in_view():
    titles = ["file", "b", "c", "d", "2,4-Di-tert-butylphenol / mg/L", "フェノールの濃度", "x" * 300]
    frame = pd.DataFrame([["a long name of a day/S17.gcd", *range(6)]], columns=titles)
    sheet = openpyxl.load_workbook(io.BytesIO(printed(Table.of(frame), Style("xlsx"))))["data"]
    assert [sheet.column_dimensions[letter].width for letter in "ABEFG"] == [33, 17, 35, 21, 255]
    assert (sheet.freeze_panes, sheet.sheet_view.pane.xSplit, sheet.sheet_view.pane.ySplit) == ("B2", 1, 1)


def test_rows_and_cells_are_numbered_in_order_as_excel_demands(monkeypatch):
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 9)
    frame = pd.DataFrame({"a": [1, None, 3] * 4, "b": ["x", "y", ""] * 4, "c": range(12)})
    with zipfile.ZipFile(io.BytesIO(printed(Table.of(frame), Style("xlsx")))) as workbook:
        places = re.findall(r' r="(\w+)"', workbook.read("xl/worksheets/sheet1.xml").decode())
    columns = ["ABC", *["ABC", "BC", "AC"] * 4]
    assert places == [f"{letter}{row}" for row, letters in enumerate(columns, 1) for letter in ["", *letters]]


def test_a_decimal_comma(lab):
    lab.put("a.qgd", qgd(scans(2, [40])))
    lab.run("--sep", ";", "--decimal", ",", "--format", "long")
    assert lab.lines("a.csv")[1:] == ["0;0;60000;1,0;40,05;540", "1;1;60600;1,01;40,05;541"]


def test_a_table_too_long_for_excel(lab):
    lab.put("a.qgd", qgd([Record(0, [(800, 1)] * 32768)] * 32))
    assert "or use --to csv" in lab.refusal("--format", "long", "--to", "xlsx")
    assert "1,048,576 rows and a header are too many for Excel" in lab.run("--format", "long").err
    assert lab.lines("a.csv")[-1] == "1048575,31,0,0.0,40.0,1"


@pytest.mark.parametrize(("flag", "package"), [("--to=parquet", "pyarrow"), ("--plot", "matplotlib")])
def test_a_missing_extra_gives_the_install_command(lab, monkeypatch, flag, package):
    lab.put("a.qgd", qgd(scans()))
    monkeypatch.setitem(sys.modules, package, None)
    result = lab.run(flag)
    assert (result.status, lab.output.exists()) == (2, False)
    assert sys.executable in result.err and result.err.endswith(f" -m pip install {package}\n")


@pytest.mark.parametrize("to", ["csv", "xlsx"])
def test_a_wide_table_too_long_for_excel_is_told_so_once_with_advice_that_helps(lab, monkeypatch, to):
    monkeypatch.setattr(qgd2csv, "_EXCEL_ROWS", 15)
    lab.put("a.qgd", qgd(scans()))
    said = lab.run("--to", to, "--metadata").err
    assert said.count("too many for Excel") == 1 and "--format" not in said and "select less with --rt" in said
    assert lab.run("--to", to, "--rt", ":1.1").err == ""
