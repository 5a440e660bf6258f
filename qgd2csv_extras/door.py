"""All that the scripts ask of the extras. They know this module as `extras`, and import no other.

Each function imports the module that does its work. So a command loads only what it uses: netCDF does without pandas,
and areas do without matplotlib.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from qgd2csv import AnyPath, Content, Doubt, Facts, Options, Product, Qgd, Reading, Selection, Stream, Tool, Traces

    from .areas.untargeted import Untargeted as Untargeted
    from .calibration.standards import Standards as Standards
    from .combining.shares import Batch as Batch
    from .combining.shares import Share as Share
    from .combining.shares import Shares as Shares
    from .launching.earlier import Results as Results
    from .targets.target import Target as Target

    UserTable = AnyPath | pd.DataFrame  # of targets, or of standards

# ---- Targets and their areas -----------------------------------------------------------------------------------------


def read_targets(source: UserTable, has_masses: bool, encoding: str | None) -> tuple[tuple[Target, ...], list[Doubt]]:
    """The targets in a file or a frame, and the doubts about them."""
    from .targets import files

    return files.read(source, has_masses, encoding)


def describe_targets(targets: Sequence[Target], source: str, has_masses: bool) -> str:
    """The line that says what was read."""
    from .targets.target import describe

    return describe(targets, source, has_masses)


def areas(reading: Reading, targets: Sequence[Target], selection: Selection) -> Product:
    """The table of a run's areas."""
    from .areas import results

    return results.of_run(reading, targets, selection)


def make_areas(reading: Reading, options: Options) -> Product:
    """The table of a run's areas, for the command."""
    from .areas import results

    return results.of_run(
        reading, options.targets, options.selection, is_for_sheet=options.combine and options.format == "wide"
    )


def join_areas(batch: Batch) -> Product:
    """A batch's sheet of areas, or its long table."""
    from .areas import sheet

    return sheet.join(batch)


def draw_areas(shares: Sequence[Share], options: Options, figure: Figure) -> None:
    """A batch's runs over each other, in a panel for each target."""
    from .areas import picture

    picture.draw_runs(shares, figure)


def shorten_remarks(doubts: list[Doubt], options: Options) -> list[Doubt]:
    """The doubts for the console, with those about areas summed up if they would not fit on a screen."""
    from .areas import console

    return console.shortened(doubts, options)


def name_peaks_in_no_target(runs: Mapping[str, Untargeted | None], options: Options) -> str:
    """The line about the largest peaks that the targets leave out, if any is large."""
    from .areas import untargeted

    return untargeted.note(runs, options)


# ---- Drafts ----------------------------------------------------------------------------------------------------------


def make_draft(reading: Reading, options: Options) -> Product:
    """A run's share of the draft."""
    from .drafting import runs

    return runs.make(reading, options)


def join_draft(batch: Batch) -> Product:
    """A batch's draft of the targets."""
    from .drafting import table

    return table.join(batch)


def draw_draft(shares: Sequence[Share], options: Options, figure: Figure) -> None:
    """The runs with their drafted targets."""
    from .drafting import picture

    picture.draw_runs(shares, figure)


# ---- Concentrations --------------------------------------------------------------------------------------------------


def read_standards(path: str, targets: Sequence[Target], encoding: str | None) -> tuple[Standards, list[Doubt], str]:
    """The standards in a file, the doubts about them, and the line that says what was read."""
    from .calibration import standards

    known, doubts = standards.read(path, targets, encoding)
    return known, doubts, standards.describe(known, targets, Path(path).name)


def make_responses(reading: Reading, options: Options) -> Product:
    """A run's share of the concentrations, and of their picture, which is its areas."""
    from .areas import results

    product = results.of_run(reading, options.targets, options.selection, is_for_sheet=True)
    product.share_of_picture = product.shares[""]
    return product


def join_concentrations(batch: Batch) -> Product:
    """A batch's sheet of concentrations."""
    from .calibration import tables

    return tables.join_concentrations(batch)


def join_calibration(batch: Batch) -> Product:
    """A batch's table of its lines."""
    from .calibration import tables

    return tables.join_calibration(batch)


def draw_calibration(shares: Sequence[Share], options: Options, figure: Figure) -> None:
    """Draw a batch's lines, in a panel each."""
    from .calibration import picture

    picture.draw(shares, options, figure)


# ---- Many runs in Python ---------------------------------------------------------------------------------------------
# `runs` are the files, folders and runs that the user gives, and `read` makes a reading of each.


def draft_of(runs: object, extension: str, read: Callable[[Any], Reading], selection: Selection) -> Product:
    """The draft of the targets."""
    from . import library

    return library.draft(library.Runs(runs, extension, read, selection))


def areas_of(
    runs: object, extension: str, read: Callable[[Any], Reading], selection: Selection, targets: UserTable, value: str
) -> Product:
    """The sheet of areas."""
    from . import library

    return library.areas(library.Runs(runs, extension, read, selection), targets, value)


