"""`verify.frontier`: a certified bracket on the largest ARL at a given risk."""

from __future__ import annotations

from dataclasses import replace

from verify.certify.conditions import Rejected, require
from verify.certify.frontier import FrontierProof
from verify.certify.truncated_error import enclose_truncation_error
from verify.core.clock import Clock, Progress
from verify.core.errors import InputError
from verify.core.exact import Number, parse_number, round_up
from verify.core.memo import fresh_memory
from verify.core.options import MAX_ARL, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.rules.inputs import risk_level
from verify.search.endings import FINISHED
from verify.search.inverse import invert
from verify.search.minimax import width_asked
from verify.search.truncated.sandwich import narrow_frontier
from verify.truncated.answers import Frontier, digits_for, parse_order, shared_fields
from verify.truncated.histories import small_tree
from verify.truncated.program import solve_frontier
from verify.truncated.simplex import optimum

_ERROR_DIGITS = 12


@fresh_memory()
def frontier(
    pre: str | None = None,
    post: str | None = None,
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
    model = resolve_model(pre, post, model)
    if risk is None:
        raise InputError("give risk, the largest mean delay allowed, such as 2.5")
    r = risk_level(parse_number(risk, "the risk"))
    if r > MAX_ARL:
        raise InputError(f"the risk is above the limit of {MAX_ARL:,}; ask for a smaller one")
    steps = None if order is None else parse_order(order)
    width, clock = width_asked(model, rtol, digits), Clock(parse_time_limit(time_limit), progress)

    proof, ending = FrontierProof(model, r, steps), FINISHED
    if not proof.closed:
        if steps is None:
            ending = invert(proof, width, clock)
        elif tree := small_tree(model, steps):
            solve_frontier(proof, tree, optimum(tree, r))
        else:
            ending = narrow_frontier(proof, width, clock)
    result = Frontier(risk=r, **shared_fields(proof, ending, width, steps, digits is None))
    return result if steps is None else _with_truncation_error(result, model, steps)


def _with_truncation_error(result: Frontier, model: Model, order: int) -> Frontier:
    digits = max(digits_for(result.rtol) + 1, _ERROR_DIGITS)
    try:
        require(model.certifiable, "the model has no enclosures")
        _, error = enclose_truncation_error(model, result.risk, order, 96 + 4 * digits)
    except Rejected as failure:
        notes = result.note, f"no bound on the truncation error is proved, as {failure}"
        return replace(result, note="; ".join(filter(None, notes)))
    return replace(result, truncation_error=round_up(error, digits))
