"""Validation of the arguments that the public functions share."""

from __future__ import annotations

from fractions import Fraction

from verify.errors import InputError, quoted
from verify.exact import parse_number
from verify.models.base import Model, signal_strength
from verify.models.pairs import parse_model

DEFAULT_TIME_LIMIT = 300
MIN_STRENGTH = 0.01
MIN_RTOL = Fraction(1, 10**9)  # the grid method aims no lower
MAX_DIGITS = 300


def resolve_model(pre: str | None, post: str | None, model: Model | None) -> Model:
    """The model given either as two laws or as an object."""
    if model is None:
        if pre is None or post is None:
            raise InputError("give both pre and post, such as 'normal:0,1' and 'normal:1,1'")
        return parse_model(pre, post)
    if pre is not None or post is not None:
        raise InputError("give either pre and post or a model, not both")
    if not isinstance(model, Model):
        raise InputError(f"model must be a verify.CustomModel, not {quoted(model)}")
    return model


def detectable_strength(model: Model) -> float:
    """The model's signal strength, or `InputError` if the laws are too close for the search."""
    strength = signal_strength(model)
    if strength < 0.99 * MIN_STRENGTH:
        raise InputError(
            f"the laws are too close: the change is like a mean shift of {strength:.2g} sd, below "
            f"the limit of {MIN_STRENGTH}; pool the observations in batches, or use a larger change"
        )
    return strength


def parse_rtol(value: object) -> Fraction:
    rtol = parse_number(value, "rtol")
    if not 0 < rtol < 1:
        raise InputError(
            f"rtol is a relative width between 0 and 1, such as 1e-6, not {quoted(value)}"
        )
    return rtol


def parse_digits(value: object) -> int:
    digits = parse_number(value, "digits")
    if digits.denominator != 1 or not 1 <= digits <= MAX_DIGITS:
        raise InputError(
            f"digits is a whole number from 1 to {MAX_DIGITS}, such as 20, not {quoted(value)}"
        )
    return int(digits)


def parse_time_limit(value: object) -> float:
    seconds = parse_number(DEFAULT_TIME_LIMIT if value is None else value, "the time limit")
    if seconds <= 0:
        raise InputError(f"the time limit is a positive number of seconds, not {quoted(value)}")
    return float(min(seconds, Fraction(10**9)))
