"""Results that are remembered during one public call, and no longer.

A `CustomModel` holds its user's functions, which may change between calls. So nothing that is
computed from a model may outlive the call that was given it.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value")

_caches: ContextVar[dict[object, Any] | None] = ContextVar("caches", default=None)


@contextmanager
def fresh_memory() -> Iterator[None]:
    """Start with nothing remembered, and forget it all at the end. It also is a decorator."""
    token = _caches.set({})
    try:
        yield
    finally:
        _caches.reset(token)


class cached_property(functools.cached_property[_Value]):  # noqa: TID251
    """The standard one, without its lock: on Python 3.11 that can deadlock with Arb's."""

    def __init__(self, function: Callable[[Any], _Value]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


def remembered(count: int) -> Callable[[_Function], _Function]:
    """Keep a function's last `count` results within `fresh_memory`, and none outside it."""

    def decorate(function: _Function) -> _Function:
        @functools.wraps(function)
        def recall(*arguments: Any, **keywords: Any) -> Any:
            caches = _caches.get()
            if caches is None:
                return function(*arguments, **keywords)
            known, result = caches.get(recall, (None, None))
            if known == arguments and not keywords:
                return result
            if function not in caches:
                caches[function] = functools.lru_cache(count)(function)
            return caches[function](*arguments, **keywords)

        return cast(_Function, recall)

    return decorate


def provide(function: Callable[..., _Value], result: _Value, *arguments: object) -> None:
    """Give a `remembered` function one result that another process found, until the next."""
    if (caches := _caches.get()) is not None:
        caches[function] = arguments, result
