"""The figure of `pollak detect --plot`: the data above, the statistic and its boundary below."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from verify.core.arrays import Floats
from verify.data.dates import DAY
from verify.detectors.records import History
from verify.detectors.watching import Watch
from verify.laws.base import Law
from verify.report.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_POINTS, _MAX_MARKERS, _MAX_CHANGES, _TICKS = 4000, 300, 100, 6  # more would be a blur
_LAST_YEAR = 9999
_LARGEST = 1e100  # axes overflow well before floats do
_DECADES = 4  # of the statistic that are shown above the boundary, and below 1


def detection_figure(watch: Watch) -> Figure:
    history, detector = watch.history, watch.detector
    assert history is not None
    size = len(history.numbers)  # an interrupt may have left the last row half recorded
    figure = new_figure(8, 5.5)
    above, below = figure.subplots(2, sharex=True)
    places = _lay_out_axis(below, history, watch.series.label_name)
    values = np.array(history.values[:size]).clip(-_LARGEST, _LARGEST)
    statistics, boundaries = _in_view(history, size, detector.is_linear)
    alarms, changes = (np.array(rows, np.intp) - 1 for rows in (history.alarms, history.changes))
    alarms = alarms[:: len(alarms) // _MAX_POINTS + 1]

    marker = "." if size <= _MAX_MARKERS else ""
    above.plot(*_thinned(places, values), color="0.3", linewidth=0.8, marker=marker)
    above.set_ylabel(watch.series.name or "observation", parse_math=False)
    if detector.laws is not None:
        _draw_means(above, detector.laws)
    below.plot(*_thinned(places, statistics), linewidth=1, marker=marker, label="statistic")
    below.plot(*_thinned(places, boundaries), "--", color="tab:orange", label="boundary")
    for axes, series in ((above, values), (below, statistics)):
        if len(alarms):
            axes.plot(places[alarms], series[alarms], "o", color="tab:red", ms=5, label="alarm")
        for change in changes[:_MAX_CHANGES]:
            axes.axvline(places[change], color="tab:red", ls=":", lw=1, label="estimated change")
    if np.isfinite(statistics).any() and not detector.is_linear:
        below.set_yscale("log")
    below.set_ylabel("statistic")
    entries = {line.get_label(): line for line in (*above.lines[1:], *below.lines)}
    figure.legend(handles=entries.values(), loc="outside lower center", ncols=6, fontsize="x-small")
    title = "{model}\n{guarantee},\nfor {assumes}".format(**dict(detector.rows()))
    above.set_title(title, fontsize="small", parse_math=False, wrap=True)
    return figure


def _lay_out_axis(axes: Axes, history: History, name: str | None) -> Floats:
    """The rows' places: their labels if these are rising dates or numbers, or else their order."""
    from matplotlib import dates

    numbers, times = np.array(history.numbers), np.array(history.times)
    axes.set_xlabel(name or "", parse_math=False)
    is_dated = len(times) == len(numbers) and _rises(times)
    if _rises(numbers) and not (is_dated and numbers[0] > _LAST_YEAR):  # 20250301 is no number
        return numbers
    if is_dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.AutoDateFormatter(locator))  # type: ignore[no-untyped-call]
        return times / DAY + dates.date2num(np.datetime64(0, "s"))  # type: ignore[no-untyped-call]
    if history.names:
        rows = list(history.names)[:: len(history.names) // _TICKS + 1]
        texts = ("".join(filter(str.isprintable, history.names[row][:20])) for row in rows)
        axes.set_xticks(rows, list(texts), parse_math=False, fontsize="small")
    else:
        axes.set_xlabel("row")
    return np.arange(1.0, len(numbers) + 1)


def _rises(places: Floats) -> bool:
    bounded = len(places) > 1 and (np.abs(places) < _LARGEST).all()
    return bool(bounded and (np.diff(places) >= 0).all() and places[-1] > places[0])


def _in_view(history: History, size: int, linear: bool) -> tuple[Floats, Floats]:
    """The statistic, cut off where it is far from the boundary, and the boundary."""
    boundaries = np.array(history.boundaries[:size])
    boundaries[~(boundaries > 0)] = np.nan
    least = 0 if linear else np.fmin.reduce(boundaries, initial=1) / 10**_DECADES
    most = np.fmax.reduce(boundaries, initial=1) * 10**_DECADES
    return np.array(history.statistics[:size]).clip(least, most), boundaries


def _draw_means(axes: Axes, laws: tuple[Law, Law]) -> None:
    """Or the medians, if a law has no mean."""
    name, levels = "mean", [float(law.floats.mean()) for law in laws]
    if not np.isfinite(levels).all():
        name, levels = "median", [float(law.floats.median()) for law in laws]
    for level, when, color in zip(levels, ("before", "after"), ("green", "purple"), strict=True):
        shown = min(max(level, -_LARGEST), _LARGEST)
        axes.axhline(shown, color=f"tab:{color}", linewidth=1, label=f"{name} {when}")


def _thinned(places: Floats, series: Floats) -> tuple[Floats, Floats]:
    """At most about `_MAX_POINTS` points, which keep each stretch's least and largest value."""
    if len(series) <= _MAX_POINTS:
        return places, series
    starts = np.arange(0, len(series), 2 * len(series) // _MAX_POINTS)
    ends = np.column_stack([extreme.reduceat(series, starts) for extreme in (np.fmin, np.fmax)])
    return places[starts].repeat(2), ends.ravel()
