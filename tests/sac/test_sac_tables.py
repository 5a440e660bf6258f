"""sac2csv on every variant that docs/formats/sac.md lists."""

import json
import pickle
import struct

import numpy as np
import openpyxl
import pytest
from build_sac import OVERFLOW, Analog, Single, sac, two_scans

import sac2csv

WIDE = [
    "scan,mass,0,1,2",
    "0,10.0,1e-10,0.1,4.0",
    "0,10.5,1.01e-09,2.0,5.0",
    "0,11.0,,3.0,6.0",
    "0,11.5,-2e-13,,7.0",
    "1,0.5,8.0,9.0,10.0",
]
LONG = "cycle,scan,time / s,mass,intensity,unit"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", WIDE),
        ("--mz 11", [WIDE[0], *WIDE[2:4]]),
        ("--format long --rt 0.5:1 --mz :10", [LONG, "1,0,30.25,10.0,0.1,A", "1,1,30.25,0.5,9.0,cps"]),
        (
            "--what cycles --rt :1",
            [
                "cycle,timestamp,time / s,scan 0 full scale / A,scan 1 full scale / cps,Energy / eV",
                "0,2026-01-01T00:00:00.750000+00:00,0.25,1e-09,1e-09,6.1",
                "1,2026-01-01T00:00:30.750000+00:00,30.25,1e-08,1e-08,6.2",
            ],
        ),
    ],
)
def test_tables(lab, flags, expected):
    lab.put("a.sac", two_scans())
    assert lab.run(*flags.split(), tool=sac2csv).err == ""
    assert lab.lines("a.csv") == expected


@pytest.mark.parametrize("masses", ["11,12,99", "10.6:12", "11 12"])
def test_a_trend_has_each_peaks_height_and_no_overflow(lab, masses):
    cycles = [[9, 8, 1, 9, 4, 8], [9, 3, OVERFLOW, -2, -1, 8], [9, 9, 5]]
    lab.put("a.sac", sac([Analog(cycles, width=3), Analog([[7], [7], [7]], first=12, unit="cps")]))
    said = lab.run("--what", "trend", "--mz", masses, tool=sac2csv).err
    assert ("no scan covers mass 99" in said) == masses.endswith("99")
    assert "where its peak overflows: mass 11 in 1 of 3 cycles" in said
    assert [line.split(",")[2:] for line in lab.lines("a.csv")] == [
        ["time / s", "mass 11 / A", "mass 12 (scan 0) / A", "mass 12 (scan 1) / cps"],
        ["0.25", "1.0", "4.0", "7.0"],
        ["30.25", "", "-1.0", "7.0"],
        ["60.25", "5.0", "", "7.0"],
    ]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("around", "height", "cause"),
    [
        ([900, 90, 3, 5, 7, 4, 2, 1, 0], "7.0", ""),  # a neighbour, half a unit away
        ([900, 90, 9, 4, 5, 3, 2, 1, 0], "5.0", ""),  # its flank reaches further
        ([OVERFLOW, 90, 9, 4, 5, 3, 2, 1, 0], "5.0", ""),
        ([7, 9, 8, 6, 5, 3, 2, 1, 0], "8.0", ""),  # its own top, a little off
        ([900, 90, 9, 0, 0, 0, 0, 0, 0], "0.0", ""),
        ([OVERFLOW, OVERFLOW, 9, 4, 5, 3, 2, 1, 0], "5.0", ""),
        ([11, 10, 9, 4, 5, 3, 2, 1, 0], "5.0", ""),  # a flank need not be steep
        ([11, 10, 9, 7, 5, 3, 2, 1, 0], "", "on the flank of a neighbour: mass 11 in 1 of 1"),
        ([900, 90, 9, 7, 5, 3, 2, 1, 0], "", "on the flank of a neighbour: mass 11 in 1 of 1"),
    ],
)
def test_a_trend_takes_no_flank_for_a_peak(lab, around, height, cause, mirrored):
    """The readings are those from mass 10.5 to 11.5."""
    lab.put("a.sac", sac([Analog([[1] * 4 + (around[::-1] if mirrored else around) + [1] * 3], per_mass=8)]))
    said = lab.run("--what", "trend", "--mz", "11", tool=sac2csv).err
    assert (lab.lines("a.csv")[1].split(",")[-1], cause in said, bool(said)) == (height, True, bool(cause))


def test_a_scan_that_stops_inside_a_peak(lab):
    cycles = [[5, 6, 1, 2, 3, 2, 1, 4], [6, 5, 1, 2, 3], [5, 6, 1, 2, 3, 2]]
    lab.put("a.sac", sac([Analog(cycles, per_mass=4)]))
    said = lab.run("--what", "trend", "--mz", "10,11,12", tool=sac2csv).err
    assert [line.split(",")[3:] for line in lab.lines("a.csv")[1:]] == [
        ["6.0", "3.0", ""],
        ["6.0", "", ""],
        ["6.0", "3.0", ""],
    ]
    assert "inside its peak: mass 11 in 1 of 3 cycles, mass 12 in 3 of 3 cycles" in said


def test_a_trend_needs_masses_and_the_metadata_has_the_zoom(lab):
    lab.put("a.sac", two_scans())
    assert "needs --mz" in lab.run("--what", "trend", tool=sac2csv).err
    assert "the scans cover 0.5 to 11.5" in lab.refusal("--what", "trend", "--mz", "50", tool=sac2csv)
    lab.run("--metadata", tool=sac2csv)
    scan = json.loads((lab.output / "a.json").read_text())["scans"][0]
    assert (scan["zoom_start"], scan["zoom_end"]) == (10.1, 11)


