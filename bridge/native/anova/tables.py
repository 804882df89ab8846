"""The rows that the tables of an analysis of variance share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from bridge.native.arrays import Array, group_codes
from bridge.native.sample import Sample
from bridge.spec.result import Table

Row = Sequence[Any]  # numbers, as Python or NumPy gives them
ANOVA = ("ss", "df", "ms", "F", "p", "partial_eta2")
ESTIMATE = ("estimate", "std_error", "df", "t", "p", "conf_low", "conf_high")
TEST = ("F", "df1", "df2", "p")
DESCRIPTION = ("mean", "sd", "n")


def table(rows: Mapping[str, Row], columns: tuple[str, ...]) -> Table:
    """A short row ends in nulls, and a long one is cut."""
    values = np.full((len(rows), len(columns)), np.nan)
    for at, row in enumerate(rows.values()):
        values[at, : len(row)] = row[: len(columns)]
    return Table(tuple(rows), columns, np.where(np.isfinite(values), values, np.nan))


def f_row(f: float, df1: float, df2: float) -> Row:
    return f, df1, df2, special.fdtrc(df1, df2, f)


def error_row(ss: float, df: float) -> Row:
    return ss, df, ss / df


def effect_row(ss: float, df: float, error_ss: float, error_df: float) -> Row:
    if not df:
        return 0, 0
    f = np.divide(ss / df, error_ss / error_df)
    return ss, df, ss / df, f, special.fdtrc(df, error_df, f), np.divide(ss, ss + error_ss)


def description(values: Array, weights: Array) -> Row:
    count, mean = weights.sum(), np.average(values, weights=weights)
    return (
        mean,
        np.sqrt(weights @ (values - mean) ** 2 / (count - 1)) if count > 1 else np.nan,
        count,
    )


def cell_descriptions(sample: Sample, outcome: str, factors: Sequence[str]) -> dict[str, Row]:
    rows = {}
    codes = group_codes(sample.data, factors)
    for code in np.unique(codes) if factors else ():
        inside = np.flatnonzero(codes == code)
        name = "#".join(f"{int(sample[factor][inside[0]])}.{factor}" for factor in factors)
        rows[name] = description(sample[outcome][inside], sample.weights[inside])
    return rows | {"(total)": description(sample[outcome], sample.weights)}
