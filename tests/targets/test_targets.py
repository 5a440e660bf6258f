"""The table of targets is read as people save it, and a wrong row is named before any run is read."""

import dataclasses
import datetime
import os
import random
import sys
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from build_export import gc_compounds, gc_peaks, header, table, text
from build_qgd import Record, peak_streams, qgd, streams

import gcd2csv
import qgd2csv
from qgd2csv_extras.targets import files
from qgd2csv_extras.targets.target import Target

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no mz|column.* not used)")  # see test_use_or_name.py

RECORDS = [Record(60000 + 600 * k, [(1141, 470 + max(0, 50 - 10 * abs(k - 10))), (1462, 480)]) for k in range(21)]
EXPECTED = [["Décane, dry", "m/z 57", 1.0, 1.2], ["=All", "TIC", 1.05, 1.15]]


def read(lab, data):
    """The targets as the table shows them."""
    path = lab.put("targets.csv", data.encode() if isinstance(data, str) else data)
    return qgd2csv.read_qgd(lab.put("a.qgd", qgd(RECORDS))).areas(path).iloc[:, :4].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        'name,start / min,end / min,mz\n"Décane, dry",1,1.2,57\n=All,1.05,1.15,\n',
        "Name;Start;End;m/z\r\nDécane, dry;1;1,2;57\r\n'=All;1,05;1,15\r\n",
        "My targets\t\t\r\r M/Z \tEND (min)\tnote\tStart [min]\tNAME\r"
        "57\t1.2\tx\t1\tDécane, dry\r\t\t\rtic\t1.15\t\t1.05\t=All",
        'sep=,\nend_min, start_min, name, mz\n"1,2", "1,0", "Décane, dry", 57\n1.15e0, 1.05, =All,\n,,,\n',
        "name|start/min|end/min|mz|start / s\nDécane, dry|1|1.2|57|60\n=All|1.05|1.15||63\n",
    ],
)  # fmt: skip
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_as_people_save_it(lab, text, encoding):
    assert read(lab, text.encode(encoding)) == EXPECTED


def test_a_code_page_that_is_uncertain_is_said_and_can_be_named(lab):
    lab.put("a.qgd", qgd(RECORDS))
    lab.put("t.csv", "name,start,end\nŻółć,1,1.2\n".encode("cp1250"))
    command = ["--what", "areas", "--targets", "input/t.csv", "--overwrite"]
    assert f"input{os.sep}t.csv: the code page of its text is uncertain" in lab.run(*command).err
    assert lab.run(*command, "--encoding", "cp1250").err == "" and lab.lines("a.csv")[1].startswith("Żółć,TIC")


@pytest.mark.filterwarnings("ignore:.*(no clear peak|not measured)")
@pytest.mark.parametrize(
    ("row", "traces"),
    [
        ("1;1,2;57,05", ["57"]), ("1;1,2;73,1", ["73"]), ("1;1,2;57,73", ["57", "73"]), ("1;2;73,1", ["73"]),
        ("1;1.2;57,85", ["57", "85"]), ("1;1,2;50:80 57", ["57", "73"]),
    ],
)  # fmt: skip
def test_a_comma_among_the_masses(lab, row, traces):
    assert [each[1] for each in read(lab, f"name;start;end;mz\nA;{row}")] == [f"m/z {mass}" for mass in traces]


@pytest.mark.parametrize(
    ("titles", "said"),
    [
        ("quant_mz", "column 'quant_mz' is"), ("mz1,mz2", "columns 'mz1', 'mz2' are"),
        ("area,Masse", "column 'Masse' is"),
        ("peak,area %", ""), ("mz,note", "column 'note' is"), ("mz,channel", "column 'channel' is"),
    ],
)  # fmt: skip
def test_masses_under_another_title_are_not_passed_over_in_silence(lab, recwarn, titles, said):
    warnings.simplefilter("always")
    read(lab, f"name,start,end,{titles}\nA,1,1.2,57")
    texts = [str(each.message).partition("csv: the ")[2].partition(" not used")[0] for each in recwarn]
    assert texts == ([said] if said else [])


