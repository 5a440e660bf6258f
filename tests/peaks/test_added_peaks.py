"""Put a peak of known area on a baseline, and get it back."""

import hard_peaks
import measure_areas
import numpy as np
import pytest
from hard_peaks import GC, MS, bell
from hypothesis import given
from hypothesis import strategies as st
from measure_areas import found_area, hard_case, within

from qgd2csv_extras.peaks.finding import find
from qgd2csv_extras.peaks.signals import Signal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EACH_KIND = pytest.mark.parametrize("kind", hard_peaks.KINDS, ids=lambda kind: kind.__name__)


def peaks_of(minutes, values):
    return find(Signal("", np.round(minutes * 60_000), values))


@EACH_KIND
def test_the_area_grows_in_step_with_the_peak(kind):
    small, large = ([hard_case(kind, seed, size) for seed in range(6)] for size in (1, 4))
    assert small == pytest.approx([1] * 6, abs=0.15) and large == pytest.approx([1] * 6, abs=0.1)


@EACH_KIND
def test_other_noise_of_the_same_size_does_not_make_the_area_jump(kind):
    for seed in range(4):
        assert np.ptp([hard_case(kind, seed, noise_seed=number) for number in range(3)]) < 0.15


def test_a_small_peak_in_the_very_middle_of_a_step():
    shape = bell(GC, 3.25, 0.05, 900)
    values = 3000 * (abs(GC - 3.25) < 1.25) + shape + np.random.default_rng(0).normal(0, 5, len(GC))
    assert found_area(GC, values, 3.25) == pytest.approx(shape.sum() * 0.04, rel=0.02)


@pytest.mark.parametrize("tail", [0, 0.5, 2])
@pytest.mark.parametrize("minutes", [GC, MS], ids=["GC", "MS"])
def test_a_clean_free_peak_comes_back_whole_with_its_own_top(minutes, tail):
    shape = bell(minutes, 3, 0.03, 1e5, tail)
    (peak,) = peaks_of(minutes, 1000 + shape + np.random.default_rng(0).normal(0, 3, len(minutes)))
    assert (peak.area, peak.height) == pytest.approx((shape.sum() * 60 * minutes[1], 1e5), rel=0.005)
    assert peak.top == pytest.approx(minutes[shape.argmax()], abs=0.001)


@pytest.mark.parametrize("points", [2, 3, 5])
def test_a_crowd_of_narrow_peaks_is_no_zigzag(points):
    rng = np.random.default_rng(points)
    times = np.arange(1, 2, 3 * points / 200)
    values = sum(bell(MS, time, points / 200, rng.uniform(2e5, 1e6)) for time in times) + rng.normal(1e4, 300, len(MS))
    assert [peak.top for peak in peaks_of(MS, values)] == pytest.approx(times, abs=0.005)


@pytest.mark.parametrize("distance", [0.055, 0.06])
def test_two_tops_with_a_shallow_valley_keep_their_flanks(distance):
    shape = bell(GC, 3, 0.05, 1e5) + bell(GC, 3 + distance, 0.05, 1e5)
    assert [peak.area for peak in peaks_of(GC, 1000 + shape)] == pytest.approx([shape.sum() * 0.02] * 2, rel=0.02)


@pytest.mark.parametrize("time", [2.55, 2.65])
def test_the_straight_front_of_an_overloaded_peak_is_no_baseline(time):
    """Not beside a ripple on it, and not in a run that was aborted just after its top."""
    triangle = np.interp(GC, [2.5, 3, 3.04], [0, 1e6, 0])
    shape = triangle + bell(GC, time, 0.015, 6e4)
    assert sum(peak.area for peak in peaks_of(GC, 1000 + shape)) == pytest.approx(shape.sum() * 0.04, rel=0.01)
    assert found_area(GC[:4510], triangle[:4510], 3) == pytest.approx(triangle[:4510].sum() * 0.04, rel=0.01)


@pytest.mark.parametrize("ions", [3, 4, 5, 6])
def test_a_background_that_is_stored_now_and_then_has_no_peak(ions):
    counted = 20.0 * np.random.default_rng(ions).poisson(ions, len(MS))
    assert peaks_of(MS, np.where(counted < 100, 0, counted)) == []


def test_the_hard_samples(samples):
    figures = measure_areas.verdicts(measure_areas.hard_samples())
    assert figures["areas"] == 84 and figures["within 10 %"] >= 76 and figures["a quarter off without a remark"] <= 1


def test_the_real_ions(samples):
    ratios = measure_areas.real_ions()["ratio"]
    assert len(ratios) == 461 and within(ratios, 0.25) >= 445 and within(ratios, 0.5) >= 458


def test_the_real_standards_on_their_ramp(samples):
    assert within(measure_areas.real_standards()["ratio"], 0.1) == 11


def test_peaks_that_are_added_to_real_runs(samples):
    ratios = measure_areas.added_peaks("gc_ms", 3)[50]
    assert len(ratios) == 19 and within(ratios, 0.1) >= 18


@given(st.integers(0, 10_000))
def test_whatever_the_signal_its_peaks_are_in_order_and_share_no_point(seed):
    rng = np.random.default_rng(seed)
    minutes = MS[: rng.choice([5, 9, 30, 300])]
    values = rng.normal(0, 10, len(minutes)) + rng.normal(0, 1e4) * minutes
    for _ in range(6):
        time, width = rng.choice(minutes), 10 ** rng.uniform(-2.5, -0.5)
        values += bell(minutes, time, width, rng.choice([1, 1, -1]) * 10 ** rng.uniform(1, 6))
    limits = [time for peak in peaks_of(minutes, values) for time in (peak.start, peak.top, peak.end)]
    assert limits == sorted(limits)
