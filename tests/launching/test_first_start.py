"""What a chemist meets who starts a script for the first time."""

import os
import sys

import pytest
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
