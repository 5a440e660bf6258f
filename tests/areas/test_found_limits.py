"""With found limits, a target only says which of a run's own peaks it means."""

import sys

import build_qgd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from build_qgd import Record
from hypothesis import given, settings
from hypothesis import strategies as st
from peak_cases import DECANE, LIMONENE, MINUTES, command, found, gc, gc_row, gc_table, ms, ms_records, signal

import gcd2csv
import qgd2csv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_peak_is_integrated_whole_wherever_its_top_lies_between_start_and_end(lab):
    for minute in (1.9, 2, 2.1):
        row = gc_row(lab, signal((minute, 5000)) + 300 * MINUTES, 1.9, 2.1)
        assert (row["area"], row["rt / min"], row["remark"]) == (pytest.approx(5000, rel=0.005), minute, "")
        assert row["height"] == pytest.approx(5000 / (0.6 * np.sqrt(2 * np.pi)), rel=0.005)
        assert (
            minute - 0.1
            < row["peak start / min"]
            < minute - 0.03
            < minute + 0.03
            < row["peak end / min"]
            < minute + 0.1
        )
    for minute in (1.895, 2.105):
        assert gc_row(lab, signal((minute, 5000)), 1.9, 2.1)["remark"].startswith("no peak; a much larger")


def test_listing_the_peaks_own_limits_gives_the_same_area(lab):
    values = signal((2, 900)) + 300 * MINUTES
    row = gc_row(lab, values, 1.5, 2.5)
    again = gc_row(lab, values, row["peak start / min"], row["peak end / min"], "listed")
    assert again["area"] == pytest.approx(row["area"], rel=0.01)  # whose baseline has the noise of two points


def test_the_manuals_step_turns_an_old_draft_into_found_limits(lab):
    """The peak has drifted, so that the listed end cuts it in half."""
    lab.put("a.gcd", gc(signal((2.1, 5000))))
    old = pd.DataFrame({"name": ["Mine"], "start / min": 1.9, "end / min": 2.1, "rt / min": 2, "runs": 1})
    areas = []
    for targets in (old, old.assign(limits="found")):
        assert command(lab, targets, "--combine").status == 0
        areas.append(pd.read_csv(lab.output / "combined_areas.csv")["Mine"][0])
    assert areas[0] < 0 and areas[1] == pytest.approx(5000, rel=0.005)


def test_the_noise_does_not_lower_the_baseline_of_small_peaks(lab):
    minutes = [0.3 * k for k in range(1, 16)]
    table = gc_table(lab, signal(*((each, 40) for each in minutes)), pd.DataFrame({"name": "A", "rt": minutes}))
    assert table["area"].mean() == pytest.approx(40, rel=0.05)


def test_twins_are_divided_in_their_valley_whether_the_other_is_listed_or_not(lab):
    values = signal((2, 6000), (2.04, 4000))
    assert [gc_row(lab, values, *span)["area"] for span in [(1.9, 2.02), (2.02, 2.1)]] == pytest.approx(
        [6000, 4000], 0.02
    )


@pytest.mark.parametrize("kind", ["scan", "SIM", "MRM"])
def test_a_tic_an_ion_and_a_transition_alike(lab, kind):
    records = ms_records((2, DECANE), (2.03, LIMONENE), (3, DECANE), kind=kind)
    for record in records if kind == "MRM" else ():
        record.points[:] = [(4000, *point) for point in record.points]
    prefix = "200>" * (kind == "MRM")
    targets = found(("A", 1.9, 2.1, f"{prefix}57 {prefix}68"), ("B", 2.9, 3.1, "TIC"), ("C", 2.9, 3.1, f"{prefix}68"))
    table = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records))).areas(targets)
    assert table["area"].tolist() == pytest.approx([30_000, 12_000, 60_000, 0], rel=0.002)


def test_a_short_window_of_sim_is_not_all_taken_for_noise(lab):
    values = signal((2, 60))[1188:1213]
    records = [Record(118_800 + 100 * k, [(1140, 470 + round(10 * value))], "SIM") for k, value in enumerate(values)]
    (area,) = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records))).areas(found(("A", 1.99, 2.01, 57)))["area"]
    assert 300 < area < 600  # the window holds 96 % of the peak, and its ends stand at a seventh of the height


def test_the_step_between_two_events_is_no_part_of_a_peak(lab):
    records = ms_records((2, DECANE))[:620] + ms_records((3, DECANE), event=1)[620:]
    for record in records[:620]:
        record.points.append((5000, 90_470))
    table = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records))).areas(found(("A", 1.9, 2.1), ("B", 2.9, 3.1)))
    assert table["area"].tolist() == pytest.approx([60_000] * 2, rel=0.01) and set(table["remark"]) == {""}


