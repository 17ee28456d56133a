"""Certified bounds on Pollak's minimax delay for quickest change detection.

The names in `__all__` are the public interface, and stay compatible from release to release.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.errors import InputError

if TYPE_CHECKING:
    from verify.bounding import bound
    from verify.checking import check
    from verify.comparing import compare
    from verify.detecting import detect, detector
    from verify.detectors.online import Detector
    from verify.evaluating import evaluate
    from verify.models.custom import CustomModel
    from verify.refereeing import theorems
    from verify.results import Bound, Check
    from verify.tabulating import table
    from verify.truncated.brackets import crossing, frontier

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
    "Bound": "verify.results",
    "Check": "verify.results",
    "CustomModel": "verify.models.custom",
    "Detector": "verify.detectors.online",
    "bound": "verify.bounding",
    "check": "verify.checking",
    "compare": "verify.comparing",
    "crossing": "verify.truncated.brackets",
    "detect": "verify.detecting",
    "detector": "verify.detecting",
    "evaluate": "verify.evaluating",
    "frontier": "verify.truncated.brackets",
    "table": "verify.tabulating",
    "theorems": "verify.refereeing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'verify' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
