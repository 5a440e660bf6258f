"""What a release promises: its public names, its flags and the bytes of its tables.

`python tests/release.py FOLDER` records them from the scripts in that folder, such as a checkout of the release, in
tests/releases/<version>.json. test_release.py holds today's code to every such record.
"""

import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import os
import re
import sys
import tempfile
from pathlib import Path

import build_gcd
import build_qgd
import build_sac
from build_compound import compound
from build_qgd import SATURATED, Record

RECORDS = Path(__file__).resolve().parent / "releases"
TOOLS = ("qgd2csv", "gcd2csv", "sac2csv")

QGD_FLAGS = [
    "", "--format long", "--what TIC", "--what peaks", "--what info", "--intensity vendor",
    "--intensity vendor --format long", "--intensity vendor --what TIC", "--mz-boundary 0.65", "--event 1",
    "--rt 1,02:8", "--mz 40:75", "--mz 73.05,59 --format long", "--sep ; --decimal , --format long", "--sep tab",
    "--salvage", "--salvage --what TIC", "--encoding cp1251 --what peaks", "--recursive --quiet --skip-existing",
    "--input-dir input --file mixed --overwrite", "input/edges.qgd input/mix*",
]  # fmt: skip
GCD_FLAGS = ["", "--format long", "--what peaks", "--what peak_table", "--what info", "--rt :0.001 --encoding cp1252"]
SAC_FLAGS = ["", "--format long", "--what cycles", "--what info", "--mz 11", "--rt 0.5: --mz :10", "--salvage"]
COMMANDS = [
    f"{tool} {flags}".strip()
    for tool, every in zip(TOOLS, (QGD_FLAGS, GCD_FLAGS, SAC_FLAGS), strict=True)
    for flags in every
]


def write_inputs(folder):
    edges = [
        Record(60000, [(710, 500), (730, 600), (733, 10), (750, 7)], code=3),
        Record(60100, []),
        Record(66000, [(1461, SATURATED | 6924618), (1462, 0)], width=4),
    ]
    peaks = build_qgd.peak_streams([(63000, 250.0, 9.5, "=2,4-phénol"), (69000, 0.1, 1e-7, "")])
    cut = build_qgd.streams(build_qgd.mixed())
    cut[build_qgd.RAW + "MS Raw Data"] = cut[build_qgd.RAW + "MS Raw Data"][:-5]
    files = {
        "edges.qgd": compound(build_qgd.streams(edges) | peaks),
        "mixed.qgd": build_qgd.qgd(build_qgd.mixed(12), wide_index=True),
        "cut.qgd": compound(cut),
        "below/plain.qgd": build_qgd.qgd(build_qgd.scans(), version=3),
        "second.qgd": (RECORDS.parents[1] / "input/synthetic_sim.qgd").read_bytes(),
        "two.gcd": compound(build_gcd.two_channels()),
        "old.gcd": compound(build_gcd.old_streams([build_gcd.Channel([1.5, 2], delay=500)])),
        "two.sac": build_sac.two_scans(),
        "cut.sac": build_sac.two_scans()[:-1],
    }
    for name, data in files.items():
        path = Path(folder, "input", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def call(tool, arguments):
    """The exit status and stdout of a command."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        try:
            status = importlib.import_module(tool).main(arguments)
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue()


def results(command):
    """Run a command beside input/. Tables that may gain columns are kept as lines, the others as a digest."""
    tool, *flags = command.split()
    with tempfile.TemporaryDirectory() as output:
        status, _ = call(tool, [*flags, "--jobs", "1", "--output-dir", output])
        tables = {}
        for path in sorted(Path(output).rglob("*.csv")):
            data = path.read_bytes().replace(os.linesep.encode(), b"\n")
            may_grow = "peak" in command or "info" in command
            name = path.relative_to(output).as_posix()
            tables[name] = data.decode().splitlines() if may_grow else hashlib.sha256(data).hexdigest()[:20]
    return {"status": status, "tables": tables}


def flags(tool):
    """Each flag of --help, with the words that it lists."""
    listed = re.findall(r"^  (?:-h, )?(--[a-z-]+)(?: \{(.*?)\})?", call(tool, ["--help"])[1], re.MULTILINE)
    return {flag: words.split(",") if words else [] for flag, words in listed}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in found]


def public_names(tool):
    """{name: parameters} of all that `__all__` leads to. What is not a function has None."""
    module, names = importlib.import_module(tool), {}
    for name in module.__all__:
        value = getattr(module, name)
        names[name] = parameters(value) if inspect.isfunction(value) else None
        if dataclasses.is_dataclass(value):
            members = {field.name: None for field in dataclasses.fields(value)} | dict(vars(value))
            for member, item in members.items():
                if not member.startswith("_"):
                    names[f"{name}.{member}"] = parameters(item) if inspect.isfunction(item) else None
    return names


def record(release):
    sys.path.insert(0, os.path.abspath(release))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs(folder)
        promised = {
            "names": {tool: public_names(tool) for tool in TOOLS},
            "flags": {tool: flags(tool) for tool in TOOLS},
            "commands": {command: results(command) for command in COMMANDS},
        }
        os.chdir(RECORDS)
    version = importlib.import_module("qgd2csv").__version__
    (RECORDS / f"{version}.json").write_text(json.dumps(promised, indent=1) + "\n", encoding="ascii")


if __name__ == "__main__":
    record(sys.argv[1])
