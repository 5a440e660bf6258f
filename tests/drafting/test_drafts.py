"""--what targets: one table for the batch, which --targets reads as it is."""

import sys
import weakref
from types import SimpleNamespace

import build_batches
import build_gcd
import build_qgd
import measure_areas
import numpy as np
import pandas as pd
import pytest
from build_batches import peak
from build_compound import compound
from build_gcd import Channel
from build_qgd import SATURATED
from peak_cases import DECANE, LIMONENE, MINUTES, gc, ms, ms_records, signal

import gcd2csv
import qgd2csv
from qgd2csv_extras.drafting import groups
from qgd2csv_extras.drafting import targets as drafted_targets
from qgd2csv_extras.drafting.groups import Group

TITLES = ["name", "start / min", "end / min", "mz", "relative to", "rt / min", "runs", "largest area %"]
TITLES += ["strongest ions", "limits"]


def draft(lab, *flags, tool=gcd2csv):
    result = lab.run("--what", "targets", "--overwrite", *flags, tool=tool)
    assert result.status == 0
    return pd.read_csv(lab.output / "targets.csv", keep_default_na=False), result.err


def test_the_table_of_gc_ms_runs(lab):
    lab.put("a.qgd", ms((1, DECANE), (2, LIMONENE)))
    lab.put("b.qgd", ms((1.01, DECANE)))
    table, said = draft(lab, tool=qgd2csv)
    assert (list(table), lab.files(), said) == (TITLES, ["targets.csv"], "")
    assert table.drop(columns=TITLES[1:3]).to_numpy().tolist() == [
        ["1.005 min", "TIC", "", 1.005, 2, 100, "57 43 71", "found"],
        ["2.000 min", "TIC", "", 2, 1, pytest.approx(25, abs=0.05), "68 93", "found"],
    ]


@pytest.mark.parametrize("flags", ["", "--decimal ,", "--sep tab", "--sep :", "--to xlsx"])
@pytest.mark.parametrize("tool", [qgd2csv, gcd2csv])
def test_it_is_read_unchanged_and_gives_the_areas_that_went_in(lab, tool, flags):
    lab.put("a.qgd", ms((1, DECANE), (1.05, LIMONENE)))
    lab.put("a.gcd", gc(signal((1, 60_000), (1.05, 20_000))))
    lab.run("--what", "targets", *flags.split(), tool=tool)
    result = lab.run("--what", "areas", "--targets", lab.output / lab.files()[0], tool=tool)
    assert result.err == "" and pd.read_csv(lab.output / "a.csv")["area"].tolist() == pytest.approx(
        [6e4, 2e4], rel=0.02
    )


def test_gc_runs_have_no_masses_and_the_library_gives_the_same_table(lab):
    paths = [lab.put(f"{name}.gcd", gc(signal((1, 5e4), (3, area)))) for name, area in {"a": 1e4, "b": 5e4}.items()]
    table, _ = draft(lab)
    assert list(table) == [title for title in TITLES if title not in ("mz", "strongest ions")]
    for runs in (paths, "input", map(gcd2csv.read_gcd, paths)):
        assert gcd2csv.draft_targets(runs).to_numpy().tolist() == table.to_numpy().tolist()
    assert gcd2csv.draft_targets(paths[0], rt=(2, None))["largest area %"].tolist() == [100]
    with pytest.raises(ValueError, match=r"there is no \.qgd file"):
        qgd2csv.draft_targets("input")


