"""The figures of docs/development/evidence.md for drafts and remarks: `python tests/tools/measure_areas.py`.

The tests hold some of the same functions to their targets.
"""

import io
import sys
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "tests/builders")]

import build_batches  # noqa: E402
import openpyxl  # noqa: E402
import pandas as pd  # noqa: E402

import gcd2csv  # noqa: E402
import qgd2csv  # noqa: E402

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
    return BatchFigures(len(draft), len(errors), close, near, round(sum(is_orange) / len(is_orange), 3), sheet)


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
