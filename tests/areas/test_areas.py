"""--what areas: the trapezoid sum between the user's limits, and a remark wherever that is doubtful."""

import json
import math
import sys

import build_gcd
import pandas as pd
import pytest
from area_cases import (
    HIGH,
    TRIANGLE,
    TWO_PEAKS,
    areas,
    command,
    gaussians,
    gc_areas,
    records,
    targets,
    with_its_warnings,
    without_times,
)
from build_compound import compound
from build_gcd import Channel
from build_qgd import RAW, SATURATED, Record, qgd, streams
from conftest import ROOT

import gcd2csv
import qgd2csv


def test_the_table(lab):
    lab.put("a.qgd", qgd(records()))
    assert command(lab, [("Ion", 1.9, 2.1, "57"), ("Sum", 1.895, 2.109, "TIC")]).err == ""
    assert lab.lines("a.csv")[:2] == [
        "name,trace,start / min,end / min,rt / min,area,height,remark",
        "Ion,m/z 57,1.9,2.1,2.0,150.0,50.0,",
    ]
    assert pd.read_csv(lab.output / "a.csv").iloc[1, 1:7].tolist() == pytest.approx(["TIC", 1.895, 2.109, 2, 150, 50])


def test_the_offset_is_subtracted_unless_the_user_objects(lab):
    """Nine scans have the ion, and with it the offset."""
    assert areas(lab, records(), ("A", 1.9, 2.1, 57), intensity="stored")["area"][0] == 150 + 9 * 470 * 0.6
    command(lab, [("A", 1.9, 2.1, 57)], "--what", "MS1", "--metadata")
    assert (lab.lines("a_areas.csv")[1].split(",")[5], lab.lines("a.csv")[101].split(",")[3]) == ("150.0", "520")
    command(lab, [("A", 1.9, 2.1, 57)], "--metadata", "--overwrite")
    options = json.loads((lab.output / "a.json").read_text())["options"]
    assert (options["intensity"], options["targets"]) == (
        "vendor",
        [{"name": "A", "start": 1.9, "end": 2.1, "mz": "57"}],
    )


def test_uneven_steps_and_a_sloping_baseline(lab):
    """Above the line from 10 to 22, the points are 0, 8, 20, 4 and 0 at 0, 1, 3, 4 and 6 s."""
    points = [(0, 10), (1, 20), (3, 36), (4, 22), (6, 22)]
    run = [Record(60000 + 1000 * second, [(1140, 470 + value)]) for second, value in points]
    row = areas(lab, run, ("A", 1, 1.1, 57)).iloc[0]
    assert row[["rt / min", "area", "height"]].tolist() == pytest.approx([1.05, 4 + 28 + 12 + 4, 20])


def test_the_apex_and_the_height_are_those_above_the_baseline(lab):
    """The baseline rises by 20 a point, so the signal itself is highest at the end."""
    row = gc_areas(lab, [value + 20.0 * k for k, value in enumerate(TRIANGLE)], 1.9, 2.1)
    assert row[["rt / min", "area", "height"]].tolist() == pytest.approx([2, 150, 50])


def test_the_boundary_between_whole_masses_counts(lab):
    """The ion is stored at m/z 57.7."""
    run = [Record(60000 + 600 * k, [(1154, 470 + value)]) for k, value in enumerate(TRIANGLE)]
    rows = [("A", 1.9, 2.1, 57), ("B", 1.9, 2.1, 58)]
    assert areas(lab, run, *rows)["area"].fillna(0).tolist() == [0, 150]
    assert areas(lab, run, *rows, mz_boundary=0.85)["area"].fillna(0).tolist() == [150, 0]
    command(lab, rows, "--mz-boundary", "0.85")
    assert [line.split(",")[5] for line in lab.lines("a.csv")[1:]] == ["150.0", ""]


def test_gc_areas_bring_the_doubts_about_their_signal(lab):
    values = [0.0] * 30 + [value + 7.0 for value in TRIANGLE[30:]]
    run = gcd2csv.read_gcd(lab.put("a.gcd", compound(build_gcd.streams([Channel(values, interval=600, delay=60000)]))))
    with pytest.warns(UserWarning, match="exactly 0 from 1.000 to 1.290 min"):
        run.areas(targets(("A", 1.9, 2.1)))
    assert "exactly 0 from" in command(lab, [("A", 1.9, 2.1)], tool=gcd2csv).err


