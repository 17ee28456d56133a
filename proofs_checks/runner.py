"""Run a statement's check, and then its false variants."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from proofs_checks.comparisons import EVIDENCE, Comparison
from proofs_checks.outcomes import Correction, Line, Outcome, Refutation, error_text
from proofs_checks.sampling import Sampling, sample
from proofs_checks.template import Body, Erratum, Property, Statement, Step
from verify.core.errors import InputError, quoted


def run(statement: Statement, sampling: Sampling) -> Outcome:
    """The verdict. A pass needs every line to hold and every false variant to be refuted."""
    if statement.body is None:
        return Outcome(statement, "not-checkable", "none")
    lines: list[Line] = []
    errata: list[Correction] = []
    refutations: list[Refutation] = []
    try:
        for step in _steps(statement.body, {}):
            if isinstance(step, Erratum):
                errata.append(Correction(step.text, tuple(map(Line.of, step.counterexample))))
            else:
                lines.append(_line(step, sampling))
        reason = _fault(statement, lines, errata)
        if reason is None:
            for name, overrides in statement.false_variants.items():
                refutations.append(Refutation(name, _refute(statement.body, overrides, sampling)))
            survivors = [item.variant for item in refutations if item.line is None]
            if survivors:
                reason = f"a false variant was not refuted: {survivors[0]}"
    except MemoryError:  # says nothing about the statement
        raise
    except Exception as error:  # one broken check must not hide the verdicts of the others
        code = getattr(statement.body, "__code__", None)
        reason = f"the check stopped with {error_text(error, code.co_filename if code else '')}"
    weakest = max((line.evidence for line in lines), key=EVIDENCE.index, default="none")
    return Outcome(
        statement,
        "pass" if reason is None else "fail",
        statement.evidence or weakest,
        tuple(lines),
        tuple(refutations),
        tuple(errata),
        reason,
    )


def _steps(body: Body, overrides: Mapping[str, Any]) -> Iterator[Step]:
    result = body(**overrides)
    for step in result if isinstance(result, Iterator | list | tuple) else [result]:
        if not isinstance(step, Step):
            raise InputError(f"a check yields results of compare or for_all, not {quoted(step)}")
        yield step


def _line(step: Comparison | Property, sampling: Sampling) -> Line:
    return sample(step, sampling) if isinstance(step, Property) else Line.of(step)


def _fault(statement: Statement, lines: list[Line], errata: list[Correction]) -> str | None:
    if not lines:
        return "the check compared nothing"
    for line in [*lines, *(line for erratum in errata for line in erratum.counterexample)]:
        if not line.holds:
            return f"{'refuted' if line.holds is False else 'undecided'}: {line.label}"
    if statement.evidence and all(line.evidence != statement.evidence for line in lines):
        return f"the check claims {statement.evidence} evidence and has none"
    return None


def _refute(body: Body, overrides: Mapping[str, Any], sampling: Sampling) -> Line | None:
    """The first line that is certainly false. An undecided line or an error refutes nothing."""
    hasty = replace(sampling, shrink=False)
    steps = (step for step in _steps(body, overrides) if not isinstance(step, Erratum))
    lines = (_line(step, hasty) for step in steps)
    return next((line for line in lines if line.holds is False), None)
