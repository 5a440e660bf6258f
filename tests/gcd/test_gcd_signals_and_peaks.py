"""gcd2csv on every variant that docs/formats/gcd.md lists."""

import json
import struct

import pytest
from build_compound import compound
from build_gcd import (
    FIGURES,
    RAW,
    Channel,
    old_peak_table,
    old_streams,
    peak_table,
    streams,
    two_channels,
    xml_property,
)
from build_qgd import NEW_YEAR_2026

import gcd2csv
from gcd2csv import read_gcd


def test_channels_share_the_wide_table_without_interpolation(lab):
    lab.put("a.gcd", compound(two_channels()))
    assert lab.run(tool=gcd2csv).status == 0
    assert lab.lines("a.csv") == [
        "rt / min,rt / ms,SFID1 / uV,TCD / uV",
        "0.0003333333333333333,20,1.5,",
        "0.001,60,-2.25,7.0",
        "0.0016666666666666668,100,0.30000000000000004,",
        "0.0023333333333333335,140,,8.0",
    ]


def test_long_with_a_time_range(lab):
    lab.put("a.gcd", compound(two_channels()))
    lab.run("--format", "long", "--rt", "0.001:0.0015", tool=gcd2csv)
    assert lab.lines("a.csv") == [
        "channel,rt / ms,rt / min,intensity,unit",
        "SFID1,60,0.001,-2.25,uV",
        "TCD,60,0.001,7.0,uV",
    ]


@pytest.mark.parametrize("variant", [{"version": "5.127"}, {"unicode_item": False}])
def test_scale_factors_delays_and_equal_names(lab, variant):
    channels = [Channel([8], name="Dé"), Channel([8], 12, "Dé", delay=0.5, factors=(3, 5, 4), unit="mV")]
    frame = read_gcd(lab.put("a.gcd", compound(streams(channels, **variant), version=3))).wide().fillna(-1)
    assert list(frame.columns[2:]) == ["Dé (Ch1) / uV", "Dé (Ch12) / mV"]
    assert frame.iloc[:, 1:].to_numpy().tolist() == [[0.5, -1, 30], [20, 8, -1]]


def test_the_older_layout(lab):
    with pytest.warns(UserWarning, match="no vendor export"):
        run = read_gcd(lab.put("a.gcd", compound(old_streams([Channel([1, 2], delay=500), Channel([3], 2, delay=0)]))))
    points = run.long()[["channel", "rt / ms", "intensity"]].to_numpy().tolist()
    assert points == [["Ch1", 500, 1], ["Ch1", 540, 2], ["Ch2", 0, 3]]
    assert (run.metadata["sample_name"], run.metadata["method"][-13:]) == ("Old GC", "synthetic.gcm")


@pytest.mark.filterwarnings("ignore:.*negative area")
def test_both_peak_tables(lab):
    channels = [
        Channel([1], peaks=peak_table([(0x20, 60, -4.5, 2), (0x110, 90, 1, 1)])),
        Channel([1], 2, "=B", peaks=peak_table([(0x10, 120, 7, 3)], old=True)),
        Channel([1], 3, "C", peaks=peak_table([])),
    ]
    peaks = read_gcd(lab.put("a.gcd", compound(streams(channels)))).peaks()
    assert peaks[["channel", "peak", "rt / ms", "area", "height", "mark"]].to_numpy().tolist() == [
        ["SFID1", 1, 60, -4.5, 2, "SV"],
        ["SFID1", 2, 90, 1, 1, "T"],
        ["=B", 1, 120, 7, 3, ""],
    ]
    assert peaks.loc[0, list(FIGURES)].tolist() == [offset + 0.5 for offset in FIGURES.values()]
    assert peaks.attrs["peaks"] == 3
    lab.run("--what", "peak_table", tool=gcd2csv)
    assert lab.lines("a.csv")[3] == "'=B,1,120,0.002,0.0015,0.003,7.0,3.0,,,,,,,,,,,,,100.0"


