"""The figures of docs/development/evidence.md for drafts and remarks: `python tests/tools/measure_areas.py`.

The tests hold some of the same functions to their targets.
"""

import io
import itertools
import sys
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "tests/builders")]

import build_batches  # noqa: E402
import hard_peaks  # noqa: E402
import numpy as np  # noqa: E402
import openpyxl  # noqa: E402
import pandas as pd  # noqa: E402

import gcd2csv  # noqa: E402
import qgd2csv  # noqa: E402
from qgd2csv_extras.peaks import finding  # noqa: E402
from qgd2csv_extras.peaks.signals import Signal  # noqa: E402

SAMPLES = ROOT.parent / "shared/samples"


def real_runs():
    return [
        (gcd2csv, gcd2csv.read_gcd(SAMPLES / "gcd/FS19_214.gcd")),
        (qgd2csv, qgd2csv.read_qgd(SAMPLES / "exports/two_events.qgd")),
    ]


def against(run, draft, peaks):
    """For each peak (minute, area) with 1 % of their sum: our area over that, or None if no target has its top."""
    ours, total = run.areas(draft), sum(area for _, area in peaks)
    found = []
    for minute, area in peaks:
        if area >= 0.01 * total:
            rows = ours[(ours["start / min"] <= minute) & (minute < ours["end / min"])]
            found.append(rows["area"].iloc[0] / area if len(rows) else None)
    return found


def counts(ratios):
    """How many peaks there are, how many are drafted, and how many are within 10 %."""
    drafted = [ratio for ratio in ratios if ratio is not None]
    return len(ratios), len(drafted), sum(abs(ratio - 1) <= 0.1 for ratio in drafted)


def draft_of_real_run(tool, run):
    peaks = run.peaks()
    return against(run, tool.draft_targets(run), list(zip(peaks["rt / min"], peaks["area"], strict=True)))


def draft_of_sample_batch():
    draft, ratios = gcd2csv.draft_targets(SAMPLES / "batch"), []
    for file, rows in pd.read_csv(SAMPLES / "batch/areas.csv").groupby("file"):
        peaks = list(zip(rows["rt / min"], rows["area"], strict=True))
        ratios += against(gcd2csv.read_gcd(SAMPLES / "batch" / file), draft, peaks)
    return draft, ratios


def draft_of_hard_batch(kind, seed, folder):
    runs = {Path(folder, f"{number}.gcd"): run for number, run in enumerate(build_batches.batch(kind, seed))}
    for path, run in runs.items():
        path.write_bytes(run.gcd())
    draft, ratios = gcd2csv.draft_targets(runs), []
    for path, run in runs.items():
        ratios += against(gcd2csv.read_gcd(path), draft, [peak[1:] for peak in run.peaks])
    return draft, ratios


@dataclass
class BatchFigures:
    targets: int
    peaks: int  # with 1 % of their run, in the reference
    close: int  # within 10 %
    near: int  # within a quarter
    small_peaks: int  # the other peaks of the reference
    small_close: int  # whose own found peak is within 10 %
    orange: float  # the fraction of the sheet's cells
    sheet: pd.DataFrame = field(repr=False)


def real_batch(name):
    """What the two commands of answer 5 make of a folder of real_batches/, against its reference."""
    folder = SAMPLES / "real_batches" / name
    with tempfile.TemporaryDirectory() as output, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        tool = gcd2csv if name == "gc" else qgd2csv
        common = [str(folder), "--jobs", "1", "--output-dir", output, "--what"]
        tool.main([*common, "targets"])
        tool.main([*common, "areas", "--targets", f"{output}/targets.csv", "--combine", "--to", "xlsx"])
        draft = pd.read_csv(f"{output}/targets.csv")
        titles, *rows = openpyxl.load_workbook(f"{output}/combined_areas.xlsx")["data"].rows
    sheet = pd.DataFrame([[cell.value for cell in row] for row in rows], columns=[cell.value for cell in titles])
    errors = []
    for file, peaks in pd.read_csv(folder / "areas.csv").groupby("file"):
        ours = sheet.set_index("file").loc[file]
        for minute, area in peaks[peaks["area"] >= 0.01 * peaks["area"].sum()][["rt / min", "area"]].to_numpy():
            names = draft["name"][(draft["start / min"] <= minute) & (minute < draft["end / min"])]
            errors.append(abs(ours[names.iloc[0]] / area - 1) if len(names) else 1)
    is_orange = [cell.fill.fgColor.rgb == "FFFFE0A8" for row in rows for cell in row[2:]]
    close, near = (int(sum(error <= most for error in errors)) for most in (0.1, 0.25))
    orange = round(sum(is_orange) / len(is_orange), 3)
    return BatchFigures(len(draft), len(errors), close, near, *small_peaks(name), orange, sheet)


