"""Printed numbers, and how much their rounding hides."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from bridge.spec.printed import Figure

NUMBER = r"-?(?:(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]+)?|\.[0-9]+)(?:e[+-][0-9]{1,3})?"
_NUMBER = re.compile(NUMBER)
_GENERAL_DIGITS = 7  # of %9.0g, in which Stata prints estimates


def is_figure(text: str) -> bool:
    """A number, or the dot for a missing one."""
    return text == "." or figure(text) is not None


def figure(text: str, digits: int | None = None) -> Figure | None:
    """`digits` are those of a general format, which drops final zeros: .25 is then .2500000."""
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", ""))):
        return None
    number = Decimal(text.replace(",", ""))
    place = int(number.as_tuple().exponent)
    if digits and "e" not in text:
        place = min(place, (number.adjusted() + 1 if abs(value) >= 1 else 0) - digits)
    return Figure(value, 0.5 * 10.0 ** min(place, 300))


def general_digits(texts: Iterable[str]) -> int | None:
    """The digits of the general format that printed all these, or None for a fixed format."""
    plain = [text for text in texts if _NUMBER.fullmatch(text) and "e" not in text]
    places = {len(text.partition(".")[2]) for text in plain}
    if len(places) < 2 or any(re.match(r"-?0\.|.*\.\d*0$", text) for text in plain):
        return None
    return min(_GENERAL_DIGITS, max(len(re.sub(r"\D", "", text)) for text in plain))