def test_process_and_to_df(lab):
    path = lab.put("a.sac", two_scans())
    cycles, meta = sac2csv.process(path)
    assert cycles[2] == [
        {"Mass": [10, 10.5, 11, 11.5], "Ion Current": [4, 5, 6, 7]},
        {"Mass": [0.5], "Ion Counter": [10]},
    ]
    assert np.isnan(cycles[0][0]["Ion Current"]).tolist() == [False, False, True, False]
    assert meta["general"] == {
        "software_id": 12851, "software_version": "7.10", "measure_uts": 1767225600.5,
        "author": "Synthetic", "n_cycles": 3, "n_scans": 2,
    }  # fmt: skip
    assert meta["cycles"][1][1] == {
        "uts": 1767225630.75, "comment": "A comment", "data_format": 6, "fsr": 1e-8,
        "scan_unit": "amu", "data_unit": "cps",
    }  # fmt: skip
    frame = sac2csv.to_df(path)
    assert (frame.index.names, frame.attrs) == (["cycle", "scan"], meta)
    assert [frame.loc[[(2, s)]].dropna(axis=1).to_dict("list") for s in (0, 1)] == cycles[2]


def test_slices_share_the_long_part_of_attrs(lab):
    path = lab.put("a.sac", two_scans())
    frame, meta = sac2csv.to_df(path), sac2csv.process(path)[1]
    assert frame.iloc[:2].attrs["cycles"] is frame.attrs["cycles"]
    assert json.loads(json.dumps(frame.iloc[:2].attrs)) == meta
    assert b"sac2csv" not in pickle.dumps(frame) and pickle.loads(pickle.dumps(frame)).attrs == meta


def test_to_csv_and_to_excel_write_beside_the_input_and_replace_nothing(lab):
    path = lab.put("a.1.sac", two_scans())
    assert sac2csv.to_csv(path) == path.with_name("a.1.csv")
    with pytest.warns(UserWarning, match="it exists"):
        second = sac2csv.to_csv(path)
    assert second.name != "a.1.csv" and second.read_text().splitlines() == WIDE
    with pytest.raises(ValueError, match="replace the input"):
        sac2csv.to_csv(path, csv_fn=path, overwrite=True)
    rows = list(openpyxl.load_workbook(sac2csv.to_excel(path, excel_fn="b.xlsx"))["data"].values)
    assert rows[3:5] == [(0, 11, None, 3, 6), (0, 11.5, -2e-13, None, 7)]


def test_salvage_keeps_the_whole_cycles(lab):
    lab.put("a.sac", two_scans()[:-1])
    assert "2 of 3 cycles; --salvage" in lab.refusal(tool=sac2csv)
    result = lab.run("--salvage", tool=sac2csv)
    assert result.status == 1 and "cycle 2 missing" in result.err
    assert lab.lines("a_partial.csv") == [line.rpartition(",")[0] for line in WIDE]


def changed(at, code, value, data=None):
    data = bytearray(data or two_scans())
    struct.pack_into(code, data, at, value)
    return bytes(data)


def seismic(order):
    return struct.pack(f"{order}70f40i", 0.01, *[-12345] * 69, *[1] * 6, 6, *[-12345] * 33) + bytes(900)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (seismic("<"), "is a seismic"),
        (seismic(">"), "is a seismic"),
        (changed(0, "<h", 720), "bargraph file (.sbc)"),
        (b"text" * 200, "not a Quadstar file"),
        (two_scans()[:150], "header lies outside"),
        (changed(0x64, "<i", 2**31 - 1), "3 of 2147483647 cycles"),
        (changed(0x64, "<i", -1), "counts -1 cycles"),
        (changed(0x68, "<h", 30000), "list of traces lies outside"),
        (changed(0x6A, "<i", 4), "do not fit a cycle"),
        (changed(0xD2, "<i", -9), "description of trace 1 lies outside"),
        (changed(0xD6, "<i", 10**9), "data of trace 1 lies outside"),
        (changed(-36, "<I", 5), "cycle 2 is damaged"),
        (sac([Single([1, 2])]), "--what cycles"),
        (sac([Analog([[1]] * 16383, width=1, per_mass=1)]), "--format long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(lab, data, cause):
    lab.put("a.sac", data)
    assert cause in lab.refusal(tool=sac2csv)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (sac([Analog([[1]]), Single([1], type=0x12)]), "unknown type 0x12"),
        (sac([Analog([[1]])], clock=False), "times are empty"),
        (changed(-42, "<I", 1), "backwards at cycle 2"),
        (changed(0xDB, "<i", 10**6), "description of trace 2 lies outside"),
        (sac([Analog([[1]])]).replace(b"\2\0\2\x9a", b"\1\0\2\x9a"), "8 bytes of each cycle"),
        (changed(0xC2, "<I", 0), "time in the metadata is unreadable"),
        (changed(0x64, "<i", 2), "42 bytes after the 2 cycles"),
    ],
    ids=["type", "clock", "backwards", "description", "width", "date", "count"],
)
def test_nothing_is_left_out_in_silence(lab, data, warning):
    lab.put("a.sac", data)
    result = lab.run("--what", "cycles", "--metadata", "--plot", tool=sac2csv)
    assert result.status == 0 and warning in result.err
