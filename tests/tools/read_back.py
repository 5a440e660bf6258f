"""Small readers of netCDF and mzML for the quick tests, which are repeated with real programs."""

import base64
import hashlib
import io
import math
import re
import struct
import zlib
from xml.etree import ElementTree

import numpy as np

NETCDF_TYPES = {2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}


def netcdf(path):
    """{name: value} of the global attributes and the variables. Text is decoded, and the file must end with them."""
    data = path.read_bytes()
    header = io.BytesIO(data)
    assert header.read(8) == b"CDF\1" + bytes(4)

    def integer():
        return struct.unpack(">i", header.read(4))[0]

    def values(kind):
        size = integer() * np.dtype(kind).itemsize
        raw = header.read(size + -size % 4)[:size]
        return raw.rstrip(b"\0").decode() if kind == "S1" else np.frombuffer(raw, kind)[0]

    def items(read_item):
        integer()
        return {values("S1"): read_item() for _ in range(integer())}

    def attributes():
        return items(lambda: values(NETCDF_TYPES[integer()]))

    def variable():
        shape = [sizes[integer()] for _ in range(integer())]
        attributes()
        kind, size, start = NETCDF_TYPES[integer()], integer(), integer()
        ends.append(start + size)
        array = np.frombuffer(data, kind, math.prod(shape), start).reshape(shape)
        return [row.tobytes().rstrip(b"\0").decode() for row in array] if kind == "S1" else array.tolist()

    sizes, ends = list(items(integer).values()), []
    found = attributes() | items(variable)
    assert all(sizes) and ends[-1] == len(data)
    return found


def andi_scans(found):
    """(seconds, total, [(m/z, intensity)]) of each scan."""
    points = list(zip(found["mass_values"], found["intensity_values"], strict=True))
    columns = (found[name] for name in ("scan_acquisition_time", "total_intensity", "scan_index", "point_count"))
    return [(time, total, points[start : start + count]) for time, total, start, count in zip(*columns, strict=True)]


def check_index_and_checksum(data):
    covered, _, rest = data.rpartition(b"<fileChecksum>")
    assert rest.startswith(hashlib.sha1(covered + b"<fileChecksum>").hexdigest().encode())
    assert data[int(re.search(rb"<indexListOffset>(\d+)", data)[1]) :].startswith(b"<indexList ")
    starts = {
        match[2]: match.start() for match in re.finditer(rb'<(spectrum|chromatogram) index="\d+" id="(.*?)"', data)
    }
    assert {name: int(at) for name, at in re.findall(rb'<offset idRef="(.*?)">(\d+)', data)} == starts


def terms(element):
    return {term.get("name"): term.get("value") for term in element.findall(".//{*}cvParam")}


def pairs(element):
    arrays = []
    for array in element.findall(".//{*}binaryDataArray"):
        text = array.findtext("{*}binary")
        assert len(text) == int(array.get("encodedLength"))
        raw = zlib.decompress(base64.b64decode(text)) if "zlib compression" in terms(array) else text.encode()
        arrays.append(np.frombuffer(raw, "<f8" if "64-bit float" in terms(array) else "<f4").tolist())
    assert len(arrays[0]) == int(element.get("defaultArrayLength"))
    return list(zip(*arrays, strict=True))


def mzml(path):
    """The spectra as `andi_scans` gives them, {id: [(seconds, intensity)]} of the chromatograms, and the XML."""
    check_index_and_checksum(path.read_bytes())
    root = ElementTree.parse(path).getroot()
    spectra = [
        (float(terms(each)["scan start time"]), float(terms(each)["total ion current"]), pairs(each))
        for each in root.findall(".//{*}spectrum")
    ]
    return spectra, {each.get("id"): pairs(each) for each in root.findall(".//{*}chromatogram")}, root
