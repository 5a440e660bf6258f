"""A command that runs inside the user's Python, as through IPython's %run, leaves that process as it was."""

import gc
import runpy
import signal
import sys
import weakref

import pytest
from build_compound import compound
from build_gcd import quantified
from build_qgd import qgd, scans
from build_sac import two_scans
from conftest import ROOT

import qgd2csv


def state():
    return {
        "hidden modules": [name for name, module in sys.modules.items() if module is None],
        "our modules": {name: module for name, module in sys.modules.items() if name.startswith("qgd2csv")},
        "collector": (gc.isenabled(), gc.get_freeze_count(), gc.get_threshold()),
        "handlers": {number: signal.getsignal(number) for number in signal.valid_signals()},
    }


@pytest.mark.parametrize("flags", ["--version", "--what info --combine", "--what nonsense"])
@pytest.mark.parametrize("tool", ["qgd2csv", "gcd2csv", "sac2csv"])
def test_modules_collector_and_handlers_stay(lab, monkeypatch, tool, flags):
    for name, data in {"a.qgd": qgd(scans()), "a.gcd": compound(quantified()), "a.sac": two_scans()}.items():
        lab.put(name, data)
    lab.run("--what", "info", "--combine")  # which imports what the companions would
    monkeypatch.setattr(sys, "argv", [f"{tool}.py", *flags.split()])
    before = state()
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(ROOT / f"{tool}.py"), run_name="__main__")
    assert (stop.value.code, state()) == (2 if "nonsense" in flags else 0, before)


def test_a_converted_run_is_let_go_without_waiting_for_the_collector(lab, monkeypatch):
    def load(*arguments, load=qgd2csv._load):
        run = load(*arguments)
        runs.append(weakref.ref(run))
        return run

    runs = []
    monkeypatch.setattr(qgd2csv, "_load", load)
    lab.put("a.qgd", qgd(scans()))
    gc.disable()
    try:
        assert (lab.run().status, [run() for run in runs]) == (0, [None])
    finally:
        gc.enable()
