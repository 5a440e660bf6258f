"""Compounds, concentrations, status traces and the facts of a GC run."""

import re

import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, peak_table, quantified, streams

import gcd2csv
from gcd2csv import ReadError, read_gcd

PROCESSING = "LSS Data Processing/"
COMPOUNDS = [
    "\ufeffchannel,id,name,rt / min,area,height,concentration,unit",
    "FID1,1,Ethanol,0.0006666666666666666,10.0,5.0,1.0,µg/L",
    "FID1,2,Ácido,0.0013333333333333333,6.0,3.0,0.625,%",
    "FID1,3,Hexanal,,,,,µg/L",
    "FID1,4,'=Linalool,0.0033333333333333335,6.0,3.0,,µg/L",
    "FID1,5,Blank,0.004,8.0,4.0,,µg/L",
]


def table(lab, found, what, *flags):
    """The lines of a table, or None if it is refused, and the messages."""
    lab.put("a.gcd", compound(found))
    result = lab.run("--what", what, "--overwrite", *flags, tool=gcd2csv)
    return None if result.status else lab.lines("info.csv" if what == "info" else "a.csv"), result.err


@pytest.mark.filterwarnings("ignore:.*not quantified")
@pytest.mark.filterwarnings("ignore:.*outside its calibration")
def test_what_was_not_found_or_not_quantified_is_empty(lab):
    lines, said = table(lab, quantified(), "compounds")
    assert (lines, re.findall("gcd: (.*) was found but not quantified", said)) == (COMPOUNDS, ["=Linalool", "Blank"])
    frame = read_gcd("input/a.gcd").compounds()
    assert frame["concentration"].isna().tolist() == [False, False, True, True, True]
    assert (frame["name"][3], frame.attrs["file"]) == ("=Linalool", "a.gcd")


def test_peaks_end_with_their_compounds(lab):
    assert [line.split(",")[-5:-1] for line in table(lab, quantified(), "peaks")[0]] == [
        ["id", "name", "concentration", "unit"],
        ["1", "Ethanol", "1.0", "µg/L"],
        ["2", "Ácido", "0.5", "%"],
        ["2", "Ácido", "0.125", "%"],
        ["", "", "", ""],
        ["4", "'=Linalool", "", "µg/L"],
        ["5", "Blank", "", "µg/L"],
    ]


def test_a_zero_is_a_result_only_without_a_positive_area(lab):
    peaks = peak_table([(0, 40, 0, 1, 0, 1), (0, 80, 5, 1, 2, 2), (0, 90, 3, 1, 0, 2)])
    found = streams([Channel([1], peaks=peaks)]) | compound_streams([Compound("A", 1, 0, 0), Compound("B", 2, 8, 2)])
    assert [line.split(",")[-2] for line in table(lab, found, "compounds")[0][1:]] == ["0.0", "2.0"]
    assert [line.split(",")[-3] for line in table(lab, found, "peaks")[0][1:]] == ["0.0", "2.0", ""]


@pytest.mark.filterwarnings("ignore:.*outside its calibration")
def test_each_table_of_a_run_takes_a_range_of_times(lab):
    run, rt = read_gcd(lab.put("a.gcd", compound(quantified()))), (0.001, 0.002)
    times = [table(rt=rt)["rt / ms"].tolist() for table in (run.wide, run.long, run.peaks, run.status)]
    assert times == [[60, 100], [60, 100], [80, 90], [120]]
    assert [run.compounds(rt=each)["name"].tolist() for each in (rt, ":0.001")] == [["Ácido"], ["Ethanol", "Hexanal"]]


def test_each_detector_has_its_compounds_and_its_code_page(lab):
    found = streams([Channel([1]), Channel([1], 2, "TCD")])
    found |= compound_streams([Compound("水", 1, 2, 3)], "µg", 2, 65001) | compound_streams([Compound("Öl")], "%")
    frame = read_gcd(lab.put("a.gcd", compound(found))).compounds()
    assert frame[["channel", "name", "unit"]].to_numpy().tolist() == [["SFID1", "Öl", "%"], ["TCD", "水", "µg"]]


def test_a_method_without_compounds(lab):
    lines, said = table(lab, streams([Channel([1])]), "compounds")
    assert lines == [COMPOUNDS[0][1:]] and "no compounds" in said


def test_negative_areas_get_one_warning(lab):
    peaks = peak_table([(0, 20, -1, 1), (0, 30, 1, 1)])
    _, said = table(lab, streams([Channel([1], peaks=peaks), Channel([1], 2, "B", peaks=peaks)]), "peaks")
    assert said.count("a peak that is no compound has a negative area") == 1


