"""Fisher's exact test. SciPy's is exact only for 2 x 2, so larger tables are enumerated here."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy import special

from bridge.native.arrays import Array
from bridge.native.fit import Statistics
from bridge.spec.errors import FitError

MOST_WORK = 100_000_000
TIED = 1e-7  # tables this close in log probability are equally likely
Margins = tuple[int, ...]


def fisher_exact(counts: Array) -> Statistics:
    if counts.shape != (2, 2):
        return {"exact_p": _Network(counts).p_value()}
    from scipy import stats

    both, less, greater = (
        stats.fisher_exact(counts, side).pvalue for side in ("two-sided", "less", "greater")
    )
    return {"exact_p": both, "one_sided_p": min(less, greater)}


class _Network:
    """Fill the table column by column, merging partial tables that leave the same row totals.

    A table's probability is proportional to exp(score), with score = -sum of log(cell!).
    """

    def __init__(self, counts: Array) -> None:
        counts = counts if counts.shape[0] <= counts.shape[1] else counts.T
        self.rows = tuple(sorted(counts.sum(axis=1).tolist()))
        self.columns = sorted(counts.sum(axis=0).tolist())
        self.log_factorial = special.gammaln(np.arange(counts.sum() + 1) + 1)
        self.observed = -self.log_factorial[counts].sum() + TIED
        self.work = 0
        self.bounds = cache(self._bounds)

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > MOST_WORK:
            raise FitError("the table is too large for Fisher's exact test.")

    def _fillings(self, left: Margins, total: int) -> tuple[Array, Array]:
        """Every way to fill the next column: its score, and the row totals then left."""
        cells = np.zeros((1, 0), dtype=int)
        for at, room in enumerate(left):
            needed = total - cells.sum(axis=1)
            low = np.maximum(needed - sum(left[at + 1 :]), 0)
            ways = np.minimum(needed, room) - low + 1
            self._spend(int(ways.sum()) * len(left) + 300)
            values = np.arange(ways.sum()) - np.repeat(np.cumsum(ways) - ways - low, ways)
            cells = np.column_stack([np.repeat(cells, ways, axis=0), values])
        return -self.log_factorial[cells].sum(axis=1), np.sort(np.array(left) - cells, axis=1)

    def _bounds(self, left: Margins, stage: int) -> tuple[float, float]:
        """The least and greatest score of any completion."""
        scores, rests = self._fillings(left, self.columns[stage])
        if stage == len(self.columns) - 2:
            totals = scores - self.log_factorial[rests].sum(axis=1)
            return totals.min(), totals.max()
        self._spend(30 * len(rests))
        later = np.array([self.bounds(rest, stage + 1) for rest in map(tuple, rests.tolist())])
        return (scores + later[:, 0]).min(), (scores + later[:, 1]).max()

    def _log_completions(self, left: Margins, stage: int) -> float:
        """The log of the sum of exp(score) over all completions."""
        factorials = self.log_factorial
        return float(
            factorials[sum(left)]
            - factorials[list(left)].sum()
            - factorials[self.columns[stage:]].sum()
        )

    def p_value(self) -> float:
        whole, p = self._log_completions(self.rows, 0), 0.0
        # For each set of row totals left: the scores so far, and how many partial tables have each.
        partial: dict[Margins, list[tuple[Array, Array]]] = {self.rows: [(np.zeros(1), np.ones(1))]}
        for stage, total in enumerate(self.columns[:-1]):
            following = defaultdict(list)
            for left, pieces in partial.items():
                past, ways = (np.concatenate(part) for part in zip(*pieces, strict=True))
                _, first, merged = np.unique(past.round(9), return_index=True, return_inverse=True)
                past, ways = past[first], np.bincount(merged, ways)
                least, greatest = self.bounds(left, stage)
                all_count = past + greatest <= self.observed
                p += ways[all_count] @ np.exp(
                    past[all_count] + self._log_completions(left, stage) - whole
                )
                undecided = ~all_count & (past + least <= self.observed)
                if not undecided.any():
                    continue
                past, ways = past[undecided], ways[undecided]
                scores, rests = self._fillings(left, total)
                if stage == len(self.columns) - 2:
                    totals = np.sort(scores - self.log_factorial[rests].sum(axis=1))
                    tails = np.logaddexp.accumulate(totals)[
                        np.searchsorted(totals, self.observed - past, "right") - 1
                    ]
                    p += ways @ np.exp(past + tails - whole)
                    continue
                self._spend(len(scores) * (30 + len(past)))
                for score, rest in zip(scores, rests.tolist(), strict=True):
                    following[tuple(rest)].append((past + score, ways))
            partial = following
        return min(float(p), 1.0)
