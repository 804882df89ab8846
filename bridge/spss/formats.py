"""Input formats, and SPSS's dates, which are seconds from 14 October 1582."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bridge.data.cells import NUMBER
from bridge.data.dataset import Column, Dataset
from bridge.spec.errors import ScriptError
from bridge.spss.program import fit_width
from bridge.spss.syntax import Tokens

DAY = 86_400.0
EPOCH = datetime.date(1582, 10, 14)
_DAYS_TO_1960 = (datetime.date(1960, 1, 1) - EPOCH).days
_DATE_ORDERS = {"DATE": "dmy", "EDATE": "dmy", "ADATE": "mdy", "SDATE": "ymd"}
_NUMERIC = ("F", "N", "E", "COMMA", "DOT", "DOLLAR", "PCT")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
LONGEST_STRING = 32_767


def in_spss_units(data: Dataset) -> Dataset:
    """Dates as seconds, and strings without trailing blanks."""
    converted = replace(data.copy(), notes=())
    for name, column in data.columns.items():
        if column.is_text:
            values = np.array([text.rstrip(" ") for text in column.values], dtype=object)
        elif dated := re.match(r"%-?(t?d|t[cC])", column.format):
            unit = DAY if dated[1].endswith("d") else 0.001
            values = column.values * unit + _DAYS_TO_1960 * DAY
        else:
            continue
        converted.columns[name] = replace(column, values=values, format="")
    return converted


@dataclass(frozen=True)
class Format:
    kind: str = "F"
    width: int = 0
    decimals: int = 0

    @classmethod
    def read(cls, tokens: Tokens) -> "Format":
        typed = tokens.word()
        parts = re.fullmatch(r"([A-Z]+)([0-9]{0,5})(?:\.([0-9]{1,2}))?", typed.upper())
        if not parts or parts[1] not in ("A", "AUTO", *_NUMERIC, *_DATE_ORDERS):
            raise ScriptError(f"the format {typed} is not supported here.")
        return cls(parts[1], int(parts[2] or 0), int(parts[3] or 0))

    def number(self, text: str, mark: str = ".", *, implied: bool = False) -> float:
        """NaN if it cannot be read. With `implied`, 125 in F3.1 is 12.5."""
        text = text.strip()
        if self.kind in _DATE_ORDERS:
            return _date(text, _DATE_ORDERS[self.kind])
        if self.kind in ("COMMA", "DOT", "DOLLAR"):
            mark = "," if self.kind == "DOT" else "."
            text = text.replace("." if mark == "," else ",", "")
        text = text.replace({"DOLLAR": "$", "PCT": "%"}.get(self.kind, ""), "", 1)
        if mark == ",":
            text = text.translate(str.maketrans(",.", ".,"))
        if not NUMBER.fullmatch(text) or math.isinf(value := float(text)):
            return math.nan
        if self.kind == "N" and not text.isdigit():
            return math.nan
        return value / 10**self.decimals if implied and text.lstrip("+-").isdigit() else value

    def column(self, cells: Sequence[str], mark: str, *, implied: bool = False) -> Column:
        if self.kind == "A":
            texts = [fit_width(cell, self.width) for cell in cells]
            return Column(np.array(texts, dtype=object), "str", width=self.width)
        known = {cell: self.number(cell, mark, implied=implied) for cell in set(cells)}
        return Column(np.array([known[cell] for cell in cells], dtype=float))


def _date(text: str, order: str) -> float:
    parts = re.split(r"[-/., ]+", text.lower())
    if len(parts) != 3:
        return math.nan
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if year.isdigit() and len(year) <= 2:
        if len(day) == 4:
            wanted = ", ".join({"d": "day", "m": "month", "y": "year"}[letter] for letter in order)
            raise ScriptError(
                f"the date {text} is not in its format's order, which is {wanted}.",
                hint="EDATE starts with the day, ADATE with the month, and SDATE with the year.",
            )
        raise ScriptError(
            f"the date {text} has a two-digit year, whose century depends on when SPSS is run."
        )
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        days = (datetime.date(int(year), number, int(day)) - EPOCH).days
    except (ValueError, OverflowError):
        return math.nan
    return days * DAY if days > 0 else math.nan
