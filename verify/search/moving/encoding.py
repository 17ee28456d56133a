"""Moving nodes in floating point as the checker's integers."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.fields import Fields
from verify.certify.fixed import Integers
from verify.certify.moving.nodes import POSITION_BITS, RATIO_BITS, Nodes, read_nodes
from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.core.exact import number_text
from verify.search.grid.encoding import vector_text
from verify.search.moving.equations import Lagrangian

_VALUE_BITS = 59  # leaves room below the checker's 2^61


def integers(values: Floats) -> Integers:
    return np.rint(values).astype(np.int64)


def scale_for(problem: Lagrangian, largest_value: float = 0) -> float:
    """The most units to one of the ladder's, such that positions and values fit."""
    frames, anchors = problem.ladder.frames[:, 1:], problem.anchors
    length = max(frames.max(), np.ptp(anchors), np.abs(anchors).max(), *problem.weights)
    length -= min(frames.min(), 0)
    return 0.99 * min(2**POSITION_BITS / length, 2**_VALUE_BITS / max(largest_value, 1e-100))


def encoded(
    problem: Lagrangian, scale: float, horizon: int, log_cuts: Floats, ratios: Floats
) -> tuple[Nodes, dict[str, Any]]:
    """The nodes and their fields, with the tail's weight and anchor up to `horizon`."""
    padding = (0, horizon - problem.horizon)
    anchors = integers(scale * np.pad(problem.anchors, padding, "edge"))
    frames = integers(scale * problem.ladder.frames[:, 1:])
    weights = integers(scale * np.pad(problem.weights, padding, "edge"))
    units = np.ldexp(ratios, POSITION_BITS).clip(max=0.99 * 2**RATIO_BITS).astype(np.int64)
    if problem.ladder.outcomes.sinking and (quiet := int(units[0])):
        # The exact fixed point: rounding must not let mass sink below the tail's anchor.
        anchors[problem.horizon :] = quiet * int(weights[-1]) // (2**POSITION_BITS - quiet)
    frames_origin, origin = (max(-int(part.min()), 0) for part in (frames, anchors))
    fields = {
        "size": problem.ladder.size,
        "period": problem.ladder.period,
        "frames": list(map(vector_text, frames + frames_origin)),
        "origin": frames_origin + origin,
        "anchors": vector_text(anchors + origin),
        "weights": vector_text(weights),
        "cuts": [number_text(Fraction(f"{cut:.15e}")) for cut in log_cuts],
        "ratios": vector_text(units),
    }
    try:
        return read_nodes(Fields(fields)), fields
    except InputError as error:  # the search's fault, not the user's
        raise ArithmeticError(str(error)) from None


def whole_periods(time: int, period: int) -> int:
    return period * math.ceil(time / period)
