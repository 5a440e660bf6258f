"""The text of a command that is printed for the user to paste. It needs the standard library alone."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
from collections.abc import Sequence


def as_typed(command: Sequence[str]) -> str:
    """A command as it can be pasted into a terminal."""
    return for_windows(command) if os.name == "nt" else shlex.join(command)


def for_windows(command: Sequence[str]) -> str:
    """A command for cmd and PowerShell alike. Without quotes, they act on ; and >, and split at a comma."""
    words = [subprocess.list2cmdline([word]) for word in command]
    is_plain = re.compile(r'".*"|[\w=.:/\\+~-]+').fullmatch
    return " ".join(word if is_plain(word) else '"' + re.sub(r"(\\+)$", r"\1\1", word) + '"' for word in words)
