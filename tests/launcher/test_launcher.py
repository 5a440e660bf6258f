"""The launcher asks two questions, and runs a converter for each type of file that it finds."""

import ast
import importlib
import io
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import build_gcd
import pytest
from build_compound import compound
from build_qgd import peak_streams, scans, streams
from build_sac import two_scans
from conftest import ROOT, Result

from qgd2csv_extras import launcher

RUNS = {
    "a.qgd": compound(streams(scans()) | peak_streams([(66000, 250.5, 9, "Decane")])),
    "a.gcd": compound(build_gcd.quantified()),
    "a.sac": two_scans(),
}


@pytest.fixture
def launch(lab, monkeypatch, capsys):
    """The launcher in a project folder, with its converters run in this process, and without pictures."""

    def start(command, **options):
        tool = importlib.import_module(Path(command[1]).stem)
        status = tool.main(["--jobs", "1", *command[2:]])
        return nullcontext(SimpleNamespace(wait=lambda: status))

    def run(keys, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(keys))
        return Result(launcher.main(list(map(str, arguments))), *capsys.readouterr())

    places = {"_PROJECT": "", "_INPUT": "input", "_OUTPUT": "output", "_TARGETS": "input/targets.csv"}
    for name, place in places.items():
        monkeypatch.setattr(launcher, name, lab.folder / place)
    monkeypatch.setattr(launcher, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": start}))
    monkeypatch.setattr(launcher, "importlib", SimpleNamespace(util=SimpleNamespace(find_spec=lambda name: None)))
    for name, data in RUNS.items():
        lab.put(name, data)
    return run


JOBS = {
    1: {"a": "1.0,60000,5445,540", "a_gcd": "0.001,60,2.0", "a_sac": "0,10.0,1e-10"},
    2: {"combined_TIC": "1.0,60000,5445", "combined_chroms_gcd": "0.001,60,2.0"},
    3: {"combined_peaks": "250.5", "combined_compounds_gcd": "1.0,0.625", "combined_peaks_gcd": "Ethanol"},
    4: {"info": "a.qgd,Synthetic run", "info_gcd": "a.gcd,Synthetic GC", "info_sac": "a.sac,12851"},
    5: {"combined_areas": "a.qgd,Synthetic run,", "combined_areas_gcd": "a.gcd,Synthetic GC,0.12"},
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


@pytest.mark.parametrize("keys", ["", "\n\n", "5\nx\n 1 \n4\n"])
def test_enter_or_no_keyboard_means_1_and_a_wrong_answer_is_asked_again(lab, launch, keys):
    said = launch(keys).out
    assert (lab.files(), "targets" in said, "no pictures" in said) == (["a.csv", "a_gcd.csv", "a_sac.csv"], False, True)
    assert "gcd2csv.py --input-dir input --output-dir output --recursive --skip-existing --suffix _gcd\n" in said


def test_flags_go_to_qgd2csv_unasked(lab, launch):
    said = launch("4\n3\n", "--what", "TIC").out
    assert (lab.files(), lab.lines("a.csv")[1], "Type a number" in said) == (["a.csv"], "0,60000,1.0,5445", False)


def test_what_is_dropped_goes_to_its_converter_and_a_failure_stops_no_other(lab, launch):
    folder = lab.put("../day 1/below/b.GCD", RUNS["a.gcd"]).parents[1].resolve()
    result = launch("", folder, lab.put("../c.sac", RUNS["a.sac"]), lab.put("../notes.txt", b"notes"))
    assert (result.status, lab.files()) == (1, ["below/b_gcd.csv", "c_sac.csv"])
    assert result.err.count("error") == 1 and "notes.txt: not a compound file" in result.err


def test_a_job_that_a_type_does_not_have_is_said(lab, launch):
    result = launch("2\n", "input/a.sac")
    assert (result.status, lab.files(), "The .sac files are left out" in result.out) == (1, [], True)
    assert "The results are in" not in result.out and "The results are in" in launch("").out


def test_as_a_process_from_another_folder_with_a_picture(lab):
    project = lab.folder / "R&D 1"
    (project / "qgd2csv_extras").mkdir(parents=True)
    for name in ("qgd2csv.py", "qgd2csv_extras/launcher.py"):
        shutil.copy(ROOT / name, project / name)
    lab.put("../R&D 1/input/a.qgd", RUNS["a.qgd"])
    result = lab.process(script=project / "qgd2csv_extras/launcher.py", stdin=subprocess.DEVNULL)
    assert (result.status, sorted(path.name for path in (project / "output").iterdir())) == (0, ["a.csv", "a.png"])


def test_it_needs_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(launcher.__file__).read_text(encoding="utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {module.partition(".")[0] for module in modules} <= sys.stdlib_module_names
