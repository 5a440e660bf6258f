"""--plot draws the run, with units, and a file's text stays text."""

import itertools
import struct

import pytest
from build_compound import compound
from build_gcd import Channel, peak_table, quantified, two_channels
from build_gcd import streams as gc_streams
from build_qgd import SATURATED, Record, file_property, mixed, peak_streams, qgd, scans, streams
from build_sac import Analog, sac, two_scans
from matplotlib import colormaps
from matplotlib.text import Text

import gcd2csv
import qgd2csv
import sac2csv


@pytest.fixture
def plot(lab, figures):
    def run(name, data, tool, *flags):
        lab.put(name, data)
        result = lab.run("--plot", "--overwrite", *flags, tool=tool)
        assert result.status == 0 and all("saturated" in line for line in result.err.splitlines())
        assert (lab.output / "a.png").read_bytes().startswith(b"\x89PNG")
        return figures[-1].axes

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
    (alone,) = (text for text in tic.texts if text.get_text() == "2.83")
    assert Text.get_window_extent(alone).containsx(tic.transData.transform((170 / 60, 0))[0])
    assert tic.get_title("right") == f"{len(labels(tic))} of 33 peaks are labelled"


def test_gc_peaks_carry_their_compounds(plot):
    (channel,) = plot("a.gcd", compound(quantified()), gcd2csv)
    assert sorted(labels(channel)) == ["0.00", "=Linalool", "Blank", "Ethanol", "Ácido", "Ácido"]


@pytest.mark.parametrize(("solvent", "is_flattened"), [(10_000, True), (250, False)])
def test_peaks_that_the_solvent_flattens_get_a_panel_on_their_scale(plot, solvent, is_flattened):
    values = [100.0] * 50
    values[10], values[20], values[30] = solvent, 120, 150
    peaks = peak_table([(0x10, 20 + 40 * point, 1, 1) for point in (10, 20, 30)])
    whole, *enlarged = plot("a.gcd", compound(gc_streams([Channel(values, peaks=peaks)])), gcd2csv)
    assert (whole.get_ylim()[1] > solvent, len(enlarged)) == (True, is_flattened)
    for axes in enlarged:
        assert 90 < axes.get_ylim()[0] < 100 and 150 < axes.get_ylim()[1] < 180 and len(labels(axes)) == 2


def test_each_stored_peak_has_its_baseline(plot):
    peaks = bytearray(peak_table([(0x10, 60, 1, 1)]))
    struct.pack_into("<2d", peaks, 20 + 40, 4.5, 5.5)
    (axes,) = plot("a.gcd", compound(gc_streams([Channel([4, 9, 6, 5], peaks=bytes(peaks))])), gcd2csv)
    assert [each.tolist() for each in axes.collections[0].get_segments()] == [[[0.0005, 4.5], [0.002, 5.5]]]


def test_qgd(plot):
    records = [*mixed(), Record(90000, [(1461, SATURATED | 9000)], width=4)]
    hostile = {"File Property": file_property(r"$\nope$ 標準", "cp932")}
    tic, sim, mrm, spectrum = plot("a.qgd", compound(streams(records) | hostile), qgd2csv)
    assert (tic.get_xlabel(), tic.get_ylabel()) == ("Retention time / min", "Stored intensity / counts")
    assert (tic.lines[1].get_xydata().tolist(), tic.get_legend().texts[0].get_text()) == (
        [[1.5, 9000]],
        "Saturated scan",
    )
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


OKABE_ITO = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#000000"]


def test_lines_take_the_next_colours_of_the_palette_and_then_dashes(plot, lab, figures):
    ions = plot("a.qgd", qgd(scans(2)), qgd2csv, "--mz", "40:48")[0]
    trend = plot("a.sac", sac([Analog([[1] * 18], width=9)]), sac2csv, "--what", "trend", "--mz", "10:18")[0]
    for number in range(6):
        lab.put(f"{number}.qgd", qgd(scans(2)))
    lab.run("--what", "TIC", "--combine", "--plot")
    expected = [*((colour, "-") for colour in OKABE_ITO), (OKABE_ITO[0], "--"), (OKABE_ITO[1], "--")]
    for axes, count in [(ions, 9), (trend, 9), (figures[-1].axes[0], 7)]:
        assert [(line.get_color(), line.get_linestyle()) for line in axes.lines] == expected[:count]


