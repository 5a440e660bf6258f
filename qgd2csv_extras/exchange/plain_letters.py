"""Spell a name in ASCII, for programs that read each byte as a character."""

from __future__ import annotations

import re
import unicodedata

UNKNOWN = "?"

# What Unicode does not take apart into a plain letter and an accent. The keys are its names for them.
_SPELLINGS = {
    "MICRO SIGN": "u",
    "DEGREE SIGN": "deg",
    "PLUS-MINUS SIGN": "+/-",
    "MINUS SIGN": "-",
    "MULTIPLICATION SIGN": "x",
    "MIDDLE DOT": ".",
    "RIGHTWARDS ARROW": "->",
    "FRACTION SLASH": "/",
    "PRIME": "'",
    "ACUTE ACCENT": "'",
    "LEFT SINGLE QUOTATION MARK": "'",
    "RIGHT SINGLE QUOTATION MARK": "'",
    "LEFT DOUBLE QUOTATION MARK": '"',
    "RIGHT DOUBLE QUOTATION MARK": '"',
    "REGISTERED SIGN": "(R)",
    "INCREMENT": "Delta",
    "N-ARY SUMMATION": "Sigma",
    "PROPORTIONAL TO": "alpha",
    "LATIN SMALL LETTER SHARP S": "ss",
    "GREEK SMALL LETTER LAMDA": "lambda",
}
_TYPED_BETA = re.compile(r"(?<![^\W\d_])\N{LATIN SMALL LETTER SHARP S}")  # No German word begins with that letter.
_LETTER = re.compile(r"(?:GREEK|LATIN) (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:FINAL |DOTLESS )?(\w+)(?: WITH .*)?")


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if character.isascii():
        return character
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    if letter := _LETTER.fullmatch(name):
        return letter[2].lower() if letter[1] == "SMALL" else letter[2].capitalize()
    if unicodedata.category(character) == "Pd":
        return "-"
    if name.startswith("COMBINING") or unicodedata.category(character) == "Cf":  # an accent, or nothing visible
        return ""
    parts = unicodedata.normalize("NFKC", character)
    return UNKNOWN if parts == character else "".join(map(_spelled, parts))


def in_ascii(text: str) -> str:
    """Spell a text in ASCII.

    Greek letters get their names, and so do the signs that people type for them, and accents are dropped. A letter of
    another script becomes a question mark.
    """
    return "".join(map(_spelled, _TYPED_BETA.sub("beta", text)))
