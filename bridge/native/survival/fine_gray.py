"""Fine and Gray's model: Cox's likelihood, with competing events kept in the risk sets."""

import numpy as np
import pandas as pd

from bridge.native.arrays import Array, Summer
from bridge.native.design import Design
from bridge.native.fit import Fit, chi2_test, coefficients
from bridge.native.likelihood import FLAT_PER_ROW
from bridge.native.optimise import maximise
from bridge.native.sample import Sample
from bridge.native.sandwich import meat
from bridge.native.survival.cox import follow_up_statistics
from bridge.native.survival.partial_likelihood import PartialLikelihood
from bridge.native.survival.risk_sets import RiskSets
from bridge.spec.survival import FineGray


def _scaled(values: Array, factors: Array) -> Array:
    return (values.T * factors).T


class _Subdistribution(PartialLikelihood):
    def __init__(
        self, time: Array, failed: Array, competing: Array, x: Array, offset: Array
    ) -> None:
        sets = RiskSets(None, time, failed, np.zeros(len(time), dtype=np.intp))
        super().__init__(sets, x, offset, np.ones(len(time)), "breslow")
        self.by_time = Summer(np.unique(time, return_inverse=True)[1])
        self.censored = ~failed & ~competing
        self.at_risk = np.cumsum(np.bincount(self.by_time.codes)[::-1])[::-1]
        self.censoring_hazard = self.by_time(self.censored * 1.0) / self.at_risk
        before = np.append(1, np.cumprod(1 - self.censoring_hazard))[self.by_time.codes]  # G(T-)
        self.carried = competing / before
        one_a_step = sets.failures[sets.of_failures.first_rows]
        self.failure_times = Summer(self.by_time.codes[one_a_step], self.by_time.count)
        self.remaining = before[one_a_step]

    def _competed_before(self, values: Array) -> Array:
        """At each distinct time, the sum of values / G(T-) over earlier competing events."""
        sums = self.by_time(_scaled(values, self.carried))
        return np.concatenate([0 * sums[:1], np.cumsum(sums, axis=0)[:-1]])

    def _from_now_on(self, steps: Array) -> Array:
        """At each distinct time and one more, the sum of steps * G(t-) over failures from then."""
        sums = self.failure_times(_scaled(steps, self.remaining))
        return np.concatenate([np.cumsum(sums[::-1], axis=0)[::-1], 0 * sums[:1]])

    def _at_steps(self, risk: Array, x: Array | None = None) -> Array:
        values = risk if x is None else _scaled(x, risk)
        carried = self._competed_before(values)[self.failure_times.codes]
        return super()._at_steps(risk, x) + _scaled(carried, self.remaining)

    def _while_at_risk(self, steps: Array) -> Array:
        later = self._from_now_on(steps)[self.by_time.codes + 1]
        return super()._while_at_risk(steps) + _scaled(later, self.carried)

    def scores(self, gamma: Array) -> Array:
        """Cox's score residuals, plus each row's influence through the censoring curve."""
        found = self.expectations(gamma)
        influence = _scaled(
            self._competed_before(found.risk[:, None] * self.x),
            self._from_now_on(found.hazard)[:-1],
        )
        influence -= _scaled(
            self._from_now_on(found.hazard[:, None] * found.means)[:-1],
            self._competed_before(found.risk),
        )
        influence /= self.at_risk[:, None]
        at = self.by_time.codes
        expected = np.cumsum(_scaled(influence, self.censoring_hazard), axis=0)
        return super().scores(gamma) + _scaled(influence[at], self.censored) - expected[at]


def fit_fine_gray(spec: FineGray, frame: pd.DataFrame) -> Fit:
    sample = Sample.of(spec, frame)
    design = Design(spec.predictor, sample.data).settle(sample.data, implicit_constant=True)
    failed, competing = sample[spec.follow_up.event] != 0, sample[spec.competing] != 0
    likelihood = _Subdistribution(
        sample[spec.follow_up.time], failed, competing, design.basis, design.offset(sample.data)
    )
    best = maximise(
        likelihood, np.zeros(design.basis.shape[1]), flat_below=FLAT_PER_ROW * failed.sum()
    )
    robust = meat(spec.sandwich, best.root, likelihood.scores(best.theta), sample)
    estimates = robust.around(coefficients(design, best.theta, slice(None), best.root, best.flat))
    statistics = (
        follow_up_statistics(spec.follow_up, sample)
        | {"competing": competing.sum()}
        | robust.statistics
    )
    statistics |= chi2_test("wald_", estimates.wald(design.slopes), len(design.slopes))
    fit = Fit(spec, estimates, sample, best.value, statistics, (design,), best.converged)
    fit.details = likelihood, best
    return fit
