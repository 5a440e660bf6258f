"""--what info, --metadata, --what peaks, and text in any code page."""

import hashlib
import json

import pandas as pd
import pytest
from build_compound import compound
from build_qgd import SATURATED, Record, file_property, mixed, peak_streams, qgd, scans, streams

from qgd2csv import ReadError, __version__, read_qgd


def with_text(sample, encoding="cp1252", names=()):
    peaks = peak_streams([(63000 + 6000 * k, 250.0, 9.5, name) for k, name in enumerate(names)], encoding)
    return compound(streams(scans()) | peaks | {"File Property": file_property(sample, encoding)})


def test_info_has_a_row_per_readable_file(lab):
    lab.put("b.qgd", qgd([*mixed(), Record(90000, [(1461, SATURATED | 5)], width=4)]))
    lab.put("=a.qgd", with_text("Lösung 5 µg"))
    lab.put("c.qgd", b"")
    assert (lab.run("--what", "info").status, lab.files()) == (1, ["info.csv"])
    first, second = pd.read_csv(lab.output / "info.csv").to_dict("records")
    assert (first["file"], first["sample_name"]) == ("'=a.qgd", "Lösung 5 µg")
    assert pd.isna(first["warnings"]) and "saturated the detector in scan 12" in second.pop("warnings")
    assert second == {
        "file": "b.qgd", "sample_name": "Synthetic run", "sample_id": "SYNTHETIC", "sample_type": "Unknown",
        "operator": "Admin", "software": 4.11, "method": r"C:\GCMSsolution\Data\synthetic.qgm",
        "acquired": "2026-01-01T00:00:00", "encoding": "cp1252", "scan_records": 5, "sim_records": 4,
        "mrm_records": 4, "missing_records": 0, "events": "0 1 2 3", "first_rt_min": 1.0, "last_rt_min": 1.5,
        "lowest_mz": 58.0, "highest_mz": 207.05, "intensity_offset": 470, "saturated_scans": 1,
        "total_signal": pytest.approx(0.9 + 2.7 + 24.6), "tallest_rt_min": 1.09, "tallest_height": 603 + 500 - 2 * 470,
    }  # fmt: skip


def test_the_json_says_how_the_table_was_made(lab):
    data = qgd([*scans(2), Record(90000, [(800, 1), (1461, SATURATED | 5)], width=4)])
    lab.put("a.qgd", data)
    lab.run("--metadata", "--intensity", "vendor")
    about = json.loads((lab.output / "a.json").read_text())
    assert about["sha256"] == hashlib.sha256(data).hexdigest()
    assert (about["version"], about["options"]["intensity"], about["operator"]) == (__version__, "vendor", "Admin")
    assert about["saturated_points"] == [{"scan": 2, "mz": 73.05}]


WESTERN = ["Lösung 5 µg", "phénol", "Température", "5 µg", "Bob\u2019s \u201cmix\u201d", "a\u2013b 40°C", "Škoda", "Öl"]
WESTERN += ["Solução", "Größe", "ÉTÉ", "Ácido butírico", "eau à 5 m³", "1 ± 2 mg·L", "Amostra nº 3"]
JAPANESE = ["標準試料", "デカン", "\u03b1-pinene", "水", "茶 1", "ｻﾝﾌﾟﾙ", "検体A"]


@pytest.mark.filterwarnings("ignore:.*code page")
@pytest.mark.parametrize(("text", "encoding"), [(t, "cp1252") for t in WESTERN] + [(t, "cp932") for t in JAPANESE])
def test_the_code_page_is_guessed(lab, text, encoding):
    run = read_qgd(lab.put("a.qgd", with_text(text, encoding)))
    assert run.metadata["sample_name"] == text
    assert bool(run.warnings) == (text == "ｻﾝﾌﾟﾙ")  # whose bytes are Cyrillic capitals too
    assert read_qgd(lab.put("a.qgd", with_text("x", encoding, [text]))).peaks()["name"].tolist() == [text]


def test_encoding_overrides_the_guess(lab):
    lab.put("a.qgd", with_text("Образец", "cp1251"))
    lab.run("--what", "info", "--encoding", "cp1251")
    assert "Образец" in lab.lines("info.csv")[1]
    assert "not valid ascii" in lab.run("--encoding", "ascii").err


FOREIGN = {
    "cp936": ["样品", "水", "标准品 1", "A样", "乙酸乙酯", "烃A"],
    "cp950": ["樣品", "標準", "水"],
    "cp949": ["시료", "물", "표준 용액", "시료A"],
    "cp1251": ["Образец воды", "ПРОБА", "Проба 1", "Хол", "\u0411 1", "нефть"],
    "cp1250": ["Próbka ślepa", "masło"],
    "utf-8": ["Lösung", "標準", "试样"],
}


