"""Every filled cell of the targets is either used or named."""

import csv
import io
import re
import zipfile

import build_gcd
import openpyxl
import pandas as pd
import pytest
from area_cases import records, with_its_warnings
from build_compound import compound
from build_export import header, ms_trace, table, text
from build_qgd import qgd
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gcd2csv
import qgd2csv

TITLES = ["name", "start", "end", "mz"]
BOTH = [["Decane", 1.9, 2.1, 57], ["Limonene", 2.4, 2.6, 68]]
READ = [("Decane", 1.9, 2.1, "57"), ("Limonene", 2.4, 2.6, "68")]


def read(path, has_masses=True):
    targets, doubts = qgd2csv.read_targets(path, has_masses)
    return [(each.name, each.start, each.end, each.mz) for each in targets], [doubt.text for doubt in doubts]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return made


def saved(made, folder):
    made.save(folder / "t.xlsx")
    return folder / "t.xlsx"


# ---- The rule itself -------------------------------------------------------------------------------------------------

GRIDS = [
    [[], [*TITLES, "relative to"], ["A", 1, 2, 57], [], ["", 3, 4, "68 93", "A"]],
    [["Day 1"], ["", "end", "", "name", "start"], ["", 2, "", "A", 1]],
    [TITLES, ["A", 1, 2], ["B", 3, 4]],
    [["Name", "Start Time", "End Time", "Mass"], ["A", 1, 2, "57.00"]],
]


def written(rows, kind, folder):
    if kind == "xlsx":
        return saved(book(a=[[None if cell == "" else cell for cell in row] for row in rows]), folder)
    with (folder / "t.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=kind).writerows(rows)
    return folder / "t.csv"


@settings(max_examples=250)
@given(
    st.sampled_from(GRIDS),
    st.sampled_from(["xlsx", ",", ";", "\t"]),
    st.booleans(),
    st.integers(0, 6),
    st.sampled_from([0, 1, 2, 3, 4, 5, 6, 300]),
    st.sampled_from([71, 7.25, "A", "x y"]),
)
@example(GRIDS[0], "xlsx", True, 2, 300, 71)
def test_one_more_cell_changes_the_targets_or_is_named(tmp_path_factory, grid, kind, has_masses, row, column, value):
    folder = tmp_path_factory.mktemp("grid")
    rows = [list(each) for each in grid] + [[] for _ in range(6)]
    rows[row] += [""] * (column + 1 - len(rows[row]))
    is_heading = row < grid.index(next(each for each in grid if len(each) > 1)) and isinstance(value, str)
    if rows[row][column] != "" or is_heading:
        return
    before, said_before = qgd2csv.read_targets(written(rows, kind, folder), has_masses)
    rows[row][column] = value
    try:
        after, doubts = qgd2csv.read_targets(written(rows, kind, folder), has_masses)
        said = [doubt.text for doubt in doubts if doubt not in said_before]
    except qgd2csv.ReadError as error:
        after, said = before, [str(error).partition(": ")[2]]
    assert after != before or any(re.search(f"row {row + 1}|'{value}'|^{value} ", text) for text in said)


# ---- Each kind of file -----------------------------------------------------------------------------------------------


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    made = book(a=[TITLES, [], ["Twin 1", 1, 2, 91], ["Twin 2", 2, 3], [], ["Decane", 4, 5, 57]])
    for cells in ("A1:A2", "D3:D5"):
        made["a"].merge_cells(cells)
    assert read(saved(made, tmp_path)) == ([("Twin 1", 1, 2, "91"), ("Twin 2", 2, 3, "91"), ("Decane", 4, 5, "57")], [])


def test_the_first_visible_sheet_with_the_titles_counts_and_the_others_are_named(tmp_path):
    made = book(Cover=[["Project 7"]], Old=[TITLES, ["Old", 1, 2]], Now=[TITLES, *BOTH], Later=[TITLES])
    made["Old"].sheet_state = "hidden"
    assert read(saved(made, tmp_path)) == (
        READ,
        ["the targets are those of the sheet 'Now', and not of 'Later', 'Old'"],
    )


def test_hidden_rows_count_and_that_is_said(tmp_path):
    made = book(a=[TITLES, *BOTH])
    made["a"].row_dimensions[3].hidden = made["a"].row_dimensions[9].hidden = True
    assert read(saved(made, tmp_path)) == (READ, ["rows that are hidden or filtered out count too: 3"])


def test_a_formula_with_an_empty_result_is_empty_and_one_without_a_result_is_an_error(tmp_path):
    rows = [TITLES, ["A", 1, 2, '=IF(A2="","",57)']]
    with pytest.raises(qgd2csv.ReadError, match=r"row 2 \(A\): its mz is a formula without a result"):
        read(saved(book(a=rows), tmp_path))
    with pytest.importorskip("xlsxwriter").Workbook(tmp_path / "plain.xlsx") as made:
        sheet = made.add_worksheet()
        sheet.write_row(0, 0, TITLES), sheet.write_row(1, 0, ["A", 1, 2]), sheet.write_formula(1, 3, "=T(1)", None, "?")
    changed(tmp_path / "plain.xlsx", tmp_path / "t.xlsx", b"<v>?</v>", b"<v></v>")  # as Excel stores it
    assert read(tmp_path / "t.xlsx") == ([("A", 1, 2, "")], [])


def changed(source, target, old, new):
    with zipfile.ZipFile(io.BytesIO(source.read_bytes())) as parts, zipfile.ZipFile(target, "w") as copy:
        for name in parts.namelist():
            copy.writestr(name, parts.read(name).replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml", "Strict Open XML"),
        (b'patternType="gray125"', b'patternType="odd"', "has something unusual in it; save the sheet as CSV"),
    ],
)
def test_a_workbook_that_cannot_be_read_gets_plain_words(tmp_path, old, new, cause):
    path = saved(book(a=[TITLES, *BOTH]), tmp_path)
    changed(path, path, old, new)
    with pytest.raises(qgd2csv.ReadError, match=cause):
        read(path)


