"""qgd2csv-verify passes what is equal to the vendor's export, and nothing else."""

import os
import random
from functools import partial
from pathlib import Path

import build_gcd
import pytest
from build_compound import compound
from build_export import gc_compounds, gc_peaks, gc_trace, header, ms_peaks, ms_trace, table, text
from build_qgd import Record, file_property, peak_streams, qgd, streams
from conftest import ROOT

import qgd2csv_verify
from qgd2csv_extras.verifying import text_export

CYCLES = [60000 + 900 * k for k in range(12)]
RECORDS = [
    record
    for k, ms in enumerate(CYCLES)
    for record in (
        Record(ms, [(1139, 500 + k * k), (1152, 480), (1820, 460)]),
        Record(ms + 300, [(1740, 600 + 7 * k)], "SIM", event=1),
        Record(ms + 600, [(3202, 1180, 900), (3202, 1180, 2000 + k)], "MRM", event=2),
    )
]
PEAKS = [(63000, 250.4, 9.5, "2,4-Dimethylphénol; tech."), (66000, 750.0, 30.0, "")]
TIC = [(ms, 30 + k * k) for k, ms in enumerate(CYCLES)]  # less three times 470
RUN = compound(streams(RECORDS) | peak_streams(PEAKS))
SECTIONS = [header(), ms_peaks(PEAKS), ms_trace("1-1 TIC", TIC)]


@pytest.fixture
def verify(verify):
    return partial(verify, data=RUN)


def test_it_prints_each_comparison_and_writes_no_file(lab, verify):
    result = verify(text(*SECTIONS, [["[Original Files]"]], ms_trace("1-1 MIC1", TIC)), name="renamed.qgd")
    assert (result.status, result.err, sorted(os.listdir())) == (0, "", ["export.txt", "input"])
    lines = result.out.splitlines()
    assert {"TIC, event 1: 12 of 12 points equal", "Peaks, area: 2 of 2 peaks equal"} <= set(lines)
    assert [line.removeprefix("Not compared: ") for line in lines if line.startswith("Not compared: ")] == [
        "[Header], [Original Files]",
        "[Sample Information] other lines",
        "[MC Peak Table] columns 'Mass', 'Mark', 'CAS #'",
        "[MS Chromatogram] column 'Relative Intensity'",
        "[MS Chromatogram] trace '1-1 MIC1'",
    ]
    assert "Not in the export: the traces of the run's SIM records of event 1, MRM records of event 2" in lines


@pytest.mark.parametrize(
    ("name", "values", "lag", "reading"),
    [
        ("1-1 TIC", lambda k: 30 + k * k, 0, "full scans of event 0, less the offset"),
        ("1-1 57.00", lambda k: 30 + k * k, 0, "at nominal mass 57"),
        ("1-1 57.00", lambda k: 40 + k * k, 0, "--mz-boundary 0.65"),
        ("1-1 200.00", lambda k: 0, 0, "at nominal mass 200"),
        ("1-2 87.00", lambda k: 130 + 7 * k, 0, "the run's records lie 0.0050 min later"),
        ("1-2 87.00", lambda k: 130 + 7 * k, 300, "SIM records of event 1, less the offset, at m/z 87.0"),
        ("2-1 87.00", lambda k: 600 + 7 * k, 300, "SIM records of event 1, WITH the offset"),
        ("1-3 160.10>59.00", lambda k: 1530 + k, 0, "at m/z 160.1>59.0 (2)"),
        ("1-3 TIC", lambda k: 1960 + k, 600, "MRM records of event 2"),
    ],
)
def test_it_says_which_reading_held(verify, name, values, lag, reading):
    points = [(ms + lag, values(k)) for k, ms in enumerate(CYCLES)]
    result = verify(text(ms_trace(name, points)))
    assert result.status == 0 and reading in result.out
    points[5] = (points[5][0], points[5][1] + 1)
    assert verify(text(ms_trace(name, points))).status == 1


def test_a_difference_gets_its_first_and_its_largest(verify):
    points = [(ms, value + {2: 1, 7: -40, 9: 5}.get(k, 0)) for k, (ms, value) in enumerate(TIC)]
    result = verify(text(ms_trace("1-1 TIC", points)))
    assert (result.status, result.out.splitlines()[1]) == (1, "TIC, event 1: 9 of 12 points equal, 3 DIFFERENT")
    assert result.out.splitlines()[3:5] == [
        "    first difference in value, point 3 at 1.030 min: the run has 34, the export 35",
        "    largest difference in value, point 8 at 1.105 min: the run has 79, the export 39",
    ]
    assert result.out.endswith("\nDIFFERENT: 1 of 1 comparisons found a difference.\n")


