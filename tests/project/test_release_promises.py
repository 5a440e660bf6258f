"""A program written against a release keeps working.

The records are of dfd8afa, fd424c8, cec91b2, b1e6f23, 73bd30e, 9e68a3e and 82f2bc1.
"""

import importlib
import json
import os
import re
import shutil

import pytest
import release
from build_qgd import mixed, qgd

from qgd2csv import read_qgd

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(release.RECORDS.glob("*.json"))}
EACH_TOOL = [(version, tool) for version in RELEASES for tool in release.TOOLS]


@pytest.mark.parametrize(("version", "tool"), EACH_TOOL)
def test_names_and_signatures(version, tool):
    today = release.public_names(tool)
    for name, promised in RELEASES[version]["names"][tool].items():
        assert name in today
        if promised is not None:
            named = [each for each in promised if not each.startswith("VAR_KEYWORD")]  # the next test covers these
            assert today[name][: len(named)] == named, name
            assert all("=" in added or added.startswith("VAR_") for added in today[name][len(named) :]), name


@pytest.mark.parametrize("method", ["tic", "long", "wide"])
def test_the_keywords_of_the_tables(lab, method):
    table = getattr(read_qgd(lab.put("a.qgd", qgd(mixed()))), method)
    keywords = {"event": 0, "rt": "1:1.04", "mz": None, "intensity": "vendor", "mz_boundary": 0.65}
    frame = table(kind="scan", **keywords)
    assert set(frame["rt / ms"]) == {60000, 61800}
    assert frame.attrs["options"] == {"kind": "scan", **keywords}


@pytest.mark.parametrize(("version", "tool"), EACH_TOOL)
def test_flags(version, tool):
    today = release.flags(tool)
    for flag, words in RELEASES[version]["flags"][tool].items():
        assert set(words) <= set(today[flag]), flag


@pytest.mark.parametrize("command", release.COMMANDS)
def test_tables_keep_their_names_and_bytes(lab, command):
    """A command runs once, and is held to each release's record of it."""
    release.write_inputs(lab.folder)
    today = release.results(command)
    for record in RELEASES.values():
        if command in record["commands"]:
            keeps(record["commands"][command], today)


def test_each_recorded_command_is_run():
    assert {command for record in RELEASES.values() for command in record["commands"]} == set(release.COMMANDS)


def keeps(promised, today):
    assert (today["status"], list(today["tables"])) == (promised["status"], list(promised["tables"]))
    assert today.get("recipes") == promised.get("recipes")
    for name, table in promised["tables"].items():
        if isinstance(table, str):
            assert today["tables"][name] == table, name
        else:  # may have gained columns at the end
            for line, old in zip(today["tables"][name], table, strict=True):
                if table[0].endswith(",warnings"):  # whose wording is not promised
                    old = re.sub(r',("([^"]|"")*"|[^,"]*)$', "", old)
                assert f"{line},".startswith(f"{old},"), name


@pytest.mark.parametrize(
    ("version", "command"), [(v, c) for v in RELEASES if (release.RECORDS / v).is_dir() for c in release.kept_by(v)]
)
def test_skip_existing_recognises_what_a_release_wrote(lab, version, command):
    if os.name == "nt" and version >= "1.5.0" and "--targets" in command:
        pytest.skip("a warning in this record, and so their digest, spells the path of the targets as Linux does")
    release.write_inputs(lab.folder)
    shutil.copytree(release.RECORDS / version, lab.output, copy_function=shutil.copyfile)  # Wine lacks the default
    if command.endswith("--plot"):  # a CSV has the line ends of its platform
        (lab.output / "rga.csv").write_text((lab.output / "rga.csv").read_text())
    before = lab.files()
    tool, *flags = command.split()
    result = lab.run(*flags, "--skip-existing", tool=importlib.import_module(tool))
    assert (result.status, lab.files(), "skipped" in result.out) == (0, before, True)
    assert "unknown" not in result.err


def test_skip_existing_renews_the_found_areas_of_an_older_release(lab):
    """1.6.0 wrote that workbook with this very command."""
    release.write_inputs(lab.folder)
    lab.put("times.csv", b"name,rt\nA,1.4\n")
    lab.output.mkdir()
    shutil.copyfile(release.RECORDS / "1.6.0/p_found.xlsx", lab.output / "p_found.xlsx")
    command = "peaks/p.qgd --what areas --targets times.csv --to xlsx --suffix _found --skip-existing"
    assert "holds something else" in lab.run(*command.split()).err and len(lab.files()) == 2
    assert "skipped" in lab.run(*command.split()).out and len(lab.files()) == 2
