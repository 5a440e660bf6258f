"""A doubt reaches whoever gets the result, and the console shows what matters."""

import errno
import pickle
import re

import build_qgd
import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, peak_table, streams, trace, with_checksums
from build_qgd import SATURATED, Record, peak_streams, qgd, scans
from build_sac import Analog, sac

import gcd2csv
import qgd2csv
import sac2csv

SILENT = "channel 1 is exactly 0 throughout"


def gc_run(*compounds, signal=1.0, areas=(5,)):
    """Thirty points, which end at 1,180 ms. The first peak is the first compound."""
    peaks = peak_table([(0, 40 * k, area, 1, 1, int(k == 1)) for k, area in enumerate(areas, 1)])
    return compound(streams([Channel([signal] * 30, peaks=peaks)]) | compound_streams(compounds))


def last_sheet(path):
    book = openpyxl.load_workbook(path)
    header, *rows = book.worksheets[-1].values
    assert (book.sheetnames, header) == (["data", "metadata", "warnings"], ("file", "warning"))
    return rows


@pytest.fixture
def batch(lab):
    lab.put("good.gcd", gc_run(Compound("A", 1, 5, 1), areas=(5, -1)))
    lab.put("=silent.gcd", gc_run(Compound("A"), signal=0.0, areas=()))
    lab.put("junk.gcd", b"junk")
    return lab


def test_a_workbook_has_the_warnings_about_its_table(batch):
    batch.run("--what", "chroms,peaks", "--to", "xlsx", tool=gcd2csv)
    assert last_sheet(batch.output / "good.xlsx") == []
    (file, text), _ = last_sheet(batch.output / "good_peaks.xlsx")
    assert file == "good.gcd" and text.startswith("a peak that is no compound has a negative area")
    ((file, text),) = last_sheet(batch.output / "=silent.xlsx")
    assert file == "=silent.gcd" and text.startswith(SILENT)


def test_a_combined_workbook_explains_its_blank_and_its_missing_rows(batch):
    batch.run("--what", "compounds,peaks", "--combine", "--value", "area", "--to", "xlsx", tool=gcd2csv)
    (silent, why), unmeasured, (junk, why_not) = last_sheet(batch.output / "combined_compounds.xlsx")
    assert (silent, junk) == ("=silent.gcd", "junk.gcd")
    assert unmeasured == (silent, "channel 1 has no signal, so these were not measured: A")
    assert (
        why.startswith(SILENT) and why_not.startswith("it is left out") and "this is no Shimadzu data file" in why_not
    )
    assert last_sheet(batch.output / "combined_peaks.xlsx")[-1] == (None, "1 unnamed peak is left out")


def test_the_info_table_has_all_warnings(batch):
    assert "negative" not in batch.run("--what", "info", tool=gcd2csv).err
    table = pd.read_csv(batch.output / "info.csv")
    silent, good = table["warnings"]
    assert silent.startswith(SILENT) and "negative area" in good


def test_what_was_salvaged_says_so_in_its_workbook(lab):
    lab.put("a.sac", sac([Analog([[1], [2]])])[:-1])
    lab.run("--what", "spectra,info", "--salvage", "--to", "xlsx", tool=sac2csv)
    assert lab.files() == ["a_partial.xlsx", "info.xlsx"]
    assert all("cycle 1 missing" in last_sheet(lab.output / name)[0][1] for name in lab.files())


def test_to_excel_has_the_warnings_too(lab):
    with pytest.warns(UserWarning):
        path = sac2csv.to_excel(lab.put("a.sac", sac([Analog([[1]])], clock=False)))
    assert last_sheet(path) == [("a.sac", "it has 0 time traces; times are empty")]


@pytest.mark.parametrize(
    ("due", "peak", "is_early"), [(1180, 0, False), (1181, 0, True), (1181, 1, False), ("?", 0, False)]
)
def test_a_run_that_ended_before_its_compounds_were_due(lab, due, peak, is_early):
    lab.put("a.gcd", gc_run(Compound("Early", 1, 5, 1), Compound("Late", peak, peak, peak, due=due)))
    said = lab.run("--what", "compounds", tool=gcd2csv).err
    assert bool(said) == is_early
    assert not said or ("ended at 0.02 min, before 1 of its method's compounds were due" in said and "Late" in said)


