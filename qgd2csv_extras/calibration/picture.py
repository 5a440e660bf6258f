"""A panel for each line, with its standards, its equation and its samples (docs/concentrations.md)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qgd2csv import Options, short_text

from ..areas import panels
from ..combining import overlay
from ..combining.shares import Share
from .results import ABOVE, BELOW, Calibration
from .tables import Calibrated

_FURTHEST = 1.6  # times the highest standard. A sample beyond that is drawn at the edge, or it would squeeze the rest.
_LEGEND_INCHES = 2.6
_BLUE = "#0072b2"
_ORANGE = "#d55e00"
_STYLES: dict[str, dict[str, Any]] = {
    "standard": {"marker": "o", "color": _BLUE, "markersize": 4.5, "zorder": 3},
    "doubtful standard": {"marker": "o", "color": _ORANGE, "markersize": 4.5, "zorder": 3},
    "sample": {"marker": "|", "color": "0.15", "markersize": 11},
    "sample outside the standards": {"marker": "|", "color": _ORANGE, "markersize": 11},
    "sample beyond the panel": {"marker": ">", "color": _ORANGE, "markersize": 6},
}


def _text(calibration: Calibration) -> list[str]:
    """The lines below a panel: the equation, and where the samples lie."""
    line = calibration.line
    if not line.rises:
        return [calibration.why_empty()]
    intercept = f" {'+' if line.intercept > 0 else '-'} {abs(line.intercept):.5g}" if line.intercept else ""
    r2 = "a single level" if calibration.is_single_level else f"r\N{SUPERSCRIPT TWO} = {line.r2:.4f}"
    places = [calibration.outside(each) for each in calibration.samples().values() if each.has_peak]
    counts = f"{places.count('')} within, {places.count(ABOVE)} above, {places.count(BELOW)} below"
    return [f"y = {line.slope:.6g} x{intercept}   ({line.kind}, {r2})", f"Samples with a peak: {counts}"]


def _marks(calibration: Calibration, edge: float) -> dict[str, list[tuple[float, float]]]:
    """The points of each style. The samples lie on the line."""
    line = calibration.line
    marks: dict[str, list[tuple[float, float]]] = {name: [] for name in _STYLES}
    for point in calibration.used:
        marks["doubtful standard" if point.remark else "standard"].append((point.amount, point.response.value))
    for response in calibration.samples().values() if line.rises else ():
        amount = calibration.amount(response)
        if amount > edge:
            marks["sample beyond the panel"].append((edge, line.slope * edge + line.intercept))
        elif response.has_peak:
            style = "sample outside the standards" if calibration.outside(response) else "sample"
            marks[style].append((amount, response.value))
    return marks


def _draw_line(calibration: Calibration, axes: Axes) -> None:
    line = calibration.line
    highest = max((point.amount for point in calibration.used), default=0)
    marks = _marks(calibration, _FURTHEST * highest)
    for style, points in marks.items():
        if points:
            axes.plot(*zip(*points, strict=True), linestyle="", **_STYLES[style])
    ends = [0, max((amount for points in marks.values() for amount, _ in points), default=0)]
    axes.plot(ends, [line.slope * end + line.intercept for end in ends], "-", color="0.55", linewidth=0.8, zorder=1)
    axes.set_title(short_text(calibration.name, 40), fontsize=10, y=1)
    axes.text(*panels.BELOW, "\n".join(_text(calibration)), transform=axes.transAxes, va="top", size=7, linespacing=1.3)


def draw(shares: Sequence[Share], options: Options, figure: Figure) -> None:
    """Draw the lines of a batch."""
    calibrated = Calibrated.of_command(shares, options)
    every_axes = panels.add(figure, [2] * len(calibrated.calibrations), _LEGEND_INCHES)
    for calibration, axes in zip(calibrated.calibrations, every_axes, strict=False):
        _draw_line(calibration, axes)
        axes.set_xlabel(short_text(calibrated.amount_of(calibration), 40), fontsize=8, labelpad=2)
        axes.set_ylabel(short_text(calibrated.response_of(calibration), 32), fontsize=8, labelpad=2)
    handles = [Line2D([], [], linestyle="", **style) for style in _STYLES.values()]
    note = "Samples are drawn on the line,\nwithout their dilution."
    figure.legend(handles, list(_STYLES), loc="upper right", title=note, **overlay.LEGEND_STYLE)
