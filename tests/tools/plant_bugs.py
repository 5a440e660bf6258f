"""Plant small bugs, one at a time, and list those that no test notices. For Linux and macOS.

    pip install pytest-cov
    python tests/tools/plant_bugs.py 200 [SEED [FILE ...]]

The bugs go into a copy of the project: into the files that you name, or else into all of its source but the sections of
qgd2csv.py before "Selections". Each meets the tests that run its line, the quickest first. Those that start a process
of their own are not among them, so look at a survivor before you believe it.
"""

import ast
import copy
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import coverage

ROOT = Path(__file__).resolve().parents[2]
OPPOSITES = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.FloorDiv, ast.Div: ast.Mult, ast.FloorDiv: ast.Mult,
    ast.BitAnd: ast.BitOr, ast.And: ast.Or, ast.Or: ast.And, ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE,
    ast.GtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
}  # fmt: skip
TWINS = {"min": "max", "max": "min", "all": "any", "any": "all"}


def spoiled(node):
    """A wrong version of a piece of code, or None."""
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign) and type(node.op) in OPPOSITES:
        wrong = copy.copy(node)
        wrong.op = OPPOSITES[type(node.op)]()
        return wrong
    if isinstance(node, ast.Compare):
        return ast.Compare(node.left, [OPPOSITES[type(node.ops[0])](), *node.ops[1:]], node.comparators)
    if isinstance(node, ast.Constant) and isinstance(node.value, int):
        return ast.Constant(not node.value if isinstance(node.value, bool) else node.value + 1)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
        return node.operand
    if isinstance(node, ast.Name) and node.id in TWINS:
        return ast.Name(TWINS[node.id])
    if isinstance(node, ast.IfExp):
        return node.body
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        return ast.Pass()
    return None


def possible_bugs(project, names):
    """The path and the node of each."""
    every = sorted([*project.glob("*.py"), *project.glob("qgd2csv_extras/**/*.py")])
    for path in [project / name for name in names] or every:
        text = path.read_text(encoding="utf-8")
        first_line = text[: max(0, text.find("# ---- Selections"))].count("\n")
        functions = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef)]
        nodes = {node: None for function in functions for statement in function.body for node in ast.walk(statement)}
        in_texts = {inner for node in nodes if isinstance(node, ast.JoinedStr) for inner in ast.walk(node)}
        yield from (
            (path, node) for node in nodes if node not in in_texts and spoiled(node) and node.lineno > first_line
        )


def with_bug(source, node):
    starts = [0, *(match.end() for match in re.finditer(b"\n", source))]
    wrong = ast.unparse(spoiled(node)) if isinstance(node, ast.stmt) else f"({ast.unparse(spoiled(node))})"
    start, end = starts[node.lineno - 1] + node.col_offset, starts[node.end_lineno - 1] + node.end_col_offset
    return source[:start] + wrong.encode() + source[end:]


def pytest(project, *arguments):
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(
        command, cwd=project, capture_output=True, text=True, timeout=1200 if "--cov=." in arguments else 150
    )


def survey(project):
    """The seconds that each test takes, and the coverage that says which tests run a line."""
    done = pytest(project, "--cov=.", "--cov-context=test", "--cov-report=", "--durations=0", "-vv")
    assert not done.returncode, done.stdout[-3000:]
    seconds = {name: float(time) for time, name in re.findall(r"^([\d.]+)s call +(.*)$", done.stdout, re.MULTILINE)}
    data = coverage.CoverageData(str(project / ".coverage"))
    data.read()
    return defaultdict(float, seconds), data


def is_noticed(project, path, node, tests):
    source = path.read_bytes()
    path.write_bytes(with_bug(source, node))
    (project / "chosen").write_text("\n".join(tests))
    try:
        return bool(tests) and pytest(project, "-x", "--tb=no", "@chosen").returncode != 0
    except subprocess.TimeoutExpired:
        return True
    finally:
        path.write_bytes(source)


def main(count, seed=0, *names):
    with tempfile.TemporaryDirectory() as folder:
        project = Path(
            shutil.copytree(ROOT, Path(folder, "project"), ignore=shutil.ignore_patterns(".*", "__pycache__"))
        )
        os.symlink(ROOT.parent / "shared", Path(folder, "shared"))
        seconds, data = survey(project)
        survivors = 0
        for path, node in random.Random(int(seed)).sample(list(possible_bugs(project, names)), int(count)):
            contexts = data.contexts_by_lineno(str(path)).get(node.lineno, [])
            tests = sorted({context.rpartition("|")[0] for context in contexts if context}, key=seconds.__getitem__)
            if not is_noticed(project, path, node, tests):
                survivors += 1
                change = f"{ast.unparse(node)[:90]}  ->  {ast.unparse(spoiled(node))[:90]}"
                print(f"{path.name}:{node.lineno} ({len(tests)} tests): {change}", flush=True)
    print(f"{survivors} of {count} bugs went unnoticed")


if __name__ == "__main__":
    main(*sys.argv[1:])
