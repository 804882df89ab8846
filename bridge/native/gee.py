"""Generalised estimating equations.

statsmodels' GEE has other estimators of the AR(1) and unstructured correlations, and loops over
the subjects in Python.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import linalg

from bridge.native.arrays import Array, Summer, group_codes, triangular_factor
from bridge.native.design import Design
from bridge.native.fit import Fit, Statistics, coefficients
from bridge.native.glm import Deviance
from bridge.native.groups import table_of
from bridge.native.optimise import decompose
from bridge.native.sample import Sample
from bridge.native.wald_tables import add_wald_tables
from bridge.spec.errors import FitError
from bridge.spec.generalised import Gee
from bridge.spec.result import Result

MOST_ITERATIONS = 500
SETTLED = 1e-10  # the last step, in standard errors


def _not_definite() -> FitError:
    return FitError(
        "the working correlation matrix is not positive definite.", hint="Try a simpler structure."
    )


class Working:
    """The independent working correlation. Rows are in order of subject, then of occasion."""

    names: tuple[str, ...] = ()

    def __init__(self, subjects: Summer, occasion: Array) -> None:
        self.subjects, self.occasion = subjects, occasion

    def products(self, r: Array) -> tuple[Array, Array]:
        """For each correlation, the sum of its products of residuals, and their number."""
        return np.zeros(0), np.zeros(0)

    def whiten(self, rho: Array, z: Array) -> Array:
        """Multiply each subject's rows by a root of the inverse of its correlation matrix."""
        return z


class Exchangeable(Working):
    names = ("alpha",)

    def products(self, r: Array) -> tuple[Array, Array]:
        sums, sizes = self.subjects(r), self.subjects.sizes
        return np.array([(sums @ sums - r @ r) / 2]), np.array([sizes @ (sizes - 1) / 2])

    def whiten(self, rho: Array, z: Array) -> Array:
        sizes = self.subjects.sizes
        within, between = 1 - rho[0], 1 + (sizes - 1) * rho[0]
        if within <= 0 or between.min() <= 0:
            raise _not_definite()
        shrunk = self.subjects(z) * ((1 - np.sqrt(within / between)) / sizes)[:, None]
        return (z - shrunk[self.subjects.codes]) / np.sqrt(within)


class Autoregressive(Working):
    names = ("alpha",)

    def __init__(self, subjects: Summer, occasion: Array) -> None:
        super().__init__(subjects, occasion)
        self.later = np.flatnonzero(np.diff(subjects.codes) == 0) + 1
        self.gaps = (occasion[self.later] - occasion[self.later - 1]).astype(int)

    def products(self, r: Array) -> tuple[Array, Array]:
        at = self.later[self.gaps == 1]
        return np.array([r[at] @ r[at - 1]]), np.array([len(at)])

    def whiten(self, rho: Array, z: Array) -> Array:
        if abs(rho[0]) >= 1:
            raise _not_definite()
        link, white = (rho[0] ** self.gaps)[:, None], z.copy()
        white[self.later] = (z[self.later] - link * z[self.later - 1]) / np.sqrt(1 - link**2)
        return white


class Unstructured(Working):
    def __init__(self, subjects: Summer, occasion: Array) -> None:
        super().__init__(subjects, occasion)
        times, position = np.unique(occasion, return_inverse=True)
        self.names = tuple(f"{s:.0f},{t:.0f}" for s, t in itertools.combinations(times, 2))
        self.pairs = np.triu_indices(len(times), 1)
        self.rows = np.full((subjects.count, len(times)), -1)
        self.rows[subjects.codes, position] = np.arange(len(occasion))
        self.present = self.rows >= 0
        kinds, kind = np.unique(self.present, axis=0, return_inverse=True)
        # Subjects seen on the same occasions share a matrix.
        self.alike = [(seen, self.rows[kind == at][:, seen]) for at, seen in enumerate(kinds)]

    def products(self, r: Array) -> tuple[Array, Array]:
        wide, counts = r[self.rows] * self.present, self.present * 1.0
        return (wide.T @ wide)[self.pairs], (counts.T @ counts)[self.pairs]

    def whiten(self, rho: Array, z: Array) -> Array:
        matrix = np.eye(self.rows.shape[1])
        matrix[self.pairs] = matrix.T[self.pairs] = rho
        white = np.empty_like(z)
        for seen, rows in self.alike:
            try:
                root = np.linalg.cholesky(matrix[np.ix_(seen, seen)])
            except np.linalg.LinAlgError:
                raise _not_definite() from None
            white[rows] = linalg.inv(root) @ z[rows]
        return white


STRUCTURES = {
    "independent": Working,
    "exchangeable": Exchangeable,
    "ar1": Autoregressive,
    "unstructured": Unstructured,
}


def fit_gee(spec: Gee, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    sample = sample.subset(np.lexsort((sample[spec.occasion], sample[spec.subject])))
    design = Design(spec.model.predictor, sample.data).settle(sample.data)
    model = Deviance(spec.model, sample, design.basis, design.offset(sample.data))
    start = model.maximise()
    if start.flat.size:
        raise FitError("a coefficient has no finite estimate, as when a level has no events.")
    subjects = Summer(group_codes(sample.data, [spec.subject]))
    working = STRUCTURES[spec.structure](subjects, sample[spec.occasion])
    gamma, lost = start.theta, len(start.theta) * spec.adjusted

    for _ in range(MOST_ITERATIONS):
        eta, mu = model.fitted(gamma)
        spread = np.sqrt(model.family.variance(mu) / model.prior)
        r = (model.y - mu) / spread
        if not (model.in_range(eta, mu) and np.isfinite(r).all()):
            raise FitError("the estimating equations lead to an impossible mean.")
        products, pairs = working.products(r)
        if sample.n <= lost or (pairs <= lost).any():
            raise FitError("there are too few rows, or pairs of rows, for the working correlation.")
        phi = r @ r / (sample.n - lost)
        rho = products / ((pairs - lost) * phi)
        slopes = design.basis * (model.family.link.inverse_deriv(eta) / spread)[:, None]
        white = working.whiten(rho, np.column_stack([slopes, r]))
        x, r = white[:, :-1], white[:, -1]
        root, flat = decompose(x.T @ x, 0)
        along = (r @ x) @ root
        if flat.size or (settled := np.linalg.norm(along) <= SETTLED * np.sqrt(phi)):
            break
        gamma = gamma + root @ along

    scale = phi if isinstance(spec.model.scale, str) else spec.model.scale
    if spec.robust:
        root = root @ triangular_factor(subjects.weighted(r, x) @ root).T
    else:
        root = root * np.sqrt(scale)
    estimates = coefficients(design, gamma, slice(None), root)
    statistics: Statistics = {
        "scale_parameter": scale, "n_subjects": subjects.count,
        "fewest_rows": subjects.sizes.min(), "most_rows": subjects.sizes.max(),
    }  # fmt: skip
    converged = start.converged and not flat.size and bool(settled)
    fit = Fit(spec, estimates, sample, None, statistics, (design,), converged)
    add_wald_tables(fit, spec.model.level, ratios=spec.ratios, effects=spec.effect_tests)
    if working.names:
        fit.tables["working_correlation"] = table_of({"rho": rho}, working.names)
    return fit.result(spec.model.level)
