"""`verify.bound`: search for witnesses, and report what the checker accepts of them."""

from __future__ import annotations

from verify.core.bound import Bound
from verify.core.clock import Clock, Progress
from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.core.files import PathLike, require_writable
from verify.core.memo import fresh_memory
from verify.core.options import parse_arl, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.search.minimax import minimax_bound, width_asked

METHODS = ("auto", "grid", "two-grids", "moving-nodes", "front", "quadrature", "truncated")


@fresh_memory()
def bound(
    pre: object = None,
    post: object = None,
    arl: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    digits: Number | None = None,
    method: str = "auto",
    time_limit: Number | None = None,
    save: PathLike | None = None,
    progress: Progress | None = None,
) -> Bound:
    """Bracket Pollak's minimax value V_P(gamma), for gamma = `arl`.

    The change is from the law `pre` to the law `post` (text, or frozen scipy laws), or is given by
    a `CustomModel`. The search aims at (upper - lower) / lower <= `rtol` (default 1e-6, or 1e-4 for
    discrete laws), or at 10^-`digits`. If that takes more than `time_limit` seconds (default 300),
    the result is the best valid bracket found, with `reached` false. `method` "auto" picks the
    quickest; docs/digits.md lists the others. `save` names a file for the certificate, and
    `progress` is called with a line of text now and then. Bad input raises `InputError`.

    The lower end is a dual value (Theorem 6.2 of the paper), and the upper end a rule's risk.

    >>> result = bound("normal:0,1", "normal:1,1", 100)
    >>> result.certified, result.reached, result.method
    (True, True, 'quadrature')
    """
    model = resolve_model(pre, post, model)
    if arl is None:
        raise InputError("give arl, the least mean time to a false alarm, such as 1000")
    if method not in METHODS:
        raise InputError(f"the method is one of {', '.join(METHODS)}, not {quoted(method)}")
    gamma, width = parse_arl(arl), width_asked(model, rtol, digits)
    clock = Clock(parse_time_limit(time_limit), progress)
    if save is not None:
        if not model.certifiable:
            raise InputError("an estimate has no certificate to save; give the model enclosures")
        require_writable(save)

    result = minimax_bound(model, gamma, width, clock, method)
    if save is not None:
        result.save(save)
    return result
