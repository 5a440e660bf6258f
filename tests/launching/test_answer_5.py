"""From a folder of runs to a sheet of areas in one start, and no file of targets is passed over."""

import io

import openpyxl
import pandas as pd
import pytest
from area_cases import TRIANGLE, records
from build_qgd import qgd
from launching_cases import GC_RUN, MINE, MS_RUN, summary
from peak_cases import gc

from qgd2csv_extras.launching import packages, regional


def inputs(lab):
    return sorted(path.name for path in (lab.folder / "input").iterdir())


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("answer", "draft", "sheet"),
    [(1, "csv", "combined_areas.csv"), (2, "csv", "combined_areas_comma.csv"), (3, "xlsx", "combined_areas.xlsx")],
)
def test_one_start_gives_the_draft_the_sheet_and_the_spectra(lab, start, answer, draft, sheet):
    result = start(f"5\n{answer}\n")
    assert (result.status, result.err, inputs(lab)) == (0, "", ["a.qgd", f"targets.{draft}"])
    assert lab.files() == [sheet, "combined_spectrum.msp"] and "57 5000" in lab.lines("combined_spectrum.msp")
    said = "\n".join(summary(result))
    assert f"a draft, which is in {lab.folder.as_posix()}/input/targets.{draft}" in said and "Delete that file" in said
    style = {"sep": ";", "decimal": ","} if answer == 2 else {}
    table = (pd.read_excel if answer == 3 else pd.read_csv)(lab.output / sheet, **style)
    assert table["2.000 min"].tolist() == pytest.approx([15_000])


def test_with_pictures(lab, start, monkeypatch):
    monkeypatch.setattr(packages, "why_no_pictures", lambda: "")
    start("5\n1\n")
    assert lab.files() == ["combined_areas.csv", "combined_areas.png", "combined_spectrum.msp", "targets.png"]


def test_a_file_with_a_row_is_never_rewritten_and_deleting_it_gets_a_new_draft(lab, start):
    start("5\n1\n")
    path = lab.folder / "input/targets.csv"
    drafted = path.read_text()
    path.write_text(drafted.replace("2.000 min", "Decane"))
    said = summary(start("5 --overwrite\n3\n"))
    assert "The targets of the .qgd files are those in input/targets.csv" in said and "Decane" in path.read_text()
    assert pd.read_excel(lab.output / "combined_areas.xlsx").columns[-1] == "Decane"
    assert any("is for a new draft" in line for line in summary(start("5 --rt 1.5:\n1\n")))
    path.unlink()
    assert start("5 --rt 1.5: --value height\n1\n").status == 0 and path.read_text() == drafted


@pytest.mark.parametrize("gc_comes_later", [False, True])
def test_gc_and_gc_ms_runs_each_get_their_own(lab, start, gc_comes_later):
    if gc_comes_later:
        start("5\n1\n")
    lab.put("b.gcd", GC_RUN)
    result = start("5\n1\n")
    assert (result.err, inputs(lab)) == ("", ["a.qgd", "b.gcd", "targets.csv", "targets_gcd.csv"])
    assert pd.read_csv(lab.output / "combined_areas_gcd.csv")["3.000 min"].tolist() == pytest.approx([1500])
    assert "0 warnings." in summary(start("5\n1\n"))


def test_sac_files_have_no_peaks(lab, launch):
    said = summary(launch("5\n", "input/a.sac"))
    assert "The .sac files are left out: they have no peaks." in said and "targets.csv" not in inputs(lab)


@pytest.mark.parametrize("answer", [1, 3])
def test_without_a_peak_there_is_no_draft(lab, start, answer):
    lab.put("a.qgd", qgd(records([0] * 201)))
    result = start(f"5\n{answer}\n")
    assert (result.status, inputs(lab)) == (1, ["a.qgd"]) and "No peak was found" in summary(result)[1]


def test_without_full_scans_there_are_no_spectra(lab, start):
    lab.put("a.qgd", qgd(records([100 * value + 1 for value in TRIANGLE], kind="SIM")))
    result = start("5\n1\n")
    assert (result.status, result.err, lab.files()) == (0, "", ["combined_areas.csv"])


def test_without_scipy_it_writes_a_file_to_fill_in(lab, start, monkeypatch):
    monkeypatch.setattr(packages, "why_not", lambda module: "is missing")
    path = lab.folder / "input/targets.csv"
    for _ in range(2):
        result = start("5\n")
        assert (result.status, lab.files(), str(path) in result.out, "Which kind" in result.out) == (0, [], True, False)
        assert result.out.endswith("-m pip install scipy\n")
    path.write_text(path.read_text() + regional.list_separator().join(["Mine", "1.9", "2.1\n"]))
    start("5\n")
    assert lab.lines("combined_areas.csv")[0] == "file,sample_name,Mine"


