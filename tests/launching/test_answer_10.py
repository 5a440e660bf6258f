"""From a folder of runs to concentrations in two starts."""

import build_qgd
import openpyxl
import pandas as pd
import pytest
from area_cases import TRIANGLE, records
from build_compound import compound
from calibration_cases import AMOUNTS, SERIES, put_runs
from launching_cases import MS_RUN, summary


@pytest.fixture
def runs(lab, start):
    (lab.folder / "input/a.qgd").unlink()
    put_runs(lab, **SERIES, s10=(1e4, 3500))
    lab.put("targets.csv", b"name,rt\n=A,2\n")
    return lab.folder / "input"


def result(lab, name="combined_concentrations_gcd.csv"):
    return (pd.read_csv if name.endswith("csv") else pd.read_excel)(lab.output / name).iloc[-1, -1]


def test_the_first_start_leaves_a_file_to_fill_in_and_the_second_gives_the_result(lab, runs, start):
    said = "\n".join(summary(start("10\n1\n")))
    form = runs / "standards_gcd.csv"
    lines = form.read_text("utf-8-sig").replace(";", ",").splitlines()
    assert lines == ["file,'=A,dilution", "s1.gcd,,", "s2.gcd,,", "s4.gcd,,", "s10.gcd,,"]
    assert lab.files() == ["combined_areas_gcd.csv"] and "type its amount under each target" in said
    assert "it has no amount yet" in summary(start("10\n1\n"))[1]
    for factor in (1, 2):
        filled = "\n".join([lines[0], *(f"s{k}.gcd,{factor * k}," for k in (1, 2, 4)), lines[4]])
        form.write_text(filled)
        done = start("10\n1\n")
        assert (done.status, done.err, form.read_text()) == (0, "", filled)
        assert result(lab) == pytest.approx(3 * factor, rel=1e-3)
    assert {"  combined_concentrations_gcd.csv", "  combined_calibration_gcd.csv"} < set(summary(done))
    assert "passed over" not in done.out


def test_for_excel_it_is_a_workbook_and_the_targets_are_drafted_first(lab, runs, start):
    (runs / "targets.csv").unlink()
    assert "and answer 10 again" in start("10 --line 1/x\n3\n").out
    book = openpyxl.load_workbook(runs / "standards_gcd.xlsx")
    assert next(book.active.values) == ("file", "1.000 min", "2.000 min", "dilution")
    for row, amount in enumerate((1, 2, 4), 2):
        book.active.cell(row, 3, amount)
    book.save(runs / "standards_gcd.xlsx")
    said = summary(start("10 --line 1/x\n3\n"))
    assert result(lab, "combined_concentrations_gcd.xlsx") == pytest.approx(3, rel=1e-3)
    assert any(line.endswith("Without standards: 1.000 min.") for line in said)


def test_a_dropped_file_goes_first_and_the_other_is_named(lab, runs, start):
    lab.put("standards.csv", b"file,=A\ns1,9\n")
    (lab.folder / "my standard series.csv").write_text(AMOUNTS.replace("A", "=A"))
    said = summary(start("10\n1\n", "my standard series.csv"))
    assert (
        result(lab) == pytest.approx(3, rel=1e-3)
        and "input/standards.csv looks like standards, but is not used." in said
    )


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["standards_May.csv"], "These look like standards"),
        (["standards.csv", "standards.txt"], "not clear which standards"),
    ],
)
def test_an_unclear_choice_is_refused(lab, runs, start, names, words):
    for name in names:
        lab.put(name, AMOUNTS.encode())
    done = start("10\n1\n")
    assert (done.status, words in done.out, lab.files()) == (2, True, [])


def test_gc_runs_do_not_take_the_standards_of_gc_ms_runs(lab, runs, start):
    lab.put("a.qgd", MS_RUN)
    lab.put("standards.csv", b"file,=A\na.qgd,1\n")
    assert start("10\n1\n").status == 0 and (runs / "standards_gcd.csv").exists()
    assert {"combined_concentrations.csv", "combined_areas_gcd.csv"} < set(lab.files())


def test_sample_names_that_differ_are_in_the_file_too(lab, start):
    found = build_qgd.streams(records([100 * value for value in TRIANGLE]))
    lab.put("b.qgd", compound(found | {"File Property": build_qgd.file_property("-Std 1")}))
    start("10\n1\n")
    form = lab.folder / "input/standards.csv"
    lines = form.read_text("utf-8-sig").replace(";", ",").splitlines()
    assert (lines[0], lines[2]) == ("file,sample_name,2.000 min,dilution", "b.qgd,'-Std 1,,")
    form.write_text("\n".join([*lines[:2], "b.qgd,'-Std 1,5,"]))
    assert "sample_name" not in start("10\n1\n").err and result(lab, "combined_concentrations.csv") == 5