def test_a_clear_peak_is_clear_however_small_its_unit(lab):
    row = gc_areas(lab, [5e-6 + value / 1e6 for value in TRIANGLE], 1.9, 2.1)
    assert (row["area"], row["remark"]) == (pytest.approx(150e-6), "")


def test_a_time_that_runs_backwards_is_told(lab):
    run = records()
    run[150].ms -= 15000
    lab.put("a.qgd", qgd(run))
    assert "the time runs backwards at scan 150" in command(lab, [("A", 1.9, 2.1, 57)]).err


def test_a_lost_scan_between_the_limits_gets_a_remark(lab):
    found, run = streams(records()), records()
    start = sum(len(record.pack(0)) for record in run[:100])
    found[RAW + "MS Raw Data"] = (
        found[RAW + "MS Raw Data"][:start] + bytes(32) + found[RAW + "MS Raw Data"][start + 32 :]
    )
    lab.put("a.qgd", compound(found))
    command(lab, [("A", 1.9, 2.1, 57), ("B", 2.5, 2.7, 57)], "--salvage")
    remarks = pd.read_csv(lab.output / "a_partial.csv")["remark"].tolist()
    assert remarks == ["a scan between the limits is lost", "no clear peak"]


def test_channels_in_different_units_share_no_column(lab):
    for name, unit in {"a": "uV", "b": "mV"}.items():
        channel = Channel([value + 7.0 for value in TRIANGLE], interval=600, delay=60000, unit=unit)
        lab.put(f"{name}.gcd", compound(build_gcd.streams([channel])))
    command(lab, [("A", 1.9, 2.1)], "--combine", tool=gcd2csv)
    cells = [line.split(",")[2:] for line in lab.lines("combined_areas.csv")]
    assert cells == [["A / uV", "A / mV"], ["150.0", ""], ["", "150.0"]]
    said = command(lab, [("A", 1.9, 2.1)], "--combine", "--format", "long", "--overwrite", tool=gcd2csv).err
    assert "are in different units: uV in a.gcd, mV in b.gcd" in said


def test_a_row_for_each_trace(lab):
    run = []
    for scan, sim, late in zip(records(), records(kind="SIM", event=1), records(kind="SIM", event=2), strict=True):
        sim.points = sim.points[:1] if len(sim.points) > 1 else [(1142, 470)]
        run += [
            scan,
            Record(scan.ms + 1, [(3202, 1140, sim.points[0][1])], "MRM", event=3),
            sim if scan.ms < 150000 else late,
        ]
    table = areas(lab, run, ("A", 1.9, 2.1, "57"), ("B", 1.9, 2.1, ""), ("C", 1.9, 2.1, "57.0 207"))
    assert list(zip(table["name"], table["trace"], table["area"].round(), strict=True)) == [
        ("A", "m/z 57", 150), ("A", "SIM m/z 57.1, event 1", 150), ("A", "MRM m/z 160.1>57.0, event 3", 150),
        ("B", "TIC", 150), ("C", "m/z 57", 150), ("C", "MRM m/z 160.1>57.0, event 3", 150), ("C", "m/z 207", 0),
    ]  # fmt: skip


def test_the_tic_of_sim_stands_in_where_there_are_no_full_scans(lab):
    table = areas(lab, records()[:40] + records(kind="SIM", event=1)[40:], ("A", 1.9, 2.1))
    assert table[["trace", "area"]].to_numpy().tolist() == [["SIM TIC, event 1", pytest.approx(150)]]


def test_each_gc_channel_whatever_times_another_table_selects(lab):
    channels = [
        Channel([factor * value + 7.0 for value in TRIANGLE], factor, f"FID{factor}", 600, 60000) for factor in (1, 3)
    ]
    lab.put("a.gcd", compound(build_gcd.streams(channels)))
    said = command(lab, [("A", 1.9, 2.1, "any")], "--what", "chroms", "--rt", ":1.5", tool=gcd2csv).err
    assert said == "warning: targets.csv: GC runs have no masses, so mz is not used: 'any' in row 2\n"
    assert lab.lines("a_areas.csv")[1:] == ["A,FID1,1.9,2.1,2.0,150.0,50.0,", "A,FID3,1.9,2.1,2.0,450.0,150.0,"]


