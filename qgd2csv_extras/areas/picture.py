"""A panel for each target, with its limits and baselines, so that a chemist can check them (docs/areas.md)."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qgd2csv import MS_PER_MINUTE, Array, short_text

from ..combining import overlay
from ..combining.shares import Share
from ..targets.target import Target
from . import panels
from .area import Area, DrawnArea, is_grey
from .remarks import Bearing

_MOST_TRACES = 6  # of a target, that are named in a run's panel or get a panel of a batch
_MOST_COLOURS = 7  # more runs than these are grey, unless their cell is orange
_MOST_NAMED = 5  # orange runs, in a panel
_LEGEND_INCHES = 3.2
_CHARACTERS = 56  # in a line below a panel
_GREY = "0.45"
_PALE = "0.82"
_RED = "#b03000"


# ---- An area in its panel --------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Drawn:
    """An area as lines, lowered by a `level`. Each has its minutes in the first row, and its values in the second."""

    area: Area
    level: float = 0

    @classmethod
    def at_zero(cls, area: Area) -> _Drawn:
        """The signal with its baseline at about 0, so that a run with an offset does not flatten the others."""
        values = cls(area).baseline()[1] if area.ends else area.signal.values
        values = values[np.isfinite(values)]
        return cls(area, float(values.mean() if area.ends else values.min()) if len(values) else 0)

    def _line(self, ms: Array, values: Array) -> Array:
        return np.array([ms / MS_PER_MINUTE, values - self.level])

    def signal(self) -> Array:
        return self._line(self.area.signal.ms, self.area.signal.values)

    def summed(self) -> Array:
        """The signal between the limits that were used, or if there is no area, between the start and the end."""
        signal = self.area.signal
        if not self.area.ends:
            return self.signal()[:, signal.between(*self.area.limits)]
        first, last = self.area.ends
        inside = (first[0] < signal.ms) & (signal.ms < last[0])
        return self._line(*np.column_stack([first, [signal.ms[inside], signal.values[inside]], last]))

    def baseline(self) -> Array:
        """The height of the baseline at the limits."""
        ms = np.transpose(self.area.ends)[0]
        return self._line(ms, np.interp(ms, *np.transpose(self.area.thread)))

    def outline(self) -> Array:
        """The baseline, and the vertical lines that divide it from its neighbours.

        Listed targets show all of the baseline that they share, since the user chose that.
        """
        if not self.area.ends:
            return np.zeros((2, 0))
        lines = [self.baseline() if self.area.peak else self._line(*np.transpose(self.area.thread))]
        for (minutes, foot), (_, value) in zip(self.baseline().T, self.area.ends, strict=True):
            if not math.isclose(foot + self.level, value):
                lines.append(np.array([[minutes, minutes], [foot, value - self.level]]))
        return _in_one(lines)

    def scale(self) -> Array:
        """The values that must be in view: those that are summed, and their baseline."""
        values = np.concatenate([self.summed()[1], self.baseline()[1] if self.area.ends else []])
        return values[np.isfinite(values)]


def _in_one(lines: Sequence[Array]) -> Array:
    """Several lines as one with gaps, which is drawn much faster."""
    gap = np.full((2, 1), math.nan)
    return np.hstack([part for line in lines for part in (gap, line)][1:])


def _draw(areas: Sequence[_Drawn], axes: Axes, style: dict[str, Any], is_whole: bool = True) -> Line2D:
    """Draw some areas in one style: their whole signals, or only what is summed. Returns that line."""
    (line,) = axes.plot(*_in_one([each.signal() if is_whole else each.summed() for each in areas]), **style)
    outlines = _in_one([each.outline() for each in areas])
    axes.plot(*outlines, ".-", color=line.get_color(), linewidth=0.6, markersize=2.5, zorder=line.get_zorder())
    for each in areas:
        if each.area.signal.saturated is not None and each.area.signal.saturated.any():
            axes.plot(*each.signal()[:, each.area.signal.saturated], "x", color="black", zorder=4)
    return line


def _shade(drawn: _Drawn, axes: Axes, colour: Any) -> None:
    minutes, values = drawn.summed()
    axes.fill_between(minutes, np.interp(minutes, *drawn.baseline()), values, color=colour, alpha=0.2, linewidth=0)


def _quantity(areas: Sequence[Area]) -> str:
    """What a panel's axis shows: 'm/z 57 / counts', or for several traces 'Intensity / counts'."""
    names = {each.signal.name for each in areas}
    name = areas[0].signal.name[:30] if len(names) == 1 else "Intensity"
    units = dict.fromkeys(each.signal.unit or "as stored" for each in areas if each.signal.unit is not None)
    return f"{name} / {' or '.join(units)}" if units else name


