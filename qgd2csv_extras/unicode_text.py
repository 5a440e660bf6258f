"""Tell UTF-16 and UTF-32 from text in a code page, in the files that people save."""

from __future__ import annotations

import codecs

_BYTE_ORDER_MARKS = {  # that of UTF-32 starts as that of UTF-16 does
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def wide_encoding(head: bytes) -> str | None:
    """Tell whether a text is in UTF-16 or UTF-32, and in which.

    It shows by its byte-order mark, or else by a NUL beside the first letter.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if head[:2].count(0) != 1:
        return None
    return "utf-16-be" if head.startswith(b"\0") else "utf-16-le"
