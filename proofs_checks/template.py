"""The one template that every check follows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from inspect import getdoc, signature
from typing import Any

from hypothesis.strategies import SearchStrategy

from proofs_checks.comparisons import EVIDENCE, Comparison
from verify.core.errors import InputError, quoted

Test = Callable[..., bool | Comparison | Iterable[Comparison]]

_ID = re.compile(r"\w[\w.-]{0,39}")


@dataclass(frozen=True)
class Property:
    """A claim about every draw from `strategies`. Make one with `for_all`."""

    label: str
    test: Test
    strategies: Mapping[str, SearchStrategy[Any]]


@dataclass(frozen=True)
class Erratum:
    """An error near a statement. The check fails unless the counterexample holds."""

    text: str
    counterexample: tuple[Comparison, ...]


Step = Comparison | Property | Erratum
Steps = Iterable[Step]
Body = Callable[..., Step | Steps]


@dataclass(frozen=True)
class Statement:
    """A statement and its check. Make one with `check`; `body` is None if not checkable."""

    id: str
    title: str
    text: str
    source: str
    scope: str
    body: Body | None = None
    evidence: str | None = None
    false_variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def check(
    id: str,
    title: str = "",
    *,
    source: str = "",
    scope: str = "",
    evidence: str | None = None,
    false_variants: Mapping[str, Mapping[str, Any]] | None = None,
) -> Callable[[Body], Statement]:
    """Make a check of a function that yields results of `compare` and `for_all`.

    The docstring is the statement, with LaTeX between dollar signs. `scope` says what a pass does
    and does not establish. `evidence` is what the verdict rests on: by default the weakest kind
    yielded. The function's keyword defaults are the claim. Each of `false_variants` overrides some
    of them to make the claim false, and the check passes only if it refutes them all.
    """
    if not isinstance(id, str) or not _ID.fullmatch(id):
        raise InputError(
            f"a check's id is up to 40 letters, digits, dots and dashes, not {quoted(id)}; "
            'write @check("my-id")'
        )
    if evidence is not None and evidence not in EVIDENCE:
        raise InputError(f"evidence is one of {', '.join(EVIDENCE)}, not {quoted(evidence)}")
    variants = dict(false_variants or {})

    def make(body: Body) -> Statement:
        for name, overrides in {"the claim itself": {}, **variants}.items():
            try:
                signature(body).bind(**overrides)
            except TypeError as error:
                raise InputError(
                    f"check {id} cannot be called for {quoted(name)}: {error}; give each "
                    "argument a default, and each false variant a dict of such arguments"
                ) from None
        text = " ".join((getdoc(body) or "").split())
        name = getattr(body, "__name__", id).replace("_", " ")
        return Statement(id, title or name, text, source, scope, body, evidence, variants)

    return make


def for_all(
    label: str,
    test: Test,
    /,
    **strategies: SearchStrategy[Any],
) -> Property:
    """The claim that `test` holds for all keyword arguments drawn from hypothesis `strategies`.

    `test` returns a bool, or returns or yields results of `compare`. The evidence is "sampled".
    """
    if not strategies:
        raise InputError("for_all needs a strategy for each argument, such as model=models()")
    return Property(label, test, strategies)