def test_a_name_is_that_of_the_same_stored_peak_in_most_runs_that_have_it(lab):
    """Each peak has 60,000, and half of its height 0.012 min from its top."""
    stored = {
        1: [[(0, 60_000, "=Decane"), (0.005, 900, "Rider")], [(0.01, 110_000, "=Decane")], [(0, 60_000, "")]],
        1.5: [[(0, 60_000, "Only once")], [], [(0, 60_000, "Other")]],
        2: [[(0, 29_000, "Too small")]] * 3,
        2.5: [[(0, 121_000, "Too large")]] * 3,
        3: [[(0.02, 60_000, "After")], [(-0.02, 60_000, "After")], [(0, 60_000, "After")]],
        3.5: [[(0, 31_000, "Y")]] * 3,
        4: [[(0, 60_000, "Y")], None, None],
        4.5: [[(0, 60_000, "Half")], [], None],
    }
    for run in range(3):
        minutes = [minute for minute, runs in stored.items() if runs[run] is not None]
        names = [(minute + off, area, name) for minute in minutes for off, area, name in stored[minute][run]]
        lab.put(f"{run}.qgd", ms(*((minute, DECANE) for minute in minutes), names=names))
    said = lab.run("--what", "targets").out
    assert pd.read_csv(lab.output / "targets.csv")["name"].tolist() == [
        "'=Decane", "1.500 min", "2.000 min", "2.500 min", "3.000 min", "Y at 3.500 min", "Y at 4.000 min", "4.500 min"
    ]  # fmt: skip
    assert said.count(r"3 names come from the runs' method (C:\GCMSsolution\Data\synthetic.qgm)") == 1


def test_a_gc_peak_takes_no_name_from_another_channel(lab):
    stored = build_gcd.peak_table([(0x10, 60_000, 5e4, 1, 1, 1)])
    channels = [Channel(list(signal((3, 5e4))), 1, "FID1", 100, 0, peaks=stored)]
    channels.append(Channel(list(signal((1, 5e4))), 2, "FID2", 100, 0))
    named = build_gcd.compound_streams([build_gcd.Compound("Ethanol", 1, 5e4, 1)])
    lab.put("a.gcd", compound(build_gcd.streams(channels) | named))
    assert draft(lab)[0]["name"].tolist() == ["1.000 min", "3.000 min"]
    channels[0].values = channels[1].values
    lab.put("a.gcd", compound(build_gcd.streams(channels[:1]) | named))
    assert draft(lab)[0]["name"].tolist() == ["Ethanol"]


def test_a_targets_time_is_the_median_and_its_ions_are_of_its_highest_run_that_is_not_saturated(lab):
    clipped = ms_records((2.02, {57: 9e5, 44: 8e5}))
    clipped[606].points[0] = (880, SATURATED | clipped[606].points[0][1])
    lab.put("clipped.qgd", build_qgd.qgd(clipped))
    assert draft(lab, tool=qgd2csv)[0]["strongest ions"].tolist() == ["57 44"]
    lab.put("low.qgd", ms((2, {57: 9000, 41: 800}))), lab.put("high.qgd", ms((2.003, {57: 9e4, 43: 8000})))
    assert draft(lab, tool=qgd2csv)[0][["rt / min", "strongest ions"]].to_numpy().tolist() == [[2.003, "57 43"]]


def test_the_largest_percentage_is_that_of_the_sheet(lab):
    """In b, the peak at 3 min rides on a tail, whose area it gets."""
    lab.put("a.gcd", gc(signal((1, 9e4), (3, 1e3))))
    lab.put("b.gcd", gc(signal((3, 9e3)) + peak(MINUTES, 2.7, 0.01, 3e5, tail=0.15), signal((1, 5e3), (4, 5e3))))
    table, _ = draft(lab)
    lab.run("--what", "areas", "--targets", "output/targets.csv", "--combine", "--format", "long", tool=gcd2csv)
    areas = pd.read_csv(lab.output / "combined_areas.csv")
    areas["%"] = 100 * areas["area"] / areas.groupby(["file", "trace"])["area"].transform("sum")
    assert table["largest area %"].tolist() == areas.groupby("name")["%"].max().round(2).tolist()
    assert table["runs"].tolist() == areas[areas["area"] > 0].groupby("name")["file"].nunique().tolist() == [2, 1, 2, 1]


