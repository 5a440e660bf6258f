"""--combine: one table for the batch."""

import itertools
import json
import shutil

import build_gcd
import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, quantified, xml_property
from build_qgd import RAW, Record, file_property, mixed, peak_streams, qgd, scans, streams
from build_sac import Analog, sac
from conftest import ROOT

import gcd2csv
import qgd2csv
import sac2csv


def gc_run(sample, *compounds, unit="mg/L", channel="FID1", **more):
    found = build_gcd.streams([Channel([1.5, 2.5], name=channel, **more)]) | compound_streams(compounds, unit)
    return compound(found | {"File Property": xml_property(sample)})


def ms_run(records, *peaks, sample="ms"):
    return compound(streams(records) | peak_streams(peaks) | {"File Property": file_property(sample)})


@pytest.fixture
def gc_batch(lab):
    lab.put("S10.gcd", gc_run("ten", Compound("Hexanal", 1, 4, 0.5), Compound("Ethanol", 2, 6, 0.25)))
    lab.put("s2.gcd", gc_run("=two", Compound("Ethanol", 1, 8, 2), Compound("Hexanal", error=1)))
    return lab


def test_a_sample_sheet(gc_batch):
    assert gc_batch.run("--what", "compounds", "--combine", tool=gcd2csv).err == ""
    assert gc_batch.files() == ["combined_compounds.csv"]
    assert gc_batch.lines("combined_compounds.csv") == [
        "file,sample_name,Ethanol / mg/L,Hexanal / mg/L",
        "s2.gcd,'=two,2.0,",
        "S10.gcd,ten,0.25,0.5",
    ]
    gc_batch.run("--what", "compounds", "--combine", "--value", "height", "--overwrite", tool=gcd2csv)
    assert gc_batch.lines("combined_compounds.csv")[::2] == ["file,sample_name,Ethanol,Hexanal", "S10.gcd,ten,3.0,2.0"]


def test_units_channels_and_twins_never_share_a_column(lab):
    lab.put("1.gcd", gc_run("a", Compound("X", 1, 1, 1), Compound("X", 2, 1, 2), Compound("", 3, 1, 3)))
    lab.put("2.gcd", gc_run("b", Compound("X", 1, 1, 4), Compound("file", 1, 1, 5), unit=""))
    lab.put("3.gcd", gc_run("c", Compound("X", 1, 1, 6), channel="TCD"))
    lab.run("--what", "compounds", "--combine", tool=gcd2csv)
    assert lab.lines("combined_compounds.csv") == [
        "file,sample_name,X (FID1) / mg/L,X (FID1) (2) / mg/L,ID 3 / mg/L,X (FID1),file (2),X (TCD) / mg/L",
        "1.gcd,a,1.0,2.0,3.0,,,",
        "2.gcd,b,,,,4.0,5.0,",
        "3.gcd,c,,,,,,6.0",
    ]


@pytest.mark.parametrize("what", ["compounds", "peaks", "chroms", "status"])
def test_long_stacks_the_tables_of_the_runs(gc_batch, what):
    gc_batch.put("S11.gcd", compound(quantified()))
    flags = ["--what", what, "--format", "long"]
    gc_batch.run(*flags, tool=gcd2csv), gc_batch.run(*flags, "--combine", tool=gcd2csv)
    header, *rows = gc_batch.lines(f"combined_{what}.csv")
    samples = {"s2": "'=two", "S10": "ten", "S11": "Synthetic GC"}
    assert rows == [
        f"{stem}.gcd,{name},{row}" for stem, name in samples.items() for row in gc_batch.lines(f"{stem}.csv")[1:]
    ]
    assert header.replace("file,sample_name,", "") == gc_batch.lines("S11.csv")[0]


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("what", ["compounds", "peaks", "chroms"])
def test_parquet_and_xlsx_hold_the_same(gc_batch, what, layout):
    gc_batch.put("S3.gcd", gc_run("half", delay=0.5))
    gc_batch.put("S11.gcd", compound(quantified()))
    for to in ("parquet", "xlsx"):
        assert gc_batch.run("--what", what, "--format", layout, "--combine", "--to", to, tool=gcd2csv).status == 0
    frame = pd.read_parquet(gc_batch.output / f"combined_{what}.parquet")
    header, *rows = openpyxl.load_workbook(gc_batch.output / f"combined_{what}.xlsx")["data"].values
    cells = [tuple(None if pd.isna(value) or value == "" else value for value in row) for row in frame.to_numpy(object)]
    assert (list(header), rows) == (list(frame.columns), cells) and rows