def test_an_ods_file_is_called_that(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as parts:
        parts.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), parts.writestr("content.xml", "")
    with pytest.raises(qgd2csv.ReadError, match=r"OpenDocument spreadsheet \(\.ods\); save the sheet as CSV"):
        read(tmp_path / "t.ods")


@pytest.mark.parametrize(
    ("mass", "advice"),
    [
        (57.85, "57 85"),
        (43.7, "43 70"),
        (57.191, "57 191"),
        (73.1, ""),
        (73.05, ""),
        (57, ""),
        ("57.85", ""),
        ("57 85", ""),
    ],
)
def test_a_number_whose_decimals_could_be_a_second_mass(tmp_path, mass, advice):
    targets, said = read(saved(book(a=[TITLES, ["A", 1, 2, mass]]), tmp_path))
    assert targets[0][3] == str(mass) and [f"write {advice}," in text for text in said] == [True] * bool(advice)


@pytest.mark.parametrize(("second", "said"), [("", ["row 3 has no mz"]), ("TIC", [])])
def test_an_empty_mz_among_masses_and_its_cure(tmp_path, second, said):
    targets, found = read(written([TITLES, BOTH[0], ["All", 1, 2, second]], ",", tmp_path))
    assert targets[1][3] == "" and [text[:15] for text in found] == said


def test_row_numbers_of_r_and_pandas_are_no_cells_of_the_user(tmp_path):
    pd.DataFrame(BOTH, columns=TITLES).to_csv(tmp_path / "t.csv")
    assert read(tmp_path / "t.csv") == (READ, [])


