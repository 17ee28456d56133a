"""The verdict on a certificate."""

from __future__ import annotations

from verify.certify.certificate import Certificate
from verify.certify.conditions import Rejected
from verify.certify.cost import Cost


def rejection(certificate: Certificate) -> str | None:
    """None if lower <= V_P(arl) <= upper is proved. Otherwise the condition that failed."""
    for side, prove in (("lower", prove_lower), ("upper", prove_upper)):
        try:
            prove(certificate)
        except Rejected as failure:
            return f"the {side} bound is not proved: {failure}"
    return None


def forecast(certificate: Certificate) -> Cost:
    """About what `rejection` takes, the model's enclosures included."""
    sides = (
        (certificate.lower_witness, certificate.lower),
        (certificate.upper_witness, certificate.upper),
    )
    costs = (witness.cost(risk) for witness, risk in sides if witness is not None)
    return sum(costs, Cost()).on(certificate.model)


def prove_lower(certificate: Certificate) -> None:
    """Return only if V_P(arl) >= lower. Every delay is at least 1."""
    if certificate.lower > 1:
        witness = certificate.lower_witness
        if witness is None:
            raise Rejected("L0: it is above 1 and has no witness")
        witness.prove(certificate.model, certificate.arl, certificate.lower)


def prove_upper(certificate: Certificate) -> None:
    """Return only if V_P(arl) <= upper. A geometric rule that ignores the data has risk arl."""
    if certificate.upper < certificate.arl:
        witness = certificate.upper_witness
        if witness is None:
            raise Rejected("U0: it is below the ARL and has no witness")
        witness.prove(certificate.model, certificate.arl, certificate.upper)
