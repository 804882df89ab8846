"""DataFrames in and out."""

import datetime
import numbers

import numpy as np
import pandas as pd

from bridge.data.dataset import Column, Dataset, Storage
from bridge.spec.errors import DataError

EPOCH = pd.Timestamp("1960-01-01")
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
        if isinstance(series.dtype, pd.CategoricalDtype):
            if pd.api.types.is_numeric_dtype(series.cat.categories):
                series = series.astype(float)
            else:
                codes = series.cat.codes.to_numpy(dtype=float)
                labels[name] = {float(c): str(t) for c, t in enumerate(series.cat.categories)}
                columns[name] = Column(np.where(codes < 0, np.nan, codes), "long", "", name)
                notes.append(f"{name} is coded 0, 1, ... in the order of its categories.")
                continue
        columns[name] = to_column(series, name, source)
    dataset = Dataset.of(columns, notes)
    dataset.value_labels = labels
    return dataset


def to_column(series: pd.Series, name: str, source: str) -> Column:
    if series.dtype == object:
        present = series.dropna()
        if len(present) and all(isinstance(value, datetime.date) for value in present):
            series = pd.to_datetime(series)
        elif all(isinstance(value, numbers.Number | np.bool_) for value in present):
            series = series.where(series.notna(), np.nan).astype(float)
    if pd.api.types.is_datetime64_any_dtype(series):
        return _dates(series)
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
    stray = (pd.to_numeric(series, errors="coerce").isna() & series.notna()).to_numpy()
    if 0 < stray.sum() < series.notna().sum() / 2:
        row = int(stray.argmax())
        return _text(
            series, f'row {row + 1} holds "{series.iloc[row]!s:.40}", which is not a number'
        )
    return _text(series, "")


def _text(series: pd.Series, doubt: str) -> Column:
    words = series.astype(object).where(series.notna(), "").map(str)
    return Column(words.to_numpy(dtype=object), "str", doubt=doubt)


def _dates(series: pd.Series) -> Column:
    if getattr(series.dt, "tz", None) is not None:
        series = series.dt.tz_localize(None)
    milliseconds = ((series - EPOCH) / pd.Timedelta(milliseconds=1)).to_numpy(
        float, na_value=np.nan
    )
    if (np.nan_to_num(milliseconds) % MS_PER_DAY == 0).all():
        return Column(milliseconds / MS_PER_DAY, "long", format="%td")
    return Column(milliseconds, format="%tc")
