"""The file of standards is read as people save it, and all that it holds is used or named."""

import datetime
import io

import build_qgd
import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from calibration_cases import AMOUNTS, SERIES, calibrate, put_runs, sheet
from peak_cases import ms_records

import qgd2csv
from qgd2csv_extras.calibration import standards
from qgd2csv_extras.targets import files
from qgd2csv_extras.targets.target import Target

TARGETS = [Target(name, 1, 2) for name in ("A", "A (cis)", "B", "=C")]


def read(lab, data):
    return standards.read(lab.put("s.csv", data.encode() if isinstance(data, str) else data), TARGETS, None)


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["name", "rt"])
    own = book.create_sheet()
    for row in rows:
        own.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        "file,A / \xb5M,dilution,note\ns1,1.5,2,\xe9\n",
        "\ufeffFile;a (\xb5M);Dilution factor;note\r\ns1;1,5;2;\xe9\r\n;;;\r\n",
        "My standards\nnote\tA [\xb5M]\tfile\tdilution\n\xe9\t1.5\ts1\t2\n".encode("utf-16"),
        ",file,A/\xb5M,dilution,note\n0,s1,15e-1,2.0,\xe9\n".encode("cp1252"),
        "file;A / \xb5M;dilution;note\ns1;1,500;2;\xe9\n",
        workbook(["file", "A / \xb5M", "dilution", "note"], ["s1", 1.5, 2, "\xe9"]),
    ],
    ids=["plain", "German", "Unicode text", "pandas", "three decimals", "workbook"],
)
def test_the_ways_to_save_it(lab, data):
    known, doubts = read(lab, data)
    (row,) = known.rows
    assert (row.file, row.amounts, row.dilution, row.own) == ("s1", {"A": 1.5}, 2, ["\xe9"])
    assert (known.units, known.own_titles, doubts) == ({"A": "\xb5M"}, ["note"], [])


def test_the_longest_name_counts_and_the_line_on_what_was_read_names_the_rest(lab):
    known, doubts = read(lab, "file,A (cis),'=C / ppm,Bb / ppm,B,\ns1,1,2,3,,lost\n")
    assert known.units == {"A (cis)": "", "=C": "ppm"} and "'lost' in row 2" in doubts[0].text
    assert standards.describe(known, TARGETS, "s.csv") == (
        "1 standard from s.csv, for A (cis), =C. Copied, since no target is called so: 'Bb / ppm'. "
        "Without standards: A, B."
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,A\ns1,-1", r"row 2 \(s1\): its amount of A, -1, is negative; correct it"),
        ("file,A\ns1,1\ns2,1 mg", r"row 3 \(s2\): its amount of A, '1 mg', is no number; type just the number"),
        ("file,A\ns1,1e999", "is no number"),
        ('file,A\ns1,"1,000"', "can be thousands or a decimal; type 1000, or 1.0000"),
        ("file;A\ns1;2.500\ns2;0,5", "can be thousands or a decimal; type 2500, or 2,5000"),
        ("file,A,dilution\ns1,1,1:10", "its dilution, '1:10', is no number"),
        ("file,A,dilution\ns1,1,0", "its dilution is 0; type the factor"),
        ("file,A\ns1,1,5", "more cells than there are titles"),
        ('file,A,note\ns1,1,"5\ns2,2,x', "a quote is not closed"),
        ("file,A\n,1", "row 2: it names no run"),
        ("file,A,a / mM\ns1,1,1", "two columns are called 'A'"),
        ("file,A\ns1,", "it has no amount yet"),
        ("file,D\ns1,1", "no column has the name of a target"),
        ("run,A\ns1,1", "no row has the titles 'file' or 'sample_name'"),
        ("file,A\n" + "s,1\n" * (files.MAX_BYTES // 4), "larger than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_wrong_with_it(lab, text, cause):
    with pytest.raises(qgd2csv.ReadError, match=f"s.csv: .*{cause}"):
        read(lab, text)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("s9,9", "row 5 (s9): no run of the batch is called so; correct the name, add the run, or delete the row"),
        ("S1.gcd,9", "row 5 (S1.gcd): row 2 has that run too; delete one of the two"),
        ("x,", "row 5 (x): it fits 2 files (one/x.gcd, two/x.gcd); type one of those under 'file'"),
        ("junk,", "row 5 (junk): that run could not be read; copy it again from the instrument, or delete the row"),
    ],
)
def test_a_row_that_fits_no_single_run_is_an_error_and_its_cure_works(lab, row, cause):
    put_runs(lab, **SERIES, **{"one/x": (1e4, 2000), "two/x": (1e4, 3000)})
    lab.put("junk.gcd", b"junk")
    result = calibrate(lab, AMOUNTS + row, "--recursive")
    assert (result.status, lab.files()) == (1, []) and f"s.csv: {cause}\n" in result.err
    calibrate(lab, "file,A,dilution\ns1,1,\ns2,2,\ntwo\\x,,2\n", "--recursive")
    assert sheet(lab)["A"][["one/x", "two/x"]].tolist() == pytest.approx([1.5, 5], rel=1e-3)


def test_a_run_is_named_by_its_sample_name_and_a_name_that_does_not_fit_its_file_is_said(lab):
    for file, name, area in (("a", "Low", 1e4), ("b", "High", 2e4), ("c", "Tea", 15e3)):
        found = build_qgd.streams(ms_records((2, {57: area})))
        lab.put(f"{file}.qgd", compound(found | {"File Property": build_qgd.file_property(name)}))
    said = calibrate(
        lab, "Sample Name,file,A\nlow,,1\nHigh,b,2\nCoffee,c,\n", targets="name,rt\nA,2\n", tool=qgd2csv
    ).err
    assert sheet(lab)["A"].tolist() == pytest.approx([1, 2, 1.5], rel=1e-3)
    assert said.startswith("warning: c.qgd: the standards give it another sample_name") and said.count("\n") == 1


def test_own_columns_stay_text_or_numbers(lab):
    put_runs(lab, **SERIES)
    text = "file;A;lot;mass / g;day;note\ns1;1;007;1,25;3;=1+1\ns2;2;12;2;4;\n"
    calibrate(lab, text, "--to", "xlsx")
    rows = list(openpyxl.load_workbook(lab.output / "combined_concentrations.xlsx")["data"].rows)
    assert [cell.value for cell in rows[1][2:6]] == ["007", 1.25, 3, "=1+1"] and rows[1][5].data_type == "s"
    calibrate(lab, workbook(["file", "A", "lot", "made"], ["s1", 1, "12", datetime.date(2026, 3, 2)], ["s2", 2]))
    assert lab.lines("combined_concentrations.csv")[1].startswith("s1.gcd,Synthetic GC,12,2026-03-02,")
    assert read(lab, workbook(["file", "A", "lot", "n"], ["s1", 1.234, "12", 12]))[0].rows[0].own == ["12", 12]


def test_a_frame_serves_too():
    known, _ = standards.read(pd.DataFrame({"file": ["s1", "x"], "A": [1.234, None]}), TARGETS, None)
    assert [row.amounts for row in known.rows] == [{"A": 1.234}, {}]
