"""Which traces of a GC-MS run a target is integrated in (docs/areas.md)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .integration import Area, Signal, measure, unmeasured
from .targets import Target


@dataclass(frozen=True)
class Kind:
    """The traces of the full scans, of SIM or of MRM, as the scripts' `Traces`."""

    is_full_scan: bool
    takes_turns: bool  # its events do, within one trace
    tics: Sequence[Any]
    ions: Sequence[Any]
    lost_ms: Sequence[int]

    def signals(self, blocks: Sequence[Any]) -> Iterator[tuple[float | None, Signal]]:
        """Each with its mass. A mass that no full scan has may not have been scanned, so its zeros are left out."""
        doubt = "full scans of several events take turns; --event N keeps one" if self.takes_turns else ""
        for block in blocks:
            for column, (name, mass) in enumerate(
                zip(block.names, [ion.mz for ion in block.ions] or [None], strict=False)
            ):
                values = block.values[:, column]
                saturated = None if block.saturated is None else block.saturated[:, column]
                if mass is None or not self.is_full_scan or values.any():
                    yield mass, Signal(name, block.ms, values, saturated, doubt, self.lost_ms).in_order()


@dataclass(frozen=True)
class Masses:
    """A mass or a range, and what --mz selects with it."""

    name: str
    nominal: set[float]  # in full scans
    exact: set[float]  # in SIM and MRM


def _has_points(signal: Signal, target: Target) -> bool:
    inside = signal.between(target.start, target.end)
    return inside.stop > inside.start


def _of_tic(target: Target, tics: list[list[Signal]]) -> list[Area]:
    """That of the first kind of record which was measured at that time."""
    recorded = ([signal for signal in of_kind if _has_points(signal, target)] for of_kind in tics)
    return [measure(target, signal) for signal in next(filter(None, recorded), tics[0][:1])]


def _of_ions(target: Target, masses: Masses, ions: list[tuple[Kind, float | None, Signal]]) -> list[Area]:
    """A method can monitor an ion in many stretches of time. If none is that of the target, one row says so."""
    found = [
        (mass, signal) for kind, mass, signal in ions if mass in (masses.nominal if kind.is_full_scan else masses.exact)
    ]
    if not found:
        return [unmeasured(target, f"m/z {masses.name}", "not measured: the run has no such ion")]
    one_of_each_mass: dict[float | None, Signal] = {}
    for mass, signal in found:
        one_of_each_mass.setdefault(mass and round(mass), signal)
    recorded = [signal for _, signal in found if _has_points(signal, target)]
    return [measure(target, signal) for signal in recorded or one_of_each_mass.values()]


def measure_all(
    targets: Sequence[Target], kinds: Sequence[Kind], parse: Callable[[str], Iterable[Masses]]
) -> list[Area]:
    """A row for each target and trace."""
    tics = [[signal for _, signal in kind.signals(kind.tics)] for kind in kinds]
    ions = [(kind, *each) for kind in kinds for each in kind.signals(kind.ions)]
    areas = []
    for target in targets:
        if target.mz:
            found = [area for masses in parse(target.mz) for area in _of_ions(target, masses, ions)]
            areas += list({area.signal.name: area for area in found}.values())
        else:
            areas += _of_tic(target, tics)
    return areas
