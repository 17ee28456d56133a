"""Parts of the check in a second process: a grid's tables, and the whole lower bound.

The process is a fresh interpreter that reads JSON and integers, so nothing is forked or pickled.
If it cannot start, or does not succeed, the caller does the work itself.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from verify.certify.certificate import Certificate, read_certificate
from verify.certify.checker import prove_lower
from verify.certify.grid import Tables, tabulate
from verify.core.machine import cores
from verify.core.memo import fresh_memory, provide
from verify.core.pulse import on_pulse, pulse
from verify.models.base import Model
from verify.models.pairs import parse_model

_SIGN_OF_LIFE, _DONE = b".", b"done\n"
_COLUMNS = "pre_cdf", "pre_cell", "post_cdf", "post_cell", "origin_ramp", "ramp"
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import main; main()"
_SECONDS_BETWEEN_PULSES = 0.02
_SECONDS_BETWEEN_SIGNS = 2

_allowed = ContextVar("allowed", default=True)


@contextmanager
def second_core_allowed(allowed: bool) -> Iterator[None]:
    token = _allowed.set(allowed)
    try:
        yield
    finally:
        _allowed.reset(token)


def has_second_core(model: Model) -> bool:
    """Whether there is one, and an interpreter on it could read the model from its name.

    An embedded Python may have no interpreter to start.
    """
    python = Path(sys.executable or "").name.lower().startswith("python")
    return _allowed.get() and model.laws is not None and cores() > 1 and python


class _Job:
    """Once started, it runs until it ends or is closed."""

    _process: subprocess.Popen[bytes] | None = None

    def _start(self, order: dict[str, Any], tables: bytes = b"") -> bool:
        self.close()
        with suppress(OSError), tempfile.TemporaryFile() as file:
            file.write(json.dumps(order).encode() + b"\n" + tables)
            file.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=file,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        return self._process is not None

    def _answer(self) -> bytes | None:
        """None unless the job succeeded. It waits, with pulses."""
        while self._process is not None:
            try:
                printed, _ = self._process.communicate(timeout=_SECONDS_BETWEEN_PULSES)
            except subprocess.TimeoutExpired:
                pulse()
                continue
            _, done, answer = printed.partition(_DONE)
            return answer if done and self._process.returncode == 0 else None
        return None

    def close(self) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()
        self._process = None


class LowerCheck(_Job):
    def start(self, document: dict[str, Any], certificate: Certificate) -> bool:
        """Whether the check has begun. It is given the largest tables, which the witness took."""
        assert certificate.lower_witness is not None
        grids = certificate.lower_witness.cost(certificate.lower).tables
        if not grids:
            return self._start({"check": document})
        step, size = max(grids, key=lambda grid: grid[1])
        tables = _packed(tabulate(certificate.model, step, size))
        return self._start({"check": document, "grid": [str(step), size]}, tables)

    def failed(self) -> bool:
        """Whether a check was started and did not accept."""
        return self._process is not None and self._answer() is None


class EarlyTables(_Job):
    """The tables of a grid, made while the search still works on it."""

    grid: tuple[Fraction, int] | None = None

    def start(self, model: Model, step: Fraction, size: int) -> None:
        if self.grid != (step, size):
            self.grid = step, size
            self._start({"laws": [model.pre, model.post], "grid": [str(step), size]})

    def collect(self, model: Model) -> None:
        """Wait for them, so that `tabulate` has them."""
        if self.grid is not None and (answer := self._answer()):
            with suppress(ValueError):  # cut short
                provide(tabulate, _unpacked(answer, self.grid[1]), model, *self.grid)


def _packed(tables: Tables) -> bytes:
    columns = [getattr(tables, name) for name in _COLUMNS]
    return b"%d\n" % tables.post_shortfall + np.array(columns).tobytes()


def _unpacked(packed: bytes, size: int) -> Tables:
    shortfall, _, entries = packed.partition(b"\n")
    columns = np.frombuffer(entries, np.int64).reshape(len(_COLUMNS), 2 * size - 1)
    return Tables(post_shortfall=int(shortfall), **dict(zip(_COLUMNS, columns, strict=True)))


@fresh_memory()
def main() -> None:
    signed = time.monotonic()

    def sign_of_life() -> None:
        """Writing fails once the caller has died, and that ends the job."""
        nonlocal signed
        if time.monotonic() > signed + _SECONDS_BETWEEN_SIGNS:
            signed = time.monotonic()
            os.write(sys.stdout.fileno(), _SIGN_OF_LIFE)

    order, answer = json.loads(sys.stdin.buffer.readline()), b""
    step, size = order.get("grid", [0, 0])
    with on_pulse(sign_of_life):
        if "check" in order:
            certificate = read_certificate(order["check"])
            if size:
                tables = _unpacked(sys.stdin.buffer.read(), size)
                provide(tabulate, tables, certificate.model, Fraction(step), size)
            prove_lower(certificate)
        else:
            answer = _packed(tabulate(parse_model(*order["laws"]), Fraction(step), size))
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:  # buffered, so it writes all
        output.write(_DONE + answer)