@pytest.mark.parametrize(
    ("flags", "areas", "said"),
    [
        ("--what chroms,compounds,info", (5, -1), ""),
        ("--what peaks --rt :0.001", (5, -1), "the area % of SFID1 is empty"),
        ("--what peaks", (5, -1), "a peak that is no compound"),
        ("--to cdf", (5, -1), "a peak that is no compound"),
        ("--what compounds", (-1, 5), "A has a peak with a negative area"),
    ],
)
def test_negative_areas_are_mentioned_only_where_they_count(lab, flags, areas, said):
    lab.put("a.gcd", gc_run(Compound("A", 1, 5, 1), areas=areas))
    result = lab.run(*flags.split(), tool=gcd2csv)
    assert said in result.err and bool(said) == bool(result.err)


def test_equal_warnings_are_told_once_with_their_files_after_them(lab):
    for number in range(1, 9):
        lab.put(f"S{number}.gcd", gc_run(signal=float(number > 2), areas=()))
    lines = lab.run("--what", "peaks", tool=gcd2csv).err.replace("\\", "/").splitlines()
    assert lines[0].startswith(f"warning: {SILENT}") and lines[0].endswith(": 2 files (input/S1.gcd, input/S2.gcd)")
    files = ", ".join(f"input/S{k}.gcd" for k in range(1, 6))
    assert lines[1:] == [f"warning: no stored peaks: its peak table is empty: 8 files ({files} and 3 more)"]


def test_warnings_that_differ_only_in_names_stay_apart(lab):
    names = ["Decane", "Limonene", "Toluene"]
    for number, name in enumerate(names):
        lab.put(f"{number}.gcd", gc_run(Compound(name, due=9000)))
    lines = lab.run("--what", "compounds", tool=gcd2csv).err.splitlines()
    assert [(f"{number}.gcd" in line, names[number] in line) for number, line in enumerate(lines)] == [(True, True)] * 3


CLIPPED = [
    Record(60000 + 6000 * k, [(1141, 900 | SATURATED * (k == 2)), (1360, 900)], kind, width=4, event=event)
    for event, kind in enumerate(["scan", "SIM"])
    for k in range(4)
]


@pytest.mark.parametrize(
    ("flags", "scan"),
    [
        ("--event 0 --mz 57", 2), ("--event 0 --mz 57.0", 2), ("--event 0 --mz 50:60 --format long", 2),
        ("--event 0 --mz 57 --combine", 2), ("--event 0 --mz 57 --what BPC", 2), ("--event 0 --mz 57 --to mzml", 2),
        ("--event 1", 6), ("--event 0", 2), ("--event 0 --format long", 2), ("--event 0 --what TIC", 2),
        ("--event 0 --what BPC", 2), ("--event 1 --what TIC --combine", 6), ("--event 0 --to cdf", 2),
        ("--what spectrum --rt 1.2", 2), ("--what spectrum --rt 1 --background 1.2", 2),
        ("--mz 68 --format long", None), ("--mz 68 --combine", None), ("--mz 68 --what BPC", None),
        ("--rt :1.15", None), ("--what spectrum --rt 1.2 --mz 68", None), ("--what method", None),
    ],
)  # fmt: skip
def test_a_table_with_a_saturated_point_says_so(lab, flags, scan):
    lab.put("a.qgd", qgd(CLIPPED))
    said = [line for line in lab.run(*flags.split()).err.splitlines() if "saturated" in line]
    text = f"m/z 57.05 saturated the detector in scan {scan}, where its values are too low"
    assert [line.endswith(text) for line in said] == [True] * bool(scan)


@pytest.mark.parametrize("to", ["csv", "cdf", "mzml"])
def test_a_total_contains_the_saturated_ions_that_are_not_selected(lab, to):
    lab.put("a.qgd", qgd(CLIPPED[:4]))
    assert lab.run("--mz", "68", "--to", to).err.endswith("in scan 2, where the total intensity is too low\n")


def test_saturation_reaches_the_workbook_and_the_info_table(lab):
    path = lab.put("a.qgd", qgd(CLIPPED[:4]))
    text = "m/z 57.05 saturated the detector in scan 2, where its values are too low"
    lab.run("--what", "BPC", "--to", "xlsx")
    lab.run("--what", "info")
    assert last_sheet(lab.output / "a.xlsx") == [("a.qgd", text)]
    assert pd.read_csv(lab.output / "info.csv")["warnings"].tolist() == qgd2csv.read_qgd(path).warnings == [text]


