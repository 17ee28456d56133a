"""The figure of `compare`: each rule's delay against the change time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from verify.classical.evaluation import Evaluation
from verify.core.bound import Bound
from verify.core.exact import number_text
from verify.report.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES = (("#0072B2", "-"), ("#E69F00", "-"), ("#D55E00", "-"), ("#009E73", "--"))


def delay_figure(rules: Mapping[str, Evaluation], value: Bound) -> Figure:
    """All the curves, and beside them a close view of those near V_P."""
    figure = new_figure(10, 4.2)
    whole, close = figure.subplots(1, 2)
    lower, upper = float(value.lower), float(value.upper)
    last = max(5 * upper, 10, *(2 * (rule.worst_change_time or 0) for rule in rules.values()))
    times = np.unique(np.round(last * np.linspace(0, 1, 150) ** 2)).astype(int).tolist()
    for (label, rule), (colour, dashes) in zip(rules.items(), _STYLES, strict=True):
        delays = np.array(list(rule.delays_at(times).values()), dtype=float)
        for axes in (whole, close):
            axes.plot(times, delays, dashes, color=colour, label=f"{label}, risk {rule.risk:.5g}")
    proved = "certified" if value.certified else "estimated"
    for axes in (whole, close):
        axes.axhspan(lower, upper, color="0.8")
        axes.axhline(lower, color="black", ls=":", label=f"$V_P$ = {lower:.5g} ({proved})")
        axes.set(xlabel=r"change time $\nu$", xlim=(0, times[-1]))
    margin = 1.5 * max(sorted(rule.risk for rule in rules.values())[1] - lower, 1e-4 * lower)
    close.set(ylim=(lower - margin, lower + margin), title="Near the minimax value")
    close.ticklabel_format(axis="y", useOffset=False)
    whole.set(ylabel=r"delay $E_\nu[T - \nu \mid T > \nu]$", title="Estimated delays")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(f"{value.rows()[0][1]}, ARL {number_text(value.arl)}", parse_math=False)
    return figure
