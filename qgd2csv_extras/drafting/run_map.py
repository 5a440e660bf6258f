"""A map of a batch: a row for each run, time across, and darkness for the logarithm of the signal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from qgd2csv import MS_PER_MINUTE, Array

from ..combining import overlay
from ..peaks.signals import Signal
from .targets import Drafted

_COLUMNS = 1200  # about one for each pixel
_ROW_INCHES = 0.135
_MOST_INCHES = 100  # beyond which the rows get lower
_DECADES = 5  # from black to white, at most
_EDGE = "#d55e00"
_NOT_RECORDED = "#cfe6f5"
NOTE = "In the map, darkness is the logarithm of the\nsignal above each run's lowest, and blue was\n"
NOTE += "not recorded. The lines are the targets' edges."


def inches(run_count: int) -> float:
    """The height of the map."""
    return min(_ROW_INCHES * run_count, _MOST_INCHES)


def row_of(signals: Sequence[Signal], start: float, end: float) -> Array:
    """A run's highest signal in each column from one minute to another, above its lowest. NaN where it has none."""
    row = np.full(_COLUMNS, np.nan)
    edges = np.linspace(start, end, _COLUMNS + 1) * MS_PER_MINUTE
    for signal in signals:
        is_finite = np.isfinite(signal.values)
        ms = signal.ms[is_finite]
        values = signal.values[is_finite].astype(float)
        if len(ms):
            values -= np.percentile(values, 5)
            own = np.interp((edges[1:] + edges[:-1]) / 2, ms, values, left=np.nan, right=np.nan)
            np.fmax.at(own, np.searchsorted(edges[1:-1], ms), values)
            row = np.fmax(row, own)
    return row


def draw(rows: Sequence[Array], files: Sequence[str], targets: Sequence[Drafted], axes: Axes) -> None:
    """Draw these rows over the times of the axes."""
    image = np.array(rows)
    highest = float(np.nanmax(image, initial=0)) or 1
    usual = float(np.median(image[image > 0])) if (image > 0).any() else 0
    lowest = min(max(usual, highest / 10**_DECADES), highest / 100)
    shades = colormaps["Greys"].with_extremes(bad=_NOT_RECORDED)
    extent = (*axes.get_xlim(), len(rows) - 0.5, -0.5)
    scale = LogNorm(lowest, highest)
    axes.imshow(np.maximum(image, lowest), shades, scale, extent=extent, aspect="auto", interpolation="nearest")
    axes.set_yticks(range(len(files)), [overlay.short_path(file) for file in files])
    axes.tick_params("y", length=0, labelsize=min(7, 52 * inches(len(files)) / len(files)))
    axes.tick_params("x", which="both", top=True, labeltop=True)
    edges = sorted({edge for target in targets for edge in (target.start, target.end)})
    axes.vlines(edges, *extent[2:], color=_EDGE, linewidth=0.6)
