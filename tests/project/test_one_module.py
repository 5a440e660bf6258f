"""However qgd2csv.py is started, the extras stand on that very code: there is one `Doubt`, and one `ReadError`."""

import os
import shutil

import pytest
from area_cases import records
from build_compound import compound
from build_gcd import two_channels
from build_qgd import qgd
from conftest import ROOT
from peak_cases import DECANE, ms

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


LOADINGS = {
    "reloaded": "import qgd2csv; qgd2csv.draft_targets('input'); importlib.reload(qgd2csv); ours = qgd2csv",
    "under another name": """
spec = importlib.util.spec_from_file_location("ours", sys.argv[1])
ours = sys.modules["ours"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(ours)""",
}
AFTER_LOADING = """
print(ours.read_qgd("input/a.qgd").areas("input/t.csv")["trace"][0], ours.draft_targets("input")["strongest ions"][0])
ours.main(["--what", "TIC", "--combine", "--quiet"])
"""


@pytest.mark.parametrize("how", LOADINGS)
def test_a_second_copy_of_the_module_still_has_its_masses_and_its_traces(lab, how):
    lab.put("a.qgd", ms((2, DECANE))), lab.put("t.csv", b"name,start,end,mz\nA,1.9,2.1,57")
    script = lab.put("../script.py", f"import importlib.util, sys\n{LOADINGS[how]}{AFTER_LOADING}".encode())
    result = lab.process(ROOT / "qgd2csv.py", script=script, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert (result.out.strip(), result.err) == ("m/z 57 57 43 71", "")
    assert lab.lines("combined_TIC.csv")[0] == "rt / min,rt / ms,a.qgd: TIC"


@pytest.mark.parametrize("version", ["", "__version__ = '9.0.0'"])
def test_the_extras_of_another_version_are_named_and_the_right_ones_work(lab, version):
    shutil.copyfile(ROOT / "qgd2csv.py", "qgd2csv.py")
    lab.put("../qgd2csv_extras/__init__.py", version.encode()), lab.put("a.qgd", qgd(records()))
    result = lab.process("--to", "cdf", script="qgd2csv.py")
    assert result.status == 2 and "qgd2csv_extras is of another version. Replace it with the folder" in result.err
    shutil.copytree(ROOT / "qgd2csv_extras", "qgd2csv_extras", dirs_exist_ok=True, copy_function=shutil.copyfile)
    assert lab.process("--to", "cdf", script="qgd2csv.py").status == 0


def test_the_verifier_names_the_extras_of_another_version_too(lab):
    for script in ("qgd2csv.py", "gcd2csv.py", "qgd2csv_verify.py"):
        shutil.copyfile(ROOT / script, script)
    lab.put("../qgd2csv_extras/__init__.py", b"__version__ = '9.0.0'")
    result = lab.process("--version", script="qgd2csv_verify.py")
    assert result.status == 2 and "qgd2csv_extras is of another version. Replace it with the folder" in result.err
    shutil.copytree(ROOT / "qgd2csv_extras", "qgd2csv_extras", dirs_exist_ok=True, copy_function=shutil.copyfile)
    assert lab.process("--version", script="qgd2csv_verify.py").status == 0
