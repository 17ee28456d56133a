"""How the checker states a condition of a proof. A reason begins with the condition's label."""


class Rejected(Exception):
    """A condition of the proof does not hold, or cannot be shown to hold."""


def require(condition: object, reason: str) -> None:
    """Accept only on "certainly holds"."""
    if not condition:
        raise Rejected(reason)
