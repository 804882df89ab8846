"""Read a score's variables, refusing any value that it cannot use."""

import math
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.data.dataset import Column, Dataset, Mask
from bridge.data.read import read_file
from bridge.plan.scores.entry import Numbers
from bridge.spec.errors import DataError, suggest

# A value this close to a limit, as a share of it, is on it. Single precision is out by up to 6e-8,
# and a ratio of converted values by a few times that. No laboratory reports seven digits.
ROUNDING = 1e-6


def above(values: Numbers, limit: float) -> Mask:
    return values > limit + ROUNDING * abs(limit)


def below(values: Numbers, limit: float) -> Mask:
    return values < limit - ROUNDING * abs(limit)


def at_least(values: Numbers, limit: float) -> Mask:
    return values >= limit - ROUNDING * abs(limit)


@dataclass(frozen=True)
class Inputs:
    data: Dataset
    find_file: Callable[[str], Path]
    file: str = ""  # named in errors, if these are not the score's own data

    def table(self, file: str) -> "Inputs":
        return Inputs(read_file(self.find_file(file)), self.find_file, file)

    def error(self, cause: str, hint: str | None = None) -> DataError:
        return DataError(f"{self.file}: {cause}" if self.file else cause, hint=hint)

    def refuse(
        self, bad: Mask, describe: Callable[[int], str], rule: str, hint: str | None = None
    ) -> None:
        """Raise if any row is `bad`, describing the first."""
        if count := int(bad.sum()):
            row = int(bad.argmax())
            others = "the only such row" if count == 1 else f"the first of {count:,} such rows"
            raise self.error(f"{describe(row)} in data row {row + 1} ({others}), but {rule}.", hint)

    def column(self, name: str) -> Column:
        if name not in self.data.columns:
            cause = f"There is no variable called {name}."
            raise self.error(cause, suggest(name, self.data.columns))
        return self.data.columns[name]

    def numbers(
        self,
        name: str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        whole: bool = False,
        unit: str = "",
    ) -> Numbers:
        """With a plain NaN for every kind of missing value."""
        column = self.column(name)
        if column.is_text:
            hint = f"It was read as text because {column.doubt}." if column.doubt else None
            raise self.error(f"{name} holds text, where numbers are needed.", hint)
        values = np.where(column.absent | column.declared_missing, np.nan, column.values)

        def describe(row: int) -> str:
            return f"{name} is {values[row]:.10g}"

        outside = below(values, low) | above(values, high)
        self.refuse(outside, describe, f"it must be from {low:g} to {high:g} {unit}".rstrip())
        if whole:
            self.refuse(values > np.floor(values), describe, "it must be a whole number")
        return values

    def flag(self, name: str | None) -> Numbers:
        """1, 0 or missing. If no variable is named, it is 0 throughout."""
        return self.numbers(name, 0, 1, whole=True) if name else np.zeros(len(self.data))

    def coded(
        self, name: str, meanings: Mapping[str, float], key: str, rows: Mask | None = None
    ) -> Numbers:
        """The meaning of each value in `rows`, found by its text, its number or its value label."""
        column = self.column(name)
        labels = {} if column.is_text else self.data.labels_of(name)
        present = ~(column.absent | column.declared_missing) & (True if rows is None else rows)
        found = np.full(len(self.data), np.nan)
        for value in pd.unique(column.values[present]):
            spellings = {_plain(_written(value)), _plain(labels.get(value, _written(value)))}
            matches = {meaning for code, meaning in meanings.items() if _plain(code) in spellings}
            if len(matches) > 1:
                raise self.error(f"{key} gives the value {_written(value)} of {name} two meanings.")
            found[present & (column.values == value)] = matches.pop() if matches else np.nan
        self.refuse(
            present & np.isnan(found),
            lambda row: f'{name} is "{_written(column.values[row])[:40]}"',
            f"{key} has only {', '.join(meanings)}",
        )
        return found


def _written(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value + 0:.15g}"


def _plain(text: str) -> str:
    """Unicode has two characters for the micro sign."""
    return unicodedata.normalize("NFKC", text).strip()
