"""Named groups of a sample, for tables that have a part for each."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bridge.native.arrays import Codes, Summer, group_codes
from bridge.native.sample import Sample
from bridge.spec.result import Table


def value_name(value: float, variable: str) -> str:
    return f"{value + 0.0:.15g}.{variable}"


def named_codes(data: pd.DataFrame, by: Sequence[str]) -> tuple[Codes, list[str]]:
    codes = group_codes(data, by)
    firsts = data.iloc[Summer(codes).first_rows]
    names = [
        "#".join(value_name(firsts[name].iloc[at], name) for name in by)
        for at in range(len(firsts))
    ]
    return codes, names


def each_group(sample: Sample, by: Sequence[str]) -> Iterator[tuple[str, Sample]]:
    codes, names = named_codes(sample.data, by)
    for code, name in enumerate(names):
        yield name or "all", sample.subset(np.flatnonzero(codes == code))


def table_of(columns: Mapping[str, ArrayLike], rows: Sequence[str] | None = None) -> Table:
    """Rows are numbered from 1 unless they are named."""
    values = np.column_stack([np.asarray(column, dtype=float) for column in columns.values()])
    names = [str(at) for at in range(1, len(values) + 1)] if rows is None else rows
    return Table(tuple(names), tuple(columns), np.where(np.isfinite(values), values, np.nan))


def table_of_rows(rows: Mapping[str, Mapping[str, float | None]]) -> Table:
    first = next(iter(rows.values()))
    columns = {name: np.array([row[name] for row in rows.values()], dtype=float) for name in first}
    return table_of(columns, list(rows))
