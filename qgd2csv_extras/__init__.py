"""What the lone qgd2csv.py does without: exchange formats, combined results, methods and text exports.

This package is a leaf. It is handed arrays, frames and facts, and imports none of the scripts. They import it
only when a flag or a method asks for it. It has no public API of its own.
"""

__all__: list[str] = []
