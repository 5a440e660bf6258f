"""What is said of a found area, and that the manual's advice for it works."""

import re

import build_qgd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from build_batches import peak
from build_qgd import SATURATED
from peak_cases import DECANE, MINUTES, command, found, gc, gc_row, gc_table, ms_records, signal

import qgd2csv
from qgd2csv_extras.areas import remarks
from qgd2csv_extras.areas.found import Finder
from qgd2csv_extras.areas.run_signal import RunSignal
from qgd2csv_extras.targets.target import Target

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_another_peak_of_a_tenth_is_named_and_narrower_limits_choose_it(lab):
    assert gc_row(lab, signal((2, 9000), (2.2, 850)), 1.9, 2.3)["remark"] == ""
    values = signal((2, 950), (2.2, 9000))
    row = gc_row(lab, values, 1.9, 2.3)
    assert row["area"] == pytest.approx(9000, rel=0.01)
    assert row["remark"].startswith("another peak lies between the start and the end, at 2.000 min")
    assert gc_row(lab, values, 1.9, 2.1)[["area", "remark"]].tolist() == [pytest.approx(950, rel=0.02), ""]
    assert gc_row(lab, values, 1.9, 2.3, "listed")["area"] == pytest.approx(9950, rel=0.01)


def test_a_rider_on_a_tail_gives_its_skimmed_area_and_the_limits_that_get_it(lab):
    tail = signal() + peak(MINUTES, 2, 0.01, 3e5, tail=0.15)
    values = tail + peak(MINUTES, 2.3, 0.01, 4000)
    row = gc_row(lab, values, 2.2, 2.4)
    skimmed, start, end = map(
        float, re.fullmatch(r"it rides on a .* only (\d+) .* (\S+) to (\S+) min", row["remark"]).groups()
    )
    assert row["area"] > 3 * 4000 and 2000 < skimmed < 4000  # the valley lies on its front
    assert gc_row(lab, values, start, end, "listed")["area"] == pytest.approx(skimmed, abs=1)
    assert gc_row(lab, tail + peak(MINUTES, 2.3, 0.01, 2e5), 2.2, 2.4)["remark"] == ""


@pytest.mark.parametrize("side", [-1, 1])
def test_a_limit_in_a_dip_and_its_cure(lab, side):
    values = signal((2, 3000), (2 + 0.075 * side, -6000))
    assert gc_row(lab, values, 1.9, 2.1)["remark"].startswith(
        f"a limit lies in a dip below the baseline, at {2 + 0.075 * side:.3f}"
    )
    assert gc_row(lab, values, 1.965, 2.035, "listed")["area"] == pytest.approx(3000, rel=0.02)


def test_a_valley_between_two_tails_is_no_dip(lab):
    values = signal((2, 300)) + 400 * (MINUTES - 2) ** 2
    assert gc_row(lab, values, 1.9, 2.1)[["area", "remark"]].tolist() == [pytest.approx(300, rel=0.1), ""]


@pytest.mark.parametrize(("minute", "span", "word"), [(0.01, (0, 0.1), "begins"), (4.988, (4.9, 5.1), "ends")])
def test_a_run_that_begins_or_ends_on_the_peak(lab, minute, span, word):
    """One standard deviation of it is recorded on that side, so 84 % of the area. Its height is whole."""
    shape = 1000 * np.exp(-(((MINUTES - minute) / 0.01) ** 2) / 2)
    row = gc_row(lab, signal() + shape, *span)
    assert row["remark"].startswith(f"the run {word} on the peak") and ";" not in row["remark"]
    assert (row["area"], row["height"]) == pytest.approx((0.845 * 600 * np.sqrt(2 * np.pi), 1000), rel=0.02)


@pytest.mark.parametrize(("deviations", "is_cut"), [(3, True), (4.3, False)])
def test_a_run_that_ends_on_the_mere_foot_of_a_peak_loses_nothing(lab, deviations, is_cut):
    values = signal((2, 1e6))[: round(600 * (2 + 0.01 * deviations)) + 1]
    assert gc_row(lab, values, 1.9, 2.02)["remark"].startswith("the run ends on the peak") == is_cut


