"""Damaged and foreign files are refused by name, and --salvage keeps what is whole."""

import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pytest
from build_compound import compound
from build_gcd import two_channels
from build_qgd import RAW, Record, mixed, qgd, scans, streams
from build_sac import two_scans

import gcd2csv
import qgd2csv
import sac2csv
from qgd2csv import ReadError, read_qgd

SIZE = 72  # of a record of scans()


def altered(stream, change, records=None):
    found = streams(records or scans(200))
    found[RAW + stream] = change(found[RAW + stream])
    return compound(found)


def poke(at, code, *values):
    new = struct.pack(code, *values)
    return lambda data: data[:at] + new + data[at + len(new) :]


def with_loop():
    data = qgd(scans(200))
    last = 4096 + 4 * (len(data) // 4096 - 2)  # the table entry of the last sector, which ends the spectra
    return poke(last - 8, "<I", len(data) // 4096 - 5)(data)


DAMAGE = {
    "count": (altered("MS Raw Data", poke(5 * SIZE + 22, "<H", 60001)), "scan 5 is damaged", [5]),
    "count that fits another width": (altered("MS Raw Data", poke(5 * SIZE + 22, "<H", 8)), "scan 5 is damaged", [5]),
    "two kinds at once": (altered("MS Raw Data", poke(5 * SIZE + 24, "<HH", 2, 10)), "scan 5 is damaged", [5]),
    "last record short": (altered("MS Raw Data", lambda d: d[:-10]), "scan 199 is damaged", [199]),
    "spectra stop": (altered("MS Raw Data", lambda d: d[: 197 * SIZE + 40]), "scan 197 runs past", [197, 198, 199]),
    "index past the end": (altered("Spectrum Index", poke(28, "<I", 2**31)), "starts scan 7 at byte", [6, 7]),
    "index backwards": (altered("Spectrum Index", poke(28, "<2I", 0, SIZE)), "out of order at scan 7", [6, 7, 8]),
    "index short": (altered("Spectrum Index", lambda d: d[:-4]), "lengths disagree", [199]),
    "last count low": (altered("MS Raw Data", poke(199 * SIZE + 22, "<H", 9)), "scan 199 is damaged", [199]),
    "times long": (altered("Retention Time", lambda d: d + d[-4:]), "lengths disagree", [200]),
    "totals of lost scans": (altered("TIC Data", lambda d: d + d[-16:]), "lengths disagree", []),
    "cut copy": (qgd(scans(200))[:-4096], "cut short", list(range(170, 200))),
    "looping chain": (with_loop(), "loops", list(range(113, 200))),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_named_and_salvage_keeps_the_rest(lab, name):
    data, cause, lost = DAMAGE[name]
    path = lab.put("a.qgd", data)
    for what in ("MS1", "TIC", "info"):
        error = lab.refusal("--what", what)
        assert "a.qgd" in error and cause in error and "--salvage" in error
    with pytest.raises(ReadError, match=cause):
        read_qgd(path)
    with pytest.warns(UserWarning, match="salvaged"):
        assert read_qgd(path, salvage=True).missing_scans == lost

    result = lab.run("--salvage")
    assert (result.status, lab.files()) == (1, ["a_partial.csv"])
    assert (f"{lost[-1]} missing" if lost else "no scan missing") in result.err
    lab.run(lab.put("good.qgd", qgd(scans(200))))
    assert lab.lines("a_partial.csv") == [line for k, line in enumerate(lab.lines("good.csv"), -1) if k not in lost]
    assert path.read_bytes() == data


def test_the_tic_survives_unreadable_spectra(lab):
    lab.put("a.qgd", altered("MS Raw Data", lambda data: b"\xff" * 100))
    assert "--salvage --what TIC" in lab.refusal()
    assert "only --what TIC" in lab.refusal("--salvage")
    lab.put("good.qgd", qgd(scans(200)))
    assert lab.run("--salvage", "--what", "TIC", "--plot").status == 1
    assert lab.lines("a_partial.csv") == lab.lines("good.csv")


def test_a_lost_record_of_a_mixed_run_joins_no_other_kind(lab):
    lab.put("a.qgd", altered("MS Raw Data", lambda data: data[:-5], mixed(2)))
    lab.run("--salvage", "--what", "TIC")
    assert lab.lines("a_unknown_partial.csv")[1:] == ["0,63000,1.05,701"]
    assert [len(lab.lines(f"a{kind}_partial.csv")) for kind in ("", "_SIM", "_MRM")] == [3, 3, 2]


@pytest.mark.parametrize(
    ("stream", "change", "warning", "row"),
    [
        ("TIC Data", poke(24, "<Q", 2**64 - 1), "scan 3: the points do not add up", f"3,61800,1.03,{2**64 - 1}"),
        ("Retention Time", poke(12, "<I", 30000), "scan 3: the record's time differs", "3,30000,0.5,5475"),
    ],
)
def test_an_inconsistent_record_converts_with_a_warning(lab, stream, change, warning, row):
    path = lab.put("a.qgd", altered(stream, change))
    result = lab.run("--what", "TIC")
    assert (result.status, lab.lines("a.csv")[4]) == (0, row)
    assert warning in result.err
    assert lab.run("--what", "TIC", "--to", "parquet").status == 0
    with pytest.warns(UserWarning, match=warning):
        read_qgd(path)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"time,signal\n" * 99, "this is no Shimadzu data file"),
        (qgd(scans())[:300], "cut short"),
        (qgd(scans())[:5000], "cut short"),
        (poke(30, "<H", 31)(qgd(scans())), "header of the file"),
        (poke(44, "<I", 2**31)(qgd(scans())), "header of the file"),
        (compound({"GCMS Batch Table/Batch Table": b"x"}), "batch file"),
        (compound({"GCMS Instrument Parameters/MS": b"x"}), "method"),
        (compound({"PDA 3D Raw Data/3D Raw Data": b"x"}), "LC data"),
        (qgd([]), "no records"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_said_to_be_what_they_are(lab, data, cause):
    lab.put("a.qgd", data)
    assert cause in lab.refusal()


@pytest.mark.parametrize("tool", [qgd2csv, gcd2csv, sac2csv])
@pytest.mark.parametrize(
    ("data", "description"),
    [
        (b"[Header]\r\nData File Name\tC:\\a.gcd\r\n", "is a text export"),
        ("[Header]\r\nData File Name,a".encode("utf-16"), "is a text export"),
        (b"CDF\1" + bytes(600), "is a netCDF file"),
    ],
    ids=["text", "UTF-16", "netCDF"],
)
def test_an_export_is_said_to_be_one(lab, tool, data, description):
    assert description in lab.refusal(lab.put("a.gcd", data), tool=tool)


def test_a_qgis_file(lab):
    with closing(sqlite3.connect(lab.put("a.qgd", b""))) as database:
        database.execute("create table layer (id)")
    assert "QGIS" in lab.refusal()


@pytest.mark.parametrize("tool", [qgd2csv, gcd2csv, sac2csv])
def test_each_tool_names_the_right_one(lab, tool):
    for kind, data in {"qgd": qgd(scans()), "gcd": compound(two_channels()), "sac": two_scans()}.items():
        if not tool.__name__.startswith(kind):
            path = lab.put(f"{kind}/a.{kind}", data)
            assert f"{kind}2csv" in lab.refusal("--file", path, tool=tool)
            assert f"{kind}2csv" in lab.refusal(path.parent, tool=tool)


def test_a_locked_or_missing_input(lab, monkeypatch):
    def locked(*args):
        raise PermissionError(13, "Permission denied")

    with pytest.raises(ReadError, match=r"gone\.qgd"):
        read_qgd("gone.qgd")
    lab.put("a.qgd", qgd(scans()))
    monkeypatch.setattr(Path, "open", locked)
    assert "no permission to read it, or it is locked" in lab.refusal()


def test_a_declared_size_is_not_believed(lab):
    data = qgd(scans(200))
    lab.put("a.qgd", poke(data.rindex("MS Raw Data".encode("utf-16-le")) + 120, "<Q", 2**60)(data))
    assert "16,384 of its 1,152,921,504,606,846,976 bytes" in lab.refusal()


def test_limits(lab, monkeypatch):
    lab.put("a.qgd", qgd([Record(0, [(mass, 1) for mass in range(16381)], "SIM")]))
    assert "16,385 columns, over 16,384; use --format long" in lab.refusal()
    with monkeypatch.context() as patch:
        patch.setattr(qgd2csv, "_MAX_FILE_BYTES", 50_000)
        assert "larger than the limit" in lab.refusal("--format", "long")
    assert lab.run("--format", "long").status == 0
