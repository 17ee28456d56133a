"""The kinds of witness, and how each is read."""

from __future__ import annotations

from collections.abc import Callable

from verify.certify import exponential, limits, quadrature, truncated
from verify.certify.fields import Fields, read_grid
from verify.certify.floor import FloorBound, FloorRule
from verify.certify.grid import Grid
from verify.certify.lower import DualWitness
from verify.certify.moving import lower as moving_lower
from verify.certify.moving import upper as moving_upper
from verify.certify.two_grids import HandoverRule, TwoGridDual
from verify.certify.upper import RuleWitness, TailWitness
from verify.certify.witness import LowerWitness, UpperWitness


def _dual(fields: Fields, early_grid: Grid | None = None) -> DualWitness:
    grid = read_grid(fields.child("grid"))
    most_weights = min(limits.MAX_HORIZON, limits.MAX_WORK // (early_grid or grid).size)
    weights = fields.numbers("weights", 1, most_weights)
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


def _two_grid_dual(fields: Fields) -> TwoGridDual:
    early_grid = read_grid(fields.child("early_grid"))
    return TwoGridDual(_dual(fields, early_grid), early_grid)


def _handover(fields: Fields) -> HandoverRule:
    early, stationary = _rule(fields.child("early")), _rule(fields.child("stationary"))
    if early.tail is not None or len(early.weights) < 2:
        raise fields.problem("early", "must have two or more weights, and no tail")
    if stationary.weights:
        raise fields.problem("stationary", "must have no weights")
    return HandoverRule(early, stationary)


LOWER_KINDS: dict[str, Callable[[Fields], LowerWitness]] = {
    "chords": _dual,
    "two_grid_chords": _two_grid_dual,
    "moving_chords": moving_lower.read_lower,
    "floor": lambda _: FloorBound(),
    "truncated": truncated.read_lower,
    "exponential": exponential.read_lower,
    "quadrature": quadrature.read_lower,
}
UPPER_KINDS: dict[str, Callable[[Fields], UpperWitness]] = {
    "automaton": _rule,
    "handover": _handover,
    "moving_automaton": moving_upper.read_upper,
    "floor": lambda _: FloorRule(),
    "exponential": exponential.read_upper,
    "quadrature": quadrature.read_upper,
}
