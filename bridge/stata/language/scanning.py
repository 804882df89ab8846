"""Cut command text at marks that stand outside quotes and brackets."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

from bridge.stata import limits
from bridge.stata.errors import StataError

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_MARKS = re.compile(r'`"|["()\[\]]')


def string_end(text: str, start: int) -> int:
    """Just past the plain or compound string that opens at `start`."""
    if text[start] == '"':
        if (end := text.find('"', start + 1)) >= 0:
            return end + 1
    else:
        depth = 0
        for mark in re.compile('`"|"\'').finditer(text, start):
            depth += 1 if mark[0] == '`"' else -1
            if depth == 0:
                return mark.end()
    raise StataError("a quotation mark is never closed.", 132)


def masked(text: str) -> str:
    """The text with all that is inside quotes or brackets blanked out by NULs."""
    pieces: list[str] = []
    closers: list[str] = []
    at = outer_from = 0
    while mark := _MARKS.search(text, at):
        at = mark.end()
        if mark[0] in ('"', '`"'):
            at = string_end(text, mark.start())
            if not closers:
                pieces.append(text[outer_from : mark.start()] + "\0" * (at - mark.start()))
                outer_from = at
        elif mark[0] in "([":
            if not closers:
                pieces.append(text[outer_from:at])
                outer_from = at
            closers.append(")" if mark[0] == "(" else "]")
        elif not closers or closers.pop() != mark[0]:
            raise StataError(f"there is a {mark[0]} with nothing to close.", 132)
        elif not closers:
            pieces.append("\0" * (mark.start() - outer_from))
            outer_from = mark.start()
    if closers:
        raise StataError(f"a {closers[-1]} is missing.", 132)
    return "".join(pieces) + text[outer_from:]


def split(text: str, pattern: str, limit: int = 0) -> list[str]:
    """Split at a regular expression, at most `limit` times if that is given."""
    pieces, start = [], 0
    for count, found in enumerate(re.finditer(pattern, masked(text)), 1):
        pieces.append(text[start : found.start()].strip())
        start = found.end()
        if count == limit:
            break
    return [*pieces, text[start:].strip()]


def partition(text: str, pattern: str) -> tuple[str, str | None]:
    before, *after = split(text, pattern, 1)
    return before, after[0] if after else None


def chunks(text: str) -> list[str]:
    """Words, each with any bracketed or quoted part that touches it."""
    return [chunk for chunk in split(text, r"\s+") if chunk]


def first_word(text: str) -> tuple[str, str]:
    word, *rest = text.split(None, 1) or [""]
    return word, rest[0].strip() if rest else ""


def quoted_words(text: str) -> Iterator[str]:
    """Words and whole quoted strings, as typed."""
    word = re.compile(r'\s*(`"|"|[^\s"]+)')
    at = 0
    while found := word.match(text, at):
        at = string_end(text, found.start(1)) if found[1] in ('"', '`"') else found.end()
        yield text[found.start(1) : at]


def words(text: str) -> list[str]:
    return [unquote(word) for word in quoted_words(text)]


def unquote(text: str) -> str:
    text = text.strip()
    if len(text) >= 4 and text.startswith('`"') and text.endswith("\"'"):
        return text[2:-2]
    return text[1:-1] if len(text) >= 2 and text[0] == text[-1] == '"' else text


def number(text: str, what: str) -> float:
    if not re.fullmatch(rf"[+-]?{NUMBER}", text.strip()) or not math.isfinite(float(text)):
        raise StataError(f"{what} needs a number, not {text.strip() or 'nothing'}.")
    return float(text)


def integer(text: str, what: str, low: int, high: int) -> int:
    value = number(text, what)
    if value != int(value) or not low <= value <= high:
        raise StataError(f"{what} needs a whole number from {low} to {high}, not {text.strip()}.")
    return int(value)


def numlist(text: str, most: int = limits.LIST_LENGTH) -> list[float]:
    """`1 2 5`, `1/5`, `0(2)10` and `10 20 to 50`."""
    signed = rf"[+-]?{NUMBER}"
    item = re.compile(
        rf"[\s,]*({signed})(?:\s*/\s*({signed})|\s*[(\[]\s*({signed})\s*[)\]]\s*({signed})"
        rf"|\s*(?:to|:)\s*({signed}))?"
    )
    values: list[float] = []
    at, text = 0, text.strip()
    while at < len(text):
        found = item.match(text, at)
        if found is None or (found[5] and not values):
            raise StataError(f"{text} is not a list of numbers.", 121)
        at, first = found.end(), number(found[1], "a list")
        last = number(found[2] or found[4] or found[5] or found[1], "a list")
        step = math.copysign(1, last - first)
        if found[3] or found[5]:
            step = float(found[3]) if found[3] else first - values[-1]
        span = (last - first) / step if step else math.inf
        if len(values) + span >= most:
            raise StataError(f"the list {text} has more than {most:,} numbers.", 123)
        count = math.floor(max(span, -1) + 1e-9) + 1
        values += [float(f"{first + index * step:.15g}") for index in range(count)]
    return values


@lru_cache(maxsize=65_536)
def abbreviates(word: str, declared: str) -> bool:
    """Stata's notation: in `noCONstant`, all up to the last capital must be typed."""
    needed = max((at + 1 for at, char in enumerate(declared) if char.isupper()), default=None)
    return len(word) >= (needed or len(declared)) and declared.lower().startswith(word)
