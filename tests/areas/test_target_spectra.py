"""--what spectrum --targets --to msp: a spectrum for each target."""

import pytest
from area_cases import TRIANGLE, targets
from build_qgd import SATURATED, Record, qgd

ROWS = [("First", 1.9, 2.1, "TIC"), ("=Second", 2.4, 2.6, 68), ("Late", 7, 8, 57)]


def run(first, second, kind="scan"):
    """m/z 57 and 71 peak at 2 min, and 68 at 2.5 min. m/z 207 is background."""
    return [
        Record(
            60000 + 600 * k,
            [(1140, 480 + first * a), (1360, 470 + second * b), (1420, 470 + first * a // 2), (4140, 9000)],
            kind,
            width=4,
        )
        for k, (a, b) in enumerate(zip(TRIANGLE, [0] * 50 + TRIANGLE, strict=False))
    ]


def spectra(lab, *flags, rows=ROWS):
    targets(*rows).to_csv("t.csv", index=False)
    return lab.run("--what", "spectrum", "--targets", "t.csv", "--to", "msp", *flags)


def entries(lab, name):
    blocks = [block.splitlines() for block in "\n".join(lab.lines(name)).split("\n\n")]
    return {lines[0].removeprefix("Name: "): lines[4:] for lines in blocks}


def test_each_target_gets_its_apex_less_its_start(lab):
    lab.put("a.qgd", qgd(run(2, 3)))
    said = spectra(lab).err
    assert entries(lab, "a.msp") == {
        "First (a, target 1 at 2.000 min)": ["57 100", "71 50"],
        "=Second (a, target 2 at 2.500 min)": ["68 150"],
    }
    assert "Late is left out: not measured" in said and len(said.splitlines()) == 1


def test_a_batch_takes_each_from_the_run_in_which_it_is_highest(lab):
    clipped = run(1, 1)
    clipped[100].points[0] = (1140, SATURATED | 530)
    for name, records in {"a": run(2, 3), "b": run(4, 0), "c": clipped, "sim": run(9, 9, "SIM")}.items():
        lab.put(f"{name}.qgd", qgd(records))
    result = spectra(lab, "--combine", rows=ROWS[:2])
    assert (result.status, lab.files()) == (0, ["combined_spectrum.msp"])
    assert entries(lab, "combined_spectrum.msp") == {
        "First (b, target 1 at 2.000 min)": ["57 200", "71 100"],
        "=Second (a, target 2 at 2.500 min)": ["68 150"],
    }
    (line,) = result.err.splitlines()
    assert "sim.qgd: it has no full scans" in line
    assert "skipped" in spectra(lab, "--combine", "--skip-existing", rows=ROWS[:2]).out
    assert "skipped" not in spectra(lab, "--combine", "--skip-existing", rows=ROWS[:1]).out


@pytest.mark.parametrize(("other", "source"), [(1, "weak"), (0, "strong")])
def test_a_saturated_run_gives_way_to_any_that_has_the_peak(lab, other, source):
    """The target's own ion is not the one that is saturated. Without a peak, the weak run has a spike."""
    strong, weak = run(90, 0), run(other, 0)
    strong[100].points[0] = (1140, SATURATED | 4000)
    weak[100].points[2] = (1420, 500)
    lab.put("strong.qgd", qgd(strong)), lab.put("weak.qgd", qgd(weak))
    said = spectra(lab, "--combine", rows=[("A", 1.9, 2.1, 71)]).err
    assert list(entries(lab, "combined_spectrum.msp")) == [f"A ({source}, target 1 at 2.000 min)"]
    assert ("saturated" in said) == (source == "strong")


@pytest.mark.parametrize(("flags", "factor", "origin"), [("--file a", 2, ""), ("--combine", 4, "b.qgd, ")])
def test_the_picture_has_the_spectra_of_the_file(lab, figures, flags, factor, origin):
    lab.put("a.qgd", qgd(run(2, 3))), lab.put("b.qgd", qgd(run(4, 0)))
    spectra(lab, "--plot", *flags.split())
    assert [axes.get_title() for axes in figures[0].axes] == ["First", "=Second"]
    sticks = [[stick[1].tolist() for stick in axes.collections[0].get_segments()] for axes in figures[0].axes]
    assert sticks == [[[57, 50 * factor], [71, 25 * factor]], [[68, 150]]]
    assert [text.get_text() for text in figures[0].axes[0].texts] == [f"{origin}target 1 at 2.000 min", "57", "71"]


def test_rt_selects_targets_and_none_is_an_error(lab):
    lab.put("a.qgd", qgd(run(2, 3)))
    assert "no target has a spectrum" in spectra(lab, "--rt", "1:1.5").err and lab.files() == []
    spectra(lab, "--rt", "2.3:3")
    assert list(entries(lab, "a.msp")) == ["=Second (a, target 2 at 2.500 min)"]
    assert "Late is left out" in spectra(lab, "--rt", "2.3:9").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--background 1", "not go with --background"),
        ("--rt 2", "not a range"),
        ("--to csv", "not go with --targets; it does with --to msp"),
    ],
)
def test_flags_that_have_no_meaning_here(lab, flags, cause):
    result = spectra(lab, *flags.split())
    assert result.status == 2 and cause in result.err


def test_the_spectrum_of_what_is_no_clear_peak_is_doubted(lab):
    records = run(2, 0)
    records[150].points[1] = (1360, 475)  # one point, at 2.5 min
    lab.put("a.qgd", qgd(records))
    (line,) = spectra(lab, rows=ROWS[:2]).err.splitlines()
    assert line.endswith("=Second has no clear peak, so its spectrum may be noise")
