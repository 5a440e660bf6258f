"""--what areas: the user's targets, the areas between their limits, and what is made of those.

reading the targets   target_files, target_workbooks, target_exports -> grids -> targets
a run's signals       traces -> signals
found limits          noise -> tops -> peaks -> found
listed limits         baselines -> remarks -> listed
the results           integration -> results, untargeted -> sheet, console, spectra, picture
"""
