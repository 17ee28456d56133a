"""`verify.evaluate`: the ARL and delays of CuSum, SR, SR-r and SRP, or the threshold for an ARL."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice

from verify.classical.chart import ControlChart, control_chart
from verify.classical.delays import DEFAULT_CHANGE_TIMES, parse_change_times
from verify.classical.design import arl_at
from verify.classical.evaluation import Evaluation, tuned, tuned_head_start
from verify.classical.figures import RunLength, alarm_within, run_length
from verify.classical.rules import CuSum, Rule, rule_named
from verify.classical.schemes import MAX_MEAN_TIME, chart_scheme, guarded, scheme_for, score_scheme
from verify.classical.scores import Score, log_ratio_line, require_readable
from verify.core.errors import InputError, quoted
from verify.core.exact import Number, parse_number
from verify.core.memo import fresh_memory
from verify.core.options import parse_arl, parse_digits
from verify.laws.base import Law
from verify.laws.registry import parse_law
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.models.observations import observations_of

MAX_TRUE_LAWS = 200
_named_model = lru_cache(maxsize=32)(resolve_model)  # parsing takes as long as a small ARL does


@fresh_memory()
def evaluate(
    pre: object = None,
    post: object = None,
    rule: str | None = None,
    *,
    model: Model | None = None,
    threshold: Number | None = None,
    arl: Number | None = None,
    head_start: Number | None = None,
    change_times: str | Iterable[Number] | None = None,
    digits: Number | None = None,
    k: Number | None = None,
    h: Number | None = None,
    true: object = None,
    within: Number | None = None,
    log_ratio: Callable[[float], float] | None = None,
) -> Evaluation:
    """Evaluate the `rule` "cusum", "sr", "sr_r" or "srp" in floating point, with error estimates.

    Give its `threshold` on the scale of the likelihood ratio, or the `arl` to tune it to. Where the
    ARL jumps with the threshold, the least ARL at or above `arl` is reached. `head_start` is the
    statistic at time 0; without one, "sr_r" takes the best for its `arl`. `change_times` are those
    whose delays are listed; the risk is the supremum over all change times, as in section 2 of the
    paper. With `digits`, the result also has `bounds`: proved intervals of relative width
    10^-digits, for CuSum and SR-r on a normal mean shift.

    A CuSum chart may be given by its reference value `k`, with its decision interval `h` or an
    `arl`. They and `head_start` are then in standard deviations for a normal mean, and otherwise in
    the data's units. `true` is a law, or a list of them, under which to find the run length; for
    that a `CustomModel` needs `log_ratio`, from an observation to its log L. `within` asks for the
    chance of a false alarm in that many observations. Bad input raises `InputError`.

    >>> chart = evaluate("poisson:4", "poisson:7", k=5, h=10, true="poisson:5.5")
    >>> round(chart.arl, 3), round(chart.true[0]["mean"], 3)
    (421.65, 15.173)
    """
    named = isinstance(pre, str) and isinstance(post, str) and model is None
    model = _named_model(pre, post, None) if named else resolve_model(pre, post, model)
    start = None if head_start is None else _parse_head_start(head_start)
    times = DEFAULT_CHANGE_TIMES if change_times is None else parse_change_times(change_times)
    laws, count = _parse_true(true), None if within is None else _parse_within(within)
    gamma = None if arl is None else parse_arl(arl)
    if k is None and h is None:
        chosen = rule_named(rule)(float(start or 0))
        if start is not None and chosen.start is None:
            raise InputError("SRP draws its own start; drop the head start, or use the rule sr")
        if (threshold is None) == (arl is None):
            raise InputError("give either a threshold or an ARL to tune it to, and not both")
        level = None if threshold is None else _parse_threshold(threshold)
    else:
        if rule is not None and rule_named(rule) is not CuSum:
            raise InputError(f"k and h describe a CuSum chart, not {rule}; use the rule cusum")
        if threshold is not None or digits is not None:
            raise InputError(
                "a threshold and digits are for rules on the scale of the likelihood ratio; "
                "give them or k and h, not both"
            )
        if (h is None) == (arl is None):
            raise InputError("with k, give either h or an ARL to tune it to, and not both")
        chosen = chart = control_chart(model, k, h, start or Fraction(0))
        level = chart.h or None
    tune_start = chosen.tunes_head_start and start is None
    if digits is None:
        found = _estimated(model, chosen, level, gamma, times, tune_start)
    else:
        from verify.classical.proved import proved, require_provable

        require_provable(model, chosen, digits := parse_digits(digits))
        found = _estimated(model, chosen, level, gamma, times, tune_start)
        found = proved(found, digits, level, start, gamma)
    if not laws and count is None:
        return found
    return replace(
        found,
        _true=tuple((str(law), _under(law, found, log_ratio)) for law in laws),
        within=count,
        _alarm_within=alarm_within(found._method, found._rule, count, found.arl) if count else None,
    )


def _estimated(
    model: Model,
    rule: Rule,
    threshold: Fraction | None,
    arl: Fraction | None,
    times: tuple[int, ...],
    tune_start: bool,
) -> Evaluation:
    scheme = chart_scheme(model, rule) if isinstance(rule, ControlChart) else scheme_for(model)
    if arl is not None:
        found = tuned(model, scheme, rule, float(arl), times)
        return tuned_head_start(found, float(arl)) if tune_start else found
    if tune_start:
        raise InputError(
            "sr_r with a threshold needs a head start; give one, or give an ARL to get the best"
        )
    assert threshold is not None
    rule = rule.stopped_at(threshold)
    return Evaluation(model, scheme, rule, float(threshold), arl_at(scheme, rule), times)


@guarded()
def _under(
    law: Law, found: Evaluation, log_ratio: Callable[[float], float] | None
) -> RunLength | None:
    """The run length when every observation follows `law`."""
    model, rule = found._model, found._rule
    log_ratios = observations_of(model, log_ratio).many
    if model.laws is not None and law in model.laws:
        if law == model.laws[0]:
            return RunLength(found._arl, found.quantiles)
        run = run_length(found._method, rule)
        first = replace(found, _change_times=(0,))._delays.by_time[0]  # inside any proved bounds
        return run and first and run._replace(mean=first)
    require_readable(law, log_ratios, model)
    score = (
        rule.score if isinstance(rule, ControlChart) else Score(log_ratios, log_ratio_line(model))
    )
    before = law
    if rule.start is None:
        if model.laws is None:
            raise InputError("SRP on a CustomModel cannot take a true law; use cusum or sr")
        before = model.laws[0]
    return run_length(score_scheme((before, law), score).suited(rule), rule)


def _parse_true(value: object) -> list[Law]:
    if value is None:
        return []
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = [value]
    items = list(islice(value, MAX_TRUE_LAWS + 1))
    if len(items) > MAX_TRUE_LAWS:
        raise InputError(f"there are more than {MAX_TRUE_LAWS} true laws; list fewer")
    laws = [parse_law(item) for item in items]
    for law in laws:
        law.require_limits()
    return laws


def _parse_within(value: object) -> int:
    count = parse_number(value, "within")
    if count.denominator != 1 or not 1 <= count <= 10**15:
        raise InputError(f"within is a number of observations, from 1 to 1e15, not {quoted(value)}")
    return int(count)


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
