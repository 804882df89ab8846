"""What the commands that build a new table share: keys, labels and settings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.data.dataset import Column, Dataset, Indices, fresh_row_ids
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary
from bridge.spss.cases import SEPARATOR
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens

MOST_CELLS = 200_000_000
Variable = tuple[str, Column, dict[Any, str]]  # a name, its column, and its value labels
_COMMANDS = {"filter": "FILTER", "weight": "WEIGHT", "split": "SPLIT FILE"}


def read_cases(command: str, session: Session) -> Dataset:
    """A pass, for a command whose result could not outlive TEMPORARY."""
    dictionary.require_data(session)
    if session.permanent is not None:
        raise ScriptError(f"{command} cannot follow TEMPORARY without a procedure between.")
    return session.execute()


def changes(keys: Iterable[Indices], count: int) -> Indices:
    """0, 1, ... for the runs of cases that have the same keys."""
    changed = np.zeros(count, dtype=bool)
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return np.cumsum(changed)


def group_numbers(keys: Sequence[Indices], count: int) -> Indices:
    """0, 1, ... for the distinct keys, in ascending order."""
    order = np.lexsort(keys[::-1]) if keys else np.arange(count)
    numbers = np.empty(count, dtype=np.intp)
    numbers[order] = changes((key[order] for key in keys), count)
    return numbers


def firsts(groups: Indices) -> Indices:
    """The first case of each group."""
    return np.unique(groups, return_index=True)[1]


def places(groups: Indices) -> Indices:
    """0, 1, ... within each group. The groups must be in order."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def check_size(count: int, variables: int) -> None:
    if count * variables > MOST_CELLS:
        raise ScriptError(
            f"the result would have {count:,} cases of {variables:,} variables; the limit is "
            f"{MOST_CELLS:,} values."
        )


def table(count: int, variables: int) -> Dataset:
    """That many cases, with no variables yet."""
    check_size(count, variables)
    return Dataset(row_ids=fresh_row_ids(count))


def labels(data: Dataset, name: str) -> dict[Any, str]:
    return data.value_labels.get(data.columns[name].value_labels, {})


def copied(data: Dataset, name: str, rows: Indices) -> Variable:
    return name, data.columns[name].take(rows), labels(data, name)


def put(data: Dataset, name: str, column: Column, known: dict[Any, str] | None = None) -> None:
    """Value labels get a new key, since two files may use one key for different labels."""
    key = f"set {len(data.value_labels)}" if known else ""
    if known:
        data.value_labels[key] = known
    data.columns[name] = replace(column, value_labels=key)


def fill(data: Dataset, variables: Sequence[Variable]) -> None:
    dictionary.check_names((name for name, _, _ in variables), data.columns)
    for variable in variables:
        put(data, *variable)


def widest(columns: Iterable[Column]) -> int:
    """0, which is no limit, if any width was not declared."""
    widths = [column.width for column in columns]
    return max(widths) if all(widths) else 0


def label(tokens: Tokens) -> str:
    return tokens.string() if tokens.peek().kind == "text" else ""


def carry_settings(settings: dict[str, str], result: Dataset, session: Session) -> None:
    """FILTER, WEIGHT and SPLIT FILE stay on if their variables are still there."""
    for key in (key for key in dictionary.SETTINGS if key in settings):
        names = settings[key].split(SEPARATOR)
        setting = f"{_COMMANDS[key]} BY {' '.join(names)}"
        if all(name in result.columns for name in names):
            result.traits[key] = settings[key]
            session.note(f"{setting} was kept on. SPSS may differ: state it again, or turn it off.")
        else:
            session.note(f"{setting} ends here, since the new data lack its variable.")
