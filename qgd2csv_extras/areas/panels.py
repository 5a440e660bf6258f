"""A grid of small panels, one for each target, with room for some lines of text below each."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..combining import overlay

BELOW = (-0.1, -0.27)  # where the text below a panel starts, in widths and heights of the panel
_MOST_PANELS = 120
_MOST_COLUMNS = 4

# In inches:
_WIDTH = 3.6  # of a panel with its margins
_HEIGHT = 1.7  # of a panel without them
_LEFT = 0.75
_RIGHT = 0.15
_ABOVE = 0.4
_UNDER = 0.55
_LINE = 0.125
_TITLE = 0.5


def add(figure: Figure, lines_below: Sequence[int], legend_inches: float = 0, left_out: int = 0) -> list[Axes]:
    """A panel for each of these numbers of lines, up to the limit. The title counts those that are left out."""
    shown = lines_below[:_MOST_PANELS]
    columns = max(1, min(len(shown), _MOST_COLUMNS if len(shown) > 9 else 3))
    rows = [shown[row * columns : (row + 1) * columns] for row in range(math.ceil(len(shown) / columns))]
    heights = [_ABOVE + _HEIGHT + _UNDER + _LINE * max(row) for row in rows]
    cell_width = max(columns * _WIDTH, 6) / columns
    width = columns * cell_width + legend_inches
    height = _TITLE + max(sum(heights), 3)
    overlay.set_fixed_size(figure, width, height)
    if len(shown) < len(lines_below) + left_out:
        for title in figure.texts:
            title.set_text(f"{title.get_text()} ({len(shown)} of {len(lines_below) + left_out} panels)")
    panels = []
    for number in range(len(shown)):
        row, column = divmod(number, columns)
        left = column * cell_width + _LEFT
        bottom = height - _TITLE - sum(heights[:row]) - _ABOVE - _HEIGHT
        axes = figure.add_axes((left / width, bottom / height, (cell_width - _LEFT - _RIGHT) / width, _HEIGHT / height))
        axes.tick_params(labelsize=7)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.yaxis.get_offset_text().set_fontsize(7)
        panels.append(axes)
    return panels
