"""A panel for each target, with its limits and baselines, so that a chemist can check them (docs/areas.md)."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qgd2csv import MS_PER_MINUTE, Array, short_text

from ..combining import overlay
from ..combining.shares import Share
from .area import Area
from .signals import Bearing
from .targets import Target

_MOST_PANELS = 120
_COLUMNS = 4
_PANEL_INCHES = (3.6, 2.6)
_LEGEND_INCHES = 3.2
_TITLE_INCHES = 0.5
_MOST_TRACES = 6  # of a target, that are named in a run's panel or get a panel of a batch
_MOST_COLOURS = 7  # more runs than these are grey, unless they have a remark
_MOST_NAMED = 5  # runs with a remark, in a panel
_MOST_FOR_NOISE = 20  # times
_ROOM = 0.6  # of the tallest run, up to which one with a remark is enlarged
_INVISIBLE = 1e-6  # of it
_CHARACTERS = 52  # in a line of a panel
_GREY, _RED = "0.65", "#b03000"


# ---- Panels ----------------------------------------------------------------------------------------------------------


def _add_panels(figure: Figure, targets: Sequence[Target], legend_inches: float, left_out: int = 0) -> list[Axes]:
    shown = targets[:_MOST_PANELS]
    columns = max(1, min(len(shown), _COLUMNS if len(shown) > 9 else 3))
    rows = max(1, math.ceil(len(shown) / columns))
    grid_width, grid_height = max(columns * _PANEL_INCHES[0], 6), max(rows * _PANEL_INCHES[1], 4)
    width, height = grid_width + legend_inches, grid_height + _TITLE_INCHES
    overlay.set_fixed_size(figure, width, height)
    for title in figure.texts:
        if len(shown) < len(targets) + left_out:
            title.set_text(f"{title.get_text()} ({len(shown)} of {len(targets) + left_out} panels)")
    panels = []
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
        panels.append(axes)
    return panels


@dataclass(frozen=True)
class _Drawn:
    """An area, lowered by a `level` and then enlarged by a `factor`."""

    area: Area
    level: float = 0
    factor: float = 1

    @classmethod
    def at_zero(cls, area: Area) -> _Drawn:
        """With its baseline at about 0, so that a run with an offset does not flatten the others."""
        values = cls(area).baseline()[1] if area.ends else area.signal.values
        values = values[np.isfinite(values)]
        return cls(area, float(values.mean() if area.ends else values.min()) if len(values) else 0)

    def signal(self) -> Array:
        """Minutes in the first row, and values in the second."""
        return np.array([self.area.signal.ms / MS_PER_MINUTE, (self.area.signal.values - self.level) * self.factor])

    def baseline(self, ms: Array | None = None) -> Array:
        """At these times, or else at the limits."""
        ms = np.transpose(self.area.ends)[0] if ms is None else ms
        return np.array(
            [ms / MS_PER_MINUTE, (np.interp(ms, *np.transpose(self.area.thread)) - self.level) * self.factor]
        )

    def outline(self) -> Array:
        """The baseline with any that it shares, and the vertical lines that divide the targets."""
        if not self.area.ends:
            return np.zeros((2, 0))
        lines = [np.transpose(self.area.thread)]
        for (ms, value), foot in zip(self.area.ends, _Drawn(self.area).baseline()[1], strict=True):
            lines += [np.array([[ms, ms], [foot, value]])] if not math.isclose(foot, value) else []
        return (_in_one(lines) - [[0], [self.level]]) * [[1], [self.factor]] / [[MS_PER_MINUTE], [1]]

    def scale(self) -> Array:
        """The values that must be in view: those between the limits, and their baseline."""
        target = self.area.target
        values = self.signal()[1][self.area.signal.between(target.start, target.end)]
        return np.concatenate([values, self.baseline()[1]]) if self.area.ends else values

    def span(self) -> float:
        values = self.scale()
        values = values[np.isfinite(values)]
        return float(np.ptp(values)) if len(values) else 0

    def enlarged(self, tallest: float) -> _Drawn:
        """By 2, 5, 10, 20 and so on. A run without a peak has only noise, which must not hide the others."""
        room, span = _ROOM * tallest, self.span()
        if span <= _INVISIBLE * tallest or 2 * span >= room:
            return self
        decade = 10 ** math.floor(math.log10(room / span))
        factor = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade * span <= room)
        return replace(self, factor=min(factor, _MOST_FOR_NOISE) if self.area.bearings == {Bearing.NO_PEAK} else factor)


def _in_one(lines: Sequence[Array]) -> Array:
    """Lines with gaps between them are drawn much faster than one by one."""
    gap = np.full((2, 1), math.nan)
    return np.hstack([part for line in lines for part in (gap, line)][1:])


def _draw(areas: Sequence[_Drawn], axes: Axes, style: dict[str, Any]) -> Line2D:
    """Several areas in one style. Returns the line of their signals."""
    (line,) = axes.plot(*_in_one([each.signal() for each in areas]), **style)
    outlines = _in_one([each.outline() for each in areas])
    axes.plot(*outlines, ".-", color=line.get_color(), linewidth=0.7, markersize=3, zorder=line.get_zorder())
    for each in areas:
        if each.area.signal.saturated is not None and each.area.signal.saturated.any():
            axes.plot(*each.signal()[:, each.area.signal.saturated], "x", color="black", zorder=4)
    return line


def _shade(drawn: _Drawn, axes: Axes, colour: Any) -> None:
    signal, (first, last) = drawn.area.signal, drawn.area.ends
    inside = (first[0] < signal.ms) & (signal.ms < last[0])
    ms, values = np.column_stack([first, [signal.ms[inside], signal.values[inside]], last])
    minutes, baseline = drawn.baseline(ms)
    axes.fill_between(minutes, baseline, values, color=colour, alpha=0.2, linewidth=0)


def _quantity(areas: Sequence[Area]) -> str:
    """What a panel's axis shows: 'm/z 57 / counts', or for several traces 'Intensity / counts'."""
    names = {each.signal.name for each in areas}
    name = areas[0].signal.name[:30] if len(names) == 1 else "Intensity"
    units = dict.fromkeys(each.signal.unit or "as stored" for each in areas if each.signal.unit is not None)
    return f"{name} / {' or '.join(units)}" if units else name


