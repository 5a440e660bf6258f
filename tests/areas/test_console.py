"""The warnings about areas fit on a screen, and what the targets leave out is said."""

import json

import build_qgd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from launching_cases import summary
from peak_cases import DECANE, LIMONENE, command, found, gc, ms, ms_records, signal

import gcd2csv
import qgd2csv

TWINS = [(0.3 * k + offset, 5000) for k in range(1, 15) for offset in (0, 0.1)]


def pairs(count):
    """Each holds two of the twins."""
    return found(*((f"T{k}", 0.3 * k - 0.05, 0.3 * k + 0.15) for k in range(1, count + 1)))


def test_a_dozen_lines_are_printed_as_they_are(lab):
    lab.put("a.gcd", gc(signal(*TWINS))), lab.put("b.gcd", gc(signal(*((t + 0.01, area) for t, area in TWINS))))
    lines = command(lab, pairs(12), "--combine").err.splitlines()
    assert [line.split()[1] for line in lines] == [f"T{k}" for k in range(1, 13)]
    assert lines[0].endswith("(these numbers are of a.gcd): 2 files (a.gcd, b.gcd)")


@pytest.mark.parametrize(
    ("flags", "place"),
    [
        ("--combine --to xlsx", "in its note and on the sheet 'warnings'"),
        ("--combine", "in a workbook (--to xlsx), or with --format long"),
        ("--combine --format long", "in the table's column 'remark'"),
        ("", "in the table's column 'remark'"),
    ],
)
def test_beyond_that_each_kind_gets_a_line_and_the_outputs_keep_them_all(lab, flags, place):
    lab.put("a.gcd", gc(signal(*TWINS)))
    lab.put("b.gcd", gc(signal(*TWINS[6:10], *TWINS[::2][5:], *TWINS[::2][:3])))
    lab.put("c.gcd", gc(signal(*TWINS[8:10], *TWINS[::2][5:], *TWINS[::2][:4])[:2340]))
    *lines, last = command(lab, pairs(13), "--metadata", *flags.split()).err.splitlines()
    assert lines == [
        "warning: areas: another peak lies between the start and the end: 16 cells, most in T5 (3), T4 (2), T1 (1)",
        "warning: areas: not measured: a limit lies outside the time in which this trace was recorded: "
        "1 cell, in T13 (1)",
    ]
    assert last.endswith(place)
    listed = [text for path in lab.output.glob("*.json") for text in json.loads(path.read_text())["warnings"]]
    assert sum("another peak" in text for text in listed) == 16 and not any("cells, most" in text for text in listed)
    if "xlsx" in flags:
        book = openpyxl.load_workbook(lab.output / "combined_areas.xlsx")
        assert sum(bool(cell.comment) for row in book["data"] for cell in row) == 17 == book["warnings"].max_row - 1


def test_a_fault_of_a_whole_run_is_one_line(lab):
    whole = signal(*TWINS[::2])
    for name, values in {"whole": whole, "C_16": whole[:1000], "x": whole[:2010], "y": whole[:2010]}.items():
        lab.put(f"{name}.gcd", gc(values))
    lab.put("off.gcd", gc(whole, np.zeros(3000)))
    said = command(lab, pairs(14).assign(limits=["found", "listed"] * 7), "--combine").err.splitlines()
    assert [line.removeprefix("warning: ") for line in said if "not measured" in line] == [
        "C_16.gcd ends at 1.7 min, so 9 targets are not measured",
        "off.gcd has no signal in FID2, so 14 targets are not measured",
        "each of 2 files ends at 3.3 min, so 3 targets are not measured (x.gcd, y.gcd)",
    ]


def test_a_late_start_and_events_that_take_turns_are_such_faults(lab):
    records = ms_records((1, DECANE), (2, DECANE), (3, DECANE), (3.1, DECANE))
    lab.put("late.qgd", build_qgd.qgd(records[720:]))
    for record in records[::2]:
        record.event = 1
    lab.put("turns.qgd", build_qgd.qgd(records))
    targets = found(("A", 0.9, 1.1, "57 43"), ("B", 1.9, 2.1, "57"), ("C", 2.9, 3.2, "57"))
    lines = command(lab, targets, "--combine", tool=qgd2csv).err.splitlines()
    assert lines[:2] == [
        "warning: late.qgd begins at 2.4 min, so 2 targets are not measured",
        "warning: turns.qgd has full scans of several events that take turns, so 3 targets are doubtful; "
        "--event N keeps one",
    ]
    assert [("another peak" in line, "C (m/z 57)" in line) for line in lines[2:]] == [(True, True)] * 2


