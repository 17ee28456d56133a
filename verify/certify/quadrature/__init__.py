"""High-order witnesses for normal mean shifts. docs/proof-quadrature.md has format and proof."""

from __future__ import annotations

from typing import Any

from verify.certify.fields import Fields
from verify.certify.quadrature.kernel import Scheme
from verify.certify.quadrature.lower import QuadratureDual
from verify.certify.quadrature.upper import QuadratureRule

MIN_PRECISION, MAX_PRECISION = 8, 1024
MAX_ORDER = 200
MAX_NODES = 3000
MAX_PANELS = 300
MAX_STEPS = 100_000  # weights, and settling steps
MAX_STORED = 4 * 10**6  # nodes x weights: a ball for each is held during the check
MAX_WORK = 5 * 10**9  # nodes^2 x steps: about a tenth of a microsecond each


def most_steps(nodes: int) -> int:
    """The limit on the weights, or the settling steps, that go with this many nodes."""
    return min(MAX_STEPS, MAX_STORED // nodes, MAX_WORK // nodes**2)


def read_lower(fields: Fields) -> QuadratureDual:
    shared, tail = _read_shared(fields), fields.child("tail")
    states = len(shared["run_length"])
    return QuadratureDual(
        **shared, reward=tail.number("reward"), advantage=tail.numbers("advantage", states, states)
    )


def read_upper(fields: Fields) -> QuadratureRule:
    shared, tail = _read_shared(fields), fields.child("tail")
    states = len(shared["run_length"])
    return QuadratureRule(
        **shared,
        delay=tail.numbers("delay", states, states),
        settling_steps=tail.integer("settling_steps", 1, most_steps(states - 2)),
    )


def _read_shared(fields: Fields) -> dict[str, Any]:
    order, tail = fields.integer("order", 1, MAX_ORDER), fields.child("tail")
    precision = fields.integer("precision", MIN_PRECISION, MAX_PRECISION)
    most_panels = min(MAX_PANELS, MAX_NODES // order)
    panels, tail_panels = (part.integer("panels", 1, most_panels) for part in (fields, tail))
    weights = fields.numbers("weights", 1, most_steps(order * panels))
    states = order * tail_panels + 2
    return {
        "weights": weights,
        "boundaries": fields.numbers("boundaries", len(weights) - 1, len(weights) - 1),
        "tail_boundary": tail.number("boundary"),
        "scheme": Scheme(precision, order, fields.number("half_width"), fields.number("height")),
        "panels": panels,
        "tail_panels": tail_panels,
        "run_length": tail.numbers("run_length", states, states),
    }
