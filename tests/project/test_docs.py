"""The examples in the README and docs/ run as written. .ci/run tries the commands that install."""

import importlib
import re
import shlex
import shutil
import subprocess

import draw_calibration
import pandas as pd
import pytest
from build_compound import compound
from build_gcd import quantified
from build_qgd import Record, qgd
from build_sac import Analog, sac
from conftest import ROOT

from qgd2csv_extras.areas import remarks
from qgd2csv_extras.calibration import results

README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.fixture
def clone(lab):
    shutil.copy(ROOT / "example.qgd", lab.folder)
    (lab.folder / "docs").mkdir()
    shutil.copy(ROOT / "docs/targets.csv", lab.folder / "docs")
    lab.put("synthetic_sim.qgd", (ROOT / "input/synthetic_sim.qgd").read_bytes())
    return lab


def test_the_readmes_commands(clone):
    clone.put("a.gcd", compound(quantified()))
    clone.put("b.sac", sac([Analog([[1.0] * 40] * 2, width=20)]))
    commands = re.findall(r"^python (\w+2csv)\.py (.*)$", README, re.MULTILINE)
    for tool, arguments in commands:
        result = clone.run(*shlex.split(arguments), tool=importlib.import_module(tool))
        assert result.status == 0 and not re.sub(".*(saturated|not quantified|its calibration).*\n", "", result.err), (
            arguments
        )
    assert clone.files() == [
        "b.csv", "b.png", "combined_TIC.xlsx", "combined_TIC_SIM.xlsx", "combined_compounds.xlsx", "example.csv",
        "example.mzML", "example.png", "example_TIC.csv", "example_areas.csv", "example_peaks.csv", "targets.csv",
        "targets.png",
    ]  # fmt: skip


def test_the_readmes_tables(clone):
    for flags in ("", "--what targets", "--what areas --targets output/targets.csv"):
        clone.run("example.qgd", *flags.split())
    tables = [clone.lines(name) for name in clone.files()]
    excerpts = re.findall(r"```csv\n(.*?)```", README, re.DOTALL)
    assert excerpts
    for excerpt in excerpts:
        shown = [line.rstrip("…") for line in excerpt.splitlines()]
        assert any(len(lines) >= len(shown) and all(map(str.startswith, lines, shown)) for lines in tables), excerpt


def test_the_first_steps_to_areas_work_on_the_run_in_input(clone):
    page = (ROOT / "docs/areas.md").read_text(encoding="utf-8")
    results = [clone.run(*command.split()) for command in re.findall(r"^ *qgd2csv (.*)$", page, re.MULTILINE)]
    assert [(result.status, result.err) for result in results] == [(0, "")] * 3
    assert clone.lines("targets.csv") == re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1].splitlines()
    assert {"combined_areas.xlsx", "combined_spectrum.msp", "targets.png"} < set(clone.files())


def test_the_tables_of_remarks_quote_the_words_that_are_printed():
    tables = (ROOT / "docs/areas.md").read_text(encoding="utf-8").partition("## Remarks")[2]
    quoted = {words for cell in re.findall(r"^\| ([a-z].*?) \|", tables, re.MULTILINE) for words in cell.split(" / ")}
    printed = {re.split("[:;]", each.kind)[0] for each in vars(remarks).values() if isinstance(each, remarks.Remark)}
    assert quoted == printed
    making = [
        path.name for path in ROOT.glob("qgd2csv_extras/**/*.py") if re.search(r"\bRemark\(", path.read_text("utf-8"))
    ]
    assert making == ["remarks.py"]


def test_the_table_of_warnings_about_concentrations_quotes_them_all():
    quoted = re.findall(r"^\| ([a-z].*?) \|", draw_calibration.PAGE.partition("| Warning |")[2], re.MULTILINE)
    assert quoted == [text for name, text in vars(results).items() if name.isupper() and isinstance(text, str)]


def test_the_worked_example_of_concentrations(lab):
    assert draw_calibration.calibrate(lab.folder) == 0
    rows = pd.read_excel("combined_concentrations.xlsx").drop(columns="sample_name").to_numpy().tolist()
    shown = re.findall(r"^\| (\w+\.gcd) \| (\w+) \| (\S+) \| (\S+) \|", draw_calibration.PAGE, re.MULTILINE)
    assert rows == [
        [file, group, *(pytest.approx(float(each), abs=0.01) for each in both)] for file, group, *both in shown
    ]


def test_the_manuals_targets_fit_the_example(clone):
    said = clone.run("example.qgd", "--what", "areas", "--targets", "docs/targets.csv").err
    assert [line.split(": ")[-1] for line in said.splitlines()] == ["the detector was saturated"]
    assert clone.lines("example.csv")[0].endswith(",ratio")


def test_the_example_has_a_method_that_lasts_as_long_as_its_run(clone):
    assert clone.run("example.qgd", "--what", "method").err == ""
    assert 'held for 1 min.",11.0,' in clone.lines("example.csv")[1]


def test_python_examples(clone, capsys):
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})
    assert "Synthetic example" in capsys.readouterr().out


def test_the_plain_decoder_gives_the_table_of_the_example_and_needs_its_correction(clone):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/formats/qgd.md").read_text("utf-8"), re.DOTALL)[1]
    exec(code, names := {})
    clone.run("example.qgd", "--format", "long")
    table = pd.read_csv(clone.output / "example.csv")
    decoded = [[ms, *point] for ms, _, points in names["scans"] for point in points]
    assert decoded == table[["rt / ms", "mz", "intensity"]].to_numpy().tolist()
    with pytest.raises(AssertionError):
        exec(code.replace("4 if code == 1 else code", "code"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub("[`.]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize(("to", "reader"), [("csv", "readr::read_csv"), ("xlsx", "readxl::read_excel")])
def test_r_reads_an_ion_of_few_rows_with_the_manuals_guess_max(lab, to, reader):
    probe = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", reader], capture_output=True)
    if not probe or probe.returncode:
        pytest.skip(f"R with {reader} is not there")
    lab.put("a.qgd", qgd([Record(k, [(1140, 500), *[(1460, 777)] * (k == 4001)], "SIM") for k in range(5000)]))
    lab.run("--to", to)
    (cure,) = re.findall(rf"(guess_max = \w+)`?\** to `{reader}", (ROOT / "docs/tables.md").read_text("utf-8"))
    sums = []
    for arguments in ("", f", {cure}"):
        code = f'cat(sum({reader}("output/a_SIM.{to}"{arguments})[["73.0"]], na.rm = TRUE))'
        sums.append(subprocess.run(["Rscript", "-e", code], capture_output=True, text=True).stdout.split()[-1])
    assert sums[0] != "777" and sums[1] == "777"
