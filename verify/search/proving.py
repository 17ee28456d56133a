"""From plans to a certificate: on each side, the best witness that the checker accepts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from verify.certify.certificate import Certificate, read_certificate
from verify.certify.checker import prove_lower, prove_upper
from verify.certify.conditions import Rejected
from verify.core.bound import Bound
from verify.core.clock import Clock, OutOfTime
from verify.core.errors import InputError
from verify.core.exact import number_text
from verify.core.options import DEFAULT_TIME_LIMIT
from verify.models.base import Model
from verify.search.driver import first_proved
from verify.search.endings import FINISHED, OUT_OF_TIME, Ending, PastLimit
from verify.search.plans import Plan, Plans
from verify.search.second_core import LowerCheck, has_second_core

Document = dict[str, Any]

_CAUTIONS = (1, 8)
_FLOAT_ERROR = 1e-12  # a plan that looks worse than what is known by more than this, is worse
# Of each side's forecast, in time limits: at the default, both then fit the 1800 s of `check`.
_LONGEST_CHECK = 2.5
_WORTH_A_PROCESS = 8 * 10**8  # nanoseconds of checking


def improved(model: Model, known: Bound, found: Plans, clock: Clock) -> tuple[Bound, list[Ending]]:
    """`known` with each side that the plans better, and how each side's check ended."""
    if not (found.duals or found.rules):
        return known, []
    prover = _Prover(model, known, clock)
    with closing(LowerCheck()) as aside:

        def prove_aside(document: Document, certificate: Certificate) -> None:
            if not (found.rules and _pays(certificate) and aside.start(document, certificate)):
                prove_lower(certificate)

        def prove_here() -> tuple[Document, Ending]:
            return prover.best("lower", found.duals, lambda _, read: prove_lower(read))

        lower, lower_ending = prover.best("lower", found.duals, prove_aside)
        upper, upper_ending = prover.best("upper", found.rules, lambda _, read: prove_upper(read))
        try:
            if aside.failed():
                lower, lower_ending = prove_here()
        except OutOfTime:
            lower, lower_ending = prover.document, OUT_OF_TIME

    document = _with_side(upper, "lower", lower["claim"]["lower"], lower["witnesses"]["lower"])
    proved = read_certificate(document, model)
    rule = proved.upper_witness
    result = replace(
        known,
        lower=proved.lower,
        upper=proved.upper,
        weights=rule.weights if rule else (),
        boundaries=rule.boundaries if rule else (),
        tail_boundary=rule.tail_boundary if rule else None,
        certificate=document,
    )
    return result, [lower_ending, upper_ending]


class _Prover:
    def __init__(self, model: Model, known: Bound, clock: Clock) -> None:
        self._model, self._known, self._clock = model, known, clock
        self.document: Document = known.certificate or {}

    def best(
        self, side: str, plans: Sequence[Plan], prove: Callable[[Document, Certificate], None]
    ) -> tuple[Document, Ending]:
        """The known certificate, with this side from the best plan that is accepted."""
        known, seconds = self._known, _LONGEST_CHECK * max(self._clock.limit, DEFAULT_TIME_LIMIT)
        sign, end = (1, known.lower) if side == "lower" else (-1, known.upper)

        def proved(plan: Plan, caution: float) -> Document:
            if sign * (plan.risk / end - 1) < -_FLOAT_ERROR:
                return self.document
            claim, fields = plan.witness(caution)
            if sign * (claim - end) <= 0:
                return self.document
            attempt = _with_side(self.document, side, number_text(min(claim, known.arl)), fields)
            try:
                read = read_certificate(attempt, self._model)
            except InputError as error:  # the search's fault, not the user's
                raise Rejected(str(error)) from None
            witness = read.lower_witness if side == "lower" else read.upper_witness
            if witness and witness.cost(claim).on(self._model).nanoseconds > seconds * 1e9:
                raise PastLimit(f"{seconds:,.0f} s on the forecast of a witness's check")
            prove(attempt, read)
            return attempt

        if not plans:
            return self.document, FINISHED
        self._clock.report(f"proving the {side} bound")
        accepted, ending = first_proved(plans, proved, _CAUTIONS)
        return accepted or self.document, ending


def _with_side(document: Document, side: str, claim: str, witness: Document | None) -> Document:
    return document | {
        "claim": document["claim"] | {side: claim},
        "witnesses": document["witnesses"] | {side: witness},
    }


def _pays(certificate: Certificate) -> bool:
    """Whether a second process saves time."""
    witness = certificate.lower_witness
    if witness is None or not has_second_core(certificate.model):
        return False
    return witness.cost(certificate.lower).nanoseconds > _WORTH_A_PROCESS
