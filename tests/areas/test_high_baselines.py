"""The remark on a baseline depends on the signal, and not on what else is listed."""

import itertools
import re

import build_gcd
import measure_areas
import numpy as np
import pandas as pd
import pytest
from area_cases import HIGH, command, gaussians, targets, with_its_warnings
from build_compound import compound
from build_gcd import Channel

import gcd2csv

CROWD = [1.6 + 0.07 * k for k in range(11)]  # their valleys are 43 % high
AREA = 1000 * 0.02 * 60 * (2 * 3.14159) ** 0.5


def gc(values):
    return compound(build_gcd.streams([Channel(values, interval=600, delay=60000)]))


def row_of(run, *limits):
    return with_its_warnings(run, targets(*((str(pair[0]), *pair) for pair in itertools.pairwise(limits))))


def free_times(remark):
    return map(float, re.search(r"the peaks from (\S+) to (\S+) min run together", remark).groups())


@pytest.mark.parametrize("neighbours", [0, 1, 3])
def test_a_peak_in_a_crowd_is_told_how_far_to_list_and_that_mends_it(lab, neighbours):
    run = gcd2csv.read_gcd(lab.put("a.gcd", gc(gaussians(*CROWD))))
    row = row_of(run, *(1.915 + 0.07 * k for k in range(-neighbours, neighbours + 2))).iloc[neighbours]
    start, end = free_times(row["remark"])
    assert row["area"] < 0.5 * AREA and 1.4 < start < 1.56 and 2.34 < end < 2.5
    mended = row_of(run, start, 1.915, 1.985, end).iloc[1]
    assert (mended["area"], mended["remark"]) == (pytest.approx(AREA, rel=0.1), "")


@pytest.mark.parametrize("gap", [0, 0.01])
def test_a_small_peak_on_a_tail_gets_that_tail_if_they_touch_and_is_skimmed_if_not(lab, gap):
    """As the manual says. The tail falls in a straight line, from 310 at the valley to 0 at 2.25 min."""
    large = np.interp(range(201), [60, 66, 72, 125], [0, 9000, 530, 0])
    run = gcd2csv.read_gcd(lab.put("a.gcd", gc((7 + large + gaussians(2, baseline=lambda _: 0)).tolist())))
    small = with_its_warnings(run, targets(("Large", 1.55, 1.94 - gap), ("Small", 1.94, 2.25))).iloc[1]
    assert small["area"] == pytest.approx(AREA + (0 if gap else 310 * 18.6 / 2), rel=0.05)
    assert gap or not small["remark"]


def test_runs_share_a_line_although_their_times_differ(lab):
    lab.put("a.gcd", gc(gaussians(*CROWD))), lab.put("b.gcd", gc(gaussians(*CROWD[2:])))
    (line,) = command(lab, [("A", 1.915, 1.985)], tool=gcd2csv).err.splitlines()
    first, second = (pd.read_csv(lab.output / f"{name}.csv")["remark"][0] for name in "ab")
    assert first != second and f"{first}: 2 files" in line


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_real_peaks_in_three_ways_of_listing(samples):
    tables = [measure_areas.listed(run, way) for _, run in measure_areas.real_runs() for way in (None, 0, 1)]
    found = measure_areas.verdicts(pd.concat(tables))
    assert found["areas"] == 291
    assert found["a quarter off without a remark"] <= 4 and found["within 10 % with a remark"] <= 40


def test_the_advice_for_a_real_peak(samples):
    """The vendor has 19,180."""
    run = gcd2csv.read_gcd(samples / "gcd/FS19_214.gcd")
    assert HIGH in row_of(run, 6.36, 6.52, 6.66, 7.04)["remark"][1]
    start, end = free_times(row_of(run, 6.52, 6.66)["remark"][0])
    mended = row_of(run, start, 6.52, 6.66, end).iloc[1]
    assert mended["area"] == pytest.approx(19_180, rel=0.1)


def test_a_bent_baseline_gets_no_remark(samples):
    run = gcd2csv.read_gcd(samples / "gcd_synthetic/bent_baseline.gcd")
    assert run.areas(targets(("A", 1.65, 2.15), ("B", 4.25, 4.75)))["remark"].tolist() == ["", ""]