def test_a_peak_on_which_the_event_changes_is_not_summed_across_the_step(lab):
    records = ms_records((2, DECANE))[:603] + ms_records((2, DECANE), event=1)[603:]
    for record in records[:603]:
        record.points.append((5000, 90_470))
    row = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records))).areas(found(("A", 1.9, 2.1))).iloc[0]
    assert "ends on the peak" in row["remark"] and row["peak end / min"] == pytest.approx(602 / 300)


SPANS = st.tuples(st.integers(2, 40), st.integers(1, 8), st.sampled_from(["found", "listed"]))


@settings(max_examples=15)
@given(SPANS, st.lists(SPANS, max_size=4), st.lists(st.integers(0, 9), max_size=2))
def test_an_area_depends_on_its_run_and_its_row_alone(tmp_path_factory, own, other_rows, other_runs):
    """The limits lie on a grid, so that many of the others touch or overlap the one."""

    def sheet(rows, seeds):
        folder = tmp_path_factory.mktemp("batch")
        for number, seed in enumerate(seeds):
            peaks = np.random.default_rng(seed).uniform([0.2, 100], [4.8, 9000], (25, 2))
            (folder / f"{number}.gcd").write_bytes(gc(signal(*peaks, seed=seed)))
        lines = [f"T{n},{start / 10},{(start + width) / 10},{kind}" for n, (start, width, kind) in enumerate(rows)]
        (folder / "t.csv").write_text("\n".join(["name,start,end,limits", *lines]))
        flags = f"--what areas --combine --quiet --jobs 1 --targets {folder / 't.csv'}".split(maxsplit=7)
        assert gcd2csv.main([str(folder), *flags, "--output-dir", str(folder / "out")]) == 0
        return pd.read_csv(folder / "out/combined_areas.csv")["T0"][0]

    own = (*own[:2], "found")
    assert sheet([own], [77]) == sheet([own, *other_rows], [77, *other_runs]) >= 0


def test_a_listed_target_shares_no_baseline_with_a_found_one(lab):
    values = signal((2, 6000), (2.04, 4000))
    both = found(("A", 1.9, 2.02), ("B", 2.02, 2.1)).assign(limits=["listed", "found"])
    assert gc_table(lab, values, both)["area"][0] == gc_row(lab, values, 1.9, 2.02, "")["area"] < 4000


def test_without_a_peak_the_area_is_0_and_grey_and_what_was_not_measured_is_empty(lab):
    runs = {"peak": signal((2, 5000)), "noise": signal(), "dip": signal((2, -5000)), "short": signal()[:1000]}
    runs |= {"off": np.zeros(3000), "cut": np.where(MINUTES < 1.95, signal(), 0)}
    for name, values in runs.items():
        lab.put(f"{name}.gcd", gc(values))
    command(lab, found(("A", 1.9, 2.1)), "--combine", "--to", "xlsx")
    book = openpyxl.load_workbook(lab.output / "combined_areas.xlsx")
    cells = {
        file.value[:-4]: (cell.value, cell.fill.fgColor.rgb) for file, _, cell in book["data"].iter_rows(min_row=2)
    }
    grey, orange = (0, "FFE3E3E3"), (None, "FFFFE0A8")
    assert cells.pop("peak") == (pytest.approx(5000, rel=0.01), "00000000")
    assert cells == {"noise": grey, "dip": grey, "short": orange, "off": orange, "cut": orange}
    said = {file[:-4]: text for file, text in book["warnings"].values if text.startswith("A (")}
    assert said["noise"] == "A (FID1): no peak" and "outside the time" in said["short"]
    assert "no signal" in said["off"] and "a gap" in said["cut"]
    assert [row[-1] for row in book["targets"].values] == ["limits", "found"]


def test_the_long_table_gains_the_peaks_limits_only_with_a_found_row(lab):
    lab.put("a.gcd", gc(signal((2, 6000), (3, 2000))))
    targets = found(("A", 1.9, 2.1, "", "B"), ("B", 2.9, 3.1, "", ""), ("C", 3.9, 4.1, "", "B"))
    command(lab, targets.assign(limits=["found", "Listed", "FOUND"]))
    table = pd.read_csv(lab.output / "a.csv")
    assert list(table)[-4:] == ["remark", "ratio", "peak start / min", "peak end / min"]
    assert table["ratio"].fillna(-1).tolist() == pytest.approx([3, -1, 0], rel=0.01)
    assert table["peak end / min"].notna().tolist() == [True, False, False] and np.isnan(table["rt / min"][2])
    command(lab, targets.assign(limits=["", "listed", ""]))
    assert lab.lines("a.csv")[0].endswith("remark,ratio")


