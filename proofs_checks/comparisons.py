"""A computed value beside a claimed one, and the kind of evidence that the comparison is."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple

import sympy as sp

from proofs_checks.estimates import FLOAT_TOLERANCE, is_precise, precise_text, span, working_bits
from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, parse_number, round_down, round_up
from verify.rules.process import exact_text, short_text
from verify.symbolic import Claim, Domain
from verify.symbolic.numbers import enclosure

MEANINGS = {  # strongest first
    "symbolic": "proved for all values of the parameters",
    "exact": "holds in exact arithmetic, on the instances named",
    "certified": "follows from rigorous enclosures, on the instances named",
    "numerical": "holds to the precision of the values, on the instances named",
    "sampled": "no counterexample among random instances",
    "partial": "holds on the instances named, but a step of the argument is beyond computation",
}
EVIDENCE = tuple(MEANINGS)

_ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_RELATIONS = ("==", "!=", *_ORDERS, "meets")
_SHOWN = 4  # entries of a list


class Enclosure(NamedTuple):
    """Bounds on one number."""

    lower: Fraction | float
    upper: Fraction | float


@dataclass(frozen=True)
class Comparison:
    """`computed relation claimed`. `holds` is None if it was neither proved nor refuted."""

    label: str
    computed: object
    relation: str
    claimed: object
    evidence: str
    holds: bool | None
    counterexample: Mapping[str, str] = field(default_factory=dict)
    domain: str = ""
    domain_latex: str = ""

    def __bool__(self) -> bool:
        return self.holds is True


def compare(
    label: str, computed: object, relation: str, claimed: object, *, on: Domain | None = None
) -> Comparison:
    """Decide `computed relation claimed`, for ==, !=, <, <=, >, >= or "meets".

    The values set the evidence. Rationals are exact. Sympy expressions are symbolic, on the
    domain `on`. Brackets with `lower` and `upper` are certified: an order must hold for all their
    points, and "meets" says that they overlap. Floats are numerical, and equal within a relative
    1e-9. mpmath numbers are numerical too, and equal but for their last 10 bits; an estimate with
    a `value` and an `error` is equal to whatever lies within that error. A list is compared entry
    by entry, with a list or with one value.

    Theorem 7.4 gives V_P(2) = 3/2 for bernoulli:1/4 -> bernoulli:1/2:

    >>> import verify
    >>> found = compare("V_P", verify.bound("bernoulli:1/4", "bernoulli:1/2", 2), "==", "3/2")
    >>> found.holds, found.evidence
    (True, 'certified')
    >>> import mpmath
    >>> compare("a tiny error", mpmath.mpf("6.8e-666"), ">", 0).holds
    True
    """
    relation = "==" if relation == "=" else relation
    if relation not in _RELATIONS:
        raise InputError(f"a relation is one of {' '.join(_RELATIONS)}, not {quoted(relation)}")
    label = str(label)
    if _is_list(computed):
        return _entrywise(label, computed, relation, claimed, on)
    sides: tuple[Any, ...] = computed, claimed
    if any(is_precise(x) for side in sides for x in _ends(side)):
        holds = _decide_precisely(computed, relation, claimed)
        return Comparison(label, computed, relation, claimed, "numerical", holds)
    inexact = any(_is_bracket(side) or isinstance(side, float) for side in sides)
    if any(isinstance(x, sp.Expr) and (x.free_symbols or not inexact) for x in sides):
        sign = "=" if relation == "==" else relation
        return from_claim(label, Claim(computed, sign, claimed, on or Domain()))
    if any(isinstance(side, float) for side in sides):  # then a constant such as pi is a float too
        sides = tuple(float(x) if isinstance(x, sp.Expr) else x for x in sides)
    (left, ours), (right, theirs) = map(_enclosed, sides)
    evidence = max(ours, theirs, key=EVIDENCE.index)
    return Comparison(label, computed, relation, claimed, evidence, _decide(left, relation, right))


def from_claim(label: str, claim: Claim) -> Comparison:
    verdict = claim.verdict
    general = claim.left.free_symbols or claim.right.free_symbols or claim.domain.ranges
    exact = claim.relation == "=" or (claim.left.is_Rational and claim.right.is_Rational)
    return Comparison(
        label,
        claim.left,
        "==" if claim.relation == "=" else claim.relation,
        claim.right,
        "symbolic" if general else "exact" if exact else "certified",
        {"proved": True, "refuted": False}.get(verdict.status),
        {str(symbol): str(value) for symbol, value in (verdict.counterexample or {}).items()},
        str(claim.domain),
        r",\;\; ".join(one.latex for one in claim.domain.ranges),
    )


def value_text(value: Any, in_full: bool = False) -> str:
    """A long fraction is shown by its first digits, and a bracket is rounded outward."""
    if _is_bracket(value) and any(map(is_precise, _ends(value))):
        return f"[{', '.join(map(value_text, _ends(value)))}]"
    if _is_bracket(value):
        ends = (value.lower, round_down), (value.upper, round_up)
        texts = [str(x) if abs(x) == math.inf else number_text(out(x, 10)) for x, out in ends]
        return f"[{', '.join(texts)}]"
    if is_precise(value):
        return precise_text(value)
    if type(value) in (list, tuple):
        texts = [value_text(entry, in_full) for entry in (value if in_full else value[:_SHOWN])]
        more = [f"... ({len(value)} in all)"] if len(texts) < len(value) else []
        return f"({', '.join(texts + more)})"
    if isinstance(value, Fraction):
        return exact_text(value) if in_full else short_text(value)
    return str(value)


def value_latex(value: object) -> str | None:
    return sp.latex(value) if isinstance(value, sp.Expr) else None


def _is_bracket(value: object) -> bool:
    return all(isinstance(getattr(value, end, None), Real) for end in ("lower", "upper"))


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) and not _is_bracket(value) and not is_precise(value)


def _ends(value: Any) -> tuple[Any, ...]:
    return (value.lower, value.upper) if _is_bracket(value) else (value,)


def _entrywise(label: str, computed: Any, relation: str, claimed: Any, on: Any) -> Comparison:
    others = claimed if _is_list(claimed) else [claimed] * len(computed)
    if not computed or len(computed) != len(others):
        raise InputError(f"{quoted(label)} needs two lists of one length, and not empty ones")
    parts = [compare(label, a, relation, b, on=on) for a, b in zip(computed, others, strict=True)]
    evidence = max((part.evidence for part in parts), key=EVIDENCE.index)
    for holds in (False, None):
        for index, part in enumerate(parts):
            if part.holds is holds:
                where = {"entry": f"{index + 1} of {len(parts)}", **part.counterexample}
                return Comparison(
                    label, part.computed, relation, part.claimed, evidence, holds, where
                )
    return Comparison(label, computed, relation, claimed, evidence, True)


def _enclosed(value: Any) -> tuple[Enclosure, str]:
    """The value as bounds, and the evidence that it gives."""
    if _is_bracket(value):
        certified = bool(getattr(value, "certified", True))
        return Enclosure(value.lower, value.upper), "certified" if certified else "numerical"
    if isinstance(value, sp.Expr):
        if value.is_Rational:
            return _enclosed(Fraction(value.p, value.q))
        return Enclosure(*enclosure(value)), "certified"
    if isinstance(value, str | Decimal):
        value = parse_number(value, "a compared value")
    if isinstance(value, Rational):
        value = Fraction(int(value.numerator), int(value.denominator))
    elif not isinstance(value, Real) or math.isnan(value):
        raise InputError(
            f"cannot compare {quoted(value)}; give a number, expression, bracket or list"
        )
    elif math.isfinite(value):
        return Enclosure(float(value), float(value)), "numerical"
    return Enclosure(value, value), "exact"


def _decide(left: Enclosure, relation: str, right: Enclosure) -> bool | None:
    if relation in _ORDERS:
        return _order(left, relation, right)
    points = left.lower == left.upper and right.lower == right.upper
    overlap = left.lower <= right.upper and right.lower <= left.upper
    if points and float in (type(left.lower), type(right.lower)):
        overlap = math.isclose(left.lower, right.lower, rel_tol=FLOAT_TOLERANCE)
    if relation == "meets":
        return overlap
    return None if overlap and not points else overlap == (relation == "==")


def _order(left: tuple[Any, ...], relation: str, right: tuple[Any, ...]) -> bool | None:
    corners = {bool(_ORDERS[relation](a, b)) for a in left[:2] for b in right[:2]}
    return corners.pop() if len(corners) == 1 else None


def _decide_precisely(computed: Any, relation: str, claimed: Any) -> bool | None:
    """Two numbers that lie within their errors of each other count as equal."""
    sides = [[*map(_number, _ends(side))] for side in (computed, claimed)]
    bits, equality = working_bits(*sides[0], *sides[1]), relation not in _ORDERS
    spans = [[span(end, bits, loose_floats=equality) for end in side] for side in sides]
    left, right = ((side[0].lower, side[-1].upper) for side in spans)
    if not equality and (settled := _order(left, relation, right)) is not None:
        return settled
    if left[1] < right[0] or right[1] < left[0]:
        return relation == "!="
    if relation == "meets":
        return True
    wide = any(side[0] != side[-1] for side in sides) or any(x.vague for s in spans for x in s)
    return None if wide or relation in ("<", ">") else relation != "!="


def _number(value: Any) -> Any:
    if isinstance(value, sp.Expr) and value.free_symbols:
        raise InputError(
            f"cannot compare {quoted(value)} with an estimate; give its symbols values"
        )
    if isinstance(value, sp.Expr) and not value.is_Rational:
        return value
    return value if is_precise(value) else _enclosed(value)[0].lower
