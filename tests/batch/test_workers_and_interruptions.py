"""Workers, interruptions, a full disk and the progress bar."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest
from build_qgd import mixed, qgd, scans
from conftest import ROOT

import qgd2csv

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# The real command, with a writer that dies or hangs halfway for runs of 13 or 14 scans.
RIGGED = f"""
import multiprocessing, os, sys, time
sys.path.insert(0, {str(ROOT)!r})
import qgd2csv

def rigged(table, style, about, progress, file, write=qgd2csv._write_csv):
    if table.rows in (13, 14):
        file.write(b"half")
        file.flush()
        os._exit(9) if table.rows == 13 else time.sleep(100)
    write(table, style, about, progress, file)

qgd2csv._WRITERS["csv"] = rigged
if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv.pop(1))
    sys.exit(qgd2csv.main())
"""
METHODS = ["spawn", "fork"] if sys.platform == "linux" else ["spawn"]


@pytest.fixture
def rigged(lab):
    (lab.folder / "rigged.py").write_text(RIGGED, encoding="utf-8")
    return "rigged.py"


@contextmanager
def started(arguments, is_ready):
    """A command that runs as in a terminal, once it is ready."""

    def as_in_a_terminal():
        os.setsid()
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    command = [sys.executable, *arguments, "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as process:
        try:
            deadline = time.monotonic() + 60
            while not is_ready():
                assert time.monotonic() < deadline and process.poll() is None
                time.sleep(0.1)
            yield process
        finally:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)


def stuck_batch(lab, script, method, jobs):
    """A batch that has written a.csv, and hangs in the middle of its other files."""
    for name, count in {"a": 5, "b": 14, "c": 14}.items():
        lab.put(f"{name}.qgd", qgd(scans(count)))
    return started(
        [script, method, f"--jobs={jobs}"],
        lambda: (lab.output / "a.csv").exists() and len(list(lab.output.glob(".*/0.tmp"))) == jobs,
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_worker_that_dies_fails_only_its_file(lab, rigged, method):
    for name, count in {"a": 13, "b": 5, "c": 13, "d": 6, "e": 7}.items():
        lab.put(f"{name}.qgd", qgd(scans(count)))
    result = lab.process(method, "--jobs", "2", script=rigged)
    assert {name: len(lab.lines(name)) for name in lab.files()} == {"b.csv": 6, "d.csv": 7, "e.csv": 8}
    assert (result.status, result.err.count("its worker died"), len(result.err.splitlines())) == (1, 2, 2)


def test_workers_keep_the_order_of_the_info_table(lab):
    for k in range(6):
        lab.put(f"{k}.qgd", qgd(scans(600 if k == 0 else 1)))
    assert lab.process("--what", "info", "--jobs", "3").status == 0
    assert [line[0] for line in lab.lines("info.csv")[1:]] == list("012345")


@posix
@pytest.mark.parametrize(
    ("method", "jobs", "how"),
    [
        ("spawn", 1, "SIGINT"),
        ("spawn", 2, "SIGINT"),
        (METHODS[-1], 2, "SIGTERM"),
        ("spawn", 1, "SIGKILL"),
        ("spawn", 1, "SIGHUP"),
        (METHODS[-1], 2, "SIGHUP"),
    ],
)
def test_an_interruption_leaves_no_short_file(lab, rigged, method, jobs, how):
    with stuck_batch(lab, rigged, method, jobs) as process:
        os.killpg(process.pid, getattr(signal, how))
        errors = process.communicate(timeout=30)[1]
    assert [name for name in lab.files() if not (how == "SIGKILL" and name.endswith(".tmp"))] == ["a.csv"]
    assert how == "SIGKILL" or (process.returncode == 130 and "Traceback" not in errors)


@posix
@pytest.mark.parametrize("method", METHODS)
def test_workers_end_with_a_parent_that_is_killed(lab, rigged, method):
    with stuck_batch(lab, rigged, method, 2) as process:
        process.kill()
        errors = process.communicate(timeout=30)[1]  # returns when the last worker has let go of stderr
    assert (lab.files(), errors) == (["a.csv"], "")


@posix
def test_ctrl_c_while_spawned_workers_start(lab):
    slow_start = "if __name__ != '__main__':\n    open('starting', 'w').close()\n    time.sleep(100)\nimport qgd2csv"
    (lab.folder / "slow.py").write_text(RIGGED.replace("import qgd2csv", slow_start), encoding="utf-8")
    for name in "ab":
        lab.put(f"{name}.qgd", qgd(scans()))
    with started(["slow.py", "spawn", "--jobs=2"], (lab.folder / "starting").exists) as process:
        os.kill(process.pid, signal.SIGSTOP)  # so that a worker has the time to complain
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.5)
        os.kill(process.pid, signal.SIGCONT)
        errors = process.communicate(timeout=30)[1]
    assert (process.returncode, len(errors.splitlines())) == (130, 1)


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_a_rename_that_a_virus_scanner_blocks_is_tried_again(lab, monkeypatch, flags):
    def blocked(real, refusals):
        def rename(old, new):
            if refusals:
                raise refusals.pop()
            real(old, new)

        return rename

    for name in ("link", "rename", "replace"):
        monkeypatch.setattr(os, name, blocked(getattr(os, name), [PermissionError(13, "in use")] * 2))
    lab.put("a.qgd", qgd(scans()))
    assert (lab.run(*flags).status, lab.files()) == (0, ["a.csv"])


@posix
@pytest.mark.parametrize("to", ["csv", "parquet", "xlsx"])
def test_a_full_disk(lab, to):
    import resource

    lab.put("a.qgd", qgd(mixed(900)))
    result = lab.process("--to", to, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
    assert (result.status, lab.files(), len(result.err.splitlines())) == (1, [], 1)
    assert result.err.startswith("error: cannot write output")


def test_the_default_number_of_workers(lab, monkeypatch):
    pools = []
    monkeypatch.setattr(qgd2csv, "_run_pool", lambda tool, options, jobs, workers, report: pools.append(workers))
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(4), raising=False)
    for files, memory in [(1, 64e9), (3, 64e9), (9, 64e9), (9, 1e9)]:
        monkeypatch.setattr(qgd2csv, "_memory_bytes", lambda memory=memory: int(memory))
        qgd2csv.main([str(lab.put(f"{k}.qgd", qgd(scans()))) for k in range(files)])
    assert pools == [3, 4, 2]


def test_only_a_terminal_gets_the_bar_and_it_moves_within_a_file(lab, monkeypatch):
    lab.put("a.qgd", qgd(scans()))
    assert lab.run().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(qgd2csv, "_CHUNK_CELLS", 60)
    monkeypatch.setattr(time, "monotonic", iter(range(1000)).__next__)
    shown = re.findall(r"\r\[[# ]{20}\] +(\d+)%  (\d)/1 files  (\S+) left", lab.run().err)
    assert ("50", "0", "0:00:03") in shown and shown[-1][:2] == ("100", "1")
    assert " 50%  0/1" in lab.run("--to", "xlsx").err
    assert lab.run("--quiet").err == ""
    monkeypatch.setenv("COLUMNS", "30")  # a bar that wraps would leave a line behind at each step
    assert max(map(len, lab.run().err.split("\r"))) == 29


def test_a_closed_pipe_costs_nothing(lab):
    lab.put("a.qgd", qgd(scans()))
    lab.put("b.qgd", qgd(scans()))
    with subprocess.Popen([sys.executable, ROOT / "qgd2csv.py"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert (process.returncode, lab.files()) == (0, ["a.csv", "b.csv"])


# A virus scanner that holds each new file for as long as the file "scanning" exists.
SCANNER = """
def held(old, new, replace=os.replace):
    if str(old).endswith(".tmp") and os.path.exists("scanning"):
        open("held", "w").close()
        raise PermissionError(13, "Permission denied", str(old), None, str(new))
    replace(old, new)

