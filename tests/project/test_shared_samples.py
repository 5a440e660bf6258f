"""The files in ../shared/samples, which were made or measured independently of this project's builders."""

import os
import re

import numpy as np
import pandas as pd
import pytest

import gcd2csv
import qgd2csv
import sac2csv

WARNED_OF = {"trailing_bytes": "5 bytes after", "index_with_end": "", "no_tic": "nothing confirms"}
FLAGS = {"wide": [], "long": ["--format", "long"], "TIC": ["--what", "TIC"]}


@pytest.mark.parametrize("table", FLAGS)
@pytest.mark.parametrize(
    ("name", "expected"),
    [(name, "plain") for name in ("plain", "old_container", "wide_index", "text_cp932", *WARNED_OF)]
    + [("plain", "plain.vendor"), ("awkward", "awkward"), ("mixed", "mixed")],
)
def test_qgd_tables_match_byte_for_byte(lab, samples, name, expected, table):
    intensity = "vendor" if "vendor" in expected else "stored"
    result = lab.run("--file", samples / f"qgd/{name}.qgd", "--intensity", intensity, *FLAGS[table])
    *others, saturation = result.err.splitlines()
    assert result.status == 0 and {"awkward": "scans 0, ", "mixed": "m/z 59.0"}.get(name, "scan 132,") in saturation
    assert [WARNED_OF[name] in line for line in others] == [True] * bool(WARNED_OF.get(name))
    suffixes = ["", "_MRM", "_SIM"] if name == "mixed" else [""]
    assert lab.files() == [f"{name}{suffix}.csv" for suffix in suffixes]
    for suffix in suffixes:
        right = (samples / f"qgd/expected/{expected}{suffix}.{table}.csv").read_bytes()
        assert (lab.output / f"{name}{suffix}.csv").read_bytes() == right.replace(b"\n", os.linesep.encode())


@pytest.mark.parametrize(
    ("name", "cause", "kept"),
    [("bad_count", "scan 50 ", 239), ("short_stream", "scan 150 ", 150), ("cut_copy", "cut short", 117)],
)
def test_damaged_qgd(lab, samples, name, cause, kept):
    assert cause in lab.refusal(samples / f"qgd/{name}.qgd")
    for table, column, rows in [("long", 2, kept), ("TIC", 1, 240)]:
        assert lab.run(samples / f"qgd/{name}.qgd", "--salvage", "--overwrite", *FLAGS[table]).status == 1
        lines = [line.split(",") for line in lab.lines(f"{name}_partial.csv")]
        right = [line.split(",") for line in (samples / f"qgd/expected/plain.{table}.csv").read_text().splitlines()]
        times = {line[column] for line in lines}
        assert len(times) == 1 + rows
        assert [line[1:] for line in lines] == [line[1:] for line in right if line[column] in times]


def test_a_wrong_total_and_a_batch_file(lab, samples):
    assert "batch file" in lab.refusal(samples / "other/batch.qgb")
    result = lab.run(samples / "qgd/bad_intensity.qgd")
    assert result.status == 0 and "scan 91:" in result.err


@pytest.mark.parametrize(
    ("encoding", "sample", "names"),
    [
        ("cp1252", "Lösung 5 µg", ["Decane", "", "=2,4-Di-tert-butylphénol"]),
        ("cp932", "標準試料", ["デカン", "", "フェノール"]),
    ],
)
def test_qgd_text(samples, encoding, sample, names):
    run = qgd2csv.read_qgd(samples / f"qgd/text_{encoding}.qgd")
    assert (run.metadata["sample_name"], run.peaks()["name"].tolist()) == (sample, names)
    assert run.peaks()["area"].tolist() == [25000, 50000, 75000]


@pytest.mark.parametrize("background", ["1.5:1.8", "1.505"])
def test_the_background_of_two_scan_events(lab, samples, background):
    lab.run(samples / "qgd_more/two_scan_events.qgd", "--what", "spectrum", "--rt", "2.0", "--background", background)
    assert pd.read_csv(lab.output / "two_scan_events.csv").to_numpy().tolist() == [[57, 5000]]


def test_a_gap_between_full_scans(lab, samples):
    said = lab.refusal(samples / "qgd_more/scan_gap.qgd", "--what", "spectrum", "--rt", "7.4")
    assert re.search(r"from 3\.000 to [45]\.\d+ min, from 10\.000 to 1[12]\.", said)


def test_lists_that_name_half_of_the_scans(lab, samples):
    assert "120 whole scans beyond the 120" in lab.refusal(samples / "qgd_more/lists_short.qgd")
    lab.run(samples / "qgd_more/lists_short.qgd", "--salvage", "--what", "TIC")
    assert (
        lab.lines("lists_short_partial.csv") == (samples / "qgd/expected/plain.TIC.csv").read_text().splitlines()[:121]
    )