def test_beside_a_solvent_a_hundredth_of_the_second_largest_is_drafted_and_rt_reaches_the_rest(lab):
    lab.put("a.gcd", gc(signal((1, 1e8), (2, 50_000), (2.5, 550), (3, 450), (3.5, 200))))
    lab.put("aborted.gcd", gc(signal((1, 1e6))[:700]))
    table, said = draft(lab)
    assert table["rt / min"].tolist() == pytest.approx([1, 2, 2.5], abs=0.002)
    assert "2 smaller peaks are left out" in said and "--rt" in said and table["largest area %"][1] == 0.05
    table, said = draft(lab, "--rt", "2.8:")
    assert (table["rt / min"].tolist(), said) == (pytest.approx([3, 3.5], abs=0.002), "")


def test_a_peak_with_a_thousandth_is_drafted_and_a_ripple_on_a_tail_counts_without_that(lab):
    tail = peak(MINUTES, 3, 0.01, 1e6, tail=0.15) + peak(MINUTES, 3.7, 0.01, 1500)
    lab.put("a.gcd", gc(signal((1, 1e6), (2.3, 2100), (2.6, 1900)) + tail))
    table, said = draft(lab)
    assert table["rt / min"].round(1).tolist() == [1, 2.3, 3] and "2 smaller peaks" in said


def test_if_no_run_has_a_signal_it_says_that(lab):
    lab.put("a.gcd", gc(0 * MINUTES))
    assert draft(lab)[1].endswith("no run has a signal, so the draft has no target\n")


def test_the_largest_120_are_kept_and_a_blanks_ghosts_displace_none(lab):
    minutes = np.arange(20_000) / 600
    for name, start, area in (("sample", 1, 1000), ("blank", 1.12, 10)):
        peaks = sum(peak(minutes, start + 0.24 * k, 0.006, area * (200 + k)) for k in range(125 if area > 10 else 30))
        lab.put(f"{name}.gcd", gc(100 + peaks))
    table, said = draft(lab)
    assert table["rt / min"].tolist() == pytest.approx([1 + 0.24 * k for k in range(5, 125)], abs=0.002)
    assert "35 smaller peaks are left out, since a draft has the 120 largest" in said


def test_blanks_failed_runs_and_a_second_detector_spoil_nothing(lab):
    peaks = (1, 5e4), (3, 2e4)
    lab.put("a.gcd", gc(signal(*peaks)))
    alone, _ = draft(lab)
    spike, cut = signal(seed=3), signal(*peaks)
    spike[1200], cut[1500:] = 9000, 0
    others = [[signal(seed=1, noise=50)], [signal(*peaks)[:601]], [np.zeros(3000)], [[1.0]], [spike], [cut]]
    for number, signals in enumerate([*others, [signal(*peaks), signal(*peaks, seed=2)], [np.full(3000, np.nan)]]):
        lab.put(f"{number}.gcd", gc(*signals))
    table, _ = draft(lab)
    assert table["runs"].tolist() == [3, 2]
    np.testing.assert_allclose(table[TITLES[1:3]], alone[TITLES[1:3]], atol=0.004)


def test_a_run_that_is_full_of_peaks_does_not_pass_for_noise(lab):
    lab.put("a.gcd", gc(signal(*((0.3 + 0.06 * k, 5000 * (1 + k % 5)) for k in range(75)))))
    assert len(draft(lab)[0]) == 75


@pytest.mark.parametrize("points", [1, 10, 25])
def test_noise_that_the_detector_has_smoothed_is_no_peak(lab, points):
    noise = np.random.default_rng(points).normal(0, 1, 30_000) * np.linspace(1, 5, 30_000)
    lab.put("a.gcd", gc(100 + np.convolve(noise, np.ones(points), "valid")))
    assert draft(lab)[0].empty


def test_without_a_peak_it_says_so(lab):
    lab.put("a.gcd", gc(signal()))
    table, said = draft(lab, "--plot")
    assert table.empty and "no peak was found" in said and "left out" not in said


def test_the_library_warns_as_the_command_does(lab):
    path = lab.put("a.gcd", gc(signal(*((0.2 * k, 5e5) for k in range(1, 11)), (3, 2000))))
    with pytest.warns(UserWarning, match="1 smaller peak") as caught:
        gcd2csv.draft_targets(path)
    assert f"targets: {caught[0].message}\n" in draft(lab)[1] and caught[0].filename == __file__


