"""What the console says of a table, every output and the Python API say too."""

import json
import re

import build_gcd
import build_qgd
import openpyxl
import pyarrow.parquet
import pytest
import release
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, peak_table
from build_qgd import SATURATED, Record, peak_streams
from build_sac import Analog, sac

import gcd2csv
import qgd2csv
import sac2csv

TOOLS = {qgd2csv: qgd2csv._QGD2CSV, gcd2csv: gcd2csv._GCD2CSV, sac2csv: sac2csv._SAC2CSV}
FLAGS = {"areas": "--targets t.csv", "spectrum": "--rt 1.2", "trend": "--mz 11,99", "MS1": "--mz 57,999"}
OF_STANDARDS = ("concentrations", "calibration")
FLAGS |= dict.fromkeys(OF_STANDARDS, "--targets t.csv --standards s.csv")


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
    (lab.folder / "s.csv").write_text("file,A,\na,1,loose\nb,2,\n")


def told(lab, tool, flags):
    """The warnings on the console, as pairs of a file's name and a text. Notes on the method are in its outputs too."""
    result = lab.run(*flags.split(), tool=tool)
    assert result.status == 0
    pairs = set()
    for line in (line.removeprefix("warning: ").replace("\\", "/") for line in result.err.splitlines()):
        if several := re.fullmatch(r"(.*): \d files \((.*)\)", line):
            pairs |= {(file.removeprefix("input/"), several[1]) for file in several[2].split(", ")}
        else:
            file, text = line.split(": ", 1)
            pairs.add((file.removeprefix("input/") if "." in file else "", text))
    return pairs


def listed(path, label):
    """Each list of warnings in an output, as such pairs."""

    def pairs(lines):
        return {re.fullmatch(r"(?:(\w\.\w{3}): )?(.*)", line, re.DOTALL).groups(label) for line in lines}

    if path.suffix == ".json":
        return [pairs(json.loads(path.read_text())["warnings"])]
    if path.suffix == ".parquet":
        return [pairs(json.loads(pyarrow.parquet.read_schema(path).metadata[b"PANDAS_ATTRS"])["warnings"])]
    book = openpyxl.load_workbook(path)
    in_metadata = pairs(value for name, value in book["metadata"].values if name == "warnings")
    return [in_metadata, {(file or label, text) for file, text in list(book["warnings"].values)[1:]}]


EVERY_TABLE = [(tool, content.name) for tool, each in TOOLS.items() for content in each.contents]


@pytest.mark.parametrize("combine", ["", "--combine", "--combine --format long"])
@pytest.mark.parametrize(("tool", "what"), EVERY_TABLE, ids=lambda value: getattr(value, "__name__", value))
def test_every_table_has_one_list_in_every_kind_of_output(lab, tool, what, combine):
    doubtful_inputs(lab)
    is_of_batch = combine or what in ("info", "targets", *OF_STANDARDS)
    combine = combine.removesuffix(" --format long" * (what in OF_STANDARDS))
    flags = f"{'' if is_of_batch else '--file a'} --what {what} {FLAGS.get(what, '')} {combine}"
    if (what, combine) == ("spectra", "--combine"):
        flags += " --format long"  # wide ones cannot be joined
    metadata = "" if (what, combine) == ("info", "") else "--metadata"  # which would be that of each file
    said = told(lab, tool, f"{flags} --to xlsx {metadata}")
    assert said == told(lab, tool, f"{flags} --to parquet") and said
    label = "" if is_of_batch else f"a{TOOLS[tool].extension}"
    first, *others = (each for name in lab.files() for each in listed(lab.output / name, label))
    assert len(others) >= 2 and all(each == first for each in others) and said <= first
    only_listed = "starting values|no clear peak|drafted|^The spectrum" + "|^A|^Late" * (what in OF_STANDARDS)
    unsaid = [text for _, text in first - said if what != "info"]  # which lists what any table would warn of
    assert [text for text in unsaid if not re.search(only_listed, text)] == []


