"""The one sandwich. A model supplies its bread and its scores; the Spec names the factor."""

import numpy as np

from bridge.native.arrays import Array, Codes, Summer, group_codes, triangular_factor
from bridge.native.sample import Sample
from bridge.spec.parts import Sandwich


def robust_root(
    spec: Sandwich, root: Array, scores: Array, sample: Sample, units: Summer | None = None
) -> tuple[Array, dict[str, float | None]]:
    """A square root of factor * B M B, where B = root @ root.T, and the statistics that it adds.

    `scores` (weighted) has a row for each of the sample's rows, or for each of the `units`.
    """
    clusters: Codes | None = None
    if spec.cluster is not None:
        clusters = group_codes(sample.data, [spec.cluster])
        scores = Summer(clusters if units is None else clusters[units.first_rows])(scores)
    summed = clusters is not None or units is not None
    if not summed and sample.frequency:
        scores = scores / np.sqrt(sample.weights)[:, None]
    count = len(scores) if summed else sample.n
    factor = 1.0 if spec.factor == "none" else count / (count - 1)
    if spec.factor == "(n-1)/(n-k) * g/(g-1)":
        factor *= (sample.n - 1) / max(sample.n - len(root), 1)
    meat_root = triangular_factor(scores @ root).T
    return np.sqrt(factor) * root @ meat_root, {"n_clusters": count} if summed else {}