def test_a_peak_on_a_slope_ends_where_the_signal_falls_as_it_does_further_out(lab):
    lab.put("a.gcd", gc(signal((2, 3000)) + 500 * (5 - MINUTES)))
    ((start, end),) = draft(lab)[0][TITLES[1:3]].to_numpy()
    assert 1.9 < start < 1.98 and 2.02 < end < 2.1


def test_a_run_that_starts_late_cuts_no_limit_of_the_others(lab):
    lab.put("a.gcd", gc(signal((1, 5e4), (3, 2e4))))
    alone, _ = draft(lab)
    lab.put("b.gcd", compound(build_gcd.streams([Channel(list(signal()[:600]), 1, "FID1", 100, 120_000)])))
    pd.testing.assert_frame_equal(draft(lab)[0], alone)


def test_no_target_starts_before_the_runs(lab):
    """The run begins at 1.00035 min, on the flank of its peak."""
    values = signal((0.02, 5e4), (2, 5e4))
    lab.put("a.gcd", compound(build_gcd.streams([Channel(list(values), 1, "FID1", 100, 60_021)])))
    assert draft(lab)[0]["start / min"][0] == 1.001


def test_one_overloaded_peak_among_twenty_narrow_ones_fits_its_limits(lab):
    for number in range(20):
        lab.put(f"{number}.gcd", gc(signal((2.1, 5000), seed=number)))
    giant = lab.put("giant.gcd", gc(signal() + peak(MINUTES, 2, 0.01, 5e6, overload=100)))
    (area,) = gcd2csv.read_gcd(giant).areas(draft(lab)[0].assign(limits="listed"))["area"]
    assert area == pytest.approx(5e6, rel=0.04)


def test_a_small_peak_links_no_two_compounds_and_a_large_one_does(lab):
    for name, minute in {"a": 2, "b": 2.06}.items():
        lab.put(f"{name}.gcd", gc(signal((1, 1e6), (minute, 5e5))))
    for area, times in [(9e3, [1, 2, 2.06]), (2e4, [1, 2.03])]:
        lab.put("hump.gcd", gc(signal((1, 1e6)) + peak(MINUTES, 2.03, 0.03, area)))
        assert draft(lab)[0]["rt / min"].tolist() == pytest.approx(times, abs=0.004)


def test_two_compounds_that_one_run_has_both_stay_apart_under_a_wide_peak(lab):
    lab.put("a.gcd", gc(signal((2, 5e4), (2.08, 5e4))))
    lab.put("b.gcd", gc(signal() + peak(MINUTES, 2.07, 0.06, 5e6)))
    table, _ = draft(lab)
    assert table["runs"].tolist() == [1, 2] and 2 < table["end / min"][0] < 2.07


def test_neighbours_meet_in_their_valley_so_that_listed_limits_work_too(lab):
    """Halfway between the tops lies a sixth of the tailing peak, which is more than the small one has."""
    run = lab.put("a.gcd", gc(signal((2.13, 8000)) + peak(MINUTES, 2, 0.01, 1e5, tail=0.03)))
    table, _ = draft(lab)
    assert table["end / min"][0] == table["start / min"][1] == pytest.approx(2.107, abs=0.006)
    found, listed = (gcd2csv.read_gcd(run).areas(table.assign(limits=kind))["area"] for kind in ("found", "listed"))
    assert listed.tolist() == pytest.approx(found.tolist(), rel=0.02)


def test_neighbours_meet_between_the_last_top_of_one_and_the_first_of_the_other(lab):
    """The valley of most runs lies after the top of the last run's second peak."""
    for number, shift in enumerate([0, 0, 0, -0.02, -0.035]):
        lab.put(f"{number}.gcd", gc(signal((2 + shift, 5e4), (2.06 + shift, 5e4), seed=number)))
    table, _ = draft(lab)
    assert table["runs"].tolist() == [5, 5] and 2 < table["end / min"][0] < 2.025


