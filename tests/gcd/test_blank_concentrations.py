"""A blank in a sheet of concentrations means "not found", unless a warning says what else it means."""

import random

import openpyxl
import pytest
from build_compound import compound
from build_gcd import Channel, Compound, compound_streams, method_streams, peak_table, streams, with_checksums

import gcd2csv

NAMES = [f"{letter}ol" for letter in "ABCDEFGHIJKLMN"]
STATES = {  # peak, area, concentration and error, as LabSolutions stores them
    "quantified": (1, 50, 2, 0),
    "not found": (0, 0, 0, 1),
    "negative area": (1, -50, 0, 1),
    "not quantified": (1, 50, 0, 0),
    "no signal": (1, 0, 0, 1),
}


def gc_run(states, names=NAMES):
    stored = [STATES[state] for state in states]
    peaks = [(0, 40, area, 1, amount, number) for number, (peak, area, amount, _) in enumerate(stored, 1) if peak]
    channel = Channel([float("no signal" not in states)] * 30, peaks=peak_table(peaks))
    compounds = [Compound(name, *result) for name, result in zip(names, stored, strict=True)]
    return streams([channel]) | compound_streams(compounds)


def sheets(path):
    book = openpyxl.load_workbook(path)
    return list(book["data"].values), list(book["warnings"].values)[1:]


@pytest.mark.parametrize("what", ["compounds", "peaks"])
def test_every_other_blank_has_its_reason_and_the_console_stays_short(lab, what):
    rng, runs = random.Random(1), {}
    for number in range(170):
        states = rng.choices(list(STATES)[:4], k=14) if number % 10 else ["no signal"] * 14
        runs[f"S{number}.gcd"] = dict(zip(NAMES, states, strict=True))
        lab.put(f"S{number}.gcd", compound(gc_run(states)))
    result = lab.run("--what", what, "--combine", "--value", "concentration", "--to", "xlsx", tool=gcd2csv)
    assert len((result.out + result.err).splitlines()) < 40
    (titles, *rows), warnings = sheets(lab.output / f"combined_{what}.xlsx")
    assert len(rows) == 170
    for file, _, *cells in rows:
        texts = [text for name, text in warnings if name == file]
        for title, cell in zip(titles[2:], cells, strict=True):
            name = title.removesuffix(" / mg/L")
            state, reasons = runs[file][name], [text for text in texts if name in text]
            assert cell == (2 if state == "quantified" else None)
            assert [state in text for text in reasons] == ([] if state in ("quantified", "not found") else [True])


def test_a_compound_that_one_method_lacks(lab):
    lab.put("a.gcd", compound(gc_run(["quantified"] * 2, ["A", "B"])))
    lab.put("b.gcd", compound(gc_run(["quantified"], ["A"])))
    said = lab.run("--what", "compounds", "--combine", "--to", "xlsx", tool=gcd2csv).err
    text = "the method does not list these, so they were not sought: B / mg/L"
    assert (sheets(lab.output / "combined_compounds.xlsx")[1], said) == ([("b.gcd", text)], f"warning: b.gcd: {text}\n")


def test_a_sheet_of_areas_needs_no_word_about_quantitation(lab):
    lab.put("a.gcd", compound(gc_run(["not quantified"], ["A"])))
    assert lab.run("--what", "compounds", "--combine", "--value", "area", tool=gcd2csv).err == ""


def test_a_channel_without_a_signal_has_no_areas_but_keeps_what_was_measured_before_it_was_lost(lab):
    lab.put("a.gcd", compound(gc_run(["no signal", "quantified"], ["A", "B"])))
    lab.run("--what", "compounds", tool=gcd2csv)
    assert [line.split(",")[4:7] for line in lab.lines("a.csv")[1:]] == [["", "", ""], ["50.0", "25.0", "2.0"]]


@pytest.mark.parametrize("has_checksum", [False, True])
def test_zeros_that_fit_their_checksum_are_no_interrupted_copy(lab, has_checksum):
    found = gc_run(["no signal"], ["A"]) | method_streams()
    lab.put("a.gcd", compound(with_checksums(found) if has_checksum else found))
    said = lab.run(tool=gcd2csv).err
    assert "is exactly 0 throughout" in said and ("interrupted copy" in said) != has_checksum
    assert lab.run("--what", "method", tool=gcd2csv).err == ""


@pytest.mark.parametrize("what", ["compounds", "peaks"])
def test_a_concentration_outside_its_calibration_is_told_once_per_compound_and_colours_nothing(lab, what):
    for name, marks in {"a": (32, 0, 0), "b": (64, 32, 16), "c": (32, 0, 0)}.items():
        compounds = [Compound(label, 1, 50, 2, mark) for label, mark in zip("ABC", marks, strict=True)]
        lab.put(f"{name}.gcd", compound(gc_run(["quantified"] * 3, "ABC") | compound_streams(compounds)))
    flags = ["--what", what, "--combine", "--to", "xlsx", "--value"]
    first, second = lab.run(*flags, "concentration", tool=gcd2csv).err.splitlines()
    assert first.startswith("warning: the concentration of A lies outside its calibration: 3 files")
    assert second.endswith("b.gcd: the concentration of B lies outside its calibration")
    book = openpyxl.load_workbook(lab.output / f"combined_{what}.xlsx")
    assert book["warnings"].max_row == 1 + 4 and not any(cell.fill.fill_type for row in book["data"] for cell in row)
    assert lab.run(*flags, "area", tool=gcd2csv).err == ""


def test_the_sample_has_one_outside_its_calibration(lab, samples):
    assert (
        lab.run(samples / "gcd_synthetic/v5127.gcd", "--what", "compounds", tool=gcd2csv).err.count("calibration") == 1
    )
