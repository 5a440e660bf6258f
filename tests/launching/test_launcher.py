"""The launcher asks two questions, and runs a converter for each type of file that it finds."""

import os
import shutil
import subprocess
from unittest import mock

import pandas as pd
import pytest
from area_cases import TRIANGLE
from build_compound import compound
from build_export import gc_trace, header, ms_trace, text
from build_qgd import scans, streams
from build_sac import Analog, sac
from conftest import ROOT
from launching_cases import MS_RUN, RUNS, summary

import gcd2csv
import qgd2csv
import sac2csv
from qgd2csv_extras import launching
from qgd2csv_extras.command_text import for_windows
from qgd2csv_extras.launching import packages, work

JOBS = {
    1: {"a": "1.0,60000,5445,540", "a_gcd": "0.001,60,2.0", "a_sac": "0,10.0,1e-10"},
    2: {"combined_TIC": "1.0,60000,5445", "combined_chroms_gcd": "0.001,60,2.0"},
    3: {"combined_peaks": "250.5", "combined_compounds_gcd": "1.0,0.625", "combined_peaks_gcd": "Ethanol"},
    4: {"info": "a.qgd,Synthetic run", "info_gcd": "a.gcd,Synthetic GC", "info_sac": "a.sac,12851"},
    5: {"combined_areas": "a.qgd,Synthetic run,", "combined_areas_gcd": "a.gcd,Synthetic GC,0.12"},
    6: {"a_vendor": "1.0,60000,745,70"},
}


def test_no_job_or_type_takes_anothers_names_and_what_is_done_is_skipped(lab, launch):
    lab.put("targets.csv", b"name,start,end\nA,0.0003,0.0024\n")
    expected = []
    for job, tables in JOBS.items():
        for file_type, ending in enumerate([".csv", "_comma.csv", ".xlsx"], 1):
            assert launch(f"{job}\n{file_type}\n").status == 0
            expected += [name + ending for name in tables]
        for name, cells in tables.items():
            assert cells in "\n".join(lab.lines(f"{name}.csv")), name
            assert cells.replace(",", ";").replace(".", ",")[-5:] in "\n".join(lab.lines(f"{name}_comma.csv")), name
        assert launch(f"{job}\n1\n").out.count("skipped, its output exists") == len(tables)
    assert lab.files() == sorted(expected)


@pytest.mark.parametrize("keys", ["", "\n\n", "11\nx\n1 2\n 1 \n4\n"])
def test_enter_or_no_keyboard_means_1_and_a_wrong_answer_is_asked_again(lab, launch, keys):
    said = launch(keys).out
    assert (lab.files(), "no pictures" in said) == (["a.csv", "a_gcd.csv", "a_sac.csv"], True)
    assert said.endswith("start again and answer 6.\n") and "passed over" not in said
    assert "gcd2csv.py --input-dir input --output-dir output --recursive --skip-existing --suffix _gcd\n" in said


def test_flags_go_to_qgd2csv_unasked(lab, launch):
    said = launch("4\n3\n", "--what", "TIC").out
    assert (lab.files(), lab.lines("a.csv")[1], "Type a number" in said) == (["a.csv"], "0,60000,1.0,5445", False)


def test_what_is_dropped_goes_to_its_converter_and_a_failure_stops_no_other(lab, launch):
    folder = lab.put("../day 1/below/b.GCD", RUNS["a.gcd"]).parents[1].resolve()
    result = launch("", folder, lab.put("../c.sac", RUNS["a.sac"]), lab.put("../notes.txt", b"notes"))
    assert (result.status, lab.files()) == (1, ["below/b_gcd.csv", "c_sac.csv"])
    assert result.err.count("error") == 1 and "notes.txt: this is no Shimadzu data file" in result.err


def test_a_job_that_a_type_does_not_have_is_said(lab, launch):
    result = launch("2\n", "input/a.sac")
    assert (result.status, lab.files(), "The .sac files are left out" in result.out) == (1, [], True)
    assert "The results are in" not in result.out and "The results are in" in launch("").out


