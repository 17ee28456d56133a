"""What every method of search hands to the checker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from verify.search.endings import FINISHED, Ending


class Plan(Protocol):
    """What the search found for one side of the bracket."""

    @property
    def risk(self) -> float:
        """About the bound that it should prove."""

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        """The claim and its witness, as JSON. `caution` is 1, and more after a rejection."""


@dataclass(frozen=True)
class Plans:
    """Plans for the lower and the upper bound, the best last."""

    duals: Sequence[Plan] = ()
    rules: Sequence[Plan] = ()
    ending: Ending = FINISHED
