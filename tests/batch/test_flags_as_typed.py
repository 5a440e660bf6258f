"""Flags as people type them: what has one meaning is accepted, and nothing is dropped in silence."""

import os
import types
from pathlib import Path

import pytest
from build_qgd import Record, qgd, scans

import qgd2csv

RUN = qgd(scans())


@pytest.mark.parametrize(
    ("flags", "masses"),
    [
        (["--mz", "41", "--mz", "43,45"], "41,43,45"),
        (["--mz", "41", "43", "47-48"], "41,43,47,48"),
        (["--mz=41", "43", "a.qgd"], "41,43"),
        (["--mz", "41,", "43"], "41,43"),
        (["--mz", "41 43"], "41,43"),
        (["--mz", "48:", "--mz", "41"], "41,48,49"),
        (["--mz", "41-42,48-49"], "41,42,48,49"),
    ],
)
def test_masses_add_up(lab, flags, masses):
    lab.put("a.qgd", RUN)
    result = lab.run(*flags)
    assert (result.status, result.err, lab.lines("a.csv")[0]) == (0, "", f"rt / min,rt / ms,total_intensity,{masses}")


def test_a_number_that_names_an_input_stays_one(lab):
    lab.put("43.qgd", RUN)
    assert "43 names an input" in lab.run("--mz", "41", "43").err
    assert lab.lines("43.csv")[0].endswith("total_intensity,41")


@pytest.mark.parametrize(("mz", "kept"), [("73", "72.9 73.0 73.05"), ("73.0", "73.0"), ("73.0:74", "73.0 73.05")])
def test_a_decimal_point_makes_a_mass_exact(lab, mz, kept):
    lab.put("a.qgd", qgd([Record(0, [(1458, 1), (1460, 2), (1461, 3)])]))
    lab.run("--format", "long", "--mz", mz)
    assert [line.split(",")[4] for line in lab.lines("a.csv")[1:]] == kept.split()


@pytest.mark.parametrize("flags", ["--rt 0:9 --rt 1:2", "--to xlsx --to csv", "--output-dir x --output-dir output"])
def test_another_repeated_flag_says_which_value_counts(lab, flags):
    lab.put("a.qgd", RUN)
    flag, first, _, last = flags.split()
    assert f"{flag} is given more than once: {last} is used, not {first}" in lab.run(*flags.split()).err
    assert lab.files() == ["a.csv"]
    assert lab.run(flag, last, flag, last).err == ""


def test_a_dash_excel_and_a_lone_decimal_comma(lab):
    lab.put("a.qgd", RUN)
    assert lab.run("--rt", "1.005-1.015", "--what", "TIC", "--decimal", ",").status == 0
    assert lab.lines("a.csv")[1:] == ["0;60600;1,01;5455"]
    assert (lab.run("--to", "Excel").status, lab.files()) == (0, ["a.csv", "a.xlsx"])


@pytest.mark.parametrize(
    "arguments",
    [
        ["--file", "input/my data"],
        ["--file", "my data"],
        ["--file", "input/my data/S*"],
        ["my data/S?.qgd"],
        ["--input-dir", "input/my data", "S*"],
        ["--input-dir", "input/my data", "--file", "*.qgd"],
        ["--input-dir", "input/my*"],
        ['input/my data"'],
        ['--input-dir=input/my data"', "--quiet"],
        ["--input-dir", 'input/my data" --format long'],
    ],
)
def test_ways_to_name_a_folder_of_inputs(lab, arguments):
    for name in ("my data/S1.qgd", "my data/S2.qgd", "other.qgd"):
        lab.put(name, RUN)
    assert (lab.run(*arguments).status, lab.files()) == (0, ["S1.csv", "S2.csv"])
    assert lab.lines("S1.csv")[0].startswith(",scan") == ("long" in arguments[-1])


def test_quotes_that_cmd_has_scrambled_are_refused_with_the_cure(lab):
    result = lab.run("--input-dir", 'my data" --output-dir my', 'tables"')
    assert result.status == 2 and 'write "my data" without it' in result.err


@pytest.mark.parametrize(
    ("arguments", "paths", "output"),
    [
        (['D:"'], ("D:\\",), "output"),
        (['--output-dir=e:"', "D:"], ("D:",), "e:\\"),
        (['D:" --output-dir E:"'], ("D:\\",), "E:\\"),
    ],
)
def test_a_quoted_drive_root_stays_the_root(arguments, paths, output):
    options = qgd2csv._parse_options(qgd2csv._QGD2CSV, arguments)
    assert (options.paths, str(options.output_dir)) == (paths, output)


def test_the_cure_for_a_drive_root_keeps_its_backslash(lab):
    assert "write D:\\ without quotes" in lab.run('D:" --output-dir my', 'tables"').err


def test_when_nothing_is_found_the_cure_is_named(lab):
    Path("a.qgd").write_bytes(RUN)
    assert "'qgd2csv .' converts those in the current folder" in lab.refusal()
    Path("a.qgd").replace(lab.put("day 1/a.qgd", b""))
    error = lab.refusal()
    assert "--recursive converts the 1 in its subfolders" in error and "current folder" not in error


def test_the_summary_counts_the_files_passed_over(lab):
    for name in ("a.qgd", "b.qgm", "c.gcd", "below/d.qgd"):
        lab.put(name, RUN)
    assert lab.run().out.splitlines()[-2:] == [
        "3 files passed over: 2 of another type; 1 in subfolders, which --recursive includes.",
        "1 converted, 0 failed.",
    ]
    assert "passed over" not in lab.run("input/a.qgd").out


@pytest.mark.parametrize("arguments", [["--recursive"], ["input/**/*.qgd"]])
def test_a_junction_is_not_followed(lab, monkeypatch, arguments):
    def lstat(path, real=os.lstat, **options):
        status = real(path, **options)
        if str(path).endswith("junction"):
            return types.SimpleNamespace(st_mode=status.st_mode, st_reparse_tag=0xA0000003)
        return status

    lab.put("a.qgd", RUN)
    lab.put("junction/b.qgd", RUN)
    monkeypatch.setattr(os, "lstat", lstat)
    assert (lab.run(*arguments).status, lab.files()) == (0, ["a.csv"])


def test_runs_without_an_extension_are_named_and_can_be_converted(lab):
    for name in ("a.qgd", "blank", "mix 1.5"):
        lab.put(name, RUN)
    lab.put("notes", b"notes")
    result = lab.run()
    assert result.err.replace("\\", "/").endswith("name the file itself: 2 files (input/blank, input/mix 1.5)\n")
    assert (lab.files(), "1 file passed over" in result.out) == (["a.csv"], True)
    assert lab.run("input/blank").status == 0 and lab.lines("blank.csv") == lab.lines("a.csv")


def test_the_targets_are_sought_where_a_run_is(lab):
    lab.put("a.qgd", RUN), lab.put("targets.csv", b"name,start,end\nIn input,1,1.1\n")
    said = lab.run("--what", "areas", "--targets", "targets.csv").out
    assert lab.lines("a.csv")[1].startswith("In input,") and "passed over" not in said
    Path("targets.csv").write_text("name,start,end\nHere,1,1.1\n")
    lab.run("--what", "areas", "--targets", "targets.csv", "--overwrite")
    assert lab.lines("a.csv")[1].startswith("Here,")