def test_peaks_by_name(lab):
    lab.put("a.qgd", ms_run(scans(), (1, 10, 1, "Decane"), (2, 5, 1, ""), (3, 2.5, 1, "Decane"), (4, 1, 1, "")))
    lab.put("b.qgd", ms_run(scans(), (1, 7, 1, "Toluene")))
    said = lab.run("--what", "peaks", "--combine", "--value", "area").err
    assert "2 unnamed peaks are left out" in said and "a.qgd: peaks named 'Decane' are added up" in said
    assert lab.lines("combined_peaks.csv") == ["file,sample_name,Decane,Toluene", "a.qgd,ms,12.5,", "b.qgd,ms,,7.0"]


@pytest.mark.parametrize("areas", list(itertools.permutations([9, 5, 2])))
def test_of_three_peaks_with_one_name_the_largest_gives_the_time(lab, areas):
    lab.put("a.qgd", ms_run(scans(), *((60000 * k, area, 1, "Decane") for k, area in enumerate(areas, 1))))
    said = lab.run("--what", "peaks", "--combine", "--value", "rt").err
    assert lab.lines("combined_peaks.csv")[1] == f"a.qgd,ms,{areas.index(9) + 1}.0"
    assert "of the peaks named 'Decane', the largest gives the time" in said


@pytest.mark.parametrize(
    ("flags", "name", "expected"),
    [
        ("--what TIC", "TIC", "a.qgd: TIC,b.qgd: TIC|0,3,|600,7,5|600,,6|900,,9"),
        ("--what BPC", "BPC", "a.qgd: BPC,b.qgd: BPC|0,2,|600,4,5|600,,6|900,,9"),
        ("--mz 40:41", "MS1", "a.qgd: m/z 40,a.qgd: m/z 41,b.qgd: m/z 40|0,1,2,|600,3,4,5|600,,,6|900,,,9"),
    ],
)
def test_wide_chromatograms_on_the_union_of_their_times(lab, flags, name, expected):
    lab.put("a.qgd", qgd([Record(0, [(800, 1), (820, 2)]), Record(600, [(800, 3), (820, 4)])]))
    lab.put("b.qgd", qgd([Record(600, [(800, 5)]), Record(600, [(801, 6)]), Record(900, [(800, 9)])]))
    lab.run("--combine", *flags.split())
    assert [line.partition(",")[2] for line in lab.lines(f"combined_{name}.csv")] == f"rt / ms,{expected}".split("|")


@pytest.mark.parametrize(("mz", "masses"), [("57", "57"), ("57:58", "57 58"), ("57:", "57"), (":39", "39")])
def test_a_blank_run_gets_zeros(lab, mz, masses):
    lab.put("blank.qgd", qgd([*scans(4, [40]), Record(90000, [(700, 1), (1140, 9)])]))
    (warning,) = lab.run("--combine", "--mz", mz, "--rt", "1:1.01").err.splitlines()
    assert warning.endswith(f"blank.qgd: no selected full scan has m/z {mz}")
    titles, zeros = "".join(f",blank.qgd: m/z {mass}" for mass in masses.split()), ",0" * len(masses.split())
    assert lab.lines("combined_MS1.csv") == ["rt / min,rt / ms" + titles, "1.0,60000" + zeros, "1.01,60600" + zeros]


