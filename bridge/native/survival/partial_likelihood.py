"""Cox's partial likelihood under Breslow's, Efron's and the exact treatment of ties."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bridge.native.arrays import Array, Summer, weighted_cross_product
from bridge.native.optimise import Point
from bridge.native.survival.risk_sets import RiskSets


@dataclass(frozen=True)
class Expectations:
    risk: Array  # each row's relative hazard
    hazard: Array  # the size of each step in the baseline hazard
    exposure: Array  # each row's cumulative baseline hazard
    means: Array  # of x over the rows at risk at each step


class PartialLikelihood:
    """The baseline hazard takes a step at each failure time, or under Efron at each failure."""

    def __init__(self, sets: RiskSets, x: Array, offset: Array, weights: Array, ties: str) -> None:
        self.sets, self.x, self.offset, self.weights = sets, x, offset, weights
        self.failed = np.zeros(len(x))
        self.failed[sets.failures] = weights[sets.failures]
        self.observed = self.failed @ x
        tied, set_of = sets.of_failures.sizes, sets.of_failures.codes
        self.steps = Summer(np.arange(sets.count))  # from steps to sets
        self.counts = sets.of_failures(weights[sets.failures])  # the failures at each step
        self.fraction = None
        if ties == "efron" and tied.max() > 1:
            # The k-th of d tied failures sees the risk set less k/d of those who failed.
            self.steps, self.counts = sets.of_failures, weights[sets.failures]
            earlier = np.arange(len(set_of)) - (np.cumsum(tied) - tied)[set_of]
            self.fraction = earlier / tied[set_of]
        self.exact_sets = np.flatnonzero((tied > 1) & (ties == "exact"))
        self.counts[self.exact_sets] = 0

    def _at_steps(self, risk: Array, x: Array | None = None) -> Array:
        """For each step, the sum of the risks, times any x, over its risk set."""
        sums = self.sets.over_rows(risk, x)
        if self.fraction is None:
            return sums
        failures, set_of = self.sets.failures, self.steps.codes
        own = risk[failures] if x is None else risk[failures, None] * x[failures]
        return sums[set_of] - (self.steps(own)[set_of].T * self.fraction).T

    def _while_at_risk(self, steps: Array) -> Array:
        """For each row, the sum of the steps that it was exposed to."""
        sums = self.sets.over_sets(self.steps(steps))
        if self.fraction is not None:
            sums[self.sets.failures] -= self.steps.weighted(self.fraction, steps)[self.steps.codes]
        return sums

    def _risk(self, gamma: Array) -> tuple[Array, Array, Array]:
        eta = self.x @ gamma + self.offset
        eta -= eta.max()
        risk = self.weights * np.exp(eta)
        return eta, risk, self._at_steps(risk)

    def _expectations(self, risk: Array, totals: Array) -> Expectations:
        hazard = self.counts / totals
        means = self._at_steps(risk, self.x)
        means /= totals[:, None]
        return Expectations(risk, hazard, self._while_at_risk(hazard), means)

    def __call__(self, gamma: Array) -> Point:
        eta, risk, totals = self._risk(gamma)
        exact = [self._exact(risk, int(at)) for at in self.exact_sets]
        value = self.failed @ eta - self.counts @ np.log(totals) - sum(part[0] for part in exact)
        expected = cache(lambda: self._expectations(risk, totals))

        def gradient() -> Array:
            return self.observed - self.counts @ expected().means - sum(part[1] for part in exact)

        def hessian() -> Array:
            found = expected()
            squares = weighted_cross_product(self.x, risk * found.exposure)
            of_means = weighted_cross_product(found.means, self.counts)
            return of_means - squares - sum(part[2] for part in exact)

        return Point(float(value) if np.isfinite(value) else -np.inf, gradient, hessian)

    def _exact(self, risk: Array, at: int) -> tuple[float, Array, Array]:
        """The log of the sum, over all subsets of the right size, of their products of risks.

        With it come the mean and covariance of a subset's total x. Subsets of d among the first
        m rows extend those of d - 1, so each size is one running sum over the rows.
        """
        rows = (self.sets.first <= at) & (at < self.sets.stop)
        failures = int(self.sets.of_failures.sizes[at])
        centre = risk[rows] @ self.x[rows] / risk[rows].sum()
        r, x = risk[rows], self.x[rows] - centre
        total, first = np.ones(len(r)), np.zeros_like(x)
        second, log_scale = np.zeros((*x.shape, x.shape[1])), 0.0
        for size in range(1, failures + 1):
            cross = x[:, :, None] * (first + total[:, None] * x / 2)[:, None, :]
            second = np.cumsum(
                r[:, None, None] * (second + cross + cross.transpose(0, 2, 1)), axis=0
            )
            first = np.cumsum(r[:, None] * (first + total[:, None] * x), axis=0)
            total = np.cumsum(r * total)
            scale = total[-1]
            log_scale += np.log(scale)
            total, first, second = total / scale, first / scale, second / scale
            if size < failures:  # the next member must come after this one
                total, first, second, r, x = total[:-1], first[:-1], second[:-1], r[1:], x[1:]
        return log_scale, first[-1] + failures * centre, second[-1] - np.outer(first[-1], first[-1])

    def expectations(self, gamma: Array) -> Expectations:
        return self._expectations(*self._risk(gamma)[1:])

    def schoenfeld(self, found: Expectations) -> Array:
        """Each failure's x less its expectation; tied failures share the mean of theirs."""
        shared = self.steps(found.means) / self.steps.sizes[:, None]
        return self.x[self.sets.failures] - shared[self.sets.of_failures.codes]

    def scores(self, gamma: Array) -> Array:
        """Lin and Wei's score residuals, weighted."""
        found = self.expectations(gamma)
        mean_exposure = self._while_at_risk(found.hazard[:, None] * found.means)
        scores = found.risk[:, None] * (mean_exposure - self.x * found.exposure[:, None])
        failures = self.sets.failures
        scores[failures] += self.weights[failures, None] * self.schoenfeld(found)
        return scores
