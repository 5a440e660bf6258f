"""--what targets: one table for the batch, which --targets reads as it is."""

import sys
import weakref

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
from build_qgd import Record, peak_streams

import gcd2csv
import qgd2csv

MINUTES = np.arange(3000) / 600
TITLES = [
    "name",
    "start / min",
    "end / min",
    "mz",
    "relative to",
    "rt / min",
    "runs",
    "largest area %",
    "strongest ions",
]


def signal(*peaks, seed=0, noise=1):
    """Peaks are (minute, area), with a standard deviation of 0.01 min."""
    values = 100 + np.random.default_rng(seed).normal(0, noise, len(MINUTES))
    return values + sum(peak(MINUTES, minute, 0.01, area) for minute, area in peaks)


def gc(*signals, **streams):
    channels = [Channel(list(each), n, f"FID{n}", 100, 0) for n, each in enumerate(signals, 1)]
    return compound(build_gcd.streams(channels) | streams)


def ms_records(*peaks, kind="scan", event=0):
    """Peaks are (minute, {mass: area}). m/z 207 is a background that is taller than any of them."""
    traces = {207: np.full(len(MINUTES), 50_000.0)}
    for minute, ions in peaks:
        for mass, area in ions.items():
            traces[mass] = traces.get(mass, 0) + peak(MINUTES, minute, 0.01, area)
    return [
        Record(100 * k, [(20 * mass, 470 + round(traces[mass][k])) for mass in sorted(traces)], kind, event=event)
        for k in range(0, len(MINUTES), 2)
    ]


def ms(*peaks, names=()):
    stored = peak_streams([(round(minute * 60000), area, 1, name) for minute, area, name in names]) if names else {}
    return compound(build_qgd.streams(ms_records(*peaks)) | stored)


def draft(lab, *flags, tool=gcd2csv):
    result = lab.run("--what", "targets", "--overwrite", *flags, tool=tool)
    assert result.status == 0
    return pd.read_csv(lab.output / "targets.csv", keep_default_na=False), result.err


DECANE, LIMONENE = {57: 30_000, 43: 20_000, 71: 9000, 85: 1000}, {68: 12_000, 93: 8000}


def test_the_table_of_gc_ms_runs(lab):
    lab.put("a.qgd", ms((1, DECANE), (2, LIMONENE)))
    lab.put("b.qgd", ms((1.01, DECANE)))
    table, said = draft(lab, tool=qgd2csv)
    assert (list(table), lab.files(), said) == (TITLES, ["targets.csv"], "")
    assert table.drop(columns=TITLES[1:3]).to_numpy().tolist() == [
        ["1.005 min", "TIC", "", 1.005, 2, 100, "57 43 71"],
        ["2.000 min", "TIC", "", 2, 1, pytest.approx(25, abs=0.05), "68 93"],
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


def test_a_name_is_one_that_the_stored_peaks_agree_on(lab):
    peaks = [(minute, DECANE) for minute in (1, 2, 3, 3.5, 4)]
    lab.put("a.qgd", ms(*peaks, names=[(1, 9, "=Decane"), (1.01, 1, "Rider"), (2, 9, "X"), (3, 9, "Y"), (3.5, 9, "Y")]))
    lab.put("b.qgd", ms(*peaks, names=[(1, 9, ""), (2, 9, "Other"), (4.5, 9, "Stale")]))
    names = draft(lab, tool=qgd2csv)[0]["name"].tolist()
    assert names == ["'=Decane", "2.000 min", "Y at 3.000 min", "Y at 3.500 min", "4.000 min"]


def test_small_peaks_are_counted_and_rt_reaches_them(lab):
    lab.put("a.gcd", gc(signal((1, 1e6), (2, 1100), (3, 900), (4, 500))))
    lab.put("aborted.gcd", gc(signal((1, 1e6))[:1000]))
    table, said = draft(lab)
    assert table["rt / min"].tolist() == pytest.approx([1, 2], abs=0.002)
    assert "2 smaller peaks are left out" in said and "--rt" in said
    table, said = draft(lab, "--rt", "2.5:")
    assert (table["rt / min"].tolist(), said) == (pytest.approx([3, 4], abs=0.002), "")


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
    assert table.empty and "no peak was found" in said


def test_the_library_warns_as_the_command_does(lab):
    path = lab.put("a.gcd", gc(signal((1, 5e6), (3, 2000))))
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


def test_one_overloaded_peak_among_twenty_narrow_ones_fits_its_limits(lab):
    for number in range(20):
        lab.put(f"{number}.gcd", gc(signal((2, 5000), seed=number)))
    giant = lab.put("giant.gcd", gc(signal() + peak(MINUTES, 2, 0.01, 5e6, overload=100)))
    (area,) = gcd2csv.read_gcd(giant).areas(draft(lab)[0])["area"]
    assert area == pytest.approx(5e6, rel=0.04)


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
    one = pd.DataFrame({"name": ["A"], "start": [start], "end": [end]})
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
    sim = ms_records((1, LIMONENE), (4, LIMONENE), kind="SIM", event=1)
    lab.put("a.qgd", build_qgd.qgd(sorted(ms_records((1, DECANE))[:900] + sim, key=lambda record: record.ms)))
    assert draft(lab, tool=qgd2csv)[0]["strongest ions"].tolist() == ["57 43 71", "68.0 93.0"]
    assert draft(lab, "--event", "1", tool=qgd2csv)[0]["strongest ions"].tolist() == ["68.0 93.0"] * 2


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
    assert qgd2csv.draft_targets(samples / "real_numbers/alkanes.qgd")["strongest ions"].tolist() == ["57 71 43"] * 8
    table = qgd2csv.draft_targets(samples.glob("real_numbers/reaction_*.qgd"))
    (dodecane,) = table[table["rt / min"].between(2.2, 2.35)].to_dict("records")
    assert (dodecane["runs"], dodecane["strongest ions"]) == (3, "57 43 71")