def test_a_frame_serves_too(lab):
    frame = pd.DataFrame({"name": ["Décane, dry", "=All"], "start": [1, 1.05], "end": [1.2, 1.15], "mz": [57, None]})
    run = qgd2csv.read_qgd(lab.put("a.qgd", qgd(RECORDS)))
    assert run.areas(frame).iloc[:, :4].to_numpy().tolist() == EXPECTED
    with pytest.raises(qgd2csv.ReadError, match=r"the targets: row 2 \(=All\): its end, 1 min, is not after"):
        run.areas(frame.assign(end=[2, 1]))
    with pytest.raises(qgd2csv.ReadError, match="it needs the columns"):
        run.areas(frame.drop(columns="end"))


@pytest.mark.parametrize("flags", ["", "--decimal ,", "--sep tab --combine"])
def test_a_table_of_peaks_serves_as_it_is(lab, flags):
    lab.put("a.qgd", compound(streams(RECORDS) | peak_streams([(66000, 1, 1, "+1,2-Diol"), (66300, 1, 1, "")])))
    lab.run("--what", "peaks", *flags.split())
    lab.run("--what", "areas", "--targets", lab.output / lab.files()[0], "--suffix", "_areas")
    assert [line.rsplit(",", 4)[0] for line in lab.lines("a_areas.csv")[1:]] == [
        '"\'+1,2-Diol",TIC,1.05,1.17',
        "1.105 min,TIC,1.055,1.175",
    ]


def test_a_row_without_a_name_or_an_apex_is_called_by_its_limits(lab):
    assert read(lab, "name,start,end\n,1,1.2")[0][0] == "1 to 1.2 min"


HEADER = "Day 1\nname,start / min,end / min,mz\nGood,1,1.2,57\n\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (HEADER + "Bad,1.2,1", "row 5 (Bad): its end, 1 min, is not after its start, 1.2 min"),
        (HEADER + "Bad,1,1", "row 5 (Bad): its end, 1 min, is not after"),
        (HEADER + "Bad,,1", "row 5 (Bad): it has no start"),
        (HEADER + "Bad", "row 5 (Bad): it has no start"),
        (HEADER + ",1,01-Feb", "row 5: its end '01-Feb' is not a number of minutes"),
        (HEADER + "Bad,1,1e999", "is not a number of minutes"),
        (HEADER + "Bad,1,2,5x", "row 5 (Bad): '5x' is not a range"),
        (HEADER + "Bad,1,2,57,71", "row 5 (Bad): it has more cells than there are titles"),
        ('name,start,end,note\nBad,1,2,"see\nNext,3,4,', "row 2 (Bad): a quote is not closed"),
        (HEADER + "x" * 1001 + ",1,2", "its name is longer than the limit"),
        ("name;start;end;mz\nBad;1;1,2;57,85", "row 2 (Bad): '57,85' can be one mass or two; write 57.85 or 57 85"),
        ("name,start / s,end / s\nA,60,70", "the column 'start' must be in minutes"),
        ("name,start,end,Start / min\nA,1,2,3", "two columns are called 'start'"),
        ("name,from,to\nA,1,2", "no row has the titles"),
        ("", "no row has the titles"),
        ("name,start,end\n\n", "it has no target below its titles"),
        ("name,start,end\n" + "A,1,2\n" * 2001, "2,001 targets, over the limit of 2,000"),
        ("name,start,end\nA,1,2" + "\n" * files.MAX_BYTES, "larger than the limit of 2 MiB"),
        ("name,start,end,mz\n" + "A,1,2,35:400\n" * 137, "50,142 areas a run, over the limit of 50,000"),
        ("name,start,end,mz\n" + "A,1,2,35:\n" * 50, "over the limit of 50,000"),
        ("name,start,end,relative to\nA,1,2,B", "row 2 (A): it is relative to 'B', but no target is called so"),
        ("name,start,end,relative to\nA,1,2,B\nB,3,4\nB,5,6", "2 targets are called so"),
        ("Name,Start Time,End Time\nA,,", "none of its compounds has limits"),
        ("[Header]\nData File Name\ta.qgd\n", "this export has no limits of peaks"),
        ("PK\3\4", "no workbook that we can read"),
        (None, "no such file"),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) and "\n" not in value and "\3" not in value else "",
)
def test_what_is_wrong_is_named_before_any_run_is_read(lab, data, cause):
    lab.put("a.qgd", b"junk")
    if data is not None:
        lab.put("t.csv", data.encode())
    result = lab.run("--what", "areas", "--targets", "input/t.csv")
    (line,) = result.err.splitlines()
    assert (result.status, lab.output.exists()) == (2, False)
    assert line.replace(os.sep, "/").startswith("error: input/t.csv: ") and cause in line


