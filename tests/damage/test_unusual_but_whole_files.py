"""A file whose numbers are all there converts, whatever else is unusual about it."""

import struct

import build_gcd
import pytest
from build_compound import compound
from build_qgd import RAW, Record, mixed, peak_streams, scans, streams

import gcd2csv
import qgd2csv


def tables(lab, name, data, tool=qgd2csv, flags=("--format", "long")):
    """The tables of a file that must convert, and its warnings."""
    result = lab.run(lab.put(name, data), "--output-dir", name, *flags, tool=tool)
    assert result.status == 0, result.err
    return [path.read_bytes() for path in sorted((lab.folder / name).iterdir())], result.err


@pytest.mark.parametrize("spell", [str.lower, str.upper])
@pytest.mark.parametrize("flags", [(), ("--what", "peaks")])
def test_stream_names_have_no_letter_case(lab, spell, flags):
    qgd = streams(scans()) | peak_streams([(61000, 5.0, 2.0, "Decane")])
    for extension, tool, found in [("qgd", qgd2csv, qgd), ("gcd", gcd2csv, build_gcd.two_channels())]:
        usual, _ = tables(lab, f"a.{extension}", compound(found), tool, flags)
        respelled = compound({spell(name): data for name, data in found.items()})
        assert tables(lab, f"b.{extension}", respelled, tool, flags)[0] == usual


def appended(**more):
    """Bytes to add to the streams times, tic, index and spectra. A number cuts bytes off, and None removes one."""

    def change(found):
        names = {"times": "Retention Time", "tic": "TIC Data", "index": "Spectrum Index", "spectra": "MS Raw Data"}
        end = len(found[RAW + "MS Raw Data"])
        is_wide = len(found[RAW + "Spectrum Index"]) % 4
        for key, extra in more.items():
            data = found.pop(RAW + names[key])
            if extra == "end":
                extra = struct.pack("<Q" if is_wide else "<I", end)
            if extra is not None:
                found[RAW + names[key]] = data[:extra] if isinstance(extra, int) else data + extra
        return found

    return change


UNFINISHED = Record(99000, [(800 + k, 600) for k in range(20)]).pack(20)[:50]
AROUND_THE_SCANS = {
    "one byte": (appended(spectra=b"x"), "1 bytes after the last scan"),
    "bytes that another width would fill": (appended(spectra=b"x" * 10), "10 bytes after the last scan"),
    "zeros": (appended(spectra=bytes(4000)), "4,000 bytes after the last scan"),
    "part of a record": (appended(spectra=UNFINISHED), "50 bytes after the last scan"),
    "one more scan": (appended(spectra=Record(99000, [(800, 600)]).pack(20) + UNFINISHED), "one whole scan"),
    "stale scans": (appended(spectra=Record(100, [(800, 600)]).pack(3) * 2), "72 bytes after the last scan"),
    "end entry": (appended(index="end"), ""),
    "end entry and zeros": (appended(index="end", spectra=bytes(64)), "64 bytes after"),
    "padded index": (appended(index=bytes(64)), ""),
    "unfinished scan": (appended(index="end", spectra=UNFINISHED, tic=b"\1" + bytes(7)), "50 bytes after"),
    "long TIC": (appended(tic=b"\1" + bytes(7)), "the rest is left out"),
    "short TIC": (appended(tic=-8), "nothing confirms"),
    "no TIC": (appended(tic=None), "nothing confirms"),
    "no TIC, and bytes": (appended(tic=None, spectra=b"x" * 10), "10 bytes after the last scan"),
    "short times": (appended(times=-6), "the times are those in the records"),
    "no times, end entry": (appended(times=None, index="end"), "the times are those in the records"),
}


