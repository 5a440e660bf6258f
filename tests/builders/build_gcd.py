"""Write synthetic .gcd files in both layouts. Shares no code with the reader."""

import random
import struct
from dataclasses import dataclass

from build_qgd import NEW_YEAR_2026, file_property

RAW = "LSS Raw Data/"
FIGURES = {
    "area/height": 64, "k'": 240, "plates": 248, "plate height": 376,
    "tailing": 504, "resolution": 512, "separation factor": 640,
}  # fmt: skip


@dataclass
class Channel:
    values: list
    number: int = 1
    name: str = "SFID1"
    interval: int = 40
    delay: float = 20
    factors: tuple = (1, 1, 1)
    unit: str = "uV"
    peaks: bytes | None = None
    instrument: str = "GC"

    @property
    def data_set(self):
        return f"{self.instrument}.1.1.DET.{self.number}.DetCh"


def peak_table(peaks, old=False):
    """Peaks are (flags, retention ms, area, height), and then perhaps a concentration and a compound's ID.

    Each further figure is its own offset plus a half.
    """
    table = struct.pack("<I4x", len(peaks)) if old else struct.pack("<4sI12x", b"VER1", len(peaks))
    for flags, ms, area, height, *compound in peaks:
        record = bytearray(struct.pack("<Iid8xd24xii", flags, ms, area, height, ms - 30, ms + 60).ljust(792, b"\7"))
        struct.pack_into("<di", record, 176, *(compound or (0, 0)))
        for offset in FIGURES.values():
            struct.pack_into("<d", record, offset, offset + 0.5)
        table += record[: 280 if old else 792]
    return table


def xml_property(sample="Synthetic GC", code_page=1252, zone="+05'30'", acquired=NEW_YEAR_2026):
    def coded(text):
        return "@StoX@" + text.encode(f"cp{code_page}").hex().upper()

    low, high = struct.unpack("<iI", struct.pack("<Q", acquired))
    documents = {
        "FileProperty": {"szLocGMTDiffGenDateTime": coded(zone), "dwCodePage": code_page},
        "DataFileProperty": {"szVersion": coded("5.127")},
        "SampleInfo": {
            "smpl_name": coded(sample),
            "operator_name": coded("Admin"),
            "vial_num": coded("A7"),
            "dil_factor": "@FtoX@41200000",
            "smpl_amount": "@FtoX@1",
            "inj_vol": "@FtoX@" + struct.pack(">f", 0.1).hex(),
            "dwLowDateTime": low,
            "dwHighDateTime": high,
        },
        "SampleInfoFile": {"methodfile": coded("synthetic.gcm")},
    }
    text = ""
    for root, fields in documents.items():
        body = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
        text += f'<?xml version="1.0"?>\r\n<{root}>{body}</{root}>\r\n'
    return b"o\0\0\4" + text.encode()


def trace(values, interval, version):
    """5.127 counts the whole stream in its size field, and adds 5 bytes."""
    n = len(values)
    extra, trailer = {"5.82": (5, 0), "5.127": (29, 5)}[version]
    return struct.pack(f"<4I8x{n}d", 17234, interval, n, 8 * n + extra, *values) + bytes(trailer)


def streams(channels, version="5.82", unicode_item=True, status_traces=()):
    def item(kind, c):
        delay = struct.pack("<d", c.delay).hex().upper()
        names = f"<DN>{c.name}</DN><DSN>Monitor</DSN>" if kind else f"<DN>Det#1</DN><DSN>{c.name}</DSN>"
        units = f"<DDI><US><Unit>{c.unit}</Unit></US><US><Unit>other</Unit></US></DDI>"
        return f"<DII><DK>{kind}</DK><CN>{c.number}</CN>{units}<DLT>{delay}</DLT><DSID>{c.data_set}</DSID>{names}</DII>"

    logged = "".join(item(2, c) for c in status_traces or [Channel([], channels[0].number, "Oven", delay=999)])
    xml = "<GUD>" + logged + "".join(item(0, c) for c in channels) + logged + "</GUD>"
    found = {"File Property": xml_property(), RAW + "2D Data Item": b"\2\0" + xml.encode("cp1252", "replace") + b"\0"}
    found |= {RAW + "2D Data Item U": xml.encode("utf-16-le")} if unicode_item else {}
    found |= {f"{RAW}Chromatogram Ch{n}": b"" for n in range(1, 5)}
    found |= {f"{RAW}StatusLog Ch{c.number}": trace(c.values, c.interval, version) for c in status_traces}
    status = bytearray(64 * max(c.number for c in channels))
    for c in channels:
        found[f"{RAW}Chromatogram Ch{c.number}"] = trace(c.values, c.interval, version)
        struct.pack_into("<3d24s", status, 64 * (c.number - 1) + 16, *c.factors, c.unit.encode())
        if c.peaks is not None:
            found[f"LSS Data Processing/PT-{c.data_set}"] = c.peaks
    return found | {RAW + "Chromatogram Status": bytes(status)}


