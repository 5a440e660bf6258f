"""Finding inputs, naming outputs, messages and exit statuses."""

import itertools
import os
import re
import shutil
from pathlib import Path

import pytest
from build_qgd import SATURATED, Record, mixed, qgd, scans
from conftest import ROOT

import qgd2csv

RUN = qgd(scans())


def test_the_bare_command_goes_on_after_a_failure(lab):
    for name in ("b.QGD", "c 標準.qgd", "._b.qgd", "notes.txt", "below/d.qgd"):
        lab.put(name, RUN)
    lab.put("a.qgd", b"junk")
    result = lab.run()
    assert (result.status, lab.files()) == (1, ["b.csv", "c 標準.csv"])
    assert re.fullmatch(r"error: input.a\.qgd: this is no Shimadzu data file.*\n", result.err)
    assert result.out.endswith("2 converted, 1 failed.\n")


@pytest.mark.parametrize("name", ["B4NF.7_C23", "B4NF.7_C23.QGD", "input/B4NF.7_C23", "~/input/B4NF.7_C23.QGD"])
def test_file_takes_a_path_or_a_name(lab, monkeypatch, name):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(lab.folder))
    lab.put("B4NF.7_C23.QGD", RUN)
    lab.put("B4NF.qgd", RUN)
    assert (lab.run("--file", name, "--output-dir", "~/output/new").status, lab.files()) == (0, ["new/B4NF.7_C23.csv"])


def test_another_extension_stays_in_the_name(lab):
    assert (lab.run(lab.put("B4NF.7", RUN), lab.put("B4NF.8", RUN)).err, lab.files()) == (
        "",
        ["B4NF.7.csv", "B4NF.8.csv"],
    )


def test_a_named_input_folder_goes_before_the_current_one(lab):
    lab.put("a.qgd", RUN)
    Path("a.qgd").write_bytes(b"junk")
    assert lab.run("--input-dir", "input", "--file", "a").status == 0


@pytest.mark.parametrize("args", [["--input-dir", "gone"], ["--input-dir", "."], ["--file", "gone"], ["gone/*.qgd"]])
def test_nothing_found(lab, args):
    assert args[-1] in lab.refusal(*args)


@pytest.mark.parametrize(
    "flags",
    [
        "--what UV", "--format tall", "--rt 5", "--rt 9:5", "--rt :", "--mz 40,5:300", "--mz 73,05", "--mz x",
        "--mz-boundary 65", "--encoding hex", "--encoding none", "--sep ab", "--jobs 0",
        "--decimal , --sep ,", "--mz 50-100,147", "--rt=-5",
        "--overwrite --skip-existing", "--what TIC --mz 73", "--what info --rt 1:2",
    ],
)  # fmt: skip
def test_wrong_usage(lab, flags):
    lab.put("a.qgd", RUN)
    result = lab.run(*flags.split())
    assert (result.status, lab.files()) == (2, [])
    assert re.split("[ =]", flags)[0] in result.err


def test_help_and_version(lab):
    flags = re.findall(r"^  (--[a-z-]+)", lab.run("--help").out, re.MULTILINE)
    assert flags[:5] == ["--input-dir", "--output-dir", "--file", "--what", "--format"]
    assert lab.run("--version").out == f"qgd2csv {qgd2csv.__version__}\n"


@pytest.mark.parametrize("hard_links", [True, False])
def test_an_output_is_never_overwritten(lab, monkeypatch, hard_links):
    def unsupported(*paths):
        raise OSError("no hard links")

    monkeypatch.setattr(os, "link", os.link if hard_links else unsupported)
    monkeypatch.setattr("time.strftime", lambda form: "_T")
    lab.put("a.qgd", RUN)
    lab.output.mkdir()
    (lab.output / "a.csv").write_text("mine")
    lab.run("--metadata"), lab.run()
    assert lab.files() == ["a.csv", "a_T.csv", "a_T.json", "a_T_1.csv"]
    assert lab.lines("a.csv") == ["mine"]


