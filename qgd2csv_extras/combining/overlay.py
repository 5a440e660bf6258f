"""Draw the chromatograms or spectra of a batch over each other (docs/outputs.md)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qgd2csv import MS_PER_MINUTE, Options, Tool, Traces, label_ions, short_text

from .shares import Share, Shares, with_own_picture

_MOST_PANELS = 8
_MOST_IN_LEGEND = 25
_PATH_CHARACTERS = 32
LEGEND_STYLE: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8, "handlelength": 3, "frameon": False}


def line_styles(count: int) -> list[dict[str, Any]]:
    """The next colours of the picture's palette. More lines get a scale, and neighbours other dashes."""
    palette = list(dict.fromkeys(rcParams["axes.prop_cycle"].by_key()["color"]))
    if count <= len(palette):
        return [{"color": colour} for colour in palette[:count]]
    shades = colormaps["viridis"](np.linspace(0, 0.9, count))  # its end is too pale
    return [{"color": tuple(shade), "linestyle": ("-", "--", ":")[number % 3]} for number, shade in enumerate(shades)]


def set_fixed_size(figure: Figure, width: float, height: float) -> None:
    """Set the size of a figure.

    In inches, for panels with fixed margins: matplotlib would take minutes to fit a hundred.
    """
    figure.set_layout_engine(None)
    figure.set_size_inches(width, height)
    for title in figure.texts:
        title.set_y(1 - 0.1 / height)


def short_path(file: str) -> str:
    """Shorten a path for a label. Long paths differ at their end, so they are cut at their start."""
    path = " ".join(file.split())
    return path if len(path) <= _PATH_CHARACTERS else "\N{HORIZONTAL ELLIPSIS}" + path[1 - _PATH_CHARACTERS :]


def legend_of(owner: Axes | Figure, entries: Sequence[tuple[Line2D, str]], **style: Any) -> None:
    """Add a legend with these labels.

    The labels are set afterwards, since older versions of matplotlib drop one that starts with an underscore.
    """
    legend = owner.legend([line for line, _ in entries], [" "] * len(entries), **style)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def _label(share: Share) -> str:
    name = short_text(share.sample_name)
    return f"{short_path(share.file)}: {name}" if name else short_path(share.file)


def add_legend(
    shares: Sequence[Share], figure: Figure, place: Any = "outside right center", note: str = "", linewidth: float = 2
) -> None:
    """Add the legend of the runs. Of many runs, an even choice stands for the scale of colours."""
    styles = line_styles(len(shares))
    listed = np.linspace(0, len(shares) - 1, min(len(shares), _MOST_IN_LEGEND)).round().astype(int).tolist()
    entries = [(Line2D([], [], linewidth=linewidth, **styles[number]), _label(shares[number])) for number in listed]
    count = f"{len(listed)} of {len(shares)} runs" if len(listed) < len(shares) else ""
    title = f"{note}\n\n{count}".strip() or None
    legend_of(figure, entries, loc=place, title=title, **LEGEND_STYLE)


def _draw_traces(block: Traces, style: dict[str, Any], panels: dict[str, Axes]) -> None:
    minutes = block.ms / MS_PER_MINUTE
    for column, name in enumerate(block.names):
        if name not in panels:
            continue
        values = block.values[:, column]
        panels[name].plot(minutes, values, linewidth=0.8, **style)
        if block.saturated is not None and block.saturated[:, column].any():
            is_saturated = block.saturated[:, column]
            panels[name].plot(minutes[is_saturated], values[is_saturated], "x", color="black")
            panels[name].set_title("x: saturated", loc="right", fontsize=8)


def _draw_spectra(spectra: list[tuple[pd.DataFrame, Any]], axes: Axes) -> None:
    """Draw the spectra of all runs into one panel. Sticks of one mass hide each other, so each ends in a dot."""
    for spectrum, colour in spectra:
        axes.vlines(spectrum["mz"], 0, spectrum["intensity"], color=colour, linewidth=0.8)
        axes.plot(spectrum["mz"], spectrum["intensity"], ".", color=colour, markersize=4)
    tallest = pd.concat([spectrum for spectrum, _ in spectra]).groupby("mz")["intensity"].max()
    axes.set(xlabel="m/z", ylabel="Intensity / counts")
    label_ions(axes, tallest.index.to_numpy(), tallest.to_numpy())


def _draw(shares: Sequence[Share], figure: Figure) -> None:
    """A panel for each name of a trace, such as a detector or a mass, and one for spectra. Each run has its colour."""
    names = list(dict.fromkeys(name for share in shares for name in share.trace_names))
    has_spectra = any(share.types for share in shares)
    shown = names[:_MOST_PANELS] or ([] if has_spectra else ["Nothing is selected"])
    count = len(shown) + has_spectra
    figure.set_size_inches(12, max(6, 3 * count))
    every_axes = list(figure.subplots(count, squeeze=False)[:, 0])
    panels = dict(zip(shown, every_axes, strict=False))
    for name, axes in panels.items():
        axes.set(ylabel=name, xlabel="Time / min" if name == shown[-1] else "")
        if axes is not every_axes[0]:
            axes.sharex(every_axes[0])

    spectra = []
    for share, style in zip(shares, line_styles(len(shares)), strict=True):
        for block in share.pieces(Traces):
            _draw_traces(block, style, panels)
        if share.types:
            spectra += [(spectrum, style["color"]) for spectrum in share.frames()]
    if spectra:
        _draw_spectra(spectra, every_axes[-1])
    if len(names) > len(shown):
        every_axes[0].set_title(f"The first {len(shown)} of {len(names)} traces")
    add_legend(shares, figure)


def draw_batch(tool: Tool, options: Options, runs: Sequence[Shares], figure: Figure) -> None:
    """Draw the picture of a table that has its own, or else the runs' chromatograms over each other."""
    content = with_own_picture(tool, options)
    shares = [run.picture for run in runs if run.picture]
    if content and content.draw_batch:
        content.draw_batch(shares, options, figure)
    else:
        _draw(shares, figure)
