"""The picture is how a chemist checks the limits and the baselines."""

import math

import pytest
from area_cases import TRIANGLE, command, records
from build_qgd import SATURATED, Record, qgd
from peak_cases import DECANE, found, ms

# Two triangles, whose valley at 2.03 min is 40 high.
TWINS = [first + second for first, second in zip(TRIANGLE, [0] * 6 + TRIANGLE, strict=False)]


def lines(axes):
    return [[point for point in line.get_xydata().round(6).tolist() if not math.isnan(point[0])] for line in axes.lines]


def legend(axes):
    """The text of each entry, with the colour and the width of its line."""
    box = axes.get_legend()
    pairs = zip(box.texts, box.get_lines(), strict=True) if box else ()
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


def test_each_ion_has_a_panel_with_the_runs_that_have_the_peak(lab, figures):
    for name, factor in {"S2": 2, "S10": 10, "blank": 0}.items():
        lab.put(f"{name}.qgd", qgd(records([1] + [factor * value for value in TRIANGLE[1:]])))
    command(lab, [("A", 1.9, 2.1, "57 414")], "--combine", "--plot")
    first, second = figures[0].axes
    assert [first.get_title(), second.get_title(), first.get_ylabel()] == ["A, m/z 57", "A, m/z 414", "m/z 57 / counts"]
    drawn = {max(line.get_ydata()): line.get_color() for line in first.lines[2::2]}
    (listed,) = figures[0].legends
    colours = {
        text.get_text()[:3]: line.get_color() for text, line in zip(listed.texts, listed.get_lines(), strict=True)
    }
    assert drawn == {100: colours["S2."], 500: colours["S10"]}
    assert [legend(axes)[0][0] for axes in (first, second)] == [
        "2 of 3 runs have it",
        "0 of 3 runs have it, 3 not measured",
    ]


def test_a_saturated_point_has_a_cross(lab, figures):
    run = records(width=4)
    run[100].points[0] = (1142, SATURATED | 520)
    lab.put("a.qgd", qgd(run))
    command(lab, [("A", 1.9, 2.1, 57)], "--plot")
    crosses = [line.get_xydata().tolist() for line in figures[0].axes[0].lines if line.get_marker() == "x"]
    assert crosses == [[[2, 50]]]


def test_a_run_with_an_offset_flattens_no_other(lab, figures):
    for name, offset in {"a": 0, "b": 60000}.items():
        run = [Record(60000 + 600 * k, [(1140, 470 + offset + value)]) for k, value in enumerate(TRIANGLE)]
        lab.put(f"{name}.qgd", qgd(run))
    command(lab, [("A", 1.9, 2.1, 57)], "--combine", "--plot")
    bottom, top = figures[0].axes[0].get_ylim()
    assert -10 < bottom < 0 and 50 < top < 60


def hides_nothing(figure):
    """Whether no legend or text lies on a panel, or outside the picture."""
    legends = [*figure.legends, *(axes.get_legend() for axes in figure.axes if axes.get_legend())]
    boxes = [each.get_window_extent() for each in [*legends, *(text for axes in figure.axes for text in axes.texts)]]
    return boxes and all(box.y0 >= 0 and not box.count_overlaps([axes.bbox for axes in figure.axes]) for box in boxes)


def test_of_many_runs_the_five_largest_orange_ones_are_brought_out_at_their_true_size(lab, figures):
    """The run 'tall' is sound. The others have two peaks, or none, and S1 has so little that it is grey."""
    twins = [first + second for first, second in zip(TRIANGLE[4:] + [0] * 4, [0] * 4 + TRIANGLE, strict=False)]
    runs = {"tall": [300 * value for value in TRIANGLE], **{f"blank{k}": [0] * 201 for k in range(6)}}
    runs |= {f"S{factor}": [factor * value for value in twins] for factor in (1, 2, 3, 4, 5, 6, 10)}
    for name, values in runs.items():
        lab.put(f"{name}.qgd", qgd(records([1, *values[1:]])))
    command(lab, [(name, 1.85, 2.15, 57) for name in "ABCD"], "--combine", "--plot")
    axes = figures[0].axes[0]
    count, *texts = (text for text, _, _ in legend(axes))
    assert count == "8 of 14 runs have it, 6 orange" and hides_nothing(figures[0])
    assert texts == [f"S{factor}.qgd: two or more peaks lie between the limits" for factor in (10, 6, 5, 4, 3)]
    assert [max(line.get_ydata()) for line in axes.lines[5::2]] == [500, 300, 250, 200, 150]
    assert [y for x, y in lines(axes)[3] if x == 1.96] == [50, 100, 3000] and 15_000 < axes.get_ylim()[1] < 17_000


def test_a_found_peak_is_shaded_between_its_own_limits(lab, figures):
    """The triangle reaches from 1.95 to 2.05 min, far beyond the end of its target."""
    lab.put("a.qgd", qgd(records()))
    lab.put("t.csv", b"name,start,end,mz,limits\nA,1.7,2.01,57 207,found\nB,7,8,57,found")
    lab.run("--what", "areas", "--targets", "t.csv", "--plot")
    axes = figures[0].axes[0]
    (shaded,) = axes.collections
    minutes, values = shaded.get_paths()[0].vertices.T
    start, end = map(float, lab.lines("a.csv")[1].split(",")[-2:])
    assert (minutes.min(), minutes.max(), values.max()) == (start, end, 50) and 1.8 < start <= 1.95 < 2.05 <= end
    assert axes.get_xlim()[0] < 1.7 and axes.get_xlim()[1] > end and hides_nothing(figures[0])


def test_a_found_peak_is_in_view_where_it_reaches_beyond_its_target(lab, figures):
    lab.put("a.qgd", ms((2, DECANE)))
    found(("A", 1.999, 2.001)).to_csv("t.csv", index=False)
    lab.run("--what", "areas", "--targets", "t.csv", "--plot")
    left, right = figures[0].axes[0].get_xlim()
    assert 1.8 < left < 1.96 and 2.04 < right < 2.2
