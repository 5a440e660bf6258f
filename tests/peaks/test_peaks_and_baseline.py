"""The baseline is no peak, a wide peak is no baseline, and a narrow one is no spike."""

import numpy as np
import pandas as pd
import pytest
from build_batches import peak
from peak_cases import gc, gc_row, gc_table

import gcd2csv
import qgd2csv
from qgd2csv_extras.peaks import noise
from qgd2csv_extras.peaks.finding import find
from qgd2csv_extras.peaks.signals import Signal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LONG = np.arange(12_000) / 600
NOISE = 1000 + np.random.default_rng(1).normal(0, 2, len(LONG))


def bells(*peaks):
    """Each is a minute, a width at half height, and an area."""
    return NOISE + sum(peak(LONG, minute, width / 2.355, area) for minute, width, area in peaks)


def drafted(lab, values):
    """The time and the area of each target of a draft, and its remarks."""
    table = gc_table(lab, values, gcd2csv.draft_targets(lab.put("a.gcd", gc(values))))
    return table[["rt / min", "area"]].to_numpy(), set(table["remark"])


BASELINES = {
    "a step": 3000 * ((LONG > 8) & (LONG < 12)),
    "a step far taller than the peaks": 50_000 * ((LONG > 8) & (LONG < 12)),
    "a step up": 3000 * (LONG > 9.7),
    "a step down": 3000 * (LONG < 10.3),
    "bleed that sags": 20_000 / (1 + np.exp(-(LONG - 7) / 0.5)) - 200 * np.maximum(LONG - 10, 0),
    "two dips": -peak(LONG, 6, 0.02, 9000) - peak(LONG, 8, 0.02, 9000),
    "a hump under a peak": peak(LONG, 10, 0.8, 1e5),
    "a slope": 500 * LONG,
}


@pytest.mark.parametrize("name", BASELINES)
def test_only_the_peaks_are_drafted(lab, name):
    peaks = [(3, 0.04, 10_000), (10, 0.04, 3000), (11, 0.04, 2000)]
    table, remarks = drafted(lab, bells(*peaks) + BASELINES[name])
    np.testing.assert_allclose(table, [(minute, area) for minute, _, area in peaks], rtol=0.06)
    assert remarks == {""}


def test_a_target_on_the_top_of_the_bleed_has_no_peak(lab):
    assert gc_row(lab, NOISE + BASELINES["bleed that sags"], 8, 14)["remark"] == "no peak"


@pytest.mark.parametrize(
    "peaks",
    [
        [(10, 1, 1e5)],
        [(4, 0.7, 1e5), (9, 1.2, 1e5), (15, 1.6, 1e5)],
        [(0.8, 0.05, 1e5), (6, 0.7, 3e5)],
        [(9, 1, 1e5), (11, 1, 1e5)],
        [(3, 0.7, 1e8), (9, 0.04, 1e4)],
    ],
    ids=["alone", "packed column", "after a narrow solvent", "fused", "overloaded solvent"],
)
def test_wide_peaks_are_peaks(lab, peaks):
    table, remarks = drafted(lab, bells(*peaks))
    np.testing.assert_allclose(table, [(minute, area) for minute, _, area in peaks], rtol=0.02)
    assert remarks == {""}


@pytest.mark.parametrize("is_clipped", [False, True])
def test_one_far_wider_than_its_neighbours_is_named_and_a_row_with_its_time_gets_it(lab, is_clipped):
    narrow = bells((5, 0.04, 1e4), (15, 0.04, 1e4))
    hump = np.minimum(peak(LONG, 10, 0.3, 1e8), 9000) if is_clipped else peak(LONG, 10, 0.4, 1e5)
    lab.put("a.gcd", gc(narrow + hump))
    said = lab.run("--what", "targets", tool=gcd2csv).err
    minute = float(said.partition("taken for baseline, at ")[2].split()[0])
    assert len(lab.lines("targets.csv")) == 3 and "add a row with its time" in said
    (row,) = gc_table(lab, narrow + hump, pd.DataFrame({"name": ["A"], "rt": [minute]})).to_dict("records")
    assert row["area"] == pytest.approx(hump.sum() / 10, rel=0.01) and row["remark"].startswith("it is far wider")


