"""`verify.theorems`: run the checks of the paper's statements, and any of the user's own."""

from __future__ import annotations

import os
import runpy
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from proofs_checks.outcomes import Outcome, Theorems, error_text
from proofs_checks.own_model import Case, on_model
from proofs_checks.page import page
from proofs_checks.paper import STATEMENTS
from proofs_checks.paper.figures import pictures
from proofs_checks.runner import run
from proofs_checks.sampling import Sampling, isolated
from proofs_checks.template import Statement
from verify.core.clock import Progress
from verify.core.errors import InputError, quoted
from verify.core.exact import Number, parse_number
from verify.core.files import PathLike, require_writable, write_atomically
from verify.core.options import parse_arl
from verify.models.arguments import resolve_model
from verify.models.base import Model

__all__ = ["Outcome", "Theorems", "theorems"]

PROFILES = {"quick": 50, "thorough": 500}
MAX_EXAMPLES = 10**6
MAX_SEED = 2**64 - 1

Choice = str | Statement


def theorems(
    ids: Choice | Iterable[Choice] | None = None,
    *more_ids: Choice,
    profile: str = "quick",
    seed: Number = 0,
    examples: Number | None = None,
    html: PathLike | None = None,
    load: PathLike | None = None,
    pre: str | None = None,
    post: str | None = None,
    arl: Number | None = None,
    model: Model | None = None,
    progress: Progress | None = None,
) -> Theorems:
    """Check the statements with these ids, such as "7.2"; by default, all of them.

    In place of an id, give a check made with `proofs_checks.check`. `load` names a Python file,
    which is run, and whose checks join the paper's. Each property test draws `examples` examples
    from `seed`: by default 50, or 500 if `profile` is "thorough". `html` names a file for the
    report. A failed check is part of the result; only bad input raises `InputError`.

    With `arl`, and the laws `pre` and `post` or a `model`, the paper's statements are checked on
    that model. One that does not apply to it, or cannot be decided, says why.

    The ids are the paper's numbers, so "7.4" is Theorem 7.4, the Bernoulli optimum:

    >>> theorems("7.4")["7.4"].status
    'pass'
    >>> theorems("7.4", pre="normal:0,1", post="normal:1,1", arl=100)["7.4"].status
    'not-applicable'
    """
    if not isinstance(profile, str) or profile not in PROFILES:
        raise InputError(f"the profile is {' or '.join(PROFILES)}, not {quoted(profile)}")
    sampling = Sampling(
        _whole(PROFILES[profile] if examples is None else examples, "examples", 1, MAX_EXAMPLES),
        _whole(seed, "the seed", 0, MAX_SEED),
    )
    report = progress or (lambda _: None)
    case = _case(pre, post, arl, model, report)
    if html is not None:
        require_writable(html)
        if load is not None and os.path.realpath(html) == os.path.realpath(load):
            raise InputError("the report would overwrite the file of checks; give it another name")
    ids = () if ids is None else ids
    first = ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    outcomes = []
    with isolated():
        known = [*STATEMENTS, *([] if load is None else _load(load))]
        chosen = _select([*first, *more_ids] or known, known)
        for count, statement in enumerate(chosen, 1):
            heading = f"checking {statement.id} ({count} of {len(chosen)})"
            report(heading)
            told = replace(sampling, progress=partial(_report_step, report, heading))
            moved = on_model(statement, case) if case and statement in STATEMENTS else statement
            outcomes.append(run(moved, told))
    given = None if case is None else case.to_dict()
    result = Theorems(tuple(outcomes), sampling.seed, sampling.examples, given)
    if html is not None:
        passed = [] if case else [outcome.id for outcome in outcomes if outcome]
        write_atomically(html, page(result, list(pictures(passed, report))))
    return result


def _report_step(report: Progress, heading: str, step: str) -> None:
    report(f"{heading}: {step}")


def _case(
    pre: str | None, post: str | None, arl: Number | None, model: Model | None, report: Progress
) -> Case | None:
    if all(argument is None for argument in (pre, post, arl, model)):
        return None
    model = resolve_model(pre, post, model)
    if arl is None:
        raise InputError("give arl with the laws: the mean time to a false alarm, such as 100")
    return Case(model, parse_arl(arl), report)


def _whole(value: object, name: str, least: int, most: int) -> int:
    refusal = InputError(
        f"{name} must be a whole number from {least} to {most}, not {quoted(value)}"
    )
    try:
        number = parse_number(value, name)
    except InputError:
        raise refusal from None
    if number.denominator != 1 or not least <= number <= most:
        raise refusal
    return int(number)


def _load(path: PathLike) -> list[Statement]:
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise InputError(f"cannot load {name!r}: it is not a file; give a Python file of checks")
    try:
        namespace = runpy.run_path(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {name!r}: {error_text(error, name)}; fix the file") from None
    found = [x for x in namespace.values() if isinstance(x, Statement) and x not in STATEMENTS]
    if not found:
        raise InputError(f"{name!r} defines no check; decorate a function with proofs_checks.check")
    return found


def _select(wanted: Iterable[Choice], known: list[Statement]) -> list[Statement]:
    choices = list(wanted)
    by_id: dict[str, Statement] = {}
    for statement in [*known, *(x for x in choices if isinstance(x, Statement))]:
        if by_id.setdefault(statement.id.casefold(), statement) is not statement:
            raise InputError(f"two checks have the id {statement.id}; give yours another")
    keys = []
    for choice in choices:
        if not isinstance(choice, Choice):  # the number 4.10 would silently become 4.1
            raise InputError(f"an id is a string such as '4.10', not {quoted(choice)}")
        keys.append((choice if isinstance(choice, str) else choice.id).casefold())
        if keys[-1] not in by_id:
            ids = ", ".join(statement.id for statement in by_id.values())
            raise InputError(f"unknown id {quoted(choice)}; the ids are {ids}")
    return [by_id[key] for key in dict.fromkeys(keys)]
