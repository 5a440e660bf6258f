"""--what targets: draft a batch's file of targets from the peaks of its runs.

runs (their peaks, ions and stored names) -> groups (across the runs) -> targets -> shifts, doubts -> table
-> picture, run_map
"""
