"""Write synthetic .qgd files. Shares no code with the reader.

`python tests/builders/build_qgd.py` remakes example.qgd and input/synthetic_sim.qgd.
"""

import math
import random
import struct
from dataclasses import dataclass
from pathlib import Path

from build_compound import compound

RAW = "GCMS Raw Data/"
SATURATED = 1 << 31
NEW_YEAR_2026 = 134116992000000000  # a FILETIME


@dataclass
class Record:
    """Points are (m/z x 20, intensity), with the precursor x 20 in front for MRM."""

    ms: int
    points: list
    kind: str = "scan"
    width: int = 2
    code: int | None = None  # the width code, when it is not the usual one
    event: int = 0
    offset: int = 470
    unknown: int = 0  # the three header fields that a reader must ignore

    def values(self):
        return [point[-1] % SATURATED if self.width == 4 else point[-1] for point in self.points]

    def pack(self, number):
        code = self.code if self.code is not None else 1 if self.width == 4 else self.width
        count = len(self.points)
        shape = {"scan": (code, count, 0, 0), "SIM": (0, 0, code, count), "MRM": (0, 0, 100 + code, count)}[self.kind]
        fields = (number, self.ms, self.event, self.offset, self.unknown, self.unknown, *shape, self.unknown)
        header = struct.pack("<IIHHII4HI", *fields)
        masses = struct.Struct("<HH" if self.kind == "MRM" else "<H")
        return header + b"".join(masses.pack(*p[:-1]) + p[-1].to_bytes(self.width, "little") for p in self.points)


def file_property(sample="Synthetic run", encoding="cp1252", acquired=NEW_YEAR_2026):
    data = bytearray(3236)
    texts = {
        4: "4.00", 148: "4.11  ", 172: "Unknown", 204: sample, 236: "SYNTHETIC", 300: "Admin",
        836: "leftover", 2116: r"C:\GCMSsolution\Data\synthetic.qgm",
    }  # fmt: skip
    for offset, text in texts.items():
        stored = text.encode(encoding) + b"\0x"
        data[offset : offset + len(stored)] = stored
    struct.pack_into("<Q", data, 508, acquired)
    return bytes(data)


def peak_streams(peaks, encoding="cp1252", before=3000, after=4200):
    """Peaks are (retention ms, area, height, name). Their limits lie so many ms before and after that time."""
    total = sum(peak[1] for peak in peaks)
    table = b"".join(
        struct.pack("<4xidd16xii24xd128s", ms, area, height, ms - before, ms + after, 100 * area / total,
                    name.encode(encoding) + b"\0\xfeleftover")
        for ms, area, height, name in peaks
    )  # fmt: skip
    return {
        "GCMS Data Processing/MC Peak Info": struct.pack("<I", len(peaks)),
        "GCMS Data Processing/MC Peak Table": table,
    }


def method_streams(
    ramps=((10, 200, 0), (25.5, 300, 5)), first=(50, 2), split=20, column="Rtx-5MS", acquisition=(90000, 1500000)
):
    """Ramps are (rate, target, hold). The ramps that are not counted hold leftovers."""
    rates, targets, holds = zip(*ramps, *[(7, 77, 7)] * (20 - len(ramps)), strict=True)
    injector = bytearray(512)
    for offset, value in {12: 1.23, 16: 40.1, 20: split, 28: 260, 124: 29.2, 220: 71.7, 316: 3}.items():
        struct.pack_into("<f", injector, offset, value)
    oven = struct.pack("<8xi62f", len(ramps), *first, *rates, *targets, *holds)
    return {
        "GC-2010 Instrument Parameters/Column Oven Parameter": oven,
        "GC-2010 Instrument Parameters/Injection Parameter-1": bytes(injector),
        "GCMS Configuration/Column-1": struct.pack("<64s64s4xi696x", column.encode("cp1252") + b"\0x", b"S17", 305),
        "QP5K Instrument Parameters/MS Parameter": struct.pack("<20xi20x2i548x", 2305, *acquisition),
    }


def streams(records, wide_index=False):
    packed, times, totals, starts, position = [], [], [], [], 0
    for number, record in enumerate(records):
        packed.append(record.pack(number))
        times.append(record.ms)
        totals.append(sum(record.values()))
        starts.append(position)
        position += len(packed[-1])
    n = len(packed)
    index = struct.pack(f"<H{n}Q", 1, *starts) if wide_index else struct.pack(f"<{n}I", *starts)
    return {
        "File Property": file_property(),
        RAW + "Retention Time": struct.pack(f"<{n}I", *times),
        RAW + "TIC Data": struct.pack(f"<{n}Q", *totals),
        RAW + "Spectrum Index": index,
        RAW + "MS Raw Data": b"".join(packed),
    }


def qgd(records, wide_index=False, **container):
    return compound(streams(records, wide_index), **container)


def scans(count=20, masses=range(40, 50)):
    """Plain full scans, 0.6 s apart from 1 min, whose values are easy to predict."""
    return [Record(60000 + 600 * k, [(20 * m + 1, 500 + k + m) for m in masses]) for k in range(count)]


