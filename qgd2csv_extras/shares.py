"""A run's share of a combined table. It waits in a scratch file, so that memory does not grow with the batch."""

from __future__ import annotations

import pickle
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Share:
    """Either the frames of one table, or traces: frames of 'rt / ms' and one more column, whose name is the trace's."""

    file: str
    sample_name: str
    path: Path
    frame_count: int
    rows: int
    types: dict[str, str]  # of its columns
    non_ascii: str  # a character of its text that is not ASCII, if there is one

    def frames(self) -> Iterator[pd.DataFrame]:
        with self.path.open("rb") as stored:
            for _ in range(self.frame_count):
                yield pickle.load(stored)  # written by `store` in this batch, never by a user


def store(frames: Iterable[pd.DataFrame], file: str, sample_name: str, path: Path) -> Share:
    frame_count = rows = 0
    types = {}
    characters = set(file + sample_name)
    with path.open("wb") as stored:
        for frame in frames:
            pickle.dump(frame, stored, pickle.HIGHEST_PROTOCOL)
            frame_count += 1
            rows += len(frame)
            for name, column in frame.items():
                is_text = column.dtype.kind == "O"
                types[str(name)] = "string" if is_text else str(column.dtype)
                if is_text:
                    characters.update(*column.dropna().unique())
    non_ascii = min((character for character in characters if not character.isascii()), default="")
    return Share(file, sample_name, path, frame_count, rows, types, non_ascii)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts S2 before S10, in any letter case."""
    pieces = re.split(r"([0-9]+)", name.casefold())  # text and numbers alternate
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], name
