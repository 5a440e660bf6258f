"""A target, and what concerns several of them: their divisors and their neighbours (docs/targets.md)."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace

from qgd2csv import parse_masses

from .titles import FOUND

NEAR = 0.1  # minutes from a retention time, within which its peak is sought
MAX_TARGETS = 2_000
MAX_ROWS = 50_000  # of a run's areas. A range of masses makes one for each of them.
_HIGHEST_MASS = 1_100  # of a quadrupole, up to which a range without an end is counted
_TOUCH = 0.001 - 1e-9  # minutes. The vendor prints limits to 0.001.
_ALWAYS_RECORDED = ("name", "start", "end", "mz")
_RULES_OF_FOUND_LIMITS = "1.7"  # the version that last changed found areas, so that --skip-existing renews older ones


@dataclass(frozen=True)
class Target:
    name: str
    start: float  # in minutes
    end: float
    mz: str = ""  # as after --mz; empty for the TIC
    relative_to: str = ""  # the name of the target that it is divided by
    touches: bool = False  # another with listed limits, with which it can share a trace
    limits: str = ""  # FOUND, or empty for listed ones
    is_by_time: bool = field(default=False, compare=False)  # its row had a retention time, and no start or end
    is_drafted: bool = field(default=False, compare=False)  # its row comes from a draft, whatever was changed since

    @property
    def is_found(self) -> bool:
        return self.limits == FOUND

    def facts(self) -> dict[str, object]:
        """What an output records of it: each field that tells targets apart.

        The later fields count only when they are used, so that stored recipes stay valid.
        """
        facts: dict[str, object] = {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if each.compare and (each.name in _ALWAYS_RECORDED or getattr(self, each.name) != each.default)
        }
        return facts | {"rules": _RULES_OF_FOUND_LIMITS} if self.is_found else facts


def touching(targets: Sequence[Target]) -> Iterator[tuple[int, int]]:
    """The places of each two targets of which the second starts where the first ends."""
    order = sorted(range(len(targets)), key=lambda place: targets[place].start)
    starts = [targets[place].start for place in order]
    for first, target in enumerate(targets):
        near = order[bisect.bisect_left(starts, target.end - _TOUCH) : bisect.bisect_right(starts, target.end + _TOUCH)]
        yield from ((first, second) for second in near if targets[second].start > target.start)


def _spans(target: Target) -> list[tuple[int, int]]:
    """The lowest and the highest whole mass that each of its masses can mean. The TIC has -1."""
    if not target.mz:
        return [(-1, -1)]
    ranges = [each.transition[1] if each.transition else each for each in parse_masses(target.mz)]
    lows = [min(max(each.low, 0), 3 * _HIGHEST_MASS) for each in ranges]  # no stored mass is higher
    highs = [
        max(low, _HIGHEST_MASS) if each.high == math.inf else each.high for low, each in zip(lows, ranges, strict=True)
    ]
    return [(math.floor(low), math.ceil(min(high, 3 * _HIGHEST_MASS))) for low, high in zip(lows, highs, strict=True)]


def _divisor(target: Target, names: list[str]) -> str:
    """The name of the one target that its `relative to` means. Letter case counts only where it must."""
    wanted = target.relative_to
    found = [name for name in names if name == wanted] or [
        name for name in names if name.casefold() == wanted.casefold()
    ]
    if len(found) != 1:
        cause = f"{len(found)} targets are called so; rename one" if found else "no target is called so"
        raise ValueError(f"it is relative to '{wanted[:40]}', but {cause}")
    return found[0]


def linked(targets: dict[int, Target]) -> tuple[Target, ...]:
    """Settle what concerns several targets: their divisors, their neighbours and their number of rows."""
    names = [target.name for target in dict.fromkeys(targets.values())]
    settled = []
    for number, target in targets.items():
        try:
            settled.append(replace(target, relative_to=_divisor(target, names)) if target.relative_to else target)
        except ValueError as error:
            raise ValueError(f"row {number} ({target.name[:40]}): {error}") from None
    spans = [_spans(target) for target in settled]
    rows = sum(high - low + 1 for own in spans for low, high in own)
    if rows > MAX_ROWS:
        raise ValueError(
            f"its masses would make {rows:,} areas a run, over the limit of {MAX_ROWS:,}; narrow its ranges"
        )
    neighbours: set[int] = set()
    for pair in touching(settled):
        if any(settled[place].is_found for place in pair):
            continue
        overlaps = (a[0] <= b[1] and b[0] <= a[1] for a, b in itertools.product(spans[pair[0]], spans[pair[1]]))
        if not neighbours.issuperset(pair) and any(overlaps):
            neighbours.update(pair)
    return tuple(replace(target, touches=place in neighbours) for place, target in enumerate(settled))


def describe(targets: Sequence[Target], source: str, has_masses: bool) -> str:
    """'8 targets from targets.xlsx: 7 by m/z, 1 TIC, 1 ratio, 6 with found limits'."""
    by_mass = sum(bool(each.mz) for each in targets)
    ratios = sum(bool(each.relative_to) for each in targets)
    by_time = sum(each.is_by_time for each in targets)
    counts = {
        "by m/z": by_mass,
        "TIC": len(targets) - by_mass if has_masses else 0,
        "ratio" if ratios == 1 else "ratios": ratios,
        "with found limits": sum(each.is_found for each in targets) - by_time,
        f"found within {NEAR} min of {'its' if by_time == 1 else 'their'} time": by_time,
    }
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    return f"{len(targets)} target{'s' * (len(targets) > 1)} from {source}: {kinds}".removesuffix(": ")