@pytest.mark.parametrize("wide_index", [False, True])
@pytest.mark.parametrize("records", [scans(), mixed()], ids=["scans", "mixed"])
@pytest.mark.parametrize("name", AROUND_THE_SCANS)
def test_whole_scans_convert_whatever_lies_around_them(lab, name, records, wide_index):
    change, warning = AROUND_THE_SCANS[name]
    for flags in [("--format", "long"), ("--what", "TIC")]:
        usual, _ = tables(lab, f"a{flags[1]}.qgd", compound(streams(records)), flags=flags)
        found, said = tables(lab, f"b{flags[1]}.qgd", compound(change(streams(records, wide_index))), flags=flags)
        assert found == usual
        assert warning in said and bool(said) == bool(warning)


def test_spare_bytes_before_and_between_scans(lab):
    found = streams(scans(3))
    spectra = found[RAW + "MS Raw Data"]
    found[RAW + "MS Raw Data"] = bytes(8) + spectra[:72] + b"xyz" + spectra[72:]
    found[RAW + "Spectrum Index"] = struct.pack("<3I", 8, 83, 155)
    padded, said = tables(lab, "a.qgd", compound(found))
    assert padded == tables(lab, "b.qgd", compound(streams(scans(3))))[0]
    assert "8 bytes before the first scan" in said and "3 bytes after scan 0" in said


@pytest.mark.parametrize("listed", [[0, 1, 2, 3], [2, 3, 4, 5], [0, 3, 4, 5], [1, 2, 3, 4]], ids=str)
@pytest.mark.parametrize("records", [scans(6), mixed(2)], ids=["scans", "mixed"])
@pytest.mark.parametrize("numbered", [True, False])
def test_whole_scans_that_the_lists_lack_are_damage(lab, records, listed, numbered):
    found = streams(records)
    if not numbered:
        found[RAW + "MS Raw Data"] = b"".join(record.pack(77) for record in records)
    for name, size in {"Retention Time": 4, "TIC Data": 8, "Spectrum Index": 4}.items():
        found[RAW + name] = b"".join(found[RAW + name][size * k : size * k + size] for k in listed)
    lab.put("a.qgd", compound(found))
    assert "2 whole scans beyond the 4 that the run lists; --salvage keeps 4 of 6 records" in lab.refusal()
    assert "with those 2 missing" in lab.run("--salvage", "--what", "TIC").err
    times = [int(line.split(",")[-3]) for name in lab.files() for line in lab.lines(name)[1:]]
    assert sorted(times) == [records[k].ms for k in listed] and all("_partial" in name for name in lab.files())
    with pytest.warns(UserWarning):
        assert qgd2csv.read_qgd("input/a.qgd", salvage=True).metadata["missing_records"] == 2


def test_without_a_tic_the_order_of_the_masses_tells_a_wrong_code_from_a_wrong_count(lab):
    records = scans(3)
    records[1].width, records[1].code = 3, 2
    usual, _ = tables(lab, "a.qgd", compound(streams(records)))
    assert tables(lab, "b.qgd", compound(appended(tic=None)(streams(records))))[0] == usual

    found = appended(tic=None)(streams(scans(3)))
    found[RAW + "MS Raw Data"] = found[RAW + "MS Raw Data"].replace(b"\2\0\x0a\0", b"\2\0\x08\0", 1)
    assert "scan 0 is damaged" in lab.refusal(lab.put("c.qgd", compound(found)))


def test_a_copy_that_is_cut_after_the_measurement(lab):
    whole = compound(streams(scans(200)) | {"Z": bytes(9000)})
    cut, said = tables(lab, "a.qgd", whole[:-4096])
    assert cut == tables(lab, "b.qgd", whole)[0] and "cut short" in said


@pytest.mark.parametrize(("name", "change"), [("Info", lambda data: b""), ("Table", lambda data: data + bytes(5))])
def test_a_peak_table_without_its_count_or_with_spare_bytes(lab, name, change):
    found = streams(scans()) | peak_streams([(61000, 5.0, 2.0, "Decane")])
    usual, _ = tables(lab, "a.qgd", compound(found), flags=("--what", "peaks"))
    found[f"GCMS Data Processing/MC Peak {name}"] = change(found[f"GCMS Data Processing/MC Peak {name}"])
    assert tables(lab, "b.qgd", compound(found), flags=("--what", "peaks"))[0] == usual
