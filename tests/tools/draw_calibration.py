"""Remake docs/calibration.png, from the synthetic runs of the example in docs/concentrations.md."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "tests/builders")]

from peak_cases import gc, signal  # noqa: E402

import gcd2csv  # noqa: E402

PAGE = (ROOT / "docs/concentrations.md").read_text(encoding="utf-8")
AREAS = {  # of Dodecane, Limonene and Linalool
    "std_1": (10_000, 1530, 1210),
    "std_2": (9000, 6660, 5700),
    "std_3": (11_000, 16_720, 13_640),
    "orange": (10_400, 12_500, 4300),
    "lemon": (9500, 19_000, 0),
}


def calibrate(folder):
    """Run the page's command on its targets and its standards, with the outputs in the same folder."""
    for name, areas in AREAS.items():
        (folder / f"{name}.gcd").write_bytes(gc(signal(*zip((2.2, 3, 4.1), areas, strict=True), noise=0.01)))
    for name, table in zip(("targets", "standards"), re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL), strict=False):
        (folder / f"{name}.csv").write_text(table)
    flags = re.search(r"^gcd2csv (.*)", PAGE, re.MULTILINE)[1].split()
    return gcd2csv.main([*flags, "--jobs", "1", "--input-dir", str(folder), "--output-dir", str(folder)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        calibrate(Path(name))
        shutil.copyfile(Path(name, "combined_concentrations.png"), ROOT / "docs/calibration.png")
