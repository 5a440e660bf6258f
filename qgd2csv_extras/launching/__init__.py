"""The launcher of convert.bat. It loads with the standard library alone, and runs the converters as processes.

start -> questions -> order (with flags and inputs) -> work
areas_answer is answer 5, with table_choice. earlier runs in the converters, and moves old results away.
"""
