"""From a distribution of scipy.stats to the text of the same law."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.laws.base import Law
from verify.laws.categorical import MAX_CATEGORIES, Categorical
from verify.laws.parameters import parameter_text

_STAND_INS = {
    "chi2": "'gamma:shape=DF/2,scale=2', with DF/2 as a number",
    "erlang": "'gamma:shape=A,scale=SCALE'",
    "fisk": "'logistic:LOG_SCALE,1/C' for the logarithms of the data",
    "halfnorm": "'gamma:shape=1/2,scale=2*SCALE^2', as a number, for the squares of the data",
    "invgamma": "'gamma:shape=A,rate=SCALE' for the reciprocals of the data",
    "lomax": "'pareto:C,SCALE' for the data plus SCALE",
    "multivariate_normal": "'normal:0,1' and 'normal:D,1', with D the means' Mahalanobis distance",
}


def is_scipy(value: object) -> bool:
    return any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__)


def frozen_text(frozen: Any, families: Iterable[type[Law]]) -> str:
    """Exactly the same law, or `InputError`. A float counts as its shortest decimal."""
    from scipy import stats

    dist = getattr(frozen, "dist", frozen)
    name = getattr(dist, "name", None) or type(dist).__name__.removesuffix("_frozen")
    if hasattr(dist, "xk") and not any(
        (*getattr(frozen, "args", ()), *getattr(frozen, "kwds", {}).values())
    ):
        return _listed(dist.xk.tolist(), dist.pk.tolist())
    family = next((f for f in families if getattr(f, "scipy_name", None) == name), None)
    if family is None or type(dist) is not type(getattr(stats, name)):
        general = (
            "its probabilities as 'categorical:P0,P1,...'"
            if isinstance(dist, stats.rv_discrete)
            else "a named law such as 'normal:0,1', or its density as 'density:LO,HI:EXPR'"
        )
        raise InputError(
            f"scipy's {quoted(name)} is not one of the frozen laws that convert exactly; "
            f"write {_STAND_INS.get(name, general)}"
        )
    if dist is frozen:
        raise InputError(f"scipy's {name} has no parameters yet; call it, as in stats.norm(0, 1)")
    defaults = {"loc": 0} if family.counts else {"loc": 0, "scale": 1}
    names = [*(dist.shapes or "").replace(",", " ").split(), *defaults]
    given = {**defaults, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    arguments = [parse_number(given[key], f"{key} of scipy's {name}") for key in names]
    for key, value in zip(names, arguments, strict=True):
        if value <= 0 and key != "loc":
            raise InputError(
                f"{key} of scipy's {name} must be positive, not {parameter_text(value)}"
            )
    law = family(family.from_scipy(*arguments))
    # Whatever the family cannot hold is lost on the way back.
    back = {**defaults, **dict(zip(names, law.scipy_arguments(), strict=False))}
    for key, value in zip(names, arguments, strict=True):
        if key in defaults and back[key] != value:
            raise InputError(
                f"scipy's {name} with {key}={parameter_text(value)} is not a {law.family} law, "
                f"which has {key}={back[key]} there; write '{law}', and "
                + (
                    f"subtract {parameter_text(value - back[key])} from the data"
                    if key == "loc"
                    else f"divide the data by {parameter_text(value)}"
                )
            )
    return str(law)


def _listed(outcomes: list[float], masses: list[float]) -> str:
    if not set(outcomes) <= set(range(MAX_CATEGORIES)):
        raise InputError(
            f"the outcomes of scipy's rv_discrete must be whole numbers below {MAX_CATEGORIES:,}; "
            f"number them from 0, and write '{Categorical.spelling()}'"
        )
    exact = {k: parse_number(p, "a probability") for k, p in zip(outcomes, masses, strict=True)}
    return str(Categorical(tuple(exact.get(k, Fraction(0)) for k in range(int(max(exact)) + 1))))