@pytest.mark.parametrize(("shift", "said"), [(0.2, "0.20 min late"), (-0.1, "0.10 min early"), (0.01, "")])
def test_a_run_whose_peaks_are_all_early_or_late_is_named_and_wider_limits_take_it_in(lab, shift, said):
    peaks = [(1, 4e4), (2.2, 2e4), (3.1, 8e4)]
    for name, own in {"a": shift, "b": 0, "c": 0}.items():
        lab.put(f"{name}.gcd", gc(signal(*((minute + own, area) for minute, area in peaks))))
    lab.put("other.gcd", gc(signal((1, 4e4), (2.5, 2e4), (3.7, 8e4))))
    found = draft(lab)[1]
    assert found.startswith(f"warning: a.gcd: its peaks are all {said}. ") == bool(said) == bool(found.count("\n"))
    wider = pd.DataFrame([("A", minute - 0.15, minute + 0.25, "found") for minute, _ in peaks])
    areas = gcd2csv.read_gcd("input/a.gcd").areas(wider.set_axis(["name", "start", "end", "limits"], axis=1))["area"]
    assert areas.tolist() == pytest.approx([area for _, area in peaks], rel=0.01)


def test_a_run_whose_largest_peak_is_on_time_is_not_late(lab):
    for name, shift in {"a": 0.2, "b": 0, "c": 0}.items():
        lab.put(f"{name}.gcd", gc(signal((0.5, 2e5), (1 + shift, 4e4), (2.2 + shift, 2e4), (3.1 + shift, 8e4))))
    assert "late" not in draft(lab)[1]


def test_a_late_run_whose_peaks_stay_in_their_targets_is_not_said_to_leave_them(lab):
    """The runs between it and the usual ones link their peaks."""
    for number, shift in enumerate([0.042, 0.021, 0, 0, 0, -0.01, -0.01]):
        lab.put(f"{number}.gcd", gc(signal((1 + shift, 4e4), (2.2 + shift, 2e4), (3.1 + shift, 8e4))))
    table, said = draft(lab)
    assert table["runs"].tolist() == [7] * 3 and "0.gcd: its peaks are all 0.04 min late, but still lie" in said


def test_the_peaks_of_a_late_run_are_not_also_called_drifted(lab):
    """They are so little late that their targets touch those of the other runs."""
    for name, shift in {"a": 0.06, "b": 0, "c": 0}.items():
        lab.put(f"{name}.gcd", gc(signal((1 + shift, 4e4), (2.2 + shift, 2e4), (3.1 + shift, 8e4))))
    table, said = draft(lab)
    assert table["end / min"][::2].tolist() == table["start / min"][1::2].tolist()
    assert "all 0.06 min late" in said and said.count("\n") == 1


def test_a_run_is_used_as_it_was_read(lab):
    found = build_qgd.streams(ms_records((1, DECANE))) | build_qgd.peak_streams([(60_000, 6e4, 1, "ñ")])
    found[build_qgd.RAW + "MS Raw Data"] = found[build_qgd.RAW + "MS Raw Data"][:-5]
    path = lab.put("a.qgd", compound(found))
    with pytest.warns(UserWarning, match="salvaged"):
        run = qgd2csv.read_qgd(path, salvage=True, encoding="cp1250")
        path.unlink()
        assert qgd2csv.draft_targets([run])["name"].tolist() == ["ń"]


def test_a_ragged_crest_is_one_peak(lab):
    values = signal((1, 1e6))
    values[599:602] = 0.98 * values[598], 0.97 * values[598], 0.98 * values[598]
    lab.put("a.gcd", gc(values))
    assert len(draft(lab)[0]) == 1


def test_a_compound_that_drifted_is_pointed_out_and_the_advice_mends_it(lab):
    for name, minute in {"a": 1, "b": 1.09}.items():
        lab.put(f"{name}.gcd", gc(signal((minute, 5e4))))
    table, said = draft(lab)
    start, end = table["start / min"][0], table["end / min"][1]
    assert f"may be one compound that drifted; if so, list one target from {start} to {end} min" in said
    one = pd.DataFrame({"name": ["A"], "start": [start], "end": [end], "limits": ["found"]})
    areas = [gcd2csv.read_gcd(f"input/{name}.gcd").areas(one)["area"][0] for name in "ab"]
    assert areas == pytest.approx([5e4, 5e4], rel=0.01)


