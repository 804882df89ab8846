"""The functions of expressions. A result that is not a finite number becomes system-missing."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np
from scipy import special

from bridge.data.dataset import Mask
from bridge.spec.errors import ScriptError
from bridge.spss.formats import DAY, EPOCH, LONGEST_STRING, Format
from bridge.spss.program import Values

_FUZZ = 2.0**-47  # SPSS's six fuzz bits: this close to the next step counts as reaching it
_START = np.datetime64(EPOCH, "D")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": DAY, "week": 7 * DAY}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Function:
    takes: str  # a pattern of n for a number and s for a string
    compute: Callable[..., Values]
    gives_text: bool = False

    def accepts(self, are_text: list[bool]) -> bool:
        return bool(re.fullmatch(self.takes, "".join("ns"[is_text] for is_text in are_text)))


def each(function: Callable[..., Any]) -> Callable[..., Values]:
    return lambda *columns: np.array(list(map(function, *columns)), dtype=object)


trimmed = each(lambda text: text.rstrip(" "))


def truth(holds: Values, unknown: Mask) -> Values:
    return np.where(unknown, np.nan, holds)


def _stepped(reach: float) -> Callable[..., Values]:
    def compute(x: Values, step: Values | float = 1.0) -> Values:
        return np.sign(x / step) * np.floor(np.abs(x / step) + reach + _FUZZ) * step + 0.0

    return compute


def number_text(value: float, form: Format) -> str:
    if np.isnan(value):
        return ("." + " " * form.decimals).rjust(form.width)
    rounded = Decimal(f"{value:.15g}").quantize(
        Decimal(10) ** -form.decimals, ROUND_HALF_UP, Context(prec=500)
    )
    text = re.sub(r"^(-?)0\.", r"\1.", f"{rounded or abs(rounded):f}")
    if len(text) > form.width:
        raise ScriptError(f"STRING: {text[:40]} does not fit in {form.width} characters.")
    return text.rjust(form.width)


def _substring(text: str, start: float, length: float = LONGEST_STRING) -> str:
    return text[int(start) - 1 : int(start) - 1 + int(length)] if start >= 1 <= length else ""


def _replace(text: str, old: str, new: str) -> str:
    if not old:
        return text
    return text.replace(old, new, LONGEST_STRING // max(len(new), 1) + 1)[:LONGEST_STRING]


def _date(year: Values, month: Values, day: Values) -> Values:
    """Day 0 is the last of the month before, and month 13 is January of the next year."""
    if ((year >= 0) & (year < 100)).any():
        raise ScriptError("a two-digit year's century depends on when SPSS is run.")
    valid = (year >= 1582) & (year <= 9999) & (month >= 0) & (month <= 13)
    valid &= (day >= 0) & (day <= 31) & (year % 1 + month % 1 + day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = (months.astype("datetime64[D]") - _START).astype(float) + day - 1
    return np.where(valid & (days > 0), days * DAY, np.nan)


def _calendar(seconds: Values) -> tuple[Values, Values]:
    """Whole months from the year 0, and seconds into the month."""
    valid = (seconds >= 0) & (seconds < 1e12)
    months = (_START + np.where(valid, seconds // DAY, 0).astype(int)).astype("datetime64[M]")
    into = seconds - (months.astype("datetime64[D]") - _START).astype(float) * DAY
    return truth(months.astype(float) + 1970 * 12, ~valid), truth(into, ~valid)


def _date_difference(later: Values, earlier: Values, units: Values) -> Values:
    (last, into_last), (first, into_first) = (
        _calendar(pick(later, earlier)) for pick in (np.maximum, np.minimum)
    )
    months = np.sign(later - earlier) * (last - first - (into_last // DAY < into_first // DAY))
    result = np.full(len(later), np.nan)
    for typed in set(units):
        unit = typed.strip().lower().removesuffix("s")
        if unit not in _SECONDS | _MONTHS:
            raise ScriptError(f"DATEDIFF has no unit {typed}.")
        span = (later - earlier) / _SECONDS[unit] if unit in _SECONDS else months / _MONTHS[unit]
        result = np.where(units == typed, np.trunc(span) + 0.0, result)
    return result


def _normal(x: Values, mean: Values, sd: Values) -> Values:
    return truth(special.ndtr((x - mean) / sd), sd <= 0)


FUNCTIONS = {
    "ABS": Function("n", np.abs),
    "RND": Function("nn?", _stepped(0.5)),
    "TRUNC": Function("nn?", _stepped(0.0)),
    "MOD": Function("nn", lambda a, b: np.where((a == 0) & (b != 0), 0.0, np.fmod(a, b))),
    "SQRT": Function("n", np.sqrt),
    "EXP": Function("n", np.exp),
    "LN": Function("n", np.log),
    "LG10": Function("n", np.log10),
    "LNGAMMA": Function("n", lambda x: truth(special.gammaln(x), x <= 0)),
    "SIN": Function("n", np.sin),
    "COS": Function("n", np.cos),
    "ARSIN": Function("n", np.arcsin),
    "ARTAN": Function("n", np.arctan),
    "CDFNORM": Function("n", special.ndtr),
    "PROBIT": Function("n", special.ndtri),
    "CDF.NORMAL": Function("nnn", _normal),
    "IDF.NORMAL": Function("nnn", lambda p, m, s: truth(m + s * special.ndtri(p), s <= 0)),
    "CDF.T": Function("nn", lambda t, df: special.stdtr(df, t)),
    "IDF.T": Function("nn", lambda p, df: special.stdtrit(df, p)),
    "CDF.CHISQ": Function("nn", lambda x, df: special.chdtr(df, x)),
    "SIG.CHISQ": Function("nn", lambda x, df: special.chdtrc(df, x)),
    "CONCAT": Function("s+", each(lambda *texts: "".join(texts)[:LONGEST_STRING]), True),
    "LOWER": Function("s", each(str.lower), True),
    "UPCASE": Function("s", each(str.upper), True),
    "LTRIM": Function("s", each(lambda text: text.lstrip(" ")), True),
    "RTRIM": Function("s", trimmed, True),
    "REPLACE": Function("sss", each(_replace), True),
    "SUBSTR": Function("snn?", each(_substring), True),
    "CHAR.SUBSTR": Function("snn?", each(_substring), True),
    "CHAR.LENGTH": Function("s", each(lambda text: len(text.rstrip(" ")))),
    "INDEX": Function("ss", each(lambda text, part: text.find(part) + 1)),
    "CHAR.INDEX": Function("ss", each(lambda text, part: text.find(part) + 1)),
    "DATE.DMY": Function("nnn", lambda day, month, year: _date(year, month, day)),
    "DATE.MDY": Function("nnn", lambda month, day, year: _date(year, month, day)),
    "YRMODA": Function("nnn", lambda *parts: _date(*parts) / DAY),
    "DATEDIFF": Function("nns", _date_difference),
    "TIME.DAYS": Function("n", lambda days: days * DAY),
    "CTIME.DAYS": Function("n", lambda seconds: seconds / DAY),
    "CTIME.HOURS": Function("n", lambda seconds: seconds / 3600),
    "CTIME.MINUTES": Function("n", lambda seconds: seconds / 60),
    "XDATE.DATE": Function("n", lambda seconds: seconds // DAY * DAY),
    "XDATE.YEAR": Function("n", lambda seconds: _calendar(seconds)[0] // 12),
    "XDATE.MONTH": Function("n", lambda seconds: _calendar(seconds)[0] % 12 + 1),
    "XDATE.MDAY": Function("n", lambda seconds: _calendar(seconds)[1] // DAY + 1),
}


def _across(statistic: Callable[..., Any]) -> Callable[..., Values]:
    """Over the arguments that are not missing, if there are at least `least`: MEAN.3(a TO e)."""

    def compute(least: int, *columns: Values) -> Values:
        grid = np.array(columns)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # about cases with too few values
            return truth(statistic(grid, axis=0), (~np.isnan(grid)).sum(axis=0) < max(least, 1))

    return compute


ACROSS = {
    "SUM": _across(np.nansum),
    "MEAN": _across(np.nanmean),
    "MEDIAN": _across(np.nanmedian),
    "MIN": _across(np.nanmin),
    "MAX": _across(np.nanmax),
    "SD": _across(lambda grid, axis: np.nanstd(grid, axis, ddof=1)),
    "VARIANCE": _across(lambda grid, axis: np.nanvar(grid, axis, ddof=1)),
    "CFVAR": _across(lambda grid, axis: np.nanstd(grid, axis, ddof=1) / np.nanmean(grid, axis)),
}
