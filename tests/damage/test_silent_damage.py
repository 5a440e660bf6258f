"""Damage that leaves a file its length and its plausible numbers is noticed all the same."""

import hashlib
import io
import json
import os
import struct

import olefile
import pytest
from build_compound import compound
from build_gcd import Channel, peak_table, quantified, streams
from build_qgd import peak_streams, scans
from build_qgd import streams as qgd_streams
from build_sac import Analog, Single, sac

import gcd2csv
import qgd2csv
import sac2csv

CHILD, START = 76, 116  # in a directory entry


def poke(data, at, number):
    return data[:at] + struct.pack("<I", number) + data[at + 4 :]


def entry_of(data, name):
    return data.index(name.encode("utf-16-le") + b"\0\0")


def link(data, name, position):
    """The byte at which the sector table has the link out of one sector of a stream, and that sector."""
    sector = struct.unpack_from("<I", data, entry_of(data, name) + START)[0] + position
    return 4096 + 4 * sector, sector


def long_run():
    return streams([Channel([k + 0.5 for k in range(2000)])]) | {"Other": b"\x40" * 40000}


def test_a_chain_must_end_where_its_stream_does(lab):
    data = compound(long_run())
    lab.put("a.gcd", poke(data, link(data, "Chromatogram Ch1", 1)[0], link(data, "Other", 0)[1]))
    assert "'LSS Raw Data/Chromatogram Ch1' does not end where it should" in lab.refusal(tool=gcd2csv)


def test_a_chain_that_ends_in_another_stream(lab):
    data = compound(long_run())
    lab.put("a.gcd", poke(data, link(data, "Chromatogram Ch1", 2)[0], link(data, "Other", 9)[1]))
    assert "Chromatogram Ch1' meets another" in lab.run(tool=gcd2csv).err


def test_the_broken_chain_of_another_stream_costs_no_chromatogram(lab):
    data = compound(long_run() | {"File Property": bytes(9000)})
    lab.put("a.gcd", poke(data, link(data, "File Property", 0)[0], link(data, "Chromatogram Ch1", 0)[1]))
    assert (lab.run(tool=gcd2csv).status, len(lab.lines("a.csv"))) == (0, 2001)


@pytest.mark.parametrize("child", [0xFFFFFFFF, 0x10005, 0])
def test_a_table_that_the_directory_lost_is_not_called_absent(lab, child):
    peaks = qgd_streams(scans()) | peak_streams([(1, 1, 1, "x")])
    for tool, found, storage, contents in [
        (qgd2csv, peaks, "GCMS Data Processing", ["peaks"]),
        (gcd2csv, quantified(), "LSS Data Processing", ["peaks", "compounds"]),
    ]:
        data = compound(found)
        lab.put(f"a.{tool.__name__[:3]}", poke(data, entry_of(data, storage) + CHILD, child))
        for what in contents:
            result = lab.run("--what", what, tool=tool)
            assert (result.status, lab.files()) == (1, []) and "directory inside the file" in result.err
        result = lab.run("--output-dir", "whole", tool=tool)
        assert result.status == 0 and "directory inside the file is damaged" in result.err


def test_a_channel_that_the_directory_lost(lab):
    data = compound(streams([Channel([1]), Channel([2], 3, "TCD")]))
    at = entry_of(data, "Chromatogram Ch3")
    lab.put("a.gcd", data[:at] + bytes(66) + b"\x09" + data[at + 67 :])
    assert "channel 3 is lost" in lab.refusal(tool=gcd2csv)


def test_what_olefile_finds_unusual_is_passed_on(lab):
    data = poke(compound(qgd_streams(scans())), 52, 1)
    assert olefile.OleFileIO(io.BytesIO(data)).parsing_issues
    lab.put("a.qgd", data)
    result = lab.run()
    assert result.status == 0 and "unusual (incorrect OLE header" in result.err


