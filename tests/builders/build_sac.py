"""Write synthetic Quadstar .sac files. Shares no code with the reader."""

import struct
from dataclasses import dataclass

OVERFLOW = struct.unpack("<f", bytes.fromhex("eeff7f7f"))[0]


@dataclass
class Analog:
    """`cycles` holds the valid points of each cycle; the other slots are padding."""

    cycles: list
    first: float = 10
    width: int = 2
    per_mass: int = 2
    title: str = "Ion Current"
    unit: str = "A"
    type = 0x11

    def describe(self):
        texts = (text.encode("cp1252") for text in (self.title, self.unit, "Mass", "amu", "A comment"))
        return struct.pack("<H13s14s13s13s67sfHB2f", 6, *texts, self.first, self.width, self.per_mass, 10.1, 11)

    def pack(self, cycle):
        values = self.cycles[cycle]
        data = struct.pack(f"<Ih{len(values)}f", len(values), -9 + cycle % 3, *values)
        return data.ljust(6 + 4 * self.width * self.per_mass, b"\0")


@dataclass
class Single:
    cycles: list
    title: str = "Energy"
    unit: str = "eV"
    type: int = 0x10

    def describe(self):
        return struct.pack("<B13s114s", 6, self.title.encode(), self.unit.encode())

    def pack(self, cycle):
        return struct.pack("<f", self.cycles[cycle])


class Clock:
    """Cycle c starts 30 c + 0.25 s after the measurement."""

    type = 0x0F

    def describe(self):
        return b"\x08"

    def pack(self, cycle):
        return struct.pack("<IH", 30 * cycle, 2500)


def sac(traces, clock=True, author="Synthetic"):
    cycles = len(traces[0].cycles)
    traces = [Clock(), *traces] if clock else traces
    header = bytearray(0xC8)
    struct.pack_into("<hi8B86s", header, 0, 710, 12851, 7, 10, 0, 0, 1, 1, 1, 126, author.encode("cp1252"))
    struct.pack_into("<ihi", header, 0x64, cycles, len(traces), sum(len(trace.pack(0)) for trace in traces))
    struct.pack_into("<IH", header, 0xC2, 1767225600, 5000)
    described = len(header) + 9 * len(traces)
    position = described + sum(len(trace.describe()) for trace in traces)
    for trace in traces:
        header += struct.pack("<Bii", trace.type, described, position)
        described += len(trace.describe())
        position += len(trace.pack(0))
    body = [trace.describe() for trace in traces] + [trace.pack(c) for c in range(cycles) for trace in traces]
    return bytes(header) + b"".join(body)


def two_scans():
    return sac(
        [
            Analog([[1e-10, 1.01e-9, OVERFLOW, -2e-13], [0.1, 2, 3], [4, 5, 6, 7]]),
            Single([6.1, 6.2, 6.3]),
            Analog([[8], [9], [10]], first=0.5, width=1, per_mass=1, title="Ion Counter", unit="cps"),
        ]
    )
