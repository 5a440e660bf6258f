"""The peaks of one trace. Nothing here knows a target, or another run (docs/development/peaks.md).

signals -> noise, prominences -> smoothing -> tops -> limits -> finding, with thread for the baseline
"""
