"""The one sandwich. A model supplies its bread and its scores; the Spec names the factor."""

from dataclasses import dataclass, replace

import numpy as np

from bridge.native.arrays import Array, Codes, Summer, group_codes, triangular_factor
from bridge.native.fit import Estimates, Statistics
from bridge.native.sample import Sample
from bridge.spec.parts import Sandwich

# Below this share of the model-based standard error, a robust one is a sum of scores that cancel.
CANCELLED = 1e-5


@dataclass(frozen=True)
class Meat:
    """factor * M as `root @ root.T`, in the units that make the bread an identity matrix."""

    root: Array
    dispersion: float  # what M would be, as a multiple of the identity, if the model were true
    statistics: Statistics

    def around(self, estimates: Estimates) -> Estimates:
        """From the model-based covariance to factor * B M B."""
        noise = CANCELLED * np.sqrt(self.dispersion) * estimates.root
        return replace(estimates, root=estimates.root @ self.root, noise=noise).without_noise()


def meat(
    spec: Sandwich, root: Array, scores: Array, sample: Sample, units: Summer | None = None
) -> Meat:
    """For the bread B = root @ root.T.

    `scores` (weighted) has a row for each of the sample's rows, or for each of the `units`.
    """
    scores = scores @ root
    per_copy = scores / np.sqrt(sample.weights)[:, None] if sample.frequency else scores
    dispersion = 1.0 if units else float(np.vdot(per_copy, per_copy)) / max(len(root), 1)
    summed = spec.cluster is not None or units is not None
    if spec.cluster is not None:
        clusters: Codes = group_codes(sample.data, [spec.cluster])
        scores = Summer(clusters if units is None else clusters[units.first_rows])(scores)
    # Scores add up to zero at the maximum. Making that exact keeps the rank below G.
    scores = scores - scores.mean(axis=0) if summed else per_copy
    count = len(scores) if summed else sample.n
    factor = 1.0 if spec.factor == "none" else count / (count - 1)
    if spec.factor == "(n-1)/(n-k) * g/(g-1)":
        factor *= (sample.n - 1) / max(sample.n - len(root), 1)
    statistics: Statistics = {"n_clusters": count} if summed else {}
    return Meat(np.sqrt(factor) * triangular_factor(scores).T, dispersion, statistics)
