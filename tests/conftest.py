import importlib
import io
import os
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pandas  # noqa: F401  # qgd2csv imports it late, which must not happen inside a test that fakes the clock
import pytest
from hypothesis import HealthCheck, settings
from launching_cases import MS_RUN, RUNS

import qgd2csv
import qgd2csv_verify
from qgd2csv_extras import launcher
from qgd2csv_extras.launching import packages, places, work

ROOT = Path(__file__).resolve().parents[1]

# For the processes that tests start. numpy would give each core a thread, which costs time and reserves memory.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Result:
    status: int
    out: str
    err: str


class Lab:
    """A working folder with input/ and output/, and the commands as a user runs them there."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.output = folder, capsys, folder / "output"

    def put(self, name, data):
        path = self.folder / "input" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    def run(self, *args, tool=qgd2csv):
        try:
            status = tool.main(["--jobs", "1", *map(str, args)])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *self.capsys.readouterr())

    def process(self, *args, script=ROOT / "qgd2csv.py", **options):
        done = subprocess.run([sys.executable, script, *args], capture_output=True, timeout=120, **options)
        return Result(done.returncode, done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace"))

    def files(self):
        """All that lies in the output folder, temporary folders included."""
        found = (path for path in self.output.rglob("*") if path.is_file() or path.suffix == ".tmp")
        return sorted(path.relative_to(self.output).as_posix() for path in found)

    def lines(self, name):
        return (self.output / name).read_text(encoding="utf-8").splitlines()

    def refusal(self, *args, **options):
        """The one line of error of a command that must fail and write nothing."""
        result = self.run(*args, **options)
        assert (result.status, self.files(), len(result.err.splitlines())) == (1, [], 1)
        return result.err


@pytest.fixture
def lab(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Lab(tmp_path, capsys)


@pytest.fixture
def verify(lab, capsys):
    """qgd2csv-verify with an export, on some runs or else on one with this data."""

    def run(export, *runs, data=None, name="a.qgd"):
        Path("export.txt").write_bytes(export.encode("cp1252") if isinstance(export, str) else export)
        status = qgd2csv_verify.main([*map(str, runs or [lab.put(name, data)]), "export.txt"])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def figures(monkeypatch):
    """The figures that the commands save, in their order."""
    from matplotlib.figure import Figure

    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: (saved.append(self), save(self, *a, **k)))
    return saved


@pytest.fixture
def samples():
    folder = ROOT.parent / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("../shared/samples is not there; it is no part of the repository")
    return folder


@pytest.fixture
def launch(lab, monkeypatch, capsys):
    """The launcher in a project folder, with its converters run in this process, and without pictures."""

    def start(command, env, **options):
        tool = importlib.import_module(Path(command[1]).stem)
        with mock.patch.dict(os.environ, env):
            try:
                status = tool.main(["--jobs", "1"] * ("verify" not in command[1]) + command[2:])
            except SystemExit as stop:
                status = stop.code
        return nullcontext(SimpleNamespace(wait=lambda: status))

    def run(keys, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(keys))
        return Result(launcher.main(list(map(str, arguments))), *capsys.readouterr())

    for name, place in {"PROJECT": "", "INPUT": "input", "OUTPUT": "output"}.items():
        monkeypatch.setattr(places, name, lab.folder / place)
    monkeypatch.setattr(work, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": start}))
    monkeypatch.setattr(packages, "why_not", lambda module: "")
    monkeypatch.setattr(packages, "why_no_pictures", lambda: "is missing")
    for name, data in RUNS.items():
        lab.put(name, data)
    return run


@pytest.fixture
def start(lab, launch):
    """The same, with nothing but one GC-MS run in the input folder."""
    for path in (lab.folder / "input").iterdir():
        path.unlink()
    lab.put("a.qgd", MS_RUN)
    return launch