@pytest.mark.parametrize("to", ["csv", "parquet", "xlsx"])
def test_side_by_side_in_many_pieces_and_with_times_out_of_order(lab, monkeypatch, to):
    monkeypatch.setattr(qgd2csv, "_FRAME_CELLS", 32)
    times = {"a": [9, 2, 7, 7, 4, 12, 1], "b µ": [3, 7, 8, 9, 10, 11, 12]}
    for name, every in times.items():
        lab.put(f"{name}.qgd", qgd([Record(ms, [(800, 100 * ms + k)]) for k, ms in enumerate(every)]))
    assert lab.run("--what", "TIC", "--combine", "--to", to).status == 0
    path = lab.output / f"combined_TIC.{to}"
    if to == "xlsx":
        header, *rows = openpyxl.load_workbook(path)["data"].values
        table = pd.DataFrame(rows, columns=header)
    else:
        table = getattr(pd, f"read_{to}")(path)
    assert table["rt / ms"].tolist() == [1, 2, 3, 4, 7, 7, 8, 9, 10, 11, 12]
    assert table["a.qgd: TIC"].fillna(-1).tolist() == [106, 201, -1, 404, 702, 703, -1, 900, -1, -1, 1205]
    assert table["b µ.qgd: TIC"].fillna(-1).tolist() == [-1, -1, 300, -1, 701, -1, 802, 903, 1004, 1105, 1206]
    assert to != "csv" or path.read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize(
    ("limit", "most", "flags", "cause"),
    [
        ("_MAX_COLUMNS", 21, "--mz 40:49", "22 columns, over 21"),
        ("_MAX_CELLS", 15, "--what TIC", "16 cells, over 15"),
        ("_MAX_COLUMNS", 3, "--what peaks --value area", "4 columns, over 3"),
    ],
)
def test_a_combined_table_has_the_limits_of_a_wide_one(lab, monkeypatch, limit, most, flags, cause):
    lab.put("a.qgd", ms_run(scans(2), (1, 7, 1, "Decane")))
    lab.put("b.qgd", ms_run(scans(4)[2:], (1, 7, 1, "Toluene")))
    monkeypatch.setattr(qgd2csv, limit, most)
    assert cause in lab.refusal("--combine", *flags.split())
    monkeypatch.setattr(qgd2csv, limit, most + 1)
    assert lab.run("--combine", *flags.split()).status == 0


def test_a_trace_beyond_32_bits(lab):
    lab.put("a.qgd", qgd([Record(0, [(800, 2**31 - 1), (801, 1)], width=4)]))
    lab.run("--combine", "--mz", "40")
    assert lab.lines("combined_MS1.csv")[1] == f"0.0,0,{2**31}"


def test_no_two_inputs_share_a_label(lab):
    for value, folder in enumerate(["top/s", "s", "t"]):
        lab.put(f"../{folder}/a.gcd", compound(build_gcd.streams([Channel([value])])))
    lab.run("top", "s", "t", "--recursive", "--combine", tool=gcd2csv)
    assert [line.split(",")[2:] for line in lab.lines("combined_chroms.csv")] == [
        [f"{folder}/a.gcd: SFID1 / uV" for folder in ("s", "t", "top/s")],
        ["1.0", "2.0", "0.0"],
    ]


def test_gc_channels_side_by_side(gc_batch):
    gc_batch.run("--combine", tool=gcd2csv)
    assert gc_batch.lines("combined_chroms.csv")[::2] == [
        "rt / min,rt / ms,s2.gcd: FID1 / uV,S10.gcd: FID1 / uV",
        "0.001,60,2.5,2.5",
    ]


def test_each_kind_of_record_has_its_table(lab):
    lab.put("a.qgd", qgd(mixed(2)))
    lab.put("b.qgd", qgd(scans(1)))
    lab.run("--combine", "--what", "TIC,info")
    assert lab.files() == [f"combined_{name}.csv" for name in ("TIC", "TIC_MRM", "TIC_SIM", "info")]
    assert lab.lines("combined_TIC_MRM.csv")[0] == 'rt / min,rt / ms,"a.qgd: TIC, event 2","a.qgd: TIC, event 3"'


