"""`verify.detector` and `verify.detect`: run a certified or a classical rule on data."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from verify.api.check import CertificateSource, load
from verify.api.watching import Options, watching
from verify.certify.timed import rejection_in_time
from verify.certify.upper import RuleWitness
from verify.core.bound import Bound
from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.core.files import PathLike
from verify.core.memo import fresh_memory
from verify.core.results import Readable
from verify.data.cautions import Cautions
from verify.detectors.alarms import Detection
from verify.detectors.automaton import node_steps
from verify.detectors.certified import certified_rule
from verify.detectors.guarantee import Guarantee
from verify.detectors.online import Detector, parse_seed
from verify.detectors.rule import Rule
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.models.observations import Observations, observations_of

if TYPE_CHECKING:
    from verify.classical.evaluation import Evaluation

DEFAULT_RTOL = "1e-4"
DEFAULT_DISCRETE_RTOL = "1e-3"
TIME_LIMIT = 60
RULES = ("minimax", "cusum", "sr", "sr_r", "srp")

LogRatio = Callable[[float], float]


class RejectedCertificate(InputError):
    """The checker did not accept the certificate; the command exits with status 1."""


@fresh_memory()
def detector(
    pre: object = None,
    post: object = None,
    arl: Number | None = None,
    *,
    certificate: CertificateSource | None = None,
    model: Model | None = None,
    log_ratio: LogRatio | None = None,
    rule: str | None = None,
    threshold: Number | None = None,
    k: Number | None = None,
    h: Number | None = None,
    head_start: Number | None = None,
    rtol: Number | None = None,
    seed: int | None = None,
    skip_missing: bool = False,
) -> Detector:
    """A detector with `update`, `run`, `reset`, `to_json` and `restore`.

    Give one thing that names a rule: a result of `bound` or `evaluate`, or a certificate, which
    is checked first. Or give the laws `pre` and `post` and an `arl`, for which the minimax rule is
    certified to a relative width `rtol`. With `rule` "cusum", "sr", "sr_r" or "srp", `arl`,
    `threshold` and `head_start` are as for `evaluate`; so are `k` and `h`, which imply "cusum".

    A `CustomModel` is passed as `model`, with `log_ratio` from an observation to its log L. The
    coins come from `seed`, which is new by default. `skip_missing` passes over nan and None.

    The minimax rule is the weighted Shiryaev-Roberts rule of the paper's Section 6.

    >>> chart = detector("poisson:4", "poisson:6", k=5, h=10)
    >>> chart.run([3, 9, 8, 8, 4]), round(chart.arl, 3)
    ([4], 421.65)
    """
    coins = parse_seed(seed)
    if rule is None:
        rule = "minimax" if k is None and h is None else "cusum"
    if not isinstance(rule, str) or rule.lower().replace("-", "_") not in RULES:
        raise InputError(f"the rule is one of {', '.join(RULES)}, not {quoted(rule)}")
    source: Any = certificate
    is_designed = any(x is not None for x in (post, arl, threshold, k, h))
    law = pre if is_designed and not isinstance(pre, Readable | Mapping | os.PathLike) else None
    if source is None and law is None:
        source, pre = pre, None
    classical = rule.lower() != "minimax"
    if source is not None:
        if classical or is_designed or any(x is not None for x in (pre, head_start, rtol)):
            raise InputError(
                "a certificate or a result fixes the laws, the ARL and the rule; "
                "give either it or those, not both"
            )
    elif law is None and post is None and model is None:
        raise InputError("give a certificate, or the laws pre and post and an ARL")

    with np.errstate(all="ignore"):
        if source is not None:
            parts = _from_source(source, model, log_ratio)
        elif classical:
            from verify.api.evaluate import evaluate

            if rtol is not None:
                raise InputError("rtol is for the minimax rule; leave it out for a classical one")
            model = resolve_model(law, post, model)
            observations = observations_of(model, log_ratio)
            evaluation = evaluate(
                model=model,
                rule=rule,
                threshold=threshold,
                k=k,
                h=h,
                arl=arl,
                head_start=head_start,
            )
            parts = _classical(evaluation, model, observations)
        elif k is not None or h is not None:
            raise InputError("k and h are for a CuSum chart; give the rule cusum, or leave it out")
        elif threshold is not None or head_start is not None:
            raise InputError("a threshold or a head start needs a classical rule: cusum, sr or srp")
        else:
            parts = _searched(resolve_model(law, post, model), log_ratio, arl, rtol)
    return Detector(*parts[:3], coins, bool(skip_missing), parts[3].laws)


_Parts = tuple[Rule, Guarantee, Observations, Model]


def _from_source(
    source: CertificateSource | Evaluation, model: Model | None, log_ratio: LogRatio | None
) -> _Parts:
    if isinstance(source, Readable) and not isinstance(source, Bound):
        return _from_evaluation(source, model, log_ratio)
    proved = load(source, model)
    observations = observations_of(proved.model, log_ratio)
    if isinstance(proved.upper_witness, RuleWitness):
        node_steps(proved.upper_witness)  # refuses a huge rule before the long check
    if (reason := rejection_in_time(proved)) is not None:
        raise RejectedCertificate(
            f"the certificate is REJECTED, so its rule is not run: {reason}; "
            "make a new one with `pollak bound --save`"
        )
    return *certified_rule(proved, observations), observations, proved.model


def _from_evaluation(source: Readable, model: Model | None, log_ratio: LogRatio | None) -> _Parts:
    from verify.classical.evaluation import Evaluation

    if not isinstance(source, Evaluation):
        raise InputError(
            f"a {type(source).__name__} is not one rule; give a result of bound() or evaluate()"
        )
    pre, post = source.model.values()
    if model is None and pre != post:
        model = resolve_model(pre, post, None)
    if not isinstance(model, Model) or (model.pre, model.post) != (pre, post):
        raise InputError(f"the result is for {quoted(pre)}; pass the model it was made with")
    return _classical(source, model, observations_of(model, log_ratio))


def _classical(evaluation: Evaluation, model: Model, observations: Observations) -> _Parts:
    from verify.detectors.classical import classical_rule

    return *classical_rule(model, evaluation), observations, model


def _searched(
    model: Model, log_ratio: LogRatio | None, arl: Number | None, rtol: Number | None
) -> _Parts:
    from verify.api.bound import bound

    observations = observations_of(model, log_ratio)
    if not model.certifiable:
        raise InputError(
            "the minimax rule needs a certificate; give the model enclosures, "
            "or choose a classical rule"
        )
    if rtol is None:
        rtol = DEFAULT_DISCRETE_RTOL if model.has_atoms else DEFAULT_RTOL
    result = bound(model=model, arl=arl, rtol=rtol, time_limit=TIME_LIMIT)
    proved = load(result, model)
    found, guarantee = certified_rule(proved, observations)
    if not result.reached and guarantee.note is None:
        excess = f"{float(result.relative_width):.2g}"
        note = f"the guarantee holds, but the delay may exceed the optimum by a relative {excess}"
        guarantee = replace(guarantee, note=note)
    return found, guarantee, observations, model


def detect(
    data: PathLike | Iterable[object],
    pre: object = None,
    post: object = None,
    arl: Number | None = None,
    *,
    certificate: CertificateSource | None = None,
    model: Model | None = None,
    log_ratio: LogRatio | None = None,
    rule: str | None = None,
    threshold: Number | None = None,
    k: Number | None = None,
    h: Number | None = None,
    head_start: Number | None = None,
    rtol: Number | None = None,
    seed: int | None = 0,
    skip_missing: bool = False,
    restart: bool = False,
    column: str | int | None = None,
    label: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    reverse: bool = False,
    plot: PathLike | None = None,
    trace: PathLike | None = None,
) -> Detection:
    """Run a `detector` on `data` up to its first alarm, or to the end with `restart`.

    `data` is a CSV or text file, "-" for standard input, "example:nile", "example:coal_disasters",
    a pandas or polars frame, or numbers. In a file or a frame, `column` holds the observations and
    `label` names the rows; each is a name or a number from 1. A pandas index labels them too.
    `decimal` is "." or ",", and `reverse` reads the last row first. `plot` names a file for a
    figure, and `trace` one for each row's statistic. Read the result's `warnings`.

    The minimax rule is the weighted Shiryaev-Roberts rule of the paper's Section 6.

    >>> laws = "normal:1100,130", "normal:850,130"
    >>> alarm = detect("example:nile", *laws, 100, rule="cusum").alarms[0]
    >>> alarm.index, alarm.label, alarm.change_label
    (30, '1900', '1899')
    """
    make = partial(
        detector,
        pre,
        post,
        arl,
        certificate=certificate,
        model=model,
        log_ratio=log_ratio,
        rule=rule,
        threshold=threshold,
        k=k,
        h=h,
        head_start=head_start,
        rtol=rtol,
        seed=seed,
        skip_missing=skip_missing,
    )
    options = Options(restart, column, label, decimal, encoding, reverse, plot, trace, certificate)
    with watching(data, make, options, Cautions()) as watch:
        return watch.result(watch)
