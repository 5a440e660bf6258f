"""--what spectrum, and spectra for a library search."""

import pytest
from build_compound import compound
from build_qgd import Record, peak_streams, qgd, streams
from exchange_cases import RECORDS, WITH_PEAKS

from qgd2csv import read_qgd


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--rt 0.99", "57,1500 73,600 91,460"),
        ("--rt 0,95", "57,500 73,600"),
        ("--rt 1 --intensity vendor", "57,560 73,130 91,-10"),
        ("--rt 1 --mz 70:", "73,600 91,460"),
        ("--rt 0.97-1", "57,1005.0 73,650.0 91,230.0"),
        ("--rt 1 --background :0.98", "57,995.0 91,460.0"),
        ("--rt 1 --background 0.95", "57,1000 91,460"),
    ],
)
def test_the_table(lab, flags, expected):
    lab.put("a.qgd", qgd(RECORDS))
    assert lab.run("--what", "spectrum", *flags.split()).err == ""
    assert lab.lines("a.csv") == ["mz,intensity", *expected.split()]


def test_it_says_which_scan_it_took_and_whether_that_is_saturated(lab):
    lab.put("a.qgd", qgd(RECORDS))
    result = lab.run("--what", "spectrum", "--rt", "1.04")
    assert "scan 4 at 1.050 min" in result.out and "saturated the detector in scan 4" in result.err


@pytest.mark.parametrize("flags", ["--rt 60", "--rt 5:6", "--rt 1 --background 0.1:0.2"])
def test_a_time_outside_the_run(lab, flags):
    lab.put("a.qgd", qgd(RECORDS))
    assert "they run from 0.950 to 1.050 min" in lab.refusal("--what", "spectrum", *flags.split())


@pytest.mark.parametrize("flags", ["--what spectrum", "--background 1:2", "--what spectrum,TIC --rt 1", "--to msp"])
def test_wrong_usage(lab, flags):
    assert lab.run(*flags.split()).status == 2


