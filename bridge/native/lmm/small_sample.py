"""Satterthwaite's and Kenward and Roger's methods."""

import numpy as np

from bridge.native.arrays import COMPLEX_STEP, Array, jacobian
from bridge.native.lmm.elimination import Elimination
from bridge.native.lmm.likelihood import ProfileLikelihood, solve, weight_on_total


class SmallSample:
    """Works in the optimiser's units. `covariance` is the one that tests should use."""

    def __init__(
        self,
        likelihood: ProfileLikelihood,
        theta: Array,
        kenward_roger: bool,
        observed: Array | None = None,
    ) -> None:
        """`observed` is a root of theta's covariance, which replaces the expected information."""
        self.kenward_roger = kenward_roger
        problem, phi = likelihood.problem, likelihood.phi(theta)
        total = Elimination(problem, phi).total
        self.covariance = self.plain = solve(total)[0]
        slopes = jacobian(likelihood.phi, theta)
        if observed is None:
            lengths = np.linalg.norm(slopes, axis=0)
            slopes = slopes[:, lengths > 0] / lengths[lengths > 0]  # a parameter at zero has none

        # Along straight lines in V, the expected information is minus half the Hessian of
        # log|V| + log|X' inv(V) X|.
        rows, changes = [], []
        for slope in slopes.T:
            moved = Elimination(problem, phi + 1j * COMPLEX_STEP * slope)
            changes.append(moved.total[:-1, :-1].imag / COMPLEX_STEP)
            if observed is None:
                weight = weight_on_total(moved.total, residual=False, restricted=True)
                rows.append(-moved.gradient(weight).imag / COMPLEX_STEP @ slopes / 2)
        # Turn to directions in which the variance parameters are uncorrelated, with variance 1.
        root = observed
        if root is None:
            information = np.array(rows)
            root = np.linalg.inv(np.linalg.cholesky((information + information.T) / 2)).T
        changes_in_total = np.tensordot(root.T, np.array(changes), 1)
        self.changes = self.plain @ changes_in_total @ self.plain

        if kenward_roger:
            step, correction = 2e-4, -(changes_in_total @ self.plain @ changes_in_total).sum(axis=0)
            for direction in (slopes @ root).T:
                # Kenward and Roger's Q is half the second derivative of X' inv(V) X.
                ahead, behind = (
                    Elimination(
                        problem, phi + (side * step + 1j * COMPLEX_STEP) * direction
                    ).total.imag
                    for side in (1, -1)
                )
                correction += (ahead - behind)[:-1, :-1] / (4 * step * COMPLEX_STEP)
            self.covariance = self.plain + 2 * self.plain @ correction @ self.plain

    def _one(self, row: Array) -> float:
        return float(2 * (row @ self.plain @ row) ** 2 / ((self.changes @ row @ row) ** 2).sum())

    def test(self, rows: Array) -> tuple[float, float]:
        """The scale of the F statistic for these linear combinations, and its denominator df."""
        count = len(rows)
        if count == 1:
            return 1.0, self._one(rows[0])
        variance = rows @ self.plain @ rows.T
        if not self.kenward_roger:
            each = np.array([self._one(row) for row in np.linalg.eigh(variance)[1].T @ rows])
            mean = (each / (each - 2))[each > 2 + 1e-6].sum()
            return 1.0, 2 * mean / (mean - count) if mean > count else np.nan
        relative = np.linalg.solve(variance, rows @ self.changes @ rows.T)
        a1 = (np.trace(relative, axis1=1, axis2=2) ** 2).sum()
        a2 = np.einsum("tab,tba->", relative, relative)
        if abs(a1 - count * a2) < 1e-9 * a1:  # an exact F test, where the rest can be 0 / 0
            return 1.0, float(2 * count / a2)
        b = (a1 + 6 * a2) / (2 * count)
        g = ((count + 1) * a1 - (count + 4) * a2) / ((count + 2) * a2)
        c1, c2, c3 = np.array([g, count - g, count + 2 - g]) / (3 * count + 2 * (1 - g))
        mean = 1 / (1 - a2 / count)
        spread = 2 / count * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
        df = 4 + (count + 2) / (count * spread / (2 * mean**2) - 1)
        scale = df / (mean * (df - 2))
        # With very few groups, no F distribution has the moments that the method asks for.
        return (float(scale), float(df)) if df > 0 and scale > 0 else (np.nan, np.nan)
