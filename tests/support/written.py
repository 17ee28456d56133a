"""Random expressions as text and as mpmath functions, which share no code with the parser."""

import operator

import mpmath as mp

from tests.support.densities import to_mpf

FUNCTIONS = {
    "exp": mp.exp,
    "log": mp.log,
    "sqrt": mp.sqrt,
    "abs": abs,
    "sin": mp.sin,
    "cos": mp.cos,
}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def random_expression(rng, depth):
    """The text, and its value at a fraction: None where that is undefined, or huge on the way."""
    text, function = _grown(rng, depth)

    def value(x):
        try:
            return function(to_mpf(x))
        except ArithmeticError:
            return None

    return text, value


def _grown(rng, depth):
    if not depth or rng.random() < 0.15:
        leaf = rng.choice(["x", "x", "x", "x", "1", "1", "2", "0.3", "pi"])
        return leaf, lambda x: x if leaf == "x" else +mp.pi if leaf == "pi" else mp.mpf(leaf)
    (a, f), (b, g), kind = _grown(rng, depth - 1), _grown(rng, depth - 1), rng.random()
    if kind < 0.35:
        name = rng.choice(list(FUNCTIONS))
        return f"{name}({a})", lambda x: _real(FUNCTIONS[name](f(x)))
    if kind < 0.5:
        power = rng.choice(["2", "3", "-1", "-2", "0.5", "-0.5", "1.5"])
        return f"({a})^{power}", lambda x: _real(f(x) ** mp.mpf(power))
    sign = rng.choice(list(OPERATORS))
    return f"({a}){sign}({b})", lambda x: _real(OPERATORS[sign](f(x), g(x)))


def _real(value):
    if not (isinstance(value, mp.mpf) and abs(value) < 1e30):
        raise ArithmeticError
    return value


def encloses(low, high, value, slack="1e-45"):
    """Whether a value of mpmath lies between two exact balls, but for its own rounding."""
    least, most = (
        mp.ldexp(*map(int, end.man_exp())) if end.is_finite() else mp.inf if end > 0 else -mp.inf
        for end in (low, high)
    )
    margin = mp.mpf(slack) * (1 + abs(value))
    return least - margin <= value <= most + margin


def holds(ball, value, slack="1e-45"):
    return encloses(ball.lower(), ball.upper(), value, slack)
