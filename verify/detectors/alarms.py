"""What `detect` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from verify.core.results import Readable
from verify.data.cautions import row_text
from verify.detectors.online import Detector

_SHOWN_ALARMS = 10


class _AlarmFields(NamedTuple):
    index: int  # type: ignore[assignment]
    label: str | None
    value: float
    statistic: float
    boundary: float | None


class Alarm(_AlarmFields):
    """The tuple (index, label, value, statistic, boundary). `index` counts all data rows from 1.

    The attributes `change_index` and `change_label` are an estimate of the first changed row: the
    one, since the last alarm, from which the product of the likelihood ratios is largest.
    """

    change_index: int | None = None
    change_label: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {
            "change_index": self.change_index,
            "change_label": self.change_label,
            "change_is_estimate": True,
        }

    @property
    def place(self) -> str:
        return row_text(self.index, self.label)

    def __str__(self) -> str:
        text = f"alarm at {self.place}: value {self.value:.10g}"
        if self.boundary is not None:
            text += f", statistic {self.statistic:.6g}, boundary {self.boundary:.6g}"
        if self.boundary is None or not self.statistic > self.boundary * (1 - 1e-9):
            text += ", by the rule's coin"
        if self.change_index is not None:
            text += f"; change estimated at {row_text(self.change_index, self.change_label)}"
        return text


@dataclass(frozen=True, repr=False)
class Detection(Readable):
    """The `alarms` and `warnings` on a series, and the `detector` as the last row left it."""

    alarms: tuple[Alarm, ...]
    alarm_count: int
    observations: int
    skipped: int
    column: str | None
    detector: Detector = field(compare=False)
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `pollak detect --json` prints."""
        return {
            "alarms": [alarm.to_dict() for alarm in self.alarms],
            "observations": self.observations,
            "skipped": self.skipped,
            "column": self.column,
            "warnings": list(self.warnings),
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
        return rows + self.detector.rows() + [("warning", text) for text in self.warnings]


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
