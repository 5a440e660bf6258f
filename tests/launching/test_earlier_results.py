"""In the launcher, the plain name is the current result of a batch. Nothing of the user's moves."""

import hashlib
import json
import os
import re
import time

import openpyxl
import pandas as pd
import pytest
from build_sac import Analog, sac
from launching_cases import GC_RUN, MINE, summary

import qgd2csv
from qgd2csv_extras.launching import earlier, packages, places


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
    assert f"{plain.name} is an earlier result, but stays, since it was changed after we wrote it" in result.out
    plain.rename(plain.with_stem("mine"))
    assert click("Second", answer).err == "" and last_title(plain) == "Second"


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
        result = click("Second")
    cause = "it is open in another program" if how == "refusal" else "a crash has left the hidden file ~$combined_areas"
    assert "gets a time stamp" in result.err and any(cause in line for line in summary(result))
    (lab.output / "~$combined_areas.xlsx").unlink(missing_ok=True)
    assert unstamped(lab) == ["combined_areas.xlsx", "combined_areas_T.xlsx"]
    assert click("Second").err == "" and last_title(lab.output / "combined_areas.xlsx") == "Second"
    assert click("Third").err == "" and unstamped(lab) == [
        "combined_areas.xlsx",
        *["earlier/combined_areas_T.xlsx"] * 2,
    ]


@pytest.mark.parametrize("record", [None, b"junk", b"[1]"])
@pytest.mark.parametrize(("answer", "second"), [(1, "combined_areas_T.csv"), (3, "earlier/combined_areas_T.xlsx")])
def test_without_the_ledger_only_a_workbook_is_known_for_ours(lab, click, answer, second, record):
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


@pytest.mark.parametrize(
    "old_path", [None, "C:\\Old place\\output\\combined_areas.csv", "/old/output/combined_areas.csv"]
)
def test_a_project_that_has_moved_still_knows_its_results(lab, click, monkeypatch, old_path):
    """With an `old_path`, the ledger is one that 1.6.0 wrote."""
    click("First", 1)
    if old_path:
        checksum = hashlib.sha256((lab.output / "combined_areas.csv").read_bytes()).hexdigest()
        (lab.folder / ".written.json").write_text(json.dumps({old_path: checksum}))
    monkeypatch.setattr(places, "OUTPUT", lab.output.rename(lab.folder / "moved"))
    assert (
        "combined_areas" not in click("Second", 1).err
        and last_title(lab.folder / "moved/combined_areas.csv") == "Second"
    )


@pytest.mark.parametrize("step", ["_publish", "rename_all"])
@pytest.mark.parametrize("is_first_start", [True, False])
def test_an_interruption_just_after_a_file_has_got_its_name_does_not_make_it_stick(
    lab, click, monkeypatch, step, is_first_start
):
    module = qgd2csv if step == "_publish" or is_first_start else earlier

    do = getattr(module, step)

    def interrupted(*arguments):
        do(*arguments)
        raise KeyboardInterrupt

    if not is_first_start:
        click("First", 1)
    with monkeypatch.context() as patch:
        patch.setattr(module, step, interrupted)
        assert click("Second", 1).status == 130
    click("Third", 1)
    assert last_title(lab.output / "combined_areas.csv") == "Third"


@pytest.mark.parametrize("change", ["nothing", "targets", "runs", "suffix"])
def test_after_a_switch_to_csv_the_workbook_moves_if_it_is_outdated(lab, click, start, change):
    click("First")
    start("4\n3\n")
    if change == "runs":
        lab.put("b.qgd", (lab.folder / "input/a.qgd").read_bytes())
    click("First" if change in ("nothing", "runs") else "Second", 1, "--suffix _mine" * (change == "suffix"))
    assert ("combined_areas.xlsx" in lab.files()) == (change in ("nothing", "suffix")) and "info.xlsx" in lab.files()
    assert ("earlier/combined_areas_T.xlsx" in unstamped(lab)) == (change in ("targets", "runs"))


def test_the_spectra_of_another_batch_move_and_a_changed_file_is_named(lab, click):
    click("First", 1)
    with (lab.output / "combined_areas.csv").open("a") as file:
        file.write("my note")
    (lab.folder / "input/a.qgd").unlink()
    lab.put("a.gcd", GC_RUN)
    said = summary(click("First", 1))
    assert [name for name in lab.files() if "/" not in name] == ["combined_areas.csv", "combined_areas_gcd.csv"]
    assert any(
        line.startswith("combined_areas.csv is an earlier result, but stays, since it was changed") for line in said
    )


def test_the_picture_of_a_draft_stays_while_the_runs_do(lab, start, monkeypatch):
    monkeypatch.setattr(packages, "why_no_pictures", lambda: "")
    start("5\n1\n")
    before = lab.files()
    start("5\n1\n")
    assert lab.files() == before and "targets.png" in before


def test_a_workbook_that_serves_as_the_targets_stays_after_a_switch_to_csv(lab, click, start):
    click("First")
    lab.put("b.qgd", (lab.folder / "input/a.qgd").read_bytes())
    start("5\n1\n", "output/combined_areas.xlsx")
    assert unstamped(lab) == ["combined_areas.csv", "combined_areas.xlsx"]
