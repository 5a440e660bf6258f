"""The instrument settings of a run, as a table of one row (docs/tables.md; the layouts are on the format pages).

Whatever is absent, unreadable or switched off stays empty. Nothing here raises an error for a damaged stream: it adds
a warning to `doubts`.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

import pandas as pd

from qgd2csv import Product, Qgd, Stream, Table, as_doubts

_TEXTS = (
    "column",
    "column serial number",
    "oven programme",
    "injection mode",
    "detector",
    "carrier gas",
    "flow control",
)
_SHARED_COLUMNS = (
    "column",
    "column serial number",
    "column length / m",
    "column diameter / mm",
    "film thickness / um",
    "oven programme",
    "programme length / min",
    "injector temperature / C",
    "injection mode",
    "split ratio",
    "column flow / mL/min",
    "total flow / mL/min",
    "purge flow / mL/min",
    "linear velocity / cm/s",
    "pressure / kPa",
)
_GC_COLUMNS = (
    "detector",
    "detector temperature / C",
    "hydrogen flow / mL/min",
    "air flow / mL/min",
    "makeup flow / mL/min",
    "carrier gas",
    "flow control",
)
_MS_COLUMNS = ("ion source temperature / C", "acquisition start / min", "acquisition end / min")
_CAN_BE_ZERO = ("split ratio", "purge flow / mL/min", "makeup flow / mL/min", "acquisition start / min")

_Settings = dict[str, str | float]  # by column


Streams = Mapping[str, Stream]  # by their paths in lower case


def _as_typed(number: float) -> float:
    """A stored setting as it was typed.

    A 32-bit float holds 96.2 as 96.19999695. No setting has more than six digits.
    """
    return float(f"{number:.6g}")


def _frame(settings: _Settings, own_columns: Sequence[str], doubts: list[str]) -> pd.DataFrame:
    """The table of some settings. The instrument stores -1 or 0 for what is switched off."""
    columns = {}
    for name in (*_SHARED_COLUMNS, *own_columns):
        value = settings.get(name, "")
        if name in _TEXTS:
            columns[name] = pd.Series([value if value and isinstance(value, str) else None], dtype="string")
        elif isinstance(value, str) or not (0 < value < math.inf or (value == 0 and name in _CAN_BE_ZERO)):
            columns[name] = pd.Series([math.nan])
        else:
            columns[name] = pd.Series([_as_typed(value)])
    frame = pd.DataFrame(columns)
    if frame.isna().all(axis=None):
        doubts.append("no method: the file holds no instrument settings that can be read")
    return frame


def _whole_stream(streams: Streams, name: str, doubts: list[str]) -> bytes:
    stream = streams.get(name.lower())
    if stream and stream.damage:
        doubts.append(f"part of the method is unreadable: {stream.damage}")
    return bytes(stream.data) if stream and not stream.damage and any(stream.data) else b""


# ---- The oven programme ----------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Ramp:
    rate: float  # in degrees per minute
    target: float
    hold: float  # in minutes


def _programme(first: float, first_hold: float, ramps: list[_Ramp] | None, doubts: list[str]) -> _Settings:
    """The programme as a sentence, and its length. `ramps` is None if they cannot be read."""
    steps = [_Ramp(1, first, first_hold), *(ramps or [])]
    is_possible = all(0 < abs(step.rate) < 1e4 and -273 < step.target < 1e3 and 0 <= step.hold < 1e5 for step in steps)
    if ramps is None or not is_possible:
        doubts.append("the oven programme of the method is unreadable")
        return {}
    text = f"was held at {first:g} °C for {first_hold:g} min" if first_hold else f"started at {first:g} °C"
    minutes = first_hold
    temperature = first
    for ramp in ramps:
        verb = "cooled" if ramp.target < temperature else "heated"
        text += f", then {'' if first_hold else 'was '}{verb} at {abs(ramp.rate):g} °C/min to {ramp.target:g} °C"
        if ramp.hold:
            text += f" and held for {ramp.hold:g} min"
        minutes += abs((ramp.target - temperature) / ramp.rate) + ramp.hold
        temperature = ramp.target
    return {"oven programme": f"The oven {text}.", "programme length / min": round(minutes, 2)}


# ---- GCMSsolution: binary streams ------------------------------------------------------------------------------------

_OVEN = "GC-2010 Instrument Parameters/Column Oven Parameter"
_INJECTOR = "GC-2010 Instrument Parameters/Injection Parameter-1"
_COLUMN = "GCMS Configuration/Column-1"
_SPECTROMETER = "QP5K Instrument Parameters/MS Parameter"
_KNOWN_LENGTHS = {_OVEN: (260,), _INJECTOR: (512,), _COLUMN: (832,), _SPECTROMETER: (600, 664)}
_MOST_RAMPS = 20
_NUMBERS = {  # stream, offset, type, and how many stored units make one of the column's
    "column length / m": (_COLUMN, 132, "<i", 10),
    "column flow / mL/min": (_INJECTOR, 12, "<f", 1),
    "linear velocity / cm/s": (_INJECTOR, 16, "<f", 1),
    "split ratio": (_INJECTOR, 20, "<f", 1),
    "injector temperature / C": (_INJECTOR, 28, "<f", 1),
    "total flow / mL/min": (_INJECTOR, 124, "<f", 1),
    "pressure / kPa": (_INJECTOR, 220, "<f", 1),
    "purge flow / mL/min": (_INJECTOR, 316, "<f", 1),
    "ion source temperature / C": (_SPECTROMETER, 20, "<i", 10),
    "acquisition start / min": (_SPECTROMETER, 44, "<i", 60_000),
    "acquisition end / min": (_SPECTROMETER, 48, "<i", 60_000),
}


def _number_at(data: bytes, offset: int, code: str = "<f") -> float:
    return struct.unpack_from(code, data, offset)[0] if offset + 4 <= len(data) else math.nan


def _binary_programme(data: bytes, doubts: list[str]) -> _Settings:
    """Read an oven programme from a binary method. Rates, targets and holds each have an array."""
    count = _number_at(data, 8, "<i")
    ramps = None
    if 0 <= count <= _MOST_RAMPS:
        ramps = [_Ramp(*(_number_at(data, start + 4 * k) for start in (20, 100, 180))) for k in range(int(count))]
    return _programme(_number_at(data, 12), _number_at(data, 16), ramps, doubts)


def _binary_settings(stream: str, data: bytes, encoding: str, doubts: list[str]) -> _Settings:
    """The settings that one of the four streams holds."""
    if not data:
        return {}
    if len(data) not in _KNOWN_LENGTHS[stream]:
        doubts.append(f"'{stream}' has an unknown length, so compare its settings with the method's printout")
    if stream == _OVEN:
        return _binary_programme(data, doubts)
    settings: _Settings = {
        name: _number_at(data, offset, code) / units
        for name, (its_stream, offset, code, units) in _NUMBERS.items()
        if its_stream == stream
    }
    for name, offset in {"column": 0, "column serial number": 64}.items() if stream == _COLUMN else ():
        settings[name] = data[offset : offset + 64].partition(b"\0")[0].decode(encoding, "replace").strip()
    return settings


# ---- LabSolutions and GC-2030: XML -----------------------------------------------------------------------------------

_STORAGES = ("gumm_information/shimadzugc.1/", "gcms configuration/guc_gc2/")  # of a .gcd, and of a .qgd
_MAX_XML_BYTES = 4 << 20  # a real stream has about 100 kB
_FLOAT_TYPES = {"4": "<f", "5": "<d"}
_TEXT_TYPE = "8"
_INJECTION_MODES: dict[float, str] = {0: "split", 1: "splitless"}
_CARRIER_GASES: dict[float, str] = {0: "helium", 1: "nitrogen"}
_FLOW_CONTROLS: dict[float, str] = {2: "constant pressure"}  # no run with status traces has shown another code
_WITHOUT_FLAME = re.compile("TCD|ECD|BID")  # their units hold the defaults for hydrogen and air all the same
_SETTINGS_OF_UNITS = {
    "COLUMN": {
        "ColN": "column",
        "ColID": "column serial number",
        "ColLen": "column length / m",
        "ColDiam": "column diameter / mm",
        "film_thick": "film thickness / um",
    },
    "INJ": {
        "InjTempPgIniTemp": "injector temperature / C",
        "SplRatio": "split ratio",
        "ColFl": "column flow / mL/min",
        "InjFlPgIniFl": "total flow / mL/min",
        "PurFlPgIniFl": "purge flow / mL/min",
        "LinearV": "linear velocity / cm/s",
        "InjPrsPgIniPrs": "pressure / kPa",
    },
    "DET": {
        "DetTemp": "detector temperature / C",
        "H2FlPgIniFl": "hydrogen flow / mL/min",
        "AirFlPgIniFl": "air flow / mL/min",
        "MkupFlPgIniFl": "makeup flow / mL/min",
    },
}


@dataclass(frozen=True)
class _Unit:
    """A part of the instrument. Those that are not in use are listed too, with their defaults."""

    name: str
    number: str
    line: str
    values: dict[str, str | float]  # by the vendor's names

    def number_of(self, name: str) -> float:
        value = self.values.get(name, math.nan)
        return math.nan if isinstance(value, str) else value


def _value(setting: ElementTree.Element) -> str | float:
    text = setting.findtext("Val", "")
    kind = setting.findtext("Type", "")
    if kind == _TEXT_TYPE:
        return text.strip()
    try:
        return struct.unpack(_FLOAT_TYPES[kind], bytes.fromhex(text))[0] if kind in _FLOAT_TYPES else float(text)
    except (ValueError, struct.error):
        return math.nan


def _read_units(streams: Streams, name: str, doubts: list[str]) -> list[_Unit]:
    """Read the settings of the instrument's units. From the stream of this name, in or below one of the storages."""
    paths = sorted(path for path in streams if path.startswith(_STORAGES) and path.endswith(f"/{name.lower()}"))
    data = _whole_stream(streams, paths[0], doubts) if paths else b""
    if not data:
        return []
    text = data.decode("utf-16-le", "replace").lstrip("\ufeff")
    try:
        if len(data) > _MAX_XML_BYTES or "<!DOCTYPE" in text:  # entities could expand without bound
            raise ValueError("it is too large, or declares a document type")
        root = re.search(r"<(\w+)", text)
        document, end, _leftover = text.partition(f"</{root and root[1]}>")
        elements = ElementTree.fromstring(document + end).findall("UP")
    except (ElementTree.ParseError, ValueError) as error:
        doubts.append(f"part of the method is unreadable: the XML of '{name}' is damaged ({error})")
        return []
    units = []
    for unit in elements:
        values = {setting.get("ID", ""): _value(setting) for setting in unit.findall("UPD")}
        units.append(_Unit(unit.get("Name", ""), unit.get("UI", ""), unit.get("LI", ""), values))
    return units