def test_the_last_lines_are_enough(lab, launch):
    lab.put("bad.qgd", b"junk"), lab.put("notes.pdf", b"notes"), lab.put("blank 1.5", RUNS["a.gcd"])
    result = launch("3\n3\n")
    warnings = result.err.count("warning: ")
    assert result.status == 1 and warnings > 1
    assert [line for line in summary(result) if "flag" not in line] == [
        "Failed:",
        "  input/bad.qgd: this is no Shimadzu data file",
        f"{warnings} warnings: read them above.",
        "The .sac files are left out: that answer is only for .qgd and .gcd files.",
        "These runs have no extension, and are left out: input/blank 1.5",
        "To convert one, drop it on convert.bat, or add .qgd, .gcd or .sac to its name.",
        "1 file of another type passed over.",
        f"The results are in {lab.output.as_posix()}",
        *(f"  combined_{name}.xlsx" for name in ("peaks", "compounds_gcd", "peaks_gcd")),
    ]
    assert summary(launch("3\n3\n"))[-3:] == summary(result)[-3:]  # what is skipped is named too


@pytest.mark.parametrize(("run", "table"), [("a.qgd", "x.csv"), ("a.gcd", "x_gcd.csv"), ("a.sac", "x_sac.csv")])
def test_a_run_without_an_extension_is_converted_when_it_is_dropped(lab, launch, run, table):
    assert (launch("", lab.put("../x", RUNS[run])).status, lab.files()) == (0, [table])


@pytest.mark.parametrize(("keys", "flags"), [("", "--overwrite"), ("", "--overw --to csv"), ("1 --overwrite\n", "")])
def test_overwrite_as_the_window_advises(lab, launch, keys, flags):
    launch("")
    (lab.output / "a.csv").write_text("my notes")
    assert "--overwrite replaces it" in launch("").err
    assert launch(keys, *flags.split()).status == 0 and (len(lab.lines("a.csv")), len(lab.files())) == (21, 3)


def test_a_flag_that_a_message_names_can_be_typed_after_the_answer(lab, launch):
    lab.put("a.sac", RUNS["a.sac"][:-1])
    assert "such as --salvage, type it after" in "\n".join(summary(launch("")))
    result = launch("1 --salvage\n")
    assert "a_partial_sac.csv" in lab.files() and "usage" not in result.err
    assert "qgd2csv.py stopped, for the reason above" in summary(launch("1 --nonsense\n"))[1]


def test_a_converter_that_cannot_be_started_is_in_the_summary_and_the_others_work(lab, launch):
    start = work.subprocess.Popen

    def refuse_one(command, **options):
        if command[1].endswith("gcd2csv.py"):
            raise OSError("Access is denied")
        return start(command, **options)

    with mock.patch.object(work.subprocess, "Popen", refuse_one):
        result = launch("")
    assert (result.status, lab.files()) == (2, ["a.csv", "a_sac.csv"])
    assert "The .gcd files: gcd2csv.py could not be started (Access is denied). Try again." in summary(result)[1]
    assert (launch("").status, lab.files()) == (0, ["a.csv", "a_gcd.csv", "a_sac.csv"])


def test_a_trial_of_matplotlib_that_cannot_be_started_costs_only_the_pictures(monkeypatch):
    monkeypatch.setattr(subprocess, "run", mock.Mock(side_effect=OSError("Access is denied")))
    assert packages.why_no_pictures() == "could not be tried (Access is denied)"


def test_it_knows_which_converter_takes_which_flag():
    tools = {"qgd": qgd2csv._QGD2CSV, "gcd": gcd2csv._GCD2CSV, "sac": sac2csv._SAC2CSV}
    flags = {kind: set(qgd2csv._make_parser(tool)._option_string_actions) for kind, tool in tools.items()}
    kinds = {flag: tuple(kind for kind in tools if flag in flags[kind]) for flag in set().union(*flags.values())}
    assert {flag: those for flag, those in kinds.items() if len(those) < 3} == launching.flags._FLAGS_OF_SOME_TYPES


def test_answer_7_asks_no_second_question(lab, launch):
    said = launch("7\n3\n").out
    assert (lab.files(), "Which kind" in said) == (["a.cdf", "a_gcd.cdf"], False)


def test_answer_8_finds_each_runs_export(lab, launch):
    assert "no run has a text export" in summary(launch("8\n"))[1]
    tic = ms_trace("1-1 TIC", [(60000, 745), (60600, 755)])
    lab.put("exports/any name.txt", text(header("a.qgd"), tic).encode()), lab.put("notes.txt", b"notes")
    result = launch("8\n")
    assert (result.status, lab.files(), "Which kind" in result.out) == (0, [], False)
    assert summary(result)[2] == "1 of 1 runs with an export are verified; 1 more were not compared."

    wrong = lab.put("../b.txt", text(gc_trace("Chromatogram (Ch1)", [(60, 99)])).encode())
    result = launch("8\n", lab.put("../b.gcd", RUNS["a.gcd"]).resolve(), wrong.resolve())
    assert result.status == 1 and summary(result)[1].endswith("/b.gcd: it is not verified; its verdict is above")


