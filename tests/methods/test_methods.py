"""--what method: the settings that a paper needs, and nothing that the file does not hold."""

import random
import shutil
import struct

import build_gcd
import build_qgd
import pandas as pd
import pytest
from build_compound import compound
from build_gcd import Channel
from conftest import ROOT

import gcd2csv
import qgd2csv

GC, GC_MS = build_gcd.streams([Channel([1])]), build_qgd.streams(build_qgd.scans(2))
OVEN = "GC-2010 Instrument Parameters/Column Oven Parameter"
GC_METHOD = "GUMM_Information/ShimadzuGC.1/GUC.1.METHOD"


def settings(lab, found, what="method"):
    """The cells that are filled, as they are printed, and the warnings."""
    tool = gcd2csv if "LSS Raw Data/2D Data Item" in found else qgd2csv
    lab.put(f"a.{tool.__name__[:3]}", compound(found))
    result = lab.run("--what", what, "--overwrite", tool=tool)
    assert result.status == 0
    return pd.read_csv(lab.output / "a.csv", dtype=str).iloc[0].dropna().to_dict(), result.err


def test_the_method_of_a_gc_ms_run(lab):
    programme = (
        "The oven was held at 50 °C for 2 min, then heated at 10 °C/min to 200 °C, "
        "then heated at 25.5 °C/min to 300 °C and held for 5 min."
    )
    assert settings(lab, GC_MS | build_qgd.method_streams(column="Säule")) == ({
        "column": "Säule", "column serial number": "S17", "column length / m": "30.5", "oven programme": programme,
        "programme length / min": "25.92", "injector temperature / C": "260.0", "split ratio": "20.0",
        "column flow / mL/min": "1.23", "total flow / mL/min": "29.2", "purge flow / mL/min": "3.0",
        "linear velocity / cm/s": "40.1", "pressure / kPa": "71.7", "ion source temperature / C": "230.5",
        "acquisition start / min": "1.5", "acquisition end / min": "25.0",
    }, "")  # fmt: skip
    frame = qgd2csv.read_qgd("input/a.qgd").method()
    assert (frame["pressure / kPa"].tolist(), frame.attrs["file"]) == ([71.7], "a.qgd")
    assert "1 skipped" in lab.run("--what", "method", "--skip-existing").out


def test_the_method_of_a_gc_run(lab):
    programme = (
        "The oven started at 40 °C, then was heated at 12.5 °C/min to 140 °C and held for 1.1 min, "
        "then was cooled at 20 °C/min to 100 °C."
    )
    assert settings(lab, GC | build_gcd.method_streams()) == ({
        "column": "'=Wax & µ", "column serial number": "007", "column length / m": "30.0",
        "column diameter / mm": "0.32", "film thickness / um": "0.1", "oven programme": programme,
        "programme length / min": "11.1", "injector temperature / C": "250.0", "injection mode": "split",
        "split ratio": "20.0", "column flow / mL/min": "1.1", "total flow / mL/min": "26.1",
        "purge flow / mL/min": "0.0", "linear velocity / cm/s": "30.3", "pressure / kPa": "96.2", "detector": "SFID1",
        "detector temperature / C": "280.0", "hydrogen flow / mL/min": "32.0", "air flow / mL/min": "200.0",
        "makeup flow / mL/min": "24.0", "carrier gas": "nitrogen", "flow control": "constant pressure",
    }, "")  # fmt: skip
    assert gcd2csv.read_gcd("input/a.gcd").method()["column"].tolist() == ["=Wax & µ"]


@pytest.mark.parametrize(("gas", "control", "cells"), [(0, 1, ["helium", ""]), (2, 2, ["", "constant pressure"])])
def test_the_last_columns_are_empty_for_an_unknown_code(lab, gas, control, cells):
    settings(lab, GC | build_gcd.method_streams(gas=gas, control=control))
    assert [line.split(",")[-2:] for line in lab.lines("a.csv")] == [["carrier gas", "flow control"], cells]


