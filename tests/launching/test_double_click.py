"""convert.bat, with the real venv and pip. They install from a folder of wheels, so no test needs the network.

QGD2CSV_TEST_PYTHONS lists the folders of two Windows Pythons of different versions, and QGD2CSV_TEST_WHEELS names a
folder with requirements.txt, openpyxl and scipy for both. .ci/run sets them up.
"""

import os
import re
import shutil
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from area_cases import TRIANGLE, records
from build_qgd import qgd, scans
from build_sac import two_scans
from conftest import ROOT

pytestmark = pytest.mark.skipif(os.name != "nt", reason="convert.bat needs Windows' cmd")
PYTHONS = os.environ.get("QGD2CSV_TEST_PYTHONS", "").split(os.pathsep)


def new_project(parent):
    folder = parent / "100% EtOH & (new) [1]"
    (folder / "input").mkdir(parents=True)
    for name in ("convert.bat", "qgd2csv.py", "sac2csv.py", "requirements.txt"):
        shutil.copyfile(ROOT / name, folder / name)
    copy_folder(ROOT / "qgd2csv_extras", folder / "qgd2csv_extras")
    (folder / "input/a.qgd").write_bytes(qgd(scans(3)))
    return folder


def copy_folder(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile, dirs_exist_ok=True)  # Wine lacks the default


def wheels(are_extras):
    """The extras take long to install, so only one test has them."""
    every = Path(os.environ["QGD2CSV_TEST_WHEELS"]).glob("*.whl")
    return [path for path in every if path.name.startswith(("scipy", "openpyxl")) == are_extras]


def copy_wheels(project, are_extras):
    for path in wheels(are_extras):
        shutil.copyfile(path, project / "wheels" / path.name)


def convert(project, arguments="", python=PYTHONS[0], keys=b"\r\n", **variables):
    """Start convert.bat, in its own folder as a double-click does or else from the one above, and press some keys."""
    folders = [Path(os.environ["COMSPEC"]).parent, *([python, Path(python, "Library/bin")] if python else [])]
    variables |= {"PATH": os.pathsep.join(map(str, folders)), "PIP_COMPILE": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    variables.setdefault("PIP_INDEX_URL", (project.parent / "no internet").as_uri())
    folder, path = (project, "convert.bat") if "%" in project.name else (project.parent, project / "convert.bat")
    (folder / "click.bat").write_text(f'@"{path}" {arguments}\n')
    command = ["cmd", "/c", "click.bat"]
    done = subprocess.run(command, cwd=folder, input=keys, capture_output=True, env=os.environ | variables)
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")


def tables(project):
    return {path.name: len(path.read_text().splitlines()) - 1 for path in (project / "output").rglob("*.csv")}


@pytest.fixture(scope="module")
def set_up(tmp_path_factory):
    """A project whose first set-up has failed for want of packages, and whose second has worked."""
    if len(PYTHONS) < 2:
        pytest.skip("QGD2CSV_TEST_PYTHONS names no Pythons that have venv and pip")
    project = new_project(tmp_path_factory.mktemp("click"))
    (project / "wheels").mkdir()
    first = convert(project)
    copy_wheels(project, are_extras=False)
    return project, first, convert(project), tables(project)


@pytest.fixture
def project(set_up):
    shutil.rmtree(set_up[0] / "output", ignore_errors=True)
    for path in (set_up[0] / "input").iterdir():
        if path.name != "a.qgd":
            path.unlink()
    return set_up[0]


def test_a_setup_that_fails_is_tried_again_and_tables_do_without_matplotlib(set_up):
    _, (first_status, first_said), (status, said), written = set_up
    assert first_status == 2 and "No matching distribution" in first_said and "The setup failed" in first_said
    assert "may be for another version of Python. If so, renew it." in first_said
    assert (status, written, "matplotlib is missing" in said) == (0, {"a.csv": 3}, True), said


def test_it_sets_up_once_and_skips_what_is_done(project):
    convert(project)
    (project / "input/b.qgd").write_bytes(b"junk")
    status, said = convert(project)
    assert (status, tables(project), "Setting up" in said or "Installing" in said) == (1, {"a.csv": 3}, False), said
    assert "0 converted, 1 failed, 1 skipped" in said


def test_dropped_files_and_folders(project):
    folder = project.parent / "Tom & Jo (2) [x]"
    (folder / "day 1").mkdir(parents=True)
    (folder / "day 1/b.qgd").write_bytes(qgd(scans(4)))
    (project.parent / "c (1).qgd").write_bytes(qgd(scans(5)))
    moved = project.rename(project.with_name("R&D (new) [1]"))
    status, said = convert(moved, f'"{folder}" "c (1).qgd"')
    moved.rename(project)
    assert (status, tables(project)) == (0, {"b.csv": 4, "c (1).csv": 5}), said


def test_the_questions_are_answered(project):
    (project / "input/a.sac").write_bytes(two_scans())
    status, said = convert(project, keys=b"4\r\n2\r\n")
    assert (status, tables(project)) == (0, {"info_comma.csv": 1, "info_sac_comma.csv": 1}), said


def test_the_environment_of_an_older_version_gets_what_a_draft_in_a_workbook_needs(project):
    copy_wheels(project, are_extras=True)
    for path in project.glob(".venv/tried-*"):
        path.unlink()
    (project / ".venv/extras.txt").write_text("of 1.4.0")
    (project / "input/b.qgd").write_bytes(qgd(records([100 * value for value in TRIANGLE])))
    status, said = convert(project, keys=b"5\r\n3\r\n")
    assert (status, "Setting up" in said, (project / "input/targets.xlsx").exists()) == (0, False, True), said
    assert openpyxl.load_workbook(project / "output/combined_areas.xlsx")["data"]["C3"].value == pytest.approx(15_000)


def test_the_manuals_cure_for_missing_pictures_installs_into_the_python_that_converts(project, tmp_path):
    with zipfile.ZipFile(tmp_path / "matplotlib-3.7-py3-none-any.whl", "w") as wheel:
        wheel.writestr("matplotlib/__init__.py", "raise ImportError('this stand-in was found')")
        wheel.writestr("matplotlib-3.7.dist-info/METADATA", "Metadata-Version: 2.1\nName: matplotlib\nVersion: 3.7\n")
        wheel.writestr("matplotlib-3.7.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("matplotlib-3.7.dist-info/RECORD", "")
    (cure,) = re.findall(r"^\S+ -m pip install matplotlib.*", (ROOT / "docs/start.md").read_text("utf-8"), re.MULTILINE)
    variables = os.environ | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path)}
    subprocess.run(["cmd", "/c", *cure.split()], cwd=project, env=variables, capture_output=True)
    said = convert(project)[1]
    for path in project.glob(".venv/Lib/site-packages/matplotlib*"):
        shutil.rmtree(path)
    assert "this stand-in was found" in said, said


