"""Remake docs/neighbours.png: a synthetic pair of peaks, of which first one is listed, and then both."""

import math
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "tests/builders")]

from build_compound import compound  # noqa: E402
from build_gcd import Channel, streams  # noqa: E402

import gcd2csv  # noqa: E402

PEAKS = {2.0: 900, 2.07: 650, 3.0: 900, 3.07: 650}  # their heights, by their minutes
TARGETS = "name,start,end\nA alone,1.92,2.038\nA with B listed,2.92,3.038\nB,3.038,3.15\n"


def signal(minutes):
    return 100 + sum(height * math.exp(-(((minutes - apex) / 0.021) ** 2) / 2) for apex, height in PEAKS.items())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        channel = Channel([signal(k / 600) for k in range(2400)], name="FID", interval=100, delay=0)
        (folder / "pair.gcd").write_bytes(compound(streams([channel])))
        (folder / "targets.csv").write_text(TARGETS)
        flags = ["--what", "areas", "--targets", str(folder / "targets.csv"), "--plot", "--output-dir", name]
        gcd2csv.main([str(folder / "pair.gcd"), *flags])
        shutil.copyfile(folder / "pair.png", ROOT / "docs/neighbours.png")
