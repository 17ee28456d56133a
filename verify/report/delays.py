"""The figure of `compare`: each rule's delay against the change time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from verify.classical.evaluation import Evaluation
from verify.classical.rules import RULES
from verify.core.bound import Bound
from verify.core.clock import OutOfTime
from verify.core.results import model_text
from verify.report.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = {"chart": "your chart"} | {name: kind.label for name, kind in RULES.items()}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = dict(zip(LABELS, ("#CC79A7", "#0072B2", "#E69F00", "#D55E00", "#009E73"), strict=True))
_NEAR = ("sr_r", "srp")  # at the first panel's scale these would hide the optimal rule


def delay_figure(rules: Mapping[str, Evaluation], value: Bound) -> Figure:
    """The rules that start from 0 beside the optimal one, and a close view of the other two.

    The optimal rule is drawn at V_P. That is its worst delay, and bounds all its others.
    """
    figure = new_figure(10, 4.2)
    whole, close = figure.subplots(1, 2, width_ratios=(3, 2))
    lower, upper = float(value.lower), float(value.upper)
    middle = (lower + upper) / 2
    last = max(4 * upper, 10, *(2 * (rule.worst_change_time or 0) for rule in rules.values()))
    times = np.unique(np.round(last * np.linspace(0, 1, 150) ** 2)).astype(int).tolist()
    for name, rule in rules.items():
        axes, colour = close if name in _NEAR else whole, _COLOURS[name]
        label = f"{LABELS[name]}, risk {rule.risk:.5g} ({rule.risk / middle - 1:+.2%})"
        try:
            delays = np.array(rule.rough_delays(times), dtype=float)
        except OutOfTime:
            delays, label = np.full(len(times), np.nan), f"{label}: no time to draw"
        axes.plot(times, delays, "--" if name == "chart" else "-", color=colour, label=label, lw=2)
        if rule.worst_change_time is not None and rule.head_start is not None:
            axes.plot(rule.worst_change_time, rule.risk, "o", color=colour, clip_on=False, zorder=3)
    proved = "proved" if value.certified else "estimated"
    for axes in (whole, close):
        axes.axhspan(lower, upper, color="0.8")
        label = (
            f"optimal rule: its risk $V_P$ is {proved} in {value:.6g}" if axes is whole else "$V_P$"
        )
        axes.axhline(middle, color="black", label=label, zorder=1.5)
        axes.set(xlabel=r"change time $\nu$: observations before the change", xlim=(0, times[-1]))
        axes.locator_params("x", integer=True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper right", frameon=False)
    near = [rules[name].risk - lower for name in _NEAR if name in rules]
    margin = max([*near, upper - lower, 1e-4 * lower])
    close.set(ylim=(lower - 1.5 * margin, lower + 2.2 * margin), title="Close up: the head starts")
    close.ticklabel_format(axis="y", useOffset=False)
    whole.set(ylabel="mean delay, given no false alarm", title="A rule's risk is its worst delay")
    title = f"{model_text(value.pre, value.post)}, with ARL {float(value.arl):.6g}"
    figure.suptitle(title, parse_math=False)
    return figure
