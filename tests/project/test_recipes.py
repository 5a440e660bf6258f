"""Each command of docs/recipes.md does what its line says."""

import hashlib
import importlib
import json
import re
import shlex

import build_gcd
import build_qgd
import openpyxl
import pandas as pd
import pytest
from build_compound import compound
from build_qgd import Record
from build_sac import Analog, sac
from conftest import ROOT
from read_back import andi_scans, mzml, netcdf, terms

# A scan every 0.05 min from 6 min. Mass 57 has two points, and 68 peaks at 6.55 min and is absent from the first scan.
RECORDS = [
    Record(360000 + 3000 * k, [(1139, 500), (1141, 480 + k), (1361, 600 + 9000 * (k == 11))][: 3 if k else 2])
    for k in range(21)
]
RUN = compound(
    build_qgd.streams(RECORDS)
    | build_qgd.peak_streams([(393000, 250.5, 9000, "Limonene")])
    | build_qgd.method_streams()
    | {"File Property": build_qgd.file_property("水样", "cp936")}
)


def read(path):
    if path.suffix == ".csv":
        return path.read_text(encoding="utf-8-sig").splitlines()
    if path.suffix == ".xlsx":
        return [",".join(map(str, row)) for row in openpyxl.load_workbook(path)["data"].values]
    readers = {".cdf": netcdf, ".mzML": mzml, ".json": lambda path: json.loads(path.read_text())}
    return readers.get(path.suffix, lambda path: path.read_text().splitlines())(path)


def line(number, ending):
    return lambda lines: lines[number].endswith(ending)


ETHANOL = line(1, "a.gcd,Synthetic GC,1.0,0.625,None,None,None")
CHECKS = {  # the output to look at, what must be true of it, and a point of the picture's first line
    "qgd2csv --what MS1,TIC,peaks": ("a_TIC.csv", line(12, "393000,6.55,10591")),
    "qgd2csv --what peaks --suffix _peaks": ("a_peaks.csv", line(1, "6.55,6.5,6.62,250.5,9000.0,100.0,Limonene")),
    "qgd2csv --intensity vendor": ("a.csv", line(12, "6.55,393000,9181,51,9130")),
    "qgd2csv --format long --rt 6:6.5": ("a.csv", line(-1, "10,390000,6.5,68.05,600")),
    "qgd2csv --mz 57,68 --plot": ("a.csv", line(1, "6.0,360000,980,980,0"), [6.55, 9600]),
    "qgd2csv --what BPC": ("a.csv", line(12, "6.55,9600,68.05")),
    "qgd2csv --what info": ("info.csv", lambda lines: lines[1].startswith("a.qgd,") and "--encoding" in lines[1]),
    "qgd2csv --what method --combine": ("combined_method.csv", line(1, "40.1,71.7,230.5,1.5,25.0")),
    "qgd2csv --what TIC --combine --plot": ("combined_TIC.csv", line(12, "6.55,393000,10591"), [6.55, 10591]),
    "qgd2csv --mz 68 --rt 6.4:6.7 --combine --plot --suffix _zoom": (
        "combined_MS1_zoom.csv", lambda lines: [each[:4] for each in lines[1::6]] == ["6.4,", "6.7,"], [6.55, 9600]
    ),
    "qgd2csv --mz 68 --combine": ("combined_MS1.csv", lambda lines: (len(lines), lines[1]) == (22, "6.0,360000,0")),
    "qgd2csv --what peaks --combine": ("combined_peaks.csv", line(1, "250.5,9000.0,100.0,Limonene")),
    "qgd2csv --what peaks --combine --value area": ("combined_peaks.csv", line(1, ",250.5")),
    "qgd2csv --what targets --plot": ("targets.csv", line(0, "runs,largest area %,strongest ions,limits")),
    "qgd2csv --what areas --targets targets.csv --combine --plot": ("combined_areas.csv", line(1, ",27000.0")),
    "qgd2csv --what areas --targets targets.csv --combine --value rt --suffix _times": (
        "combined_areas_times.csv", line(1, ",6.55")
    ),
    "qgd2csv --what spectrum --rt 6.55 --plot": ("a.csv", lambda lines: lines[1:] == ["57,991", "68,9600"]),
    "qgd2csv --what spectrum --rt 6.53:6.57 --background 6.3:6.4 --to msp": (
        "a.msp", lambda lines: lines[-3:-1] == ["57 4", "68 9000"]
    ),
    "qgd2csv --what peaks --to msp": ("a.msp", lambda lines: lines[-3:-1] == ["57 1", "68 9000"]),
    "qgd2csv --what spectrum --targets targets.csv --to msp --combine": (
        "combined_spectrum.msp", lambda lines: lines[-3:-1] == ["57 3", "68 9000"]
    ),
    "qgd2csv --to cdf": ("a.cdf", lambda found: andi_scans(found)[0] == (360, 40, [(56.95, 30), (57.05, 10)])),
    "qgd2csv --to mzml": ("a.mzML", lambda found: found[0][11][2][2] == (68.05, 9130)),
    "qgd2csv --to mzml --ionization NCI": ("a.mzML", lambda found: "negative scan" in terms(found[2])),
    "gcd2csv --what compounds --combine --to xlsx": ("combined_compounds.xlsx", ETHANOL),
    "gcd2csv --what compounds --combine --to xlsx --overwrite": ("combined_compounds.xlsx", ETHANOL),
    "gcd2csv --what compounds --combine --value area --suffix _areas": (
        "combined_compounds_areas.csv", line(1, "10.0,6.0,,6.0,8.0")
    ),
    "gcd2csv --what chroms,peaks,compounds --plot": ("a_compounds.csv", line(1, "10.0,5.0,1.0,µg/L"), [0.001, 2]),
    "gcd2csv --combine --plot": ("combined_chroms.csv", line(2, "0.001,60,2.0"), [0.001, 2]),
    "gcd2csv --what status": ("a.csv", line(2, "120,40.25,70.0")),
    "gcd2csv --what method": ("a.csv", line(1, "24.0,nitrogen,constant pressure")),
    "gcd2csv --to cdf": ("a.cdf", lambda found: found["ordinate_values"][:3] == [1, 2, 3]),
    "sac2csv --what trend --mz 18,28 --plot": ("a.csv", line(2, "30.25,116.0,136.0"), [30.25, 136]),
    "sac2csv --plot": ("a.csv", line(17, "0,18.0,16.0,116.0")),
    "qgd2csv --recursive --skip-existing": ("day/b.csv", line(1, "6.0,360000,980,980")),
    "qgd2csv --decimal ,": ("a.csv", line(12, "6,55;393000;10591;991;9600")),
    "qgd2csv --metadata": ("a.json", lambda facts: facts["sha256"] == hashlib.sha256(RUN).hexdigest()),
    "qgd2csv --what info --encoding cp936": ("info.csv", lambda lines: lines[1].startswith("a.qgd,水样,")),
    "qgd2csv --salvage": ("cut_partial.csv", line(-1, "6.95,417000,1599,999,600")),
}  # fmt: skip