def test_no_peaks_and_damaged_peaks(lab):
    lab.put("a.gcd", compound(streams([Channel([1], peaks=peak_table([(0, 1, 1, 1)] * 2)[:-1])])))
    assert "2 peaks do not fit" in lab.refusal("--what", "peaks", tool=gcd2csv)
    assert lab.run(tool=gcd2csv).status == 0
    lab.put("a.gcd", compound(streams([Channel([1])])))
    assert "no stored peaks: no peak table was found" in lab.run("--what", "peaks", tool=gcd2csv).err
    lab.put("a.gcd", compound(streams([Channel([1], peaks=peak_table([]))])))
    assert "no stored peaks: its peak table is empty" in lab.run("--what", "peaks", tool=gcd2csv).err


@pytest.mark.parametrize(("after_each", "after_all"), [(8, 0), (0, 16)])
def test_longer_peak_records_are_told_from_spare_bytes(lab, after_each, after_all):
    records = [peak_table([(0, ms, 7, 1)])[20:] + bytes(after_each) for ms in (60, 200)]
    table = struct.pack("<4sI12x", b"VER1", 2) + b"".join(records) + bytes(after_all)
    lab.put("a.gcd", compound(streams([Channel([1], peaks=table)])))
    assert ("16 bytes after the last peak" in lab.run("--what", "peaks", tool=gcd2csv).err) == bool(after_all)
    assert [line.split(",")[2] for line in lab.lines("a.csv")[1:]] == ["60", "200"]


def test_a_peak_count_that_is_too_low_is_damage(lab):
    table = peak_table([(0, 1, 1, 1)] * 4).replace(b"VER1\4", b"VER1\2")
    lab.put("a.gcd", compound(streams([Channel([1], peaks=table)])))
    assert "2 peaks do not fit" in lab.refusal("--what", "peaks", tool=gcd2csv)


@pytest.mark.filterwarnings("ignore:.*no vendor export")
@pytest.mark.parametrize("joint", [" ", "-"])
def test_the_peaks_and_the_date_of_the_older_layout(lab, joint):
    peaks = old_peak_table([(0x10, 60, 15.0, 3.0, 0.5), (0x40, 100, 8.0, 2.0, 0)])
    found = old_streams([Channel([1, 2, 3], 2, peaks=peaks)], joint) | {f"GC Raw Data{joint}1/Status": b""}
    found["File Property"] = struct.pack("<4x502sQ100x", b"2.32.00", NEW_YEAR_2026)
    run = read_gcd(lab.put("a.gcd", compound(found)))
    assert run.peaks()[["channel", "rt / ms", "area", "mark", "area/height"]].to_numpy().tolist() == [
        ["Ch2", 60, 15, "", 5],
        ["Ch2", 100, 8, "VE", 4],
    ]
    assert run.metadata["acquired"] == "2026-01-01T00:00:00"


@pytest.mark.parametrize(("sample", "code_page"), [("Lösung", 1252), ("標準 ö", 65001), ("標準", 932)])
def test_metadata(lab, sample, code_page):
    found = streams([Channel([1])]) | {"File Property": xml_property(sample, code_page, acquired=132079671569979748)}
    lab.put("a.gcd", compound(found))
    assert lab.run("--what", "info", "--metadata", tool=gcd2csv).err == ""
    about = json.loads((lab.output / "a.json").read_text())
    assert about["sample_name"] == sample and sample in lab.lines("info.csv")[1]
    assert (about["acquired"], about["time_zone"]) == ("2019-07-18T23:45:56+00:00", "UTC+05:30")
    assert [about["properties"][f"SampleInfo.{name}"] for name in ("inj_vol", "smpl_amount")] == [0.1, 1]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"File Property": xml_property()[:-30]}, "metadata is unreadable"),
        ({"File Property": b"1234<?xml ?><!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>"}, "document type"),
        ({RAW + "2D Data Item U": b"<\0", RAW + "2D Data Item": b""}, "times assume no delay"),
        ({RAW + "Chromatogram Status": b""}, "no scale factors"),
        ({RAW + "Chromatogram Ch3": b""}, "no data for it"),
    ],
)
def test_what_is_doubtful_converts_with_a_warning(lab, change, warning):
    lab.put("a.gcd", compound(two_channels() | change))
    result = lab.run(tool=gcd2csv)
    assert result.status == 0 and warning in result.err
    assert lab.lines("a.csv")[1].split(",")[2] == "1.5"