@pytest.mark.parametrize(
    ("name", "points", "finding"),
    [
        ("1-1 TIC", [(ms, value + 1400) for ms, value in TIC], "a constant explains all of them"),
        ("1-1 TIC", [(ms - 120, value) for ms, value in TIC], "a shift in time explains all of them"),
        ("1-1 TIC", [(ms + 900, value) for ms, value in TIC[:-1]], "shifted by +1 points, +0.015 min"),
        ("1-1 TIC", [(ms - 1800, value) for ms, value in TIC[2:]], "shifted by -2 points"),
        ("1-1 TIC", [*TIC, (99000, 5)], "the run has only 12 points"),
        ("1-2 87.00", [(ms - 600, 130 + 7 * k) for k, ms in enumerate(CYCLES)], "are the run's -0.015 min"),
        ("1-2 87.00", [(ms + 420, 130 + 7 * k) for k, ms in enumerate(CYCLES)], "are the run's +0.002 min"),
        ("1-3 160.10>60.00", TIC, "the run has no such trace"),
    ],
)  # fmt: skip
def test_a_difference_is_explained(verify, name, points, finding):
    result = verify(text(ms_trace(name, points)))
    assert result.status == 1 and finding in result.out


def test_an_export_of_a_stretch_of_the_run(verify):
    result = verify(text(ms_trace("1-1 TIC", TIC[4:9])))
    assert result.status == 0 and "the run has 7 more points" in result.out


@pytest.mark.parametrize(
    ("first_peak", "column"),
    [
        ((63060, 250.4, 9.5, PEAKS[0][3]), "time"),
        ((63000, 251, 9.5, PEAKS[0][3]), "area"),
        ((63000, 250.4, 11, PEAKS[0][3]), "height"),
        ((63000, 250.4, 9.5, "2,4-Dimethylphènol; tech."), "name"),
    ],
)
def test_each_column_of_the_peaks_counts(verify, first_peak, column):
    result = verify(text(ms_peaks([first_peak, PEAKS[1]])))
    assert result.status == 1 and f"Peaks, {column}: 1 of 2 peaks equal" in result.out


@pytest.mark.parametrize("peaks", [PEAKS[:1], [], [*PEAKS, PEAKS[1]]], ids=len)
def test_the_number_of_peaks_counts(verify, peaks):
    result = verify(text(ms_trace("1-1 TIC", TIC), ms_peaks(peaks)))
    assert result.status == 1 and f"the run has 2 and the export {len(peaks)}" in result.out


def test_concentrations_after_a_manual_integration_are_no_area_percentages(verify):
    result = verify(text(ms_peaks(PEAKS, [1, 2])))
    assert (result.status, "area %" in result.out, "columns 'Mass', 'Conc.'" in result.out) == (0, False, True)
    assert "area %: 1 of 2 peaks equal" in verify(text(ms_peaks(PEAKS, [25.03, 74.98]))).out
    both = table("MC Peak Table", **{"Peak#": [1, 2], "Area": [250, 750], "Conc.": [25, 75], "Area%": [25, 76]})
    assert "area %: 1 of 2 peaks equal" in verify(text(both)).out


def test_the_sample_name_counts_but_is_no_number(verify):
    assert "the run has 'Synthetic run', the export 'Blank'" in verify(text(header(sample="Blank"), *SECTIONS[1:])).out
    result = verify(text(header(), [["[MS Chromatogram]"]], ms_trace("1-1 TIC", []), [["[MC Peak Table]"]]))
    assert result.status == 1 and "no numbers to compare with this run. Export [MS Chromatogram]" in result.out


