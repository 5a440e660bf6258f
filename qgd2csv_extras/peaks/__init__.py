"""The peaks of one trace. Nothing here knows a target, or another run (docs/development/peaks.md).

signals -> noise -> tops -> finding, with thread for the baseline
"""
