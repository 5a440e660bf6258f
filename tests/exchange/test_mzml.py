"""qgd2csv --to mzml. Every file is checked for its index and its checksum as it is read."""

import pytest
from build_qgd import Record, mixed, qgd
from exchange_cases import RUNS, WRITTEN_NAME, expected_mzml, run_file
from read_back import mzml, terms

import qgd2csv


@pytest.mark.parametrize(("flags", "offset"), [([], 470), (["--intensity", "stored"], 0)])
@pytest.mark.parametrize("name", RUNS)
def test_every_point_comes_back(lab, monkeypatch, name, flags, offset):
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 250)
    lab.put("a.qgd", run_file(RUNS[name]))
    assert (lab.run("--to", "mzML", *flags).status, lab.files()) == (0, ["a.mzML"])
    assert mzml(lab.output / "a.mzML")[:2] == expected_mzml(RUNS[name], offset)


def test_names_stay_text_and_no_scan_window_is_made_up(lab):
    lab.put("1 & 試.qgd", run_file(mixed()))
    lab.run("--to", "mzml")
    root = mzml(lab.output / "1 & 試.mzML")[2]
    assert (root.find(".//{*}sample").get("name"), root.find(".//{*}run").get("id")) == (WRITTEN_NAME, "run_1____")
    assert not [name for name in terms(root) if "scan window" in name]


def test_masses_are_put_in_order(lab):
    lab.put("a.qgd", qgd([Record(0, [(1860, 500), (1140, 900)], "SIM")]))
    lab.run("--to", "mzml")
    spectra, _, root = mzml(lab.output / "a.mzML")
    assert (spectra[0][2], terms(root)["base peak m/z"]) == ([(57, 430), (93, 30)], "57.0")


def test_selections(lab):
    lab.put("a.qgd", qgd(mixed()))
    lab.run("--to", "mzml", "--rt", ":1.02", "--mz", "73,58")
    assert mzml(lab.output / "a.mzML")[:2] == (
        [(60, 160, [(73.05, 130)])],
        {"TIC": [(60, 160)], "SIM SIC Q1=73.1 event=1": [(60.6, 530)]},
    )


@pytest.mark.filterwarnings("ignore:.*saturated")
def test_the_python_api(lab):
    path = lab.put("a.qgd", run_file(RUNS["awkward"]))
    assert qgd2csv.read_qgd(path).to_mzml() == path.with_name("a.mzML")
    assert mzml(path.with_name("a.mzML"))[:2] == expected_mzml(RUNS["awkward"])
    assert len(mzml(qgd2csv.read_qgd(path).to_mzml("b.mzML", rt=":1"))[0]) == 1
