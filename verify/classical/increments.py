"""The law of log L as a piecewise polynomial, from a model's two distribution functions.

One function serves both laws: G = F_inf + F_0 has dF_inf = dG / (1 + L) and dF_0 = L dF_inf.
That keeps the relative accuracy of the far right tail of F_inf, which decides the ARL. Any other
score has no such link between its two laws, so each has its own polynomials on the same panels.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.core.pulse import pulse

_DEGREE = 10
_POINTS = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_REACH = 100.0  # of log L: past it L counts as 0, or stops the rule at once
_AREAS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)  # between G and its polynomial, per panel and sd
_MAX_PANELS = 600
_MAX_CORNERS = 6

Cdfs = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Increments:
    edges: Floats
    slopes: Floats  # by degree, function and panel, the Chebyshev series of d/dt on [-1, 1]
    masses: Floats  # by function and panel; the functions are G alone, or the two laws'
    below: Floats  # by law, the mass below the first edge
    above: float  # the first law's mass above the last
    corners: Floats  # where G is not smooth, the sharpest first
    error: float  # about the relative error that the table causes in a mean time

    @property
    def least(self) -> float:
        return -np.inf if self.below[0] > 1e-14 else float(self.edges[0])

    @property
    def has_atoms(self) -> bool:
        return bool(self.masses[:, np.diff(self.edges) < 1e-12].sum() > 1e-4)

    def by_law(self, amounts: Floats, scores: Floats) -> Floats:
        """From amounts of each function at the scores, those of each law."""
        if len(amounts) == 2:
            return amounts
        ratios = np.exp(scores)
        pre = amounts[0] / (1 + ratios)
        return np.stack([pre, pre * ratios])

    def atoms(self) -> tuple[Floats, Floats, Floats] | None:
        """The score with its probabilities under both laws, if it has no continuous part."""
        point = (np.diff(self.edges) < 1e-12) & (self.masses.sum(axis=0) > 0)
        if np.abs(self.masses[:, ~point]).sum() > 1e-9:
            return None
        logs = (self.edges[:-1] + self.edges[1:])[point] / 2
        pre, post = self.by_law(self.masses[:, point], logs)
        lowest = max(1 - pre.sum() - self.above, 0)
        return np.append(-np.inf, logs), np.append(lowest, pre), np.append(self.below[1], post)


def tabulate(cdfs: Cdfs, strength: float, is_log_ratio: bool, jumps: Sequence[float]) -> Increments:
    """As closely as the distribution functions allow: a user's may be noisy or interpolated.

    Any `jumps` that are known get a narrow panel at once, and save the many that would lead there.
    """
    scale = min(strength, 1.0)
    for area in _AREAS:
        table = _panels(cdfs, scale, area, jumps)
        if table is not None:
            return _assemble(
                table, is_log_ratio, scale, max(1e-10 / scale**0.5, 1e3 * area / scale)
            )
    raise InputError(
        "the model's distribution functions are too rough to tabulate; compute them more precisely"
    )


def _panels(cdfs: Cdfs, scale: float, area: float, jumps: Sequence[float]) -> Floats | None:
    """Halve panels until G is a polynomial on each. A row is two ends, then G, then F_inf."""
    half = np.geomspace(scale, _REACH, 12)
    around = np.add.outer([x for x in jumps if abs(x) < _REACH], [-4e-14, 4e-14]).ravel()
    edges = np.concatenate([-half, half])
    edges = np.union1d([x for x in edges if not (np.abs(around - x) < 1e-12).any()], around)
    low, high = edges[:-1], edges[1:]
    done: list[Floats] = []
    with_mass = 0
    while len(low):
        if len(low) + with_mass > _MAX_PANELS:
            return None
        widths = high - low
        points = low[:, None] + widths[:, None] * (_POINTS + 1) / 2
        points[:, -1] = high
        pulse()
        first, second = (cdf.reshape(points.shape) for cdf in cdfs(points.ravel()))
        values = first + second
        masses = np.abs(values[:, -1] - values[:, 0])
        misfit = np.abs((values - values[:, :1]) @ _TO_SERIES[-2:].T).sum(axis=1)
        fits = (misfit < area / 5) | (misfit * widths < area * scale)
        # A lone jump is followed to the end, so that atoms can be told from a continuous part.
        fits &= np.count_nonzero(np.diff(values), axis=1) != 1
        fits |= (widths < 1e-13) | (np.ptp(values, axis=1) < area / 10)
        done.append(np.column_stack([low, high, values, first])[fits])
        with_mass += int(np.count_nonzero(masses[fits]))
        low, high = low[~fits], high[~fits]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    table = np.vstack(done)
    return table[np.argsort(table[:, 0])]


def _assemble(table: Floats, is_log_ratio: bool, scale: float, error: float) -> Increments:
    low, high, (values, first) = table[:, 0], table[:, 1], np.hsplit(table[:, 2:], 2)
    widths, masses = high - low, values[:, -1] - values[:, 0]
    padded = np.pad(widths, 1, constant_values=np.inf)
    narrowest = (widths < 0.7 * padded[:-2]) & (widths < 1.4 * padded[2:]) & (widths < scale / 300)
    order = np.flatnonzero(narrowest)
    order = order[np.argsort(widths[order], kind="stable")]
    # Panels widen in proportion to their distance from a corner: much narrower means another one.
    corners: list[float] = []
    for place, width in zip(high[order], widths[order], strict=True):
        if len(corners) < _MAX_CORNERS and all(abs(place - x) > 30 * width for x in corners):
            corners.append(place)
    # A run of panels without mass becomes one panel; at either end it is dropped.
    full = masses != 0
    if not full.any():
        full[0] = True
    used = np.flatnonzero(full)
    keep = full | np.append(False, full[:-1])
    keep[used[-1] + 1 :] = False
    functions = values[None] if is_log_ratio else np.stack([first, values - first])
    rises = functions[:, keep] - functions[:, keep, :1]
    below = functions[:, used[0], 0]
    return Increments(
        np.append(low[keep], high[used[-1]]),
        chebyshev.chebder(np.einsum("dk,fpk->dfp", _TO_SERIES, rises)),
        rises[:, :, -1],
        np.append(below, 0)[:2],
        0.0 if is_log_ratio else max(1 - float(first[used[-1], -1]), 0),
        np.array(corners),
        error,
    )
