"""Synthetic batches of GC runs that are hard to draft targets for, with the areas that went in.

An overloaded peak has the shape of Haarhoff and Van der Linde: the more it holds, the further its top moves.
"""

import math
from dataclasses import dataclass, field

import build_gcd
import numpy as np
from build_compound import compound

STEP = 100  # ms


@dataclass
class Run:
    values: np.ndarray
    peaks: list = field(default_factory=list)  # the compound's number, the minute of its top, and its area in uV x s

    def gcd(self):
        return compound(build_gcd.streams([build_gcd.Channel(self.values.tolist(), interval=STEP, delay=0)]))


def peak(minutes, time, sigma, area, overload=0.0, tail=0.0):
    """A positive overload moves the top to a later time, by about sigma x sqrt(2 x overload). All times are minutes."""
    reach = (7 + math.sqrt(2 * abs(overload))) * sigma + 12 * tail
    near = np.flatnonzero(abs(minutes - time) < reach)
    z = (minutes[near] - time) / sigma * (-1 if overload > 0 else 1)
    below = np.array([math.erfc(-each / math.sqrt(2)) / 2 for each in z])
    shape = np.exp(-(z**2) / 2) / (1 / math.expm1(abs(overload) + 1e-9) + below)
    if tail:
        shape = np.convolve(shape, np.exp(-(minutes[near] - minutes[near[0]]) / tail))[: len(near)]
    values = np.zeros(len(minutes))
    values[near] = area * shape / (shape.sum() * STEP / 1000)
    return values


@dataclass(frozen=True)
class Kind:
    overload: float = 0  # of a compound at its largest amount
    drift: float = 1  # from the first run to the last, in sigmas
    gaps: tuple = (8, 40)  # between neighbours at their widest, in sigmas
    decades: float = 2  # over which a compound's amount varies
    giants: float = 0  # the share of the runs in which it has its largest amount, and else a twentieth at most
    room: float = 1  # the share of an overloaded peak's spread that its neighbour keeps clear of
    tail: float = 0.7  # in sigmas
    solvent: float = 0  # its area
    bleed: float = 0  # uV at the end
    noise: float = 3  # uV
    hump: float = 0  # the area of a broad peak that one run has under several compounds
    spoilt: bool = False  # by blanks, an aborted run and one without a signal


KINDS = {
    "plain": Kind(),
    "fronting": Kind(overload=60),
    "overloaded with a tail": Kind(overload=-60, tail=1.5),
    "close and overloaded": Kind(overload=15, gaps=(3, 10)),
    "a few giants": Kind(overload=100, giants=0.08, decades=1),
    "giants that reach a neighbour": Kind(overload=-100, giants=0.08, decades=1, room=0.3, gaps=(6, 25)),
    "drifting": Kind(drift=5),
    "crowded": Kind(gaps=(5, 9), decades=1),
    "on a solvent's tail and bleed": Kind(solvent=3e6, bleed=8000, noise=10),
    "with a hump in one run": Kind(hump=3e6, decades=1),
    "with blanks and failed runs": Kind(overload=20, spoilt=True),
}


def _background(minutes, kind, rng):
    """The detector smooths its noise over half a second."""
    noise = np.convolve(rng.normal(0, kind.noise, len(minutes)), np.ones(5) / math.sqrt(5), "same")
    values = rng.uniform(-500, 2000) + noise + kind.bleed * (minutes / minutes[-1]) ** 4
    if kind.solvent:
        values += peak(minutes, 0.8, 0.01, kind.solvent, -20, 0.02)
        values += peak(minutes, 0.8, 0.02, kind.solvent / 10, tail=0.6)
    return values


def batch(kind, seed, runs=16, compounds=14):
    """Each compound has its own largest amount, and a fifth of them are in few runs."""
    rng = np.random.default_rng(seed)
    listed, time = [], 1.3
    for number in range(compounds):
        sigma, overload = 0.01 * (1 + number / compounds), kind.overload * rng.random()
        spread = kind.room * math.sqrt(2 * abs(overload)) * sigma
        time += rng.uniform(*kind.gaps) * sigma + spread * (overload < 0)
        listed.append((time, sigma, overload, 10 ** rng.uniform(4.5, 6), rng.choice([0.2, 0.9], p=[0.2, 0.8])))
        time += spread * (overload > 0)
    minutes = np.arange(0, (time + 1) * 60_000, STEP) / 60_000
    made = []
    for place in range(runs):
        run = Run(_background(minutes, kind, rng))
        shift = kind.drift * (place / runs + rng.normal(0, 0.1))
        for number, (time, sigma, overload, most, chance) in enumerate(listed):
            share = 10 ** -rng.uniform(0, kind.decades)
            if kind.giants:
                share = 1 if rng.random() < kind.giants else share / 20
            if rng.random() < chance:
                own = peak(minutes, time + shift * sigma, sigma, most * share, overload * share, kind.tail * sigma)
                run.values += own
                run.peaks.append((number, minutes[own.argmax()], most * share))
        made.append(run)
    if kind.hump:
        made.append(Run(_background(minutes, kind, rng) + peak(minutes, listed[5][0], 0.3, kind.hump)))
    if kind.spoilt:
        for _ in range(4):
            ghosts = sum(peak(minutes, rng.uniform(1, time), rng.uniform(0.01, 0.06), 400) for _ in range(12))
            made.append(Run(_background(minutes, kind, rng) + ghosts))
        made += [Run(made[0].values[: round(made[0].peaks[3][1] * 60_000 / STEP)]), Run(np.zeros(len(minutes)))]
    return made


def long_run(points, slope):
    """The .gcd of 50 minutes with a peak every five minutes, on a baseline that rises by so many uV a minute."""
    interval = 3_000_000 // points
    minutes = np.arange(points) * interval / 60_000
    peaks = sum(1e5 * np.exp(-(((minutes - time) / 0.02) ** 2) / 2) for time in range(5, 50, 5))
    values = np.random.default_rng(0).normal(0, 3, points) + slope * minutes + peaks
    return compound(build_gcd.streams([build_gcd.Channel(values.tolist(), interval=interval, delay=0)]))
