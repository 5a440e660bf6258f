"""A panel for each target, with its limits and baselines, so that a chemist can check them (docs/areas.md)."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..combining import overlay
from ..combining.shares import Share
from .integration import Area
from .targets import Target

_MOST_PANELS = 120
_COLUMNS = 4
_PANEL_INCHES = (3.6, 2.6)
_LEGEND_INCHES = 3.2
_TITLE_INCHES = 0.5
_MOST_IN_LEGEND = 6  # of a panel's traces
_REMARK_CHARACTERS = 52  # in a line


def _add_panels(figure: Figure, targets: Iterable[Target], legend_inches: float) -> dict[Target, Axes]:
    """The margins are fixed, since matplotlib would take minutes to fit a hundred panels."""
    every = list(dict.fromkeys(targets))
    shown = every[:_MOST_PANELS]
    columns = max(1, min(len(shown), _COLUMNS if len(shown) > 9 else 3))
    rows = max(1, math.ceil(len(shown) / columns))
    grid_width, grid_height = max(columns * _PANEL_INCHES[0], 6), max(rows * _PANEL_INCHES[1], 4)
    width, height = grid_width + legend_inches, grid_height + _TITLE_INCHES
    figure.set_layout_engine(None)
    figure.set_size_inches(width, height)
    for title in figure.texts:
        title.set_y(1 - 0.1 / height)
        if len(shown) < len(every):
            title.set_text(f"{title.get_text()} (the first {len(shown)} of {len(every)} targets)")
    panels = {}
    cell_width, cell_height = grid_width / columns, grid_height / rows
    for number, target in enumerate(shown):
        row, column = divmod(number, columns)
        left, bottom = column * cell_width + 0.75, (rows - 1 - row) * cell_height + 0.5
        axes = figure.add_axes(
            (left / width, bottom / height, (cell_width - 0.9) / width, (cell_height - 0.9) / height)
        )
        margin = (target.end - target.start) or 0.01
        axes.set_xlim(target.start - margin, target.end + margin)
        axes.set_title(" ".join(target.name.split())[:40], fontsize=10, y=1)
        axes.set_xlabel("Retention time / min", fontsize=8, labelpad=2)
        axes.tick_params(labelsize=7)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.yaxis.get_offset_text().set_fontsize(7)
        for limit in (target.start, target.end):
            axes.axvline(limit, color="0.4", linestyle=":", linewidth=1)
        panels[target] = axes
    return panels


def _draw_area(area: Area, axes: Axes, style: dict[str, Any], is_shaded: bool) -> Any:
    """Returns the line of the signal."""
    signal = area.signal
    minutes = signal.ms / 60_000
    (line,) = axes.plot(minutes, signal.values, linewidth=1, **style)
    if not math.isnan(area.area):
        inside = signal.between(area.target.start, area.target.end)
        ends = [inside.start, inside.stop - 1]
        axes.plot(minutes[ends], signal.values[ends], ".-", color=line.get_color(), linewidth=0.7, markersize=4)
        if is_shaded:
            baseline = np.interp(minutes[inside], minutes[ends], signal.values[ends])
            axes.fill_between(minutes[inside], baseline, signal.values[inside], color=line.get_color(), alpha=0.2, lw=0)
    if signal.saturated is not None and signal.saturated.any():
        axes.plot(minutes[signal.saturated], signal.values[signal.saturated], "x", color="black")
    return line


def _quantity(areas: Sequence[Area]) -> str:
    """What a panel's axis shows: 'm/z 57 / counts', or for several traces 'Intensity / counts'."""
    names = {each.signal.name for each in areas}
    name = areas[0].signal.name[:30] if len(names) == 1 else "Intensity"
    units = dict.fromkeys(each.signal.unit or "as stored" for each in areas)
    return f"{name} / {' or '.join(units)}"


def _finish(areas: Sequence[Area], axes: Axes, remarks: Iterable[str]) -> None:
    """The scale is that of the target, whatever stands beside it. The remarks get room above it."""
    axes.set_ylabel(_quantity(areas), fontsize=8, labelpad=2)
    shown = np.concatenate([each.signal.values for each in areas])
    inside = np.concatenate(
        [each.signal.values[each.signal.between(each.target.start, each.target.end)] for each in areas]
    )
    lines = [line for remark in remarks for line in textwrap.wrap(remark, _REMARK_CHARACTERS)]
    lines = lines if len(lines) <= 4 else [*lines[:3], "... and more in the table"]
    background = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    axes.text(
        0.02, 0.98, "\n".join(lines), transform=axes.transAxes, va="top", fontsize=6.5, color="#b03000", bbox=background
    )
    if np.isfinite(inside).any():
        low, high = shown[np.isfinite(shown)].min(), inside[np.isfinite(inside)].max()
        span = (high - low) or 1
        axes.set_ylim(low - 0.05 * span, high + (0.08 + 0.1 * len(lines)) * span)


def _by_target(areas: Iterable[Area]) -> dict[Target, list[Area]]:
    grouped: dict[Target, list[Area]] = {}
    for area in areas:
        grouped.setdefault(area.target, []).append(area)
    return grouped


def draw(areas: Sequence[Area], figure: Figure) -> None:
    """One run. The traces of a target have a colour each."""
    grouped = _by_target(areas)
    for target, axes in _add_panels(figure, grouped, legend_inches=0).items():
        own = grouped[target]
        styles = overlay.line_styles(len(own))
        lines = [_draw_area(area, axes, style, is_shaded=True) for area, style in zip(own, styles, strict=True)]
        if len(own) > 1:
            names = [area.signal.name for area in own[:_MOST_IN_LEGEND]]
            axes.legend(lines[: len(names)], names, fontsize=6, loc="center right", handlelength=1)
        _finish(own, axes, dict.fromkeys(area.remark for area in own))


def draw_runs(shares: Sequence[Share], figure: Figure) -> None:
    """All runs over each other, with a colour each."""
    runs = [_by_target(share.pieces()) for share in shares]
    panels = _add_panels(figure, (target for run in runs for target in run), _LEGEND_INCHES)
    for target, axes in panels.items():
        for run, style in zip(runs, overlay.line_styles(len(runs)), strict=True):
            for area in run.get(target, []):
                _draw_area(area, axes, style, is_shaded=False)
        doubtful = sum(any(area.remark for area in run.get(target, [])) for run in runs)
        remarks = [f"a remark in {doubtful} of {len(runs)} runs"] if doubtful else []
        _finish([area for run in runs for area in run.get(target, [])], axes, remarks)
    overlay.add_legend(shares, figure, "upper right")