def _xml_programme(oven: _Unit, doubts: list[str]) -> _Settings:
    """Read an oven programme from an XML method. Each ramp is three 32-bit floats, in hex."""
    count = oven.number_of("OvTempPgCnt")
    digits = str(oven.values.get("OvTempPg", ""))
    ramps = None
    if 0 <= 24 * count <= len(digits) and re.fullmatch("[0-9A-Fa-f]*", digits):
        ramps = [_Ramp(*ramp) for ramp in struct.iter_unpack("<3f", bytes.fromhex(digits[: 24 * int(count)]))]
    return _programme(oven.number_of("OvTempPgIniTemp"), oven.number_of("OvTempPgIniTim"), ramps, doubts)


def _units_in_use(streams: Streams, data_set: str, doubts: list[str]) -> dict[str, _Unit]:
    """The units that a channel uses.

    By name. A data set's id, such as GC.1.1.DET.1, is taken to end in its line and the number of its detector.
    """
    place = re.match(r"GC\.1\.(\d+)\.DET\.(\d+)", data_set)
    line, detector = place.groups() if place else ("1", "1")
    used: dict[str, _Unit] = {}
    for unit in _read_units(streams, "GUC.1.METHOD", doubts):
        if unit.name == "OVEN" or (unit.name, unit.number, unit.line) in (("INJ", "1", line), ("DET", detector, line)):
            used.setdefault(unit.name, unit)
    for unit in _read_units(streams, "GUC.1.CONFIG", doubts):
        if (unit.name, unit.line, unit.number_of("UseF")) == ("COLUMN", line, 1):
            used.setdefault(unit.name, unit)
        elif (unit.name, unit.number) == ("INJ", "1"):  # here an injector belongs to no line
            used.setdefault("configured INJ", unit)
    if used and (not place or (line, detector) != ("1", "1")):
        doubts.append(
            f"the settings are those of line {line} and detector {detector}, which no real file confirms for this run; "
            "compare them with the method's printout"
        )
    return used


