"""The launcher's list of the results of batches that it has written, in the file .written.json.

A CSV file has no room for a mark that would tell whether the user has changed it, so this list has its checksum. It
has no paths, so that it stays true when a folder is moved, or a result is renamed.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

_MOST_ENTRIES = 2_000


@dataclass(frozen=True)
class Entry:
    name: str  # the plain one
    checksum: str  # empty for a result that still holds, but that the user has changed
    start: str = ""  # tells one start of the launcher from the others
    answer: str = ""  # with any --suffix, by which the user keeps results apart
    runs: str = ""  # a digest of each thing that it was made from
    targets: str = ""
    standards: str = ""

    def fits(self, current: Entry) -> bool:
        """Whether all that this result was made from is what another was made from."""
        has_same_tables = self.targets in ("", current.targets) and self.standards in ("", current.standards)
        return self.runs == current.runs and has_same_tables


def read(ledger: Path) -> list[Entry]:
    """The entries, from the oldest on. Up to 1.6.0, the file had a checksum for each whole path."""
    with suppress(OSError, ValueError, TypeError):
        stored = json.loads(ledger.read_bytes())
        if isinstance(stored, dict):
            return [Entry(re.split(r"[\\/]", path)[-1], checksum) for path, checksum in stored.items()]
        return [Entry(**each) for each in stored]
    return []


def add(ledger: Path, entries: Iterable[Entry]) -> None:
    """Add entries in one step, which no interruption can cut short. To fail at that costs only a later move."""
    latest = {(each.name, each.checksum): each for each in read(ledger)}
    for each in entries:
        latest.pop((each.name, each.checksum), None)
        latest[each.name, each.checksum] = each
    scratch = ledger.with_suffix(".tmp")
    with suppress(OSError):
        scratch.write_text(json.dumps(list(map(asdict, latest.values()))[-_MOST_ENTRIES:], indent=1), encoding="ascii")
        os.replace(scratch, ledger)
