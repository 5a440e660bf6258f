"""--what concentrations and --what calibration: from a sheet of areas to amounts (docs/concentrations.md).

the user's file   standards -> matching
the numbers       responses, lines -> results
the outputs       tables, picture
"""
