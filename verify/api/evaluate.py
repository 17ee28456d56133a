"""`verify.evaluate`: the ARL and delays of CuSum, SR, SR-r and SRP, or the threshold for an ARL."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from verify.classical.delays import DEFAULT_CHANGE_TIMES, parse_change_times
from verify.classical.design import MAX_MEAN_TIME, arl_at
from verify.classical.evaluation import Evaluation, tuned, tuned_head_start
from verify.classical.rules import Rule, rule_named
from verify.classical.schemes import scheme_for
from verify.core.errors import InputError, quoted
from verify.core.exact import Number, parse_number
from verify.core.memo import fresh_memory
from verify.core.options import parse_arl, parse_digits
from verify.models.arguments import resolve_model
from verify.models.base import Model

_named_model = lru_cache(maxsize=32)(resolve_model)  # parsing takes as long as a small ARL does


@fresh_memory()
def evaluate(
    pre: str | None = None,
    post: str | None = None,
    rule: str | None = None,
    *,
    model: Model | None = None,
    threshold: Number | None = None,
    arl: Number | None = None,
    head_start: Number | None = None,
    change_times: str | Iterable[Number] | None = None,
    digits: Number | None = None,
) -> Evaluation:
    """Evaluate the `rule` "cusum", "sr", "sr_r" or "srp" in floating point, with error estimates.

    Give its `threshold` on the scale of the likelihood ratio, or the `arl` to tune it to. Where the
    ARL jumps with the threshold, the least ARL at or above `arl` is reached. `head_start` is the
    statistic at time 0; without one, "sr_r" takes the best for its `arl`. `change_times` are those
    whose delays are listed; the risk is the supremum over all change times. With `digits`, the
    result also has `bounds`: proved intervals of relative width 10^-digits, for CuSum and SR-r on
    a normal mean shift. Bad input raises `InputError`.
    """
    named = isinstance(pre, str) and isinstance(post, str) and model is None
    model = _named_model(pre, post, None) if named else resolve_model(pre, post, model)
    start = None if head_start is None else _parse_head_start(head_start)
    chosen = rule_named(rule)(float(start or 0))
    if start is not None and chosen.start is None:
        raise InputError("SRP draws its own start; drop the head start, or use the rule sr")
    times = DEFAULT_CHANGE_TIMES if change_times is None else parse_change_times(change_times)
    if (threshold is None) == (arl is None):
        raise InputError("give either a threshold or an ARL to tune it to, and not both")
    level = None if threshold is None else _parse_threshold(threshold)
    gamma = None if arl is None else parse_arl(arl)
    tune_start = chosen.tunes_head_start and start is None
    if digits is None:
        return _estimated(model, chosen, level, gamma, times, tune_start)

    from verify.classical.proved import proved, require_provable

    require_provable(model, chosen, digits := parse_digits(digits))
    return proved(
        _estimated(model, chosen, level, gamma, times, tune_start), digits, level, start, gamma
    )


def _estimated(
    model: Model,
    rule: Rule,
    threshold: Fraction | None,
    arl: Fraction | None,
    times: tuple[int, ...],
    tune_start: bool,
) -> Evaluation:
    scheme = scheme_for(model)
    if arl is not None:
        found = tuned(model, scheme, rule, float(arl), times)
        return tuned_head_start(found, float(arl)) if tune_start else found
    if tune_start:
        raise InputError(
            "sr_r with a threshold needs a head start; give one, or give an ARL to get the best"
        )
    assert threshold is not None
    level = float(threshold)
    return Evaluation(model, scheme, rule, level, arl_at(scheme, rule, level), times)


def _parse_head_start(value: object) -> Fraction:
    start = parse_number(value, "the head start")
    if not 0 <= start <= MAX_MEAN_TIME:
        raise InputError(
            f"the head start is the statistic at time 0, from 0 to {MAX_MEAN_TIME:g}, "
            f"not {quoted(value)}"
        )
    return start


def _parse_threshold(value: object) -> Fraction:
    threshold = parse_number(value, "the threshold")
    if threshold <= 0:
        raise InputError(
            f"the threshold must be positive, not {quoted(value)}: it is on the scale of the "
            "likelihood ratio, so give exp(h) for a threshold h on the log scale"
        )
    if math.ceil(threshold) > MAX_MEAN_TIME or float(threshold) < 1e-40:
        raise InputError(
            f"the threshold {quoted(value)} is past the limits: keep it from 1e-40 to "
            f"{MAX_MEAN_TIME:g}"
        )
    return threshold
