"""Every exchange format, read back by programs that users have. Install them with: pip install ".[clients]"."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from build_compound import compound
from build_gcd import quantified
from exchange_cases import RUNS, WITH_PEAKS, WRITTEN_NAME, expected_mzml, expected_scans, run_file
from read_back import andi_scans, check_index_and_checksum

import gcd2csv

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:numpy.ndarray size changed")


def client(name):
    pytest.importorskip(
        name.partition(".")[0], reason='the clients are an extra of their own: pip install ".[clients]"'
    )
    return importlib.import_module(name)


def convert(lab, name, to, *flags):
    lab.put("a.qgd", run_file(RUNS[name]))
    assert lab.run("--to", to, *flags).status == 0
    return {"SIM" if "_SIM" in file else "scan": str(lab.output / file) for file in lab.files()}


def pairs(first, second):
    return list(zip(map(float, first), map(float, second), strict=True))


def read_netcdf4(path):
    with client("netCDF4").Dataset(path) as data:
        assert data.file_format == "NETCDF3_CLASSIC"
        found = {name: data.getncattr(name) for name in data.ncattrs()}
        for name, variable in data.variables.items():
            values = variable[...]
            if variable.dtype == "S1":
                found[name] = client("netCDF4").chartostring(values, encoding="utf-8").tolist()
            else:
                assert not np.ma.is_masked(values), name
                found[name] = values.tolist()
        return found


def pymassspec_scans(data):
    return [
        (time, pairs(scan.mass_list, scan.intensity_list))
        for time, scan in zip(data.time_list, data.scan_list, strict=True)
    ]


@pytest.mark.parametrize("name", ["plain", "awkward", "mixed", "sim"])
def test_andi_ms_in_netcdf4_and_pymassspec(lab, name):
    read = client("pyms.GCMS.IO.ANDI").ANDI_reader
    for kind, path in convert(lab, name, "cdf").items():
        expected, found = expected_scans(RUNS[name], kind), read_netcdf4(path)
        assert (andi_scans(found), found["experiment_title"]) == (expected, WRITTEN_NAME)
        assert pymassspec_scans(read(path)) == [(time, points) for time, _, points in expected]


@pytest.mark.parametrize("name", RUNS)
def test_mzml_in_pyopenms(lab, name):
    def as_float32(points):
        """pyopenms keeps intensities so."""
        return [(at, float(np.float32(value))) for at, value in points]

    openms = client("pyopenms")
    run = openms.MSExperiment()
    openms.MzMLFile().load(convert(lab, name, "mzml")["scan"], run)
    spectra, chromatograms = expected_mzml(RUNS[name])
    found = [(each.getRT(), pairs(*each.get_peaks())) for each in run.getSpectra()]
    assert found == [(time, as_float32(points)) for time, _, points in spectra]
    found = {each.getNativeID(): pairs(*each.get_peaks()) for each in run.getChromatograms()}
    assert found == {name: as_float32(points) for name, points in chromatograms.items()}
    for each in run.getChromatograms()[1:]:
        masses = f"Q1={each.getPrecursor().getMZ()} " + (
            f"Q3={each.getProduct().getMZ()}" if "SRM" in each.getNativeID() else ""
        )
        assert masses in each.getNativeID()
    polarities = [each.getInstrumentSettings().getPolarity() for each in run.getSpectra()]
    assert polarities == [openms.IonSource.Polarity.POSITIVE] * len(spectra)
    assert run.getSample().getName() == WRITTEN_NAME


@pytest.mark.parametrize("name", RUNS)
def test_mzml_in_pymzml(lab, name):
    reader = client("pymzml").run.Reader
    spectra, chromatograms = [], {}
    with reader(convert(lab, name, "mzml")["scan"], skip_chromatogram=False) as run:
        for each in run:
            if type(each).__name__ == "Spectrum":
                spectra.append((each.scan_time[0], each.TIC, pairs(each.mz, each.i)))
            else:
                chromatograms[each.ID] = pairs(each.time, each.i)
    assert (spectra, chromatograms) == expected_mzml(RUNS[name])


@pytest.mark.parametrize("name", ["plain", "awkward", "mixed", "sim"])
def test_mzml_in_pymassspec(lab, name):
    found = pymassspec_scans(client("pyms.GCMS.IO.MZML").mzML_reader(convert(lab, name, "mzml")["scan"]))
    expected = expected_mzml(RUNS[name])[0]
    assert [points for _, points in found] == [points for _, _, points in expected]
    assert [time for time, _ in found] == pytest.approx([time for time, _, _ in expected])  # it goes through minutes


@pytest.mark.parametrize(("name", "ionization"), [*((name, "EI") for name in RUNS), ("mixed", "NCI")])
def test_mzml_is_valid(lab, name, ionization):
    openms, etree = client("pyopenms"), client("lxml.etree")
    path = convert(lab, name, "mzml", "--ionization", ionization)["scan"]
    schema = next(Path(openms.__file__).parent.rglob("mzML_idx_1_10.xsd"))
    etree.XMLSchema(etree.parse(str(schema))).assertValid(etree.parse(path))
    assert tuple(openms.MzMLFile().isSemanticallyValid(path)) == (True, [], [])
    check_index_and_checksum(Path(path).read_bytes())


def test_msp_in_pyopenms(lab):
    openms = client("pyopenms")
    lab.put("a.qgd", WITH_PEAKS)
    lab.run("--what", "peaks,spectrum", "--rt", "0.97:", "--to", "msp")
    found = {}
    for name in lab.files():
        library = openms.MSExperiment()
        openms.MSPGenericFile().load(str(lab.output / name), library)
        found |= {each.getName(): pairs(*each.get_peaks()) for each in library.getSpectra()}
    assert found == {
        "Decane (a, peak 1 at 1.000 min)": [(57, 530)],
        "Decane (a, peak 2 at 1.000 min)": [(57, 530)],
        "a, peak 3 at 1.050 min": [(73, 8400)],
        "a, the mean of 3 scans from 0.975 to 1.050 min": [(57, np.float32(931 / 3)), (73, np.float32(8890 / 3))],
    }


def test_aia_in_netcdf4(lab):
    lab.put("a.gcd", compound(quantified()))
    lab.run("--to", "cdf", tool=gcd2csv)
    found = read_netcdf4(lab.output / "a.cdf")
    assert (found["ordinate_values"], found["peak_area"]) == ([1, 2, 3, 1, 2, 3, 1, 2], [10, 4, 2, 9, 6, 8])
    assert found["peak_name"] == ["Ethanol", "Ácido", "Ácido", "", "=Linalool", "Blank"]


def test_the_aia_file_of_a_real_run_equals_the_vendors_export(lab, samples):
    def assert_equals(values, texts):
        """Within float32, and half a unit of the export's last digit."""
        half = np.array([0.5 * 10.0 ** -len(text.partition(".")[2]) for text in texts])
        assert (abs(np.array(values) - np.array(texts, float)) <= half + np.abs(values) * 2.0**-23).all()

    lines = [line.split("\t") for line in (samples / "gcd/FS19_214.vendor-export.txt").read_text().splitlines()]
    start = {line[0]: k + 1 for k, line in enumerate(lines)}
    assert lab.run(samples / "gcd", "--to", "cdf", tool=gcd2csv).err == ""
    found = read_netcdf4(lab.output / "FS19_214.cdf")
    minutes, values = zip(*lines[start["R.Time (min)"] :][:66255], strict=True)
    assert_equals(found["ordinate_values"], values)
    assert_equals((found["actual_delay_time"] + np.arange(66255) * found["actual_sampling_interval"]) / 60, minutes)
    peaks = list(zip(*lines[start["Peak#"] :][:83], strict=True))
    for column, name in enumerate(["retention_time", "start_time", "end_time", "area", "height"], 1):
        assert_equals(np.array(found[f"peak_{name}"]) / (60 if "time" in name else 1), peaks[column])
