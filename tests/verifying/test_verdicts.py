"""EQUAL means that the tables of one command are equal to the export."""

import importlib
import re
import shlex

import build_gcd
import pandas as pd
import pytest
from build_compound import compound
from build_export import gc_compounds, gc_trace, header, ms_trace, table, text
from build_gcd import Channel, Compound, compound_streams, peak_table
from build_qgd import SATURATED, Record, file_property, peak_streams, qgd, streams

from qgd2csv_extras.verifying import text_export

TIMES = [60000 + 900 * k for k in range(6)]


def run_of(*events):
    """An event is its kind, and {stored mass: intensity}. All intensities rise by 1 from cycle to cycle."""
    return qgd(
        Record(ms + 300 * number, [(mass, value + k) for mass, value in points.items()], kind, event=number)
        for k, ms in enumerate(TIMES)
        for number, (kind, points) in enumerate(events)
    )


def trace(name, first, times=TIMES):
    return ms_trace(name, [(ms, first + TIMES.index(ms)) for ms in times])


def run_commands(lab, result):
    """Run what the verdict ends with, and return each command's flags, without the quotes that Windows needs."""
    commands = re.findall(r"^EQUAL: .* written by: (.*)$", result.out, re.MULTILINE)
    assert result.status == 0 and result.out.endswith(commands[-1] + "\n")
    flags = []
    for command in commands:
        tool, *arguments = shlex.split(command.replace("\\", "/"))
        assert lab.run(*arguments, tool=importlib.import_module(tool)).status == 0
        flags.append(" ".join(arguments).partition(" --what ")[2])
    return flags


def column(lab, name, title):
    return pd.read_csv(lab.output / name)[title].tolist()


def test_the_command_writes_the_numbers_and_the_default_is_said_to_differ(lab, verify):
    export = text(trace("1-1 TIC", 30), trace("1-1 562.00", 30))
    result = verify(export, data=run_of(("scan", {11252: 500})), name="R&D 1.qgd")
    assert run_commands(lab, result) == ["MS1,TIC --intensity vendor --mz-boundary 0.65"]
    assert column(lab, "R&D 1.csv", "562") == column(lab, "R&D 1_TIC.csv", "intensity") == list(range(30, 36))
    assert re.findall(r"Without (.*), the tables differ: (.*?), .* has (\d+) where the export has 30", result.out) == [
        ("--intensity vendor", "TIC", "500"),
        ("--mz-boundary 0.65", "m/z 562.00", "0"),
    ]


def test_each_kind_of_record_can_have_its_intensity(lab, verify):
    data = run_of(("scan", {1140: 500}), ("SIM", {1740: 600}))
    result = verify(text(trace("1-1 57.00", 30), trace("1-2 87.00", 600)), data=data)
    assert run_commands(lab, result) == [f"MS1 --intensity {each} --suffix _{each}" for each in ("vendor", "stored")]
    assert (column(lab, "a_vendor.csv", "57")[0], column(lab, "a_SIM_stored.csv", "87.0")[0]) == (30, 600)
    assert "Those of the SIM records are" in result.out.splitlines()[-1]


@pytest.mark.parametrize(
    ("events", "traces", "status"),
    [
        ([("SIM", {1740: 500, 1860: 600})], {"1-1 87.00": 30, "1-1 93.00": 600}, 1),  # two intensities
        ([("SIM", {1740: 500}), ("SIM", {1860: 600})], {"1-1 87.00": 30, "1-2 93.00": 600}, 1),
        ([("scan", {11252: 500, 1172: 600})], {"1-1 562.00": 30, "1-1 59.00": 130}, 1),  # two boundaries
        ([("scan", {11252: 500, 1172: 600})], {"1-1 562.00": 30, "1-1 58.00": 130}, 0),
        ([("scan", {11255: 500})], {"1-1 562.75": 30}, 0),
        ([("scan", {1139: 500, 1141: 600})], {"1-1 57.00": 130}, 1),  # the highest point, which no flag gives
        ([("SIM", {1740: 500}), ("SIM", {1740: 600})], {"1-1 87.00": 130, "1-2 87.00": 30}, 0),  # in another order
        ([("SIM", {1740: 500}), ("SIM", {1740: 600})], {"1-1 87.00": 30, "1-2 87.00": 30}, 1),  # one event twice
        ([("SIM", {1740: 500})], {"1-1 87.00": 30, "2-1 87.00": 30}, 1),
        ([("SIM", {1740: 500}), ("SIM", {1860: 600})], {"1-1 87.00": 30, "1-1 93.00": 130}, 1),  # two events as one
        ([("SIM", {1740: 500}), ("SIM", {1860: 600})], {"1-2 87.00": 30, "1-1 93.00": 130}, 0),
        ([("SIM", {1740: 500, 1860: 9}), ("SIM", {1740: 500, 1860: 600})], {"1-1 87.00": 30, "1-1 93.00": 130}, 0),
        ([("scan", {1140: 500, 11252: 600})], {"1-1 57.00": 30, "1-1 562.00": 130}, 0),  # one fits any boundary
        ([("SIM", {1741: 500})], {"1-1 87.00": 30}, 1),  # the next stored mass is another ion
        ([("SIM", {1741: 500})], {"1-1 87.03": 30}, 0),
    ],
)
def test_one_reading_holds_for_the_whole_run(verify, events, traces, status):
    traces = [trace(name, first) for name, first in traces.items()]
    assert verify(text(*traces), data=run_of(*events)).status == status


