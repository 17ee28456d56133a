"""`verify.compare`: the four classical rules at one ARL, beside the minimax value."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction

from verify.api.bound import bound
from verify.api.evaluate import evaluate
from verify.certify.quadrature.classical import Gap
from verify.classical.evaluation import Evaluation, tuned, tuned_head_start
from verify.classical.proved import with_proved_gap
from verify.classical.rules import RULES
from verify.classical.schemes import Unsolved, scheme_for
from verify.core.clock import Clock, OutOfTime, Progress
from verify.core.errors import InputError
from verify.core.exact import Number
from verify.core.files import PathLike
from verify.core.memo import fresh_memory
from verify.core.options import MAX_ARL, parse_arl, parse_rtol, parse_time_limit
from verify.core.pulse import on_pulse
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.report.comparison import Comparison
from verify.report.delays import LABELS
from verify.report.figures import require_plottable, save_figure

# V_P has a valid bracket at any moment, and a rule has no figure until it is done. So the rules
# come first, and may take most of the time.
_RULES_SHARE = 0.8
_LEAST_SECONDS = 1.5  # for the rules, however short the limit: loading scipy takes much of it
_BOUND_SHARE = 0.85  # of what is then left; the rest is for the proved gaps and the figure


@fresh_memory()
def compare(
    pre: object = None,
    post: object = None,
    arl: Number | None = None,
    *,
    model: Model | None = None,
    k: Number | None = None,
    h: Number | None = None,
    head_start: Number | None = None,
    rtol: Number | None = None,
    time_limit: Number | None = None,
    all_head_starts: bool = False,
    plot: PathLike | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Tune CuSum, SR, SR-r and SRP to `arl`, and set their Pollak risks beside V_P(`arl`).

    This is the comparison of section 9.3 of the paper. `k`, `h` and `head_start` add a CuSum chart,
    as for `evaluate`; with `h`, its ARL takes the place of `arl`. `rtol` goes to `bound`. After
    about `time_limit` seconds (default 300), the result has what is done, and `notes` name the
    rest. `all_head_starts` also proves a lower bound on the risk of every SR-r rule. `plot` names
    a .png, .svg or .pdf file for the delays against the change time. Bad input raises `InputError`.

    >>> result = compare("normal:0,1", "normal:1,1", k=0.5, h=2)
    >>> round(float(result.value.arl), 2), round(result.excess_percent["chart"])
    (38.55, 12)
    """
    model = resolve_model(pre, post, model)
    if rtol is not None:
        parse_rtol(rtol)
    seconds = parse_time_limit(time_limit)
    clock, rules_clock = (
        Clock(seconds, progress),
        Clock(max(_RULES_SHARE * seconds, _LEAST_SECONDS)),
    )
    if plot is not None:
        require_plottable(plot)
    rules: dict[str, Evaluation] = {}
    if (k, h, head_start) != (None,) * 3:
        rules["chart"] = _chart(model, k, h, head_start, arl, Clock(max(seconds, _LEAST_SECONDS)))
        arl = _arl_of(rules["chart"]) if arl is None else arl
    if arl is None:
        raise InputError(
            "give arl, the mean time to a false alarm to tune the rules to; or a chart's k and h"
        )
    found, left_out = _tuned_rules(model, float(parse_arl(arl)), rules_clock, progress)
    rules |= found

    share = _BOUND_SHARE / 2 if all_head_starts else _BOUND_SHARE
    left = max(share * clock.remaining, 0.1)
    value = bound(model=model, arl=arl, rtol=rtol, time_limit=left, progress=progress)
    gaps: dict[str, Gap | None] = dict.fromkeys(rules)
    with _until(clock):
        for name, rule in rules.items():
            clock.check()
            clock.report(f"proving the gap of {LABELS[name]}")
            rules[name], gaps[name] = with_proved_gap(rule, value)
    every = None
    if all_head_starts:
        from verify.search.head_starts import bound_all_head_starts

        every = bound_all_head_starts(model, value, clock)
    result = Comparison(value, rules, gaps, left_out, every)
    if plot is not None:
        with on_pulse(Clock(max(clock.remaining, 1)).check):
            figure = result.figure()
        save_figure(figure, plot)
    return result


@contextmanager
def _until(clock: Clock) -> Iterator[None]:
    """Leave the block when the time is up."""
    with suppress(OutOfTime), on_pulse(clock.check):
        yield


def _chart(
    model: Model,
    k: Number | None,
    h: Number | None,
    head_start: Number | None,
    arl: Number | None,
    clock: Clock,
) -> Evaluation:
    if k is None:
        raise InputError("h and a head start belong to a chart; give its reference value k too")
    with _until(clock):
        return evaluate(model=model, k=k, h=h, head_start=head_start, arl=arl).computed()
    raise InputError("the time limit passed before the chart was evaluated; raise it")


def _arl_of(chart: Evaluation) -> Fraction:
    if not 1 + 1e-8 < chart.arl <= MAX_ARL:
        raise InputError(
            f"this chart's ARL is {chart.arl:.6g}, and V_P is bounded for ARLs above 1 and up to "
            f"{MAX_ARL:,}; choose another k or h"
        )
    return Fraction(f"{chart.arl:.10g}")


def _tuned_rules(
    model: Model, arl: float, clock: Clock, progress: Progress | None
) -> tuple[dict[str, Evaluation], dict[str, str]]:
    """The rules that were finished, and for each of the others the reason."""
    rules: dict[str, Evaluation] = {}
    reasons = dict.fromkeys(RULES, "the time limit passed first; raise it")
    with _until(clock):
        scheme = scheme_for(model)
        # The search for a head start takes longest, so it comes last.
        for name, kind in sorted(RULES.items(), key=lambda item: item[1].tunes_head_start):
            if progress is not None:
                progress(f"tuning {kind.label}")
            try:
                if not kind.tunes_head_start:
                    rules[name] = tuned(model, scheme, kind(), arl).computed()
                elif kind.name in rules:
                    rules[name] = tuned_head_start(rules[kind.name], arl)
                else:
                    reasons[name] = reasons[kind.name]
            except Unsolved as failure:
                reasons[name] = str(failure)
    done = {name: rules[name] for name in RULES if name in rules}
    return done, {name: reasons[name] for name in RULES if name not in rules}
