"""What the user should know about a draft: what it leaves out, and where it may have mistaken a compound."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence, Set

from qgd2csv import Doubt, as_doubts, some_of

from . import groups, shifts
from .runs import LARGE, LEAST_FRACTION, Findings
from .targets import MOST_TARGETS, OF_SECOND, Drafted


def _times(found: Sequence[groups.Group]) -> str:
    return some_of([f"{minutes:.2f}" for minutes in sorted(group.time for group in found)]) + " min"


def _left_out(targets: Sequence[Drafted], smaller: int, runs: Sequence[Findings]) -> Iterator[str]:
    if not targets:
        cause = "no peak was found" if any(run.has_signal for run in runs) else "no run has a signal"
        yield f"{cause}, so the draft has no target"
    if smaller:
        count = "1 smaller peak is" if smaller == 1 else f"{smaller:,} smaller peaks are"
        rule = (
            f"those with {100 * LEAST_FRACTION:g} % of some run's area or {100 * OF_SECOND:g} % of the second largest"
        )
        if len(targets) >= MOST_TARGETS:
            rule = f"the {MOST_TARGETS} largest"
        yield f"{count} left out, since a draft has {rule}; --rt reaches them, with minutes that have no large peak"
    if monitored := groups.of_runs([run.only_monitored for run in runs]):
        count = "1 peak is" if len(monitored) == 1 else f"{len(monitored):,} peaks are"
        events = some_of(sorted({each.event for run in runs for each in run.only_monitored}))
        yield (
            f"{count} left out that only SIM or MRM sees, at {_times(monitored)}; "
            f"--event reaches them, with the number of their event: {events}"
        )
    taken = {each for target in targets for each in target.peaks.values()}
    if humps := groups.of_runs(
        [[each for each in run.peaks if each.peak.is_hump and each not in taken] for run in runs]
    ):
        yield (
            f"what is far wider than its neighbours is taken for baseline, at {_times(humps)}; "
            "if that is a peak, add a row with its time"
        )


def _differ(ions: str, other_ions: str) -> bool:
    return bool(ions and other_ions) and set(ions.split()).isdisjoint(other_ions.split())


def _drifted(targets: Mapping[str, Drafted], shifted: Set[int]) -> Iterator[str]:
    """Name the targets that may be one compound. Those of a run that is early or late have their own doubt."""
    pairs = []
    for (name, first), (next_name, second) in itertools.pairwise(targets.items()):
        never_together = first.end == second.start and first.runs.isdisjoint(second.runs)
        if (
            never_together
            and not _differ(first.ions, second.ions)
            and not (first.runs <= shifted or second.runs <= shifted)
        ):
            pairs.append((f"{name} and {next_name}", f"from {first.start:g} to {second.end:g} min"))
    if pairs:
        (names, span), *others = pairs
        text = f"{names} touch, and no run has both, so they may be one compound that drifted; "
        text += f"if so, list one target {span}"
        yield f"{text}. The same goes for {some_of([names for names, _ in others])}" if others else text


def _two_compounds(targets: Mapping[str, Drafted]) -> Iterator[str]:
    """Name the targets whose large peaks have no strong ion in common."""
    mixed = {}
    for name, target in targets.items():
        others = [
            each.ions for each in target.peaks.values() if each.fraction >= LARGE and _differ(target.ions, each.ions)
        ]
        if others and len({trace for _, trace in target.peaks}) == 1:
            mixed[name] = f"{target.ions} in one run and {others[0]} in another"
    if mixed:
        name, *more = mixed
        text = f"{name} may be two compounds, since its strongest ions are {mixed[name]}; "
        text += "name an ion under mz to tell them apart"
        yield f"{text}. The same goes for {some_of(more)}" if more else text


def _different_methods(runs: Sequence[Findings]) -> Iterator[str]:
    methods = {run.method.casefold(): run.method for run in runs if run.method}
    if len(methods) > 1:
        yield (
            f"the runs name different method files ({some_of(list(methods.values()))}), so their times may differ; "
            "draft the runs of each method apart"
        )


def _shifted(run: Findings, minutes: float, targets: Sequence[Drafted]) -> Doubt:
    """The doubt about a run whose peaks are all so many minutes late."""

    def target_at(time: float) -> Drafted | None:
        return next((each for each in targets if each.start <= time <= each.end), None)

    tops = [each.peak.top for each in run.peaks if each.fraction >= LARGE]
    strays = sum(target_at(top) is not target_at(top - minutes) for top in tops)
    word = "late" if minutes > 0 else "early"
    result = ", but still lie in the same targets as those of the other runs"
    if strays:
        result = (
            f". Nothing is shifted, so {'they' if strays == len(tops) else 'some'} are in other targets than those of "
            "the other runs; widen the start and the end to take them in, or draft without this run"
        )
    text, gist = (f"its peaks are all {abs(minutes):.{digits}f} min {word}{result}" for digits in (2, 1))
    return Doubt(text, file=run.file, gist=gist)


def of_draft(targets: Mapping[str, Drafted], smaller: int, runs: Sequence[Findings]) -> list[Doubt]:
    """All doubts about these targets, which are by their names. So many `smaller` peaks are left out."""
    shifted = shifts.of_runs(runs)
    drafted = list(targets.values())
    return [
        *as_doubts(_left_out(drafted, smaller, runs)),
        *(_shifted(runs[number], minutes, drafted) for number, minutes in shifted.items()),
        *as_doubts([*_drifted(targets, shifted.keys()), *_two_compounds(targets), *_different_methods(runs)]),
    ]
