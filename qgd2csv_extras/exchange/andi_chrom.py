"""Write one GC channel and its stored peaks as ANDI chromatography, also called AIA (docs/formats/exchange.md)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import BinaryIO, Protocol

import numpy as np

from . import netcdf
from .data import Array, Facts, one_line, provenance, text_of
from .netcdf import FLOAT, Variable

_NAME_BYTES = 32  # the template's; it is doubled until the longest name fits


class Channel(Protocol):
    """A detector's signal, whose points lie `interval` ms apart."""

    @property
    def name(self) -> str: ...

    @property
    def unit(self) -> str: ...

    @property
    def ms(self) -> Array: ...

    @property
    def interval(self) -> int: ...

    @property
    def values(self) -> Array: ...


@dataclass(frozen=True)
class Peaks:
    """Times are in seconds."""

    apex: Array
    start: Array
    end: Array
    area: Array
    height: Array
    names: list[str]
    amount: Array  # the concentration; NaN where none is stored
    units: list[str]


def _attributes(signal: Channel, peaks: Peaks, facts: Facts) -> netcdf.Attributes:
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
        "detector_name": one_line(signal.name),
        "detector_unit": one_line(signal.unit),
        "retention_unit": "Seconds",
    }
    for name, fact in {"sample_injection_volume": "injection_volume", "sample_amount": "sample_amount"}.items():
        amount = facts.get(fact)
        if isinstance(amount, float):
            attributes[name] = np.float32(amount)
    units = {unit for unit, amount in zip(peaks.units, peaks.amount, strict=True) if np.isfinite(amount)}
    if len(units) == 1:  # the format has room for one
        attributes["peak_amount_unit"] = one_line(units.pop())
    return attributes


def _signal_variables(signal: Channel) -> list[Variable]:
    delay, interval = signal.ms[0] / 1000, signal.interval / 1000
    finite = signal.values[np.isfinite(signal.values)]
    scalars = {
        "actual_delay_time": delay,
        "actual_sampling_interval": interval,
        "actual_run_time_length": delay + interval * len(signal.values),  # readers take it for the end
        "detector_maximum_value": finite.max() if finite.size else 0,
        "detector_minimum_value": finite.min() if finite.size else 0,
    }
    return [
        *(Variable(name, (), FLOAT, [np.array([value])]) for name, value in scalars.items()),
        Variable("ordinate_values", ("point_number",), FLOAT, [signal.values], {"uniform_sampling_flag": "Y"}),
    ]


def _peak_variables(peaks: Peaks) -> list[Variable]:
    columns = {
        "peak_retention_time": peaks.apex,
        "peak_start_time": peaks.start,
        "peak_end_time": peaks.end,
        "peak_width": peaks.end - peaks.start,
        "peak_area": peaks.area,
        "peak_height": peaks.height,
    }
    if np.isfinite(peaks.amount).any():
        columns["peak_amount"] = peaks.amount
    return [Variable(name, ("peak_number",), FLOAT, [values]) for name, values in columns.items()]


def write(signal: Channel, peaks: Peaks, facts: Facts, file: BinaryIO) -> None:
    """The signal must have at least one point."""
    dimensions = {"point_number": len(signal.values)}
    variables = _signal_variables(signal)
    if peaks.names:
        names = [one_line(name) for name in peaks.names]
        width = _NAME_BYTES
        while any(len(name.encode()) >= width for name in names):
            width *= 2
        dimensions |= {"peak_number": len(names), netcdf.string_dimension(width): width}
        variables += [*_peak_variables(peaks), netcdf.text_variable("peak_name", "peak_number", names, width)]
    netcdf.write(dimensions, _attributes(signal, peaks, facts), variables, file)
