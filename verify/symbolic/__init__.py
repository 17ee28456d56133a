"""The paper's closed forms, derived with sympy from their premises (docs/symbolic.md).

Each function returns a `Derivation`. Its arguments are the caller's own symbols, expressions or
exact numbers; one that is left out stays the paper's symbol, a plain `sympy.Symbol`.
"""

from verify.symbolic.claims import Claim, Verdict, prove
from verify.symbolic.derivations import Derivation, Formula
from verify.symbolic.domains import Domain, Range
from verify.symbolic.duality import lagrangian, lagrangian_of_order, sr_reduction
from verify.symbolic.exponential import exponential_optimum, exponential_rules
from verify.symbolic.families import FAMILIES, family_floor, finite_floor, mixture_floor
from verify.symbolic.floors import (
    bernoulli_mirror,
    bernoulli_optimum,
    equality_structure,
    extremal_sequence,
    floor_bound,
    sharp_rule,
)
from verify.symbolic.gaussian import gaussian_constants
from verify.symbolic.repairs import calibration, completion
from verify.symbolic.separation import gsr_general, gsr_separation

__all__ = [
    "FAMILIES",
    "Claim",
    "Derivation",
    "Domain",
    "Formula",
    "Range",
    "Verdict",
    "bernoulli_mirror",
    "bernoulli_optimum",
    "calibration",
    "completion",
    "equality_structure",
    "exponential_optimum",
    "exponential_rules",
    "extremal_sequence",
    "family_floor",
    "finite_floor",
    "floor_bound",
    "gaussian_constants",
    "gsr_general",
    "gsr_separation",
    "lagrangian",
    "lagrangian_of_order",
    "mixture_floor",
    "prove",
    "sharp_rule",
    "sr_reduction",
]
