"""A second checker of certificates, in bare Python: `python -I -S recheck.py cert.json`.

Exit status 0: the claim is proved. 1: a condition fails. 2: malformed, or not covered.

It follows docs/certificate.md and the proofs, with their symbols and labels, and shares no code
with the first checker. All arithmetic is on integers and fractions. Its parts are:

    1. Enclosures       3. Reading the file     5. The floor witnesses      7. The verdict
    2. Models           4. Witnesses on a grid  6. Witnesses on moving nodes
"""

from __future__ import annotations

import decimal
import json
import re
import sys
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, count, pairwise
from math import ceil, comb, floor, isqrt, lcm
from operator import le, mul
from typing import Any, NamedTuple

M = 2**62  # the unit of probabilities is 1 / M
C = 2**31  # that of coins is 1 / C
Z = 2**40  # that of delays and of ratios is 1 / Z
TOP = 2**61  # every entry of a vector is below it

# Precision decides only how much is accepted, never whether what is accepted is true.
BITS = 160  # the format asks for 82; the rest is for cancellation
FLOOR_BITS = 1400  # a claim can have 390 digits
GUARD = 32  # for the roundings within one sum

Vector = Sequence[int]


class Refused(Exception):
    """The file is malformed, or is not covered. This is no verdict on its claim."""


class Rejected(Exception):
    """A condition fails."""


def expect(holds: object, fault: str) -> None:
    if not holds:
        raise Refused(f"malformed: {fault}")


def require(holds: bool, label: str, condition: str) -> None:
    if not holds:
        raise Rejected(f"{label}: it is not so that {condition}")


# 1. Enclosures


