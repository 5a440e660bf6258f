"""The picture is how a chemist checks the limits and the baselines."""

import math

import pytest
from area_cases import TRIANGLE, command, records
from build_qgd import Record, qgd

# Two triangles, whose valley at 2.03 min is 40 high.
TWINS = [first + second for first, second in zip(TRIANGLE, [0] * 6 + TRIANGLE, strict=False)]


def lines(axes):
    return [[point for point in line.get_xydata().round(6).tolist() if not math.isnan(point[0])] for line in axes.lines]


def legend(axes):
    """The text of each entry, with the colour and the width of its line."""
    found = axes.get_legend()
    pairs = zip(found.texts, found.get_lines(), strict=True) if found else ()
    return [(text.get_text(), line.get_color(), line.get_linewidth()) for text, line in pairs]


def test_a_panel_for_each_target_with_its_limits_and_baseline(lab, figures):
    lab.put("a.qgd", qgd(records()))
    command(lab, [("Sum $x$", 1.9, 2.1, ""), ("Late", 7, 8, "57")], "--plot")
    first, second = figures[0].axes
    start, end, signal, baseline = lines(first)
    assert (first.get_title(), first.get_xlim(), start[0][0], end[0][0]) == (
        "Sum $x$",
        pytest.approx((1.7, 2.3)),
        1.9,
        2.1,
    )
    assert [2, 380] in signal and baseline == [[1.9, 300], [2.1, 360]]
    assert second.texts[0].get_text().startswith("not measured")


@pytest.mark.parametrize("flags", [[], ["--combine"]])
def test_a_shared_baseline_runs_under_both_peaks_with_a_vertical_line_between_them(lab, figures, flags):
    lab.put("a.qgd", qgd(records(TWINS)))
    command(lab, [("A", 1.9, 2.03, 57), ("B", 2.03, 2.2, 57)], "--plot", *flags)
    assert [lines(axes)[3] for axes in figures[0].axes] == [[[1.9, 0], [2.2, 0], [2.03, 0], [2.03, 40]]] * 2


def test_each_ion_has_a_panel_and_a_run_with_a_remark_stands_out_by_name(lab, figures):
    for name, factor in {"S2": 2, "S10": 10, "blank": 0}.items():
        lab.put(f"{name}.qgd", qgd(records([1] + [factor * value for value in TRIANGLE[1:]])))
    command(lab, [("A", 1.9, 2.1, "57 414")], "--combine", "--plot")
    first, second = figures[0].axes
    assert [first.get_title(), second.get_title(), first.get_ylabel()] == ["A, m/z 57", "A, m/z 414", "m/z 57 / counts"]
    drawn = {max(line.get_ydata()): (line.get_color(), line.get_linewidth()) for line in first.lines[2::2]}
    (listed,) = figures[0].legends
    colours = {
        text.get_text()[:3]: line.get_color() for text, line in zip(listed.texts, listed.get_lines(), strict=True)
    }
    assert drawn == {0: (colours["bla"], 2), 100: (colours["S2."], 0.8), 500: (colours["S10"], 0.8)}
    assert legend(first) == [("blank.qgd: no clear peak", colours["bla"], 2)]


def test_a_run_with_an_offset_flattens_no_other(lab, figures):
    for name, offset in {"a": 0, "b": 60000}.items():
        run = [Record(60000 + 600 * k, [(1140, 470 + offset + value)]) for k, value in enumerate(TRIANGLE)]
        lab.put(f"{name}.qgd", qgd(run))
    command(lab, [("A", 1.9, 2.1, 57)], "--combine", "--plot")
    bottom, top = figures[0].axes[0].get_ylim()
    assert -10 < bottom < 0 and 50 < top < 60


def test_of_many_runs_only_those_with_a_remark_have_a_colour(lab, figures):
    for number in range(12):
        lab.put(f"S{number}.qgd", qgd(records([1] + [value * (number > 6) for value in TRIANGLE[1:]])))
    command(lab, [("A", 1.9, 2.1, 57)], "--combine", "--plot")
    (axes,) = figures[0].axes
    texts, colours, _ = zip(*legend(axes), strict=True)
    assert texts[:5] == tuple(f"S{k}.qgd: no clear peak" for k in range(5)) and texts[5].startswith(
        "2 more with a remark"
    )
    grey = figures[0].legends[0].get_lines()[0].get_color()
    assert [line.get_color() for line in axes.lines[2::2]] == [grey, *colours] and len({grey, *colours}) == 7


def test_a_small_run_with_a_remark_is_enlarged_and_those_that_stand_out_most_are_named(lab, figures):
    """The run 'tall' is sound. The others have two peaks, or none."""
    twins = [first + second for first, second in zip(TRIANGLE[4:] + [0] * 4, [0] * 4 + TRIANGLE, strict=False)]
    runs = {"tall": [1000 * value for value in TRIANGLE], **{f"blank{k}": [0] * 201 for k in range(6)}}
    runs |= {f"S{factor}": [factor * value for value in twins] for factor in (1, 2, 3, 4, 5, 10)}
    for name, values in runs.items():
        lab.put(f"{name}.qgd", qgd(records([1, *values[1:]])))
    command(lab, [("A", 1.85, 2.15, 57)], "--combine", "--plot")
    (axes,) = figures[0].axes
    texts = [text.split(": ")[0].replace("\N{MULTIPLICATION SIGN}", "x") for text, _, _ in legend(axes)]
    assert texts[:5] == ["S10.qgd x50", "S5.qgd x100", "S4.qgd x100", "S3.qgd x200", "S2.qgd x200"]
    assert [max(line.get_ydata()) for line in axes.lines[4:14:2]] == [25_000, 25_000, 20_000, 30_000, 20_000]
    assert max(axes.lines[14].get_ydata()) == 25_000 and axes.get_ylim()[1] < 100_000
