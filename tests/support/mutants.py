"""Faults for tests/benchmarks/mutants.py. Each replaces a text that occurs once in its package."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Mutant(NamedTuple):
    package: str
    fault: str
    check: str  # the one that should catch it, and so runs first
    right: str
    wrong: str


def mutated(mutant):
    """The file's path from the project's root, and its text with the fault."""
    files = sorted((ROOT / "verify" / mutant.package).rglob("*.py"))
    texts = {path: path.read_text(encoding="utf-8") for path in files}
    places = [path for path, text in texts.items() for _ in range(text.count(mutant.right))]
    if len(places) != 1:
        raise LookupError(f"{mutant.right!r} occurs {len(places)} times; update {__file__}")
    return places[0].relative_to(ROOT), texts[places[0]].replace(mutant.right, mutant.wrong)


_TRUNCATED = [
    (
        "the mpmath eps_N is always 0",
        "5.1",
        "value = m / delta * ctx.exp(",
        "value = 0 * m / delta * ctx.exp(",
    ),
    (
        "eps_N counts one block too many",
        "5.1",
        "ctx.exp(blocks * ctx.log1p(-delta))",
        "ctx.exp((blocks + 1) * ctx.log1p(-delta))",
    ),
    (
        "the wrong sign in tau_M for a normal shift",
        "4.4",
        "erfinv(2 * power - 1) - real",
        "erfinv(2 * power - 1) + real",
    ),
    (
        "the wrong sign of the quantile in tau_M",
        "4.4",
        "erfinv(2 * power - 1)",
        "erfinv(1 - 2 * power)",
    ),
    (
        "tau_M takes the least ratios first",
        "4.4",
        "entry[0], reverse=True",
        "entry[0], reverse=False",
    ),
    ("tau_M tosses no coin on the boundary", "4.4", "min(mass, power) / ratio", "mass / ratio"),
    (
        "the wrong sign in tau_M for continuous laws",
        "4.4",
        "(scaled_size + shortfall) * ctx.exp(-t)",
        "(scaled_size + shortfall) * ctx.exp(t)",
    ),
    (
        "block_length is ceil(r)",
        "4.5",
        "math.ceil(2 * risk_level(risk) - 1)",
        "math.ceil(risk_level(risk))",
    ),
    (
        "block_length is one too long",
        "4.5",
        "math.ceil(2 * risk_level(risk) - 1)",
        "math.ceil(2 * risk_level(risk))",
    ),
    (
        "delta_r is taken at the power 0.51",
        "4.5",
        "_HALF = Fraction(1, 2)",
        "_HALF = Fraction(51, 100)",
    ),
    ("least_order is one block short", "5.1", "+ 1), 1)", "+ 0), 1)"),
    ("gaussian_order drops the factor 2", "5.4", "ctx.log(2 * scale /", "ctx.log(scale /"),
    (
        "bellman drops the 1 from each advantage",
        "6.2",
        "real(ctx, 1 + self.risk * self.weights[n] - m)",
        "real(ctx, self.risk * self.weights[n] - m)",
    ),
    ("bellman's W_n may be negative", "6.2", "if advantage.value > 0:", "if advantage.value:"),
    (
        "bellman rounds the risk to a float",
        "6.2",
        "precise_atoms(ctx, model), real(ctx, r)",
        "precise_atoms(ctx, model), ctx.mpf(float(r))",
    ),
    (
        "bellman's smooth reward is 1% high",
        "6.2",
        "SmoothStage(kernel, 1 + risk * weight",
        "SmoothStage(kernel, 1.01 + risk * weight",
    ),
    (
        "bellman's smooth stages come in reverse",
        "6.2",
        "stages[-1] if stages else None)\n        )\n    return stages[::-1]",
        "stages[-1] if stages else None)\n        )\n    return stages",
    ),
    ("bellman's merged hinges lose their weight", "6.2", "boundary) - weight", "boundary) - 0"),
    ("bellman's normal kernel has the wrong drift", "6.2", "half, theta / 2]", "half, -theta / 2]"),
    ("a hinge keeps the pre-change mass", "6.2", "after = chance * ratio", "after = chance"),
    ("the exact statistic drops the new weight", "6.2", "m = weight + (post[x]", "m = (post[x]"),
    (
        "the Lagrangian has the wrong sign",
        "6.2",
        "Fraction(y.arl) + sum(",
        "Fraction(y.arl) - sum(",
    ),
    (
        "the tie kernel is not conditional",
        "8",
        "survival.get((*past, x), 0) / value",
        "survival.get((*past, x), 0) * value",
    ),
    (
        "the linear program drops a delay's first term",
        "5.1",
        "for row in sums[nu:]",
        "for row in sums[nu + 1 :]",
    ),
]
_RULES = [
    (
        "is_feasible tests only D_0",
        "3.3",
        "return self.worst_delay <= risk_level",
        "return self.delay(0) <= risk_level",
    ),
    (
        "is_feasible takes < for <=",
        "3.3",
        "return self.worst_delay <= risk_level",
        "return self.worst_delay < risk_level",
    ),
    (
        "the worst delay ignores the head",
        "3.3",
        "max(worst, worst_tail_delay(tails))",
        "worst_tail_delay(tails)",
    ),
    ("the worst delay ignores the tail", "3.3", "max(worst, worst_tail_delay(tails))", "worst"),
    (
        "the worst delay stops at the tail's start",
        "3.3",
        "if _never_positive([a - worst * q for q, a in sums]):",
        "if True:",
    ),
    (
        "the risk stays finite when survival dies out",
        "P",
        "self.worst_delay if self.extinction_time is None else math.inf",
        "self.worst_delay",
    ),
    (
        "delays use the pre-change law",
        "3.3",
        "self._automaton, self._model.post_probabilities",
        "self._automaton, self._model.pre_probabilities",
    ),
    (
        "the ARL uses the post-change law",
        "3.3",
        "self._automaton, self._model.pre_probabilities",
        "self._automaton, self._model.post_probabilities",
    ),
    (
        "the tail's survival is one step ahead",
        "3.3",
        "self._rates, n - self._depth",
        "self._rates, n - self._depth + 1",
    ),
    ("a geometric tail misses its first term", "4.7", "1 / (1 - rate) if", "rate / (1 - rate) if"),
    (
        "the chance of going on is y_n",
        "3.3",
        "value / self.value(outcomes[:-1]) if value else value",
        "value",
    ),
    (
        "a running rule keeps unconditional masses",
        "3.3",
        "{state: mass / chance for",
        "{state: mass for",
    ),
    ("completion always enters its tail", "4.7", "scaled(last, 1 / r)", "last"),
    ("completion's tail has the mean r + 1", "4.7", "(1 - 1 / r,)", "(1 - 1 / (r + 1),)"),
    (
        "calibration keeps the rule with chance gamma / a",
        "4.8",
        "(gamma - 1) / (process.arl - 1)",
        "gamma / process.arl",
    ),
    ("truncation is one step late", "3.3", "MAX_HORIZON + 1) - 1)", "MAX_HORIZON + 1))"),
    (
        "a mixture exchanges its weights",
        "4.8",
        "share = probability(weight",
        "share = 1 - probability(weight",
    ),
    (
        "the shift may stop at once",
        "5.3",
        "(x, 0, Fraction(1)) for x",
        "(x, 0, Fraction(99, 100)) for x",
    ),
    (
        "the shifted mixture restores half the ARL",
        "5.3",
        "shift(truncated), lost)",
        "shift(truncated), lost / 2)",
    ),
]
_SYMBOLIC = [
    ("the prover takes <= for <", "4.8", '"<": {-1},', '"<": {-1, 0},'),
    ("the prover takes >= for >", "7.4", '">": {1},', '">": {0, 1},'),
    (
        "the prover takes any identity",
        "5.4",
        "sp.expand(top) == 0 and sp.expand(bottom) != 0",
        "sp.expand(bottom) != 0",
    ),
    (
        "the prover skips closed ends",
        "P",
        "for point in cuts + one.closed_ends",
        "for point in cuts",
    ),
    (
        "the prover reads mixed coefficients as positive",
        "M.2",
        "ANY_SIGN if len(found) == 2",
        "POSITIVE if len(found) == 2",
    ),
    (
        "the prover drops a factor's sign",
        "M.2",
        "POSITIVE if content > 0 else NEGATIVE",
        "POSITIVE",
    ),
    ("the prover bounds a logarithm too tightly", "M.2", "x**-1, x - one)", "x**-1, one - x**-1)"),
    (
        "the exponential example has the rate 3 for 2",
        "9.2",
        "for rate in (1, 2)",
        "for rate in (1, 3)",
    ),
    (
        "the equalising head start is 1 too high",
        "9.2",
        '"head_start", root - 1',
        '"head_start", root',
    ),
    (
        "the exponential threshold is 1% high",
        "9.2",
        "sp.Float(root * target,",
        "sp.Float(1.01 * root * target,",
    ),
    (
        "the geometric series alternates",
        "4.7",
        "only_root(1 + x * s - s, s)",
        "only_root(1 - x * s - s, s)",
    ),
    ("a root has the wrong sign", "4.8", "sp.factor(-offset / slope)", "sp.factor(offset / slope)"),
    (
        "the floor's recursion squares c",
        "M.2",
        "survival + c * following",
        "survival + c**2 * following",
    ),
    ("the sharp rule ignores the change", "7.3", "c * beta * go_on))", "beta * go_on))"),
    (
        "the Bernoulli floor is at the other outcome",
        "7.4",
        "0 if rising else 1",
        "1 if rising else 0",
    ),
    (
        "the Poisson density loses its factor",
        "7.2",
        "sp.exp(-a) * a**x / sp.factorial(x)",
        "a**x / sp.factorial(x)",
    ),
    (
        "the SR update drops its 1",
        "P",
        "return (1 + x) * bernoulli_mass",
        "return x * bernoulli_mass",
    ),
    (
        "the Lagrangian's ratios start one step early",
        "6.2",
        "ratios[nu + 1 : n + 1]",
        "ratios[nu : n + 1]",
    ),
    ("the SR reduction drops its 1", "6.2", "state / omega - 1", "state / omega"),
    ("completion keeps a mean of 2", "4.7", "unknown * tail - 1", "unknown * tail - 2"),
    ("calibration stops at time 0", "4.8", "mixed(unknown, a, 1)", "mixed(unknown, a, 0)"),
    ("the normal tail loses its square root", "5.4", "sp.erfc(z / sp.sqrt(2))", "sp.erfc(z / 2)"),
    ("the least order is rounded down", "5.4", "_ball(argument).ceil()", "_ball(argument).floor()"),
]
MUTANTS = [
    Mutant(package, *row)
    for package, rows in {"truncated": _TRUNCATED, "rules": _RULES, "symbolic": _SYMBOLIC}.items()
    for row in rows
]
