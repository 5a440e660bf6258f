"""A run's share of a combined table. It waits in a scratch file, so that memory does not grow with the batch."""

from __future__ import annotations

import os
import pickle
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass
class Share:
    """The frames of one table, or the scripts' `Traces`, or what a sheet or a picture needs of a run's areas."""

    file: str
    sample_name: str
    path: Path
    piece_count: int = 0
    trace_names: list[str] = field(default_factory=list)
    rows: int = 0  # of a table
    types: dict[str, str] = field(default_factory=dict)  # of its columns
    is_ascii: bool = True  # its text, the names of the file and the sample included

    def pieces(self) -> Iterator[Any]:
        with self.path.open("rb") as stored:
            for _ in range(self.piece_count):
                yield pickle.load(stored)  # written by `_store` in this batch, never by a user

    def frames(self) -> Iterator[pd.DataFrame]:
        return (piece for piece in self.pieces() if isinstance(piece, pd.DataFrame))

    def titled_traces(self) -> Iterator[Any]:
        """Its traces, under names that say which run they are from."""
        return (replace(block, names=[f"{self.file}: {name}" for name in block.names]) for block in self.pieces())


def _note_frame(frame: pd.DataFrame, share: Share) -> None:
    share.rows += len(frame)
    for name, column in frame.items():
        is_text = column.dtype.kind == "O"
        share.types[str(name)] = "string" if is_text else str(column.dtype)
        if is_text:
            share.is_ascii &= all(text.isascii() for text in column.dropna().unique())


def _store(pieces: Iterable[Any], file: str, sample_name: str, path: Path) -> Share:
    share = Share(file, sample_name, path, is_ascii=(file + sample_name).isascii())
    with path.open("wb") as stored:
        for piece in pieces:
            pickle.dump(piece, stored, pickle.HIGHEST_PROTOCOL)
            share.piece_count += 1
            if isinstance(piece, pd.DataFrame):
                _note_frame(piece, share)
            else:
                share.trace_names += getattr(piece, "names", [])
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

    def add_product(self, what: str, product: Any, takes_its_shares: bool) -> None:
        """Of the scripts' `Product`: the frames of its tables, or what it offers in their place."""
        sources = {suffix: table.frames for suffix, table in product.tables.items()}
        for suffix, pieces in (sources | product.shares if takes_its_shares else sources).items():
            if share := self._stored(pieces()):
                self.tables[what, suffix] = share

    def add_picture(self, pieces: Iterable[Any]) -> None:
        self.picture = self._stored(pieces)

    def _stored(self, pieces: Iterable[Any]) -> Share | None:
        try:
            self.folder.mkdir(exist_ok=True)
            return _store(pieces, self.file, self.sample_name, self.folder / os.urandom(8).hex())
        except OSError as error:
            self.write_error = f"cannot write to {self.folder.parent}: {error.strerror or error}"
            return None


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts S2 before S10, in any letter case."""
    pieces = re.split(r"([0-9]+)", name.casefold())  # text and numbers alternate
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], name