def test_a_damaged_file_gives_targets_or_an_error(lab):
    rng, endings = random.Random(1), set()
    for _ in range(300):
        data = bytearray(b'name;start / min;end / min;mz\r\n"A; b";1;1,2;57 73\r\nC;1,05;1,15;\r\n')
        for _ in range(rng.choice([1, 4])):
            data[rng.randrange(len(data))] = rng.choice(b'\0\xff\x81";,.-\r\n9e')
        try:
            found, _ = qgd2csv.read_targets(lab.put("t.csv", data), True)
            endings.add(all(each.start < each.end for each in found))
        except qgd2csv.ReadError as error:
            endings.add(str(error).partition(": ")[0][-5:])
    assert endings == {True, "t.csv"}


# ---- Workbooks -------------------------------------------------------------------------------------------------------

SHEET = [
    ["Day 1"],
    [],
    ["mz", "name", "start / min", "end / min"],
    [57, "Décane, dry", 1, 1.2],
    [None, "All", 1.05, "1,15"],
]


def workbook(lab, rows):
    """The first sheet is not the one that was open."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active = book.create_sheet()
    book.save(lab.folder / "t.xlsx")
    return (lab.folder / "t.xlsx").read_bytes()


def test_the_first_sheet_of_a_workbook(lab):
    assert read(lab, workbook(lab, SHEET)) == [EXPECTED[0], ["All", "TIC", 1.05, 1.15]]


def test_our_own_workbook_of_peaks(lab):
    lab.put("a.qgd", compound(streams(RECORDS) | peak_streams([(66000, 1, 1, "=Diol")])))
    lab.run("--what", "peaks", "--to", "xlsx")
    assert read(lab, (lab.output / "a.xlsx").read_bytes()) == [["=Diol", "TIC", 1.05, 1.17]]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([57, "Bad", 1, "=C6+0.1"], r"row 6 \(Bad\): its end is a formula without a result"),
        (["=A4", "Bad", 1, 2], r"row 6 \(Bad\): its mz is a formula without a result"),
        ([datetime.time(12, 40), "Bad", 1, 2], r"row 6 \(Bad\): its mz is a date or time"),
    ],
)
def test_a_cell_of_a_workbook_that_holds_no_number_is_named(lab, row, cause):
    with pytest.raises(qgd2csv.ReadError, match=cause):
        read(lab, workbook(lab, [*SHEET, row]))


def test_a_workbook_has_a_limit_on_its_unpacked_size(lab):
    workbook(lab, SHEET)
    with zipfile.ZipFile("t.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/large.xml", bytes(20 << 20))
    with pytest.raises(qgd2csv.ReadError, match="unpacked, it is larger than the limit of 20 MiB"):
        read(lab, (lab.folder / "t.xlsx").read_bytes())


def test_without_openpyxl_the_advice_is_to_save_as_csv(lab, monkeypatch):
    data = workbook(lab, SHEET)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(qgd2csv.ReadError, match=r"save the sheet as CSV .*, or install the package openpyxl"):
        read(lab, data)


# ---- The vendor's text export ----------------------------------------------------------------------------------------

QUANTITATIVE = table(
    "MS Quantitative Results",
    **{
        "ID#": [1, 2, 3], "Name": ["Décane, dry", "Absent", "=All"], "Type": ["Target"] * 3,
        "Mass": [(57, 2), (44, 2), "TIC"], "Ret.Time": [(1.1, 3), "Not Identified", (1.1, 3)],
        "Start Time": [(1, 3), "", (1.05, 3)], "End Time": [(1.2, 3), "", (1.15, 3)],
    },
)  # fmt: skip
PEAKS = gc_peaks([(66000, 1, 1, 0, "Peak")])


@pytest.mark.parametrize("style", [{}, {"decimal": ","}, {"separator": ","}, {"separator": ";", "decimal": ","}])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_quantitative_results_go_before_the_peak_table(lab, style, encoding):
    with pytest.warns(UserWarning, match="Absent has no limits, as it was not found, and is left out"):
        assert read(lab, text(header(), PEAKS, QUANTITATIVE, **style).encode(encoding)) == EXPECTED


@pytest.mark.filterwarnings("ignore:.*fewer than 3 points")
def test_results_without_limits_leave_the_peak_table_and_of_two_runs_the_first_counts(lab):
    export = text(header(), gc_compounds([("A", 66000, 1, 1, 1)]), PEAKS, header("b.qgd"), QUANTITATIVE)
    with pytest.warns(UserWarning, match="the export has 2 runs, and the targets are those of the first"):
        assert read(lab, export) == [["Peak", "TIC", 1.099, 1.101]]


def test_the_vendors_titles_work_in_a_csv_file_and_ours_go_before_them(lab):
    with pytest.warns(UserWarning, match="Absent has no limits"):
        assert read(lab, text(QUANTITATIVE[2:], separator=";", decimal=",")) == EXPECTED
    assert read(lab, "[My targets]\nName,Mass,mz,I.Time,F.Time,end\nA,142.28,57,1,9,1.2") == [["A", "m/z 57", 1, 1.2]]


@pytest.mark.filterwarnings("ignore:.*(lies? on a peak|stands high|two or more|no vendor export)")
def test_the_sample_exports(samples):
    with pytest.warns(UserWarning, match="Hexanal has no limits"):
        areas = qgd2csv.read_qgd(samples / "qgd_more/known_areas.qgd").areas(samples / "exports/quantitative.txt")
    assert dict(zip(areas["name"], areas["area"].round(-1), strict=True)) == {"Decane": 100_000, "Limonene, (R)-": 5000}
    for run, export, least in [
        (qgd2csv.read_qgd(samples / "exports/two_events.qgd"), "exports/two_events.txt", 14),
        (gcd2csv.read_gcd(samples / "gcd/FS19_214.gcd"), "gcd/FS19_214.vendor-export.txt", 68),
    ]:
        assert (run.areas(samples / export)["area"] / run.peaks()["area"]).between(0.9, 1.1).sum() >= least


def test_a_new_field_of_targets_enters_the_recipe_when_it_is_used():
    @dataclasses.dataclass(frozen=True)
    class Later(Target):
        factor: float = 1

    assert Later("A", 1, 2).facts() == {"name": "A", "start": 1, "end": 2, "mz": ""}
    assert Later("A", 1, 2, factor=0).facts() == {"name": "A", "start": 1, "end": 2, "mz": "", "factor": 0}


@pytest.mark.parametrize("text", ["name,rt\n,3.6 min", "name;start;end\n3.600 min;3,5min;3,7 Min."])
def test_a_time_can_have_its_unit(lab, text):
    (target,), _ = qgd2csv.read_targets(lab.put("t.csv", text.encode()), has_masses=True)
    assert (target.name, target.start, target.end) == ("3.600 min", 3.5, 3.7)


@pytest.mark.parametrize(
    "cell", ["55:57:00", "1:57:00 PM", datetime.timedelta(hours=55, minutes=57), datetime.time(18, 44)]
)
def test_a_range_of_masses_that_has_become_a_time_is_named_and_as_text_it_works(lab, cell):
    def read_with(masses):
        book = openpyxl.Workbook()
        book.active.append(["name", "rt", "mz"]), book.active.append(["A", 2, masses])
        book.save("t.xlsx")
        return qgd2csv.read_targets("t.xlsx", has_masses=True)[0]

    with pytest.raises(qgd2csv.ReadError, match="a range such as 55:57; format the cell as text"):
        read_with(cell)
    assert read_with("55:57")[0].mz == "55:57"
