"""Classic netCDF (CDF-1) with fixed dimensions, the container of both ANDI formats.

A file is a header, which lists dimensions, attributes and variables, and then each variable's values. Numbers are
big-endian, and every item is padded to four bytes.
"""

from __future__ import annotations

import io
import math
import re
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from typing import BinaryIO

import numpy as np

from qgd2csv import Array

CHAR = "S1"
SHORT = ">i2"
INT = ">i4"
FLOAT = ">f4"
DOUBLE = ">f8"
_TYPE_CODES = {CHAR: 2, SHORT: 3, INT: 4, FLOAT: 5, DOUBLE: 6}
_DIMENSION_LIST = 10
_VARIABLE_LIST = 11
_ATTRIBUTE_LIST = 12
_MAX_BYTES = 2**31 - 4  # positions are signed 32-bit numbers
_MAX_HEADER_BYTES = 1 << 24

Attributes = Mapping[str, str | np.float32 | np.float64]


@dataclass(frozen=True)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    type: str
    blocks: Iterable[Array]  # its values, in any number of pieces
    attributes: Attributes = field(default_factory=dict)


def text_variable(name: str, dimension: str, texts: Sequence[str], width: int) -> Variable:
    """A row of `width` bytes for each text. A longer one is cut between two characters, so that a NUL ends it."""
    rows = [text.encode()[: width - 1].decode(errors="ignore").encode() for text in texts]
    return Variable(name, (dimension, string_dimension(width)), CHAR, [np.array(rows, f"S{width}").view(CHAR)])


def string_dimension(width: int) -> str:
    return f"_{width}_byte_string"


def time_stamp(iso_time: str) -> str:
    """Spell a time as ANDI does: 20180910165319+0000. It must have a zone, so a time without one is taken for UTC."""
    return re.sub(r"\D", "", iso_time)[:14] + "+0000" if iso_time else ""


def now() -> str:
    return time_stamp(datetime.now(timezone.utc).isoformat())


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _padding(size: int) -> bytes:
    return bytes(-size % 4)


def _text(text: str) -> bytes:
    data = text.encode()
    return _integers(len(data)) + data + _padding(len(data))


def _list(tag: int, items: list[bytes]) -> bytes:
    return _integers(tag if items else 0, len(items)) + b"".join(items)


def _attribute_list(attributes: Attributes) -> bytes:
    items = []
    for name, value in attributes.items():
        if isinstance(value, str):
            # ANDI's C library copies a text with the NUL that ends it.
            items.append(_text(name) + _integers(_TYPE_CODES[CHAR]) + _text(value + "\0"))
        else:
            number_type = FLOAT if isinstance(value, np.float32) else DOUBLE
            items.append(_text(name) + _integers(_TYPE_CODES[number_type], 1) + np.array(value, number_type).tobytes())
    return _list(_ATTRIBUTE_LIST, items)


def _size(variable: Variable, dimensions: Mapping[str, int]) -> int:
    return math.prod(dimensions[name] for name in variable.dimensions) * np.dtype(variable.type).itemsize


def _header(dimensions: Mapping[str, int], attributes: Attributes, variables: Sequence[Variable], start: int) -> bytes:
    """The header of a file whose first variable lies at `start`."""
    variable_items = []
    for variable in variables:
        size = _size(variable, dimensions)
        size += len(_padding(size))
        if start + size > _MAX_BYTES:
            raise ValueError("a classic netCDF file holds 2 GiB at most; select less (--rt, --mz), or use --to mzml")
        numbers = [list(dimensions).index(name) for name in variable.dimensions]
        shape = _integers(len(numbers), *numbers)
        place = _integers(_TYPE_CODES[variable.type], size, start)
        variable_items.append(_text(variable.name) + shape + _attribute_list(variable.attributes) + place)
        start += size
    dimension_list = _list(_DIMENSION_LIST, [_text(name) + _integers(size) for name, size in dimensions.items()])
    return (
        b"CDF\x01" + _integers(0) + dimension_list + _attribute_list(attributes) + _list(_VARIABLE_LIST, variable_items)
    )


def write(dimensions: Mapping[str, int], attributes: Attributes, variables: Sequence[Variable], file: BinaryIO) -> None:
    """Write a netCDF file. No dimension may be 0, which would stand for 'unlimited'."""
    header_size = len(_header(dimensions, attributes, variables, start=0))
    file.write(_header(dimensions, attributes, variables, start=header_size))
    for variable in variables:
        for block in variable.blocks:
            with np.errstate(all="ignore"):  # a damaged value can be too large for a float32
                file.write(np.ascontiguousarray(block, variable.type).data)
        file.write(_padding(_size(variable, dimensions)))


class _HeaderReader:
    """Walks through a header. It raises EOFError at the end of the file, and KeyError at a type that is not ours."""

    def __init__(self, data: bytes) -> None:
        self._data = io.BytesIO(data)
        self._item_bytes = {code: np.dtype(name).itemsize for name, code in _TYPE_CODES.items()}

    def integer(self) -> int:
        data = self._data.read(4)
        if len(data) < 4:
            raise EOFError
        return int.from_bytes(data, "big")

    def skip_values(self, item_bytes: int = 1) -> None:
        """Step over the values of an attribute, which follow their count."""
        size = self.integer() * item_bytes
        self._data.seek(size + len(_padding(size)), io.SEEK_CUR)

    def items(self) -> Iterator[None]:
        """Go through a list, and stop after the name of each item."""
        self.integer()  # its tag
        for _ in range(self.integer()):
            self.skip_values()
            yield

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip_values(self._item_bytes[self.integer()])


def _declared_size(head: bytes) -> int:
    """Where the last variable of a file ends."""
    header = _HeaderReader(head[8:])
    for _ in header.items():
        header.integer()  # the length of a dimension
    header.skip_attributes()
    end = 0
    for _ in header.items():
        header.skip_values(4)  # the numbers of its dimensions
        header.skip_attributes()
        _type = header.integer()
        size = header.integer()
        start = header.integer()
        end = max(end, start + size)
    return end


def is_cut_short(file: BinaryIO) -> bool:
    """Whether a netCDF file is shorter than its header says."""
    if not b"CDF\1".startswith(file.read(4)):
        return False
    file.seek(0)
    try:
        return _declared_size(file.read(_MAX_HEADER_BYTES)) > file.seek(0, io.SEEK_END)
    except EOFError:
        return True
    except KeyError:  # another program wrote it
        return False
