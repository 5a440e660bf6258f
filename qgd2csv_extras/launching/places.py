"""The launcher's folders."""

import os
from pathlib import Path

PROJECT = Path(os.path.abspath(__file__)).parents[2]
INPUT = PROJECT / "input"
OUTPUT = PROJECT / "output"
