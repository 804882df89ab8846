"""Which cases a procedure sees: FILTER, WEIGHT and SPLIT FILE."""

from collections.abc import Callable, Iterator

import numpy as np

from bridge.data.dataset import Column, Dataset, Indices, Mask
from bridge.spec.errors import ScriptError
from bridge.spss.session import WEIGHT, value_text

MOST_GROUPS = 1_000
SEPARATOR = "\n"  # between the names in the trait `split`


def passes_filter(data: Dataset) -> Mask:
    if name := data.traits.get("filter"):
        column = data.columns[name]
        return (column.values != 0) & ~column.absent & ~column.declared_missing
    return np.ones(len(data), dtype=bool)


def selected(data: Dataset, note: Callable[[str], None]) -> Mask:
    """The cases that pass FILTER and have a positive weight."""
    used = passes_filter(data)
    if name := data.traits.get("weight"):
        column = data.columns[name]
        positive = (column.values > 0) & ~column.declared_missing
        if count := (used & ~positive).sum():
            note(f"Cases left out for a zero, negative or missing weight: {count:,}.")
        used &= positive
    return used


def groups(data: Dataset, note: Callable[[str], None]) -> Iterator[tuple[str, Dataset]]:
    """Each SPLIT FILE group in words, with its cases."""
    used = selected(data, note)
    if name := data.traits.get("weight"):
        data = data.copy()
        data.columns[WEIGHT] = Column(data.columns[name].values)
    rows = np.flatnonzero(used)
    if data.columns and not len(rows):
        raise ScriptError("there are no cases to analyse.")
    if "split" not in data.traits:
        yield "", data if used.all() else _subset(data, rows)
        return
    names = data.traits["split"].split(SEPARATOR)
    codes = data.group_codes(names)[rows]
    runs = np.split(rows, np.flatnonzero(np.diff(codes)) + 1)
    if len(runs) > len(np.unique(codes)):
        raise ScriptError(
            f"the cases are not grouped by {' '.join(names)}, so SPLIT FILE would cut them into "
            f"{len(runs):,} pieces.",
            hint=f"Put SORT CASES BY {' '.join(names)}. before it.",
        )
    if len(runs) > MOST_GROUPS:
        raise ScriptError(f"SPLIT FILE makes {len(runs):,} groups; the limit is {MOST_GROUPS:,}.")
    for run in runs:
        yield ", ".join(_describe(data, name, run[0]) for name in names), _subset(data, run)


def _subset(data: Dataset, rows: Indices) -> Dataset:
    subset = data.copy()
    subset.select(rows)
    return subset


def _describe(data: Dataset, name: str, row: int) -> str:
    column = data.columns[name]
    value = column.values[row]
    text = "." if not column.is_text and np.isnan(value) else value_text(value)
    label = data.value_labels.get(column.value_labels, {}).get(value)
    return f"{name} = {text}" + (f" {label}" if label else "")
