"""Errors that a user can act on, which are shown without a traceback."""


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause, one fault a line."""


class OperationError(Exception):
    """The database, the broker or the private fleet failed. The message is one line."""


def quoted(value: object) -> str:
    """A user's value as a message shows it: short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")
