"""The one exception that users are meant to catch."""


class InputError(ValueError):
    """Bad input. The message names the cause and the cure; the command exits with status 2."""


def quoted(value: object) -> str:
    """Show a user's value in a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
