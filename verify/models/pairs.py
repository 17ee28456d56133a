"""From two laws to their model, with the limits on what is accepted."""

from __future__ import annotations

from fractions import Fraction

from verify.core.errors import InputError
from verify.laws.registry import COUNTS, Law, parse_law
from verify.models.base import Model
from verify.models.continuous import BetaPair, GammaPair, NormalPair, NormalShift
from verify.models.counts import count_model

MAX_RATIO = 10**6
MIN_SHAPE = Fraction(1, 100)
MAX_SHAPE = 10**4


def parse_model(pre: object, post: object) -> Model:
    """The model of a change from the law `pre` to the law `post`, or `InputError`.

    Laws are reduced exactly to standard units, so no result depends on the data's units.
    """
    before, after = parse_law(pre), parse_law(post)
    if before.support != after.support:
        raise InputError(
            f"the laws have different supports: {before} lives on {before.support} and "
            f"{after} on {after.support}; choose two laws with the same support"
        )
    model = (count_model if before.support == COUNTS else _continuous_model)(before, after)
    if model is None:
        raise InputError(
            f"the laws {before} and {after} are identical, so there is no change to detect; "
            "give a different post-change law"
        )
    return model


def _continuous_model(before: Law, after: Law) -> Model | None:
    """The model, or None if the laws are identical."""
    if _parameters(before) == _parameters(after):
        return None
    names = str(before), str(after)
    (a0, b0), (a1, b1) = _parameters(before), _parameters(after)
    if before.family == "normal":
        shift = (a1 - a0) / b0
        if abs(shift) > MAX_RATIO:
            raise InputError(
                f"the means differ by more than the limit of {MAX_RATIO:,} standard deviations; "
                "check their units"
            )
        if b0 == b1:
            return NormalShift(*names, shift)
        return NormalPair(*names, shift, _ratio(b1 / b0, "standard deviations"))
    if before.family == "beta":
        return BetaPair(*names, *map(_shape, (a0, b0, a1, b1)))
    return GammaPair(*names, _shape(a0), _shape(a1), _ratio(b1 / b0, "rates"))


def _parameters(law: Law) -> tuple[Fraction, ...]:
    """An exponential law is a gamma law of shape 1."""
    return (Fraction(1), *law.parameters) if law.family == "exponential" else law.parameters


def _ratio(ratio: Fraction, name: str) -> Fraction:
    if max(ratio, 1 / ratio) > MAX_RATIO:
        raise InputError(
            f"the {name} differ by a factor above the limit of {MAX_RATIO:,}; check their units"
        )
    return ratio


def _shape(shape: Fraction) -> Fraction:
    if not MIN_SHAPE <= shape <= MAX_SHAPE:
        raise InputError(
            f"a shape parameter is past the limits: keep it from {float(MIN_SHAPE)} to "
            f"{MAX_SHAPE:,} (above that, a normal law is a close stand-in)"
        )
    return shape
