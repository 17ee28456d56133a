"""A detector at work on a series."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from verify.core.errors import InputError
from verify.data.cautions import Cautions
from verify.data.series import Series
from verify.data.values import BadObservation, as_float
from verify.detectors.alarms import Alarm, Detection
from verify.detectors.fit import Fit
from verify.detectors.online import Detector
from verify.detectors.records import History, Row

__all__ = ["Alarm", "Detection", "Watch"]

_BATCH = 8192  # rows whose dates and fit are checked together, unless the stream pauses sooner


class Watch:
    """Iterates over the alarms, each as soon as its row is read, and keeps none of them."""

    def __init__(
        self, detector: Detector, series: Series, restart: bool, cautions: Cautions
    ) -> None:
        self.detector, self.series, self._restart = detector, series, restart
        self.history: History | None = None
        self.recorders: list[Callable[[Row], None]] = []
        self._cautions, self._alarm_count = cautions, 0
        self._fit = None if detector.laws is None else Fit(detector.laws, cautions)
        self._unreviewed: list[float] = []
        series.when_idle(self._review)
        if note := detector.to_dict()["note"]:
            cautions.add("rule", note)

    def keep_history(self) -> None:
        self.history = History()
        self.recorders.append(self.history.add)

    def __iter__(self) -> Iterator[Alarm]:
        try:
            yield from self._alarms()
        finally:
            self._review()
        if not self.detector.observations:
            cause = f"all {self.detector.skipped:,} values are missing"
            raise InputError(
                f"there are no observations: {cause if self.detector.skipped else 'no rows came'}"
                "; check the data and the column"
            )

    def _alarms(self) -> Iterator[Alarm]:
        detector, series, recorders = self.detector, self.series, self.recorders
        update, keep = detector.update, self._unreviewed.append
        evidence, change, change_label = 0.0, 0, None  # the largest sum of log L, and its start
        for row, x in enumerate(series, 1):
            try:
                value = x if type(x) is float else as_float(x, row)
                alarmed = update(value)
            except BadObservation as error:
                raise series.refusal(error) from None
            keep(value)
            if value == value:  # not nan
                if evidence > 0:
                    evidence += detector.log_ratio  # type: ignore[operator]
                else:
                    evidence, change, change_label = detector.log_ratio, row, series.label  # type: ignore[assignment]
            if recorders:
                self._record(row, value, alarmed)
            if alarmed:
                yield self._alarm(row, value, change, change_label)
                if not self._restart:
                    return
                evidence = 0.0
            if not row % _BATCH:
                self._review()

    def _alarm(self, row: int, value: float, change: int, change_label: str | None) -> Alarm:
        series, (statistic, boundary) = self.series, self.detector.reading()
        assert statistic is not None
        alarm = Alarm(row, series.label_of(row, series.label), value, statistic, boundary)
        alarm.change_index, alarm.change_label = change, series.label_of(change, change_label)
        self._alarm_count += 1
        if self.history is not None:
            self.history.alarms.append(row)
            self.history.changes.append(change)
        return alarm

    def _record(self, row: int, value: float, alarmed: bool) -> None:
        label = self.series.label_of(row, self.series.label)
        if math.isnan(value):
            entry = Row(row, label, None, None, None, 0)
        else:
            entry = Row(row, label, value, *self.detector.reading(), int(alarmed))
        for record in self.recorders:
            record(entry)

    def _review(self) -> None:
        if values := self._unreviewed:
            batch = np.array(values)
            values.clear()
            with np.errstate(all="ignore"):
                times = self.series.review(len(batch))
                if self._fit is not None:
                    self._fit.take(batch)
            if self.history is not None and times is not None:
                self.history.times.frombytes(times.tobytes())

    def result(self, alarms: Iterable[Alarm] = ()) -> Detection:
        """Of the rows read so far."""
        listed, detector = tuple(alarms), self.detector
        counts = self._alarm_count, detector.observations, detector.skipped
        return Detection(listed, *counts, self.series.name, detector, tuple(self._cautions))
