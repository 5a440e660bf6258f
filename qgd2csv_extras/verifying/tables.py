"""Which column of an exported table, and which sample fact, is which of ours (docs/verifying.md)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .comparisons import Comparison, Texts, compare_column
from .text_export import Section

_COLUMNS = {  # the vendor's titles, and ours
    "Peak#": "peak",
    "Ret.Time": "rt / min",
    "R.Time": "rt / min",
    "Proc.From": "start / min",
    "I.Time": "start / min",
    "Proc.To": "end / min",
    "F.Time": "end / min",
    "Area": "area",
    "Height": "height",
    "Area%": "area %",
    "A/H": "area/height",
    "Conc.": "concentration",
    "Mark": "mark",
    "ID#": "id",
    "Name": "name",
    "k'": "k'",
    "Plate #": "plates",
    "Plate Ht.": "plate height",
    "Tailing": "tailing",
    "Resolution": "resolution",
    "Sep.Factor": "separation factor",
}
_LABELS = {"peak": "peak number", "rt / min": "time", "start / min": "start", "end / min": "end", "id": "ID"}
_FIGURES = ("area/height", "k'", "plates", "plate height", "tailing", "resolution", "separation factor")
_READABLE_MARKS = "STV"
_DESCRIPTIONS = (
    "Header",
    "File Information",
    "Sample Information",
    "Original Files",
    "File Description",
    "Configuration",
)
_SAMPLE_TEXTS = {"Sample Name": "sample_name", "Sample ID": "sample_id", "Operator Name": "operator", "Vial#": "vial"}
_SAMPLE_AMOUNTS = {
    "Injection Volume": "injection_volume",
    "Dilution Factor": "dilution_factor",
    "Sample Amount": "sample_amount",
}


@dataclass
class Findings:
    """All that is found in the sections of one run."""

    compared: list[Comparison | Texts] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)  # of the export
    notes: list[str] = field(default_factory=list)
    tables: set[str] = field(default_factory=set)  # the words after --what that write the compared numbers
    leaves_out_data: bool = False  # beyond what describes the file and the sample

    def leave_out(self, section: Section, part: str = "") -> None:
        self.leaves_out_data |= section.name not in _DESCRIPTIONS and not section.is_empty
        name = f"[{section.name}] {part}".strip()
        self.not_compared.append(section.export.readings(name)[0])

    def leave_out_columns(self, section: Section, titles: list[str]) -> None:
        if titles:
            self.leave_out(section, f"{'column' if len(titles) == 1 else 'columns'} {', '.join(map(repr, titles))}")


def compare_sample(section: Section, metadata: Mapping[str, object], findings: Findings) -> None:
    """Compare the facts about the sample.

    Dates do not count: the export has them in the zone and the spelling of its PC.
    """
    for key, fact in (_SAMPLE_TEXTS | _SAMPLE_AMOUNTS).items():
        ours = metadata.get(fact)
        theirs = section.get(key)
        if ours is None or theirs is None:
            continue
        label = fact.replace("_", " ").capitalize().replace(" id", " ID")
        if key in _SAMPLE_TEXTS:
            findings.compared.append(Texts(label, "names", {1: (str(ours), theirs)}))
        else:
            amount = compare_column(label, "values", pd.Series([ours], name=label.lower()), section.as_column(key))
            findings.compared.append(Comparison(label, amount.equal, 1, "values", amount.notes, has_numbers=False))
    findings.leave_out(section, "other lines")


def _shared_columns(ours: pd.DataFrame, section: Section) -> dict[str, str]:
    """Our title for each column of the export that the run holds too."""
    unknown = [name for name in _FIGURES if name in ours and ours[name].isna().all()]  # the older layouts of a .gcd
    unknown += ["id"] if "k'" in unknown else []
    titles = {title: _COLUMNS[title] for title in section.columns if title in _COLUMNS}
    if "channel" in ours:  # a GC run's area % is our own sum, and no stored number
        unknown.append("area %")
    elif "area %" in ours and "Area%" not in titles and _is_percentage_of_areas(section):
        titles["Conc."] = "area %"
    return {title: name for title, name in titles.items() if name in ours and name not in unknown}


def _is_percentage_of_areas(section: Section) -> bool:
    """Whether the export's concentrations are percentages of the areas.

    GCMSsolution's Conc. is mostly a peak's area %, but not after a manual integration.
    """
    if not {"Area", "Conc."} <= section.columns.keys():
        return False
    areas = section.numbers("Area").values
    return bool(np.allclose(section.numbers("Conc.").values * areas.sum() / 100, areas, 0, abs(areas.sum()) / 1000))


def _marks(label: str, ours: pd.DataFrame, section: Section, findings: Findings) -> Texts:
    """The marks of the peaks, ours beside theirs. Only the letters count whose place in the file is known."""
    rows = {}
    unread = set[str]()
    for row, (our_mark, their_mark) in enumerate(zip(ours["mark"], section.columns["Mark"], strict=False), 1):
        letters = set(their_mark) - {" "}
        readable = letters & set(_READABLE_MARKS + our_mark)
        unread |= letters - readable
        rows[row] = ("".join(sorted(our_mark)), "".join(sorted(readable)))
    if unread:
        findings.leave_out(section, f"marks {', '.join(sorted(unread))}, which we cannot read")
    return Texts(label, "peaks", rows)


def _names(label: str, noun: str, ours: pd.DataFrame, section: Section, findings: Findings) -> Texts:
    """The names of the peaks, ours beside theirs.

    LabSolutions can name a peak that is no compound of the method. Where a .gcd keeps such a name is unknown.
    """
    rows = dict(enumerate(zip(ours["name"], section.columns["Name"], strict=False), 1))
    if "id" in ours:
        unreadable = [row for row, (_, theirs) in rows.items() if theirs and pd.isna(ours["id"].iloc[row - 1])]
        if unreadable:
            names = ", ".join(f"'{rows.pop(row)[1]}' (peak {row})" for row in unreadable)
            findings.leave_out(section, f"names without a compound ID, which we cannot read from a .gcd: {names}")
    return Texts(label, noun, rows)


def compare_table(label: str, noun: str, ours: pd.DataFrame | None, section: Section, findings: Findings) -> None:
    """Compare a table of peaks or compounds with the export's.

    Row by row, and a column at a time. `ours` is None for a channel that the run does not have.
    """
    count = len(next(iter(section.columns.values()), []))
    if not count and section.stated_count is None:
        findings.leave_out(section)
        return
    our_count = 0 if ours is None else len(ours)
    if count != our_count or not count:
        notes = [f"the run has {our_count:,} and the export {count:,}"]
        equal = int(count == our_count)
        number = Comparison(f"{label}, number", equal, 1, "counts", notes, has_numbers=ours is not None)
        findings.compared.append(replace(number, only_counts=True))
    if ours is not None:
        findings.tables.add(noun)
    if ours is None or not count or not our_count:
        return
    shared = _shared_columns(ours, section)
    for title, name in shared.items():
        column_label = f"{label}, {_LABELS.get(name, name)}"
        if name == "name":
            findings.compared.append(_names(column_label, noun, ours, section, findings))
        elif name == "mark":
            findings.compared.append(_marks(column_label, ours, section, findings))
        else:
            column = compare_column(column_label, noun, ours[name], section.numbers(title))
            findings.compared.append(replace(column, only_counts=name in ("peak", "id")))
    findings.leave_out_columns(section, [title for title in section.columns if title not in shared])
