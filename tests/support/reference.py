"""Values of V_P computed outside the project, in floating point or from closed forms."""

import csv
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

DATA = Path(__file__).parent


class Row(NamedTuple):
    pre: str
    post: str
    arl: str
    low: Fraction
    high: Fraction

    @property
    def discrete(self):
        return self.pre.startswith(("bernoulli", "poisson"))

    def overlaps(self, lower, upper):
        return Fraction(lower) <= self.high and self.low <= Fraction(upper)


def minimax_rows(name="minimax.csv"):
    with open(DATA / name, newline="") as file:
        return [
            Row(row["pre"], row["post"], row["arl"], Fraction(row["low"]), Fraction(row["high"]))
            for row in csv.DictReader(file)
        ]
