"""A pandas or polars frame, or a pandas Series, as a labelled series. Neither is imported."""

from __future__ import annotations

from datetime import datetime, time
from typing import Any

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.data.cautions import Cautions
from verify.data.dates import is_date
from verify.data.order import SAMPLE, Order, WrittenOrder, report, runs_backward
from verify.data.series import Series
from verify.data.survey import Holds, Survey


def is_frame(data: object) -> bool:
    return hasattr(type(data), "columns") and hasattr(data, "head")


def has_index(data: object) -> bool:
    return hasattr(data, "iloc")


class Labelled(Series):
    """Values with a label for each, which is turned into text only when it is asked for."""

    def __init__(self, values: Any, labels: Any, reverse: bool, cautions: Cautions) -> None:
        self.name, self.label_name = (_name(column) for column in (values, labels))
        if has_index(labels):
            labels = labels.array
        if reverse:
            values = values.iloc[::-1] if has_index(values) else values[::-1]
            labels = None if labels is None else labels[::-1]
        super().__init__(values)
        self._labels, self._cautions, self._reviewed = labels, cautions, 0
        self._times = None if labels is None else _times(labels)
        self._order = Order(np.zeros(0) if self._times is None else self._times[:SAMPLE])
        self._written: WrittenOrder | None = None
        if self._times is None and labels is not None:
            sample = [_text(label) for label in labels[:SAMPLE]]
            if sample and is_date(sample[0]):
                self._written = WrittenOrder(sample, cautions)
        if (self._written and self._written.newest_first) or (
            self._times is not None and runs_backward(self._times[:SAMPLE])
        ):
            cure = "leave out reverse" if reverse else "sort them, or give reverse=True"
            raise InputError(f"the rows would be read newest first; {cure}")

    def label_of(self, row: int, seen: str | None = None) -> str | None:
        return None if self._labels is None else _text(self._labels[row - 1]) or None

    def review(self, rows: int) -> Floats | None:
        taken = slice(self._reviewed, self._reviewed + rows)
        self._reviewed += rows
        if self._written is not None:
            return self._written.take([_text(label) for label in self._labels[taken]])
        if self._times is None:
            return None
        self._order.take(self._times[taken])
        report(self._order, self.label_of, self._cautions)
        return self._times[taken]


def frame_series(
    frame: Any, column: str | int | None, label: str | int | None, reverse: bool, cautions: Cautions
) -> Labelled:
    """One column of a frame, chosen and labelled as in a file, unless it has an index."""
    if not hasattr(frame, "shape"):
        raise InputError("the frame is lazy; pass the result of its collect()")
    names = [str(name) for name in frame.columns]

    def taken(place: int) -> Any:
        return frame.iloc[:, place] if has_index(frame) else frame.to_series(place)

    survey = Survey(names, len(names), "the frame")
    columns = ([_text(cell) for cell in taken(k).head(SAMPLE)] for k in range(len(names)))
    survey.add(map(list, zip(*columns, strict=True)))
    column, label = (None if name is None else str(name) for name in (column, label))
    choice = survey.choose(column, label)
    if column is None:
        survey.doubt(choice, label is not None, cautions)
    labels = index_of(frame) if label is None else None
    is_numbered = labels is None or (labels.name is None and labels.dtype.kind in "iu")
    is_data = label is None and choice.label in survey.places(Holds.NUMBERS)
    if (
        choice.label is not None
        and not is_data
        and (labels is None or (is_numbered and choice.time))
    ):
        labels = taken(choice.label)
    return Labelled(taken(choice.values), labels, reverse, cautions)


def index_of(data: Any) -> Any:
    """A pandas index; None if there is none, or if it only counts the rows from 0."""
    if not has_index(data):
        return None
    index = data.index
    is_default = (getattr(index, "start", None), getattr(index, "step", None)) == (0, 1)
    return None if is_default and index.name is None else index


def _name(column: Any) -> str | None:
    name = getattr(column, "name", None)
    return None if name is None else str(name) or None


def _text(cell: Any) -> str:
    if cell is None or type(cell).__name__ in ("NaTType", "NAType"):
        return ""
    if isinstance(cell, tuple):
        return ", ".join(map(_text, cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell).strip()


def _times(labels: Any) -> Floats | None:
    """Seconds since 1970, if the labels are of a type for dates."""
    if hasattr(labels, "to_timestamp"):  # periods
        labels = labels.to_timestamp()
    if getattr(labels, "tz", None) is not None:
        is_daily = (labels[:SAMPLE] == labels[:SAMPLE].normalize()).all()
        labels = labels.tz_localize(None) if is_daily else labels.tz_convert(None)
    if np.asarray(labels[:1]).dtype.kind != "M":
        return None
    since_1970 = np.asarray(labels).astype("datetime64[us]") - np.datetime64(0, "us")
    return since_1970 / np.timedelta64(1, "s")
