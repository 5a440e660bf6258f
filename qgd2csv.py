#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["olefile>=0.47,<0.48", "numpy>=1.25", "pandas>=2.0"]
# ///
"""Convert Shimadzu GC-MS .qgd files to tables.

As a command, see `python qgd2csv.py --help`. As a library:

>>> run = read_qgd("example.qgd")
>>> run.metadata["sample_name"]
'Synthetic example'
>>> run.wide(mz=[57, 68], rt=(6, 7)).columns.tolist()
['rt / min', 'rt / ms', 'total_intensity', '57', '68']

The sections follow the data, and each uses only those above it:

    layout -> container -> text -> records -> selections -> tables -> pictures -> saving
           -> reading a file -> products -> run -> writers -> batch -> command line -> the command

To see how a .qgd is decoded, read the short decoder in docs/formats/qgd.md, and then "Layout" and "Records".
docs/development/contributing.md has a map of the rest.
"""

from __future__ import annotations

import argparse
import codecs
import copy
import glob
import hashlib
import importlib
import importlib.util
import io
import itertools
import json
import math
import os
import re
import shutil
import signal
import stat
import struct
import sys
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import IO, TYPE_CHECKING, Any, BinaryIO, NamedTuple, TextIO, TypeVar, cast

_REQUIREMENTS = {"olefile": '"olefile>=0.47,<0.48"', "numpy": "numpy", "pandas": "pandas"}  # as pip takes them
_OUR_EXTRAS = "qgd2csv_extras"


def _pip_install(what: str) -> str:
    """The command that installs something into this very Python."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install {what}"


def _cause_and_cure(error: Exception, package: str, wanted: str) -> str:
    """Say why a package cannot be imported, and how to mend that.

    For a package that does not load, pip would only say that it is there, unless it is told to replace it.
    """
    if isinstance(error, ImportError) and error.name == package:
        return f". Run: {_pip_install(wanted)}"
    cause = " ".join(str(error).split())[:200]
    return f" that works ({cause}). Run: {_pip_install(f'--upgrade --force-reinstall {wanted}')}"


def require(package: str) -> ModuleType:
    """Import a required package. If it is missing, the error says how to install it, and the others that are."""
    try:
        return importlib.import_module(package)
    except Exception as error:  # a pandas that was built for another numpy raises a ValueError
        missing = [name for name in _REQUIREMENTS if name == package or not importlib.util.find_spec(name)]
        advice = _cause_and_cure(error, package, " ".join(_REQUIREMENTS[name] for name in missing))
        raise ModuleNotFoundError(f"Python has no {' or '.join(missing)}{advice}", name=package) from error


try:
    require("numpy")
    require("olefile")
except ModuleNotFoundError as missing_package:
    if __name__ != "__main__":
        raise
    print(f"error: {missing_package}", file=sys.stderr)
    sys.exit(2)

import numpy as np  # noqa: E402
import olefile  # noqa: E402


class _Pandas:
    """Stands for pandas, and imports it when it is first used. That takes longer than writing a .cdf does."""

    def __getattr__(self, name: str) -> object:
        return getattr(require("pandas"), name)


def _call_extras(name: str, *arguments: object, **keywords: object) -> object:
    return getattr(importlib.import_module(f"{_OUR_EXTRAS}.door"), name)(*arguments, **keywords)


class _Extras:
    """Stands for qgd2csv_extras/door.py, the one way from here into that package.

    Each of its functions can be named, stored and sent to a worker without it. It is imported when one is called.
    """

    def __getattr__(self, name: str) -> Callable[..., object]:
        if name.startswith("_"):  # tools such as doctest ask for special names
            raise AttributeError(name)
        return partial(_call_extras, name)


if TYPE_CHECKING:
    from multiprocessing import Process
    from multiprocessing.connection import Connection

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame  # for the fields of dataclasses, in which Python 3.15 would look up pd.DataFrame

    from qgd2csv_extras import door

    extras = door
else:
    pd = _Pandas()
    extras = _Extras()


__version__ = "1.7.0"
__all__ = ["ReadError", "Run", "__version__", "areas", "concentrations", "draft_targets", "main", "read_qgd"]

# gcd2csv.py, sac2csv.py and qgd2csv_extras use further names without an underscore. Those are no public API.

Array = np.ndarray[Any, Any]
AnyPath = str | os.PathLike[str]
Times = str | float | Sequence[float | None]  # in minutes
Masses = str | float | Iterable[str | float]
_Part = TypeVar("_Part")
Facts = dict[str, object]  # metadata by name: text, numbers, None, and lists or dicts of those


class ReadError(ValueError):
    """A file cannot be read whole. The message names the file and the cause."""


class _BeyondLimit(Exception):
    """A file would cost too much. This becomes a ReadError only at the end, so that nothing reads on past it."""


class Subject(NamedTuple):
    """A compound, a peak or a target that a doubt is about. What is left out stands for any."""

    name: str = ""
    trace: str = ""
    number: int = 0


EVERY_SUBJECT = Subject()


@dataclass(frozen=True)
class Doubt:
    """What the user should know about a result.

    The console, a workbook, the JSON file, the info table and Python's warnings all show parts of one list of these.
    """

    text: str
    subjects: tuple[Subject, ...] = ()  # whose cells it makes doubtful
    file: str = ""  # a run, or the targets; in a batch's table, empty for what concerns all of it
    tables: tuple[str, ...] | None = None  # that it bears on, by their words after --what; None for all
    is_quiet: bool = False  # the console leaves it out
    columns: tuple[int, ...] | None = None  # of a sheet, which it colours in place of those of its subjects
    gist: str = ""  # its text without the numbers of its run. Those with one gist share a line on the console.

    def bears_on(self, *tables: str) -> bool:
        return self.tables is None or any(table in self.tables for table in tables)


def as_doubts(texts: Iterable[str], **fields: Any) -> list[Doubt]:
    return [Doubt(text, **fields) for text in texts if text]


def texts_of(doubts: Iterable[Doubt]) -> list[str]:
    """The texts of some doubts, each once. Several tables of a file can have the same doubt."""
    return list(dict.fromkeys(doubt.text for doubt in doubts))


# ---- Layout (docs/formats/qgd.md) and limits -------------------------------------------------------------------------
# A .qgd is a compound file: a small file system, whose folders are called storages and whose files are called streams.
# A run is a sequence of records, one per scan, and lies in four streams of one storage.

_RAW_DATA = "GCMS Raw Data"
_TIME_STREAM = f"{_RAW_DATA}/Retention Time"  # each record's time in ms
_TIC_STREAM = f"{_RAW_DATA}/TIC Data"  # each record's summed intensity
_INDEX_STREAM = f"{_RAW_DATA}/Spectrum Index"  # where each record starts in the next stream
_SPECTRA_STREAM = f"{_RAW_DATA}/MS Raw Data"  # the records: a header, and then points of m/z and intensity
_METHOD_STREAMS = "(GC-2010 Instrument Parameters|GCMS Configuration|QP5K Instrument Parameters)/.*"


def layout(size: int, /, **fields: tuple[int, str]) -> np.dtype[np.void]:
    """A record of `size` bytes, from name=(offset, numpy type). Fields that do not fit are left out."""
    names = []
    types = []
    offsets = []
    for name, (offset, numpy_type) in fields.items():
        if offset + np.dtype(numpy_type).itemsize <= size:
            names.append(name)
            types.append(numpy_type)
            offsets.append(offset)
    return np.dtype({"names": names, "formats": types, "offsets": offsets, "itemsize": size})


_HEADER = layout(
    32,
    number=(0, "<u4"),
    ms=(4, "<u4"),
    event=(8, "<u2"),
    offset=(10, "<u2"),  # a constant that every intensity contains
    scan_code=(20, "<u2"),  # a full scan's width code and number of points
    scan_count=(22, "<u2"),
    ion_code=(24, "<u2"),  # the same for SIM and MRM
    ion_count=(26, "<u2"),
)
_MRM_CODE = 100  # is added to the width code of an MRM record
_MASS_BYTES = 2
MZ_STEPS = 20  # masses are stored as m/z x 20
_STORED_MASSES = 1 << 16  # how many different masses two bytes can hold
_MAX_WIDTH = 5  # bytes of an intensity
_SATURATED = 1 << 31  # flag on a 4-byte intensity

_PEAK = layout(
    208,
    ms=(4, "<i4"),
    area=(8, "<f8"),
    height=(16, "<f8"),
    start=(40, "<i4"),
    end=(44, "<i4"),
    percent=(72, "<f8"),
    name=(80, "S128"),
)

# Where the stream `File Property` keeps its texts.
_SOFTWARE = slice(148, 172)
_SAMPLE_TYPE = slice(172, 204)
_SAMPLE_NAME = slice(204, 236)
_SAMPLE_ID = slice(236, 300)
_LONG_SAMPLE_NAME = slice(204, 268)  # a name that fills its usual place goes on, and the ID moves
_MOVED_SAMPLE_ID = slice(268, 300)  # it can stand here behind a short name too
_OPERATOR = slice(300, 508)
_FILE_VERSION = slice(4, 20)
_ACQUIRED = slice(508, 516)
_ACQUIRED_IN_GCSOLUTION = slice(506, 514)  # in file version 2.32
_METHOD_PLACES = (slice(836, 1092), slice(2116, 2628))

_SCAN, _SIM, _MRM, _UNKNOWN = range(4)  # kinds of record. Unknown is a lost record of a mixed run, whose TIC survives.
_KIND_NAMES = ("scan", "SIM", "MRM", "unknown")

MS_PER_MINUTE = 60_000
_MAX_FILE_BYTES = 4 << 30
_MAX_ENTRIES = 10_000  # in the directory of a compound file; a real one has a few hundred
_MAX_COLUMNS = 16_384  # Excel's limit too
_MAX_CELLS = 500_000_000  # of a wide table; the largest real ones have half as many
_MAX_PANELS = 32
_MOST_CORRECTIONS = 10  # that are reported one by one
_EXCEL_ROWS = 1_048_576
_EXCEL_CELL = 32_767  # characters
_FRAME_CELLS = 1 << 20  # a table is built in frames of about this size...
_CHUNK_CELLS = 1 << 17  # ...and printed in chunks that stay in the processor's cache


# ---- Container -------------------------------------------------------------------------------------------------------
# A compound file is cut into sectors. Its sector table says which sector follows which, so a stream is a chain of
# sectors. Small streams are chains of 64-byte mini sectors, which are packed together in one stream, the mini store.

_TOOL_NAMES = {".qgd": "qgd2csv", ".gcd": "gcd2csv", ".sac": "sac2csv"}
CUT_SHORT = "the file is cut short, as by an interrupted copy"
QUADSTAR_LEAD = struct.pack("<h", 710)  # how every known .sac starts
BARGRAPH_LEAD = struct.pack("<h", 720)  # and a .sbc
_CONTAINER_HEADER_BYTES = 512
_ENTRY_BYTES = 128
_MINI_SECTOR_BYTES = 64
_HARMLESS_ISSUES = ("incorrect OLE stream size", "OLE storage with size>0")  # olefile's words for what it ignores


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file that would cost far more time or memory than any real one."""
    if count > limit:
        raise _BeyondLimit(f"it has {count:,} {what}, over the limit of {limit:,}")


@dataclass(frozen=True)
class _Chain:
    sectors: list[int]
    is_sound: bool  # it ends with the end mark, just where its stream does


def _follow_chain(table: Sequence[int], sector: int, length: int) -> _Chain:
    """Up to `length` sectors. The chain stops where it would leave the file, or loop."""
    sectors: dict[int, None] = {}  # keeps their order, and is quick to search
    while len(sectors) < length and sector < len(table) and sector not in sectors:
        sectors[sector] = None
        sector = table[sector]
    return _Chain(list(sectors), is_sound=len(sectors) == length and sector == olefile.ENDOFCHAIN)