@pytest.mark.parametrize("kind", ["scan", "SIM"])
def test_a_saturated_ion_is_marked(plot, lab, figures, kind):
    records = [
        Record(60000 * k, [(1140, 9000 + k | SATURATED * (k == 2)), (1360, 9470)], kind, width=4) for k in range(4)
    ]
    flags = ["--mz", "57,68", "--intensity", "vendor"] if kind == "scan" else []
    marks = plot("a.qgd", qgd(records), qgd2csv, *flags)[0].lines[-1]
    assert (marks.get_label(), marks.get_xydata().tolist()) == ("Saturated", [[2, 8532 if flags else 9002]])
    lab.run("--combine", "--plot", "--mz", "57,68")
    assert [[line.get_xydata().tolist() for line in axes.lines[1:]] for axes in figures[-1].axes] == [[[[2, 9002]]], []]
    assert [axes.get_title("right") for axes in figures[-1].axes] == ["x: saturated", ""]


def test_a_spectrum_labels_its_tallest_ions_even_side_by_side(plot):
    ions = {35: 1, 67: 660, 68: 1000, 91: 700, 92: 690, 127: 130, 128: 900, 129: 110, 400: 2}
    record = Record(0, [(20 * mass, value) for mass, value in ions.items()])
    (axes,) = plot("a.qgd", qgd([record]), qgd2csv, "--what", "spectrum", "--rt", "0")
    assert labels(axes) == ["68", "128", "91", "92", "67", "127", "129"]


def test_status_axes_name_their_quantity(plot):
    panels = plot("a.gcd", compound(quantified()), gcd2csv, "--what", "status")
    assert [axes.get_ylabel() for axes in panels] == ["Oven / C", "Pressure / kPa"]


def test_an_overlay_of_spectra(lab, figures):
    for name, mass in {"a": 57, "b": 68}.items():
        lab.put(f"{name}.qgd", qgd([Record(0, [(1000, 5)]), Record(60000, [(20 * mass, 10 * mass)])]))
    lab.run("--what", "spectrum", "--rt", "1", "--combine", "--plot")
    (axes,) = figures[0].axes
    assert [each.get_segments()[0].tolist() for each in axes.collections] == [
        [[57, 0], [57, 570]],
        [[68, 0], [68, 680]],
    ]
    assert (axes.get_xlabel(), labels(axes)) == ("m/z", ["68", "57"])


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("--what TIC", ["TIC", "SIM TIC, event 1", "MRM TIC, event 2", "MRM TIC, event 3"]),
        ("--mz 73", ["m/z 73", "SIM m/z 73.1, event 1"]),
    ],
)
def test_an_overlay_keeps_every_kind_of_record_and_the_end_of_a_path(lab, figures, flags, names):
    lab.put("a long name of a project/a long name of a day/S17.qgd", qgd(mixed()))
    lab.run("--recursive", "--combine", "--plot", *flags.split())
    assert [axes.get_ylabel() for axes in figures[0].axes] == names
    assert figures[0].legends[0].texts[0].get_text() == "…ct/a long name of a day/S17.qgd: Synthetic run"


def test_a_spectrum_that_does_not_exist_costs_no_picture(lab):
    lab.put("a.qgd", qgd(mixed()))
    assert lab.run("--what", "spectrum,TIC", "--rt", "1.005:1.015", "--plot").status == 1
    assert lab.files() == ["a.png", "a_TIC_SIM.csv"]


@pytest.mark.parametrize(("flags", "scan"), [((), 0), (("--mz", "68"), 1)])
def test_the_spectrum_that_is_shown_unasked_is_where_the_selection_is_tallest(plot, flags, scan):
    records = [Record(0, [(1140, 900), (1360, 1)]), Record(600, [(1140, 1), (1360, 50)])]
    assert f"scan {scan} at" in plot("a.qgd", qgd(records), qgd2csv, *flags)[-1].get_title()


def test_many_runs_get_a_scale_of_colours_and_a_choice_in_the_legend(lab, figures):
    for number in range(30):
        lab.put(f"S{number}.qgd", compound(streams(scans(2)) | {"File Property": file_property("n" * 25)}))
    lab.run("--what", "TIC", "--combine", "--plot")
    colours, (legend,) = [line.get_color() for line in figures[0].axes[0].lines], figures[0].legends
    assert (len(set(colours)), colours[-1]) == (30, colormaps["viridis"](0.9))
    assert (legend.get_title().get_text(), legend.texts[-1].get_text()) == ("25 of 30 runs", f"S29.qgd: {'n' * 23}…")


def test_a_picture_has_limits_too(lab, monkeypatch):
    lab.put("a.qgd", qgd(mixed()))
    monkeypatch.setattr(qgd2csv, "_MAX_PANELS", 3)
    assert "4 panels" in lab.refusal("--plot")
    monkeypatch.setattr(qgd2csv, "_MAX_CELLS", 7)
    assert "8 cells" in lab.refusal("--plot", "--event", "0", "--format", "long", "--mz", "73,147")
