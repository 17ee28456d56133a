"""log L of observations in the user's units, and which observations are valid.

`one` and `many` do the same floating-point operations, so they agree to the last bit. Neither
overflows: where L is 0 or infinite, or nearly, log L is infinite or huge with the right sign.
"""

from __future__ import annotations

from collections.abc import Callable

from verify.core.errors import InputError
from verify.laws.base import ContinuousLaw
from verify.models.base import Model
from verify.models.counts import CountPair
from verify.models.density.pair import DensityPair
from verify.models.discrete import FiniteModel
from verify.models.observations.base import Counts, Impossible, Observations, Supplied
from verify.models.observations.counted import Counted, Finite
from verify.models.observations.measured import Measured
from verify.models.observations.written import Written

__all__ = ["Counts", "Impossible", "Observations", "observations_of"]


def observations_of(model: Model, log_ratio: Callable[[float], float] | None) -> Observations:
    """`log_ratio` is the user's function for a `CustomModel`."""
    if model.laws is None:
        if not callable(log_ratio):
            raise InputError(
                "a CustomModel does not say how to read data; "
                "pass log_ratio, a function from one observation to its log L"
            )
        return Supplied(log_ratio)
    if log_ratio is not None:
        raise InputError("log_ratio is for a CustomModel; leave it out for built-in laws")
    if isinstance(model, FiniteModel):
        return Finite(model)
    if isinstance(model, CountPair):
        return Counted(model)
    if isinstance(model, DensityPair):
        return Written(model)
    before, after = model.laws
    assert isinstance(before, ContinuousLaw) and isinstance(after, ContinuousLaw)
    return Measured(before, after)
