"""`verify.evaluate`: the ARL and delays of CuSum, SR, SR-r and SRP, or the threshold for an ARL."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import islice

from verify.classical.design import MAX_MEAN_TIME, arl_at, calibrate, no_quasi_stationary_law
from verify.classical.evaluation import Evaluation
from verify.classical.rules import TITLES, Rule
from verify.classical.schemes import scheme_for
from verify.core.errors import InputError, quoted
from verify.core.exact import Number, parse_number
from verify.core.options import parse_arl, parse_digits
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.models.pairs import parse_model

DEFAULT_CHANGE_TIMES = (0, 1, 2, 5, 10, 50, 200)
MAX_CHANGE_TIMES = 10_000
_parsed_model = lru_cache(maxsize=32)(parse_model)  # parsing takes as long as a small ARL does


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
    """Evaluate the `rule` "cusum", "sr" or "srp" in floating point, with error estimates.

    Give its `threshold` on the scale of the likelihood ratio, or the `arl` to tune it to. Where the
    ARL jumps with the threshold, the least ARL at or above `arl` is reached. `head_start` is the
    statistic at time 0, which makes SR into SR-r. `change_times` are those whose delays are listed;
    the risk is the supremum over all change times. With `digits`, the result also has `bounds`:
    proved intervals of relative width 10^-digits, for CuSum and SR on a normal mean shift. Bad
    input raises `InputError`.
    """
    named = isinstance(pre, str) and isinstance(post, str) and model is None
    model = _parsed_model(pre, post) if named else resolve_model(pre, post, model)
    chosen = _parse_rule(rule, head_start)
    times = DEFAULT_CHANGE_TIMES if change_times is None else parse_change_times(change_times)
    if (threshold is None) == (arl is None):
        raise InputError("give either a threshold or an ARL to tune it to, and not both")
    if digits is None:
        return _estimated(model, chosen, threshold, arl, times)

    from verify.classical.proved import proved, require_provable

    require_provable(model, chosen.name, digits := parse_digits(digits))
    found = _estimated(model, chosen, threshold, arl, times)
    level, start, target = (
        None if value is None else parse_number(value, "a number")
        for value in (threshold, head_start, arl)
    )
    return proved(found, digits, level, start or Fraction(0), target)


def _estimated(
    model: Model, chosen: Rule, threshold: Number | None, arl: Number | None, times: tuple[int, ...]
) -> Evaluation:
    if arl is not None:
        return tuned(model, chosen, float(parse_arl(arl)), times)
    level = _parse_threshold(threshold)
    if chosen.start and chosen.head_start >= level:
        raise InputError(
            f"the head start {chosen.head_start:g} is not below the threshold {level:g}, so the "
            "rule would start in alarm; lower the head start"
        )
    scheme = scheme_for(model)
    if chosen.name == "srp" and scheme.chain(chosen.recursion(math.log(level)), 0).dies_out:
        raise no_quasi_stationary_law(level)
    return Evaluation(model, chosen, level, arl_at(scheme, chosen, level), times)


def tuned(
    model: Model, rule: Rule, arl: float, times: tuple[int, ...] = DEFAULT_CHANGE_TIMES
) -> Evaluation:
    """The rule with its threshold tuned to `arl`."""
    return Evaluation(model, rule, *calibrate(scheme_for(model), rule, arl), times, arl)


def _parse_rule(name: object, head_start: object) -> Rule:
    if not isinstance(name, str) or name.lower() not in TITLES:
        raise InputError(
            f"the rule is cusum, sr or srp, not {quoted(name)}; for SR-r, give sr a head start"
        )
    if head_start is None:
        return Rule(name.lower())
    if name.lower() == "srp":
        raise InputError("SRP draws its own start; drop the head start, or use the rule sr")
    start = parse_number(head_start, "the head start")
    if not 0 <= start <= MAX_MEAN_TIME:
        raise InputError(
            f"the head start is the statistic at time 0, from 0 to {MAX_MEAN_TIME:g}, "
            f"not {quoted(head_start)}"
        )
    return Rule(name.lower(), float(start))


def _parse_threshold(value: object) -> float:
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
    return float(threshold)


def parse_change_times(value: object) -> tuple[int, ...]:
    """Distinct whole numbers in rising order, from a list or from text such as "0,5"."""
    if isinstance(value, str):
        value = value.split(",")
    items = list(islice(value, MAX_CHANGE_TIMES + 1)) if isinstance(value, Iterable) else [value]
    if len(items) > MAX_CHANGE_TIMES:
        raise InputError(f"there are more than {MAX_CHANGE_TIMES:,} change times; list fewer")
    times = [parse_number(item, "a change time") for item in items]
    for item, time in zip(items, times, strict=True):
        if time < 0 or time.denominator != 1:
            raise InputError(
                f"a change time counts the observations before the change: 0, 1, 2, ..., "
                f"not {quoted(item)}"
            )
    return tuple(sorted(set(map(int, times))))
