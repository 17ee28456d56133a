"""`verify.compare`: the four classical rules at one ARL, beside the minimax value."""

from __future__ import annotations

from verify.api.bound import bound
from verify.classical.evaluation import Evaluation, tuned, tuned_head_start
from verify.classical.proved import with_proved_gap
from verify.classical.rules import RULES
from verify.classical.schemes import scheme_for
from verify.core.clock import Progress
from verify.core.errors import InputError
from verify.core.exact import Number
from verify.core.files import PathLike
from verify.core.memo import fresh_memory
from verify.core.options import parse_arl, parse_rtol, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.report.comparison import Comparison
from verify.report.figures import require_plottable, save_figure


@fresh_memory()
def compare(
    pre: str | None = None,
    post: str | None = None,
    arl: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    time_limit: Number | None = None,
    plot: PathLike | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Tune CuSum, SR, SR-r and SRP to `arl`, and set their Pollak risks beside V_P(`arl`).

    `rtol` and `time_limit` go to `bound`. `plot` names a .png, .svg or .pdf file for the delays
    against the change time. Bad input raises `InputError`.
    """
    model = resolve_model(pre, post, model)
    if rtol is not None:
        parse_rtol(rtol)
    if time_limit is not None:
        parse_time_limit(time_limit)
    if plot is not None:
        require_plottable(plot)
    rules = tuned_rules(model=model, arl=arl, progress=progress)
    value = bound(model=model, arl=arl, rtol=rtol, time_limit=time_limit, progress=progress)
    gaps = {}
    for name, rule in rules.items():
        rules[name], gaps[name] = with_proved_gap(rule, value)
    result = Comparison(value, rules, gaps)
    if plot is not None:
        save_figure(result.figure(), plot)
    return result


def tuned_rules(
    pre: str | None = None,
    post: str | None = None,
    arl: Number | None = None,
    *,
    model: Model | None = None,
    progress: Progress | None = None,
) -> dict[str, Evaluation]:
    """The rules "cusum", "sr", "sr_r" and "srp" at `arl`, with SR-r's best head start."""
    model = resolve_model(pre, post, model)
    if arl is None:
        raise InputError("give arl, the mean time to a false alarm to tune the rules to")
    gamma = float(parse_arl(arl))
    scheme = scheme_for(model)
    rules: dict[str, Evaluation] = {}
    for name, kind in RULES.items():
        if progress is not None:
            progress(f"tuning {name}")
        if kind.tunes_head_start:
            rules[name] = tuned_head_start(rules[kind.name], gamma)
        else:
            rules[name] = tuned(model, scheme, kind(), gamma)
    return rules
