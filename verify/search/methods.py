"""Which method of search serves a problem."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.options import MIN_RTOL
from verify.models.arguments import MIN_STRENGTH, detectable_strength
from verify.models.base import Model
from verify.search.closed_forms import floor
from verify.search.plans import Plans
from verify.search.quadrature.cost import quadrature_first, safer_width

_LARGEST_SHIFT = 25  # for quadrature: past it, the boundaries underflow in floating point


def find_plans(
    model: Model, arl: Fraction, rtol: Fraction, method: str, clock: Clock
) -> Iterator[Plans]:
    """The plans of the best method, then of a fallback, which is searched only if asked for.

    The best is a closed form where one is proved, else the quickest that reaches the width.
    """
    if method == "truncated":
        from verify.search.truncated import pvfa

        yield pvfa.plans(model, arl, rtol, clock)
    elif method == "quadrature":
        yield _quadrature(model, arl, rtol, clock)
    elif method == "grid":
        yield _grid(model, arl, rtol, clock)
    elif (exact := _closed_form(model, arl, rtol)) is not None:
        yield exact
    elif (shift := _quadrature_shift(model)) is None or arl - 1 <= rtol:
        yield _grid(model, arl, rtol, clock)
    else:
        problem = float(shift), float(arl)
        # A search that aims too high has little to show when its time is up.
        if safer := safer_width(*problem, float(rtol), clock.remaining):
            quicker = _quadrature if quadrature_first(*problem, float(safer)) else _grid
            yield quicker(model, arl, safer, clock)
            if quicker is _grid and clock.remaining <= 0:
                yield Plans(limited_by_time=True)
                return
        ahead = quadrature_first(*problem, float(rtol))
        for search in (_quadrature, _grid) if ahead else (_grid, _quadrature):
            yield search(model, arl, rtol, clock)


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
    if model.discrete:
        from verify.search.grid import atom_search

        return atom_search.plans(model.discrete, strength, float(arl), width, clock)
    from verify.search.grid.smooth_search import Search

    return Search(model, strength, float(arl), width, clock).run()
