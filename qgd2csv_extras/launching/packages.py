"""Whether the optional packages work, and how to install them."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence


def as_typed(command: Sequence[str]) -> str:
    """A command as it can be pasted into a terminal."""
    return for_windows(command) if os.name == "nt" else shlex.join(command)


def for_windows(command: Sequence[str]) -> str:
    """A command for cmd and PowerShell alike. Without quotes, they act on ; and >, and split at a comma."""
    words = [subprocess.list2cmdline([word]) for word in command]
    is_plain = re.compile(r'".*"|[\w=.:/\\+~-]+').fullmatch
    return " ".join(word if is_plain(word) else '"' + re.sub(r"(\\+)$", r"\1\1", word) + '"' for word in words)


def cure(package: str) -> str:
    return f"To install it, run: {as_typed([sys.executable, '-m', 'pip', 'install', package])}"


def why_not(module: str) -> str:
    """Say why a package cannot be imported.

    Empty if it works. It is tried in a process of its own, since a broken package can crash that.
    """
    try:
        command = [sys.executable, "-c", f"import {module}"]
        trial = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        return f"could not be tried ({error})"
    cause = trial.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it crashes"
    if cause.endswith(f"No module named '{module.partition('.')[0]}'"):
        return "is missing"
    return f"does not load ({cause})" if trial.returncode else ""


def why_no_pictures() -> str:
    return why_not("matplotlib.backends.backend_agg")