def _set_scale(areas: Sequence[_Drawn], axes: Axes, lines_of_text: int) -> None:
    """The scale is that of the target, whatever stands beside it. The text gets room above it."""
    axes.set_ylabel(_quantity([each.area for each in areas]), fontsize=8, labelpad=2)
    values = np.concatenate([each.scale() for each in areas])
    values = values[np.isfinite(values)]
    if len(values):
        span = float(np.ptp(values)) or 1
        lowest_shown = np.nanmin(np.concatenate([values, *(each.signal()[1] for each in areas)]))
        low = max(lowest_shown, values.min() - 0.5 * span)
        axes.set_ylim(low - 0.05 * span, values.max() + (0.08 + 0.13 * lines_of_text) * (values.max() - low or 1))


def _add_legend(axes: Axes, entries: Sequence[tuple[Line2D, str]], place: Any) -> None:
    style: Any = {"fontsize": 6, "handlelength": 1.5, "labelspacing": 0.2, "borderaxespad": 0.2, "edgecolor": "none"}
    shortened = [(line, short_text(label, _CHARACTERS)) for line, label in entries]
    overlay.legend_of(axes, shortened, loc=place, **style)


# ---- One run ---------------------------------------------------------------------------------------------------------


def _write_remarks(remarks: Iterable[str], axes: Axes) -> int:
    """Returns the number of lines."""
    lines = [line for remark in remarks for line in textwrap.wrap(remark, _CHARACTERS)]
    lines = lines if len(lines) <= 4 else [*lines[:3], "... and more in the table"]
    background = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    axes.text(0.02, 0.98, "\n".join(lines), transform=axes.transAxes, va="top", size=6.5, color=_RED, bbox=background)
    return len(lines)


