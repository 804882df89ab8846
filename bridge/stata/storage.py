"""Storage types. A float holds about seven digits, which is enough to move an estimate."""

import re

import numpy as np

from bridge.data.dataset import Column, Storage
from bridge.stata.errors import StataError
from bridge.stata.language.functions import Value, is_text

_WHOLE: dict[Storage, tuple[int, int]] = {
    "byte": (-127, 100), "int": (-32_767, 32_740), "long": (-2_147_483_647, 2_147_483_620),
}  # fmt: skip
_LARGEST_FLOAT = 1.70141173319e38


def storage_named(word: str) -> Storage | None:
    if re.fullmatch(r"str(\d*|L)", word):
        return "str"
    return word if word in (*_WHOLE, "float", "double") else None


def typed_name(text: str) -> tuple[Storage | None, str]:
    """`[type] name`."""
    *types, name = text.split() or [""]
    storage = storage_named(types[0]) if len(types) == 1 else None
    if types and storage is None:
        raise StataError(f"one new variable is needed, not {text}.")
    return storage, name


def stored_as(values: Value, storage: Storage) -> Value:
    """The values as that type keeps them: rounded, cut to whole numbers, or missing."""
    if (storage == "str") != is_text(values):
        raise StataError("type mismatch: text and numbers are mixed.", 109)
    if storage in ("str", "double"):
        return np.array(values)
    if storage == "float":
        fits = np.abs(values) <= _LARGEST_FLOAT
        kept = np.where(fits, values, 0).astype(np.float32).astype(float)
    else:
        kept = np.trunc(values)
        fits = (kept >= _WHOLE[storage][0]) & (kept <= _WHOLE[storage][1])
    return np.where(fits, kept, np.where(np.isnan(values), values, np.nan))


def widened(storage: Storage, values: Value) -> Storage:
    """The type that `replace` promotes a variable to, for it to hold these values."""
    if storage not in _WHOLE or is_text(values):
        return storage
    present = values[~np.isnan(values)]
    if (present % 1 != 0).any():
        return "double" if storage == "long" else "float"
    types = list(_WHOLE)
    for candidate in types[types.index(storage) :]:
        if ((present >= _WHOLE[candidate][0]) & (present <= _WHOLE[candidate][1])).all():
            return candidate
    return "double"


def new_column(values: Value, storage: Storage | None, default: str) -> Column:
    chosen = storage or ("str" if is_text(values) else storage_named(default))
    assert chosen is not None
    return Column(stored_as(values, chosen), chosen)


def exact_column(values: Value) -> Column:
    """The smallest whole type that holds these values, or else double."""
    if is_text(values):
        return Column(values, "str")
    storage = widened("byte", values)
    return Column(values, "double" if storage == "float" else storage)
