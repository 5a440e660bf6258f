"""Damage files at random, and compare their tables with the original's.

    python tests/tools/mutate.py 20000                 that many seeds for each reader, on synthetic files
    python tests/tools/mutate.py 2000 a.gcd b.sac      or on these files

A damaged file may give the same tables, a warning, or a ReadError. Anything else that it raises is a fault. Tables that
differ without a warning are counted by cause. Few values have a checksum, so some causes cannot be helped; the
others are faults too. test_random_damage.py runs the first few seeds.
"""

import io
import random
import re
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "builders"))
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import build_gcd
import build_qgd
import build_sac
import olefile
import pandas as pd
from build_compound import compound

import gcd2csv
import qgd2csv
import sac2csv

EXTREMES = [0, 1, 2, 100, 0x7FFF, 0xFFFF, 0x7FFFFFFF, 0x7FF80000, 0x7F800001, 0xFFFFFFFE, 0xFFFFFFFF]
# Causes that no reader can see: a value that is stored once was replaced by another that is possible.
# The traces of LabSolutions are not among them, since they have checksums.
UNSEEABLE = re.compile(
    r"(altered|zeroed) bytes in (?!LSS Raw Data/(Chromatogram|StatusLog) Ch).*|a few zeroed values at the end"
    r"|several alterations that .*"
)


@dataclass(frozen=True)
class Damage:
    """The file is cut at `cut`, is zeroed from `zeroed` on, or has `edits`: pairs of position and new bytes."""

    cut: int | None = None
    zeroed: int | None = None
    edits: tuple = ()

    @classmethod
    def choose(cls, data, rng):
        roll = rng.random()
        if roll < 0.15 or not data:
            return cls(cut=rng.randrange(len(data) + 1))
        if roll < 0.3:
            return cls(zeroed=rng.randrange(len(data)))
        edits = []
        for _ in range(rng.choice([1, 1, 2, 8])):
            at = rng.randrange(len(data))
            for _ in range(20):  # much of a container is padding
                if len(set(data[max(0, at - 4) : at + 4])) == 1:
                    at = rng.randrange(len(data))
            flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
            extreme = rng.choice(EXTREMES).to_bytes(4, "little")
            edits.append((at, rng.choice([flipped, rng.randbytes(1), rng.randbytes(4), extreme])[: len(data) - at]))
        return cls(edits=tuple(edits))

    def apply(self, data):
        damaged = bytearray(data[: self.cut])
        if self.zeroed is not None:
            damaged[self.zeroed :] = bytes(len(data) - self.zeroed)
        for at, new in self.edits:
            damaged[at : at + len(new)] = new
        return bytes(damaged)


@cache
def synthetic_streams(kind):
    if kind == "gcd":
        peaks = build_gcd.old_peak_table([(0x10, 60, 15.0, 3.0, 0.5)])
        long = build_gcd.Channel([k + 0.1 for k in range(1500)], peaks=peaks)
        newer = [build_gcd.quantified(), build_gcd.streams([replace(long, peaks=None)])]
        return [*map(build_gcd.with_checksums, newer), build_gcd.old_streams([long])]
    peaks = build_qgd.peak_streams([(61000, 5.0, 2.0, "Décane")])
    return [build_qgd.streams(build_qgd.scans(70)) | peaks, build_qgd.streams(build_qgd.mixed(), wide_index=True)]


def subject(kind, rng):
    """The bytes to damage, the function that makes a file of them, and their stream's name if they are just one."""
    if isinstance(kind, Path):
        return kind.read_bytes(), bytes, None
    if kind == "sac":
        long = build_sac.sac([build_sac.Analog([[0.1 + k] * 60 for k in range(6)], width=30)])
        return rng.choice([build_sac.two_scans(), long]), bytes, None
    streams, version = rng.choice(synthetic_streams(kind)), rng.choice([3, 4])
    if rng.random() < 0.5:
        return compound(streams, version, rng.choice([None, rng.randrange(9)])), bytes, None
    name = rng.choice(sorted(streams))
    return streams[name], lambda data: compound(streams | {name: data}, version), name


def read_all(path, salvage):
    if path.suffix == ".sac":
        _, meta = sac2csv.process(path, salvage=salvage)
        times = [scan for cycle in meta["cycles"] for scan in cycle]
        return {"points": sac2csv.to_df(path, salvage=salvage), "cycles": pd.DataFrame(times)}
    if path.suffix == ".gcd":
        run = gcd2csv.read_gcd(path)
        run.long()
        return {"chroms": run.wide(), "peaks": run.peaks(), "compounds": run.compounds(), "status": run.status()}
    run = qgd2csv.read_qgd(path, salvage=salvage)
    tables = {f"{kind} {make.__name__}": make(kind) for kind in run.kinds for make in (run.wide, run.long, run.tic)}
    return tables | {"saturated": run.saturated(), "peaks": run.peaks()}