def test_twin_transitions(lab, samples):
    assert lab.run(samples / "qgd/twin_transitions.qgd").status == 0
    table = pd.read_csv(lab.output / "twin_transitions_MRM.csv")
    assert table["160.1>59.0"].tolist() == [1000, 1001, 1002]
    assert table["160.1>59.0 (2)"].tolist() == [9000, 9001, 9002]


def test_cyrillic_text(lab, samples):
    assert "--encoding" in lab.run(samples / "qgd/text_cp1251.qgd", "--what", "info").err
    assert "Образец воды" in lab.lines("info.csv")[1]


def assert_prints_as(values, texts):
    """Within half a unit of the last printed digit."""
    half = np.array([0.5 * 10.0 ** -len(text.partition(".")[2]) for text in texts])
    assert (abs(values.to_numpy() - np.array(texts, float)) <= half * (1 + 1e-9)).all()


def test_gcd_equals_the_vendors_export(lab, samples):
    lines = [line.split("\t") for line in (samples / "gcd/FS19_214.vendor-export.txt").read_text().splitlines()]
    start = {line[0]: k for k, line in enumerate(lines)}
    for what in ("chroms", "peaks"):
        assert lab.run(samples / "gcd", "--what", what, "--output-dir", what, tool=gcd2csv).err == ""

    ours, points = pd.read_csv("chroms/FS19_214.csv"), lines[start["R.Time (min)"] + 1 :][:66255]
    assert len(ours) == 66255
    assert_prints_as(ours["rt / min"], [point[0] for point in points])
    assert_prints_as(ours["SFID1 / uV"], [point[1] for point in points])

    ours = pd.read_csv("peaks/FS19_214.csv", keep_default_na=False)
    theirs = pd.DataFrame(lines[start["Peak#"] + 1 :][:83], columns=lines[start["Peak#"]])
    columns = {
        "peak": "Peak#", "rt / min": "R.Time", "start / min": "I.Time", "end / min": "F.Time", "area": "Area",
        "height": "Height", "area/height": "A/H", "k'": "k'", "plates": "Plate #", "plate height": "Plate Ht.",
        "tailing": "Tailing", "resolution": "Resolution", "separation factor": "Sep.Factor",
    }  # fmt: skip
    for name, vendor_name in columns.items():
        assert_prints_as(ours[name], theirs[vendor_name].tolist())
    assert ours["mark"].tolist() == theirs["Mark"].str.replace(" ", "").tolist()

    facts = gcd2csv.read_gcd(samples / "gcd/FS19_214.gcd").metadata
    for name, label in {"sample_name": "Sample Name", "operator": "Operator Name", "method": "Method File"}.items():
        assert facts[name] == lines[start[label]][1]
    for name, label in {"instrument": "Instrument Name", "vial": "Vial#"}.items():
        assert facts[name] == lines[start[label]][1]
    for label in ("Injection Volume", "Dilution Factor", "Sample Amount"):
        assert facts[label.lower().replace(" ", "_")] == float(lines[start[label]][1])
    assert facts["description"] == lines[start["[File Description]"] + 1][0]
    assert facts["acquired"] == "2019-07-18T23:45:56+00:00"


@pytest.mark.parametrize(
    ("name", "cycles", "slots", "empty"), [("airdemo", 21, [3840], 0), ("test", 188, [1440, 416], 4675)]
)
def test_sac_text_restores_every_value(lab, samples, name, cycles, slots, empty):
    path = samples / f"sac/{name}.sac"
    assert lab.run(path, tool=sac2csv).err == ""
    table = pd.read_csv(lab.output / f"{name}.csv")
    values = table.iloc[:, 2:].to_numpy(np.float32)
    assert (values.shape[1], table.groupby("scan").size().tolist(), np.isnan(values).sum()) == (cycles, slots, empty)
    np.testing.assert_array_equal(values.T.ravel(), sac2csv.to_df(path).iloc[:, 1])


@pytest.mark.parametrize("name", ["airdemo", "test"])
def test_sac_equals_yadg(samples, name):
    extractors = pytest.importorskip("yadg.extractors", reason="yadg is installed only for this comparison")
    tree = extractors.extract("quadstar.sac", str(samples / f"sac/{name}.sac"), timezone="UTC")
    cycles, meta = sac2csv.process(samples / f"sac/{name}.sac")
    assert len(tree.children) == meta["general"]["n_scans"]
    for s, theirs in enumerate(tree.children.values()):
        masses, values = np.array([list(cycle[s].values()) for cycle in cycles]).transpose(1, 0, 2)
        finite = np.isfinite(theirs["y"].values)
        assert finite.mean() > 0.9 and (values[finite] == theirs["y"].values[finite]).all()
        assert (masses == theirs["mass_to_charge"].values).all()
        assert [cycle[s]["uts"] for cycle in meta["cycles"]] == pytest.approx(theirs["uts"].values, abs=1e-5, rel=0)


