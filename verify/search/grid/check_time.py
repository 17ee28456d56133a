"""The time of turning the grid's plans into witnesses, and of checking them."""

from __future__ import annotations

import time
from fractions import Fraction

from verify.certify.grid import PRECISION
from verify.core.precision import working_precision
from verify.models.base import Model

_POLISHING_SECONDS = 6e-5  # for each node, to refine the tails on the checker's integers
_STEP_SECONDS = 0.6e-6  # for each node in one step, on the short kernel of a weak change


class CheckTime:
    def __init__(self, model: Model, strength: float) -> None:
        self._per_node = _table_seconds(model, strength)
        self._per_work = _STEP_SECONDS * (1 + min(strength, 1))

    def seconds(self, nodes: float, work: float) -> float:
        """For grids of `nodes` in all, and `work` nodes times steps."""
        return nodes * self._per_node + work * self._per_work


def _table_seconds(model: Model, strength: float) -> float:
    """Seconds for each node of a grid, to enclose the model and to polish the tails."""
    if not model.certifiable:
        return 0.0
    points = [Fraction(k * min(strength, 3) / 37) for k in range(-100, 100)]
    with working_precision(PRECISION):
        started = time.perf_counter()
        model.enclose(points)
    return 2 * (time.perf_counter() - started) / len(points) + _POLISHING_SECONDS