def _xml_settings(units: dict[str, _Unit], name: str, doubts: list[str]) -> _Settings:
    """The settings of the 'OVEN', 'INJ', 'COLUMN' or 'DET' that is in use."""
    if name not in units:
        return {}
    unit = units[name]
    if name == "OVEN":
        return _xml_programme(unit, doubts)
    settings = {column: unit.values[key] for key, column in _SETTINGS_OF_UNITS[name].items() if key in unit.values}
    if name == "INJ":
        settings["flow control"] = _FLOW_CONTROLS.get(unit.number_of("FlCntlMd"), "")
    if name == "INJ" and "SplMd" in unit.values:
        settings["injection mode"] = _INJECTION_MODES.get(unit.number_of("SplMd"), "")
        if settings["injection mode"] != "split":  # the ratio that is stored then applies only after the injection
            settings.pop("split ratio", None)
    return settings


# ---- The row of a run ------------------------------------------------------------------------------------------------


def of_gc(streams: Streams, detectors: Sequence[tuple[str, str]]) -> Product:
    """The method of a .gcd. `detectors` has the name and the data set's id of each channel."""
    detector, data_set = detectors[0]
    doubts: list[str] = []
    units = _units_in_use(streams, data_set, doubts)
    settings: _Settings = {}
    for name in ("OVEN", "INJ", "COLUMN", "DET"):
        settings |= _xml_settings(units, name, doubts)
    if "configured INJ" in units:
        settings["carrier gas"] = _CARRIER_GASES.get(units["configured INJ"].number_of("CarGasTp"), "")
    if "DET" in units:
        settings["detector"] = detector
        if _WITHOUT_FLAME.search(detector):
            settings |= {"hydrogen flow / mL/min": math.nan, "air flow / mL/min": math.nan}
        if len(detectors) > 1:
            doubts.append(f"the method's row has the settings of '{detector}', and not those of the other detectors")
    frame = _frame(settings, _GC_COLUMNS, doubts)
    return Product({"": Table.of(frame)}, as_doubts(doubts))