def test_the_time_before_a_late_start_is_not_measured(lab):
    run = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(ms_records((2, DECANE))[150:])))  # from 0.5 min
    table = run.areas(found(("Early", 0.1, 0.3), ("Absent", 0.6, 0.8)))
    assert table["area"].fillna(-1).tolist() == [-1, 0]


def test_an_ion_without_points_is_0_in_the_event_that_scans_it(lab):
    """The first event covers m/z 43 to 207, and the second only 207."""
    records = ms_records((1, DECANE))[:750] + ms_records(event=1)[750:]
    table = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records))).areas(
        found(("A", 0.9, 1.1, 60), ("B", 3, 4, 60))
    )
    assert table["area"].fillna(-1).tolist() == [0, -1]


def test_a_run_that_ends_between_the_start_and_the_end(lab):
    whole = signal((1.95, 500), (2.2, 90_000))
    assert gc_row(lab, whole[:1260], 1.9, 2.3)["remark"].startswith("part of the time between the start and the end")
    assert gc_row(lab, whole[:1260], 1.9, 2.05)["remark"] == ""
    assert gc_row(lab, whole[:1316], 1.9, 2.3)["remark"].startswith("not measured")  # aborted on the large peak's rise


def test_saturation_counts_within_the_peak_and_not_within_the_target(lab):
    records = ms_records((2, DECANE), (2.2, {57: 900}))
    records[600].points[1] = (1140, SATURATED | records[600].points[1][1])
    run = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records)))
    table = run.areas(found(("A", 1.999, 2.001, "57 43"), ("B", 2.002, 2.3, "57")))
    assert table["remark"].tolist() == ["the detector was saturated", "", ""]


def test_two_targets_that_get_one_peak_are_named_and_their_own_limits_part_them(lab):
    lab.put("a.gcd", gc(signal((2, 90_000), (2.09, 900))))
    said = command(lab, pd.DataFrame({"name": ["Main", "Trace"], "rt": [2, 2.09]}), "--combine", "--to", "xlsx").err
    assert "Main, Trace (FID1): these targets get the same peak, at 2.000 min" in said
    assert all(cell.comment for cell in openpyxl.load_workbook(lab.output / "combined_areas.xlsx")["data"][2][2:])
    assert command(lab, found(("Main", 1.9, 2.05), ("Trace", 2.05, 2.2))).err == ""


def test_what_the_run_says_counts_within_the_peak_and_not_within_the_target():
    """The scan at 2.02 min is lost. It lies on the first peak, but in the second target."""

    def lost_scan(span):
        return [remarks.LOST_SCAN] * (span.start <= 2.02 <= span.end)

    finder = Finder(RunSignal("TIC", MINUTES * 60_000, signal((2, 9000), (2.2, 9000)), remarks_on=lost_scan))
    targets = Target("A", 1.99, 2.005, limits="found"), Target("B", 2.015, 2.3, limits="found")
    assert [finder.area(target).remarks for target in targets] == [[remarks.LOST_SCAN], []]


def test_a_dip_is_measured_from_the_lower_side_of_a_step(lab):
    """The run begins just before the peak, so that most of the free baseline lies on the step."""
    values = signal((0.12, 3000)) + 400 * (MINUTES > 0.2)
    assert gc_row(lab, values, 0.1, 0.15)[["area", "remark"]].tolist() == [pytest.approx(3000, rel=0.01), ""]


@pytest.mark.parametrize(("spike", "is_named"), [(5000, True), (-5000, True), (700, False)])
def test_a_spike_is_bridged_and_named_if_it_has_a_tenth_of_the_area(lab, spike, is_named):
    values = signal((2, 1000))
    values[1212] += spike
    row = gc_row(lab, values, 1.9, 2.1)
    assert row["area"] == pytest.approx(1000, rel=0.01)
    assert row["remark"] == "a spike or an empty scan was bridged, at 2.020 min" * is_named


