"""The runs with their drafted targets, in strips from which one can read times (docs/areas.md)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from qgd2csv import MS_PER_MINUTE, Array, short_text

from ..combining import overlay
from ..combining.shares import Share
from ..peaks.signals import Signal
from . import run_map
from .table import Draft
from .targets import Drafted

# In inches:
_WIDTH = 13.0
_STRIP = 2.6
_TITLE = 0.5
_LEGEND = 2.9
_NARROWEST = 1 / 45  # of a strip: the least that a target takes
_LOWEST = 1 / 12  # of a strip's height: the least that a peak takes
_COLUMNS = 1400  # of pixels in a strip, about
_SHADES = ("#0072b2", "#e69f00")
_LABEL_CHARACTERS = 22
_MOST_WITHOUT_MAP = 8  # runs


@dataclass(frozen=True)
class _Strip:
    start: float  # in minutes
    end: float
    targets: Sequence[tuple[str, Drafted]]
    is_overview: bool = False


def _strips(targets: Sequence[tuple[str, Drafted]]) -> list[_Strip]:
    """Divide the targets among strips. Each takes as many targets as leave its narrowest one wide enough."""
    rows: list[list[tuple[str, Drafted]]] = []
    for name, target in targets:
        together = [*(each for _, each in rows[-1]), target] if rows else []
        if not together or min(each.end - each.start for each in together) < _NARROWEST * (
            target.end - together[0].start
        ):
            rows.append([])
        rows[-1].append((name, target))
    strips = []
    for row in rows:
        start, end = row[0][1].start, row[-1][1].end
        margin = (end - start) * (0.03 if len(row) > 1 else 0.5)
        strips.append(_Strip(start - margin, end + margin, row))
    return strips


def _thinned(signal: Signal, strip: _Strip) -> Array:
    """Minutes and values, with the lowest at 0. Of the points in a column of pixels, the extremes are enough."""
    inside = signal.between(strip.start, strip.end)
    minutes = signal.ms[inside] / MS_PER_MINUTE
    values = signal.values[inside].astype(float)
    if (step := len(values) // _COLUMNS) > 2:
        firsts = np.arange(0, len(values), step)
        extremes = [extreme.reduceat(values, firsts) for extreme in (np.fmin, np.fmax)]
        minutes = np.repeat(minutes[firsts], 2)
        values = np.column_stack(extremes).ravel()
    return np.array([minutes, values - values[np.isfinite(values)].min(initial=math.inf)], np.float32)


def _ceiling(strip: _Strip, curves: dict[tuple[int, str], Array]) -> float:
    """The top of a strip's scale, which suits its smallest peak. A taller one is cut off, but its feet are in view."""
    tallest = max((np.nanmax(curve[1], initial=0) for curve in curves.values()), default=0)
    highest = [max(target.peaks.items(), key=lambda item: item[1].peak.height) for _, target in strip.targets]
    highest = [(key, found) for key, found in highest if key in curves and curves[key].size]
    if strip.is_overview or not highest:
        return float(tallest) or 1
    smallest = min(found.peak.height for _, found in highest)
    feet = [np.interp(found.peak.top, *curves[key]) - found.peak.height for key, found in highest]
    return float(min(tallest, max(smallest / _LOWEST, np.nanmax(feet) + 2 * smallest))) or 1


def _mark_targets(strip: _Strip, axes: Axes) -> None:
    for (name, target), shade in zip(strip.targets, itertools.cycle(_SHADES), strict=False):
        axes.axvspan(target.start, target.end, color=shade, alpha=0.13, linewidth=0)
        if not strip.is_overview:
            label = short_text(name, _LABEL_CHARACTERS)
            place = ((target.start + target.end) / 2, 0.98)
            backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
            axes.text(*place, label, transform=axes.get_xaxis_transform(), bbox=backing).set(
                rotation=90, ha="center", va="top", fontsize=7.5
            )


def _add_axes(figure: Figure, strip: _Strip, top: float, inches: float, left: float = 0.9) -> Axes:
    """Axes for the times of a strip. They are so many inches high, and their top and left margins are inches too."""
    width, height = figure.get_size_inches()
    axes = figure.add_axes((left / width, 1 - (top + inches) / height, (_WIDTH - 0.1 - left) / width, inches / height))
    axes.set_xlim(strip.start, strip.end)
    axes.xaxis.set_major_locator(MaxNLocator(16, steps=[1, 2, 5, 10]))
    axes.xaxis.set_minor_locator(AutoMinorLocator())
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.tick_params(labelsize=8)
    axes.yaxis.get_offset_text().set_fontsize(8)
    axes.set_xlabel("Retention time / min", fontsize=8, labelpad=2)
    return axes


def draw_runs(shares: Sequence[Share], figure: Figure) -> None:
    """Draw first the whole runs, as a map if they are many, and then the targets close up."""
    draft = Draft.of_shares(shares)
    targets = list(zip(draft.names, draft.targets, strict=True))
    first = min(run.span[0] for run in draft.runs)
    last = max(run.span[1] for run in draft.runs)
    whole = _Strip(first, max(last, first + 0.01), targets, is_overview=True)
    has_map = len(shares) > _MOST_WITHOUT_MAP
    strips = _strips(targets) if has_map else [whole, *_strips(targets)]

    curves: list[dict[tuple[int, str], Array]] = [{} for _ in strips]
    rows_of_map = []
    units: dict[str, None] = {}
    for number, share in enumerate(shares):
        signals = list(share.pieces(Signal))
        if has_map:
            rows_of_map.append(run_map.row_of(signals, whole.start, whole.end))
        for signal in signals:
            units[signal.unit or "as stored"] = None
            for strip, own in zip(strips, curves, strict=True):
                own[number, signal.name] = _thinned(signal, strip)

    above_strips = _TITLE + (run_map.inches(len(shares)) + 0.9 if has_map else 0)
    overlay.set_fixed_size(figure, _WIDTH + _LEGEND, max(above_strips + _STRIP * len(strips), _STRIP))
    note = "Each run starts from 0 in each strip.\nIn the close-ups, tall peaks are cut off."
    if has_map:
        files = [share.file for share in shares]
        margin = max(0.9, 0.3 + 0.06 * max(len(overlay.short_path(file)) for file in files))
        axes = _add_axes(figure, whole, _TITLE + 0.3, run_map.inches(len(shares)), margin)
        run_map.draw(rows_of_map, files, draft.targets, axes)
        note = f"{run_map.NOTE}\n\n{note}"
    styles = overlay.line_styles(len(shares))
    for number, (strip, own) in enumerate(zip(strips, curves, strict=True)):
        axes = _add_axes(figure, strip, above_strips + number * _STRIP + 0.2, _STRIP - 0.7)
        _mark_targets(strip, axes)
        for (run, _), curve in own.items():
            axes.plot(*curve, linewidth=0.7, **styles[run])
        ceiling = _ceiling(strip, own)
        axes.set_ylim(-0.03 * ceiling, 1.05 * ceiling if strip.is_overview else 1.4 * ceiling)
        axes.set_ylabel(f"Intensity / {' or '.join(units)}", fontsize=8)
    overlay.add_legend(shares, figure, "upper right", note, linewidth=0.8)
