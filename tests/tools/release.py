"""What a release promises: its public names, its flags, the bytes of its tables, and the recipes in its other outputs.

`python tests/tools/release.py FOLDER` records them from the scripts in that folder, such as a checkout of the release,
in tests/releases/<version>.json. A promise stands once, with the first release that made it, and the tests hold today's
code to all of them. The folder of the same name keeps a file of each type that the release wrote, which --skip-existing
must go on recognising.
"""

import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import math
import os
import re
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "builders"))

import build_gcd
import build_qgd
import build_sac
from build_compound import compound
from build_qgd import SATURATED, Record

RECORDS = Path(__file__).resolve().parents[1] / "releases"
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
# These have inputs of their own, so that the record of 1.0.0 stays as it is.
QGD_FLAGS += [f"more {flags}" for flags in [
    "--what MS1,TIC,BPC,peaks", "--what BPC --mz 41:44", "--what spectrum --rt 1.05", "--what info --combine",
    "--what spectrum --rt 1.03:1.09 --background 1:1.02 --combine", "--what TIC,BPC --combine", "--mz 40:42 --combine",
    "--mz 41,73 --combine --format long", "--what TIC --combine --format long", "--what peaks --combine",
    "--what peaks --combine --value area", "--what TIC --combine --intensity vendor --decimal ,",
    "--to xlsx --metadata", "--to parquet --format long --mz 41 --rt 1:2", "--to cdf",
    "--to mzml --mz-boundary 0.7 --mz 41", "--what spectrum --rt 1.05 --background 1 --to msp --encoding cp1250",
    "--what peaks --combine --value height --to xlsx",
]]  # fmt: skip
GCD_FLAGS += [f"more {flags}" for flags in [
    "--what chroms,compounds,status", "--what status --format long", "--combine", "--combine --format long",
    "--what status --combine", "--what compounds --combine", "--what compounds --combine --value area",
    "--what peaks --combine", "--what peaks --combine --value concentration", "--to cdf --rt 0.001:",
    "--what compounds --combine --to xlsx --metadata",
]]  # fmt: skip
SAC_FLAGS += [f"more {flags}" for flags in [
    "--what trend --mz 10,11", "--what trend,cycles --mz 10:11 --combine", "--format long --combine", "--to xlsx",
]]  # fmt: skip
QGD_FLAGS += [
    "methods --what method --combine",
    "methods --what method,TIC --suffix _x",
    "more --t cdf --ionization NCI",
]
GCD_FLAGS += ["methods --what method", "methods --what method --combine"]
QGD_FLAGS += [f"peaks --what areas --targets peaks/targets.csv {flags}".strip() for flags in [
    "", "--combine", "--combine --value height --intensity stored", "--combine --format long", "--to xlsx --metadata",
    "--combine --to xlsx --plot",
]]  # fmt: skip
GCD_FLAGS += [f"peaks --what areas --targets peaks/targets.csv --combine --to {to}" for to in ("csv", "parquet")]
QGD_FLAGS += [f"peaks --what areas --targets peaks/ratios.csv {flags}".strip() for flags in [
    "", "--combine", "--combine --value rt --to xlsx",
]]  # fmt: skip
QGD_FLAGS += ["peaks --what spectrum,areas --rt 1.4 --targets peaks/ratios.csv --to parquet"]
QGD_FLAGS += [f"peaks --what {flags}" for flags in [
    "targets --to xlsx", "spectrum --targets peaks/targets.csv --to msp",
    "spectrum --targets peaks/ratios.csv --to msp --combine",
]]  # fmt: skip
COMMANDS = [
    f"{tool} {flags}".strip()
    for tool, every in zip(TOOLS, (QGD_FLAGS, GCD_FLAGS, SAC_FLAGS), strict=True)
    for flags in every
]
KEPT = [
    "qgd2csv more/a.qgd --to xlsx --metadata", "qgd2csv more/a.qgd --to parquet", "qgd2csv more/a.qgd --to cdf",
    "qgd2csv more/a.qgd --to mzml", "qgd2csv more/a.qgd --what peaks --to msp", "gcd2csv more/gc.gcd --to cdf",
    "gcd2csv more --what compounds --combine --to xlsx", "sac2csv more/rga.sac --plot",
]  # fmt: skip
KEPT_SINCE = {"1.3.0": ["qgd2csv peaks --what areas --targets peaks/targets.csv --combine --to xlsx"]}


