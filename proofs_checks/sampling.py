"""Run a property under hypothesis: seeded, and leaving no file behind."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory
from hypothesis.errors import HypothesisException
from hypothesis.strategies import fixed_dictionaries

from proofs_checks.comparisons import Comparison, compare, value_text
from proofs_checks.outcomes import Line, error_text
from proofs_checks.template import Property
from verify.core.errors import InputError

_ONE_RUN_AT_A_TIME = threading.RLock()  # what `isolated` changes is global to the process
_COLLECTOR = ("_get_local_constants", "Constants", "CONSTANTS_CACHE")
_REPORT_EVERY = 25  # examples


@dataclass(frozen=True)
class Sampling:
    """How many examples each property gets, from which seed, and whether failures are shrunk."""

    examples: int
    seed: int
    shrink: bool = True
    progress: Callable[[str], None] | None = None


class _Falsified(Exception):
    def __init__(self, comparison: Comparison, draw: dict[str, Any]) -> None:
        self.comparison, self.draw = comparison, draw


@contextmanager
def isolated() -> Iterator[None]:
    """Keep hypothesis's caches out of the working directory, and our sources out of its draws."""
    with _ONE_RUN_AT_A_TIME, _no_local_constants(), TemporaryDirectory(prefix="pollak-") as folder:
        usual: Any = storage_directory(intent_to_write=False)
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(getattr(usual, "path", usual))  # a plain path in old releases


@contextmanager
def _no_local_constants() -> Iterator[None]:
    """Hypothesis draws constants from every imported file outside site-packages.

    A seed would then depend on where the package lies and on what is imported. There is no
    setting for this, so its private collector is replaced; a test fails if that stops working.
    """
    providers: Any = sys.modules.get("hypothesis.internal.conjecture.providers")
    if not all(hasattr(providers, name) for name in _COLLECTOR):  # old releases collect nothing
        yield
        return
    usual = providers._get_local_constants
    providers._get_local_constants = providers.Constants  # called, it gives an empty collection
    providers.CONSTANTS_CACHE.cache.clear()
    try:
        yield
    finally:
        providers._get_local_constants = usual
        providers.CONSTANTS_CACHE.cache.clear()


def sample(claim: Property, sampling: Sampling) -> Line:
    """The line that reports on `claim`, with the shrunk counterexample if there is one."""
    tried = 0

    @seed(sampling.seed)
    @settings(
        max_examples=sampling.examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.shrink] if sampling.shrink else [Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(fixed_dictionaries(dict(claim.strategies)))
    def test(draw: dict[str, Any]) -> None:
        nonlocal tried
        try:
            comparisons = _comparisons(claim, draw)
        except (HypothesisException, MemoryError):  # neither refutes; `assume` raises the first
            raise
        except Exception as error:  # shrunk like a failure, to show which input causes it
            broken = Comparison("stopped with", error_text(error), "", "", "sampled", None)
            raise _Falsified(broken, draw) from None
        for comparison in comparisons:
            if not comparison.holds:
                raise _Falsified(comparison, draw)
        tried += bool(comparisons)
        if sampling.progress and tried % _REPORT_EVERY == 0:
            sampling.progress(f"example {tried} of {sampling.examples}")

    try:
        test()
    except _Falsified as failure:
        shown = {name: value_text(value, in_full=True) for name, value in failure.draw.items()}
        return Line.of(failure.comparison, f"{claim.label}: ", "sampled", shown)
    if not tried:
        raise InputError(f"no example of {claim.label!r} compared anything; draw more examples")
    held = f"held in all {tried} examples"
    return Line(claim.label, held, "", "always", "sampled", holds=True)


def _comparisons(claim: Property, draw: dict[str, Any]) -> list[Comparison]:
    result = claim.test(**draw)
    if isinstance(result, bool):
        return [compare("the test", result, "==", True)]
    found = list(result) if isinstance(result, Iterator | list | tuple) else [result]
    comparisons = [item for item in found if isinstance(item, Comparison)]
    if len(comparisons) < len(found):
        raise InputError(f"the test of {claim.label!r} must return a bool or a result of compare")
    return comparisons
