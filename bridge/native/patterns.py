"""Goodness of fit over covariate patterns, for an outcome with a few categories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bridge.native.arrays import Array, Summer, group_codes
from bridge.native.sample import Sample


@dataclass(frozen=True)
class PatternFit:
    count: int
    constant: float  # of the multinomial likelihood
    deviance: float
    pearson: float

    @classmethod
    def of(
        cls, sample: Sample, variables: Sequence[str], category: Array, probabilities: Array
    ) -> "PatternFit":
        """`category` counts from 0, and `probabilities` has a column for each."""
        patterns = Summer(group_codes(sample.data, variables))
        observed = patterns.weighted(sample.weights, np.eye(probabilities.shape[1])[category])
        expected = patterns.weighted(sample.weights, probabilities)
        constant = special.gammaln(observed.sum(axis=1) + 1).sum()
        constant -= special.gammaln(observed + 1).sum()
        pearson = np.where(expected > 0, (observed - expected) ** 2 / expected, 0).sum()
        deviance = max(2 * special.rel_entr(observed, expected).sum(), 0)
        return cls(patterns.count, float(constant), float(deviance), float(pearson))