def _differences(ours: _Settings, others: _Settings) -> list[str]:
    """The columns that both would fill, with different values."""
    first, second = (_frame(settings, (), []).iloc[0].dropna().to_dict() for settings in (ours, others))
    return [str(name) for name, value in first.items() if name in second and second[name] != value]


def of_gc_ms(qgd: Qgd) -> Product:
    """The method of a .qgd.

    A GC-2030 stores its oven, injector and column as XML too, and only that form has been compared with printouts.
    """
    streams = qgd.method_streams
    encoding = str(qgd.facts["encoding"])
    doubts: list[str] = []
    units = _units_in_use(streams, "GC.1.1.DET.1", doubts)
    settings: _Settings = {}
    differing = []
    for stream, unit in {_OVEN: "OVEN", _INJECTOR: "INJ", _COLUMN: "COLUMN", _SPECTROMETER: ""}.items():
        from_xml = _xml_settings(units, unit, doubts)
        binary_doubts = [] if from_xml else doubts
        binary = _binary_settings(stream, _whole_stream(streams, stream, binary_doubts), encoding, binary_doubts)
        settings |= from_xml or binary
        differing += _differences(from_xml, binary) if from_xml else []
    if differing:
        doubts.append(
            "the file's two methods differ; the table has the GC-2030's own, "
            f"so compare these with the method's printout: {', '.join(differing)}"
        )
    frame = _frame(settings, _MS_COLUMNS, doubts)
    return Product({"": Table.of(frame)}, as_doubts(doubts))