def draw(areas: Sequence[Area], figure: Figure) -> None:
    """The traces of a target have a colour each."""
    grouped: dict[Target, list[_Drawn]] = {}
    for area in areas:
        grouped.setdefault(area.target, []).append(_Drawn(area))
    for own, axes in zip(grouped.values(), _add_panels(figure, list(grouped), legend_inches=0), strict=False):
        entries = []
        for drawn, style in zip(own, overlay.line_styles(len(own)), strict=True):
            entries.append((_draw([drawn], axes, {**style, "linewidth": 1}), drawn.area.signal.name))
            if drawn.area.ends:
                _shade(drawn, axes, style["color"])
        if len(own) > 1:
            _add_legend(axes, entries[:_MOST_TRACES], "center right")
        remarks = (
            f"{each.area.signal.name}: {each.area.remark}" if len(own) > 1 else each.area.remark
            for each in own
            if each.area.remark
        )
        _set_scale(own, axes, _write_remarks(remarks, axes))


# ---- A batch ---------------------------------------------------------------------------------------------------------


def _draw_panel(runs: dict[int, _Drawn], shares: Sequence[Share], axes: Axes) -> None:
    """The runs of one target and trace, by their places in the batch.

    Those with a remark are thick, enlarged and named: first those that have more than noise, and of those the tallest.
    """
    spans = {number: drawn.span() for number, drawn in runs.items()}
    doubtful = [number for number, drawn in runs.items() if drawn.area.remarks]
    doubtful.sort(key=lambda number: (runs[number].area.bearings == {Bearing.NO_PEAK}, -spans[number]))
    runs = runs | {number: runs[number].enlarged(max(spans.values())) for number in doubtful}
    sound = [number for number in runs if number not in doubtful]
    named, unnamed = doubtful, []
    if len(shares) <= _MOST_COLOURS:
        styles = dict(enumerate(overlay.line_styles(len(shares))))
        for number in sound:
            _draw([runs[number]], axes, {**styles[number], "linewidth": 0.8})
    else:
        named, unnamed = doubtful[:_MOST_NAMED], doubtful[_MOST_NAMED:]
        styles = dict(zip(named, overlay.line_styles(len(named)), strict=True))
        if sound:
            _draw([runs[number] for number in sound], axes, {"color": _GREY, "linewidth": 0.8})
    entries = []
    for number in named:
        line = _draw([runs[number]], axes, {**styles[number], "linewidth": 2, "zorder": 3})
        factor = f" \N{MULTIPLICATION SIGN}{runs[number].factor:,.0f}" if runs[number].factor > 1 else ""
        entries.append((line, f"{overlay.short_path(shares[number].file)}{factor}: {runs[number].area.remark}"))
    if unnamed:
        line = _draw([runs[number] for number in unnamed], axes, {"color": "black", "linewidth": 0.5, "zorder": 2.5})
        are_enlarged = any(runs[number].factor > 1 for number in unnamed)
        entries.append((line, f"{len(unnamed)} more with a remark{', enlarged if small' if are_enlarged else ''}"))
    if entries:
        _add_legend(axes, entries, "upper left")
    _set_scale(list(runs.values()), axes, len(entries))


def draw_runs(shares: Sequence[Share], figure: Figure) -> None:
    """All runs over each other, in a panel for each target and trace."""
    grouped: dict[Target, dict[str, dict[int, _Drawn]]] = {}
    for number, share in enumerate(shares):
        for area in share.pieces(Area):
            traces = grouped.setdefault(area.target, {})
            runs = traces.setdefault(area.signal.name, {})
            if area.signal.name in itertools.islice(traces, _MOST_TRACES):
                runs[number] = _Drawn.at_zero(area)
    every = [(target, name, runs) for target, traces in grouped.items() for name, runs in traces.items()]
    shown = [panel for panel in every if panel[2]]
    panels = _add_panels(figure, [target for target, _, _ in shown], _LEGEND_INCHES, len(every) - len(shown))
    for (target, name, runs), axes in zip(shown, panels, strict=False):
        _draw_panel(runs, shares, axes)
        if len(grouped[target]) > 1:
            axes.set_title(f"{axes.get_title()[:24]}, {name[:30]}", fontsize=9, y=1)
    note = "Each run is drawn with its baseline at 0.\n"
    note += "Those with a remark are named in their\npanel, and enlarged if they are small."
    if len(shares) <= _MOST_COLOURS:
        overlay.add_legend(shares, figure, "upper right", note, linewidth=0.8)
    else:
        grey = Line2D([], [], color=_GREY, linewidth=0.8)
        figure.legend([grey], ["a run without a remark"], loc="upper right", title=note, **overlay.LEGEND_STYLE)
