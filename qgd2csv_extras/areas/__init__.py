"""--what areas: the user's targets, the areas between their limits, and a picture of them.

target_files -> targets -> traces (of GC-MS) -> baselines -> integration, with remarks -> results -> picture
"""
