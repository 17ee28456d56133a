"""From the arguments of a public function to its model."""

from __future__ import annotations

from verify.core.errors import InputError, quoted
from verify.models.base import Model, signal_strength
from verify.models.pairs import parse_model

MIN_STRENGTH = 0.01
_MIN_RARE_STRENGTH = 0.004  # a rate of 0.0001 that rises by half
_RARE = 0.01  # the chance of any but the commonest outcome


def resolve_model(pre: object, post: object, model: Model | None) -> Model:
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
    rare = strength < MIN_STRENGTH and model.discrete and model.rough_atoms[1].max() > 1 - _RARE
    limit = _MIN_RARE_STRENGTH if rare else MIN_STRENGTH
    if strength < 0.99 * limit:
        raise InputError(
            f"the laws are too close: the change is like a mean shift of {strength:.2g} sd, below "
            f"the limit of {limit}; pool the observations in batches, or use a larger change"
        )
    return strength
