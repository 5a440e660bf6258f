"""--plot draws the run, with units, and a file's text stays text."""

import pytest
from build_compound import compound
from build_gcd import two_channels
from build_qgd import SATURATED, Record, file_property, mixed, streams
from build_sac import two_scans
from matplotlib.figure import Figure

import gcd2csv
import qgd2csv
import sac2csv


@pytest.fixture
def plot(lab, monkeypatch):
    def run(name, data, tool, *flags):
        figures, save = [], Figure.savefig
        monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: (figures.append(self), save(self, *a, **k)))
        lab.put(name, data)
        result = lab.run("--plot", *flags, tool=tool)
        assert result.status == 0 and all("negative area" in line for line in result.err.splitlines())
        assert (lab.output / "a.png").read_bytes().startswith(b"\x89PNG")
        return figures[0].axes

    return run


def test_qgd(plot):
    records = [*mixed(), Record(90000, [(1461, SATURATED | 9000)], width=4)]
    hostile = {"File Property": file_property(r"$\nope$ 標準", "cp932")}
    tic, spectrum, sim, mrm = plot("a.qgd", compound(streams(records) | hostile), qgd2csv)
    assert (tic.get_xlabel(), tic.get_ylabel()) == ("Retention time / min", "Stored intensity / counts")
    assert tic.lines[1].get_xydata().tolist() == [[1.5, 9000]]
    assert spectrum.collections[0].get_segments()[0].tolist() == [[73.05, 0], [73.05, 9000]]
    assert sim.lines[0].get_ydata().tolist() == [1000, 1001, 1002, 1003]
    assert mrm.lines[0].get_label() == "m/z 160.1>59.0, event 2"


def test_gcd(plot):
    first, second = plot("a.gcd", compound(two_channels()), gcd2csv, "--rt", ":0.001")
    assert first.lines[1].get_xydata().tolist() == [[0.001, -2.25]]
    assert (second.get_title(), second.get_ylabel()) == ("TCD", "Intensity / uV")


def test_sac(plot):
    first = plot("a.sac", two_scans(), sac2csv)[0]
    assert (first.get_xlabel(), first.get_ylabel()) == ("Mass / amu", "Ion Current / A")
    assert first.collections[0].get_segments()[2][:, 1].tolist() == [4, 5, 6, 7]
