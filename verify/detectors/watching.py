"""A detector at work on a series, and what `detect` returns."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from verify.core.results import Readable
from verify.data.reader import Column
from verify.data.values import BadObservation, as_float
from verify.detectors.online import Detector

_SHOWN_ALARMS = 10


class Alarm(NamedTuple):
    """`index` counts the data rows from 1, missing ones included."""

    index: int  # type: ignore[assignment]
    label: str | None
    value: float
    statistic: float
    boundary: float | None

    @property
    def place(self) -> str:
        label = "".join(c if c.isprintable() else "?" for c in self.label or "")
        return f"row {self.index} ({label})" if label else f"row {self.index}"

    def __str__(self) -> str:
        text = f"alarm at {self.place}: value {self.value:.10g}"
        if self.boundary is None:
            return f"{text}, by the rule's coin"
        text += f", statistic {self.statistic:.6g}, boundary {self.boundary:.6g}"
        return (
            text if self.statistic > self.boundary * (1 - 1e-9) else f"{text}, by the rule's coin"
        )


@dataclass(frozen=True, repr=False)
class Detection(Readable):
    """The `alarms` on a series, and the `detector` as the last row that was read left it."""

    alarms: tuple[Alarm, ...]
    alarm_count: int
    observations: int
    skipped: int
    column: str | None
    detector: Detector = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `pollak detect --json` prints."""
        return {
            "alarms": [alarm._asdict() for alarm in self.alarms],
            "observations": self.observations,
            "skipped": self.skipped,
            "column": self.column,
            **self.detector.to_dict(),
        }

    def headline(self) -> str:
        alarms = _counted(self.alarm_count, "alarm") if self.alarm_count else "no alarm"
        return f"{alarms} in {_counted(self.observations, 'observation')}"

    def rows(self) -> list[tuple[str, str]]:
        rows = []
        if self.alarms:
            places = [alarm.place for alarm in self.alarms[:_SHOWN_ALARMS]]
            rows.append(("alarms", ", ".join(places + ["..."] * (self.alarm_count > len(places)))))
        if self.skipped:
            rows.append(("skipped", _counted(self.skipped, "missing value")))
        if self.column is not None:
            rows.append(("column", repr(self.column)))
        return rows + self.detector.rows()


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


class Trace:
    """By row, what a plot shows; nan where there is nothing."""

    def __init__(self) -> None:
        self.values, self.statistics, self.boundaries = array("d"), array("d"), array("d")
        self.labels = array("d")  # nan unless the label is a number, such as a year
        self.alarms = array("q")

    def add(self, value: float, label: str | None, detector: Detector) -> None:
        self.values.append(value)
        for series, number in (
            (self.statistics, detector.statistic),
            (self.boundaries, detector.boundary),
        ):
            series.append(math.nan if number is None or math.isnan(value) else number)
        try:
            self.labels.append(float((label or "").replace(",", ".")))
        except ValueError:
            self.labels.append(math.nan)


class Watch:
    """Iterates over the alarms, each as soon as its row is read, and keeps none of them."""

    def __init__(
        self, detector: Detector, series: Iterable[object], restart: bool, traced: bool
    ) -> None:
        self.detector, self._series, self._restart = detector, series, restart
        self.column = series if isinstance(series, Column) else None
        self.trace = Trace() if traced else None
        self._alarm_count = 0

    def __iter__(self) -> Iterator[Alarm]:
        detector, column, trace = self.detector, self.column, self.trace
        for row, x in enumerate(self._series, 1):
            try:
                alarmed = detector.update(x)
            except BadObservation as error:
                raise error if column is None else column.error(error.problem) from None
            if trace is not None:
                trace.add(as_float(x, row), column.label if column else None, detector)
            if alarmed:
                self._alarm_count += 1
                if trace is not None:
                    trace.alarms.append(row)
                statistic, label = detector.statistic, column.label if column else None
                assert statistic is not None
                yield Alarm(row, label or None, as_float(x, row), statistic, detector.boundary)
                if not self._restart:
                    return

    def notes(self) -> list[str]:
        """What a user should know before the first alarm."""
        notes = self.detector.to_dict()["note"], self.column and self.column.note
        return [note for note in notes if note]

    def result(self, alarms: Iterable[Alarm] = ()) -> Detection:
        """Of the rows read so far."""
        listed, detector = tuple(alarms), self.detector
        name = self.column.name if self.column else None
        return Detection(
            listed, self._alarm_count, detector.observations, detector.skipped, name, detector
        )
