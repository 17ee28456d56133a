"""The truncated problem of order N: sections 5, 6 and 8 of the paper.

The names in `__all__` are public; docs/paper-objects.md describes them.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verify.truncated.duality import ExactBellman, exact_bellman, lagrangian
    from verify.truncated.program import TreeCrossing, TreeSolution, tree_crossing, tree_frontier

__all__ = [
    "ExactBellman",
    "TreeCrossing",
    "TreeSolution",
    "exact_bellman",
    "lagrangian",
    "tree_crossing",
    "tree_frontier",
]

# Loaded on first use, so that importing one submodule does not load the others.
_HOMES = {
    "duality": ("ExactBellman", "exact_bellman", "lagrangian"),
    "program": ("TreeCrossing", "TreeSolution", "tree_crossing", "tree_frontier"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
