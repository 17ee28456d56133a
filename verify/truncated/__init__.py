"""The truncated problem of order N: sections 5, 6 and 8 of the paper.

The names in `__all__` are public; docs/paper-objects.md describes them.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verify.truncated.approximation import Approximation
    from verify.truncated.duality import ExactBellman, exact_bellman, lagrangian
    from verify.truncated.program import TreeCrossing, TreeSolution, tree_crossing, tree_frontier
    from verify.truncated.recursion import Bellman, bellman
    from verify.truncated.transfer import (
        block_length,
        contraction,
        gaussian_order,
        least_order,
        transfer_modulus,
        truncation_error,
    )

__all__ = [
    "Approximation",
    "Bellman",
    "ExactBellman",
    "TreeCrossing",
    "TreeSolution",
    "bellman",
    "block_length",
    "contraction",
    "exact_bellman",
    "gaussian_order",
    "lagrangian",
    "least_order",
    "transfer_modulus",
    "tree_crossing",
    "tree_frontier",
    "truncation_error",
]

# Loaded on first use, so that importing one submodule does not load the others.
_HOMES = {
    "approximation": ("Approximation",),
    "duality": ("ExactBellman", "exact_bellman", "lagrangian"),
    "program": ("TreeCrossing", "TreeSolution", "tree_crossing", "tree_frontier"),
    "recursion": ("Bellman", "bellman"),
    "transfer": (
        "block_length",
        "contraction",
        "gaussian_order",
        "least_order",
        "transfer_modulus",
        "truncation_error",
    ),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
