"""What `verify.theorems` returns."""

from __future__ import annotations

import traceback
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import fill
from typing import Any

from proofs_checks.comparisons import Comparison, value_latex, value_text
from proofs_checks.template import GRADES, Finding, Statement
from verify.core.errors import InputError, quoted
from verify.core.results import Readable
from verify.laws.registry import reading_rows
from verify.report.formulas import plain


def error_text(error: BaseException, filename: str = "") -> str:
    """An exception on one line, with the last line of `filename` that it passed through."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == filename]
    where = f" ({Path(filename).name}, line {frames[-1].lineno})" if frames else ""
    return " ".join(f"{type(error).__name__}: {error}".split())[:400] + where


@dataclass(frozen=True)
class Line:
    """A computed value beside the claimed one, as text. `holds` is None if undecided."""

    label: str
    computed: str
    relation: str
    claimed: str
    evidence: str
    holds: bool | None
    counterexample: Mapping[str, str] = field(default_factory=dict)
    domain: str = ""
    computed_latex: str | None = None
    claimed_latex: str | None = None
    domain_latex: str = ""

    @classmethod
    def of(
        cls,
        comparison: Comparison,
        prefix: str = "",
        evidence: str | None = None,
        draw: Mapping[str, str] | None = None,
    ) -> Line:
        return cls(
            prefix + comparison.label,
            value_text(comparison.computed),
            comparison.relation,
            value_text(comparison.claimed),
            evidence or comparison.evidence,
            comparison.holds,
            {**(draw or {}), **comparison.counterexample},
            comparison.domain,
            value_latex(comparison.computed),
            value_latex(comparison.claimed),
            comparison.domain_latex,
        )

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "FALSE", None: "UNDECIDED"}[self.holds]

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "computed": self.computed,
            "relation": self.relation or None,
            "claimed": self.claimed,
            "domain": self.domain or None,
            "evidence": self.evidence,
            "holds": self.holds,
            "counterexample": dict(self.counterexample) or None,
        }

    def __str__(self) -> str:
        values = f"{self.computed}  {self.relation}  {self.claimed}"
        text = f"{plain(self.label)}: {values if self.relation else self.computed}"
        text += f"  for {self.domain}" if self.domain else ""
        found = ", ".join(f"{name} = {value}" for name, value in self.counterexample.items())
        return f"{text}; counterexample: {found}" if found else text


@dataclass(frozen=True)
class Refutation:
    """A deliberately false variant, and the line that refuted it, if any did."""

    variant: str
    line: Line | None


@dataclass(frozen=True)
class Remark:
    """A `Finding`, with its counterexample as text."""

    grade: str
    place: str
    quote: str
    text: str
    counterexample: tuple[Line, ...]

    @classmethod
    def of(cls, finding: Finding) -> Remark:
        lines = tuple(map(Line.of, finding.counterexample))
        return cls(finding.grade, finding.place, finding.quote, finding.text, lines)

    def to_dict(self) -> dict[str, Any]:
        return {
            "grade": self.grade,
            "place": self.place,
            "quote": self.quote,
            "text": self.text,
            "counterexample": [line.to_dict() for line in self.counterexample],
        }

    def __str__(self) -> str:
        return plain(f'{self.place} says "{self.quote.rstrip(".")}". {self.text}')


@dataclass(frozen=True, repr=False)
class Outcome(Readable):
    """The verdict on one statement; true in an `if` only when its status is "pass"."""

    statement: Statement
    status: str
    evidence: str
    comparisons: tuple[Line, ...] = ()
    false_variants: tuple[Refutation, ...] = ()
    findings: tuple[Remark, ...] = ()
    reason: str | None = None  # why it failed, or gave no verdict on a user's model

    @property
    def id(self) -> str:
        return self.statement.id

    @property
    def errata(self) -> tuple[Remark, ...]:
        """The findings that are errors."""
        return tuple(finding for finding in self.findings if finding.grade == "error")

    @property
    def refuted(self) -> str:
        """How many of the false variants were refuted, such as "2/2"."""
        count = sum(item.line is not None for item in self.false_variants)
        return f"{count}/{len(self.false_variants)}" if self.false_variants else "-"

    def __bool__(self) -> bool:
        return self.status == "pass"

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "status": self.status,
            "evidence": self.evidence,
            "title": self.statement.title,
            "statement": self.statement.text,
            "source": self.statement.source,
            "scope": self.statement.scope,
            "reason": self.reason,
            "comparisons": [line.to_dict() for line in self.comparisons],
            "false_variants": [
                {
                    "variant": item.variant,
                    "refuted": item.line is not None,
                    "comparison": item.line and item.line.to_dict(),
                }
                for item in self.false_variants
            ],
            "findings": [finding.to_dict() for finding in self.findings],
            "errata": [finding.to_dict() for finding in self.errata],
        }

    def headline(self) -> str:
        return f"{self.id}  {plain(self.statement.title)}: {self.status} ({self.evidence})"

    def rows(self) -> list[tuple[str, str]]:
        statement = self.statement
        rows = [
            ("statement", plain(statement.text)),
            ("source", statement.source),
            ("scope", plain(statement.scope)),
            ("reason", plain(self.reason or "")),
            *((line.verdict, f"[{line.evidence}] {line}") for line in self.comparisons),
        ]
        for item in self.false_variants:
            by = "NOT REFUTED" if item.line is None else f"refuted by {item.line}"
            rows.append(("variant", f"{plain(item.variant)} -- {by}"))
        for finding in self.findings:
            rows.append((finding.grade, str(finding)))
            rows += [(x.verdict, f"[{x.evidence}] {x}") for x in finding.counterexample]
        return [row for row in rows if row[1]]


@dataclass(frozen=True, repr=False)
class Theorems(Readable):
    """The verdicts, in order; true in an `if` only when no check failed. Index it by id."""

    checks: tuple[Outcome, ...]
    seed: int
    examples: int
    model: Mapping[str, str] | None = None  # the user's `pre`, `post` and `arl`

    @property
    def findings(self) -> list[tuple[str, Remark]]:
        """Each finding with the id of its check, the gravest first."""
        found = [(x.id, finding) for x in self.checks for finding in x.findings]
        return sorted(found, key=lambda pair: list(GRADES).index(pair[1].grade))

    @property
    def passed(self) -> bool:
        return all(outcome.status != "fail" for outcome in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self.checks)

    def __getitem__(self, id: str) -> Outcome:
        for outcome in self.checks:
            if outcome.id == id:
                return outcome
        ids = ", ".join(outcome.id for outcome in self.checks)
        raise InputError(f"{quoted(id)} was not run; the ids are {ids}")

    def to_dict(self) -> dict[str, Any]:
        """What `pollak theorems --json` prints."""
        return {
            "passed": self.passed,
            "seed": self.seed,
            "examples": self.examples,
            "model": self.model and dict(self.model),
            "checks": [outcome.to_dict() for outcome in self.checks],
        }

    def headline(self) -> str:
        count = Counter(outcome.status for outcome in self.checks)
        others = f", {count['not-applicable']} not applicable" if self.model else ""
        return (
            f"{count['pass']} passed, {count['fail']} failed, {count['not-checkable']} not "
            f"checkable{others} (seed {self.seed}, up to {self.examples} examples for each "
            "property)"
        )

    def model_rows(self) -> list[tuple[str, str]]:
        """The user's model, how it was read, and its premises."""
        if not self.model:
            return []
        named = "model", "{pre} -> {post} at ARL {arl}".format_map(self.model)
        return [named, *reading_rows(self.model["pre"], self.model["post"])]

    def rows(self) -> list[tuple[str, str]]:
        if self.model:
            row = "{0:<14}  {1:<9}  {3}".format
            rows = self.model_rows()
        else:
            row, rows = "{:<13}  {:<9}  {:<16}  {}".format, []
        rows.append(("id", row("status", "evidence", "variants refuted", "statement")))
        for x in self.checks:
            title = plain(x.statement.title) + (" (error in the paper)" if x.errata else "")
            rows.append((x.id, row(x.status, x.evidence, x.refuted, title)))
        return rows

    def commentary(self, in_full: bool) -> str:
        """What follows the table in a terminal: failures and findings, or every check in full."""
        blocks = [str(x) for x in self.checks if in_full or x.status == "fail"]
        if not in_full:
            silent: dict[tuple[str, str], list[str]] = defaultdict(list)
            for x in self.checks:
                if x.status.startswith("not-"):
                    silent[x.status, x.reason or x.statement.scope].append(x.id)
            notes = [
                f"{', '.join(ids)}: {status.replace('-', ' ')}. {plain(why)}"
                for (status, why), ids in silent.items()
            ]
            notes += [f"{x.grade.capitalize()} (check {id}). {x}" for id, x in self.findings]
            blocks += [fill(note, 100) for note in notes]
            blocks.append(
                "Instances do not prove a theorem: `pollak theorems ID` gives a check's scope "
                "and values."
            )
        return "".join(f"\n{block}\n" for block in blocks).rstrip()
