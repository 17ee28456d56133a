"""Certified bounds on Pollak's minimax delay for quickest change detection.

The names in `__all__` are the public interface, and stay compatible from release to release.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.core.errors import InputError

if TYPE_CHECKING:
    from verify.api.bound import bound
    from verify.api.check import check
    from verify.api.compare import compare
    from verify.api.crossing import crossing
    from verify.api.detect import detect, detector
    from verify.api.evaluate import evaluate
    from verify.api.frontier import frontier
    from verify.api.table import table
    from verify.api.theorems import theorems
    from verify.certify.verdict import Check
    from verify.core.bound import Bound
    from verify.detectors.online import Detector
    from verify.models.custom import CustomModel

__version__ = "0.1.0"
__all__ = [
    "Bound",
    "Check",
    "CustomModel",
    "Detector",
    "InputError",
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
    "Bound": "verify.core.bound",
    "Check": "verify.certify.verdict",
    "CustomModel": "verify.models.custom",
    "Detector": "verify.detectors.online",
    "bound": "verify.api.bound",
    "check": "verify.api.check",
    "compare": "verify.api.compare",
    "crossing": "verify.api.crossing",
    "detect": "verify.api.detect",
    "detector": "verify.api.detect",
    "evaluate": "verify.api.evaluate",
    "frontier": "verify.api.frontier",
    "table": "verify.api.table",
    "theorems": "verify.api.theorems",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'verify' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