@pytest.mark.parametrize(("value", "cells"), [("height", [3989, 0]), ("rt", [2.05, -1])])
def test_other_values(lab, value, cells):
    lab.put("a.gcd", gc(signal((2.05, 6000))))
    command(lab, found(("A", 1.9, 2.1), ("B", 2.9, 3.1)), "--combine", "--value", value)
    assert pd.read_csv(lab.output / "combined_areas.csv").iloc[0, 2:].astype(float).fillna(
        -1
    ).tolist() == pytest.approx(cells, rel=0.002)


def test_only_found_limits_enter_the_recipe(lab):
    lab.put("a.gcd", gc(signal((2, 6000))))
    targets = found(("A", 1.9, 2.1))
    for each, files in [(targets.drop(columns="limits"), 1), (targets.assign(limits="listed"), 1), (targets, 2)]:
        each.to_csv("t.csv", index=False)
        lab.run("--what", "areas", "--targets", "t.csv", "--to", "xlsx", "--skip-existing", tool=gcd2csv)
        assert len(lab.files()) == files


def test_a_spectrum_is_the_apex_less_the_peaks_own_start(lab):
    """The target starts on the top of another compound."""
    lab.put("a.qgd", ms((1.8, {57: 9000}), (2, DECANE)))
    found(("A", 1.8, 2.1, "TIC"), ("None", 3, 3.2, "TIC")).to_csv("t.csv", index=False)
    said = lab.run("--what", "spectrum", "--targets", "t.csv", "--to", "msp").err
    assert (
        f"57 {round(30_000 / (0.6 * np.sqrt(2 * np.pi)))}" in lab.lines("a.msp") and "None is left out: no peak" in said
    )


def test_without_scipy_the_error_says_what_to_install(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    run = gcd2csv.read_gcd(lab.put("a.gcd", gc(signal())))
    result = command(lab, found(("A", 1.9, 2.1)))
    assert (result.status, lab.files(), result.err.strip().endswith("-m pip install scipy")) == (2, [], True)
    with pytest.raises(ImportError, match="pip install scipy"):
        run.areas(found(("A", 1.9, 2.1)))


# ---- Reading them ----------------------------------------------------------------------------------------------------


@pytest.mark.parametrize(
    "text",
    [
        "name,rt\nA,2.09\n", "Compound;Retention time (min)\nA;2,09\n", "Analyte name\tR.Time\nA\t2.09\n",
        "name,start,end,rt / min,limits\nA,,,2.09,\n", "Name;m/z;RT\nA;57,05;2,09\n",
    ],
)  # fmt: skip
def test_a_row_with_only_a_time_is_found_within_a_tenth_of_a_minute(lab, text):
    lab.put("a.qgd", ms((1.985, {57: 40_000}), (2.1, {57: 5000}), (2.2, {57: 40_000})))
    lab.put("t.csv", text.encode())
    result = lab.run("--what", "areas", "--targets", "t.csv")
    row = pd.read_csv(lab.output / "a.csv").iloc[0]
    assert (row["start / min"], row["end / min"], row["area"]) == (1.99, 2.19, pytest.approx(5000, rel=0.01))
    assert result.out.splitlines()[0].endswith("1 found within 0.1 min of its time") and result.err == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,start,end,limits\nA,1,2,fuond", "row 2 \\(A\\): its limits must be 'found' or 'listed', not 'fuond'"),
        ("name,start,end,limits\nA,1,2,found\nB,3,4,auto", "row 3 .*not 'auto'"),
        ("name,rt,limits\nA,2,listed", "it has no start"),
        ("name,start,end,rt\nA,1,,2", "it has no end"),
        ("name,rt,mz\nA,,57", "it has no retention time"),
        ("name,start,rt\nA,1,2", "both of the columns"),
        ("name,rt / s\nA,120", "must be in minutes"),
    ],
)
def test_what_is_wrong_with_them(lab, text, cause):
    with pytest.raises(qgd2csv.ReadError, match=cause):
        qgd2csv.read_targets(lab.put("t.csv", text.encode()), has_masses=True)


def test_files_that_were_saved_with_other_uses_of_these_titles_keep_their_targets(lab):
    (target,), (doubt,) = qgd2csv.read_targets(lab.put("t.csv", b"name,start,end,limits\nA,1,2,LOD 5 ng"), False)
    assert (target.is_found, doubt.text) == (False, "the column 'limits' is not used")
    book = openpyxl.Workbook()
    book.active.append(["name", "rt"]), book.active.append(["Other", 7])
    sheet = book.create_sheet()
    sheet.append(["name", "rt"]), sheet.append(["name", "start", "end"]), sheet.append(["A", 1, 2])
    book.save("t.xlsx")
    assert qgd2csv.read_targets("t.xlsx", False) == ((target,), [])


def test_the_sample_list_of_times(samples):
    table = qgd2csv.read_qgd(samples / "qgd_more/known_areas.qgd").areas(samples / "targets/times.csv")
    assert table["area"].tolist() == pytest.approx([100_000, 5000], rel=0.02)