@pytest.mark.parametrize(
    ("minute", "ions", "said"),
    [(1.09, DECANE, "one compound that drifted"), (1.09, LIMONENE, ""), (1, LIMONENE, "may be two compounds")],
)
def test_ions_tell_one_compound_from_two(lab, minute, ions, said):
    lab.put("a.qgd", ms((1, DECANE))), lab.put("b.qgd", ms((minute, ions)))
    found = draft(lab, tool=qgd2csv)[1]
    assert said in found and bool(said) == bool(found)


def test_different_method_files_are_named(lab):
    other = build_gcd.xml_property().replace(b"synthetic".hex().upper().encode(), b"other".hex().upper().encode())
    lab.put("a.gcd", gc(signal((1, 5e4)))), lab.put("b.gcd", gc(signal((1, 5e4)), **{"File Property": other}))
    assert "different method files (synthetic.gcm, other.gcm)" in draft(lab)[1]


def test_sim_counts_where_there_are_no_full_scans_and_event_chooses(lab):
    sim = ms_records((1, LIMONENE), (2, LIMONENE), (4, LIMONENE), kind="SIM", event=1)
    lab.put("a.qgd", build_qgd.qgd(sorted(ms_records((1, DECANE))[:900] + sim, key=lambda record: record.ms)))
    table, said = draft(lab, tool=qgd2csv)
    assert table["strongest ions"].tolist() == ["57 43 71", "68.0 93.0"]
    assert "1 peak is left out that only SIM or MRM sees, at 2.00 min; --event reaches" in said and said.endswith(
        ": 1\n"
    )
    assert draft(lab, "--event", "1", tool=qgd2csv)[0]["strongest ions"].tolist() == ["68.0 93.0"] * 3


def test_beside_a_table_of_each_run(lab):
    lab.put("a.gcd", gc(signal((1, 5e4)))), lab.put("b.gcd", gc(signal((1, 5e4))))
    lab.run("--what", "chroms,targets", "--plot", tool=gcd2csv)
    assert lab.files() == ["a.csv", "a.png", "b.csv", "b.png", "targets.csv", "targets.png"]


def test_no_run_is_kept_once_its_peaks_are_known(lab, monkeypatch):
    def load(*arguments, load=gcd2csv._load, **keywords):
        alive.append(sum(signal() is not None for signal in signals))
        run = load(*arguments, **keywords)
        signals.append(weakref.ref(run.channels[0].values))
        return run

    signals, alive = [], []
    monkeypatch.setattr(gcd2csv, "_load", load)
    for name in "abcd":
        lab.put(f"{name}.gcd", gc(signal((1, 5e4))))
    draft(lab, "--plot"), gcd2csv.draft_targets("input")
    assert alive[:4] == [0] * 4 and max(alive) <= 1