@pytest.mark.parametrize("tool", [gcd2csv, qgd2csv])
def test_it_is_said_once_that_flows_are_starting_values(lab, tool):
    found = GC | build_gcd.method_streams() if tool is gcd2csv else GC_MS | build_qgd.method_streams()
    for name in "ab":
        lab.put(f"{name}.{tool.__name__[:3]}", compound(found))
    assert lab.run("--what", "method", "--to", "xlsx", tool=tool).out.count("pressure are starting values") == 1
    assert "starting values" in pd.read_excel(lab.output / "b.xlsx", "warnings")["warning"][0]
    assert "starting values" not in lab.run(tool=tool).out


@pytest.mark.parametrize(
    ("other", "finding"),
    [
        ({}, "No setting differs between the 2 runs that have a method."),
        ({"mode": 1, "gas": 0}, "these settings differ between the runs: injection mode, split ratio, carrier gas"),
    ],
)
def test_a_combined_table_says_which_settings_differ(lab, other, finding):
    for name, method in {"a": build_gcd.method_streams(), "b": build_gcd.method_streams(**other), "c": {}}.items():
        lab.put(f"{name}.gcd", compound(GC | method))
    result = lab.run("--what", "method", "--combine", "--to", "xlsx", tool=gcd2csv)
    assert f"{finding}\n" in (result.err if other else result.out)
    assert finding in pd.read_excel(lab.output / "combined_method.xlsx", "warnings")["warning"].tolist()


def test_what_is_not_in_use_is_empty(lab):
    splitless, _ = settings(lab, GC | build_gcd.method_streams(mode=1))
    assert (splitless["injection mode"], "split ratio" in splitless) == ("splitless", False)
    isothermal, _ = settings(lab, GC_MS | build_qgd.method_streams(ramps=[], split=-1))
    assert (isothermal["oven programme"], "split ratio" in isothermal) == (
        "The oven was held at 50 °C for 2 min.",
        False,
    )


def test_another_detector_than_the_first(lab):
    found = build_gcd.streams([Channel([1], 2, "TCD1"), Channel([1], 3)]) | build_gcd.method_streams(detector=2)
    cells, said = settings(lab, found)
    assert (cells["detector"], cells["detector temperature / C"], "air flow / mL/min" in cells) == (
        "TCD1",
        "280.0",
        False,
    )
    assert "line 1 and detector 2, which no real file confirms" in said and "not those of the other detectors" in said


@pytest.mark.parametrize("found", [GC, GC_MS, GC_MS | {OVEN: bytes(260)}], ids=["gcd", "qgd", "zeros"])
def test_a_file_without_a_method(lab, found):
    cells, said = settings(lab, found)
    assert (cells, len(said.splitlines()), "no method" in said) == ({}, 1, True)


@pytest.mark.parametrize(
    ("name", "spoil", "warning"),
    [
        (OVEN, lambda data: data[:150], "unknown length"),
        (OVEN, lambda data: data[:8] + struct.pack("<i", 21) + data[12:], "oven programme of the method is unreadable"),
        (OVEN, lambda data: data[:20] + bytes(4) + data[24:], "oven programme of the method is unreadable"),
        (GC_METHOD, lambda data: data[:-300], "the XML of 'GUC.1.METHOD' is damaged"),
        (GC_METHOD, lambda data: "<!DOCTYPE a []>".encode("utf-16-le") + data, "declares a document type"),
    ],
)
def test_damage_costs_nothing_else(lab, name, spoil, warning):
    found = GC_MS | build_qgd.method_streams() if name == OVEN else GC | build_gcd.method_streams()
    found[name] = spoil(found[name])
    cells, said = settings(lab, found)
    assert warning in said and "oven programme" not in cells and "column length / m" in cells
    assert settings(lab, found, "MS1" if name == OVEN else "chroms")[1] == ""


def test_random_damage_to_a_method_raises_nothing(lab, recwarn):
    rng, lengths = random.Random(1), set()
    for _ in range(150):
        base, method, read = rng.choice(
            [(GC, build_gcd.method_streams(), gcd2csv.read_gcd), (GC_MS, build_qgd.method_streams(), qgd2csv.read_qgd)]
        )
        name = rng.choice(list(method))
        data = bytearray(method[name])
        for _ in range(rng.choice([1, 30])):
            data[rng.randrange(len(data))] = rng.choice([*b"0F-.", 0, 0x7F, 0xFF])
        lengths.add(read(lab.put("a", compound(base | method | {name: bytes(data)}))).method().shape)
    assert lengths == {(1, 18), (1, 22)}


