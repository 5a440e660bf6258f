"""What the .qgd tables hold, and the flags that select from them."""

import numpy as np
import pytest
from build_qgd import SATURATED, SHIPPED, Record, mixed, qgd, scans
from conftest import ROOT

from qgd2csv import read_qgd

TIES = [
    Record(60000, [(710, 500), (730, 600), (750, 700), (733, 10)]),
    Record(60100, [], code=4),
    Record(60200, [(1461, 0x8069A94A)], width=4),
]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (
            "",
            "rt / min,rt / ms,total_intensity,36,37,38,73|1.0,60000,1810,1100,10,700,0|1.00167,60100,0,0,0,0,0|"
            "1.00333,60200,6924618,0,0,0,6924618",
        ),
        (
            "--intensity vendor --mz-boundary 0.7",
            "rt / min,rt / ms,total_intensity,35,36,37,73|1.0,60000,-70,30,-330,230,0|1.00167,60100,0,0,0,0,0|"
            "1.00333,60200,6924148,0,0,0,6924148",
        ),
        ("--mz-boundary 0.65 --rt :1 --mz 37", "rt / min,rt / ms,total_intensity,37|1.0,60000,1810,710"),
        (
            "--what tic",
            ",rt / ms,rt / min,intensity|0,60000,1.0,1810|1,60100,1.0016666666666667,0|"
            "2,60200,1.0033333333333334,6924618",
        ),
        (
            "--format LONG --mz 37:",
            ",scan,rt / ms,rt / min,mz,intensity|0,0,60000,1.0,37.5,700|1,0,60000,1.0,36.65,10|"
            "2,2,60200,1.0033333333333334,73.05,6924618",
        ),
        (
            "--what BPC",
            ",rt / ms,rt / min,intensity,mz|0,60000,1.0,700,37.5|1,60100,1.0016666666666667,0,|"
            "2,60200,1.0033333333333334,6924618,73.05",
        ),
        ("--what bpc --mz 36.65 --rt :1 --intensity vendor", ",rt / ms,rt / min,intensity,mz|0,60000,1.0,-460,36.65"),
        ("--format long --mz 36.5", ",scan,rt / ms,rt / min,mz,intensity|0,0,60000,1.0,36.5,600"),
        ("--mz 36.5 --rt 0,5:1,001", "rt / min,rt / ms,total_intensity,36|1.0,60000,1810,1100"),
    ],
)
def test_full_scan_tables(lab, flags, expected):
    lab.put("a.qgd", qgd(TIES))
    assert lab.run(*flags.split()).status == 0
    assert lab.lines("a.csv") == expected.split("|")


def test_each_kind_has_its_table(lab):
    lab.put("a.qgd", qgd(mixed(2)))
    assert lab.run().err == ""
    assert lab.files() == ["a.csv", "a_MRM.csv", "a_SIM.csv"]
    assert lab.lines("a_SIM.csv") == [
        "rt / min,rt / ms,event,total_intensity,73.1,207.05",
        "1.01,60600,1,1000,1000,0",
        "1.04,62400,1,1001,1001,",
    ]
    assert lab.lines("a_MRM.csv") == [
        "rt / min,rt / ms,event,total_intensity,89.1>59.0,160.1>59.0,175.1>58.0",
        "1.02,61200,2,1700,800,900,",
        "1.05,63000,3,701,,,701",
    ]


def test_event_keeps_one_event(lab):
    lab.put("a.qgd", qgd(mixed(2)))
    assert "no vendor export confirms" in lab.run("--event", 3, "--what", "TIC", "--intensity", "vendor").err
    assert lab.files() == ["a_MRM.csv"]
    assert lab.lines("a_MRM.csv") == [",event,rt / ms,rt / min,intensity", "0,3,63000,1.05,231"]


@pytest.mark.parametrize(("events", "said"), [((1, 2, 1, 2), True), ((1, 1, 2, 2), False)])
def test_interleaved_scan_events_are_pointed_out(lab, events, said):
    lab.put("a.qgd", qgd(Record(k, [(800, 1)], event=event) for k, event in enumerate(events)))
    assert ("events 1, 2 are interleaved" in lab.run().err) == said
    assert lab.run("--event", 1).err == ""


@pytest.mark.parametrize(("kind", "masses", "name"), [("MRM", (3202, 1180), "160.1>59.0"), ("SIM", (1462,), "73.1")])
def test_an_ion_that_occurs_twice_in_a_record_has_two_columns(lab, kind, masses, name):
    twice = [(*masses, 1000), (*masses, 9000)]
    lab.put("a.qgd", qgd([Record(0, twice, kind), Record(600, twice[:1], kind)]))
    assert lab.run().err == ""
    assert lab.lines(f"a_{kind}.csv") == [
        f"rt / min,rt / ms,event,total_intensity,{name},{name} (2)",
        "0.0,0,0,10000,1000,9000",
        "0.01,600,0,1000,1000,",
    ]