TWO_EVENTS = [
    Record(60000 + 300 * k, [(1140, 10 + 900 * (k == 6)), (1460, 7000 if k % 2 else 100)], event=k % 2)
    for k in range(8)
]
GAP = [Record(ms, [(1140, 500 + ms // 600)]) for ms in [*range(60000, 63001, 600), *range(240000, 246001, 600)]]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--rt 1.03 --background 1:1.02", "57,900.0"),
        ("--rt 1.03 --background 1.006", "57,900"),
        ("--rt 1.03:1.04 --background 1:1.01", "57,450.0"),  # of two scans of one event, and one of the other
    ],
)
def test_a_background_is_of_the_same_event(lab, flags, expected):
    lab.put("a.qgd", qgd(TWO_EVENTS))
    lab.run("--what", "spectrum", *flags.split())
    assert lab.lines("a.csv") == ["mz,intensity", expected]


@pytest.mark.parametrize(
    ("flags", "named", "warning"),
    [
        ("--rt 1", "(event 0)", "take turns, and a spectrum is of event 0 alone"),
        ("--rt 1.005", "(event 1)", "take turns, and a spectrum is of event 1 alone"),
        ("--rt 1:1.005", "(events 0, 1)", "the spectrum mixes full scans of events 0, 1"),
        ("--rt 1 --event 1", "(event 1)", ""),
    ],
)
def test_a_spectrum_names_its_event_and_warns_if_that_is_chance(lab, flags, named, warning):
    lab.put("a.qgd", qgd(TWO_EVENTS))
    result = lab.run("--what", "spectrum", *flags.split())
    assert named in result.out and warning in result.err and result.err.count("\n") == bool(warning)


def test_a_background_without_a_scan_of_that_event(lab):
    lab.put("a.qgd", qgd(TWO_EVENTS))
    assert "no full scan of event 0 lies at" in lab.refusal("--what=spectrum", "--rt=1.03", "--background=1.004:1.006")


def test_a_saturated_background_is_pointed_out(lab):
    lab.put("a.qgd", qgd(RECORDS))
    assert "saturated the detector in scan 4" in lab.run("--what", "spectrum", "--rt", "1", "--background", "1.05").err


@pytest.mark.parametrize("flags", ["--rt 2.5", "--rt 1.11", "--rt 3.94", "--rt 4 --background 2"])
def test_no_scan_is_nearest_inside_a_gap(lab, flags):
    lab.put("a.qgd", qgd(GAP))
    said = lab.refusal("--what", "spectrum", *flags.split())
    assert "they run from 1.000 to 1.050 min, from 4.000 to 4.100 min" in said


def test_slow_scans_have_no_gaps(lab):
    lab.put("a.qgd", qgd([Record(30000 * k, [(1140, k)]) for k in range(5)]))
    assert "scan 1 at 0.500 min" in lab.run("--what", "spectrum", "--rt", "0.7").out


def test_msp_takes_no_scan_from_beyond_a_gap(lab):
    found = streams(GAP) | peak_streams([(200000, 1, 1, "In the gap"), (243000, 1, 1, "After it")])
    table = bytearray(found["GCMS Data Processing/MC Peak Table"])
    table[208 + 40 : 208 + 44] = (90000).to_bytes(4, "little")  # its start
    lab.put("a.qgd", compound(found | {"GCMS Data Processing/MC Peak Table": table}))
    said = lab.run("--what", "peaks", "--to", "msp").err
    assert "peak 1 is left out: no full scan lies at its apex" in said and "peak 2 starts before its full scans" in said
    assert msp_lines(lab)[2:] == ["Num Peaks: 1", "57 5", ""]


def test_the_highest_mass_that_a_file_can_hold(lab):
    run = read_qgd(lab.put("a.qgd", qgd([Record(0, [(0, 4), (65535, 5)])])))
    assert run.spectrum(0).to_numpy().tolist() == [[0, 4], [3277, 5]]


def test_the_python_api(lab):
    run = read_qgd(lab.put("a.qgd", qgd(RECORDS)))
    assert run.spectrum(0.99).to_numpy().tolist() == [[57, 1500], [73, 600], [91, 460]]
    frame = run.spectrum("0.99:1.01", background=":0.98", intensity="vendor")
    assert frame.to_numpy().tolist() == [[57, 525]]
    assert frame.attrs["spectrum_of"] == "scan 3 at 1.000 min, less the mean of 2 scans from 0.950 to 0.975 min"
    assert run.spectrum((0.99, 1.01), background=(None, 0.98), mz=57).to_numpy().tolist() == [[57, 995]]
    with pytest.raises(ValueError, match=r"a\.qgd: a spectrum needs a full scan"):
        run.spectrum(1, event=7)


def msp_lines(lab):
    return [line for line in lab.lines("a.msp") if not line.startswith("Comments: ")]


def test_msp_has_positive_vendor_intensities(lab):
    lab.put("a.qgd", qgd(RECORDS))
    assert lab.run("--what", "spectrum", "--rt", "1", "--to", "msp").err == ""
    assert msp_lines(lab) == [
        "Name: a, scan 3 at 1.000 min",
        "RetentionTime: 1.00000",
        "Num Peaks: 2",
        "57 560",
        "73 130",
        "",
    ]


def test_msp_has_an_entry_per_peak_less_the_scan_at_its_start(lab):
    lab.put("a.qgd", WITH_PEAKS)
    said = lab.run("--what", "peaks", "--to", "msp").err
    assert "peak 3: m/z 73.05 saturated" in said and "peak 4 is left out" in said
    assert [line for line in msp_lines(lab) if line and not line.startswith(("Ret", "Num"))] == [
        "Name: Decane (a, peak 1 at 1.000 min)", "57 530",
        "Name: Decane (a, peak 2 at 1.000 min)", "57 530",
        "Name: a, peak 3 at 1.050 min", "73 8400",
    ]  # fmt: skip


def test_msp_takes_the_background_from_the_event_of_the_apex(lab):
    records = [
        Record(56900, [(1140, 600)], event=1),
        Record(57000, [(1140, 5000)]),
        Record(60000, [(1140, 900)], event=1),
    ]
    lab.put("a.qgd", compound(streams(records) | peak_streams([(60000, 1, 1, "A")])))
    assert "a spectrum is of event 1 alone" in lab.run("--what", "peaks", "--to", "msp").err
    assert msp_lines(lab)[2:] == ["Num Peaks: 1", "57 300", ""]


def test_msp_has_no_entry_for_a_peak_outside_the_scans(lab):
    records = [Record(57000, [(1140, 500)]), Record(60000, [(1140, 900)], event=0)]
    found = streams(records) | peak_streams([(60000, 1, 1, "Inside"), (63100, 1, 1, "Outside")])
    table = bytearray(found["GCMS Data Processing/MC Peak Table"])
    table[208 + 40 : 208 + 44] = (57000).to_bytes(4, "little")  # it starts where a background is to be had
    lab.put("a.qgd", compound(found | {"GCMS Data Processing/MC Peak Table": table}))
    assert "peak 2 is left out" in lab.run("--what", "peaks", "--to", "msp").err
    assert [line for line in msp_lines(lab) if "Name" in line] == ["Name: Inside (a, peak 1 at 1.000 min)"]


def test_msp_of_a_run_without_peaks(lab):
    lab.put("a.qgd", qgd(RECORDS))
    assert "--what spectrum" in lab.refusal("--what", "peaks", "--to", "msp")