def test_a_peaks_share_is_of_its_whole_channel_and_is_empty_beside_a_negative_area(lab):
    areas = {"FID": (1, 3, 4), "TCD": (5, -1), "Off": (0,)}
    channels = [
        Channel([1, 1], number, name, peaks=peak_table([(0, 20 * k, area, 1) for k, area in enumerate(own, 1)]))
        for number, (name, own) in enumerate(areas.items(), 1)
    ]
    lab.put("a.gcd", compound(streams(channels)))
    said = lab.run("--what", "peaks", "--rt", ":0.0007", tool=gcd2csv).err
    assert [line.rpartition(",")[2] for line in lab.lines("a.csv")] == ["area %", "12.5", "37.5", "", "", ""]
    assert "area % of TCD is empty, since one of its peaks has a negative area" in said and "% of Off is empty" in said


@pytest.mark.parametrize("name", ["CT", "CR"])
def test_damaged_compounds_cost_no_peak(lab, name):
    found = quantified()
    found[f"{PROCESSING}{name}-GC.1.1.DET.1"] = found[f"{PROCESSING}{name}-GC.1.1.DET.1"][:-40]
    lines, said = table(lab, found, "compounds")
    assert lines is None and "is unreadable: its XML is damaged" in said
    lines, said = table(lab, found, "peaks")
    assert [line.split(",")[-3] for line in lines[1:4]] == ["1.0", "0.5", "0.125"] and "unreadable" in said
    with pytest.warns(UserWarning, match="unreadable"), pytest.raises(ReadError, match=r"a\.gcd"):
        read_gcd("input/a.gcd").compounds()


def test_a_damaged_unit_or_peak_table_costs_no_concentration(lab):
    found = quantified() | {PROCESSING + "QP-GC.1.1.DET.1": b"x", PROCESSING + "PT-GC.1.1.DET.1.DetCh": b"VER1\7"}
    lines, said = table(lab, found, "compounds")
    assert lines == [line.replace("µg/L", "") for line in COMPOUNDS] and "unit of the concentrations" in said


@pytest.mark.parametrize("leftover", [bytes(9), b"\xfe\1<a", b"<COMPLIST><id_n>9</id_n></COMPLIST></CompoundResults>"])
@pytest.mark.parametrize("what", ["chroms", "peaks", "compounds", "status", "info"])
def test_bytes_after_an_xml_document_cost_nothing(lab, what, leftover):
    padded = {name: data + leftover if b"<" in data[:5] else data for name, data in quantified().items()}
    assert sum(data.endswith(leftover) for data in padded.values()) >= 5
    assert table(lab, padded, what) == table(lab, quantified(), what)


def test_status_traces_are_laid_out_like_chromatograms(lab):
    wide = ["rt / min,rt / ms,Oven / C,Pressure / kPa", "0.0,0,40.0,", "0.002,120,40.25,70.0"]
    assert table(lab, quantified(), "status") == (wide, "")
    long = ["channel,rt / ms,rt / min,intensity,unit", "Oven,120,0.002,40.25,C", "Pressure,120,0.002,70.0,kPa"]
    assert table(lab, quantified(), "status", "--format", "long", "--rt", "0.001:") == (long, "")
    run = read_gcd("input/a.gcd")
    assert (run.status().to_csv(index=False).splitlines(), len(run.status("long"))) == (wide, 3)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_run_without_status_traces(lab, layout):
    lines, said = table(lab, streams([Channel([1])]), "status", "--format", layout)
    assert len(lines) == 1 and "no status" in said


def test_a_damaged_status_trace_costs_nothing_else(lab):
    found = quantified()
    found["LSS Raw Data/StatusLog Ch1"] = found["LSS Raw Data/StatusLog Ch1"][:-9]
    assert table(lab, found, "status")[0] is None
    for what in ("chroms", "compounds"):
        lines, said = table(lab, found, what)
        assert lines == table(lab, quantified(), what)[0] and "the status log is unreadable" in said


def test_the_facts_of_the_injection(lab):
    header, *row = table(lab, quantified(), "info")[0]
    assert ",peaks,instrument,vial,injection_volume,dilution_factor,sample_amount,description,warnings," in header
    assert ',6,GC-2030,A7,0.1,10.0,1.0,"Day 3, flask 2",,' in " ".join(row)
    (_, *row), said = table(lab, quantified() | {"GUMM_Information/GUMMSubStg/SystemInformation": b"<\0"}, "info")
    assert ",6,,A7," in row[0] and "the name of the instrument is unreadable" in said
