"""The check of a lower bound in a second process, while this one checks the upper bound.

The process is a fresh interpreter that reads JSON, so nothing is forked or pickled. If it cannot
start, or does not accept, the caller checks the witness itself.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from verify.certify.certificate import read_certificate
from verify.certify.checker import prove_lower
from verify.core.machine import cores
from verify.core.memo import fresh_memory
from verify.core.pulse import on_pulse, pulse

_ACCEPTED = b"accepted"
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import main; main()"
_SECONDS_BETWEEN_PULSES = 0.05
_SECONDS_BETWEEN_SIGNS = 2


def has_second_core() -> bool:
    """Whether there is one, and an interpreter to run on it. An embedded Python may have none."""
    return cores() > 1 and Path(sys.executable or "").name.lower().startswith("python")


class LowerCheck:
    """Once started, it runs until it ends or is closed."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, document: dict[str, Any]) -> bool:
        """Whether the check of this certificate, of built-in laws, has begun."""
        with suppress(OSError), tempfile.TemporaryFile() as file:
            file.write(json.dumps(document).encode())
            file.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=file,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        return self._process is not None

    def failed(self) -> bool:
        """Whether a check was started and did not accept. It waits, with pulses."""
        while self._process is not None:
            try:
                printed, _ = self._process.communicate(timeout=_SECONDS_BETWEEN_PULSES)
                return self._process.returncode != 0 or not printed.endswith(_ACCEPTED)
            except subprocess.TimeoutExpired:
                pulse()
        return False

    def close(self) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()


@fresh_memory()
def main() -> None:
    signed = time.monotonic()

    def sign_of_life() -> None:
        """Writing fails once the caller has died, and that ends the check."""
        nonlocal signed
        if time.monotonic() > signed + _SECONDS_BETWEEN_SIGNS:
            signed = time.monotonic()
            os.write(sys.stdout.fileno(), b".")

    with on_pulse(sign_of_life):
        prove_lower(read_certificate(json.load(sys.stdin.buffer)))
    os.write(sys.stdout.fileno(), _ACCEPTED)
