"""Numbers as Stata writes them."""

import datetime
import math
import re

from bridge.data import missing

_FORMAT = re.compile(r"%(-|~)?(0)?(\d{1,4})(?:\.(\d{1,2}))?([gfes])(c)?")


def missing_name(value: float) -> str:
    return missing.NAMES[int(missing.kind(value))]


def general(value: float | None, width: int = 9) -> str:
    """%9.0g and its like: as many digits as fit, one place being kept for the sign."""
    if value is None or not math.isfinite(value):
        return "." if value is None or math.isinf(value) else missing_name(value)
    room, size = max(width - 1, 2), abs(value)
    sign = "-" if value < 0 else ""
    whole_digits = len(f"{size:.0f}") if size >= 1 else 0
    if size and (size < 1e-5 or whole_digits > room):
        return f"{value:.{max(room - 6, 0)}e}"
    text = f"{size:.{max(room - 1 - whole_digits, 0)}f}"
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return sign + (text[1:] if text.startswith("0.") else text)


def in_full(value: float) -> str:
    """A number as a macro holds it."""
    if math.isfinite(value) and 0 < abs(value) < 1e-5:
        return f"{value:.11e}"
    return general(value, 18)


def is_format(text: str) -> bool:
    return bool(_FORMAT.fullmatch(text) or re.fullmatch(r"%-?(t[cCdwmqhy]|d)\S*", text))


def apply_format(value: float | str, pattern: str) -> str | None:
    """The value under a display format, or None if the format is not one that we write."""
    if pattern in ("%td", "%d") and not isinstance(value, str):
        if not -679_350 <= value <= 2_936_549:
            return general(value)
        day = datetime.date(1960, 1, 1) + datetime.timedelta(days=math.floor(value))
        month = [
            "jan",
            "feb",
            "mar",
            "apr",
            "may",
            "jun",
            "jul",
            "aug",
            "sep",
            "oct",
            "nov",
            "dec",
        ][day.month - 1]
        return f"{day.day:02}{month}{day.year}"
    found = _FORMAT.fullmatch(pattern)
    if found is None:
        return None
    side, zeros, width, places, kind, commas = found.groups()
    if isinstance(value, str):
        text = value
    elif math.isnan(value):
        text = missing_name(value)
    elif kind in "fe":
        text = f"{value:{',' if commas else ''}.{int(places or 0)}{kind}}"
    elif places and int(places):
        text = general(float(f"{value:.{int(places)}g}"), int(width))
    else:
        text = general(value, int(width))
        if commas and re.fullmatch(r"-?\d+", text):
            text = f"{int(text):,}"
    if zeros:
        return text.zfill(int(width))
    return {"-": text.ljust, "~": text.center, None: text.rjust}[side](int(width))
