"""The colours and the warnings of concentrations, and the workbook and the picture by which they are checked."""

import openpyxl
import pandas as pd
import pytest
from calibration_cases import AMOUNTS, SERIES, calibrate, cells, put_runs, sheet
from peak_cases import gc, signal

import gcd2csv


def warnings(result):
    return [line.removeprefix("warning: ").replace("\\", "/") for line in result.err.splitlines()]


def test_a_sample_outside_keeps_its_number_and_no_peak_is_a_grey_0(lab):
    put_runs(lab, **SERIES, high=(1e4, 4600), low=(1e4, 1400), none=(1e4,), within=(1e4, 4400))
    lab.put("short.gcd", gc(signal((1, 1e4))[:900]))
    result = calibrate(lab, AMOUNTS, "--to", "xlsx")
    found = cells(lab)
    assert found["high"] == (pytest.approx(4.1, rel=1e-3), "orange", "A: it lies above the highest standard")
    assert found["low"] == (pytest.approx(0.9, rel=1e-3), "orange", "A: it lies below the lowest standard")
    assert found["none"] == (0, "grey", "") and found["short"][:2] == (None, "orange")
    assert {found[name][1] for name in ("within", *SERIES)} == {"plain"}
    assert sorted(line.partition(":")[0] for line in warnings(result)) == ["high.gcd", "low.gcd", "short.gcd"]


def test_a_blank_among_the_standards_calibrates_nothing_below_the_lowest(lab):
    put_runs(lab, blank=(1e4,), s1=(1e4, 1000), s2=(1e4, 2000), x=(1e4, 500))
    result = calibrate(lab, "file,A\nblank,0\ns1,1\ns2,2\n", what="concentrations,calibration")
    assert warnings(result) == ["x.gcd: A: it lies below the lowest standard"]
    assert sheet(lab, "calibration")["standards"].tolist() == [3]


@pytest.mark.parametrize(
    ("level", "factor", "is_far"), [(1, 1.19, 0), (1, 1.22, 1), (2, 1.14, 0), (2, 1.17, 1), (2, 0.83, 1)]
)
def test_a_standard_far_from_its_amount_is_named_and_kept_and_clearing_its_cell_leaves_it_out(
    lab, level, factor, is_far
):
    """The line goes through zero, and the highest standard holds it."""
    put_runs(lab, **{f"s{each}": (1e4, 1000 * each * (factor if each == level else 1)) for each in (1, 2, 100)})
    amounts = "file,A\ns1,1\ns2,2\ns100,100\n"
    result = calibrate(lab, amounts, "--line", "zero", "--to", "xlsx")
    named = f"input/s.csv: A: a standard is far from its line: s{level}.gcd ({100 * factor - 100:+.0f} %)"
    assert warnings(result) == [named] * is_far and (cells(lab)[f"s{level}"][1] == "orange") == is_far
    assert pd.read_excel(lab.output / "combined_concentrations.xlsx", "calibration")["standards"].tolist() == [3]
    assert "far" not in calibrate(lab, amounts.replace(f"s{level},{level}\n", f"s{level},\n"), "--line", "zero").err


def test_a_standard_without_a_peak_counts_and_is_orange(lab):
    put_runs(lab, **SERIES | {"s1": (1e4,)})
    assert "s1.gcd (-100 %)" in calibrate(lab, AMOUNTS, "--to", "xlsx").err and cells(lab)["s1"][:2] == (0, "orange")


def test_only_what_was_not_measured_or_has_no_weight_is_left_out_and_that_is_said(lab):
    put_runs(lab, **SERIES, blank=(1e4,))
    lab.put("short.gcd", gc(signal((1, 1e4))[:900]))
    result = calibrate(lab, AMOUNTS + "short,3\nblank,0\n", "--line", "1/x", what="calibration")
    assert warnings(result) == [
        "input/s.csv: A: a standard is left out, since its area was not measured: short.gcd",
        "input/s.csv: A: a standard is left out, since an amount of 0 has no weight: blank.gcd",
    ]
    assert sheet(lab, "calibration").loc["A", ["slope", "standards"]].tolist() == pytest.approx([1000, 3], rel=1e-3)


def test_an_areas_remark_goes_on_and_a_doubtful_standard_is_said_once(lab):
    put_runs(lab, s1=(1e4, 0, 1000), x=(1e4, 0, 2000), failed=(0, 0, 2000))
    lab.put("s4.gcd", gc(signal((1, 1e4), (3, 4000), (3.08, 900))))
    lab.put("y.gcd", gc(signal((1, 1e4), (1.08, 2000), (3, 2000))))
    lab.put("moved.gcd", gc(signal((1, 1e4), (3.15, 2000))))
    said = warnings(calibrate(lab, "file,B\ns1,1\ns4,4\n", "--to", "xlsx"))
    found = cells(lab)
    assert [name for name, (_, colour, _) in found.items() if colour != "orange"] == ["s1", "x"]
    assert found["y"][2].startswith("IS (FID1): another peak") and found["s4"][2].startswith("B (FID1): another peak")
    assert (found["failed"][0], found["moved"][0], len(said)) == (None, 0, 4)
    assert [line for line in said if "s4" in line] == [
        "input/s.csv: B: a standard has a doubtful area: s4.gcd (another peak lies between the start and the end)"
    ]


