"""Arb's working precision, which is global to the process, made safe for threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def exclusive() -> Iterator[None]:
    """Keep other threads out of Arb, and of the global state of mpmath and sympy.

    It also serves as a decorator. Never yield, or wait for another thread, inside it.
    """
    with _lock:
        yield


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with balls of `bits` bits. All ball arithmetic runs inside such a block."""
    from flint import ctx

    with _lock, ctx.workprec(bits):
        yield


def _renew_lock() -> None:
    """A forked child must not wait for a thread that only its parent has."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