@pytest.mark.parametrize("has_launcher", [True, False])
def test_flags_go_to_qgd2csv_as_they_always_did_and_overwrite_works(project, has_launcher):
    launcher = project / "qgd2csv_extras/launcher.py"
    place = launcher if has_launcher else launcher.rename(project / "elsewhere.py")
    try:
        status, said = convert(project, "--format long")
        assert (status, tables(project), "Type a number" in said) == (0, {"a.csv": 30}, False), said
        status, said = convert(project, "--overwrite")
        assert (status, tables(project)) == (0, {"a.csv": 3}), said
    finally:
        place.rename(launcher)


def package_index(folder):
    """A folder that stands for the internet."""
    for wheel in wheels(are_extras=False):
        page = folder / wheel.name.partition("-")[0].replace("_", "-").lower() / "index.html"
        page.parent.mkdir(parents=True, exist_ok=True)
        with page.open("a") as file:
            print(f'<a href="{wheel.as_uri()}">{wheel.name}</a>', file=file)
    return folder.as_uri()


def test_after_python_is_upgraded_it_sets_up_anew_despite_old_wheels_and_files_that_are_open_or_read_only(project):
    settings = project / ".venv/pyvenv.cfg"
    settings.write_text(settings.read_text().replace("home = ", "home = C:\\uninstalled\\"))
    for path in (project / "wheels").iterdir():
        if "-cp311-" not in path.name:
            path.unlink()
    with (project / ".venv/held.txt").open("w"):
        status, said = convert(project, python=PYTHONS[1])
    assert (status, "delete that folder" in said) == (2, True), said
    (project / ".venv/held.txt").chmod(stat.S_IREAD)
    status, said = convert(project, python=PYTHONS[1], PIP_INDEX_URL=package_index(project.parent / "index"))
    assert (status, tables(project), "the internet is tried" in said) == (0, {"a.csv": 3}, True), said
    assert not (project / ".venv/held.txt").exists()


def test_without_python_it_says_where_to_get_it(tmp_path):
    project = new_project(tmp_path)
    status, said = convert(project, python="")
    assert (status, "https://www.python.org/downloads/" in said, (project / ".venv").exists()) == (2, True, False), said


def test_a_32_bit_python_is_called_that(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.maxsize = 2**31 - 1")
    project = new_project(tmp_path)
    status, said = convert(project, python=Path(sys._base_executable).parent, PYTHONPATH=str(tmp_path))
    assert (status, "32-bit" in said, (project / ".venv").exists()) == (2, True, False), said


def test_from_inside_a_zip_file(tmp_path):
    (tmp_path / "Temp1").mkdir()
    shutil.copyfile(ROOT / "convert.bat", tmp_path / "Temp1/convert.bat")
    status, said = convert(tmp_path / "Temp1")
    assert (status, "Extract All" in said, os.listdir(tmp_path / "Temp1")) == (2, True, ["convert.bat"]), said
