"""From two laws to their model, with the limits on what is accepted."""

from __future__ import annotations

from fractions import Fraction

from verify.core.errors import InputError
from verify.laws.base import ContinuousLaw, CountLaw, End, Law
from verify.laws.categorical import Categorical
from verify.laws.parameters import parameter_text
from verify.laws.registry import parse_law
from verify.models.base import Model
from verify.models.continuous import continuous_model
from verify.models.counts import count_model
from verify.models.ratio import reduced

MAX_RATIO = 10**6


def parse_model(pre: object, post: object) -> Model:
    """The model of a change from the law `pre` to the law `post`, or `InputError`."""
    before, after = parse_law(pre), parse_law(post)
    before.require_limits()
    after.require_limits()
    model: Model | None
    if isinstance(before, CountLaw) and isinstance(after, CountLaw):
        _require_possible_counts(before, after)
        model = count_model(before, after)
    elif isinstance(before, ContinuousLaw) and isinstance(after, ContinuousLaw):
        _require_inner_support(before, after)
        _require_like_units(*reduced(before, after))
        model = continuous_model(before, after)
    elif not (before.counts or after.counts):
        _require_inner_support(before, after)
        from verify.models.density.pair import DensityPair  # large, and seldom needed

        model = DensityPair(before, after) if before != after else None
    else:
        raise InputError(
            f"the laws have different supports: {before} lives on {_support_text(before)} and "
            f"{after} on {_support_text(after)}, so the second's outcomes have probability 0 "
            "before the change; choose two laws of counts, or two with densities"
        )
    if model is None:
        raise InputError(
            f"the laws {before} and {after} are identical, so there is no change to detect; "
            "give a different post-change law"
        )
    return model


def _require_possible_counts(before: CountLaw, after: CountLaw) -> None:
    both_listed = isinstance(before, Categorical) and isinstance(after, Categorical)
    if both_listed and len(before.parameters) != len(after.parameters):
        raise InputError(
            "the laws have different supports: give both the same number of categories, "
            "with 0 for one that cannot occur after the change"
        )
    if before.last is None:
        return
    top = before.last + 1
    beyond = range(top, top + 1 if after.last is None else after.last + 1)
    faults = [str(outcome) for outcome in before.gaps if after.possible(outcome)]
    if beyond:
        first = next(filter(after.possible, beyond))
        more = " and up" if after.last is None else f" to {after.last}" * (after.last > first)
        faults.append(f"{first}{more}")
    if faults:
        listed = ", ".join(faults if len(faults) <= 6 else [*faults[:4], "...", faults[-1]])
        subject = f"outcome {listed} is" if listed.isdigit() else f"outcomes {listed} are"
        raise _only_after(f"the {subject}", "give each a positive probability before it too")


def _require_inner_support(before: Law, after: Law) -> None:
    (low, high), (new_low, new_high) = before.support, after.support
    faults = []
    if low is not None and (new_low is None or new_low < low):
        faults.append(_interval_text(new_low, low if new_high is None else min(low, new_high)))
    if high is not None and (new_high is None or new_high > high):
        faults.append(_interval_text(high if new_low is None else max(high, new_low), new_high))
    if faults:
        raise _only_after(
            f"the laws have different supports: values in {' and '.join(faults)} are",
            f"choose a pre-change law that covers {_support_text(after)}",
        )


def _only_after(subject: str, cure: str) -> InputError:
    return InputError(
        f"{subject} possible only after the change, so the likelihood ratio is not defined; {cure}"
    )


def _require_like_units(before: ContinuousLaw, after: ContinuousLaw) -> None:
    """Floating point must be able to tell both laws' outcomes apart."""
    (origin, unit), (new_origin, new_unit) = before.units, after.units
    if abs(new_origin - origin) > MAX_RATIO * unit:
        raise InputError(
            f"the laws' locations differ by more than the limit of {MAX_RATIO:,} times the first "
            "one's standard deviation or scale; check their units"
        )
    if not Fraction(1, MAX_RATIO) <= new_unit / unit <= MAX_RATIO:
        raise InputError(
            "the laws' standard deviations, scales or rates differ by a factor above the limit "
            f"of {MAX_RATIO:,}; check their units"
        )


def _support_text(law: Law) -> str:
    return "whole numbers" if law.counts else _interval_text(*law.support)


def _interval_text(low: End, high: End) -> str:
    left = "-inf" if low is None else parameter_text(low)
    return f"({left}, {'inf' if high is None else parameter_text(high)})"
