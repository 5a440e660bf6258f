"""--skip-existing skips an output only if a file holds it, and otherwise says what it does."""

import re

import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from build_gcd import quantified
from build_qgd import Record, mixed, peak_streams, qgd, scans, streams

import gcd2csv


def unstamped(lab):
    return [re.sub(r"_\d{8}_\d{6}(_\d+)?", "_T", name) for name in lab.files()]


@pytest.mark.parametrize("to", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("flags", ["--what TIC", "--intensity vendor", "--rt :1.18"])
def test_another_table_under_the_same_name(lab, to, flags):
    lab.put("a.qgd", qgd(scans()))
    lab.run("--to", to)
    first = (lab.output / f"a.{to}").read_bytes()
    again = lab.run("--to", to, "--skip-existing")
    assert (again.err, "1 skipped" in again.out) == ("", True)

    result = lab.run("--to", to, "--skip-existing", *flags.split())
    assert result.status == 0 and f"a.{to} holds something else" in result.err
    assert "1 skipped" in lab.run("--to", to, "--skip-existing", *flags.split()).out
    assert (unstamped(lab), (lab.output / f"a.{to}").read_bytes()) == ([f"a.{to}", f"a_T.{to}"], first)


@pytest.mark.parametrize(
    ("flags", "changed"),
    [
        ("--what spectrum --rt 1.1", "--background 1"),
        ("--what peaks", "--encoding cp1251"),
        ("--what peaks --combine --value area", "--value height"),
        ("--what MS1", "--format long"),
        ("--what MS1", "--mz 41"),
        ("--what MS1", "--mz-boundary 0.05"),
        ("--what MS1", "--event 0"),
    ],
)
def test_each_flag_that_changes_a_workbook_changes_its_recipe(lab, flags, changed):
    lab.put("a.qgd", compound(streams(scans()) | peak_streams([(61000, 5.0, 2.0, "Décane")])))
    lab.run("--to", "xlsx", *flags.split())
    assert "holds something else" in lab.run("--to", "xlsx", "--skip-existing", *flags.split(), *changed.split()).err
    assert len(lab.files()) == 2


def test_a_skipped_file_repeats_the_warnings_of_its_table(lab):
    lab.put("a.qgd", qgd(scans()))
    assert [bool(lab.run("--what", "peaks", "--skip-existing").err) for _ in range(2)] == [True, True]


def test_the_table_of_another_tool(lab):
    lab.put("a.qgd", qgd(scans()))
    lab.put("a.gcd", compound(quantified()))
    lab.run(), lab.run("--skip-existing", tool=gcd2csv)
    assert lab.lines(lab.files()[1])[0] == "rt / min,rt / ms,FID1 / uV"


@pytest.mark.parametrize("to", ["csv", "xlsx"])
def test_info_after_new_files_arrive(lab, to):
    for name in ("a", "a", "b", "b"):
        lab.put(f"{name}.qgd", qgd(scans()))
        assert lab.run("--what", "info", "--skip-existing", "--to", to).status == 0
    assert unstamped(lab) == [f"info.{to}", f"info_T.{to}"]
    assert to != "csv" or len(lab.lines(lab.files()[1])) == 3


def test_a_run_that_was_acquired_again(lab):
    for cycles in (2, 2, 3, 3):
        lab.put("a.qgd", qgd(mixed(cycles)))
        lab.run("--event", 2, "--skip-existing", "--metadata", "--plot")
    assert unstamped(lab) == ["a.json", "a.png", "a_T.json", "a_T.png", "a_MRM.csv", "a_MRM_T.csv"]


@pytest.mark.parametrize("kept_bytes", [0, 100])
def test_a_table_that_a_power_cut_left_short(lab, kept_bytes):
    lab.put("a.qgd", qgd(scans()))
    lab.run()
    whole = (lab.output / "a.csv").read_bytes()
    (lab.output / "a.csv").write_bytes(whole[:kept_bytes])
    lab.run("--skip-existing")
    assert (lab.output / lab.files()[1]).read_bytes() == whole


@pytest.mark.parametrize(
    "flags", ["--to cdf", "--to mzml", "--what peaks --to msp", "--to xlsx", "--to parquet", "--metadata"]
)
def test_no_file_that_is_cut_short_counts_as_done(lab, flags):
    lab.put("a.qgd", compound(streams(scans()) | peak_streams([(66000, 5.0, 2.0, "A"), (67200, 5.0, 2.0, "B")])))
    lab.run(*flags.split())
    before = lab.files()
    path = lab.output / before[-1]
    whole = path.read_bytes()
    first_entry = whole.find(b"\r\n\r\n") + 4
    for size in (0, 3, 40, first_entry, len(whole) // 2, len(whole) - 2):
        path.write_bytes(whole[:size])
        assert f"{path.name} is cut short" in lab.run(*flags.split(), "--skip-existing").err, size
        assert "1 skipped" in lab.run(*flags.split(), "--skip-existing").out
        (stamped,) = set(lab.files()) - set(before)
        (lab.output / stamped).unlink()


@pytest.mark.parametrize("to", ["csv", "xlsx", "cdf", "mzML"])
def test_a_file_of_the_users_own_is_skipped_with_a_warning(lab, to):
    lab.put("a.qgd", qgd(scans()))
    lab.output.mkdir()
    (lab.output / f"a.{to}").write_text("my notes")
    assert "what it holds is unknown" in lab.run("--skip-existing", "--to", to).err
    assert lab.files() == [f"a.{to}"]


# ---- The tables of a whole batch -------------------------------------------------------------------------------------


def click(lab, end=1.15, to="xlsx"):
    """What the launcher's answer 5 does. Returns the console's line about the sheet."""
    (lab.folder / "t.csv").write_text(f"name,start,end\nA,1,{end}\n")
    said = lab.run("--what", "areas", "--targets", "t.csv", "--combine", "--skip-existing", "--to", to).out
    return next(line for line in said.splitlines() if line.startswith("areas"))


def newest(lab):
    return max(lab.output.iterdir(), key=lambda path: (path.stat().st_mtime_ns, path.name))


def test_a_workbook_that_was_saved_in_a_spreadsheet_blocks_no_new_one(lab):
    lab.put("a.qgd", qgd(scans()))
    click(lab)
    openpyxl.load_workbook(newest(lab)).save(newest(lab))
    lab.put("b.qgd", qgd(scans()))
    click(lab)
    assert pd.read_excel(newest(lab))["file"].tolist() == ["a.qgd", "b.qgd"]
    assert click(lab) == f"areas: skipped, its output exists: {newest(lab).relative_to(lab.folder)}"
    assert unstamped(lab) == ["combined_areas.xlsx", "combined_areas_T.xlsx"]


@pytest.mark.parametrize("to", ["csv", "xlsx"])
def test_limits_that_are_changed_back_are_written_again(lab, to):
    lab.put("a.qgd", qgd([Record(60000 + 600 * k, [(1140, 500 + k * (20 - k))]) for k in range(20)]))
    areas = []
    for end in (1.15, 1.1, 1.15):
        click(lab, end, to)
        areas.append((pd.read_csv if to == "csv" else pd.read_excel)(newest(lab))["A"][0])
    assert areas == pytest.approx([336, 99, 336]) and len(lab.files()) == 3


def test_a_damaged_run_is_added_and_taken_away(lab):
    lab.put("a.qgd", qgd(scans()))
    lacks_a_run = []
    for damaged in (False, True, True, False):
        lab.put("b.qgd", b"junk") if damaged else (lab.folder / "input/b.qgd").unlink(missing_ok=True)
        click(lab)
        lacks_a_run.append("b.qgd" in pd.read_excel(newest(lab), "warnings")["file"].tolist())
    assert (lacks_a_run, len(lab.files())) == ([False, True, True, False], 3)


def test_a_skipped_output_is_named_beside_one_that_is_written(lab):
    lab.put("a.qgd", qgd(scans()))
    lab.run()
    lines = lab.run("--skip-existing", "--metadata").out.replace("\\", "/").splitlines()
    assert lines[:2] == ["input/a.qgd: skipped, its output exists: output/a.csv", "input/a.qgd -> output/a.json"]