def with_checksums(found, version=1):
    """The same streams, and the checksums of their traces."""
    slots = b""
    for name, count in {"Chromatogram": 16, "StatusLog": 40}.items():
        for number in range(1, count + 1):
            data = found.get(f"{RAW}{name} Ch{number}", b"")
            slots += struct.pack("<QQ16x", (sum(data[::2]) + 256 * sum(data[1::2])) % 65536, len(data))
    return found | {RAW + "LC Checksum V1": struct.pack("<3H10x", version, 16, 40) + slots}


def method_streams(mode=0, detector=1, gas=1, control=2):
    """Units that are not in use come first, with their defaults."""

    def setting(name, value):
        if isinstance(value, float):
            kind, code = (5, "<d") if name == "LinearV" else (4, "<f")
            return f'<UPD ID="{name}"><Val>{struct.pack(code, value).hex().upper()}</Val><Type>{kind}</Type></UPD>'
        return f'<UPD ID="{name}"><Val>{value}</Val><Type>{8 if isinstance(value, str) else 2}</Type></UPD>'

    def unit(name, number, line, **values):
        return f'<UP Name="{name}" UI="{number}" LI="{line}">{"".join(map(setting, values, values.values()))}</UP>'

    ramps = struct.pack("<9f", 12.5, 140, 1.1, -20, 100, 0, 7, 77, 7).hex().upper()
    flows = {"ColFl": 1.1, "InjFlPgIniFl": 26.1, "PurFlPgIniFl": 0.0, "LinearV": 0.1 + 30.2, "InjPrsPgIniPrs": 96.2}
    method = [
        unit("INJ", 1, 2, InjTempPgIniTemp=25.0),
        unit("DET", detector + 1, 1, DetTemp=25.0),
        unit("DET", detector, 2, DetTemp=25.0),
        unit("OVEN", 1, 1, OvTempPgIniTemp=40.0, OvTempPgIniTim=0.0, OvTempPgCnt=2, OvTempPg=ramps),
        unit("INJ", 1, 1, InjTempPgIniTemp=250.0, SplRatio=20.0, SplMd=mode, FlCntlMd=control, **flows),
        unit("DET", detector, 1, DetTemp=280.0, H2FlPgIniFl=32.0, AirFlPgIniFl=200.0, MkupFlPgIniFl=24.0),
    ]
    configuration = [
        unit("INJ", 2, 0, CarGasTp=0),
        unit("INJ", 1, 0, CarGasTp=gas),
        unit("COLUMN", 3, 2, ColN="Of the other line", ColLen=60.0, UseF=1),
        unit("COLUMN", 1, 1, ColN="", ColLen=25.0, UseF=0),
        unit("COLUMN", 2, 1, ColN="=Wax &amp; µ", ColID="007", ColLen=30.0, ColDiam=0.32, film_thick=0.1, UseF=1),
    ]
    return {
        f"GUMM_Information/ShimadzuGC.1/GUC.1.{name}": f"<GUD>{''.join(units)}</GUD>\0<left".encode("utf-16-le")
        for name, units in {"METHOD": method, "CONFIG": configuration}.items()
    }


def old_peak_table(peaks):
    """Peaks are (flags, retention ms, area, height, concentration)."""
    records = [
        struct.pack("<4xIidd16xiid92xd76x", flags, ms, area, height, ms - 30, ms + 60, area / height, concentration)
        for flags, ms, area, height, concentration in peaks
    ]
    return struct.pack("<I", len(peaks)) + b"".join(records)


def old_streams(channels, joint="-"):
    """`joint` stands between a storage's name and its number."""
    found = {"File Property": file_property("Old GC").replace(b".qgm", b".gcm")}
    for c in channels:
        found[f"GC Raw Data{joint}{c.number}/Status"] = struct.pack("<3i20x", c.interval, c.delay, len(c.values))
        found[f"GC Raw Data{joint}{c.number}/Intensity Data"] = struct.pack(f"<{len(c.values)}d", *c.values)
        if c.peaks is not None:
            found[f"GC Data Processing{joint}{c.number}/Peak Table"] = c.peaks
            found[f"GC Data Processing Original{joint}{c.number}/Peak Table"] = old_peak_table([(0, 1, 1, 1, 0)])
    return found


