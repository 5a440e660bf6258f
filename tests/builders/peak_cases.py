"""Runs of five minutes with peaks of known area, for found limits and for drafts."""

import warnings

import area_cases
import build_gcd
import build_qgd
import numpy as np
from build_batches import peak
from build_compound import compound
from build_gcd import Channel
from build_qgd import Record, peak_streams

import gcd2csv

MINUTES = np.arange(3000) / 600
DECANE, LIMONENE = {57: 30_000, 43: 20_000, 71: 9000, 85: 1000}, {68: 12_000, 93: 8000}


def signal(*peaks, seed=0, noise=1):
    """Peaks are (minute, area), with a standard deviation of 0.01 min."""
    values = 100 + np.random.default_rng(seed).normal(0, noise, len(MINUTES))
    return values + sum(peak(MINUTES, minute, 0.01, area) for minute, area in peaks)


def gc(*signals, **streams):
    channels = [Channel(list(each), n, f"FID{n}", 100, 0) for n, each in enumerate(signals, 1)]
    return compound(build_gcd.streams(channels) | streams)


def ms_records(*peaks, kind="scan", event=0):
    """Peaks are (minute, {mass: area}). m/z 207 is a background that is taller than any of them."""
    traces = {207: np.full(len(MINUTES), 50_000.0)}
    for minute, ions in peaks:
        for mass, area in ions.items():
            traces[mass] = traces.get(mass, 0) + peak(MINUTES, minute, 0.01, area)
    return [
        Record(100 * k, [(20 * mass, 470 + round(traces[mass][k])) for mass in sorted(traces)], kind, 4, event=event)
        for k in range(0, len(MINUTES), 2)
    ]


def ms(*peaks, names=()):
    stored = peak_streams([(round(minute * 60000), area, 1, name) for minute, area, name in names]) if names else {}
    return compound(build_qgd.streams(ms_records(*peaks)) | stored)


def found(*rows):
    """Targets of name, start and end, and perhaps mz and 'relative to', whose limits are to be found."""
    return area_cases.targets(*rows).assign(limits="found")


def command(lab, targets, *flags, tool=gcd2csv):
    targets.to_csv("t.csv", index=False)
    return lab.run("--what", "areas", "--targets", "t.csv", "--overwrite", *flags, tool=tool)


def gc_table(lab, values, targets):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return gcd2csv.read_gcd(lab.put("a.gcd", gc(values))).areas(targets)


def gc_row(lab, values, start, end, limits="found"):
    return gc_table(lab, values, found(("A", start, end)).assign(limits=limits)).iloc[0]
