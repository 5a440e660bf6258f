"""Synthetic peaks that a chemist sees at once, but that noise or a bent baseline makes hard to find the limits of.

Each kind makes a `Case` from a random generator, which chooses its size, its width and its place.
"""

from dataclasses import dataclass

import numpy as np

GC = np.arange(9000) / 1500  # minutes, 40 ms apart
LONG_GC = np.arange(12_000) / 600
MS = np.arange(1200) / 200


@dataclass
class Case:
    minutes: np.ndarray
    baseline: np.ndarray
    shape: np.ndarray  # of the peak alone
    noise: float = 5
    relative_noise: float = 0  # of the peak's own signal
    rest: np.ndarray | float = 0  # another peak, or a spike
    ion_size: int = 0  # if ions are counted. Under 100 counts, nothing is stored then.
    empty_scan: int | None = None

    @property
    def time(self):
        return self.minutes[np.flatnonzero(self.shape == self.shape.max())].mean()

    @property
    def area(self):
        return self.shape.sum() * 60 * self.minutes[1]

    def values(self, rng, size=1):
        """The signal with new noise, and with a peak of so many times its size."""
        peak = size * self.shape
        if self.ion_size:
            counted = self.ion_size * rng.poisson(peak / self.ion_size)
            return np.where(counted < 100, 0.0, counted)
        noise = rng.normal(0, np.hypot(self.noise, self.relative_noise * peak))
        values = self.baseline + peak + self.rest + noise
        if self.empty_scan:
            values[self.empty_scan] = 0
        return values


def bell(minutes, time, width, height, tail=0):
    """A peak of this width at half height, before it gets a tail of so many widths. All times are minutes."""
    shape = np.exp(-4 * np.log(2) * ((minutes - time) / width) ** 2)
    if tail:
        decay = np.exp(-np.arange(0, 12, (minutes[1] - minutes[0]) / (tail * width)))
        shape = np.convolve(shape, decay)[: len(minutes)]
    return height * shape / shape.max()


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _small(rng, minutes, first, last, lowest=300):
    return bell(minutes, rng.uniform(first, last), rng.uniform(0.04, 0.08), _between(rng, lowest, 15 * lowest))


def _noisy(rng, shape):
    return Case(MS, 20_000 + 0 * MS, shape, noise=300, relative_noise=_between(rng, 0.005, 0.1))


def noisy_top(rng):
    return _noisy(rng, bell(MS, 3, rng.uniform(0.03, 0.2), _between(rng, 1e5, 1e7)))


def noisy_tail(rng):
    return _noisy(rng, bell(MS, 2, 0.05, _between(rng, 1e5, 1e7), tail=rng.uniform(1, 4)))


def flat_top(rng):
    return _noisy(rng, np.minimum(bell(MS, 3, rng.uniform(0.06, 0.15), _between(rng, 3e6, 3e7)), 1.5e6))


def few_ions(rng):
    return Case(MS, 0 * MS, bell(MS, 3, 0.05, _between(rng, 1000, 20_000), tail=0.4), ion_size=20)


def empty_scan(rng):
    shape = bell(MS, 3, rng.uniform(0.02, 0.08), 1e6)
    return Case(MS, 20_000 + 0 * MS, shape, noise=300, empty_scan=600 + int(rng.integers(-8, 9)))


def spike(rng):
    rest = np.zeros(len(GC))
    rest[4500 + rng.integers(-90, 90)] = rng.choice([-1, 1]) * _between(rng, 200, 5000)
    return Case(GC, 1000 + 0 * GC, bell(GC, 3, 0.05, 1000), rest=rest)


def weak(rng):
    return Case(GC, 1000 + 0 * GC, bell(GC, 3, 0.05, _between(rng, 75, 500), tail=rng.uniform(0.3, 1)))


def bleed(rng):
    return Case(LONG_GC, 20_000 / (1 + np.exp(-(LONG_GC - 10) / 1.5)), _small(rng, LONG_GC, 6, 17))


def bend(rng):
    rising = 5000 * np.exp((LONG_GC - 15) / 2)
    return Case(LONG_GC, rising / (1 + (rising / 5000) ** 12) ** (1 / 12), _small(rng, LONG_GC, 14, 16))


def wide(rng):
    shape = bell(LONG_GC, 15, rng.uniform(0.3, 0.6), _between(rng, 500, 5000))
    return Case(LONG_GC, 5000 / (1 + np.exp(10 - LONG_GC)), shape, rest=bell(LONG_GC, 2, 0.05, 1e5))


def on_a_tail(rng):
    solvent = bell(GC, 1, 0.04, 5e6, tail=0.5) + bell(GC, 1, 0.05, 100_000, tail=12)
    return Case(GC, solvent, _small(rng, GC, 2.6, 3.6, lowest=1500))


def ramp(rng):
    return Case(GC, 25_000 * np.maximum(GC - 1, 0), _small(rng, GC, 2.4, 4, lowest=2500))


def step(rng):
    return Case(GC, 3000 * ((GC > 2) & (GC < 4.5)), _small(rng, GC, 2.6, 3.9))


def twins(rng):
    other = bell(GC, 3 + rng.choice([-0.1, 0.1]), 0.05, _between(rng, 1e4, 1e5))
    return Case(GC, 1000 + 0 * GC, bell(GC, 3, 0.05, 1e4), rest=other)


KINDS = [
    noisy_top, noisy_tail, flat_top, few_ions, empty_scan, spike, weak, bleed, bend, wide, on_a_tail, ramp, step, twins,
]  # fmt: skip
