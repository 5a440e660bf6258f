"""--what with more than one table."""

import json

import pytest
from build_compound import compound
from build_gcd import quantified
from build_qgd import mixed, peak_streams, qgd, scans, streams
from build_sac import two_scans

import gcd2csv
import qgd2csv
import sac2csv

QGD = compound(streams(mixed()[:-1:3] + mixed()[-2:-1]) | peak_streams([(61000, 5.0, 2.0, "Decane")]))


@pytest.mark.parametrize(
    ("tool", "data", "names"),
    [
        (qgd2csv, QGD, {"MS1": "a a_SIM", "TIC": "a_TIC a_TIC_SIM", "peaks": "a_peaks", "info": "info"}),
        (gcd2csv, compound(quantified()), {"compounds": "a_compounds", "chroms": "a", "status": "a_status"}),
        (sac2csv, two_scans(), {"cycles": "a_cycles", "info": "info"}),
    ],
    ids=["qgd", "gcd", "sac"],
)
def test_each_is_what_it_would_be_alone(lab, tool, data, names):
    lab.put(f"a.{tool.__name__[:3]}", data)
    first, *others = names
    result = lab.run("--what", first.lower(), "--what", ",".join(others), tool=tool)
    assert [
        line for line in result.err.splitlines() if "not quantified" not in line and "calibration" not in line
    ] == []
    assert lab.files() == sorted(f"{name}.csv" for each in names.values() for name in each.split())
    for what, files in names.items():
        lab.run("--what", f"{what},{what}", "--output-dir", what, tool=tool)
        alone = [path.read_bytes() for path in sorted((lab.folder / what).iterdir())]
        assert [(lab.output / f"{name}.csv").read_bytes() for name in files.split()] == alone


def test_a_flag_applies_to_the_tables_that_can_use_it(lab):
    lab.put("a.qgd", qgd(scans(1)))
    assert lab.run("--what", "MS1,TIC", "--mz", "41", "--metadata").status == 0
    assert (lab.lines("a.csv")[1], lab.lines("a_TIC.csv")[1]) == ("1.0,60000,5445,541", "0,60000,1.0,5445")
    assert json.loads((lab.output / "a.json").read_text())["options"]["what"] == "MS1,TIC"
    assert lab.run("--what", "TIC,peaks", "--mz", "41").status == 2


def test_a_table_that_fails_costs_no_other(lab):
    lab.put("a.qgd", compound(streams(scans()) | {"GCMS Data Processing/MC Peak Table": b"x"}))
    result = lab.run("--what", "TIC,peaks")
    assert (result.status, lab.files()) == (1, ["a_TIC.csv"]) and "error: " in result.err


def test_an_input_with_the_name_of_a_table(lab):
    lab.put("a.qgd", qgd(scans(3)))
    lab.put("a_TIC.qgd", qgd(scans(4)))
    lab.run("--what", "MS1,TIC", "--overwrite")
    assert {name: len(lab.lines(name)) - 1 for name in lab.files()} == {
        "a.csv": 3, "a_TIC_2.csv": 3, "a_TIC.csv": 4, "a_TIC_TIC.csv": 4
    }  # fmt: skip


def test_an_input_that_is_called_info(lab):
    lab.put("info.qgd", qgd(scans(3)))
    lab.run("--what", "MS1,info", "--overwrite")
    assert {name: len(lab.lines(name)) - 1 for name in lab.files()} == {"info.csv": 1, "info_2.csv": 3}
