"""What every method of search hands to the checker."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol, TypeVar

from verify.search.driver import Rated, Search
from verify.search.endings import FINISHED, Ending

_L = TypeVar("_L")
_U = TypeVar("_U")


class Plan(Protocol):
    """What the search found for one side of the bracket."""

    @property
    def risk(self) -> float:
        """About the bound that it should prove."""

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        """The claim and its witness, as JSON. `caution` is 1, and more after a rejection."""


@dataclass(frozen=True)
class Plans:
    """Plans for the lower and the upper bound, the best last.

    `insurance` holds rougher ones to check first, where time is short.
    """

    duals: Sequence[Plan] = ()
    rules: Sequence[Plan] = ()
    ending: Ending = FINISHED
    insurance: Plans | None = None

    @classmethod
    def of(cls, search: Search[_L, _U], finish: Callable[[_L | _U], Plan]) -> Plans:
        """Run the search, and make a plan of each candidate."""
        ending = search.run()

        def made(lowers: list[Rated[_L]], uppers: list[Rated[_U]]) -> Plans:
            duals = [finish(found) for _, found in lowers]
            return cls(duals, [finish(found) for _, found in uppers], ending)

        return replace(made(search.lowers, search.uppers), insurance=made(*search.insurance()))