@dataclass(frozen=True)
class Interval:
    """A real number that lies in [lo, hi]. The four operations are exact on the ends."""

    lo: Fraction
    hi: Fraction

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other: Interval) -> Interval:
        return Interval(self.lo - other.hi, self.hi - other.lo)

    def __mul__(self, other: Interval) -> Interval:
        if self.lo >= 0 and other.lo >= 0:
            return Interval(self.lo * other.lo, self.hi * other.hi)
        corners = [a * b for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Interval(min(corners), max(corners))

    def __truediv__(self, other: Interval) -> Interval:
        if other.lo <= 0 <= other.hi:
            raise Refused("not covered: the model needs more precision than this checker uses")
        return self * Interval(1 / other.hi, 1 / other.lo)

    def positive_part(self) -> Interval:
        return Interval(max(self.lo, Fraction(0)), max(self.hi, Fraction(0)))

    def rounded(self, bits: int) -> Interval:
        """Widened to multiples of 2^-bits, which keeps the fractions short."""
        one = 1 << bits
        return Interval(Fraction(floor(self.lo * one), one), Fraction(ceil(self.hi * one), one))

    def down(self) -> int:
        """A probability in units of 1 / M, rounded down."""
        return min(M, max(0, floor(self.lo * M)))

    def up(self) -> int:
        """A probability in units of 1 / M, rounded up."""
        return min(M, max(0, ceil(self.hi * M)))


def exact(value: Fraction | int) -> Interval:
    return Interval(Fraction(value), Fraction(value))


ZERO, ONE = exact(0), exact(1)


def series(x: Fraction, factor: Callable[[int], tuple[int, int]], bits: int) -> Interval:
    """The sum of a_0 = 1 and a_k = a_(k-1) x p / q, where (p, q) = factor(k) and x >= 0.

    Once a ratio x p / q is at most 1/2, all later ones must be. The terms after a_k then total at
    most a_k (1/2 + 1/4 + ...) = a_k, which is the remainder added. Each term is held as two
    integers, one rounded down and one up.
    """
    one = low = high = low_sum = high_sum = 1 << (bits + GUARD)
    numerator, denominator = x.as_integer_ratio()
    for k in count(1):
        p, q = factor(k)
        p, q = p * numerator, q * denominator
        low, high = low * p // q, -(-high * p // q)
        low_sum, high_sum = low_sum + low, high_sum + high
        if high <= low_sum >> bits and 2 * p <= q:
            break
    return Interval(Fraction(low_sum, one), Fraction(high_sum + high, one))


def exp(x: Fraction, bits: int) -> Interval:
    """exp(x) is the sum of x^k / k!, whose ratios x / k fall. It is exact at 0."""
    return series(x, lambda k: (1, k), bits) if x >= 0 else ONE / exp(-x, bits)


def decay(x: Interval, bits: int) -> Interval:
    """exp(-max(x, 0)). It is below 2^-bits if x > bits, and its slope is in [-1, 0]."""
    x = x.positive_part().rounded(bits)
    if x.lo > bits:
        return Interval(Fraction(0), Fraction(1, 1 << bits))
    return (exp(-x.lo, bits) - Interval(Fraction(0), x.hi - x.lo)).rounded(bits).positive_part()


def log(x: Fraction, bits: int) -> Interval:
    """log x = e log 2 + log f, for x = 2^e f with 1/2 < f < 2. It is exact at 1.

    With y = (f - 1) / (f + 1), log f is 2 y times the sum of y^(2k) / (2k + 1). As |y| <= 1/3,
    also for f = 2, the ratios are below 1/9.
    """

    def near_one(f: Fraction) -> Interval:
        y = (f - 1) / (f + 1)
        return exact(2 * y) * series(y * y, lambda k: (2 * k - 1, 2 * k + 1), bits)

    e = x.numerator.bit_length() - x.denominator.bit_length()
    return (exact(e) * near_one(Fraction(2)) + near_one(x / Fraction(2) ** e)).rounded(bits)


def sqrt(x: Interval, bits: int) -> Interval:
    """The root of x >= 0, from isqrt(n)^2 <= n < (isqrt(n) + 1)^2."""
    low, high = isqrt(floor(x.lo * 4**bits)), isqrt(ceil(x.hi * 4**bits)) + 1
    return Interval(Fraction(low, 1 << bits), Fraction(high, 1 << bits))


@lru_cache
def root_two_pi(bits: int) -> Interval:
    """By Euler's series, pi / 2 is the sum of k! / (1 3 ... (2k + 1)), with ratios below 1/2."""
    return sqrt(exact(4) * series(Fraction(1), lambda k: (k, 2 * k + 1), bits), bits)


def normal_cdf(x: Interval, bits: int) -> Interval:
    """Phi(x) = (1 + erf(x / sqrt 2)) / 2. It is found at a = x.lo; its slope is in [0, 1].

    Phi(a) = 1/2 + phi(a) S(a), where S(a) is the sum of a^(2k+1) / (1 3 ... (2k + 1)): both sides
    are 1/2 at 0, and S' = 1 + a S gives both the slope phi. The ratios a^2 / (2k + 1) fall.
    The tail beyond a is at most exp(-a^2 / 2), which is below 2^-bits if a^2 > 3 bits / 2.
    """
    x = x.rounded(bits)
    a, square = x.lo, x.lo * x.lo
    if 2 * square > 3 * bits:
        tail = Interval(Fraction(0), Fraction(1, 1 << bits))
        value = tail if a < 0 else ONE - tail
    else:
        s = exact(a) * series(square, lambda k: (1, 2 * k + 1), bits)
        value = exact(Fraction(1, 2)) + s / (exp(square / 2, bits) * root_two_pi(bits))
    return value.rounded(bits) + Interval(Fraction(0), x.hi - x.lo)


# 2. Models. Each takes log t to enclosures of F_inf(t) and F_0(t), the chances that L <= t.

Cdfs = Callable[[Fraction], tuple[Interval, Interval]]


class Model:
    """Two laws, of which the second gives no mass where the first gives none."""

    def cdfs(self, bits: int) -> Cdfs:
        raise NotImplementedError

    def floor(self) -> tuple[Interval, Interval]:
        """A number c <= L, and beta = P_inf(L = c)."""
        return ZERO, ZERO


@dataclass(frozen=True)
class Normal(Model):
    """N(0, 1) to N(mean, sd^2), with mean >= 0. An affine map of the data leaves L alone."""

    mean: Fraction
    sd: Fraction

    def cdfs(self, bits: int) -> Cdfs:
        mean, sd, log_sd = self.mean, self.sd, log(self.sd, bits)

        def shifted(log_t: Fraction) -> tuple[Interval, Interval]:
            x = log_t / mean + mean / 2  # log L = mean x - mean^2 / 2
            return normal_cdf(exact(x), bits), normal_cdf(exact(x - mean), bits)

        def scaled(log_t: Fraction) -> tuple[Interval, Interval]:
            # log L = x^2 / 2 - (x - mean)^2 / (2 sd^2) - log sd
            #       = a (x - vertex)^2 + mean vertex / 2 - log sd
            a, vertex = (1 - 1 / sd**2) / 2, mean / (1 - sd**2)
            square = (exact(log_t - mean * vertex / 2) + log_sd) / exact(a)
            radius = sqrt(square.positive_part(), bits)

            def chance(centre: Fraction, unit: Fraction) -> Interval:
                left, right = exact(vertex - centre) - radius, exact(vertex - centre) + radius
                within = ZERO
                if square.hi > 0:
                    within = normal_cdf(right / exact(unit), bits)
                    within -= normal_cdf(left / exact(unit), bits)
                return within if a > 0 else ONE - within

            return chance(Fraction(0), Fraction(1)), chance(mean, sd)

        return shifted if sd == 1 else scaled


@dataclass(frozen=True)
class Exponential(Model):
    """Rate 1 to `rate`, so that log L = log rate + (1 - rate) x."""

    rate: Fraction

    def cdfs(self, bits: int) -> Cdfs:
        log_rate = log(self.rate, bits)

        def at(log_t: Fraction) -> tuple[Interval, Interval]:
            x = (exact(log_t) - log_rate) / exact(1 - self.rate)
            pre, post = decay(x, bits), decay(x * exact(self.rate), bits)  # of a value above x
            return (pre, post) if self.rate > 1 else (ONE - pre, ONE - post)

        return at


@dataclass(frozen=True)
class Finite(Model):
    """Each outcome's L and its chance before the change, in rising order of L."""

    outcomes: tuple[tuple[Fraction, Fraction], ...]

    def cdfs(self, bits: int) -> Cdfs:
        ratios = [ratio for ratio, _ in self.outcomes]
        pre = [Fraction(0), *accumulate(p for _, p in self.outcomes)]
        post = [Fraction(0), *accumulate(ratio * p for ratio, p in self.outcomes)]

        def at(log_t: Fraction) -> tuple[Interval, Interval]:
            t = exp(log_t, bits)
            least, most = bisect_right(ratios, t.lo), bisect_right(ratios, t.hi)
            return Interval(pre[least], pre[most]), Interval(post[least], post[most])

        return at

    def floor(self) -> tuple[Interval, Interval]:
        c = self.outcomes[0][0]
        return exact(c), exact(sum(p for ratio, p in self.outcomes if ratio == c))


def count_cdf(mean: Fraction, trials: int | None, bits: int) -> Callable[[int], Interval]:
    """k -> P(X <= k), for a binomial count, or a Poisson count if `trials` is None.

    Outcomes are weighed against the one at the mean, outward on each side. The ratio q of one
    weight w to the last falls on the way, so those after w total at most w q / (1 - q) if q < 1.
    """
    start, one, rest = floor(mean), 1 << (bits + 2 * GUARD), 1 << GUARD

    def rise(k: int) -> Fraction:  # P(k + 1) / P(k)
        return mean / (k + 1) * (1 if trials is None else (trials - k) / (trials - mean))

    def side(ratios: Iterable[Fraction]) -> Iterator[tuple[int, int]]:
        low = high = one
        for q in ratios:
            if q < 1 and high * q <= rest * (1 - q):
                return
            low, high = floor(low * q), ceil(high * q)
            yield low, high

    below = list(side(1 / rise(k) for k in reversed(range(start))))
    weights = [*reversed(below), (one, one), *side(map(rise, count(start)))]
    lows = list(accumulate((low for low, _ in weights), initial=0))
    highs = list(accumulate((high for _, high in weights), initial=2 * rest))

    def cdf(k: int) -> Interval:
        i = min(max(0, k + 1 - start + len(below)), len(weights))
        share = Interval(Fraction(lows[i], highs[-1]), Fraction(highs[i], lows[-1]))
        return share.rounded(bits) if k >= 0 else ZERO

    return cdf


@dataclass(frozen=True)
class Counts(Model):
    """Means a to b of a Poisson count, or of a binomial one with too many trials for fractions."""

    a: Fraction
    b: Fraction
    trials: int | None

    def cdfs(self, bits: int) -> Cdfs:
        a, b, n = self.a, self.b, self.trials
        if n is None:  # log L = level + slope (k - centre)
            centre, level, slope = ZERO, exact(a - b), log(b / a, bits)
        else:
            centre, slope = exact(Fraction(n, 2)), log(b * (n - a) / (a * (n - b)), bits)
            level = centre * log(b * (n - b) / (a * (n - a)), bits)
        pre, post = count_cdf(a, n, bits), count_cdf(b, n, bits)

        def chance(cdf: Callable[[int], Interval], k: Interval) -> Interval:
            if b > a:  # of a count of at most k; else of one of at least k
                return Interval(cdf(floor(k.lo)).lo, cdf(floor(k.hi)).hi)
            return ONE - Interval(cdf(ceil(k.lo) - 1).lo, cdf(ceil(k.hi) - 1).hi)

        def at(log_t: Fraction) -> tuple[Interval, Interval]:
            k = centre + (exact(log_t) - level) / slope
            return chance(pre, k), chance(post, k)

        return at

    def floor(self) -> tuple[Interval, Interval]:
        a, b, n, bits = self.a, self.b, self.trials, FLOOR_BITS
        if n is None:
            return (decay(exact(b - a), bits), decay(exact(a), bits)) if b > a else (ZERO, ZERO)
        p, q = (1 - a / n, 1 - b / n) if b > a else (a / n, b / n)  # L is least at (q / p)^n
        return decay(exact(n) * log(p / q, bits), bits), decay(exact(n) * log(1 / p, bits), bits)


# 3. Reading the file

NUMBER = re.compile(r"[+-]?(?:\d+/0*[1-9]\d*|(?:\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d+))?)", re.ASCII)
FILE_BYTES = 64 * 2**20


def tidy(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def number(text: object, name: str) -> Fraction:
    found = NUMBER.fullmatch(tidy(text)) if isinstance(text, str) else None
    if not found or len(found[0]) > 400 or abs(int(found[1] or 0)) > 400:
        raise Refused(f'malformed: {name} must be a number in a string, such as "0.1" or "1/4"')
    return Fraction(found[0])


def vector(text: object, name: str, least: int, most: int, below: int = TOP) -> list[int]:
    words = text.split() if isinstance(text, str) else []
    lengths = f"{least}" if least == most else f"{least} to {most}"
    expect(least <= len(words) <= most, f"{name} must be a string of {lengths} integers")
    digits = "".join(words)
    expect(digits.isascii() and digits.isdigit(), f"{name} must hold only digits and spaces")
    fits = max(map(len, words)) <= 19 and max(entries := list(map(int, words))) < below
    expect(fits, f"the entries of {name} must be below {below}")
    return entries


class Fields:
    """A JSON object, from which each field is read with its type and its limits."""

    def __init__(self, value: Any, name: str) -> None:
        expect(isinstance(value, dict), f"{name} must be an object")
        self.values: dict[str, Any] = value

    def get(self, key: str) -> Any:
        expect(key in self.values, f"the field {key} is missing")
        return self.values[key]

    def child(self, key: str) -> Fields:
        return Fields(self.get(key), key)

    def text(self, key: str) -> str:
        expect(isinstance(self.get(key), str), f"{key} must be a string")
        return self.get(key)

    def integer(self, key: str, least: int, most: int) -> int:
        value = self.get(key)
        fits = type(value) is int and least <= value <= most
        expect(fits, f"{key} must be an integer from {least} to {most}")
        return value

    def entries(self, key: str, least: int, most: int) -> list[Any]:
        value = self.get(key)
        fits = isinstance(value, list) and least <= len(value) <= most
        expect(fits, f"{key} must be a list of {least} to {most} entries")
        return value

    def number(self, key: str) -> Fraction:
        return number(self.get(key), key)

    def numbers(self, key: str, least: int, most: int) -> list[Fraction]:
        return [number(entry, f"each of {key}") for entry in self.entries(key, least, most)]

    def vector(self, key: str, length: int, below: int = TOP) -> list[int]:
        return vector(self.get(key), key, length, length, below)


def read_law(text: str) -> tuple[str, list[Fraction]]:
    name, _, rest = text.partition(":")
    family = name.strip().lower()
    sizes = {"normal": 2, "exponential": 1, "bernoulli": 1, "binomial": 2, "poisson": 1}
    if family not in (*sizes, "categorical") or "=" in rest:
        raise Refused(
            f"not covered: the law {text[:60]!a}. This checker reads family:NUMBER,... for "
            f"{', '.join(sizes)} and categorical; use `pollak check` for other laws"
        )
    values = [number(word, f"each parameter of {family}") for word in rest.split(",")]
    if family == "categorical":
        fits = 2 <= len(values) <= 1000 and lcm(*(p.denominator for p in values)) < 2**20_000
        fits = fits and min(values) >= 0 and sum(values) == 1
    else:
        fits = len(values) == sizes[family] and values[-1] > 0
    if family == "bernoulli":
        family, values = "binomial", [Fraction(1), *values]
    if family == "binomial":
        fits = fits and values[0].denominator == 1 and 1 <= values[0] <= 10**6 and values[1] < 1
    expect(fits and (family != "poisson" or values[0] <= 10**5), f"{text[:60]!a} is out of range")
    return family, values


def exact_chances(family: str, values: list[Fraction]) -> list[Fraction]:
    """The chances of 0, 1, ...; or none, if they are not fractions of a modest size."""
    if family == "binomial":
        n, p = int(values[0]), values[1]
        if n <= 2000 and n * p.denominator.bit_length() <= 24_000:
            return [comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]
    return values if family == "categorical" else []


def read_model(fields: Fields) -> Model:
    (family, a), (other, b) = read_law(fields.text("pre")), read_law(fields.text("post"))
    expect((family, a) != (other, b), "the two laws are the same")
    if (pre := exact_chances(family, a)) and (post := exact_chances(other, b)):
        outcomes = sorted((q / p, p) for p, q in zip(pre, post + [0] * len(pre), strict=False) if p)
        expect(sum(ratio * p for ratio, p in outcomes) == 1, "post has an outcome that pre lacks")
        expect(outcomes[0][0] < 1, "the two laws are the same")
        return Finite(tuple(outcomes))
    if family == other == "normal":
        return Normal(abs(b[0] - a[0]) / a[1], b[1] / a[1])
    if family == other == "exponential":
        return Exponential(b[0] / a[0])
    if family == other == "poisson":
        return Counts(a[0], b[0], None)
    if family == other == "binomial" and a[0] == b[0]:
        return Counts(a[0] * a[1], b[0] * b[1], int(a[0]))
    raise Refused(f"not covered: this pair of a {family} and a {other} law; use `pollak check`")


# 4. Witnesses on a grid (certificate.md; proof.md, parts 1 to 3; proof-two-grids.md)

EXACTLY = decimal.Context(decimal.MAX_PREC, Emax=decimal.MAX_EMAX, traps=[decimal.Inexact])


def locate(points: Vector, p: int) -> tuple[int, int]:
    i = bisect_right(points, p) - 1
    return i, (C * (p - points[i]) // (points[i + 1] - points[i]) if i + 1 < len(points) else 0)


def read(v: Vector, i: int, c: int) -> int:
    return v[i] - (v[i] - v[i + 1]) * c // C if c else v[i]


def dot(a: Vector, b: Vector) -> int:
    return sum(map(mul, a, b))


def survives(survival: Fraction, before: Vector, after: Vector) -> bool:
    p, q = survival.as_integer_ratio()
    return all(p * a <= q * b for a, b in zip(before, after, strict=True))


def largest_multiple(pi: Vector, mass: Vector) -> Fraction:
    """The largest c with c pi <= mass, or 0 if pi is 0."""
    return min((Fraction(m, p) for m, p in zip(mass, pi, strict=True) if p), default=Fraction(0))


class Kernel:
    """With a_k >= 0 for -n < k < n, it takes v to floor(sum_j a_(i-j) v_j / M), for 0 <= i < n.

    Each list is written as one integer, with an entry in each slot of digits, so the slots of the
    product hold the sums. As 0 <= v_j <= M, none exceeds M sum(a), so none carries into the next.
    """

    def __init__(self, entries: Vector) -> None:
        self.width = len(str(M * max(1, sum(entries))))
        self.packed = self.pack(entries)

    def pack(self, entries: Vector) -> decimal.Decimal:
        digits = "".join([str(entry).zfill(self.width) for entry in entries])
        return EXACTLY.normalize(decimal.Decimal(digits))  # trailing zeros go to the exponent

    def __call__(self, v: Vector) -> list[int]:
        n, width = len(v), self.width
        digits = f"{EXACTLY.multiply(self.packed, self.pack(v)):f}".zfill((3 * n - 2) * width)
        return [int(digits[i * width : (i + 1) * width]) // M for i in range(n - 1, 2 * n - 1)]


class Tables(NamedTuple):
    """Entry j of a list is the table's value at k = -j. A kernel holds all of its values."""

    origin: list[int]
    ramp: list[int]
    ramp_rises: Kernel
    pre_cdf: list[int]
    pre_cells: Kernel
    post_cdf: list[int]
    post_cells: Kernel
    shortfall: int


@lru_cache
def tabulate(model: Model, h: Fraction, n: int) -> Tables:
    bits = BITS + ceil(3 * n * h / 2) + ceil(1 / h).bit_length()  # to divide by t_k, and by h
    cdfs, growth = model.cdfs(bits), exp(h, bits) - ONE
    pre, post, pre_cell, post_cell, ramp, origin = {}, {}, {}, {}, {}, {}
    for k in range(-n, n + 1):
        pre[k], post[k] = cdfs(k * h)
    for k in range(1 - n, n + 1):
        pre_cell[k], post_cell[k] = pre[k] - pre[k - 1], post[k] - post[k - 1]
    ks, least = range(1 - n, n), M
    for k in reversed(ks):
        t = exp(k * h, bits)
        # The slope of G, rearranged to be exact where no value of L lies between t_k and t_(k+1).
        slope = pre[k + 1] + (pre_cell[k + 1] - post_cell[k + 1] / t) / growth
        ramp[k] = least = min(least, slope.up())
        if k <= 0:
            origin[k] = min(least, (pre[k] - post[k] / t).up())
    return Tables(
        origin=[origin[-j] for j in range(n)],
        ramp=[ramp[-j] for j in range(n)],
        ramp_rises=Kernel([ramp[-k] - ramp.get(-k - 1, ramp[-k]) for k in ks]),
        pre_cdf=[pre[-j].down() for j in range(n)],
        pre_cells=Kernel([pre_cell[k].down() for k in ks]),
        post_cdf=[post[-j].down() for j in range(n)],
        post_cells=Kernel([post_cell[-k].down() for k in ks]),
        shortfall=max(post[k].up() - post[k].down() for k in ks)
        + sum(post_cell[k].up() - post_cell[k].down() for k in ks),
    )


@lru_cache
def points(h: Fraction, first: int, n: int, u: Fraction) -> tuple[list[int], list[int]]:
    z = [ZERO] + [exact(u) * exp((first + i) * h, BITS) for i in range(n)]
    return [floor(x.lo) for x in z], list(accumulate((ceil(x.hi) for x in z), max))


class Grid:
    def __init__(self, fields: Fields) -> None:
        self.h, self.n = fields.number("step"), fields.integer("size", 2, 2**19)
        self.u = Fraction(2) ** fields.integer("scale", -400, 400)
        self.first = fields.get("first")
        expect(type(self.first) is int and self.h > 0, "a grid needs an integer first and step > 0")
        reach = max(abs(self.first), abs(self.first + self.n - 1)) * self.h
        expect(reach <= 200, "every node needs |log x| <= 200")

    def prepare(self, model: Model) -> None:
        self.below, self.above = points(self.h, self.first, self.n, self.u)
        require(self.above[-1] < TOP, "R1", "every node is below 2^61 - 1 units")
        self.tables = tabulate(model, self.h, self.n)

    def pos(self, value: Fraction) -> int:
        return min(TOP, max(0, floor(self.u * value)))


class Chords:
    """The lower witnesses `chords` and `two_grid_chords`."""

    def __init__(self, fields: Fields) -> None:
        self.grid = self.early = Grid(fields.child("grid"))
        if fields.get("kind") == "two_grid_chords":
            self.early = Grid(fields.child("early_grid"))
        self.multiplier = fields.number("multiplier")
        self.weights = fields.numbers("weights", 1, min(10**5, 10**9 // self.early.n))
        self.tail_value = fields.vector("tail_value", self.grid.n + 1)

    @staticmethod
    def expectation(grid: Grid, v: Vector) -> list[int]:
        tables = grid.tables
        rows = zip(tables.origin, tables.ramp, tables.ramp_rises([0, *v[2:]]), strict=True)
        return [v[0]] + [o * v[0] // M + (ramp - o) * v[1] // M + s + 3 for o, ramp, s in rows]

    def bellman(self, grid: Grid, r: Fraction, w: Fraction, v: Vector) -> list[int]:
        reward = ceil(grid.u * (self.multiplier + (r - 1) * w))
        require(reward < TOP, "R2", "every reward is below 2^61")
        mean, shift = self.expectation(grid, v), grid.pos(w)
        v = [max(0, reward - z + read(mean, *locate(grid.above, shift + z))) for z in grid.below]
        require(max(v) < TOP, "R3", "every value is below 2^61")
        return v

    def prove(self, model: Model, arl: Fraction, r: Fraction) -> None:
        grid, early, v, w = self.grid, self.early, self.tail_value, self.weights
        require(early.u == grid.u, "G1", "the two grids have one scale")
        grid.prepare(model)
        early.prepare(model)
        require(min(self.multiplier, *w) >= 0, "L1", "the multiplier and the weights are >= 0")
        require(v[-1] == 0, "L2", "the tail's value is 0 at the last point")
        stepped = self.bellman(grid, r, Fraction(1), v)
        require(all(map(le, stepped, v)), "L2", "the tail's value is at least its own step")
        if early is not grid:
            v = [read(v, *locate(grid.above, z)) for z in early.below]
            require(v[-1] == 0, "G2", "the tail's value is 0 at the early grid's last point")
        for weight in reversed(w[1:]):
            v = self.bellman(early, r, weight, v)
            require(v[-1] == 0, "L3", "every value is 0 at the last point")
        start = read(self.expectation(early, v), *locate(early.above, early.pos(w[0])))
        phi = early.u * (self.multiplier * (1 - arl) + (r - 1) * w[0]) + start
        require(phi < 0, "L4", "the dual value is negative")


Coins = list[tuple[int, int, int]]  # go, node and up, for each cell


class Tail:
    def __init__(self, fields: Fields, n: int) -> None:
        self.boundary, self.survival = fields.number("boundary"), fields.number("survival")
        self.settling_steps = fields.integer("settling_steps", 1, min(10**6, 10**9 // n))
        self.mass, self.delay = fields.vector("mass", n), fields.vector("delay", n)
        self.ramp = []
        if "ramp" in fields.values:
            self.ramp = vector(fields.get("ramp"), "ramp", 1, 2 * n + 1)

    def delay_is_within(self, r: Fraction) -> bool:
        return dot(self.mass, self.delay) <= r * Z * sum(self.mass)


class Automaton:
    """The upper witness `automaton`."""

    def __init__(self, fields: Fields) -> None:
        self.grid, self.offset = Grid(fields.child("grid")), fields.number("offset")
        n = self.grid.n
        self.tail = None if fields.get("tail") is None else Tail(fields.child("tail"), n)
        self.weights = fields.numbers("weights", 0 if self.tail else 1, min(10**5, 10**8 // n))
        steps = max(0, len(self.weights) - 1)
        self.boundaries = fields.numbers("boundaries", steps, steps)
        self.ramps: list[list[int]] = [[]] * steps
        if "ramps" in fields.values:
            ramps = fields.entries("ramps", steps, steps)
            self.ramps = [vector(ramp, "each of ramps", 1, 2 * n + 1) for ramp in ramps]

    def prepare(self, model: Model) -> None:
        self.grid.prepare(model)
        require(0 <= self.offset <= 1, "R5", "the offset is from 0 to 1")
        z, share = self.grid.above, floor(C * self.offset)
        self.nodes = z[1:]
        self.places = [max(z[1], a + (b - a) * share // C) for a, b in pairwise(z)]
        if tail := self.tail:
            rho, pi, d = tail.survival, tail.mass, tail.delay
            self.tail_step = step = self.coins(Fraction(1), tail.boundary, tail.ramp)
            require(0 < rho < 1 and 0 < sum(pi) <= M, "U1", "0 < survival < 1 and 0 < mass <= 2^62")
            earlier = self.earlier_delay(step, d)
            require(all(map(le, earlier, d)), "U2", "the tail's delay is at least its own step")
            require(survives(rho, pi, self.advance(step, pi)), "U1", "the tail's mass survives")

    def coins(self, weight: Fraction, boundary: Fraction, ramp: Vector) -> Coins:
        require(max(ramp, default=0) <= C, "R6", "every entry of a ramp is at most 2^31")
        b, c = locate(self.grid.above, self.grid.pos(boundary))
        go = {b: c} | dict(enumerate(ramp, b - len(ramp) // 2))
        shift = self.grid.pos(weight)
        return [
            (go.get(i, C if i < b else 0), *locate(self.nodes, shift + place))
            for i, place in enumerate(self.places)
        ]

    def step_to(self, m: int) -> Coins:
        if m >= len(self.weights):
            return self.tail_step
        return self.coins(self.weights[m], self.boundaries[m - 1], self.ramps[m - 1])

    def advance(self, step: Coins, mass: Vector) -> list[int]:
        tables, result = self.grid.tables, [0] * len(mass)
        cells = [dot(mass, tables.pre_cdf) // M, *tables.pre_cells(mass)[1:]]
        for arrived, (go, node, up) in zip(cells, step, strict=True):
            on = arrived * go // C
            result[node] += on * (C - up) // C
            if up:
                result[node + 1] += on * up // C
        return result

    def earlier_delay(self, step: Coins, d: Vector) -> Vector:
        tables = self.grid.tables
        v = [-(-read(d, node, up) * go // C) for go, node, up in step]
        rest = tables.shortfall * max(v) // M + Z + 3
        rows = zip(tables.post_cdf, tables.post_cells([0, *v[1:]]), strict=True)
        result = [cdf * v[0] // M + cells + rest for cdf, cells in rows]
        require(max(result) < TOP, "R4", "every delay is below 2^61")
        return array("q", result)  # K of these are kept, at 8 bytes an entry

    def delays(self, last: Vector) -> list[Vector]:
        """d_0, ..., d_(K-1), from the last of them."""
        found = [last]
        for m in range(len(self.weights) - 1, 0, -1):
            found.append(self.earlier_delay(self.step_to(m), found[-1]))
        return found[::-1]

    def walk(self, end: int) -> Iterator[tuple[Vector, Fraction]]:
        """mu_0, ..., mu_end, each with its unit; or fewer, if the mass runs out."""
        j, c = locate(self.nodes, max(self.nodes[0], self.grid.pos(self.weights[0])))
        mass, unit = [{j: C - c, j + 1: c}.get(i, 0) for i in range(self.grid.n)], Fraction(1, C)
        yield mass, unit
        for m in range(1, end + 1):
            s = (M // sum(mass)).bit_length() - 1
            mass, unit = self.advance(self.step_to(m), [x << s for x in mass]), unit / 2**s
            if not any(mass) or unit * 2**400 < 1:
                return
            yield mass, unit

    def prove(self, model: Model, arl: Fraction, r: Fraction) -> None:
        self.prepare(model)
        tail, last, total, within = self.tail, len(self.weights) - 1, Fraction(0), True
        if tail and not self.weights:
            total, within = 1 / (1 - tail.survival), tail.delay_is_within(r)
        else:
            d = self.delays(tail.delay if tail else [Z] * self.grid.n)
            end = last + (tail.settling_steps if tail else 0)
            for m, (mass, unit) in enumerate(self.walk(end)):
                if tail and m == end:
                    kept = largest_multiple(tail.mass, mass) * sum(tail.mass)
                    total += unit * kept / (1 - tail.survival)
                    within &= tail.delay_is_within(r)
                else:
                    total += unit * sum(mass)
                    within &= dot(mass, d[min(m, last)]) <= r * Z * sum(mass)
        require(total >= arl, "U3", "the rule's ARL is at least the one claimed")
        require(within, "U4", "every delay is at most the upper bound")


class Handover:
    """The upper witness `handover`."""

    def __init__(self, fields: Fields) -> None:
        self.early = Automaton(fields.child("early"))
        self.stationary = Automaton(fields.child("stationary"))
        expect(len(self.early.weights) >= 2 and not self.early.tail, "early has 2 weights, no tail")
        if self.stationary.weights or not self.stationary.tail:
            raise Refused("malformed: stationary must have a tail and no weights")
        self.tail = self.stationary.tail

    def delay_at_handover(self, mass: Vector) -> list[int]:
        """The mean of d over each early node's interval, on a line of length |mu| |pi|."""
        pi, d, mass_total, pi_total = (
            self.tail.mass,
            self.tail.delay,
            sum(mass),
            sum(self.tail.mass),
        )
        starts = list(accumulate((p * mass_total for p in pi[:-1]), initial=0))
        areas = list(accumulate(map(mul, pi, d), initial=0))

        def integral(x: int) -> int:
            i = bisect_right(starts, x) - 1
            return areas[i] * mass_total + d[i] * (x - starts[i])

        ends = pairwise(accumulate((m * pi_total for m in mass), initial=0))
        return [-((integral(a) - integral(b)) // (b - a)) if a < b else 0 for a, b in ends]

    def prove(self, model: Model, arl: Fraction, r: Fraction) -> None:
        self.stationary.prepare(model)
        self.early.prepare(model)
        steps = len(self.early.weights)
        walk = [(array("q", mass), unit) for mass, unit in self.early.walk(steps - 1)]
        require(len(walk) == steps, "G3", "some mass lasts until the handover")
        d = self.early.delays(self.delay_at_handover(walk[-1][0]))
        *before, handed = [unit * sum(mass) for mass, unit in walk]
        total = sum(before) + handed / (1 - self.tail.survival)
        require(total >= arl, "G4", "the rule's ARL is at least the one claimed")
        within = all(dot(mass, d[m]) <= r * Z * sum(mass) for m, (mass, _) in enumerate(walk))
        require(within and self.tail.delay_is_within(r), "G5", "every delay is at most the bound")


# 5. The floor witnesses (proof.md, part 5)


def floor_lower(model: Model, arl: Fraction, r: Fraction) -> None:
    c = model.floor()[0].lo
    require(r <= arl / (c + (1 - c) * arl), "F1", "the lower bound is at most R_c")


def floor_upper(model: Model, arl: Fraction, r: Fraction) -> None:
    least, beta = model.floor()
    c = min(least.hi, Fraction(1))
    require(1 - 1 / arl <= beta.lo, "F2", "the least L has a chance of at least 1 - 1 / arl")
    require(r >= arl / (c + (1 - c) * arl), "F3", "the upper bound is at least R_c")


# 6. Witnesses on moving nodes (proof-moving.md)


class Nodes:
    def __init__(self, fields: Fields) -> None:
        self.cuts = fields.numbers("cuts", 1, 999)
        expect(max(map(abs, self.cuts)) <= 200, "each cut must be from -200 to 200")
        self.k = k = len(self.cuts) + 1
        self.n = n = fields.integer("size", 2, 2**22 // k)
        most = min(10**5, 10**8 // n, 10**9 // (k * n))
        self.m = m = fields.integer("period", 1, most)
        frames = fields.entries("frames", m, m)
        self.frames = [vector(frame, "each of frames", n - 1, n - 1, Z) for frame in frames]
        self.origin = fields.integer("origin", 0, Z - 1)
        self.weights = vector(fields.get("weights"), "weights", 2, most + 1, Z)
        self.K = len(self.weights) - 1
        self.anchors = fields.vector("anchors", self.K + 1, Z)
        self.ratios = fields.vector("ratios", k, 2**60)

    def prepare(self, model: Model) -> None:
        require(all(f == sorted(f) for f in self.frames), "N1", "each frame is nondecreasing")
        require(all(a < b for a, b in pairwise(self.cuts)), "N2", "the cuts rise strictly")
        require(self.K % self.m == 0, "N3", "the early steps are a whole number of periods")
        self.pre, self.post = zip(
            (ZERO, ZERO), *map(model.cdfs(BITS), self.cuts), (ONE, ONE), strict=True
        )

    def weight(self, t: int) -> int:
        return self.weights[min(t, self.K)]

    def at(self, t: int) -> list[int]:
        shift = self.anchors[min(t, self.K)] - self.origin
        return [0] + [f + shift if f > -shift else 0 for f in self.frames[t % self.m]]

    def positions(self, t: int) -> list[list[int]]:
        """Where step t takes each node, for each class."""
        w, x = self.weight(t), self.at(t)
        return [[ratio * (w + node) // Z for node in x] for ratio in self.ratios]


class MovingChords:
    """The lower witness `moving_chords`."""

    def __init__(self, fields: Fields) -> None:
        self.nodes, self.multiplier = Nodes(fields.child("nodes")), fields.number("multiplier")
        self.tail_value = fields.vector("tail_value", self.nodes.n)

    def bellman(self, t: int, r: Fraction, v: Vector) -> list[int]:
        reward = self.multiplier + (r - 1) * self.nodes.weight(t + 1)
        require(reward + max(v) < TOP, "D4", "every reward and value total less than 2^61")
        gain, there, result = ceil(reward), self.nodes.at(t + 1), [0] * len(v)
        for chance, positions in zip(self.chances, self.nodes.positions(t), strict=True):
            u = {p: max(0, gain - p + read(v, *locate(there, p))) for p in set(positions)}
            result = [x - (-chance * u[p] // M) for x, p in zip(result, positions, strict=True)]
        return result

    def prove(self, model: Model, arl: Fraction, r: Fraction) -> None:
        nodes, ratios = self.nodes, self.nodes.ratios
        require(self.multiplier >= 0, "D1", "the multiplier is >= 0")
        nodes.prepare(model)
        require(ratios[0] == 0 and ratios == sorted(ratios), "D2", "the ratios rise from 0")
        limits = [Z * exp(cut, BITS).lo for cut in nodes.cuts]
        require(all(map(le, ratios[1:], limits)), "D3", "each ratio is at most its class's least L")
        self.chances = [b - a for a, b in pairwise(accumulate((f.up() for f in nodes.pre), max))]
        v = g = self.tail_value
        for t in reversed(range(nodes.K, nodes.K + nodes.m)):
            v = self.bellman(t, r, v)
        require(all(map(le, v, g)), "D5", "the tail's value is at least its own period")
        v = g
        for t in reversed(range(nodes.K)):
            v = self.bellman(t, r, v)
        phi = self.multiplier * (1 - arl) + (r - 1) * nodes.weight(0) + v[0]
        require(phi < 0, "D6", "the dual value is negative")


Moves = list[list[tuple[int, int, int, int]]]  # for each class: j, go, b and s, where go > 0


class MovingAutomaton:
    """The upper witness `moving_automaton`."""

    def __init__(self, fields: Fields) -> None:
        self.nodes = nodes = Nodes(fields.child("nodes"))
        n, k, m = nodes.n, nodes.k, nodes.m
        ramps = fields.entries("ramps", k * (nodes.K + m), k * (nodes.K + m))
        self.ramps = [vector(ramp, "each of ramps", 1, n + 1) for ramp in ramps]
        self.keeps, self.survival = fields.vector("keeps", nodes.K), fields.number("survival")
        self.periods = fields.integer("settling_periods", 0, min(10**6, 10**9 // (k * n)) // m)
        self.mass, self.delay = fields.vector("mass", n), fields.vector("delay", n)
        fields.vector("boundaries", nodes.K)

    def moves(self, t: int) -> Moves:
        """Step t, for t < K + m."""
        nodes, there, found = self.nodes, self.nodes.at(t + 1), []
        keep = self.keeps[t] if t < nodes.K else C
        for i, positions in enumerate(nodes.positions(t)):
            e, *ramp = self.ramps[nodes.k * t + i]
            fits = e + len(ramp) <= nodes.n and max([keep, *ramp]) <= C
            require(fits, "A1", "each ramp fits the nodes, and each coin is at most 2^31")
            coins = enumerate([keep] * e + [keep * coin // C for coin in ramp])
            found.append([(j, go, *locate(there, positions[j])) for j, go in coins if go])
        return found

    def advance(self, step: Moves, mass: Vector) -> list[int]:
        result = [0] * len(mass)
        for chance, moves in zip(self.pre, step, strict=True):
            for j, go, b, s in moves:
                if mass[j]:
                    on = mass[j] * chance // M * go // C
                    result[b] += on * (C - s) // C
                    if s:
                        result[b + 1] += on * s // C
        return result

    def earlier(self, step: Moves, v: Vector) -> list[int]:
        require(max(v) * max(M, sum(self.post)) < TOP * M, "A2", "every delay is below 2^61")
        result = [Z] * len(v)
        for chance, moves in zip(self.post, step, strict=True):
            for j, go, b, s in moves:
                result[j] -= chance * (-go * read(v, b, s) // C) // M  # both are rounded up
        return result

    def prove(self, model: Model, arl: Fraction, r: Fraction) -> None:
        nodes, rho, early, m = self.nodes, self.survival, self.nodes.K, self.nodes.m
        nodes.prepare(model)
        self.pre = [(b - a).down() for a, b in pairwise(nodes.pre)]
        self.post = [(b - a).up() for a, b in pairwise(nodes.post)]
        require(0 <= rho < 1 and sum(self.mass) <= M, "A3", "0 <= survival < 1 and mass <= 2^62")
        period = [self.moves(early + phase) for phase in range(m)]
        pi = list(
            accumulate(period, lambda mass, step: self.advance(step, mass), initial=self.mass)
        )
        require(survives(rho, pi[0], pi.pop()), "A4", "the tail's mass survives")
        e = list(accumulate(period[::-1], lambda v, s: self.earlier(s, v), initial=self.delay))[
            ::-1
        ]
        require(all(map(le, e[0], self.delay)), "A5", "the tail's delay is at least its own period")
        d: dict[int, Vector] = {early: self.delay}
        for t in reversed(range(early)):
            d[t] = array("q", self.earlier(self.moves(t), d[t + 1]))

        def delay_is_within(mass: Vector, delay: Vector) -> None:
            within = dot(mass, delay) <= r * Z * sum(mass)
            require(within, "A6", "every delay is at most the upper bound")

        mass, total = [M] + [0] * (nodes.n - 1), 0
        for t in range(early + self.periods * m):
            delay_is_within(mass, d[t] if t < early else e[t % m])
            total += sum(mass)
            mass = self.advance(self.moves(t) if t < early else period[t % m], mass)
        for phase in range(m):
            delay_is_within(pi[phase], e[phase])
        rest = largest_multiple(pi[0], mass) * sum(map(sum, pi)) / (1 - rho)
        require(total + rest >= arl * M, "A7", "the rule's ARL is at least the one claimed")


# 7. The verdict (proof.md, part 0)

Proof = Callable[[Model, Fraction, Fraction], None]
KINDS: dict[tuple[str, str], Callable[[Fields], Proof]] = {
    ("lower", "chords"): lambda fields: Chords(fields).prove,
    ("lower", "two_grid_chords"): lambda fields: Chords(fields).prove,
    ("lower", "floor"): lambda fields: floor_lower,
    ("lower", "moving_chords"): lambda fields: MovingChords(fields).prove,
    ("upper", "automaton"): lambda fields: Automaton(fields).prove,
    ("upper", "handover"): lambda fields: Handover(fields).prove,
    ("upper", "floor"): lambda fields: floor_upper,
    ("upper", "moving_automaton"): lambda fields: MovingAutomaton(fields).prove,
}


def check(certificate: object) -> str:
    """The claim that the parsed JSON proves. Otherwise it raises Rejected or Refused."""
    fields = Fields(certificate, "a certificate")
    fields.integer("format_version", 1, 1)
    laws, claim, witnesses = fields.child("model"), fields.child("claim"), fields.child("witnesses")
    arl, lower, upper = fields.number("arl"), claim.number("lower"), claim.number("upper")
    expect(1 < arl <= 10**8, "arl must be above 1, and at most 1e8")
    model, gamma = read_model(laws), tidy(fields.text("arl"))
    pre, post = ("".join(tidy(laws.text(key)).split()) for key in ("pre", "post"))
    proofs = {}
    for side in ("lower", "upper"):
        if witnesses.get(side) is not None:
            kind = witnesses.child(side).text("kind")
            if (side, kind) not in KINDS:
                raise Refused(
                    f"not covered: the {side} witness, of kind {kind[:60]!a}. For a certificate "
                    f"that is covered, run\n  pollak bound --pre {pre} --post {post} --arl {gamma} "
                    "--method grid --rtol 1e-4 --save covered.json"
                )
            proofs[side] = KINDS[side, kind](witnesses.child(side))
    if lower > 1:
        require("lower" in proofs, "L0", "a lower bound above 1 has a witness")
        proofs["lower"](model, arl, lower)
    if upper < arl:
        require("upper" in proofs, "U0", "an upper bound below the ARL has a witness")
        proofs["upper"](model, arl, upper)
    low, high = tidy(claim.text("lower")), tidy(claim.text("upper"))
    return f"{low} <= V_P({gamma}) <= {high} for {pre} -> {post}"


def load(path: str) -> object:
    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        expect(len(dict(pairs)) == len(pairs), "a key is repeated")
        return dict(pairs)

    try:
        with open(path, "rb") as file:
            data = file.read(FILE_BYTES + 1)
        expect(len(data) <= FILE_BYTES, "the file is larger than 64 MiB")
        expect(sum(map(data.count, b",[{")) <= 10**6, "the file has over 1,000,000 entries")
        return json.loads(data, object_pairs_hook=without_repeats)
    except (OSError, ValueError, RecursionError) as error:
        raise Refused(f"cannot read {path!a} as JSON: {error}") from None


def main(arguments: Sequence[str]) -> int:
    try:
        if len(arguments) != 1 or arguments[0] in ("-h", "--help"):
            raise Refused("usage: python -I -S recheck.py cert.json")
        print("valid:", check(load(arguments[0])))
        return 0
    except Rejected as error:
        print("rejected:", error)
        return 1
    except Refused as error:
        print(error, file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    except Exception as error:  # such as MemoryError; Python's own status, 1, would be a verdict
        print(f"no verdict: the check ended with {error!a}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