def read(path):
    return (gcd2csv.read_gcd if path.suffix == ".gcd" else qgd2csv.read_qgd)(path)


def found_areas(folder, rows):
    """Rows with a file, a start, an end and the right area: our found area over that, and our remark."""
    tables = []
    for file, own in rows.groupby("file"):
        targets = own.filter(["start / min", "end / min", "mz"]).assign(name=list(map(str, own.index)), limits="found")
        ours = read(folder / file).areas(targets).set_index(own.index)
        tables.append(pd.DataFrame({"ratio": ours["area"].fillna(0) / own["area"], "remark": ours["remark"]}))
    return pd.concat(tables)


def around(rows, minutes):
    return rows.assign(**{"start / min": rows["rt / min"] - minutes, "end / min": rows["rt / min"] + minutes})


def within(ratios, error):
    return int((abs(np.asarray(ratios) - 1) <= error).sum())


def small_peaks(name):
    """How many peaks of a real batch have under 1 % of their run, and how many of them are found within 10 %."""
    folder = SAMPLES / "real_batches" / name
    rows = pd.read_csv(folder / "areas.csv")[["file", "rt / min", "area"]]
    small = rows[rows["area"] < 0.01 * rows.groupby("file")["area"].transform("sum")]
    return len(small), within(found_areas(folder, around(small, 0.02))["ratio"], 0.1)


def hard_samples():
    return found_areas(SAMPLES / "hard_peaks", pd.read_csv(SAMPLES / "hard_peaks/right.csv"))


def real_ions():
    return found_areas(SAMPLES / "real_numbers", pd.read_csv(SAMPLES / "real_numbers/ions.csv"))


def real_standards():
    folder = SAMPLES / "real_batches/standards"
    return found_areas(folder, around(pd.read_csv(folder / "areas.csv"), 0.1))


def found_area(minutes, values, time, reach=0.04):
    """The area of the largest peak within some minutes of a time."""
    peaks = finding.find(Signal("", np.round(minutes * 60_000), values))
    return next((peak.area for peak in finding.lying_between(peaks, time - reach, time + reach)), 0)


def hard_case(kind, seed, size=1, noise_seed=0):
    """Our area over the one that went in."""
    case = kind(np.random.default_rng(seed))
    values = case.values(np.random.default_rng([seed, noise_seed]), size)
    return found_area(case.minutes, values, case.time, 0.04 if kind is hard_peaks.twins else 0.1) / (size * case.area)


