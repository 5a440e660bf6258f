"""What a chemist meets who starts a script for the first time, or double-clicks convert.bat."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from build_qgd import qgd, scans
from build_sac import two_scans
from conftest import ROOT

import qgd2csv

# Runs a script as if these packages were not installed.
WITHOUT = """
import os, runpy, sys
_, packages, script = sys.argv
sys.modules.update(dict.fromkeys(packages.split()))
sys.argv, sys.path[0] = [script], os.path.dirname(script)
runpy.run_path(script, run_name="__main__")
"""


@pytest.mark.parametrize("script", ["qgd2csv.py", "gcd2csv.py", "sac2csv.py", "qgd2csv_verify.py"])
@pytest.mark.parametrize(
    ("missing", "arguments"), [("pandas", "pandas"), ("olefile numpy pandas", '"olefile>=0.47,<0.48" numpy pandas')]
)
def test_a_missing_package_gets_one_line_with_the_cure(lab, script, missing, arguments):
    result = lab.process(WITHOUT, missing, ROOT / script, script="-c")
    (line,) = result.err.splitlines()
    assert result.status == 2 and sys.executable in line and line.endswith(f" -m pip install {arguments}")


@pytest.mark.parametrize(
    ("script", "package", "error"),
    [("qgd2csv", "numpy", "ImportError"), ("qgd2csv", "matplotlib", "OSError")]
    + [(script, "pandas", "ValueError") for script in ("qgd2csv", "gcd2csv", "sac2csv", "qgd2csv_verify")],
)
def test_a_package_that_is_broken_gets_its_cause_and_a_cure_that_replaces_it(lab, script, package, error):
    (lab.folder / f"{package}.py").write_text(f"raise {error}('DLL load\\nfailed')")
    result = lab.process("--plot", script=ROOT / f"{script}.py", env=os.environ | {"PYTHONPATH": "."})
    (line,) = result.err.splitlines()
    assert result.status == 2 and f"{package} that works (DLL load failed)" in line
    assert line.endswith(f" -m pip install --upgrade --force-reinstall {package}")


def test_the_cure_names_the_versions_of_olefile_that_we_allow():
    assert qgd2csv._REQUIREMENTS["olefile"].strip('"') in (ROOT / "requirements.txt").read_text().splitlines()


# Stand-ins, so that no test needs the network. The "environment" is this Python under another path.
VENV = """
import pathlib, shutil, sys
scripts = pathlib.Path(sys.argv[-1], "Scripts")
scripts.mkdir(parents=True, exist_ok=True)
for name in ("python.exe", "*.dll"):
    for path in pathlib.Path(sys._base_executable).parent.glob(name):
        shutil.copy(path, scripts)
(scripts.parent / "sitecustomize.py").write_text("import sys; sys.modules['olefile'] = None")
"""
PIP = """
import pathlib, sys
with pathlib.Path(sys.executable).parents[1].joinpath("pip.log").open("a") as log:
    print(sys.argv[1:], file=log)
assert sys.argv[-2] == "-r" and "olefile" in pathlib.Path(sys.argv[-1]).read_text()
pathlib.Path(sys.executable).parents[1].joinpath("sitecustomize.py").unlink()
print("the packages are installed")
"""
windows = pytest.mark.skipif(os.name != "nt", reason="convert.bat needs Windows' cmd")


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "R&D (new) [1]"
    for subfolder in ("input", "stand-ins"):
        (folder / subfolder).mkdir(parents=True)
    for name in ("convert.bat", "qgd2csv.py", "sac2csv.py", "requirements.txt"):
        shutil.copy(ROOT / name, folder)
    (folder / "qgd2csv_extras").mkdir()
    shutil.copy(ROOT / "qgd2csv_extras/launcher.py", folder / "qgd2csv_extras")
    (folder / "stand-ins/venv.py").write_text(VENV)
    (folder / "stand-ins/pip.py").write_text(PIP)
    (folder / "input/a.qgd").write_bytes(qgd(scans(3)))
    return folder


def convert(project, arguments="", has_python=True, keys=b"\r\n"):
    """Start convert.bat from another folder, and press some keys."""
    folders = [Path(os.environ["COMSPEC"]).parent, *([Path(sys._base_executable).parent] if has_python else [])]
    variables = {
        "PATH": os.pathsep.join(map(str, folders)),
        "PYTHONHOME": sys.base_prefix,
        "PYTHONPATH": os.pathsep.join([str(project / "stand-ins"), str(project / ".venv"), *filter(None, sys.path)]),
    }
    (project.parent / "click.bat").write_text(f'@"{project / "convert.bat"}" {arguments}\n')
    done = subprocess.run(
        ["cmd", "/c", "click.bat"], cwd=project.parent, env=os.environ | variables, input=keys, capture_output=True
    )
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")


def tables(project):
    return {path.name: len(path.read_text().splitlines()) - 1 for path in (project / "output").rglob("*.csv")}


@windows
def test_a_double_click_sets_up_once_and_skips_what_is_done(project):
    status, said = convert(project)
    assert (status, tables(project), "the packages are installed" in said) == (0, {"a.csv": 3}, True), said
    (project / "input/b.qgd").write_bytes(b"junk")
    status, said = convert(project)
    assert (status, tables(project), "the packages are installed" in said) == (1, {"a.csv": 3}, False), said
    assert "0 converted, 1 failed, 1 skipped" in said


@windows
def test_dropped_files_and_folders(project):
    folder = project.parent / "Tom & Jo (2) [x]"
    (folder / "day 1").mkdir(parents=True)
    (folder / "day 1/b.qgd").write_bytes(qgd(scans(4)))
    (project.parent / "c (1).qgd").write_bytes(qgd(scans(5)))
    status, said = convert(project, f'"{folder}" "c (1).qgd"')
    assert (status, tables(project)) == (0, {"b.csv": 4, "c (1).csv": 5}), said


@windows
def test_the_questions_are_answered_and_the_packages_come_from_wheels(project):
    (project / "wheels").mkdir()
    (project / "input/a.sac").write_bytes(two_scans())
    status, said = convert(project, keys=b"4\r\n2\r\n")
    assert (status, tables(project)) == (0, {"info_comma.csv": 1, "info_sac_comma.csv": 1}), said
    calls = [ast.literal_eval(line) for line in (project / ".venv/pip.log").read_text().splitlines()]
    assert [call[2:5] for call in calls] == [["--no-index", "--find-links", str(project / "wheels")]] * 2
    assert calls[1][-1] == "matplotlib"


@windows
@pytest.mark.parametrize("has_launcher", [True, False])
def test_flags_go_to_qgd2csv_as_they_always_did(project, has_launcher):
    if not has_launcher:
        shutil.rmtree(project / "qgd2csv_extras")
    status, said = convert(project, "--format long")
    assert (status, tables(project), "Type a number" in said) == (0, {"a.csv": 30}, False), said


@windows
def test_a_setup_that_fails_is_tried_again(project):
    (project / "stand-ins/pip.py").write_text("raise SystemExit('no network')")
    status, said = convert(project)
    assert (status, tables(project), "no network" in said and "The setup failed" in said) == (2, {}, True), said
    (project / "stand-ins/pip.py").write_text(PIP)
    assert (convert(project)[0], tables(project)) == (0, {"a.csv": 3})


@windows
def test_without_python_it_says_where_to_get_it(project):
    status, said = convert(project, has_python=False)
    assert (status, "https://www.python.org/downloads/" in said, (project / ".venv").exists()) == (2, True, False), said
