"""A forecast of the time and memory that a check takes. No verdict rests on it."""

from __future__ import annotations

import time
from dataclasses import dataclass
from fractions import Fraction

from verify.certify.grid import PRECISION, Grid
from verify.core.precision import working_precision
from verify.models.base import Model

# Measured on one core of an AMD EPYC; `python -m tests.benchmarks.forecast` shows how they fit.
_NANOSECONDS_TO_ROUND = 15_000  # one point's balls, into the integer tables
_NANOSECONDS_PER_STEP = 100_000  # whatever the grid's size
_NANOSECONDS_PER_NODE_BIT = 60  # in one step; a product of n entries takes n log n
_BYTES_PER_NODE = 600  # the tables, and the work space of one step
_BYTES_AT_REST = 60 * 2**20  # Python and its libraries

_SAMPLE = 48  # points at which the model is timed
_SAMPLING_NANOSECONDS = 3 * 10**8  # a slow model is timed at fewer


@dataclass(frozen=True)
class Cost:
    """What checking takes. Each of `tables` is the step and size of a grid's `Tables`."""

    nanoseconds: int = 0
    bytes: int = 0
    tables: frozenset[tuple[Fraction, int]] = frozenset()

    def __add__(self, other: Cost) -> Cost:
        """One check after the other. Equal tables are made once."""
        return Cost(
            self.nanoseconds + other.nanoseconds,
            max(self.bytes, other.bytes),
            self.tables | other.tables,
        )

    def __str__(self) -> str:
        seconds, megabytes = -(-self.nanoseconds // 10**9), -(-self.bytes // 2**20)
        return f"about {seconds:,} s and {megabytes:,} MB"

    def on(self, model: Model) -> Cost:
        """The whole cost, with the tables priced by timing the model at a sample of points."""
        for_tables = sum(
            2 * size * (_NANOSECONDS_TO_ROUND + _nanoseconds_to_enclose(model, step * size))
            for step, size in self.tables
        )
        return Cost(self.nanoseconds + for_tables, self.bytes + _BYTES_AT_REST)


def grid_cost(grid: Grid, steps: int, stored: int = 0) -> Cost:
    """Of `steps` steps on the grid, while `stored` vectors are held."""
    per_step = (
        _NANOSECONDS_PER_STEP + _NANOSECONDS_PER_NODE_BIT * grid.size * grid.size.bit_length()
    )
    memory = grid.size * (_BYTES_PER_NODE + 8 * stored)
    return Cost(steps * per_step, memory, frozenset([(grid.step, grid.size)]))


def _nanoseconds_to_enclose(model: Model, reach: Fraction) -> int:
    """For one point, on average over |log t| < reach."""

    def timed(count: int) -> int:
        points = [reach * Fraction(2 * k + 1 - count, count) for k in range(count)]
        started = time.thread_time_ns()
        model.enclose_untied(points)
        return time.thread_time_ns() - started

    with working_precision(PRECISION):
        timed(1)  # a model prepares itself at its first use
        few = timed(2)
        count = max(min(_SAMPLE, 2 * _SAMPLING_NANOSECONDS // (few + 1)), 4)
        many = timed(count)
    return max((many - few) // (count - 2), many // (4 * count))
