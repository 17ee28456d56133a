"""The kinds of witness, and how each is read."""

from __future__ import annotations

from collections.abc import Callable

from verify.certify import exponential, limits, quadrature, truncated
from verify.certify.fields import Fields, read_grid
from verify.certify.floor import FloorBound, FloorRule
from verify.certify.grid import Grid
from verify.certify.lower import DualWitness
from verify.certify.upper import RuleWitness, TailWitness
from verify.certify.witness import LowerWitness, UpperWitness


def _dual(fields: Fields) -> DualWitness:
    grid = read_grid(fields.child("grid"))
    weights = fields.numbers("weights", 1, min(limits.MAX_HORIZON, limits.MAX_WORK // grid.size))
    return DualWitness(
        grid, fields.number("multiplier"), weights, fields.vector("tail_value", grid.size + 1)
    )


def _rule(fields: Fields) -> RuleWitness:
    grid = read_grid(fields.child("grid"))
    tail = fields.optional_child("tail")
    most_weights = min(limits.MAX_HORIZON, limits.MAX_STORED // grid.size)
    weights = fields.numbers("weights", 1 if tail is None else 0, most_weights)
    steps = max(len(weights) - 1, 0)
    boundaries = fields.numbers("boundaries", steps, steps)
    return RuleWitness(
        grid,
        fields.number("offset"),
        weights,
        boundaries,
        None if tail is None else _tail(tail, grid),
        fields.vectors("ramps", steps, 2 * grid.size + 1) if "ramps" in fields else None,
    )


def _tail(fields: Fields, grid: Grid) -> TailWitness:
    most_steps = min(limits.MAX_SETTLING_STEPS, limits.MAX_WORK // grid.size)
    return TailWitness(
        fields.number("boundary"),
        fields.integer("settling_steps", 1, most_steps),
        fields.number("survival"),
        fields.vector("mass", grid.size),
        fields.vector("delay", grid.size),
        fields.vector("ramp", 1, 2 * grid.size + 1) if "ramp" in fields else None,
    )


LOWER_KINDS: dict[str, Callable[[Fields], LowerWitness]] = {
    "chords": _dual,
    "floor": lambda _: FloorBound(),
    "truncated": truncated.read_lower,
    "exponential": exponential.read_lower,
    "quadrature": quadrature.read_lower,
}
UPPER_KINDS: dict[str, Callable[[Fields], UpperWitness]] = {
    "automaton": _rule,
    "floor": lambda _: FloorRule(),
    "exponential": exponential.read_upper,
    "quadrature": quadrature.read_upper,
}
