"""A cell's number, known to the digits that it shows."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from bridge.compare.against.sheets import Sheet
from bridge.data.cells import THOUSANDS, is_missing
from bridge.spec.printed import Figure

# Stars and footnote letters may follow, and a standard error may stand in brackets.
_NUMBER = re.compile(
    r"\(?([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?)\)? ?(?:\*+|\^?[a-d]|[†‡ᵃᵇᶜᵈ])?",
    re.ASCII,
)
_REFERENCE = re.compile(
    r"([01]([.,]0*)? ?)?\(?(ref\.?|reference|base|omitted|empty|aliased)\)?|-+", re.IGNORECASE
)
_DASHES = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "-"))


def _digits(cell: str) -> str | None:
    found = _NUMBER.fullmatch(cell.translate(_DASHES))
    return found[1] if found else None


def is_reference(cell: str) -> bool:
    return _REFERENCE.fullmatch(cell.translate(_DASHES)) is not None


def check_decimal_mark(sheet: Sheet, cells: Iterable[tuple[int, str]]) -> None:
    """A comma is a decimal mark only if it can be nothing else."""
    numbers = [(line, digits) for line, cell in cells if (digits := _digits(cell))]
    commas, points = ([pair for pair in numbers if mark in pair[1]] for mark in ",.")
    hint = "Save the file with one decimal mark and no thousands separators."
    if commas and points:
        (line, comma), (other, point) = commas[0], points[0]
        cause = f"this has {comma} and line {other} has {point}, so the decimal mark is unclear."
        raise sheet.error(line, cause, hint)
    if commas and all(THOUSANDS.fullmatch(digits) for _, digits in commas):
        line, comma = commas[0]
        cause = f"the comma in {comma} may be a decimal mark or a thousands separator."
        raise sheet.error(line, cause, hint)


def figure(sheet: Sheet, line: int, cell: str, what: str) -> Figure | None:
    if is_missing(cell) or is_reference(cell):
        return None
    digits = _digits(cell)
    number = Decimal(digits.replace(",", ".")) if digits else Decimal("nan")
    if not math.isfinite(number):
        hint = "A cell holds one number, with no thousands separators."
        raise sheet.error(line, f'the {what} is "{cell[:40]}", which is not a number.', hint)
    return Figure(float(number), float(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)))


def count(sheet: Sheet, line: int, cell: str, what: str) -> int | None:
    if is_missing(cell):
        return None
    if re.fullmatch(r"[1-9]\d{0,2}(?:[ ,']\d{3})+", cell, re.ASCII):
        return int(re.sub(r"\D", "", cell))
    if whole := re.fullmatch(r"(\d{1,15})(?:[.,]0{1,2})?", cell, re.ASCII):
        return int(whole[1])
    raise sheet.error(line, f'the {what} is "{cell[:40]}", which is not a whole number.')
