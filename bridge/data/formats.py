"""Numbers as Stata writes them."""

import datetime
import math
import re

from bridge.data import missing

MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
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
    if size and (size < 1e-5 or whole_digits >= room):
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


def _date(days: float, layout: str) -> str | None:
    if not -679_350 <= days <= 2_936_549:  # the years 100 to 9999
        return general(days)
    day = datetime.date(1960, 1, 1) + datetime.timedelta(days=math.floor(days))
    month = MONTHS[day.month - 1]
    parts = {
        "CC": f"{day.year // 100:02}", "YY": f"{day.year % 100:02}",
        "NN": f"{day.month:02}", "nn": str(day.month), "DD": f"{day.day:02}", "dd": str(day.day),
        "Month": month.title(), "Mon": month[:3].title(), "month": month, "mon": month[:3],
        "_": " ", **{mark: mark for mark in ".,:/-"},
    }  # fmt: skip
    codes = re.findall("|".join(map(re.escape, parts)), layout)
    return "".join(parts[code] for code in codes) if "".join(codes) == layout else None


def apply_format(value: float | str, pattern: str) -> str | None:
    """The value under a display format, or None if the format is not one that we write."""
    if (dated := re.fullmatch(r"%t?d(.*)", pattern)) and not isinstance(value, str):
        return _date(value, dated[1] or "DDmonCCYY")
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
