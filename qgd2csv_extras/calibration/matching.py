"""Which run of a batch each row of the standards means."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping

from qgd2csv import some_of

from .standards import Row, Standards


def _spellings(file: str) -> Iterator[str]:
    """The ways to name a run by its file: with or without its extension, and with or without its folders."""
    parts = file.split("/")
    for first in range(len(parts)):
        path = "/".join(parts[first:])
        yield from (path, re.sub(r"(?i)\.(qgd|gcd)$", "", path))


class _Names:
    """The runs that a name fits. The whole name of a file counts first, and letter case only where it must."""

    def __init__(self, names_of_files: Mapping[str, Collection[str]]) -> None:
        self._exact: dict[str, list[str]] = {}
        self._in_any_case: dict[str, list[str]] = {}
        for file, names in names_of_files.items():
            for name in set(names):
                self._exact.setdefault(name, []).append(file)
            for name in {name.casefold() for name in names}:
                self._in_any_case.setdefault(name, []).append(file)

    def files(self, name: str) -> list[str]:
        return self._exact.get(name) or self._in_any_case.get(name.casefold(), [])


def rows_of_runs(standards: Standards, sample_names: Mapping[str, str], unread: Collection[str]) -> dict[str, Row]:
    """The row of each run that has one, by its file. Raises a ValueError that names the row and the cure.

    `sample_names` are those of the runs that were read, by their files.
    """
    every = [*sample_names, *unread]
    by_file = _Names({file: list(_spellings(file)) for file in every})
    by_sample_name = _Names({file: [name.strip()] for file, name in sample_names.items()})

    def run_of(row: Row) -> str:
        path = row.file.replace("\\", "/")
        files = [path] if path in every else by_file.files(path) if path else by_sample_name.files(row.sample_name)
        if not files:
            doubt = (
                f", unless it is one that could not be read ({some_of(list(unread))})" if unread and not path else ""
            )
            raise ValueError(
                f"no run of the batch is called so{doubt}; correct the name, add the run, or delete the row"
            )
        if len(files) > 1:
            raise ValueError(f"it fits {len(files)} files ({some_of(files)}); type one of those under 'file'")
        if files[0] in unread:
            raise ValueError("that run could not be read; copy it again from the instrument, or delete the row")
        return files[0]

    rows: dict[str, Row] = {}
    for row in standards.rows:
        try:
            file = run_of(row)
            if rows.setdefault(file, row) is not row:
                raise ValueError(f"row {rows[file].number} has that run too; delete one of the two")
        except ValueError as error:
            raise ValueError(f"{standards.source}: {row.label}: {error}") from None
    return rows
