"""`verify.table`: a certified bracket for each model and ARL of a spec."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from verify.certify.limits import MAX_BYTES
from verify.core.errors import InputError, quoted
from verify.core.exact import number_text
from verify.core.files import PathLike, read_text, require_writable, write_atomically
from verify.report.tables import as_csv, as_latex, as_markdown
from verify.tables.results import Cell, Table
from verify.tables.running import choose_pool, outcomes
from verify.tables.solving import Outcome, Task, failure
from verify.tables.spec import load_spec

_FILES = {"table.csv": as_csv, "table.md": as_markdown, "table.tex": as_latex}
_CERTIFICATES = "certificates"
_BAR_WIDTH = 24


def table(
    spec: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Table:
    """Bracket V_P for each model and ARL of `spec`, a TOML file or its content as a dict.

    The folder `out` receives table.csv, table.md, table.tex and a certificate for each cell. A
    certificate is saved as soon as its cell ends; a later run checks it again instead of
    searching. A cell that fails is reported in the result, and the others go on.

    Cells run on `jobs` local processes (default: one for each core), on the Dask cluster whose
    `scheduler` has this address, or on a concurrent.futures `executor`, which is left open.
    `progress` is called with a progress bar as text. A bad spec raises `InputError`, and so does a
    cluster that cannot run the cells. Each cell is a result of `bound` (the paper's Theorem 4.11).

    >>> import tempfile, verify
    >>> spec = {"arl": [2, 3], "models": [{"pre": "bernoulli:1/4", "post": "bernoulli:1/2"}]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [str(cell.upper) for cell in verify.table(spec, folder, jobs=1).cells]
    ['3/2', '9/5']
    """
    wanted = load_spec(spec)
    blanks = [Cell(c.label, c.pre, c.post, arl) for c in wanted.changes for arl in wanted.arls]
    problems = {_file_name(cell): cell for cell in blanks}  # a repeated model is solved once
    solved: dict[str, Cell] = {}
    distrusted: dict[str, str] = {}
    report = progress or (lambda line: None)

    with choose_pool(jobs, scheduler, executor) as pool:
        folder = _prepare(out)
        report(_bar(solved.values(), len(problems)))
        tasks = (
            (name, _task(cell, wanted.options, folder / name)) for name, cell in problems.items()
        )
        for name, outcome in outcomes(pool, tasks):
            solved[name] = _record(problems[name], outcome, folder, name)
            if "distrust" in outcome:
                distrusted[name] = outcome["distrust"]
            report(_bar(solved.values(), len(problems)))

    cells = tuple(replace(solved[_file_name(cell)], label=cell.label) for cell in blanks)
    warnings = (
        *wanted.warnings,
        *(f"{name} was computed again: {distrusted[name]}" for name in sorted(distrusted)),
    )
    result = Table(wanted.title, wanted.arls, cells, folder, warnings)
    for name, render in _FILES.items():
        write_atomically(folder / name, render(result))
    return result


def _prepare(out: PathLike) -> Path:
    """Make the folder, and refuse one that cannot be written before any long computation."""
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"out is the path of a folder, such as 'results', not {quoted(out)}")
    folder = Path(out)
    try:
        (folder / _CERTIFICATES).mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot make the folder {folder / _CERTIFICATES}: "
            f"{str(getattr(error, 'strerror', error)).lower()}; choose a folder you can write to"
        ) from None
    for name in (*_FILES, f"{_CERTIFICATES}/cell.json"):
        require_writable(folder / name)
    return folder


def _file_name(cell: Cell) -> str:
    """Depends on the problem alone, so editing a spec keeps the cells it still has."""
    problem = f"{cell.pre} {cell.post} arl {number_text(cell.arl)}"
    readable = re.sub("[^a-z0-9.-]", "_", problem)[:80]
    return f"{_CERTIFICATES}/{readable}_{hashlib.sha256(problem.encode()).hexdigest()[:12]}.json"


def _task(cell: Cell, options: dict[str, str], path: Path) -> Task:
    try:
        saved = read_text(path, MAX_BYTES) if path.is_file() else None
    except InputError:
        saved = ""  # unreadable, and so distrusted
    arl = number_text(cell.arl)
    return Task(pre=cell.pre, post=cell.post, arl=arl, options=options, saved=saved)


def _record(cell: Cell, outcome: Outcome, folder: Path, name: str) -> Cell:
    """Save the cell's certificate, and fill in the cell."""
    if "error" in outcome:
        return replace(cell, error=outcome["error"])
    if "certificate" in outcome:
        try:
            write_atomically(folder / name, outcome["certificate"])
        except InputError as error:
            return replace(cell, error=failure(error)["error"])
    return replace(
        cell,
        lower=Fraction(outcome["lower"]),
        upper=Fraction(outcome["upper"]),
        reached=outcome["reached"],
        resumed="certificate" not in outcome,
        certificate=name,
        note=outcome["note"],
    )


def _bar(solved: Iterable[Cell], total: int) -> str:
    verdicts = [cell.certified for cell in solved]
    filled, failed = "#" * (_BAR_WIDTH * len(verdicts) // total), verdicts.count(False)
    bar = f"[{filled:.<{_BAR_WIDTH}}] {len(verdicts)}/{total} cells"
    return f"{bar}, {failed} failed" if failed else bar
