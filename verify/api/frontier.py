"""`verify.frontier`: a certified bracket on the largest ARL at a given risk."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from verify.certify.conditions import Rejected, require
from verify.certify.frontier import FrontierProof
from verify.core.clock import Clock, OutOfTime, Progress
from verify.core.errors import InputError
from verify.core.exact import Number, number_text, parse_number, round_up
from verify.core.memo import fresh_memory
from verify.core.options import MAX_ARL, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.rules.inputs import risk_level
from verify.search.endings import FINISHED, OUT_OF_TIME, Ending
from verify.search.minimax import width_asked
from verify.truncated.answers import (
    Frontier,
    attempt,
    digits_for,
    parse_order,
    shared_fields,
)
from verify.truncated.histories import small_tree
from verify.truncated.program import solve_frontier
from verify.truncated.simplex import optimum

_ERROR_DIGITS = 12


@fresh_memory()
def frontier(
    pre: object = None,
    post: object = None,
    risk: Number | None = None,
    order: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    digits: Number | None = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """Bracket Gamma(r): the largest ARL of a rule whose every delay is at most r = `risk`.

    With an `order` N, bracket Gamma_N(r), for rules that stop by time N, and bound the truncation
    error eps_N(r) (Theorem 5.1). The other arguments are those of `bound`. Bad input raises
    `InputError`.

    >>> print(f"{frontier('bernoulli:1/4', 'bernoulli:1/2', risk=2.5, order=8):.6f}")
    [4.379814, 4.379815]
    """
    clock = Clock(parse_time_limit(time_limit), progress)
    model = resolve_model(pre, post, model)
    if risk is None:
        raise InputError("give risk, the largest mean delay allowed, such as 2.5")
    r = risk_level(parse_number(risk, "the risk"))
    if r > MAX_ARL:
        raise InputError(f"the risk is above the limit of {MAX_ARL:,}; ask for a smaller one")
    steps = None if order is None else parse_order(order)
    width = width_asked(model, rtol, digits)

    proof, places = FrontierProof(model, r, steps), max(digits_for(width) + 1, _ERROR_DIGITS)
    ending = FINISHED
    if not proof.closed:
        _bound_error(proof, True, places, clock)  # first, as the search may take all the time
        ending = attempt(lambda: _narrow(proof, width, clock), clock)
        proof.add_decay()
    if proof.upper is None:
        raise InputError(
            f"no upper bound on Gamma({number_text(r)}) was found {ending.reason}; "
            f"{ending.cure}, or give an order"
        )
    result = Frontier(risk=r, **shared_fields(proof, ending, width, steps, digits is None))
    if steps is None:
        return result
    notes = result.note, _bound_error(proof, False, places, clock)
    error = proof.truncation_error and round_up(proof.truncation_error, places)
    return replace(result, truncation_error=error, note="; ".join(filter(None, notes)) or None)


def _narrow(proof: FrontierProof, rtol: Fraction, clock: Clock) -> Ending | None:
    """The searches are imported here, so that their start counts toward the time limit."""
    from verify.search.inverse import invert
    from verify.search.truncated.sandwich import narrow_frontier

    if proof.order is None:
        return invert(proof, rtol, clock)
    if (tree := small_tree(proof.model, proof.order)) is None:
        return narrow_frontier(proof, rtol, clock)
    if tree.seconds > max(clock.remaining, clock.grace) / 4:
        narrow_frontier(
            proof, rtol, clock
        )  # the exact program has nothing to show if it is cut short
        if tree.seconds > clock.remaining:
            return OUT_OF_TIME
    solve_frontier(proof, tree, optimum(tree, proof.risk))
    return None


def _bound_error(proof: FrontierProof, rough: bool, digits: int, clock: Clock) -> str | None:
    """Have the checker bound eps_N(r). The result is a note, if that fails."""
    try:
        require(proof.model.certifiable, "the model has no enclosures")
        with clock.enforced():
            proof.add_truncation_error(96 + 4 * digits, rough)
    except (Rejected, OutOfTime) as failure:
        cause = str(failure) or "the time limit was reached"
        if proof.truncation_error is None:
            return f"no bound on the truncation error is proved, as {cause}"
        return f"the bound on the truncation error is rough, as {cause}"
    return None
