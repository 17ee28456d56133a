"""The self-contained HTML report of `pollak theorems`."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from proofs_checks.comparisons import MEANINGS
from proofs_checks.outcomes import Line, Outcome, Remark, Theorems
from proofs_checks.paper.figures import Picture
from proofs_checks.template import GRADES
from proofs_checks.typesetting import assignment, prose, value
from verify import __version__
from verify.report.formulas import mathml, plain

_PAPER = "Ali Tajer, “Pollak's Minimax Quickest Change Detection: Non-Asymptotic Optimality”"
_SIGNS = {"==": "=", "<=": "≤", ">=": "≥", "!=": "≠"}
_NEGATED = {"==": "≠", "!=": "=", "<=": "≰", ">=": "≱", "<": "≮", ">": "≯", "meets": "misses"}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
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
td { vertical-align: baseline }
section td:first-child { min-width: 16rem }
.computed { text-align: right }
.pass, .holds { color: var(--good) }
.fail, .false, .undecided { color: var(--bad); font-weight: bold }
.error { color: var(--bad) }
.not-checkable, .not-applicable, .gap, .wording { color: var(--note) }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
figure { margin: .5rem }
img { width: 100% }
blockquote { border-left: 4px solid var(--rule); margin: 1rem 0; padding: .1rem 1rem }
dt { float: left; width: 6.5rem; font-weight: bold }
dd { margin-left: 6.5rem }
small { opacity: .7 }
code { overflow-wrap: anywhere }
"""


def page(result: Theorems, pictures: Sequence[Picture] = ()) -> str:
    """One HTML file with no script, link or font to fetch; formulas are MathML."""
    summary = _table(
        ["Id", "Statement", "Status", "Evidence", "False variants refuted"],
        map(_summary_row, result.checks),
    )
    model = [(label, text.replace(" -> ", " → ")) for label, text in result.model_rows()]
    figures = "".join(map(_figure, pictures))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>Checks of Pollak's minimax theory</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Checks of Pollak's minimax theory</h1>
<p>Numbers refer to {escape(_PAPER)}. Made by pollak-verify {__version__}.</p>
{_legend(model) if model else ""}
<h2>Summary of the findings</h2>
<p class="{"pass" if result else "fail"}"><strong>{escape(result.headline())}</strong></p>
{_findings(result)}
<h2>The statements</h2>
{summary}
<p>Instances do not prove a theorem. The evidence is that of the argument's weakest step; further
lines only corroborate. The scope of each check says what its pass establishes.</p>
{_legend(MEANINGS.items())}
{figures and f'<h2>The figures, recomputed</h2><div class="figures">{figures}</div>'}
{"".join(map(_section, result.checks))}
</body>
</html>
"""


def _legend(meanings: Iterable[tuple[str, str]]) -> str:
    items = (f"<dt>{word}</dt><dd>{escape(text)}</dd>" for word, text in meanings)
    return f"<dl>{''.join(items)}</dl>"


def _findings(result: Theorems) -> str:
    """The checks that failed, and then what is amiss in the paper."""
    rows = [
        f'<td class="fail">failed</td><td>{_link(x.id)}</td><td>{prose(x.reason or "")}</td>'
        for x in result.checks
        if x.status == "fail"
    ]
    rows += [
        f'<td class="{x.grade}">{x.grade}</td><td>{_link(id)}</td><td>{_remark(x)}</td>'
        for id, x in result.findings
    ]
    if not rows:
        return "<p>These checks found nothing amiss.</p>"
    return _table(["Grade", "Check", "Finding"], rows) + _legend(GRADES.items())


def _remark(finding: Remark) -> str:
    place, quote = escape(finding.place), prose(finding.quote)
    return f"<strong>{place}:</strong> <q>{quote}</q><br>{prose(finding.text)}"


def _link(id: str) -> str:
    return f'<a href="#check-{escape(id)}">{escape(id)}</a>'


def _figure(picture: Picture) -> str:
    if picture.svg is None:
        image = "<p>Install matplotlib to have this figure drawn.</p>"
    else:
        source = f"data:image/svg+xml;base64,{b64encode(picture.svg).decode()}"
        image = f'<img alt="{escape(plain(picture.caption).partition(".")[0])}" src="{source}">'
    caption = f"{prose(picture.caption)} See check {_link(picture.id)}."
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def _table(heads: list[str], rows: Iterable[str]) -> str:
    head = "".join(
        f'<th class="computed">{text}</th>' if text == "Computed" else f"<th>{text}</th>"
        for text in heads
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{head}</tr>\n{body}</table></div>\n'


def _summary_row(outcome: Outcome) -> str:
    flag = ' <span class="error">(error in the paper)</span>' * bool(outcome.errata)
    return (
        f"<td>{_link(outcome.id)}</td><td>{prose(outcome.statement.title)}{flag}</td>"
        f'<td class="{outcome.status}">{outcome.status}</td>'
        f"<td>{outcome.evidence}</td><td>{outcome.refuted}</td>"
    )


def _section(outcome: Outcome) -> str:
    statement, id = outcome.statement, escape(outcome.id)
    facts = {
        "Status": f'<span class="{outcome.status}">{outcome.status}</span>',
        "Evidence": outcome.evidence,
        "Reason": prose(outcome.reason or ""),
        "Source": escape(statement.source),
        "Scope": prose(statement.scope),
    }
    parts = [
        f'<section id="check-{id}"><h2>{id} &nbsp;{prose(statement.title)}</h2>',
        f"<blockquote>{prose(statement.text)}</blockquote>" if statement.text else "",
        "<dl>",
        *(f"<dt>{name}</dt><dd>{text}</dd>" for name, text in facts.items() if text),
        "</dl>",
        _lines(outcome.comparisons) if outcome.comparisons else "",
    ]
    if outcome.false_variants:
        rows = (
            f"<td>{prose(item.variant)}</td>"
            + (_cells(item.line) if item.line else '<td colspan="4" class="fail">not refuted</td>')
            for item in outcome.false_variants
        )
        heads = ["False variant", "Refuted by", "Computed", "", "Claimed"]
        parts += ["<h3>The same check on deliberately false claims</h3>", _table(heads, rows)]
    for finding in outcome.findings:
        heading = f'<h3 class="{finding.grade}">{finding.grade.capitalize()}</h3>'
        parts += [f"{heading}<p>{_remark(finding)}</p>"]
        parts += [_lines(finding.counterexample)] if finding.counterexample else []
    return "\n".join([*parts, "</section>\n"])


def _lines(lines: Iterable[Line]) -> str:
    rows = (
        f'{_cells(x)}<td>{x.evidence}</td><td class="{x.verdict.lower()}">{x.verdict}</td>'
        for x in lines
    )
    return _table(["Quantity", "Computed", "", "Claimed", "Evidence", "Verdict"], rows)


def _cells(line: Line) -> str:
    found = "".join(f"<div>{assignment(*pair)}</div>" for pair in line.counterexample.items())
    domain = f"<br><small>for {mathml(line.domain_latex)}</small>" if line.domain_latex else ""
    computed = value(line.computed, line.computed_latex)
    claimed = value(line.claimed, line.claimed_latex)
    signs = _NEGATED if line.holds is False else _SIGNS
    sign = escape(signs.get(line.relation, line.relation))
    return (
        f'<td>{prose(line.label)}{domain}{found}</td><td class="computed">{computed}</td>'
        f"<td>{sign}</td><td>{claimed}</td>"
    )
