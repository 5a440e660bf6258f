"""qgd2csv --to cdf, and what it shares with the other exchange formats."""

import os
import shutil

import pytest
from build_compound import compound
from build_qgd import RAW, Record, mixed, qgd, scans, streams
from conftest import ROOT
from exchange_cases import RUNS, WRITTEN_NAME, expected_scans, run_file
from read_back import andi_scans, netcdf

import qgd2csv

FORMATS = ["cdf", "mzml"]


@pytest.mark.parametrize(("flags", "offset"), [([], 470), (["--intensity", "stored"], 0)])
@pytest.mark.parametrize("name", ["plain", "awkward", "mixed", "sim"])
def test_every_point_comes_back(lab, monkeypatch, name, flags, offset):
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 250)
    lab.put("a.qgd", run_file(RUNS[name]))
    assert lab.run("--to", "cdf", *flags).status == 0
    expected = {
        file: expected_scans(RUNS[name], kind, offset) for file, kind in [("a.cdf", "scan"), ("a_SIM.cdf", "SIM")]
    }
    found = {file: andi_scans(netcdf(lab.output / file)) for file in lab.files()}
    assert found == {file: scans for file, scans in expected.items() if scans}


def test_it_states_what_was_read(lab):
    lab.put("a.qgd", run_file(mixed(2)))
    lab.run("--to", "cdf")
    found = netcdf(lab.output / "a.cdf")
    assert (found["experiment_title"], found["experiment_date_time_stamp"]) == (WRITTEN_NAME, "20260101000000+0000")
    assert (found["instrument_mfr"], found["instrument_model"]) == (["Shimadzu"], [""])
    assert (found["actual_scan_number"], found["mass_range_max"]) == ([1, 4], [147.1, 147.1])
    assert "test_electron_energy" not in found


def test_the_mass_range_of_each_scan(lab):
    lab.put("a.qgd", run_file(RUNS["awkward"]))
    lab.run("--to", "cdf")
    found = netcdf(lab.output / "a.cdf")
    assert found["mass_range_min"] == [0, 35.5, 73.05, 0, 40.05, 45, 0]
    assert found["mass_range_max"] == [0, 73.05, 74, 0, 3276.75, 45, 0]


def test_a_text_that_outgrows_its_field_is_cut_between_characters_and_ends_in_a_nul(lab):
    found = streams(scans())
    software = found["File Property"][:148] + b"4" * 8 + b"\xe9" * 16 + found["File Property"][172:]
    lab.put("a.qgd", compound(found | {"File Property": software}))
    lab.run("--to", "cdf", "--encoding", "cp1252")
    assert netcdf(lab.output / "a.cdf")["instrument_sw_version"] == ["4" * 8 + "é" * 11]


def test_an_intensity_beyond_32_bits(lab):
    lab.put("a.qgd", qgd([Record(0, [(800, 2**39)], width=5)]))
    lab.run("--to", "cdf")
    assert netcdf(lab.output / "a.cdf")["intensity_values"] == [2**39 - 470]


def test_mrm_has_no_place_in_it(lab):
    lab.put("a.qgd", run_file(RUNS["mrm"]))
    assert "--to mzml" in lab.refusal("--to", "cdf")
    lab.put("a.qgd", run_file(mixed()))
    assert "MRM has no place in ANDI netCDF, and is not written; use --to mzml" in lab.run("--to", "cdf").err


def test_selections(lab):
    lab.put("a.qgd", qgd(mixed()))
    assert "cannot be empty" in lab.refusal("--to", "cdf", "--event", 0, "--mz", 99)
    lab.run("--to", "cdf", "--event", 0, "--rt", "1.02:1.07", "--mz", "73")
    assert lab.files() == ["a.cdf"]
    assert andi_scans(netcdf(lab.output / "a.cdf")) == [(61.8, 161, [(73.05, 131)]), (63.6, 162, [(73.05, 132)])]


@pytest.mark.parametrize("to", FORMATS)
def test_salvage_and_the_batch_flags(lab, to):
    found = streams(scans())
    lab.put("day/a.qgd", compound(found | {RAW + "MS Raw Data": found[RAW + "MS Raw Data"][:-5]}))
    lab.put("b.qgd", qgd(scans()))
    flags = ["--to", to, "--recursive", "--salvage", "--skip-existing", "--metadata"]
    assert lab.run(*flags, "--jobs", "2").status == 1
    assert "0 converted, 1 failed, 1 skipped" in lab.run(*flags).out
    assert [name.lower() for name in lab.files() if "json" not in name] == [f"b.{to}", f"day/a_partial.{to}"]
    assert "holds something else" in lab.run(*flags, "--intensity", "stored").err


@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("flags", ["--what TIC", "--what info", "--format long", "--decimal ,", "--mz-boundary 0.7"])
def test_what_makes_no_sense_is_refused_before_any_work(lab, to, flags):
    lab.put("a.qgd", qgd(scans()))
    result = lab.run("--to", to, *flags.split())
    assert (result.status, lab.output.exists()) == (2, False)
    assert flags.split()[0] in result.err and ("leave it out" in result.err or "use --what MS1" in result.err)


@pytest.mark.parametrize("to", FORMATS)
def test_it_needs_no_pandas(lab, to):
    lab.put("a.qgd", qgd(mixed()))
    (lab.folder / "blocked").mkdir()
    (lab.folder / "blocked/pandas.py").write_text("raise ImportError")
    assert lab.process("--to", to, env=os.environ | {"PYTHONPATH": "blocked"}).status == 0


@pytest.mark.parametrize("to", FORMATS)
def test_the_lone_file_says_what_to_install(lab, to):
    lab.put("a.qgd", qgd(scans()))
    (lab.folder / "qgd2csv_extras.py").write_text("raise ImportError")  # hides one that is installed
    result = lab.process("--to", to, script=shutil.copy(ROOT / "qgd2csv.py", "."))
    assert (result.status, lab.output.exists()) == (2, False)
    assert "needs qgd2csv_extras" in result.err and "-m pip install ." in result.err


@pytest.mark.filterwarnings("ignore:.*(no vendor export|MRM has no place)")
def test_the_python_api(lab):
    path = lab.put("a.qgd", qgd(mixed()))
    run = qgd2csv.read_qgd(path)
    assert run.to_cdf() == [path.with_name("a.cdf"), path.with_name("a_SIM.cdf")]
    (sim,) = run.to_cdf("sim.cdf", event=1, intensity="stored")
    assert (str(sim), andi_scans(netcdf(sim))) == ("sim.cdf", expected_scans(mixed(), "SIM", 0))
    with pytest.warns(UserWarning, match="it exists"):
        assert run.to_cdf("sim.cdf", event=0) != [sim]
    assert run.to_cdf("sim.cdf", event=0, overwrite=True) == [sim]
    with pytest.raises(ValueError, match="replace the input"):
        run.to_cdf(path, event=0, overwrite=True)
    with pytest.raises(ValueError, match=r"a\.qgd: MRM has no place"):
        run.to_cdf(event=2)