def test_an_empty_scan_on_the_top_is_bridged(lab):
    records = ms_records((2, DECANE))
    records[600].points.clear()
    table = qgd2csv.read_qgd(lab.put("a.qgd", build_qgd.qgd(records))).areas(found(("A", 1.9, 2.1, 57)))
    assert table["area"][0] == pytest.approx(30_000, rel=0.01) and "was bridged, at 2.000" in table["remark"][0]


def colours(lab):
    rows = openpyxl.load_workbook(lab.output / "combined_areas.xlsx")["data"].iter_rows(min_row=2)
    return {row[0].value[:-4]: "orange" if row[2].comment else row[2].fill.fgColor.rgb for row in rows}


def test_a_peak_that_has_moved_out_of_its_target_is_never_grey_and_wider_limits_get_it(lab):
    runs = {"usual": [(2, 1e6)], "moved": [(2.15, 1e6)], "speck": [(1.95, 300), (2.15, 3100)], "far": [(2.21, 1e6)]}
    runs["not ten times"] = [(1.95, 300), (2.15, 2900)]
    for name, peaks in runs.items():
        lab.put(f"{name}.gcd", gc(signal(*peaks)))
    said = command(lab, pd.DataFrame({"name": ["A"], "rt": [2]}), "--combine", "--to", "xlsx").err
    plain, grey = "00000000", "FFE3E3E3"
    assert colours(lab) == {"usual": plain, "moved": "orange", "speck": "orange", "far": grey, "not ten times": plain}
    assert "moved.gcd: A (FID1): no peak; a much larger peak lies just outside, at 2.150 min" in said
    areas = pd.read_excel(lab.output / "combined_areas.xlsx", index_col="file")["A"]
    assert (areas["moved.gcd"], areas["speck.gcd"]) == (0, pytest.approx(300, rel=0.03))
    assert gc_row(lab, signal(*runs["moved"]), 1.9, 2.2)["area"] == pytest.approx(1e6, rel=0.001)


def test_a_neighbour_that_has_a_target_has_not_moved_out(lab):
    table = gc_table(lab, signal((2.15, 1e6)), found(("A", 1.9, 2.1), ("B", 2.1, 2.2)))
    assert table["remark"].tolist() == ["no peak", ""]


@pytest.mark.parametrize("solvent", [0, 1e6, 5e6])
@pytest.mark.parametrize("time", [2.8, 3, 3.2])
def test_a_clipped_peak_with_a_wide_flat_top_is_found_at_any_time_of_that_top(lab, solvent, time):
    clipped = np.minimum(peak(MINUTES, 3, 0.08, 1e10), 1e6)
    values = signal((1, 1.5 * solvent)) + clipped * np.random.default_rng(0).normal(1, 0.01, len(MINUTES))
    row = gc_row(lab, values, time - 0.1, time + 0.1)
    assert (row["area"], row["rt / min"]) == pytest.approx((clipped.sum() / 10, 3), rel=0.005)
    assert row["remark"].endswith("its top is flat, as if it was clipped")


def test_no_remark_on_a_found_area_is_longer_than_160_characters(lab):
    values = signal((2.3, 8000), (2.36, 6000)) + peak(MINUTES, 2.15, 0.01, 3e5, tail=0.15)
    table = gc_table(lab, values, found(("A", 2.2, 2.4, "", "The standard"), ("The standard", 2.2, 2.4, "", "")))
    assert table["remark"].str.len().max() <= 160
    assert all(each.kind in table["remark"][1] for each in (remarks.ANOTHER_PEAK, remarks.RIDES))
    assert table["remark"][0].endswith(" more")


def test_a_grave_remark_is_the_last_to_be_only_counted():
    every = [remarks.ANOTHER_PEAK, remarks.RIDES.detailed(", at 2 min"), remarks.SATURATED]
    assert remarks.joined(every, 110) == "; ".join(each.kind for each in every)
    assert remarks.joined(every, 50) == "the detector was saturated; and 2 more"
