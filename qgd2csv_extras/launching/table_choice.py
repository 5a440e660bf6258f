"""Which file of targets, and which of standards, the launcher takes for each type of run (docs/targets.md).

Every file that looks like such a table is either used or named.
"""

from __future__ import annotations

import codecs
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .inputs import short

_TABLES = (".csv", ".xlsx", ".txt", ".tsv", ".xls", ".xlsm", ".ods")
_MOST_BYTES = 1 << 20  # that are looked at, of a file or of a part of a workbook


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLES and not path.is_dir()


def _parts(path: Path) -> dict[str, bytes]:
    """The start of a text file under '', or of each part of a workbook. Nothing, if it cannot be read."""
    try:
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                return {"": file.read(_MOST_BYTES)}
        with zipfile.ZipFile(path) as book:
            return {name: book.open(name).read(_MOST_BYTES) for name in book.namelist()}
    except Exception:  # zipfile raises many types. The converter will say what is wrong.
        return {}


def is_empty(path: Path) -> bool:
    """Whether it is certain to hold no more than titles: one row at most, and no number."""
    parts = _parts(path)
    if "" in parts:
        lines = [line for line in parts[""].splitlines() if line.strip(b' \t,;"\0')]
        return len(lines) <= 1 and not re.search(rb"\d", parts[""])
    sheets = [xml for name, xml in parts.items() if name.startswith("xl/worksheets/sheet")]
    if any(b"qgd2csv-recipe-" in xml for xml in sheets):  # the other sheets of our own workbook are about the first
        sheets = sheets[:1]
    rows = [row for xml in sheets for row in xml.split(b"</row>") if re.search(rb"<(v|is|f)\b", row)]
    has_number = any(re.search(rb'<c(?![^>]* t="(s|str|inlineStr)")[^>]*><v>', row) for row in rows)
    return any(b"<sheetData" in xml for xml in sheets) and len(rows) <= 1 and not has_number


def _is_for_gc_ms(path: Path) -> bool:
    """Whether it has something under mz. Only this question needs the converters' own reader, and so their packages."""
    try:
        from ..targets import files
    except Exception:  # the converter will say what is missing
        return False
    return files.is_for_gc_ms(path)


def _targets_suit(kind: str, path: Path) -> bool:
    return kind == "qgd" or not _is_for_gc_ms(path)


def _standards_suit(kind: str, path: Path) -> bool:
    """A file of standards does not suit if it names runs of the other type alone."""
    text = b"".join(_parts(path).values()).replace(b"\0", b"").lower()
    named = {each for each in ("qgd", "gcd") if f".{each}".encode() in text}
    return not named or kind in named


@dataclass(frozen=True)
class Sought:
    """A kind of table that the user keeps beside the runs."""

    name: str  # of its file, and in messages
    mark: str  # that the name of a file has which may be one
    is_filled: Callable[[Path], bool]  # or it counts as absent
    suits_by_content: Callable[[str, Path], bool]  # is given a type of run
    otherwise: str  # what the user gets without one

    def stems(self, kind: str) -> list[str]:
        """The usual names of its file for a type of run. The first is the one that we give, and counts first."""
        return [f"{self.name}_gcd", self.name] if kind == "gcd" else [self.name]

    def has_usual_name(self, path: Path) -> bool:
        return path.stem.lower() in self.stems("gcd") and path.suffix.lower() in _TABLES[:3]

    def may_be(self, path: Path) -> bool:
        """Whether a file's name is like that of such a table. Beside an open workbook, Excel keeps a file ~$name."""
        return is_table(path) and self.mark in path.name.lower() and not path.name.startswith(("~$", "."))

    def suits(self, kind: str, path: Path) -> bool:
        """Whether a file can be meant for this type of run: by its name, or else by what it holds."""
        return kind == "gcd" if path.stem.lower() == self.stems("gcd")[0] else self.suits_by_content(kind, path)

    def preferred(self, kind: str, files: Sequence[Path]) -> tuple[Path, ...]:
        """The files that suit this type of run. If any has its usual name, only those."""
        for stem in self.stems(kind):
            if named := tuple(path for path in files if path.stem.lower() == stem and self.suits(kind, path)):
                return named
        return tuple(path for path in files if self.suits(kind, path))

    def in_folder(self, folder: Path, kind: str, files: Iterable[Path]) -> tuple[Path, ...]:
        return self.preferred(kind, [path for path in files if path.parent == folder and self.has_usual_name(path)])


