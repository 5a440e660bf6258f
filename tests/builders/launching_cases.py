"""A run of each type for the launcher, and the lines of its summary."""

import build_gcd
from build_compound import compound
from build_qgd import peak_streams, scans, streams
from build_sac import two_scans

RUNS = {
    "a.qgd": compound(streams(scans()) | peak_streams([(66000, 250.5, 9, "Decane")])),
    "a.gcd": compound(build_gcd.quantified()),
    "a.sac": two_scans(),
}


def summary(result):
    return result.out.partition("---- Summary ----\n")[2].replace("\\", "/").splitlines()
