"""AGGREGATE's functions: one value for each group of cases."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bridge.data.dataset import Column, Indices, Mask
from bridge.spec.errors import ScriptError
from bridge.spss.program import Values

COUNTS = ("N", "NU", "NMISS", "NUMISS")
NUMERIC = ("SUM", "MEAN", "MEDIAN", "SD")
PICKS = ("FIRST", "LAST", "MIN", "MAX")  # these keep the source's labels and missing values
# Percentages, fractions and counts, and how many limits each takes.
SHARES = {
    unit + test: limits
    for unit in "PFC"
    for test, limits in (("GT", 1), ("LT", 1), ("IN", 2), ("OUT", 2))
}
FUNCTIONS = (*NUMERIC, *PICKS, *COUNTS, *SHARES)


@dataclass(frozen=True)
class Summary:
    function: str
    source: str | None  # None for a bare N or NU
    limits: tuple[float | str, ...]  # in ascending order
    with_user_missing: bool  # written as `MEAN.(x)`
    label: str


@dataclass(frozen=True)
class Groups:
    numbers: Indices  # each case's group
    weights: Values
    count: int

    def among(self, rows: Mask) -> "Groups":
        return Groups(self.numbers[rows], self.weights[rows], self.count)

    def sizes(self) -> Values:
        return np.bincount(self.numbers, minlength=self.count)

    def total(self, values: Values | float = 1.0) -> Values:
        return np.bincount(self.numbers, self.weights * values, self.count).astype(float)


def summarise(summary: Summary, column: Column | None, groups: Groups, columnwise: bool) -> Column:
    function = summary.function
    missing = np.zeros(len(groups.numbers), dtype=bool)
    if column is not None:
        missing |= False if column.is_text else column.absent
        missing |= False if summary.with_user_missing else column.declared_missing
    if column is None or function in COUNTS:
        counted = groups.among(missing if function.endswith("MISS") else ~missing)
        return Column(counted.sizes() * 1.0 if function.startswith("NU") else counted.total())
    valid = ~missing
    if columnwise:
        valid &= groups.among(missing).sizes()[groups.numbers] == 0
    groups, values = groups.among(valid), column.values[valid]
    if function in PICKS:
        return replace(column, values=values).take(_picked(function, values, groups))
    with np.errstate(all="ignore"):
        found = _computed(summary, values, groups)
    return Column(np.where((groups.sizes() > 0) & np.isfinite(found), found, np.nan))


def _picked(function: str, values: Values, groups: Groups) -> Indices:
    by_case = function in ("FIRST", "LAST")
    key = np.arange(len(values)) if by_case else pd.factorize(values, sort=True)[0]
    order = np.lexsort((key if function in ("FIRST", "MIN") else -key, groups.numbers))
    present, first = np.unique(groups.numbers[order], return_index=True)
    rows = np.full(groups.count, -1)
    rows[present] = order[first]
    return rows


def _computed(summary: Summary, values: Values, groups: Groups) -> Values:
    function, size = summary.function, groups.total()
    if function in SHARES:
        low, high = summary.limits[0], summary.limits[-1]
        above, below = values > high, values < low
        tests = {"GT": above, "LT": below, "OUT": above | below, "IN": ~(above | below)}
        count = groups.total(tests[function[1:]])
        return {"C": count, "F": count / size, "P": 100 * count / size}[function[0]]
    if function == "MEDIAN":
        return _medians(values, groups)
    if function == "SUM":
        return groups.total(values)
    # Centred on a value of the group, so that equal values have just that mean, and an SD of 0.
    origin = np.append(values, np.nan)[_picked("FIRST", values, groups)]
    centred = values - origin[groups.numbers]
    shift = groups.total(centred) / size
    if function == "MEAN":
        return origin + shift
    squares = groups.total((centred - shift[groups.numbers]) ** 2)
    return np.where(size > 1, np.sqrt(squares / (size - 1)), np.nan)


def _medians(values: Values, groups: Groups) -> Values:
    """As if each case were repeated as often as its weight says."""
    if (groups.weights % 1).any() or groups.weights.sum() > 2**52:
        raise ScriptError("MEDIAN needs weights that are whole numbers, and not too large to add.")
    order = np.lexsort((values, groups.numbers))
    reached, size = np.cumsum(groups.weights[order]), groups.total()
    before, ordered = np.cumsum(size) - size, np.append(values[order], np.nan)
    low, high = (ordered[np.searchsorted(reached, before + (size + up) // 2)] for up in (1, 2))
    return (low + high) / 2
