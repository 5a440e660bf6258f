"""Run the three commands under any Python, and compare what they write.

    python tests/tools/same_tables.py FOLDER            writes the reference tables there, with this Python
    python tests/tools/same_tables.py FOLDER PYTHON     compares those of another Python with them

The inputs are example.qgd, the builders' files and, if they are there, the samples in ../shared/samples.
Of those in hard_peaks, it takes one of each kind: the others would nearly double its outputs.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pyarrow.parquet
import release

ROOT = Path(__file__).resolve().parents[2]
COMMANDS = [
    "qgd2csv --what MS1,TIC,BPC,peaks,method,info --salvage --jobs 2",
    "qgd2csv --what MS1,spectrum --format long --intensity vendor --rt 1:7 --decimal ,",
    "qgd2csv --what MS1,TIC,peaks --mz 57,73 --combine --value area",
    "qgd2csv --what TIC,peaks,method,info --combine --format long --to xlsx",
    "qgd2csv --file example --what MS1,peaks --plot --metadata --to xlsx",
    "qgd2csv --file example --file mixed --what MS1,spectrum,peaks,info --rt 1:7 --to parquet",
    "qgd2csv --what areas --targets targets.csv",
    "qgd2csv --what targets --rt 2:",
    "gcd2csv --what targets",
    "gcd2csv --what areas --targets gc_targets.csv --combine --plot",
    "gcd2csv --what chroms,peaks,compounds,status,method,info --jobs 2",
    "gcd2csv --what chroms,peaks,status --format long --combine",
    "gcd2csv --what chroms,compounds --combine --plot --to xlsx",
    "sac2csv --what spectra,trend,cycles,info --mz 10:45 --salvage --jobs 2",
    "sac2csv --what spectra,trend --format long --mz 10,18,40 --combine --plot",
    "sac2csv --file two --what spectra,cycles --format long --to parquet",
]
IN_ONE_PROCESS = """
import importlib, json, pathlib, sys
root, commands = json.load(sys.stdin)
sys.path.insert(0, root)
statuses = [importlib.import_module(tool).main(flags) for tool, *flags in commands]
pathlib.Path("statuses.json").write_text(json.dumps(statuses))
"""


def write_inputs(folder):
    release.write_inputs(folder)
    samples = [path for path in (ROOT.parent / "shared/samples").glob("*/*") if path.suffix in (".qgd", ".gcd", ".sac")]
    samples = [path for path in samples if path.parent.name != "hard_peaks" or path.stem.endswith("_1")]
    for path in [ROOT / "example.qgd", *Path(folder, "more").iterdir(), *samples]:
        shutil.copyfile(path, Path(folder, "input", path.name))
    shutil.copyfile(ROOT / "docs/targets.csv", Path(folder, "targets.csv"))
    Path(folder, "gc_targets.csv").write_text("name;start;end\nFirst;0;0,01\nSecond;7,65;7,85\n")


def arguments(number):
    tool, *flags = COMMANDS[number].split()
    return [tool, "--jobs", "1", *flags, "--output-dir", str(number)]


def start(python, folder, *words, typed=""):
    done = subprocess.run([python, *words], cwd=folder, input=typed.encode(), capture_output=True, timeout=600)
    if b"Traceback" in done.stderr or b"Warning:" in done.stderr:
        sys.exit(f"{words}:\n{done.stderr.decode(errors='replace')}")
    return done.returncode


def run(python, folder, numbers):
    """Leaves each command's exit status beside its outputs.

    A command with workers is started as a user does. The others share a process, since the imports take longest.
    """
    with_workers = [number for number in numbers if "--jobs" in COMMANDS[number]]
    others = [number for number in numbers if number not in with_workers]
    start(python, folder, "-c", IN_ONE_PROCESS, typed=json.dumps([str(ROOT), [*map(arguments, others)]]))
    statuses = dict(zip(others, json.loads(Path(folder, "statuses.json").read_text()), strict=True))
    for number in with_workers:
        tool, *flags = arguments(number)
        statuses[number] = start(python, folder, ROOT / f"{tool}.py", *flags)
    for number, status in statuses.items():
        if not any(Path(folder, str(number)).glob("*")):
            sys.exit(f"{COMMANDS[number]}: wrote nothing, and ended with {status}")
        Path(folder, str(number), "status.csv").write_text(str(status))


def content(path):
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as workbook:
            return workbook.read("xl/worksheets/sheet1.xml")
    if path.suffix == ".parquet":
        table = pyarrow.parquet.read_table(path)
        return [str(kind).replace("large_", "") for kind in table.schema.types], table.to_pydict()
    return path.read_bytes().replace(b"\r\n", b"\n") if path.suffix != ".png" else path.read_bytes()[:4]


def run_all(python, folder):
    """The numbers of the commands that this Python has the packages for."""
    write_inputs(folder)
    has_pyarrow = not subprocess.run([python, "-c", "import pyarrow"], capture_output=True).returncode
    numbers = [number for number, command in enumerate(COMMANDS) if has_pyarrow or "parquet" not in command]
    run(python, folder, numbers)
    return numbers


def compare(reference, python):
    compared, different = 0, []
    with tempfile.TemporaryDirectory() as folder:
        for number in run_all(python, folder):
            ours, theirs = (
                {path.name: content(path) for path in Path(top, str(number)).iterdir()} for top in (reference, folder)
            )
            compared += len(ours)
            different += [f"{COMMANDS[number]}: {name}" for name in ours | theirs if ours.get(name) != theirs.get(name)]
    print(*different, f"{len(different)} of {compared} outputs differ", sep="\n")
    return not different


if __name__ == "__main__":
    if len(sys.argv) == 2:
        run_all(sys.executable, sys.argv[1])
    else:
        sys.exit(not compare(*sys.argv[1:]))
