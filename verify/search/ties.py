"""The search for discrete models."""

from __future__ import annotations

from verify.models.discrete import DiscreteModel
from verify.search.clock import Clock
from verify.search.plans import Plans
from verify.search.stages import Search


def plans(model: DiscreteModel, strength: float, arl: float, rtol: float, clock: Clock) -> Plans:
    return Search(model, strength, arl, rtol, clock).run()
