"""--plot draws the run, with units, and a file's text stays text."""

import itertools

import pytest
from build_compound import compound
from build_gcd import quantified, two_channels
from build_qgd import SATURATED, Record, file_property, mixed, peak_streams, qgd, scans, streams
from build_sac import Analog, sac, two_scans
from matplotlib.figure import Figure
from matplotlib.text import Text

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


def sticks(axes):
    segments = [segment.tolist() for segment in axes.collections[0].get_segments()]
    assert axes.get_ylim()[0] == 0 and all(foot == [top[0], 0] for foot, top in segments)
    return dict(top for _, top in segments)


def labels(axes):
    """The texts of a panel, none of which may touch another or leave the panel."""
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(box.y1 <= axes.bbox.y1 for box in boxes)
    return [text.get_text() for text in axes.texts]


def test_selected_masses_are_drawn_as_their_chromatograms(plot):
    ions, spectrum = plot("a.qgd", qgd(scans(2)), qgd2csv, "--mz", "41 43:44")
    drawn = {line.get_label(): line.get_ydata().tolist() for line in ions.lines}
    assert (drawn, len(sticks(spectrum))) == ({"m/z 41": [541, 542], "m/z 43": [543, 544], "m/z 44": [544, 545]}, 10)


def test_the_base_peak_chromatogram(plot):
    assert plot("a.qgd", qgd(scans(2)), qgd2csv, "--what", "BPC")[0].lines[0].get_ydata().tolist() == [549, 550]


def test_the_spectrum_that_was_asked_for(plot):
    (spectrum,) = plot("a.qgd", qgd(scans(9, [40])), qgd2csv, "--what", "spectrum", "--rt", "1.03", "--background", "1")
    assert sticks(spectrum) == {40: 3}


def test_peaks_carry_their_names_or_times_and_do_not_collide(plot):
    peaks = [(90000 + 100 * k, 1, 1, "") for k in range(30)] + [(91000, 1, 1, "Decane"), (91050, 1, 1, "x" * 40)]
    peaks += [(170000, 1, 1, ""), (900000, 1, 1, "Beyond the run")]
    tic = plot("a.qgd", compound(streams(scans(200)) | peak_streams(peaks)), qgd2csv)[0]
    assert {"Decane", "x" * 23 + "…", "2.83"} <= set(labels(tic))
    assert tic.get_title("right") == f"{len(labels(tic))} of 33 peaks are labelled"


def test_gc_peaks_carry_their_compounds(plot):
    (channel,) = plot("a.gcd", compound(quantified()), gcd2csv)
    assert sorted(labels(channel)) == ["0.00", "=Linalool", "Blank", "Ethanol", "Ácido", "Ácido"]


def test_qgd(plot):
    records = [*mixed(), Record(90000, [(1461, SATURATED | 9000)], width=4)]
    hostile = {"File Property": file_property(r"$\nope$ 標準", "cp932")}
    tic, sim, mrm, spectrum = plot("a.qgd", compound(streams(records) | hostile), qgd2csv)
    assert (tic.get_xlabel(), tic.get_ylabel()) == ("Retention time / min", "Stored intensity / counts")
    assert tic.lines[1].get_xydata().tolist() == [[1.5, 9000]]
    assert sticks(spectrum) == {73: 603, 147: 500}  # of the tallest scan that is not saturated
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


def test_sac_draws_only_data(plot):
    data = sac([Analog([[1e-12, 1e-11, 1e-9, 1e-10, 1e-12, 1e-8]], width=3), Analog([[1]], first=50)])
    scan, _colour_bar = plot("a.sac", data, sac2csv, "--mz", "10,12")
    masses = scan.collections[0].get_paths()[0].vertices[:, 0]
    assert (str(masses.tolist()), scan.get_yscale()) == ("[10.0, nan, 11.5, 12.0]", "log")
    assert "1e-10" in [label.get_text().replace("\N{MINUS SIGN}", "-") for label in scan.get_yticklabels()]


def test_a_trend(plot):
    (axes,) = plot("a.sac", sac([Analog([[1, 2], [3, 4]])]), sac2csv, "--what", "trend", "--mz", "10")
    assert (axes.lines[0].get_xydata().tolist(), axes.get_yscale()) == ([[0.25, 1], [30.25, 3]], "linear")


def test_a_trend_that_falls_by_decades_has_a_log_axis(plot):
    cycles = [[1000, 1000]] + [[20, 20]] * 20 + [[5, 5]]
    (axes,) = plot("a.sac", sac([Analog(cycles)]), sac2csv, "--what", "trend", "--mz", "10")
    assert axes.get_yscale() == "log"
