"""Which method of search serves a problem."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.options import MIN_RTOL
from verify.models.arguments import MIN_STRENGTH, detectable_strength
from verify.models.base import Model
from verify.search.closed_forms import floor
from verify.search.endings import FAILURES, OUT_OF_TIME, ending_of
from verify.search.forecasts import Problem
from verify.search.plans import Plans

if TYPE_CHECKING:
    from verify.search.moving.levels import LevelSearch
    from verify.search.moving.outcomes import Outcomes

_RARE_EVENTS = 0.1  # the chance in one observation below which the search hastens them
_LONG_RUN = 2000  # an ARL past which a rough bracket costs little beside the whole search
_MANY_OUTCOMES = 55  # for each standard deviation of the change
_HEAVY_OUTCOME = 0.4  # its ties would slow the grid down
_LARGEST_SHIFT = 25  # for quadrature: past it, the boundaries underflow in floating point


def find_plans(
    model: Model, arl: Fraction, rtol: Fraction, method: str, clock: Clock
) -> Iterator[tuple[str, Plans]]:
    """The name and plans of the best method, then of a fallback, which runs only if asked for.

    The best is a closed form where one is proved, else the quickest that reaches the width.
    """
    try:
        if method == "auto" and (exact := _closed_form(model, arl, rtol)) is not None:
            yield "closed form", exact
            return
        attempts = _attempts(model, arl, rtol, clock) if method == "auto" else [(method, rtol)]
    except FAILURES as failure:  # a model may take all the time to prepare itself
        yield method, Plans(ending=ending_of(failure))
        return
    for name, width in attempts:
        try:
            plans = _SEARCHES[name](model, arl, width, clock)
        except FAILURES as failure:
            plans = Plans(ending=ending_of(failure))
        if plans.insurance is not None:
            yield name, plans.insurance
        yield name, plans
        if clock.remaining <= 0 and (plans.duals or plans.rules):
            yield name, Plans(ending=OUT_OF_TIME)
            return
        if name in ("two-grids", "front") and width == rtol and plans.ending.at_a_limit:
            return  # a slower method would meet it sooner


def _attempts(
    model: Model, arl: Fraction, rtol: Fraction, clock: Clock
) -> list[tuple[str, Fraction]]:
    """The methods to try in turn, each with the width to aim at."""
    if arl - 1 > rtol and model.discrete:
        return _attempts_for_counts(model, arl, rtol)
    if arl - 1 <= rtol or model.has_atoms:
        return [("grid", rtol)]
    shift = _quadrature_shift(model)
    problem = Problem(float(shift or detectable_strength(model)), float(arl), shift is not None)
    attempts = [(name, rtol) for name in problem.by_speed(float(rtol))]
    # Quadrature that aims too high has little to show when its time is up.
    if attempts[0][0] == "quadrature" and (
        safer := problem.safer_width(float(rtol), clock.remaining)
    ):
        return [(problem.by_speed(float(safer))[0], safer), *attempts]
    return attempts


def _attempts_for_counts(model: Model, arl: Fraction, rtol: Fraction) -> list[tuple[str, Fraction]]:
    outcomes, commonest = _outcomes(model, arl, rtol), model.rough_atoms[1].max()
    # A step on moving nodes costs in proportion to the outcomes, and one on the grid does not.
    many = len(outcomes.pre) > _MANY_OUTCOMES * detectable_strength(model)
    if many and commonest < _HEAVY_OUTCOME:
        return [("grid", rtol), ("moving-nodes", rtol)]
    # On rare events or long runs, the moving nodes may have nothing to show for a while.
    slow = commonest > 1 - _RARE_EVENTS or arl > _LONG_RUN
    rough = [("grid", max(rtol, Fraction(1, 2)))] if slow else []
    front = [("front", rtol)] if outcomes.creeping else []
    return [*rough, *front, ("moving-nodes", rtol), ("grid", rtol)]


def _truncated(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    from verify.search.truncated import pvfa

    return pvfa.plans(model, arl, rtol, clock)


def _closed_form(model: Model, arl: Fraction, rtol: Fraction) -> Plans | None:
    from verify.search.closed_forms import exponential

    return floor.plans(model, arl, rtol) or exponential.plans(model, arl, rtol)


def _quadrature_shift(model: Model) -> Fraction | None:
    """theta, if quadrature serves the model."""
    if model.normal_shift and MIN_STRENGTH <= float(model.normal_shift) <= _LARGEST_SHIFT:
        return model.normal_shift
    return None


def _quadrature(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    from verify.search.quadrature.search import plans

    if (shift := _quadrature_shift(model)) is None:
        raise InputError(
            f"the quadrature method is for a normal mean shift of {MIN_STRENGTH} to "
            f"{_LARGEST_SHIFT} sd, with no change of variance; use the method auto"
        )
    return plans(shift, arl, rtol, clock)


def _grid(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    from verify.search.grid.memoryless import memoryless_plan

    strength = detectable_strength(model)
    if arl - 1 <= rtol:  # 1 <= V_P <= arl is narrow enough
        return Plans()
    width = float(max(rtol, MIN_RTOL))
    memoryless = memoryless_plan(model, float(arl), width)
    if memoryless is not None:
        return Plans([], [memoryless])
    if model.has_atoms:
        from verify.search.grid import tie_search

        return tie_search.plans(model, strength, float(arl), width, clock)
    from verify.search.grid.smooth_search import SmoothSearch

    return SmoothSearch(model, strength, float(arl), width, clock).plans()


def _two_grids(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    from verify.search.two_grids.search import TwoGridSearch

    strength, width = detectable_strength(model), float(max(rtol, MIN_RTOL))
    return TwoGridSearch(model, strength, float(arl), width, clock).plans()


def _moving_nodes(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    from verify.search.moving.search import MovingSearch

    return _on_moving_nodes(MovingSearch, model, arl, rtol, clock)


def _front(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    from verify.search.front.search import FrontSearch

    if model.discrete is None or not _outcomes(model, arl, rtol).creeping:
        raise InputError(
            "the method front is for a rare event that becomes rarer; use the method auto"
        )
    return _on_moving_nodes(FrontSearch, model, arl, rtol, clock)


def _outcomes(model: Model, arl: Fraction, rtol: Fraction) -> Outcomes:
    from verify.search.moving.levels import outcomes_for

    assert model.discrete is not None
    return outcomes_for(model.discrete, float(arl), float(max(rtol, MIN_RTOL)))


def _on_moving_nodes(
    search: type[LevelSearch], model: Model, arl: Fraction, rtol: Fraction, clock: Clock
) -> Plans:
    from verify.search.grid.memoryless import memoryless_plan

    if model.discrete is None:
        raise InputError("the method moving-nodes is for discrete laws; use the method auto")
    detectable_strength(model)
    width = float(max(rtol, MIN_RTOL))
    if (memoryless := memoryless_plan(model, float(arl), width)) is not None:
        return Plans([], [memoryless])
    return search(model.discrete, float(arl), width, clock).plans()


_SEARCHES = {
    "front": _front,
    "moving-nodes": _moving_nodes,
    "two-grids": _two_grids,
    "grid": _grid,
    "quadrature": _quadrature,
    "truncated": _truncated,
}
