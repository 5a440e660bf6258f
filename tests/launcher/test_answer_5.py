"""From a folder of runs to a sheet of areas in one start, and no file of targets is passed over."""

import io

import build_gcd
import openpyxl
import pandas as pd
import pytest
from area_cases import TRIANGLE, records
from build_compound import compound
from build_qgd import qgd
from launching_cases import summary

from qgd2csv_extras import launcher

MS_RUN = qgd(records([100 * value for value in TRIANGLE]))  # 15,000 at 2 min
GC_RUN = compound(build_gcd.streams([build_gcd.Channel([7.0 + 10 * each for each in TRIANGLE], 1, "FID", 600, 120000)]))
MINE = b"name,start,end\nMine,1.9,2.1\n"


@pytest.fixture
def start(lab, launch):
    """The input folder has one GC-MS run."""
    for path in (lab.folder / "input").iterdir():
        path.unlink()
    lab.put("a.qgd", MS_RUN)
    return launch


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
    monkeypatch.setattr(launcher, "_why_no_pictures", lambda: "")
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
    monkeypatch.setattr(launcher, "_why_not", lambda module: "is missing")
    path = lab.folder / "input/targets.csv"
    for _ in range(2):
        result = start("5\n")
        assert (result.status, lab.files(), str(path) in result.out, "Which kind" in result.out) == (0, [], True, False)
        assert result.out.endswith("-m pip install scipy\n")
    path.write_text(path.read_text() + launcher._list_separator().join(["Mine", "1.9", "2.1\n"]))
    start("5\n")
    assert lab.lines("combined_areas.csv")[0] == "file,sample_name,Mine"


def test_without_openpyxl_the_draft_is_a_csv_file(lab, start, monkeypatch):
    monkeypatch.setattr(launcher, "_why_not", lambda module: "is missing" * (module == "openpyxl"))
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
