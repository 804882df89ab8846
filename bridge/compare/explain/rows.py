"""A difference in N, and the missing values that could account for it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bridge.compare.explain.variant import Change, Variant, listed
from bridge.spec.parts import Weights
from bridge.spec.request import find
from bridge.spec.result import Result

MOST_NAMED = 8
MOST_PAIRED = 200  # variables with missing values, whose pairs are counted


def _counts(written: Variant) -> pd.Series:
    """What each row adds to N."""
    for weights in find(Weights, written.spec):
        column = written.frame[weights.variable].fillna(0)
        return column if weights.kind == "frequency" else (column > 0) * 1.0
    return pd.Series(1.0, written.frame.index)


def _without(rows: pd.Index, variant: Variant) -> Variant:
    return replace(variant, frame=variant.frame.drop(index=rows))


class Rows:
    """Our N against a different one."""

    def __init__(
        self, written: Variant, ours: Result, n: int, dataset: pd.DataFrame | None
    ) -> None:
        assert ours.n is not None
        self.ours, self.n, self.excess, self.searched = ours, n, n - ours.n, dataset is not None
        self.counts, self.absent = _counts(written), written.frame.isna()
        used = written.frame.index[~self.absent.any(axis=1)]
        used = used if ours.sample is None else pd.Index(ours.sample)
        self.others = pd.DataFrame(index=used)
        if dataset is not None and self.excess < 0 and used.isin(dataset.index).all():
            self.others = dataset.loc[used].isna()
        self.accounts = self._theirs_missing() if self.excess < 0 else self._ours_missing()

    def _theirs_missing(self) -> list[tuple[str, ...]]:
        """The smallest sets of other variables that are missing in just enough of our rows."""
        counts = self.counts[self.others.index].to_numpy()
        totals = {name: counts @ self.others[name].to_numpy() for name in self.others}
        if single := [(name,) for name, total in totals.items() if total == -self.excess]:
            return list(single)
        names = [name for name, total in totals.items() if 0 < total < -self.excess][:MOST_PAIRED]
        absent = self.others[names].to_numpy(dtype=float)
        both = (absent.T * counts) @ absent
        either = np.add.outer(np.diag(both), np.diag(both)) - both
        return [(names[i], names[j]) for i, j in np.argwhere(np.triu(either == -self.excess, 1))]

    def _ours_missing(self) -> list[tuple[str, ...]]:
        """The smallest sets of our variables whose missing values alone cost just enough rows."""
        names = [name for name in self.absent if self.absent[name].any()]
        dropped = self.absent[self.absent.any(axis=1)][names]
        counts = self.counts[dropped.index]
        for size in dict.fromkeys((1, 2, len(names))):
            found = [
                chosen
                for chosen in itertools.combinations(names, size)
                if counts[~dropped.drop(columns=list(chosen)).any(axis=1)].sum() == self.excess
            ]
            if found:
                return found
        return []

    def changes(self) -> Iterator[Change]:
        for names in self.accounts[:MOST_NAMED] if self.excess < 0 else ():
            rows = self.others.index[self.others[list(names)].any(axis=1)]
            theirs = f"a fit without the rows where {' or '.join(names)} is missing"
            yield Change("rows left out", theirs, "keeps them", partial(_without, rows), "rows")

    def counted(self, name: str) -> str:
        return f"N is {self.n:,} in {name} and {self.ours.n:,} here."

    def account(self) -> str:
        """For when no refit settles it."""
        size = abs(self.excess)
        rows = f"the {size:,} rows" if size > 1 else "the one row"
        sets = [" together with ".join(names) for names in self.accounts[:MOST_NAMED]]
        sets += [f"{more} more" for more in [len(self.accounts) - len(sets)] if more]
        if sets and self.excess < 0:
            return f"Missing values of {listed(sets, 'or')} could account for {rows} that it lacks."
        if sets:
            return (
                f"Missing values of {listed(sets, 'or')} could account for it: they alone remove "
                f"{rows} here, and may have been filled in or counted as values there."
            )
        if self.ours.statistics.get("n_dropped") == self.excess:
            return f"That is {rows} dropped here for perfect prediction."
        if self.excess < 0 and self.searched:
            return f"No one or two variables are missing in just {rows} that it lacks."
        if self.excess < 0:
            return "The model's own missing values cannot account for a smaller N."
        missing = [f"{n} ({count:,})" for n, count in self.absent.sum().items() if count]
        known = f"missing here are {listed(missing)}" if missing else "none is missing here"
        return f"The model's missing values do not account for {rows} that it adds: {known}."