@pytest.mark.parametrize("batch", ["gc", "gc_ms"])
def test_answer_5_on_a_real_batch_fits_on_a_screen(lab, launch, samples, batch):
    result = launch("5\n3\n", samples / "real_batches" / batch)
    assert result.status == 0 and len(result.err.splitlines()) <= 16 and "in no target" not in result.out
    assert ("C_16.gcd ends at 4.8 min, so 9 targets are not measured" in result.err) == (batch == "gc")


# ---- What the targets leave out --------------------------------------------------------------------------------------


def left_out(lab):
    titles, *rows = openpyxl.load_workbook(lab.output / "combined_areas.xlsx")["runs"].values
    assert titles[-2:] == ("area in no target / %", "largest such peak / min")
    return [(round(percentage), minutes and round(minutes, 2)) for *_, percentage, minutes in rows]


def test_the_sheet_of_runs_and_one_note_say_what_is_in_no_target(lab):
    runs = {
        "all": [(1, 9000)],
        "little": [(1, 9600), (2, 400)],
        "new": [(1, 1000), (2, 3000), (3, 5000), (4, 1000)],
        "other": [(1, 6000), (2.5, 4000)],
    }
    for name, peaks in runs.items():
        lab.put(f"{name}.gcd", gc(signal(*peaks)))
    result = command(lab, found(("A", 0.9, 1.1)), "--combine", "--to", "xlsx")
    assert left_out(lab) == [(0, None), (4, 2), (90, 3), (40, 2.5)] and result.err == ""
    (note,) = [line for line in result.out.splitlines() if "no target" in line]
    named = "new.gcd at 3.00 min (50 %), other.gcd at 2.50 min (40 %), new.gcd at 2.00 min (30 %), and more."
    assert named in note and "--what targets" in note and "move t.csv away and answer 5" in note
    assert openpyxl.load_workbook(lab.output / "combined_areas.xlsx")["warnings"].max_row == 1
    assert note in command(lab, found(("A", 0.9, 1.1))).out
    assert "no target" not in command(lab, found(("A", 0.9, 1.1)), "--file", "little").out


def test_a_listed_target_and_one_of_an_ion_hold_their_peaks_too(lab):
    lab.put("a.qgd", ms((1, DECANE), (2, DECANE), (3, DECANE), (4, LIMONENE)))
    targets = found(("A", 0.9, 1.1, "TIC"), ("B", 1.9, 2.1, "TIC"), ("C", 2.9, 3.1, "57"))
    command(lab, targets.assign(limits=["found", "listed", "found"]), "--combine", "--to", "xlsx", tool=qgd2csv)
    assert left_out(lab) == [(10, 4)]
    result = command(
        lab, targets.assign(limits=["listed", "listed", "found"]), "--combine", "--to", "xlsx", tool=qgd2csv
    )
    assert "no target" not in result.out
    assert next(openpyxl.load_workbook(lab.output / "combined_areas.xlsx")["runs"].values)[-1] == "tallest height"


def test_of_two_channels_the_one_that_loses_most_counts(lab):
    lab.put("a.gcd", gc(signal((1, 9e6), (2, 1e6)), signal((1, 700), (3, 300))))
    command(lab, found(("A", 0.9, 1.1)), "--combine", "--to", "xlsx")
    assert left_out(lab) == [(30, 3)]


def test_a_week_later_the_launchers_summary_names_the_new_peak_and_its_advice_mends_that(lab, launch):
    lab.put("../runs/mon.gcd", gc(signal((1, 9000))))
    launch("5\n1\n", "runs")
    lab.put("../runs/fri.gcd", gc(signal((1, 2000), (2, 8000))))
    for _ in range(2):  # the second time, the sheet is skipped
        said = "\n".join(summary(launch("5\n1\n", "runs")))
        assert "A large peak is in no target: fri.gcd at 2.00 min (80 %)" in said
        assert "move targets_gcd.csv away" in said
    (lab.folder / "input/targets_gcd.csv").rename("old.csv")
    assert "no target" not in launch("5\n1\n", "runs").out


@pytest.mark.parametrize(
    ("change", "is_said"),
    [
        (lambda draft: draft, True),
        (lambda draft: draft.assign(name="Decane"), True),
        (lambda draft: draft[["name", "start / min", "end / min", "limits"]], True),
        (lambda draft: draft[["name", "start / min", "end / min", "limits"]].assign(name="Decane"), False),
    ],
    ids=["as it is", "named", "without its helping columns", "the user's own"],
)
def test_a_workbook_says_that_its_targets_were_drafted(lab, change, is_said):
    command(lab, change(gcd2csv.draft_targets(lab.put("a.gcd", gc(signal((1, 9000)))))), "--combine", "--to", "xlsx")
    names = pd.read_excel(lab.output / "combined_areas.xlsx", "metadata")["name"].tolist()
    assert names[3:5] == ["plain cell", "drafted targets" if is_said else "converter"]
