"""Ending a command at Ctrl-C or SIGTERM, but never in the middle of a row or of its output."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Windows' own


class Interrupts:
    """Inside `held`, a signal waits for the next `allowed` to raise `KeyboardInterrupt`.

    A second signal does not wait, so a command that is stuck can still be ended.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self._is_allowed = False

    @contextmanager
    def held(self) -> Iterator[None]:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
                    if signal.getsignal(number) not in (signal.SIG_IGN, None):
                        stack.callback(signal.signal, number, signal.signal(number, self._receive))
            yield

    @contextmanager
    def allowed(self) -> Iterator[None]:
        try:
            self._is_allowed = True
            if self.received is not None:
                raise KeyboardInterrupt
            yield
        finally:
            self._is_allowed = False

    def _receive(self, number: int, frame: object) -> None:
        is_second, self.received = self.received is not None, number
        if self._is_allowed or is_second:
            raise KeyboardInterrupt
