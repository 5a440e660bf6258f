"""The ratio to an internal standard, and the times of a batch."""

import math

import build_gcd
import pandas as pd
import pytest
from area_cases import TRIANGLE, areas, command, targets
from build_compound import compound
from build_gcd import Channel
from build_qgd import Record, peak_streams, qgd, scans, streams
from openpyxl import load_workbook

import gcd2csv
import qgd2csv

ROWS = [("A", 1.9, 2.1, "68 93", "standard"), ("Standard", 1.9, 2.1, "57 68", ""), ("Plain", 1.9, 2.1, "68", "")]


def run(standard):
    """m/z 57 is the triangle times `standard`; m/z 68 and 93 are three and six times the triangle."""
    factors = {1140: standard, 1360: 3, 1860: 6}
    return [
        Record(60000 + 600 * k, [(mass, 600 + factor * value) for mass, factor in factors.items()])
        for k, value in enumerate(TRIANGLE)
    ]


def test_the_first_trace_of_the_named_target_is_the_divisor(lab):
    table = areas(lab, run(2), *ROWS)
    assert table.columns[-1] == "ratio" and table["ratio"].fillna(-1).tolist() == [1.5, 3, -1, -1, -1]


def test_without_a_divisor_there_is_no_such_column(lab):
    assert areas(lab, run(2), ROWS[1]).columns[-1] == "remark"


@pytest.mark.parametrize("standard", [0, -1])
def test_a_divisor_that_is_not_positive_empties_the_ratio_and_says_why(lab, standard):
    row = areas(lab, run(standard), *ROWS).iloc[0]
    assert math.isnan(row["ratio"]) and row["area"] == 450
    assert row["remark"].startswith("the divisor Standard: no clear peak")


def test_a_sheet_has_the_ratios_after_the_areas_with_the_divisors_doubts(lab):
    lab.put("a.qgd", qgd(run(2))), lab.put("b.qgd", qgd(run(0)))
    command(lab, ROWS, "--combine", "--to", "xlsx")
    sheet = load_workbook(lab.output / "combined_areas.xlsx")["data"]
    titles, *rows = (row[6:] for row in sheet.values)
    assert titles == ("Plain", "A / Standard (m/z 68)", "A / Standard (m/z 93)")
    assert rows == [(450, 1.5, 3), (450, None, None)]
    messages = {cell.coordinate: cell.comment.text for row in sheet for cell in row if cell.comment}
    assert messages == dict.fromkeys(["E3", "H3", "I3"], "Standard (m/z 57): no clear peak")


def test_a_divisor_enters_the_recipe(lab):
    lab.put("a.qgd", qgd(run(2)))
    for divisor in ("", "Plain", "Standard", "Standard"):
        command(lab, [(*ROWS[0][:4], divisor), *ROWS[1:]], "--to", "xlsx", "--skip-existing")
    assert len(lab.files()) == 3


def test_times_show_the_drift(lab):
    for name, shift in {"a": 0, "b": 2}.items():
        values = [0] * shift + TRIANGLE
        lab.put(f"{name}.qgd", qgd([Record(60000 + 600 * k, [(1140, 470 + value)]) for k, value in enumerate(values)]))
    command(lab, [("A", 1.9, 2.1, 57)], "--combine", "--value", "rt")
    assert pd.read_csv(lab.output / "combined_areas.csv")["A"].tolist() == [2, 2.02]


def test_of_peaks_with_one_name_the_largest_gives_the_time(lab):
    peaks = [(60600, 1, 1, "A"), (63000, 9, 1, "A"), (66000, 5, 1, "A")]
    lab.put("a.qgd", compound(streams(scans()) | peak_streams(peaks)))
    said = lab.run("--what", "peaks", "--combine", "--value", "rt").err
    assert lab.lines("combined_peaks.csv")[1].endswith(",1.05") and "the largest gives the time" in said


def test_a_qualifier_ratio_in_real_runs(samples):
    rows = targets(("Dodecane", 2.22, 2.31, 57, ""), ("Qualifier", 2.22, 2.31, 170, "Dodecane"))
    ratios = [qgd2csv.read_qgd(path).areas(rows)["ratio"][1] for path in samples.glob("real_numbers/reaction_*.qgd")]
    assert ratios == pytest.approx([0.0785] * 3, abs=0.001)


def test_each_detector_has_its_own_divisor(lab):
    """On both, the second peak has half the area of the first."""
    values = [first + second / 2 for first, second in zip(TRIANGLE, [0] * 50 + TRIANGLE, strict=False)]
    channels = [Channel([7 + gain * each for each in values], gain, f"FID{gain}", 600, 60000) for gain in (1, 4)]
    run = gcd2csv.read_gcd(lab.put("a.gcd", compound(build_gcd.streams(channels))))
    table = run.areas(targets(("Standard", 1.9, 2.1, "", ""), ("A", 2.4, 2.6, "", "Standard")))
    assert table["ratio"].tolist()[2:] == pytest.approx([0.5, 0.5])


def test_two_detectors_of_the_sample(samples):
    run = gcd2csv.read_gcd(samples / "gcd_synthetic/two_detectors.gcd")
    table = run.areas(targets(("Standard", 0.9, 1.1, "", ""), ("A", 1.9, 2.1, "", "Standard")))
    assert table["ratio"].tolist()[2:] == pytest.approx([0.5, 0.5], rel=0.001)


def test_sim_is_divided_by_sim_where_the_divisor_has_it(lab):
    """SIM is ten times as sensitive, and lacks m/z 93."""
    sim = [Record(each.ms + 1, [(mz, 10 * value) for mz, value in each.points[:2]], "SIM", event=1) for each in run(2)]
    mixed = [each for pair in zip(run(2), sim, strict=True) for each in pair]
    rows = [("A", 1.9, 2.1, "68", "B"), ("B", 1.9, 2.1, "57", "C"), ("C", 1.9, 2.1, "93", "")]
    assert areas(lab, mixed, *rows)["ratio"].tolist()[:4] == pytest.approx([1.5, 1.5, 1 / 3, 10 / 3])


def test_a_ratio_of_heights_is_empty_if_the_divisors_area_is_not_positive(lab):
    """The divisor is a dip, in which one point stands 20 above the baseline."""
    records = run(-1)
    records[92].points[0] = (1140, 620)
    lab.put("a.qgd", qgd(records))
    command(lab, [("A", 1.9, 2.1, "68", "B"), ("B", 1.9, 2.1, "57", "")], "--combine", "--value", "height")
    assert lab.lines("combined_areas.csv")[1].endswith(",150.0,20.0,")


def test_a_divisor_below_1_counts(lab):
    values = [1 + (a + 3 * b) / 1000 for a, b in zip(TRIANGLE, [0] * 50 + TRIANGLE, strict=False)]
    path = lab.put("a.gcd", compound(build_gcd.streams([Channel(values, interval=600, delay=60000)])))
    table = gcd2csv.read_gcd(path).areas(targets(("Standard", 1.9, 2.1, "", ""), ("A", 2.4, 2.6, "", "Standard")))
    assert (table["area"][0], table["ratio"][1]) == pytest.approx((0.15, 3))
