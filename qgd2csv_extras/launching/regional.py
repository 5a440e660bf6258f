"""How this PC's Excel writes numbers, and divides a CSV file into columns."""

from __future__ import annotations

import sys
from contextlib import suppress


def regional_setting(name: str) -> str:
    """One of Windows' settings for numbers and lists. It is empty on other systems."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as key:
            return str(winreg.QueryValueEx(key, name)[0])
    return ""


def decimal_mark() -> str:
    return "," if regional_setting("sDecimal") == "," else "."


def list_separator() -> str:
    """The separator at which this PC's Excel divides a CSV file into columns."""
    separator = regional_setting("sList")
    if separator in (",", ";", "|", "\t") and separator != decimal_mark():
        return separator
    return ";" if decimal_mark() == "," else ","