def two_channels():
    peaks = peak_table([(0x10, 60, 12.5, 3.25), (0x20, 100, -4.0, 1.0)])
    return streams([Channel([1.5, -2.25, 0.1 + 0.2], peaks=peaks), Channel([7, 8], 3, "TCD", interval=80, delay=60)])


@dataclass
class Compound:
    name: str
    peak: int = 0  # 0 if it was not found
    area: float = 0
    concentration: float = 0
    error: int = 0
    unit: str = ""
    due: int = 5  # in ms


def compound_streams(compounds, unit="mg/L", detector=1, code_page=1252):
    """A found compound lies at 40 ms times its peak's number, and is half as high as its area."""

    def text(value):
        return "@StoX@" + value.encode(f"cp{code_page}").hex().upper()

    def double(value):
        return "@DtoX@" + ("1" if value == 1 else format(int.from_bytes(struct.pack(">d", value), "big"), "x"))

    table = results = ""
    for number, c in enumerate(compounds, 1):
        table += (
            f"<COMPTBL><id_n>{number}</id_n><rt>{c.due}</rt><name>{text(c.name)}</name>"
            f"<unit>{text(c.unit)}</unit></COMPTBL>"
        )
        results += (
            f"<COMPLIST><id_n>{number}</id_n><pk_tbln>{c.peak}</pk_tbln><qu_er>{c.error}</qu_er><rt>{40 * c.peak}</rt>"
            f"<c>{double(c.concentration)}</c><a>{double(c.area)}</a><ht>{double(c.area / 2)}</ht></COMPLIST>"
        )
    head = '<?xml version="1.0"?>\r\n'
    found = {
        "CT": f"{head}<CompoundTable><dwCodePage>{code_page}</dwCodePage>{table}</CompoundTable>\r\n".encode(),
        "CR": f"{head}<CompoundResults>{results}</CompoundResults>\r\n".encode(),
        "QP": struct.pack("<32x332s", unit.encode(f"cp{code_page}")),
    }
    return {f"LSS Data Processing/{name}-GC.1.1.DET.{detector}": data for name, data in found.items()}


def quantified():
    """A run of LabSolutions 5.127 with every kind of result."""
    peaks = [(0x10, 40, 10, 5, 1, 1), (0x10, 80, 4, 2, 0.5, 2), (0, 90, 2, 1, 0.125, 2), (0x10, 160, 9, 3, 0, 0)]
    peaks += [(0x10, 200, 6, 3, 0, 4), (0x10, 240, 8, 4, 0, 5)]
    compounds = [
        Compound("Ethanol", 1, 10, 1),
        Compound("Ácido", 2, 6, 0.625, error=32, unit="%"),
        Compound("Hexanal", error=1),
        Compound("=Linalool", 5, 6, 0, error=65),
        Compound("Blank", 6, 8, 0),
    ]
    channel = Channel([float(k % 3 + 1) for k in range(8)], name="FID1", peaks=peak_table(peaks))
    oven = Channel([40.0, 40.25], 1, "Oven", interval=120, delay=0, unit="C")
    pressure = Channel([70.0], 2, "Pressure", interval=120, delay=120, unit="kPa")
    facts = {
        "File Comment": b"Day 3,\r\nflask 2\0leftover",
        "GUMM_Information/GUMMSubStg/SystemInformation": "<GUD><IN>GC-2030</IN></GUD>".encode("utf-16-le"),
    }
    return streams([channel], "5.127", status_traces=[oven, pressure]) | facts | compound_streams(compounds, "µg/L")


def usual_run():
    """The benchmark's input: 45 minutes of one detector, with six status traces, 80 peaks and 40 compounds."""
    rng = random.Random(4)
    peaks = peak_table([(0x10, 30000 * k, 100.0 * k, 9, 0.5 * k, k * (k <= 40)) for k in range(1, 81)])
    channel = Channel([round(rng.gauss(900, 40), 3) for _ in range(67500)], name="FID1", peaks=peaks)
    status = [Channel([40.0] * 2700, k, f"Status {k}", interval=1000) for k in range(1, 7)]
    compounds = [Compound(f"Compound {k}", k, 100.0 * k, 0.5 * k) for k in range(1, 41)]
    return streams([channel], "5.127", status_traces=status) | compound_streams(compounds)


def many_channels(count):
    """The benchmark's picture: detectors with 80 stored peaks each."""
    peaks = peak_table([(0x10, 3000 * k, 100.0 * k, 9) for k in range(1, 81)])
    values = [float(k % 75) for k in range(6500)]
    return streams([Channel(values, number, f"FID{number}", peaks=peaks) for number in range(1, count + 1)])