@pytest.mark.parametrize(("events", "said"), [((1, 2, 1, 2), True), ((1, 1, 2, 2), False)])
def test_a_column_that_alternates_between_events_is_pointed_out(lab, events, said):
    records = [Record(k, [(3202, 1180, 5), (event, 1180, 5)], "MRM", event=event) for k, event in enumerate(events)]
    lab.put("a.qgd", qgd(records))
    assert ("interleaved in the MRM column of 160.1>59.0; --event" in lab.run().err) == said
    assert lab.run("--event", 1).err == lab.run("--format", "long").err == ""


def test_times_that_run_backwards_are_pointed_out(lab):
    lab.put("a.qgd", qgd(Record(ms, [(800, 1)]) for ms in (600, 1200, 1200, 0)))
    assert "the time runs backwards at scan 3;" in lab.run().err
    assert [line.split(",")[1] for line in lab.lines("a.csv")[1:]] == ["600", "1200", "1200", "0"]


def test_ten_corrections_are_named_and_the_rest_counted(lab):
    lab.put("a.qgd", qgd(Record(k, [(800, SATURATED | 9)], width=4) for k in range(13)))
    notes = [line for line in lab.run().out.splitlines() if line.startswith("[ByteError corrected]")]
    assert notes[9:] == [
        "[ByteError corrected] Scan 9: corrected n_bytes from 1 → 4",
        "[ByteError corrected] 3 more scans, 13 in all",
    ]


def test_selecting_nothing_is_said(lab):
    lab.put("a.qgd", qgd(scans()))
    assert "from 1.0 to 1.19 min" in lab.refusal("--rt", "5:")
    assert "no full scan has m/z 1" in lab.run("--mz", "43,1").err
    assert lab.run("--mz", "99", "--format", "long", "--overwrite").status == 0
    assert lab.lines("a.csv") == [",scan,rt / ms,rt / min,mz,intensity"]


@pytest.mark.parametrize(
    ("method", "flags"), [("wide", ""), ("long", "--format long"), ("tic", "--what TIC"), ("bpc", "--what BPC")]
)
def test_the_api_gives_the_frames_that_the_command_writes(lab, method, flags):
    run = read_qgd(lab.put("a.qgd", qgd(mixed())))
    lab.run(*flags.split())
    for kind, name in zip(run.kinds, ["a.csv", "a_SIM.csv", "a_MRM.csv"], strict=True):
        frame = getattr(run, method)(kind)
        assert frame.to_csv(index=method != "wide").encode() == (lab.output / name).read_bytes()
        assert (frame.attrs["sample_name"], frame.attrs["options"]["kind"]) == ("Synthetic run", kind)


@pytest.mark.parametrize(
    ("keywords", "times", "masses"),
    [
        ({"mz": 41, "rt": (1.01, 1.02)}, [60600, 61200], [41.05]),
        ({"mz": np.array([41, 43]), "rt": [np.float64(1.03), None]}, [61800], [41.05, 43.05]),
        ({"mz": range(41, 43), "rt": (-0.5, 1)}, [60000], [41.05, 42.05]),
        ({"mz": (41.0, 42.05, "48:"), "rt": (1.03, np.inf)}, [61800], [42.05, 48.05, 49.05]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*full scan has m/z 41.0")
def test_the_api_takes_numbers(lab, keywords, times, masses):
    frame = read_qgd(lab.put("a.qgd", qgd(scans(4)))).long(**keywords)
    assert (frame["rt / ms"].unique().tolist(), frame["mz"].unique().tolist()) == (times, masses)


@pytest.mark.parametrize(
    "keywords", [{"rt": 1}, {"rt": (1, 2, 3)}, {"rt": (2, 1)}, {"mz": []}, {"mz": True}, {"mz": [None]}]
)
def test_the_api_refuses_what_is_no_range_or_mass(lab, keywords):
    with pytest.raises((ValueError, TypeError), match=r"range|no time or mass"):
        read_qgd(lab.put("a.qgd", qgd(scans(4)))).wide(**keywords)


def test_an_error_says_in_words_what_the_run_has(lab):
    lab.put("a.qgd", qgd(mixed()))
    kinds = "full scans in event 0 and SIM records in event 1 and MRM records in events 2, 3"
    assert lab.refusal("--event", 9).endswith(f"the run has {kinds}, from 1.0 to 1.11 min\n")


@pytest.mark.parametrize("options", [{"kind": "UV"}, {"kind": "SIM"}, {"intensity": "x"}, {"mz_boundary": 2}])
def test_the_api_refuses_wrong_options(lab, options):
    with pytest.raises(ValueError, match=r"must|no SIM record"):
        read_qgd(lab.put("a.qgd", qgd(scans()))).wide(**options)


def test_the_shipped_runs_are_the_builders(lab):
    for name, build in SHIPPED.items():
        assert (ROOT / name).read_bytes() == build()
    assert (ROOT / "example.qgd").stat().st_size <= 1_500_000
    assert lab.run("--file", ROOT / "example.qgd").out.count("ByteError") == 1
