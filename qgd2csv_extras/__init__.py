"""What the lone qgd2csv.py does without: areas, concentrations, combined results, exchange formats and more.

This package stands on qgd2csv.py, and uses its types as they are. The scripts reach it through door.py alone, and
only when a flag or a method asks for it. It has no public API of its own. launcher.py is a script, which starts the
converters as processes.
"""

__version__ = "1.7.0"  # qgd2csv.py takes only the extras of its own version
__all__: list[str] = []