def gc_sections(signal=3, oven=40.25, amount=0.625):
    peaks = [(40, 10, 5, 1, "Ethanol"), (80, 4, 2, 0.5, "Ácido"), (90, 2, 1, 0.125, "Ácido"), (160, 9, 3, 0, "")]
    peaks += [(200, 6, 3, 0, "=Linalool"), (240, 8, 4, 0, "Blank")]
    compounds = [("Ethanol", 40, 10, 5, 1), ("Ácido", 80, 6, 3, amount), ("Hexanal", 0, 0, 0, 0)]
    compounds += [("=Linalool", 200, 6, 3, 0), ("Blank", 240, 8, 4, 0)]
    return [
        header("a.gcd", "Synthetic GC"),
        gc_peaks(peaks),
        gc_peaks([], channel=2),
        gc_compounds(compounds),
        gc_trace("Chromatogram (Ch1)", zip(range(20, 340, 40), [1, 2, signal, 1, 2, 3, 1, 2], strict=True)),
        gc_trace("Status Trace (Oven)", [(0, 40), (120, oven)], decimals=2),
        gc_trace("Status Trace (Druck)", [(120, 700)], keys=[["Intensity Multiplier", (0.1, 1)]]),
    ]


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ({}, "read as the run's 'Pressure', divided by the export's multiplier 0.1"),
        ({"signal": 4}, "Channel 1: 7 of 8 points equal"),
        ({"oven": 40.26}, "Status, Oven: 1 of 2 points equal"),
        ({"amount": 0.626}, "Compounds, channel 1, concentration: 4 of 5 compounds equal"),
    ],
)
def test_a_gc_run(verify, change, line):
    result = verify(text(*gc_sections(**change)), data=compound(build_gcd.quantified()), name="a.gcd")
    assert (result.status, line in result.out) == (len(change), True)


def test_channels_are_known_by_their_numbers(verify):
    first, third = [(20, 1.5), (60, -2.25), (100, 0.3)], [(60, 7), (140, 8)]
    for numbers, status in [((1, 3), 0), ((1, 2), 1), ((3, 1), 1), ((2, 3), 1)]:
        sections = [
            gc_trace(f"Chromatogram (Ch{k})", points, 2) for k, points in zip(numbers, (first, third), strict=True)
        ]
        assert verify(text(*sections), data=compound(build_gcd.two_channels()), name="a.gcd").status == status


def test_a_batch_export_is_searched_by_file_name(lab, verify):
    other = [(ms, 7) for ms in CYCLES]
    export = text(
        header(r"day 1\a.qgd"), ms_trace("1-1 TIC", other), header(r"day 2\A.QGD"), ms_trace("1-1 TIC", TIC),
        header("Lösung.qgd"), ms_trace("1-1 TIC", other),
    )  # fmt: skip
    lab.put("day 2/a.qgd", RUN)
    lab.put("day 2/Lösung.qgd", qgd([Record(ms, [(800, 477)]) for ms in CYCLES]))
    result = verify(export, "input/day 2")
    assert result.status == 0 and result.out.endswith("given: C:\\Data\\day 1\\a.qgd\n2 of 2 runs are verified.\n")
    lab.put("day 2/b.qgd", RUN)
    result = verify(export, "input/day 2/*.qgd")
    assert result.status == 1 and "b.qgd: none of the 3 runs in export.txt has this Data File Name" in result.err


@pytest.mark.parametrize(("separator", "decimal"), [("\t", "."), ("\t", ","), (",", "."), (";", "."), (";", ",")])
@pytest.mark.parametrize("line_end", ["\r\n", "\n"])
def test_any_separator_and_decimal_mark(verify, separator, decimal, line_end):
    style = {"separator": separator, "decimal": decimal, "line_end": line_end}
    result = verify(
        text(*SECTIONS, ms_trace(f"1-1 200{decimal}00", [(60000, 0)]), **style).replace(2 * line_end, line_end)
    )
    assert (result.status, result.out.count(" equal\n")) == (0, 11)
    export = text(*gc_sections(), **style).replace("Hexanal", f"Hexanal{separator} dry")
    result = verify(export, data=compound(build_gcd.quantified()), name="a.gcd")
    assert f"the export 'Hexanal{separator} dry'".replace("\t", "\\t") in result.out and "1 of 20" in result.out


@pytest.mark.parametrize(
    ("name", "stored", "saved"),
    [
        ("表ソ 標準…", "cp932", "cp932"), ("Образец", "cp1251", "cp1251"), ("Łódź", "cp1250", "cp1250"),
        ("à…", "cp1252", "cp1252"), ("標準", "cp932", "utf-8"), ("標準", "cp932", "utf-8-sig"),
        ("Lösung", "cp1252", "utf-16"), ("Lösung", "cp1252", "utf-16-le"), ("Lösung", "cp1252", "utf-16-be"),
    ],
)  # fmt: skip
def test_any_code_page(verify, name, stored, saved):
    data = compound(streams(RECORDS) | {"File Property": file_property(name, stored)})
    assert verify(text(header(sample=name), SECTIONS[2]).encode(saved), data=data).status == 0