def stored(count, size, payload, interval=40):
    return compound(
        two_channels() | {RAW + "Chromatogram Ch1": struct.pack("<4I8x", 17234, interval, count, size) + payload}
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (stored(100, 230, bytes(206)), "compressed LC"),
        (stored(1, 21, bytes(16)), "1 points do not fit"),
        (stored(1, 45, bytes(21)), "1 points do not fit"),
        (compound(two_channels() | {RAW + "Chromatogram Ch1": bytes(800)}), "no chromatogram header"),
        (compound(streams([Channel([1], instrument="LC")])), "compressed LC"),
        (stored(2**28, 2**31 + 5, bytes(16)), "points do not fit"),
        (stored(1, 13, bytes(8), interval=0), "interval of 0"),
        (compound(streams([Channel([])])), "no GC chromatogram"),
        (compound(streams([Channel([1] * 9000)]))[:-9000], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(lab, data, cause):
    lab.put("a.gcd", data)
    assert cause in lab.refusal(tool=gcd2csv)


@pytest.mark.parametrize(
    ("header", "trailer", "warning"),
    [
        ((17234, 40, 2, 0), b"", ""),
        ((17234, 40, 2, 12345), b"abc", ""),
        ((17234, 40, 2, 21), b"x" * 40, "40 bytes after the 2 points of channel 1"),
        ((99, 40, 2, 21), b"", "unknown mark"),
    ],
)
def test_a_header_field_that_the_numbers_do_not_need(lab, header, trailer, warning):
    data = struct.pack("<4I8x2d", *header, 1.5, 2.5) + trailer
    lab.put("a.gcd", compound(streams([Channel([0])]) | {RAW + "Chromatogram Ch1": data}))
    said = lab.run(tool=gcd2csv).err
    assert warning in said and bool(said) == bool(warning)
    assert [line.split(",")[1:] for line in lab.lines("a.csv")[1:]] == [["20", "1.5"], ["60", "2.5"]]


def test_a_copy_that_is_cut_after_the_chromatograms(lab):
    lab.put("a.gcd", compound(streams([Channel([1.5])]) | {"Z": bytes(9000)})[:-4096])
    result = lab.run(tool=gcd2csv)
    assert (result.status, lab.lines("a.csv")[1][-4:]) == (0, ",1.5") and "cut short" in result.err


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_table_in_many_frames_is_the_same_table(lab, monkeypatch, layout):
    lab.put("a.gcd", compound(streams([Channel([1, 2, 3, 4, 5]), Channel([6, 7, 8], 2, "Dé", 80, 0.5)])))
    lab.run("--format", layout, tool=gcd2csv)
    whole = lab.lines("a.csv")
    monkeypatch.setattr("qgd2csv._FRAME_CELLS", 16)
    lab.run("--format", layout, "--overwrite", tool=gcd2csv)
    assert lab.lines("a.csv") == whole and whole[0].startswith("\ufeff")


@pytest.mark.parametrize("records", [1, 2])
def test_an_empty_peak_table_can_hold_one_record_of_zeros(lab, records):
    lab.put("a.gcd", compound(streams([Channel([1], peaks=peak_table([]) + bytes(792 * records))])))
    assert ("bytes after the last peak" in lab.run("--what", "peaks", tool=gcd2csv).err) == (records == 2)
