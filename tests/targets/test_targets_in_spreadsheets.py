"""What a spreadsheet does to a file of targets is undone, or named with its cure."""

import locale
import sys
from types import SimpleNamespace

import openpyxl
import pytest
from area_cases import records
from build_qgd import qgd
from peak_cases import DECANE, ms

import qgd2csv
from qgd2csv_extras.targets import code_pages


def read(lab, data, **keywords):
    targets, doubts = qgd2csv.read_targets(lab.put("t.csv", data), has_masses=True, **keywords)
    return targets[0], [doubt.text for doubt in doubts]


@pytest.mark.parametrize(
    ("typed", "masses", "advice"),
    [
        ("57,7", "57.7", "57 70"),
        ("43,3", "43.3", "43 30"),
        ("57 70", "57 70", ""),
        ("57.7", "57.7", ""),
        ("73,1", "73.1", ""),
    ],
)
def test_a_lost_zero_and_both_of_its_cures(lab, typed, masses, advice):
    target, said = read(lab, f"name;start;end;mz\nA;1,9;2,1;{typed}".encode())
    assert target.mz == masses and [f"write {advice}, and if not, write {masses}" in each for each in said] == [
        True
    ] * bool(advice)


@pytest.mark.parametrize(
    ("row", "cure"),
    [
        ("1,9;2,1;57142", "no ion has m/z 57142. .* masses 57 142; format the cell as text"),
        ("1,9;2,1;57142156", "masses 57 142 156;"),
        ("2005;2,1;57", "its start, 2005 min, is longer than any run. .* of 2.005; .* type 2,005"),
        ("1,9;12100;57", "its end, 12100 min, .* type 12,100"),
    ],
)
def test_thousands_that_were_none(lab, row, cure):
    with pytest.raises(qgd2csv.ReadError, match=rf"row 2 \(A\): .*{cure}"):
        read(lab, f"name;start;end;mz\nA;{row}".encode())
    target, said = read(lab, "name;start;end;mz\nA;2,005;999;57\N{NO-BREAK SPACE}142 3000 3270:5000".encode())
    assert (target.start, len(qgd2csv.parse_masses(target.mz)), said) == (2.005, 4, [])


def test_the_samples(samples):
    assert "write 57 70" in qgd2csv.read_targets(samples / "targets/lost_zero.csv", True)[1][0].text
    with pytest.raises(qgd2csv.ReadError, match="57 142; format the cell as text"):
        qgd2csv.read_targets(samples / "targets/thousands.xlsx", True)


def test_masses_have_the_format_of_text_in_our_workbooks_and_in_the_rows_below(lab):
    lab.put("a.qgd", ms((1, DECANE)))
    lab.run("--what", "targets", "--to", "xlsx")
    lab.run("--what", "areas", "--targets", "output/targets.xlsx", "--combine", "--to", "xlsx")
    for file, name, titles in [("targets", "data", ["mz", "strongest ions"]), ("combined_areas", "targets", ["mz"])]:
        sheet = openpyxl.load_workbook(lab.output / f"{file}.xlsx")[name]
        assert [title.value for title, cell in zip(*sheet.rows, strict=True) if cell.number_format == "@"] == titles
        assert [
            sheet[f"{at}1"].value for at, column in sheet.column_dimensions.items() if column.number_format == "@"
        ] == titles


@pytest.fixture
def windows(monkeypatch):
    """Let the reader take this for a Windows PC with some code page."""

    def set_to(code_page):
        monkeypatch.setattr(code_pages, "sys", SimpleNamespace(platform="win32", version_info=sys.version_info))
        for name in ("getencoding", "getpreferredencoding"):
            monkeypatch.setattr(locale, name, lambda *_: code_page, raising=False)

    return set_to


@pytest.mark.parametrize(
    ("pc", "name", "saved_as", "is_uncertain"),
    [
        ("cp1250", "Vnitřní", "cp1250", False),
        ("cp936", "内标", "cp936", False),
        ("cp1250", "Vnitřní", "utf-8", False),
        ("cp1252", "Décane", "cp1252", False),
        ("cp1252", "Декан", "cp1251", True),
        ("cp65001", "Décane", "cp1252", False),
    ],
)
def test_on_windows_the_code_page_is_that_of_the_pc(lab, windows, pc, name, saved_as, is_uncertain):
    windows(pc)
    target, said = read(lab, f"name,start,end\n{name},1,2".encode(saved_as))
    assert (target.name, bool(said)) == (name, is_uncertain)


def test_a_code_page_that_is_named_goes_before_it(lab, windows):
    windows("cp1250")
    assert read(lab, "name,start,end\nØl,1,2".encode("cp1252"), encoding="cp1252")[0].name == "Øl"


def test_a_filter_for_cells_that_are_not_blank(tmp_path, monkeypatch):
    """Excel stores that as a space, which openpyxl before 3.1.3 refuses."""
    with pytest.importorskip("xlsxwriter").Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "start", "end"]), sheet.write_row(1, 0, ["A", 1, 2])
        sheet.autofilter("A1:C2"), sheet.filter_column("A", "x == NonBlanks")
    assert qgd2csv.read_targets(tmp_path / "t.xlsx", True)[0][0].name == "A"
    monkeypatch.setattr(openpyxl, "__version__", "3.1.2")
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *_, **__: int("a space"))
    with pytest.raises(qgd2csv.ReadError, match=r"openpyxl 3\.1\.2 cannot read this workbook.* upgrade that package"):
        qgd2csv.read_targets(tmp_path / "t.xlsx", True)


def test_spaces_around_a_cell_do_not_count(lab):
    lab.put("a.qgd", ms((2, DECANE)))
    lab.put("t.csv", b"name, start, end, mz, limits\n A , 1.9 , 2.1 , TIC , found \n")
    assert lab.run("--what", "areas", "--targets", "t.csv").err == ""
    assert lab.lines("a.csv")[1].startswith("A,TIC,1.9,2.1,2.0,")


def test_a_vendors_row_that_starts_at_0_was_found(lab):
    lab.put("a.qgd", qgd(records()))
    lab.put("t.csv", b"Name,Proc.From,Proc.To\nEarly,0.000,2.100\nAbsent,0.000,0.000\n")
    lab.run("--what", "areas", "--targets", "t.csv")
    assert [line.split(",")[0] for line in lab.lines("a.csv")[1:]] == ["Early"]
