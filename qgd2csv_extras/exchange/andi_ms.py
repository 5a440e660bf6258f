"""Write full scans or SIM records as ANDI-MS (docs/formats/exchange.md).

Names and types follow GCMSsolution's own export. Of its attributes about the instrument, only those are written that
other programs cannot do without, since the reader does not know them.
"""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from qgd2csv import Array, Facts

from . import netcdf
from .data import Scans, provenance, text_of
from .netcdf import DOUBLE, INT, SHORT, Variable

_INSTRUMENT_FIELDS = "name id mfr model serial_no sw_version fw_version os_version app_version comments"
_ZERO_AT_SHIMADZU = {  # the template has them for each scan, and the vendor leaves them 0 too
    "a_d_sampling_rate": DOUBLE,
    "a_d_coaddition_factor": SHORT,
    "scan_duration": DOUBLE,
    "inter_scan_time": DOUBLE,
    "resolution": DOUBLE,
    "time_range_min": DOUBLE,
    "time_range_max": DOUBLE,
    "flag_count": INT,
}
_LARGEST_INT = 2**31 - 1


class _Survey:
    """What the header and the per-scan variables must say about the points, from a first pass over them."""

    def __init__(self, scans: Scans) -> None:
        lowest, highest = [], []
        self.fits_int = True
        for points in scans.blocks():
            lowest.append(points.per_scan(np.minimum, points.mz))
            highest.append(points.per_scan(np.maximum, points.mz))
            self.fits_int &= bool(points.intensity.max(initial=0) <= _LARGEST_INT)
        self.lowest_mz = np.concatenate(lowest)
        self.highest_mz = np.concatenate(highest)


def _attributes(scans: Scans, facts: Facts, fits_int: bool) -> netcdf.Attributes:
    return {
        "dataset_completeness": "C1+C2",
        "ms_template_revision": "1.0.1",
        "netcdf_revision": "2.3.2",
        "languages": "English",
        "administrative_comments": provenance(facts),
        "netcdf_file_date_time_stamp": netcdf.now(),
        "experiment_title": text_of(facts, "sample_name"),
        "experiment_date_time_stamp": netcdf.time_stamp(text_of(facts, "acquired")),
        "experiment_type": "Centroided Mass Spectrum",
        "operator_name": text_of(facts, "operator"),
        "source_file_reference": text_of(facts, "file"),
        "source_file_format": "Shimadzu GCMSsolution",
        "sample_name": text_of(facts, "sample_name"),
        "sample_internal_id": text_of(facts, "sample_id"),
        "test_ionization_mode": "Electron Impact" if scans.ionization == "EI" else "Chemical Ionization",
        "test_ionization_polarity": "Negative Polarity" if scans.ionization == "NCI" else "Positive Polarity",
        "test_detector_type": "Electron Multiplier",
        "test_scan_function": "Mass Scan" if scans.kind == "scan" else "Selected Ion Detection",
        "raw_data_mass_format": "Double",
        "raw_data_time_format": "Double",
        "raw_data_intensity_format": "Long" if fits_int else "Double",
        "units": "Seconds",
        "actual_delay_time": np.float64(scans.seconds[0]),
        "actual_run_time_length": np.float64(scans.seconds.max()),  # the end of the run, as in the vendor's files
    }


def _scan_variables(scans: Scans, survey: _Survey) -> list[Variable]:
    def per_scan(name: str, number_type: str, values: Array, **attributes: str) -> Variable:
        return Variable(name, ("scan_number",), number_type, [values], attributes)

    zeros = np.zeros(len(scans.numbers))
    return [
        per_scan("scan_acquisition_time", DOUBLE, scans.seconds, units="Seconds"),
        per_scan("actual_scan_number", INT, scans.numbers + 1),
        per_scan("total_intensity", DOUBLE, scans.totals, units="Arbitrary Intensity Units"),
        per_scan("mass_range_min", DOUBLE, survey.lowest_mz),
        per_scan("mass_range_max", DOUBLE, survey.highest_mz),
        per_scan("scan_index", INT, np.cumsum(scans.counts) - scans.counts),
        per_scan("point_count", INT, scans.counts),
        *(per_scan(name, number_type, zeros) for name, number_type in _ZERO_AT_SHIMADZU.items()),
    ]


def _point_variables(scans: Scans, fits_int: bool) -> list[Variable]:
    masses = (points.mz for points in scans.blocks())
    intensities = (points.intensity for points in scans.blocks())
    mass_attributes: netcdf.Attributes = {"units": "M/Z", "scale_factor": np.float64(1)}
    attributes: netcdf.Attributes = {"units": "Arbitrary Intensity Units", "scale_factor": np.float64(1)}
    return [
        Variable("mass_values", ("point_number",), DOUBLE, masses, mass_attributes),
        Variable("intensity_values", ("point_number",), INT if fits_int else DOUBLE, intensities, attributes),
    ]


def _instrument_variables(facts: Facts) -> list[Variable]:
    known = {"mfr": "Shimadzu", "sw_version": text_of(facts, "software")}
    return [
        netcdf.text_variable(f"instrument_{name}", "instrument_number", [known.get(name, "")], 32)
        for name in _INSTRUMENT_FIELDS.split()
    ]


def objection(scans: Scans) -> str:
    """Why these records get no file, if they get none."""
    if scans.kind == "MRM":
        return "MRM has no place in ANDI netCDF, and is not written; use --to mzml"
    if not scans.counts.any():
        return f"no point of its {scans.kind} records is selected, and a netCDF file cannot be empty"
    return ""


def doubts(scans: Scans) -> list[str]:
    """What other programs will refuse or misread."""
    empty = scans.seconds[scans.counts == 0]
    if not len(empty):
        return scans.time_doubts()
    return [
        f"{len(empty)} of its {scans.kind} records are empty, the first at {empty[0] / 60:.3f} min. From a .cdf, "
        "mzR and xcms give an empty scan the points of its neighbours; for them use --to mzml",
        *scans.time_doubts(),
    ]


def write(scans: Scans, facts: Facts, file: BinaryIO) -> None:
    """Write some scans as an ANDI-MS file. They must have at least one point between them."""
    survey = _Survey(scans)
    dimensions = {
        netcdf.string_dimension(32): 32,
        netcdf.string_dimension(64): 64,
        "error_number": 1,
        "instrument_number": 1,
        "scan_number": len(scans.numbers),
        "point_number": int(scans.counts.sum()),
    }
    variables = [
        netcdf.text_variable("error_log", "error_number", [""], 64),
        *_instrument_variables(facts),
        *_scan_variables(scans, survey),
        *_point_variables(scans, survey.fits_int),
    ]
    netcdf.write(dimensions, _attributes(scans, facts, survey.fits_int), variables, file)
