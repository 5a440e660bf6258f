"""However qgd2csv.py is started, the extras stand on that very code: there is one `Doubt`, and one `ReadError`."""

import os
import shutil

import pytest
from area_cases import records
from build_compound import compound
from build_gcd import two_channels
from build_qgd import qgd
from conftest import ROOT

# Python runs this in each process. It notes when code from the file qgd2csv.py is executed as a whole.
SITECUSTOMIZE = """
import multiprocessing, os, sys

def note(event, arguments):
    if event == "exec" and getattr(arguments[0], "co_filename", "").endswith("qgd2csv.py"):
        with open(f"ran {os.getpid()}", "a") as file:
            file.write("x")

sys.addaudithook(note)
multiprocessing.set_start_method("spawn")
"""
AS_PIP_INSTALLS_IT = """
import sys
from qgd2csv import main
if __name__ == "__main__":
    sys.exit(main())
"""


@pytest.mark.parametrize("how", ["by its path", "installed"])
def test_the_file_runs_once_in_the_command_and_in_each_spawned_worker(lab, how):
    lab.put("../site/sitecustomize.py", SITECUSTOMIZE.encode())
    installed = lab.put("../bin/qgd2csv-script.py", AS_PIP_INSTALLS_IT.encode())
    places = [lab.folder / "site", *[ROOT] * (how == "installed")]
    start = {
        "script": installed if how == "installed" else ROOT / "qgd2csv.py",
        "env": os.environ | {"PYTHONPATH": os.pathsep.join(map(str, places))},
    }
    lab.put("a.qgd", qgd(records())), lab.put("b.qgd", qgd(records()[:50]))
    lab.put("t.csv", b"name,start,end,mz\nA,1.9,2.1,57")
    result = lab.process("--what", "areas,TIC", "--targets", "t.csv", "--combine", "--jobs", "2", **start)
    assert lab.lines("combined_areas.csv")[1:] == ["a.qgd,Synthetic run,150.0", "b.qgd,Synthetic run,"]
    assert lab.lines("combined_TIC.csv")[1] == "1.0,60000,500,500" and "not measured" in result.err
    assert [path.read_text() for path in lab.folder.glob("ran *")] == ["x"] * 3


def test_the_script_catches_the_error_that_the_extras_raise(lab):
    lab.put("t.csv", b"name,start,end\nA,2,1")
    result = lab.process("--what", "areas", "--targets", "t.csv")
    assert (result.status, len(result.err.splitlines()), "is not after its start" in result.err) == (2, 1, True)


def test_gcd2csv_needs_only_qgd2csv_beside_it(lab):
    """Its channels go side by side as the runs of --combine do, which is why qgd2csv.py has that."""
    for name in ("qgd2csv.py", "gcd2csv.py"):
        shutil.copyfile(ROOT / name, name)
    (lab.folder / "qgd2csv_extras.py").write_text("raise ImportError")  # hides one that is installed
    lab.put("a.gcd", compound(two_channels()))
    assert lab.process(script="gcd2csv.py").status == 0 and lab.lines("a.csv")[2] == "0.001,60,-2.25,7.0"
