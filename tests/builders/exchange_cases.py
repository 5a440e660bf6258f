"""Runs for the exchange formats, and what must come back from them, worked out from what went in."""

from collections import Counter, defaultdict

from build_compound import compound
from build_qgd import SATURATED, Record, file_property, mixed, peak_streams, scans, streams

SAMPLE_NAME = '<a> & "標準"\a'
WRITTEN_NAME = '<a> & "標準"\ufffd'

AWKWARD = [
    Record(60000, []),
    Record(60100, [(710, 470), (730, 460), (1461, 900)]),
    Record(60200, [(1461, SATURATED | 6924618), (1480, 2**31 - 1)], width=4),
    Record(60300, []),
    Record(60401, [(801, 2**24 + 471), (65535, 471)], width=4),
    Record(60500, [(900, 0)]),
    Record(60600, []),
]
RUNS = {
    "plain": scans(300),
    "awkward": AWKWARD,
    "mixed": mixed(6),
    "sim": [Record(600 * k, [(1142, 400 + 50 * k), (1462, 1000 + k)], "SIM", event=1) for k in range(1, 6)],
    "mrm": [Record(600 * k, [(3202, 1180, 1000 + k), (3202, 1180, 9000 + k)], "MRM", event=2) for k in range(1, 6)],
}

# For single spectra, and for those of stored peaks.
RECORDS = [
    Record(57000, [(1140, 500), (1461, 600)]),
    Record(58500, [(1140, 510), (1461, 700)]),
    Record(59000, [(1140, 5)], "SIM"),
    Record(60000, [(1139, 1000), (1141, 500), (1461, 600), (1820, 460)]),
    Record(63000, [(1140, 801), (1461, SATURATED | 9000)], width=4),
]
PEAKS = [(60000, 1, 1, "Décane\n"), (60000, 1, 1, "Décane\n"), (63000, 1, 1, ""), (57000, 1, 1, "Flat")]
WITH_PEAKS = compound(streams(RECORDS) | peak_streams(PEAKS))


def run_file(records):
    return compound(streams(records) | {"File Property": file_property(SAMPLE_NAME, "cp932")})


def expected_scans(records, kind, offset=470):
    """(seconds, total, [(m/z, intensity)]) of each record of a kind."""
    found = []
    for record in records:
        if record.kind == kind:
            points = [
                (point[-2] / 20, value - offset) for point, value in zip(record.points, record.values(), strict=True)
            ]
            found.append((record.ms / 1000, sum(value for _, value in points), points))
    return found


def expected_mzml(records, offset=470):
    """The spectra, and {id: [(seconds, intensity)]} of the chromatograms."""
    first_kind = min((record.kind for record in records), key=["scan", "SIM", "MRM"].index)
    first = expected_scans(records, first_kind, offset)
    spectra = [(time, total, sorted(point for point in points if point[1] > 0)) for time, total, points in first]
    chromatograms = defaultdict(list, TIC=[(time, total) for time, total, _ in first])
    for record in (record for record in records if record.kind != "scan"):
        uses = Counter()
        for point, value in zip(record.points, record.values(), strict=True):
            masses = " ".join(f"{name}={mass / 20}" for name, mass in zip(("Q1", "Q3"), point[:-1], strict=False))
            name = f"{'SIM' if record.kind == 'SIM' else 'SRM'} SIC {masses} event={record.event}"
            uses[name] += 1
            name += f" occurrence={uses[name]}" if uses[name] > 1 else ""
            chromatograms[name].append((record.ms / 1000, value - offset))
    return [] if first_kind == "MRM" else spectra, dict(chromatograms)
