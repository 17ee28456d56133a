"""The warnings of one run."""

from __future__ import annotations

from collections.abc import Callable, Iterator


class Cautions:
    """Keeps the first warning of each kind, so that a long stream gives few. `tell` hears each."""

    def __init__(self, tell: Callable[[str], None] | None = None) -> None:
        self._tell = tell
        self._by_kind: dict[str, str] = {}

    def add(self, kind: str, text: str) -> None:
        if kind not in self._by_kind:
            self._by_kind[kind] = text
            if self._tell is not None:
                self._tell(text)

    def __contains__(self, kind: str) -> bool:
        return kind in self._by_kind

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_kind.values())


def row_text(row: int, label: str | None) -> str:
    """For example "row 30 (1900)", with nothing that a terminal would act on."""
    shown = "".join(c if c.isprintable() else "?" for c in label or "")
    return f"row {row} ({shown})" if shown else f"row {row}"
