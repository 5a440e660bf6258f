"""Write one GC channel and its stored peaks as ANDI chromatography, also called AIA (docs/formats/exchange.md)."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np
import pandas as pd

from qgd2csv import Facts, Traces

from . import netcdf
from .data import one_line, provenance, text_of
from .netcdf import FLOAT, Variable

_NAME_BYTES = 32  # the template's; it is doubled until the longest name fits


def _attributes(channel: Traces, peaks: pd.DataFrame, facts: Facts) -> netcdf.Attributes:
    attributes: dict[str, str | np.float32] = {
        "dataset_completeness": "C1+C2",
        "aia_template_revision": "1.0.1",
        "netcdf_revision": "2.3.2",
        "languages": "English",
        "administrative_comments": provenance(facts),
        "dataset_date_time_stamp": netcdf.now(),
        "injection_date_time_stamp": netcdf.time_stamp(text_of(facts, "acquired")),
        "operator_name": text_of(facts, "operator"),
        "source_file_reference": text_of(facts, "file"),
        "sample_name": text_of(facts, "sample_name"),
        "sample_id": text_of(facts, "sample_id"),
        "sample_type": text_of(facts, "sample_type"),
        "detection_method_name": text_of(facts, "method"),
        "detector_name": one_line(channel.names[0]),
        "detector_unit": one_line(channel.unit),
        "retention_unit": "Seconds",
    }
    for name, fact in {"sample_injection_volume": "injection_volume", "sample_amount": "sample_amount"}.items():
        amount = facts.get(fact)
        if isinstance(amount, float):
            attributes[name] = np.float32(amount)
    units = {unit for unit, amount in zip(peaks["unit"], peaks["concentration"], strict=True) if np.isfinite(amount)}
    if len(units) == 1:  # the format has room for one
        attributes["peak_amount_unit"] = one_line(units.pop())
    return attributes


def _signal_variables(channel: Traces, interval_ms: int) -> list[Variable]:
    delay = channel.ms[0] / 1000
    interval = interval_ms / 1000
    values = channel.values[:, 0]
    finite = values[np.isfinite(values)]
    scalars = {
        "actual_delay_time": delay,
        "actual_sampling_interval": interval,
        "actual_run_time_length": delay + interval * len(values),  # readers take it for the end
        "detector_maximum_value": finite.max() if finite.size else 0,
        "detector_minimum_value": finite.min() if finite.size else 0,
    }
    return [
        *(Variable(name, (), FLOAT, [np.array([value])]) for name, value in scalars.items()),
        Variable("ordinate_values", ("point_number",), FLOAT, [values], {"uniform_sampling_flag": "Y"}),
    ]


def _peak_variables(peaks: pd.DataFrame) -> list[Variable]:
    apex, start, end = (peaks[f"{name} / min"].to_numpy() * 60 for name in ("rt", "start", "end"))
    columns = {
        "peak_retention_time": apex,
        "peak_start_time": start,
        "peak_end_time": end,
        "peak_width": end - start,
        "peak_area": peaks["area"].to_numpy(),
        "peak_height": peaks["height"].to_numpy(),
    }
    amounts = peaks["concentration"].to_numpy()
    if np.isfinite(amounts).any():
        columns["peak_amount"] = amounts
    return [Variable(name, ("peak_number",), FLOAT, [values]) for name, values in columns.items()]


def write(channel: Traces, interval: int, peaks: pd.DataFrame, facts: Facts, file: BinaryIO) -> None:
    """Write a channel, which must have a point, and its stored peaks. Its points lie `interval` ms apart."""
    dimensions = {"point_number": len(channel.ms)}
    variables = _signal_variables(channel, interval)
    if len(peaks):
        names = [one_line(name) for name in peaks["name"]]
        width = _NAME_BYTES
        while any(len(name.encode()) >= width for name in names):
            width *= 2
        dimensions |= {"peak_number": len(names), netcdf.string_dimension(width): width}
        variables += [*_peak_variables(peaks), netcdf.text_variable("peak_name", "peak_number", names, width)]
    netcdf.write(dimensions, _attributes(channel, peaks, facts), variables, file)