@pytest.mark.parametrize(
    ("values", "remark"),
    [
        (gaussians(2), ""),
        (gaussians(2, noise=20), ""),
        (gaussians(2, 2.25, 1.75), ""),  # neighbours that are resolved
        (gaussians(1.97, 2.04), TWO_PEAKS),
        ([a + b for a, b in zip(gaussians(1.97), gaussians(2.05, height=50), strict=True)], ""),  # a twentieth of it
        (gaussians(2, baseline=lambda minutes: 9000 * math.exp(-2 * minutes)), ""),  # on a solvent's tail
        (gaussians(2.07), HIGH),
        (gaussians(1.93), HIGH),
        (gaussians(2.06, 2.14), HIGH),
        (gaussians(1.87, 1.95, 2.05, 2.13), f"{HIGH}; {TWO_PEAKS}"),
        (gaussians(2.11), f"no clear peak; {HIGH}"),
        (gaussians(2.4), "no clear peak"),
        (gaussians(2, height=5), "no clear peak"),
        (gaussians(2, height=-1000), f"no clear peak; {HIGH}"),
        ([5.0] * 201, "no clear peak"),
        ([5.0] * 100 + [900.0] + [5.0] * 100, "no clear peak"),  # a spike
    ],
)
def test_remarks(lab, values, remark):
    row = gc_areas(lab, values, 1.9, 2.1)
    assert (without_times(row["remark"]), math.isfinite(row["area"])) == (remark, True)


@pytest.mark.parametrize("kind", ["scan", "SIM"])
def test_saturation_is_remarked_on_in_the_traces_that_it_touches(lab, kind):
    run = records([1 + value for value in TRIANGLE], kind=kind, width=4)
    run[100].points[0] = (1142, SATURATED | 520)
    table = areas(lab, run, ("A", 1.9, 2.1, "57"), ("B", 1.9, 2.1, ""), ("C", 1.9, 2.1, "207"), ("D", 2.01, 2.1, ""))
    assert table["remark"].str.contains("the detector was saturated").tolist() == [True, True, False, False]


def test_events_that_take_turns_are_remarked_on_until_one_is_chosen(lab):
    run = [each for pair in zip(records(), records([0] * 201, event=1), strict=True) for each in pair]
    assert "events take turns" in areas(lab, run, ("A", 1.9, 2.1, 57))["remark"][0]
    assert areas(lab, run, ("A", 1.9, 2.1, 57), event=0).iloc[0, -3:].tolist() == [150, 50, ""]


@pytest.mark.parametrize(
    ("run", "target", "cause"),
    [
        (records(), (0.98, 2.1, 57), "a limit lies outside"),
        (records(), (1.9, 3.02, ""), "a limit lies outside"),
        (records(), (7, 8, ""), "a limit lies outside"),
        (records(kind="SIM"), (7, 8, 57), "a limit lies outside"),
        (records()[:99] + records()[102:], (1.9, 2.1, 57), "the trace has a gap"),
        (records()[:80] + records()[97:], (1.9, 2.1, 57), "the trace has a gap"),
        (records()[:80] + records()[120:], (1.9, 2.1, ""), "the trace has a gap"),
        (records(), (1.995, 2.015, 57), "fewer than 3 points"),
        (records(), (1.9, 2.1, 414), "the run has no such ion"),
        (records(kind="SIM"), (1.9, 2.1, "57.05"), "the run has no such ion"),
    ],
)
def test_what_was_not_measured_is_empty(lab, run, target, cause):
    ((*numbers, remark),) = areas(lab, run, ("A", *target)).iloc[:, -4:].to_numpy()
    assert all(map(math.isnan, numbers)) and remark.startswith(f"not measured: {cause}")


def test_limits_may_lie_a_step_beyond_the_run_and_three_points_are_enough(lab):
    assert areas(lab, records(), ("A", 0.99, 3.01, 57), ("B", 1.99, 2.01, 57))["area"].tolist() == [150, 6]


@pytest.mark.parametrize("values", [[0.0] * 201, [1.0] * 100 + [math.nan] + [1.0] * 100])
def test_a_channel_without_a_signal_has_no_area(lab, values):
    row = gc_areas(lab, values, 1.9, 2.1)
    assert math.isnan(row["area"]) and row["remark"] == "not measured: the channel has no signal"


@pytest.fixture
def batch(lab):
    for number in (10, 2):
        lab.put(f"S{number}.qgd", qgd(records([number * value for value in TRIANGLE])))
    return [("A", 1.9, 2.1, "57"), ("Two", 1.9, 2.1, "57 414"), ("A", 7, 8, "57")]


