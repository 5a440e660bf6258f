"""A run of each type for the launcher, and the lines of its summary."""

import build_gcd
from area_cases import TRIANGLE, records
from build_compound import compound
from build_qgd import peak_streams, qgd, scans, streams
from build_sac import two_scans

RUNS = {
    "a.qgd": compound(streams(scans()) | peak_streams([(66000, 250.5, 9, "Decane")])),
    "a.gcd": compound(build_gcd.quantified()),
    "a.sac": two_scans(),
}
MS_RUN = qgd(records([100 * value for value in TRIANGLE]))  # 15,000 at 2 min
GC_RUN = compound(build_gcd.streams([build_gcd.Channel([7.0 + 10 * each for each in TRIANGLE], 1, "FID", 600, 120000)]))
MINE = b"name,start,end\nMine,1.9,2.1\n"


def summary(result):
    return result.out.partition("---- Summary ----\n")[2].replace("\\", "/").splitlines()