@pytest.mark.parametrize(
    ("export", "cause"),
    [
        (b"", "no text export"),
        (RUN, "name the text export last"),
        (text(*SECTIONS[:2], SECTIONS[2][:-3]), "[MS Chromatogram] at line 14: it counts 12 rows and has 9"),
        (text(SECTIONS[1][:-1]), "[MC Peak Table] at line 1: it counts 2 rows and has 1"),
        (text(*SECTIONS).replace("\t34\t", "\tx\t"), "not a time and a number"),
        (text(*SECTIONS).replace("\t34\t", "\tnan\t"), "not a finite number"),
        (text(*SECTIONS).replace("\t750\t", "\t7 50\t"), "'7 50' under 'Area' is not a number"),
        (text(*SECTIONS, separator="|"), "its separator is not a tab"),
        (text(*SECTIONS, separator=",", decimal=","), "the comma is both"),
        (text(SECTIONS[2], separator=",", decimal=","), "the comma is both"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_anything_else_gets_a_clear_error(verify, export, cause):
    result = verify(export)
    (line,) = result.err.splitlines()
    assert result.status == 1 and line.startswith("error: export.txt: ") and cause in line


def test_the_limit_on_its_size_and_a_run_that_is_none(verify, monkeypatch):
    assert "a.qgd: this is a text export" in verify(text(*SECTIONS), data=text(*SECTIONS).encode()).err
    monkeypatch.setattr(text_export, "MAX_BYTES", 100)
    assert "larger than the limit" in verify(text(*SECTIONS)).err


@pytest.mark.parametrize(("export", "cause"), [("gone.txt", "no such file"), ("input", "this is a folder")])
def test_an_export_that_is_no_file(lab, capsys, export, cause):
    assert qgd2csv_verify.main([str(lab.put("a.qgd", RUN)), export]) == 1
    assert f"error: {export}: {cause}" in capsys.readouterr().err


def damaged(export, rng):
    data = bytearray(export)
    for _ in range(rng.choice([1, 1, 3, 10])):
        at = rng.randrange(len(data))
        piece = rng.choice(
            [b"", b"\t", b",", b"\n", b'"', b"\0", b"\xff", b".", b"-", b"e99", b"1e999", b"[x]\n", b"9"]
        )
        data[at : at + rng.choice([0, 1, 1, 8, 60])] = piece
    return bytes(data)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_export_gives_a_verdict_or_an_error(lab, verify):
    """VERIFY_FUZZ=20000 in the environment makes this a campaign."""
    runs = {"a.qgd": [*SECTIONS, ms_trace("1-1 57.00", TIC)], "a.gcd": gc_sections()}
    lab.put("a.qgd", RUN), lab.put("a.gcd", compound(build_gcd.quantified()))
    endings = set()
    for seed in range(int(os.environ.get("VERIFY_FUZZ", 60))):
        rng = random.Random(seed)
        name = rng.choice(list(runs))
        export = text(*runs[name], separator=rng.choice("\t,;")).encode("cp1252")
        result = verify(damaged(export, rng), f"input/{name}")
        endings.add((result.status, (result.out + result.err).splitlines()[-1].partition(":")[0]))
    assert endings - {(1, "NOT VERIFIED"), (1, "In the export, but not among the runs given")} == {
        (0, "EQUAL"), (1, "DIFFERENT"), (1, "error")
    }  # fmt: skip


def test_the_command_on_a_console_that_lacks_the_characters(lab):
    Path("export.txt").write_bytes(text(header(sample="標準\a"), SECTIONS[2]).encode("utf-16"))
    console = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = lab.process(lab.put("a.qgd", RUN), "export.txt", script=ROOT / "qgd2csv_verify.py", env=console)
    assert (result.status, result.err, r"'\u6a19\u6e96\x07'" in result.out) == (1, "", True)


@pytest.mark.parametrize(
    ("run", "export", "line", "old", "new"),
    [
        ("gcd/FS19_214.gcd", "gcd/FS19_214.vendor-export.txt", "66,255 of 66,255", b"0.00100\t-362", b"0.00100\t-361"),
        ("gcd/FS19_214.gcd", "gcd/FS19_214.vendor-export.txt", "area: 83 of 83", b"\t2042\t", b"\t2043\t"),
        ("exports/two_events.qgd", "exports/two_events.txt", "TIC, event 1: 2,142 of", b"\t96935\t", b"\t96936\t"),
        ("exports/two_events.qgd", "exports/two_events.txt", "93.00, event 2: 2,142", b"2.510\t70\t", b"2.510\t71\t"),
    ],
)  # fmt: skip
def test_real_exports_pass_and_one_count_changed_fails(verify, samples, run, export, line, old, new):
    data = (samples / export).read_bytes()
    result = verify(data, samples / run)
    assert (result.status, result.err, line in result.out) == (0, "", True)
    assert verify(data.replace(old, new, 1), samples / run).status == 1