@pytest.mark.parametrize(
    ("amounts", "cause"),
    [("file,A\ns1,4\ns4,1\n", "the line does not rise"), ("file,A\ns1,0\n", "no standard above 0 was measured")],
)
def test_a_line_that_does_not_rise_gives_empty_cells_and_says_why(lab, amounts, cause):
    put_runs(lab, **SERIES, none=(1e4,))
    assert warnings(calibrate(lab, amounts, "--to", "xlsx", "--plot")) == [
        f"input/s.csv: A: {cause}, so its cells are empty"
    ]
    assert {(value, colour, cause in note) for value, colour, note in cells(lab).values()} == {(None, "orange", True)}


def test_the_console_fits_on_a_screen(lab):
    minutes = [0.25 * k for k in range(1, 19)]
    for name, area in {"s": 2000, "high": 9000, "low": 900}.items():
        lab.put(f"{name}.gcd", gc(signal(*((minute, area) for minute in minutes))))
    targets = "name,rt\n" + "".join(f"T{minute},{minute}\n" for minute in minutes)
    amounts = "file" + "".join(f",T{minute}" for minute in minutes) + "\ns" + ",1" * 18
    said = warnings(calibrate(lab, amounts, targets=targets, what="concentrations,calibration"))
    assert [line.split(": ")[2].partition(",")[0] for line in said[:-1]] == ["18 lines", "18 cells", "18 cells"]
    assert said[-1].startswith("concentrations: docs/concentrations.md says what to do")


def test_damage_to_a_signal_is_said_of_its_concentrations_too(lab):
    put_runs(lab, **SERIES)
    lab.put("off.gcd", gc([0.0] * 3000))
    of_areas = calibrate(lab, AMOUNTS, "--combine", what="concentrations,areas")
    assert "off.gcd" in of_areas.err
    assert (
        set(warnings(calibrate(lab, AMOUNTS)))
        >= {line for line in warnings(of_areas) if line.startswith("input/off")}
        != set()
    )


def test_the_workbook_stands_alone(lab):
    put_runs(lab, **SERIES | {"s2": (1e4, 2600)}, x=(1e4, 3000))
    calibrate(
        lab, "file,A,dilution\ns1,1,\ns2,2,\ns4,4,\nx,,5\n", "--combine", "--to", "xlsx", what="concentrations,areas"
    )
    book = pd.read_excel(lab.output / "combined_concentrations.xlsx", None)
    assert list(book) == ["data", "metadata", "warnings", "calibration", "standards", "areas", "targets"]
    assert book["areas"].equals(pd.read_excel(lab.output / "combined_areas.xlsx"))
    slope, intercept = book["calibration"].loc[0, ["slope", "intercept"]]
    points = book["standards"]
    assert points["response"].tolist() == book["areas"]["A"][:3].tolist()
    assert points["comes back"].tolist() == pytest.approx(((points["response"] - intercept) / slope).tolist())
    assert points["deviation / %"].tolist() == pytest.approx([-4.3, 3.2, -0.5], abs=0.1)
    assert book["data"]["A"][3] == pytest.approx(5 * (book["areas"]["A"][3] - intercept) / slope)
    assert ("dilutions", "x.gcd: 5") in openpyxl.load_workbook(lab.output / "combined_concentrations.xlsx")[
        "metadata"
    ].values
    assert (
        len(gcd2csv.areas("input", lab.output / "combined_concentrations.xlsx").columns) == 6
    )  # its targets serve again


def test_each_line_gets_a_panel_with_its_points_its_equation_and_its_samples(lab, figures):
    put_runs(lab, **SERIES, x=(1e4, 3500), high=(1e4, 5500), far=(1e4, 1e6), none=(1e4,))
    calibrate(lab, AMOUNTS, "--plot")
    (axes,) = figures[0].axes
    marks = [(line.get_marker(), [round(x, 1) for x in line.get_xdata()]) for line in axes.lines[:-1]]
    assert marks == [("o", [1, 2, 4]), ("|", [3]), ("|", [5]), (">", [6.4])]
    equation, counts = axes.texts[0].get_text().splitlines()
    assert [float(word) for word in equation.split()[2:6:3]] == pytest.approx([1000, 500], rel=2e-3)
    assert counts == "Samples with a peak: 1 within, 2 above, 0 below" and axes.get_xlabel() == "amount / mM"
