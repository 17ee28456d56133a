"""The paper's four figures, recomputed at fewer points. They need matplotlib."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from proofs_checks.paper import experiments
from proofs_checks.paper.experiments import ARL, EXPONENTIAL, RULES, normal, risk, truncated_value
from verify import symbolic
from verify.core.clock import Progress
from verify.report.figures import new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Point = TypeVar("_Point")

_ARLS = [*map(Fraction, ("1.2", "1.6", "2", "2.5", "3", "4"))]
_ORDERS = (10, 15, 23, 29, 30, 45, 100)
_SHIFTS = ("0.03", "0.05", "0.1", "0.2", "0.5", "1", "2")


class Picture(NamedTuple):
    """A figure as SVG, for the check with this `id`. `svg` is None without matplotlib."""

    id: str
    caption: str
    svg: bytes | None


def _counted(points: Iterable[_Point], progress: Progress) -> Iterator[_Point]:
    listed = list(points)
    for number, point in enumerate(listed, 1):
        progress(f"point {number} of {len(listed)}")
        yield point


def _separation(axes: Axes, progress: Progress) -> None:
    derivation, arls = symbolic.gsr_separation(), [1 + Fraction(k, 20) for k in range(1, 61)]
    minimax, least = (
        [float(derivation[name].evaluate(6, gamma=arl)) for arl in _counted(arls, progress)]
        for name in ("value", "gsr_value")
    )
    places = [*map(float, arls)]
    axes.plot(places, least, "C0--", label="best constant-threshold SR")
    axes.plot(places, minimax, "k", label="$V_P$")
    axes.fill_between(places, minimax, least, color="C0", alpha=0.15)
    axes.set(xlabel=r"ARL $\gamma$", ylabel="Pollak risk")


def _margins(axes: Axes, progress: Progress) -> None:
    margins = [
        [
            risk(EXPONENTIAL, arl, rule).value
            - float(truncated_value(EXPONENTIAL, arl, experiments.EXPONENTIAL_ORDER).upper)
            for rule in RULES
        ]
        for arl in _counted(_ARLS, progress)
    ]
    axes.plot([*map(float, _ARLS)], margins, ".-", label=list(RULES.values()))
    star = float(symbolic.exponential_rules()["gamma_star"].expression)
    axes.axvline(star, color="0.4", linestyle=":", label=r"$\gamma_*$")
    axes.set(xlabel=r"ARL $\gamma$", ylabel=r"margin $J_P - r_{\gamma,200}$")


def _convergence(axes: Axes, progress: Progress) -> None:
    laws = normal(experiments.WEAK_SHIFT)
    for colour, (rule, name) in enumerate(RULES.items()):
        axes.axhline(risk(laws, ARL, rule).value, color=f"C{colour}", label=name)
    values = [float(truncated_value(laws, ARL, n).upper) for n in _counted(_ORDERS, progress)]
    axes.plot(_ORDERS, values, "k.-", label="$r_{10,N}$")
    axes.set(xlabel="order $N$", ylabel="Pollak risk")


def _gains(axes: Axes, progress: Progress) -> None:
    gains = [
        [experiments.gain(shift, rule).value for rule in RULES]
        for shift in _counted(_SHIFTS, progress)
    ]
    places = [*map(float, _SHIFTS)]
    axes.plot(places, gains, ".-", label=[f"over {name}" for name in RULES.values()])
    axes.set(xscale="log", xlabel=r"shift $\theta$", ylabel="gain (%)")
    axes.set_xticks(places, _SHIFTS)


_FIGURES: list[tuple[str, Callable[[Axes, Progress], None], str]] = [
    ("P", _separation, "The Bernoulli example. Both curves are exact, and the gap is shaded."),
    ("9.2", _margins, "The exponential example. A positive margin shows a rule is not minimax."),
    ("9.3", _convergence, r"A normal mean shift of 0.05 at $\gamma = 10$."),
    ("9.3", _gains, r"The gain $100 (J_P - r_{10,100}) / J_P$ for a normal mean shift."),
]


def pictures(ids: Iterable[str], progress: Progress) -> Iterator[Picture]:
    """The figures that belong to these checks."""
    wanted = set(ids)
    for number, (id, draw, caption) in enumerate(_FIGURES, 1):
        if id in wanted:
            yield Picture(id, f"Figure {number}. {caption}", _drawn(draw, number, progress))


def _drawn(draw: Callable[[Axes, Progress], None], number: int, progress: Progress) -> bytes | None:
    if find_spec("matplotlib") is None:
        return None
    figure = new_figure(5.2, 3.5)
    axes = figure.subplots()
    draw(axes, lambda step: progress(f"drawing figure {number}: {step}"))
    axes.legend()
    with TemporaryDirectory(prefix="pollak-") as folder:
        save_figure(figure, path := Path(folder, "figure.svg"))
        return path.read_bytes()