@pytest.mark.parametrize(("text", "encoding"), [(text, name) for name, texts in FOREIGN.items() for text in texts])
def test_other_scripts_are_never_garbled_in_silence(lab, text, encoding):
    lab.put("a.qgd", with_text(text, encoding))
    said = lab.run("--what", "info").err
    assert "--encoding" in said and encoding in said and f"'{text}'" in said
    assert lab.run("--what", "info", "--encoding", encoding, "--overwrite").err == ""
    assert text in lab.lines("info.csv")[1]


@pytest.mark.parametrize("length", [31, 32, 40, 64])
def test_a_long_sample_name_moves_the_id(lab, length):
    stream = bytearray(file_property())
    name = (b"n" * length).ljust(32 if length < 32 else 64, b"\0")
    stream[204:300] = (name + b"ID-7").ljust(96, b"\0")
    facts = read_qgd(lab.put("a.qgd", compound(streams(scans()) | {"File Property": stream}))).metadata
    assert (facts["sample_name"], facts["sample_id"]) == ("n" * length, "ID-7")


@pytest.mark.parametrize(("at_236", "expected"), [(b"", "at 268"), (b"\0leftover", "at 268"), (b"at 236", "at 236")])
def test_the_id_behind_a_short_name_can_have_moved_too(lab, at_236, expected):
    stream = bytearray(file_property())
    stream[236:300] = at_236.ljust(32, b"\0") + b"at 268".ljust(32, b"\0")
    facts = read_qgd(lab.put("a.qgd", compound(streams(scans()) | {"File Property": stream}))).metadata
    assert (facts["sample_name"], facts["sample_id"]) == ("Synthetic run", expected)


@pytest.mark.parametrize(("year", "is_date"), [(1602, False), (1979, False), (1981, True), (2099, True), (2500, False)])
def test_a_time_that_no_instrument_has_seen_is_no_date(lab, year, is_date):
    ticks = int((year + 0.5 - 1601) * 365.2425 * 86400) * 10**7
    lab.put("a.qgd", compound(streams(scans()) | {"File Property": file_property(acquired=ticks)}))
    assert ("time in the metadata is unreadable" in lab.run("--what", "info").err) != is_date
    assert lab.lines("info.csv")[1].split(",")[7][:4] == (str(year) if is_date else "")


@pytest.mark.parametrize("stream", [None, b"\1\2", file_property(acquired=2**64 - 1)], ids=["none", "short", "time"])
def test_unreadable_metadata_costs_no_data(lab, stream):
    found = streams(scans()) | {"File Property": stream}
    lab.put("a.qgd", compound({name: data for name, data in found.items() if data}))
    result = lab.run("--metadata")
    assert (result.status, len(lab.lines("a.csv"))) == (0, 21)
    assert "warning" in result.err and "unreadable" in result.err


def test_a_property_stream_may_end_early(lab):
    run = read_qgd(lab.put("a.qgd", compound(streams(scans()) | {"File Property": file_property()[:512]})))
    assert (run.metadata["operator"], run.metadata["acquired"], run.warnings) == ("Admin", None, [])


def test_peaks(lab):
    path = lab.put("a.qgd", with_text("x", names=["=2,4-phénol", ""]))
    lab.run("--what", "peaks")
    assert lab.lines("a.csv") == [
        "\ufeffpeak,rt / ms,rt / min,start / min,end / min,area,height,area %,name",
        '1,63000,1.05,1.0,1.12,250.0,9.5,50.0,"\'=2,4-phénol"',
        "2,69000,1.15,1.1,1.22,250.0,9.5,50.0,",
    ]
    assert read_qgd(path).peaks()["name"].tolist() == ["=2,4-phénol", ""]
    lab.run("--what", "peaks", "--rt", "1.1:", "--overwrite")
    assert [line[:7] for line in lab.lines("a.csv")] == ["peak,rt", "2,69000"]


def test_a_run_that_nobody_integrated(lab):
    lab.put("a.qgd", qgd(scans()))
    result = lab.run("--what", "peaks")
    assert (result.status, len(lab.lines("a.csv"))) == (0, 1)
    assert "nobody integrated" in result.err


def test_records_of_zeros_may_follow_the_counted_peaks(lab):
    peaks = peak_streams([(61000, 5, 1, "x")])
    peaks["GCMS Data Processing/MC Peak Table"] += bytes(2 * 208)
    lab.put("a.qgd", compound(streams(scans()) | peaks))
    assert lab.run("--what", "peaks").err == "" and [line[:8] for line in lab.lines("a.csv")[1:]] == ["1,61000,"]


def test_a_damaged_peak_table_costs_only_the_peaks(lab):
    peaks = peak_streams([(1, 1, 1, "x")]) | {"GCMS Data Processing/MC Peak Info": b"\xff" * 4}
    path = lab.put("a.qgd", compound(streams(scans()) | peaks))
    assert "4294967295 peaks do not fit" in lab.refusal("--what", "peaks")
    assert lab.run().status == 0
    with pytest.warns(UserWarning, match="peak table"), pytest.raises(ReadError, match="peak table"):
        read_qgd(path).peaks()
