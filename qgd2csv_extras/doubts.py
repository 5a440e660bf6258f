"""How the extras see the scripts' `Doubt`, which they cannot import."""

from __future__ import annotations

from typing import Any, Protocol

Subject = tuple[str, str, int]  # a compound, peak or target: its name, trace and number. '' and 0 stand for any.


class Doubt(Protocol):
    @property
    def text(self) -> str: ...

    @property
    def subjects(self) -> tuple[Subject, ...]: ...

    @property
    def file(self) -> str: ...

    @property
    def columns(self) -> tuple[int, ...] | None: ...


class Report(Protocol):
    """Adds a doubt to the list of a result. Without a file, it is about the whole table."""

    def __call__(self, text: str, subjects: tuple[Subject, ...] = (), file: str = "", **fields: Any) -> None: ...