def test_trends_of_different_masses_stack(lab):
    lab.put("a.sac", sac([Analog([[1, 0, 2]])]))
    lab.put("b.sac", sac([Analog([[3]], first=11)]))
    lab.run("--combine", "--what", "trend", "--mz", "10,11", "--plot", tool=sac2csv)
    assert [line.split(",")[-2:] for line in lab.lines("combined_trend.csv")[1:]] == [["1.0", "2.0"], ["", "3.0"]]


def test_a_file_that_fails_is_named_and_left_out(lab):
    found = streams(scans(2))
    lab.put("a.qgd", compound(found))
    lab.put("bad.qgd", compound(found | {RAW + "MS Raw Data": found[RAW + "MS Raw Data"][:-5]}))
    result = lab.process("--combine", "--what", "BPC", "--jobs", "2", "--metadata")
    assert result.status == 1 and "bad.qgd" in result.err
    assert (lab.files(), lab.lines("combined_BPC.csv")[0]) == (
        ["combined_BPC.csv", "combined_BPC.json"],
        "rt / min,rt / ms,a.qgd: BPC",
    )
    assert [each["file"] for each in json.loads((lab.output / "combined_BPC.json").read_text())["files"]] == ["a.qgd"]
    assert lab.run("--combine", "--what", "BPC", "--salvage").status == 1
    assert lab.lines("combined_BPC_partial.csv")[1:] == ["1.0,60000,549,549", "1.01,60600,550,"]


def test_spawned_workers_and_skip_existing(gc_batch):
    script = "if __name__ == '__main__':\n multiprocessing.set_start_method('spawn')\n gcd2csv.main()"
    imports = f"import multiprocessing, sys\nsys.path.insert(0, {str(ROOT)!r})\nimport gcd2csv\n"
    (gc_batch.folder / "spawned.py").write_text(imports + script)
    flags = ["--what", "compounds", "--combine", "--skip-existing"]
    assert gc_batch.process(*flags, "--jobs", "2", script="spawned.py").err == ""
    assert "skipped" in gc_batch.run(*flags, tool=gcd2csv).out
    gc_batch.put("S3.gcd", gc_run("three"))
    gc_batch.run(*flags, tool=gcd2csv)
    assert [len(gc_batch.lines(name)) for name in gc_batch.files()] == [3, 4]


@pytest.mark.parametrize(("flags", "panels"), [("--what TIC", ["TIC"]), ("--mz 41,43", ["m/z 41", "m/z 43"])])
def test_one_overlay_tells_twenty_runs_apart(lab, figures, flags, panels):
    for number in range(20):
        lab.put(f"_S{number}.qgd", ms_run(scans(number + 1), sample=r"$\x$"))
    assert lab.run("--combine", "--plot", *flags.split()).err == ""
    (figure,) = figures
    assert [axes.get_ylabel() for axes in figure.axes] == panels
    lines = figure.axes[0].lines
    assert ([len(line.get_xdata()) for line in lines], len({line.get_color() for line in lines})) == (
        [*range(1, 21)],
        20,
    )
    assert [text.get_text() for text in figure.legends[0].texts] == [rf"_S{number}.qgd: $\x$" for number in range(20)]


@pytest.mark.parametrize(
    "flags",
    ["--combine", "--combine --mz 73 --to cdf", "--what peaks --value area", "--what TIC --combine --value area"],
)
def test_wrong_usage(lab, flags):
    assert lab.run(*flags.split()).status == 2


def test_the_lone_file_says_what_to_install(lab):
    (lab.folder / "qgd2csv_extras.py").write_text("raise ImportError")  # hides one that is installed
    result = lab.process("--combine", "--what", "TIC", script=shutil.copy(ROOT / "qgd2csv.py", "."))
    assert result.status == 2 and "needs qgd2csv_extras" in result.err
