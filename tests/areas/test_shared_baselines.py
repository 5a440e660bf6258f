"""Targets that touch share a baseline, and are divided by vertical lines."""

import itertools

import build_gcd
import numpy as np
import pytest
from area_cases import TRIANGLE, areas, command, gaussians, records, targets, with_its_warnings
from build_compound import compound
from build_gcd import Channel
from build_qgd import qgd
from hypothesis import given
from hypothesis import strategies as st

import gcd2csv
import qgd2csv

# Two triangles of 150 each, whose valley at 2.03 min is 40 high. Alone, the first would lose 7.8 s x 40 / 2.
TWINS = [first + second for first, second in zip(TRIANGLE, [0] * 6 + TRIANGLE, strict=False)]


def gc_table(lab, values, *limits):
    path = lab.put("a.gcd", compound(build_gcd.streams([Channel(values, interval=600, delay=60000)])))
    rows = [(f"T{number}", *pair) for number, pair in enumerate(itertools.pairwise(limits))]
    return with_its_warnings(gcd2csv.read_gcd(path), targets(*rows))


@pytest.mark.parametrize(("start", "touches"), [(2.03, True), (2.0304, True), (2.0296, True), (2.031, False)])
def test_they_touch_to_the_digits_that_the_vendor_prints(lab, start, touches):
    table = areas(lab, records(TWINS), ("B", start, 2.2, 57), ("A", 1.9, 2.03, 57))
    assert table["area"][1] == pytest.approx(150 if touches else 150 - 156, abs=0.5)
    assert not touches or (table["area"].sum(), table["remark"].tolist()) == (pytest.approx(300), ["", ""])


def test_only_targets_of_one_trace_share(lab):
    table = areas(lab, records(TWINS), ("A", 1.9, 2.03, "57"), ("Sum", 2.03, 2.2, ""), ("B", 2.03, 2.2, "207"))
    assert table["area"][0] == pytest.approx(150 - 156)


def test_the_thread_bends_at_a_limit_that_lies_below_the_straight_line(lab):
    """The signal at the limits is 90, 0, 60 and 30, so the thread goes from 90 to 0 to 30."""
    values = np.interp(np.arange(201), [50, 60, 70, 80, 90, 100, 110], [90, 145, 0, 200, 60, 300, 30]).tolist()
    table = gc_table(lab, values, 1.5, 1.7, 1.9, 2.1)
    under_signal = [6 * (45 + 145 + 0), 6 * (0 + 200 + 30), 6 * (30 + 300 + 15)]
    under_thread = [12 * 45, 12 * 7.5, 12 * 22.5]
    assert table["area"].tolist() == pytest.approx(np.subtract(under_signal, under_thread))
    assert table["height"].tolist() == pytest.approx([100, 192.5, 277.5])


@given(st.lists(st.integers(1, 1000), min_size=40, max_size=40), st.floats(1.24, 1.36), st.floats(1.4, 1.55))
def test_the_areas_add_up_to_the_whole_wherever_it_is_divided(tmp_path_factory, inner, first, second):
    path = tmp_path_factory.mktemp("sum") / "a.gcd"
    path.write_bytes(compound(build_gcd.streams([Channel([-1] * 21 + inner + [-1] * 9, interval=600, delay=60000)])))
    rows = [("A", 1.2, first), ("B", first, second), ("C", second, 1.61), ("All", 1.2, 1.61)]
    *parts, whole = with_its_warnings(gcd2csv.read_gcd(path), targets(*rows))["area"]
    assert sum(parts) == pytest.approx(whole) and whole == pytest.approx(0.6 * (sum(inner) + 40))


def test_a_target_that_is_too_narrow_still_joins_its_neighbours(lab):
    table = gc_table(lab, [value + 7.0 for value in TWINS], 1.9, 2.025, 2.035, 2.2)
    assert table["area"].fillna(-1).tolist() == pytest.approx([138, -1, 138])


def test_a_neighbour_that_is_not_measured_shares_nothing(lab):
    assert areas(lab, records(TWINS), ("A", 1.9, 2.03, 57), ("B", 2.03, 9, 57))["area"][0] == pytest.approx(150 - 156)


@pytest.mark.parametrize(
    ("apexes", "limits", "remarks"),
    [
        ((1.96, 2.04), (1.85, 2, 2.15), ["", ""]),
        ((1.96, 2.04), (1.85, 2.005, 2.15), ["", ""]),
        ((1.96,), (1.85, 2.05, 2.15), ["", "no clear peak"]),  # the neighbour is absent
        ((1.83, 1.96, 2.04), (1.73, 2, 2.15), ["two or more", ""]),  # a deeper valley lies further off
        ((2,), (1.9, 2, 2.1), ["the end is not in the valley", "the start is not in the valley"]),
        ((1.96, 2.04), (1.85, 1.97, 2.15), ["the end is not in the valley", "the start is not in the valley"]),
        ((1.93, 2, 2.07), (1.85, 1.965, 2.035), ["the baseline stands high"] * 2),
    ],
)
def test_remarks(lab, apexes, limits, remarks):
    found = gc_table(lab, gaussians(*apexes), *limits)["remark"]
    assert [text[: len(start) or None] for text, start in zip(found, remarks, strict=True)] == remarks


@pytest.mark.parametrize("limit", [1.97, 2.03])
def test_a_limit_that_misses_the_valley_is_told_where_that_is(lab, limit):
    first, second = gc_table(lab, gaussians(1.96, 2.04), 1.85, limit, 2.15)["remark"].str.split("; ")
    assert first[:2] == ["the end is not in the valley", "move it to 2.000 min"]
    assert second[:2] == ["the start is not in the valley", "move it to 2.000 min"]


@pytest.mark.parametrize(("masses", "is_done"), [("57", False), ("207", True), ("", True)])
def test_an_output_of_1_3_0_counts_as_done_only_if_no_targets_touch(lab, monkeypatch, masses, is_done):
    """That release recorded these four facts of a target."""
    from qgd2csv_extras.targets.target import Target

    lab.put("a.qgd", qgd(records(TWINS)))
    rows = [("A", 1.9, 2.03, "57"), ("B", 2.03, 2.2, masses)]
    with monkeypatch.context() as old:
        old.setattr(Target, "facts", lambda self: {key: getattr(self, key) for key in ("name", "start", "end", "mz")})
        command(lab, rows, "--combine", "--to", "xlsx")
    assert ("skipped" in command(lab, rows, "--combine", "--to", "xlsx", "--skip-existing").out) == is_done


def test_the_twins(samples):
    run = qgd2csv.read_qgd(samples / "qgd_more/known_areas.qgd")
    table = run.areas(targets(("A", 2.9, 3.025, 91), ("B", 3.025, 3.15, 91)))
    assert table["area"].tolist() == pytest.approx([50_000] * 2, rel=0.005) and table["remark"].tolist() == ["", ""]
