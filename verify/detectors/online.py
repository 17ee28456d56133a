"""`Detector`: a rule, the laws that it reads data with, its coins, and where it stands."""

from __future__ import annotations

import json
import math
import random
import secrets
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.core.results import Readable
from verify.data.values import BadObservation, as_float, blocks
from verify.detectors.guarantee import Guarantee
from verify.detectors.rule import Rule, Run
from verify.laws.base import Law
from verify.models.observations import Impossible, Observations

STATE_VERSION = 1
MAX_SEED = 2**64 - 1


def parse_seed(seed: object) -> int:
    """A seed; a new one for None."""
    if seed is None:
        return secrets.randbits(48)
    text = str(seed).strip() if not isinstance(seed, int) or abs(seed) <= MAX_SEED else "too large"
    if not (text.isascii() and text.isdigit() and len(text) <= 20 and int(text) <= MAX_SEED):
        raise InputError(f"the seed is a whole number from 0 to 2^64 - 1, not {quoted(text)}")
    return int(text)


class Detector(Readable):
    """A stopping rule that runs on a stream. `verify.detector` makes one.

    Rows are counted from 1, since the detector was made or reset. After an alarm, the next row
    begins a new run of the rule. A call that raises `InputError` leaves the detector as it was.
    """

    def __init__(
        self,
        rule: Rule,
        guarantee: Guarantee,
        observations: Observations,
        seed: int,
        skip_missing: bool,
        laws: tuple[Law, Law] | None = None,
    ) -> None:
        self.laws, self.is_linear = laws, rule.linear
        self._rule, self._observations, self._guarantee = rule, observations, guarantee
        self._skip_missing = skip_missing
        self.reset(seed)

    def reset(self, seed: int | None = None) -> None:
        """Start again at row 1. The coins go on where they were, unless `seed` is given."""
        if seed is not None:
            self._seed = parse_seed(seed)
            self._coins = random.Random(self._seed)
        # A run at time 0 has an unused start, so a reset after an alarm changes no later alarm.
        if seed is not None or self._run.time > 0:
            self._run: Run = Run(0, self._rule.start(self._coins.random))
        self._rows = self._skipped = 0
        self.log_ratio: float | None = None  # of the latest observation

    def update(self, x: object) -> bool:
        """Take one observation, and say whether it raises an alarm."""
        value = x if type(x) is float else as_float(x, self._rows + 1)
        if not math.isfinite(value):
            return self._skip(value)
        try:
            log_ratio = self._observations.one(value)
        except Impossible as cause:
            raise self._bad(
                f"the value {value!r} {cause}, so {self._guarantee.model_text} cannot give it; "
                "correct the value, or choose laws that fit the data"
            ) from None
        self._rows += 1
        self.log_ratio, rule = log_ratio, self._rule
        return bool(
            rule.scan((rule.score(value, log_ratio),), self._run, self._coins.random, False)
        )

    def run(self, xs: Iterable[object], restart: bool = False) -> list[int]:
        """Take observations up to the first alarm, or all with `restart`; give the alarms' rows.

        The alarms and the state are those that `update` on each would give. An iterator is not
        read past the alarm that ends the call.
        """
        before = replace(self._run), self._rows, self._skipped, self.log_ratio
        coins = self._coins.getstate()
        alarms: list[int] = []
        try:
            for block in blocks(xs, restart):
                self._take(block, restart, alarms)
                if alarms and not restart:
                    break
        except InputError:
            self._run, self._rows, self._skipped, self.log_ratio = before
            self._coins.setstate(coins)
            raise
        return alarms

    def _take(self, block: Any, restart: bool, alarms: list[int]) -> None:
        if isinstance(block, np.ndarray) and self._take_array(block, restart, alarms):
            return
        for x in block:
            if self.update(x):
                alarms.append(self._rows)
                if not restart:
                    return

    def _take_array(self, xs: Floats, restart: bool, alarms: list[int]) -> bool:
        """Take a block at once. False, with nothing taken, if it needs `update`'s care."""
        with np.errstate(all="ignore"):
            rows = np.flatnonzero(~np.isnan(xs)) if self._skip_missing else np.arange(len(xs))
            values = xs[rows]
            logs = self._observations.many(values)
            if not (len(rows) and np.isfinite(values).all()) or np.isnan(logs).any():
                return False
            scores = self._rule.scores(values, logs)
        places = self._rule.scan(scores, self._run, self._coins.random, restart)
        alarms += (rows[np.array(places, dtype=np.intp) - 1] + (self._rows + 1)).tolist()
        stopped = bool(places) and not restart
        used = places[0] if stopped else len(rows)
        taken = int(rows[used - 1]) + 1 if stopped else len(xs)
        self._rows += taken
        self._skipped += taken - used
        self.log_ratio = float(logs[used - 1])
        return True

    def _skip(self, value: float) -> bool:
        if not math.isnan(value):
            raise self._bad("the value is infinite, or too large for a float; correct it")
        if not self._skip_missing:
            raise self._bad(
                "the value is missing (empty, nan or NA); fill it in, or skip such rows with "
                "--skip-missing (skip_missing=True in Python)"
            )
        self._rows += 1
        self._skipped += 1
        return False

    def _bad(self, problem: str) -> BadObservation:
        return BadObservation(self._rows + 1, problem)

    def to_json(self) -> str:
        """The state, with the coins', for `restore`."""
        return json.dumps(
            {
                "state_version": STATE_VERSION,
                "rule": self._guarantee.fingerprint,
                "rows": self._rows,
                "skipped": self._skipped,
                "time": self._run.time,
                "position": self._run.position,
                "seed": str(self._seed),
                "coins": self._coins.getstate()[1],
            }
        )

    def restore(self, state: str | bytes) -> None:
        """Go on from a state that `to_json` gave, on a detector with the same rule."""
        coins = random.Random()
        try:
            saved = json.loads(state)
            version, rule = saved["state_version"], saved["rule"]
            if version == STATE_VERSION:
                counts = rows, skipped, time = saved["rows"], saved["skipped"], saved["time"]
                position, seed = saved["position"], parse_seed(str(saved["seed"]))
                coins.setstate((3, tuple(saved["coins"]), None))
                if not all(type(n) is int and 0 <= n < 2**62 for n in counts) or skipped > rows:
                    raise ValueError
                if rule == self._guarantee.fingerprint and not self._rule.has_state(time, position):
                    raise ValueError
        except (TypeError, ValueError, LookupError, OverflowError, RecursionError):
            raise InputError(
                "the state is damaged or is not a detector's; give the text that to_json() returned"
            ) from None
        if version != STATE_VERSION:
            raise InputError("the state was saved by a newer release; upgrade pollak-verify")
        if rule != self._guarantee.fingerprint:
            raise InputError(
                "the state was saved by a detector with another rule; make this one from the same "
                "certificate, or the same laws, rule and threshold"
            )
        self._run, self._coins, self._seed = Run(time, position), coins, seed
        self._rows, self._skipped, self.log_ratio = rows, skipped, None

    @property
    def observations(self) -> int:
        """How many rows held an observation."""
        return self._rows - self._skipped

    @property
    def skipped(self) -> int:
        """How many rows were missing."""
        return self._skipped

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def statistic(self) -> float | None:
        """The statistic at the latest observation; None before one is taken."""
        return self.reading()[0]

    @property
    def boundary(self) -> float | None:
        """What `statistic` was compared with; None where a coin alone decided."""
        return self.reading()[1]

    def reading(self) -> tuple[float | None, float | None]:
        """`statistic` and `boundary`."""
        if self.log_ratio is None:
            return None, None
        run = self._run
        return self._rule.reading(run.earlier_time, run.earlier_position, self.log_ratio)

    @property
    def certified(self) -> bool:
        """Whether `arl` and `risk` are proved bounds. Otherwise they are estimates."""
        return self._guarantee.certified

    @property
    def arl(self) -> Fraction | float:
        """The mean time to a false alarm is at least this."""
        return self._guarantee.arl

    @property
    def risk(self) -> Fraction | float:
        """The mean delay is at most this, whenever the change comes."""
        return self._guarantee.risk

    def to_dict(self) -> dict[str, Any]:
        """The rule and its guarantee."""
        return self._guarantee.to_dict() | {"seed": self._seed}

    def headline(self) -> str:
        return f"detector after row {self._rows}" if self._rows else "detector, ready"

    def rows(self) -> list[tuple[str, str]]:
        return [*self._guarantee.rows(), ("seed", str(self._seed))]
