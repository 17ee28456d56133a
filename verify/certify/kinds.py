"""The kinds of witness, and how each is read."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

from verify.certify import limits
from verify.certify.fields import Fields
from verify.certify.floor import FloorBound, FloorRule
from verify.certify.grid import Grid
from verify.certify.lower import DualWitness
from verify.certify.upper import RuleWitness, TailWitness
from verify.certify.witness import LowerWitness, UpperWitness


def read_grid(fields: Fields) -> Grid:
    step = fields.number("step")
    first = fields.integer("first", -(10**15), 10**15)
    size = fields.integer("size", 2, limits.MAX_NODES)
    if not (step > 0 and max(-first, first + size - 1) * step <= limits.MAX_LOG_NODE):
        raise fields.problem(
            "step", f"must be positive and keep |log x| within the limit of {limits.MAX_LOG_NODE}"
        )
    return Grid(step, first, size, fields.integer("scale", -limits.MAX_SCALE, limits.MAX_SCALE))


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


def _in(module: str, name: str) -> Callable[[Fields], Any]:
    return lambda fields: getattr(import_module(f"verify.certify.{module}"), name)(fields)


LOWER_KINDS: dict[str, Callable[[Fields], LowerWitness]] = {
    "chords": _dual,
    "floor": lambda _: FloorBound(),
    "truncated": _in("truncated", "read_lower"),
    "exponential": _in("exponential", "read_lower"),
    "quadrature": _in("quadrature", "read_lower"),
}
UPPER_KINDS: dict[str, Callable[[Fields], UpperWitness]] = {
    "automaton": _rule,
    "floor": lambda _: FloorRule(),
    "exponential": _in("exponential", "read_upper"),
    "quadrature": _in("quadrature", "read_upper"),
}
