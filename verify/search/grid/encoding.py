"""Floating-point findings as the exact fields of a certificate."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from verify.certify.fixed import Integers
from verify.certify.grid import Grid
from verify.core.exact import number_text
from verify.numerics.meshes import Mesh


def grid_for(mesh: Mesh, largest: float) -> Grid:
    """The mesh, with the finest unit in which `largest` fits with a bit to spare."""
    return Grid(mesh.step, mesh.first, mesh.size, 60 - math.ceil(math.log2(largest)))


def grid_fields(grid: Grid) -> dict[str, Any]:
    return {
        "step": number_text(grid.step),
        "first": grid.first,
        "size": grid.size,
        "scale": grid.scale,
    }


def decimals(values: Iterable[float]) -> tuple[Fraction, ...]:
    """The nearest decimals of 13 significant digits."""
    return tuple(Fraction(f"{value:.12e}") for value in values)


def vector_text(vector: Integers) -> str:
    return " ".join(map(str, vector.tolist()))
