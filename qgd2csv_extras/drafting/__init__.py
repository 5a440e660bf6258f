"""--what targets: find the peaks of a batch, to draft its file of targets. No area of a table comes from here.

peaks (of a chromatogram) -> runs (with their ions and stored names) -> groups (across the runs) -> table -> picture
"""
