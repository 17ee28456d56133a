"""`verify.crossing`: a certified bracket on the minimax delay of rules that stop by time N."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from verify.certify.frontier import CrossingProof
from verify.core.clock import Clock, Progress
from verify.core.errors import InputError
from verify.core.exact import Number
from verify.core.memo import fresh_memory
from verify.core.options import parse_arl, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.search.endings import FINISHED, OUT_OF_TIME, Ending
from verify.search.minimax import width_asked
from verify.truncated import answers
from verify.truncated.answers import Crossing
from verify.truncated.histories import small_tree
from verify.truncated.program import solve_crossing

_TREE_PLACES = 12
_TREE_PROGRAMS = 8  # about how many that takes


@fresh_memory()
def crossing(
    pre: object = None,
    post: object = None,
    arl: Number | None = None,
    order: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    digits: Number | None = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
) -> Crossing:
    """Bracket r_{gamma,N}: the least risk of a rule with ARL gamma = `arl` that stops by time N.

    N = `order` is at least gamma. As it grows, r_{gamma,N} falls to V_P(gamma) (Theorem 5.3). The
    other arguments are those of `bound`. Bad input raises `InputError`.

    >>> crossing("bernoulli:1/4", "bernoulli:1/2", arl=5, order=8).headline()
    '2.910007190301 <= r_{5,8} <= 2.910007190302'
    """
    clock = Clock(parse_time_limit(time_limit), progress)
    model = resolve_model(pre, post, model)
    if arl is None or order is None:
        raise InputError("give both arl and order, such as 10 and 100")
    gamma, steps = parse_arl(arl), answers.parse_order(order)
    answers.require_order(gamma, steps)
    width = width_asked(model, rtol, digits)

    proof, ending = CrossingProof(model, gamma, steps), FINISHED
    if proof.lower != proof.upper:
        ending = answers.attempt(lambda: _narrow(proof, width, clock), clock)
    fields = answers.shared_fields(proof, ending, width, steps, digits is None)
    result = Crossing(arl=gamma, **fields)
    return replace(result, upper=min(result.upper, gamma))


def _narrow(proof: CrossingProof, rtol: Fraction, clock: Clock) -> Ending | None:
    """The searches are imported here, so that their start counts toward the time limit."""
    from verify.search.truncated.sandwich import narrow_crossing

    if (tree := small_tree(proof.model, proof.order)) is None:
        return narrow_crossing(proof, rtol, clock)
    if _TREE_PROGRAMS * tree.seconds > max(clock.remaining, clock.grace) / 4:
        narrow_crossing(
            proof, rtol, clock
        )  # the exact program has nothing to show if it is cut short
        if _TREE_PROGRAMS * tree.seconds > clock.remaining:
            return OUT_OF_TIME
    solve_crossing(
        proof, tree, min(max(answers.digits_for(rtol), _TREE_PLACES), answers.MAX_PLACES)
    )
    return None