os.replace = held
import qgd2csv"""


@posix
@pytest.mark.parametrize("how", ["Ctrl-C", "killed"])
@pytest.mark.parametrize("method", METHODS)
def test_an_interruption_amid_renames_brings_the_old_outputs_back(lab, method, how):
    (lab.folder / "scanned.py").write_text(RIGGED.replace("\nimport qgd2csv", SCANNER), encoding="utf-8")
    for name in "ab":
        lab.put(f"{name}.qgd", qgd(scans()))
    lab.run("--what", "TIC", "--metadata")
    before = {name: lab.lines(name) for name in lab.files()}
    (lab.folder / "scanning").touch()
    arguments = ["scanned.py", method, "--jobs=2", "--overwrite", "--metadata"]
    with started(arguments, (lab.folder / "held").exists) as process:
        os.killpg(process.pid, signal.SIGINT) if how == "Ctrl-C" else process.kill()
        process.communicate(timeout=30)
    assert {name: lab.lines(name) for name in lab.files()} == before


# A busy machine: a worker is slow to read its file, and its second thread is slow to end it, once the parent is gone.
BUSY = """
def slow_load(*arguments, load=qgd2csv._load):
    open(f"reading {os.getpid()}", "w").close()
    multiprocessing.parent_process().join()
    time.sleep(0.2)
    return load(*arguments)

qgd2csv._load = slow_load
os._exit = lambda status, end=os._exit: (time.sleep(0.7), end(status))
if __name__ =="""


@posix
def test_a_worker_whose_parent_was_killed_begins_no_renames(lab):
    script = RIGGED.replace("\nimport qgd2csv", SCANNER).replace("\nif __name__ ==", BUSY)
    (lab.folder / "busy.py").write_text(script, encoding="utf-8")
    for name in "ab":
        lab.put(f"{name}.qgd", qgd(scans()))
    lab.run("--what", "TIC", "--metadata")
    before = {name: lab.lines(name) for name in lab.files()}
    (lab.folder / "scanning").touch()
    arguments = ["busy.py", METHODS[-1], "--jobs=2", "--overwrite", "--metadata"]
    with started(arguments, lambda: len(list(lab.folder.glob("reading *"))) == 2) as process:
        process.kill()
        process.communicate(timeout=30)
    assert lab.files() == list(before) and {name: lab.lines(name) for name in lab.files()} == before
