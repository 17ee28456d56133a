"""CuSum, SR, SR-r and SRP, as `evaluate` defines them."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from verify.classical.chains import TIE
from verify.classical.design import no_quasi_stationary_law
from verify.classical.evaluation import Evaluation
from verify.classical.rules import RULES, ShiryaevRoberts
from verify.classical.schemes import scheme_for
from verify.detectors.guarantee import Guarantee, fingerprint
from verify.detectors.rule import Rule
from verify.detectors.threshold import ThresholdRule
from verify.models.base import Model

_CELLS = 2**14
_NEGLIGIBLE_LOG = -20.0  # of a statistic that is added to 1


def classical_rule(model: Model, evaluation: Evaluation) -> tuple[Rule, Guarantee]:
    name, threshold, head_start = evaluation.rule, evaluation.threshold, evaluation.head_start
    kind = RULES[name]()
    start = QuasiStationaryStart(model, threshold) if head_start is None else head_start
    # A discrete statistic can equal the threshold, and rounding must not hide that.
    rule = ThresholdRule([(1.0, threshold)] * 2, start, kind.renews, TIE)
    description = f"{kind.label} with threshold {threshold:.9g}"
    if head_start not in (None, kind.initial_statistic):
        description += f" and head start {head_start:.9g}"
    errors = evaluation.errors
    return rule, Guarantee(
        model.pre,
        model.post,
        name,
        description,
        fingerprint(model.pre, model.post, description),
        evaluation.arl,
        evaluation.risk,
        max(errors["arl"] / evaluation.arl, errors["risk"] / evaluation.risk),
        threshold,
        evaluation.note,
    )


class QuasiStationaryStart:
    """The map from a uniform number to SRP's R_0, from a table of the law of log R_0.

    One step from the quasi-stationary law leaves it unchanged, and fills the gaps between the
    states that it is known on. On a uniform grid, that step is a convolution.
    """

    def __init__(self, model: Model, threshold: float) -> None:
        top = math.log(threshold)
        chain = scheme_for(model).chain(ShiryaevRoberts().at(top), 2)
        if (law := chain.limit_law) is None:
            raise no_quasi_stationary_law(threshold)
        trials = np.linspace(min(_NEGLIGIBLE_LOG, top - 1), top, 200)[:-1]
        low = trials[max(int((model.cdfs(trials)[0] < 1e-12).sum()) - 1, 0)]
        step = (max(top, chain.rule.top) - min(low, 0)) / _CELLS
        count = math.ceil((top - low) / step)

        below, share = np.divmod(chain.states / step, 1)
        places = below.astype(np.intp)
        spread = np.bincount(
            np.append(places, places + 1), np.append(law - law * share, law * share)
        )
        cdf = model.cdfs(top - TIE - step * np.arange(count + len(spread))[::-1])[0]
        mass_below = np.maximum.accumulate(np.convolve(cdf, spread, "valid").clip(0))
        self._levels = (mass_below / mass_below[-1]).tolist()
        self._values = np.exp(top - step * (np.arange(count + 1)[::-1] + 0.5)).tolist()

    def __call__(self, uniform: float) -> float:
        return self._values[bisect_right(self._levels, uniform)]