def test_a_saturated_peak_is_pointed_out(lab):
    """The saturated scan lies at 72,000 ms, and a peak starts 3,000 ms before its apex and ends 4,200 ms after it."""
    peaks = peak_streams([(67799, 1, 1, "A"), (67800, 1, 1, "Decane"), (75000, 1, 1, ""), (75001, 1, 1, "B")])
    path = lab.put("a.qgd", compound(build_qgd.streams(CLIPPED[:4]) | peaks))
    for flags, names in [("", ["Decane", "the peak at 1.250 min"]), ("--rt 1.2:", ["the peak at 1.250 min"])]:
        assert re.findall("qgd: (.*) saturated the detector", lab.run("--what", "peaks", *flags.split()).err) == names
    with pytest.warns(UserWarning, match="saturated the detector, so its area"):
        qgd2csv.read_qgd(path).peaks()


def test_each_clipped_sample_names_its_own_compound(lab, samples):
    said = lab.run(samples / "qgd_more" / "clipped_*", "--what", "peaks").err
    assert re.findall(r"clipped_(\d).qgd: (\w+)", said) == [("0", "Caffeine"), ("1", "Toluene"), ("2", "Atrazine")]


@pytest.mark.parametrize(
    ("what", "to"),
    [(content.name, "csv") for content in qgd2csv._QGD2CSV.contents if "mz" in content.flags]
    + [(content.name, each.extension) for each in qgd2csv._QGD2CSV.exchange_formats for content in each.contents],
)
def test_every_product_warns_of_a_mass_that_the_run_lacks(lab, what, to):
    lab.put("a.qgd", compound(build_qgd.streams(scans()) | peak_streams([(66000, 1, 1, "")])))
    result = lab.run("--what", what, "--to", to, "--mz", "41,999", "--rt", "1:2")
    assert result.status == 0 and result.err.count("full scan has m/z 999") == 1


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--mz 41,414 --combine", ["no full scan has m/z 414", "no SIM record has m/z 41"]),
        ("--mz 41,90 --event 0", []),
        ("--mz 41,90 --rt :1.02 --event 0", ["no selected full scan has m/z 90"]),
    ],
)
def test_a_mass_is_sought_among_the_records_of_each_table(lab, flags, said):
    lab.put("a.qgd", qgd([*scans(4), Record(63000, [(1800, 5)]), Record(64000, [(8280, 5)], "SIM", event=1)]))
    assert [line.split(": ")[2] for line in lab.run(*flags.split()).err.splitlines()] == said


def test_with_combine_every_note_names_its_file(lab):
    lab.put("a.qgd", qgd(scans()))
    assert "a.qgd: The spectrum is scan 0" in lab.run("--what", "spectrum", "--rt", "1", "--combine").out


@pytest.mark.parametrize(
    ("flags", "areas", "cause"),
    [
        ("--what compounds", (), "no run's method lists compounds"),
        ("--what peaks --value area", (1,), "no peak has a name"),
        ("--what peaks --value area", (), "no run has a selected peak"),
        ("--what status", (), "no run has such a trace"),
    ],
)
def test_a_sheet_without_a_column_says_why(lab, flags, areas, cause):
    lab.put("a.gcd", gc_run(areas=areas))
    assert f"has no column, since {cause}" in lab.run("--combine", *flags.split(), tool=gcd2csv).err


def test_the_summary_counts_a_combined_table_that_failed(lab, monkeypatch):
    monkeypatch.setattr(qgd2csv, "_MAX_COLUMNS", 2)
    lab.put("a.qgd", qgd(scans()))
    assert lab.run("--what", "TIC", "--combine").out.endswith("1 read, 1 failed (the batch's table of TIC).\n")


def test_a_full_disk_is_not_blamed_on_an_input_and_gives_no_table_without_it(lab, monkeypatch):
    def dump(piece, *arguments, dump=pickle.dump):
        if len(piece.ms) > 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        dump(piece, *arguments)

    monkeypatch.setattr(pickle, "dump", dump)
    for name, count in {"a": 3, "b": 9, "c": 9}.items():
        lab.put(f"{name}.qgd", qgd(scans(count)))
    assert lab.refusal("--what", "TIC", "--combine") == "error: cannot write to output: No space left on device\n"


@pytest.mark.parametrize("flags", ["", "--to xlsx", "--combine"])
def test_a_skipped_file_gives_its_warnings_again(lab, flags):
    found = with_checksums(streams([Channel([1.0, 2.0])]))
    lab.put("a.gcd", compound(found | {"LSS Raw Data/Chromatogram Ch1": trace([1.0, 3.0], 40, "5.82")}))
    first, second = (lab.run("--skip-existing", *flags.split(), tool=gcd2csv) for _ in range(2))
    assert "skipped" in second.out and "its checksum differs" in second.err and second.err == first.err