def test_without_openpyxl_the_draft_is_a_csv_file(lab, start, monkeypatch):
    monkeypatch.setattr(packages, "why_not", lambda module: "is missing" * (module == "openpyxl"))
    assert start("5\n3\n").status == 0 and "targets.csv" in inputs(lab) and "combined_areas.xlsx" in lab.files()


TITLES = ["name", "start", "end"]


@pytest.mark.parametrize(
    "files",
    [
        {"targets.csv": b"name;start / min;end / min\r\n;;\r\n", "targets.xlsx": workbook(TITLES, ["Mine", 1.9, 2.1])},
        {"targets.csv": MINE, "targets.xlsx": workbook(TITLES), "~$targets.xlsx": b"1"},
    ],
    ids=["csv", "xlsx"],
)
def test_an_empty_template_does_not_compete(lab, start, files):
    for name, data in files.items():
        lab.put(name, data)
    assert "0 warnings." in summary(start("5\n")) and lab.lines("combined_areas.csv")[0].endswith(",Mine")


@pytest.mark.parametrize(("data", "is_kept"), [(b"name,start,end\n", False), (b"Mine,1.9,2.1\n", True)])
def test_only_an_empty_template_gives_way_to_a_draft(lab, start, data, is_kept):
    path = lab.put("targets.csv", data)
    start("5\n")
    assert (path.read_bytes() == data, "combined_areas.csv" in lab.files()) == (is_kept, not is_kept)


def test_a_workbook_with_a_row_of_text_on_its_second_sheet_is_never_rewritten(lab, start):
    book = openpyxl.load_workbook(io.BytesIO(workbook(TITLES, ["Mine", "1.9", "2.1"])))
    book.create_sheet("empty", 0)
    book.save(path := lab.put("targets.xlsx", b""))
    data = path.read_bytes()
    start("5\n3\n")
    assert path.read_bytes() == data and "combined_areas.xlsx" in lab.files()


def test_of_two_filled_files_one_must_go(lab, start):
    lab.put("targets.csv", MINE), lab.put("Targets.xlsx", workbook(TITLES, ["A", 1, 2]))
    result = start("5\n")
    assert (
        (result.status, lab.files()) == (2, []) and "Targets.xlsx" in result.out and "Remove all but one" in result.out
    )
    assert start("5\n", "input/targets.csv").status == 0


@pytest.mark.parametrize("name", ["targets (1).xlsx", "targets.ods", "day 1/targets.csv", "My Targets.csv"])
def test_a_file_that_looks_like_targets_is_named(lab, start, name):
    lab.put(name, MINE)
    result = start("5\n")
    assert (result.status, lab.files()) == (2, []) and f"input/{name}" in result.out.replace("\\", "/")
    lab.put("targets.csv", MINE)
    said = summary(start("5\n"))
    assert f"input/{name} looks like targets, but is not used." in said and "1 warning: read it above." in said


def test_a_dropped_folder_brings_its_own_targets(lab, start):
    lab.put("targets.csv", MINE.replace(b"Mine", b"Stale"))
    for day in ("mon", "tue"):
        lab.put(f"../{day}/a.qgd", MS_RUN)
    lab.put("../mon/targets.csv", MINE)
    said = summary(start("5\n", "mon"))
    assert lab.lines("combined_areas.csv")[0].endswith(",Mine")
    assert "The targets of the .qgd files are those in mon/targets.csv" in said
    assert "input/targets.csv looks like targets, but is not used." in said
    result = start("5\n", "mon", "tue")
    assert result.status == 2 and "Drop one folder at a time" in result.out


@pytest.mark.parametrize(("keys", "dropped"), [("5\n", ["list.csv"]), ("5 --targets list.csv\n", [])])
def test_a_file_that_is_dropped_or_typed_can_have_any_name(lab, start, keys, dropped):
    lab.put("../list.csv", MINE)
    assert start(keys, *dropped).err == "" and lab.lines("combined_areas.csv")[0].endswith(",Mine")


MINE_BY_MASS = b"name,start,end,mz\nMine,1.9,2.1,TIC\n"
OF_GC = b"name,start,end\nOf GC,2.9,3.1\n"


def columns(lab):
    return [lab.lines(name)[0].split(",")[-1] for name in ("combined_areas.csv", "combined_areas_gcd.csv")]


@pytest.mark.parametrize("has_its_own", [True, False])
@pytest.mark.parametrize("place", ["input/targets.csv", "list.csv", "targets.xlsx"])
def test_gc_runs_take_no_targets_that_have_masses(lab, start, place, has_its_own):
    lab.put("b.gcd", GC_RUN)
    rows = [line.split(",") for line in MINE_BY_MASS.decode().split()]
    lab.put(f"../{place}", workbook(*rows) if place.endswith("xlsx") else MINE_BY_MASS)
    if has_its_own:
        lab.put("targets_gcd.csv", OF_GC)
    result = start("5\n1\n", *[place] * (not place.startswith("input")))
    assert (result.err, columns(lab)) == ("", ["Mine", "Of GC" if has_its_own else "3.000 min"])