@pytest.mark.parametrize(("points", "area"), [([9000], 0), ([900, 9000, 900], 1080), ([5000, 5000], 1000)])
def test_one_point_is_a_spike_and_more_are_a_peak(lab, points, area):
    values = NOISE.copy()
    values[1200 : 1200 + len(points)] += points
    assert gc_row(lab, values, 1.9, 2.1)["area"] == pytest.approx(area, rel=0.01)


@pytest.mark.parametrize("minute", [2.1, 2.11, 2.12])
def test_no_limit_lies_on_top_of_a_neighbour_that_is_too_small_to_count(lab, minute):
    """The neighbour is a good noise band high. With the end on its top, the peak would lose a tenth of its 400."""
    row = gc_row(lab, bells((2, 0.04, 400), (minute, 0.04, 36)), 1.9, 2.05)
    assert row["area"] == pytest.approx(410, rel=0.04) and row["peak end / min"] < minute - 0.01


@pytest.mark.parametrize(
    ("name", "peaks"),
    [
        ("step.gcd", {1.5: 10_000, 3.5: 3000}),
        ("bleed.gcd", dict.fromkeys((5, 10, 14, 18.5), 20_000)),
        ("dips.gcd", {1: 10_000, 3.12: 3000}),
        ("narrow.qgd", dict.fromkeys((2, 3.004, 6, 8.004), 1_000_000)),
    ],
)
def test_the_samples(samples, name, peaks):
    path = samples / "drafts" / name
    tool, run = (gcd2csv, gcd2csv.read_gcd(path)) if name.endswith("gcd") else (qgd2csv, qgd2csv.read_qgd(path))
    table = run.areas(tool.draft_targets(run))
    assert table["rt / min"].tolist() == pytest.approx(list(peaks), abs=0.01)
    is_close = np.isclose(table["area"], list(peaks.values()), rtol=0.03)
    assert [remark[:21] for remark in table["remark"][~is_close]] == ["a limit lies in a dip"] * (name == "dips.gcd")


@pytest.mark.parametrize("higher", [9.975, 10.025])
def test_the_top_of_a_ragged_crest_is_its_highest_point(lab, higher):
    """Two bells with a dip of 3 % between them are one peak."""
    values = bells(*((minute, 0.052, 100_000 + 1000 * (minute == higher)) for minute in (9.975, 10.025)))
    row = gc_row(lab, values, 9.9, 10.1)
    assert (row["rt / min"], row["remark"]) == (pytest.approx(LONG[values.argmax()]), "")
    assert row["area"] == pytest.approx(201_000, rel=0.005) and abs(row["rt / min"] - higher) < 0.02


@pytest.mark.parametrize("baseline", [0, 1e6, 5000 * LONG])
def test_the_noise_band_is_six_deviations_on_any_straight_baseline(baseline):
    assert np.median(noise.bands(LONG * 60_000, NOISE + baseline)) == pytest.approx(6 * 2, rel=0.15)


def test_the_feet_of_a_bell_are_where_it_has_a_hundredth_of_its_height():
    (bell,) = find(Signal("FID", LONG * 60_000, 1000 + peak(LONG, 10, 0.05, 1e6)))
    reach = 0.05 * np.sqrt(2 * np.log(100))
    assert bell.feet == pytest.approx((10 - reach, 10 + reach), abs=0.003)


def test_two_small_peaks_on_a_tall_step_are_not_one_ragged_crest(lab):
    values = (
        bells((3, 0.04, 10_000), (9.7, 0.04, 2000), (10.3, 0.04, 3000)) + BASELINES["a step far taller than the peaks"]
    )
    areas = [gc_row(lab, values, minute - 0.1, minute + 0.1)["area"] for minute in (9.7, 10.3)]
    assert areas == pytest.approx([2000, 3000], rel=0.06)


def test_a_wide_top_is_judged_by_the_nearest_earlier_peak_and_not_by_the_first():
    values = bells((8, 0.03, 1e4), (11, 0.45, 1e5), (15, 0.9, 2e5))
    assert [each.is_hump for each in find(Signal("FID", LONG * 60_000, values))] == [False] * 3
