"""What the lone qgd2csv.py does without: areas, combined results, exchange formats, methods and verifying.

This package is a leaf. It is handed arrays, frames and facts, and imports none of the scripts. They import it
only when a flag or a method asks for it. It has no public API of its own. launcher.py is a script, which starts
them as processes.
"""

__all__: list[str] = []
