"""DataFrames in and out."""

import datetime
import numbers
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.data.dataset import Column, Dataset, Storage
from bridge.spec.errors import DataError

EPOCH = np.datetime64("1960-01-01", "ms")
MS_PER_DAY = 86_400_000
_STORAGE: dict[str, Storage] = {
    "bool": "byte", "boolean": "byte", "int8": "byte", "int16": "int", "int32": "long",
    "float32": "float",
}  # fmt: skip


def from_frame(frame: pd.DataFrame, source: str = "the DataFrame") -> Dataset:
    """Named index levels become columns. Text categories become pandas' codes, from 0."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{source}: two columns are named {twice}.")
    columns, labels, notes = {}, {}, []
    for position, name in enumerate(names):
        series = frame.iloc[:, position]
        if str(series.dtype).startswith("dictionary"):  # Arrow's categories
            series = series.array.__arrow_array__().to_pandas()
        if isinstance(series.dtype, pd.CategoricalDtype):
            if pd.api.types.is_numeric_dtype(series.cat.categories):
                series = series.astype(float)
            elif _stray_word(series):  # codes would pass for the numbers themselves
                series = series.astype(object)
            else:
                codes = series.cat.codes.to_numpy(dtype=float)
                labels[name] = {float(c): str(t) for c, t in enumerate(series.cat.categories)}
                columns[name] = Column(np.where(codes < 0, np.nan, codes), "long", "", name)
                notes.append(f"{name} is coded 0, 1, ... in the order of its categories.")
                continue
        columns[name] = to_column(series, name, source)
        if doubt := columns[name].doubt:
            notes.append(f"{name} was read as text, because {doubt}.")
    dataset = Dataset.of(columns, notes)
    dataset.value_labels = labels
    return dataset


def to_column(series: pd.Series, name: str, source: str) -> Column:
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind in "MbO":
        series = series.astype(object)
    if series.dtype == object:
        present = series.dropna()
        if len(present) and all(isinstance(value, datetime.date) for value in present):
            return date_column(np.array([_wall_clock(value) for value in series]))
        if all(isinstance(value, numbers.Real | Decimal | np.bool_) for value in present):
            series = series.where(series.notna(), np.nan).astype(float)
    if pd.api.types.is_datetime64_any_dtype(series):
        return date_column(series.dt.tz_localize(None).to_numpy())
    if pd.api.types.is_timedelta64_dtype(series):
        return Column((series / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan))
    if pd.api.types.is_complex_dtype(series):
        raise DataError(f"{source}: {name} holds complex numbers.")
    if pd.api.types.is_numeric_dtype(series):
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax()) + 1
            raise DataError(f"{source}: {name} is infinite in row {row}.")
        if pd.api.types.is_integer_dtype(series) and (np.abs(values) > 2**53).any():
            return _text(series, "its numbers have more than 15 digits, and would be rounded")
        values[np.isnan(values)] = np.nan  # a foreign NaN's payload is not a kind of missing
        return Column(values, _STORAGE.get(str(series.dtype).lower(), "double"))
    return _text(series, _stray_word(series))


def _stray_word(series: pd.Series) -> str:
    """Why a column that is mostly numbers is text; nothing if it is ordinary text."""
    words = _text(series, "").values
    codes, distinct = pd.factorize(words)
    stray = (np.isnan(pd.to_numeric(distinct, errors="coerce")) & (distinct != ""))[codes]
    if not 0 < stray.sum() <= (words != "").sum() / 2:
        return ""
    row = int(stray.argmax())
    return f'row {row + 1} holds "{words[row]:.40}", which is not a number'


def _text(series: pd.Series, doubt: str) -> Column:
    words = series.astype(object).where(series.notna(), "").map(str)
    return Column(words.to_numpy(dtype=object), "str", doubt=doubt)


def date_column(moments: NDArray[np.datetime64]) -> Column:
    """Days if every time is midnight, and otherwise milliseconds."""
    milliseconds = (moments.astype("datetime64[ms]") - EPOCH) / np.timedelta64(1, "ms")
    if (np.nan_to_num(milliseconds) % MS_PER_DAY == 0).all():
        return Column(milliseconds / MS_PER_DAY, "long", format="%td")
    return Column(milliseconds, format="%tc")


def _wall_clock(value: object) -> np.datetime64:
    if pd.isna(value):
        return np.datetime64("NaT", "ms")
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None)
    return np.datetime64(str(value)).astype("datetime64[ms]")