def test_without_scipy_the_message_says_what_to_install_and_areas_work(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    lab.put("a.gcd", gc(signal((1, 5e4)))), lab.put("t.csv", b"name,start,end\nA,0.9,1.1")
    result = lab.run("--what", "targets", tool=gcd2csv)
    assert (result.status, result.err.strip().endswith("-m pip install scipy")) == (2, True)
    assert lab.run("--what", "areas", "--targets", "t.csv", tool=gcd2csv).status == 0


def test_the_picture_shows_each_target_wide_and_tall_enough_to_be_seen(lab, figures):
    peaks = [(0.3 + 0.15 * k, 2000 if k % 7 == 3 else 5e4) for k in range(29)]
    lab.put("a.gcd", gc(signal((0.1, 5e5), *peaks)))
    table, _ = draft(lab, "--plot")
    _, *strips = figures[0].axes
    assert [text.get_text() for axes in strips for text in axes.texts] == table["name"].tolist()
    assert sum(len(axes.patches) for axes in strips) == len(table) == 30
    for axes in strips:
        (left, right), (_, top) = axes.get_xlim(), axes.get_ylim()
        rows = table[table["name"].isin([text.get_text() for text in axes.texts])]
        assert (rows["end / min"] - rows["start / min"]).min() > (right - left) / 60
        assert np.interp(rows["rt / min"], *axes.lines[0].get_data()).min() > top / 20


@pytest.mark.parametrize("count", [8, 9])
def test_more_than_eight_runs_open_with_a_map(lab, figures, count):
    for number in range(1, count):
        lab.put(f"S{number}.gcd", gc(signal((1, 10.0 ** (3 + number / 2)), (3, 1e4 * (number == 2)))))
    lab.put("S10.gcd", gc(signal((1, 1e4))[:1500]))
    table, _ = draft(lab, "--plot")
    axes = figures[0].axes[0]
    assert len(axes.images) == (count == 9)
    for image in axes.images:
        assert [label.get_text() for label in axes.get_yticklabels()] == [f"S{k}.gcd" for k in (*range(1, 9), 10)]
        darkness = image.norm(image.get_array())
        at_1, at_3 = (darkness[:, round(minute / 5 * darkness.shape[1])] for minute in (1, 3))
        np.testing.assert_allclose(np.diff(at_1[:8]), 0.1, atol=0.005)  # half of one of five decades
        assert (at_3[:8] > 0.1).tolist() == [False, True] + [False] * 6 and at_3[8] is np.ma.masked
        edges = [line[0, 0] for line in axes.collections[0].get_segments()]
        assert edges == sorted([*table["start / min"], *table["end / min"]])


def test_the_feet_of_a_trace_widen_no_target_and_a_chain_of_traces_leads_to_no_other_compound(lab):
    lab.put("a.gcd", gc(signal((1, 1e7), (2, 1e6))))
    for number in range(1, 7):
        lab.put(f"{number}.gcd", gc(signal((1, 1e7)) + peak(MINUTES, 2 + 0.08 * number, 0.06, 2000, tail=0.05)))
    table, _ = draft(lab, "--rt", ":2.6")
    assert table["rt / min"][1] == 2 and 2.04 < table["end / min"][1] < 2.25


# ---- Hard batches, and the samples -----------------------------------------------------------------------------------

IGNORE = pytest.mark.filterwarnings("ignore::UserWarning")


@IGNORE
@pytest.mark.parametrize("kind", build_batches.KINDS)
def test_hard_batches(tmp_path, kind):
    peaks, drafted, close = measure_areas.counts(
        measure_areas.draft_of_hard_batch(build_batches.KINDS[kind], 1, tmp_path)[1]
    )
    least = 0.9 if kind == "giants that reach a neighbour" else 0.95
    assert peaks > 90 and drafted == peaks and close >= least * peaks


@IGNORE
def test_the_sample_batch(samples):
    draft, ratios = measure_areas.draft_of_sample_batch()
    assert len(draft) == 6 and ratios == pytest.approx([1] * len(ratios), abs=0.1) and len(ratios) > 30


@IGNORE
def test_the_vendors_peaks(samples):
    ratios = [ratio for each in measure_areas.real_runs() for ratio in measure_areas.draft_of_real_run(*each)]
    peaks, drafted, close = measure_areas.counts(ratios)
    assert (peaks, drafted) == (29, 29) and close >= 25


@IGNORE
def test_real_spectra(samples):
    table = qgd2csv.draft_targets(samples / "real_numbers/alkanes.qgd")
    assert table["strongest ions"][table["largest area %"] > 0.1].tolist() == ["57 71 43"] * 8
    table = qgd2csv.draft_targets(samples.glob("real_numbers/reaction_*.qgd"))
    (dodecane,) = table[table["rt / min"].between(2.2, 2.35)].to_dict("records")
    assert (dodecane["runs"], dodecane["strongest ions"]) == (3, "57 43 71")


@IGNORE
def test_the_real_gc_batch(samples):
    figures = measure_areas.real_batch("gc")
    assert figures.targets <= 12 and figures.peaks == 129 and figures.close >= 126 and figures.orange <= 0.15
    large = figures.sheet.iloc[:, 2:].filter(regex=r"^8\.") > 1e8
    assert [{file[0] for file in figures.sheet["file"][large[name]]} for name in large] == [{"F"}, {"C"}]


@IGNORE
def test_the_real_gc_ms_batch(samples):
    figures = measure_areas.real_batch("gc_ms")
    assert figures.peaks == 212 and figures.close >= 135 and figures.near >= 175 and figures.orange <= 0.15


@IGNORE
def test_the_small_sample_cases(samples):
    folder = samples / "drafts"
    sample = gcd2csv.read_gcd(folder / "ghosts/sample.gcd")
    for runs in (folder / "ghosts", sample):
        assert sample.areas(gcd2csv.draft_targets(runs))["area"][:2].tolist() == pytest.approx([2e5, 1e6], rel=0.02)
    with pytest.warns(UserWarning, match=r"run_6\.gcd: its peaks are all 0\.20 min late"):
        gcd2csv.draft_targets(folder / "late")
    assert qgd2csv.draft_targets(folder / "borrowed_name.qgd")["name"].tolist() == ["2.000 min", "Toluene"]
    assert qgd2csv.draft_targets(folder / "clipped")["strongest ions"].tolist() == ["91 92 65"]


def test_the_peaks_of_events_that_follow_each_other_are_all_drafted(lab):
    lab.put("a.qgd", build_qgd.qgd(ms_records((1, DECANE))[:750] + ms_records((4, LIMONENE), event=1)[750:]))
    table, _ = draft(lab, tool=qgd2csv)
    assert table["rt / min"].tolist() == [1, 4]
    assert ((table["start / min"] < table["rt / min"] - 0.03) & (table["end / min"] > table["rt / min"] + 0.03)).all()


def run_peak(top, fraction, width=0.02):
    outline = SimpleNamespace(top=top, width=width, half_start=top - width / 2, half_end=top + width / 2)
    return SimpleNamespace(peak=outline, fraction=fraction, trace="FID")


def test_where_tops_mingle_the_larger_peak_keeps_its_target():
    """A speck of the first compound, which is the largest of all, lies after a large peak of the second."""

    def group(first_run, *peaks):
        members = [run_peak(top, fraction) for top, fraction in peaks]
        return Group({(run, "FID"): each for run, each in enumerate(members, first_run)})

    first, second = group(0, (2.0, 0.9), (2.12, 0.001)), group(2, (2.1, 0.5), (2.2, 0.5))
    assert drafted_targets._meeting_place(first, second) == pytest.approx(2.05)


def tops(every):
    return [[each.peak.top for each in group.members.values()] for group in every]


@pytest.mark.parametrize(("fraction", "expected"), [(5e-3, [[2, 2.015, 2.03]]), (5e-4, [[2, 2.015], [2.03]])])
def test_a_small_peak_widens_its_group_and_a_trace_does_not(fraction, expected):
    """The third overlaps the second alone."""
    runs = [[run_peak(2, 0.5)], [run_peak(2.015, fraction)], [run_peak(2.03, 1e-4)]]
    assert tops(groups.of_runs(runs)) == expected


def test_traces_that_overlap_are_one_group():
    assert tops(groups.of_runs([[run_peak(2, 5e-4)], [run_peak(2.015, 1e-4)]])) == [[2, 2.015]]


def test_a_group_among_the_tops_of_a_larger_one_is_no_target():
    drifting = Group({(0, "FID"): run_peak(2, 0.5), (1, "FID"): run_peak(2.1, 0.5)})
    small = [Group({(2, "FID"): run_peak(top, 0.1)}) for top in (1.95, 2.05, 2.15)]
    assert tops(drafted_targets._apart([*small, drifting])) == [[2, 2.1], [1.95], [2.15]]
