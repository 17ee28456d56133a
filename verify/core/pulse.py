"""How a long computation lets its caller keep a time limit and show progress."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listeners: ContextVar[tuple[Callable[[], None], ...]] = ContextVar("listeners", default=())


def pulse() -> None:
    """Call this in every long loop. A listener may end the computation, but cannot change it."""
    for listener in _listeners.get():
        listener()


@contextmanager
def on_pulse(listener: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `listener` at each pulse. It raises to end the computation."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)