@pytest.mark.parametrize(
    ("flags", "cells"),
    [("", ["300.0,300.0,,", "1500.0,1500.0,,"]), ("--value height", ["100.0,100.0,,", "500.0,500.0,,"])],
)
def test_a_sheet_has_a_row_per_run(lab, batch, flags, cells):
    said = command(lab, batch, "--combine", *flags.split()).err
    assert lab.lines("combined_areas.csv") == [
        "file,sample_name,A,Two (m/z 57),Two (m/z 414),A (2)",
        *(f"{file},Synthetic run,{row}" for file, row in zip(["S2.qgd", "S10.qgd"], cells, strict=True)),
    ]
    assert [line.split(": ")[1] for line in said.splitlines()] == ["Two (m/z 414)", "A from 7 min (m/z 57)"]


def test_stacked_rows_and_remarks_in_the_workbook(lab, batch):
    command(lab, batch, "--combine", "--format", "long", "--to", "xlsx")
    sheets = pd.read_excel(lab.output / "combined_areas.xlsx", None)
    assert sheets["data"].iloc[4, :9].tolist() == ["S10.qgd", "Synthetic run", "A", "m/z 57", 1.9, 2.1, 2, 1500, 500]
    assert sheets["warnings"].iloc[0].tolist() == ["S2.qgd", "Two (m/z 414): not measured: the run has no such ion"]


def test_a_trace_that_only_other_runs_have_is_explained(lab):
    lab.put("a.qgd", qgd(records()))
    lab.put("b.qgd", qgd(records(kind="SIM")))
    said = command(lab, [("A", 1.9, 2.1, 57)], "--combine").err
    assert "b.qgd: only other runs have a trace for these, so they are empty: A (m/z 57)" in said


@pytest.mark.parametrize("flags", ["", "--to xlsx", "--combine --to parquet"])
def test_skip_existing_notices_changed_targets_and_intensities(lab, flags):
    lab.put("a.qgd", qgd(records()))
    counts = []
    for end, more in [(2.1, ""), (2.1, ""), (2.2, ""), (2.2, "--intensity stored")]:
        command(lab, [("A", 1.9, end, 57)], "--skip-existing", *flags.split(), *more.split())
        counts.append(len(lab.files()))
    assert counts == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--what areas", "needs --targets"),
        ("--targets t.csv", "does not go with --targets"),
        ("--what areas --targets t.csv --rt 1:2", "does not go with --rt"),
        ("--what areas --targets t.csv --combine --value concentration", "--value needs"),
    ],
)
def test_flags_that_make_no_sense(lab, flags, cause):
    result = lab.run(*flags.split(), tool=gcd2csv)
    assert result.status == 2 and cause in result.err


def test_workers_get_the_targets(lab, batch):
    targets(*batch).to_csv("t.csv", index=False)
    lab.run("--what", "areas", "--targets", "t.csv", "--combine", "--jobs", "2")
    assert lab.lines("combined_areas.csv")[2].endswith(",1500.0,1500.0,,")


def test_known_areas(samples):
    rows = [("A", 1.9, 2.1, 57), ("B", 2.4, 2.6, 68), ("C", 2.9, 3.15, 91), ("D", 2.9, 3.025, 91)]
    table = with_its_warnings(qgd2csv.read_qgd(samples / "qgd_more/known_areas.qgd"), targets(*rows))
    assert table["area"].tolist()[:3] == pytest.approx([100_000, 5_000, 100_000], rel=0.002)
    assert table["remark"].map(without_times).tolist() == ["", "", TWO_PEAKS, HIGH]


def test_the_real_runs_have_the_vendors_areas_and_few_remarks(samples):
    runs = {
        gcd2csv.read_gcd(samples / "gcd/FS19_214.gcd"): 68,
        qgd2csv.read_qgd(samples / "exports/two_events.qgd"): 14,
    }
    without_remark = []
    for run, least in runs.items():
        ours = with_its_warnings(run, run.peaks())
        is_close = (ours["area"] / run.peaks()["area"]).between(0.9, 1.1)
        assert is_close.sum() >= least
        without_remark += is_close[ours["remark"] == ""].tolist()
    assert len(without_remark) >= 65 and sum(without_remark) >= 0.9 * len(without_remark)


