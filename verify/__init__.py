"""Certified bounds on Pollak's minimax delay for quickest change detection.

The names in `__all__` are the public interface, and stay compatible from release to release. The
types of results are there to be named in annotations and tests; only the toolkit makes them.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.core.errors import InputError
from verify.core.release import VERSION

if TYPE_CHECKING:
    from verify.api.bound import bound
    from verify.api.check import check
    from verify.api.compare import compare
    from verify.api.crossing import crossing
    from verify.api.detect import detect, detector
    from verify.api.evaluate import evaluate
    from verify.api.frontier import frontier
    from verify.api.table import table
    from verify.api.theorems import Outcome, Theorems, theorems
    from verify.certify.head_starts import SrRClass
    from verify.certify.quadrature.classical import RuleBounds
    from verify.certify.verdict import Check
    from verify.classical.evaluation import Evaluation
    from verify.core.bound import Bound
    from verify.core.bracket import Interval
    from verify.detectors.guarantee import Guarantee
    from verify.detectors.online import Detector
    from verify.detectors.watching import Alarm, Detection
    from verify.models.custom import CustomModel
    from verify.report.comparison import Comparison
    from verify.tables.results import Cell, Table
    from verify.truncated.answers import Crossing, Frontier

__version__ = VERSION
__all__ = [
    "Alarm",
    "Bound",
    "Cell",
    "Check",
    "Comparison",
    "Crossing",
    "CustomModel",
    "Detection",
    "Detector",
    "Evaluation",
    "Frontier",
    "Guarantee",
    "InputError",
    "Interval",
    "Outcome",
    "RuleBounds",
    "SrRClass",
    "Table",
    "Theorems",
    "bound",
    "check",
    "compare",
    "crossing",
    "detect",
    "detector",
    "evaluate",
    "frontier",
    "table",
    "theorems",
]

# Loaded on first use, so that the command starts quickly and `check` never loads the search.
_HOMES = {
    "api.bound": ("bound",),
    "api.check": ("check",),
    "api.compare": ("compare",),
    "api.crossing": ("crossing",),
    "api.detect": ("detect", "detector"),
    "api.evaluate": ("evaluate",),
    "api.frontier": ("frontier",),
    "api.table": ("table",),
    "api.theorems": ("Outcome", "Theorems", "theorems"),
    "certify.head_starts": ("SrRClass",),
    "certify.quadrature.classical": ("RuleBounds",),
    "certify.verdict": ("Check",),
    "classical.evaluation": ("Evaluation",),
    "core.bound": ("Bound",),
    "core.bracket": ("Interval",),
    "detectors.guarantee": ("Guarantee",),
    "detectors.online": ("Detector",),
    "detectors.watching": ("Alarm", "Detection"),
    "models.custom": ("CustomModel",),
    "report.comparison": ("Comparison",),
    "tables.results": ("Cell", "Table"),
    "truncated.answers": ("Crossing", "Frontier"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"verify.{module}"), name)
    raise AttributeError(f"module 'verify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
