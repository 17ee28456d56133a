"""Ali Tajer, "Pollak's Minimax Quickest Change Detection: Non-Asymptotic Optimality"."""

from proofs_checks.paper import (
    algorithm,
    duality,
    floor_lemmas,
    floors,
    guarantees,
    minimax,
    numerical,
    repairs,
    separation,
    survival,
    tails,
    truncation,
)
from proofs_checks.template import Statement

_MODULES = (
    survival,
    repairs,
    tails,
    minimax,
    truncation,
    duality,
    floors,
    floor_lemmas,
    separation,
    guarantees,
    algorithm,
    numerical,
)


def _place(statement: Statement) -> tuple[str, int]:
    section, _, number = statement.id.partition(".")
    return section, int(number or 0)


STATEMENTS = sorted(
    (x for module in _MODULES for x in vars(module).values() if isinstance(x, Statement)),
    key=_place,
)
