"""Cut files and alter their bytes. Only a result or a ReadError may come of it.

`python tests/mutate.py 20000` runs that many seeds for each reader; test_mutation.py runs the first few.
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import build_gcd
import build_qgd
import build_sac
from build_compound import compound

import gcd2csv
import qgd2csv
import sac2csv

EXTREMES = [0, 1, 2, 100, 0x7FFF, 0xFFFF, 0x7FFFFFFF, 0x7FF80000, 0x7F800001, 0xFFFFFFFE, 0xFFFFFFFF]


def alter(data, rng):
    data = bytearray(data)
    if rng.random() < 0.2 or not data:
        return bytes(data[: rng.randrange(len(data) + 1)])
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data))
        for _ in range(20):  # much of a container is padding
            if len(set(data[max(0, at - 4) : at + 4])) == 1:
                at = rng.randrange(len(data))
        new = rng.choice([rng.randbytes(1), rng.randbytes(4), rng.choice(EXTREMES).to_bytes(4, "little")])
        data[at : at + len(new)] = new[: len(data) - at]
    return bytes(data)


@cache
def originals(kind):
    if kind == "gcd":
        return [build_gcd.two_channels(), build_gcd.old_streams([build_gcd.Channel([1.0] * 600)])]
    peaks = build_qgd.peak_streams([(61000, 5.0, 2.0, "Décane")])
    return [build_qgd.streams(build_qgd.scans(70)) | peaks, build_qgd.streams(build_qgd.mixed(), wide_index=True)]


def mutant(kind, seed):
    """Either the file as a whole is altered, or one stream inside a sound container."""
    rng = random.Random(seed)
    if kind == "sac":
        return alter(build_sac.two_scans(), rng)
    streams, version = rng.choice(originals(kind)), rng.choice([3, 4])
    if rng.random() < 0.5:
        return alter(compound(streams, version, rng.choice([None, seed])), rng)
    name = rng.choice(sorted(streams))
    return compound(streams | {name: alter(streams[name], rng)}, version)


def read_all(kind, path, salvage):
    if kind == "sac":
        sac2csv.process(path, salvage=salvage)
        sac2csv.to_df(path, salvage=salvage)
    elif kind == "gcd":
        run = gcd2csv.read_gcd(path)
        run.wide(), run.long(), run.peaks()
    else:
        run = qgd2csv.read_qgd(path, salvage=salvage)
        for each in run.kinds:
            run.wide(each), run.long(each), run.tic(each)
        run.saturated(), run.peaks()


def attempt(kind, seed, folder):
    """'read' or 'refused'; any other outcome raises, and so does a stray numpy warning."""
    path = Path(folder, f"mutant.{kind}")
    path.write_bytes(mutant(kind, seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            read_all(kind, path, salvage=seed % 2 == 1)
        except qgd2csv.ReadError as error:
            assert path.name in str(error)
            return "refused"
    return "read"


def campaign(kind, count, folder):
    outcomes, slowest = Counter(), 0
    for seed in range(count):
        started = time.perf_counter()
        try:
            outcomes[attempt(kind, seed, folder)] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            fault = f"FAULT {type(error).__name__} in {place.name}:{place.lineno}"
            if fault not in outcomes:
                print(f"{kind} seed {seed}:", traceback.format_exc())
            outcomes[fault] += 1
        slowest = max(slowest, time.perf_counter() - started)
    print(f"{kind}: {dict(outcomes)}, slowest {slowest:.2f} s", flush=True)
    return outcomes.keys() <= {"read", "refused"}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        clean = [campaign(kind, int(sys.argv[1]), scratch) for kind in sys.argv[2:] or ("qgd", "gcd", "sac")]
    sys.exit(not all(clean))
