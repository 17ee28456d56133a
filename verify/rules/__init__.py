"""Randomised stopping rules on a finite alphabet, as survival processes in exact rationals."""

from verify.rules.process import SurvivalProcess
from verify.rules.transforms import calibrate, complete, mix, shift, shifted_mixture, truncate

__all__ = [
    "SurvivalProcess",
    "calibrate",
    "complete",
    "mix",
    "shift",
    "shifted_mixture",
    "truncate",
]