def test_the_stored_peaks_of_the_example_are_good_targets():
    run = qgd2csv.read_qgd(ROOT / "example.qgd")
    with pytest.warns(UserWarning, match="Naphthalene"):
        theirs = run.peaks()
    ours = with_its_warnings(run, theirs)
    assert ours["area"].tolist() == pytest.approx(theirs["area"].tolist(), rel=0.005)
    assert set(ours["remark"]) == {"", "the detector was saturated"}


def test_an_ion_on_the_edge_between_two_masses_and_its_cure(lab):
    """It is stored at m/z 450.50, and in every fourth scan at 450.55. Nothing lies just inside the edge of m/z 57."""
    run = [
        Record(60000 + 600 * k, [(1140, 470 + value), (1151, 470 + value), (9010 + (k % 4 == 0), 470 + value)])
        for k, value in enumerate(TRIANGLE)
    ]
    rows = [("A", 1.9, 2.1, "450 451 57")]
    assert ["--mz-boundary" in remark for remark in areas(lab, run, *rows)["remark"]] == [True, True, False]
    assert areas(lab, run, *rows, mz_boundary=0.75).iloc[0, -3:].tolist() == [150, 50, ""]


def test_an_ion_that_the_event_of_that_time_never_has_is_not_measured(lab):
    """The first event has m/z 57 only in its peak, and the second has none."""
    run = records()[:150] + records(event=1)[150:]
    table = areas(lab, run, ("Zero", 1.2, 1.4, 57), ("Both", 2.4, 2.6, 57), ("Late", 2.7, 2.9, 57))
    assert table["area"].fillna(-1).tolist() == [0, 0, -1] and table["remark"][0] == "no clear peak"
    assert "some full scans" in table["remark"][1] and table["remark"][2].startswith("not measured")


def test_the_samples_with_an_edge_with_segments_and_with_true_zeros(samples):
    def row(name, *target):
        return with_its_warnings(qgd2csv.read_qgd(samples / name), targets(("A", *target))).iloc[0]

    assert "--mz-boundary" in row("qgd_more/edge_mass.qgd", 5.4, 5.6, 450)["remark"]
    assert row("qgd_more/known_areas.qgd", 1.9, 2.1, 70)["area"] == 0
    assert math.isnan(row("qgd_more/two_segments.qgd", 1.9, 2.1, 207)["area"])
    assert [row(f"real_numbers/reaction_{name}.qgd", 5.96, 6.07, 146)["area"] for name in ("D5", "F12")] == [0, 0]


def test_a_transition_selects_its_precursor_too(lab):
    run = [
        Record(60000 + 600 * k, [(3202, 1180, 470 + value), (3562, 1180, 470 + 2 * value)], "MRM")
        for k, value in enumerate(TRIANGLE)
    ]
    table = areas(lab, run, ("A", 1.9, 2.1, "160.1>59.0"), ("B", 1.9, 2.1, "178 > 59"), ("C", 1.9, 2.1, "160.2>59"))
    assert table["area"].fillna(-1).tolist() == [150, 300, -1] and table["trace"][2] == "m/z 160.2>59"
    said = lab.run("--mz", "178.1>59.0", "160>60").err
    assert lab.lines("a_MRM.csv")[0].endswith("total_intensity,178.1>59.0")
    assert said.endswith("no MRM record has m/z 160>60\n") and len(said.splitlines()) == 1


def test_areas_need_no_matplotlib(lab, batch, monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("matplotlib", "qgd2csv_extras.areas.picture"))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert command(lab, batch, "--combine", "--to", "xlsx").status == 0


def test_a_mass_within_the_scanned_range_that_has_no_point_is_0(lab):
    table = areas(lab, records(), ("A", 1.9, 2.1, "56 70 208 80:81"))
    assert list(zip(table["trace"], table["area"].fillna(-1), table["remark"].str[:13], strict=True)) == [
        ("m/z 56", -1, "not measured:"), ("m/z 70", 0, "no clear peak"), ("m/z 208", -1, "not measured:"),
        ("m/z 80", 0, "no clear peak"), ("m/z 81", 0, "no clear peak"),
    ]  # fmt: skip


def test_the_range_is_that_of_the_event_of_that_time(lab):
    run = records()[:150] + records([*TRIANGLE[:-1], 1], mass=50, event=1)[150:]
    assert areas(lab, run, ("A", 2.7, 2.9, "57"), ("B", 1.2, 1.4, "50"))["area"].fillna(-1).tolist() == [0, -1]
