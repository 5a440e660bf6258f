"""Join the tables of a batch into one: side by side, as a stack, or in a way of their own (docs/tables.md)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from qgd2csv import Content, Doubt, Options, Product, Table, check_size, side_by_side

from .shares import Batch, Share, Shares

LEADING_COLUMNS = ("file", "sample_name")


def _common_type(types: list[str | None]) -> str:
    """A column's type in the stack, from its type in each run. None stands for a run that lacks the column."""
    present = {each for each in types if each}
    if "string" in present:
        return "string"
    if len(present) > 1:
        return "float64"  # such as times, when one run has a delay that is no whole millisecond
    (only,) = present
    return "Int64" if None in types and only == "int64" else only


def _stacked_frames(shares: Sequence[Share]) -> Iterator[pd.DataFrame]:
    """The rows of each run, after its file and sample name. A column that a run lacks is empty there."""
    names = list(dict.fromkeys(name for share in shares for name in share.types))
    types = {name: _common_type([share.types.get(name) for share in shares]) for name in names}
    for share in shares:
        for frame in share.frames():
            frame = frame.reindex(columns=names).astype(types).reset_index(drop=True)
            labels = zip(LEADING_COLUMNS, (share.file, share.sample_name), strict=True)
            leading = pd.DataFrame(dict(labels), frame.index, dtype="string")
            yield pd.concat([leading, frame], axis=1)


def stack(batch: Batch) -> Product:
    """The rows of all runs, below each other."""
    rows = sum(share.rows for share in batch.shares)
    is_ascii = all(share.is_ascii for share in batch.shares)
    return Product({"": Table(rows, partial(_stacked_frames, batch.shares), is_ascii=is_ascii)})


def _side_by_side(batch: Batch) -> Product:
    """The traces of all runs, with a column each."""
    trace_count = sum(len(share.trace_names) for share in batch.shares)
    check_size(0, 2 + trace_count)  # before any is loaded
    product = Product({"": side_by_side([block for share in batch.shares for block in share.titled_traces()])})
    if not trace_count:
        product.doubt(f"{batch.name} has no column, since no run has such a trace")
    return product


def join_methods(batch: Batch) -> Product:
    """Stack the methods, and say which of their columns differ. A run without a method has a doubt of its own."""
    product = stack(batch)
    methods = pd.concat([frame for share in batch.shares for frame in share.frames()]).dropna(how="all")
    differing = [str(name) for name, column in methods.items() if column.nunique(dropna=False) > 1]
    if differing:
        product.doubt(f"these settings differ between the runs: {', '.join(differing)}")
    elif len(methods) > 1:
        product.notes.append(f"No setting differs between the {len(methods)} runs that have a method.")
    return product


def join(content: Content, options: Options, runs: Sequence[Shares], doubts: Sequence[Doubt]) -> Product:
    """The combined tables of one word after --what. SIM and MRM have their own, as they do for a single run."""
    for run in runs:
        if run.write_error:
            raise OSError(run.write_error)
    what = content.name
    joined = Product()
    for suffix in sorted({suffix for run in runs for name, suffix in run.tables if name == what}):
        shares = [run.tables[what, suffix] for run in runs if (what, suffix) in run.tables]
        how = content.join or (stack if shares[0].types else _side_by_side)
        product = how(Batch(f"combined_{what}{suffix}", shares, content.value(options), options, doubts))
        joined.tables |= {suffix + own: table for own, table in product.tables.items()}
        joined.exports |= {suffix + own: export for own, export in product.exports.items()}
        joined.doubts += product.doubts
        joined.notes += product.notes
        joined.facts |= product.facts
    return joined
