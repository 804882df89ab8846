"""A table of coded columns. Arrays are never changed in place, so copies are cheap."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.data import missing

Storage = Literal["byte", "int", "long", "float", "double", "str"]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
_load_number = itertools.count(1)


@dataclass(frozen=True)
class Column:
    """Numbers are float64 whatever their `storage`; text is an object array, "" if missing."""

    values: NDArray[Any]
    storage: Storage = "double"
    label: str = ""
    value_labels: str = ""  # a key of Dataset.value_labels
    format: str = ""  # dates are days (%td) or milliseconds (%tc) from 1 January 1960
    doubt: str = ""  # why a column that looks numeric was read as text
    unavailable: str = ""  # why the values are unknown: they rest on a step that was not run
    # SPSS's user-missing values, as closed ranges. The values themselves stay in place.
    missing_ranges: tuple[tuple[Any, Any], ...] = ()
    width: int = 0  # of an SPSS string variable, in bytes; 0 if it was not declared

    @property
    def is_text(self) -> bool:
        return self.storage == "str"

    @property
    def absent(self) -> Mask:
        return self.values == "" if self.is_text else np.isnan(self.values)

    @property
    def declared_missing(self) -> Mask:
        declared = np.zeros(len(self.values), dtype=bool)
        for low, high in self.missing_ranges:
            declared |= (self.values >= low) & (self.values <= high)
        return declared

    def sort_key(self) -> NDArray[Any]:
        if self.is_text:
            return pd.factorize(self.values, sort=True)[0]
        return missing.ordered(self.values)

    def numbers(self) -> NDArray[np.float64]:
        """The values, with text as codes 1, 2, ... in alphabetical order."""
        if not self.is_text:
            return self.values
        codes = pd.factorize(np.where(self.absent, None, self.values), sort=True)[0]  # type: ignore[call-overload]
        return np.where(codes < 0, np.nan, codes + 1.0)

    def take(self, rows: Indices) -> "Column":
        """These rows, with a missing value wherever the index is -1."""
        padded = np.append(self.values, "" if self.is_text else np.nan)
        return replace(self, values=padded[rows])


def fresh_row_ids(count: int) -> NDArray[np.int64]:
    return (next(_load_number) << 32) + np.arange(count, dtype=np.int64)


@dataclass
class Dataset:
    columns: dict[str, Column] = field(default_factory=dict)
    # Identities that follow rows through sorting and subsetting.
    row_ids: NDArray[np.int64] = field(default_factory=lambda: fresh_row_ids(0))
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    sorted_by: tuple[str, ...] = ()
    traits: dict[str, str] = field(default_factory=dict)  # settings that travel with the data
    notes: tuple[str, ...] = ()  # what the reader had to decide

    @classmethod
    def of(cls, columns: dict[str, Column], notes: Iterable[str] = ()) -> "Dataset":
        count = next((len(column.values) for column in columns.values()), 0)
        return cls(columns, fresh_row_ids(count), notes=tuple(notes))

    def __len__(self) -> int:
        return len(self.row_ids)

    def copy(self) -> "Dataset":
        return replace(
            self,
            columns=dict(self.columns),
            value_labels=dict(self.value_labels),
            traits=dict(self.traits),
        )

    def set(self, name: str, column: Column) -> None:
        self.columns[name] = column
        self._unsort(name)

    def drop(self, name: str) -> None:
        del self.columns[name]
        self._unsort(name)

    def move(self, name: str, neighbour: str, *, after: bool) -> None:
        names = [other for other in self.columns if other != name]
        names.insert(names.index(neighbour) + after, name)
        self.columns = {other: self.columns[other] for other in names}

    def _unsort(self, name: str) -> None:
        if name in self.sorted_by:
            self.sorted_by = self.sorted_by[: self.sorted_by.index(name)]

    def select(self, rows: Indices) -> None:
        """Keep these rows, in this order."""
        self.columns = {
            name: replace(column, values=column.values[rows])
            for name, column in self.columns.items()
        }
        self.row_ids = self.row_ids[rows]

    def order(self, names: Sequence[str]) -> Indices:
        """The stable order by these columns."""
        if not names:
            return np.arange(len(self))
        return np.lexsort([self.columns[name].sort_key() for name in reversed(names)])

    def sort(self, names: Sequence[str]) -> None:
        if self.sorted_by[: len(names)] != tuple(names):
            self.select(self.order(names))
            self.sorted_by = tuple(names)

    def group_codes(self, names: Sequence[str]) -> Indices:
        """0, 1, ... for the distinct combinations of these columns, in sorted order."""
        codes = np.zeros(len(self), dtype=np.intp)
        for at, name in enumerate(names):
            own, levels = pd.factorize(self.columns[name].sort_key(), sort=True)
            codes = pd.factorize(codes * len(levels) + own, sort=True)[0] if at else own
        return codes

    def labels_of(self, name: str) -> dict[float, str]:
        """Text for a column's codes; a text column's codes are those of `Column.numbers`."""
        column = self.columns[name]
        if column.is_text:
            words = sorted(set(column.values) - {""})
            return {float(code): word for code, word in enumerate(words, 1)}
        return self.value_labels.get(column.value_labels, {})

    def frame(self, names: Sequence[str], rows: Mask) -> pd.DataFrame:
        """Float columns for an engine, indexed by row number from 1."""
        chosen = np.flatnonzero(rows)
        columns = {str(name): self.columns[name].numbers()[chosen] for name in names}
        return pd.DataFrame(columns, index=chosen + 1)
