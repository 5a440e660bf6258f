"""The code page of a file of targets that is not Unicode."""

from __future__ import annotations

import codecs
import locale
import sys
from collections.abc import Sequence
from contextlib import suppress

from qgd2csv import guess_encoding


def _code_page_of_pc() -> str:
    """The code page in which Excel saves a plain CSV file on this PC. It is empty outside Windows."""
    if sys.platform != "win32":
        return ""
    if sys.version_info >= (3, 11):
        return locale.getencoding()  # whether or not Python runs in its UTF-8 mode
    return locale.getpreferredencoding(False)


def of_texts(texts: Sequence[bytes], doubts: list[str]) -> str:
    """The code page of the PC, if the texts are valid in it.

    Otherwise it is guessed. The guess takes Western text for that too, and warns of what looks foreign on such a PC.
    """
    with suppress(LookupError, UnicodeError):
        own = codecs.lookup(_code_page_of_pc()).name
        b"\n".join(texts).decode(own)
        if own != "cp1252":
            return own
    return guess_encoding(texts, doubts)