def concentrations_of(
    runs: object,
    extension: str,
    read: Callable[[Any], Reading],
    selection: Selection,
    targets: UserTable,
    standards: UserTable,
    value: str,
    line: str,
) -> Product:
    """The sheet of concentrations."""
    from . import library

    return library.concentrations(library.Runs(runs, extension, read, selection), targets, standards, value, line)


# ---- Combined results ------------------------------------------------------------------------------------------------


def store_shares(
    tool: Tool, options: Options, reading: Reading, products: Mapping[str, Product], file: str, folder: Path
) -> Shares:
    """Set aside what a run gives to its batch, in a scratch folder."""
    from .combining import shares

    return shares.store(tool, options, reading, products, file, folder)


def in_natural_order(files: Iterable[str]) -> list[str]:
    """The order of the runs in a combined table, with S2 before S10."""
    from .combining import shares

    return sorted(files, key=shares.natural_key)


def join(content: Content, options: Options, runs: Sequence[Shares], doubts: Sequence[Doubt]) -> Product:
    """The combined tables of one word after --what. `doubts` are those of the runs."""
    from .combining import tables

    return tables.join(content, options, runs, doubts)


def join_peaks(batch: Batch) -> Product:
    """A batch's stored peaks, in one list or as a sheet."""
    from .combining import vendor_sheets

    return vendor_sheets.join_peaks(batch)


def join_compounds(batch: Batch) -> Product:
    """A batch's results for the compounds of its methods."""
    from .combining import vendor_sheets

    return vendor_sheets.join_compounds(batch)


def join_methods(batch: Batch) -> Product:
    """A batch's methods, with the settings in which they differ."""
    from .combining import tables

    return tables.join_methods(batch)


def draw_batch(tool: Tool, options: Options, runs: Sequence[Shares], figure: Figure) -> None:
    """The picture of --combine."""
    from .combining import overlay

    overlay.draw_batch(tool, options, runs, figure)


def results_for_launcher(options: Options, runs: object) -> Results:
    """What keeps the plain names of a batch's files for its current results. `runs` identifies the inputs."""
    from .launching import earlier

    return earlier.Results(options, runs)


# ---- Methods ---------------------------------------------------------------------------------------------------------


def method_of_gc_ms(qgd: Qgd) -> Product:
    """The instrument settings of a .qgd."""
    from . import methods

    return methods.of_gc_ms(qgd)


def method_of_gc(streams: Mapping[str, Stream], detectors: Sequence[tuple[str, str]]) -> Product:
    """The instrument settings of a .gcd. `detectors` has the name and the data set's id of each channel."""
    from . import methods

    return methods.of_gc(streams, detectors)


# ---- Files for other programs ----------------------------------------------------------------------------------------


def exchange_files(qgd: Qgd, to: str, selection: Selection, ionization: str) -> Product:
    """A GC-MS run as 'cdf' or 'mzml'."""
    from .exchange import ms_files

    return ms_files.of_run(qgd, to, selection, ionization)


def write_aia(channel: Traces, interval: int, peaks: pd.DataFrame, facts: Facts, file: BinaryIO) -> None:
    """Write a GC channel, whose points lie `interval` ms apart, with its stored peaks."""
    from .exchange import andi_chrom

    andi_chrom.write(channel, interval, peaks, facts, file)


def make_msp_of_spectrum(qgd: Qgd, options: Options) -> Product:
    """The spectrum of --rt as MSP."""
    from .exchange import msp

    return msp.make_spectrum(qgd, options)


def make_msp_of_peaks(qgd: Qgd, options: Options) -> Product:
    """The spectrum of each stored peak as MSP."""
    from .exchange import msp

    return msp.make_peaks(qgd, options)


def make_msp_of_targets(qgd: Qgd, options: Options) -> Product:
    """The spectrum of each target as MSP."""
    from .areas import spectra

    return spectra.make(qgd, options)


def join_spectra(batch: Batch) -> Product:
    """Each target's spectrum from the best run of a batch."""
    from .areas import spectra

    return spectra.join(batch)


def draw_spectra(shares: Sequence[Share], options: Options, figure: Figure) -> None:
    """Draw the spectra of a batch's targets, in a panel each."""
    from .areas import spectra

    spectra.draw_runs(shares, figure)


def netcdf_is_cut_short(file: BinaryIO, write_again: Callable[[BinaryIO], None]) -> bool:
    """Whether an existing file starts as netCDF does, and stops before its end."""
    from .exchange import netcdf

    return netcdf.is_cut_short(file)


def mzml_is_cut_short(file: BinaryIO, write_again: Callable[[BinaryIO], None]) -> bool:
    """Whether an existing file starts as mzML does, and stops before its end."""
    from .exchange import mzml

    return mzml.is_cut_short(file)


def msp_is_cut_short(file: BinaryIO, write_again: Callable[[BinaryIO], None]) -> bool:
    """Whether an existing MSP file is cut short. It has no mark at its end, and is compared with a fresh one."""
    from .exchange import msp

    return msp.is_cut_short(file, write_again)