def kept_by(version):
    """The commands whose files lie in the folder of a release."""
    return KEPT + [command for since, commands in KEPT_SINCE.items() if since <= version for command in commands]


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
    named = build_qgd.peak_streams([(63000, 250.0, 9.5, "Decane"), (64200, 5.0, 2.5, "Decane"), (64800, 1, 1, "")])
    compounds = [build_gcd.Compound("Ácido", 1, 12.5, 0.25), build_gcd.Compound("Hexanal", error=1)]
    calibrated = build_gcd.compound_streams([*compounds, build_gcd.Compound("=Linalool", 5, 6, 0, error=65)])
    peaks = build_gcd.peak_table([(0x10, 40, 12.5, 5, 0.25, 1), (0x10, 160, 9, 3, 0, 0), (0x10, 200, 6, 3, 0, 3)])
    more = {
        "a.qgd": compound(build_qgd.streams(build_qgd.scans(12)) | named),
        "b.qgd": build_qgd.qgd([*build_qgd.scans(9, range(41, 75)), *build_qgd.mixed(6)[9:]]),
        "gc.gcd": compound(build_gcd.quantified() | calibrated | {"LSS Data Processing/PT-GC.1.1.DET.1.DetCh": peaks}),
        "two.gcd": compound(build_gcd.two_channels()),
        "rga.sac": build_sac.sac([build_sac.Analog([[1, 5, 2, 9, 1, 0.5], [1, 6, 2, 8, 1, 0.5]], first=9.5, width=3)]),
    }
    files |= {f"../more/{name}": data for name, data in more.items()}
    files["../methods/m.qgd"] = compound(build_qgd.streams(build_qgd.scans()) | build_qgd.method_streams())
    files["../methods/m.gcd"] = compound(build_gcd.quantified() | build_gcd.method_streams())
    bell = [round(9000 * math.exp(-((k - 40) ** 2) / 50)) + 7 * k + k * k % 5 for k in range(81)]
    ions = [Record(60000 + 600 * k, [(1141, 470 + value), (1420, 470 + value // 3)]) for k, value in enumerate(bell)]
    files["../peaks/p.qgd"] = build_qgd.qgd(ions)
    files["../peaks/p.gcd"] = compound(build_gcd.streams([build_gcd.Channel(bell, interval=600, delay=60000)]))
    files["../peaks/targets.csv"] = b"name,start,end,mz\nIons,1.203,1.6,57 71\nAll,1.18,1.617,\nLate,7,8,57\n"
    files["../peaks/ratios.csv"] = b"name,start,end,mz,relative to\nA,1.2,1.6,71,B\nB,1.2,1.6,57,\nC,1.6,1.7,57,\n"
    for name, data in files.items():
        path = Path(os.path.normpath(Path(folder, "input", name)))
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
        tables, recipes = {}, {}
        for path in sorted(Path(output).rglob("*.*"), key=Path.as_posix):  # Paths themselves sort by the platform
            data = path.read_bytes().replace(os.linesep.encode(), b"\n")
            may_grow = re.search(r"what \S*(peak|info|method)", command) and "MS1" not in command
            name = path.relative_to(output).as_posix()
            if path.suffix == ".csv":
                tables[name] = data.decode().splitlines() if may_grow else hashlib.sha256(data).hexdigest()[:20]
            else:
                recipes[name] = re.search(rb"qgd2csv-recipe-[0-9a-f]{16}", data)[0].decode()
    return {"status": status, "tables": tables} | ({"recipes": recipes} if recipes else {})


def flags(tool):
    """Each flag of --help, with the words that it lists."""
    listed = re.findall(r"^  (?:-h, )?(--[a-z-]+)(?: \{(.*?)\})?", call(tool, ["--help"])[1], re.MULTILINE)
    return {flag: words.split(",") if words else [] for flag, words in listed}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in found]


def public_names(tool):
    """{name: parameters} of all that `__all__` and docs/python.md lead to. What is not a function has None."""
    module, names = importlib.import_module(tool), {}
    page = (Path(module.__file__).parent / "docs/python.md").read_text(encoding="utf-8")
    listed = re.findall(r"`(\w+)", "".join(re.findall(r"^\| (.*?) \|", page, re.MULTILINE)))
    for name in module.__all__:
        value = getattr(module, name)
        names[name] = parameters(value) if inspect.isfunction(value) else None
        if dataclasses.is_dataclass(value):
            members = {field.name: None for field in dataclasses.fields(value)} | dict(vars(value))
            for member, item in members.items():
                if member in listed:
                    names[f"{name}.{member}"] = parameters(item) if inspect.isfunction(item) else None
    return names


def new_promises(version, promised):
    """Those of a release's promises that no earlier release has made."""
    earlier = [json.loads(path.read_text()) for path in RECORDS.glob("*.json") if path.stem < version]

    def new(own, older):
        return {key: value for key, value in own.items() if all(each.get(key, ...) != value for each in older)}

    of_tools = {
        part: {tool: new(promised[part][tool], [each[part][tool] for each in earlier]) for tool in TOOLS}
        for part in ("names", "flags")
    }
    return of_tools | {"commands": new(promised["commands"], [each["commands"] for each in earlier])}


def record(release):
    sys.path.insert(0, os.path.abspath(release))
    version = importlib.import_module("qgd2csv").__version__
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs(folder)
        promised = {
            "names": {tool: public_names(tool) for tool in TOOLS},
            "flags": {tool: flags(tool) for tool in TOOLS},
            "commands": {command: results(command) for command in COMMANDS},
        }
        for tool, *arguments in map(str.split, kept_by(version)):
            call(tool, [*arguments, "--jobs", "1", "--overwrite", "--output-dir", str(RECORDS / version)])
        os.chdir(RECORDS)
    (RECORDS / f"{version}.json").write_text(
        json.dumps(new_promises(version, promised), indent=1) + "\n", encoding="ascii"
    )


if __name__ == "__main__":
    record(sys.argv[1])
