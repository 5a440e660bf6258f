"""What the console says of a table, its workbook and its JSON file say too."""

import json
import re

import build_gcd
import build_qgd
import openpyxl
import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, peak_table
from build_qgd import SATURATED, Record, peak_streams
from build_sac import Analog, sac

import gcd2csv
import qgd2csv
import sac2csv

TOOLS = {qgd2csv: qgd2csv._QGD2CSV, gcd2csv: gcd2csv._GCD2CSV, sac2csv: sac2csv._SAC2CSV}
FLAGS = {"areas": "--targets t.csv", "spectrum": "--rt 1.2", "trend": "--mz 11,99", "MS1": "--mz 57,999"}


def doubtful_inputs(lab):
    """Each has a doubt about the whole file, and most have one about each of their tables."""
    records = [Record(60000 + 6000 * k, [(1141, 900 | SATURATED * (k == 2))], width=4) for k in (0, 1, 2, 4, 3)]
    found = build_qgd.streams(records) | peak_streams([(72000, 1, 1, "A"), (73000, 1, 1, "")])
    found[build_qgd.RAW + "MS Raw Data"] += b"spare"
    lab.put("a.qgd", compound(found))
    lab.put("b.qgd", compound(found | build_qgd.method_streams()))
    channel = Channel([0.0] * 30 + [1.0] * 30, interval=2000, peaks=peak_table([(0, 40, -5, 1, 1, 1)]))
    found = build_gcd.streams([channel]) | {"File Property": b"short"}
    lab.put("a.gcd", compound(found | compound_streams([Compound("A", 1, -5, 0), Compound("B", due=9e6)])))
    lab.put("b.gcd", compound(found | compound_streams([Compound("A", 1, 5, 0)]) | build_gcd.method_streams()))
    for name in "ab":
        lab.put(f"{name}.sac", sac([Analog([[1, 2, 3, 4]])], clock=False))
    (lab.folder / "t.csv").write_text("name,start,end,Masse\nA,1,1.4,57\nLate,7,8,57\n")


def warnings_on(console):
    """Each text, without the files before or after it."""
    lines = [line.removeprefix("warning: ") for line in console.splitlines() if line.startswith("warning: ")]
    return [re.sub(r": \d files \(.*\)$", "", line) if line.endswith(")") else line.split(": ", 1)[1] for line in lines]


@pytest.mark.parametrize("combine", ["", "--combine", "--combine --format long"])
@pytest.mark.parametrize(
    ("tool", "what"),
    [(tool, content.name) for tool, each in TOOLS.items() for content in each.contents],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_every_table(lab, tool, what, combine):
    doubtful_inputs(lab)
    flags = f"--what {what} --to xlsx --metadata {FLAGS.get(what, '')} {combine}"
    if (what, combine) == ("spectra", "--combine"):
        flags += " --format long"  # wide ones cannot be joined
    result = lab.run(*flags.split(), tool=tool)
    said = [text.removeprefix("input/").removeprefix("input\\") for text in warnings_on(result.err)]
    books = [openpyxl.load_workbook(path) for path in lab.output.glob("*.xlsx")]
    in_workbooks = {f"{file}: {text}" for book in books for file, text in list(book["warnings"].values)[1:]}
    in_json = {text for path in lab.output.glob("*.json") for text in json.loads(path.read_text())["warnings"]}
    assert result.status == 0 and said
    for text in (re.sub(r"^[ab]\.\w+: ", "", text) for text in said):
        assert any(line.endswith(text) for line in in_workbooks), text
        assert any(line.endswith(text) for line in in_json), text


def test_the_json_file_of_a_batch_has_the_doubts_of_all_its_tables(lab):
    doubtful_inputs(lab)
    lab.put("junk.gcd", b"junk")
    lab.run("--what", "method,compounds", "--combine", "--metadata", tool=gcd2csv)
    said = "\n".join(json.loads((lab.output / "combined_method.json").read_text())["warnings"])
    assert "b.gcd: the method does not list these" in said and "junk.gcd: it is left out" in said
    assert "are starting values" in said


def test_the_lines_of_one_target_stand_together(lab):
    for name, first in {"a": 0, "b": 50}.items():
        lab.put(f"{name}.qgd", build_qgd.qgd(build_qgd.scans(100)[first:]))
    (lab.folder / "t.csv").write_text("name,start,end\nEarly,1.1,1.2\nLate,1.7,1.8\n")
    said = lab.run("--what", "areas", "--targets", "t.csv").err
    assert re.findall(r"(\w+) \(TIC\)", said) == ["Early", "Early", "Late"]


def test_the_console_keeps_the_order_of_the_files_whichever_worker_is_quickest(lab, monkeypatch):
    def last_first(tool, options, jobs, workers, report):
        for number in reversed(range(len(jobs))):
            report(number, qgd2csv._attempt(tool, options, jobs[number], lambda fraction: None))

    monkeypatch.setattr(qgd2csv, "_run_pool", last_first)
    doubtful_inputs(lab)
    lab.put("c.gcd", b"junk"), lab.put("d.gcd", b"")
    one, many = (lab.run("--what", "compounds", "--overwrite", "--jobs", jobs, tool=gcd2csv) for jobs in (1, 4))
    assert (one.out, one.err) == (many.out, many.err.partition("\n")[2])  # its first line is about --jobs
