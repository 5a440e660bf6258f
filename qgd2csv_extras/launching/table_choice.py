"""Which file of targets the launcher's answer 5 takes for each type of run (docs/targets.md).

Every file that looks like targets is either used or named.
"""

from __future__ import annotations

import codecs
import os
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .inputs import short

_TABLES = (".csv", ".xlsx", ".txt", ".tsv", ".xls", ".xlsm", ".ods")
_STEMS = {"qgd": ["targets"], "gcd": ["targets_gcd", "targets"]}  # the first is that of its draft, and counts first
_MOST_BYTES = 1 << 20  # that are looked at, of a file or of a part of a workbook


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLES and not path.is_dir()


def _has_our_name(path: Path) -> bool:
    return path.stem.lower() in _STEMS["gcd"] and path.suffix.lower() in _TABLES[:3]


def _looks_like_targets(path: Path) -> bool:
    """Whether a file's name is that of targets.

    While a workbook is open, Excel keeps a file ~$targets.xlsx beside it.
    """
    return is_table(path) and "target" in path.name.lower() and not path.name.startswith(("~$", "."))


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


def _suits(kind: str, path: Path) -> bool:
    """Whether a file can be meant for this type of run: by its name, or else by its column mz."""
    if path.stem.lower() == _STEMS["gcd"][0]:
        return kind == "gcd"
    return kind == "qgd" or not _is_for_gc_ms(path)


def _preferred(kind: str, files: Sequence[Path]) -> tuple[Path, ...]:
    """Those of some files that suit this type of run. If any has its usual name, only those."""
    for stem in _STEMS[kind]:
        if named := tuple(path for path in files if path.stem.lower() == stem and _suits(kind, path)):
            return named
    return tuple(path for path in files if _suits(kind, path))


def _in_folder(folder: Path, kind: str, filled: Iterable[Path]) -> tuple[Path, ...]:
    return _preferred(kind, [path for path in filled if path.parent == folder and _has_our_name(path)])


def _whole(path: str | Path) -> Path:
    """A path from the root, without any '..', so that two spellings of one file are equal."""
    return Path(os.path.abspath(path))


def _folder_of(name: str) -> Path:
    """A dropped folder, or that of a dropped run."""
    path = _whole(name)
    return path if path.is_dir() else path.parent


@dataclass
class Choice:
    files: dict[str, Path] = field(default_factory=dict)  # by the type of run. One that has none gets a draft.
    unused: list[Path] = field(default_factory=list)
    refusal: list[str] = field(default_factory=list)  # lines that say why nothing can be done


def choose(inputs: Mapping[str, Sequence[str]], given: Sequence[Path], input_folder: Path) -> Choice:
    """Choose the file of targets for each type of run.

    Files that were `given` go first, then those in the folder of what was dropped, and then the input folder's.

    `inputs` are the dropped files and folders that hold each type of run. The folder of a dropped run can be any, such
    as the desktop, so its subfolders are not searched, and nothing in it stops a draft.
    """
    input_folder = _whole(input_folder)
    dropped = [name for names in inputs.values() for name in names]
    folders = list(dict.fromkeys([*(_whole(name) for name in dropped if os.path.isdir(name)), input_folder]))
    within = [path for folder in folders for path in sorted(folder.rglob("*")) if _looks_like_targets(path)]
    of_dropped = dict.fromkeys(map(_folder_of, dropped))
    beside = [path for folder in of_dropped for path in sorted(folder.glob("*"))]
    filled = [path for path in dict.fromkeys([*within, *filter(_looks_like_targets, beside)]) if not is_empty(path)]
    places = {input_folder, *of_dropped}
    strays = [path for path in filled if path in within and (path.parent not in places or not _has_our_name(path))]
    choice = Choice()
    for kind, names in inputs.items():
        usual = _in_folder(input_folder, kind, filled)
        offers = {_in_folder(folder, kind, filled) or usual for folder in set(map(_folder_of, names))} or {usual}
        if suitable := _preferred(kind, given):
            offers = {suitable}
        elif given and offers == {()} and len(inputs) == 1:  # nothing else can be meant
            offers = {tuple(given)}
        files = sorted({path for offer in offers for path in offer})
        if len(files) > 1 or len(offers) > 1:
            others = "" if len(files) > 1 else ", which only some of the runs have in their folder"
            cure = "Remove all but one of these files" if len(offers) == 1 else "Drop one folder at a time"
            unclear = f"It is not clear which targets you mean: {' or '.join(map(short, files))}{others}."
            return Choice(refusal=[unclear, f"{cure}, or drop the one that you mean along with the runs."])
        if files:
            choice.files[kind] = files[0]
        elif strays:
            unused = f"These look like targets, but have another name or place: {', '.join(map(short, strays))}"
            cure = f"Save the one that you mean as targets.xlsx or targets.csv in {short(input_folder)}."
            return Choice(refusal=[unused, f"{cure} To get a draft instead, move them away."])
    used = [_whole(path) for path in choice.files.values()]
    choice.unused = [path for path in dict.fromkeys([*(_whole(each) for each in given), *filled]) if path not in used]
    return choice


def adopt(draft: Path, kind: str, input_folder: Path) -> Path:
    """Move a draft to where the next start finds it. It replaces no file but an empty one. Raises OSError.

    A CSV file gets a byte-order mark, with which Excel also saves the names that are typed into it as Unicode.
    """
    place = input_folder / f"{_STEMS[kind][0]}{draft.suffix}"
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
