"""Risk sets, as sums that cost one pass over the rows."""

import numpy as np
import pandas as pd

from bridge.native.arrays import Array, Codes, Summer


class RiskSets:
    """There is a set for each distinct failure time of each stratum, in order.

    Row i is at risk in the sets `first[i] <= s < stop[i]`.
    """

    def __init__(self, entry: Array | None, time: Array, failed: Array, stratum: Codes) -> None:
        order = np.argsort(time)
        order = order[
            np.argsort(stratum[order].astype(np.min_scalar_type(stratum.max())), kind="stable")
        ]
        in_order, strata = time[order], stratum[order]
        run = np.cumsum(np.append(True, (np.diff(in_order) != 0) | (np.diff(strata) != 0))) - 1
        failed_in_order = failed[order]
        fails = np.bincount(run, failed_in_order) > 0
        opening = np.flatnonzero(np.append(True, np.diff(run)))[fails]
        self.times, self.strata = in_order[opening], strata[opening]
        self.count = len(self.times)
        self.stop = np.empty(len(time), dtype=np.intp)
        self.stop[order] = np.cumsum(fails)[run]
        self._edges = np.searchsorted(self.strata, np.arange(stratum.max() + 2))
        self.first = earliest = self._edges[stratum]
        if entry is not None:
            distinct = np.unique(self.times)
            span = len(distinct) + 1
            keys = self.strata * span + np.searchsorted(distinct, self.times, "right")
            self.first = np.searchsorted(
                keys, stratum * span + np.searchsorted(distinct, entry, "right"), "right"
            )
        self.failures = order[failed_in_order]
        self.of_failures = Summer(self.stop[self.failures] - 1, self.count)

        # Position `count` is a spare, for rows that are never at risk or that enter at the start.
        at_risk = self.stop > self.first
        self._last = Summer(np.where(at_risk, self.stop - 1, self.count), self.count + 1)
        late = at_risk & (self.first > earliest)
        self._before = (
            Summer(np.where(late, self.first - 1, self.count), self.count + 1)
            if late.any()
            else None
        )

    def _cumulative(self, values: Array, backwards: bool = False) -> Array:
        """Running totals that start afresh in each stratum, so that none swamps another."""
        step = -1 if backwards else 1
        if len(self._edges) > 500:
            frame = pd.DataFrame(values[::step].reshape(self.count, -1))
            return (
                frame.groupby(self.strata[::step]).cumsum().to_numpy()[::step].reshape(values.shape)
            )
        totals = np.empty_like(values)
        for start, stop in zip(self._edges[:-1], self._edges[1:], strict=True):
            np.cumsum(values[start:stop][::step], axis=0, out=totals[start:stop][::step])
        return totals

    def over_rows(self, weights: Array, values: Array | None = None) -> Array:
        """For each set, the sum over the rows at risk of the weights, times any values."""

        def total(summer: Summer) -> Array:
            return summer(weights) if values is None else summer.weighted(weights, values)

        changes = total(self._last)
        if self._before is not None:
            changes -= total(self._before)
        return self._cumulative(changes[:-1], backwards=True)

    def over_sets(self, values: Array) -> Array:
        """For each row, the sum over the sets in which it is at risk."""
        totals = np.concatenate([self._cumulative(values), np.zeros((1, *values.shape[1:]))])
        sums = totals[self._last.codes]
        return sums if self._before is None else sums - totals[self._before.codes]

    def pairs(self) -> tuple[Codes, Codes]:
        """Every (row, set) in which the row is at risk."""
        lengths = np.maximum(self.stop - self.first, 0)
        rows = np.repeat(np.arange(len(lengths)), lengths)
        return rows, np.arange(len(rows)) - np.repeat(
            np.cumsum(lengths) - lengths - self.first, lengths
        )