def _set_up(axes: Axes, areas: Sequence[Area], drawn: Sequence[_Drawn]) -> None:
    """Give a panel the name, the start and the end of its target, and the scale of the areas that are drawn."""
    target = areas[0].target
    axes.set_title(short_text(target.name, 40), fontsize=10, y=1)
    axes.set_xlabel("Retention time / min", fontsize=8, labelpad=2)
    axes.set_ylabel(_quantity(areas), fontsize=8, labelpad=2)
    starts, ends = zip(*(each.view for each in areas), strict=True)
    axes.set_xlim(np.percentile(starts, 10, method="lower"), np.percentile(ends, 90, method="higher"))
    for limit in (target.start, target.end):
        axes.axvline(limit, color="0.4", linestyle=":", linewidth=1)
    values = np.concatenate([[], *(each.scale() for each in drawn)])
    if len(values):
        span = float(np.ptp(values)) or 1
        lowest_shown = np.nanmin(np.concatenate([values, *(each.signal()[1] for each in drawn)]))
        axes.set_ylim(max(lowest_shown, values.min() - 0.3 * span) - 0.05 * span, values.max() + 0.08 * span)


def _add_legend(axes: Axes, entries: Sequence[tuple[Line2D, str]]) -> None:
    """Put it below the panel, where it hides nothing."""
    style: Any = {"fontsize": 6.5, "handlelength": 1.5, "labelspacing": 0.2, "borderpad": 0, "borderaxespad": 0}
    shortened = [(line, short_text(label, _CHARACTERS)) for line, label in entries]
    overlay.legend_of(axes, shortened, loc="upper left", bbox_to_anchor=panels.BELOW, frameon=False, **style)


# ---- One run ---------------------------------------------------------------------------------------------------------


def _remark_lines(areas: Sequence[Area]) -> list[str]:
    """The remarks on a target's areas, in a few lines."""
    texts = [f"{each.signal.name}: {each.remark}" if areas[1:] else each.remark for each in areas if each.remark]
    lines = [line for text in texts for line in textwrap.wrap(text, _CHARACTERS + 4)]
    return lines if len(lines) <= 4 else [*lines[:3], "... and more in the table"]


def draw(areas: Sequence[Area], figure: Figure) -> None:
    """Draw a run's areas, each shaded between the limits that were used. The traces of a target have a colour each."""
    grouped: dict[Target, list[Area]] = {}
    for area in areas:
        grouped.setdefault(area.target, []).append(area)
    legend_lines = [min(len(own), _MOST_TRACES) if own[1:] else 0 for own in grouped.values()]
    lines_below = [count + len(_remark_lines(own)) for count, own in zip(legend_lines, grouped.values(), strict=True)]
    for own, count, axes in zip(grouped.values(), legend_lines, panels.add(figure, lines_below), strict=False):
        drawn = [_Drawn(area) for area in own]
        _set_up(axes, own, drawn)
        entries = []
        for each, style in zip(drawn, overlay.line_styles(len(own)), strict=True):
            entries.append((_draw([each], axes, {**style, "linewidth": 1}), each.area.signal.name))
            if each.area.ends:
                _shade(each, axes, style["color"])
        if count:
            _add_legend(axes, entries[:count])
        if lines := _remark_lines(own):
            text = "\n" * count + "\n".join(lines)
            axes.text(*panels.BELOW, text, transform=axes.transAxes, va="top", size=6.5, color=_RED, linespacing=1.3)


# ---- A batch ---------------------------------------------------------------------------------------------------------