def test_of_runs_with_one_name_the_one_beside_the_export_is_verified(lab, launch):
    lab.put("day 2/a.qgd", compound(streams(scans(masses=[40]))))
    lab.put("day 2/a.txt", text(header("a.qgd"), ms_trace("1-1 TIC", [(60000, 70)])).encode())
    assert launch("8\n").status == 0


@pytest.mark.parametrize(("is_broken", "files"), [(False, ["a.csv", "a.png"]), (True, ["a.csv"])])
def test_as_a_process_from_another_folder_with_a_picture_or_the_cause_of_none(lab, is_broken, files):
    project = lab.folder / "R&D 1"
    shutil.copytree(ROOT / "qgd2csv_extras", project / "qgd2csv_extras", copy_function=shutil.copyfile)
    shutil.copyfile(ROOT / "qgd2csv.py", project / "qgd2csv.py")
    lab.put("../R&D 1/input/a.qgd", RUNS["a.qgd"])
    lab.put("../broken/matplotlib.py", b"raise ImportError('DLL load failed')")
    variables = os.environ | ({"PYTHONPATH": str(lab.folder / "broken")} if is_broken else {})
    result = lab.process(script=project / "qgd2csv_extras/launcher.py", stdin=subprocess.DEVNULL, env=variables)
    assert (result.status, sorted(path.name for path in (project / "output").iterdir())) == (0, files)
    assert ("does not load (ImportError: DLL load failed)" in result.out) == is_broken


def test_it_needs_only_the_standard_library(lab):
    """With -S, Python finds no installed package."""
    result = lab.process(ROOT / "qgd2csv_extras/launcher.py", "nothing.sac", script="-S", input=b"2\n1\n")
    assert "The .sac files are left out" in result.out and result.err == ""


def test_a_typed_suffix_keeps_the_types_apart_without_a_warning(lab, launch):
    result = launch("4 --suffix _x --overwrite\n1\n")
    assert (lab.files(), "more than once" in result.err) == (["info_gcd_x.csv", "info_sac_x.csv", "info_x.csv"], False)
    assert lab.lines("info_x.csv")[1].startswith("a.qgd")


@pytest.mark.parametrize("keys", ["1\n", "1 --overwrite\n"])
def test_no_output_of_one_start_replaces_another(lab, launch, keys):
    lab.put("a_gcd.qgd", RUNS["a.qgd"])
    launch(keys)
    first, second = (lab.lines(name)[0] for name in lab.files() if name.startswith("a_gcd"))
    assert "total_intensity" in first and "FID1" in second


@pytest.mark.parametrize(("keys", "flags"), [("4 --output-dir mine\n", ""), ("", "--output-dir=mine")])
def test_the_summary_names_a_typed_output_folder(lab, launch, keys, flags):
    result = launch(keys, *flags.split())
    assert f"The results are in {(lab.folder / 'mine').as_posix()}" in summary(result) and not lab.files()
    assert "more than once" not in result.err and any((lab.folder / "mine").iterdir())


def test_one_warning_is_one(lab, launch):
    assert "1 warning: read it above." in summary(launch("1 --encoding cp1250 --encoding cp1252\n", "input/a.sac"))


def test_answer_9_asks_for_the_masses(lab, launch):
    lab.put("a.sac", sac([Analog([list(range(40)), list(range(100, 140))], width=20)]))
    assert (launch("9\n\n").status, lab.files()) == (2, [])
    result = launch("9\n18 28\n1\n")
    assert lab.lines("a_sac_trend.csv")[2].endswith(",116.0,136.0") and "The .qgd files are left out" in result.out
    assert "Which masses" not in launch("9 --mz 18\n3\n").out and "a_sac_trend.xlsx" in lab.files()


def test_answer_2_with_a_mass_gives_that_ion_of_all_runs(lab, start):
    lab.put("b.qgd", MS_RUN)
    assert start("2 --mz 57\n1\n").status == 0
    table = pd.read_csv(lab.output / "combined_MS1.csv")
    assert list(table)[2:] == ["a.qgd: m/z 57", "b.qgd: m/z 57"] and table.iloc[:, 2].max() == 470 + 100 * max(TRIANGLE)


def test_a_printed_command_has_quotes_where_powershell_needs_them():
    words = [r".venv\python", "--sep", ";", "--decimal", ",", "--mz", "160>59", "a b", "R&D\\", "--rt=2:", ""]
    assert for_windows(words) == r'.venv\python --sep ";" --decimal "," --mz "160>59" "a b" "R&D\\" --rt=2: ""'