def test_real_peaks_beside_a_tall_one(lab, samples):
    result = lab.run(samples / "sac", "--what", "trend", "--mz", "21,39,40,41", tool=sac2csv)
    cycle = pd.read_csv(lab.output / "airdemo.csv").loc[10]
    assert [cycle[f"mass {mass} / cps"] for mass in (21, 40, 41)] == pytest.approx([0, 206954, 105], abs=1)
    argon = pd.read_csv(lab.output / "test.csv").loc[[10, 100], ["mass 39 / A", "mass 40 / A"]]
    assert argon.isna().all(axis=None) and "overflows: mass 40" in result.err and "neighbour: mass 39" in result.err


def test_a_sac_comment_is_whole(samples):
    assert sac2csv.process(samples / "sac/test.sac")[1]["cycles"][0][1]["comment"] == "This is a comment."


def gcd_tables(lab, path, *contents):
    for what in contents:
        assert lab.run(path, "--what", what, "--output-dir", what, tool=gcd2csv).status == 0
        yield pd.read_csv(next((lab.folder / what).iterdir()), dtype={"vial": str}).astype(object).fillna("")


@pytest.mark.filterwarnings("ignore:Downcasting")
def test_the_gcsolution_sample(lab, samples):
    chroms, peaks, info = gcd_tables(lab, samples / "gcd_synthetic/gcsolution.gcd", "chroms", "peaks", "info")
    assert (chroms["rt / ms"].tolist(), chroms.iloc[0, 2]) == (list(range(0, 60000, 100)), 1000)
    assert peaks[["rt / ms", "area", "mark"]].to_numpy().tolist() == [[20000, 1500, ""], [45000, 3000, "VE"]]
    assert info["acquired"][0] == "2026-01-01T12:00:00"


@pytest.mark.filterwarnings("ignore:Downcasting")
def test_the_sample_of_version_5127(lab, samples):
    contents = ("chroms", "peaks", "compounds", "status", "info")
    chroms, peaks, compounds, status, info = gcd_tables(lab, samples / "gcd_synthetic/v5127.gcd", *contents)
    assert (len(chroms), chroms["rt / ms"][0], chroms["FID1 / uV"][0]) == (3000, 0, 50)
    assert peaks["id"].tolist() == [1, 2, 2, "", 4, 5]
    assert compounds[["name", "area", "concentration", "unit"]].to_numpy().tolist() == [
        ["Ethanol", 1000, 0.25, "mg/L"],
        ["Ácido butírico", 5000, 0.625, "mg/L"],
        ["Hexanal", "", "", "mg/L"],
        ["'=Linalool", 5000, "", "mg/L"],
        ["Nonanol", 6000, 1, "mg/L"],
    ]
    assert list(status.columns[2:]) == ["Column Oven Temperature / C", "Carrier Gas Pressure / kPa"]
    assert status.iloc[[0, -1], 1:].to_numpy().tolist() == [[372, 40, 70], [119372, 69.75, 70]]
    assert info.loc[0, "instrument":"dilution_factor"].tolist() == ["GC-2030", "12", 0.5, 10]


@pytest.mark.parametrize(
    ("at", "bit", "what", "cause"), [(9212, 0x40, "chroms", "sector chain"), (6094, 1, "peaks", "directory")]
)
def test_a_flipped_bit_in_the_container_of_a_real_run(lab, samples, at, bit, what, cause):
    data = bytearray((samples / "gcd/FS19_214.gcd").read_bytes())
    data[at] ^= bit
    lab.put("a.gcd", data)
    assert cause in lab.refusal("--what", what, tool=gcd2csv)


def test_real_files_zeroed_from_their_middle(lab, samples):
    for name in ("gcd/FS19_214.gcd", "sac/test.sac"):
        data = (samples / name).read_bytes()
        lab.put(f"a{name[-4:]}", data[: len(data) // 2].ljust(len(data), b"\0"))
    assert "it holds 93 of 188 cycles" in lab.refusal(tool=sac2csv)
    lab.run("--salvage", "--format", "long", "input", samples / "sac/test.sac", tool=sac2csv)
    assert lab.lines("a_partial.csv") == lab.lines("test.csv")[: 1 + 93 * (1440 + 416)]
    result = lab.run(tool=gcd2csv)
    assert result.status == 0 and "channel 1 is exactly 0 from" in result.err


def test_a_flank_gives_no_spike_in_a_real_trend(lab, samples):
    lab.run(samples / "sac/test.sac", "--what", "trend", "--mz", "3", tool=sac2csv)
    heights = pd.read_csv(lab.output / "test.csv")["mass 3 (scan 1) / A"]
    assert heights[[0, 1, 125, 169]].isna().all() and heights.max() < 3e-10
