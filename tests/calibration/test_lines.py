"""The four lines equal those of numpy, and the samples come back as they went in."""

import numpy as np
import pandas as pd
import pytest
from calibration_cases import AMOUNTS, SERIES, calibrate, put_runs, sheet
from hypothesis import given
from hypothesis import strategies as st
from peak_cases import DECANE, ms

import gcd2csv
import qgd2csv
from qgd2csv_extras.calibration.lines import fit


@given(st.integers(0, 10**6), st.sampled_from(["free", "zero", "1/x", "1/x2"]))
def test_each_line_is_that_of_numpy(seed, kind):
    rng = np.random.default_rng(seed)
    x = 10 ** rng.uniform(-2, 2, rng.integers(3, 12))
    y = (7e5 * x + 3e3) * rng.normal(1, 0.1, len(x))
    weights = {"1/x": 1 / x, "1/x2": 1 / x**2}.get(kind, np.ones(len(x)))
    if kind == "zero":
        (slope,), (residuals,), *_ = np.linalg.lstsq(x[:, None], y, rcond=None)
        expected = slope, 0, 1 - residuals / (y @ y)
    else:
        spread = np.cov(x, y, aweights=weights)
        expected = *np.polyfit(x, y, 1, w=np.sqrt(weights)), spread[0, 1] ** 2 / spread[0, 0] / spread[1, 1]
    line = fit(x, y, kind)
    assert (line.slope, line.intercept, line.r2) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("value", "factor"), [("area", 1), ("height", 1 / (0.6 * np.sqrt(2 * np.pi)))])
def test_the_two_tables(lab, value, factor):
    put_runs(lab, **SERIES, x=(1e4, 3500), thin=(1e4, 3000))
    standards = "file,A / mM,dilution,lot\ns1,1,,\ns2.gcd,2,,\nS4,4,,\nthin,,10,007\n"
    result = calibrate(lab, standards, "--value", value, what="concentrations,calibration")
    assert (result.status, result.err, lab.files()) == (
        0,
        "",
        ["combined_calibration.csv", "combined_concentrations.csv"],
    )
    assert lab.lines("combined_concentrations.csv")[0] == "file,sample_name,lot,A / mM"
    assert sheet(lab)["A / mM"].to_dict() == pytest.approx({"s1": 1, "s2": 2, "s4": 4, "thin": 25, "x": 3}, rel=1e-3)
    line = sheet(lab, "calibration").loc["A"]
    assert line[["slope", "intercept", "r2"]].tolist() == pytest.approx([1000 * factor, 500 * factor, 1], rel=2e-3)
    assert line.tolist()[3:] == ["free", 3, 1, 4, "amount / mM", value]


@pytest.mark.parametrize(("kind", "slope"), [("free", 1000), ("ZERO", 24_500 / 21), ("1/x", 1000), ("1/x^2", 1000)])
def test_the_flag_chooses_the_line(lab, kind, slope):
    put_runs(lab, **SERIES)
    calibrate(lab, AMOUNTS, "--line", kind, what="calibration")
    assert sheet(lab, "calibration").loc["A", ["slope", "line"]].tolist() == [
        pytest.approx(slope, rel=1e-3),
        kind.lower().replace("^", ""),
    ]


def test_a_ratio_takes_out_the_injection_and_each_compound_has_its_own_series(lab):
    put_runs(lab, s1=(1e4, 1000, 0), s2=(1e4, 2000, 0), b1=(8e3, 0, 800), b3=(12e3, 0, 3600), x=(5e3, 1500, 1000))
    assert calibrate(lab, "file,B,A\ns1,,1\ns2,,2\nb1,1,\nb3,3,\n").err == ""
    assert sheet(lab).loc["x"].tolist()[1:] == pytest.approx([1.5, 2], rel=1e-3)


def test_with_amounts_of_the_internal_standard_one_ratio_stands_against_the_other(lab):
    """B gives half the area of as much IS."""
    put_runs(lab, s1=(1e4, 0, 2500), s2=(3e4, 0, 30_000), x=(4e3, 0, 3000))
    standards = "file,IS / mmol,B / mmol\ns1,2,1\ns2,1,2\nx,0.2,\n"
    result = calibrate(lab, standards, what="concentrations,calibration")
    assert result.err == "" and "With its amount in each run: IS." in result.out
    assert list(sheet(lab))[1:] == ["B / mmol"] and sheet(lab)["B / mmol"].tolist() == pytest.approx(
        [1, 2, 0.3], rel=1e-3
    )
    assert sheet(lab, "calibration")["slope"].tolist() == pytest.approx([0.5], rel=1e-3)
    for lacking, name in (("x,,", "row 4 (x)"), ("x,0,", "row 4 (x)"), ("", "x.gcd")):
        result = calibrate(lab, standards.replace("x,0.2,", lacking))
        assert result.status == 1 and f"each run needs one above 0, and there is none for {name};" in result.err