def added_peaks(name, count):
    """Add so many peaks to each run of a real batch, one at a time: our area over theirs, by their size.

    A peak is 5, 15 or 50 times as high as the signal is rough at its place, which is chosen at random, and lies a
    quarter of a minute from any peak of the reference.
    """
    folder = SAMPLES / "real_batches" / name
    rng = np.random.default_rng(1)
    ratios = {5: [], 15: [], 50: []}
    for file, reference in pd.read_csv(folder / "areas.csv").groupby("file"):
        table = read(folder / file).wide() if name == "gc" else read(folder / file).tic(intensity="vendor")
        minutes, values = table["rt / ms"].to_numpy() / 60_000, table.iloc[:, -1].to_numpy(float)
        is_free = abs(minutes[:, None] - reference["rt / min"].to_numpy()).min(axis=1) > 0.25
        is_free &= (minutes[0] + 0.5 < minutes) & (minutes < minutes[-1] - 0.5)
        for time, size in zip(rng.choice(minutes[is_free], count), itertools.cycle(ratios)):
            near = abs(minutes - time) < 0.15
            roughness = np.ptp(
                values[near] - np.polynomial.Polynomial.fit(minutes[near], values[near], 2)(minutes[near])
            )
            shape = hard_peaks.bell(minutes, time, 0.05, size * roughness, tail=0.3)
            area = shape.sum() * 60 * np.median(np.diff(minutes))
            ratios[size].append(found_area(minutes, values + shape, minutes[shape.argmax()]) / area)
    return ratios


WAYS = {"with all": None, "alone": 0, "with its two neighbours": 1}


def listed(run, neighbours):
    """Each stored peak with its own limits: our area over the vendor's, and our remark."""
    peaks = run.peaks()
    limits = peaks[["name", "start / min", "end / min"]]
    if neighbours is None:
        ours = run.areas(limits)
    else:
        rows = [
            run.areas(limits[max(0, row - neighbours) : row + neighbours + 1]).iloc[min(row, neighbours)]
            for row in range(len(peaks))
        ]
        ours = pd.DataFrame(rows).reset_index(drop=True)
    return pd.DataFrame({"ratio": ours["area"] / peaks["area"], "remark": ours["remark"]})


def verdicts(areas):
    is_close, is_plain = (areas["ratio"] - 1).abs() <= 0.1, areas["remark"] == ""
    return {
        "areas": len(areas),
        "within 10 %": int(is_close.sum()),
        "without a remark": int(is_plain.sum()),
        "of those, within 10 %": int((is_close & is_plain).sum()),
        "a quarter off without a remark": int((((areas["ratio"] - 1).abs() > 0.25) & is_plain).sum()),
        "within 10 % with a remark": int((is_close & ~is_plain).sum()),
    }


def main():
    warnings.simplefilter("ignore")
    for _, run in real_runs() if SAMPLES.is_dir() else ():
        for way, neighbours in WAYS.items():
            print(run.path.name, way, verdicts(listed(run, neighbours)))
    print("Found areas")
    if SAMPLES.is_dir():
        for measure in (hard_samples, real_ions, real_standards):
            areas = measure()
            shares = {"within a quarter": within(areas["ratio"], 0.25), "within half": within(areas["ratio"], 0.5)}
            print(f"  {measure.__name__}", verdicts(areas) | shares)
        for name, count in (("gc", 6), ("gc_ms", 18)):
            added = added_peaks(name, count)
            print(f"  added to {name}", {size: f"{within(own, 0.1)} of {len(own)}" for size, own in added.items()})
    made_up = [hard_case(kind, seed) for kind in hard_peaks.KINDS for seed in range(100, 130)]
    print(f"  our own hard peaks: {within(made_up, 0.1)} of {len(made_up)}, {within(made_up, 0.25)} within a quarter")
    print("Drafts: peaks with 1 % of their run, those drafted, and those within 10 %")
    if SAMPLES.is_dir():
        for name in ("gc", "gc_ms"):
            print(f"  real_batches/{name}", real_batch(name))
        print("  batch/", *counts(draft_of_sample_batch()[1]))
        for tool, run in real_runs():
            print(f"  {run.path.name}", *counts(draft_of_real_run(tool, run)))
    with tempfile.TemporaryDirectory() as folder:
        for name, kind in build_batches.KINDS.items():
            drafts, ratios = zip(*(draft_of_hard_batch(kind, seed, folder) for seed in range(200, 210)), strict=True)
            every = [ratio for own in ratios for ratio in own]
            print(f"  {name}", *counts(every), f"with {sum(map(len, drafts)) / len(drafts)} targets a batch")


if __name__ == "__main__":
    main()
