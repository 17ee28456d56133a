"""Rough forecasts of the time of the search for quadrature witnesses."""

from __future__ import annotations


def starting_seconds(nodes: float) -> float:
    """Of finding a first rule, which takes powers of the tail's matrix."""
    return 2e-8 * nodes**3


def solving_seconds(nodes: float, horizon: float) -> float:
    """Of the float search at one horizon."""
    return nodes**2 * horizon * (2e-7 + 4e-10 * horizon)