def test_combine_shows_which_runs_differ(lab):
    for name, method in {"a": build_qgd.method_streams(), "b": build_qgd.method_streams(split=5), "c": {}}.items():
        lab.put(f"{name}.qgd", compound(GC_MS | method))
    lab.run("--what", "method", "--combine")
    table = pd.read_csv(lab.output / "combined_method.csv").fillna({"split ratio": 0})
    assert table[["file", "split ratio"]].to_numpy().tolist() == [["a.qgd", 20], ["b.qgd", 5], ["c.qgd", 0]]


def test_the_lone_file_says_what_to_install(lab):
    (lab.folder / "qgd2csv_extras.py").write_text("raise ImportError")  # hides one that is installed
    result = lab.process("--what", "method", script=shutil.copy(ROOT / "qgd2csv.py", "."))
    assert result.status == 2 and "needs qgd2csv_extras" in result.err


def test_the_methods_of_the_samples(samples):
    real = gcd2csv.read_gcd(samples / "gcd/FS19_214.gcd").method().iloc[0]
    assert real["oven programme"] == (
        "The oven was held at 50 °C for 2 min, then heated at 30 °C/min to 220 °C, then heated at 5 °C/min to 290 °C, "
        "then heated at 3 °C/min to 320 °C and held for 12.5 min."
    )
    assert real.iloc[[0, 2, 3, 4, 6, 7, 10, 13, 14, 16]].tolist() == [
        "DB-5",
        30,
        0.25,
        0.25,
        44.17,
        320,
        1.2,
        29.1,
        96.2,
        340,
    ]
    assert pd.isna(real["split ratio"])
    synthetic = qgd2csv.read_qgd(samples / "qgd_more/method.qgd").method().iloc[0]
    assert synthetic.iloc[[0, 2, 6, 7, 9, 10, 13, 14, 15]].tolist() == [
        "Rtx-5MS",
        30,
        26,
        260,
        20,
        1.25,
        40.5,
        71.5,
        230,
    ]


def with_xml(storage="GCMS Configuration/GUC_GC2", **changes):
    return {f"{storage}/{name.rpartition('/')[2]}": data for name, data in build_gcd.method_streams(**changes).items()}


@pytest.mark.parametrize("storage", ["GCMS Configuration/GUC_GC2", "GCMS Configuration/GUC_GC2/Method/GC.1"])
def test_the_xml_of_a_gc_2030_is_preferred(lab, storage):
    cells, said = settings(lab, GC_MS | build_qgd.method_streams() | with_xml(storage))
    names = ["column length / m", "programme length / min", "injector temperature / C", "ion source temperature / C"]
    assert [cells[name] for name in names] == ["30.0", "11.1", "250.0", "230.5"] and cells["injection mode"] == "split"
    assert "two methods differ" in said and "injector temperature" in said and "split ratio" not in said


def test_xml_alone_gets_no_warning_and_damaged_xml_leaves_the_binary_settings(lab):
    assert settings(lab, GC_MS | with_xml())[1] == ""
    cells, said = settings(lab, GC_MS | build_qgd.method_streams() | dict.fromkeys(with_xml(), b"<\0a\0"))
    assert cells["injector temperature / C"] == "260.0" and "is damaged" in said


def test_a_splitless_injection_takes_no_ratio_from_the_binary_streams(lab):
    assert "split ratio" not in settings(lab, GC_MS | build_qgd.method_streams() | with_xml(mode=1))[0]


def test_the_xml_of_a_real_gc_in_a_qgd(samples):
    with pytest.warns(UserWarning, match="two methods differ"):
        row = qgd2csv.read_qgd(samples / "qgd_more/method_xml.qgd").method().iloc[0]
    names = ["column", "programme length / min", "injector temperature / C", "ion source temperature / C"]
    assert row[names].tolist() == ["DB-5", 44.17, 320, 230]