def mixed(cycles=4):
    """A full scan, a SIM record and an MRM record in turn; the MRM events alternate."""
    records = []
    for k in range(cycles):
        ms = 60000 + 1800 * k
        transitions = [(3202, 1180, 900 + k), (1782, 1180, 800)] if k % 2 == 0 else [(3502, 1160, 700 + k)]
        records += [
            Record(ms, [(1461, 600 + k), (2942, 500)]),
            Record(ms + 600, [(1462, 1000 + k), (4141, 0)][: 2 - k % 2], "SIM", event=1),
            Record(ms + 1200, transitions, "MRM", width=3, event=2 + k % 2),
        ]
    return records


# Invented after the look of EI spectra; no reference data. Name, minutes, height, {m/z: % of the base peak}.
COMPOUNDS = [
    ("Toluene", 3.6, 9e5, {39: 11, 51: 7, 63: 8, 65: 12, 91: 100, 92: 70, 93: 5}),
    ("p-Xylene", 4.7, 1.6e6, {39: 9, 51: 10, 65: 6, 77: 12, 91: 100, 105: 27, 106: 60}),
    ("Decane", 6.1, 1.1e6, {41: 42, 43: 100, 55: 14, 57: 92, 71: 34, 85: 23, 99: 5, 142: 6}),
    ("Limonene", 6.55, 2.5e6, {39: 30, 41: 22, 53: 24, 67: 66, 68: 100, 79: 33, 93: 68, 107: 20, 121: 22, 136: 21}),
    ("Linalool", 7.4, 5e5, {41: 62, 43: 60, 55: 52, 69: 42, 71: 100, 80: 29, 93: 74, 121: 20, 136: 8}),
    ("Naphthalene", 8.5, 8.6e6, {51: 7, 63: 6, 64: 8, 75: 4, 102: 8, 126: 7, 127: 13, 128: 100, 129: 11}),
    ("Dodecane", 8.75, 1.3e6, {41: 40, 43: 80, 55: 17, 57: 100, 71: 56, 85: 35, 99: 7, 170: 5}),
    ("Biphenyl", 10.3, 2.2e6, {51: 6, 63: 5, 76: 13, 115: 4, 152: 27, 153: 39, 154: 100, 155: 13}),
]
DETECTOR_LIMIT = 8_369_000


def signal(minutes):
    """{m/z: intensity} of the air, the rising column bleed and whatever elutes."""
    ions = {40: 2500.0, 44: 1800.0, 73: 12 * minutes**2, 207: 5 * minutes**3}
    for _, apex, height, spectrum in COMPOUNDS:
        distance = (minutes - apex) / (0.022 if minutes < apex else 0.032)
        if abs(distance) < 6:
            for mass, percent in spectrum.items():
                ions[mass] = ions.get(mass, 0) + height * percent / 100 * math.exp(-(distance**2) / 2)
    return ions


def measure(ms, masses, rng, **record):
    ions = signal(ms / 60000)
    points = []
    for mass in masses:
        value = 460 + int(120 * rng.random()) + int(ions.get(mass, 0))
        jitter = 2 if record.get("kind") == "SIM" else int(5 * rng.random()) - 1
        points.append((20 * mass + jitter, DETECTOR_LIMIT | SATURATED if value > DETECTOR_LIMIT else value))
    width = max(2, (max(point[1] for point in points).bit_length() + 7) // 8)
    return Record(ms, points, width=width, **record)


def example():
    rng = random.Random(1)
    records = [measure(ms, range(35, 211), rng) for ms in range(180000, 660001, 500)]
    peaks = []
    for name, apex, height, spectrum in COMPOUNDS:
        top = round(height * sum(spectrum.values()) / 100)
        peaks.append((round(apex * 60000), round(top * 4.06), top, name))
    method = method_streams(ramps=[(10, 120, 0), (30, 180, 1)], first=(50, 1), acquisition=(180000, 660000))
    facts = {"File Property": file_property("Synthetic example")}
    return compound(streams(records) | peak_streams(peaks, before=6000, after=8400) | method | facts)


def second_run():
    rng = random.Random(2)
    records = []
    for ms in range(354000, 408000, 600):
        records += [measure(ms, range(35, 151), rng), measure(ms + 300, (57, 68, 93), rng, kind="SIM", event=1)]
    return compound(streams(records) | {"File Property": file_property("Synthetic scan and SIM")})


def usual_run(count=7332):
    """The benchmark's input: 366 masses a scan, 11 MB for 7,332 scans."""
    rng = random.Random(3)
    return qgd(measure(90000 + 200 * k, range(35, 401), rng) for k in range(count))


def mrm_run(count=60000, transitions=1500):
    """The benchmark's scheduled MRM method: 30 transitions at a time, in two events that alternate."""
    records = []
    for k in range(count):
        first = k * transitions // count // 30 * 30 + k % 2 * 15
        points = [(2000 + 2 * t, 1000 + t, 500 + (k + t) % 9000) for t in range(first, first + 15)]
        records.append(Record(90000 + 50 * k, points, "MRM", event=first // 15))
    return qgd(records)


SHIPPED = {"example.qgd": example, "input/synthetic_sim.qgd": second_run}

if __name__ == "__main__":
    for name, build in SHIPPED.items():
        (Path(__file__).resolve().parents[2] / name).write_bytes(build())
