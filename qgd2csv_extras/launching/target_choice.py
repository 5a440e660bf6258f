"""Which file of targets the launcher's answer 5 takes for each type of run (docs/areas.md).

Every file that looks like targets is either used or named.
"""

from __future__ import annotations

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
    """While a workbook is open, Excel keeps a file ~$targets.xlsx beside it."""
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


def _is_for(kind: str, path: Path) -> bool:
    """A draft of GC-MS runs, which is known by its last column, has nothing to say about GC runs."""
    is_of_gc_ms = kind == "gcd" and any(b"strongest ions" in part for part in _parts(path).values())
    return path.stem.lower() in _STEMS[kind] and not (is_of_gc_ms and path.stem.lower() == "targets")


def _in_folder(folder: Path, kind: str, filled: Iterable[Path]) -> tuple[Path, ...]:
    own = [path for path in filled if path.parent == folder and _has_our_name(path) and _is_for(kind, path)]
    return tuple(path for path in own if path.stem.lower() == _STEMS[kind][0]) or tuple(own)


@dataclass
class Choice:
    files: dict[str, Path] = field(default_factory=dict)  # by the type of run. One that has none gets a draft.
    unused: list[Path] = field(default_factory=list)
    refusal: list[str] = field(default_factory=list)  # lines that say why nothing can be done


def choose(inputs: Mapping[str, Sequence[str]], given: Sequence[Path], input_folder: Path) -> Choice:
    """Files that were `given` go first, then those in a dropped folder, and then those in the input folder.

    `inputs` are the dropped files and folders that hold each type of run.
    """
    folders = list(
        dict.fromkeys([*(Path(name).absolute() for names in inputs.values() for name in names), input_folder])
    )
    found = dict.fromkeys(path for folder in folders for path in sorted(folder.rglob("*")) if _looks_like_targets(path))
    filled = [path for path in found if not is_empty(path)]
    strays = [path for path in filled if path.parent not in folders or not _has_our_name(path)]
    choice = Choice()
    for kind, names in inputs.items():
        usual = _in_folder(input_folder, kind, filled)
        offers = {_in_folder(Path(name).absolute(), kind, filled) or usual for name in names} or {usual}
        if given:
            by_name = (tuple(path for path in given if path.stem.lower() == stem) for stem in _STEMS[kind])
            offers = {next(filter(None, by_name), tuple(given))}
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
    used = [path.absolute() for path in choice.files.values()]
    choice.unused = [
        path for path in dict.fromkeys([*(each.absolute() for each in given), *filled]) if path not in used
    ]
    return choice


def adopt(draft: Path, kind: str, input_folder: Path) -> Path:
    """Move a draft to where the next start finds it. It replaces no file but an empty one. Raises OSError."""
    place = input_folder / f"{_STEMS[kind][0]}{draft.suffix}"
    input_folder.mkdir(exist_ok=True)
    scratch = place.with_name(f".{place.name}.tmp")
    try:
        scratch.write_bytes(draft.read_bytes())  # the two folders can lie on different drives
        if place.exists() and not is_empty(place):
            raise FileExistsError(0, f"{place.name} is there already")
        scratch.replace(place)
    finally:
        scratch.unlink(missing_ok=True)
    draft.unlink()
    return place
