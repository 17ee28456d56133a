"""Validation of the arguments that the paper's objects share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from numbers import Integral

from verify.core.errors import InputError, quoted
from verify.core.exact import MAX_EXPONENT, parse_number
from verify.models.discrete import FiniteModel
from verify.models.pairs import parse_model

History = tuple[int, ...]


def finite_model(pre: str, post: str) -> FiniteModel:
    model = parse_model(pre, post)
    if model.finite is None:
        raise InputError(
            f"{quoted(model.pre)} has infinitely many outcomes, and exact rationals need a finite "
            "alphabet: use bernoulli, binomial or categorical laws here, or for this model "
            "verify.frontier, verify.crossing or verify.truncated.bellman"
        )
    return model.finite


def rational(value: object, name: str) -> Fraction:
    """Like `parse_number`, but a Fraction may have any length and an mpf keeps all its bits."""
    if isinstance(value, Fraction):
        return value
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, bits = value._mpf_
        if mantissa and abs(exponent + bits) <= 3 * MAX_EXPONENT:
            return (-1 if sign else 1) * int(mantissa) * Fraction(2) ** int(exponent)
    return parse_number(value, name)


def whole(value: object, name: str, least: int, most: int) -> int:
    number = rational(value, name)
    if number.denominator != 1 or not least <= number <= most:
        span = f"from {least} to {most:,}" if most < 10**12 else f"from {least} to {most:.0e}"
        raise InputError(f"{name} must be a whole number {span}, not {quoted(value)}")
    return int(number)


def probability(value: object, name: str) -> Fraction:
    number = rational(value, name)
    if not 0 <= number <= 1:
        raise InputError(f"{name} must be between 0 and 1, not {quoted(value)}")
    return number


def risk_level(value: object) -> Fraction:
    risk = rational(value, "the risk")
    if risk < 1:
        raise InputError(
            f"the risk must be at least 1, not {quoted(value)}: a delay is at least one observation"
        )
    return risk


def target_arl(value: object) -> Fraction:
    arl = rational(value, "the ARL")
    if arl <= 1:
        raise InputError(f"the ARL must be above 1, not {quoted(value)}")
    return arl


def listed(values: object, name: str) -> list[object]:
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list or a tuple, not {quoted(values)}")
    return list(values)


def dual_weights(values: object) -> tuple[Fraction, ...]:
    """omega_0, ..., omega_{N-1}: their number is the order N."""
    weights = tuple(rational(value, "a weight") for value in listed(values, "the weights"))
    if not weights:
        raise InputError("the weights are empty: give one for each change time from 0 to N - 1")
    for nu, weight in enumerate(weights):
        if weight < 0:
            raise InputError(
                f"the weight of change time {nu} is negative; dual weights must be at least 0"
            )
    return weights


def outcome_of(model: FiniteModel, value: object) -> int:
    size = len(model.pre_probabilities)
    if not (isinstance(value, Integral) and 0 <= int(value) < size):
        raise InputError(f"an outcome is an integer from 0 to {size - 1}, not {quoted(value)}")
    return int(value)


def history_of(model: FiniteModel, values: object) -> History:
    return tuple(outcome_of(model, value) for value in listed(values, "a history"))
