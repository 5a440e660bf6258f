"""The rules of docs/contributing.md that a parser can check."""

import ast
import dataclasses
import re

import pytest
from conftest import ROOT

import gcd2csv
import qgd2csv

SCRIPTS = ["qgd2csv.py", "gcd2csv.py", "sac2csv.py"]


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))) if isinstance(node, kind)]


def test_the_companions_use_just_what_is_listed_for_them():
    used = set()
    for script in SCRIPTS[1:]:
        used |= {node.attr for node in nodes(script, ast.Attribute) if ast.unparse(node.value) == "core"}
        used |= {name.name for node in nodes(script, ast.ImportFrom) if node.module == "qgd2csv" for name in node.names}
    assert used == set(" ".join(qgd2csv._FOR_COMPANIONS.values()).split())
    assert not [name for name in used if name.startswith("_")]


@pytest.mark.parametrize("script", [*SCRIPTS, "qgd2csv_verify.py"])
def test_no_private_member_is_touched_from_outside(script):
    private = [node for node in nodes(script, ast.Attribute) if node.attr[0] == "_" and node.attr[1] != "_"]
    assert [ast.unparse(node) for node in private if ast.unparse(node.value) not in ("self", "os")] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("qgd2csv_extras/**/*.py")), ids=lambda path: path.name)
def test_the_extras_import_none_of_the_scripts(path):
    modules = [node.module for node in nodes(path, ast.ImportFrom)]
    modules += [name.name for node in nodes(path, ast.Import) for name in node.names]
    assert not {f"{module}.py" for module in modules} & {*SCRIPTS, "qgd2csv_verify.py"}


def test_verifying_stands_on_the_public_api():
    used = [node for node in nodes("qgd2csv_verify.py", ast.Attribute) if ast.unparse(node.value).endswith("2csv")]
    assert {node.attr for node in used} <= {*qgd2csv.__all__, *gcd2csv.__all__} and used


@pytest.mark.parametrize("run", [qgd2csv.Run, gcd2csv.GcRun])
def test_a_run_offers_what_the_manual_lists_and_nothing_else(run):
    section = (
        (ROOT / "docs/python.md")
        .read_text("utf-8")
        .split(f"## {run.__module__}")[1]
        .split("| Member |")[1]
        .split("\n\n")[0]
    )
    listed = re.findall(r"(?:^\| |, )`(\w+)", "\n".join(re.findall(r"^\| .*? \|", section, re.MULTILINE)), re.MULTILINE)
    members = [*dir(run), *(field.name for field in dataclasses.fields(run))]
    assert {name for name in members if not name.startswith("_")} == set(listed)