def test_every_recipe_has_its_check():
    assert re.findall(r"\| `(\w+2csv .*)` \|", (ROOT / "docs/recipes.md").read_text("utf-8")) == list(CHECKS)


@pytest.mark.parametrize("command", CHECKS)
def test_each_recipe(lab, figures, command):
    lab.put("a.qgd", RUN)
    lab.put("day/b.qgd", build_qgd.qgd(RECORDS[:1]))
    lab.put("a.gcd", compound(build_gcd.quantified() | build_gcd.method_streams()))
    lab.put("a.sac", sac([Analog([list(range(40)), list(range(100, 140))], width=20)]))
    if "--salvage" in command:
        found = build_qgd.streams(RECORDS)
        lab.put("cut.qgd", compound(found | {"GCMS Raw Data/MS Raw Data": found["GCMS Raw Data/MS Raw Data"][:-5]}))
    lab.put("targets.csv", b"name,start,end,mz\nLimonene,6.4,6.7,68")
    if "--overwrite" in command:
        lab.put("../output/combined_compounds.xlsx", b"last week's")
    tool, *arguments = shlex.split(command)
    assert lab.run(*arguments, tool=importlib.import_module(tool)).status == ("--salvage" in command)
    name, is_right, *points = CHECKS[command]
    assert is_right(read(lab.output / name)), read(lab.output / name)
    assert len(figures) == ("--plot" in command)
    for point in points:
        assert point in figures[0].axes[0].lines[0].get_xydata().tolist()


def test_the_step_from_one_ion_to_seaborn(lab):
    lab.put("a.qgd", RUN)
    lab.put("b.qgd", build_qgd.qgd([Record(360100, [(1359, 5), (1361, 6)])]))
    lab.run("--mz", "68", "--combine")
    step = re.search(r"`(table\.melt.*?)`", (ROOT / "docs/recipes.md").read_text("utf-8"))[1]
    stacked = eval(step, {"table": pd.read_csv(lab.output / "combined_MS1.csv")})
    assert (len(stacked), stacked.iloc[-1].tolist()[1:]) == (22, [360100, "b.qgd: m/z 68", 11])
