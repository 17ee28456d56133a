"""The self-contained HTML report of `pollak theorems`."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from proofs_checks.comparisons import MEANINGS
from proofs_checks.outcomes import Line, Outcome, Theorems
from verify import __version__
from verify.report.formulas import mathml, rich

_PAPER = "Ali Tajer, “Pollak's Minimax Quickest Change Detection: Non-Asymptotic Optimality”"
_SIGNS = {"==": "=", "<=": "≤", ">=": "≥", "!=": "≠"}
_NEGATED = {"==": "≠", "!=": "=", "<=": "≰", ">=": "≱", "<": "≮", ">": "≯", "meets": "misses"}
_STYLE = """
:root { color-scheme: light dark; --rule: #8885; --good: #17692f; --bad: #b3261e; --note: #8a5a00 }
@media (prefers-color-scheme: dark) { :root { --good: #6fd08c; --bad: #ff8a80; --note: #f0c060 } }
body { font: 16px/1.55 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
math { font-size: 1.06em }
td > math { math-style: normal }
section { border-top: 2px solid var(--rule); margin-top: 2rem }
h3 { font-size: 1rem; margin-bottom: .3rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .92rem }
th, td { border-bottom: 1px solid var(--rule); padding: .35rem .6rem; text-align: left }
.computed { text-align: right }
.pass, .holds { color: var(--good) }
.fail, .false, .undecided { color: var(--bad); font-weight: bold }
.not-checkable, .erratum { color: var(--note) }
blockquote { border-left: 4px solid var(--rule); margin: 1rem 0; padding: .1rem 1rem }
dt { float: left; width: 6.5rem; font-weight: bold }
dd { margin-left: 6.5rem }
small { opacity: .7 }
code { overflow-wrap: anywhere }
"""


def page(result: Theorems) -> str:
    """One HTML file with no script, link or font to fetch; formulas are MathML."""
    legend = "".join(f"<dt>{kind}</dt><dd>{escape(text)}</dd>" for kind, text in MEANINGS.items())
    summary = _table(
        ["Id", "Statement", "Status", "Evidence", "False variants refuted"],
        map(_summary_row, result.checks),
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Checks of Pollak's minimax theory</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Checks of Pollak's minimax theory</h1>
<p>Numbers refer to {escape(_PAPER)}. Made by pollak-verify {__version__}.</p>
<p class="{"pass" if result else "fail"}"><strong>{escape(result.headline())}</strong></p>
{summary}
<p>Instances do not prove a theorem. The scope of each check says what its pass establishes.</p>
<dl>{legend}</dl>
{"".join(map(_section, result.checks))}
</body>
</html>
"""


def _table(heads: list[str], rows: Iterable[str]) -> str:
    head = "".join(
        f'<th class="computed">{text}</th>' if text == "Computed" else f"<th>{text}</th>"
        for text in heads
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{head}</tr>\n{body}</table></div>\n'


def _summary_row(outcome: Outcome) -> str:
    id, flag = escape(outcome.id), ' <span class="erratum">(erratum)</span>' * bool(outcome.errata)
    return (
        f'<td><a href="#check-{id}">{id}</a></td><td>{rich(outcome.statement.title)}{flag}</td>'
        f'<td class="{outcome.status}">{outcome.status}</td>'
        f"<td>{outcome.evidence}</td><td>{outcome.refuted}</td>"
    )


def _section(outcome: Outcome) -> str:
    statement, id = outcome.statement, escape(outcome.id)
    facts = {
        "Status": f'<span class="{outcome.status}">{outcome.status}</span>',
        "Evidence": outcome.evidence,
        "Reason": rich(outcome.reason or ""),
        "Source": escape(statement.source),
        "Scope": rich(statement.scope),
    }
    parts = [
        f'<section id="check-{id}"><h2>{id} &nbsp;{rich(statement.title)}</h2>',
        f"<blockquote>{rich(statement.text)}</blockquote>" if statement.text else "",
        "<dl>",
        *(f"<dt>{name}</dt><dd>{text}</dd>" for name, text in facts.items() if text),
        "</dl>",
        _lines(outcome.comparisons) if outcome.comparisons else "",
    ]
    if outcome.false_variants:
        rows = (
            f"<td>{rich(item.variant)}</td>"
            + (_cells(item.line) if item.line else '<td colspan="4" class="fail">not refuted</td>')
            for item in outcome.false_variants
        )
        heads = ["False variant", "Refuted by", "Computed", "", "Claimed"]
        parts += ["<h3>The same check on deliberately false claims</h3>", _table(heads, rows)]
    for erratum in outcome.errata:
        parts += [f'<h3 class="erratum">Erratum</h3><p>{rich(erratum.text)}</p>']
        parts += [_lines(erratum.counterexample)]
    return "\n".join([*parts, "</section>\n"])


def _lines(lines: Iterable[Line]) -> str:
    rows = (
        f'{_cells(x)}<td>{x.evidence}</td><td class="{x.verdict.lower()}">{x.verdict}</td>'
        for x in lines
    )
    return _table(["Quantity", "Computed", "", "Claimed", "Evidence", "Verdict"], rows)


def _cells(line: Line) -> str:
    found = "".join(
        f"<br><code>{escape(name)} = {escape(value)}</code>"
        for name, value in line.counterexample.items()
    )
    domain = f"<br><small>for {escape(line.domain)}</small>" if line.domain else ""
    computed = mathml(line.computed_latex) if line.computed_latex else escape(line.computed)
    claimed = mathml(line.claimed_latex) if line.claimed_latex else escape(line.claimed)
    signs = _NEGATED if line.holds is False else _SIGNS
    sign = escape(signs.get(line.relation, line.relation))
    return (
        f'<td>{rich(line.label)}{domain}{found}</td><td class="computed">{computed}</td>'
        f"<td>{sign}</td><td>{claimed}</td>"
    )