class _Ole(olefile.OleFileIO):  # type: ignore[type-arg]
    """olefile, made to open a cut file, and to load its tables in linear time and without recursion.

    These methods are olefile's internals, which is why requirements.txt has an upper bound for it.
    """

    cut = False
    fp: BinaryIO
    fat: Any  # the sector table; olefile's stubs get its type wrong
    sector_size: int
    nb_sect: int  # how many sectors the file has
    parsing_issues: list[tuple[type[Exception], str]]

    def getsect(self, sect: int) -> bytes:
        self.fp.seek(self.sector_size * (sect + 1))
        data = self.fp.read(self.sector_size)
        if len(data) < self.sector_size:
            self.cut = True
        return data.ljust(self.sector_size, b"\xff")

    def loadfat_sect(self, sect: Any) -> None:
        for number in np.frombuffer(sect, "<u4").tolist():
            if number > olefile.MAXREGSECT or len(self.fat) > self.nb_sect:
                break
            self.fat.extend(self.sect2array(self.getsect(number)))
        links_beyond_the_end = set(self.fat[self.nb_sect :])
        if links_beyond_the_end - {olefile.FREESECT, 0}:  # some writers pad the table with 0
            self.cut = True

    def loaddirectory(self, sect: int) -> None:
        """Keep the bytes of the directory, for `_read_directory`."""
        sectors = _follow_chain(self.fat, sect, len(self.fat)).sectors
        check_limit(len(sectors) * self.sector_size // _ENTRY_BYTES, _MAX_ENTRIES, "directory entries")
        self.directory = b"".join(map(self.getsect, sectors))


@dataclass(frozen=True)
class _Entry:
    """A stream or storage, as the directory lists it."""

    path: str
    size: int
    first_sector: int
    is_mini: bool = False


@dataclass(frozen=True)
class Stream:
    """As much of a stream as could be read."""

    data: bytearray
    damage: str = ""  # why that is not all of it


@dataclass(frozen=True)
class _Directory:
    root: _Entry  # its stream is the mini store
    entries: dict[str, _Entry]  # by their paths in lower case
    damage: list[str]  # reasons why some may be lost


@dataclass
class _SectorTable:
    """The links between sectors, or between mini sectors."""

    links: Sequence[int]
    sector_bytes: int
    owners: dict[int, str] = field(default_factory=dict)  # the stream of each sector that has been read

    def claim(self, entry: _Entry) -> _Chain:
        """The sectors of a stream. None can serve two streams, so a small file cannot pose as a huge one."""
        chain = _follow_chain(self.links, entry.first_sector, math.ceil(entry.size / self.sector_bytes))
        if any(self.owners.get(sector, entry.path) != entry.path for sector in chain.sectors):
            return _Chain([], is_sound=False)
        if chain.is_sound:
            self.owners.update(dict.fromkeys(chain.sectors, entry.path))
        return chain

    def streams_entered_twice(self) -> set[str]:
        """The streams read so far that have a sector to which two links lead, so that it may be another's."""
        links = np.array(self.links, np.int64)
        targets = links[(links > 0) & (links < len(links))]  # 0 can be padding
        shared = np.flatnonzero(np.bincount(targets) > 1).tolist()
        return {self.owners[sector] for sector in shared if sector in self.owners}


@dataclass(frozen=True)
class _Contents:
    """What a compound file holds."""

    description: str
    tool: str = ""  # the command that converts it, if there is one


def _numbers(data: bytes | bytearray, numpy_type: str) -> Array:
    """The whole numbers of one type that these bytes hold."""
    return np.frombuffer(data, numpy_type, len(data) // np.dtype(numpy_type).itemsize)


def describe_flat_file(head: bytes) -> str:
    """What a file is that is no compound file, if its first bytes tell."""
    if head.startswith(BARGRAPH_LEAD):
        return "this is a Quadstar bargraph file (.sbc), which is not supported; sac2csv converts analog scans (.sac)"
    if head.startswith(b"SQLite format 3"):
        return "this is an SQLite database, such as a QGIS .qgd, not Shimadzu data"
    if head.startswith(QUADSTAR_LEAD):
        return "this looks like Pfeiffer Quadstar data (.sac); convert it with sac2csv"
    if re.search(
        rb"\[(Header|(File|Sample) Information|(MS )?Chromatogram|(MC )?Peak Table)", head.replace(b"\0", b"")
    ):
        return "this is a text export, not a run; qgd2csv-verify, or convert.bat's answer 8, compares it with its run"
    if head.startswith((b"CDF\1", b"CDF\2", b"\x89HDF")):
        return "this is a netCDF file (.cdf), an export for other programs; convert the run that it was made from"
    return ""


def _check_container_header(header: bytes) -> None:
    """Refuse what olefile would misreport, or would take minutes over."""
    if not header.startswith(olefile.MAGIC):
        raise ReadError(describe_flat_file(header) or "this is no Shimadzu data file")
    if len(header) < _CONTAINER_HEADER_BYTES:
        raise ReadError(CUT_SHORT)
    sector_shift, table_sectors = struct.unpack_from("<H12xI", header, 30)
    sector_bytes = 1 << sector_shift
    links = table_sectors * sector_bytes // 4
    if sector_bytes not in (512, 4096) or links * sector_bytes > 2 * _MAX_FILE_BYTES:
        raise ReadError("the header of the file is damaged")


def _read_directory(ole: _Ole) -> _Directory:
    """Walk the directory, in which each entry links to two siblings and to a child."""
    count = len(ole.directory) // _ENTRY_BYTES
    issues_in_header = len(ole.parsing_issues)

    def parse(number: int) -> Any:
        start = number * _ENTRY_BYTES
        return olefile.olefile.OleDirectoryEntry(ole.directory[start : start + _ENTRY_BYTES], number, ole)

    root = parse(0)
    entries: dict[str, _Entry] = {}
    damage = []
    unvisited = set(range(1, count))
    links: list[tuple[tuple[str, ...], int]] = [((), root.sid_child)]
    while links:
        storages, number = links.pop()
        if number == olefile.NOSTREAM:
            continue
        if number not in unvisited:
            damage.append("a link leads nowhere, or round in a circle")
            continue
        unvisited.remove(number)
        entry = parse(number)
        names = (*storages, entry.name)[:6]  # no stream that matters lies deeper
        path = "/".join(names)
        if len(names) < 4 and path.lower() in entries:
            damage.append(f"'{path}' is listed twice")
        entries[path.lower()] = _Entry(path, entry.size, entry.isectStart, entry.is_minifat)
        links += [(storages, entry.sid_left), (storages, entry.sid_right), (names, entry.sid_child)]

    entry_types = ole.directory[66::_ENTRY_BYTES]
    if any(entry_types[number] == olefile.STGTY_STREAM for number in unvisited):
        damage.append("no link leads to some of its streams")
    damage += [text for _, text in ole.parsing_issues[issues_in_header:] if text not in _HARMLESS_ISSUES]
    return _Directory(_Entry("mini store", root.size, root.isectStart), entries, damage)


def _neighbours(chain: list[int]) -> Iterator[range]:
    """Group numbers into unbroken ranges. [4, 5, 6, 9] gives range(4, 7) and range(9, 10)."""
    first = 0
    for position, sector in enumerate(chain, 1):
        if position == len(chain) or chain[position] != sector + 1:
            yield range(chain[first], sector + 1)
            first = position


class Container:
    """The streams of a compound file. Their names have no letter case.

    olefile reads the directory. The sector chains are followed here, since olefile goes round a looping chain,
    believes any declared size, and returns a short stream without complaint.
    """

    def __init__(self, file: io.BufferedReader) -> None:
        self._file = file
        self._file_size = file.seek(0, os.SEEK_END)
        file.seek(0)
        _check_container_header(file.read(_CONTAINER_HEADER_BYTES))
        self._ole = _Ole()
        try:
            self._ole.open(file)
            self._directory = _read_directory(self._ole)
        except (_BeyondLimit, MemoryError):
            raise
        except Exception as error:  # olefile raises many types on a damaged directory
            cause = CUT_SHORT if self.cut else f"the directory inside the file is damaged ({error})"
            raise ReadError(cause) from error
        self._table = _SectorTable(self._ole.fat, self._ole.sector_size)

    @property
    def cut(self) -> bool:
        """Whether the file ends before some of its sectors."""
        return self._ole.cut

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._directory.entries

    def find(self, pattern: str) -> list[re.Match[str]]:
        """The streams whose paths match a regular expression, unless they are empty."""
        paths = [entry.path for entry in self._directory.entries.values() if entry.size]
        return [match for path in paths if (match := re.fullmatch(pattern, path, re.IGNORECASE))]

    @property
    def directory_damage(self) -> str:
        """What is wrong with the container's directory.

        If this is not empty, a stream that cannot be found may exist all the same.
        """
        damage = self._directory.damage
        return f"the directory inside the file is damaged ({damage[0]})" if damage else ""

    def read(self, name: str) -> bytes:
        """A whole stream, or else a ReadError. It is empty if the file is known to have none of that name."""
        if name not in self and not self.directory_damage:
            return b""
        stream = self.recover(name)
        if stream.damage:
            raise ReadError(stream.damage)
        return bytes(stream.data)

    def recover(self, name: str) -> Stream:
        """As much of a stream as is there."""
        if name not in self:
            return Stream(bytearray(), self.directory_damage or f"the stream '{name}' is missing")
        entry = self._directory.entries[name.lower()]
        if not entry.size:
            return Stream(bytearray())
        return self._read_mini_sectors(entry) if entry.is_mini else self._read_sectors(entry)

    def recover_all(self, pattern: str) -> dict[str, Stream]:
        """As much as is there of several streams.

        By their paths in lower case. Called after `doubts`, it lets their damage cost nothing else.
        """
        return {match[0].lower(): self.recover(match[0]) for match in self.find(pattern)}

    def doubts(self) -> list[str]:
        """The doubts about the container itself. Ask for them last, since some concern the streams that were read."""
        doubts = [self.directory_damage] if self.directory_damage else []
        if self._ole.parsing_issues and not doubts:
            doubts.append(f"the layout of the file is unusual ({self._ole.parsing_issues[0][1]})")
        for name in sorted(self._table.streams_entered_twice() | self._mini_table.streams_entered_twice()):
            doubts.append(f"the sector chain of '{name}' meets another, so one of the two holds wrong data")
        return doubts

    def checksum(self) -> str:
        return checksum(self._file)

    def contents(self) -> _Contents:
        """Tell the kinds of Shimadzu file apart by their storages."""
        has_gc_data = self.find(r"(LSS Raw Data|GC Raw Data[ -]\d+)/.*")
        if self.find(f"{_RAW_DATA}/.*") or (_RAW_DATA in self and not has_gc_data):
            return _Contents("this is Shimadzu GC-MS data (.qgd); convert it with qgd2csv", "qgd2csv")
        if has_gc_data:
            return _Contents("this is Shimadzu GC or LC data; gcd2csv converts GC data (.gcd)", "gcd2csv")
        if self.cut:
            return _Contents(CUT_SHORT)
        if self.directory_damage:
            return _Contents(self.directory_damage)
        if "GCMS Batch Table" in self:
            return _Contents("this is a GCMSsolution batch file (.qgb), which lists runs and holds no data")
        if self.find("(LC|PDA|Mass|TLM).* Raw Data/.*"):
            return _Contents("this is Shimadzu LC data (.lcd), which is not supported")
        return _Contents("this file holds no measurement: it is a method, batch, tune or report file, or is damaged")

    def _read_sectors(self, entry: _Entry) -> Stream:
        chain = self._table.claim(entry)
        sector_bytes = self._table.sector_bytes
        data = bytearray(len(chain.sectors) * sector_bytes)
        filled = 0
        for sectors in _neighbours(chain.sectors):  # one read for many sectors, which matters on a network share
            wanted = len(sectors) * sector_bytes
            self._file.seek((sectors.start + 1) * sector_bytes)
            received = self._file.readinto(memoryview(data)[filled : filled + wanted])
            filled += received
            if received < wanted:
                break
        del data[min(filled, entry.size) :]
        return self._stream(entry, data, chain.is_sound)

    @cached_property
    def _mini_table(self) -> _SectorTable:
        ole: Any = self._ole
        entry = _Entry("mini table", ole.num_mini_fat_sectors * ole.sector_size, ole.first_mini_fat_sector)
        return _SectorTable(_numbers(self._read_sectors(entry).data, "<u4").tolist(), _MINI_SECTOR_BYTES)

    @cached_property
    def _mini_store(self) -> Stream:
        return self._read_sectors(self._directory.root)

    def _read_mini_sectors(self, entry: _Entry) -> Stream:
        chain = self._mini_table.claim(entry)
        store = self._mini_store
        data = bytearray()
        for sector in chain.sectors:
            end = (sector + 1) * _MINI_SECTOR_BYTES
            data += store.data[end - _MINI_SECTOR_BYTES : end]
            if end > len(store.data):
                break
        store_is_sound = not store.damage or store.damage.startswith(CUT_SHORT)  # what comes before a cut is right
        return self._stream(entry, data[: entry.size], chain.is_sound and store_is_sound)

    def _stream(self, entry: _Entry, data: bytearray, chain_is_sound: bool) -> Stream:
        if len(data) < entry.size:
            ends_inside_a_sector = self._file_size % self._table.sector_bytes
            cause = CUT_SHORT if self.cut or ends_inside_a_sector else "a sector chain is broken or loops"
            return Stream(data, f"{cause} ('{entry.path}' has {len(data):,} of its {entry.size:,} bytes)")
        if not chain_is_sound:
            return Stream(data, f"a sector chain is broken (that of '{entry.path}' does not end where it should)")
        return Stream(data)


def _without_numpys_warnings() -> AbstractContextManager[object]:
    """Keep numpy quiet. A damaged number can overflow in any sum, and numpy would only name a line of code."""
    return np.errstate(all="ignore")


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Name the file in any error. Whatever goes wrong with reading it becomes a ReadError."""
    try:
        with _without_numpys_warnings():
            yield
    except PermissionError as error:  # Windows reports a locked file in the same way
        cause = "no permission to read it, or it is locked by the instrument software; close it there or use a copy"
        raise ReadError(f"{path}: {cause}") from error
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror or error}") from error
    except (ReadError, _BeyondLimit) as error:
        raise ReadError(f"{path}: {error}") from error.__cause__
    except ValueError as error:  # the file is sound, but does not hold what was asked of it
        raise ValueError(f"{path}: {error}") from error


@contextmanager
def open_input(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file for reading. Errors inside the `with` block name it."""
    with naming_file(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ReadError("this is a folder or a device, not a file")
        if status.st_size > _MAX_FILE_BYTES:
            raise ReadError(f"the file is larger than the limit of {_MAX_FILE_BYTES >> 30} GiB")
        if not status.st_size:
            raise ReadError("the file is empty")
        with path.open("rb") as file:
            before = os.fstat(file.fileno())
            yield file
            after = os.fstat(file.fileno())
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise ReadError("the file changed while it was being read; wait until its acquisition or copy has ended")


def checksum(file: BinaryIO) -> str:
    """The SHA-256 of a file. Taken inside `open_input`, it is that of the bytes that were converted."""
    digest = hashlib.sha256()
    file.seek(0)
    while block := file.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()


@contextmanager
def open_container(path: Path, tool: str) -> Iterator[Container]:
    """Open a compound file, unless it is not one that `tool` converts."""
    with open_input(path) as file:
        container = Container(file)
        contents = container.contents()
        if contents.tool != tool:
            raise ReadError(contents.description)
        yield container


# ---- Text and sample facts -------------------------------------------------------------------------------------------
# Files do not say which code page their text is in. `doubts` collects the warnings about a file as it is read.

# Bytes that Western text hardly has. 0x81-0x9F is rare punctuation in cp1252, but opens most characters of cp932.
_JAPANESE = re.compile(
    rb"""
      [\x81-\x84\x86-\x88\x8b\x8d\x8f\x90\x98\x9b\x9d]  # the rarest of that punctuation
    | [\x81-\x9f][\x80-\xfc]                            # any of it before another high byte
    | ([\x81-\x9f].){2}                                 # two characters in a row
    | [\xa6-\xdf]{3}                                    # half-width katakana
    """,
    re.VERBOSE,
)
# Bytes outside ASCII, as Western text has them. Other scripts have longer runs of such bytes, and other symbols.
_WESTERN = re.compile(
    rb"""
      (?<=[A-Za-z])[\xc0-\xff](?![\xa1-\xff])                    # an accented letter, in or after a word
    | (?<![\xa1-\xff])[\xc0-\xff](?=[A-Za-z])                    # or at its start
    | (?<=[a-z])[\xdf-\xff]{2}(?![\xa1-\xff]) | \xc7[\xc3\xd5](?=[OE])  # two of them, as in German and Portuguese
    | (?<![\xa1-\xff])[\xd7\xd8\xe0\xe8\xe9\xf7](?![\xa1-\xff])  # those that can stand alone
    | (?<![\xa1-\xff])[\xa0\xa7\xa9-\xab\xae\xb0-\xb2\xb5\xb7\xba-\xbd](?![\xa1-\xff])  # degree, micro and the like
    | (?<![\xa1-\xff])\xb3(?![A-Za-z\xa1-\xff])                  # cubed; inside a word it is a Polish letter
    | [\x80\x85\x89\x8a\x8e\x91-\x97\x99\x9a\x9e] | [\x8c\x9c](?=[inu])  # euro, quotes, dashes, a few more letters
    """,
    re.VERBOSE,
)
_JAPANESE_LETTERS = re.compile(rb"[\x81-\x9f]")  # usual Chinese, Korean and Cyrillic text has none of these bytes
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}")
_CODE_PAGES = {
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "cp936": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp949": "Korean",
    "utf-8": "Unicode",
}

_FILETIME_TICKS = 10**7  # per second
_FILETIME_OF_1970 = 11_644_473_600  # in seconds
_FIRST_DATE, _LAST_DATE = 315_532_800, 4_102_444_800  # 1980 and 2100, in seconds since 1970
UNREADABLE_DATE = "the acquisition time in the metadata is unreadable"


@dataclass(frozen=True)
class SampleFacts:
    """What GCMSsolution and LabSolutions both store about a sample, in the order of the info table."""

    sample_name: str
    sample_id: str
    sample_type: str
    operator: str
    software: str
    method: str
    acquired: str | None
    encoding: str


def _before_nul(field: bytes | bytearray) -> bytes:
    """Cut a text off at its first NUL. What follows it is leftover memory."""
    return bytes(field).partition(b"\0")[0]


def _is_valid(texts: list[bytes], encoding: str) -> bool:
    try:
        for text in texts:
            codecs.getincrementaldecoder(encoding)().decode(text)  # a full field may end inside a character
    except UnicodeError:
        return False
    return True


def _likeliest_encoding(texts: list[bytes]) -> str:
    if _is_valid(texts, "cp932") and any(_JAPANESE.search(text) for text in texts):
        return "cp932"
    if any(_CYRILLIC_WORD.search(text) for text in texts):
        return "cp1251"
    return "cp1252"


def _is_convincing(text: bytes, encoding: str) -> bool:
    """Whether this text, which is not ASCII, is unlikely to be in another code page."""
    if text.decode("utf-8", "ignore").encode() == text:
        return False
    if encoding == "cp932":
        return bool(_JAPANESE_LETTERS.search(text))
    return encoding == "cp1252" and _WESTERN.sub(b"", text).isascii()


def guess_encoding(stored: Iterable[bytes | bytearray], doubts: list[str]) -> str:
    """The code page of a file's text. Unless that is clearly Western or Japanese, a warning shows other readings."""
    texts = [text for text in map(_before_nul, stored) if not text.isascii()]
    encoding = _likeliest_encoding(texts)
    doubtful = [text for text in texts if not _is_convincing(text, encoding)]
    some_is_japanese = encoding == "cp932" and len(doubtful) < len(texts)
    if doubtful and not some_is_japanese:
        excerpt = doubtful[0][:64]
        readings = [
            f"{name} ({script}) '{excerpt.decode(name, 'replace')}'"
            for name, script in _CODE_PAGES.items()
            if name != encoding and _is_valid(texts, name)
        ]
        doubts.append(
            f"the code page of its text is uncertain; {encoding} gives '{excerpt.decode(encoding, 'replace')}'. "
            f"If that is wrong, name another with --encoding: {', '.join(readings)}"
        )
    return encoding


def decode_text(field: bytes | bytearray, encoding: str, doubts: list[str]) -> str:
    """The text in a field, without the spaces that pad it."""
    text = _before_nul(field).decode(encoding, "replace").rstrip(" ")
    doubt = f"some text is not valid {encoding}; name the right code page with --encoding"
    if "\N{REPLACEMENT CHARACTER}" in text and doubt not in doubts:
        doubts.append(doubt)
    return text


def is_date(unix_seconds: float) -> bool:
    """Whether a stored time can be a date.

    A time before 1980, or from 2100 on, is something else: a damaged field, or a clock that was never set.
    """
    return _FIRST_DATE <= unix_seconds < _LAST_DATE


def filetime(candidates: Sequence[int], doubts: list[str], zone: str = "") -> str | None:
    """The first of these Windows FILETIMEs that is a date, as ISO text. 0 means that no time is stored."""
    for ticks in candidates:
        unix_seconds = ticks // _FILETIME_TICKS - _FILETIME_OF_1970
        if is_date(unix_seconds):
            return (datetime(1970, 1, 1) + timedelta(seconds=unix_seconds)).isoformat() + zone
    if candidates and candidates[0]:
        doubts.append(UNREADABLE_DATE)
    return None


def _acquisition_times(data: bytearray) -> list[int]:
    """What stands in the two places where the time can be, the likelier first. Read in the wrong one, it is no date."""
    places = [_ACQUIRED, _ACQUIRED_IN_GCSOLUTION]
    if data[_FILE_VERSION].startswith(b"2.32"):
        places.reverse()
    return [int.from_bytes(data[place], "little") for place in places if len(data) >= place.stop]


def _method_field(data: bytearray, extension: bytes) -> bytes:
    """The field that holds the method's path. That is in one of two places, and is known by its extension."""
    for place in _METHOD_PLACES:
        path = _before_nul(data[place]).strip()
        if path.lower().endswith(extension):
            return path
    return b""


def read_sample_facts(
    stream: Stream,
    method_extension: bytes,
    encoding: str | None,
    doubts: list[str],
    other_text: Iterable[bytes] = (),
) -> SampleFacts:
    """Decode the binary stream `File Property`. `other_text` of the file helps to guess the code page."""
    data = stream.data
    if stream.damage or len(data) <= _SAMPLE_NAME.start:
        doubts.append(f"the metadata is unreadable: {stream.damage or 'File Property ends before the sample name'}")
    name_is_long = b"\0" not in data[_SAMPLE_NAME]
    id_has_moved = name_is_long or not _before_nul(data[_SAMPLE_ID]).strip()
    fields: dict[str, bytes | bytearray] = {
        "sample_name": data[_LONG_SAMPLE_NAME if name_is_long else _SAMPLE_NAME],
        "sample_id": data[_MOVED_SAMPLE_ID if id_has_moved else _SAMPLE_ID],
        "sample_type": data[_SAMPLE_TYPE],
        "operator": data[_OPERATOR],
        "software": data[_SOFTWARE],
        "method": _method_field(data, method_extension),
    }
    encoding = encoding or guess_encoding([*fields.values(), *other_text], doubts)
    texts = {name: decode_text(field, encoding, doubts).strip() for name, field in fields.items()}
    return SampleFacts(**texts, acquired=filetime(_acquisition_times(data), doubts), encoding=encoding)


# ---- Records: from the four streams to arrays ------------------------------------------------------------------------
# This is the heart of the reader. Start at `_decode_records`, which takes these steps:
#
#   1. locate    the Spectrum Index says where each record starts, and so where the one before it ends
#   2. classify  a record's header says whether it is a full scan, SIM or MRM, and how many points it has
#   3. measure   an intensity takes 2, 3 or 4 bytes: the record's width. Its header has a code for that.
#   4. decode    the points become arrays of masses and intensities
#   5. verify    they must add up to the stored TIC
#
# Each step handles all records at once. An array has an element per record, whose position is the scan number.
# docs/formats/qgd.md has the same steps as a plain loop of one page. Damage has a heading of its own, below.


@dataclass(frozen=True)
class _RawData:
    """The four streams, as numbers."""

    ms: Array
    tic: Array
    starts: Array
    spectra: bytearray
    damage: str  # why scans are missing from the streams themselves


@dataclass(frozen=True)
class _Headers:
    """Where each record lies, and what its header says. One that lies outside the stream has zeros."""

    start: Array
    end: Array
    readable: Array
    ms: Array
    event: Array
    offset: Array
    kind: Array
    code: Array  # for the width
    count: Array  # of points

    @property
    def mass_bytes(self) -> Array:
        """The bytes of a point's masses. A point has one mass, but in MRM two: the precursor and the product."""
        return np.where(self.kind == _MRM, 2 * _MASS_BYTES, _MASS_BYTES)

    @property
    def body_start(self) -> Array:
        return self.start + _HEADER.itemsize

    def body_end(self, width: Array | int) -> Array:
        """Where the points end, if their intensities have this width."""
        return self.body_start + self.count * (self.mass_bytes + width)


@dataclass
class _Points:
    """The points of some records, back to back."""

    count: Array  # per record
    mz: Array  # per point, as stored: m/z x 20
    precursor: Array  # the same; 0 outside MRM
    intensity: Array


@dataclass
class _Spectra(_Points):
    """All points of a run."""

    first: Array  # per record: where its points start
    total: Array  # per record: the sum of its intensities
    saturated: Array  # positions among the points

    def saturated_scans(self) -> Array:
        """The scan of each saturated point."""
        return np.searchsorted(self.first, self.saturated, side="right") - 1


@dataclass(frozen=True)
class _Records:
    """A decoded run."""

    ms: Array
    tic: Array
    kind: Array
    event: Array
    offset: Array
    code: Array
    width: Array
    whole: Array  # its spectrum was read
    has_tic: Array  # it is whole, or at least listed in Retention Time and TIC Data
    points: _Spectra
    unlisted: int  # whole scans in the spectra that the lists do not name, if that is damage
    damage: str  # the first thing that is wrong, if anything is


def _slices(weights: Array, budget: int) -> list[slice]:
    """Cut a sequence into pieces that weigh about `budget` each. There is at least one piece."""
    weight_before = np.cumsum(weights) - weights
    cuts = np.flatnonzero(np.diff(weight_before // budget)) + 1
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *cuts.tolist(), len(weights)])]


def _per_record(operation: np.ufunc, values: Array, count: Array) -> Array:
    """The sum or the maximum of each record's values: np.add of [5, 1, 7] with the counts [2, 0, 1] gives [6, 0, 7]."""
    first = np.cumsum(count) - count
    has_points = count > 0
    results = np.zeros(len(count), np.int64)
    results[has_points] = operation.reduceat(values, first[has_points], dtype=np.int64)
    return results


def _point_places(first: Array, count: Array) -> slice | Array:
    """Where some records' points lie among those of the run: first [0, 5] and count [2, 1] give [0, 1, 5]."""
    end = first[-1] + count[-1]
    if end - first[0] == count.sum():  # no other point lies between them, and a slice is much faster
        return slice(first[0], end)
    points_skipped = first - (np.cumsum(count) - count)
    return np.arange(count.sum()) + np.repeat(points_skipped, count)


def _record_starts(index: bytearray, record_count: int) -> Array:
    """Read where each record starts.

    The Spectrum Index has 4 bytes a record, or on newer instruments a 2-byte mark and then 8 bytes a record.
    """
    has_mark = index.startswith(b"\x01\0") and len(index) != 4 * record_count
    if has_mark or len(index) == 2 + 8 * record_count:
        return _numbers(index[2:], "<u8").clip(max=1 << 62).astype(np.int64)
    return _numbers(index, "<u4").astype(np.int64)


def _read_raw_data(container: Container) -> _RawData:
    """Read the four streams. Times and totals can be absent, since the records hold them too."""
    times, totals, index, spectra = (
        container.recover(name) for name in (_TIME_STREAM, _TIC_STREAM, _INDEX_STREAM, _SPECTRA_STREAM)
    )
    ms = _numbers(times.data, "<u4")
    tic = _numbers(totals.data, "<u8")
    starts = _without_end_entries(_record_starts(index.data, len(ms)), len(ms), spectra.data)
    if not (len(ms) or len(starts) or tic.any() or container.find(_SPECTRA_STREAM)):
        raise ReadError(CUT_SHORT if container.cut else "the run has no records; nothing was acquired")

    causes = [
        times.damage if _TIME_STREAM in container else "",
        totals.damage if _TIC_STREAM in container else "",
        index.damage,
        spectra.damage,
    ]
    totals_without_scan = np.count_nonzero(tic[len(starts) :])  # one can be that of a scan that was never finished
    if not len(starts) or len(ms) > len(starts) or totals_without_scan > 1:
        causes.append(
            f"the stream lengths disagree: Retention Time has {len(ms)} entries, "
            f"TIC Data {len(tic)} and the Spectrum Index {len(starts)}"
        )
    return _RawData(ms, tic, starts, spectra.data, damage=next(filter(None, causes), ""))


def _read_headers(raw: _RawData) -> _Headers:
    """Steps 1 and 2: locate each record, and classify it."""
    record_count = max(len(raw.ms), len(raw.starts))
    size = len(raw.spectra)
    edges = np.full(record_count + 1, size, np.int64)  # before numpy 2, a bare integer has 32 bits on Windows
    edges[: len(raw.starts)] = raw.starts
    start, end = edges[:-1], edges[1:]

    inside = (start + _HEADER.itemsize <= end) & (end <= size)
    header_at_byte = np.ndarray(max(0, size - _HEADER.itemsize + 1), _HEADER, raw.spectra, strides=1)
    header = np.zeros(record_count, _HEADER)
    header[inside] = header_at_byte[start[inside]]

    has_scan_fields = (header["scan_code"] > 0) | (header["scan_count"] > 0)
    monitors_ions = (header["ion_count"] > 0) | ((header["ion_code"] > 0) & ~has_scan_fields)
    claims_both = monitors_ions & (header["scan_count"] > 0)
    kind = np.select([~monitors_ions, header["ion_code"] < _MRM_CODE], [_SCAN, _SIM], _MRM)
    code = np.where(monitors_ions, header["ion_code"], header["scan_code"]).astype(np.int64)
    code[kind == _MRM] -= _MRM_CODE
    return _Headers(
        start=start,
        end=end,
        readable=inside & ~claims_both,
        ms=header["ms"],
        event=header["event"].astype(np.int64),
        offset=header["offset"].astype(np.int64),
        kind=kind,
        code=code,
        count=np.where(monitors_ions, header["ion_count"], header["scan_count"]).astype(np.int64),
    )


def _coded_width(code: Array) -> Array:
    """The width of an intensity, by its code.

    The 1 -> 4 byte correction: the codes 2 and 3 are widths in bytes, but the code 1 stands for 4 bytes.

    The instrument uses 4 bytes when a scan is too intense for 3. Taking the 1 at its word garbles just those scans,
    the tops of the tallest peaks.
    """
    return np.where(code == 1, 4, code)


@dataclass(frozen=True)
class _Unpacked:
    """Points, fresh from their bytes."""

    precursor: Array | None  # only MRM has them
    mz: Array
    intensity: Array
    saturated: Array  # positions among these points


def _unpack_points(bodies: list[memoryview], mass_bytes: int, width: int) -> _Unpacked:
    """The points of some records of equal shape, from the bytes that follow their headers.

    numpy has no 3-byte type. So each intensity is read as 4 bytes, of which the last belongs to the next point, and
    that byte is masked off: in `B5 05 4A A9 69 | C8 ...`, the mass is 0x05B5 and the intensity 0x69A94A.
    """
    spare = bytes(8)  # for the last intensity to read into
    data = b"".join([*bodies, spare])
    point_bytes = mass_bytes + width
    point_count = (len(data) - len(spare)) // point_bytes

    def field_at(offset: int, numpy_type: str) -> Array:
        return np.ndarray(point_count, numpy_type, data, offset, strides=point_bytes)

    intensity = field_at(mass_bytes, "<u8" if width > 4 else "<u4") & (256**width - 1)
    saturated = np.zeros(0, np.intp)
    if width == 4:  # the top bit is a flag, and no part of the value
        saturated = np.flatnonzero(intensity >= _SATURATED)
        intensity &= _SATURATED - 1
    precursor = field_at(0, "<u2") if mass_bytes > _MASS_BYTES else None
    return _Unpacked(precursor, field_at(mass_bytes - _MASS_BYTES, "<u2"), intensity, saturated)


def _measure_widths(raw: _RawData, headers: _Headers) -> Array:
    """Step 3: the bytes per intensity of each record, or 0 for a record that is not whole."""
    shortest_end = headers.body_end(1)
    possible = headers.readable & (shortest_end <= headers.end)
    claimed_so_far = np.maximum.accumulate(np.where(possible, shortest_end, 0))
    possible[1:] &= headers.start[1:] >= claimed_so_far[:-1]  # no byte belongs to two records

    coded = np.where(headers.count > 0, _coded_width(headers.code), 2)  # the code of an empty scan means nothing
    as_coded = possible & (coded >= 1) & (coded <= _MAX_WIDTH) & (headers.body_end(coded) == headers.end)
    width = np.where(as_coded, coded, 0)
    for scan in np.flatnonzero(possible & ~as_coded).tolist():
        width[scan] = _find_unusual_width(raw, headers, scan)
    return width


def _groups_of_equal_shape(count: Array, mass_bytes: Array, width: Array) -> Iterator[Array]:
    """The numbers of scans that can be unpacked together. A group is small enough for the processor's cache."""
    for chunk in _slices(count, _CHUNK_CELLS):
        scans = chunk.start + np.flatnonzero(count[chunk])
        while scans.size:
            like_the_first = (mass_bytes[scans] == mass_bytes[scans[0]]) & (width[scans] == width[scans[0]])
            yield scans[like_the_first]
            scans = scans[~like_the_first]


def _decode_points(spectra: bytearray, headers: _Headers, width: Array) -> _Spectra:
    """Step 4: the points of all records that have a width."""
    count = np.where(width > 0, headers.count, 0)
    first = np.cumsum(count) - count
    mz = np.zeros(count.sum(), "<u2")
    precursor = np.zeros(count.sum(), "<u2")
    intensity = np.zeros(count.sum(), "<u8" if (width[count > 0] > 4).any() else "<u4")
    total = np.zeros(len(count), np.int64)
    saturated: list[int] = []

    mass_bytes = headers.mass_bytes
    body_start = headers.body_start
    body_end = headers.body_end(width)
    view = memoryview(spectra)
    for scans in _groups_of_equal_shape(count, mass_bytes, width):
        spans = zip(body_start[scans].tolist(), body_end[scans].tolist(), strict=True)
        bodies = [view[start:end] for start, end in spans]
        points = _unpack_points(bodies, int(mass_bytes[scans[0]]), int(width[scans[0]]))
        places = _point_places(first[scans], count[scans])
        mz[places] = points.mz
        intensity[places] = points.intensity
        if points.precursor is not None:
            precursor[places] = points.precursor
        if points.saturated.size:
            saturated += np.r_[places][points.saturated].tolist()  # np.r_ spells out a slice
        total[scans] = _per_record(np.add, points.intensity, count[scans])
    return _Spectra(count, mz, precursor, intensity, first, total, np.array(sorted(saturated), np.int64))


def _verify(records: _Records, headers: _Headers, doubts: list[str]) -> None:
    """Step 5: totals and times are stored twice, so they can be compared."""
    wrong_total = np.flatnonzero(records.whole & (records.tic != records.points.total.astype(np.uint64)))
    if wrong_total.size:
        doubts.append(f"{_name_scans(wrong_total)}: the points do not add up to the stored TIC")
    wrong_time = np.flatnonzero(records.whole & (records.ms != headers.ms))
    if wrong_time.size:
        doubts.append(f"{_name_scans(wrong_time)}: the record's time differs from Retention Time, which the tables use")


def _decode_records(raw: _RawData, doubts: list[str]) -> _Records:
    """Decode every record that is whole, and describe the first damage."""
    headers = _read_headers(raw)
    width = _measure_widths(raw, headers)
    points = _decode_points(raw.spectra, headers, width)

    whole = width > 0
    damage = raw.damage
    if not damage and not whole.all():
        damage = _describe_damage(int(whole.argmin()), headers, len(raw.spectra))
    unlisted = 0 if damage else _count_unlisted(raw, headers, width)
    if unlisted > 1:
        damage = f"the spectra hold {unlisted:,} whole scans beyond the {len(whole):,} that the run lists"
    if not damage:
        _report_spare_bytes(headers, width, bool(unlisted), doubts)
        _report_short_lists(raw, len(width), doubts)

    only_full_scans = (headers.kind[whole] == _SCAN).all()
    is_listed = np.arange(len(whole)) < min(len(raw.ms), len(raw.tic))
    records = _Records(
        ms=np.concatenate([raw.ms, headers.ms[len(raw.ms) :]]).astype(np.int64),
        tic=np.concatenate([raw.tic[: len(whole)], points.total[len(raw.tic) :].astype(np.uint64)]),
        kind=np.where(whole, headers.kind, _SCAN if only_full_scans else _UNKNOWN),
        event=headers.event,
        offset=headers.offset,
        code=headers.code,
        width=width,
        whole=whole,
        has_tic=whole | is_listed,
        points=points,
        unlisted=unlisted if damage else 0,
        damage=damage,
    )
    _verify(records, headers, doubts)
    return records


# .... Damage, and what else is unusual ................................................................................
# To see how a sound file is decoded, skip this. A run is damaged only if a scan is not whole, or not listed. Other
# bytes around the scans get a warning at most.


def _name_scans(scans: Array, most: int | None = 20) -> str:
    """Name some scans for a message.

    [5] gives 'scan 5', and [5, 7, 8, 9] 'scans 5, 7-9'. After `most` such items, the rest are counted.
    """
    numbers = _distinct(scans)
    named = list(itertools.islice(_neighbours(numbers), most))
    unnamed = len(numbers) - sum(map(len, named))
    text = ", ".join(f"{each[0]}" if len(each) == 1 else f"{each[0]}-{each[-1]}" for each in named)
    if unnamed:
        text += f" and {unnamed} more"
    return f"scan {text}" if len(numbers) == 1 else f"scans {text}"


def some_of(names: Sequence[object]) -> str:
    """The first five, and how many more there are."""
    return ", ".join(map(str, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _starts_a_record(spectra: bytearray, start: int, number: int) -> bool:
    """Whether record `number` begins at this byte, and its points fit into the stream."""
    if start + _HEADER.itemsize > len(spectra):
        return False
    header = np.frombuffer(spectra, _HEADER, 1, start)[0]
    count = int(header["scan_count"]) + int(header["ion_count"])
    fewest_bytes = _HEADER.itemsize + count * (_MASS_BYTES + 2)
    return bool(header["number"] == number and start + fewest_bytes <= len(spectra))


def _without_end_entries(starts: Array, listed_count: int, spectra: bytearray) -> Array:
    """Drop the last entries of the index if they stand for no scan.

    The index can go on after the scans that Retention Time lists: with the end of the last one, and with zeros.
    """
    count = max(listed_count, len(np.trim_zeros(starts, "b")), 1)
    starts = starts[:count]
    if len(starts) > listed_count and not _starts_a_record(spectra, int(starts[-1]), len(starts) - 1):
        return starts[:-1]
    return starts


def _width_is_confirmed(raw: _RawData, scan: int, body: memoryview, mass_bytes: int, width: int) -> bool:
    """Whether a record's points make sense at this width.

    A wrong count can fit some width by chance. So points must add up to the TIC, or without one be in order.
    """
    points = _unpack_points([body], mass_bytes, width)
    if scan < len(raw.tic):
        return int(points.intensity.sum(dtype=np.uint64)) == int(raw.tic[scan])
    masses = points.mz.astype(np.int64)
    if points.precursor is not None:
        masses += points.precursor.astype(np.int64) * _STORED_MASSES
    return bool((np.diff(masses) > 0).all())


def _find_unusual_width(raw: _RawData, headers: _Headers, scan: int) -> int:
    """The width of a record that does not end where its code says, or 0.

    Either its code is wrong, and another width fills it exactly, or some spare bytes follow its points.
    """
    start, end, count = (int(values[scan]) for values in (headers.start, headers.end, headers.count))
    if not any(raw.spectra[start : start + _HEADER.itemsize]):
        return 0  # zeros, where the record should be
    body = memoryview(raw.spectra)[start + _HEADER.itemsize : end]
    mass_bytes = 2 * _MASS_BYTES if headers.kind[scan] == _MRM else _MASS_BYTES
    possible = [width for width in range(1, _MAX_WIDTH + 1) if count * (mass_bytes + width) <= len(body)]
    filling = [width for width in possible if count * (mass_bytes + width) == len(body)]
    coded = [width for width in possible if width == _coded_width(headers.code[scan])]
    if scan < len(raw.tic):
        candidates = filling + coded + possible
    elif scan < len(headers.start) - 1:
        candidates = filling  # without a TIC, spare bytes between scans cannot be told from a count that is too low
    elif coded and headers.kind[scan] != _SCAN:
        return coded[0]  # monitored ions need not be in order
    else:
        candidates = coded + filling if count else possible
    for width in candidates:
        if _width_is_confirmed(raw, scan, body[: count * (mass_bytes + width)], mass_bytes, width):
            return width
    return 0


def _whole_records(spare: memoryview, neighbour: np.void, number: int) -> int:
    """How many whole records some spare bytes begin with, the first of which would have this number.

    Leftover memory can look like anything. So a record must have its number, or else its neighbour's offset and a time
    that goes on.
    """
    count = 0
    while len(spare) >= _HEADER.itemsize and any(spare[: _HEADER.itemsize]):
        header = np.frombuffer(spare, _HEADER, 1)[0]
        goes_on = header["offset"] == neighbour["offset"] and (header["ms"] >= neighbour["ms"] or not number)
        code = int(header["ion_code"] if header["ion_count"] else header["scan_code"])
        mass_bytes = 2 * _MASS_BYTES if code >= _MRM_CODE else _MASS_BYTES
        point_bytes = mass_bytes + int(_coded_width(np.array(code % _MRM_CODE)))
        size = _HEADER.itemsize + (int(header["scan_count"]) + int(header["ion_count"])) * point_bytes
        if size > len(spare) or not (goes_on or header["number"] == number + count):
            break
        spare = spare[size:]
        count += 1
    return count


def _count_unlisted(raw: _RawData, headers: _Headers, width: Array) -> int:
    """The whole records that lie before, between or after the listed ones."""
    starts = np.concatenate([[0], headers.body_end(width)])
    ends = np.concatenate([headers.start[:1], headers.end])
    count = 0
    for gap in np.flatnonzero(ends - starts >= _HEADER.itemsize).tolist():
        neighbour = np.frombuffer(raw.spectra, _HEADER, 1, headers.start[max(gap - 1, 0)])[0]
        count += _whole_records(memoryview(raw.spectra)[starts[gap] : ends[gap]], neighbour, gap + count)
    return count


def _report_spare_bytes(headers: _Headers, width: Array, hold_a_scan: bool, doubts: list[str]) -> None:
    """Say what lies around the scans of a run that is whole."""
    spare_bytes = headers.end - headers.body_end(width)
    if hold_a_scan:  # as when an acquisition is stopped between a scan and its entry in the lists
        size = headers.start[0] + spare_bytes.sum()
        doubts.append(f"one whole scan is left out, since the run does not list it ({size:,} unlisted bytes in all)")
        return
    if headers.start[0]:
        doubts.append(f"{headers.start[0]:,} bytes before the first scan are left out")
    if spare_bytes[:-1].any():
        scans = _name_scans(np.flatnonzero(spare_bytes[:-1]))
        doubts.append(f"{spare_bytes[:-1].sum():,} bytes after {scans} are left out")
    if spare_bytes[-1]:
        doubts.append(f"{spare_bytes[-1]:,} bytes after the last scan are left out")


def _report_short_lists(raw: _RawData, count: int, doubts: list[str]) -> None:
    """Warn of totals and times that do not match a run's `count` scans."""
    if len(raw.tic) < count:
        scans = _name_scans(np.arange(len(raw.tic), count))
        doubts.append(f"no TIC is stored for {scans}: the totals are sums of the points, and nothing confirms them")
    if len(raw.tic) > count:
        doubts.append(f"TIC Data has {len(raw.tic)} entries for {count} scans; the rest is left out")
    if len(raw.ms) < count:
        scans = _name_scans(np.arange(len(raw.ms), count))
        doubts.append(f"Retention Time lacks {scans}: the times are those in the records")


def _describe_damage(scan: int, headers: _Headers, size: int) -> str:
    """Why a record is not whole. `size` is that of the stream of spectra."""
    start, end = int(headers.start[scan]), int(headers.end[scan])
    if max(start + _HEADER.itemsize, end) > size:
        text = f"scan {scan} runs past the end of the {size:,} bytes of spectra"
        if scan + 1 < len(headers.start):
            text += f" (the Spectrum Index starts scan {scan + 1} at byte {end:,})"
        return text
    for later in range(scan + 1, min(scan + 3, len(headers.start))):
        if headers.start[later] <= headers.start[later - 1]:
            return f"scan {scan} is damaged: the Spectrum Index is out of order at scan {later}"
    return f"scan {scan} is damaged: no intensity width fits {headers.count[scan]} points to its {end - start} bytes"


def _describe_loss(records: _Records) -> str:
    """What a salvaged run lacks."""
    if records.unlisted:
        return f"{records.damage}; salvaged, with those {records.unlisted:,} missing"
    lost = "no scan" if records.whole.all() else _name_scans(np.flatnonzero(~records.whole), most=None)
    text = f"{records.damage}; salvaged, with the spectra of {lost} missing"
    if not records.whole.any():
        text += ", so SIM or MRM records cannot be told from full scans"
    return text


def _accept_damage(records: _Records, salvage: bool) -> str:
    """Refuse a damaged run, or with `salvage` say what it lacks."""
    if not records.has_tic.any():
        raise ReadError(records.damage)
    if not records.damage:
        return ""
    if salvage:
        return _describe_loss(records)
    if records.whole.any():
        count = len(records.ms) + records.unlisted
        raise ReadError(f"{records.damage}; --salvage keeps {records.whole.sum()} of {count} records")
    raise ReadError(f"{records.damage}; no spectrum is whole, but --salvage --what TIC keeps the chromatogram")


# .... Facts about the records, and the stored peaks ...................................................................


def corrections(records: _Records) -> list[str]:
    """A line for each scan whose width is not its code, in the words of shimadzu-qgd2csv."""
    code = records.code
    width = records.width
    scans = np.flatnonzero((records.points.count > 0) & (width != code))
    lines = [f"Scan {n}: corrected n_bytes from {code[n]} → {width[n]}" for n in scans[:_MOST_CORRECTIONS]]
    if len(scans) > _MOST_CORRECTIONS:
        lines.append(f"{len(scans) - _MOST_CORRECTIONS} more scans, {len(scans)} in all")
    return [f"[ByteError corrected] {line}" for line in lines]


def _distinct(values: Array) -> list[int]:
    return sorted(set(values.tolist()))


def _record_facts(records: _Records) -> Facts:
    """The columns of the info table that describe the records."""
    kinds = records.kind[records.whole]
    mz = records.points.mz
    minutes = np.round(records.ms[records.has_tic] / MS_PER_MINUTE, 5)
    offsets = _distinct(records.offset[records.points.count > 0])
    return {
        "scan_records": int((kinds == _SCAN).sum()),
        "sim_records": int((kinds == _SIM).sum()),
        "mrm_records": int((kinds == _MRM).sum()),
        "missing_records": int((~records.whole).sum()) + records.unlisted,
        "events": _distinct(records.event[records.whole]),
        "first_rt_min": float(minutes.min()),
        "last_rt_min": float(minutes.max()),
        "lowest_mz": int(mz.min()) / MZ_STEPS if mz.size else None,
        "highest_mz": int(mz.max()) / MZ_STEPS if mz.size else None,
        "intensity_offset": offsets[0] if len(offsets) == 1 else offsets or None,
        "saturated_scans": len(_distinct(records.points.saturated_scans())),
    }


def peak_records(body: bytes, count: int, record: np.dtype[np.void], doubts: list[str]) -> Array:
    """The `count` records of a peak table. Zeros may follow them, or a few bytes, but not a whole further record."""
    spare = body[count * record.itemsize :]
    if count * record.itemsize > len(body) or (len(spare) >= record.itemsize and any(spare)):
        raise ReadError(f"{count} peaks do not fit its {len(body):,} bytes")
    may_be_zeroed = not count and len(spare) > record.itemsize  # an empty table can have one record of zeros
    if len(spare) % record.itemsize or may_be_zeroed:
        doubts.append(f"{len(spare)} bytes after the last peak are left out")
    if not np.frombuffer(body, np.uint8, count * record.itemsize).reshape(count, record.itemsize).any(axis=1).all():
        raise ReadError("some of its peaks are only zeros, as after an interrupted copy")
    return np.frombuffer(body, record, count)


def _read_peaks(container: Container, doubts: list[str]) -> Array:
    """The records of GCMSsolution's peak table."""
    table = container.read("GCMS Data Processing/MC Peak Table")
    stored_count = container.read("GCMS Data Processing/MC Peak Info")[:4]
    count = int.from_bytes(stored_count, "little") if stored_count else math.ceil(len(table) / _PEAK.itemsize)
    return peak_records(table, count, _PEAK, doubts)


# ---- Selections (docs/command-line.md) -------------------------------------------------------------------------------


@dataclass(frozen=True)
class Range:
    """Times or masses from one end to the other, both included. The ends stay text, since 73 is not 73.0."""

    low_text: str  # empty if the range is open at that end
    high_text: str
    is_single: bool = False  # it was given as one number
    transition: tuple[Range, Range] | None = None  # its precursor and product, if that text is '160.1>59.0'

    @property
    def low(self) -> float:
        return float(self.low_text or "-inf")

    @property
    def high(self) -> float:
        return float(self.high_text or "inf")

    @property
    def name(self) -> str:
        return self.low_text if self.is_single else f"{self.low_text}:{self.high_text}"

    def contains(self, values: Array) -> Array:
        return (self.low <= values) & (values <= self.high)


def _parse_range(text: str) -> Range:
    """Read a range as it was typed. '5:12.5', '5-10', '5,5:' or ':12'."""
    number = r"(\d*[.,]?\d+)?"
    ends = re.fullmatch(f"{number} *[:-] *{number}", text.strip())
    if not ends or not any(ends.groups()) or text.strip().startswith("-"):
        raise ValueError(f"'{text}' is not a range such as 5:12.5, 5-10, 5: or :12.5")
    low, high = (end.replace(",", ".") for end in ends.groups(default=""))
    found = Range(low, high)
    if found.low > found.high:
        raise ValueError(f"the range '{text}' runs backwards")
    return found


def _parse_times(text: str) -> Range:
    """Read the text of --rt. A range, or for a spectrum a single time: '6.55'."""
    if re.fullmatch(r"\d*[.,]?\d+", text.strip()):
        time_text = text.strip().replace(",", ".")
        return Range(time_text, time_text, is_single=True)
    return _parse_range(text)


def _single_mass(text: str) -> Range:
    precursor, is_transition, product = text.partition(">")
    return Range(text, text, True, (_single_mass(precursor), _single_mass(product)) if is_transition else None)


def _parse_mass_list(text: str) -> list[Range]:
    """Read one list or range of masses.

    '40:300' or '73,147,207'. A comma could be a decimal mark, so it separates only masses, or only ranges.
    """
    items = text.split(",")
    is_range = [":" in item or "-" in item for item in items]
    if all(is_range):
        return [_parse_range(item) for item in items]
    if any(is_range) or (len(items) > 1 and any(re.match(r"0\d", item) for item in items)):
        raise ValueError(f"'{text}' is ambiguous: use a point as the decimal mark, and a space between ranges")
    if not all(re.fullmatch(r"\d*\.?\d+(>\d*\.?\d+)?", item) for item in items):
        raise ValueError(f"'{text}' is not a range such as 40:300 or a list such as 73,147,207")
    return list(map(_single_mass, items))


def parse_masses(text: str) -> list[Range]:
    """Any number of lists and ranges, separated by spaces or semicolons: '40:60 73,147'."""
    lists = re.split(r"[;\s]+", re.sub(r"\s*([,:>-])\s*", r"\1", text.strip()))
    return [masses for each in lists for masses in _parse_mass_list(each)]


def _number_as_text(number: object) -> str:
    """Spell a number. As it would be typed: 57 is '57', and 57.0 is '57.0'."""
    if isinstance(number, float | np.floating):
        return np.format_float_positional(number, trim="0")
    if isinstance(number, bool) or not isinstance(number, str | int | np.integer):
        raise TypeError(f"{number!r} is no time or mass; write rt=(6, 6.5), mz=57 or mz=[57, 68]")
    return str(number)


def times_as_text(times: Times | None) -> str | None:
    """What Python takes, as the command line has it: 6.55 is '6.55', (6, 6.5) is '6:6.5', and (6, None) is '6:'."""
    if isinstance(times, str) or not isinstance(times, Iterable):
        return None if times is None else _number_as_text(times)
    ends = ["" if end is None or end == math.inf else _number_as_text(end) for end in times]
    if len(ends) != 2:
        raise ValueError("a range of times must have two ends, as in rt=(6, 6.5)")
    return f"{'0' if ends[0].startswith('-') else ends[0]}:{ends[1]}"


def _masses_as_text(masses: Masses | None) -> str | None:
    """Spell the masses of the Python API as --mz takes them: 57, [57, 68] or range(40, 61)."""
    if isinstance(masses, str) or not isinstance(masses, Iterable):
        return None if masses is None else _number_as_text(masses)
    return " ".join(map(_number_as_text, masses))


@lru_cache(maxsize=4)
def nominal_masses(boundary: float | None) -> Array:
    """A look-up table from each stored mass to its nominal mass. Fractions from `boundary` on are rounded up.

    It is worked out in integers, because ties are routine on a grid of 0.05.
    """
    if boundary is not None and not 0 < boundary < 1:
        raise ValueError("the m/z boundary must lie between 0 and 1, such as 0.65")
    mass, steps = np.divmod(np.arange(_STORED_MASSES, dtype=np.int64), MZ_STEPS)
    if boundary is None:  # half to even
        half = MZ_STEPS // 2
        rounds_up = (steps > half) | ((steps == half) & (mass % 2 == 1))
    else:
        rounds_up = steps >= math.ceil(round(boundary * MZ_STEPS, 9))
    nominal = np.where(rounds_up, mass + 1, mass)
    nominal.flags.writeable = False  # its callers share it
    return nominal


@dataclass(frozen=True)
class Selection:
    """Which part of a run the user wants, and with which values. The fields are the flags of the same names."""

    event: int | None = None
    rt: str | None = None
    mz: str | None = None
    intensity: str = "stored"
    mz_boundary: float | None = None

    def __post_init__(self) -> None:
        if self.intensity not in ("stored", "vendor"):
            raise ValueError(f"intensity must be 'stored' or 'vendor', not {self.intensity!r}")

    @classmethod
    def of(
        cls, event: int | None, rt: Times | None, mz: Masses | None, intensity: str, mz_boundary: float | None
    ) -> Selection:
        """Make a selection. From the keywords of the Python API."""
        return cls(event, times_as_text(rt), _masses_as_text(mz), intensity, mz_boundary)

    def keeps_time(self, minutes: Array) -> Array:
        """Whether each of these times is selected."""
        if self.rt is None:
            return np.ones(len(minutes), bool)
        return _parse_range(self.rt).contains(minutes)

    def of_peaks(self, peaks: pd.DataFrame) -> pd.DataFrame:
        """The peaks whose apex is selected."""
        return peaks[self.keeps_time(peaks["rt / min"].to_numpy())]

    def mass_ranges(self) -> list[Range]:
        return [] if self.mz is None else parse_masses(self.mz)


@lru_cache(maxsize=256)
def masses_in(masses: Range, boundary: float | None) -> Array:
    """Whether each stored mass lies in a range. A whole number means a nominal mass, a decimal an exact one."""
    if masses.transition:  # it takes two masses to tell
        return np.zeros(_STORED_MASSES, bool)
    exact = np.arange(_STORED_MASSES) / MZ_STEPS
    nominal = nominal_masses(boundary)
    high_enough = (exact if "." in masses.low_text else nominal) >= masses.low
    low_enough = (exact if "." in masses.high_text else nominal) <= masses.high
    return high_enough & low_enough


@dataclass(frozen=True)
class Subset:
    """The selected records of one kind. Every table and picture is made from one of these."""

    records: _Records
    kind: int
    selection: Selection
    scans: Array  # their numbers
    kept_masses: Array | None  # whether each stored mass is selected; None if all are

    @classmethod
    def select(cls, records: _Records, kind: int, selection: Selection, needs_spectra: bool = True) -> Subset:
        """Select the records of one kind.

        Without `needs_spectra`, a lost record counts too, unless its event or offset would have to be known.
        """
        needs_header = selection.event is not None or selection.intensity == "vendor"
        usable = records.whole if needs_spectra or needs_header else records.has_tic
        chosen = usable & (records.kind == kind) & selection.keeps_time(records.ms / MS_PER_MINUTE)
        if selection.event is not None:
            chosen &= records.event == selection.event
        kept_masses = None
        if selection.mz is not None:
            ranges = selection.mass_ranges()
            kept_masses = np.logical_or.reduce([masses_in(masses, selection.mz_boundary) for masses in ranges])
        return cls(records, kind, selection, np.flatnonzero(chosen), kept_masses)

    @property
    def kind_name(self) -> str:
        return _KIND_NAMES[self.kind]

    @property
    def ms(self) -> Array:
        return self.records.ms[self.scans]

    @property
    def minutes(self) -> Array:
        return self.ms / MS_PER_MINUTE

    @property
    def events(self) -> Array:
        return self.records.event[self.scans]

    @property
    def alternates(self) -> bool:
        return _alternates(self.events[self.records.whole[self.scans]])

    @property
    def stored_count(self) -> Array:
        """How many points each record has, selected or not."""
        return self.records.points.count[self.scans]

    @property
    def offsets(self) -> Array:
        """What is subtracted from each point of each record."""
        if self.selection.intensity == "vendor":
            return self.records.offset[self.scans]
        return np.zeros(len(self.scans), np.int64)

    def is_saturated(self) -> Array:
        """Whether each record has a point that saturated the detector, selected or not."""
        return np.isin(self.scans, self.records.points.saturated_scans())

    def totals(self) -> Array:
        """The sum of all points of each record, selected or not."""
        return self.records.points.total[self.scans] - self.offsets * self.stored_count

    def tic(self) -> Array:
        """The total that the instrument stored for each record."""
        stored = self.records.tic[self.scans]
        if self.selection.intensity == "stored" and stored.max() >= 1 << 63:
            return stored  # only damage makes a total so large that it must stay unsigned
        return stored.astype(np.int64) - self.offsets * self.stored_count

    def points(self) -> _Points:
        """The selected points of these records."""
        stored = self.records.points
        count = self.stored_count
        places = self.places()
        mz = stored.mz[places]
        precursor = stored.precursor[places]
        intensity = stored.intensity[places].astype(np.int64)
        if self.selection.intensity == "vendor":
            intensity -= np.repeat(self.offsets, count)
        if self.kept_masses is None:
            return _Points(count, mz, precursor, intensity)
        kept = self._is_selected(precursor, mz)
        rows = np.flatnonzero(kept)
        return _Points(_per_record(np.add, kept, count), mz[rows], precursor[rows], intensity[rows])

    def _is_selected(self, precursor: Array, mz: Array) -> Array:
        """Whether --mz selects each of these points."""
        kept = np.ones(len(mz), bool) if self.kept_masses is None else self.kept_masses[mz]
        for masses in self.selection.mass_ranges() if self.kind == _MRM else ():
            if masses.transition:
                precursors, products = (masses_in(each, self.selection.mz_boundary) for each in masses.transition)
                kept |= precursors[precursor] & products[mz]
        return kept

    @cached_property
    def occurs(self) -> Array:
        """Whether each stored mass is among the selected points."""
        occurs = np.zeros(_STORED_MASSES, bool)
        for part in self.parts(_CHUNK_CELLS):
            occurs[self.records.points.mz[part.places()].astype(np.intp)] = True
        return occurs if self.kept_masses is None else occurs & self.kept_masses

    def occurring_masses(self) -> list[int]:
        """The nominal masses of the selected points."""
        return _distinct(nominal_masses(self.selection.mz_boundary)[self.occurs])

    def places(self) -> slice | Array:
        return _point_places(self.records.points.first[self.scans], self.stored_count)

    def part(self, rows: slice | Array) -> Subset:
        return replace(self, scans=self.scans[rows])

    def point_counts(self) -> Array:
        """How many points of each record are selected."""
        if self.kept_masses is None:
            return self.stored_count
        return np.concatenate([part.points().count for part in self.parts(_CHUNK_CELLS)])

    def parts(self, budget: int, cells_per_record: int = 0) -> list[Subset]:
        """Pieces of about `budget` points, or cells if those are more, so that memory does not grow with the run."""
        return [self.part(rows) for rows in _slices(np.maximum(self.stored_count, cells_per_record), budget)]

    def with_whole_nominal_masses(self) -> Subset:
        """This subset, with each selected mass of full scans bringing along all that share its nominal mass."""
        if self.kept_masses is None or self.kind != _SCAN:
            return self
        nominal = nominal_masses(self.selection.mz_boundary)
        whole = np.isin(nominal, nominal[self.kept_masses])
        return self if np.array_equal(whole, self.kept_masses) else replace(self, kept_masses=whole)  # keeps `occurs`

    def doubts(self) -> Iterator[str]:
        """What the user should know about a table of these records."""
        if self.kind in (_SIM, _MRM) and self.selection.intensity == "vendor":
            yield f"no vendor export confirms that the intensity offset is taken off {self.kind_name} records"
        if self.kind == _SCAN and self.alternates:
            events = _name_events(self.events[self.records.whole[self.scans]])
            yield f"full scans of {events} are interleaved; --event N keeps one"
        yield from self.disorder("rows keep the order of the file")

    def disorder(self, consequence: str) -> list[str]:
        goes_back = self.scans[1:][np.diff(self.ms) < 0]
        return [f"the time runs backwards at {_name_scans(goes_back)}; {consequence}"] if goes_back.size else []

    def absent_masses(self) -> list[str]:
        """Warn of selected masses that no point has.

        Besides a mass that was not measured, this shows up 73,1 typed for 73.1.
        """
        record = "full scan" if self.kind == _SCAN else f"{self.kind_name} record"
        if len(self.scans) < np.count_nonzero(self.records.whole & (self.records.kind == self.kind)):
            record = f"selected {record}"
        return [f"no {record} has m/z {each.name}" for each in self.selection.mass_ranges() if not self._has(each)]

    def _has(self, masses: Range) -> bool:
        if masses.transition and self.kind == _MRM:
            return self.select(self.records, _MRM, replace(self.selection, mz=masses.name)).point_counts().any().item()
        return bool((self.occurs & masses_in(masses, self.selection.mz_boundary)).any())

    def saturation(self, has_totals: bool = False) -> list[str]:
        """Warn of the saturated points among the selected ones. A scan's total contains the others too."""
        points = self.records.points
        scans = points.saturated_scans()
        mz = points.mz[points.saturated]
        is_here = np.isin(scans, self.scans)
        is_selected = is_here & self._is_selected(points.precursor[points.saturated], mz)
        doubts = []
        for chosen, too_low in (
            (is_selected, "its values are"),
            (is_here & ~is_selected & has_totals, "the total intensity is"),
        ):
            if chosen.any():
                masses = some_of(_distinct(mz[chosen] / MZ_STEPS))
                where = _name_scans(scans[chosen])
                doubts.append(f"m/z {masses} saturated the detector in {where}, where {too_low} too low")
        return doubts


def _name_events(events: Array) -> str:
    distinct = _distinct(events)
    return f"{'event' if len(distinct) == 1 else 'events'} {some_of(distinct)}"


def _alternates(events: Array) -> bool:
    """Whether an event returns after another: true of 1, 2, 1, but not of 1, 1, 2."""
    changes = np.count_nonzero(np.diff(events))
    return bool(changes > 0 and changes >= len(_distinct(events)))


def _kinds(records: _Records) -> list[str]:
    return [_KIND_NAMES[kind] for kind in _distinct(records.kind[records.whole])]


def _describe_run(records: _Records) -> str:
    """What can be selected, for an error that says that nothing is."""
    kinds = []
    for kind in _distinct(records.kind[records.whole]):
        name = "full scans" if kind == _SCAN else f"{_KIND_NAMES[kind]} records"
        kinds.append(f"{name} in {_name_events(records.event[records.whole & (records.kind == kind)])}")
    minutes = np.round(records.ms[records.has_tic] / MS_PER_MINUTE, 5)
    return f"the run has {' and '.join(kinds) or 'no whole record'}, from {minutes.min()} to {minutes.max()} min"


def _every_kind(records: _Records, selection: Selection, needs_spectra: bool = True) -> list[Subset]:
    """A subset for each kind of record that is selected."""
    every = [Subset.select(records, kind, selection, needs_spectra) for kind in range(len(_KIND_NAMES))]
    return [subset for subset in every if subset.scans.size]


def _subsets(records: _Records, selection: Selection, needs_spectra: bool = True) -> list[Subset]:
    """The selected records of each kind. Raises ValueError if there are none."""
    selected = _every_kind(records, selection, needs_spectra)
    if selected:
        return selected
    if not records.whole.any():
        raise ReadError(f"{_describe_loss(records)}; only --what TIC, of all events and as stored, can be written")
    raise ValueError(f"no record is selected; {_describe_run(records)}")


def _subset_of_kind(records: _Records, kind: str | None, selection: Selection, needs_spectra: bool) -> Subset:
    """The selected records of this kind, or else of the first that the run has."""
    kind = kind or next(iter(_kinds(records)), "scan")
    lower_case_names = [name.lower() for name in _KIND_NAMES]
    if kind.lower() not in lower_case_names:
        raise ValueError(f"kind must be 'scan', 'SIM' or 'MRM', not {kind!r}")
    subset = Subset.select(records, lower_case_names.index(kind.lower()), selection, needs_spectra)
    if not subset.scans.size:
        raise ValueError(f"no {kind} record is selected; {_describe_run(records)}")
    return subset


# ---- Tables (docs/tables.md) -----------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _SparseFrame:
    """Rows of a wide table of integers. Nearly all of their cells can be empty, so only the others are listed."""

    leading: DataFrame
    names: list[str]  # of the other columns
    row: Array  # of each listed cell, in the order of reading
    column: Array
    value: Array

    def __len__(self) -> int:
        return len(self.leading)

    @property
    def columns(self) -> list[str]:
        return [*self.leading.columns, *self.names]

    def dense(self) -> pd.DataFrame:
        values = np.zeros((len(self.names), len(self.leading)), np.int64)
        empty = np.ones(values.shape, bool)
        values[self.column, self.row] = self.value
        empty[self.column, self.row] = False
        columns = dict(enumerate(map(pd.arrays.IntegerArray, values, empty)))
        return pd.concat([self.leading, pd.DataFrame(columns, copy=False).set_axis(self.names, axis=1)], axis=1)


@dataclass(frozen=True)
class _LongFrame:
    """Rows of a long table, before what belongs to a record is repeated for each of its points."""

    leading: DataFrame  # a row per record
    count: Array  # of each record's points
    masses: dict[str, Array]  # per point, as stored
    intensity: Array

    @property
    def columns(self) -> list[str]:
        return [*self.leading.columns, *self.masses, "intensity"]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.intensity), len(self.columns)

    def dense(self) -> pd.DataFrame:
        columns = {name: np.repeat(column.to_numpy(), self.count) for name, column in self.leading.items()}
        columns |= {name: stored / MZ_STEPS for name, stored in self.masses.items()}
        return pd.DataFrame({**columns, "intensity": self.intensity}, copy=False)


def _chunks(rows: int, columns: int, cells: int) -> list[slice]:
    """Cut rows into pieces of about so many cells."""
    step = 1 + cells // columns
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


@dataclass(frozen=True)
class Table:
    """A table that is built piece by piece. There is at least one piece, and all have the same columns."""

    rows: int
    pieces: Callable[[], Iterator[pd.DataFrame | _SparseFrame | _LongFrame]]  # the last two kinds print faster
    numbered: bool = False  # in CSV, a nameless first column counts the rows
    is_ascii: bool = True  # a CSV must know that from its start, when it has seen only the first piece
    doubts: Sequence[Doubt] = ()  # for a workbook's third sheet
    write_workbook: Callable[[Table, Facts, BinaryIO], None] | None = None  # with formats, in place of a plain one

    @classmethod
    def of(cls, frame: pd.DataFrame, numbered: bool = False) -> Table:
        return cls(len(frame), lambda: iter([frame]), numbered)

    @classmethod
    def in_pieces(cls, rows: int, columns: int, build: Callable[[slice], pd.DataFrame | _SparseFrame]) -> Table:
        """A table of which `build` makes any rows that it is asked for."""
        pieces = _chunks(rows, max(columns, 16), _FRAME_CELLS) or [slice(0, 0)]
        return cls(rows, lambda: map(build, pieces))

    def frames(self) -> Iterator[pd.DataFrame]:
        return (piece if isinstance(piece, pd.DataFrame) else piece.dense() for piece in self.pieces())

    def whole(self) -> pd.DataFrame:
        return pd.concat(list(self.frames()), ignore_index=True)


def with_attrs(frame: pd.DataFrame, metadata: Facts) -> pd.DataFrame:
    """Let a frame carry a copy of the metadata."""
    frame.attrs.update(copy.deepcopy(metadata).items())
    return frame


def titled(name: str, unit: str) -> str:
    """The title of a column or an axis."""
    return f"{name} / {unit}" if unit else name


def check_size(rows: int, columns: int) -> None:
    """Refuse a wide table that is far larger than its data, before any of it is built."""
    if columns > _MAX_COLUMNS:
        raise ReadError(f"the wide table would have {columns:,} columns, over {_MAX_COLUMNS:,}; use --format long")
    if rows * columns > _MAX_CELLS:
        raise ReadError(f"the wide table would have {rows * columns:,} cells, over {_MAX_CELLS:,}; use --format long")


def _event_column(subset: Subset) -> dict[str, Array]:
    """The column of the events. Only tables of SIM and MRM have it."""
    return {"event": subset.events} if subset.kind in (_SIM, _MRM) else {}


def _time_columns(subset: Subset) -> dict[str, Array]:
    """What the TIC and long tables say about each record."""
    return {**_event_column(subset), "rt / ms": subset.ms, "rt / min": subset.minutes}


def _tic_table(subset: Subset) -> Table:
    if subset.selection.mz is not None:
        raise ValueError("the TIC has no masses to select")
    return Table.of(pd.DataFrame({**_time_columns(subset), "intensity": subset.tic()}), numbered=True)


def _mass_columns(points: _Points, kind: int) -> dict[str, Array]:
    return {"precursor_mz": points.precursor, "mz": points.mz} if kind == _MRM else {"mz": points.mz}


def _base_peaks(subset: Subset) -> pd.DataFrame:
    """The most intense point of each record; of equal ones, the first. A record without points has 0 and no mass."""
    points = subset.points()
    has_points = points.count > 0
    starts = (np.cumsum(points.count) - points.count)[has_points]
    highest = _per_record(np.maximum, points.intensity, points.count)
    highest_points = np.flatnonzero(points.intensity == np.repeat(highest, points.count))
    base_peaks = highest_points[np.searchsorted(highest_points, starts)]

    columns = {**_time_columns(subset), "intensity": highest}
    for name, stored in _mass_columns(points, subset.kind).items():
        columns[name] = np.full(len(highest), np.nan)
        columns[name][has_points] = stored[base_peaks] / MZ_STEPS
    return pd.DataFrame(columns)


def _bpc_table(subset: Subset) -> Table:
    parts = subset.parts(_FRAME_CELLS)
    return Table(len(subset.scans), lambda: map(_base_peaks, parts), numbered=True)


def _long_frame(subset: Subset) -> _LongFrame:
    points = subset.points()
    leading = pd.DataFrame({"scan": subset.scans, **_time_columns(subset)})
    return _LongFrame(leading, points.count, _mass_columns(points, subset.kind), points.intensity)


def _long_table(subset: Subset) -> Table:
    parts = subset.parts(_FRAME_CELLS // 4)
    return Table(int(subset.point_counts().sum()), lambda: map(_long_frame, parts), numbered=True)


def _wide_table(subset: Subset) -> Table:
    return _wide_scan_table(subset) if subset.kind == _SCAN else _wide_ion_table(subset)


def _leading_columns(subset: Subset) -> pd.DataFrame:
    """The columns of a wide table that come before the masses."""
    times = {"rt / min": np.round(subset.minutes, 5), "rt / ms": subset.ms}
    return pd.DataFrame({**times, **_event_column(subset), "total_intensity": subset.totals()})


def _sums_by_mass(subset: Subset, masses: list[int]) -> Iterator[tuple[Subset, Array]]:
    """Each part of the records, with a row per record and a column per nominal mass, in which points are added up."""
    column_of_mass = np.searchsorted(masses, nominal_masses(subset.selection.mz_boundary))
    for part in subset.parts(_FRAME_CELLS // 3, cells_per_record=3 + len(masses)):
        points = part.points()
        sums = np.zeros((len(points.count), len(masses)), np.int64)
        cell = np.repeat(np.arange(len(sums), dtype=np.int64) * len(masses), points.count)
        cell += column_of_mass.take(points.mz)
        np.add.at(sums.reshape(-1), cell, points.intensity)  # unlike bincount, this is exact at any width
        del points, cell  # or they would be kept while the caller prints the sums
        yield part, sums


def _wide_scan_table(subset: Subset) -> Table:
    """Full scans, with a column for each nominal mass that occurs."""
    masses = subset.occurring_masses()
    check_size(len(subset.scans), 3 + len(masses))
    names = pd.Index([str(mass) for mass in masses])

    def frames() -> Iterator[pd.DataFrame]:
        for part, sums in _sums_by_mass(subset, masses):
            yield pd.concat([_leading_columns(part), pd.DataFrame(sums, columns=names, copy=False)], axis=1)

    return Table(len(subset.scans), frames)


def ion_keys(points: _Points) -> Array:
    """A number for each point's SIM ion or MRM transition. The numbers sort by precursor, and then by product.

    A method can monitor one transition twice, at two collision energies. So a key has three digits in base 65,536:
    the precursor, the product, and how often the same record had that pair before.
    """
    pair = points.precursor.astype(np.int64) * _STORED_MASSES + points.mz
    record = np.repeat(np.arange(len(points.count), dtype=np.int64), points.count)
    return pair * _STORED_MASSES + _count_earlier_twins(record * _STORED_MASSES**2 + pair)


def _count_earlier_twins(values: Array) -> Array:
    """How often each value occurred before: [7, 3, 7, 7] gives [0, 0, 1, 2]."""
    order = np.argsort(values, kind="stable")
    in_order = values[order]
    twins = np.empty(len(values), np.int64)
    twins[order] = np.arange(len(values)) - np.searchsorted(in_order, in_order)
    return twins


@dataclass(frozen=True)
class Ion:
    """What a key of `ion_keys` stands for."""

    mz: float
    precursor: float | None = None  # only in MRM
    earlier_twins: int = 0

    @classmethod
    def of(cls, key: int, kind: int) -> Ion:
        pair, earlier_twins = divmod(key, _STORED_MASSES)
        precursor, mz = divmod(pair, _STORED_MASSES)
        return cls(mz / MZ_STEPS, precursor / MZ_STEPS if kind == _MRM else None, earlier_twins)

    @property
    def name(self) -> str:
        """The ion's name as a column has it.

        '73.1' in SIM and '160.1>59.0' in MRM. The second in a record is '160.1>59.0 (2)'.
        """
        name = f"{self.mz}" if self.precursor is None else f"{self.precursor}>{self.mz}"
        return f"{name} ({self.earlier_twins + 1})" if self.earlier_twins else name


def _alternating_columns(subset: Subset) -> list[str]:
    """Warn of SIM or MRM columns that several events fill in turn, since their values zigzag."""
    if not _alternates(subset.events):
        return []
    points = subset.points()
    keys = ion_keys(points)
    by_column = np.argsort(keys, kind="stable")
    column_keys, column_starts = np.unique(keys[by_column], return_index=True)
    column_events = np.split(np.repeat(subset.events, points.count)[by_column], column_starts[1:])
    names = [
        Ion.of(key, subset.kind).name
        for key, events in zip(column_keys.tolist(), column_events, strict=False)
        if _alternates(events)
    ]
    text = f"events are interleaved in the {subset.kind_name} column of {some_of(names)}; --event N keeps one"
    return [text] if names else []


def _wide_ion_table(subset: Subset) -> Table:
    """SIM or MRM, with a column for each ion or transition. A cell is empty where that was not monitored."""
    keys = np.zeros(0, np.int64)
    for part in subset.parts(_CHUNK_CELLS):
        keys = np.union1d(keys, ion_keys(part.points()))
        check_size(len(subset.scans), 4 + len(keys))
    names = [Ion.of(key, subset.kind).name for key in keys.tolist()]

    def sparse_frame(part: Subset) -> _SparseFrame:
        points = part.points()
        row = np.repeat(np.arange(len(points.count), dtype=np.int64), points.count)
        column = np.searchsorted(keys, ion_keys(points))
        order = np.argsort(row * len(keys) + column, kind="stable")
        return _SparseFrame(_leading_columns(part), names, row, column[order], points.intensity[order])

    parts = subset.parts(_CHUNK_CELLS, cells_per_record=4 + len(keys) // 32)  # an empty cell costs next to nothing
    return Table(len(subset.scans), lambda: map(sparse_frame, parts))


_TABLES = {"wide": _wide_table, "long": _long_table, "TIC": _tic_table, "BPC": _bpc_table}


def peak_columns(peaks: Array) -> dict[str, Array]:
    """The columns that the peak tables of GCMSsolution and LabSolutions share."""
    return {
        "peak": np.arange(1, len(peaks) + 1, dtype=np.int64),
        "rt / ms": peaks["ms"].astype(np.int64),
        "rt / min": peaks["ms"] / MS_PER_MINUTE,
        "start / min": peaks["start"] / MS_PER_MINUTE,
        "end / min": peaks["end"] / MS_PER_MINUTE,
        "area": peaks["area"],
        "height": peaks["height"],
    }


# ---- Chromatograms as traces -----------------------------------------------------------------------------------------
# Pictures and combined tables take chromatograms in this form.


@dataclass(frozen=True)
class Traces:
    """Chromatograms that share their times."""

    names: list[str]
    ms: Array
    values: Array  # a row per time and a column per name
    ions: Sequence[Ion] = ()  # of each column, if those are ions: nominal in full scans, and otherwise exact
    event: int | None = None  # of a SIM ion or an MRM transition
    saturated: Array | None = None  # whether each value is clipped, if any of the run's are
    unit: str = "counts"

    @classmethod
    def one(cls, name: str, ms: Array, values: Array, unit: str = "counts") -> Traces:
        return cls([name], ms, values[:, None], unit=unit)

    def in_order(self) -> Traces:
        if (np.diff(self.ms) >= 0).all():
            return self
        order = np.argsort(self.ms, kind="stable")
        return Traces(self.names, self.ms[order], self.values[order])


def _summary_traces(subset: Subset, what: str) -> list[Traces]:
    """The 'TIC' or the 'BPC'. The events of SIM and MRM measure different ions, so each has its own."""
    values = subset.tic() if what == "TIC" else _bpc_table(subset).whole()["intensity"].to_numpy()
    if subset.kind not in (_SIM, _MRM):
        return [Traces.one(what, subset.ms, values)]
    rows_of_events = {event: subset.events == event for event in _distinct(subset.events)}
    return [Traces.one(f"{what}, event {event}", subset.ms[at], values[at]) for event, at in rows_of_events.items()]


def _traced_masses(subset: Subset) -> list[int]:
    """The nominal masses of --mz that occur. A mass or range of which nothing occurs counts too, as in a blank run."""
    nominal = nominal_masses(subset.selection.mz_boundary)
    occurring = set(subset.occurring_masses())
    absent = set()
    for masses in subset.selection.mass_ranges():
        wanted = _distinct(nominal[masses_in(masses, subset.selection.mz_boundary)])
        if occurring.isdisjoint(wanted):
            first, last = wanted[:1], wanted[-1:]  # an open range has only its one end
            absent.update(last if not masses.low_text else first if not masses.high_text else wanted)
    return sorted(occurring | absent)


def _mass_traces(subset: Subset) -> Traces:
    """What --mz selects in full scans: a trace for each nominal mass, as in the wide table."""
    subset = subset.with_whole_nominal_masses()
    masses = _traced_masses(subset)
    check_size(len(subset.scans), len(masses))
    sums = [part for _, part in _sums_by_mass(subset, masses)]
    fits_32_bits = all(np.abs(part).max(initial=0) < 2**31 for part in sums)  # which halves a combined table's memory
    values = np.concatenate(sums, dtype=np.int32 if fits_32_bits else np.int64)
    return Traces([f"m/z {mass}" for mass in masses], subset.ms, values, [Ion(mass) for mass in masses])


def trapezoid_sum(ms: Array, values: Array) -> float:
    """The area under a trace, in the unit of its values x s."""
    return float(np.sum((values[1:] + values[:-1]) / 2 * np.diff(ms))) / 1000


def ion_traces(subset: Subset) -> Iterator[Traces]:
    """What was measured of each SIM ion or MRM transition, in the order of their events, and then of their masses."""
    points = subset.points()
    keys = ion_keys(points)
    events = np.repeat(subset.events, points.count)
    ms = np.repeat(subset.ms, points.count)
    order = np.lexsort((keys, events))
    starts_a_trace = (np.diff(keys[order]) != 0) | (np.diff(events[order]) != 0)
    for rows in filter(len, np.split(order, np.flatnonzero(starts_a_trace) + 1)):
        ion = Ion.of(int(keys[rows[0]]), subset.kind)
        event = int(events[rows[0]])
        yield Traces([f"m/z {ion.name}, event {event}"], ms[rows], points.intensity[rows, None], [ion], event)


def _traces(subset: Subset, what: str) -> list[Traces]:
    """The 'TIC' or the 'BPC', and for any other table the chromatogram of each ion."""
    if what in ("TIC", "BPC"):
        return _summary_traces(subset, what)
    return [_mass_traces(subset)] if subset.kind == _SCAN else list(ion_traces(subset))


def _marked_traces(subset: Subset, what: str) -> list[Traces]:
    """`_traces` with their saturated points, found as the traces of a run whose intensities are 1 there, and else 0."""
    traces = _traces(subset, what)
    points = subset.records.points
    if not points.saturated.size:
        return traces
    flags = np.zeros(len(points.intensity), np.uint8)
    flags[points.saturated] = 1
    totals = np.bincount(points.saturated_scans(), minlength=len(points.count))
    flagged_points = replace(points, intensity=flags)
    flagged_records = replace(subset.records, tic=totals, points=flagged_points)
    as_stored = replace(subset.selection, intensity="stored")
    marks = _traces(replace(subset, records=flagged_records, selection=as_stored), what)
    return [replace(block, saturated=mark.values > 0) for block, mark in zip(traces, marks, strict=True)]


def named_traces(subset: Subset, what: str) -> list[Traces]:
    """Traces with names that tell all kinds of record apart: 'm/z 57', but 'SIM m/z 57.1, event 1'."""
    kind = "" if subset.kind == _SCAN else f"{subset.kind_name} "
    return [replace(block, names=[kind + name for name in block.names]) for block in _marked_traces(subset, what)]


def _rows_among(times: Array, ms: Array) -> Array:
    """The row of each point. Equal times take a row each: among the times [5, 7, 7, 9], [7, 7] gives [1, 2]."""
    return np.searchsorted(times, ms) + _count_earlier_twins(ms)


def _union_of_times(blocks: Sequence[Traces], column_count: int) -> Array:
    """Every time of any trace, as often as one of them has it. The table's size is checked as it grows."""
    times = np.zeros(0, np.int64)
    check_size(0, column_count)
    for block in blocks:
        is_new = _rows_among(times, block.ms) >= np.searchsorted(times, block.ms, side="right")
        times = np.sort(np.concatenate([times, block.ms[is_new]]), kind="stable")
        check_size(len(times), column_count)
    return times


def side_by_side(blocks: Sequence[Traces]) -> Table:
    """A row for every time of any trace, and a column for each trace, which is empty where that has no point."""
    blocks = [block.in_order() for block in blocks]
    names = [name for block in blocks for name in block.names]
    times = _union_of_times(blocks, 2 + len(names))
    rows_of_blocks = [_rows_among(times, block.ms) for block in blocks]
    number_type = np.result_type(np.int64, *{block.values.dtype for block in blocks})

    def frame(rows: slice) -> pd.DataFrame | _SparseFrame:
        leading = pd.DataFrame({"rt / min": times[rows] / MS_PER_MINUTE, "rt / ms": times[rows]})
        values = np.zeros((len(leading), len(names)), number_type)
        is_filled = np.zeros(values.shape, bool)
        column = 0
        for block, block_rows in zip(blocks, rows_of_blocks, strict=True):
            points = slice(*np.searchsorted(block_rows, [rows.start, rows.stop]))
            cells = (block_rows[points] - rows.start, slice(column, column + len(block.names)))
            values[cells] = block.values[points]
            is_filled[cells] = True
            column += len(block.names)
        if number_type.kind == "i" and names:  # integers have no NaN
            row, columns = np.nonzero(is_filled)
            return _SparseFrame(leading, names, row, columns, values[is_filled])
        values = np.where(is_filled, values, np.nan)
        return pd.concat([leading, pd.DataFrame(values, columns=names, copy=False)], axis=1)

    return Table.in_pieces(len(times), 2 + len(names), frame)


# ---- Single spectra (docs/tables.md) ---------------------------------------------------------------------------------

_TIME_TOLERANCE = 0.05  # minutes by which a time may lie beside the full scans and still have a nearest one


@dataclass(frozen=True)
class Spectrum:
    """A mass spectrum by nominal mass: that of one full scan, or the mean of several."""

    mz: Array
    intensity: Array
    source: Subset
    background: Subset | None = None

    @property
    def origin(self) -> str:
        text = _describe_scans(self.source)
        if np.ptp(self._events_of_run):
            text += f" ({_name_events(self.source.events)})"
        return f"{text}, less {_describe_scans(self.background)}" if self.background else text

    @property
    def _events_of_run(self) -> Array:
        return Subset.select(self.source.records, _SCAN, Selection()).events

    def positive(self) -> Spectrum:
        kept = self.intensity > 0
        return replace(self, mz=self.mz[kept], intensity=self.intensity[kept])

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({"mz": self.mz, "intensity": self.intensity})

    def used_scans(self) -> Subset:
        """The scans of the source and of the background, with every point that counts."""
        scans = np.union1d(self.source.scans, (self.background or self.source).scans)
        return replace(self.source, scans=scans).with_whole_nominal_masses()

    def event_doubts(self) -> list[str]:
        """Events can differ in their masses and their gain, so it matters which one a time happens to hit."""
        events = _name_events(self.source.events)
        if np.ptp(self.source.events):
            return [f"the spectrum mixes full scans of {events}; --event N keeps one"]
        if self.source.selection.event is None and _alternates(self._events_of_run):
            taking_turns = f"full scans of {_name_events(self._events_of_run)} take turns"
            return [f"{taking_turns}, and a spectrum is of {events} alone; --event N chooses"]
        return []


def _describe_scans(subset: Subset) -> str:
    minutes = subset.minutes
    if len(minutes) == 1:
        return f"scan {subset.scans[0]} at {minutes[0]:.3f} min"
    return f"the mean of {len(minutes)} scans from {minutes.min():.3f} to {minutes.max():.3f} min"


def full_scans(records: _Records, selection: Selection) -> Subset:
    """The selected full scans, at any time."""
    scans = Subset.select(records, _SCAN, replace(selection, rt=None))
    if not scans.scans.size:
        raise ValueError(f"a spectrum needs a full scan, and none is selected; {_describe_run(records)}")
    return scans


def nearest_scan(scans: Subset, minutes: float) -> Subset:
    nearest = int(np.abs(scans.ms - minutes * MS_PER_MINUTE).argmin())
    return scans.part(slice(nearest, nearest + 1))


def _scanned_times(scans: Subset) -> list[tuple[float, float]]:
    """The first and last minute of each stretch of scans. A method can switch to SIM for minutes in between."""
    minutes = np.unique(scans.minutes)
    steps = np.diff(minutes)
    usual_step = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) else 0
    gaps = np.flatnonzero(steps > 2 * max(_TIME_TOLERANCE, usual_step)) + 1
    return [(stretch[0], stretch[-1]) for stretch in np.split(minutes, gaps)]


def covers(scans: Subset, minutes: float) -> bool:
    return any(first - _TIME_TOLERANCE <= minutes <= last + _TIME_TOLERANCE for first, last in _scanned_times(scans))


def _scans_at(scans: Subset, times: str, which: str = "full scan") -> Subset:
    """The scan nearest to a time, or those within a range."""
    wanted = _parse_times(times)
    if wanted.is_single and covers(scans, wanted.low):
        return nearest_scan(scans, wanted.low)
    inside = wanted.contains(scans.minutes)
    if not inside.any():
        stretches = some_of([f"from {first:.3f} to {last:.3f} min" for first, last in _scanned_times(scans)])
        raise ValueError(f"no {which} lies at {times} min; they run {stretches}")
    return scans.part(inside)


def _mean_by_mass(scans: Subset) -> tuple[Array, Array]:
    """For every nominal mass: its mean intensity, in which a scan that lacks it counts as 0, and whether it occurs."""
    nominal = nominal_masses(scans.selection.mz_boundary)
    sums = np.zeros(nominal[-1] + 1, np.int64)
    occurs = np.zeros(len(sums), bool)
    for part in scans.with_whole_nominal_masses().parts(_FRAME_CELLS):
        points = part.points()
        np.add.at(sums, nominal[points.mz], points.intensity)
        occurs[nominal[points.mz]] = True
    return sums / len(scans.scans) if len(scans.scans) > 1 else sums, occurs


def mean_spectrum(source: Subset, backgrounds: Sequence[Subset] = ()) -> Spectrum:
    """Each event of the source can have a background. Once that is subtracted, only what is positive is kept."""
    mean, occurs = _mean_by_mass(source)
    if not backgrounds:
        return Spectrum(np.flatnonzero(occurs), mean[occurs], source)
    for background in backgrounds:
        weight = np.mean(source.events == background.events[0]) if len(backgrounds) > 1 else 1
        mean = mean - weight * _mean_by_mass(background)[0]
    subtracted = replace(source, scans=np.sort(np.concatenate([background.scans for background in backgrounds])))
    return Spectrum(np.flatnonzero(occurs), mean[occurs], source, subtracted).positive()


def selected_spectrum(records: _Records, selection: Selection, background: str | None) -> Spectrum:
    """Events can differ in their masses and their gain, so none is the background of another."""
    scans = full_scans(records, selection)
    source = _scans_at(scans, str(selection.rt))
    backgrounds = []
    if background is not None:
        for event in _distinct(source.events):
            which = "full scan" if (scans.events == event).all() else f"full scan of event {event}"
            backgrounds.append(_scans_at(scans.part(scans.events == event), background, which))
    return mean_spectrum(source, backgrounds)


# ---- Pictures (docs/outputs.md) --------------------------------------------------------------------------------------

_MOST_TRACES = 10  # in a panel
# Okabe and Ito's colours, which colour-blind readers can tell apart, without their pale yellow. Then again, in dashes.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#000000")
_MOST_ION_LABELS = 12
_LABEL_POINTS = 7  # the font size
_LABEL_CHARACTERS = 24
_LABEL_SHIFTS = (0, 1, -1, 2, -2)  # places to try for a label, in label widths from its peak


def add_panels(figure: Figure, count: int) -> list[Axes]:
    """Axes one above the other, in a figure made tall enough."""
    if not 0 < count <= _MAX_PANELS:
        raise ValueError(f"the plot would have {count} panels, not 1 to {_MAX_PANELS}; leave out --plot")
    figure.set_size_inches(10, 0.6 + 3.4 * count)
    return list(figure.subplots(count, squeeze=False)[:, 0])


def add_legend(axes: Axes) -> None:
    """Beside the panel, where it hides nothing."""
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _lay_out(figure: Figure) -> None:
    """Fit the panels into a figure that has no fixed margins, without drawing it."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def short_text(text: str, characters: int = _LABEL_CHARACTERS) -> str:
    """A text as one line of so many characters at most."""
    text = " ".join(text.split())
    return text if len(text) <= characters else text[: characters - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _free_place(minutes: float, width: float, taken: dict[float, float]) -> float | None:
    """The nearest place for an upright label that keeps clear of those `taken`, and in the order of their peaks."""
    for shift in _LABEL_SHIFTS:
        place = minutes + shift * width
        gaps = [place - other if minutes >= apex else other - place for other, apex in taken.items()]
        if all(gap >= 0.99 * width for gap in gaps):
            return place
    return None


def label_peaks(axes: Axes, peaks: pd.DataFrame) -> None:
    """Mark the stored peaks on a panel's chromatogram, with their names or else their times.

    Labels stand upright, side by side. Where there is no room for all, named peaks go first, and then tall ones.
    Call this when the figure is complete, since the room depends on its layout.
    """
    minutes, values = np.asarray(axes.lines[0].get_xydata()).T
    if not len(minutes):
        return
    peaks = peaks[peaks["rt / min"].between(minutes.min(), minutes.max())]
    peaks = peaks.assign(top=np.interp(peaks["rt / min"], minutes, values), is_named=peaks["name"] != "")
    peaks = peaks[peaks["top"].between(*axes.get_ylim())].sort_values(["is_named", "top"], ascending=False)
    if peaks.empty:
        return
    _lay_out(cast("Figure", axes.figure))
    axes.plot(peaks["rt / min"], peaks["top"], "v", markersize=3, color=_COLOURS[3])
    left, right = axes.get_xlim()
    bottom, ceiling = axes.get_ylim()
    width, height = np.array(axes.bbox.size) * 72 / axes.figure.dpi  # in points

    taken: dict[float, float] = {}  # the apex of the label at each place
    tops = []
    for apex, top, name in peaks[["rt / min", "top", "name"]].itertuples(index=False):
        place = _free_place(apex, (_LABEL_POINTS + 2) * (right - left) / width, taken)
        if place is not None:
            taken[place] = apex
            tops.append(top)
            label = axes.annotate(short_text(name) or f"{apex:.2f}", (place, top), (0, 9), textcoords="offset points")
            label.set(fontsize=_LABEL_POINTS, rotation=90, ha="center", va="bottom", in_layout=False)
            label.set_annotation_clip(False)
            part_of_height = min(0.7, label.get_window_extent().height / axes.bbox.height + 13 / height)
            ceiling = max(ceiling, bottom + (top - bottom) / (1 - part_of_height))
    lift = 7.5 * (ceiling - bottom) / height
    gaps = [math.nan] * len(tops)  # one line with gaps leads to all labels
    leaders = np.array([[list(taken.values()), list(taken), gaps], [tops, np.add(tops, lift), gaps]])
    axes.plot(*leaders.transpose(0, 2, 1).reshape(2, -1), "-", color="0.4", linewidth=0.4, scalex=False, scaley=False)
    axes.set_ylim(bottom, ceiling)
    if len(taken) < len(peaks):
        axes.set_title(f"{len(taken)} of {len(peaks)} peaks are labelled", loc="right", fontsize=8)


def _draw_traces(blocks: list[Traces], title: str, axes: Axes) -> None:
    """The tallest of some ions' chromatograms."""
    traces = [(block, column) for block in blocks for column in range(len(block.names))]
    tallest = sorted(traces, key=lambda trace: -trace[0].values[:, trace[1]].max())[:_MOST_TRACES]
    for block, column in tallest:
        axes.plot(block.ms / MS_PER_MINUTE, block.values[:, column], linewidth=1, label=block.names[column])
    marks = [
        (block.ms[row] / MS_PER_MINUTE, block.values[row, column])
        for block, column in tallest
        if block.saturated is not None
        for row in np.flatnonzero(block.saturated[:, column])
    ]
    if marks:
        axes.plot(*np.transpose(marks), "x", color="black", label="Saturated")
    axes.set_title(title if len(tallest) == len(traces) else f"{title} ({len(tallest)} tallest of {len(traces)})")
    if tallest:
        add_legend(axes)


def _draw_chromatogram(subset: Subset, what: str, axes: Axes) -> None:
    """The 'TIC' or the 'BPC', with its saturated scans."""
    values = _summary_traces(subset, what)[0].values[:, 0]
    axes.plot(subset.minutes, values, linewidth=1)
    axes.set_title("Total ion chromatogram" if what == "TIC" else "Base peak chromatogram")
    saturated = subset.is_saturated()
    if saturated.any():
        axes.plot(subset.minutes[saturated], values[saturated], "x", color="black", label="Saturated scan")
        axes.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0.05, 1), borderpad=0, frameon=False)


def _tallest_spectrum(subset: Subset) -> Spectrum | None:
    """The spectrum to show unasked: where the selected masses are most intense, but not saturated."""
    heights = subset.tic() if subset.kept_masses is None else _mass_traces(subset).values.sum(axis=1)
    is_whole = subset.records.whole[subset.scans]
    if not is_whole.any():
        return None
    is_unsaturated = ~subset.is_saturated()
    best = int(np.lexsort((heights, is_unsaturated, is_whole))[-1])
    return mean_spectrum(replace(subset.part(slice(best, best + 1)), kept_masses=None))


def _draw_spectrum(spectrum: Spectrum, axes: Axes) -> None:
    """Sticks that stand on the axis, the tallest with their masses."""
    spectrum = spectrum.positive()
    axes.vlines(spectrum.mz, 0, spectrum.intensity)
    axes.set(xlabel="m/z", title=f"Spectrum of {spectrum.origin}")
    label_ions(axes, spectrum.mz, spectrum.intensity)


def label_ions(axes: Axes, mz: Array, intensity: Array, room: tuple[int, int] = (125, 17)) -> None:
    """Write their masses above the tallest sticks, or to one side where a taller stick or its label is in the way.

    The panel has `room` for about so many digits side by side, and so many above each other.
    """
    axes.set_ylim(0, 1.16 * intensity.max(initial=1))
    left, right = axes.get_xlim()
    digit_width = (right - left) / room[0]
    height = axes.get_ylim()[1] / room[1]
    taken: list[tuple[float, float, float]] = []  # the middle, half the width and the foot of each label
    tallest = np.argsort(-intensity, kind="stable")[:_MOST_ION_LABELS]
    for rank, ion in enumerate(tallest[intensity[tallest] > height / 6]):
        reach = len(str(mz[ion])) * digit_width / 2
        lifts = (0, 1) if rank < 5 else (0,)  # the tallest can stand above a neighbour's label
        for lift, (side, alignment) in itertools.product(lifts, ((0, "center"), (1, "left"), (-1, "right"))):
            middle = mz[ion] + side * reach
            foot = intensity[ion] + lift * 1.2 * height
            meets_a_stick = (intensity[abs(mz - middle) < reach] > foot + height / 4).any()
            meets_a_label = any(abs(middle - x) < reach + half and abs(foot - y) < height for x, half, y in taken)
            if not meets_a_stick and not meets_a_label:
                axes.annotate(str(mz[ion]), (mz[ion], foot), fontsize=8, ha=alignment, va="bottom")
                taken.append((middle, reach, foot))
                break


# ---- Saving files (docs/outputs.md) ----------------------------------------------------------------------------------
# Outputs are written in a scratch folder, and get their names only when they are whole.

_Writer = Callable[[BinaryIO], None]  # fills an open file
_Export = Callable[[Facts, BinaryIO], None]  # the same, once it is given the metadata
_RENAME_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds
_TURN = "turn"  # whoever makes this folder in a scratch folder has the say: to rename its files, or to stop that
DRAFTING_PACKAGES = (_OUR_EXTRAS, "scipy")


def require_extra(feature: str, packages: Iterable[str] = (_OUR_EXTRAS,)) -> None:
    """If a feature needs a package that is missing, raise an ImportError that says how to install it."""
    for package in packages:
        try:
            module = importlib.import_module(package)
        except Exception as error:
            advice = _cause_and_cure(error, package, package)
            if package == _OUR_EXTRAS:  # no package index has it
                advice = f". Copy that folder beside qgd2csv.py, or run in the project: {_pip_install('.')}"
            raise ImportError(f"{feature} output needs {package}{advice}") from error
        if package == _OUR_EXTRAS and getattr(module, "__version__", "") != __version__:
            place = next(iter(getattr(module, "__path__", ())), package)
            cure = f"Replace it with the folder that came with qgd2csv.py {__version__}"
            raise ImportError(f"{feature} output needs {package}, but {place} is of another version. {cure}")


def _scratch_folder(folder: Path) -> Path:
    # Not tempfile.mkdtemp: on Windows its files would keep rights that shut colleagues out.
    return folder / f".qgd2csv-{os.urandom(6).hex()}.tmp"


def _patiently(rename: Callable[[], None]) -> None:
    """On Windows a virus scanner holds each new file for a moment, during which it cannot be renamed."""
    for seconds in _RENAME_PAUSES:
        try:
            return rename()
        except PermissionError:
            time.sleep(seconds)
    return rename()


def _rename_new(old: Path, new: Path) -> None:
    """Rename, or raise FileExistsError. Outside Windows, a plain rename would replace the other file."""
    try:
        if os.name != "nt":
            os.link(old, new)
            old.unlink()
            return
    except OSError:  # the name is taken, or this file system has no hard links
        if os.path.lexists(new):
            raise FileExistsError(new) from None
    os.rename(old, new)


def rename_all(new_names: dict[Path, Path], replaces: bool = False) -> None:
    """Rename all of these files, or else give each its name back, as far as that is possible."""
    rename = os.replace if replaces else _rename_new
    renamed = []
    try:
        for old, new in new_names.items():
            _patiently(partial(rename, old, new))
            renamed.append((new, old))
    except BaseException:
        for new, old in reversed(renamed):
            with suppress(OSError):  # one that is stuck must not keep the others from their names
                _patiently(partial(os.replace, new, old))
        raise


def _stamps() -> Iterator[str]:
    """What is tried at the end of a name: nothing, then the time, then the time and a counter."""
    stamp = time.strftime("_%Y%m%d_%H%M%S")
    return itertools.chain(["", stamp], (f"{stamp}_{number}" for number in itertools.count(1)))


def _publish(staged: dict[Path, Path]) -> list[Path]:
    """Give finished files their names. If any is taken, all get the same time stamp, so that they stay a set."""
    stamps = _stamps()
    while True:
        stamp = next(stamps)
        new_names = {file: output.with_name(output.stem + stamp + output.suffix) for output, file in staged.items()}
        if not any(map(os.path.lexists, new_names.values())):
            with suppress(FileExistsError):  # another process was quicker
                rename_all(new_names)
                return list(new_names.values())


def _replace(staged: dict[Path, Path]) -> list[Path]:
    """Put finished files in the place of their older versions.

    Windows replaces no file that another program has open. So the old files of a set first step aside, and all of them
    come back if one cannot. None is deleted before all new ones are in place.
    """
    old_files = [output for output in staged if len(staged) > 1 and os.path.lexists(output)]
    aside = {output: output.with_name(f".qgd2csv-{os.urandom(6).hex()}{output.suffix}") for output in old_files}
    try:
        rename_all(aside | {file: output for output, file in staged.items()}, replaces=True)
    except BaseException as error:
        stranded = [f"the old {output.name} is kept as {place}" for output, place in aside.items() if place.exists()]
        if stranded:
            raise OSError(f"a rename was blocked, as by a virus scanner, and {'; '.join(stranded)}") from error
        raise
    for old_file in aside.values():
        with suppress(OSError):
            _patiently(old_file.unlink)
    return list(staged)


@dataclass(frozen=True)
class _Scratch:
    """A folder in which files wait until they are whole."""

    folder: Path
    # It is held while anything is created or renamed there. A worker that is about to end takes it for good.
    guard: AbstractContextManager[object] = field(default_factory=nullcontext)


def save(outputs: dict[Path, _Writer], overwrite: bool, scratch: _Scratch | None = None) -> list[Path]:
    """Write files of one folder, none under its final name before all are whole. Returns the names they got."""
    output = next(iter(outputs))  # the one that an error is about
    scratch = scratch or _Scratch(_scratch_folder(output.parent))
    staged = {path: scratch.folder / f"{number}.tmp" for number, path in enumerate(outputs)}
    try:
        with scratch.guard:
            scratch.folder.mkdir(parents=True)
        for output, write in outputs.items():
            if overwrite and output.exists():
                output.open("r+b").close()  # a folder or a read-only file must stay
            with scratch.guard:
                file = staged[output].open("wb")
            with file:
                write(file)
        with scratch.guard:
            (scratch.folder / _TURN).mkdir()
            return _replace(staged) if overwrite else _publish(staged)
    except OSError as error:
        output = next((path for path in outputs if str(path) in (error.filename, error.filename2)), output)
        if isinstance(error, PermissionError) and os.path.lexists(output) and overwrite:
            cause = "it is open in Excel or another program, or is read-only; close it and try again"
            raise PermissionError(f"cannot replace {output}: {cause}") from error
        raise OSError(f"cannot write {output}: {error.strerror or error}") from error
    finally:
        shutil.rmtree(scratch.folder, ignore_errors=True)


def warn_all(path: Path | str, doubts: Iterable[Doubt], stacklevel: int = 3) -> None:
    """Issue doubts as Python's warnings, as the API does where the command would print them."""
    for text in dict.fromkeys(f"{doubt.file or path}: {doubt.text}" for doubt in doubts):
        warnings.warn(text.removeprefix(": "), stacklevel=stacklevel)


def save_as(
    source: Path, name: AnyPath | None, extension: str, writers: dict[str, _Writer], overwrite: bool
) -> list[Path]:
    """Save for the Python API: under `name`, or else beside the input. `writers` are by the suffix of their name.

    A single file gets just the name that the user gave.
    """
    base = source.with_suffix(f".{extension}") if name is None else Path(name).expanduser()
    outputs = {base.with_name(base.stem + suffix + base.suffix): writer for suffix, writer in writers.items()}
    if name is not None and len(writers) == 1:
        outputs = {base: next(iter(writers.values()))}
    for output in outputs:
        if output.exists() and source.exists() and output.samefile(source):
            raise ValueError(f"{output}: the output would replace the input")
    written = save(outputs, overwrite)
    if written != list(outputs):
        warn_all(base, [Doubt(f"it exists, so the output went to {', '.join(path.name for path in written)}")], 5)
    return written


# ---- Reading a file --------------------------------------------------------------------------------------------------


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What is known of any input. Each of the three readers adds its data."""

    path: Path
    facts: Facts  # its row of the info table
    doubts: list[Doubt]
    damage: str = ""  # what a salvaged file lacks. It is a doubt too, but the console tells it as an error.
    sha256: str = ""  # empty unless the command needs it
    has_masses: bool = False  # as a `Qgd` has. The extras ask this, since a reload of this module makes a second class.

    def general_doubts(self) -> list[Doubt]:
        """The doubts that bear on every table."""
        return [doubt for doubt in self.doubts if doubt.tables is None]

    def chromatograms(self) -> Sequence[Traces]:
        """The whole signal of each of its detectors."""
        return []

    def stored_peaks(self) -> pd.DataFrame:
        """The vendor's peak table. Raises ReadError if that is unreadable."""
        raise ReadError("this kind of file stores no peaks")

    def signal_facts(self) -> Facts:
        """What shows up a blank: the area above the median and the tallest point, of the trace with most signal."""
        found = []
        for trace in map(Traces.in_order, self.chromatograms()):
            values = np.nan_to_num(trace.values[:, 0].astype(float), posinf=0, neginf=0)
            above = np.maximum(values - np.median(values), 0)
            top = values.argmax()
            total = trapezoid_sum(trace.ms, above)
            found.append((round(total, 3), round(float(trace.ms[top]) / MS_PER_MINUTE, 5), float(values[top])))
        return dict(zip(("total_signal", "tallest_rt_min", "tallest_height"), max(found, default=()), strict=False))


@dataclass(frozen=True)
class Unreadable:
    """Stands for a part of a file that is damaged, while the rest can be used."""

    reason: str


@dataclass(frozen=True, kw_only=True)
class Qgd(Reading):
    records: _Records
    peaks: Array | Unreadable
    peak_names: list[str]
    method_streams: dict[str, Stream]
    has_masses: bool = True

    def chromatograms(self) -> Sequence[Traces]:
        """The TIC of the first kind of record. The offset would hide a blank, so it is subtracted if it is known."""
        subsets = _every_kind(self.records, Selection(intensity="vendor")) or _subsets(self.records, Selection(), False)
        return _summary_traces(subsets[0], "TIC")

    def stored_peaks(self) -> pd.DataFrame:
        peaks = readable(self.peaks)
        names = pd.array(self.peak_names, "string")
        return pd.DataFrame({**peak_columns(peaks), "area %": peaks["percent"], "name": names})

    def select(self, selection: Selection) -> list[Subset]:
        """The selected records of each kind. Raises ValueError if there are none."""
        return _subsets(self.records, selection)


def read_part(read: Callable[[], _Part], name: str, doubts: list[str]) -> _Part | Unreadable:
    """Read a part of a file, such as its peak table, whose damage must cost nothing else."""
    try:
        return read()
    except ReadError as error:
        unreadable = Unreadable(f"{name} is unreadable: {error}")
        doubts.append(unreadable.reason)
        return unreadable


def readable(part: _Part | Unreadable) -> _Part:
    """Give back a part of the file, or raise the error that made it unreadable."""
    if isinstance(part, Unreadable):
        raise ReadError(part.reason)
    return part


def _load(path: Path, encoding: str | None, salvage: bool, with_checksum: bool = False) -> Qgd:
    doubts: list[str] = []
    with open_container(path, "qgd2csv") as container:
        records = _decode_records(_read_raw_data(container), doubts)
        damage = _accept_damage(records, salvage)
        if container.cut and not damage:
            doubts.append(f"{CUT_SHORT}, but all scans are whole")
        peaks = read_part(partial(_read_peaks, container, doubts), "the peak table", doubts)
        stored_names = [] if isinstance(peaks, Unreadable) else peaks["name"].tolist()
        sample = read_sample_facts(container.recover("File Property"), b".qgm", encoding, doubts, stored_names)
        doubts += container.doubts()
        peak_names = [decode_text(name, sample.encoding, doubts) for name in stored_names]
        saturation = [text for subset in _every_kind(records, Selection()) for text in subset.saturation()]
        return Qgd(
            path=path,
            facts={"file": path.name, **asdict(sample), **_record_facts(records)},
            doubts=as_doubts(doubts) + as_doubts([damage], is_quiet=True) + as_doubts(saturation, tables=()),
            damage=damage,
            sha256=container.checksum() if with_checksum else "",
            records=records,
            peaks=peaks,
            peak_names=peak_names,
            method_streams=container.recover_all(_METHOD_STREAMS),
        )


def _saturated_peaks(qgd: Qgd, selection: Selection) -> list[Doubt]:
    """Warn of each stored peak between whose start and end the detector was saturated."""
    peaks = readable(qgd.peaks)
    ms = np.sort(qgd.records.ms[qgd.records.points.saturated_scans()])
    minutes = peaks["ms"] / MS_PER_MINUTE
    is_clipped = np.searchsorted(ms, peaks["end"], "right") > np.searchsorted(ms, peaks["start"])
    names = [
        qgd.peak_names[peak] or f"the peak at {minutes[peak]:.3f} min"
        for peak in np.flatnonzero(is_clipped & selection.keeps_time(minutes))
    ]
    text = "saturated the detector, so its area and height are too low"
    return [Doubt(f"{name} {text}", (Subject(name.strip()),)) for name in names]


def _saturated_points(records: _Records) -> pd.DataFrame:
    points = records.points
    return pd.DataFrame({"scan": points.saturated_scans(), "mz": points.mz[points.saturated] / MZ_STEPS})


def _missing_scans(records: _Records) -> list[int]:
    return np.flatnonzero(~records.whole).tolist()


# ---- Products: results with their doubts -----------------------------------------------------------------------------
# The Python API and the command both take their results from here, or from qgd2csv_extras.

_KIND_SUFFIXES = ("", "_SIM", "_MRM", "_unknown")  # of the outputs' names
_IONIZATIONS = ("EI", "PCI", "NCI")  # the first is the default
LINES = ("free", "zero", "1/x", "1/x2")  # of a calibration, likewise
_Draw = Callable[["Figure"], None]


@dataclass
class Product:
    """What a run, or a whole batch, yields for one word after --what."""

    tables: dict[str, Table] = field(default_factory=dict)  # by the suffix of the output's name
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    exports: dict[str, _Export] = field(default_factory=dict)  # files of an exchange format, by suffix too
    facts: Facts = field(default_factory=dict)  # that it adds to a row of the info table, or to a batch's metadata
    draw: _Draw | None = None  # its own picture, in place of the tool's
    shares: dict[str, Callable[[], Iterable[object]]] = field(default_factory=dict)  # what --combine joins instead
    share_of_picture: Callable[[], Iterable[object]] = list  # what its batch's own picture shows of this run
    untargeted: extras.Untargeted | None = None  # the run's peaks that are in no target, for its batch's closing note

    def doubt(self, *texts: str) -> None:
        self.doubts += as_doubts(texts)

    def writers(self, facts: Facts) -> dict[str, _Writer]:
        """The exports, once they are given the metadata."""
        return {suffix: partial(export, {**facts, "version": __version__}) for suffix, export in self.exports.items()}


def product_of(subsets: Sequence[Subset], has_totals: bool) -> Product:
    """An empty product, with the doubts that these records call for."""
    product = Product()
    for subset in subsets:
        product.doubt(*subset.doubts(), *subset.saturation(has_totals), *subset.absent_masses())
    return product


def _tables_of(subsets: list[Subset], layout: str, as_traces: bool = False) -> Product:
    """The 'wide', 'long', 'TIC' or 'BPC' table of each kind of record. `as_traces` says that only those are used."""
    if layout == "wide":
        subsets = [subset.with_whole_nominal_masses() for subset in subsets]
    product = product_of(subsets, has_totals=layout == "wide" and not as_traces)
    product.notes += corrections(subsets[0].records)
    for subset in subsets:
        product.tables[_KIND_SUFFIXES[subset.kind]] = _TABLES[layout](subset)
        product.shares[_KIND_SUFFIXES[subset.kind]] = partial(_traces, subset, layout)
        if layout == "wide" and subset.kind != _SCAN:
            product.doubt(*_alternating_columns(subset))
    return product


def product_of_spectrum(spectrum: Spectrum) -> Product:
    """What is said of a spectrum, in whichever form it is given."""
    scans = spectrum.used_scans()
    doubts = [*spectrum.event_doubts(), *scans.saturation(), *scans.absent_masses()]
    return Product(doubts=as_doubts(doubts), notes=[f"The spectrum is {spectrum.origin}."])


def _peak_table(qgd: Qgd, selection: Selection) -> Product:
    peaks = qgd.stored_peaks()
    doubts = [Doubt("no stored peaks: nobody integrated this run", (EVERY_SUBJECT,))] if peaks.empty else []
    return Product({"": Table.of(selection.of_peaks(peaks))}, doubts + _saturated_peaks(qgd, selection))


def read_targets(
    source: AnyPath | pd.DataFrame, has_masses: bool, encoding: str | None = None
) -> tuple[tuple[extras.Target, ...], list[Doubt]]:
    """The targets in a file or a frame, and the doubts about them. Raises ReadError for a wrong row."""
    require_extra("areas")
    return extras.read_targets(source, has_masses, encoding)


# ---- Run: the Python API (docs/python.md) ----------------------------------------------------------------------------


@dataclass(eq=False)
class Run:
    """One .qgd file, as `read_qgd` returns it.

    A table is of one `kind` of record: 'scan', 'SIM' or 'MRM', by default the first that the run has. Its keywords are
    the command's flags:

    event=1             one acquisition event
    rt=(5, 12.5)        a range of minutes; or as text, "5:12.5"
    mz=[73, 147]        a mass, a list of masses, or as text a range, "40:300"
    intensity="vendor"  subtract the offset (usually 470) that GCMSsolution subtracts from each point
    mz_boundary=0.65    round m/z up to the next nominal mass from this fraction on
    """

    path: Path
    metadata: Facts
    warnings: list[str]
    _qgd: Qgd = field(repr=False)

    @property
    def kinds(self) -> list[str]:
        """Which of 'scan', 'SIM' and 'MRM' occur."""
        return _kinds(self._qgd.records)

    @property
    def missing_scans(self) -> list[int]:
        """The scans of a salvaged file whose spectra are lost."""
        return _missing_scans(self._qgd.records)

    def tic(
        self,
        kind: str | None = None,
        *,
        event: int | None = None,
        rt: Times | None = None,
        mz: Masses | None = None,
        intensity: str = "stored",
        mz_boundary: float | None = None,
    ) -> pd.DataFrame:
        """The total ion chromatogram: a row per record. It has no masses, so `mz` must stay None."""
        return self._table("TIC", kind, Selection.of(event, rt, mz, intensity, mz_boundary))

    def bpc(
        self,
        kind: str | None = None,
        *,
        event: int | None = None,
        rt: Times | None = None,
        mz: Masses | None = None,
        intensity: str = "stored",
        mz_boundary: float | None = None,
    ) -> pd.DataFrame:
        """The base peak chromatogram: a row per record, with its highest intensity and its m/z."""
        return self._table("BPC", kind, Selection.of(event, rt, mz, intensity, mz_boundary))

    def long(
        self,
        kind: str | None = None,
        *,
        event: int | None = None,
        rt: Times | None = None,
        mz: Masses | None = None,
        intensity: str = "stored",
        mz_boundary: float | None = None,
    ) -> pd.DataFrame:
        """A row per point, with m/z as stored."""
        return self._table("long", kind, Selection.of(event, rt, mz, intensity, mz_boundary))

    def wide(
        self,
        kind: str | None = None,
        *,
        event: int | None = None,
        rt: Times | None = None,
        mz: Masses | None = None,
        intensity: str = "stored",
        mz_boundary: float | None = None,
    ) -> pd.DataFrame:
        """A row per record, and a column per nominal mass, SIM ion or MRM transition."""
        return self._table("wide", kind, Selection.of(event, rt, mz, intensity, mz_boundary))

    def spectrum(
        self,
        rt: Times,
        *,
        background: Times | None = None,
        event: int | None = None,
        mz: Masses | None = None,
        intensity: str = "stored",
        mz_boundary: float | None = None,
    ) -> pd.DataFrame:
        """A mass spectrum by nominal mass: of the full scan nearest to `rt` minutes, or the mean of (6.5, 6.6).

        `background` is another time or range. Its spectrum is subtracted, and only what is positive is kept.
        """
        selection = Selection.of(event, rt, mz, intensity, mz_boundary)
        with naming_file(self.path):
            spectrum = selected_spectrum(self._qgd.records, selection, times_as_text(background))
        warn_all(self.path, product_of_spectrum(spectrum).doubts)
        options = {**asdict(selection), "background": background}
        return with_attrs(spectrum.frame(), {**self.metadata, "options": options, "spectrum_of": spectrum.origin})

    def peaks(self) -> pd.DataFrame:
        """GCMSsolution's stored peak table; empty if nobody integrated the run."""
        return self._whole(partial(_peak_table, self._qgd, Selection()))

    def areas(
        self,
        targets: AnyPath | pd.DataFrame,
        *,
        event: int | None = None,
        intensity: str = "vendor",
        mz_boundary: float | None = None,
    ) -> pd.DataFrame:
        """The area of each target in a file or a frame, which has a name and rt / min, or start / min and end / min."""
        wanted, doubts = read_targets(targets, has_masses=True)
        warn_all(self.path, doubts)
        selection = Selection(event, intensity=intensity, mz_boundary=mz_boundary)
        return self._whole(partial(extras.areas, self._qgd, wanted, selection), options=asdict(selection))

    def saturated(self) -> pd.DataFrame:
        """The scan and m/z of each point that saturated the detector."""
        return with_attrs(_saturated_points(self._qgd.records), self.metadata)

    def method(self) -> pd.DataFrame:
        """The instrument's settings at the start of the run, in one row. What the file does not hold is empty."""
        require_extra("method")
        return self._whole(partial(extras.method_of_gc_ms, self._qgd))

    def to_cdf(
        self,
        path: AnyPath | None = None,
        *,
        event: int | None = None,
        rt: Times | None = None,
        mz: Masses | None = None,
        intensity: str = "vendor",
        mz_boundary: float | None = None,
        overwrite: bool = False,
        ionization: str = "EI",
    ) -> list[Path]:
        """Write ANDI-MS netCDF, by default beside the input. Returns the paths: SIM beside full scans has its own.

        `ionization` is 'EI', 'PCI' or 'NCI'. The file does not record it, so check it against your method.
        """
        selection = Selection.of(event, rt, mz, intensity, mz_boundary)
        return self._export("cdf", path, selection, ionization, overwrite)

    def to_mzml(
        self,
        path: AnyPath | None = None,
        *,
        event: int | None = None,
        rt: Times | None = None,
        mz: Masses | None = None,
        intensity: str = "vendor",
        mz_boundary: float | None = None,
        overwrite: bool = False,
        ionization: str = "EI",
    ) -> Path:
        """Write indexed mzML, by default beside the input. Returns its path. `ionization` is as for `to_cdf`."""
        selection = Selection.of(event, rt, mz, intensity, mz_boundary)
        return self._export("mzML", path, selection, ionization, overwrite)[0]

    def _table(self, layout: str, kind: str | None, selection: Selection) -> pd.DataFrame:
        """The 'TIC', 'BPC', 'long' or 'wide' table of one kind of record."""
        with naming_file(self.path):
            subset = _subset_of_kind(self._qgd.records, kind, selection, needs_spectra=layout != "TIC")
        options = {"kind": subset.kind_name, **asdict(selection)}
        return self._whole(partial(_tables_of, [subset], layout), stacklevel=5, options=options)

    def _whole(self, make: Callable[[], Product], stacklevel: int = 4, **attrs: object) -> pd.DataFrame:
        """The one table of a product, with its doubts as warnings."""
        with naming_file(self.path):
            product = make()
            (frame,) = (table.whole() for table in product.tables.values())
        warn_all(self.path, product.doubts, stacklevel)
        return with_attrs(frame, self.metadata | attrs)

    def _export(
        self, extension: str, path: AnyPath | None, selection: Selection, ionization: str, overwrite: bool
    ) -> list[Path]:
        ionization = str(ionization).upper()
        if ionization not in _IONIZATIONS:
            raise ValueError(f"ionization must be 'EI', 'PCI' or 'NCI', not {ionization!r}")
        require_extra(extension.lower())
        with naming_file(self.path):
            product = extras.exchange_files(self._qgd, extension.lower(), selection, ionization)
        warn_all(self.path, product.doubts, stacklevel=4)
        facts = {**self.metadata, "converter": "qgd2csv", "options": {**asdict(selection), "ionization": ionization}}
        return save_as(self.path, path, extension, product.writers(facts), overwrite)


def read_qgd(path: AnyPath, *, encoding: str | None = None, salvage: bool = False) -> Run:
    """Read a .qgd file, or raise ReadError.

    `encoding` overrides the guessed code page of its text. `salvage` keeps the whole records of a damaged file.
    """
    qgd = _load(Path(path).expanduser(), encoding, salvage)
    warn_all(qgd.path, qgd.general_doubts())
    return Run(qgd.path, qgd.facts, texts_of(qgd.doubts), qgd)


def _reading_of(run: Path | Run) -> Qgd:
    """A run as it was read, or a file as `read_qgd` would read it."""
    return _load(run, encoding=None, salvage=False) if isinstance(run, Path) else run._qgd


def frame_of_batch(product: Product) -> pd.DataFrame:
    """The table of many runs, with its doubts as warnings."""
    warn_all("", product.doubts, stacklevel=4)
    return with_attrs(product.tables[""].whole(), product.facts)


_Runs = AnyPath | Run | Iterable[AnyPath | Run]


def draft_targets(runs: _Runs, *, event: int | None = None, rt: Times | None = None) -> pd.DataFrame:
    """Find the peaks of some .qgd files, or of a folder, and draft the targets that `Run.areas` takes."""
    require_extra("targets", DRAFTING_PACKAGES)
    selection = Selection(event, times_as_text(rt), intensity="vendor")
    return frame_of_batch(extras.draft_of(runs, ".qgd", _reading_of, selection))


def areas(
    runs: _Runs,
    targets: AnyPath | pd.DataFrame,
    *,
    value: str = "area",
    event: int | None = None,
    intensity: str = "vendor",
    mz_boundary: float | None = None,
) -> pd.DataFrame:
    """The sheet of areas of some .qgd files, or of a folder: a row per run, and a column per target and trace."""
    require_extra("areas")
    selection = Selection(event, intensity=intensity, mz_boundary=mz_boundary)
    return frame_of_batch(extras.areas_of(runs, ".qgd", _reading_of, selection, targets, value))


def concentrations(
    runs: _Runs,
    targets: AnyPath | pd.DataFrame,
    standards: AnyPath | pd.DataFrame,
    *,
    line: str = "free",
    value: str = "area",
    event: int | None = None,
    intensity: str = "vendor",
    mz_boundary: float | None = None,
) -> pd.DataFrame:
    """The sheet of concentrations of those runs, some of which are the standards. Its `attrs` have the lines."""
    require_extra("concentrations")
    selection = Selection(event, intensity=intensity, mz_boundary=mz_boundary)
    return frame_of_batch(
        extras.concentrations_of(runs, ".qgd", _reading_of, selection, targets, standards, value, line)
    )


# ---- Writers: CSV (docs/outputs.md) ----------------------------------------------------------------------------------
# A run has millions of cells, too many for a Python loop or for DataFrame.to_csv. So whole columns are printed at once,
# as cells of equal width that are filled up with padding. The cells are put side by side, and the padding is deleted:
#
#     ··7,35.15,····476,         7,35.15,476
#     ·10,36.0·,··12551,   ->    10,36.0,12551

_PADDING = b"\0"  # no text contains it, since a file's text ends at its first NUL
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")

_Progress = Callable[[int], None]  # is told how many more rows are written
_Printer = Callable[[slice], Array]  # prints these rows of its columns: for each row, its padded cells as bytes


@dataclass(frozen=True)
class Style:
    """How a table is written."""

    to: str = "csv"
    sep: str = ","
    decimal: str = "."


@cache
def _digit_groups(separator: bytes) -> Array:
    """A look-up table that prints a group of digits as four bytes.

    With a separator, the group is the last of its cell, and the table is '000,' to '999,' and then '··0,' to '999,'.
    Without one it is '0000' to '9999' and then '····' to '9999'. The second half is for the group that leads a number.
    """
    digit_count = 4 - len(separator)
    numbers = np.arange(10**digit_count)[:, None]
    place_values = 10 ** np.arange(digit_count)[::-1]
    is_leading_zero = numbers < place_values
    if separator:
        is_leading_zero[0, -1] = False  # the number 0 keeps one digit

    table = np.empty((2, len(numbers), 4), np.uint8)
    table[:, :, :digit_count] = numbers // place_values % 10 + ord("0")
    table[1, :, :digit_count][is_leading_zero] = ord(_PADDING)
    table[:, :, digit_count:] = list(separator)
    return table.view(np.uint32).reshape(-1)


def _print_integers(values: Array, missing: Array | None, separator: bytes, rows: slice) -> Array:
    """Print integers in groups of four bytes, from the right: -12551 becomes '551,' and then '-·12'."""
    values = np.ascontiguousarray(values[rows])
    lowest, highest = int(values.min()), int(values.max())
    digit_count = len(str(max(highest, -lowest)))
    sign_count = 1 if lowest < 0 else 0
    groups = np.empty((*values.shape, 1 + (sign_count + digit_count) // 4), np.uint32)

    magnitudes = np.abs(values) if lowest < 0 else values
    digits: Array = magnitudes.astype(np.uint32 if digit_count < 10 else np.uint64)
    table = _digit_groups(separator)
    for position in range(groups.shape[-1] - 1, 0, -1):
        base = digits.dtype.type(len(table) // 2)
        higher_digits = digits // base
        digits -= higher_digits * base
        digits += (higher_digits == 0) * base  # this group leads its number, so it takes the second half of the table
        groups[..., position] = table.take(digits.astype(np.intp), mode="wrap")  # "wrap" is the fastest mode
        digits = higher_digits
        table = _digit_groups(b"")
    groups[..., 0] = table[len(table) // 2 :].take(digits.astype(np.intp), mode="wrap")

    cells = groups.view(np.uint8)
    if lowest < 0:
        cells[..., 0][values < 0] = ord("-")
    if missing is not None:
        cells[..., :-1][missing[rows]] = ord(_PADDING)
    return cells.reshape(len(cells), -1)


def _padded_cells(texts: list[bytes], separator: str) -> Array:
    """A look-up table with an item for each text."""
    width = max(map(len, texts)) + 1
    table = np.array(texts, f"S{width}")  # numpy pads with NULs
    table.view(np.uint8)[width - 1 :: width] = ord(separator)
    return table


def _look_up(table: Array, codes: Array) -> _Printer:
    """A printer of cells that are ready in a table. `codes` says for each cell which item it is."""
    return lambda rows: table.take(codes[rows], mode="wrap").view(np.uint8)


def _float_printer(values: Array, style: Style) -> _Printer:
    """A printer of floats.

    Each distinct float is formatted once, with the fewest digits that restore it. NaN is an empty cell.
    """
    bits = values.ravel().view(f"i{values.itemsize}")  # unlike floats, these tell 0.0 from -0.0
    codes, distinct_bits = pd.factorize(bits, size_hint=1 << 13)
    floats = distinct_bits.view(values.dtype)
    shortest = map(repr, floats.tolist()) if values.dtype == np.float64 else floats.astype(str).tolist()
    joined = "|".join(shortest).replace("nan", "").replace(".", style.decimal)
    return _look_up(_padded_cells(joined.encode().split(b"|"), style.sep), codes.reshape(values.shape))


def _csv_text(value: object, sep: str) -> str:
    """Quote text where CSV needs it, and keep a spreadsheet from running it as a formula."""
    text = str(value)
    if isinstance(value, str) and text.startswith(_FORMULA_MARKS):
        text = "'" + text
    if any(mark in text for mark in (sep, '"', "\r", "\n")):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _text_printer(column: pd.Series, style: Style) -> _Printer:
    codes, distinct = pd.factorize(column)
    texts = [_csv_text(value, style.sep).encode() for value in distinct]
    texts.append(b"")  # for a missing value, whose code is -1
    return _look_up(_padded_cells(texts, style.sep), codes[:, None])


def _number_printer(values: Array, missing: Array | None, style: Style) -> _Printer:
    if values.dtype.kind == "i":
        return partial(_print_integers, values, missing, style.sep.encode())
    return _float_printer(values, style)


def _blocks(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A frame's columns. Neighbours with one type of number stay together, since they are printed together."""
    start = 0
    for dtype, same_type in itertools.groupby(frame.dtypes):
        stop = start + len(list(same_type))
        step = stop - start if dtype.kind in "if" else 1
        yield from (frame.iloc[:, first : first + step] for first in range(start, stop, step))
        start = stop


def _numbers_of(block: pd.DataFrame) -> tuple[Array, Array | None] | None:
    """A block's values and which of them are missing, unless it is text. Floats say that themselves, with NaN."""
    dtype = block.dtypes.iloc[0]
    if dtype.kind not in "if":
        return None
    if isinstance(dtype, np.dtype):
        return block.to_numpy(np.int64 if dtype.kind == "i" else dtype), None
    if dtype.kind == "i":
        return block.to_numpy(np.int64, na_value=0), block.isna().to_numpy()
    return block.to_numpy(float, na_value=np.nan), None


def _block_printers(frame: pd.DataFrame, style: Style) -> list[_Printer]:
    printers = []
    for block in _blocks(frame):
        numbers = _numbers_of(block)
        printers.append(_number_printer(*numbers, style) if numbers else _text_printer(block.iloc[:, 0], style))
    return printers


def _join_cells(printers: list[_Printer], rows: slice, line_end: bytes = b"") -> bytearray:
    """Put the cells side by side, and delete the padding. A line end replaces the last separator."""
    blocks = [printer(rows) for printer in printers]
    width = sum(block.shape[1] for block in blocks) + len(line_end[1:])
    text = bytearray(len(blocks[0]) * width)
    lines = np.frombuffer(text, np.uint8).reshape(-1, width)
    start = 0
    for block in blocks:
        as_one_item = f"V{block.shape[1]}"  # numpy copies that much faster than a few single bytes
        lines[:, start : start + block.shape[1]].view(as_one_item)[:] = block.view(as_one_item)
        start += block.shape[1]
    for position, byte in enumerate(line_end, width - len(line_end)):
        lines[:, position] = byte
    return text.translate(None, _PADDING)


@cache
def _mass_cells(count: int, style: Style) -> Array:
    """A look-up table from the first `count` stored masses to their text."""
    texts = [repr(stored / MZ_STEPS).replace(".", style.decimal).encode() for stored in range(count)]
    return _padded_cells(texts, style.sep)


def _long_printers(frame: _LongFrame, style: Style) -> list[_Printer]:
    """The printers of a long table.

    The scan and its time are printed once for each record, and every m/z once for the whole table.
    """
    leading = bytes(_join_cells(_block_printers(frame.leading, style), slice(None), b"\n")).splitlines()
    record_of_point = np.repeat(np.arange(len(leading)), frame.count)
    printers = [_look_up(_padded_cells(leading, style.sep), record_of_point[:, None])]
    for stored in frame.masses.values():
        count = 1 << int(stored.max()).bit_length()  # rounded up, so that the frames can share one table
        printers.append(_look_up(_mass_cells(count, style), stored[:, None]))
    return [*printers, _number_printer(frame.intensity[:, None], None, style)]


def _csv_header(table: Table, frame: pd.DataFrame | _SparseFrame | _LongFrame, sep: str) -> bytes:
    """The first line of a CSV file.

    Non-ASCII text needs a byte-order mark before it, or Excel assumes the local code page.
    """
    texts = list(frame.columns)
    if isinstance(frame, pd.DataFrame):
        text_columns = [frame.iloc[:, at] for at, dtype in enumerate(frame.dtypes) if dtype.kind == "O"]
        texts += [text for column in text_columns for text in column.unique()]
    is_ascii = table.is_ascii and all(str(text).isascii() for text in texts)
    names = ["", *frame.columns] if table.numbered else frame.columns
    line = sep.join(_csv_text(name, sep) for name in names) + os.linesep
    return line.encode("utf-8" if is_ascii else "utf-8-sig")


def _copy_cells(text: Array, starts: Array, cells: Array, lengths: Array) -> None:
    """Copy each row of `cells`, less its padding, into `text` at its start."""
    characters = cells[cells != ord(_PADDING)]
    shift = starts - (np.cumsum(lengths) - lengths)
    text[np.arange(len(characters)) + np.repeat(shift, lengths)] = characters


def _sparse_lines(frame: _SparseFrame, style: Style) -> bytearray:
    """Print a frame without visiting its empty cells: start from nothing but separators, and copy the rest into them.

    For 5 columns, of which the second holds 900, ',,,,,,,,,,,,,,' becomes '1.02,7,,900,,,'.
    """
    separator = style.sep.encode()
    line_end = os.linesep.encode()
    leading = np.hstack([printer(slice(None)) for printer in _block_printers(frame.leading, style)])[:, :-1]
    values = np.zeros((0, 0), np.uint8)
    if len(frame.value):
        values = _print_integers(frame.value[:, None], None, separator, slice(None))[:, :-1]
    leading_lengths = np.count_nonzero(leading, axis=1)
    value_lengths = np.count_nonzero(values, axis=1)

    digits_in_row = np.bincount(frame.row, value_lengths, len(leading)).astype(np.int64)
    line_lengths = leading_lengths + len(frame.names) + digits_in_row + len(line_end)
    line_ends = np.cumsum(line_lengths)
    line_starts = line_ends - line_lengths
    digits_before_row = np.cumsum(digits_in_row) - digits_in_row
    digits_before_cell = np.cumsum(value_lengths) - value_lengths - digits_before_row[frame.row]
    value_starts = (line_starts + leading_lengths)[frame.row] + (frame.column + 1) + digits_before_cell

    lines = bytearray(separator) * int(line_ends[-1])
    text = np.frombuffer(lines, np.uint8)
    _copy_cells(text, line_starts, leading, leading_lengths)
    _copy_cells(text, value_starts, values, value_lengths)
    for position, byte in enumerate(line_end, -len(line_end)):
        text[line_ends + position] = byte
    return lines


def _csv_chunks(table: Table, style: Style, progress: _Progress) -> Iterator[bytes | bytearray]:
    """The bytes that `DataFrame.to_csv` would write, with text made safe."""
    rows_done = 0
    for number, frame in enumerate(table.pieces()):
        if number == 0:
            yield _csv_header(table, frame, style.sep)
        if not isinstance(frame, pd.DataFrame | _LongFrame):  # a sparse one can be of a second copy of this module
            yield _sparse_lines(frame, style)
            progress(len(frame))
            continue
        row_count, column_count = frame.shape
        if not row_count:
            continue
        printers = _long_printers(frame, style) if isinstance(frame, _LongFrame) else _block_printers(frame, style)
        if table.numbered:
            row_numbers = np.arange(rows_done, rows_done + row_count, dtype=np.int64)[:, None]
            printers.insert(0, _number_printer(row_numbers, None, style))
        for rows in _chunks(row_count, column_count, _CHUNK_CELLS):
            yield _join_cells(printers, rows, os.linesep.encode())
            progress(rows.stop - rows.start)
        rows_done += row_count


def _write_in_background(chunks: Iterable[bytes | bytearray], file: IO[bytes]) -> None:
    """Write each chunk while the next is being made."""
    with ThreadPoolExecutor(1) as disk:
        writing = disk.submit(file.write, b"")
        for chunk in chunks:
            writing.result()
            writing = disk.submit(file.write, chunk)
        writing.result()


def _write_csv(table: Table, style: Style, metadata: Facts, progress: _Progress, file: BinaryIO) -> None:
    _write_in_background(_csv_chunks(table, style, progress), file)


# ---- Writers: xlsx ---------------------------------------------------------------------------------------------------
# A workbook is a zip file of XML parts (ECMA-376). Ours hold plain values, so they are written here, many times as fast
# as a general library does it. Numbers are printed as for CSV, and their separator is the "<" of the next tag:
#
#     <c r="·D  ··7"><v>  ··476<  /v></c>   ->   <c r="D7"><v>476</v></c>

_NUMBERS_IN_XML = Style(sep="<")
_WIDEST_TEXT = 60  # characters that a column makes room for
_ROW_MARK = b"\1"  # XML cannot contain it
SCHEMAS = "http://schemas.openxmlformats.org"
RELATIONS = f"{SCHEMAS}/officeDocument/2006/relationships"
PART_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_WORKBOOK_PARTS = {
    "[Content_Types].xml": f"""<Types xmlns="{SCHEMAS}/package/2006/content-types">
        <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
        <Default Extension="xml" ContentType="application/xml"/>
        {{more_types}}
        <Override PartName="/xl/workbook.xml" ContentType="{PART_TYPE}.sheet.main+xml"/>
        {{types}}
        <Override PartName="/xl/styles.xml" ContentType="{PART_TYPE}.styles+xml"/>
    </Types>""",
    "_rels/.rels": f"""<Relationships xmlns="{SCHEMAS}/package/2006/relationships">
        <Relationship Id="rId1" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>
    </Relationships>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{SCHEMAS}/package/2006/relationships">
        {{links}}<Relationship Id="rId99" Type="{RELATIONS}/styles" Target="styles.xml"/>
    </Relationships>""",
    "xl/workbook.xml": f"""<workbook xmlns="{SCHEMAS}/spreadsheetml/2006/main" xmlns:r="{RELATIONS}">
        <bookViews><workbookView/></bookViews><sheets>{{sheets}}</sheets><definedNames>{{names}}</definedNames>
    </workbook>""",
}
_STYLES = f"""<styleSheet xmlns="{SCHEMAS}/spreadsheetml/2006/main">
    {{number_formats}}
    <fonts count="2">
        <font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font>
    </fonts>
    <fills count="{{fill_count}}">
        <fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>{{fills}}
    </fills>
    <borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
    <cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
    <cellXfs count="{{style_count}}"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
        <xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>{{styles}}</cellXfs>
    <cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""
PLAIN_FILLS = 2  # that Excel demands
PLAIN_STYLES = 2  # the usual one, and that of the titles
_SHEET_START = f"""<worksheet xmlns="{SCHEMAS}/spreadsheetml/2006/main">
    <dimension ref="A1:{{last_cell}}"/>
    <sheetViews><sheetView workbookViewId="0">
        <pane {{split}} ySplit="1" state="frozen"/>
    </sheetView></sheetViews>
    <cols>{{columns}}</cols>
    <sheetData>"""


def xml_part(xml: str) -> str:
    return '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + re.sub(r"\n *", "", xml)


def _metadata_rows(name: str, value: object) -> Iterator[tuple[str, object]]:
    """Nested metadata as rows of name and value: {'a': {'b': [1, 2]}} gives ('a.b', 1) and ('a.b', 2)."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _metadata_rows(f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, list):
        for item in value:
            yield from _metadata_rows(name, json.dumps(item) if isinstance(item, dict) else item)
    elif isinstance(value, str) and len(value) > _EXCEL_CELL:
        for start in range(0, len(value), _EXCEL_CELL):
            yield name, value[start : start + _EXCEL_CELL]
    else:
        yield name, value


def _xml_text(text: str) -> str:
    """Escape text for a sheet. What XML cannot hold is written as _x0001_, so text of that form is escaped too."""
    if len(text) > _EXCEL_CELL:
        raise ValueError(f"a text of {len(text):,} characters does not fit an Excel cell; use --to csv")
    unfit = r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
    text = re.sub(unfit, lambda match: f"_x{ord(match[0]):04X}_", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def cell_content(value: object) -> str:
    """The XML of a cell after its place. It holds a number or a text, and never a formula or a link."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return f"><v>{value}</v></c>"
    return f' t="inlineStr"><is><t xml:space="preserve">{_xml_text(str(value))}</t></is></c>'


def column_letters(position: int) -> str:
    """The letters of a column in a spreadsheet. 0 is A, 25 is Z and 26 is AA."""
    higher, letter = divmod(position, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + letter)


@lru_cache(maxsize=4)
def _cell_starts(column_count: int) -> Array:
    return np.array([f'<c r="{column_letters(position)}' for position in range(column_count)], "S")


def _number_cells(rows: Array, columns: Array, values: Array, first_row: int) -> dict[int, memoryview]:
    """The XML of these cells, by row. They are listed in the order of reading."""
    if not len(values):
        return {}
    ends_its_row = np.diff(rows, append=-1) != 0
    row_names = np.array([f'{first_row + row}"><v>' for row in range(rows[-1] + 1)], "S")
    printers = [
        _look_up(_cell_starts(1 << int(columns.max()).bit_length()), columns[:, None]),
        _look_up(row_names, rows[:, None]),
        _number_printer(values[:, None], None, _NUMBERS_IN_XML),
        _look_up(np.array([b"/v></c>", b"/v></c>" + _ROW_MARK]), ends_its_row.view(np.uint8)[:, None]),
    ]
    text = _join_cells(printers, slice(None))
    cells = {}
    start = 0
    for row in rows[ends_its_row].tolist():  # `text.split` would take a fifth of the time of the whole sheet
        end = text.index(_ROW_MARK, start)
        cells[row] = memoryview(text)[start:end]
        start = end + 1
    return cells


def _text_cells(column: pd.Series, position: int, first_row: int) -> dict[int, bytes]:
    """The XML of the cells of a column that is not numeric."""
    start = f'<c r="{column_letters(position)}'
    content = lru_cache(typed=True)(cell_content)  # a long table repeats its texts
    values = column.to_numpy(object, na_value="").tolist()
    return {row: f'{start}{first_row + row}"{content(each)}'.encode() for row, each in enumerate(values) if each != ""}


def _filled_cells(frame: pd.DataFrame | _SparseFrame, first_row: int) -> Iterator[Mapping[int, bytes | memoryview]]:
    """The XML of the cells that are not empty: for each block of columns, by row."""
    if not isinstance(frame, pd.DataFrame):
        yield from _filled_cells(frame.leading, first_row)
        yield _number_cells(frame.row, frame.leading.shape[1] + frame.column, frame.value, first_row)
        return
    position = 0
    for block in _blocks(frame):
        numbers = _numbers_of(block)
        if numbers is None:
            yield _text_cells(block.iloc[:, 0], position, first_row)
        elif np.isinf(numbers[0]).any():  # no number to Excel. Through text, a float32 gains no digits.
            for at, values in enumerate(numbers[0].T, position):
                yield _text_cells(pd.Series(values.astype(str).astype(float)), at, first_row)
        else:
            values, missing = numbers
            is_filled = ~(np.isnan(values) if missing is None else missing)
            rows, columns = np.nonzero(is_filled)
            yield _number_cells(rows, position + columns, values[is_filled], first_row)
        position += block.shape[1]


def _sheet_rows(frame: pd.DataFrame | _SparseFrame, first_row: int) -> bytes:
    blocks = list(_filled_cells(frame, first_row))
    pieces: list[bytes | memoryview] = []
    for row in range(len(frame)):
        pieces += [b'<row r="%d">' % (first_row + row), *(block.get(row, b"") for block in blocks), b"</row>"]
    return b"".join(pieces)


def _column_widths(frame: pd.DataFrame | _SparseFrame) -> Iterator[int]:
    """The width of each column of a sheet.

    In characters: room for each title and its filter button, and for the names or times in the first columns.
    """
    leading = frame if isinstance(frame, pd.DataFrame) else frame.leading
    for position, title in enumerate(frame.columns):
        texts = [title]
        if position < 2 and leading.dtypes.iloc[position].kind == "O":
            texts += [str(text)[:_WIDEST_TEXT] for text in leading.iloc[:1000, position]]
        longest = max(len(text) + sum(letter >= "\u2e80" for letter in text) for text in texts)  # Asian ones are double
        yield min(255, max(longest + 5, 17 if position < 4 else 10))


@dataclass(frozen=True)
class Worksheet:
    """A sheet of a workbook, as XML. Only those of qgd2csv_extras have the last three."""

    name: str
    xml: Iterable[bytes]
    size: tuple[int, int]  # its rows below the titles, and its columns
    defined_names: str = ""
    parts: Mapping[str, str] = field(default_factory=dict)  # further ones, such as those of its notes, by their paths
    part_types: Sequence[str] = ()  # the elements that declare those


def _last_cell(size: tuple[int, int], mark: str = "") -> str:
    """The address of a sheet's last cell. 'C11' for ten rows below three titles, or with a mark '$C$11'."""
    rows, columns = size
    return f"{mark}{column_letters(columns - 1)}{mark}{rows + 1}"


def sheet_start(frame: pd.DataFrame | _SparseFrame, rows: int, narrowest: int = 0, styles: Sequence[int] = ()) -> bytes:
    """A sheet's XML up to the end of its titles. They stay in view when it is scrolled, as do the names of files.

    `styles` has one for each column, if any is to have one.
    """
    split = 'topLeftCell="A2" activePane="bottomLeft"'
    if frame.columns[0] == "file":
        split = 'xSplit="1" topLeftCell="B2" activePane="bottomRight"'
    columns = []
    for at, (width, style) in enumerate(itertools.zip_longest(_column_widths(frame), styles), 1):
        styled = f' style="{style}"' if style else ""
        columns.append(f'<col min="{at}" max="{at}" width="{max(width, narrowest)}"{styled} customWidth="1"/>')
    last_cell = _last_cell((rows, len(frame.columns)))
    start = xml_part(_SHEET_START).format(last_cell=last_cell, split=split, columns="".join(columns))
    titles = (f'<c r="{column_letters(at)}1" s="1"{cell_content(name)}' for at, name in enumerate(frame.columns))
    return f'{start}<row r="1">{"".join(titles)}</row>'.encode()


def sheet_end(size: tuple[int, int], last_elements: str = "") -> bytes:
    """A sheet's XML after its rows."""
    return f'</sheetData><autoFilter ref="A1:{_last_cell(size)}"/>{last_elements}</worksheet>'.encode()


def _plain_worksheet(name: str, table: Table, progress: _Progress = lambda rows: None) -> Worksheet:
    """A sheet without formats. Its rows are printed piece by piece, while it is written."""
    frames = (piece.dense() if isinstance(piece, _LongFrame) else piece for piece in table.pieces())
    first = next(frames)
    start = sheet_start(first, table.rows)
    size = (table.rows, len(first.columns))

    def xml(every_frame: Iterable[pd.DataFrame | _SparseFrame]) -> Iterator[bytes]:
        yield start
        next_row = 2
        for frame in every_frame:
            chunks = [frame]
            if isinstance(frame, pd.DataFrame):
                chunks = [frame.iloc[rows] for rows in _chunks(*frame.shape, _CHUNK_CELLS)]
            for chunk in chunks:
                yield _sheet_rows(chunk, next_row)
                next_row += len(chunk)
                progress(len(chunk))
        yield sheet_end(size)

    return Worksheet(name, xml(itertools.chain(iter([first]), frames)), size)


def sheets_about(table: Table, metadata: Facts) -> list[Worksheet]:
    """The sheets 'metadata' and 'warnings', which follow the data in every workbook."""
    facts = pd.DataFrame(list(_metadata_rows("", metadata)), columns=["name", "value"], dtype=object)
    lines = dict.fromkeys((doubt.file, doubt.text) for doubt in table.doubts)
    rows = [row for line in lines for row in _metadata_rows(*line)]
    doubts = pd.DataFrame(rows, columns=["file", "warning"], dtype=object)
    return [_plain_worksheet("metadata", Table.of(facts)), _plain_worksheet("warnings", Table.of(doubts))]


def styles_part(number_formats: Sequence[str] = (), fills: Sequence[str] = (), styles: Sequence[str] = ()) -> str:
    """The styles of a workbook: the plain ones, and after them these elements."""
    formats = f'<numFmts count="{len(number_formats)}">{"".join(number_formats)}</numFmts>' if number_formats else ""
    return xml_part(_STYLES).format(
        number_formats=formats,
        fill_count=PLAIN_FILLS + len(fills),
        fills="".join(fills),
        style_count=PLAIN_STYLES + len(styles),
        styles="".join(styles),
    )


def _lists_of_sheets(sheets: Sequence[Worksheet]) -> dict[str, str]:
    """What the `_WORKBOOK_PARTS` must say about the sheets."""
    lists = dict.fromkeys(("types", "links", "sheets", "names"), "")
    for number, sheet in enumerate(sheets, 1):
        path = f"worksheets/sheet{number}.xml"
        cells = f"{sheet.name}!$A$1:{_last_cell(sheet.size, mark='$')}"
        lists["types"] += f'<Override PartName="/xl/{path}" ContentType="{PART_TYPE}.worksheet+xml"/>'
        lists["links"] += f'<Relationship Id="rId{number}" Type="{RELATIONS}/worksheet" Target="{path}"/>'
        lists["sheets"] += f'<sheet name="{sheet.name}" sheetId="{number}" r:id="rId{number}"/>'
        lists["names"] += f'<definedName name="_xlnm._FilterDatabase" localSheetId="{number - 1}" hidden="1">'
        lists["names"] += f"{cells}</definedName>"
    lists["names"] += "".join(sheet.defined_names for sheet in sheets)
    lists["more_types"] = "".join(sorted({element for sheet in sheets for element in sheet.part_types}))
    return lists


def pack_workbook(sheets: Sequence[Worksheet], styles: str, file: BinaryIO, zip64: bool = False) -> None:
    """Zip some sheets into a workbook."""
    import zipfile

    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as workbook:
        for number, sheet in enumerate(sheets, 1):
            path = f"xl/worksheets/sheet{number}.xml"
            if sheet.name == "metadata":
                workbook.writestr(path, b"".join(sheet.xml), zipfile.ZIP_STORED)  # so that its recipe shows
            else:
                with workbook.open(path, "w", force_zip64=zip64) as part:
                    _write_in_background(sheet.xml, part)
            for path, xml in sheet.parts.items():
                workbook.writestr(path, xml)
        lists = _lists_of_sheets(sheets)
        for path, xml in _WORKBOOK_PARTS.items():
            workbook.writestr(path, xml_part(xml).format(**lists))
        workbook.writestr("xl/styles.xml", styles)


def _write_xlsx(table: Table, style: Style, metadata: Facts, progress: _Progress, file: BinaryIO) -> None:
    """Write a workbook without formats.

    A sheet over 2 GiB needs zip64, which must be chosen in advance, and which not every program reads. So only a sheet
    that has proved to be that large gets it, and is written again.
    """

    def write(zip64: bool) -> None:
        sheets = [_plain_worksheet("data", table, progress), *sheets_about(table, metadata)]
        pack_workbook(sheets, styles_part(), file, zip64)

    try:
        write(zip64=False)
    except RuntimeError:  # which is how zipfile says so
        file.seek(0)
        file.truncate()
        write(zip64=True)


# ---- Writers: Parquet, JSON and PNG ----------------------------------------------------------------------------------


def _write_parquet(table: Table, style: Style, metadata: Facts, progress: _Progress, file: BinaryIO) -> None:
    import pyarrow
    import pyarrow.parquet

    parts = (pyarrow.Table.from_pandas(frame, preserve_index=False) for frame in table.frames())
    first = next(parts)
    schema = first.schema.with_metadata({**first.schema.metadata, "PANDAS_ATTRS": json.dumps(metadata)})
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for part in itertools.chain([first], parts):
            writer.write_table(part)
            progress(len(part))


def _write_json(metadata: Facts, file: BinaryIO) -> None:
    file.write(json.dumps(metadata, indent=2).encode() + b"\n")  # ASCII, so any default code page reads it


_JAPANESE_FONTS = ("Yu Gothic", "MS Gothic", "Hiragino Sans", "Noto Sans CJK JP")


def _write_png(draw: _Draw, title: str, comment: str, file: BinaryIO) -> None:
    from matplotlib import font_manager, rc_context, rcsetup
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed)]
    lines = rcsetup.cycler(linestyle=["-", "--", ":"]) * rcsetup.cycler(color=_COLOURS)
    style: Any = {"text.parse_math": False, "text.usetex": False, "font.family": fonts, "axes.prop_cycle": lines}
    style |= {"axes.titley": 1, "agg.path.chunksize": 5000}  # which are much quicker, and look the same
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(layout="constrained", dpi=110)  # without pyplot, so no display is needed
        FigureCanvasAgg(figure)  # or each measuring of a label would make a canvas of its own
        figure.suptitle(title)
        draw(figure)
        _lay_out(figure)
        figure.set_layout_engine(None)  # or saving would draw it twice
        figure.savefig(file, format="png", dpi=110, metadata={"Comment": comment}, pil_kwargs={"compress_level": 2})


_WRITERS = {"csv": _write_csv, "parquet": _write_parquet, "xlsx": _write_xlsx}


@dataclass(frozen=True)
class _FileType:
    """How a kind of output is known, and what it needs. The module of an exchange format knows its own files."""

    start: bytes
    end: bytes = b""  # a pattern for its last bytes
    packages: tuple[str, ...] = ()


_FILE_TYPES = {
    # A CSV file with the titles of the table in hand is ours. So is another table of a run, by any of the three tools.
    "csv": _FileType(rb"(\xef\xbb\xbf)?\W{0,2}(rt / m|scan|event|peak|channel|cycle|file|mz|column|name.trace)|\Z"),
    "xlsx": _FileType(b"PK\3\4", rb"PK\x05\x06[\0-\xff]{18,}"),
    "parquet": _FileType(b"PAR1", rb"[\0-\xff]PAR1", ("pyarrow",)),
    "png": _FileType(b"\x89PNG", rb"IEND[\0-\xff]{4,}", ("matplotlib",)),
    "json": _FileType(b'{\n  "', rb"\n}\s*"),
}


def _too_long_for_excel(table: Table) -> str:
    return f"{table.rows:,} rows and a header are too many for Excel, which stops at {_EXCEL_ROWS:,}"


def table_writer(table: Table, style: Style, metadata: Facts, progress: _Progress = lambda rows: None) -> _Writer:
    """What `save` needs to write a table."""
    if style.to == "xlsx" and table.rows >= _EXCEL_ROWS:
        raise ValueError(_too_long_for_excel(table))
    if style.to == "xlsx" and table.write_workbook:
        return partial(table.write_workbook, table, metadata)
    return partial(_WRITERS[style.to], table, style, metadata, progress)


# ---- Outputs that exist ----------------------------------------------------------------------------------------------
# Any table of a.qgd, and of a.gcd too, can be called a.csv. So --skip-existing must look into a file before it skips.
# A CSV has no room for metadata, and is compared byte for byte. Every other output records its recipe: a digest of the
# input and the flags.

RECIPE_PREFIX = "qgd2csv-recipe-"
_WARNINGS_PREFIX = "qgd2csv-warnings-"  # of a digest of the warnings that an output lists. It stands before the recipe.
_RECIPE_BYTES = (1 << 16, 1 << 23)  # it lies within so many of the start, or of the end
_IsCutShort = Callable[[BinaryIO, _Writer], bool]  # is given an existing file, and what would write it anew


class _Holds(Enum):
    """What an existing file holds."""

    THIS_OUTPUT = auto()
    ANOTHER_OUTPUT = auto()
    THIS_WITH_UNKNOWN_WARNINGS = auto()  # 1.4.0 and older wrote no digest of them
    THIS_WITH_OTHER_WARNINGS = auto()
    A_CUT_OUTPUT = auto()
    UNKNOWN = auto()  # it is the user's own work, or has no recipe


@dataclass(frozen=True)
class _Output:
    write: _Writer
    recipe: str
    warnings: list[str] | None  # if it lists them
    is_cut_short: _IsCutShort | None  # that of its exchange format, if it has one


def _digest(prefix: str, ingredients: object) -> str:
    return prefix + hashlib.sha256(json.dumps(ingredients).encode()).hexdigest()[:16]


class _Differs(Exception):
    """Ends a `_Comparison`."""


@dataclass
class _Comparison:
    """Stands in for the file of a writer, and stops it at the first chunk that an existing file does not have."""

    existing: BinaryIO
    equal_bytes: int = 0

    def write(self, chunk: bytes) -> None:
        if self.existing.read(len(chunk)) != chunk:
            raise _Differs
        self.equal_bytes += len(chunk)


def _inspect_csv(file: BinaryIO, output: _Output) -> _Holds:
    comparison = _Comparison(file)  # whose first chunk is the titles
    with suppress(_Differs):
        output.write(cast(BinaryIO, comparison))
        return _Holds.ANOTHER_OUTPUT if file.read(1) else _Holds.THIS_OUTPUT
    file.seek(0)
    is_ours = comparison.equal_bytes or re.match(_FILE_TYPES["csv"].start, file.read(20))
    return _Holds.ANOTHER_OUTPUT if is_ours else _Holds.UNKNOWN


def _inspect_recipe(file: BinaryIO, output: _Output) -> _Holds:
    head_bytes, tail_bytes = _RECIPE_BYTES
    text = file.read(head_bytes)
    if RECIPE_PREFIX.encode() not in text:
        file.seek(max(0, file.seek(0, os.SEEK_END) - tail_bytes))
        text = file.read()
    if output.recipe.encode() not in text:
        return _Holds.ANOTHER_OUTPUT if RECIPE_PREFIX.encode() in text else _Holds.UNKNOWN
    if _WARNINGS_PREFIX.encode() not in text:
        return _Holds.THIS_OUTPUT if output.warnings is None else _Holds.THIS_WITH_UNKNOWN_WARNINGS
    is_current = _digest(_WARNINGS_PREFIX, output.warnings).encode() in text
    return _Holds.THIS_OUTPUT if is_current else _Holds.THIS_WITH_OTHER_WARNINGS


def _is_cut_short(file: BinaryIO, extension: str, output: _Output) -> bool:
    """Whether a file starts as this kind of output does, and stops before its end."""
    file.seek(0)
    if output.is_cut_short:
        return output.is_cut_short(file, output.write)
    file_type = _FILE_TYPES[extension.removeprefix(".")]
    starts_so = file_type.start.startswith(file.read(len(file_type.start)))
    file.seek(max(0, file.seek(0, os.SEEK_END) - 1024))
    return starts_so and not re.search(file_type.end + rb"\Z", file.read())


def _inspect(path: Path, output: _Output) -> _Holds:
    try:
        with path.open("rb") as file:
            if path.suffix == ".csv":
                return _inspect_csv(file, output)
            holds = _inspect_recipe(file, output)
            is_cut = holds is not _Holds.ANOTHER_OUTPUT and _is_cut_short(file, path.suffix, output)
            return _Holds.A_CUT_OUTPUT if is_cut else holds
    except OSError:
        return _Holds.UNKNOWN


def _files_called(plain: Path) -> Iterator[Path]:
    """The file of this name, and then those that got a time stamp because it was taken."""
    if plain.exists():
        yield plain
    pattern = re.compile(rf"{re.escape(plain.stem)}_\d{{8}}_\d{{6}}(_\d+)?{re.escape(plain.suffix)}")
    yield from map(plain.with_name, sorted(filter(pattern.fullmatch, os.listdir(plain.parent)), reverse=True))


def _file_that_holds(
    plain: Path, output: _Output, of_batch: bool, doubts: list[str], why_not: list[str]
) -> Path | None:
    """The file for whose sake an output is skipped. Of a batch's table people open the newest, so only it counts.

    What is doubtful about that file is added to `doubts`, and why one of its name does not count to `why_not`.
    """
    files: Iterable[Path] = _files_called(plain) if of_batch or plain.exists() else []
    if of_batch:
        files = sorted(files, key=lambda path: (path.stat().st_mtime_ns, path.name))[-1:]
    findings = {}
    for path in files:
        findings[path] = _inspect(path, output)
        if findings[path] is _Holds.THIS_WITH_UNKNOWN_WARNINGS:
            doubts.append(
                "an older version wrote its output, which may have results that were since corrected, "
                "and may lack some warnings; --overwrite renews it"
            )
        if findings[path] in (_Holds.THIS_OUTPUT, _Holds.THIS_WITH_UNKNOWN_WARNINGS):
            return path
    if not of_batch and findings.get(plain) is _Holds.UNKNOWN:
        doubts.append(f"{plain} exists and is skipped, but what it holds is unknown; --overwrite replaces it")
        return plain
    if plain.exists():
        path, holds = next(iter(findings.items()))
        words = {_Holds.A_CUT_OUTPUT: "is cut short", _Holds.THIS_WITH_OTHER_WARNINGS: "has other warnings"}
        why_not.append(f"{path} {words.get(holds, 'holds something else')}, so the new output gets a time stamp")
    return None


# ---- Batch: options and tools (docs/command-line.md) -----------------------------------------------------------------
# The batch and the command line name no table and no type of input, as a test checks. The three commands share them,
# and each brings its `Tool`.


@dataclass(frozen=True)
class Options:
    """The command line, checked. The fields are the flags of the same names."""

    paths: tuple[str, ...]
    file: Sequence[str]
    input_dir: Path | None  # None unless the user named one
    output_dir: Path
    recursive: bool
    what: tuple[str, ...]
    format: str
    selection: Selection
    background: str | None
    encoding: str | None
    ionization: str
    salvage: bool
    style: Style
    suffix: str
    metadata: bool
    plot: bool
    combine: bool
    value: str | None
    jobs: int | None
    skip_existing: bool
    overwrite: bool
    quiet: bool
    given: frozenset[str]  # the flags with values that the user typed
    doubts: tuple[Doubt, ...]  # about the command line itself, and the targets
    targets_file: str | None
    standards_file: str | None
    line: str
    targets: tuple[extras.Target, ...] = ()  # that were read from their file
    standards: extras.Standards | None = None  # likewise
    inputs: frozenset[str] = frozenset()  # that must be neither replaced nor moved
    launcher: Mapping[str, Any] = field(default_factory=dict)  # its orders, if it has started this command

    @property
    def user_tables(self) -> list[str]:
        """The files of the targets and of the standards."""
        return [name for name in (self.targets_file, self.standards_file) if name]

    @property
    def needs_checksum(self) -> bool:
        """Whether the input's checksum must be taken. Every output but a CSV records it, and so does the launcher."""
        return self.metadata or self.plot or self.style.to != "csv" or bool(self.launcher)


_FLAGS_OF_SOME_TABLES = {"background", "event", "line", "mz", "rt", "standards", "targets"}
_Maker = Callable[[Any, Options], Product]  # is given the `Reading` of its own tool


@dataclass(frozen=True)
class Content:
    """A word that --what takes."""

    name: str
    help: str
    make: _Maker
    flags: tuple[str, ...] = ()  # those of `_FLAGS_OF_SOME_TABLES` that have a meaning for it
    needs: Mapping[str, str] = field(default_factory=dict)  # those that it cannot do without, each with an example
    packages: tuple[str, ...] = ()  # that it needs, beyond the three
    alias: str = ""
    note: str = ""  # what holds for every such table. It is said once, and stands in each workbook.
    intensity: str = ""  # that it has unless the user names one
    at_one_time: bool = False  # --rt need not be a range
    of_facts: Callable[[list[Facts]], Table] | None = None  # makes it for the whole batch, from a row per file
    join: Callable[[extras.Batch], Product] | None = None  # for --combine; else traces go side by side, and rows stack
    draw_batch: Callable[[Sequence[extras.Share], Options, Figure], None] | None = None  # in place of the overlay
    shorten: Callable[[list[Doubt], Options], list[Doubt]] | None = None  # the console's doubts, to fit on a screen
    closing_note: Callable[[Mapping[str, extras.Untargeted | None], Options], str] | None = None
    always_combines: bool = False  # even without --combine
    is_called_combined: bool = False  # its file is, even without --combine
    values: tuple[str, ...] = ()  # the words after --value that make it a sheet
    default_value: str = ""  # without one, it is a sheet only with --value

    def selection(self, options: Options) -> Selection:
        has_its_own = self.intensity and "intensity" not in options.given
        return replace(options.selection, intensity=self.intensity) if has_its_own else options.selection

    def value(self, options: Options) -> str:
        """What the cells of its sheet hold; empty if it is no sheet."""
        value = options.value if options.value in self.values else self.default_value
        return str(value) if options.format == "wide" else ""


@dataclass(frozen=True)
class ExchangeFormat:
    """A file type for other programs than spreadsheets. Its writer is in qgd2csv_extras."""

    extension: str  # in lower case, this is the word after --to
    help: str
    is_cut_short: _IsCutShort
    contents: tuple[Content, ...]  # that it can hold. They stand in for the tool's own of their names.
    more_suffixes: tuple[str, ...] = ()  # beyond those of its tool


@dataclass(frozen=True)
class Tool:
    """A converter, as the batch loop and the command line see it."""

    name: str
    extension: str
    summary: str
    examples: str
    contents: tuple[Content, ...]  # the default comes first
    layouts: str  # what wide and long mean, for --help
    flags: tuple[str, ...]  # which of the flags in `_add_content_flags` it takes, beyond those of its contents
    read: Callable[[Path, Options], Reading]
    draw: Callable[[Any, Options, Figure], None]  # the picture of --plot
    overlay: Callable[[Any, Options], Sequence[Traces | pd.DataFrame]]  # for --combine; a frame is a spectrum
    details: Callable[[Any], Facts]  # metadata that is too large for the info table
    suffixes: tuple[str, ...] = ("",)  # all that the names of its outputs can have
    exchange_formats: tuple[ExchangeFormat, ...] = ()
    mass_examples: str = '73,147,207 or 40:300, or an MRM transition in quotes, "160.1>59.0"'
    objections: Callable[[Options], Iterable[str]] | None = None  # what only this tool has against some flags

    def exchange_format(self, to: str) -> ExchangeFormat | None:
        return next((each for each in self.exchange_formats if each.extension.lower() == to), None)

    def suffixes_for(self, options: Options) -> list[str]:
        exchange_format = self.exchange_format(options.style.to)
        suffixes = [*self.suffixes, *(exchange_format.more_suffixes if exchange_format else ())]
        tables = dict.fromkeys(["", *(self.table_suffix(what, options) for what in options.what)])
        return [table + suffix for table in tables for suffix in suffixes]

    def table_suffix(self, what: str, options: Options) -> str:
        """What a table adds to the name of its input.

        One table alone has its input's name. Of several, only the default table keeps it.
        """
        return "" if len(options.what) == 1 or what == self.contents[0].name else f"_{what}"

    def content(self, what: str) -> Content:
        return next(content for content in self.contents if content.name == what)

    def takes(self, flag: str) -> bool:
        return flag in self.flags or bool(self.names_with(flag))

    def names_with(self, flag: str) -> tuple[str, ...]:
        return tuple(content.name for content in self.contents if flag in content.flags)

    def combined(self, options: Options) -> list[str]:
        """The words after --what whose tables are joined from the shares of all runs."""
        return [what for what in options.what if options.combine or self.content(what).always_combines]

    def of_batch(self, options: Options) -> list[str]:
        """The words after --what whose tables belong to no single input."""
        return [what for what in options.what if what in self.combined(options) or self.content(what).of_facts]

    def for_options(self, options: Options) -> Tool:
        """This tool with the contents of an exchange format in the place of its own.

        Of two such contents with one name, the later counts if the flags that it needs are given.
        """
        exchange_format = self.exchange_format(options.style.to)
        contents = {each.name: each for each in self.contents}
        for content in exchange_format.contents if exchange_format else ():
            if contents[content.name] in self.contents or content.needs.keys() <= options.given:
                contents[content.name] = content
        return replace(self, contents=tuple(contents.values()))


# ---- Batch: finding inputs and naming outputs ------------------------------------------------------------------------

_DEFAULT_INPUT_DIR = Path("input")
_PARTIAL = "_partial"
_JUNCTION_TAG = 0xA0000003
_MOST_FOLDERS = 2_000  # that are looked into merely to say what --recursive would find


@dataclass(frozen=True)
class _Input:
    path: Path
    relative_path: Path  # below the folder in which it was found; the outputs mirror this


def _is_input(name: str, extension: str) -> bool:
    return name.lower().endswith(extension) and not name.startswith("._")  # macOS leaves those beside real files


def _identity(path: AnyPath) -> str:
    """A text that is the same for every spelling of a path."""
    return os.path.realpath(os.path.expanduser(path)).casefold()


def _is_junction(path: Path) -> bool:
    """Whether a path is a junction.

    Windows' other kind of link to a folder. os.walk and glob follow it, even round in a circle.
    """
    try:
        return getattr(os.lstat(path), "st_reparse_tag", 0) == _JUNCTION_TAG
    except OSError:
        return False


def _walk(top: Path, on_error: Callable[[OSError], None] | None = None) -> Iterator[tuple[Path, list[str]]]:
    """Each folder from `top` down with the names of its files, in order. Links to folders are not followed."""
    for folder, subfolders, names in os.walk(top, onerror=on_error):
        subfolders[:] = sorted(name for name in subfolders if not _is_junction(Path(folder, name)))
        yield Path(folder), sorted(names)


def _glob(pattern: str) -> list[Path]:
    """Expand the wildcards in a path.

    Windows shells leave wildcards to us. A bracket is more often part of a name than of a pattern.
    """
    matches = glob.glob(pattern.replace("[", "[[]"), recursive=True) or glob.glob(pattern, recursive=True)
    paths = [Path(match) for match in sorted(matches)]
    if "**" not in pattern:
        return paths
    named_depth = len(Path(pattern.partition("**")[0]).parts)
    return [
        path
        for path in paths
        if not any(_is_junction(step) for step in (path, *path.parents) if len(step.parts) > named_depth)
    ]


@dataclass
class _InputFinder:
    """Turns the files, folders and wildcards of a command line into `inputs`, and what is not there into `errors`."""

    tool: Tool
    options: Options
    inputs: list[_Input] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    _other_files: set[Path] = field(default_factory=set)  # in the folders that were searched
    _in_subfolders: set[Path] = field(default_factory=set)  # that were not

    @property
    def input_dir(self) -> Path:
        return self.options.input_dir or _DEFAULT_INPUT_DIR

    def run(self) -> None:
        if not self.options.file and not self.options.paths:
            matches = [] if os.path.isdir(self.input_dir) else _glob(str(self.input_dir))
            for folder in [path for path in matches if path.is_dir()] or [self.input_dir]:
                self._add_folder(folder)
        for name in self.options.file:
            self._add(name, self._file_named(name) or self.paths_for(name))
        for name in self.options.paths:
            self._add(name, self.paths_for(name))

    def paths_for(self, name: str) -> list[Path]:
        """The files and folders that an argument stands for."""
        here = os.path.expanduser(name)
        if os.path.isdir(here):
            return [Path(here)]
        if not name:
            return []
        folders = [place for place in self.places(name) if os.path.isdir(place)]
        return self._file_named(name) or folders[:1] or self._matching(name)

    def runs_without_extension(self) -> list[Doubt]:
        """Warn of the runs in the folders that have no extension.

        They are not taken from a folder, but they are no files of another type either.
        """
        runs = []
        for path in sorted(self._other_files - {each.path for each in self.inputs}):
            if not re.fullmatch(r"\.[A-Za-z]\w{1,3}", path.suffix):
                with suppress(ReadError), open_container(path, self.tool.name):
                    runs.append(path)
        self._other_files -= set(runs)
        text = f"it is a run without {self.tool.extension} in its name, and is left out"
        return [Doubt(f"{text}; add that, or name the file itself", file=str(path)) for path in runs]

    def passed_over(self) -> str:
        """A line about the files that lie in the folders and are not converted."""
        taken = {each.path for each in self.inputs} | set(map(Path, self.options.user_tables))
        other_files = len(self._other_files - taken)
        in_subfolders = len(self._in_subfolders - taken)
        reasons = []
        if other_files:
            reasons.append(f"{other_files} of another type")
        if in_subfolders:
            reasons.append(f"{in_subfolders} in subfolders, which --recursive includes")
        total = other_files + in_subfolders
        return f"{total} {'file' if total == 1 else 'files'} passed over: {'; '.join(reasons)}." if total else ""

    def _add(self, name: str, paths: list[Path]) -> None:
        if not paths:
            self.errors.append(f"{name}: no such {self.tool.extension} file was found, here or in {self.input_dir}")
        for path in paths:
            if os.path.isdir(path):
                self._add_folder(path)
            else:
                self.inputs.append(_Input(path, Path(path.name)))

    def _add_folder(self, top: Path) -> None:
        failures: list[OSError] = []
        searched = list(itertools.islice(_walk(top, failures.append), None if self.options.recursive else 1))
        files = [folder / name for folder, names in searched for name in names]
        found = [path for path in files if _is_input(path.name, self.tool.extension)]
        below = [] if self.options.recursive else self._inputs_in_subfolders(top)
        self.inputs += [_Input(path, path.relative_to(top)) for path in found]
        self._other_files.update(path for path in set(files) - set(found) if not path.name.startswith("."))
        self._in_subfolders.update(below)

        errors = [f"{failure.filename}: {failure.strerror}" for failure in failures]
        if not found:
            errors = errors or [f"{top}: no {self.tool.extension} files found"]
            errors[-1] += "".join(f"; {cure}" for cure in self._cures(files, below))
        self.errors += errors

    def _inputs_in_subfolders(self, top: Path) -> list[Path]:
        subfolders = itertools.islice(_walk(top), 1, _MOST_FOLDERS)
        return [folder / name for folder, names in subfolders for name in names if _is_input(name, self.tool.extension)]

    def _cures(self, other_files: list[Path], in_subfolders: list[Path]) -> Iterator[str]:
        """What the user may have meant, when a folder has no input."""
        if in_subfolders:
            yield f"--recursive converts the {len(in_subfolders)} in its subfolders"
        names_here = next((names for _, names in _walk(Path())), [])
        if any(_is_input(name, self.tool.extension) for name in names_here):
            yield f"'{_TOOL_NAMES[self.tool.extension]} .' converts those in the current folder"
        for extension, tool in sorted(_TOOL_NAMES.items()):
            if any(_is_input(path.name, extension) for path in other_files):
                yield f"{tool} converts its {extension} files"

    def places(self, name: str) -> list[Path]:
        """Where a name may lie: here or in the input folder. For a bare name, a folder that the user named is first."""
        path = Path(os.path.expanduser(name))
        if self.options.input_dir and Path(name).name == name:
            return [self.input_dir / path, path]
        return [path, self.input_dir / path]

    def _file_named(self, name: str) -> list[Path]:
        """The one file of this name, to which the extension is added if need be."""
        endings = [self.tool.extension, self.tool.extension.upper(), self.tool.extension.title(), ""]
        if name.lower().endswith(self.tool.extension):
            endings = [""]
        for ending, place in itertools.product(endings, self.places(name)):
            if os.path.isfile(f"{place}{ending}"):
                return [Path(f"{place}{ending}")]
        return []

    def _matching(self, pattern: str) -> list[Path]:
        """What a wildcard matches, in the first place where it matches anything."""
        for place in self.places(pattern):
            paths = [path for path in _glob(str(place)) if _is_input(path.name, self.tool.extension) or path.is_dir()]
            if paths:
                return paths
        return []


@dataclass(frozen=True)
class _Job:
    """One input, and where its outputs go."""

    source: Path
    label: str  # its name in tables and metadata
    folder: Path
    stem: str
    scratch: _Scratch
    share_folder: Path  # where its shares of combined tables wait for those of the other jobs
    counters: dict[str, str] = field(default_factory=dict)  # by suffix: '_2' where another input has the name


def _labels(inputs: list[_Input]) -> list[str]:
    """Give each input a label of its own: its path below the folder that was searched, or else its whole path.

    The whole path of one can be the short path of another, which then takes its whole path too.
    """
    paths = [each.relative_path for each in inputs]
    while True:
        uses = Counter(paths)
        longer = [path if uses[path] == 1 else each.path for path, each in zip(paths, inputs, strict=True)]
        if longer == paths:
            return [path.as_posix().encode(errors="backslashreplace").decode() for path in paths]
        paths = longer


def _plan_jobs(tool: Tool, inputs: list[_Input], output_dir: Path) -> list[_Job]:
    """A job for each distinct file."""
    distinct: dict[str, _Input] = {}
    for each in inputs:
        distinct.setdefault(os.path.normcase(os.path.abspath(each.path)), each)
    share_folder = _scratch_folder(output_dir)
    jobs = []
    for each, label in zip(distinct.values(), _labels(list(distinct.values())), strict=True):
        folder = output_dir / each.relative_path.parent
        stem = each.path.stem if each.path.suffix.lower() == tool.extension else each.path.name
        jobs.append(_Job(each.path, label, folder, stem, _Scratch(_scratch_folder(folder)), share_folder))
    return jobs


def _settle_names(jobs: list[_Job], suffixes: Sequence[str], reserved: Iterable[Path]) -> None:
    """Make sure before any work that no two jobs can write one name, in any letter case.

    Names that are `reserved` for the batch have the first claim, then an input's own name, then one with a suffix, and
    then one with a counter.
    """
    unsettled = [(job, suffix + ending) for ending in ("", _PARTIAL) for suffix in suffixes for job in jobs]
    taken = {f"{path.parent}/{path.name}".casefold() for path in reserved}
    counters = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
    while unsettled:
        counter = next(counters)
        turned_away = []
        for job, suffix in unsettled:
            name = f"{job.folder}/{job.stem}{suffix}{counter}".casefold()
            if name in taken:
                turned_away.append((job, suffix))
            elif counter:
                job.counters[suffix] = counter
            taken.add(name)
        unsettled = turned_away


# ---- Batch: converting one file --------------------------------------------------------------------------------------


@dataclass
class _Outcome:
    """How a job ended."""

    written: list[Path] = field(default_factory=list)
    is_stamped: bool = False  # their names were taken
    kept: list[Path] = field(default_factory=list)  # the files that hold the outputs that were skipped
    facts: Facts = field(default_factory=dict)
    last_facts: Facts = field(default_factory=dict)  # which the info table has after the warnings
    sha256: str = ""
    notes: list[str] = field(default_factory=list)
    reminders: list[str] = field(default_factory=list)  # notes that the launcher's summary repeats
    doubts: list[Doubt] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    is_partial: bool = False
    made: set[str] = field(default_factory=set)  # the words after --what whose tables could be made
    untargeted: extras.Untargeted | None = None
    shares: extras.Shares | None = None  # with --combine

    def doubts_about(self, what: str) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.bears_on(what)]


def _describe_error(source: Path | str, error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"{source}: there is not enough memory to convert it"
    if isinstance(error, OSError):  # it is about an output, since those about an input have become ReadErrors
        return str(error)
    cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__} {error}"
    return f"{source}: {cause.removeprefix(f'{source}: ')}"


@dataclass
class _Outputs:
    """Files that are written together: those of one input, or one result of the whole batch."""

    tool: Tool
    options: Options
    source: object  # identifies the input, or the inputs
    path_of: Callable[[str, str], Path]  # the output with some suffix and extension
    outcome: _Outcome
    label: str = ""  # of the input; empty for a result of the batch
    files: dict[Path, _Output] = field(default_factory=dict)

    def recipe(self, what: str) -> str:
        options = self.options
        flags = [options.format, asdict(options.selection), options.background, options.encoding, options.value]
        if options.ionization != "EI":  # a later flag counts only when it is used, so that stored recipes stay valid
            flags.append(options.ionization)
        for content in map(self.tool.content, what.split(",")):
            if "targets" in content.flags:
                flags += [content.selection(options).intensity, *(target.facts() for target in options.targets)]
            if "standards" in content.flags and options.standards:
                flags += [options.line, options.standards.facts()]
        return _digest(RECIPE_PREFIX, [self.tool.name, self.source, what, flags])

    def provenance(self, what: str) -> Facts:
        """How an output was made."""
        options = self.options
        contents = list(map(self.tool.content, what.split(",")))
        selection = contents[0].selection(options) if len(contents) == 1 else options.selection
        flags = {**asdict(selection), "encoding": options.encoding, "salvage": options.salvage}
        content = {name: value for name, value in flags.items() if self.tool.takes(name)}
        if any("ionization" in each.flags for each in contents):
            content["ionization"] = options.ionization
        if options.background:
            content["background"] = options.background
        if any("targets" in each.flags for each in contents):
            content["targets"] = [target.facts() for target in options.targets]
        if options.standards and any("standards" in each.flags for each in contents):
            content.update(line=options.line, value=options.value, standards=options.standards.facts())
        if options.combine:
            content.update(combine=True, value=options.value)
        settings = {"what": what, "format": options.format, **content, **asdict(options.style)}
        return {"converter": self.tool.name, "version": __version__, "options": settings}

    def doubts(self, what: str, others: Iterable[Doubt] = ()) -> list[Doubt]:
        """The one list that every output of these tables shows."""
        tables = what.split(",")
        notes = as_doubts(self.tool.content(table).note for table in tables)
        every = [*self.options.doubts, *self.outcome.doubts, *others, *notes]
        return list({(each.file, each.text, each.subjects): each for each in every if each.bears_on(*tables)}.values())

    def _with_ending(self, facts: Facts, what: str, doubts: list[Doubt]) -> tuple[Facts, list[str]]:
        """The whole metadata, and those warnings that make it stale: not those on a mere flag, or on other inputs."""
        lines = {(d.text if d.file in ("", self.label) else f"{d.file}: {d.text}"): d for d in doubts}
        passing = [doubt for doubt in self.options.doubts if doubt.tables is None and (self.label or not doubt.file)]
        lasting = [line for line, doubt in lines.items() if doubt not in passing]
        digests = {"warnings_digest": _digest(_WARNINGS_PREFIX, lasting), "recipe": self.recipe(what)}
        return {**facts, "warnings": list(lines), **digests}, lasting

    def _add(self, suffix: str, extension: str, what: str, writer: _Writer, warnings: list[str] | None = None) -> None:
        exchange_format = self.tool.exchange_format(extension.lower())
        is_cut_short = exchange_format.is_cut_short if exchange_format else None
        self.files[self.path_of(suffix, extension)] = _Output(writer, self.recipe(what), warnings, is_cut_short)

    def add_product(self, what: str, suffix: str, product: Product, facts: Facts, progress: _Progress) -> None:
        """Add the files of one product to the outputs. `suffix` goes before that of each table or export."""
        style = self.options.style
        for table in product.tables.values():
            if style.to != "parquet" and table.rows >= _EXCEL_ROWS:
                cure = "select less with --rt" + (", take --format wide" if self.options.format == "long" else "")
                if style.to == "xlsx":
                    raise ValueError(f"{_too_long_for_excel(table)}; {cure}, or use --to csv or --to parquet")
                text = f"{_too_long_for_excel(table)}; {cure}, or read it in another program"
                self.outcome.doubts.append(Doubt(text, tables=(what,)))
        doubts = self.doubts(what)
        facts, warnings = self._with_ending(facts, what, doubts)
        for own, table in product.tables.items():
            writer = table_writer(replace(table, doubts=doubts), style, facts, progress)
            self._add(suffix + own, style.to, what, writer, warnings)
        if exchange_format := self.tool.exchange_format(style.to):
            for own, writer in product.writers(facts).items():
                self._add(suffix + own, exchange_format.extension, what, writer)

    def add_sidecars(self, facts: Callable[[str], Facts], draw: _Draw, title: str, more: Iterable[Doubt] = ()) -> None:
        """Add the JSON file and the picture, if they were asked for.

        There is one JSON file and one picture, however many tables there are.
        """
        what = ",".join(self.options.what)
        if self.options.metadata:
            metadata, warnings = self._with_ending(facts(what), what, self.doubts(what, more))
            self._add("", "json", what, partial(_write_json, metadata), warnings)
        if self.options.plot:
            self._add("", "png", what, partial(_write_png, draw, title, self.recipe(what)))

    def deliver(self, scratch: _Scratch | None = None) -> None:
        """Write or skip them, and record that in the outcome."""
        options = self.options
        outcome = self.outcome
        about_names: list[str] = []  # why a name that is taken stays so
        about_kept: list[str] = []
        kept = {}
        for plain, output in self.files.items() if options.skip_existing else ():
            if path := _file_that_holds(plain, output, not self.label, about_kept, about_names):
                kept[plain] = path
        writers = {plain: output.write for plain, output in self.files.items() if plain not in kept}
        inputs = [plain for plain in writers if options.overwrite and _identity(plain) in options.inputs]
        about_names += [
            f"{path} is an input or was just written, so the new output gets a time stamp" for path in inputs
        ]
        results = extras.results_for_launcher(options, self.source) if options.launcher and not self.label else None
        writers = results.entering(writers) if results else writers
        written = {}
        if writers:
            written = dict(zip(writers, save(writers, options.overwrite and not inputs, scratch), strict=True))
        elif self.files:
            outcome.notes.clear()  # the doubts stay: whoever closed the terminal has never seen them
        if results and self._make_current(results, kept, written):
            kept = {plain: plain for plain in kept}
            written = {plain: plain for plain in written}
            about_names.clear()
        outcome.kept = list(kept.values())
        outcome.written = list(written.values())
        outcome.is_stamped = outcome.written != list(writers) and not inputs
        outcome.doubts += as_doubts(about_kept + about_names, tables=())

    def _make_current(self, results: extras.Results, kept: dict[Path, Path], written: dict[Path, Path]) -> bool:
        """For the launcher, give a batch's results their plain names, if the older files can move. Says if they did."""
        results.enter_kept(kept)
        stamped = {plain: path for plain, path in (kept | written).items() if path != plain}
        if not stamped or any(_identity(path) in self.options.inputs for path in [*stamped, *stamped.values()]):
            return False
        moved = results.give_plain_names(stamped)
        self.outcome.reminders += moved.notes
        return moved.is_done


def _output_path_of_job(job: _Job, options: Options, outcome: _Outcome, suffix: str, extension: str) -> Path:
    if outcome.is_partial:
        suffix += _PARTIAL
    plain = job.folder / f"{job.stem}{suffix}{job.counters.get(suffix, '')}{options.suffix}.{extension}"
    if suffix in job.counters:
        outcome.doubts.append(Doubt(f"another input has the same name, so it gets {plain.name}", tables=()))
    return plain


class _FileConverter:
    """Reads one input, and writes its outputs."""

    def __init__(self, tool: Tool, options: Options, job: _Job) -> None:
        self._tool = tool
        self._options = options
        self._job = job
        self._reading = tool.read(job.source, options)
        self._outcome = _Outcome(facts={**self._reading.facts, "file": job.label}, sha256=self._reading.sha256)
        path_of = partial(_output_path_of_job, job, options, self._outcome)
        self._outputs = _Outputs(tool, options, self._reading.sha256, path_of, self._outcome, job.label)
        self._sample_name = str(self._reading.facts.get("sample_name", ""))
        for doubt in self._reading.doubts:
            is_quiet = doubt.is_quiet or not doubt.bears_on(*options.what)
            self._outcome.doubts.append(replace(doubt, file=job.label, is_quiet=is_quiet))

    def run(self, report: Callable[[float], None]) -> _Outcome:
        products = self._make_products()
        if not products:
            return _Outcome(errors=self._outcome.errors)
        if self._reading.damage:
            self._outcome.errors.append(f"{self._job.source}: {self._reading.damage}")
            self._outcome.is_partial = True
        if combined := self._tool.combined(self._options):
            self._store_shares({what: products.pop(what) for what in combined if what in products})
        if not products:
            return self._outcome

        rows = sum(table.rows for each in products.values() for table in each.tables.values())
        rows_done = 0

        def count_rows(more: int) -> None:
            nonlocal rows_done
            rows_done += more
            report(min(1, rows_done / max(1, rows)))  # rows that are compared first count twice

        for what, product in products.items():
            facts = self._metadata(what, with_details=self._options.style.to in ("parquet", "xlsx"))
            self._outputs.add_product(what, self._tool.table_suffix(what, self._options), product, facts, count_rows)
        title = f"{self._job.label}: {self._sample_name}".removesuffix(": ")
        own_pictures = [product.draw for product in products.values() if product.draw]
        draw = own_pictures[0] if own_pictures else partial(self._tool.draw, self._reading, self._options)
        self._outputs.add_sidecars(self._metadata, draw, title)
        self._outputs.deliver(self._job.scratch)
        return self._outcome

    def _make_products(self) -> dict[str, Product]:
        """Make all that was asked of a run. A table that cannot be made is an error, but costs none of the others."""
        products = {}
        outcome = self._outcome
        options = self._options
        for what in options.what:
            content = self._tool.content(what)
            try:
                product = content.make(self._reading, replace(options, selection=content.selection(options)))
            except ValueError as error:
                outcome.errors.append(_describe_error(self._job.source, error))
            else:
                products[what] = product
                outcome.made.add(what)
                outcome.untargeted = product.untargeted or outcome.untargeted
                outcome.notes += product.notes
                outcome.last_facts |= product.facts
                outcome.doubts += [replace(each, file=self._job.label, tables=(what,)) for each in product.doubts]
        return products

    def _store_shares(self, products: dict[str, Product]) -> None:
        """Set aside this run's shares of the combined tables, which are not written for each file."""
        job = self._job
        shares = extras.store_shares(self._tool, self._options, self._reading, products, job.label, job.share_folder)
        if self._options.metadata:
            own = texts_of(doubt for doubt in self._outcome.doubts if doubt.bears_on(*products))
            shares.metadata = {**self._metadata(",".join(products)), "warnings": own}
        self._outcome.shares = shares

    def _metadata(self, what: str, with_details: bool = True) -> Facts:
        details = self._tool.details(self._reading) if with_details else {}
        return {**self._outcome.facts, **self._outputs.provenance(what), "sha256": self._reading.sha256, **details}


def _attempt(tool: Tool, options: Options, job: _Job, report: Callable[[float], None]) -> _Outcome:
    """Convert one file. Nothing that goes wrong with it stops the batch."""
    try:
        with _without_numpys_warnings():
            return _FileConverter(tool, options, job).run(report)
    except Exception as error:
        return _Outcome(errors=[_describe_error(job.source, error)])


# ---- Batch: worker processes -----------------------------------------------------------------------------------------
# multiprocessing is imported where it is used, so that a single file does not pay for it.

_WORKER_BYTES = 200_000_000  # a worker needs this much memory, plus four times its file
_MOST_WORKERS = 60  # Windows can wait on 63 pipes at most
_Report = Callable[[int, float | _Outcome], None]  # is told a job's number, and its progress or its end


def _memory_bytes() -> int:
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total physical memory
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _default_workers(jobs: list[_Job]) -> int:
    """The number of workers, unless the user names one. As many as there are cores, within half of the memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    largest_file = max((os.path.getsize(job.source) for job in jobs if os.path.isfile(job.source)), default=0)
    fit_in_memory = _memory_bytes() // 2 // (_WORKER_BYTES + 4 * largest_file)
    return max(1, min(cores, fit_in_memory))


def _stop_signals() -> list[signal.Signals]:
    """The signals that stop a batch. Ctrl-C, kill, a closed terminal, and on Windows Ctrl-Break."""
    return [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def _shielding_new_workers() -> Iterator[None]:
    """Let a worker that starts now be deaf to Ctrl-C from its first moment, long before `_work` can see to that.

    A Ctrl-C that comes meanwhile reaches the parent when the block ends.
    """
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)  # a child inherits this
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        import multiprocessing.resource_tracker

        if multiprocessing.get_start_method() != "fork":
            multiprocessing.resource_tracker.ensure_running()  # when it starts, it lifts the block
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, _stop_signals())  # a child inherits this
        try:
            with _postponing_signals():
                yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)


@contextmanager
def _handling(numbers: Iterable[signal.Signals], handler: Callable[[int, Any], object]) -> Iterator[None]:
    """Handle these signals within the `with` block, and leave them as they were. Only the main thread can."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if is_main_thread}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def _postponing_signals() -> Iterator[None]:
    """Act on Ctrl-C and its kin only after the `with` block, whichever thread the system hands them to."""
    received: list[int] = []
    numbers = [number for number in _stop_signals() if signal.getsignal(number) is not None]  # None: not Python's
    try:
        with _handling(numbers, lambda number, _: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


def _wait_for_renames(scratch: Path) -> bool:
    """Keep a worker from starting to rename its files, or wait until it is done. Returns whether it had started."""
    try:
        (scratch / _TURN).mkdir(parents=True)
    except OSError:
        deadline = time.monotonic() + 60
        while os.path.isdir(scratch / _TURN) and time.monotonic() < deadline:
            time.sleep(0.05)
        return True
    return False


def _die_with_parent(scratch_folders: list[Path], guard: threading.Lock) -> None:
    """End a worker when its parent has gone, but not amid renames, while the old files have stepped aside.

    This is its second thread. The first may be busy, or wait on a pipe that its siblings hold open.
    """
    import multiprocessing

    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    guard.acquire()  # and never released, so that the first thread begins nothing new
    for folder in scratch_folders:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _work(tool: Tool, options: Options, pipe: Connection) -> None:
    """A worker's life: convert each job that comes down the pipe, for as long as the parent lives."""
    for number in _stop_signals():
        signal.signal(number, signal.SIG_IGN)  # the parent stops its workers, and cleans up after them
    scratch_folders: list[Path] = []
    guard = threading.Lock()
    watchdog = threading.Thread(target=_die_with_parent, args=(scratch_folders, guard), daemon=True)
    watchdog.start()
    with suppress(EOFError, OSError):
        while True:
            job = pipe.recv()
            scratch_folders[:] = [job.scratch.folder, job.share_folder]
            job = replace(job, scratch=_Scratch(job.scratch.folder, guard))
            outcome = _attempt(tool, options, job, pipe.send)
            pipe.send(outcome)
    watchdog.join()  # the pipe is broken, so the parent is gone


class _Pool:
    """Worker processes. Each has a pipe of its own, so one that dies takes only its own file with it."""

    def __init__(self, tool: Tool, options: Options, jobs: list[_Job]) -> None:
        self._tool = tool
        self._options = options
        self._jobs = jobs
        self._processes: list[Process] = []
        self._idle: list[Connection] = []
        self.busy: dict[Connection, int] = {}  # the number of each worker's job

    def start_job(self, number: int) -> None:
        pipe = self._idle.pop() if self._idle else self._start_worker()
        self.busy[pipe] = number
        with suppress(OSError):  # a dead worker shows when its pipe is read
            pipe.send(self._jobs[number])

    def relay(self, report: _Report) -> None:
        """Wait for news from the workers, but briefly: Windows notices Ctrl-C only between waits."""
        import multiprocessing.connection

        ready = multiprocessing.connection.wait(list(self.busy), timeout=0.2)
        for pipe, number in list(self.busy.items()):
            if pipe in ready:
                report(number, self._receive(pipe))

    def close(self, report: _Report) -> None:
        """End the workers. A worker that is renaming files is heard out, since the old ones may have stepped aside."""
        with _postponing_signals():  # workers obey nobody else, so a second Ctrl-C must not cut this short
            for pipe, number in list(self.busy.items()):
                was_renaming = _wait_for_renames(self._jobs[number].scratch.folder)
                while was_renaming and pipe in self.busy and pipe.poll(5):
                    report(number, self._receive(pipe))
            for process in self._processes:
                process.kill()
                process.join()
            for number in self.busy.values():
                shutil.rmtree(self._jobs[number].scratch.folder, ignore_errors=True)

    def _start_worker(self) -> Connection:
        import multiprocessing

        our_end, their_end = multiprocessing.Pipe()
        process = multiprocessing.Process(target=_work, args=(self._tool, self._options, their_end), daemon=True)
        with _shielding_new_workers():
            process.start()
            self._processes.append(process)
        their_end.close()
        return our_end

    def _receive(self, pipe: Connection) -> float | _Outcome:
        try:
            message: float | _Outcome = pipe.recv()
        except (EOFError, OSError):
            job = self._jobs[self.busy.pop(pipe)]
            shutil.rmtree(job.scratch.folder, ignore_errors=True)
            return _Outcome(errors=[f"{job.source}: its worker died, perhaps out of memory"])
        if isinstance(message, _Outcome):
            del self.busy[pipe]
            self._idle.append(pipe)
        return message


def _run_pool(tool: Tool, options: Options, jobs: list[_Job], workers: int, report: _Report) -> None:
    waiting = deque(range(len(jobs)))
    pool = _Pool(tool, options, jobs)
    try:
        while waiting or pool.busy:
            while waiting and len(pool.busy) < workers:
                pool.start_job(waiting.popleft())
            pool.relay(report)
    finally:
        pool.close(report)


# ---- Batch: results of the whole batch -------------------------------------------------------------------------------
# A table of the files' facts, and what --combine writes. The joining of runs is in qgd2csv_extras.


class _BatchResults:
    """Writes the outputs that belong to no single input."""

    def __init__(self, tool: Tool, options: Options, outcomes: dict[str, _Outcome]) -> None:
        """`outcomes` are by the labels of the inputs."""
        self._combined = tool.combined(options)
        if self._combined:
            outcomes = {label: outcomes[label] for label in extras.in_natural_order(outcomes)}
        self._tool = tool
        self._options = options
        self._outcomes = outcomes
        self._readable = [outcome for outcome in outcomes.values() if outcome.facts]
        self._shares = [outcome.shares for outcome in self._readable if outcome.shares]

    def write(self) -> dict[str, _Outcome]:
        """How the outputs of each word after --what fared. One that fails costs no other."""
        wanted = self._tool.of_batch(self._options) if self._readable else []
        results = {what: _Outcome(doubts=list(self._doubts_of_runs(what))) for what in wanted}
        for what in reversed(wanted):  # the first table brings the JSON file, which has the doubts of all
            try:
                outputs = self._outputs(what, results[what])
                if [what] == self._combined[:1]:
                    self._add_sidecars(outputs, [doubt for each in results.values() for doubt in each.doubts])
                outputs.deliver()
            except (OSError, ValueError, MemoryError) as error:
                results[what].errors.append(_describe_error(what, error))
        return results

    def _doubts_of_runs(self, what: str) -> Iterator[Doubt]:
        """The doubts and errors of the runs, for the batch's tables.

        The console has told of these. Whoever gets the table must also learn which files it lacks.
        """
        for label, outcome in self._outcomes.items():
            left_out = as_doubts(f"it is left out: {error}" for error in outcome.errors)
            for doubt in outcome.doubts_about(what) if what in outcome.made else left_out:
                yield replace(doubt, file=label, is_quiet=True)

    def _outputs(self, what: str, outcome: _Outcome) -> _Outputs:
        sources = [{"file": each.facts["file"], "sha256": each.sha256} for each in self._readable]
        failed = {label: each.errors[0].split(": ", 1)[-1] for label, each in self._outcomes.items() if not each.facts}
        ingredients = [*sources, failed] if failed else sources
        outputs = _Outputs(self._tool, self._options, ingredients, partial(self._output_path, what), outcome)
        content = self._tool.content(what)
        product = Product()
        if what in self._combined:
            product = extras.join(content, self._options, self._shares, outcome.doubts)
        if content.of_facts:
            rows = [
                {**each.facts, "warnings": texts_of(each.doubts_about(what)), **each.last_facts}
                for each in self._readable
            ]
            product.tables[""] = content.of_facts(rows)
        outcome.notes += product.notes
        outcome.doubts += product.doubts + as_doubts(product.notes, is_quiet=True)
        facts = {**product.facts, **outputs.provenance(what), "sources": sources}
        outputs.add_product(what, "", product, facts, lambda rows: None)
        return outputs

    def _add_sidecars(self, outputs: _Outputs, doubts: list[Doubt]) -> None:
        draw = partial(extras.draw_batch, self._tool, self._options, self._shares)
        files = [each.metadata for each in self._shares]
        title = f"{len(files)} {'run' if len(files) == 1 else 'runs'}"
        outputs.add_sidecars(lambda what: {**outputs.provenance(what), "files": files}, draw, title, doubts)

    def _output_path(self, what: str, suffix: str, extension: str) -> Path:
        stem = what
        if self._options.combine or self._tool.content(what).is_called_combined:
            stem = f"combined_{what}{suffix}{_PARTIAL if any(each.is_partial for each in self._readable) else ''}"
        return self._options.output_dir / f"{stem}{self._options.suffix}.{extension}"


# ---- Batch: the console and the loop ---------------------------------------------------------------------------------

_REPORT = "QGD2CSV_REPORT"  # the launcher names a file there with its orders, in which a converter leaves what it told


def _printable(text: str, encoding: str) -> str:
    """Write control characters, and those that a console lacks, as escapes."""
    text = re.sub(r"[\0-\x1f\x7f-\x9f]", lambda control: repr(control[0])[1:-1], text)
    if not "→".encode(encoding, "ignore"):
        text = text.replace("→", "->")
    return text.encode(encoding, "backslashreplace").decode(encoding)


class _Console:
    """Plain lines and, on a terminal, one progress bar below them."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._has_bar = not quiet and bool(sys.stderr and sys.stderr.isatty())
        self._bar = ""
        self._started_at = time.monotonic()
        self._drawn_at = 0.0
        self.doubts: list[Doubt] = []  # that are still to be told
        self._errors: list[str] = []
        self.told: dict[str, list[object]] = {"error": [], "warning": [], "note": [], "output": [], "facts": []}

    def say(self, text: str) -> None:
        if not self._quiet:
            self._print_line(text, sys.stdout)

    def remind(self, text: str) -> None:
        """Say what is no warning, but matters enough for the launcher's summary."""
        self.told["note"].append(text)
        self.say(text)

    def complain(self, text: str, kind: str = "error") -> None:
        self.told[kind].append(text)
        self._print_line(f"{kind}: {text}", sys.stderr)

    def tell(self, source: Path | str, outcome: _Outcome) -> None:
        """Report how a job ended. Its doubts and errors wait until the end, so that none scrolls away."""
        self.told["output"] += map(str, outcome.kept + outcome.written)
        self.told["facts"].append(outcome.facts)
        if outcome.kept:
            self.say(f"{source}: skipped, its output exists: {', '.join(map(str, outcome.kept))}")
        if outcome.written:
            hint = " (the name was taken; choose another with --suffix, or --overwrite)" if outcome.is_stamped else ""
            self.say(f"{source} -> {', '.join(map(str, outcome.written))}{hint}")
        elif outcome.errors and not outcome.kept:
            self.say(f"{source}: failed")
        for text in dict.fromkeys(outcome.notes):
            self.say(text if outcome.written else f"{source}: {text}")
        for text in outcome.reminders:
            self.remind(text)
        for doubt in outcome.doubts:  # a job's file is named as it was typed
            if not doubt.is_quiet:
                self.doubts.append(replace(doubt, file=str(source if outcome.facts else doubt.file or source)))
        self._errors += outcome.errors

    def tell_doubts_and_errors(self) -> None:
        """Print them all. Equal texts are told once, and those about one compound or target stand together."""
        lines: dict[tuple[str, int], dict[str, dict[str, str]]] = {}  # each file's text, by subject and gist
        numbers: dict[str, int] = {}
        for doubt in self.doubts:
            name, _, number = doubt.subjects[0] if doubt.subjects else EVERY_SUBJECT
            gists = lines.setdefault((name, numbers.setdefault(name, number)), {})
            gists.setdefault(doubt.gist or doubt.text, {})[doubt.file] = doubt.text
        for subject in sorted(lines, key=lambda subject: (subject[0] != "", subject[1])):
            for texts in lines[subject].values():
                file, text = min(texts.items())
                several = f"{text}: {len(texts)} files ({some_of(sorted(texts))})"
                self.complain(several if len(texts) > 1 else f"{file}: {text}".removeprefix(": "), "warning")
        for text in dict.fromkeys(self._errors):
            self.complain(text)

    def show_progress(self, files_done: int, files: int, fraction: float) -> None:
        now = time.monotonic()
        if not self._has_bar or (self._bar and now - self._drawn_at <= 0.05):
            return
        time_left = "?"
        if fraction:
            time_left = str(timedelta(seconds=round((now - self._started_at) * (1 / fraction - 1))))
        bar = f"[{'#' * int(20 * fraction):20}] {fraction:4.0%}  {files_done}/{files} files  {time_left} left"
        self._bar = bar.ljust(len(self._bar))[: shutil.get_terminal_size().columns - 1]
        self._drawn_at = now
        self._write("\r" + self._bar, sys.stderr)

    def clear_bar(self) -> None:
        if self._bar:
            self._write("\r" + " " * len(self._bar) + "\r", sys.stderr)
            self._bar = ""

    def _print_line(self, text: str, stream: TextIO | None) -> None:
        if stream is not None:  # pythonw has no streams
            self.clear_bar()
            self._write(_printable(text, getattr(stream, "encoding", None) or "utf-8") + "\n", stream)

    @staticmethod
    def _write(text: str, stream: TextIO) -> None:
        try:
            print(text, end="", file=stream, flush=True)
        except OSError:  # a closed pipe must cost neither the batch nor its exit status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run_jobs(tool: Tool, options: Options, jobs: list[_Job], console: _Console) -> list[_Outcome]:
    """Convert all files, and tell of them in the order of the jobs, whichever worker is the quickest."""
    outcomes: dict[int, _Outcome] = {}
    untold = deque(range(len(jobs)))
    fractions: dict[int, float] = {}  # of the jobs that are under way

    def report(number: int, message: float | _Outcome) -> None:
        if isinstance(message, _Outcome):
            outcomes[number] = message
            fractions.pop(number, None)
        else:
            fractions[number] = message
        while untold and untold[0] in outcomes:
            console.tell(jobs[untold[0]].source, outcomes[untold.popleft()])
        console.show_progress(len(outcomes), len(jobs), (len(outcomes) + sum(fractions.values())) / len(jobs))

    console.show_progress(0, len(jobs), 0)
    workers = min(len(jobs), options.jobs or _default_workers(jobs), _MOST_WORKERS)
    try:
        if workers > 1:
            _run_pool(tool, options, jobs, workers, report)
        else:
            for number, job in enumerate(jobs):
                report(number, _attempt(tool, options, job, partial(report, number)))
    finally:
        for number in sorted(outcomes.keys() & set(untold)):  # after an interruption
            console.tell(jobs[number].source, outcomes[number])
    return [outcomes[number] for number in sorted(outcomes)]


def _summary(outcomes: list[_Outcome], not_found: int, failed_tables: list[str]) -> str:
    """The last line of a batch. `failed_tables` are those of the whole batch."""
    failed = sum(bool(outcome.errors) for outcome in outcomes)
    skipped = sum(bool(outcome.kept) and not (outcome.written or outcome.errors) for outcome in outcomes)
    text = f"{len(outcomes) - failed - skipped} {'read' if failed_tables else 'converted'}"
    text += f", {failed + not_found + len(failed_tables)} failed"
    if failed_tables:
        text += f" ({'among them ' if failed + not_found else ''}the batch's table of {' and '.join(failed_tables)})"
    return f"{text}, {skipped} skipped." if skipped else f"{text}."


def _tell_notes(tool: Tool, options: Options, outcomes: dict[str, _Outcome], console: _Console) -> None:
    """Say what holds for each table that was made. `outcomes` are by the labels of the inputs."""
    for content in map(tool.content, options.what):
        made = {label: each.untargeted for label, each in outcomes.items() if content.name in each.made}
        if made and content.note:
            console.say(content.note)
        if made and content.closing_note and (text := content.closing_note(made, options)):
            console.remind(text)


def _run_batch(tool: Tool, options: Options, console: _Console) -> int:
    """Find the inputs, convert them, and return the exit status."""
    finder = _InputFinder(tool, options)
    finder.run()
    options = replace(options, doubts=(*options.doubts, *finder.runs_without_extension()))
    console.doubts += options.doubts
    for text in finder.errors:
        console.complain(text)
    jobs = _plan_jobs(tool, finder.inputs, options.output_dir)
    if not jobs:
        console.tell_doubts_and_errors()
        return 1
    orders = json.loads(Path(os.environ[_REPORT]).read_bytes()) if _REPORT in os.environ else {}
    if options.overwrite or orders:
        inputs = [*options.user_tables, *(str(job.source) for job in jobs), *orders.get("spared", [])]
        options = replace(options, inputs=frozenset(map(_identity, inputs)), launcher=orders)
    of_batch = tool.of_batch(options) if len(options.what) > 1 else []
    _settle_names(jobs, tool.suffixes_for(options), [options.output_dir / what for what in of_batch])
    try:
        options.output_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        console.complain(f"cannot create the output folder {options.output_dir}: {error.strerror}")
        return 1

    try:
        outcomes = _run_jobs(tool, options, jobs, console)
        by_label = {job.label: outcome for job, outcome in zip(jobs, outcomes, strict=False)}
        with _without_numpys_warnings():
            results = _BatchResults(tool, options, by_label).write()
        for what, outcome in results.items():
            console.tell(what, outcome)
    finally:
        shutil.rmtree(jobs[0].share_folder, ignore_errors=True)
        for shorten in filter(None, dict.fromkeys(tool.content(what).shorten for what in options.what)):
            console.doubts = shorten(console.doubts, options)
        console.tell_doubts_and_errors()
    failed_tables = [what for what, outcome in results.items() if outcome.errors]
    _tell_notes(tool, options, by_label, console)
    if _REPORT not in os.environ and (text := finder.passed_over()):
        console.say(text)
    console.say(_summary(outcomes, len(finder.errors), failed_tables))
    return 1 if finder.errors or failed_tables or any(outcome.errors for outcome in outcomes) else 0


# ---- Command line ----------------------------------------------------------------------------------------------------


class _Remember(argparse.Action):
    """Stores a flag's value as argparse does, and lists all values of all flags in `given`."""

    def __call__(self, parser: object, flags: argparse.Namespace, value: object, name: str | None = None) -> None:
        setattr(flags, self.dest, value)
        flags.given.setdefault(self.dest, []).append(value)


def _one_of(words: Iterable[str], **aliases: str) -> Callable[[str], str]:
    """An argparse type that takes these words in any letter case. `choices` then refuses any other."""
    spellings = {word.lower(): word for word in words} | aliases
    return lambda text: spellings.get(text.lower(), text)


def _checked(check: Callable[[str], object]) -> Callable[[str], str]:
    """An argparse type for text that stays text, and that reports what `check` has against it."""

    def parse(text: str) -> str:
        try:
            check(text)
        except (ValueError, LookupError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        return text

    return parse


def _contents(tool: Tool, text: str) -> list[str]:
    """The words of a --what, as the tool spells them."""
    names = [content.name for content in tool.contents]
    spell = _one_of(names, **{content.alias: content.name for content in tool.contents if content.alias})
    words = [spell(word) for word in text.replace(",", " ").split()] or [text]
    for word in words:
        if word not in names:
            raise argparse.ArgumentTypeError(f"invalid choice: {word!r} (choose from {', '.join(names)})")
    return words


def _folder(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _separator(text: str) -> str:
    if text.lower() in ("tab", r"\t"):
        return "\t"
    if len(text) != 1 or text not in ",;:| \t":
        raise argparse.ArgumentTypeError("the separator must be one of , ; : | a space, or the word tab")
    return text


def _boundary(text: str) -> float:
    try:
        boundary = float(text.replace(",", "."))
        nominal_masses(boundary)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return boundary


def _check_encoding(name: str) -> None:
    b"\xff".decode(name, "replace")


def _check_suffix(text: str) -> None:
    if re.search(r'[<>:"/\\|?*\0-\x1f]', text):
        raise ValueError('it becomes part of a file name, so it cannot hold a folder or any of < > : " / \\ | ? *')


def _add_basic_flags(parser: argparse.ArgumentParser, tool: Tool) -> None:
    add = parser.add_argument_group("basics").add_argument
    add("--input-dir", type=_folder, metavar="DIR", help=f"where the {tool.extension} files are (default: input)")
    add("--output-dir", type=_folder, metavar="DIR", default="output", help="where the tables go (default: output)")
    text = "a file, folder or wildcard, here or in the input folder"
    add("--file", action="append", default=[], metavar="X", help=text)
    names = ",".join(content.name for content in tool.contents)
    text = "which table (see above), or several separated by commas"
    add("--what", type=partial(_contents, tool), metavar=f"{{{names}}}", help=text)
    layouts = ("wide", "long")
    add("--format", type=_one_of(layouts), choices=layouts, default="wide", help=tool.layouts)


def _add_content_flags(parser: argparse.ArgumentParser, tool: Tool) -> None:
    """Add the flags that choose what a table holds. Each tool takes some of these. The others keep their defaults."""
    parser.set_defaults(**asdict(Selection()), background=None, encoding=None, ionization="EI", salvage=False)
    parser.set_defaults(targets=None, standards=None, line=LINES[0])
    group = parser.add_argument_group("contents")

    def add(flag: str, **settings: Any) -> None:
        if tool.takes(flag.removeprefix("--").replace("-", "_")):
            group.add_argument(flag, **settings)

    text = "keep these minutes: 5:12.5 (or 5-12.5), 5: or :12.5"
    add("--rt", type=_checked(_parse_times), metavar="A:B", help=text)
    text = f"for --what {' or '.join(tool.names_with('background'))}: subtract the mean spectrum of these minutes"
    add("--background", type=_checked(_parse_times), metavar="A:B", help=text)
    add("--mz", metavar="M", help=f"keep these masses: {tool.mass_examples}")
    text = f"for --what {' or '.join(tool.names_with('targets'))}: a CSV or .xlsx with name and rt / min, "
    text += "or with name, start / min and end / min"
    text += ", and mz for ions instead of the TIC. With --to msp, a spectrum of each" if tool.takes("mz") else ""
    add("--targets", metavar="FILE", help=text)
    text = f"for --what {' or '.join(tool.names_with('standards'))}: a CSV or .xlsx with a row per run: its file, "
    text += "its amounts under the names of the targets, and its dilution"
    add("--standards", metavar="FILE", help=text)
    text = "the calibration: with an intercept (default), through zero, or weighted by 1/x or 1/x2"
    add("--line", type=_one_of(LINES, **{"1/x^2": "1/x2", "1/x\N{SUPERSCRIPT TWO}": "1/x2"}), choices=LINES, help=text)
    add("--event", type=int, metavar="N", help="keep one event (acquisition channel) of the method")
    scales = ("stored", "vendor")
    text = (
        "stored (default for tables): as in the file, where every point contains a constant offset, usually 470. "
        "vendor: subtract that offset, as GCMSsolution does (default for areas, and for other file types)"
    )
    add("--intensity", type=_one_of(scales), choices=scales, help=text)
    text = "round m/z up to the next whole mass from this fraction on, such as 0.65"
    add("--mz-boundary", type=_boundary, metavar="F", help=text)
    text = "code page of names in the file, such as cp932 (Japanese) or cp1251 (Cyrillic)"
    add("--encoding", type=_checked(_check_encoding), metavar="NAME", help=text)
    text = (
        "for --to cdf and mzml: electron ionization (default), or positive or negative chemical ionization. "
        "The file does not record it, so check it against your method"
    )
    add("--ionization", type=_one_of(_IONIZATIONS), choices=_IONIZATIONS, help=text)
    add("--salvage", action="store_true", help="write what is whole of a damaged file to <name>_partial")


def _add_output_flags(parser: argparse.ArgumentParser, tool: Tool) -> None:
    add = parser.add_argument_group("outputs").add_argument
    types = [*_WRITERS, *(each.extension.lower() for each in tool.exchange_formats)]
    text = "file type (default: csv)" + "".join(f". {each.extension}: {each.help}" for each in tool.exchange_formats)
    spelling = _one_of(types, excel="xlsx", netcdf="cdf")
    add("--to", type=spelling, choices=types, default="csv", help=text)
    # Scripts may shorten --to like this, which argparse would otherwise confuse with --targets.
    add("--t", dest="to", type=spelling, choices=types, default="csv", help=argparse.SUPPRESS)
    add("--sep", type=_separator, default=",", metavar="C", help='CSV separator, such as ";" or tab')
    text = 'CSV decimal mark: "." or ","; a comma makes ";" the separator'
    add("--decimal", choices=(".", ","), default=".", metavar="C", help=text)
    text = "add this to the name of each output, as _peaks in <name>_peaks.csv"
    add("--suffix", type=_checked(_check_suffix), default="", metavar="TEXT", help=text)
    add("--metadata", action="store_true", help="also write the facts about each run to <name>.json")
    add("--plot", action="store_true", help="also draw each run to <name>.png")


def _add_batch_flags(parser: argparse.ArgumentParser, tool: Tool) -> None:
    add = parser.add_argument_group("batches").add_argument
    add("paths", action="store", nargs="*", metavar="PATH", help="files, folders or wildcards to convert")
    add("--recursive", action="store_true", help="include subfolders, and mirror them in the output")
    add("--combine", action="store_true", help="write one table for all runs, combined_<what>, instead of one for each")
    parser.set_defaults(value=None)
    if values := list(dict.fromkeys(value for content in tool.contents for value in content.values)):
        text = "with --combine: a row per run and a column per compound, peak name or target, which holds this"
        add("--value", type=_one_of(values), choices=values, help=text)
    add("--jobs", type=int, metavar="N", help="files at a time (default: as cores and memory allow)")
    add("--skip-existing", action="store_true", help="write only the outputs that no file holds yet")
    add("--overwrite", action="store_true", help="replace outputs (default: add a time stamp)")
    add("--quiet", action="store_true", help="print only warnings and errors")


def _make_parser(tool: Tool) -> argparse.ArgumentParser:
    contents = "".join(f"\n  {content.name:16}{content.help}" for content in tool.contents)
    parser = argparse.ArgumentParser(
        tool.name,
        usage="%(prog)s [options] [PATH ...]",
        description=f"{tool.summary}\n\ntables, chosen with --what (the first is the default):{contents}",
        epilog="examples:" + tool.examples,
        formatter_class=partial(argparse.RawDescriptionHelpFormatter, max_help_position=28),
        add_help=False,
    )
    parser.register("action", None, _Remember)
    parser.set_defaults(given={})
    _add_basic_flags(parser, tool)
    _add_content_flags(parser, tool)
    _add_output_flags(parser, tool)
    _add_batch_flags(parser, tool)
    add = parser.add_argument_group("about").add_argument
    add("-h", "--help", action="help", help="show this help")
    add("--version", action="version", version=f"%(prog)s {__version__}", help="show the version")
    add("--v", action="version", version=f"%(prog)s {__version__}", help=argparse.SUPPRESS)  # not short for --value
    return parser


def _overridden_values(given: dict[str, list[object]]) -> Iterator[str]:
    """Warn of each flag that was given twice with different values.

    The last of a repeated flag counts, so that a script's defaults can be overridden. But that is said.
    """
    for name, values in given.items():
        lost = [str(value) for value in values if value != values[-1]]
        if lost and name not in ("mz", "what"):
            yield f"--{name.replace('_', '-')} is given more than once: {values[-1]} is used, not {' or '.join(lost)}"


def _options_from(tool: Tool, flags: argparse.Namespace) -> Options:
    """Turn the parsed flags into options. The one place that reads argparse's untyped result."""
    separator = ";" if flags.decimal == "," and "sep" not in flags.given else flags.sep
    intensity = "vendor" if flags.to not in _WRITERS and "intensity" not in flags.given else flags.intensity
    what = [word for words in flags.given.get("what", []) for word in words]
    masses = ";".join(flags.given["mz"]) if "mz" in flags.given else None
    as_given = {each.name: getattr(flags, each.name) for each in fields(Options) if each.name in flags}
    worked_out = {
        "what": tuple(dict.fromkeys(what)) or (tool.contents[0].name,),
        "selection": Selection(flags.event, flags.rt, masses, intensity, flags.mz_boundary),
        "style": Style(flags.to, separator, flags.decimal),
        "given": frozenset(flags.given),
        "doubts": tuple(as_doubts(_overridden_values(flags.given))),
        "paths": tuple(flags.paths),
        "targets_file": flags.targets,
        "targets": (),
        "standards_file": flags.standards,
        "standards": None,
    }
    return Options(**cast(Any, as_given | worked_out))


def _exchange_objections(exchange_format: ExchangeFormat, options: Options) -> Iterator[str]:
    to = options.style.to
    possible = list(dict.fromkeys(content.name for content in exchange_format.contents))
    for what in sorted(set(options.what) - set(possible)):
        yield f"--to {to} cannot hold --what {what}; use --what {' or '.join(possible)}, or a table such as --to csv"
    for flag in sorted(options.given & {"format", "sep", "decimal"}):
        yield f"--{flag} is for tables; leave it out with --to {to}"


def _content_objections(tool: Tool, options: Options) -> Iterator[str]:
    """The reasons to refuse these flags. A flag must have a meaning for at least one of the tables."""
    contents = [tool.content(what) for what in options.what]
    meaningful = {flag for content in contents for flag in content.flags}
    meaningless = sorted(options.given & _FLAGS_OF_SOME_TABLES - meaningful)
    if meaningless:
        cures = [
            f"; it does with --to {each.extension.lower()}"
            for each in tool.exchange_formats
            if each.extension.lower() != options.style.to
            and any(one.name in options.what and set(meaningless) <= set(one.flags) for one in each.contents)
        ]
        yield f"--what {','.join(options.what)} does not go with --{' or --'.join(meaningless)}{''.join(cures[:1])}"
    for content in contents:
        for flag, example in content.needs.items():
            if flag not in options.given:
                yield f"--what {content.name} needs --{flag}, as in --{flag} {example}"
        if content.always_combines and content.values and options.format == "long":
            yield f"--what {content.name} has no long layout; leave out --format long"
    times = options.selection.rt
    if times and _parse_times(times).is_single and not all(content.at_one_time for content in contents):
        hints = [f"; a single time goes only with --what {one.name} alone" for one in tool.contents if one.at_one_time]
        yield f"--rt {times} is not a range such as 5:12.5{''.join(hints)}"


def _combining_objections(tool: Tool, options: Options) -> Iterator[str]:
    can_be_joined = options.style.to in _WRITERS or all(tool.content(what).join for what in options.what)
    if options.combine and not can_be_joined:
        yield f"--to {options.style.to} holds one run; leave out --combine, or use --to csv, parquet or xlsx"
    sheets = [content.name for content in tool.contents if options.value in content.values]
    if options.value and not set(sheets) & set(tool.combined(options)):
        yield f"--value needs --combine, and --what {' or '.join(sheets)}"
    if options.value and options.format == "long":
        yield "--format long has a column for every value; leave out --value"


def _objections(tool: Tool, options: Options) -> Iterator[str]:
    """What is wrong with this combination of flags."""
    if options.style.sep == options.style.decimal:
        yield '--sep and --decimal must differ, as in --sep ";" --decimal ,'
    if options.skip_existing and options.overwrite:
        yield "--skip-existing and --overwrite exclude each other"
    if options.jobs is not None and options.jobs < 1:
        yield "--jobs must be 1 or more"
    try:
        options.selection.mass_ranges()
    except ValueError as error:
        yield f"argument --mz: {error}"
    yield from _content_objections(tool, options)
    yield from _combining_objections(tool, options)
    if tool.objections:
        yield from tool.objections(options)
    exchange_format = tool.exchange_format(options.style.to)
    if exchange_format:
        yield from _exchange_objections(exchange_format, options)


def _without_stray_quotes(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> list[str]:
    r"""Mend the arguments in which a backslash has swallowed a quote.

    cmd.exe passes "my data\" --plot as the one argument my data" --plot, since to it \" is no closing quote.

    The backslash is lost, which matters only after a drive: D: alone is the current folder of that drive.
    """
    repaired = []
    for position, argument in enumerate(arguments, 1):
        path, quote, swallowed = re.sub(r'(?<![^\s=])([A-Za-z]:)"', r'\1\\"', argument).partition('"')
        if not quote or not path or swallowed[:1].strip() or os.path.lexists(argument):
            repaired.append(argument)
        elif swallowed.strip() and position < len(arguments):  # further quotes have been misread too
            cure = f"{path} without quotes" if path.endswith("\\") else f'"{path}" without it'
            parser.error(f"a backslash before the closing quote joined arguments; write {cure}")
        else:
            repaired += [path, *swallowed.replace('"', "").split()]
    return repaired


def _masses_after_flag(arguments: Sequence[str]) -> list[str]:
    """The masses that follow the value of --mz. The 91 of --mz 73 91, which argparse takes for a path."""
    masses: list[str] = []
    for position, argument in enumerate(arguments):
        if argument == "--mz" or argument.startswith("--mz="):
            following = arguments[position + (2 if argument == "--mz" else 1) :]
            masses += itertools.takewhile(re.compile(r"[,:]?\d[\d.,:>-]*|,").fullmatch, following)
    return masses


def _with_masses_from_paths(tool: Tool, options: Options, words: list[str]) -> Options:
    """Move these words from the paths to --mz, unless there are inputs of those names."""
    for word in words:
        if _InputFinder(tool, options).paths_for(word):
            text = f"{word} names an input, so it is not taken for a mass; separate masses with commas"
            options = replace(options, doubts=(*options.doubts, Doubt(text)))
        else:
            paths = list(options.paths)
            paths.remove(word)
            continues_list = word.startswith(",") or str(options.selection.mz).endswith(",")
            selection = replace(options.selection, mz=f"{options.selection.mz}{'' if continues_list else ';'}{word}")
            options = replace(options, paths=tuple(paths), selection=selection)
    return options


def _parse_options(tool: Tool, argv: Sequence[str] | None) -> Options:
    parser = _make_parser(tool)
    arguments = _without_stray_quotes(parser, sys.argv[1:] if argv is None else argv)
    options = _options_from(tool, parser.parse_intermixed_args(arguments))
    options = _with_masses_from_paths(tool, options, _masses_after_flag(arguments))
    for objection in _objections(tool.for_options(options), options):
        parser.error(objection)
    return options


def _user_table(tool: Tool, options: Options, name: str) -> str:
    """The path of a file of targets or of standards, which is sought here and in the input folder."""
    return str(next(filter(os.path.isfile, _InputFinder(tool, options).places(name)), name))


def _with_targets(tool: Tool, options: Options, path: str, console: _Console) -> Options:
    targets, doubts = read_targets(path, tool.takes("mz"), options.encoding)
    doubts = [replace(doubt, tables=tool.names_with("targets")) for doubt in doubts]
    console.say(extras.describe_targets(targets, os.path.basename(path), tool.takes("mz")))
    return replace(options, targets_file=path, targets=targets, doubts=(*options.doubts, *doubts))


def _with_standards(tool: Tool, options: Options, path: str, console: _Console) -> Options:
    standards, doubts, what_was_read = extras.read_standards(path, options.targets, options.encoding)
    doubts = [replace(doubt, tables=tool.names_with("standards")) for doubt in doubts]
    console.remind(what_was_read)
    return replace(options, standards_file=path, standards=standards, doubts=(*options.doubts, *doubts))


def run_tool(tool: Tool, argv: Sequence[str] | None) -> int:
    """Run a command and return its exit status."""
    options = _parse_options(tool, argv)
    tool = tool.for_options(options)
    console = _Console(options.quiet)
    # These would end the process at once. Treated as Ctrl-C, they leave it the time to clean up.
    fatal_signals = [number for number in _stop_signals() if signal.getsignal(number) == signal.SIG_DFL]
    try:
        if (to := options.style.to) in _WRITERS:
            require("pandas")  # once, and not in every forked worker
        require_extra(to, _FILE_TYPES[to].packages if to in _FILE_TYPES else [_OUR_EXTRAS])
        for what in options.what:
            require_extra(what, tool.content(what).packages)
        require_extra("plot", _FILE_TYPES["png"].packages if options.plot else [])
        require_extra("combined", [_OUR_EXTRAS] if options.combine else [])
        if options.targets_file is not None:
            options = _with_targets(tool, options, _user_table(tool, options, options.targets_file), console)
        if options.standards_file is not None:
            options = _with_standards(tool, options, _user_table(tool, options, options.standards_file), console)
        with _handling(fatal_signals if argv is None else [], signal.default_int_handler):
            return _run_batch(tool, options, console)
    except (ImportError, ReadError) as error:  # the second is about the user's tables, since each job catches its own
        console.complain(str(error))
        return 2
    except KeyboardInterrupt:
        console.complain("interrupted; finished outputs are kept, and --skip-existing resumes the batch")
        return 130
    finally:
        console.clear_bar()
        if _REPORT in os.environ:
            Path(os.environ[_REPORT]).write_text(json.dumps(console.told), encoding="ascii")


# ---- Tables that the commands share ----------------------------------------------------------------------------------


def _make_info(reading: Reading, options: Options) -> Product:
    """A run's row of the info table.

    The table belongs to the batch. It has all doubts about a file, of which the console needs only the general.
    """
    doubts = [replace(doubt, is_quiet=True) for doubt in reading.doubts if doubt.tables is not None]
    return Product(doubts=doubts, facts=reading.signal_facts())


def _info_table(rows: list[Facts]) -> Table:
    """Join the runs' rows into the info table.

    A column is numeric if all of its values have one numeric type, and otherwise text.
    """
    columns = {}
    for name in rows[0]:
        values = [row[name] for row in rows]
        between = " | " if name == "warnings" else " "
        values = [between.join(map(str, each))[:_EXCEL_CELL] if isinstance(each, list) else each for each in values]
        types = {type(value) for value in values if value is not None}
        dtype = "Int64" if types == {int} else "Float64" if types == {float} else "string"
        columns[name] = pd.Series(values, dtype=dtype)
    return Table.of(pd.DataFrame(columns))


INFO = Content(
    name="info",
    help="a row of facts per run, such as its sample name and date",
    make=_make_info,
    of_facts=_info_table,
)
PEAK_VALUES = ("area", "height", "rt")


def area_contents(*flags: str) -> tuple[Content, ...]:
    """The draft of the targets, their areas, and the concentrations with their lines. All take these flags too.

    The intensity offset would distort an ion that some scans lack, so here it is subtracted unless the user objects.
    """
    draft = Content(
        name="targets",
        help="a draft of the file for --targets, with the peaks that are found in the runs",
        make=extras.make_draft,
        flags=(*flags, "rt"),
        packages=DRAFTING_PACKAGES,
        intensity="vendor",
        join=extras.join_draft,
        draw_batch=extras.draw_draft,
        always_combines=True,
    )
    areas = Content(
        name="areas",
        help="the area of each target of --targets",
        make=extras.make_areas,
        flags=(*flags, "targets"),
        needs={"targets": "targets.csv"},
        packages=(_OUR_EXTRAS,),
        intensity="vendor",
        join=extras.join_areas,
        draw_batch=extras.draw_areas,
        shorten=extras.shorten_remarks,
        closing_note=extras.name_peaks_in_no_target,
        values=PEAK_VALUES,
        default_value="area",
    )
    concentrations = replace(
        areas,
        name="concentrations",
        help="each run's amounts, from its areas and the runs in --standards",
        make=extras.make_responses,
        flags=(*flags, "targets", "standards", "line"),
        needs={"targets": "targets.csv", "standards": "standards.csv"},
        join=extras.join_concentrations,
        draw_batch=extras.draw_calibration,
        closing_note=None,
        always_combines=True,
        is_called_combined=True,
        values=("area", "height"),
    )
    lines = replace(
        concentrations, name="calibration", help="the line behind each of those", join=extras.join_calibration
    )
    return draft, areas, concentrations, lines


def method_content(make: _Maker, last_part: str) -> Content:
    """The instrument's settings. `last_part` is what follows the column, such as its detector."""
    return Content(
        name="method",
        help=f"the settings of the column, oven, injector and {last_part}",
        make=make,
        packages=(_OUR_EXTRAS,),
        note="The method's flows, velocity and pressure are starting values: they can change as the oven heats.",
        join=extras.join_methods,
    )


# ---- The qgd2csv command ---------------------------------------------------------------------------------------------


def _read_for_command(path: Path, options: Options) -> Qgd:
    return _load(path, options.encoding, options.salvage, options.needs_checksum)


def _make_spectra(qgd: Qgd, options: Options) -> Product:
    return _tables_of(_subsets(qgd.records, options.selection), options.format, as_traces=options.combine)


def _make_tic(qgd: Qgd, options: Options) -> Product:
    """A run's TIC tables. --mz can be meant for another table of the same command."""
    return _tables_of(_subsets(qgd.records, replace(options.selection, mz=None), needs_spectra=False), "TIC")


def _make_bpc(qgd: Qgd, options: Options) -> Product:
    return _tables_of(_subsets(qgd.records, options.selection), "BPC")


def _make_spectrum(qgd: Qgd, options: Options) -> Product:
    spectrum = selected_spectrum(qgd.records, options.selection, options.background)
    return replace(product_of_spectrum(spectrum), tables={"": Table.of(spectrum.frame())})


def _make_peaks(qgd: Qgd, options: Options) -> Product:
    _subsets(qgd.records, options.selection, needs_spectra=False)  # a time outside the run is an error, here too
    return _peak_table(qgd, options.selection)


def _make_method(qgd: Qgd, options: Options) -> Product:
    return extras.method_of_gc_ms(qgd)


def _make_export(qgd: Qgd, options: Options) -> Product:
    return extras.exchange_files(qgd, options.style.to, options.selection, options.ionization)


def _drawn_chromatogram(options: Options) -> str:
    """Which chromatogram shows the tables best: 'TIC', 'BPC', or 'MS1' for that of each selected mass."""
    if options.selection.mz is not None and "MS1" in options.what:
        return "MS1"
    return "BPC" if "BPC" in options.what and "TIC" not in options.what else "TIC"


def _drawn_subsets(qgd: Qgd, options: Options) -> list[Subset]:
    if options.what == ("spectrum",):
        return []
    subsets = _subsets(qgd.records, options.selection, needs_spectra=_drawn_chromatogram(options) != "TIC")
    return [subset for subset in subsets if subset.kind != _UNKNOWN]


def _drawn_spectrum(qgd: Qgd, options: Options) -> Spectrum | None:
    """The spectrum that was asked for, to be drawn. If there is no such spectrum, its table has said so."""
    if "spectrum" in options.what:
        with suppress(ValueError):
            return selected_spectrum(qgd.records, options.selection, options.background)
    return None


def _draw_run(qgd: Qgd, options: Options, figure: Figure) -> None:
    """A panel for each kind of record, and below them a spectrum."""
    what = _drawn_chromatogram(options)
    selection = options.selection
    subsets = _drawn_subsets(qgd, options)
    spectrum = _drawn_spectrum(qgd, options)
    if not spectrum and subsets and subsets[0].kind == _SCAN:
        spectrum = _tallest_spectrum(subsets[0])

    panels = add_panels(figure, len(subsets) + (1 if spectrum else 0))
    for axes in panels:
        axes.set(xlabel="Retention time / min", ylabel=f"{selection.intensity.capitalize()} intensity / counts")
    if spectrum:
        _draw_spectrum(spectrum, panels[-1])
    for subset, axes in reversed(list(zip(subsets, panels, strict=False))):  # full scans last, for `label_peaks`
        if subset.kind != _SCAN or what == "MS1":
            title = "Ion chromatograms" if subset.kind == _SCAN else f"{subset.kind_name} traces"
            _draw_traces(_marked_traces(subset, "MS1"), title, axes)
        else:
            _draw_chromatogram(subset, what, axes)
            if not isinstance(qgd.peaks, Unreadable):
                label_peaks(axes, qgd.stored_peaks())


def _overlay_of_run(qgd: Qgd, options: Options) -> Sequence[Traces | pd.DataFrame]:
    """The chromatograms of each kind of record, and the spectrum that was asked for."""
    what = _drawn_chromatogram(options)
    spectrum = _drawn_spectrum(qgd, options)
    pieces = [block for subset in _drawn_subsets(qgd, options) for block in named_traces(subset, what)]
    return [*pieces, spectrum.positive().frame()] if spectrum else pieces


def _details(qgd: Qgd) -> Facts:
    saturated_points = _saturated_points(qgd.records).to_dict("records")
    return {"saturated_points": saturated_points, "missing_scans": _missing_scans(qgd.records)}


def _qgd_objections(options: Options) -> Iterator[str]:
    if options.combine and "MS1" in options.what and options.selection.mz is None:
        yield "--combine joins chromatograms; name masses with --mz, or use --what TIC"
    to = options.style.to
    selection = options.selection
    if "ionization" in options.given and to not in ("cdf", "mzml"):
        yield "--ionization is written only to --to cdf and --to mzml; leave it out"
    if to in ("cdf", "mzml") and selection.mz_boundary is not None and selection.mz is None:
        yield f"--to {to} keeps every m/z as stored, so --mz-boundary counts only with --mz; leave it out"


_SELECTING = ("event", "mz", "rt")
_SPECTRUM = Content(
    name="spectrum",
    help="one mass spectrum, at the time or over the range of --rt",
    make=_make_spectrum,
    flags=("background", *_SELECTING),
    needs={"rt": "6.55"},
    at_one_time=True,
)
_EXPORTED_SPECTRA = Content(
    name="MS1",
    help="the mass spectra, with every m/z as stored",
    make=_make_export,
    flags=(*_SELECTING, "ionization"),
)
_CDF = ExchangeFormat(
    extension="cdf",
    help="ANDI-MS netCDF, for AMDIS, MS-DIAL and OpenChrom",
    is_cut_short=extras.netcdf_is_cut_short,
    contents=(_EXPORTED_SPECTRA,),
)
_MZML = ExchangeFormat(
    extension="mzML",
    help="for MZmine and xcms",
    is_cut_short=extras.mzml_is_cut_short,
    contents=(_EXPORTED_SPECTRA,),
)
_MSP = ExchangeFormat(
    extension="msp",
    help="a spectrum, or that of each peak or target, for NIST MS Search",
    is_cut_short=extras.msp_is_cut_short,
    contents=(
        replace(_SPECTRUM, make=extras.make_msp_of_spectrum),
        Content(
            name="spectrum",
            help="the spectrum of each target",
            make=extras.make_msp_of_targets,
            flags=(*_SELECTING, "targets"),
            needs={"targets": "FILE"},
            join=extras.join_spectra,
            draw_batch=extras.draw_spectra,
        ),
        Content(
            name="peaks",
            help="the spectrum of each stored peak",
            make=extras.make_msp_of_peaks,
            flags=_SELECTING,
        ),
    ),
)
_QGD2CSV = Tool(
    name="qgd2csv",
    extension=".qgd",
    summary="Convert Shimadzu GC-MS .qgd files to tables.",
    examples="""
  qgd2csv                                  every .qgd in ./input to ./output
  qgd2csv example.qgd --what MS1,TIC       the spectra and the chromatogram
  qgd2csv data --what TIC --combine        all runs' chromatograms in one table
  qgd2csv data --what targets --plot       a draft of the targets for --what areas
  qgd2csv data --to mzml                   for other GC-MS software
  qgd2csv --format long --mz 73,147        a row per point, for two masses
  qgd2csv --decimal ","                    for Excel with a decimal comma
""",
    contents=(
        Content("MS1", "the mass spectra: the intensity at each m/z in each scan", _make_spectra, _SELECTING),
        Content("TIC", "the total ion chromatogram: each scan's summed intensity", _make_tic, ("event", "rt")),
        Content("BPC", "the base peak chromatogram: each scan's highest intensity, and its m/z", _make_bpc, _SELECTING),
        _SPECTRUM,
        Content(
            name="peaks",
            help="the peak table that GCMSsolution stored",
            make=_make_peaks,
            flags=("rt",),
            join=extras.join_peaks,
            values=PEAK_VALUES,
        ),
        *area_contents("event"),
        method_content(_make_method, "ion source"),
        INFO,
    ),
    layouts="wide (default): a row per scan and a column per whole mass. long: a row per point, with its exact m/z",
    flags=("intensity", "mz_boundary", "encoding", "ionization", "salvage"),
    read=_read_for_command,
    draw=_draw_run,
    overlay=_overlay_of_run,
    details=_details,
    objections=_qgd_objections,
    suffixes=_KIND_SUFFIXES,
    exchange_formats=(_CDF, _MZML, _MSP),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the qgd2csv command and return its exit status."""
    return run_tool(_QGD2CSV, argv)


def _as_module() -> ModuleType:
    """This very code, under the name by which qgd2csv_extras imports it.

    Started as a script, it is called __main__, and in a worker that is spawned __mp_main__. To import qgd2csv would
    then run the file again, and make a second `Doubt` and a second `ReadError`.
    """
    module = ModuleType("qgd2csv")
    vars(module).update(globals(), __name__="qgd2csv")
    return module


def _run_as_script() -> int:
    """Run the command as the module qgd2csv. IPython's %run, for one, then gets its own modules back."""

    def take_ours() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in ("qgd2csv", _OUR_EXTRAS)]
        return {name: sys.modules.pop(name) for name in names}

    before = take_ours()
    sys.modules["qgd2csv"] = _as_module()
    try:
        return main()
    finally:
        take_ours()
        sys.modules.update(before)


if __name__ == "__mp_main__":
    sys.modules["qgd2csv"] = _as_module()
if __name__ == "__main__":
    sys.exit(_run_as_script())