def test_groups_that_follow_each_other_can_share_an_event(verify):
    export = text(trace("1-1 87.00", 30, TIMES[:3]), trace("2-1 87.00", 30, TIMES[3:]))
    assert verify(export, data=run_of(("SIM", {1740: 500}))).status == 0


def test_an_event_that_fits_two_leaves_the_one_that_another_needs(verify):
    data = run_of(("SIM", {1740: 500, 1860: 600}), ("SIM", {1740: 500}))
    assert verify(text(trace("1-1 87.00", 30), trace("1-2 93.00", 130)), data=data).status == 0


def named_run(sample, peak):
    found = streams([Record(ms, [(1140, 500 + k)]) for k, ms in enumerate(TIMES)])
    return compound(found | {"File Property": file_property(*sample)} | peak_streams([(63000, 1, 1, peak[0])], peak[1]))


def test_the_command_names_the_encoding_that_an_export_in_unicode_shows(lab, verify):
    export = text(header(sample="Łódź"), table("MC Peak Table", **{"Peak#": [1], "Name": ["Żółć"]})).encode("utf-16")
    result = verify(export, data=named_run(("Łódź", "cp1250"), ("Żółć", "cp1250")))
    assert run_commands(lab, result) == ["peaks --encoding cp1250"] and column(lab, "a.csv", "name") == ["Żółć"]
    assert verify(export, "input/a.qgd", "--encoding", "cp1252").status == 1


def test_names_cannot_each_have_their_own_code_page(verify):
    export = text(header(sample="Łódź"), table("MC Peak Table", **{"Peak#": [1], "Name": ["Фенол"]})).encode("utf-16")
    assert verify(export, data=named_run(("Łódź", "cp1250"), ("Фенол", "cp1251"))).status == 1


@pytest.mark.parametrize(
    ("key", "right", "wrong"),
    [
        ("Sample ID", "", "7"), ("Operator Name", "Admin", "Eve"), ("Vial#", "A7", "A8"),
        ("Injection Volume", "0.1", "0.2"), ("Dilution Factor", "10", "1"), ("Sample Amount", "1", "2"),
    ],
)  # fmt: skip
def test_each_sample_fact_counts(verify, key, right, wrong):
    data, signal = compound(build_gcd.streams([Channel([5])])), gc_trace("Chromatogram (Ch1)", [(20, 5)])
    exports = [text([["[Sample Information]"], [key, value]], signal) for value in (right, wrong)]
    assert [verify(export, data=data, name="a.gcd").status for export in exports] == [0, 1]


GC = compound(
    build_gcd.streams(
        [
            Channel([5], peaks=peak_table([(0x20, 40, 10, 5, 0.25, 1), (0x10, 80, 4, 2)])),
            Channel([6], 3, "TCD", peaks=peak_table([])),
        ]
    )
    | compound_streams([Compound("Ethanol", 1, 10, 0.25), Compound("Hexanal"), Compound("Decane", 3, 5, 2)])
)


def gc_verdict(verify, *sections):
    return verify(text(*sections), data=GC, name="a.gcd")


