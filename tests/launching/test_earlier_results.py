"""In the launcher, the plain name is the current result of a batch. Nothing of the user's moves."""

import os
import re
import time

import openpyxl
import pandas as pd
import pytest
from build_sac import Analog, sac
from launching_cases import MINE, summary

import qgd2csv
from qgd2csv_extras.launching import packages


def unstamped(lab):
    return sorted(re.sub(r"_\d{8}_\d{6}(_\d+)?", "_T", name) for name in lab.files() if "areas" in name)


def last_title(path):
    return (pd.read_csv if path.suffix == ".csv" else pd.read_excel)(path).columns[-1]


@pytest.fixture
def click(lab, start):
    """Answer 5, with one target of this name."""

    def run(name, answer=3, flags=""):
        lab.put("targets.csv", MINE.replace(b"Mine", name.encode()))
        return start(f"5 {flags}\n{answer}\n")

    return run


@pytest.mark.parametrize(("answer", "kind"), [(1, "csv"), (3, "xlsx")])
def test_the_older_result_moves_away_with_its_date(lab, click, answer, kind):
    plain = lab.output / f"combined_areas.{kind}"
    click("First", answer)
    last_week = time.mktime((2026, 3, 2, 9, 30, 0, 0, 0, -1))
    os.utime(plain, (last_week, last_week))
    result = click("Second", answer)
    earlier = f"earlier/combined_areas_20260302_093000.{kind}"
    assert (result.err, "taken" in result.out, last_title(plain), last_title(lab.output / earlier)) == (
        "",
        False,
        "Second",
        "First",
    )
    assert f"The earlier result has moved to output/{earlier}" in summary(result) and f"  {plain.name}" in summary(
        result
    )
    os.utime(plain, (last_week, last_week))
    assert [click(name, answer).err for name in ("Third", "Third")] == ["", ""]
    assert [last_title(path) for path in sorted(lab.output.glob("**/combined_areas*"))] == ["Third", "First", "Second"]


def test_the_picture_moves_with_its_sheet_and_a_new_drafts_has_the_plain_name(lab, start, monkeypatch):
    monkeypatch.setattr(packages, "why_no_pictures", lambda: "")
    start("5\n1\n")
    (lab.folder / "input/targets.csv").unlink()
    lab.put("b.qgd", (lab.folder / "input/a.qgd").read_bytes())
    assert start("5\n1\n").err == ""
    names = ["combined_areas.csv", "combined_areas.png", "combined_spectrum.msp", "targets.png"]
    assert [re.sub(r"_\d{8}_\d{6}", "", name) for name in lab.files()] == sorted(
        [*names, *(f"earlier/{each}" for each in names)]
    )


@pytest.mark.parametrize("answer", [1, 3])
def test_a_file_that_the_user_has_changed_stays_and_the_summary_names_the_current_one(lab, click, answer):
    click("First", answer)
    plain = lab.output / lab.files()[0]
    plain.write_bytes(plain.read_bytes() + b"my note\n") if answer == 1 else openpyxl.load_workbook(plain).save(plain)
    changed = plain.read_bytes()
    result = click("Second", answer)
    assert unstamped(lab) == [plain.name, f"combined_areas_T{plain.suffix}"] and plain.read_bytes() == changed
    assert "gets a time stamp" in result.err and f"  {lab.files()[1]}" in summary(result)


@pytest.mark.parametrize("how", ["lock file", "refusal"])
def test_a_file_that_is_open_stays_until_it_is_closed(lab, click, monkeypatch, how):
    def refuse(old, new, rename=qgd2csv._rename_new):
        if old.name == "combined_areas.xlsx":
            raise PermissionError(13, "in use")
        rename(old, new)

    click("First")
    with monkeypatch.context() as opened:
        opened.setattr(qgd2csv, "_RENAME_PAUSES", [0])
        if how == "refusal":
            opened.setattr(qgd2csv, "_rename_new", refuse)
        else:
            (lab.output / "~$combined_areas.xlsx").touch()
        assert "gets a time stamp" in click("Second").err
    (lab.output / "~$combined_areas.xlsx").unlink(missing_ok=True)
    assert unstamped(lab) == ["combined_areas.xlsx", "combined_areas_T.xlsx"]
    assert click("Second").err == "" and last_title(lab.output / "combined_areas.xlsx") == "Second"
    assert click("Third").err == "" and unstamped(lab) == [
        "combined_areas.xlsx",
        *["earlier/combined_areas_T.xlsx"] * 2,
    ]


@pytest.mark.parametrize("record", [None, b"junk", b"[1]"])
@pytest.mark.parametrize(("answer", "second"), [(1, "combined_areas_T.csv"), (3, "earlier/combined_areas_T.xlsx")])
def test_without_the_record_only_a_workbook_is_known_for_ours(lab, click, answer, second, record):
    click("First", answer)
    path = lab.folder / ".written.json"
    path.write_bytes(record) if record else path.unlink()
    assert click("Second", answer).status == 0 and unstamped(lab)[1] == second


def test_a_result_that_serves_as_the_targets_stays(lab, click, start):
    click("First")
    lab.put("b.qgd", (lab.folder / "input/a.qgd").read_bytes())
    start("5\n3\n", "output/combined_areas.xlsx")
    assert unstamped(lab) == ["combined_areas.xlsx", "combined_areas_T.xlsx"]


def test_the_commands_and_overwrite_keep_their_rules(lab, click):
    click("First"), click("Second", flags="--overwrite")
    assert unstamped(lab) == ["combined_areas.xlsx"]
    lab.run("--what", "areas", "--targets", "targets.csv", "--combine", "--to", "xlsx")
    assert unstamped(lab) == ["combined_areas.xlsx", "combined_areas_T.xlsx"]


def test_a_single_runs_result_with_a_time_stamp_is_named_in_the_summary(lab, launch):
    lab.put("a.sac", sac([Analog([list(range(40)), list(range(100, 140))], width=20)]))
    assert not any("trend" in line for line in summary(launch("9\n18\n1\n")))
    for _ in range(2):
        said = summary(launch("9\n28\n1\n"))
        assert said[-1] == f"  {lab.files()[1]}" and "mass 28" in lab.lines(lab.files()[1])[0]
