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

GRADES = {  # gravest first
    "error": "false as written",
    "gap": "true, but a step uses more than was assumed",
    "wording": "true as meant, but a reader could take it otherwise",
}

_ID = re.compile(r"\w[\w.-]{0,39}")


@dataclass(frozen=True)
class Property:
    """A claim about every draw from `strategies`. Make one with `for_all`."""

    label: str
    test: Test
    strategies: Mapping[str, SearchStrategy[Any]]


@dataclass(frozen=True)
class Finding:
    """A fault of the source, with one of the `GRADES`, at the `place` that has the `quote`.

    The check that yields it fails unless the counterexample holds.
    """

    grade: str
    place: str
    quote: str
    text: str
    counterexample: tuple[Comparison, ...] = ()


class Skipped(Exception):
    """A check gives no verdict on a user's model. The message says why."""

    status = "not-checkable"


class NotApplicable(Skipped):
    """The model does not meet the statement's hypotheses."""

    status = "not-applicable"


Step = Comparison | Property | Finding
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
    findings: tuple[Finding, ...] = ()  # those that no computation shows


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

    The floor bound of Theorem 7.2, at c = 1/2 and gamma = 3:

    >>> import verify
    >>> from proofs_checks import compare
    >>> from verify.symbolic import floor_bound
    >>> @check("floor", false_variants={"1% more": {"claimed": "1.515"}})
    ... def floor(claimed="3/2"):
    ...     yield compare("R_c", floor_bound("1/2", 3)["bound"].expression, "==", claimed)
    >>> verify.theorems(floor)["floor"].headline()
    'floor  floor: pass (exact)'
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

    Pollak's risk is the supremum of the delays (Definition 2.1), and need not be the first:

    >>> import verify
    >>> from proofs_checks import strategies
    >>> rules = strategies.survival_processes(admissible=True)
    >>> first = for_all("J_P = D_0", lambda y: y.risk == y.delay(0), y=rules)
    >>> verify.theorems(check("first")(lambda: first))["first"].reason
    'refuted: J_P = D_0: the test'
    """
    if not strategies:
        raise InputError("for_all needs a strategy for each argument, such as model=models()")
    return Property(label, test, strategies)