TARGETS = Sought("targets", "target", lambda path: not is_empty(path), _targets_suit, "a draft")
STANDARDS = Sought("standards", "standards", lambda path: True, _standards_suit, "a file to fill in")


def _whole(path: str | Path) -> Path:
    """A path from the root, without any '..', so that two spellings of one file are equal."""
    return Path(os.path.abspath(path))


def _folder_of(name: str) -> Path:
    """A dropped folder, or that of a dropped run."""
    path = _whole(name)
    return path if path.is_dir() else path.parent


@dataclass
class Choice:
    files: dict[str, Path] = field(default_factory=dict)  # by the type of run. One can have none.
    unused: list[Path] = field(default_factory=list)
    refusal: list[str] = field(default_factory=list)  # lines that say why nothing can be done


def choose(sought: Sought, inputs: Mapping[str, Sequence[str]], given: Sequence[Path], input_folder: Path) -> Choice:
    """Choose the file of targets, or of standards, for each type of run.

    Files that were `given` go first, then those in the folder of what was dropped, and then the input folder's.

    `inputs` are the dropped files and folders that hold each type of run. The folder of a dropped run can be any, such
    as the desktop, so its subfolders are not searched, and nothing in it stops a draft.
    """
    input_folder = _whole(input_folder)
    dropped = [name for names in inputs.values() for name in names]
    folders = list(dict.fromkeys([*(_whole(name) for name in dropped if os.path.isdir(name)), input_folder]))
    within = [path for folder in folders for path in sorted(folder.rglob("*")) if sought.may_be(path)]
    of_dropped = dict.fromkeys(map(_folder_of, dropped))
    beside = [path for folder in of_dropped for path in sorted(folder.glob("*"))]
    filled = [path for path in dict.fromkeys([*within, *filter(sought.may_be, beside)]) if sought.is_filled(path)]
    places = {input_folder, *of_dropped}
    strays = [
        path for path in filled if path in within and (path.parent not in places or not sought.has_usual_name(path))
    ]
    choice = Choice()
    for kind, names in inputs.items():
        usual = sought.in_folder(input_folder, kind, filled)
        offers = {sought.in_folder(folder, kind, filled) or usual for folder in set(map(_folder_of, names))} or {usual}
        if suitable := sought.preferred(kind, given):
            offers = {suitable}
        elif given and offers == {()} and len(inputs) == 1:  # nothing else can be meant
            offers = {tuple(given)}
        files = sorted({path for offer in offers for path in offer})
        if len(files) > 1 or len(offers) > 1:
            others = "" if len(files) > 1 else ", which only some of the runs have in their folder"
            cure = "Remove all but one of these files" if len(offers) == 1 else "Drop one folder at a time"
            unclear = f"It is not clear which {sought.name} you mean: {' or '.join(map(short, files))}{others}."
            return Choice(refusal=[unclear, f"{cure}, or drop the one that you mean along with the runs."])
        if files:
            choice.files[kind] = files[0]
        elif strays:
            unused = f"These look like {sought.name}, but have another name or place: {', '.join(map(short, strays))}"
            cure = f"Save the one that you mean as {sought.name}.xlsx or {sought.name}.csv in {short(input_folder)}."
            return Choice(refusal=[unused, f"{cure} To get {sought.otherwise} instead, move them away."])
    used = [_whole(path) for path in choice.files.values()]
    choice.unused = [path for path in dict.fromkeys([*(_whole(each) for each in given), *filled]) if path not in used]
    return choice


def adopt(draft: Path, kind: str, input_folder: Path) -> Path:
    """Move a draft to where the next start finds it. It replaces no file but an empty one. Raises OSError.

    A CSV file gets a byte-order mark, with which Excel also saves the names that are typed into it as Unicode.
    """
    place = input_folder / f"{TARGETS.stems(kind)[0]}{draft.suffix}"
    input_folder.mkdir(exist_ok=True)
    is_there = place.exists() and place.samefile(draft)  # the input folder is the output folder too
    data = draft.read_bytes()
    if draft.suffix == ".csv" and not data.startswith(codecs.BOM_UTF8):
        data = codecs.BOM_UTF8 + data
    scratch = place.with_name(f".{place.name}.tmp")
    try:
        scratch.write_bytes(data)  # the two folders can lie on different drives
        if place.exists() and not is_there and not is_empty(place):
            raise FileExistsError(0, f"{place.name} is there already")
        scratch.replace(place)
    finally:
        scratch.unlink(missing_ok=True)
    if not is_there:
        draft.unlink()
    return place
