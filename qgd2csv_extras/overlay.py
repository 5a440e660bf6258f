"""Draw the chromatograms of a batch over each other (docs/outputs.md)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .shares import Share

_MOST_PANELS = 8
_MOST_IN_LEGEND = 25
_LABEL_CHARACTERS = 40


def _colours(count: int) -> list[tuple[float, float, float, float]]:
    """Distinct colours for up to 20 runs, the strong ones first. More runs get a scale, in their order."""
    if count <= 20:
        return [colormaps["tab20"](number) for number in [*range(0, 20, 2), *range(1, 20, 2)][:count]]
    return [colormaps["turbo"](number / (count - 1)) for number in range(count)]


def _label(share: Share) -> str:
    label = " ".join(f"{share.file}: {share.sample_name}".removesuffix(": ").split())
    return label if len(label) <= _LABEL_CHARACTERS else label[: _LABEL_CHARACTERS - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _add_legend(shares: Sequence[Share], figure: Figure) -> None:
    """Of many runs, an even choice stands for the scale of colours."""
    colours = _colours(len(shares))
    listed = np.linspace(0, len(shares) - 1, min(len(shares), _MOST_IN_LEGEND)).round().astype(int).tolist()
    handles = [Line2D([], [], color=colours[number], linewidth=2.5) for number in listed]
    title = f"{len(listed)} of {len(shares)} runs" if len(listed) < len(shares) else None
    blanks = [" "] * len(listed)  # older versions of matplotlib drop a label that starts with an underscore
    legend = figure.legend(handles, blanks, loc="outside right center", fontsize=8, title=title, frameon=False)
    for text, number in zip(legend.get_texts(), listed, strict=True):
        text.set_text(_label(shares[number]))


def draw(shares: Sequence[Share], figure: Figure) -> None:
    """A panel for each name of a trace, such as a detector or a mass, with a line for each run."""
    names = list(dict.fromkeys(name for share in shares for name in share.trace_names))
    shown = names[:_MOST_PANELS] or ["Nothing is selected"]
    figure.set_size_inches(12, max(6, 3 * len(shown)))
    panels = dict(zip(shown, figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0], strict=True))
    for share, colour in zip(shares, _colours(len(shares)), strict=True):
        for block in share.pieces():
            for name, values in zip(block.names, block.values.T, strict=True):
                if name in panels:
                    panels[name].plot(block.ms / 60_000, values, color=colour, linewidth=0.8)
    for name, axes in panels.items():
        axes.set_ylabel(name)
    panels[shown[-1]].set_xlabel("Time / min")
    if len(names) > len(shown):
        panels[shown[0]].set_title(f"The first {len(shown)} of {len(names)} traces")
    _add_legend(shares, figure)
