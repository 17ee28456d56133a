"""Cells on a Dask cluster. Every wait for it either ends or is announced."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from operator import methodcaller
from pkgutil import resolve_name
from typing import Any, Self

from verify.core.errors import InputError, quoted
from verify.core.release import VERSION
from verify.tables.pool import Pool
from verify.tables.solving import Outcome, Task, failure

_CONNECT_SECONDS = 8  # to be greeted, and as long again to join
_ANSWER_SECONDS = 60  # a scheduler that has been joined may be busy
_WATCH_SECONDS = 2

_ADDRESS_CURE = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
_INSTALL_CURE = f"install pollak-verify {VERSION} for every worker, and restart the workers"
_RESUME = "the finished cells are saved, and the same command resumes from them"

_log = logging.getLogger("verify.table")


class DaskCluster(Pool):
    """Each cell runs in a child of its worker, so it cannot take the worker's other cells along."""

    def __init__(self, client: Any, closing: ExitStack | None = None) -> None:
        super().__init__(client.get_executor(pure=False))
        self._client, self._closing = client, closing or ExitStack()
        self._vetted: set[str] = set()
        self._waiting, self._next_watch = False, 0.0

    @classmethod
    def at(cls, address: str) -> DaskCluster:
        """Join the scheduler at `address`, until the pool is left."""
        try:
            distributed = import_module("distributed")
        except ImportError:
            raise InputError(
                'a scheduler needs Dask: run `pip install distributed`, or `pip install ".[dask]"` '
                "in the project's folder"
            ) from None
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"the scheduler is not an address: {_ADDRESS_CURE}")
        with ExitStack() as closing:
            closing.enter_context(_quiet_dask())
            _require_scheduler(address)
            try:
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except Exception as error:
                raise InputError(
                    f"cannot join the Dask scheduler at {quoted(address)} "
                    f"({failure(error)['error']}); see its log"
                ) from None
            closing.callback(_leave, client)
            return cls(client, closing.pop_all())

    def __enter__(self) -> Self:
        with ExitStack() as on_failure:
            on_failure.push(self)
            self._inspect()
            on_failure.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.close()

    def submit(self, task: Task) -> Future[Outcome]:
        # A scheduler or worker that cannot unpickle a task exits. So the task names our function
        # by text, and holds only what Dask itself needs.
        call = import_module("toolz").compose(methodcaller("__call__", task), resolve_name)
        try:
            return self._executor.submit(call, "verify.tables.processes:solve_apart")
        except Exception:
            self._inspect()
            raise

    def watch(self) -> None:
        if time.monotonic() >= self._next_watch:
            self._inspect()

    def outcome(self, future: Future[Outcome]) -> Outcome:
        if future.cancelled() or future.exception() is not None:
            self._inspect()  # a cause that all cells share is told once
            if not future.cancelled() and type(future.exception()).__name__ == "KilledWorker":
                error = "its Dask worker died each time it ran; give the workers more memory"
                return Outcome(error=error, blamed=True)
        elif future.result().get("release", VERSION) != VERSION:
            raise InputError(f"a Dask worker has another release of pollak-verify; {_INSTALL_CURE}")
        return super().outcome(future)

    def _inspect(self) -> None:
        """Require a live scheduler, and this release on each worker; say so if there is none."""
        workers = set(self._ask("ncores"))
        if not workers and not self._waiting:
            _log.warning(
                "waiting for Dask workers, as none is alive; start one with "
                f"`dask worker {self._client.scheduler.address}`, or stop with Ctrl-C"
            )
        self._waiting = not workers
        for worker, answer in self._releases(workers - self._vetted).items():
            if answer == VERSION:
                self._vetted.add(worker)
            elif isinstance(answer, str):
                raise InputError(
                    f"the Dask worker {worker} has another release of pollak-verify, "
                    f"{quoted(answer)}; {_INSTALL_CURE}"
                )
            elif isinstance(answer, ImportError | AttributeError):
                raise InputError(
                    f"the Dask worker {worker} cannot import pollak-verify; {_INSTALL_CURE}"
                )
        self._next_watch = time.monotonic() + _WATCH_SECONDS

    def _releases(self, workers: set[str]) -> dict[str, Any]:
        """By worker, its release or the error of asking. One that is slow is asked again later."""
        if not workers:
            return {}
        question = self._client.run
        options = {"workers": sorted(workers), "on_error": "return"}
        try:
            return question(
                resolve_name, "verify:__version__", callback_timeout=_CONNECT_SECONDS, **options
            )
        except OSError:
            return {}

    def _ask(self, question: str) -> Any:
        try:
            if self._client.status == "running":
                handler = getattr(self._client.scheduler, question)
                return self._client.sync(handler, callback_timeout=_ANSWER_SECONDS)
        except (OSError, RuntimeError, AttributeError, asyncio.CancelledError):
            pass
        raise InputError(
            f"the Dask scheduler has stopped or no longer answers; restart it: {_RESUME}"
        )


def _require_scheduler(address: str) -> None:
    """Dask's own client waits for ever on a port that accepts and stays silent."""
    distributed = import_module("distributed")

    async def ask() -> tuple[str, str]:
        async with distributed.rpc(address, timeout=_CONNECT_SECONDS / 2) as server:
            kind, versions = (await server.identity())["type"], await server.versions()
        return kind, versions["packages"]["distributed"]

    place = quoted(address)
    try:
        with ThreadPoolExecutor(1) as thread:  # this one may have an event loop, as in a notebook
            greeting = asyncio.wait_for(ask(), _CONNECT_SECONDS)
            kind, theirs = thread.submit(asyncio.run, greeting).result()
    except TimeoutError:
        raise InputError(
            f"no Dask scheduler answers at {place}: the port is open but silent, as a dashboard's "
            f"(8787) or another program's would be; {_ADDRESS_CURE}"
        ) from None
    except Exception:
        raise InputError(f"no Dask scheduler answers at {place}: {_ADDRESS_CURE}") from None
    if kind != "Scheduler":
        raise InputError(f"{place} is a Dask {quoted(kind)}, not a scheduler: {_ADDRESS_CURE}")
    if (
        theirs.split(".")[:2] != distributed.__version__.split(".")[:2]
    ):  # a patch release keeps the protocol
        raise InputError(
            f"the scheduler at {place} has Dask version {quoted(theirs)} and this computer has "
            f"{distributed.__version__}; install the same version on every machine"
        )


def _leave(client: Any) -> None:
    with suppress(OSError):
        client.close(timeout=_WATCH_SECONDS)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each failure that is told here in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
