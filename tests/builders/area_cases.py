"""Signals of known area, and short ways to integrate them."""

import math
import random
import re
import warnings

import build_gcd
import pandas as pd
from build_compound import compound
from build_gcd import Channel
from build_qgd import Record, qgd

import gcd2csv
import qgd2csv

# A point every 0.6 s from 1 min. The triangle has a base of 6 s and a height of 50, so its area is 150.
TRIANGLE = [max(0, 50 - 10 * abs(k - 100)) for k in range(201)]


def records(values=TRIANGLE, mass=57, **record):
    """The ion is stored only where it is not 0, beside a rising m/z 207."""
    return [
        Record(60000 + 600 * k, [*[(20 * mass + 2, 470 + value)] * bool(value), (4141, 500 + 3 * k)], **record)
        for k, value in enumerate(values)
    ]


def targets(*rows):
    return pd.DataFrame(rows, columns=["name", "start", "end", "mz", "relative to"][: len(rows[0])])


def with_its_warnings(run, given, **keywords):
    """The table, once it is clear that each of its remarks was issued as a warning too."""
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        table = run.areas(given, **keywords)
    for trace, remark in zip(table["trace"], table["remark"], strict=True):
        remark = re.sub("(; )?the divisor .*", "", remark)  # which has a warning of its own
        assert not remark or any(f"({trace}): {remark}" in str(each.message) for each in issued)
    return table


def areas(lab, run, *rows, **keywords):
    return with_its_warnings(qgd2csv.read_qgd(lab.put("a.qgd", qgd(run))), targets(*rows), **keywords)


def gc_areas(lab, values, start, end):
    path = lab.put("a.gcd", compound(build_gcd.streams([Channel(values, interval=600, delay=60000)])))
    return with_its_warnings(gcd2csv.read_gcd(path), targets(("A", start, end))).iloc[0]


def command(lab, rows, *flags, tool=qgd2csv):
    targets(*rows).to_csv("targets.csv", index=False)
    return lab.run("--what", "areas", "--targets", "targets.csv", *flags, tool=tool)


TWO_PEAKS = "two or more peaks lie between the limits"
HIGH = "the baseline stands high"


def without_times(remark):
    return re.sub(": the peaks from .*? min run together", "", remark)


def gaussians(*apexes, height=1000, noise=1, baseline=lambda minutes: 300 * minutes):
    """Their standard deviation is 0.02 min."""
    rng, times = random.Random(1), [1 + k / 100 for k in range(201)]
    peaks = [sum(height * math.exp(-(((time - apex) / 0.02) ** 2) / 2) for apex in apexes) for time in times]
    return [peak + baseline(time) + rng.gauss(0, noise) for peak, time in zip(peaks, times, strict=True)]