def test_the_time_stamp(lab):
    lab.put("a.qgd", RUN)
    assert ["--suffix" in lab.run().out for _ in range(2)] == [False, True]
    assert re.fullmatch(r"a_\d{8}_\d{6}\.csv", lab.files()[1])


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("--what TIC --metadata", "a_SIM_v.2.csv a_v.2.csv a_v.2.json"),
        ("--what TIC,info", "a_TIC_SIM_v.2.csv a_TIC_v.2.csv info_v.2.csv"),
        ("--what TIC --combine", "combined_TIC_SIM_v.2.csv combined_TIC_v.2.csv"),
        ("--to mzml", "a_v.2.mzML"),
    ],
)
def test_a_suffix_ends_the_name_of_each_output(lab, flags, names):
    lab.put("a.qgd", qgd(mixed()[:2]))
    for _ in range(2):
        assert lab.run(*flags.split(), "--suffix", "_v.2", "--skip-existing").status == 0
    assert lab.files() == names.split()


@pytest.mark.parametrize("suffix", ["/../b", "\\b", ":stream", "?", "a\n"])
def test_a_suffix_cannot_name_another_place(lab, suffix):
    lab.put("a.qgd", RUN)
    result = lab.run("--suffix", suffix)
    assert (result.status, lab.output.exists(), "cannot hold a folder" in result.err) == (2, False, True)


def test_a_name_that_another_process_takes_at_the_last_moment(lab, monkeypatch):
    def overtaken(old, new, rename=qgd2csv._rename_new):
        if new.name == "a.json":
            new.write_text("theirs")
        rename(old, new)

    monkeypatch.setattr(qgd2csv, "_rename_new", overtaken)
    lab.put("a.qgd", RUN)
    assert lab.run("--metadata").status == 0
    assert [re.sub(r"\d", "", name) for name in lab.files()] == ["a.json", "a__.csv", "a__.json"]
    assert lab.lines("a.json") == ["theirs"]


def test_skip_existing_writes_what_is_missing_and_overwrite_replaces(lab):
    lab.put("a.qgd", qgd(mixed()))
    lab.run()
    (lab.output / "a.csv").write_text("mine")
    assert "0 converted, 0 failed, 1 skipped" in lab.run("--skip-existing").out
    (lab.output / "a_SIM.csv").unlink()
    lab.run("--skip-existing")
    assert (lab.files(), lab.lines("a.csv")) == (["a.csv", "a_MRM.csv", "a_SIM.csv"], ["mine"])
    lab.run("--overwrite")
    assert (len(lab.files()), len(lab.lines("a.csv"))) == (3, 5)


def test_an_output_that_is_open_in_excel(lab, monkeypatch):
    def locked(*paths):
        raise PermissionError(13, "Access is denied")

    lab.put("a.qgd", RUN)
    lab.run()
    monkeypatch.setattr(os, "replace", locked)
    monkeypatch.setattr(qgd2csv, "_RENAME_PAUSES", [0])
    result = lab.run("--overwrite", "--what", "TIC")
    assert (result.status, lab.files(), lab.lines("a.csv")[0][:8]) == (1, ["a.csv"], "rt / min")
    assert "a.csv: it is open in Excel" in result.err


@pytest.mark.parametrize("held", ["a.csv", "a_SIM.csv", "a_MRM.csv"])
def test_overwrite_replaces_all_of_a_set_or_none(lab, monkeypatch, held):
    def as_on_windows(old, new, replace=os.replace):
        if held in (Path(old).name, Path(new).name):
            raise PermissionError(13, "Access is denied", str(old), None, str(new))
        replace(old, new)

    lab.put("a.qgd", qgd(mixed()))
    lab.run()
    before = {name: lab.lines(name) for name in lab.files()}
    with monkeypatch.context() as patch, (lab.output / held).open():
        patch.setattr(qgd2csv, "_RENAME_PAUSES", [0])
        if os.name != "nt":
            patch.setattr(os, "replace", as_on_windows)
        result = lab.run("--overwrite", "--what", "TIC", "--metadata")
    assert (result.status, {name: lab.lines(name) for name in lab.files()}) == (1, before)
    assert f"{held}: it is open in Excel" in result.err
    assert lab.run("--overwrite", "--what", "TIC").status == 0
    assert [lab.lines(name)[0].endswith(",intensity") for name in lab.files()] == [True] * 3


