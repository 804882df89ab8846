"""Dates, counted in days from 1 January 1960, and times, in milliseconds."""

import math
import re
from collections.abc import Callable
from datetime import date

import numpy as np

from bridge.data.formats import MONTHS
from bridge.spec.errors import ScriptError
from bridge.stata.errors import StataError
from bridge.stata.language.functions import Function, Value
from bridge.stata.language.text_functions import each_row

_EPOCH = np.datetime64("1960-01-01")
_MS_PER_DAY = 86_400_000


def _calendar(part: Callable[[Value], Value]) -> Function:
    def compute(days: Value) -> Value:
        valid = (days >= -679_350) & (days <= 2_936_549)  # the years 100 to 9999
        dates = _EPOCH + np.floor(np.where(valid, days, 0)).astype("timedelta64[D]")
        return np.where(valid, part(dates), np.nan)

    return Function("n", compute)


def _count(dates: Value, unit: str) -> Value:
    """Whole years or months since 1970."""
    return dates.astype(f"datetime64[{unit}]").astype(np.int64)


def _day_in(dates: Value, unit: str) -> Value:
    return (dates - dates.astype(f"datetime64[{unit}]")).astype(np.int64) + 1


def _mdy(month: Value, day: Value, year: Value) -> Value:
    valid = (month >= 1) & (month <= 12) & (year >= 100) & (year <= 9999) & (day >= 1) & (day <= 31)
    months = np.where(valid, (np.floor(year) - 1970) * 12 + np.floor(month) - 1, 0)
    first = months.astype(np.int64).astype("datetime64[M]")
    dates = first + np.where(valid, day - 1, 0).astype(np.int64).astype("timedelta64[D]")
    valid &= dates.astype("datetime64[M]") == first
    return np.where(valid, (dates - _EPOCH).astype(np.int64), np.nan)


def _age(born: Value, today: Value) -> Value:
    """Whole years. Someone born on 29 February ages on 1 March in other years."""
    stamp = _calendar(
        lambda dates: (
            _count(dates, "Y") * 10_000 + _count(dates, "M") % 12 * 100 + _day_in(dates, "M")
        )
    ).compute
    return np.where(today >= born, (stamp(today) - stamp(born)) // 10_000, np.nan)


def _fields(text: str, codes: list[str]) -> list[str]:
    pieces = re.findall(r"[0-9]+|[a-z]+", text.lower())
    if len(pieces) == 1 and pieces[0].isdigit() and len(codes) > 1:  # run together: 20240131
        digits, pieces = pieces[0], []
        long_year = len(digits) > 2 * len(codes)
        for code in codes:
            width = 4 if code == "Y" and long_year else 2
            pieces, digits = [*pieces, digits[:width]], digits[width:]
        return [] if digits else pieces
    return pieces


def _clock(text: str, mask: str, top_year: float = math.nan) -> float:
    if not re.fullmatch(r"(?:(?:\d\d)?Y|[MDhms# ])+", mask):
        raise ScriptError(f"the date mask {mask} is not supported.")
    codes = re.findall(r"[YMDhms#]", mask)
    pieces = _fields(text, codes)
    afternoon = pieces.pop() == "pm" if pieces[-1:] in (["am"], ["pm"]) else None
    fraction = 0.0
    if codes[-1:] == ["s"] and len(pieces) == len(codes) + 1 and pieces[-1].isdigit():
        fraction = float(f"0.{pieces.pop()}")
    if len(pieces) != len(codes) and not (codes[-1:] == ["#"] and len(pieces) >= len(codes) - 1):
        return math.nan
    given = dict(zip(codes, pieces, strict=False))
    name = given.get("M", "")
    if len(name) >= 3 and (full := [month for month in MONTHS if month.startswith(name)]):
        given["M"] = str(MONTHS.index(full[0]) + 1)
    defaults = {"Y": "1960", "M": "1", "D": "1", "h": "0", "m": "0", "s": "0"}
    try:
        year, month, day, hour, minute, second = (int(given.get(c, d)) for c, d in defaults.items())
        if len(given.get("Y", "1960")) <= 2:
            century = re.search(r"(\d\d)Y", mask)
            year = (
                int(century[1]) * 100 + year if century else int(top_year - (top_year - year) % 100)
            )
        days = (date(year, month, day) - date(1960, 1, 1)).days
    except (ValueError, OverflowError):
        return math.nan
    if afternoon is not None and hour <= 12:
        hour = hour % 12 + 12 * afternoon
    if hour > 23 or minute > 59 or second > 59:
        return math.nan
    return days * _MS_PER_DAY + round(((hour * 60 + minute) * 60 + second + fraction) * 1000)


def _date(text: str, mask: str, top_year: float = math.nan) -> float:
    return _clock(text, mask, top_year) // _MS_PER_DAY


def _literal(mask: str, convert: Callable[[float], float]) -> Function:
    def compute(text: str) -> float:
        value = _clock(text, mask)
        if math.isnan(value):
            raise StataError(f"{text} is not a date of the form {mask}.")
        return convert(value)

    return each_row("s", float, compute)


_month_number = _calendar(lambda dates: _count(dates, "M") + 120)

DATES = {
    "mdy": Function("nnn", _mdy),
    "age": Function("nn", _age),
    "year": _calendar(lambda dates: _count(dates, "Y") + 1970),
    "month": _calendar(lambda dates: _count(dates, "M") % 12 + 1),
    "quarter": _calendar(lambda dates: _count(dates, "M") % 12 // 3 + 1),
    "day": _calendar(lambda dates: _day_in(dates, "M")),
    "doy": _calendar(lambda dates: _day_in(dates, "Y")),
    "week": _calendar(lambda dates: np.minimum((_day_in(dates, "Y") - 1) // 7 + 1, 52)),
    "dow": _calendar(lambda dates: (dates.astype(np.int64) + 4) % 7),
    "mofd": _month_number,
    "dofm": Function("n", lambda months: _mdy(months % 12 + 1, np.array(1.0), months // 12 + 1960)),
    "ym": Function(
        "nn", lambda year, month: _month_number.compute(_mdy(month, np.array(1.0), year))
    ),
    "dofc": Function("n", lambda ms: np.floor(ms / _MS_PER_DAY)),
    "cofd": Function("n", lambda days: days * _MS_PER_DAY),
    "hours": Function("n", lambda ms: ms / 3_600_000),
    "minutes": Function("n", lambda ms: ms / 60_000),
    "hh": Function("n", lambda ms: ms % _MS_PER_DAY // 3_600_000),
    "mm": Function("n", lambda ms: ms % 3_600_000 // 60_000),
    "date": each_row("ssn?", float, _date),
    "daily": each_row("ssn?", float, _date),
    "clock": each_row("ssn?", float, _clock),
    "td": _literal("DMY", lambda ms: ms // _MS_PER_DAY),
    "d": _literal("DMY", lambda ms: ms // _MS_PER_DAY),
    "tc": _literal("DMYhms", lambda ms: ms),
}