def test_zeroed_peaks(lab):
    lab.put("a.gcd", compound(streams([Channel([1], peaks=peak_table([(0, 40, 1, 1)] * 2)[:-792] + bytes(792))])))
    assert "only zeros" in lab.refusal("--what", "peaks", tool=gcd2csv)


def zero_tail(data, length):
    return data[:-length] + bytes(length)


@pytest.mark.parametrize(("zeros", "said"), [(20, False), (21, True)])
def test_a_stretch_of_zeros_in_a_chromatogram_is_pointed_out(lab, zeros, said):
    lab.put("a.gcd", compound(streams([Channel([1] * 5 + [0] * zeros + [1], interval=6000, delay=0)])))
    result = lab.run(tool=gcd2csv)
    assert (result.status, "channel 1 is exactly 0 from 0.500 to 2.500 min" in result.err) == (0, said)
    assert bool(result.err) == said


CYCLE = 6 + 6 + 4 * 40 + 4


@pytest.mark.parametrize(("length", "kept"), [(2 * CYCLE, 3), (2 * CYCLE + 4, 2), (CYCLE + 50, 3), (100, 4), (172, 4)])
def test_a_sac_that_ends_in_zeros(lab, length, kept):
    data = sac([Analog([[0.1 + k] * 40 for k in range(5)], width=20), Single([6.1] * 5)])
    lab.put("a.sac", zero_tail(data, length))
    assert f"ends in zeros, as after an interrupted copy: it holds {kept} of 5 cycles" in lab.refusal(tool=sac2csv)
    lab.put("whole.sac", data)
    assert lab.run("--salvage", "--format", "long", tool=sac2csv).status == 1
    assert lab.lines("a_partial.csv") == lab.lines("whole.csv")[: 1 + 40 * kept]


@pytest.mark.parametrize(
    ("cycles", "said"),
    [
        ([[5] + [0] * 39] * 3, False),
        ([[0] + [5] * 39, [5] + [0] * 39], True),
        ([[1, 1], [1, 0]], True),
        ([[1] * 40, [1] * 3], False),
    ],
    ids=["as always", "a detector that reads 0", "one zero", "stopped early"],
)
def test_a_sac_may_end_in_true_zeros_or_in_padding(lab, cycles, said):
    lab.put("a.sac", sac([Analog(cycles, width=20)]))
    result = lab.run(tool=sac2csv)
    assert (result.status, "readings are exactly 0" in result.err) == (0, said)


@pytest.fixture
def meanwhile(monkeypatch):
    """Do something after a file's spectra have been read."""

    def arrange(action, decode=qgd2csv._decode_records):
        monkeypatch.setattr(qgd2csv, "_decode_records", lambda *args: (action(), decode(*args))[1])

    return arrange


@pytest.mark.skipif(os.name == "nt", reason="Windows does not replace a file that is open")
def test_the_checksum_is_of_the_bytes_that_were_converted(lab, meanwhile):
    data = compound(qgd_streams(scans()))
    path = lab.put("a.qgd", data)
    meanwhile(lambda: lab.put("newer", b"another run").replace(path))
    assert lab.run("--metadata").status == 0
    assert json.loads((lab.output / "a.json").read_text())["sha256"] == hashlib.sha256(data).hexdigest()


def test_a_file_that_changes_while_it_is_read(lab, meanwhile):
    data = compound(qgd_streams(scans()))
    path = lab.put("a.qgd", data)
    os.utime(path, (0, 0))
    meanwhile(lambda: path.write_bytes(data[:-1] + b"x"))
    assert "changed while it was being read" in lab.refusal("--metadata")


def test_the_companions_record_their_checksums(lab):
    for tool, data in [(gcd2csv, compound(quantified())), (sac2csv, sac([Analog([[1]])]))]:
        lab.put(f"a.{tool.__name__[:3]}", data)
        lab.run("--metadata", "--overwrite", tool=tool)
        assert json.loads((lab.output / "a.json").read_text())["sha256"] == hashlib.sha256(data).hexdigest()
