"""The spectrum of each target, as its MSP file has it."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from qgd2csv import label_ions, short_text

from ..combining import overlay
from ..exchange.msp import Entry
from . import panels

_DIGITS = 45  # of a label, that fit side by side in a panel


def draw(entries: Sequence[Entry], figure: Figure) -> None:
    """Draw a panel for each. Below it stands where the spectrum was taken."""
    for entry, axes in zip(entries, panels.add(figure, [1] * len(entries)), strict=False):
        axes.vlines(entry.mz, 0, entry.intensity, linewidth=1)
        axes.set_title(short_text(entry.compound, 40), fontsize=10, y=1)
        axes.set_xlabel("m/z", fontsize=8, labelpad=2)
        axes.set_ylabel("Intensity / counts", fontsize=8, labelpad=2)
        axes.set_xlim(entry.mz.min() - 5, entry.mz.max() + 5)
        origin = f"{overlay.short_path(entry.file)}, {entry.origin}".removeprefix(", ")
        axes.text(*panels.BELOW, origin, transform=axes.transAxes, va="top", size=6.5)
        label_ions(axes, entry.mz, entry.intensity, room=(_DIGITS, 12))