def test_a_single_level_goes_through_zero_and_that_is_said(lab):
    put_runs(lab, s1=(1e4, 1900), s2=(1e4, 2100), x=(1e4, 2050))
    said = calibrate(lab, "file,A\ns1,2\ns2,2\n", what="concentrations,calibration").err
    assert said.endswith("s.csv: A: the standards have a single level, so the line goes through zero\n")
    assert said.count("\n") == 1 and sheet(lab)["A"]["x"] == pytest.approx(2.05, rel=1e-3)
    assert sheet(lab, "calibration").loc["A", ["intercept", "r2", "line"]].fillna("").tolist() == [0, "", "zero"]


@pytest.mark.filterwarnings("ignore:.*lies")
def test_each_ion_gets_a_line_and_python_gives_the_sheets_of_the_command(lab):
    for name, factor in {"s1": 1, "s2": 2, "s10": 1.5}.items():
        lab.put(f"{name}.qgd", ms((2, {mass: factor * area for mass, area in DECANE.items()})))
    calibrate(
        lab,
        "file,A (ppm)\ns1,10\ns2,20\n",
        "--combine",
        targets="name,rt,mz\nA,2,57 43\n",
        what="concentrations,areas",
        tool=qgd2csv,
    )
    runs = [qgd2csv.read_qgd("input/s10.qgd"), "input/s2.qgd", "input/s1.qgd"]
    standards = pd.DataFrame({"file": ["s1", "s2", "s10"], "A (ppm)": [10, 20, None]})
    frames = {
        "areas": qgd2csv.areas(runs, "input/t.csv"),
        "concentrations": qgd2csv.concentrations("input", "input/t.csv", standards),
    }
    for what, frame in frames.items():
        assert frame.to_csv(index=False).splitlines() == lab.lines(f"combined_{what}.csv")
    last = frames["concentrations"].iloc[2, 2:].to_dict()
    assert last == pytest.approx({"A (m/z 57) / ppm": 15, "A (m/z 43) / ppm": 15}, rel=1e-3)
    assert [line["slope"] for line in frames["concentrations"].attrs["calibration"]] == pytest.approx(
        [3e3, 2e3], rel=1e-3
    )


@pytest.mark.parametrize("wrong", [{"line": "cubic"}, {"value": "rt"}])
def test_python_names_a_wrong_keyword(lab, wrong):
    with pytest.raises(ValueError, match="must be"):
        gcd2csv.concentrations("input", "t.csv", "s.csv", **wrong)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--what concentrations --targets t", "needs --standards"),
        ("--what calibration --standards s", "needs --targets"),
        ("--what areas --targets t --line zero", "does not go with --line"),
        ("--what concentrations --targets t --standards s --format long", "has no long layout"),
        ("--what concentrations --targets t --standards s --value rt", "--value needs"),
    ],
)
def test_flags_that_do_not_fit(lab, flags, cause):
    result = lab.run(*flags.split(), tool=gcd2csv)
    assert result.status == 2 and cause in result.err


def test_the_standards_and_the_line_are_in_the_recipe(lab):
    put_runs(lab, **SERIES)
    calibrate(lab, AMOUNTS, "--to", "xlsx")
    changes = [(AMOUNTS, "free"), (AMOUNTS, "1/x"), (AMOUNTS.replace("4\n", "4.01\n"), "1/x")]
    for count, (standards, line) in enumerate(changes, 1):
        lab.put("s.csv", standards.encode())
        flags = f"--what concentrations --targets t.csv --standards s.csv --to xlsx --line {line} --skip-existing"
        lab.run(*flags.split(), tool=gcd2csv)
        assert len(lab.files()) == count


def test_the_sample_batch(samples, recwarn):
    folder = samples / "calibration"
    ours = gcd2csv.concentrations(folder, folder / "targets.csv", folder / "standards.csv").set_index("file")
    right = pd.read_csv(folder / "right.csv", index_col="file")
    np.testing.assert_allclose(ours.loc[right.index].iloc[:, -2:], right, rtol=0.02)
    assert [str(each.message) for each in recwarn] == [
        "above.gcd: Limonene: it lies above the highest standard",
        "below.gcd: Linalool: it lies below the lowest standard",
    ]


def test_the_real_standards_give_the_slope_of_the_vendors_areas(samples):
    folder = samples / "real_batches/standards"
    (line,) = gcd2csv.concentrations(folder, folder / "targets.csv", folder / "standards.csv").attrs["calibration"]
    assert line["slope"] == pytest.approx(207_072, rel=0.04) and line["r2"] >= 0.998