def reading(path, data, salvage=False):
    """The tables of these bytes, and the warnings. A stray numpy warning raises."""
    path.write_bytes(data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        return read_all(path, salvage), {str(each.message) for each in caught if each.category is UserWarning}


original_reading = cache(reading)


def outcome(path, original, damaged, salvage):
    right, usual_warnings = original_reading(path, original)
    try:
        tables, said = reading(path, damaged, salvage)
    except qgd2csv.ReadError as error:
        assert path.name in str(error)
        return "refused"
    if said - usual_warnings:
        return "warned"
    differing = [
        name for name in right | tables if not (name in right.keys() & tables and right[name].equals(tables[name]))
    ]
    if not differing:
        return "same"
    # The commands warn of a table without rows.
    return "warned" if all(name in tables and not len(tables[name]) for name in differing) else "silent"


def stream_contents(data):
    with olefile.OleFileIO(io.BytesIO(data)) as ole:
        return {"/".join(path): ole.openstream(path).read() for path in ole.listdir()}


def cause(original, damaged, damage, stream):
    """Where the damage lies that gave other tables in silence."""
    changed_bytes = sum(a != b for a, b in zip(original, damaged, strict=False))
    if damage.cut is not None:
        return f"altered bytes in {stream}: its end is cut off" if stream else "a cut file"
    if stream:
        return f"{'altered' if damage.edits else 'zeroed'} bytes in {stream}"
    if not original.startswith(olefile.MAGIC):
        if damage.edits:
            return "altered bytes in the header or a value"
        return "a few zeroed values at the end" if changed_bytes <= 20 * 4 else "a tail of zeros"
    before, after = stream_contents(original), stream_contents(damaged)
    if before.keys() != after.keys():
        return "altered bytes in the name of a stream"
    names = [name for name in before if before[name] != after[name]]
    for name in filter(re.compile("LSS Raw Data/(Chromatogram|StatusLog) Ch").match, names):
        old_sum, new_sum = ((sum(data[::2]) + 256 * sum(data[1::2])) % 65536 for data in (before[name], after[name]))
        if len(damage.edits) > 1 and old_sum == new_sum:
            return "several alterations that cancel out in the checksum of a trace"
        if len(damage.edits) > 1 and "LSS Raw Data/LC Checksum V1" in names:
            return "several alterations that spoil both a trace and the stream of checksums"
        names = [name, *(other for other in names if other != name)]  # the trace is the one to report
    changed_in_streams = sum(a != b for name in names for a, b in zip(before[name], after[name], strict=False))
    if not names or changed_in_streams > changed_bytes or any(len(before[n]) != len(after[n]) for n in names):
        return "the container gives other bytes for " + ", ".join(names)
    return f"{'altered' if damage.edits else 'zeroed'} bytes in {names[0]}"


def attempt(kind, seed, folder):
    """'same', 'warned', 'refused', or the cause of a silent difference."""
    rng = random.Random(seed)
    data, make_file, stream = subject(kind, rng)
    damage = Damage.choose(data, rng)
    path = Path(folder, f"mutant.{str(kind)[-3:].lower()}")

    def result_of(damage):
        return outcome(path, make_file(data), make_file(damage.apply(data)), salvage=seed % 2 == 1)

    result = result_of(damage)
    if result != "silent":
        return result
    single_edits = (Damage(edits=(edit,)) for edit in damage.edits)
    damage = next((single for single in single_edits if result_of(single) == "silent"), damage)
    return cause(data, damage.apply(data), damage, stream)


def is_acceptable(result):
    return result in ("same", "warned", "refused") or bool(UNSEEABLE.fullmatch(result))


def campaign(kind, count, folder):
    results, first_seed = Counter(), {}
    for seed in range(count):
        try:
            result = attempt(kind, seed, folder)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            result = f"{type(error).__name__} in {place.name}:{place.lineno}"
        results[result] += 1
        first_seed.setdefault(result, seed)
    print(kind)
    for result, times in results.most_common():
        print(f"{times:8}  {result}" + ("" if is_acceptable(result) else f"  FAULT, as with seed {first_seed[result]}"))
    return all(map(is_acceptable, results))


if __name__ == "__main__":
    kinds = [Path(name) if "." in name else name for name in sys.argv[2:]] or ["qgd", "gcd", "sac"]
    with tempfile.TemporaryDirectory() as scratch:
        clean = [campaign(kind, int(sys.argv[1]), scratch) for kind in kinds]
    sys.exit(not all(clean))