@dataclass(frozen=True)
class _Column:
    """The runs of one target and trace, by their places in the batch, as the sheet has them."""

    areas: dict[int, Area]
    orange: list[int]  # from the largest area down

    @classmethod
    def of(cls, runs: dict[int, DrawnArea]) -> _Column:
        sizes = {number: float(np.nan_to_num(each.area.area)) for number, each in runs.items()}
        largest = max(sizes.values())
        orange = [
            number
            for number, each in runs.items()
            if each.area.remarks and not is_grey(each.area.bearings, sizes[number], largest, each.is_divisor)
        ]
        areas = {number: each.area for number, each in runs.items()}
        return cls(areas, sorted(orange, key=lambda number: -abs(sizes[number])))

    @property
    def with_peak(self) -> list[int]:
        return [number for number, area in self.areas.items() if area.ends and Bearing.NO_PEAK not in area.bearings]

    @property
    def named(self) -> list[int]:
        """The orange runs that are brought out. Of one that was not measured there is nothing to see."""
        return [number for number in self.orange if not math.isnan(self.areas[number].area)][:_MOST_NAMED]

    def counts(self, runs: int) -> str:
        """The line that counts a panel's runs. '12 of 19 runs have it, 3 orange, 1 not measured'."""
        empty = runs - sum(not math.isnan(area.area) for area in self.areas.values())
        orange = sum(not math.isnan(self.areas[number].area) for number in self.orange)
        more = [f", {count} {word}" for word, count in (("orange", orange), ("not measured", empty)) if count]
        return f"{len(self.with_peak)} of {runs} runs have it{''.join(more)}"


def _draw_column(column: _Column, shares: Sequence[Share], axes: Axes) -> None:
    """Draw the runs that have the peak, at their true size, and bring out the largest orange ones."""
    named = column.named
    others = [number for number in column.with_peak if number not in named]
    drawn = {number: _Drawn.at_zero(column.areas[number]) for number in [*others, *named]}
    _set_up(axes, list(column.areas.values()), list(drawn.values()))
    if len(shares) <= _MOST_COLOURS:
        styles = dict(enumerate(overlay.line_styles(len(shares))))
        for number in others:
            _draw([drawn[number]], axes, {**styles[number], "linewidth": 0.8})
    else:
        styles = dict(zip(named, overlay.line_styles(len(named)), strict=True))
        if others:
            axes.plot(*_in_one([drawn[number].signal() for number in others]), color=_PALE, linewidth=0.5)
            _draw([drawn[number] for number in others], axes, {"color": _GREY, "linewidth": 0.6}, is_whole=False)
    entries = [(Line2D([], [], linestyle=""), column.counts(len(shares)))]
    for number in named:
        line = _draw([drawn[number]], axes, {**styles[number], "linewidth": 1.6, "zorder": 3})
        kinds = "; ".join(remark.kind for remark in column.areas[number].remarks)
        entries.append((line, f"{overlay.short_path(shares[number].file)}: {kinds}"))
    _add_legend(axes, entries)


def draw_runs(shares: Sequence[Share], figure: Figure) -> None:
    """Draw the runs over each other, in a panel for each target and trace."""
    grouped: dict[Target, dict[str, dict[int, DrawnArea]]] = {}
    for number, share in enumerate(shares):
        for each in share.pieces(DrawnArea):
            traces = grouped.setdefault(each.area.target, {})
            runs = traces.setdefault(each.area.signal.name, {})
            if each.area.signal.name in itertools.islice(traces, _MOST_TRACES):
                runs[number] = each
    every = [(target, name, runs) for target, traces in grouped.items() for name, runs in traces.items()]
    shown = [(target, name, _Column.of(runs)) for target, name, runs in every if runs]
    lines_below = [1 + len(column.named) for _, _, column in shown]
    every_axes = panels.add(figure, lines_below, _LEGEND_INCHES, left_out=len(every) - len(shown))
    for (target, name, column), axes in zip(shown, every_axes, strict=False):
        _draw_column(column, shares, axes)
        if len(grouped[target]) > 1:
            axes.set_title(f"{axes.get_title()[:24]}, {name[:30]}", fontsize=9, y=1)
    note = "Each run that has the peak is drawn at its\ntrue size, with its baseline at 0.\n"
    note += "The dotted lines are the start and the end.\nUp to five orange runs are thick, and named."
    if len(shares) <= _MOST_COLOURS:
        overlay.add_legend(shares, figure, "upper right", note, linewidth=0.8)
    else:
        lines = [Line2D([], [], color=colour, linewidth=0.8) for colour in (_GREY, _PALE)]
        labels = ["what is summed", "the signal beside it"]
        figure.legend(lines, labels, loc="upper right", title=note, **overlay.LEGEND_STYLE)