@pytest.mark.parametrize("blocked", [2, 3, 4, 6, 99])
@pytest.mark.parametrize("first", range(6))
def test_an_old_output_is_never_lost_whichever_renames_are_blocked(lab, monkeypatch, first, blocked):
    """Three old files step aside and three new ones take their names. A blocked rename is tried twice."""
    calls = itertools.count()

    def scanner(old, new, replace=os.replace):
        if first <= next(calls) < first + blocked:
            raise PermissionError(13, "Access is denied", str(old), None, str(new))
        replace(old, new)

    old = {name: f"my {name}" for name in ("a.csv", "a_SIM.csv", "a_MRM.csv")}
    for name, text in old.items():
        lab.put(f"../output/{name}", text.encode())
    lab.put("a.qgd", qgd(mixed()))
    monkeypatch.setattr(qgd2csv, "_RENAME_PAUSES", [0])
    monkeypatch.setattr(os, "replace", scanner)
    result = lab.run("--overwrite")
    places = dict(re.findall(r"the old (\S+) is kept as output.([^;\s]+)", result.err))
    assert (result.status, {name: lab.lines(places.get(name, name))[0] for name in old}) == (1, old)


def test_overwrite_spares_a_folder_of_the_outputs_name(lab):
    lab.put("a.qgd", qgd(mixed()))
    lab.put("../output/a_SIM.csv/mine.txt", b"mine")
    assert (lab.run("--overwrite").status, lab.files()) == (1, ["a_SIM.csv/mine.txt"])


def test_an_output_folder_that_is_a_file(lab):
    assert "cannot create the output folder" in lab.refusal("--output-dir", lab.put("a.qgd", RUN))


def test_arguments_wildcards_and_subfolders(lab):
    for name in ("[x]/a1.qgd", "[x]/a2.qgd", "[x]/a.txt", "day/b.qgd", "day/1/b.qgd"):
        lab.put(name, RUN)
    assert lab.run("input/[x]/a*", "--recursive", "input/day", "input/day/b.qgd").status == 0
    assert lab.files() == ["1/b.csv", "a1.csv", "a2.csv", "b.csv"]


def test_two_inputs_never_claim_one_output(lab):
    names = {"x/a.qgd": qgd(mixed()), "y/A.qgd": qgd(scans(7)), "y/a_SIM.qgd": RUN, "y/a_2.qgd": qgd(scans(9))}
    result = lab.run("--overwrite", *(lab.put(name, data) for name, data in names.items()))
    rows = {name: len(lab.lines(name)) - 1 for name in lab.files()}
    assert rows == {"a.csv": 4, "a_MRM.csv": 4, "a_SIM_2.csv": 4, "A_3.csv": 7, "a_SIM.csv": 20, "a_2.csv": 9}
    assert "gets A_3.csv" in result.err


def test_quiet_leaves_warnings_and_errors(lab):
    lab.put("a.qgd", RUN)
    lab.put("b.qgd", b"")
    result = lab.run("--quiet", "--what", "peaks")
    assert (result.out, [line.split(":")[0] for line in result.err.splitlines()]) == ("", ["warning", "error"])


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_the_lone_script_on_a_console_that_lacks_the_characters(lab, encoding):
    lab.put("標準.qgd", qgd([Record(0, [(800, SATURATED)], width=4)]))
    lab.put("試料.qgd", b"")
    result = lab.process(script=shutil.copy(ROOT / "qgd2csv.py", "."), env=os.environ | {"PYTHONIOENCODING": encoding})
    assert (result.status, lab.files(), len(result.err.splitlines())) == (1, ["標準.csv"], 2)
    assert "Scan 0: corrected n_bytes from 1 -> 4" in result.out


@pytest.mark.parametrize(
    ("name", "flags"), [("a.csv", ""), ("combined_areas.csv", "--combine"), ("../output/a.csv", "--jobs 2")]
)
def test_no_output_replaces_the_targets(lab, name, flags):
    lab.put("a.qgd", qgd(scans())), lab.put("b.qgd", qgd(scans()))
    lab.output.mkdir()
    (lab.output / name).write_text("name,start,end\nA,1,1.1\n")
    result = lab.run("--what", "areas", "--targets", f"output/{name}", "--overwrite", *flags.split())
    assert (result.status, lab.lines(name)) == (0, ["name,start,end", "A,1,1.1"]) and "is an input" in result.err
    (stamped,) = lab.output.glob("*_20*.csv")
    assert "A" in stamped.read_text()


def test_no_output_replaces_another_run(lab):
    lab.put("a.qgd", qgd(scans()))
    run = lab.put("a.csv", qgd(scans(3)))
    lab.run("input/a.qgd", "input/a.csv", "--output-dir", "input", "--overwrite")
    assert run.read_bytes() == qgd(scans(3)) and len(list(run.parent.glob("a_20*.csv"))) == 1
