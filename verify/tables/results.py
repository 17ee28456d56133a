"""What `table` returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from verify.core.exact import number_text
from verify.core.results import Readable
from verify.laws.registry import premises


@dataclass(frozen=True)
class Cell:
    """The proved bracket lower <= V_P(arl) <= upper for one model, or why there is none."""

    label: str
    pre: str
    post: str
    arl: Fraction
    lower: Fraction | None = None
    upper: Fraction | None = None
    reached: bool = False
    resumed: bool = False  # taken from an earlier run's certificate, after checking it again
    certificate: str | None = None  # the file, relative to the table's folder
    note: str | None = None  # why the width asked for was not reached
    error: str | None = None  # why the cell failed

    @property
    def certified(self) -> bool:
        return self.error is None

    @property
    def premises(self) -> list[str]:
        """What the bracket takes on trust, of a written density."""
        return premises(self.pre, self.post) if self.certified else []

    def place(self) -> str:
        return f"{self.label} at ARL {number_text(self.arl)}"

    def to_dict(self) -> dict[str, Any]:
        """One row of `pollak table --json`."""
        return {
            "label": self.label,
            "pre": self.pre,
            "post": self.post,
            "arl": number_text(self.arl),
            "lower": None if self.lower is None else number_text(self.lower),
            "upper": None if self.upper is None else number_text(self.upper),
            "certified": self.certified,
            "reached": self.reached,
            "resumed": self.resumed,
            "certificate": self.certificate,
            "note": self.note,
            "error": self.error,
            "premises": self.premises,
        }


@dataclass(frozen=True, repr=False)
class Table(Readable):
    """A cell for each model and ARL, model by model, in the order of the spec."""

    title: str | None
    arls: tuple[Fraction, ...]
    cells: tuple[Cell, ...]
    out: Path
    warnings: tuple[str, ...]

    @property
    def failed(self) -> int:
        """How many cells have no bracket."""
        return sum(not cell.certified for cell in self.cells)

    def to_dict(self) -> dict[str, Any]:
        """What `pollak table --json` prints."""
        return {
            "title": self.title,
            "rows": [cell.to_dict() for cell in self.cells],
            "failed": self.failed,
            "warnings": list(self.warnings),
        }

    def headline(self) -> str:
        total, resumed = len(self.cells), sum(cell.resumed for cell in self.cells)
        earlier = f" ({resumed} saved earlier and rechecked)" if resumed else ""
        return f"{total - self.failed} of {total} cells certified{earlier}, in {self.out}"

    def rows(self) -> list[tuple[str, str]]:
        rows = [(cell.label, _summary(cell)) for cell in self.cells]
        return rows + [("premise", premise) for premise in premises_of(self.cells)]


def premises_of(cells: Iterable[Cell]) -> list[str]:
    """Each one once."""
    return list(dict.fromkeys(premise for cell in cells for premise in cell.premises))


def _summary(cell: Cell) -> str:
    value = f"V_P({number_text(cell.arl)})"
    if cell.lower is None or cell.upper is None:
        return f"{value} FAILED: {cell.error}"
    missed = "" if cell.reached else " (width NOT reached)"
    return f"{number_text(cell.lower)} <= {value} <= {number_text(cell.upper)}{missed}"