@pytest.mark.parametrize(
    ("title", "right", "wrong"),
    [
        ("Mark", ["SV ", "   "], ["S  ", "   "]), ("Mark", ["VS", "M"], ["SV", "T"]), ("ID#", [1, ""], [1, 2]),
        ("Name", ["Ethanol", "Typed by hand"], ["Methanol", ""]), ("A/H", [64.5] * 2, [64.5, 64.6]),
        ("k'", [240.5] * 2, [240.5, 0.1]), ("Plate #", [248, 249], [248, 250]), ("Tailing", [504.5] * 2, [504.5, 1.1]),
        ("Plate Ht.", [376.5] * 2, [376.5, 1.1]), ("Resolution", [512.5] * 2, [512.5, 1.1]),
        ("Sep.Factor", [640.5] * 2, [640.5, 1.1]), ("Peak#", [1, 2], [1, 3]),
    ],
)  # fmt: skip
def test_each_column_of_a_gc_peak_counts(verify, title, right, wrong):
    sections = [
        table("Peak Table(Ch1)", **{"Peak#": [1, 2], "Area": [10, 4], title: cells}) for cells in (right, wrong)
    ]
    assert [gc_verdict(verify, section).status for section in sections] == [0, 1]


def test_what_we_cannot_read_is_said(verify):
    columns = {"Peak#": [1, 2], "Mark": ["SV", "M"], "Name": ["Ethanol", "Typed"], "Norm Conc.": [0, 0]}
    said = gc_verdict(verify, table("Peak Table(Ch1)", **columns)).out
    assert re.findall(r"Not compared: \[Peak Table\(Ch1\)\] (.*)", said) == [
        "marks M, which we cannot read",
        "names without a compound ID, which we cannot read from a .gcd: 'Typed' (peak 2)",
        "column 'Norm Conc.'",
    ]
    assert "Not in the export: the traces of the run's SFID1, TCD" in said


def test_figures_that_an_older_layout_lacks_are_not_compared(verify):
    data = compound(build_gcd.old_streams([Channel([5], peaks=build_gcd.old_peak_table([(0x10, 40, 10, 5, 0)]))]))
    export = text(table("Peak Table(Ch1)", **{"Peak#": [1], "A/H": [2], "ID#": [4], "Tailing": [1.2]}))
    result = verify(export, data=data, name="a.gcd")
    assert (result.status, "area/height: 1 of 1" in result.out, "'ID#', 'Tailing'" in result.out) == (0, True, True)


@pytest.mark.parametrize(("channel", "ending"), [(1, "DIFFERENT"), (2, "NOT VERIFIED"), (3, "EQUAL")])
def test_an_empty_table_is_a_statement(verify, channel, ending):
    result = gc_verdict(verify, table(f"Peak Table(Ch{channel})", **{"Peak#": []}))
    assert (result.out.splitlines()[-1].partition(":")[0], result.status) == (ending, ending != "EQUAL")


@pytest.mark.parametrize("channel", [2, 3])
def test_the_peaks_of_one_channel_are_not_those_of_another(verify, channel):
    assert gc_verdict(verify, table(f"Peak Table(Ch{channel})", **{"Peak#": [1, 2], "Area": [10, 4]})).status == 1


@pytest.mark.parametrize("nothing", ["N.D.", "ND", "n.d.", "N.D.(Peak)", "N/A", "--", ""])
def test_not_detected_equals_only_an_empty_cell_or_0(verify, nothing):
    def status(*amounts):
        return gc_verdict(verify, table("Compound Results(Ch1)", **{"ID#": [1, 2, 3], "Conc.": amounts})).status

    assert [status(0.25, nothing, 2), status(nothing, nothing, 2), status(0.25, nothing, nothing)] == [0, 1, 1]


def test_the_longest_number_of_a_column_sets_its_tolerance(verify):
    """A spreadsheet has made 2 of 2.00."""
    assert gc_verdict(verify, table("Compound Results(Ch1)", **{"ID#": [1, 2, 3], "Conc.": [0.27, 0, 2]})).status == 1


@pytest.mark.parametrize("values", [(5, 6), (6, 5)])
def test_a_run_that_is_exported_twice_must_equal_both(verify, values):
    twice = [[*header("a.gcd", "Synthetic GC"), *gc_trace("Chromatogram (Ch1)", [(20, value)])] for value in values]
    assert gc_verdict(verify, *twice).status == 1


@pytest.mark.parametrize(
    ("keys", "printed", "status"),
    [
        ({"Intensity Multiplier": 0.1}, 50, 0), ({"Intensity Multiplier": 0.1}, 5, 1),
        ({"Intensity Units": "mV", "Intensity Multiplier": 0.001}, 5, 0), ({"Intensity Units": "mV"}, 5, 1),
    ],
)  # fmt: skip
def test_a_multiplier_has_one_meaning(verify, keys, printed, status):
    assert gc_verdict(verify, gc_trace("Chromatogram (Ch1)", [(20, printed)], keys=keys.items())).status == status


