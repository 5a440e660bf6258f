"""gcd2csv --to cdf."""

import numpy as np
import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, peak_table, quantified, streams, two_channels
from read_back import netcdf

import gcd2csv


def as_float32(*values):
    return np.array(values, np.float32).tolist()


def test_the_signal_and_the_named_peaks(lab):
    lab.put("a.gcd", compound(quantified()))
    (said,) = lab.run("--to", "cdf", tool=gcd2csv).err.splitlines()
    assert said.endswith("lies outside its calibration") and lab.files() == ["a.cdf"]
    found = netcdf(lab.output / "a.cdf")
    assert found["ordinate_values"] == [1, 2, 3, 1, 2, 3, 1, 2]
    assert [found["actual_delay_time"], found["actual_sampling_interval"]] == as_float32(0.02, 0.04)
    assert found["peak_retention_time"] == as_float32(0.04, 0.08, 0.09, 0.16, 0.2, 0.24)
    assert (found["retention_unit"], found["peak_width"]) == ("Seconds", as_float32(0.09) * 6)
    assert [found["peak_start_time"][0], found["peak_end_time"][0]] == as_float32(0.01, 0.1)
    assert (found["detector_minimum_value"], found["detector_maximum_value"]) == (1, 3)
    assert found["actual_run_time_length"] == pytest.approx(0.34)
    assert (found["peak_area"], found["peak_height"]) == ([10, 4, 2, 9, 6, 8], [5, 2, 1, 3, 3, 4])
    assert found["peak_name"] == ["Ethanol", "Ácido", "Ácido", "", "=Linalool", "Blank"]
    assert (found["detector_name"], found["detector_unit"], found["sample_name"]) == ("FID1", "uV", "Synthetic GC")


def test_a_file_per_channel_within_a_time_range(lab):
    lab.put("a.gcd", compound(two_channels()))
    lab.put("a_Ch3.gcd", compound(quantified()))
    lab.run("--to", "cdf", "--rt", "0.0015:", tool=gcd2csv)
    assert lab.files() == ["a_Ch1.cdf", "a_Ch3.cdf", "a_Ch3_2.cdf"]
    first, second = netcdf(lab.output / "a_Ch1.cdf"), netcdf(lab.output / "a_Ch3_2.cdf")
    assert [first["actual_delay_time"], *first["peak_area"]] == as_float32(0.1, -4)
    assert (second["ordinate_values"], "peak_area" in second) == ([8], False)


def test_a_long_name_is_whole(lab):
    name = "標準" * 20
    found = streams([Channel([1], peaks=peak_table([(0, 20, 1, 1, 1, 1)]))])
    found |= compound_streams([Compound(name, 1, 1, 1)], code_page=65001)
    (path,) = gcd2csv.read_gcd(lab.put("a.gcd", compound(found))).to_cdf("b.cdf")
    assert (str(path), netcdf(path)["peak_name"]) == ("b.cdf", [name])


def test_a_damaged_peak_table_costs_no_signal(lab):
    lab.put("a.gcd", compound(streams([Channel([1.5], peaks=b"VER1\7")])))
    assert "peak table is unreadable" in lab.run("--to", "cdf", tool=gcd2csv).err
    assert netcdf(lab.output / "a.cdf")["ordinate_values"] == [1.5]


@pytest.mark.parametrize("flags", ["--to cdf --what peaks", "--to cdf --format long", "--to mzml"])
def test_wrong_usage(lab, flags):
    assert lab.run(*flags.split(), tool=gcd2csv).status == 2
