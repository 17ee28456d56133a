"""A table of brackets as CSV, Markdown and LaTeX."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain

from verify.core.exact import number_text, round_down, round_up
from verify.report.escaping import csv_text, latex_text, markdown_text
from verify.tables.results import Cell, Table, premises_of

_CSV_COLUMNS = "label pre post arl lower upper certified reached certificate note error"
_FRACTION_DIGITS = 12
_LATEX_COLUMNS = 4  # ARLs side by side; more would pass the margin
_LATEX_MODELS = 16  # in one float; more would pass the foot of the page
_MISSED = "The bracket is proved, but is wider than was asked for."


def as_csv(table: Table) -> str:
    """One line for each cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS.split())
    for cell in table.cells:
        row = cell.to_dict()
        row["lower"], row["upper"] = _decimals(cell) or (None, None)
        row["note"] = "; ".join([*filter(None, [cell.note]), *_premise_lines([cell])])
        writer.writerow(_csv_field(row[column]) for column in _CSV_COLUMNS.split())
    return text.getvalue()


def _premise_lines(cells: Iterable[Cell]) -> list[str]:
    return [f"Premise: {premise}." for premise in premises_of(cells)]


def _csv_field(value: str | bool | None) -> str:
    return str(value).lower() if isinstance(value, bool) else csv_text(value or "")


def as_markdown(table: Table) -> str:
    """One row for each model, and one column for each ARL."""
    grid = [
        ["Model", *(f"ARL {number_text(arl)}" for arl in table.arls)],
        ["---"] * (1 + len(table.arls)),
        *([markdown_text(row[0].label), *map(_markdown_cell, row)] for row in _by_model(table)),
    ]
    blocks = [f"# {markdown_text(table.title)}"] if table.title else []
    blocks.append("\n".join(f"| {' | '.join(row)} |" for row in grid))
    blocks.append("Each bracket is proved to contain Pollak's minimax value V_P.")
    blocks += map(markdown_text, _premise_lines(table.cells))
    if any(cell.note for cell in table.cells):
        blocks.append(f"† {_MISSED}")
    blocks += [
        markdown_text(f"Failed: {cell.place()}: {cell.error}.")
        for cell in table.cells
        if not cell.certified
    ]
    return "\n\n".join(blocks) + "\n"


def _markdown_cell(cell: Cell) -> str:
    ends = _decimals(cell)
    return "failed" if ends is None else f"[{', '.join(ends)}]{'' if cell.reached else ' †'}"


def as_latex(table: Table) -> str:
    """Floats to \\input, which need no package. Each model has a lower and an upper line."""
    rows = _by_model(table)
    return "\n".join(
        _latex_float(
            table.title,
            [row[left : left + _LATEX_COLUMNS] for row in rows[top : top + _LATEX_MODELS]],
        )
        for top in range(0, len(rows), _LATEX_MODELS)
        for left in range(0, len(table.arls), _LATEX_COLUMNS)
    )


def _latex_float(title: str | None, rows: Sequence[Sequence[Cell]]) -> str:
    caption = r"Certified lower and upper bounds on Pollak's minimax value $V_{\mathsf{P}}$."
    if title:
        caption = f"{latex_text(title.rstrip('.'))}. {caption}"
    caption = " ".join([caption, *map(latex_text, _premise_lines(chain(*rows)))])
    if any(cell.note for row in rows for cell in row):
        caption += rf" $^\dagger${_MISSED}"
    grid = [["Model", *(f"ARL {number_text(cell.arl)}" for cell in rows[0])]]
    for row in rows:
        lowers, uppers = zip(*map(_latex_cell, row), strict=True)
        grid += [[latex_text(row[0].label), *lowers], ["", *uppers]]
    body = [
        " & ".join(line) + (r" \\" if number % 2 else r" \\ \hline")
        for number, line in enumerate(grid)
    ]
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize",
        rf"\caption{{{caption}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{l{'l' * len(rows[0])}}}",
        r"\hline",
        *body,
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _latex_cell(cell: Cell) -> tuple[str, str]:
    lower, upper = _decimals(cell) or ("failed", "")
    return lower + (r"$^\dagger$" if cell.note else ""), upper


def _by_model(table: Table) -> list[tuple[Cell, ...]]:
    width = len(table.arls)
    return [table.cells[start : start + width] for start in range(0, len(table.cells), width)]


def _decimals(cell: Cell) -> tuple[str, str] | None:
    """The ends as decimals. A fraction is rounded outward: a spreadsheet takes 9/7 for a date."""
    if cell.lower is None or cell.upper is None:
        return None
    return (
        _decimal_or(cell.lower, round_down(cell.lower, _FRACTION_DIGITS)),
        _decimal_or(cell.upper, round_up(cell.upper, _FRACTION_DIGITS)),
    )


def _decimal_or(value: Fraction, rounded: Fraction) -> str:
    text = number_text(value)
    return number_text(rounded) if "/" in text else text
