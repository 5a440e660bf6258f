"""What the writers of exchange formats are handed. Times are in seconds, and masses in m/z."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qgd2csv import Array, Facts


@dataclass(frozen=True)
class Points:
    """The points of some scans, back to back."""

    count: Array  # per scan
    mz: Array
    intensity: Array

    def per_scan(self, extreme: np.ufunc, values: Array) -> Array:
        """The np.minimum or np.maximum of each scan's values; 0 for an empty scan."""
        has_points = self.count > 0
        starts = np.cumsum(self.count) - self.count
        extremes = np.zeros(len(self.count), values.dtype)
        extremes[has_points] = extreme.reduceat(values, starts[has_points])
        return extremes


@dataclass(frozen=True)
class Scans:
    """Records of one kind. Their points come in blocks, so that memory does not grow with the run."""

    kind: str  # 'scan', 'SIM' or 'MRM'
    ionization: str  # 'EI', 'PCI' or 'NCI', on the user's word
    numbers: Array  # their positions in the file, from 0
    seconds: Array
    events: Array
    totals: Array  # of all their points, selected or not
    counts: Array  # of their selected points
    blocks: Callable[[], Iterator[Points]]

    def time_doubts(self) -> list[str]:
        """Warn of times that do not rise. Other programs demand that they do."""
        cure = "keep one event with --event N" if (self.events != self.events[0]).any() else "leave them out with --rt"
        steps = np.diff(self.seconds)
        findings = {
            "fall, so xcms and MZmine will refuse the file": self.seconds[1:][steps < 0],
            "repeat, so PyMassSpec will refuse the file": self.seconds[1:][steps == 0],
        }
        return [
            f"the times of its {self.kind} records {finding}: "
            f"{len(times)} of them, the first at {times[0] / 60:.3f} min; {cure}"
            for finding, times in findings.items()
            if len(times)
        ]


def text_of(facts: Facts, name: str) -> str:
    """A fact as one line of valid text. What is not text, such as a control character, becomes U+FFFD."""
    return one_line(str(facts.get(name) or ""))


def run_name(facts: Facts) -> str:
    """The name of a run's file, without .qgd."""
    return re.sub(r"\.qgd$", "", text_of(facts, "file"), flags=re.IGNORECASE)


def one_line(text: str) -> str:
    text = re.sub(r"[\t\r\n\x85\u2028\u2029]+", " ", text)
    return re.sub(r"[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\N{REPLACEMENT CHARACTER}", text)


def provenance(facts: Facts) -> str:
    """The converter, its options and its input, for a format's comment field."""
    return json.dumps(
        {name: facts[name] for name in ("converter", "version", "options", "sha256", "recipe") if name in facts}
    )
