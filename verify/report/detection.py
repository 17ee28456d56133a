"""The figure of `pollak detect --plot`: the data above, the statistic and its boundary below."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from verify.core.arrays import Floats
from verify.detectors.watching import Watch
from verify.report.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_POINTS = 4000
_LARGEST = 1e100  # axes overflow well before floats do
_DECADES = 4  # of the statistic that are shown above the boundary, and below 1


def detection_figure(watch: Watch) -> Figure:
    trace, column = watch.trace, watch.column
    assert trace is not None
    size = len(trace.labels)  # an interrupt may have left the last row half recorded
    places, axis = np.array(trace.labels), (column and column.label_name) or "label"
    if not (len(places) and (np.abs(places) < _LARGEST).all() and (np.diff(places) >= 0).all()):
        places, axis = np.arange(1.0, len(places) + 1), "row"
    values = np.array(trace.values[:size]).clip(-_LARGEST, _LARGEST)
    boundaries = np.array(trace.boundaries[:size])
    boundaries[~(boundaries > 0)] = np.nan
    least = np.fmin.reduce(boundaries, initial=1) / 10**_DECADES
    most = np.fmax.reduce(boundaries, initial=1) * 10**_DECADES
    statistics = np.array(trace.statistics[:size]).clip(least, most)
    alarms = np.array(trace.alarms, dtype=np.intp) - 1
    alarms = alarms[:: len(alarms) // _MAX_POINTS + 1]

    figure = new_figure(8, 5.5)
    above, below = figure.subplots(2, sharex=True)
    marker = "." if len(values) <= 300 else ""
    above.plot(*_thinned(places, values), color="0.3", linewidth=0.8, marker=marker)
    above.set_ylabel((column and column.name) or "observation", parse_math=False)
    below.plot(*_thinned(places, statistics), linewidth=1, marker=marker, label="statistic")
    below.plot(*_thinned(places, boundaries), "--", color="tab:orange", label="boundary")
    for axes, series in ((above, values), (below, statistics)):
        if len(alarms):
            axes.plot(places[alarms], series[alarms], "o", color="tab:red", ms=5, label="alarm")
    if np.isfinite(statistics).any():
        below.set_yscale("log")
    below.set_ylabel("statistic")
    below.set_xlabel(axis, parse_math=False)
    below.legend(loc="upper left", ncols=3, fontsize="small")
    rows = dict(watch.detector.rows())
    title = "{model}\n{guarantee},\nfor {assumes}".format(**rows)
    above.set_title(title, fontsize="small", parse_math=False, wrap=True)
    return figure


def _thinned(places: Floats, series: Floats) -> tuple[Floats, Floats]:
    """At most about `_MAX_POINTS` points, which keep each stretch's least and largest value."""
    if len(series) <= _MAX_POINTS:
        return places, series
    starts = np.arange(0, len(series), 2 * len(series) // _MAX_POINTS)
    ends = np.column_stack([extreme.reduceat(series, starts) for extreme in (np.fmin, np.fmax)])
    return places[starts].repeat(2), ends.ravel()
