"""The rule that a certificate's upper bound is proved for."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from verify.certify.certificate import Certificate
from verify.certify.floor import FloorRule
from verify.certify.moving.upper import MovingRule
from verify.certify.two_grids import HandoverRule
from verify.certify.upper import RuleWitness
from verify.detectors.automaton import AutomatonRule
from verify.detectors.guarantee import Guarantee, fingerprint
from verify.detectors.memoryless import MemorylessRule
from verify.detectors.moving import MovingNodeRule
from verify.detectors.rule import Rule, finite
from verify.detectors.threshold import ThresholdRule
from verify.detectors.two_grids import TwoGridRule
from verify.models.observations import Observations


def certified_rule(certificate: Certificate, observations: Observations) -> tuple[Rule, Guarantee]:
    """For a certificate that the checker has accepted."""
    model, witness, arl = certificate.model, certificate.upper_witness, certificate.arl
    risk, note = min(certificate.upper, arl), None
    rule: Rule
    if witness is None:
        rule, description = MemorylessRule(1 - 1 / arl), "geometric: a coin at each row"
        note = "the certificate's upper bound is trivial, so its rule ignores the data"
    elif isinstance(witness, FloorRule):
        floor, counts = model.floor(), observations.counts
        outcomes = counts.floor_outcomes() if counts else frozenset()
        go_on = (1 - 1 / arl) / floor.mass
        rule = MemorylessRule(go_on, outcomes, float(floor.least), observations.floor_log())
        description = "minimax: the floor rule (Theorem 7.3)"
    elif isinstance(witness, RuleWitness):
        rule = AutomatonRule(certificate, witness, observations)
        description = "minimax: weighted Shiryaev-Roberts on a grid, with coins"
    elif isinstance(witness, MovingRule):
        rule = MovingNodeRule(certificate, witness, observations)
        description = "minimax: weighted Shiryaev-Roberts on moving nodes, with coins"
    elif isinstance(witness, HandoverRule):
        rule = TwoGridRule(certificate, witness, observations)
        description = "minimax: weighted Shiryaev-Roberts on two grids, with coins"
    else:
        assert witness.tail_boundary is not None
        weights = [*map(finite, witness.weights), 1.0]
        boundaries = map(finite, (*witness.boundaries, *[witness.tail_boundary] * 2))
        rule = ThresholdRule(list(zip(weights, boundaries, strict=True)))
        description = "minimax: weighted Shiryaev-Roberts"
    identity = fingerprint(model.pre, model.post, arl, risk, _content(witness))
    return rule, Guarantee(
        model.pre, model.post, "minimax", description, identity, arl, risk, note=note
    )


def _content(value: Any) -> Any:
    """A witness as JSON. Fields at their defaults are left out, as later releases may add some."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list):
        return list(map(_content, value))
    if dataclasses.is_dataclass(value):
        fields = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: _content(item) for field, item in fields if item is not field.default}
    return "floor" if isinstance(value, FloorRule) else value
