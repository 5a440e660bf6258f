"""A trace of LabSolutions that has changed since it was recorded is pointed out."""

import pytest
from build_compound import compound
from build_gcd import RAW, quantified, two_channels, with_checksums

import gcd2csv

CHECKSUMS = RAW + "LC Checksum V1"


def flipped(found, stream, at=30):
    data = bytearray(found[RAW + stream])
    data[at] ^= 1
    return found | {RAW + stream: bytes(data)}


def said(lab, found, what="chroms,status"):
    lab.put("a.gcd", compound(found))
    result = lab.run("--what", what, "--overwrite", tool=gcd2csv)
    assert result.status == 0
    return result.err


@pytest.mark.parametrize("at", [4, 30, 31, -1], ids=["interval", "low byte", "high byte", "odd last byte"])
@pytest.mark.parametrize(("stream", "label"), [("Chromatogram Ch1", "channel 1"), ("StatusLog Ch2", "'Pressure'")])
def test_one_flipped_bit(lab, stream, label, at):
    found = with_checksums(quantified())
    assert said(lab, found) == ""
    (line,) = said(lab, flipped(found, stream, at)).splitlines()
    assert f"{label} has changed since it was recorded" in line


def test_each_channel_has_its_slot_and_its_length(lab):
    found = with_checksums(two_channels())
    found[RAW + "Chromatogram Ch3"] += bytes(2)
    (line,) = said(lab, found, "chroms").splitlines()
    assert "channel 3 has changed" in line


@pytest.mark.parametrize(
    "spoil",
    [lambda data: b"", lambda data: data[:9], lambda data: data[:40], lambda data: b"\2" + data[1:],
     lambda data: data[:2] + bytes(4) + data[6:], lambda data: data[:16].ljust(len(data), b"\0")],
    ids=["empty", "no header", "no slot", "version 2", "no slots counted", "slots not filled"],
)  # fmt: skip
def test_an_unknown_checksum_stream_costs_nothing(lab, spoil):
    found = flipped(with_checksums(quantified()), "Chromatogram Ch1")
    assert said(lab, found | {CHECKSUMS: spoil(found[CHECKSUMS])}) == ""


def test_a_flipped_bit_in_the_signal_of_a_real_run(lab, samples):
    data = bytearray((samples / "gcd/FS19_214.gcd").read_bytes())
    signal = gcd2csv.read_gcd(samples / "gcd/FS19_214.gcd").wide().iloc[30000:30004, 2]
    data[data.index(signal.to_numpy("<f8").tobytes())] ^= 1
    lab.put("a.gcd", data)
    assert "channel 1 has changed since it was recorded" in lab.run(tool=gcd2csv).err
