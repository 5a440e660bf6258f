"""--what areas: the area of each target in a run's traces, and what is made of those.

a run's signals   traces -> run_signal
found limits      found
listed limits     listed_baselines -> listed_remarks -> listed
the results       integration -> results, untargeted -> sheet, console, spectra, picture

remarks has the words of all that is said of an area.
"""
