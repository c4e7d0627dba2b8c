"""Numbers as people write them, with a decimal point or a decimal comma.

>>> parse("1.234,5", ","), parse("1,234.5", "."), parse("1.2E+3", ".")
(Decimal('1234.5'), Decimal('1234.5'), Decimal('1.2E+3'))
"""

import re
import unicodedata
from decimal import Decimal, InvalidOperation

from lexifleet.errors import InputError, quoted
from lexifleet.readers.reading import Reading, Refusal
from lexifleet.units import Number, exact

MISSING = {
    "",
    "-",
    "?",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "<na>",
    "null",
    "none",
    "inf",
    "infinity",
    "tbd",
    "unknown",
}


class Typed(str):
    """The text of a cell that was stored as a number, which no convention applies to."""


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_UNGROUP = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_LOOKALIKES = str.maketrans("−’\xa0\u202f\u2009０１２３４５６７８９．，", "-'   0123456789.,")


def _tidy(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).translate(_LOOKALIKES).strip()


def marks(text: str) -> str:
    """The decimal marks under which the text is a number."""
    tidy = _tidy(text)
    return "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(tidy))


def is_number(text: str) -> bool:
    return bool(marks(text))


def parse(text: str, mark: str) -> Number:
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    tidy, mark = _tidy(text), "." if isinstance(text, Typed) else mark
    if not tidy:
        raise InputError("it is empty")
    if not _PATTERNS[mark].fullmatch(tidy):
        clash = f" where the decimal mark is '{mark}'; see --decimal" if is_number(text) else ""
        raise InputError(f"{quoted(text)} is not a number{clash}")
    try:
        return exact(Decimal(tidy.translate(_UNGROUP[mark])))
    except InvalidOperation:
        raise InputError(f"the exponent of {quoted(text)} is out of range") from None


def whole(text: str, mark: str | None) -> int:
    """A count. Where the file's mark is unknown, every mark that fits must give the same one."""
    values = {parse(text, one) for one in mark or ("." if isinstance(text, Typed) else marks(text)) or "."}
    counts = {int(value) for value in values if value == int(value)}
    if len(counts) != 1:
        raise InputError(f"{quoted(text)} " + ("is ambiguous; see --decimal" if counts else "is not a whole number"))
    return counts.pop()


class Evidence:
    """What a column's numbers show of its decimal mark. `1,200` alone shows nothing: it is 1200 or 1.2."""

    def __init__(self) -> None:
        self._sure: str | None = None
        self._doubtful: tuple[int, str] | None = None
        self._bare = False

    def see(self, line: int, text: str) -> None:
        if self._sure or isinstance(text, Typed):
            return
        if text.isdigit():
            self._bare = True
        elif len(fitting := marks(text)) == 1:
            self._sure = fitting
        elif fitting and not self._doubtful and re.search("[.,]", _tidy(text)):
            self._doubtful = line, _tidy(text)

    def mark(self, reading: Reading, separator: str = "") -> str | None:
        """The decimal mark, or None if no number has one."""
        if reading.hints.decimal:
            return reading.hints.decimal
        if self._sure == ",":
            reading.note("numbers were read with a decimal comma; --decimal . says otherwise")
        if self._sure or not self._doubtful:
            return self._sure
        line, text = self._doubtful
        if separator == ";" or ("," in text and separator != ","):
            readings = f"{parse(text, '.')} (--decimal .) or {parse(text, ',')} (--decimal ,)"
            raise Refusal(line, f"{quoted(text)} could be {readings}; say which")
        if "," in text or self._bare:
            reading.note(f"{quoted(text)} was read as {parse(text, '.')}; --decimal , says otherwise", line)
        return "."
