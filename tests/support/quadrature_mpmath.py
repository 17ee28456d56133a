"""The dual value for a normal mean shift in mpmath, by a route that shares no code with Arb's.

It uses one long Gauss panel in log s, solves the tail by LU, and finds each boundary as a root.
"""

from mpmath import mp
from mpmath.calculus.quadrature import GaussLegendre


def dual_value(theta, arl, risk, weights, tail_boundary):
    """Phi, good to about 1e-13 for a shift near 1 and a small ARL."""
    with mp.workdps(20):
        theta, arl, risk, top, *weights = (
            mp.mpf(value.numerator) / value.denominator
            for value in (theta, arl, risk, tail_boundary, *weights)
        )
        gauss, low = GaussLegendre(mp).calc_nodes(5, mp.prec), -(theta**2) / 2 - 8 * theta

        def nodes(boundary):
            half = (mp.log(boundary) - low) / 2
            return [(low + half * (1 + x), half * weight) for x, weight in gauss]

        def row(source, rule):
            mean = mp.log(source) - theta**2 / 2
            return [weight * mp.npdf(u, mean, theta) for u, weight in rule]

        rule = nodes(top)
        states = [mp.exp(u) for u, _ in rule]
        system = mp.eye(len(rule)) - mp.matrix([row(1 + s, rule) for s in states])
        factors, pivots = mp.LU_decomp(system)
        length, cost = (
            mp.U_solve(factors, mp.L_solve(factors, mp.matrix(side), pivots))
            for side in ([1] * len(rule), states)
        )
        from_top = row(1 + top, rule)
        reward = (top + mp.fdot(from_top, cost)) / (1 + mp.fdot(from_top, length))
        values, multiplier = list(reward * length - cost), reward - (risk - 1)

        for w in reversed(weights[1:]):

            def advantage(s, w=w, rule=rule, values=values):
                return multiplier + (risk - 1) * w - s + mp.fdot(row(w + s, rule), values)

            rule = nodes(mp.findroot(advantage, top))
            values = [advantage(mp.exp(u)) for u, _ in rule]
        future = mp.fdot(row(weights[0], rule), values)
        return multiplier * (1 - arl) + (risk - 1) * weights[0] + future
