"""The one error that blames the input and not the program."""


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause, one fault a line."""


def quoted(value: object) -> str:
    """A user's value as a message shows it: short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")
