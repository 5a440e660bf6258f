"""The combined workbook of areas tells absent from doubtful, and can stand alone."""

import datetime

import build_gcd
import openpyxl
import pandas as pd
import pytest
from area_cases import TRIANGLE, command, gaussians, records
from build_compound import compound
from build_gcd import Channel
from build_qgd import SATURATED, Record, qgd

import gcd2csv
import qgd2csv

COLOURS = {"00000000": "plain", "FFFFE0A8": "orange", "FFE3E3E3": "grey"}


def gc(*channels):
    return compound(
        build_gcd.streams([Channel(list(each), n, f"FID{n}", 600, 60000) for n, each in enumerate(channels, 1)])
    )


def workbook(lab, rows, *flags, tool=gcd2csv):
    said = command(lab, rows, "--combine", "--to", "xlsx", "--overwrite", *flags, tool=tool).err
    return openpyxl.load_workbook(lab.output / "combined_areas.xlsx"), said


def colours(book, column="C"):
    """By file. Just the orange cells have a note."""
    cells = {file.value: cell for file, cell in zip(book["data"]["A"][1:], book["data"][column][1:], strict=True)}
    found = {file[:-4]: COLOURS[cell.fill.fgColor.rgb] for file, cell in cells.items()}
    assert [bool(cell.comment) for cell in cells.values()] == [colour == "orange" for colour in found.values()]
    return found


@pytest.mark.parametrize("value", ["area", "height", "rt"])
def test_little_or_nothing_is_grey(lab, value):
    runs = {
        "tall": (gaussians(2, height=1e5), "plain"),
        "small": (gaussians(2, height=100), "plain"),
        "absent": (gaussians(), "grey"),
        "noisy": (gaussians(noise=9000), "grey"),
        "little twins": (gaussians(1.97, 2.04, height=490), "grey"),
        "twins": (gaussians(1.97, 2.04, height=510), "orange"),
        "little dip": (gaussians(2, height=-900), "grey"),
        "dip": (gaussians(2, height=-1100), "orange"),
        "short": (gaussians()[:95], "orange"),
    }
    for name, (values, _) in runs.items():
        lab.put(f"{name}.gcd", gc(values))
    book, said = workbook(lab, [("A", 1.9, 2.1)], "--value", value)
    assert colours(book) == {name: colour for name, (_, colour) in runs.items()}
    assert all(row[2] is not None for row in book["data"].values if row[0] != "short.gcd")
    assert {file for file, _ in book["warnings"].values} >= {f"{name}.gcd" for name in list(runs)[2:]}
    assert [line.split(": ")[1] for line in said.splitlines()] == ["dip.gcd", "short.gcd", "twins.gcd"]
    assert "4 cells are grey" in command(lab, [("A", 1.9, 2.1)], "--combine", "--overwrite", tool=gcd2csv).out
    book, said = workbook(lab, [("A", 1.9, 2.1)], "--format", "long")
    assert sum(bool(row[-1]) for row in book["data"].values) == 1 + 7 and "absent.gcd" in said


def test_saturation_stays_orange(lab):
    small = records([1 + value for value in TRIANGLE], width=4)
    small[100].points[0] = (1142, SATURATED | 520)
    lab.put("small.qgd", qgd(small)), lab.put("tall.qgd", qgd(records([1000 * value for value in TRIANGLE])))
    assert colours(workbook(lab, [("A", 1.9, 2.1, 57)], tool=qgd2csv)[0]) == {"small": "orange", "tall": "plain"}


def test_a_ratio_is_grey_without_its_compound_and_orange_without_its_divisor(lab):
    for name, apexes in {"both": (1.5, 2), "no a": (1.5,), "no standard": (2,), "none": ()}.items():
        lab.put(f"{name}.gcd", gc(gaussians(*apexes)))
    book, _ = workbook(lab, [("A", 1.9, 2.1, "", "Standard"), ("Standard", 1.4, 1.6, "", "")])
    assert [list(colours(book, column).values()) for column in "CDE"] == [
        ["plain", "grey", "plain", "grey"],
        ["plain", "plain", "orange", "orange"],
        ["plain", "grey", "orange", "orange"],
    ]


