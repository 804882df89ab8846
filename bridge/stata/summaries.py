"""Statistics by group, for the data commands `egen` and `collapse`."""

import re

import numpy as np
import pandas as pd

from bridge.data.dataset import Indices
from bridge.spec.errors import ScriptError
from bridge.stata.errors import StataError
from bridge.stata.language.functions import Value

_PANDAS = {
    "mean": "mean", "sd": "std", "semean": "sem", "min": "min", "max": "max", "count": "count",
    "total": "sum", "sum": "sum", "firstnm": "first", "lastnm": "last",
}  # fmt: skip


def by_group(statistic: str, values: Value, groups: Indices, count: int) -> Value:
    """One value for each of `count` groups. Missing values are passed over."""
    if statistic == "iqr":
        return by_group("p75", values, groups, count) - by_group("p25", values, groups, count)
    if found := re.fullmatch(r"p(\d+\.?\d*)|median", statistic):
        return _percentile(float(found[1] or 50), values, groups, count)
    grouped = pd.Series(values).groupby(groups)
    if statistic == "total or missing":
        summary = grouped.sum(min_count=1)
    elif statistic in _PANDAS:
        summary = grouped.agg(_PANDAS[statistic])
    else:
        raise ScriptError(f"the statistic {statistic} is unknown, or not supported.")
    return summary.reindex(range(count)).to_numpy(dtype=float)


def _percentile(percent: float, values: Value, groups: Indices, count: int) -> Value:
    """The order statistic above the share; the mean of two where it falls between them."""
    if not 0 < percent < 100:
        raise StataError("a percentile must lie between 0 and 100.")
    present = ~np.isnan(values)
    values, groups = values[present], groups[present]
    in_order = np.append(values[np.lexsort((values, groups))], np.nan)
    size = np.bincount(groups, minlength=count)
    start, share = np.cumsum(size) - size, np.round(size * percent / 100, 9)
    below, above = (start + at.astype(np.intp) for at in (np.ceil(share) - 1, np.floor(share)))
    return np.where(size > 0, (in_order[below] + in_order[above]) / 2, np.nan)


def quantiles(values: Value, count: int) -> list[float]:
    """The cuts that make this many groups of equal size."""
    everyone = np.zeros(len(values), dtype=np.intp)
    return [_percentile(100 * k / count, values, everyone, 1)[0] for k in range(1, count)]
