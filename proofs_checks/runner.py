"""Run a statement's check, and then its false variants."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from proofs_checks.comparisons import EVIDENCE, Comparison
from proofs_checks.outcomes import Line, Outcome, Refutation, Remark, error_text
from proofs_checks.sampling import Sampling, sample
from proofs_checks.template import Body, Finding, Property, Skipped, Statement, Step
from verify.core.errors import InputError, quoted

# A false variant must fall however few examples the claim itself was given.
_LEAST_TO_REFUTE = 300


def run(statement: Statement, sampling: Sampling) -> Outcome:
    """The verdict. A pass needs every line to hold and every false variant to be refuted."""
    findings = [*map(Remark.of, statement.findings)]
    if statement.body is None:
        return Outcome(statement, "not-checkable", "none", findings=tuple(findings))
    lines: list[Line] = []
    refutations: list[Refutation] = []
    try:
        for step in _steps(statement.body, {}):
            if isinstance(step, Finding):
                findings.append(Remark.of(step))
            else:
                lines.append(_line(step, sampling))
        reason = _fault(statement, lines, findings)
        if reason is None:
            for name, overrides in statement.false_variants.items():
                refutations.append(Refutation(name, _refute(statement.body, overrides, sampling)))
            survivors = [item.variant for item in refutations if item.line is None]
            if survivors:
                reason = f"a false variant was not refuted: {survivors[0]}"
    except MemoryError:  # says nothing about the statement
        raise
    except Skipped as skipped:
        if not (reason := _refuted(lines)):
            return Outcome(statement, skipped.status, "none", tuple(lines), reason=str(skipped))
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
        tuple(findings),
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


def _refuted(lines: list[Line]) -> str | None:
    for line in lines:
        if not line.holds:
            return f"{'refuted' if line.holds is False else 'undecided'}: {line.label}"
    return None


def _fault(statement: Statement, lines: list[Line], findings: list[Remark]) -> str | None:
    if not lines:
        return "the check compared nothing"
    if reason := _refuted([*lines, *(line for x in findings for line in x.counterexample)]):
        return reason
    if statement.evidence not in (None, "partial", *(line.evidence for line in lines)):
        return f"the check claims {statement.evidence} evidence and has none"
    return None


def _refute(body: Body, overrides: Mapping[str, Any], sampling: Sampling) -> Line | None:
    """The first line that is certainly false. An undecided line or an error refutes nothing."""
    hasty, unrefuted = replace(sampling, shrink=False), []
    for step in _steps(body, overrides):
        if not isinstance(step, Finding) and (line := _line(step, hasty)).holds is False:
            return line
        if isinstance(step, Property) and sampling.examples < _LEAST_TO_REFUTE:
            unrefuted.append(step)
    lines = (sample(step, replace(hasty, examples=_LEAST_TO_REFUTE)) for step in unrefuted)
    return next((line for line in lines if line.holds is False), None)