@pytest.mark.parametrize(
    ("tool", "what"),
    [
        (qgd2csv, "peaks"),
        (qgd2csv, "areas"),
        (qgd2csv, "method"),
        *((gcd2csv, what) for what in ("peaks", "areas", "method", "compounds", "status")),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
@pytest.mark.parametrize("is_bare", [False, True])
def test_python_warns_as_the_command_does(lab, recwarn, tool, what, is_bare):
    doubtful_inputs(lab)
    if is_bare:
        lab.put("a.qgd", build_qgd.qgd(build_qgd.scans()))
        lab.put("a.gcd", compound(build_gcd.streams([Channel([1, 2])])))
        (lab.folder / "t.csv").write_text("name,start,end\nLate,7,8\n")  # two would share a line on the console
    said = told(lab, tool, f"--file a --what {what} {FLAGS.get(what, '')}")
    run = qgd2csv.read_qgd("input/a.qgd") if tool is qgd2csv else gcd2csv.read_gcd("input/a.gcd")
    getattr(run, what)(*["t.csv"] * (what == "areas"))
    assert {str(each.message).split(": ", 1)[1] for each in recwarn} == {text for _, text in said} and said


@pytest.mark.parametrize("flags", ["--to xlsx", "--to parquet", "--combine --to xlsx", "--metadata"])
def test_an_output_is_current_only_if_it_has_the_warnings_of_a_fresh_one(lab, flags):
    lab.put("a.qgd", build_qgd.qgd(build_qgd.scans()))
    written = []
    for titles in ("name,start,end", "name,start,end", "name,start,end,Masse", "name,start,end,Masse"):
        (lab.folder / "t.csv").write_text(f"{titles}\nA,1,1.1\n")
        before = set(lab.files())
        lab.run("--what", "areas", "--targets", "t.csv", "--skip-existing", *flags.split())
        written.append([name for name in set(lab.files()) - before if not name.endswith(".csv")])
    assert list(map(len, written)) == [1, 0, 1, 0] and "'Masse' is not used" in str(
        listed(lab.output / written[2][0], "")
    )


def test_a_workbook_of_an_older_version_is_kept_but_may_lack_warnings(lab):
    release.write_inputs(lab.folder)
    lab.put("../output/combined_areas.xlsx", (release.RECORDS / "1.4.0/combined_areas.xlsx").read_bytes())
    flags = release.KEPT_SINCE["1.3.0"][0].split()[1:]
    assert "may lack some warnings; --overwrite renews it" in lab.run(*flags, "--skip-existing").err
    lab.run(*flags, "--overwrite")
    assert "may lack" not in lab.run(*flags, "--skip-existing").err and lab.files() == ["combined_areas.xlsx"]


def test_so_is_one_that_would_have_no_warning_today_since_its_numbers_may_have_been_corrected(lab):
    release.write_inputs(lab.folder)
    lab.put("../output/a.xlsx", (release.RECORDS / "1.4.0/a.xlsx").read_bytes())
    flags = ["more/a.qgd", "--to", "xlsx"]
    assert "results that were since corrected" in lab.run(*flags, "--skip-existing").err
    assert lab.run(*flags, "--overwrite").err + lab.run(*flags, "--skip-existing").err == ""


@pytest.mark.parametrize("layout", ["wide", "long --combine"])
@pytest.mark.parametrize(("tool", "what"), EVERY_TABLE, ids=lambda value: getattr(value, "__name__", value))
def test_skip_existing_knows_every_csv_file_for_ours(lab, tool, what, layout):
    doubtful_inputs(lab)
    layout = layout.replace("long", "wide") if what in OF_STANDARDS else layout
    flags = f"--what {what} {FLAGS.get(what, '')} --format {layout} --skip-existing".split()
    lab.run(*flags, tool=tool)
    before, again = lab.files(), lab.run(*flags, tool=tool)
    assert lab.files() == before != [] and "what it holds is unknown" not in again.err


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
