"""What MS-DIAL, xcms, OpenChrom and their kin demand of our files, as docs/formats/exchange.md lists it."""

import pytest
from build_compound import compound
from build_gcd import Channel, quantified, streams
from build_qgd import Record, mixed, qgd, scans
from exchange_cases import RUNS, expected_mzml
from read_back import mzml, netcdf, terms

import gcd2csv
import qgd2csv


@pytest.mark.parametrize(
    ("flags", "polarity", "source"),
    [
        ("", "positive scan", "electron ionization"),
        ("--ionization pci", "positive scan", "chemical ionization"),
        ("--ionization Nci", "negative scan", "chemical ionization"),
    ],
)
@pytest.mark.parametrize("run", ["awkward", "sim", "mixed"])
def test_every_spectrum_and_chromatogram_has_a_polarity(lab, run, flags, polarity, source):
    lab.put("a.qgd", qgd(RUNS[run]))
    lab.run("--to", "mzml", *flags.split())
    root = mzml(lab.output / "a.mzML")[2]
    accession = {"positive scan": "MS:1000130", "negative scan": "MS:1000129"}[polarity]
    found = [
        [
            (term.get("accession"), term.get("name"))
            for term in each.findall("{*}cvParam")
            if "ive scan" in term.get("name")
        ]
        for each in [*root.findall(".//{*}spectrum"), *root.findall(".//{*}chromatogram")]
    ]
    assert found == [[(accession, polarity)]] * sum(map(len, expected_mzml(RUNS[run], 470)))
    assert list(terms(root.find(".//{*}source"))) == [source]


@pytest.mark.parametrize(
    ("flags", "polarity", "mode"),
    [
        ("", "Positive Polarity", "Electron Impact"),
        ("--ionization PCI", "Positive Polarity", "Chemical Ionization"),
        ("--ionization nci", "Negative Polarity", "Chemical Ionization"),
    ],
)
def test_ms_dial_and_xcms_find_their_attributes_in_every_cdf(lab, flags, polarity, mode):
    lab.put("a.qgd", qgd(mixed()))
    lab.run("--to", "cdf", *flags.split())
    for name in ("a.cdf", "a_SIM.cdf"):
        found = netcdf(lab.output / name)
        attributes = [found[f"test_{name}"] for name in ("ionization_polarity", "ionization_mode", "detector_type")]
        assert attributes == [polarity, mode, "Electron Multiplier"]


def test_the_ionization_in_python(lab):
    run = qgd2csv.read_qgd(lab.put("a.qgd", qgd(scans())))
    assert netcdf(run.to_cdf(ionization="nci")[0])["test_ionization_polarity"] == "Negative Polarity"
    assert "chemical ionization" in terms(mzml(run.to_mzml(ionization="PCI"))[2])
    with pytest.raises(ValueError, match="ionization must be"):
        run.to_mzml(ionization="ESI")


def test_the_ionization_is_part_of_the_recipe_and_of_no_table(lab):
    lab.put("a.qgd", qgd(scans()))
    assert [lab.run(*flags.split()).status for flags in ("--ionization EI", "--to cdf --ionization CI")] == [2, 2]
    lab.run("--to", "cdf")
    assert "1 skipped" in lab.run("--to", "cdf", "--skip-existing", "--ionization", "ei").out
    assert "holds something else" in lab.run("--to", "cdf", "--skip-existing", "--ionization", "NCI").err
    assert '"ionization": "NCI"' in netcdf(lab.output / lab.files()[1])["administrative_comments"]


@pytest.mark.parametrize(("rt", "first_ms", "last_ms"), [("0:", 20, 119980), ("0.5:1.5", 30020, 89980)])
def test_openchrom_works_out_the_interval_from_the_end_of_the_run(lab, rt, first_ms, last_ms):
    lab.put("a.gcd", compound(streams([Channel([1.0] * 3000)])))
    lab.run("--to", "cdf", "--rt", rt, tool=gcd2csv)
    found = netcdf(lab.output / "a.cdf")
    delay, end = (1000 * found[f"actual_{name}"] for name in ("delay_time", "run_time_length"))
    assert (delay, end) == pytest.approx((first_ms, last_ms + 40))
    assert int((end - delay) / (len(found["ordinate_values"]) - 1)) == 40


def test_the_length_of_a_gc_ms_run_is_its_end_too(lab):
    lab.put("a.qgd", qgd(scans()))
    lab.run("--to", "cdf", "--rt", "1.1:")
    found = netcdf(lab.output / "a.cdf")
    assert (found["actual_delay_time"], float(found["actual_run_time_length"])) == (66, 71.4)


def test_aia_has_the_concentrations_where_some_are_stored(lab):
    lab.put("a.gcd", compound(quantified()))
    for rt in (":0.001", "0:", "0.002:"):
        lab.run("--to", "cdf", "--rt", rt, "--suffix", rt.strip(":"), tool=gcd2csv)
    first, every, last = (netcdf(lab.output / f"a{name}.cdf") for name in ("0.001", "0", "0.002"))
    assert (first["peak_amount"], first["peak_amount_unit"]) == ([1], "µg/L")
    assert (str(every["peak_amount"]), "peak_amount_unit" in every) == ("[1.0, 0.5, 0.125, nan, nan, nan]", False)
    assert "peak_area" in last and "peak_amount" not in last


def run_at(*times, events=(0, 0, 0)):
    return [Record(ms, [(800, 500)], event=event) for ms, event in zip(times, events, strict=True)]


@pytest.mark.parametrize(
    ("records", "flags", "finding", "cure"),
    [
        (RUNS["awkward"], "--to cdf", "3 of its scan records are empty, the first at 1.000 min", "--to mzml"),
        (RUNS["awkward"], "--to cdf --mz 45 --rt 1.005:1.009", "2 of its scan records are empty", "--to mzml"),
        (run_at(600, 1800, 1200), "--to cdf", "will refuse the file: 1 of them, the first at 0.020", "--rt"),
        (run_at(600, 1800, 1200), "--to mzml", "xcms and MZmine will refuse", "--rt"),
        (run_at(600, 600, 1200, events=(0, 1, 1)), "--to cdf", "repeat, so", "--event N"),
        (run_at(600, 600, 1200), "--to mzml", "repeat, so", "--rt"),
        (RUNS["mrm"], "--to mzml", "no spectra, so MS-DIAL will find the file empty", "--to csv"),
    ],
)
def test_what_will_be_refused_or_misread_gets_a_warning_with_the_cure(lab, records, flags, finding, cure):
    lab.put("a.qgd", qgd(records))
    result = lab.run(*flags.split())
    assert result.status == 0 and [cure in line for line in result.err.splitlines() if finding in line] == [True]


@pytest.mark.parametrize(("run", "to"), [("plain", "cdf"), ("awkward", "mzml")])
def test_a_file_that_they_all_take_gets_no_warning(lab, run, to):
    lab.put("a.qgd", qgd(RUNS[run]))
    assert [line for line in lab.run("--to", to).err.splitlines() if "saturated" not in line] == []


def test_the_help_sends_ms_dial_to_netcdf(lab):
    """Its reader of mzML loses the last point of each spectrum."""
    netcdf_help, mzml_help = " ".join(lab.run("--help").out.split()).split("mzML: ")
    assert ("MS-DIAL" in netcdf_help, "MS-DIAL" in mzml_help) == (True, False)
