#!/usr/bin/env python3
"""Convert the .qgd, .gcd and .sac files in `input`, or those that are named, after two questions (docs/start.md).

    python qgd2csv_extras/launcher.py [FILE or FOLDER ...]

convert.bat starts this. The work is done in the folder launching.
"""

import os
import sys

if __name__ == "__main__":  # the project takes the place of this folder, whose modules belong to a package
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))

from qgd2csv_extras.launching.start import main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
