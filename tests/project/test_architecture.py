"""The rules of docs/development/contributing.md that a parser can check."""

import ast
import dataclasses
import graphlib
import re
from bisect import bisect

import pytest
from conftest import ROOT

import gcd2csv
import qgd2csv
import sac2csv

SCRIPTS = ["qgd2csv.py", "gcd2csv.py", "sac2csv.py"]
EXTRAS = sorted(ROOT.glob("qgd2csv_extras/**/*.py"))


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))) if isinstance(node, kind)]


def test_the_companions_and_the_extras_use_just_the_names_without_an_underscore():
    used = set()
    for path in [*SCRIPTS[1:], *EXTRAS]:
        used |= {node.attr for node in nodes(path, ast.Attribute) if ast.unparse(node.value) == "core"}
        used |= {name.name for node in nodes(path, ast.ImportFrom) if node.module == "qgd2csv" for name in node.names}
    statements = ast.parse((ROOT / "qgd2csv.py").read_text(encoding="utf-8")).body
    offered = {name for statement in statements for name in names_defined_by(statement) if name[0] != "_"}
    assert used - {"ReadError", "extras"} == offered - {*qgd2csv.__all__, "Masses"}


@pytest.mark.parametrize("script", [*SCRIPTS, "qgd2csv_verify.py"])
def test_no_private_member_is_touched_from_outside(script):
    """But `draft_targets` takes its own module's runs as they were read."""
    private = [node for node in nodes(script, ast.Attribute) if node.attr[0] == "_" and node.attr[1] != "_"]
    touched = {ast.unparse(node) for node in private if ast.unparse(node.value) not in ("self", "os")}
    assert touched == {"qgd2csv.py": {"run._qgd"}, "gcd2csv.py": {"run._gcd"}}.get(script, set())


def imports_of(path):
    names = [f"{node.module}.{name.name}" for node in nodes(path, ast.ImportFrom) for name in node.names]
    return names + [name.name for node in nodes(path, ast.Import) for name in node.names]


def test_the_extras_stand_on_qgd2csv_alone_and_mirror_none_of_its_types():
    imports = {name for path in EXTRAS for name in imports_of(path)}
    assert {name.split(".")[0] for name in imports if "2csv" in name} == {"qgd2csv", "qgd2csv_extras"}
    assert "typing.Protocol" not in imports


def test_the_converters_reach_the_extras_through_one_door_and_use_all_of_it():
    assert [name for script in SCRIPTS for name in imports_of(script) if "qgd2csv_extras" in name] == [
        "qgd2csv_extras.door"
    ]
    asked = {
        node.attr for each in SCRIPTS for node in nodes(each, ast.Attribute) if ast.unparse(node.value) == "extras"
    }
    offered = {node.name for node in nodes("qgd2csv_extras/door.py", ast.FunctionDef)}
    assert {name for name in asked if name.islower()} == offered


def names_defined_by(statement):
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    targets = statement.targets if isinstance(statement, ast.Assign) else [getattr(statement, "target", ast.Pass())]
    return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]


def uses_of_later_sections(source):
    """What a section takes from one below it, in its code or its annotations."""
    starts = [number for number, line in enumerate(source.splitlines(), 1) if line.startswith("# ---- ")]
    statements = ast.parse(source).body
    section_of = {name: bisect(starts, each.lineno) for each in reversed(statements) for name in names_defined_by(each)}
    found = set()
    for statement in statements:
        nodes = list(ast.walk(statement))
        local = {node.arg for node in nodes if isinstance(node, ast.arg)}
        local |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        used = {node.id for node in nodes if isinstance(node, ast.Name)} - local
        found |= {name for name in used if section_of.get(name, 0) > bisect(starts, statement.lineno)}
    return found


def test_a_section_of_qgd2csv_uses_only_those_above_it():
    source = (ROOT / "qgd2csv.py").read_text(encoding="utf-8")
    assert uses_of_later_sections(source) == set()
    planted = source.replace(
        "\n# ---- Container", "\ndef early(run: Run): return _HEADER, _FILE_TYPES\n# ---- Container"
    )
    assert uses_of_later_sections(planted) == {"Run", "_FILE_TYPES"}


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


def test_the_batch_and_the_command_line_name_no_table_and_no_type_of_input():
    source = (ROOT / "qgd2csv.py").read_text(encoding="utf-8")
    shared = ast.parse(source[source.index("# ---- Batch: options") : source.index("# ---- Tables that the commands")])
    tools = (qgd2csv._QGD2CSV, gcd2csv._GCD2CSV, sac2csv._SAC2CSV)
    tables = {content.name for tool in tools for content in tool.contents}
    words = (tables - {"targets"}) | {tool.extension for tool in tools}  # which is the name of a flag too
    texts = {node.value for node in ast.walk(shared) if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    assert "wide" in texts and texts & words == set()
    assert [text for text in texts if re.search(f"--what ({'|'.join(tables)})", text)] == []


def test_the_extras_import_each_other_in_no_circle():
    needs = {}
    for path in EXTRAS:
        imports = [node for node in nodes(path, ast.ImportFrom) if node.level]
        places = [(path.parents[node.level - 1].joinpath(*(node.module or "").split(".")), node) for node in imports]
        needs[path.with_suffix("")] = {
            place / name.name if place.is_dir() else place for place, node in places for name in node.names
        }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 40  # it raises at a circle


def test_no_field_of_a_dataclass_names_the_late_pandas():
    """Python 3.15 looks up such an annotation, which would load pandas for every command."""
    fields = [
        field for each in nodes("qgd2csv.py", ast.ClassDef) for field in each.body if isinstance(field, ast.AnnAssign)
    ]
    assert fields and [ast.unparse(each) for each in fields if ast.unparse(each.annotation).startswith("pd.")] == []
