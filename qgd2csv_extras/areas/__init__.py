"""--what areas: the user's targets, the areas between their limits, and what is made of those.

target_files, target_workbooks, target_exports -> grids -> targets
-> traces (of GC-MS) -> baselines -> integration, with noise and remarks -> results -> sheet, spectra, picture
"""
