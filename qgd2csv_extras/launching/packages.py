"""Whether the optional packages work, and how to install them."""

from __future__ import annotations

import subprocess
import sys

from ..command_text import as_typed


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
