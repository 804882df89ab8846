"""Frequency tables and their tests."""

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import Array, Codes
from bridge.native.descriptive.fisher import fisher_exact
from bridge.native.fit import Statistics, chi2_test
from bridge.native.groups import table_of, value_name
from bridge.native.sample import Sample
from bridge.spec.descriptive import Crosstab
from bridge.spec.result import Result, Table


def _categories(values: Array, variable: str) -> tuple[Codes, list[str]]:
    levels, codes = np.unique(values, return_inverse=True)
    return codes, [
        "missing" if np.isinf(level) else value_name(level, variable) for level in levels
    ]


def crosstab(spec: Crosstab, frame: pd.DataFrame) -> Result:
    if spec.keep_missing:
        frame = frame.fillna({name: np.inf for name in (spec.row, spec.column) if name})
    sample = Sample.of(spec, frame)
    row, row_names = _categories(sample[spec.row], spec.row)
    if spec.column is None:
        counts = np.bincount(row, sample.weights)
        percent = 100 * counts / counts.sum()
        columns = {
            "count": np.append(counts, counts.sum()),
            "percent": np.append(percent, 100),
            "cumulative": np.append(np.cumsum(percent), np.nan),
        }
        return Result(
            sample.n,
            tables={"counts": table_of(columns, [*row_names, "total"])},
            sample=sample.rows,
        )

    column, column_names = _categories(sample[spec.column], spec.column)
    full = np.zeros((len(row_names) + 1, len(column_names) + 1))
    full[:-1, :-1] = np.bincount(
        row * len(column_names) + column, sample.weights, full[:-1, :-1].size
    ).reshape(len(row_names), -1)
    full[:, -1] = full.sum(axis=1)
    full[-1] = full.sum(axis=0)
    expected = np.outer(full[:, -1], full[-1]) / full[-1, -1]
    shown = {
        "row": ("row percent", 100 * full / full[:, -1:]),
        "column": ("column percent", 100 * full / full[-1]),
        "cell": ("cell percent", 100 * full / full[-1, -1]),
        "expected": ("expected", expected),
    }
    tables = {
        name: Table((*row_names, "total"), (*column_names, "total"), values)
        for name, values in [("counts", full), *(shown[kind] for kind in spec.percentages)]
    }
    statistics = _tests(spec, full[:-1, :-1], expected[:-1, :-1])
    return Result(sample.n, statistics=statistics, tables=tables, sample=sample.rows)


def _tests(spec: Crosstab, counts: Array, expected: Array) -> Statistics:
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    statistics: Statistics = {}
    if "pearson" in spec.tests:
        statistics |= chi2_test("", float(((counts - expected) ** 2 / expected).sum()), df)
    if "likelihood" in spec.tests:
        statistics |= chi2_test(
            "lr_", max(float(2 * special.xlogy(counts, counts / expected).sum()), 0), df
        )
    if "exact" in spec.tests:
        statistics |= fisher_exact(counts.round().astype(int)) if df else {"exact_p": None}
    return statistics if df else dict.fromkeys(statistics)