def test_our_table_of_gc_peaks_gets_no_warning(lab):
    lab.put("a.gcd", compound(build_gcd.quantified()))
    lab.run("--what", "peaks", "--combine", tool=gcd2csv)
    assert read(lab.output / "combined_peaks.csv", has_masses=False)[1] == []


def results(*ends):
    section = table(
        "MS Quantitative Results",
        **{"ID#": [1, 2], "Name": ["Decane", "Limonene"], "Type": ["Target"] * 2, "Mass": [(57, 2), (68, 2)]},
        **{"Ret.Time": [2, 2.5], "Start Time": [1.9, 2.4] if ends else ["", ""], "End Time": ends or ["", ""]},
    )
    return [*section[:3], *([*row, ""] for row in section[3:])]  # each row ends with a separator


@pytest.mark.parametrize("kind", ["\t", ",", "xlsx"])
def test_an_export_whose_rows_end_with_a_separator_and_whose_first_run_is_a_blank(tmp_path, kind):
    export = text(header(), results(), header("b.qgd"), results(2.1, 2.6), ms_trace("1-1 TIC", [(60000, 5)]))
    path = written([line.split("\t") for line in export.splitlines()], kind, tmp_path)
    assert read(path) == (
        READ,
        ["the export has 2 runs, and the targets are those of run 2, the first that has limits"],
    )


def test_a_wrong_row_of_an_export_is_counted_as_its_table_counts_it(tmp_path):
    (tmp_path / "t.txt").write_text(text(header(), results(2.1, 2.3)), newline="")
    with pytest.raises(qgd2csv.ReadError, match=r"row 2 \(Limonene\): its end"):
        read(tmp_path / "t.txt")


def test_a_second_table_of_results_is_named(tmp_path):
    (tmp_path / "t.txt").write_text(text(header(), results(2.1, 2.6), results(2.2, 2.7)), newline="")
    said = "the targets are those of [MS Quantitative Results], and not of the export's other such tables"
    assert read(tmp_path / "t.txt") == (READ, [said])


def test_rows_can_be_deleted_from_an_export_in_a_workbook(tmp_path):
    rows = [line.split("\t") for line in text(header(), results(2.1, 2.6)[:-1]).splitlines()]
    assert read(written(rows, "xlsx", tmp_path)) == (READ[:1], [])


def test_it_says_what_was_read(lab):
    lab.put("a.qgd", qgd(records()))
    rows = [[*TITLES, "relative to"], *BOTH, ["All", 1, 2, "TIC", "Decane"]]
    said = lab.run("--what", "areas", "--targets", written(rows, "xlsx", lab.folder)).out
    assert said.splitlines()[0] == "3 targets from t.xlsx: 2 by m/z, 1 TIC, 1 ratio"


@pytest.mark.parametrize(
    ("name", "areas", "said"),
    [
        ("row_ends.txt", [100, 5], ["Hexanal"]),
        ("blank_first.txt", [100, 5], ["run 2", "Hexanal"]),
        ("export_saved.xlsx", [100, 5], ["Hexanal"]),
        ("merged.xlsx", [50, 50, 100], []),
        ("hidden_first.xlsx", [100, 5], ["'Old'"]),
        ("second_sheet.xlsx", [100, 5], []),
        ("two_ions.xlsx", [0], ["57 85"]),
        ("one_empty.csv", [100, 5], ["row 3"]),
        ("misspelt.csv", [100, 5], ["'relativ to'"]),
        ("surplus.csv", [100], ["'71'"]),
        ("above.csv", [100], ["row 1"]),
    ],
)
def test_the_samples(samples, name, areas, said):
    path = samples / "targets" / name
    found = with_its_warnings(qgd2csv.read_qgd(samples / "qgd_more/known_areas.qgd"), path)
    assert (found["area"] / 1000).round().tolist() == areas and ("TIC" in set(found["trace"])) == ("one_empty" in name)
    assert all(part in text for part, text in zip(said, read(path)[1], strict=True))
