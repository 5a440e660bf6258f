"""A run's share of a combined table. It waits in a scratch file, so that memory does not grow with the batch."""

from __future__ import annotations

import os
import pickle
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeGuard, TypeVar

import pandas as pd

from qgd2csv import Content, Doubt, Options, Product, Reading, Tool, Traces

_Piece = TypeVar("_Piece")


def _is_a(piece: object, kind: type[_Piece]) -> TypeGuard[_Piece]:
    """Know a piece by the name of its class. After a reload of qgd2csv, there are two classes `Traces`."""
    return any(each.__name__ == kind.__name__ for each in type(piece).__mro__)


@dataclass
class Share:
    """What a run gives to one table or picture: frames, traces, or a result of its own kind, such as its areas."""

    file: str
    sample_name: str
    path: Path | None = None  # of its scratch file
    held: Sequence[object] = ()  # its pieces, if it has no such file
    piece_count: int = 0
    trace_names: list[str] = field(default_factory=list)
    rows: int = 0  # of a table
    types: dict[str, str] = field(default_factory=dict)  # of its columns
    is_ascii: bool = True  # its text, the names of the file and the sample included

    def pieces(self, kind: type[_Piece]) -> Iterator[_Piece]:
        """The share's pieces of this kind, one at a time."""
        return (piece for piece in self._every_piece() if _is_a(piece, kind))

    def _every_piece(self) -> Iterator[object]:
        yield from self.held
        if self.path:
            with self.path.open("rb") as stored:
                for _ in range(self.piece_count):
                    yield pickle.load(stored)  # written by `_store` in this batch, never by a user

    def piece(self, kind: type[_Piece]) -> _Piece:
        """Its first piece of this kind."""
        return next(self.pieces(kind))

    def frames(self) -> Iterator[pd.DataFrame]:
        return self.pieces(pd.DataFrame)

    def titled_traces(self) -> Iterator[Traces]:
        """Its traces, under names that say which run they are from."""
        for block in self.pieces(Traces):
            yield replace(block, names=[f"{self.file}: {name}" for name in block.names])


@dataclass(frozen=True)
class Batch:
    """What one combined table is made of."""

    name: str  # of its file
    shares: Sequence[Share]  # one of each run
    value: str  # what the cells of a sheet hold; empty for any other table
    options: Options
    doubts: Sequence[Doubt]  # about the runs

    @property
    def is_workbook(self) -> bool:
        return self.options.style.to == "xlsx"


def _note_frame(frame: pd.DataFrame, share: Share) -> None:
    share.rows += len(frame)
    for name, column in frame.items():
        is_text = column.dtype.kind == "O"
        share.types[str(name)] = "string" if is_text else str(column.dtype)
        if is_text:
            share.is_ascii &= all(text.isascii() for text in column.dropna().unique())


def _store(pieces: Iterable[object], file: str, sample_name: str, path: Path) -> Share:
    share = Share(file, sample_name, path, is_ascii=(file + sample_name).isascii())
    with path.open("wb") as stored:
        for piece in pieces:
            pickle.dump(piece, stored, pickle.HIGHEST_PROTOCOL)
            share.piece_count += 1
            if isinstance(piece, pd.DataFrame):
                _note_frame(piece, share)
            elif _is_a(piece, Traces):
                share.trace_names += piece.names
    return share


@dataclass
class Shares:
    """All that a run gives to its batch."""

    file: str
    sample_name: str
    folder: Path  # the scratch folder of the batch
    tables: dict[tuple[str, str], Share] = field(default_factory=dict)  # by the word after --what, and the suffix
    picture: Share | None = None
    metadata: dict[str, object] = field(default_factory=dict)
    write_error: str = ""  # why they could not be stored, which is no fault of the run

    def stored(self, pieces: Iterable[object]) -> Share | None:
        """Put these pieces in a scratch file, or else note why that failed."""
        try:
            self.folder.mkdir(exist_ok=True)
            return _store(pieces, self.file, self.sample_name, self.folder / os.urandom(8).hex())
        except OSError as error:
            self.write_error = f"cannot write to {self.folder.parent}: {error.strerror or error}"
            return None


def store(
    tool: Tool, options: Options, reading: Reading, products: Mapping[str, Product], file: str, folder: Path
) -> Shares:
    """Set aside a run's shares: for each product the frames of its tables, or what it offers in their place."""
    shares = Shares(file, str(reading.facts.get("sample_name", "")), folder)
    for what, product in products.items():
        sources: dict[str, Callable[[], Iterable[object]]] = {
            suffix: table.frames for suffix, table in product.tables.items()
        }
        if options.format == "wide" or tool.content(what).join:
            sources |= product.shares
        for suffix, pieces in sources.items():
            if share := shares.stored(pieces()):
                shares.tables[what, suffix] = share
    if options.plot:
        content = with_own_picture(tool, options)
        if content is None:
            shares.picture = shares.stored(tool.overlay(reading, options))
        elif content.name in products:
            shares.picture = shares.stored(products[content.name].share_of_picture())
    return shares


def with_own_picture(tool: Tool, options: Options) -> Content | None:
    """The first combined table that brings a picture of its own, if any does."""
    return next((content for content in map(tool.content, tool.combined(options)) if content.draw_batch), None)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """A key that sorts S2 before S10, in any letter case."""
    pieces = re.split(r"([0-9]+)", name.casefold())  # text and numbers alternate
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], name