@pytest.mark.parametrize("blank_lines", [1, 2])
@pytest.mark.parametrize(("values", "status"), [((3, 2), 0), ((3, 3), 1), ((1, 2), 1), ((3, 4), 1)])
def test_status_traces_without_a_title_get_one_each(verify, values, status, blank_lines):
    logged = [Channel([value], value, f"Flow {value}", delay=0) for value in (1, 2, 3)]
    titled, *untitled = (gc_trace("Status Trace (Flow 1)", [(0, value)]) for value in (1, *values))
    for section in (titled, *untitled):
        section.insert(1, ["Interval(msec)", 40])
    export = text(titled, *([[]] * (blank_lines - 1) + section[1:] for section in untitled))
    result = verify(export, data=compound(build_gcd.streams([Channel([5])], status_traces=logged)), name="a.gcd")
    assert (result.status, result.out.count("Status, without a title")) == (status, 2)


def test_an_empty_line_below_a_title_starts_no_other_trace(verify):
    signal = gc_trace("Chromatogram (Ch1)", [(20, 5)])
    assert gc_verdict(verify, [signal[0], [], ["Interval(msec)", 40], *signal[1:]]).status == 0


def test_a_trace_that_counts_points_and_has_none_is_an_error(verify):
    assert "it counts 1 rows and has 0" in gc_verdict(verify, gc_trace("Chromatogram (Ch1)", [(20, 5)])[:-1]).err


def test_sections_before_the_first_header_belong_to_its_run(verify):
    wrong, right = (gc_trace("Chromatogram (Ch1)", [(20, value)]) for value in (6, 5))
    assert gc_verdict(verify, wrong, header("a.gcd", "Synthetic GC"), right).status == 1


def test_the_first_row_of_a_trace_does_not_set_its_tolerance(verify):
    export = "[Chromatogram (Ch1)]\nR.Time (min);Intensity\n0;5\n0,00067;6,2\n"
    assert verify(export, data=compound(build_gcd.streams([Channel([5, 6.4], delay=0)])), name="a.gcd").status == 1


def test_a_constant_between_two_columns_is_pointed_out(verify):
    said = gc_verdict(verify, table("Peak Table(Ch1)", **{"Peak#": [1, 2], "Area": [13, 7], "Height": [6, 9]})).out
    assert re.findall("    (.*) explains all of them: .* run's (.*)", said) == [("a constant", "+3")]


def test_a_batch_export_in_a_code_page_finds_its_runs(lab, verify):
    runs = [[*header(f"{name}.gcd", "Synthetic GC"), *gc_trace("Chromatogram (Ch1)", [(20, 5)])] for name in "水油"]
    assert verify(text(*runs).encode("cp932"), data=GC, name="油.gcd").status == 0


def test_a_first_time_of_0_has_no_decimal_comma(verify):
    data = compound(build_gcd.streams([Channel([5, 6], delay=0)]))
    export = "[Chromatogram (Ch1)]\nR.Time (min);Intensity\n0;5\n0,00067;6\n"
    assert verify(export, data=data, name="a.gcd").status == 0
    assert "the comma is both" in verify(export.replace(";", ","), data=data, name="a.gcd").err