def test_an_empty_column_of_masses_suits_both_and_the_targets_of_gc_runs_only_those(lab, start):
    lab.put("b.gcd", GC_RUN), lab.put("targets.csv", MINE_BY_MASS.replace(b"TIC", b""))
    start("5\n1\n")
    assert columns(lab) == ["Mine", "Mine"]
    start("5\n1\n", lab.put("../targets_gcd.csv", OF_GC))
    assert columns(lab) == ["Mine", "Of GC"]


def test_a_file_that_is_dropped_with_gc_runs_alone_is_theirs_unless_they_have_their_own(lab, start):
    dropped = lab.put("../runs/b.gcd", GC_RUN), lab.put("../list.csv", MINE_BY_MASS)
    start("5\n1\n", *dropped)
    assert lab.lines("combined_areas_gcd.csv")[0].endswith(",Mine")
    lab.put("targets_gcd.csv", OF_GC)
    assert "list.csv looks like targets, but is not used." in summary(start("5\n1\n", *dropped))


@pytest.mark.parametrize("has_others", [True, False])
def test_targets_can_be_typed_after_the_second_answer(lab, start, has_others):
    lab.put("../list.csv", MINE)
    if has_others:
        lab.put("targets.csv", MINE.replace(b"Mine", b"Stale"))
    result = start("5\n1 --targets list.csv\n")
    assert lab.lines("combined_areas.csv")[0].endswith(",Mine") and result.err == ""
    assert "The targets of the .qgd files are those in list.csv" in summary(result)
    assert ("input/targets.csv looks like targets, but is not used." in summary(result)) == has_others


def test_runs_that_are_dropped_from_a_folder_take_its_targets(lab, start):
    lab.put("targets.csv", MINE.replace(b"Mine", b"Stale"))
    run = lab.put("../mon/a.qgd", MS_RUN).resolve()
    for name in ("targets.csv", "old targets.csv", "below/targets.csv"):
        lab.put(f"../mon/{name}", MINE)
    said = summary(start("5\n1\n", run))
    assert lab.lines("combined_areas.csv")[0].endswith(",Mine")
    assert [line.partition(" looks like")[0] for line in said if "looks like" in line] == [
        "input/targets.csv",
        "mon/old targets.csv",
    ]
    (lab.folder / "input/targets.csv").unlink(), (lab.folder / "mon/targets.csv").unlink()
    assert start("5\n1\n", run).status == 0 and "targets.csv" in inputs(lab)


@pytest.mark.parametrize("answer", [1, 3])
def test_the_input_folder_can_be_the_output_folder(lab, start, answer):
    for _ in range(2):
        result = start(f"5 --output-dir input\n{answer}\n")
        assert (result.status, result.err, len(inputs(lab))) == (0, "", 4)


@pytest.mark.parametrize(
    ("settings", "answer", "row"),
    [
        ({"sList": ";", "sDecimal": ","}, 1, "2.000 min;1,"),
        ({"sList": ";", "sDecimal": "."}, 2, "2.000 min;1."),
        ({"sList": ",", "sDecimal": "."}, 2, "2.000 min,1."),
        ({"sList": ",", "sDecimal": ","}, 1, "2.000 min;1,"),
        ({}, 1, "2.000 min,1."),
        ({}, 2, "2.000 min;1,"),
    ],
)
def test_a_csv_draft_is_for_the_excel_of_this_pc(lab, start, monkeypatch, settings, answer, row):
    monkeypatch.setattr(regional, "regional_setting", lambda name: settings.get(name, ""))
    assert start(f"5\n{answer}\n").err == ""
    titles, first = (lab.folder / "input/targets.csv").read_text(encoding="utf-8").splitlines()
    assert titles.startswith(f"\ufeffname{row[9]}start") and first.startswith(row)
    assert lab.lines(lab.files()[0])[1].endswith(";15000,0" if answer == 2 else ",15000.0")


def test_targets_that_cannot_be_read_are_an_error_for_gc_runs_too(lab, start):
    (lab.folder / "input/a.qgd").unlink()
    lab.put("b.gcd", GC_RUN)
    lab.put("targets.csv", b"what,when\nA,2\n")
    result = start("5\n1\n")
    assert result.status != 0 and "targets.csv" in result.err and inputs(lab) == ["b.gcd", "targets.csv"]


def test_if_no_run_has_a_signal_the_summary_says_that(lab, start):
    (lab.folder / "input/a.qgd").unlink()
    lab.put("a.gcd", gc([0.0] * 100))
    assert summary(start("5\n1\n"))[1] == "  None of the .gcd files has a signal. Was the detector on?"