def test_a_mass_of_a_range_that_only_other_runs_have_is_0_if_it_was_scanned(lab):
    def run(*masses):
        return qgd(
            [Record(60000 + 600 * k, [(20 * m, 471 + value) for m in masses]) for k, value in enumerate(TRIANGLE)]
        )

    lab.put("a.qgd", run(57, 58, 59)), lab.put("b.qgd", run(57, 59)), lab.put("c.qgd", run(57))
    book, _ = workbook(lab, [("A", 1.9, 2.1, "57:59")], tool=qgd2csv)
    assert [cell.value for cell in book["data"]["D"]] == ["A (m/z 58)", 150, 0, None]
    assert colours(book, "D") == {"a": "plain", "b": "grey", "c": "orange"}


@pytest.mark.parametrize("late", [(59, 61), (55, 57)])
def test_it_is_not_0_if_the_scans_of_one_event_between_the_limits_missed_it(lab, late):
    """In b, the second event begins on the peak. Only the first covers m/z 58."""

    def record(k, masses, event=0):
        return Record(60000 + 600 * k, [(20 * mass, 471 + TRIANGLE[k]) for mass in masses], event=event)

    lab.put("a.qgd", qgd([record(k, (57, 58, 59)) for k in range(201)]))
    lab.put("b.qgd", qgd([record(k, (57, 59)) if k < 100 else record(k, late, event=1) for k in range(201)]))
    book, _ = workbook(lab, [("A", 1.9, 2.1, "57:59")], tool=qgd2csv)
    assert [cell.value for cell in book["data"]["D"]] == ["A (m/z 58)", 150, None]


def test_the_targets_the_unit_and_the_colours_are_in_the_workbook(lab):
    lab.put("a.qgd", qgd(records()))
    book, _ = workbook(lab, [("=A", 1.9, 2.1, "57 207", "b"), ("B", 1.8, 2.2, "TIC", "")], tool=qgd2csv)
    unit = "counts \N{MULTIPLICATION SIGN} s"
    assert book.sheetnames == ["data", "metadata", "warnings", "targets", "runs"]
    assert list(book["targets"].values)[1:] == [
        ("=A", 1.9, 2.1, "57 207", "B", "m/z 57; m/z 207", unit),
        ("B", 1.8, 2.2, "TIC", None, "TIC", unit),
    ]
    facts = dict(list(book["metadata"].values)[1:4])
    assert list(facts) == ["unit", "orange cell", "grey cell"] and facts["unit"] == unit
    said = lab.run("--what", "areas", "--targets", lab.output / "combined_areas.xlsx").err
    assert [line.split(",")[5] for line in lab.lines("a.csv")[1:]] == ["150.0", "0.0", "150.0"] and "xlsx" not in said


def test_the_runs_show_a_blank_at_a_first_look(lab):
    """The second channel of S10 has the larger signal, above an offset."""
    lab.put("S10.gcd", gc([7.0] * 201, [5000 + 2 * value for value in TRIANGLE])), lab.put("S2.gcd", gc([7.0] * 101))
    book, _ = workbook(lab, [("A", 1.9, 2.1)])
    assert list(book["runs"].values) == [
        (
            "file",
            "sample_name",
            "injected / UTC",
            "length / min",
            "total signal",
            "tallest point / min",
            "tallest height",
        ),
        ("S2.gcd", "Synthetic GC", datetime.datetime(2026, 1, 1), 2, 0, 1, 7),
        ("S10.gcd", "Synthetic GC", datetime.datetime(2026, 1, 1), 3, 300, 2, 5100),
    ]
    assert [cell.number_format for cell in book["runs"][3][3:]] == ["0.000", "0.0", "0.000", "#,##0"]
    assert [row[0] for row in book["data"].values] == [row[0] for row in book["runs"].values]
    assert "mz" not in next(book["targets"].values)


def test_the_info_table_ends_with_the_signal(lab):
    lab.put(
        "a.qgd", qgd([Record(60000 + 600 * k, [(1140, 480 + value), (1160, 470)]) for k, value in enumerate(TRIANGLE)])
    )
    lab.run("--what", "info")
    row = pd.read_csv(lab.output / "info.csv").iloc[0]
    assert row.index[-4] == "warnings"
    assert row[-3:].to_dict() == {"total_signal": 150, "tallest_rt_min": 2, "tallest_height": 60}