def test_an_export_that_does_not_fit_into_memory(verify, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(text_export, "_decode", exhausted)
    result = gc_verdict(verify, header())
    assert result.status == 1 and result.err.startswith("error: export.txt: there is not enough memory")


VERDICTS = {
    "tic": "--what TIC --intensity vendor", "high_mass": "--mz-boundary 0.65", "unknown_trace": "trace '1-1 MIC1'",
    "unused_channel": "--what peaks", "untitled_trace": "without a title: 3 of 3", "saved_by_excel": "12 of 12",
    **dict.fromkeys(
        ["zero_trace", "half_offset", "one_event_twice", "missing_peak", "other_channel", "not_detected"], "\nDIFFERENT"
    ),
    "other_unit": "unit: 0 of 1 units equal, 1 DIFFERENT", "exponents": "4 of 5 compounds equal, 1 DIFFERENT",
    "nothing_compared": "NOT VERIFIED",
}  # fmt: skip


@pytest.mark.parametrize("pair", VERDICTS)
def test_the_sample_pairs(verify, samples, pair):
    result = verify((samples / f"verdicts/{pair}.txt").read_bytes(), *samples.glob(f"verdicts/{pair}.??d"))
    assert (result.status, VERDICTS[pair] in result.out) == (bool(re.search("DIFF|NOT", VERDICTS[pair])), True)


def test_the_real_export_says_that_the_default_table_differs(verify, samples):
    result = verify((samples / "exports/two_events.txt").read_bytes(), samples / "exports/two_events.qgd")
    assert "has 98905 where the export has 97495" in result.out


def test_an_equal_run_still_gives_its_warnings(verify):
    run = qgd([Record(TIMES[0], [(1140, SATURATED | 500)], width=4)])
    result = verify(text(trace("1-1 TIC", 30, TIMES[:1])), data=run)
    assert result.status == 0 and "a.qgd: m/z 57.0 saturated the detector in scan 0" in result.err


def test_an_unknown_encoding_is_wrong_usage(verify, capsys):
    with pytest.raises(SystemExit, match="2"):
        verify("", "a.qgd", "--encoding", "cp99")
    assert "unknown encoding: cp99" in capsys.readouterr().err


BLANK = [["[MC Peak Table]"], ["# of Peaks", 0]]
ONE_PEAK = compound(streams([Record(TIMES[0], [(1140, 500)])]) | peak_streams([(TIMES[0], 5, 1, "")]))


@pytest.mark.parametrize(
    ("sections", "is_verified"),
    [
        ([header(), BLANK], True),
        ([header(), BLANK, [["[MS Quantitative Results]"], ["# of IDs", 0]], [["[Configuration]"], ["A", 1]]], True),
        ([header(), BLANK, trace("1-1 MIC1", 5)], False),
        ([BLANK, [["[MS Spectrum]"], ["m/z", "Intensity"], [57, 9]]], False),
    ],
)  # fmt: skip
def test_an_empty_table_is_no_proof_while_something_else_is_not_compared(verify, sections, is_verified):
    result = verify(text(*sections), data=run_of(("scan", {1140: 500})))
    assert (result.status == 0, "NOT VERIFIED" not in result.out) == (is_verified, is_verified)


@pytest.mark.parametrize(("column", "status"), [("Flaeche", 1), ("Area", 0)])
def test_nor_is_a_row_number(verify, column, status):
    assert verify(text(table("MC Peak Table", **{"Peak#": [1], column: [5]})), data=ONE_PEAK).status == status


@pytest.mark.parametrize(("unit", "value", "status"), [("uV", 7000, 0), ("µV", 7000, 0), ("mV", 7, 0), ("pA", 7000, 1)])
def test_a_unit_is_compared(verify, unit, value, status):
    export = text(gc_trace("Chromatogram (Ch1)", [(20, value)], keys=[["Intensity Units", unit]]))
    result = verify(export, data=compound(build_gcd.streams([Channel([7000])])), name="a.gcd")
    assert (result.status, "unit: 0 of 1" in result.out) == (status, bool(status))


@pytest.mark.parametrize("as_trace", [False, True])
@pytest.mark.parametrize(
    ("ours", "printed", "status"),
    [(6.25e-5, "9.25E-05", 1), (6.254e-5, "6.25E-05", 0), (6.256e-5, "6.25e-5", 1), (123456, "1.23E+05", 0),
     (123600, "1.23E+05", 1)],
)  # fmt: skip
def test_an_exponent_counts_in_the_precision(verify, as_trace, ours, printed, status):
    run = compound(build_gcd.streams([Channel([ours, 2.5], peaks=peak_table([(0, 40, ours, 1), (0, 80, 2.5, 1)]))]))
    section = table("Peak Table(Ch1)", **{"Peak#": [1, 2], "Area": [printed, 2.5]})
    if as_trace:
        section = [["[Chromatogram (Ch1)]"], ["R.Time (min)", "Intensity"], [0.00033, printed], [0.001, 2.5]]
    assert verify(text(section), data=run, name="a.gcd").status == status


@pytest.mark.parametrize("separator", ["\t", ","])
def test_rows_of_results_that_end_with_a_separator_keep_their_columns(verify, separator):
    section = gc_compounds([("Ethanol, dry", 40, 10, 5, 1)])
    run = build_gcd.streams([build_gcd.Channel([1.0] * 9)]) | build_gcd.compound_streams(
        [build_gcd.Compound("Ethanol, dry", 1, 10, 1)]
    )
    export = text([*section[:3], [*section[3], ""]], separator=separator)
    assert verify(export, data=compound(run), name="a.gcd").status == 0
